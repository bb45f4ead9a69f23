/* Recovers the states behind a vector of HDG once, and interpolates their fields on each cell. */
#include "method/hdg/sampler.h"

PetscErrorCode HexSamplerCreate(const HexHybrid *hybrid, const double x[], DMHexForestHDGField field, SumFacRule rule, HexSampler *sampler)
{
  const SumFacRule ofPost    = SumFacGauss(HexHDGFieldNodes(hybrid->traces, DM_HEXFOREST_HDG_POST));
  const bool       needsFlux = field != DM_HEXFOREST_HDG_SOLUTION;

  PetscFunctionBegin;
  *sampler = (HexSampler){.traces = hybrid->traces};
  PetscCall(HexHybridRecoverStates(hybrid, x, needsFlux, &sampler->states));
  PetscCall(HexQuadratureCreate(hybrid->space, rule, &sampler->quadrature));
  if (field == DM_HEXFOREST_HDG_POST) PetscCall(HexPostCreate(hybrid, &sampler->post));
  SumFacTabulate(&hybrid->traces->gauss, &rule, &sampler->fromState);
  SumFacTabulate(&ofPost, &rule, &sampler->fromPost);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSamplerDestroy(HexSampler *sampler)
{
  PetscFunctionBegin;
  PetscCall(HexPostDestroy(&sampler->post));
  PetscCall(HexQuadratureDestroy(&sampler->quadrature));
  PetscCall(SumFacFree(&sampler->states));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSamplerGetCell(const HexSampler *sampler, DMHexForestHDGField field, PetscInt index, double value[])
{
  const SumFacTraces traces = sampler->traces;
  const int          dim    = traces->dim;
  const ptrdiff_t    points = traces->cell.points;
  double             state[4 * SUMFAC_MAX_CELL]; /* at the Gauss points, as [components of the flux, then u][point] */
  double             post[HEX_POST_MOST_POINTS];
  SumFacFactor       factor[3];

  PetscFunctionBegin;
  SumFacModesExpand(&traces->cell, dim + 1, sampler->states + index * SumFacTracesStateSize(traces), state);
  SumFacJetFactors(field == DM_HEXFOREST_HDG_POST ? &sampler->fromPost : &sampler->fromState, 0, factor);
  switch (field) {
  case DM_HEXFOREST_HDG_SOLUTION:
    SumFacTensorApply(dim, factor, state + dim * points, value);
    break;
  case DM_HEXFOREST_HDG_FLUX:
    for (ptrdiff_t d = 0; d < dim; d++) SumFacTensorApply(dim, factor, state + d * points, value + d * sampler->quadrature->points);
    break;
  case DM_HEXFOREST_HDG_POST:
    PetscCall(HexPostProcess(sampler->post, index, state, post));
    SumFacTensorApply(dim, factor, post, value);
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
