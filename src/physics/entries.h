/* The matrices of a form on single cells, for those who assemble it. */
#pragma once

#include "physics/form.h"
#include "space/space.h"

/* `index` holds the `count` local nodes of a cell, and the matrix is on those, with hanging nodes resolved. */
typedef PetscErrorCode SumFacCellMatrixFn(void *ctx, PetscInt cell, int count, const int32_t index[], const double matrix[]);

/* Calls `take` for each cell. If `form` is NULL, so is each matrix. */
PetscErrorCode SumFacFormEachCellMatrix(SumFacSpace space, const SumFacForm *form, SumFacCellMatrixFn *take, void *ctx);

/* The matrix of one cell between two spaces. Rows and columns are named by their local indices. */
typedef struct {
  PetscInt       cell;
  int            rows, columns;
  const int32_t *row, *column;
  const double  *entry; /* [row][column], or NULL */
} SumFacCellMatrix;

typedef PetscErrorCode SumFacTakeCellMatrixFn(void *ctx, const SumFacCellMatrix *matrix);

/* The same between any two spaces on one mesh. */
PetscErrorCode SumFacFormEachCellMatrixBetween(SumFacSpace test, SumFacSpace trial, const SumFacForm *form, SumFacTakeCellMatrixFn *take, void *ctx);
