/* A fault on one rank is an error or a divergence on all, and the objects work again once it is mended. ranks: 1 3 */
#include "support/methods.h"

/* Each strikes in one corner, which the last rank holds. */
typedef enum {
  FAULT_NONE,
  FAULT_NAN,
  FAULT_INFINITE,
  FAULT_ERROR,
  FAULT_BARE_CODE,
  FAULT_NEGATIVE
} Fault;

static const char *const words[] = {"", "nan", "inf", "The sensor is broken", "returned error", "must be positive"};

static PetscErrorCode One(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *ctx)
{
  const Fault fault = ctx && x[0] > 0.8 && x[1] > 0.8 ? *(Fault *)ctx : FAULT_NONE;

  PetscFunctionBeginUser;
  PetscCheck(fault != FAULT_ERROR, PETSC_COMM_SELF, PETSC_ERR_USER, "The sensor is broken");
  *value = fault == FAULT_NAN ? NAN : fault == FAULT_INFINITE ? INFINITY : fault == FAULT_NEGATIVE ? -1 : 1;
  PetscFunctionReturn(fault == FAULT_BARE_CODE ? PETSC_ERR_USER : PETSC_SUCCESS);
}

static PetscErrorCode NoFlux(PetscInt dim, const PetscReal x[], PETSC_UNUSED const PetscReal normal[], PetscInt label, PetscScalar *value, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(One(dim, x, label, value, ctx));
  *value -= 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  DIFFUSION,
  REACTION,
  SOURCE,
  DIRICHLET,
  NEUMANN,
  CALLBACKS
};

