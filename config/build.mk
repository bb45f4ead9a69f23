# Compiles the library, the examples and the tests. The top makefile calls it once PETSc and p4est are there.
include config/petsc.mk
.DEFAULT_GOAL := all

VERSION := $(shell cat VERSION)
# The name that programs ask for. It stays from release to release, so that they need not be linked again.
SONAME  := $(shell cat config/soname)

# -g1 gives backtraces and profiles their lines. All of -g takes a quarter longer to compile.
CFLAGS   ?= -O2 -g1
WARNINGS := -Wall -Wextra $(if $(WERROR),-Werror)
ALL_CFLAGS = -std=gnu11 -fPIC -fno-strict-aliasing -fno-semantic-interposition -fno-math-errno -fopenmp-simd $(WARNINGS) $(CFLAGS) -MMD -MP -Iinclude -Isrc

# One copy of the kernels for each instruction set and precision. EMULATE_ISA=1 keeps their widths but no special instructions.
ISAS          := generic $(if $(filter x86_64-%,$(shell $(CC) -dumpmachine)),avx2 avx512)
BYTES_generic := 16
BYTES_avx2    := 32
BYTES_avx512  := 64
ifdef EMULATE_ISA
ALL_CFLAGS += -DSUMFAC_EMULATE_ISA -Wno-psabi
else
FLAGS_avx2   := -mavx2 -mfma
FLAGS_avx512 := -mavx512f -mavx512dq -mavx512vl -mfma -mprefer-vector-width=512
endif

# The compiler's own macros, given these flags.
macros = $(shell $(CC) $(1) -dM -E -xc /dev/null 2>/dev/null)

# On a machine with AVX2, the generic kernels serve only a library that is taken to an older one. So they are not specialized by degree,
# which saves a third of the kernels' time to compile. FAST_GENERIC=1 specializes them all the same.
ifndef FAST_GENERIC
FLAGS_generic := $(if $(filter avx2,$(ISAS)),$(if $(filter __AVX2__,$(call macros,-march=native)),-DSUMFAC_COMPACT))
endif

# Parsing PETSc's headers takes as long as compiling a source, so gcc does it once. Other compilers go without, and so notice a missing include.
ifeq ($(filter __clang__ __NVCOMPILER __INTEL_COMPILER,$(call macros)),)
PRECOMPILED := $(BUILD)/obj/precompiled.h
# gcc does not keep the pragma with which PETSc silences this warning about its own PetscStrncpy().
USE_PRECOMPILED := -include $(PRECOMPILED) -Wno-stringop-truncation
export CCACHE_SLOPPINESS ?= pch_defines,time_macros
endif

