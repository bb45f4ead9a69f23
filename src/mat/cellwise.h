/* A sum of small dense matrices, each on some nodes of one cell: for terms that few cells have, such as those of a Robin boundary. */
#pragma once

#include "mat/operator.h"

/* The space is continuous, has no hanging nodes, and coarsens by keeping its patches. */
PetscErrorCode SumFacCellwiseCreate(SumFacSpace space, const SumFacKernels *kernels, SumFacOperator *op);

/* `node` lists places in SumFacSpaceGetCellNodes(); the operator keeps scale * matrix. */
PetscErrorCode SumFacCellwiseAdd(SumFacOperator op, PetscInt patch, int cell, int count, const int node[], double scale, const double matrix[]);

/* Collective; follows the last addition. */
PetscErrorCode SumFacCellwiseFinish(SumFacOperator op);
