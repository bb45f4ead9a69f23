/* A sum of small dense blocks, each on some nodes of one cell: for terms that few cells have, such as those of a Robin boundary. */
#pragma once

#include "mat/operator.h"

/* An operator without blocks. The space has no hanging nodes, and keeps its patches when it is coarsened. */
PetscErrorCode SumFacCellwiseCreate(SumFacSpace space, const SumFacKernels *kernels, SumFacOperator *op);

/* Adds the block scale * matrix, of count x count entries by rows. `node` indexes the list of SumFacSpaceGetCellNodes(). */
PetscErrorCode SumFacCellwiseAdd(SumFacOperator op, PetscInt patch, int cell, int count, const int node[], double scale, const double matrix[]);

/* Collective. Follows the last addition. */
PetscErrorCode SumFacCellwiseFinish(SumFacOperator op);

/* The same between two spaces on one mesh. */
PetscErrorCode SumFacCellwiseCreateBetween(SumFacSpace test, SumFacSpace trial, const SumFacKernels *kernels, SumFacOperator *op);

/* Some nodes or modes of a cell, each by its place in the list of SumFacSpaceGetCellNodes(). */
typedef struct {
  int        count;
  const int *node;
} SumFacCellNodeSet;

/* Adds the block scale * matrix, of rows.count x columns.count entries by rows. On a single space, both sets are the same. */
PetscErrorCode SumFacCellwiseAddBetween(SumFacOperator op, PetscInt patch, int cell, SumFacCellNodeSet rows, SumFacCellNodeSet columns, double scale,
                                        const double matrix[]);
