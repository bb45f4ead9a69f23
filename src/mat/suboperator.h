/*
  The operator on some unknowns of another, in any order. Its product is that of the whole operator, with zeros at the other unknowns.
  Multigrid builds its levels from the whole operator. So a suboperator is always the outermost of the composite operators.

  It lies on the diagonal if its rows are the same unknowns as its columns. Off the diagonal, it has only products and entries.
*/
#pragma once

#include "mat/operator.h"

/* Some unknowns of a whole operator. */
typedef struct {
  SumFacDofs     dofs;
  const int32_t *order; /* for each owned node of the whole: its entry in the vectors of the suboperator, or -1 */
} SumFacSelection;

typedef struct {
  SumFacOperator whole;       /* square, and never a suboperator itself */
  int32_t       *order;       /* of the rows, as in SumFacSelection */
  int32_t       *columnOrder; /* the same array on the diagonal */
  SumFacRange    rowNodes;    /* the nodes of the whole that matter for the rows: all, or those of some of its fields */
  SumFacRange    columnNodes; /* likewise */
  double        *in;          /* work space for a product of the whole; zero outside the nodes that the last one gathered */
  double        *out;         /* work space */
  bool           inHoldsRows; /* the last product was with the transpose */
} SumFacSubOperator;

/*
  It lies on the diagonal if rows and columns have the same dofs. The result references those and `whole`, and copies the orders.
*/
PetscErrorCode SumFacSubOperatorCreate(SumFacOperator whole, SumFacSelection rows, SumFacSelection columns, SumFacOperator *op);

/* NULL if `op` is NULL or of another kind. The first takes only a suboperator on the diagonal. */
const SumFacSubOperator *SumFacSubOperatorGet(SumFacOperator op);
const SumFacSubOperator *SumFacSubOperatorGetAny(SumFacOperator op);

/* The whole of a suboperator, and any other operator itself. */
static inline SumFacOperator SumFacOperatorGetWhole(SumFacOperator op)
{
  const SumFacSubOperator *sub = SumFacSubOperatorGetAny(op);

  return sub ? sub->whole : op;
}

/* Collective. Whether `op` is a suboperator with these orders, of an operator on these dofs. */
PetscErrorCode SumFacSubOperatorHasUnknowns(SumFacOperator op, SumFacDofs wholeDofs, const int32_t order[], const int32_t columnOrder[], bool *same);

/* first + weight * second, where the first is a suboperator. The second is refused unless it is one with the same unknowns. */
PetscErrorCode SumFacSubOperatorAdd(SumFacOperator first, double weight, SumFacOperator second, SumFacOperator *sum);

/* The transpose, as a suboperator of the transpose of the whole. */
PetscErrorCode SumFacSubOperatorTranspose(SumFacOperator op, SumFacOperator *transposed);

/* nodes[i] = entries[order[i]] for `count` nodes, or 0 where order[i] is -1. */
void SumFacGatherEntries(int32_t count, const int32_t order[], const double entries[], double nodes[]);

/* entries[order[i]] = nodes[i] for `count` nodes, except where order[i] is -1. */
void SumFacScatterEntries(int32_t count, const int32_t order[], const double nodes[], double entries[]);
