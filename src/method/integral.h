/* The integral of a field over single cells, by the quadrature of the load and the mass matrix. */
#pragma once

#include "method/method.h"

typedef struct {
  double value, volume;
} HexIntegral;

typedef struct {
  HexMesh     mesh;
  SumFacRule  gauss;
  SumFacTable toGauss;
  double      weight[SUMFAC_MAX_CELL];
} HexIntegrator;

PetscErrorCode HexIntegratorCreate(SumFacSpace space, HexIntegrator *integrator);
PetscErrorCode HexIntegratorDestroy(HexIntegrator *integrator);

void HexIntegratorSetUp(SumFacSpace space, HexIntegrator *integrator);

/* Adds one cell to a sum, from the values at its nodes. It fails on this rank only. */
PetscErrorCode HexIntegratorAddCell(const HexIntegrator *integrator, PetscInt index, const double nodal[], HexIntegral *sum);

/* The constant that, added to a field, gives it the wanted integral. */
static inline double HexIntegralShift(const HexIntegral *integral, const HexIntegral *wanted)
{
  return (wanted->value - integral->value) / integral->volume;
}
