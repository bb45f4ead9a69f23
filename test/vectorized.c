/* A function that takes many points at once gives the results of the same function of one point. ranks: 3 */
#include "support/meshes.h"

typedef struct {
  bool     tensor;
  PetscInt calls, points;
} Context;

/* Depends on all that a function is given. As a tensor it is diagonally dominant. */
static void Compute(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscInt label, const Context *context, PetscScalar value[])
{
  const double scalar = 3 + (double)label + sin(x[0] + 2 * x[dim - 1]) + (normal ? normal[0] - 0.5 * normal[dim - 1] : 0);

  value[0] = scalar;
  if (!context->tensor) return;
  for (PetscInt i = 0; i < dim; i++)
    for (PetscInt j = 0; j < dim; j++) value[i * dim + j] = i == j ? scalar + (double)i : 0.3 * x[1];
}

static PetscErrorCode AtPoint(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], void *ctx)
{
  Compute(dim, x, NULL, label, ctx, value);
  return PETSC_SUCCESS;
}

static PetscErrorCode OnFace(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscInt label, PetscScalar value[], void *ctx)
{
  Compute(dim, x, normal, label, ctx, value);
  return PETSC_SUCCESS;
}

static PetscErrorCode AtPoints(PetscInt dim, PetscInt n, const PetscReal x[], const PetscReal normal[], PetscInt label, PetscScalar value[],
                               void *ctx)
{
  Context        *context    = ctx;
  const ptrdiff_t components = context->tensor ? dim * dim : 1;

  context->calls++;
  context->points += n;
  for (ptrdiff_t q = 0; q < n; q++) Compute(dim, x + q * dim, normal ? normal + q * dim : NULL, label, context, value + q * components);
  return PETSC_SUCCESS;
}

/* These two are registered, and the two above are not. */
static PetscErrorCode RegisteredAtPoint(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], void *ctx)
{
  return AtPoints(dim, 1, x, NULL, label, value, ctx);
}

static PetscErrorCode RegisteredOnFace(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscInt label, PetscScalar value[], void *ctx)
{
  return AtPoints(dim, 1, x, normal, label, value, ctx);
}

/* The sum of the load and of the operator applied to the interpolated function, and the error of that function. */
static PetscErrorCode ComputeResults(DMHexForestPointFn *function, DMHexForestFluxFn *flux, Context *kappa, Context *others, Vec *sum,
                                     PetscReal *error)
{
  DM  dm;
  Mat A;
  Vec u, b;

  PetscFunctionBegin;
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 7, true, 1, &dm));
  if (kappa->tensor) PetscCall(DMHexForestSetDiffusionTensor(dm, NULL, function, kappa));
  else PetscCall(DMHexForestSetDiffusion(dm, 0, function, kappa));
  PetscCall(DMHexForestSetReaction(dm, 0, function, others));
  PetscCall(DMHexForestSetSource(dm, 0, function, others));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, function, others));
  PetscCall(DMHexForestSetDirichlet(dm, 3, 2, NULL, NULL));
  PetscCall(DMHexForestSetNeumann(dm, 2, 0, flux, others));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(VecDuplicate(u, sum));
  PetscCall(DMHexForestInterpolate(dm, function, others, u));
  PetscCall(DMHexForestComputeL2Error(dm, function, others, u, error));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatMultAdd(A, u, b, *sum));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSameResults(const char type[], int dim, bool tensor)
{
  Context   kappa = {.tensor = tensor}, others = {.tensor = false};
  Vec       wanted, got;
  PetscReal wantedError, gotError, distance;

  PetscFunctionBegin;
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim %d -dm_hexforest_degree 2", type, dim));
  PetscCall(ComputeResults(AtPoint, OnFace, &kappa, &others, &wanted, &wantedError));
  PetscCall(ComputeResults(RegisteredAtPoint, RegisteredOnFace, &kappa, &others, &got, &gotError));
  PetscCall(RelativeDistance(got, wanted, &distance));
  PetscCall(Check(distance < 1e-13 && fabs(gotError / wantedError - 1) < 1e-11, "%s in %dD, tensor %d: the results agree", type, dim, tensor));
  PetscCall(Check(kappa.points > 3 * kappa.calls && others.points > 3 * others.calls, "each call takes several points"));
  PetscCall(VecDestroy(&got));
  PetscCall(VecDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const char *const types[] = {MATSUMFAC, MATSUMFACSIP, MATSUMFACHDG};

  PetscFunctionBegin;
  CheckRefused("for many points", DMHexForestRegisterVectorized(RegisteredAtPoint, NULL, NULL));
  PetscCall(DMHexForestRegisterVectorized(RegisteredAtPoint, RegisteredOnFace, AtPoints));
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++)
    for (int dim = 2; dim <= 3; dim++) {
      PetscCall(CheckSameResults(types[t], dim, false));
      PetscCall(CheckSameResults(types[t], dim, true));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}
