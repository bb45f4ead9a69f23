/* The entries of an operator, with its rows and columns renumbered and scaled. */
#pragma once

#include "mat/operator.h"

/* Each array has one item for each owned node, in the operator's own order. */
typedef struct {
  const PetscInt *index;       /* the row and column of the node in the target, or -1 to leave it out */
  const PetscInt *columnIndex; /* if not NULL, its column, which then differs from its row */
  const double   *left;        /* the factor of its row; NULL, together with `right`, stands for ones */
  const double   *right;       /* the factor of its column */
} SumFacEntryMap;

/* Collective. Like ops->entries(), for any operator and any numbering. */
PetscErrorCode SumFacOperatorAddMappedEntries(SumFacOperator op, SumFacEntryMap map, bool values, Mat target);
