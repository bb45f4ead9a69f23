/* Boundary fluxes and point sources in every discretization, against exact values and the balance of the equation. ranks: 1 3 */
#include "support/meshes.h"
#include "support/methods.h"
#include "support/walls.h"

#define SQUARE "-dm_hexforest_dim 2 -dm_hexforest_degree 2 -dm_refine 2 -ksp_rtol 1e-12"

/* Dirichlet walls meet each other, and both other kinds. The cells are turned and hang. */
static PetscErrorCode CheckFluxesOfQuadratic(const Method *method, int dim, const char options[])
{
  Manufactured problem = {.polynomial = true, .kappa = 2, .reaction = 0.5, .alpha = 3, .alphaVaries = true};
  double       largest = 0;
  Vec          u;
  DM           dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_dim %d -dm_hexforest_degree 2 -ksp_rtol 1e-12 %s", dim, options));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 5, false, 1, &dm));
  PetscCall(SetManufacturedEquation(dm, &problem));
  PetscCall(SetManufacturedWalls(dm, &problem, "DRDNDR"));
  PetscCall(SolveForVector(dm, &u, NULL));
  for (PetscInt id = 1; id <= 2 * (PetscInt)dim; id++) {
    PetscScalar flux;

    PetscCall(DMHexForestComputeBoundaryFlux(dm, id, u, &flux));
    largest = PetscMax(largest, fabs(flux - ManufacturedFlux(&problem, dim, id)));
  }
  PetscCall(Check(largest < 1e-8, "each wall has the flux of a quadratic, to %.1e", largest));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetRoughTensor(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  for (PetscInt i = 0; i < dim; i++)
    for (PetscInt j = 0; j < dim; j++) value[i * dim + j] = i == j ? (double)label * (2 + sin(5 * x[i])) : 0.2;
  return PETSC_SUCCESS;
}

static PetscErrorCode GetRoughValue(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                    PETSC_UNUSED void *ctx)
{
  *value = cos(7 * x[0] + 4 * x[1]);
  return PETSC_SUCCESS;
}

static PetscErrorCode GetMinusOne(PETSC_UNUSED PetscInt dim, PETSC_UNUSED const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                  PETSC_UNUSED void *ctx)
{
  *value = -1;
  return PETSC_SUCCESS;
}

/* Of the solution over the box (-1, 1)^dim: the square of the distance from -1 is that of the norm, plus twice the integral, plus the volume. */
static PetscErrorCode IntegrateSolution(DM dm, Vec u, double *integral)
{
  PetscReal norm, distance;

  PetscFunctionBeginUser;
  PetscCall(DMHexForestComputeL2Error(dm, NULL, NULL, u, &norm));
  PetscCall(DMHexForestComputeL2Error(dm, GetMinusOne, NULL, u, &distance));
  *integral = (distance * distance - norm * norm - ldexp(1, (int)DimensionOf(dm))) / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh resolves nothing. The sources lie inside a cell, on a Dirichlet wall, and in a corner. */
static PetscErrorCode CheckBalance(const Method *method, int dim)
{
  const PetscReal   points[2][9] = {{0.1, 0.2, -1, 0.3, 1, 1}, {0.1, 0.2, -0.4, -1, 0.3, 0.2, 1, 1, 1}};
  const PetscScalar strengths[]  = {2, -0.5, 0.25};
  const double      reaction = 0.7, source = 1.5;
  PetscScalar       ofAll, sum             = 0;
  double            integral = 0, wanted;
  Vec               u;
  DM                dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_dim %d -dm_hexforest_degree 2 -ksp_rtol 1e-12", dim));
  PetscCall(CreateGridForest(PETSC_COMM_WORLD, &(Grid){.cells = {3, 2, 2}, .turn = 2}, &dm));
  PetscCall(RefineRandomly(&dm, 7, 0.2));
  PetscCall(DMHexForestSetDiffusionTensor(dm, NULL, GetRoughTensor, NULL));
  PetscCall(DMHexForestSetReaction(dm, reaction, NULL, NULL));
  PetscCall(DMHexForestSetSource(dm, source, NULL, NULL));
  PetscCall(DMHexForestSetPointSources(dm, 3, points[dim - 2], strengths));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, GetRoughValue, NULL));
  PetscCall(DMHexForestSetRobin(dm, 2, 40, NULL, 3, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(dm, 3, 2, NULL, NULL));
  PetscCall(DMHexForestSetNeumann(dm, 4, 0.6, NULL, NULL));
  PetscCall(SolveForVector(dm, &u, NULL));
  for (PetscInt id = 1; id <= 2 * (PetscInt)dim; id++) {
    PetscScalar flux;

    PetscCall(DMHexForestComputeBoundaryFlux(dm, id, u, &flux));
    sum += flux;
  }
  PetscCall(DMHexForestComputeBoundaryFlux(dm, DM_HEXFOREST_ALL_BOUNDARIES, u, &ofAll));
  PetscCall(IntegrateSolution(dm, u, &integral));
  wanted = reaction * integral - ldexp(source, dim) - (strengths[0] + strengths[1] + strengths[2]);
  PetscCall(Check(fabs(sum - wanted) < 1e-8 && fabs(ofAll - sum) < 1e-10, "the fluxes balance sources and reaction to %.1e", fabs(sum - wanted)));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the curved shell, all that a point source gives leaves through the walls. */
static PetscErrorCode CheckBalanceOnShell(const Method *method, int dim)
{
  PetscScalar inner, outer;
  Vec         u;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_dim %d -dm_hexforest_shape shell -dm_hexforest_degree 2 -ksp_rtol 1e-12", dim));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(RefineRandomly(&dm, 2, 0.1));
  PetscCall(DMHexForestSetPointSources(dm, 1, (PetscReal[]){0.6, 0.3, 0.2}, (PetscScalar[]){3}));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, GetRoughValue, NULL));
  PetscCall(DMHexForestSetRobin(dm, 2, 5, NULL, 1, NULL, NULL));
  PetscCall(SolveForVector(dm, &u, NULL));
  PetscCall(DMHexForestComputeBoundaryFlux(dm, 1, u, &inner));
  PetscCall(DMHexForestComputeBoundaryFlux(dm, 2, u, &outer));
  PetscCall(Check(fabs(inner + outer + 3) < 1e-9, "on curved cells they balance to %.1e", fabs(inner + outer + 3)));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Between two walls at x = -1 and x = 1 with u = 0, a unit source at x sends (1 + x) / 2 through the second. That holds for the discrete
  solution too, since this function of x is in every space. The points lie inside a cell, on a face and at a vertex of unequal cells.
*/
static PetscErrorCode CheckPositionsOfSources(const Method *method, int dim, const char options[])
{
  const PetscReal points[][3] = {{0.21, 0.4, -0.7}, {-1.0 / 3, -0.6, -0.6}, {-1.0 / 3, 0, 0}};
  double          largest     = 0;
  DM              dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_dim %d -dm_hexforest_degree 2 -ksp_rtol 1e-12 %s", dim, options));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 6, false, 1, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(dm, 2, 0, NULL, NULL));
  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(points); p++) {
    PetscScalar flux;
    Vec         u;

    PetscCall(DMHexForestSetPointSources(dm, 1, points[p], (PetscScalar[]){1}));
    PetscCall(SolveForVector(dm, &u, NULL));
    PetscCall(DMHexForestComputeBoundaryFlux(dm, 2, u, &flux));
    largest = PetscMax(largest, fabs(flux + (1 + points[p][0]) / 2));
    PetscCall(VecDestroy(&u));
  }
  PetscCall(Check(largest < 1e-9, "point sources act where they are, to %.1e", largest));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a unit source at (0.13, -0.21) in the plane. */
static PetscErrorCode GetGreensFunction(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                        PETSC_UNUSED void *ctx)
{
  *value = -log(hypot(x[0] - 0.13, x[1] + 0.21)) / (2 * PETSC_PI);
  return PETSC_SUCCESS;
}

/* The forest is adapted after the source is set, and inherits it. */
static PetscErrorCode CheckGreensFunction(const Method *method)
{
  const PetscReal probe[] = {-0.6, 0.55};
  PetscScalar     got, wanted;
  Vec             u;
  DM              dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_dim 2 -dm_hexforest_degree 4 -dm_refine 3"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, GetGreensFunction, NULL));
  PetscCall(DMHexForestSetPointSources(dm, 1, (PetscReal[]){0.13, -0.21}, (PetscScalar[]){1}));
  PetscCall(RefineRandomly(&dm, 1, 0.1));
  PetscCall(SolveForVector(dm, &u, NULL));
  PetscCall(DMHexForestEvaluate(dm, u, 1, probe, &got, NULL, NULL));
  PetscCall(GetGreensFunction(2, probe, 0, &wanted, NULL));
  PetscCall(Check(fabs(got - wanted) < 1e-6, "away from a source, the solution is Green's function to %.1e", fabs(got - wanted)));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In an insulated box, a uniform sink balances the source. The solution must be that of a problem which states this sink. */
static PetscErrorCode CheckFloatingSource(const Method *method)
{
  const PetscReal probes[] = {-0.6, 0.55, 0.8, -0.9};
  PetscScalar     value[2][2];
  DM              dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, SQUARE));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetPointSources(dm, 1, (PetscReal[]){0.13, -0.21}, (PetscScalar[]){2}));
  for (int stated = 0; stated < 2; stated++) {
    Vec u;

    if (stated) PetscCall(DMHexForestSetSource(dm, -0.5, NULL, NULL));
    PetscCall(SolveForVector(dm, &u, NULL));
    PetscCall(DMHexForestEvaluate(dm, u, 2, probes, value[stated], NULL, NULL));
    PetscCall(VecDestroy(&u));
  }
  PetscCall(Check(fabs((value[0][0] - value[0][1]) - (value[1][0] - value[1][1])) < 1e-9, "a source in an insulated box is balanced"));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetParabola(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                  PETSC_UNUSED void *ctx)
{
  *value = x[0] * x[0] / 2;
  return PETSC_SUCCESS;
}

