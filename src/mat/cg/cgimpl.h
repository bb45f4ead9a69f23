/* The data of the continuous Galerkin operator, for the files of this folder. */
#pragma once

#include "mat/cg/cg.h"

/* The bits of a patch's group. Only patches of the same group share a batch. */
enum {
  CG_GROUP_GHOSTS    = 1, /* it has a node that another rank owns */
  CG_GROUP_IRREGULAR = 2, /* it is a lone cell that has hanging nodes, or meets itself across a periodic boundary */
  CG_GROUP_CHILD =
    4 /* the lowest of three bits: which child a hanging cell is. Equal children hang on the same faces, so fewer lines are interpolated. */
};

typedef struct {
  SumFacCoefficients coefficients;
  SumFacRestriction  restriction; /* has the same batches as the coefficients */
  SumFacHalo         halo;
  SumFacRestriction  vecRestriction; /* the same two for the arrays of Vecs, once a product has needed them */
  SumFacHalo         vecHalo;
  void              *skeletonSum; /* A x on the skeleton, for a smoothing update, which still needs the old y there */
  void              *patch;       /* the nodal values of one batch */
  void              *work;        /* for the kernels */
} SumFacCG;

/* Creates the restriction of the coefficients' batches, and its halo. */
PetscErrorCode SumFacCGListIndices(SumFacCoefficients coefficients, bool inVecOrder, SumFacRestriction *restriction, SumFacHalo *halo);

PetscErrorCode SumFacOperatorApply_CG(SumFacOperator op, bool transpose, const SumFacUpdate *update);
PetscErrorCode SumFacOperatorMultiplyInVecOrder_CG(SumFacOperator op, bool transpose, const double x[], double y[]);
PetscErrorCode SumFacOperatorGetDiagonal_CG(SumFacOperator op, double owned[]);
