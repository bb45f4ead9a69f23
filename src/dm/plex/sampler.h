/* The arguments of the pointwise functions at the quadrature points of one cell after the other, by sum factorization. */
#pragma once

#include "dm/plex/mesh.h"
#include "mat/operator.h"

#define PLEX_POINT_PARAMETERS \
  PetscInt, PetscInt, PetscInt, const PetscInt[], const PetscInt[], const PetscScalar[], const PetscScalar[], const PetscScalar[], const PetscInt[], \
    const PetscInt[], const PetscScalar[], const PetscScalar[], const PetscScalar[], PetscReal

typedef void (*PlexResidualFn)(PLEX_POINT_PARAMETERS, const PetscReal[], PetscInt, const PetscScalar[], PetscScalar[]);
typedef void (*PlexJacobianFn)(PLEX_POINT_PARAMETERS, PetscReal, const PetscReal[], PetscInt, const PetscScalar[], PetscScalar[]);
typedef void (*PlexBoundaryFn)(PLEX_POINT_PARAMETERS, PetscReal, const PetscReal[], const PetscReal[], PetscInt, const PetscScalar[], PetscScalar[]);

/* Where a problem is evaluated. The vectors are local, and `rate` may be NULL. */
typedef struct {
  DM        dm;
  PlexMesh *mesh;
  PetscReal time, shift;
  Vec       u, rate;
} PlexState;

/* What a pointwise function gets, in PETSc's names, and where the auxiliary fields come from. */
typedef struct {
  PetscInt           dim, auxFields, constantCount, *uOff, *uOff_x, *aOff, *aOff_x;
  PetscScalar       *u, *u_t, *u_x, *a, *a_x;
  const PetscScalar *constants;
  PetscReal          time;
  Vec                aux;
  DM                 dm, auxDM;
  PetscDS            ds, auxDS;
  DMEnclosureType    enclosure;
} PlexArguments;

#define PLEX_POINT_ARGUMENTS(p) \
  (p)->dim, 1, (p)->auxFields, (p)->uOff, (p)->uOff_x, (p)->u, (p)->u_t, (p)->u_x, (p)->aOff, (p)->aOff_x, (p)->a, NULL, (p)->a_x, (p)->time

/* The arrays are those of the PetscDS, so two of these take turns at a point. Nothing needs freeing. */
PetscErrorCode PlexArgumentsSetUp(const PlexState *state, PetscDS ds, PetscFormKey key, PlexArguments *arguments);
PetscErrorCode PlexGetAuxClosure(const PlexArguments *arguments, PetscInt cell, double coefficient[]);

/* Values and reference derivatives on the grid of the rule, as [component][field][point]. */
typedef struct {
  const PlexElement *element;
  SumFacTable        table;
  double            *nodal, *grid;
} PlexField;

typedef struct {
  PlexArguments    arguments;
  const PlexState *state;
  PlexField        u, rate, *aux;
  double          *closure;
  int32_t         *index; /* the nodes of the cell */
  const double    *x;
  double           inverse[3][3], det; /* inverse[r][i] is the derivative of reference coordinate r by x[i] */
} PlexSampler;

/* The sampler starts as zeros, and can be destroyed even if its creation failed. */
PetscErrorCode PlexSamplerCreate(const PlexState *state, const PlexRegion *region, PetscInt part, PlexSampler *sampler);
PetscErrorCode PlexSamplerDestroy(PlexSampler *sampler);
PetscErrorCode PlexSamplerMoveToCell(PlexSampler *sampler, PetscInt cell);
/* `point` is one of the rule, and `grid` holds the geometry of the cell on the rule's grid. */
PetscErrorCode PlexSamplerMoveToPoint(PlexSampler *sampler, const SumFacPoint grid[], int point);

/* Collective. The residual is added to the local vector; an operator is NULL if the DM has no such term. */
PetscErrorCode PlexAddResidual(const PlexState *state, PetscInt part, bool implicit, Vec f);
PetscErrorCode PlexCreateCellOperator(const PlexState *state, bool preconditioner, const SumFacKernels *kernels, SumFacOperator *op);
PetscErrorCode PlexCreateBoundaryOperator(const PlexState *state, bool preconditioner, const SumFacKernels *kernels, SumFacOperator *op);
