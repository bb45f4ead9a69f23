/* The integral of a field over single cells, by the quadrature of the load and the mass matrix. */
#include "method/integral.h"

void HexIntegratorSetUp(SumFacSpace space, HexIntegrator *integrator)
{
  integrator->mesh  = HexSpaceGetMesh(space);
  integrator->gauss = SumFacGauss(space->nodes.n);
  SumFacTabulate(&space->nodes, &integrator->gauss, &integrator->toGauss);
  SumFacTensorWeights(space->dim, &integrator->gauss, integrator->weight);
}

PetscErrorCode HexIntegratorCreate(SumFacSpace space, HexIntegrator *integrator)
{
  PetscFunctionBegin;
  HexIntegratorSetUp(space, integrator);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexIntegratorDestroy(HexIntegrator *integrator)
{
  PetscFunctionBegin;
  integrator->mesh = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexIntegratorAddCell(const HexIntegrator *integrator, PetscInt index, const double nodal[], HexIntegral *sum)
{
  const HexBase    base  = integrator->mesh->base;
  const HexCell    cell  = HexMeshCell(integrator->mesh, index);
  const SumFacRule gauss = integrator->gauss;
  SumFacPoint      point[SUMFAC_MAX_CELL];
  double           value[SUMFAC_MAX_CELL];
  SumFacFactor     factor[3];

  PetscFunctionBegin;
  PetscCall(HexCellGeometry(base, &cell, (SumFacRule[]){gauss, gauss, gauss}, true, point));
  SumFacJetFactors(&integrator->toGauss, 0, factor);
  SumFacTensorApply(base->dim, factor, nodal, value);
  for (int q = 0; q < SumFacPower(gauss.n, base->dim); q++) {
    sum->value += integrator->weight[q] * point[q].det * value[q];
    sum->volume += integrator->weight[q] * point[q].det;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
