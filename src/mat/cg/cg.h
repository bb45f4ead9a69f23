/* The continuous Galerkin operator of a form. */
#pragma once

#include "mat/operator.h"
#include "physics/form.h"

/* scale * form; it keeps its own copy of the coefficients. */
PetscErrorCode SumFacCGCreate(SumFacSpace space, const SumFacForm *form, const SumFacKernels *kernels, double scale, SumFacOperator *op);

/* Patches share a batch only if they agree in these. */
enum {
  CG_GROUP_GHOSTS    = 1,
  CG_GROUP_IRREGULAR = 2 /* a lone cell that hangs, or meets itself across a periodic boundary */
};

typedef struct {
  SumFacCoefficients pack;
  SumFacRestriction  route; /* batch for batch like the pack */
  SumFacHalo         halo;
  void              *skeleton; /* the sums of a product that is not simply stored */
  void              *patch, *work;
} SumFacCG;

PetscErrorCode SumFacCGDiagonal(SumFacOperator op, double owned[]);
