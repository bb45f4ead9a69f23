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

/* Collective. The L2 norm of the difference between a field and a datum. */
PetscErrorCode HexFieldL2Error(const HexField *field, const HexDatum *exact, PetscReal *error);
