/* The arguments of PETSc's pointwise functions at the quadrature points of one cell after the other, by sum factorization. */
#pragma once

#include "dm/plex/mesh.h"
#include "mesh/geometry.h"

/* What all pointwise functions start with: from `dim` to the time. */
#define PLEX_POINT_PARAMETERS \
  PetscInt, PetscInt, PetscInt, const PetscInt[], const PetscInt[], const PetscScalar[], const PetscScalar[], const PetscScalar[], const PetscInt[], \
    const PetscInt[], const PetscScalar[], const PetscScalar[], const PetscScalar[], PetscReal

/* The types of f0 and f1, of g0 to g3, and of g0 to g3 on a boundary. PETSc's names for them change between its versions. */
typedef void (*PlexResidualFn)(PLEX_POINT_PARAMETERS, const PetscReal[], PetscInt, const PetscScalar[], PetscScalar[]);
typedef void (*PlexJacobianFn)(PLEX_POINT_PARAMETERS, PetscReal, const PetscReal[], PetscInt, const PetscScalar[], PetscScalar[]);
typedef void (*PlexBoundaryFn)(PLEX_POINT_PARAMETERS, PetscReal, const PetscReal[], const PetscReal[], PetscInt, const PetscScalar[], PetscScalar[]);

/* The state at which a residual or a Jacobian is evaluated. */
typedef struct {
  DM        dm;
  PlexMesh *mesh;
  PetscReal time;
  PetscReal shift; /* the factor of the Jacobian's part for the time derivative */
  Vec       u;     /* local */
  Vec       rate;  /* the local time derivative, or NULL */
} PlexState;

/* What a pointwise function gets, in PETSc's names, and where the auxiliary fields come from. */
typedef struct {
  PetscInt           dim, fields, auxFields, constantCount;
  PetscInt          *uOff, *uOff_x, *aOff, *aOff_x;
  PetscScalar       *u, *u_t, *u_x, *a, *a_x;
  const PetscScalar *constants;
  PetscReal          time;
  Vec                aux; /* or NULL */
  DM                 dm, auxDM;
  PetscDS            ds, auxDS;
  DMEnclosureType    enclosure; /* how the points of `dm` map to those of `auxDM` */
} PlexArguments;

/* The arguments for PLEX_POINT_PARAMETERS. */
#define PLEX_POINT_ARGUMENTS(p) \
  (p)->dim, (p)->fields, (p)->auxFields, (p)->uOff, (p)->uOff_x, (p)->u, (p)->u_t, (p)->u_x, (p)->aOff, (p)->aOff_x, (p)->a, NULL, (p)->a_x, (p)->time

/* The arrays are those of the PetscDS: nothing needs freeing, and all arguments for one PetscDS share them. */
PetscErrorCode PlexArgumentsSetUp(const PlexState *state, PetscDS ds, PetscFormKey key, PlexArguments *arguments);

/* The coefficients of all auxiliary fields on a cell, which is a point of the solution's DM. */
PetscErrorCode PlexGetAuxClosure(const PlexArguments *arguments, PetscInt cell, double coefficient[]);

/* One of the fields that the functions read. */
typedef struct {
  const PlexElement *element;
  SumFacTable        table; /* from its nodes to the grid of the quadrature */
  int32_t           *index; /* of a field of the solution: its local nodes on the present cell */
} PlexSampledField;

/* All fields of a PetscDS at the points of the present cell. */
typedef struct {
  ptrdiff_t components; /* of all fields together */
  double   *value;      /* [point][component] */
  double   *gradient;   /* [point][component][direction in space]; NULL if the functions get none */
} PlexSamples;

typedef struct {
  PlexArguments      arguments;
  const PlexState   *state;
  const PlexRegion  *region;
  PlexSampledField  *field, *aux; /* in the order of their PetscDS */
  PlexSamples        u, rate, a;
  const SumFacPoint *grid;         /* the geometry of the present cell, on the grid of the quadrature */
  double            *inverseOfDet; /* at each point of the quadrature */
  const double      *x;            /* of the present point */

  /* Work space */
  double *closure; /* PETSc's coefficients of the auxiliary fields */
  double *nodal;   /* one field, as [component][node] */
  double *jet;     /* one component, as [jet][point of the grid], with derivatives on the reference cell */
} PlexSampler;

/* The sampler must start as zeros, and can be destroyed even if its creation failed. `part` is that of PetscFormKey. */
PetscErrorCode PlexSamplerCreate(const PlexState *state, const PlexRegion *region, PetscInt part, PlexSampler *sampler);
PetscErrorCode PlexSamplerDestroy(PlexSampler *sampler);

/* Evaluates all fields at all points of a cell of the patches. The sampler keeps the pointer to the cell's geometry. */
PetscErrorCode PlexSamplerMoveToCell(PlexSampler *sampler, PetscInt cell, const SumFacPoint grid[]);

/* Points the arguments to the samples of one point of the quadrature. */
static inline PetscErrorCode PlexSamplerMoveToPoint(PlexSampler *sampler, ptrdiff_t point)
{
  const SumFacPoint *geometry = &sampler->grid[sampler->state->mesh->rule->at[point]];
  PlexArguments     *p        = &sampler->arguments;

  sampler->x = geometry->x;
  p->u       = sampler->u.value + point * sampler->u.components;
  p->u_x     = sampler->u.gradient + point * sampler->u.components * p->dim;
  if (sampler->rate.value) p->u_t = sampler->rate.value + point * sampler->rate.components;
  if (sampler->a.value) {
    p->a   = sampler->a.value + point * sampler->a.components;
    p->a_x = sampler->a.gradient + point * sampler->a.components * p->dim;
  }
  return PetscDSSetCellParameters(p->ds, geometry->det);
}

/* Collective. Adds the residual of the implicit or the explicit fields to a local vector. */
PetscErrorCode PlexAddResidual(const PlexState *state, PetscInt part, bool implicit, Vec f);