/* Its solution is 1. */
static PetscErrorCode CreateFaulty(Fault fault[CALLBACKS], DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(CreateForest(PETSC_COMM_WORLD, dm));
  PetscCall(DMHexForestSetDiffusion(*dm, 0, One, &fault[DIFFUSION]));
  PetscCall(DMHexForestSetReaction(*dm, 0, One, &fault[REACTION]));
  PetscCall(DMHexForestSetSource(*dm, 0, One, &fault[SOURCE]));
  PetscCall(DMHexForestSetDirichlet(*dm, 2, 0, One, &fault[DIRICHLET]));
  PetscCall(DMHexForestSetNeumann(*dm, 4, 0, NoFlux, &fault[NEUMANN]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMended(DM dm)
{
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(SolveOn(dm, One, NULL, &outcome));
  PetscCall(Check(outcome.error < 1e-6, "afterwards the problem is solved, to %.1e", outcome.error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCallbacks(DM dm, Fault fault[CALLBACKS], Mat A, Vec x)
{
  PetscReal error;
  Mat       unborn;

  PetscFunctionBeginUser;
  fault[DIFFUSION] = FAULT_NAN;
  CheckRefused("nan", DMCreateMatrix(dm, &unborn));
  for (int callback = 0; callback < CALLBACKS; callback++)
    for (Fault kind = FAULT_NAN; kind <= (callback == DIFFUSION ? FAULT_NEGATIVE : FAULT_BARE_CODE); kind++) {
      fault[callback] = kind;
      CheckRefused(words[kind], callback <= REACTION ? DMHexForestComputeOperator(dm, 0, A) : DMHexForestComputeLoad(dm, x));
      fault[callback] = FAULT_NONE;
    }
  for (Fault kind = FAULT_NAN; kind <= FAULT_BARE_CODE; kind++) {
    CheckRefused(words[kind], DMHexForestInterpolate(dm, One, &kind, x));
    PetscCall(VecSet(x, 1));
    CheckRefused(words[kind], DMHexForestComputeL2Error(dm, One, &kind, x, &error));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWrongCalls(DM dm, Mat A, Vec x)
{
  Fault     none[CALLBACKS] = {FAULT_NONE};
  PetscReal error;
  DM        other;

  PetscFunctionBeginUser;
  PetscCall(CreateFaulty(none, &other));
  CheckRefused("another DM", DMHexForestComputeLoad(other, x));
  CheckRefused("another DM", DMHexForestInterpolate(other, One, NULL, x));
  CheckRefused("another DM", DMHexForestComputeL2Error(other, One, NULL, x, &error));
  CheckRefused("another DM", DMHexForestComputeOperator(other, 0, A));
  PetscCall(DMDestroy(&other));
  CheckRefused("once the mesh is built", DMHexForestSetDegree(dm, 3));
  CheckRefused("once the mesh is built", DMHexForestSetShape(dm, DM_HEXFOREST_SHELL));
  CheckRefused("cannot change between Dirichlet and Neumann", DMHexForestSetDirichlet(dm, 1, 0, NULL, NULL));
  CheckRefused("no boundary with the id 17", DMHexForestSetNeumann(dm, 17, 0, NULL, NULL));
  CheckRefused("must be positive", DMHexForestSetDiffusion(dm, 0, NULL, NULL));
  CheckRefused("must be positive and finite", DMHexForestSetDiffusion(dm, NAN, NULL, NULL));
  CheckRefused("positive definite", DMHexForestSetDiffusionTensor(dm, (PetscScalar[]){1, 2, 2, 1}, NULL, NULL));
  CheckRefused("symmetric", DMHexForestSetDiffusionTensor(dm, (PetscScalar[]){1, 0.5, 0, 1}, NULL, NULL));
  CheckRefused("must be finite", DMHexForestSetSource(dm, INFINITY, NULL, NULL));
  CheckRefused("must be finite", DMHexForestComputeOperator(dm, NAN, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDivergence(DM dm, Vec b)
{
  KSPConvergedReason reason[2];
  PetscInt           size;
  KSP                ksp;
  Vec                u;

  PetscFunctionBeginUser;
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(VecDuplicate(b, &u));
  PetscCall(VecGetSize(b, &size));
  for (int mended = 0; mended < 2; mended++) {
    PetscCall(DMHexForestComputeLoad(dm, b));
    if (!mended) PetscCall(VecSetValue(b, size - 1, NAN, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(b));
    PetscCall(VecAssemblyEnd(b));
    PetscCall(KSPSolve(ksp, b, u));
    PetscCall(KSPGetConvergedReason(ksp, &reason[mended]));
  }
  PetscCall(Check(reason[0] < 0 && reason[1] > 0, "a NaN in the load ends in %s, and the next solve converges", KSPConvergedReasons[reason[0]]));
  PetscCall(VecDestroy(&u));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver may cope with it, but must not pass off a wrong answer. */
static PetscErrorCode CheckIndefinite(DM dm, double reaction)
{
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(DMHexForestSetReaction(dm, reaction, NULL, NULL));
  PetscCall(DMHexForestSetSource(dm, reaction, NULL, NULL));
  PetscCall(SolveOn(dm, One, NULL, &outcome));
  PetscCall(Check(outcome.reason < 0 || outcome.error < 1e-6, "a reaction of %g ends in %s", reaction, KSPConvergedReasons[outcome.reason]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMethod(const Method *method)
{
  Fault fault[CALLBACKS] = {FAULT_NONE};
  Mat   A;
  Vec   x;
  DM    dm;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_dim 2 -dm_refine 3"));
  PetscCall(CreateFaulty(fault, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateGlobalVector(dm, &x));
  if (!SkipsLeakyErrors()) PetscCall(CheckCallbacks(dm, fault, A, x));
  PetscCall(CheckWrongCalls(dm, A, x));
  if (HasOwnSolver(method)) PetscCall(CheckDivergence(dm, x));
  PetscCall(CheckMended(dm));
  for (int i = 0; i < 2 && HasOwnSolver(method); i++) PetscCall(CheckIndefinite(dm, i ? -1e4 : -30));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  DM dm;

  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) PetscCall(CheckMethod(method));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  CheckRefused("call DMSetType", DMHexForestSetDegree(dm, 2));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
