/* Integrals of a field: over single cells, and of its squared error over the whole mesh. */
#pragma once

#include "method/field.h"
#include "method/quadrature.h"

typedef struct {
  double value;  /* of the field */
  double volume; /* of the cells that it was integrated over */
} HexIntegral;

/* Integrates by the quadrature of the load and the mass matrix. */
typedef struct {
  HexQuadrature quadrature;
  SumFacTable   basis; /* at its points */
} HexIntegrator;

PetscErrorCode HexIntegratorCreate(SumFacSpace space, HexIntegrator *integrator);
PetscErrorCode HexIntegratorDestroy(HexIntegrator *integrator);

/* Adds one cell to a sum, from the values at its nodes. It does not communicate. */
PetscErrorCode HexIntegratorAddCell(const HexIntegrator *integrator, PetscInt index, const double nodal[], HexIntegral *sum);

/* The constant that, added to a field, gives it the wanted integral. */
static inline double HexIntegralShift(const HexIntegral *integral, const HexIntegral *wanted)
{
  return (wanted->value - integral->value) / integral->volume;
}

/* Collective. The L2 norm of the difference between a field and a datum. */
PetscErrorCode HexFieldL2Error(const HexField *field, const HexDatum *exact, PetscReal *error);
