/* The fields behind a vector of HDG, cell by cell at the points of a rule: the solution, the flux and the post-processed solution. */
#pragma once

#include "method/hdg/post.h"
#include "method/quadrature.h"

typedef struct {
  SumFacTraces  traces;
  HexQuadrature quadrature; /* the points where the fields are wanted */
  double       *states;     /* of all cells */
  HexPost       post;       /* or NULL */
  SumFacTable   fromState;  /* from the Gauss points of a state to the wanted points */
  SumFacTable   fromPost;   /* the same from those of the post-processed solution */
} HexSampler;

/* Collective. The sampler can give `field`, and the fields that this is computed from. `x` holds the owned entries of a vector. */
PetscErrorCode HexSamplerCreate(const HexHybrid *hybrid, const double x[], DMHexForestHDGField field, SumFacRule rule, HexSampler *sampler);
PetscErrorCode HexSamplerDestroy(HexSampler *sampler);

/* One field on one cell, as [component][point]. It does not communicate. */
PetscErrorCode HexSamplerGetCell(const HexSampler *sampler, DMHexForestHDGField field, PetscInt index, double value[]);

static inline int HexHDGFieldComponents(SumFacTraces traces, DMHexForestHDGField field)
{
  return field == DM_HEXFOREST_HDG_FLUX ? traces->dim : 1;
}

/* Along one side of a cell: the degree of the field plus 1. */
static inline int HexHDGFieldNodes(SumFacTraces traces, DMHexForestHDGField field)
{
  return field == DM_HEXFOREST_HDG_POST ? traces->gauss.n + 1 : traces->gauss.n;
}
