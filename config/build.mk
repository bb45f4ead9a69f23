# Compiles the library, the examples and the tests. The top makefile calls it once PETSc and p4est are there.
include config/petsc.mk

CFLAGS   ?= -O2 -g
WARNINGS := -Wall -Wextra $(if $(WERROR),-Werror)
ALL_CFLAGS = -std=gnu11 -fPIC -fno-strict-aliasing -fno-semantic-interposition -fno-math-errno $(WARNINGS) $(CFLAGS) -MMD -MP -Iinclude -Isrc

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

KERNELS  := $(foreach isa,$(ISAS),$(foreach bytes,4 8,$(patsubst src/kernel/%.c,$(BUILD)/obj/kernel/%-$(isa)-$(bytes).o,$(wildcard src/kernel/*.c))))
OCTREES  := $(BUILD)/obj/octree-2.o $(BUILD)/obj/octree-3.o
SOURCES  := $(filter-out src/kernel/% %/octree.c,$(wildcard src/*.c src/*/*.c src/*/*/*.c src/*/*/*/*.c))
OBJECTS  := $(SOURCES:%.c=$(BUILD)/obj/%.o) $(OCTREES) $(KERNELS)
LIBRARY  := $(BUILD)/lib/libsumfac.so
EXAMPLES := $(patsubst %.c,$(BUILD)/%,$(wildcard examples/*.c))
TESTS    := $(patsubst %.c,$(BUILD)/%,$(wildcard test/*.c))
SUPPORT  := $(patsubst %.c,$(BUILD)/obj/%.o,$(wildcard test/support/*.c))

.PHONY: all tests
.SECONDARY:
all: $(LIBRARY) $(EXAMPLES)
tests: all $(TESTS)

say = @mkdir -p $(@D) && echo "  $(1) $(patsubst $(BUILD)/%,%,$@)"
Q  := $(if $(V),,@)

isa   = $(word 2,$(subst -, ,$*))
bytes = $(word 3,$(subst -, ,$*))
.SECONDEXPANSION:
$(KERNELS): $(BUILD)/obj/kernel/%.o: src/kernel/$$(firstword $$(subst -, ,$$*)).c
	$(call say,CC)
	$(Q)$(CC) $(ALL_CFLAGS) -g0 -fopenmp-simd -ffp-contract=fast $(FLAGS_$(isa)) -DSUMFAC_VECTOR_BYTES=$(BYTES_$(isa)) -DSUMFAC_REAL_BYTES=$(bytes) \
	  -DSUMFAC_VARIANT=$(isa)_$(bytes) -DSUMFAC_ISA='"$(isa)"' -c $< -o $@

$(OCTREES): $(BUILD)/obj/octree-%.o: src/dm/hexforest/octree.c
	$(call say,CC)
	$(Q)$(CC) $(ALL_CFLAGS) $(PETSC_CFLAGS) -DOCTREE_DIM=$* -c $< -o $@

$(BUILD)/obj/%.o: %.c
	$(call say,CC)
	$(Q)$(CC) $(ALL_CFLAGS) $(PETSC_CFLAGS) -c $< -o $@

$(LIBRARY): $(OBJECTS) src/exports.map
	$(call say,LD)
	$(Q)$(CC) -shared $(CFLAGS) $(LDFLAGS) -Wl,--version-script=src/exports.map $(OBJECTS) $(P4EST_LIBS) $(PETSC_LIBS) -lm -o $@

$(BUILD)/examples/%: $(BUILD)/obj/examples/%.o $(LIBRARY)
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) $< -L$(BUILD)/lib -Wl,-rpath,'$$ORIGIN/../lib' -lsumfac $(PETSC_LIBS) -lm -o $@

# Tests link the objects themselves, to reach what the library does not export.
$(BUILD)/test/%: $(BUILD)/obj/test/%.o $(SUPPORT) $(OBJECTS)
	$(call say,LD)
	$(Q)$(CC) $(CFLAGS) $(LDFLAGS) $^ $(P4EST_LIBS) $(PETSC_LIBS) -lm -o $@

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
