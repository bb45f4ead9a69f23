# Finds PETSc, under PETSC_DIR and PETSC_ARCH or else through pkg-config as PETSC_PC, and the p4est that goes with it.
BUILD    ?= build
PETSC_PC ?= $(if $(PETSC_DIR),$(firstword $(wildcard $(addsuffix /lib/pkgconfig/PETSc.pc,$(PETSC_DIR)/$(PETSC_ARCH) $(PETSC_DIR)) \
  $(addsuffix /lib/pkgconfig/petsc.pc,$(PETSC_DIR)/$(PETSC_ARCH) $(PETSC_DIR))) $(PETSC_DIR)/$(PETSC_ARCH)/lib/pkgconfig/PETSc.pc),petsc)

petsc      = $(shell pkg-config $(1) $(PETSC_PC) 2>/dev/null)
comma     := ,
with_rpath = $(1) $(patsubst -L%,-Wl$(comma)-rpath$(comma)%,$(filter -L%,$(1)))

ifeq ($(origin CC),default)
CC := $(or $(call petsc,--variable=ccompiler),mpicc)
endif
PETSC_CFLAGS := $(patsubst -I%,-isystem %,$(call petsc,--cflags))
PETSC_LIBS   := $(call with_rpath,$(call petsc,--libs))
PETSC_STATIC := $(call petsc,--static --libs)

# Two copies of p4est in one process would share their symbols, so PETSc's own goes before any other.
ifneq ($(filter -lp4est,$(PETSC_STATIC)),)
P4EST_LIBS   := $(call with_rpath,$(filter -L%,$(PETSC_STATIC))) -lp4est -lsc $(filter -lz,$(PETSC_STATIC))
else
P4EST_CFLAGS := $(if $(P4EST_DIR),-isystem $(P4EST_DIR)/include)
P4EST_LIBS   := $(call with_rpath,$(if $(P4EST_DIR),-L$(P4EST_DIR)/lib)) -lp4est -lsc
endif

# What the scripts need to know, as shell assignments.
quote    = '$(subst ','\'',$(1))'
assign   = $(foreach name,$(1),$(call quote,$(name)=$(call quote,$(strip $($(name))))))
SETTINGS = CC PETSC_PC PETSC_CFLAGS PETSC_LIBS P4EST_CFLAGS P4EST_LIBS

.PHONY: print-settings
print-settings:
	@printf '%s\n' $(call assign,$(SETTINGS))
