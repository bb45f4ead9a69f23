/* An assembled matrix as the operator of a level. */
#pragma once

#include "mat/operator.h"
#include <petscsumfac.h>

/*
  Creates the operator scale * matrix, which references the matrix. `origin` is the trace or condensed operator that it was assembled from.
  The blocks of the result are ILU(0) on each rank, or for Chebyshev those of the faces, and on a skeleton also of the edges and vertices.
*/
PetscErrorCode HDGPAMGAssembledCreate(Mat matrix, SumFacOperator origin, double scale, PCHDGPAMGSmoother smoother, SumFacOperator *op);

/* Makes that operator and its blocks stand for their transposes, or for themselves again. */
void HDGPAMGAssembledSetTranspose(SumFacOperator op, bool transpose);
