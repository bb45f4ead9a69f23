/* Finds the cheapest suboperator for some rows and columns of an operator. */
#pragma once

#include "mat/operator.h"

/* Some of the rows and columns that this rank owns. */
typedef struct {
  PetscInt       rows, columns;
  const int32_t *rowPlace;    /* of each row of the operator, in the order of a Vec: its place in the part, or -1 */
  const int32_t *columnPlace; /* likewise */
  bool           onDiagonal;  /* the rows are the same unknowns as the columns, on all ranks */
} SumFacPart;

/*
  Collective. `op` may be a suboperator itself. If `previous`, which may be NULL, has the same unknowns, the result shares its dofs, by which a
  matrix knows that its pattern is the same. `isZero` says that the part lies in a zero block on the diagonal; the result is then its pattern.
*/
PetscErrorCode SumFacOperatorSelect(SumFacOperator op, const SumFacPart *part, SumFacOperator previous, SumFacOperator *sub, bool *isZero);
