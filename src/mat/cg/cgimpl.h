/* The data of the continuous Galerkin operator, for the files of this folder. */
#pragma once

#include "mat/cg/cg.h"

/* The bits of a patch's group. Only patches of the same group share a batch. */
enum {
  CG_GROUP_GHOSTS    = 1, /* it has a node that another rank owns */
  CG_GROUP_IRREGULAR = 2  /* it is a lone cell that has hanging nodes, or meets itself across a periodic boundary */
};

typedef struct {
  SumFacCoefficients coefficients;
  SumFacRestriction  restriction; /* has the same batches as the coefficients */
  SumFacHalo         halo;
  void              *skeletonSum; /* A x on the skeleton, for a smoothing update, which still needs the old y there */
  void              *patch;       /* the nodal values of one batch */
  void              *work;        /* for the kernels */
} SumFacCG;

PetscErrorCode SumFacOperatorGetDiagonal_CG(SumFacOperator op, double owned[]);
