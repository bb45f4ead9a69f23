/*
  The data of PCHDGPAMG, for the files that implement the type: hdgpamg.c, settings.c and interface.c.

  hdgpamg.c drives the rest of this folder:
    hierarchy.c  builds the fine level, for a matrix with entries through assembled.c, and the coarse spaces
    basis.c      describes a coarse space cell by cell, for embedding.c and galerkin.c to assemble its two matrices
    vcycle.c     applies them
    mixed.c      inverts the mixed form of HDG by a solver around that cycle
*/
#pragma once

#include "pc/caller.h"
#include "pc/hdgpamg/hierarchy.h"
#include "pc/hdgpamg/mixed.h"
#include "pc/nullspace.h"
#include <petsc/private/pcimpl.h>

typedef struct {
  HDGPAMGSettings      settings;
  bool                 stale;       /* the settings have changed since the last set-up, or that has failed */
  SumFacNullSpaceStamp nullSpaces;  /* of the last set-up */
  PetscObjectState     matrixState; /* of an assembled matrix, when its smoother was set up */
  SumFacCaller         caller;
  double               scale; /* of the matrix, over its operator */
  HDGPAMGHierarchy     hierarchy;
  SumFacCycle          cycle; /* over that hierarchy */
  bool                 isMixed;
  HDGPAMGMixed         mixed;
} PC_HDGPAMG;

/* Indexed by PCHDGPAMGSmoother, in the format of PetscOptionsEnum(). */
extern const char *const HDGPAMGSmootherNames[];

/* Gives the PC the methods behind its setters and getters, or takes them away. */
PetscErrorCode HDGPAMGComposeMethods(PC pc, bool present);
PetscErrorCode PCSetFromOptions_HDGPAMG(PC pc, SumFacOptionItems PetscOptionsObject);