LIBS      = $(P4EST_LIBS) $(PETSC_LIBS) -lz -lm
KERNELS  := $(foreach isa,$(ISAS),$(foreach bytes,4 8,$(patsubst src/kernel/%.c,$(BUILD)/obj/kernel/%-$(isa)-$(bytes).o,$(wildcard src/kernel/*.c))))
OCTREES  := $(BUILD)/obj/octree-2.o $(BUILD)/obj/octree-3.o
SOURCES  := $(filter-out src/kernel/% %/octree.c,$(wildcard src/*.c src/*/*.c src/*/*/*.c src/*/*/*/*.c))
OBJECTS  := $(SOURCES:%.c=$(BUILD)/obj/%.o) $(OCTREES) $(KERNELS)
LIBRARY  := $(BUILD)/lib/libsumfac.so
INTERNAL := $(BUILD)/test/libsumfac-internal.so
EXAMPLES := $(patsubst %.c,$(BUILD)/%,$(wildcard examples/*.c))
DRIVERS  := $(patsubst %.c,$(BUILD)/%,$(filter-out bench/machine.c,$(wildcard bench/*.c)))
TESTS    := $(patsubst %.c,$(BUILD)/%,$(wildcard test/*.c))
SUPPORT  := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard test/support/*.c))

HEADERS  := $(wildcard include/*.h)

.PHONY: all tests bench kernels settings always
.SECONDARY:
.DELETE_ON_ERROR:
all: $(LIBRARY) $(EXAMPLES)
tests: all $(TESTS)
bench: $(DRIVERS) $(BUILD)/bench/machine
kernels: $(KERNELS)
settings: $(BUILD)/settings.sh

# Rewritten only when it changes: another PETSc, compiler or flag then rebuilds everything.
$(BUILD)/settings.sh: always
	@mkdir -p $(@D) && printf '%s\n' $(call assign,$(SETTINGS) CFLAGS LDFLAGS EMULATE_ISA FAST_GENERIC) >$@.$$PPID
	@if cmp -s $@.$$PPID $@; then rm $@.$$PPID; else mv $@.$$PPID $@; fi

say = @mkdir -p $(@D) && echo "  $(1) $(patsubst $(BUILD)/%,%,$@)"
Q  := $(if $(V),,@)

isa   = $(word 2,$(subst -, ,$*))
bytes = $(word 3,$(subst -, ,$*))
.SECONDEXPANSION:
$(KERNELS): $(BUILD)/obj/kernel/%.o: src/kernel/$$(firstword $$(subst -, ,$$*)).c $(BUILD)/settings.sh
	$(call say,CC)
	$(Q)$(CC) $(ALL_CFLAGS) -g0 -ffp-contract=fast $(FLAGS_$(isa)) -DSUMFAC_VECTOR_BYTES=$(BYTES_$(isa)) -DSUMFAC_REAL_BYTES=$(bytes) \
	  -DSUMFAC_VARIANT=$(isa)_$(bytes) -DSUMFAC_ISA='"$(isa)"' -c $< -o $@

$(OCTREES): $(BUILD)/obj/octree-%.o: src/dm/hexforest/octree.c $(BUILD)/settings.sh
	$(call say,CC)
	$(Q)$(CC) $(ALL_CFLAGS) $(PETSC_CFLAGS) $(P4EST_CFLAGS) -DOCTREE_DIM=$* -c $< -o $@

# gcc reads the copy of the header if it cannot use the precompiled one.
$(BUILD)/obj/precompiled.h.gch: config/precompiled.h $(BUILD)/settings.sh
	$(call say,CC)
	$(Q)cp $< $(basename $@) && $(CC) $(ALL_CFLAGS) $(PETSC_CFLAGS) $(P4EST_CFLAGS) -x c-header -c $< -o $@

$(BUILD)/obj/%.o: %.c $(BUILD)/settings.sh $(PRECOMPILED:%=%.gch)
	$(call say,CC)
	$(Q)$(CC) $(ALL_CFLAGS) $(PETSC_CFLAGS) $(P4EST_CFLAGS) $(USE_PRECOMPILED) -c $< -o $@

# The library exports what the public headers declare, and the entry point of -dll_append.
$(BUILD)/obj/exports.map: $(HEADERS)
	@mkdir -p $(@D) && { echo '{ global: PetscDLLibraryRegister_sumfac;'; \
	  sed -n 's/^PETSC_EXTERN [^(]*[ *]\([A-Za-z0-9_]*\)(.*/  \1;/p' $^; echo 'local: *; };'; } >$@

# The kernels take longest, so they start first, and no core is left idle at the end.
$(LIBRARY).$(VERSION): $(KERNELS) $(OBJECTS) $(BUILD)/obj/exports.map
	$(call say,LD)
	$(Q)$(CC) -shared $(CFLAGS) $(LDFLAGS) -Wl,-soname,$(SONAME) -Wl,--version-script=$(BUILD)/obj/exports.map $(OBJECTS) $(LIBS) -o $@

$(LIBRARY): $(LIBRARY).$(VERSION)
	@ln -sf $(<F) $(@D)/$(SONAME) && ln -sf $(SONAME) $@

$(EXAMPLES) $(DRIVERS): $(BUILD)/%: $(BUILD)/obj/%.o $(LIBRARY)
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) $< -L$(BUILD)/lib -Wl,-rpath,'$$ORIGIN/../lib' -lsumfac $(PETSC_LIBS) -lm -o $@

# Tests reach what the library does not export through a copy that exports everything. Linking the objects into each takes far longer.
$(INTERNAL): $(OBJECTS)
	$(call say,LD)
	$(Q)$(CC) -shared $(CFLAGS) $(LDFLAGS) -Wl,-soname,$(@F) $^ $(LIBS) -o $@

# With --allow-shlib-undefined, the linker does not read the hundred libraries behind PETSc for each test. It does for the examples.
$(BUILD)/test/%: $(BUILD)/obj/test/%.o $(SUPPORT) $(INTERNAL)
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) $^ -Wl,--allow-shlib-undefined -Wl,-rpath,'$$ORIGIN' $(LIBS) -o $@

# The ceilings of the roofline belong to this machine, not to a portable build.
$(BUILD)/bench/machine: bench/machine.c $(BUILD)/settings.sh
	$(call say,CC)
	$(Q)$(CC) -std=gnu11 -O2 -march=native -ffp-contract=fast $(WARNINGS) $(PETSC_CFLAGS) $< $(PETSC_LIBS) -lm -o $@

include config/python.mk

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
