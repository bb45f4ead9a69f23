#include "walls.h"

/* Returns u. `laplacian` and `gradient` are filled in. */
static double Evaluate(const Manufactured *problem, PetscInt dim, const PetscReal x[], double gradient[3], double *laplacian)
{
  double u = 1;

  if (problem->polynomial) {
    *laplacian = 0;
    for (PetscInt d = 0; d < dim; d++) {
      const double next = x[(d + 1) % dim], before = x[(d + dim - 1) % dim], curvature = 0.3 * (double)(d + 1);

      u += curvature * x[d] * x[d] + 0.5 * x[d] + 0.2 * x[d] * next;
      gradient[d] = 2 * curvature * x[d] + 0.5 + 0.2 * (next + before);
      *laplacian += 2 * curvature;
    }
    return u;
  }
  for (PetscInt d = 0; d < dim; d++) {
    u *= sin(1.1 * x[d] + 0.3);
    gradient[d] = 1;
    for (PetscInt e = 0; e < dim; e++) gradient[d] *= e == d ? 1.1 * cos(1.1 * x[e] + 0.3) : sin(1.1 * x[e] + 0.3);
  }
  *laplacian = -1.21 * (double)dim * u;
  return u;
}

PetscErrorCode ManufacturedSolution(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *problem)
{
  double gradient[3], laplacian;

  *value = Evaluate(problem, dim, x, gradient, &laplacian);
  return PETSC_SUCCESS;
}

static PetscErrorCode GetSource(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *ctx)
{
  const Manufactured *problem = ctx;
  double              gradient[3], laplacian;
  const double        u = Evaluate(problem, dim, x, gradient, &laplacian);

  *value = problem->reaction * u - problem->kappa * laplacian;
  return PETSC_SUCCESS;
}

static PetscErrorCode GetOutflow(PetscInt dim, const PetscReal x[], const PetscReal normal[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                 void *ctx)
{
  const Manufactured *problem = ctx;
  double              gradient[3], laplacian;

  Evaluate(problem, dim, x, gradient, &laplacian);
  *value = 0;
  for (PetscInt d = 0; d < dim; d++) *value -= problem->kappa * gradient[d] * normal[d];
  return PETSC_SUCCESS;
}

/* It depends on the normal too, so that a wrong face shows. */
static PetscErrorCode GetAlpha(PETSC_UNUSED PetscInt dim, const PetscReal x[], const PetscReal normal[], PETSC_UNUSED PetscInt label,
                               PetscScalar *value, void *ctx)
{
  const Manufactured *problem = ctx;

  *value = problem->alpha;
  if (problem->alphaVaries) *value *= 1 + 0.4 * sin(x[0] + 2 * x[1]) + 0.1 * normal[0];
  return PETSC_SUCCESS;
}

static PetscErrorCode GetRobinValue(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscInt label, PetscScalar *value, void *ctx)
{
  PetscScalar alpha, u, outflow;

  PetscFunctionBeginUser;
  PetscCall(GetAlpha(dim, x, normal, label, &alpha, ctx));
  PetscCall(GetOutflow(dim, x, normal, label, &outflow, ctx));
  PetscCall(ManufacturedSolution(dim, x, label, &u, ctx));
  *value = alpha * u - outflow;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetManufacturedEquation(DM dm, Manufactured *problem)
{
  PetscFunctionBeginUser;
  PetscCall(DMHexForestSetDiffusion(dm, problem->kappa, NULL, NULL));
  PetscCall(DMHexForestSetReaction(dm, problem->reaction, NULL, NULL));
  PetscCall(DMHexForestSetSource(dm, 0, GetSource, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SetManufacturedWalls(DM dm, Manufactured *problem, const char kinds[])
{
  const PetscInt count = PetscMin((PetscInt)strlen(kinds), 2 * DimensionOf(dm));

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < count; i++) {
    const PetscInt id = count == 1 ? DM_HEXFOREST_ALL_BOUNDARIES : i + 1;

    if (kinds[i] == 'D') PetscCall(DMHexForestSetDirichlet(dm, id, 0, ManufacturedSolution, problem));
    else if (kinds[i] == 'N') PetscCall(DMHexForestSetNeumann(dm, id, 0, GetOutflow, problem));
    else PetscCall(DMHexForestSetRobin(dm, id, problem->alpha, problem->alphaVaries ? GetAlpha : NULL, 0, GetRobinValue, problem));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

double ManufacturedFlux(const Manufactured *problem, int dim, PetscInt id)
{
  const SumFacRule rule = SumFacGauss(SUMFAC_MAX_NODES);
  const int        face = (int)id - 1;
  const double     sign = face % 2 ? 1 : -1;
  double           flux = 0;

  for (int q = 0; q < SumFacPower(rule.n, dim - 1); q++) {
    double x[3] = {0}, gradient[3] = {0}, laplacian, weight = 1;
    int    digit[3];

    SumFacDigits(dim - 1, rule.n, q, digit);
    x[face / 2] = sign;
    for (int axis = 0; axis < dim - 1; axis++) {
      x[SumFacFaceAxis(face, axis)] = 2 * rule.x[digit[axis]] - 1;
      weight *= 2 * rule.weight[digit[axis]];
    }
    Evaluate(problem, dim, x, gradient, &laplacian);
    flux += weight * problem->kappa * sign * gradient[face / 2];
  }
  return flux;
}

PetscErrorCode SolveForVector(DM dm, Vec *u, PetscInt *iterations)
{
  KSPConvergedReason reason;
  PetscBool          isCG;
  KSP                ksp;
  Vec                b;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, u));
  PetscCall(VecDuplicate(*u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, &isCG));
  if (isCG) PetscCall(KSPSetNormType(ksp, KSP_NORM_PRECONDITIONED));
  PetscCall(KSPSolve(ksp, b, *u));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  if (reason <= 0) PetscCall(Check(false, "the solve ends in %s: %s", KSPConvergedReasons[reason], OptionsInUse()));
  if (iterations) PetscCall(KSPGetIterationNumber(ksp, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}
