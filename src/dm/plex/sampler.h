/* The arguments of PETSc's pointwise functions at the quadrature points of one cell after the other, by sum factorization. */
#pragma once

#include "dm/plex/mesh.h"
#include "mat/operator.h"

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
  PetscInt           dim, auxFields, constantCount;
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
  (p)->dim, 1, (p)->auxFields, (p)->uOff, (p)->uOff_x, (p)->u, (p)->u_t, (p)->u_x, (p)->aOff, (p)->aOff_x, (p)->a, NULL, (p)->a_x, (p)->time

/* The arrays are those of the PetscDS: nothing needs freeing, and all arguments for one PetscDS share them. */
PetscErrorCode PlexArgumentsSetUp(const PlexState *state, PetscDS ds, PetscFormKey key, PlexArguments *arguments);

/* The coefficients of all auxiliary fields on a cell, which is a point of the solution's DM. */
PetscErrorCode PlexGetAuxClosure(const PlexArguments *arguments, PetscInt cell, double coefficient[]);

/* One field on the present cell, in the axes of its patch. */
typedef struct {
  const PlexElement *element;
  SumFacTable        table; /* from its nodes to the grid of the quadrature */
  double            *nodal; /* [component][node] */
  double            *grid;  /* [component][jet][point], with derivatives on the reference cell */
} PlexField;

typedef struct {
  PlexArguments    arguments;
  const PlexState *state;
  PlexField        u, rate;
  PlexField       *aux;
  double          *closure; /* PETSc's coefficients of the auxiliary fields */
  int32_t         *index;   /* the local nodes of the present cell */

  /* The geometry at the present point. */
  const double *x;
  double        inverse[3][3]; /* [r][i] is the derivative of reference coordinate r by x[i] */
  double        det;
} PlexSampler;

/* The sampler must start as zeros, and can be destroyed even if its creation failed. `part` is that of PetscFormKey. */
PetscErrorCode PlexSamplerCreate(const PlexState *state, const PlexRegion *region, PetscInt part, PlexSampler *sampler);
PetscErrorCode PlexSamplerDestroy(PlexSampler *sampler);

/* Interpolates all fields on a cell of the space. */
PetscErrorCode PlexSamplerMoveToCell(PlexSampler *sampler, PetscInt cell);

/* Sets the arguments for a point of the quadrature. `grid` is the geometry of the cell on the quadrature's grid. */
PetscErrorCode PlexSamplerMoveToPoint(PlexSampler *sampler, const SumFacPoint grid[], int point);

/* Collective. Adds the residual of the implicit or the explicit regions to a local vector. */
PetscErrorCode PlexAddResidual(const PlexState *state, PetscInt part, bool implicit, Vec f);

/* Collective. The Jacobian's terms in the cells, or those of its separate form for the preconditioner. */
PetscErrorCode PlexCreateCellOperator(const PlexState *state, bool preconditioner, const SumFacKernels *kernels, SumFacOperator *op);

/* Collective. The same for the terms on boundaries; NULL if there are none. */
PetscErrorCode PlexCreateBoundaryOperator(const PlexState *state, bool preconditioner, const SumFacKernels *kernels, SumFacOperator *op);
