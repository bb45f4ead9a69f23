/* A function in a space on a forest, by its values at the nodes. */
#pragma once

#include "method/problem.h"

typedef struct {
  SumFacSpace space;
  double     *local; /* at all local nodes: owned, then ghost, then fixed */
} HexField;

/* A new field is zero. */
PetscErrorCode HexFieldCreate(SumFacSpace space, HexField *field);
PetscErrorCode HexFieldDestroy(HexField *field);

/* Sets the fixed nodes to the Dirichlet values. It does not communicate. */
PetscErrorCode HexFieldSetDirichlet(HexField *field, const HexProblem *problem);

/* Sets the owned and the ghost nodes to the values of a datum. It does not communicate. */
PetscErrorCode HexFieldInterpolate(HexField *field, const HexDatum *datum);

/* Sets each node that holds NaN to the value of a datum. It does not communicate. */
PetscErrorCode HexFieldReplaceNaN(HexField *field, const HexDatum *datum);

/* Adds integrals against the basis of one cell of a patch to the local nodes. Overwrites `tested` if the cell has hanging nodes. */
void HexFieldAddCell(HexField *field, PetscInt patch, int cellInPatch, double tested[]);

static inline int32_t HexFirstFixedNode(SumFacSpace space)
{
  return space->dofs->owned + space->dofs->ghosts;
}
