/*
  Finds the cheapest suboperator for some rows and columns. Of several fields it keeps only the blocks that those lie in. Within one
  field on the diagonal, its whole is that field's own operator, which multigrid can coarsen.
*/
#include "mat/select.h"
#include "mat/suboperator.h"

/* The place in the part of each owned node of the whole. `entryOfNode` is NULL for the node itself. Free the result with PetscFree(). */
static PetscErrorCode ComposeOrder(int32_t nodes, const int32_t entryOfNode[], const int32_t place[], int32_t *order[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(nodes + 1, order)); /* not NULL on an empty rank */
  for (int32_t i = 0; i < nodes; i++) {
    const int32_t entry = entryOfNode ? entryOfNode[i] : i;

    (*order)[i] = entry >= 0 ? place[entry] : -1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Marks the fields of which some rank selects a node. */
static PetscErrorCode MarkFields(SumFacFields fields, const int32_t order[], bool marked[])
{
  PetscFunctionBegin;
  for (int f = 0; f < fields->count; f++) {
    marked[f] = false;
    for (int32_t i = fields->start[f]; i < fields->start[f + 1]; i++)
      if (order[i] >= 0) marked[f] = true;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, marked, fields->count, MPI_C_BOOL, MPI_LOR, fields->dofs->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The only field that is marked, or -1. */
static int FindOnlyField(int fields, const bool marked[])
{
  int only = -1;

  for (int f = 0; f < fields; f++) {
    if (!marked[f]) continue;
    if (only >= 0) return -1;
    only = f;
  }
  return only;
}

/* The operator that is left of a whole. */
typedef struct {
  SumFacOperator op;
  int32_t        first; /* where its nodes start among those of the whole */
  bool           isZero;
} Remainder;

static PetscErrorCode DropOtherBlocks(SumFacOperator whole, const int32_t order[], const int32_t columnOrder[], bool onDiagonal, Remainder *left)
{
  const SumFacFields fields = whole->fields;
  bool              *test, *trial;
  int                field;

  PetscFunctionBegin;
  *left = (Remainder){0};
  if (!fields) {
    left->op = SumFacOperatorReference(whole);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc2(fields->count, &test, fields->count, &trial));
  PetscCall(MarkFields(fields, order, test));
  PetscCall(MarkFields(fields, columnOrder, trial));
  field = onDiagonal ? FindOnlyField(fields->count, test) : -1;
  if (field >= 0) PetscCall(whole->ops->diagonalBlock(whole, field, &left->op));
  if (left->op) {
    left->first = fields->start[field];
  } else {
    left->isZero = field >= 0;
    PetscCall(whole->ops->keepBlocks(whole, test, trial, &left->op));
  }
  PetscCall(PetscFree2(test, trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the selections, which have their orders, new references to dofs. */
static PetscErrorCode FindDofs(SumFacDofs whole, const SumFacPart *part, SumFacOperator previous, SumFacSelection *rows, SumFacSelection *columns)
{
  bool same;

  PetscFunctionBegin;
  PetscCall(SumFacSubOperatorHasUnknowns(previous, whole, rows->order, columns->order, &same));
  if (same) {
    rows->dofs    = SumFacDofsReference(previous->dofs);
    columns->dofs = SumFacDofsReference(previous->columnDofs);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(SumFacDofsCreate(whole->comm, part->rows, 0, NULL, &rows->dofs));
  if (part->onDiagonal) columns->dofs = SumFacDofsReference(rows->dofs);
  else PetscCall(SumFacDofsCreate(whole->comm, part->columns, 0, NULL, &columns->dofs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorSelect(SumFacOperator op, const SumFacPart *part, SumFacOperator previous, SumFacOperator *sub, bool *isZero)
{
  const SumFacSubOperator *parent = SumFacSubOperatorGetAny(op);
  const SumFacOperator     whole  = SumFacOperatorGetWhole(op);
  int32_t                 *order, *columnOrder;
  SumFacSelection          rows, columns;
  Remainder                left;

  PetscFunctionBegin;
  PetscCall(ComposeOrder(whole->dofs->owned, parent ? parent->order : op->dofs->order, part->rowPlace, &order));
  PetscCall(ComposeOrder(whole->dofs->owned, parent ? parent->columnOrder : op->dofs->order, part->columnPlace, &columnOrder));
  PetscCall(DropOtherBlocks(whole, order, columnOrder, part->onDiagonal, &left));
  rows    = (SumFacSelection){.order = order + left.first};
  columns = (SumFacSelection){.order = columnOrder + left.first};
  PetscCall(FindDofs(left.op->dofs, part, previous, &rows, &columns));
  PetscCall(SumFacSubOperatorCreate(left.op, rows, columns, sub));
  *isZero = left.isZero;
  PetscCall(SumFacOperatorDestroy(&left.op));
  PetscCall(SumFacDofsDestroy(&rows.dofs));
  PetscCall(SumFacDofsDestroy(&columns.dofs));
  PetscCall(PetscFree(order));
  PetscCall(PetscFree(columnOrder));
  PetscFunctionReturn(PETSC_SUCCESS);
}
