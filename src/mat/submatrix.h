/* Submatrices with the same rows as columns, which stay matrix-free. */
#pragma once

#include "mat/operator.h"

/* Some unknowns of an operator, in any order. Its product is that of the whole operator, with zeros at the other unknowns. */
typedef struct {
  SumFacOperator whole;    /* never a suboperator itself */
  int32_t       *order;    /* for each owned node of the whole, its entry in the vectors of the part, or -1 */
  double        *in, *out; /* of a product of the whole */
} SumFacSubOperator;

/* NULL for an operator of another kind. */
const SumFacSubOperator *SumFacSubOperatorGet(SumFacOperator op);

/* first + weight * second, where the first is a suboperator. */
PetscErrorCode SumFacSubOperatorAdd(SumFacOperator first, double weight, SumFacOperator second, SumFacOperator *sum);

/* MatCreateSubMatrix(), if the result can be matrix-free. If `done` is false, on all ranks alike, it needs entries. */
PetscErrorCode MatSumFacTrySubMatrix(Mat A, IS rows, IS columns, MatReuse reuse, Mat *part, bool *done);
