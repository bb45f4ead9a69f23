/*
  The operator on some unknowns of another, in any order. Its product is that of the whole operator, with zeros at the other unknowns.
  Multigrid builds its levels from the whole operator. So a suboperator is always the outermost of the composite operators.
*/
#pragma once

#include "mat/operator.h"

typedef struct {
  SumFacOperator whole; /* never a suboperator itself */
  int32_t       *order; /* for each owned node of the whole: its entry in the vectors of the suboperator, or -1 */
  double        *in;    /* work space for a product of the whole */
  double        *out;   /* likewise */
} SumFacSubOperator;

/* `dofs` describes the chosen unknowns. The result references them and `whole`, and copies the order. */
PetscErrorCode SumFacSubOperatorCreate(SumFacOperator whole, const int32_t order[], SumFacDofs dofs, SumFacOperator *op);

/* NULL if `op` is NULL or of another kind. */
const SumFacSubOperator *SumFacSubOperatorGet(SumFacOperator op);

/* Collective. Whether `op` is a suboperator with this order, of an operator on these dofs. */
PetscErrorCode SumFacSubOperatorHasUnknowns(SumFacOperator op, SumFacDofs wholeDofs, const int32_t order[], bool *same);

/* first + weight * second, where the first is a suboperator. The second is refused unless it is one with the same unknowns. */
PetscErrorCode SumFacSubOperatorAdd(SumFacOperator first, double weight, SumFacOperator second, SumFacOperator *sum);

/* The same unknowns of the transpose of the whole. */
PetscErrorCode SumFacSubOperatorTranspose(SumFacOperator op, SumFacOperator *transposed);

/* nodes[i] = entries[order[i]] for `count` nodes, or 0 where order[i] is -1. */
void SumFacGatherEntries(int32_t count, const int32_t order[], const double entries[], double nodes[]);

/* entries[order[i]] = nodes[i] for `count` nodes, except where order[i] is -1. */
void SumFacScatterEntries(int32_t count, const int32_t order[], const double nodes[], double entries[]);