/* u = t + x^2 / 2 solves the heat equation. Without the rate, the flux would lack what the nodes of the wall store. */
static PetscErrorCode CheckFluxInTime(void)
{
  PetscScalar flux;
  Vec         u;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, 2, 0, GetParabola, NULL));
  PetscCall(DMHexForestSetDirichletRate(dm, 2, 1, NULL, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMHexForestInterpolate(dm, GetParabola, NULL, u));
  PetscCall(DMHexForestComputeBoundaryFlux(dm, 2, u, &flux));
  PetscCall(Check(fabs(flux - 2) < 1e-12, "a wall that warms up has its flux to %.1e", fabs(flux - 2)));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckListAndBadInput(void)
{
  const PetscReal    inside[] = {0.5, 0.25}, outside[] = {0.5, 1.25};
  const PetscScalar  one[] = {1};
  const PetscReal   *points;
  const PetscScalar *strengths;
  PetscMPIInt        rank, size;
  PetscScalar        flux;
  PetscReal          norm;
  PetscInt           n;
  Vec                b;
  DM                 dm;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(UseOptions(SQUARE));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMHexForestSetPointSources(dm, 1, (PetscReal[]){0, 0, 0}, one));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMCreateGlobalVector(dm, &b));
  CheckRefused("once the dimension is set", DMHexForestComputeLoad(dm, b));
  PetscCall(DMHexForestSetPointSources(dm, 1, inside, one));
  CheckRefused("lies outside the mesh", DMHexForestSetPointSources(dm, 1, outside, one));
  CheckRefused("must be finite", DMHexForestSetPointSources(dm, 1, (PetscReal[]){NAN, 0}, one));
  CheckRefused("must be finite", DMHexForestSetPointSources(dm, 1, inside, (PetscScalar[]){INFINITY}));
  CheckRefused("cannot be -1", DMHexForestSetPointSources(dm, -1, inside, one));
  CheckRefused("are NULL", DMHexForestSetPointSources(dm, 1, rank == 0 ? NULL : inside, one));
  if (size > 1) CheckRefused("list of point sources", DMHexForestSetPointSources(dm, 1, (PetscReal[]){0.1 * rank, 0}, one));
  CheckRefused("use one of", DMHexForestComputeBoundaryFlux(dm, 7, b, &flux));

  PetscCall(DMHexForestGetPointSources(dm, &n, &points, &strengths));
  PetscCall(DMHexForestSetPointSources(dm, n, points, strengths));
  PetscCall(DMHexForestGetPointSources(dm, &n, &points, &strengths));
  PetscCall(Check(n == 1 && points[0] == 0.5 && points[1] == 0.25 && strengths[0] == 1, "the list outlasts refusals, and being set to itself"));
  PetscCall(DMHexForestSetPointSources(dm, 0, NULL, NULL));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(VecNorm(b, NORM_1, &norm));
  PetscCall(Check(norm == 0, "an empty list removes the sources"));
  PetscCall(VecDestroy(&b));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) {
    for (int dim = 2; dim <= 3; dim++) {
      PetscCall(CheckFluxesOfQuadratic(method, dim, ""));
      PetscCall(CheckBalance(method, dim));
      PetscCall(CheckBalanceOnShell(method, dim));
      PetscCall(CheckPositionsOfSources(method, dim, ""));
    }
    if (strstr(method->type, "hdg")) {
      PetscCall(CheckFluxesOfQuadratic(method, 2, "-dm_hexforest_hdg_space p"));
      PetscCall(CheckPositionsOfSources(method, 2, "-dm_hexforest_hdg_space p"));
    }
    PetscCall(CheckGreensFunction(method));
    PetscCall(CheckFloatingSource(method));
  }
  PetscCall(CheckFluxInTime());
  PetscCall(CheckListAndBadInput());
  PetscFunctionReturn(PETSC_SUCCESS);
}
