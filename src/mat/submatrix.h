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

/* The same unknowns as those of the suboperator `model`, of another operator on the same nodes. */
PetscErrorCode SumFacSubOperatorCreateLike(SumFacOperator model, SumFacOperator whole, SumFacOperator *op);

/* first + weight * second, where the first is a suboperator. */
PetscErrorCode SumFacSubOperatorAdd(SumFacOperator first, double weight, SumFacOperator second, SumFacOperator *sum);

/* MatCreateSubMatrix(), if the result can be matrix-free. If `done` is false, on all ranks alike, it needs entries. */
PetscErrorCode MatSumFacTrySubMatrix(Mat A, IS rows, IS columns, MatReuse reuse, Mat *part, bool *done);

/* Between the entries of a vector and `count` nodes, given the entry of each node. A node whose entry is -1 reads as zero. */
void SumFacGatherEntries(int32_t count, const int32_t order[], const double entries[], double nodes[]);
void SumFacScatterEntries(int32_t count, const int32_t order[], const double nodes[], double entries[]);
