/*
  The data of PCCHEBGMG, for the files that implement the type: chebgmg.c, settings.c and interface.c.

  chebgmg.c drives the rest of this folder:
    hierarchy.c  builds the levels, the first of them in finest.c
    thin.c       ends them early for a thin solid
    coarsest.c   factors the last one, or assembles it for the coarse solver, with the motions of rigid.c
    lag.c        keeps them all for a next operator that is close
    vcycle.c     applies them, inside the diagonal scalings of scaling.c and the direct solves of cutcells.c
    full.c       is full multigrid over that cycle
*/
#pragma once

#include "pc/caller.h"
#include "pc/chebgmg/full.h"
#include "pc/chebgmg/lag.h"
#include "pc/nullspace.h"
#include <petsc/private/pcimpl.h>

typedef struct {
  ChebGMGSettings      settings;
  bool                 stale;      /* the settings have changed since the last set-up, or that has failed */
  SumFacNullSpaceStamp nullSpaces; /* of the last set-up */
  SumFacCaller         caller;
  ChebGMGHierarchy     hierarchy;
  ChebGMGLag           lag;
  ChebGMGFull          full;
} PC_ChebGMG;

/* Indexed by the values of their enumerations, in the format of PetscOptionsEnum(). */
extern const char *const ChebGMGCoarseningNames[];
extern const char *const ChebGMGSmootherKindNames[];
extern const char *const ChebGMGCoarseTypeNames[];

/* Gives the PC the methods behind its setters and getters, or takes them away. */
PetscErrorCode ChebGMGComposeMethods(PC pc, bool present);
PetscErrorCode PCSetFromOptions_ChebGMG(PC pc, SumFacOptionItems PetscOptionsObject);
