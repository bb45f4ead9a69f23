/* Neumann and Robin conditions at the quadrature points of a wall. Both say that kappa du/dn = inflow - alpha u. */
#pragma once

#include "mat/robin.h"
#include "method/form.h"
#include "method/quadrature.h"

/* The inflow, or alpha, times the area behind each point of a face. Neither communicates. */
PetscErrorCode HexWeighInflow(HexQuadrature quadrature, const HexCondition *condition, PetscInt index, int face, double weighted[]);
PetscErrorCode HexWeighAlpha(HexQuadrature quadrature, const HexCondition *condition, PetscInt index, int face, double weighted[]);

/* Collective. The form's term on the Robin walls, for any space of its forest. It is NULL, on all ranks, if the form has none. */
PetscErrorCode HexFormCreateRobin(const HexForm *form, SumFacSpace space, SumFacRobin *robin);

/* Collective. Adds that term to the operator of the form's other terms. After an error, the operator is destroyed. */
PetscErrorCode HexFormAddRobin(const HexForm *form, SumFacOperator *op);
