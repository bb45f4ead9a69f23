/* The inverse of the mixed form of HDG, through its trace system. */
#pragma once

#include "pc/cycle.h"

typedef struct {
  KSP ksp;    /* of the trace system; it outlasts a reset */
  Mat matrix; /* of the trace system, with the null space that the mixed form implies */
  Vec b, x;   /* traces */
} HDGPAMGMixed;

/* `trace` is the trace operator inside the matrix of `pc`. The solver keeps the pointer to `cycle`, which may be filled in later. */
PetscErrorCode HDGPAMGMixedSetUp(PC pc, SumFacOperator trace, SumFacCycle *cycle, HDGPAMGMixed *mixed);
PetscErrorCode HDGPAMGMixedSolve(const HDGPAMGMixed *mixed, SumFacOperator trace, Vec b, Vec x);
PetscErrorCode HDGPAMGMixedReset(HDGPAMGMixed *mixed);
PetscErrorCode HDGPAMGMixedDestroy(HDGPAMGMixed *mixed);
