# Finds PETSc: under PETSC_DIR and PETSC_ARCH, or else through pkg-config as PETSC_PC.
BUILD    ?= build
PETSC_PC ?= $(if $(PETSC_DIR),$(firstword $(wildcard $(addsuffix /lib/pkgconfig/PETSc.pc,$(PETSC_DIR)/$(PETSC_ARCH) $(PETSC_DIR)) \
  $(addsuffix /lib/pkgconfig/petsc.pc,$(PETSC_DIR)/$(PETSC_ARCH) $(PETSC_DIR))) $(PETSC_DIR)/lib/pkgconfig/PETSc.pc),petsc)

ifeq ($(origin CC),default)
CC := $(shell pkg-config --variable=ccompiler $(PETSC_PC))
endif
PETSC_CFLAGS := $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PETSC_PC)))
PETSC_LIBS   := $(shell pkg-config --libs $(PETSC_PC))
PETSC_LIBS   += $(patsubst -L%,-Xlinker -rpath -Xlinker %,$(filter -L%,$(PETSC_LIBS)))
P4EST_LIBS   ?= -lp4est -lsc
