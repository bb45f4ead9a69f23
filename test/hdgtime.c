/* What a run of HDG in time needs: the mass matrix and the shift, time steps, the transfer to an adapted mesh, and null spaces. ranks: 1 3 */
#include "support/meshes.h"
#include "support/walls.h"
#include <petscts.h>

#define SOLVER "-pc_type hdgpamg -ksp_type fgmres -ksp_rtol 1e-12"

static const char *const spaces[]     = {"q", "p"};
static const char *const traceTypes[] = {MATSUMFACHDG, MATSUMFACHDGAIJ};

/* On distorted cells, for the polynomials that every space holds there. */
static PetscErrorCode GetLinear(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                PETSC_UNUSED void *ctx)
{
  *value = 1 + x[0] - 2 * x[1];
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckMassAndShift(int dim, const char space[])
{
  Manufactured problem = {.kappa = 3, .reaction = 0.5, .alpha = 2};
  PetscReal    ofShift, norm;
  PetscScalar  square;
  Mat          A, mass;
  Vec          x, got, wanted;
  DM           dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type sumfachdgmixed -dm_hexforest_dim %d -dm_hexforest_degree 3 -dm_hexforest_hdg_space %s", dim, space));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 1, true, 3 - dim, &dm));
  PetscCall(SetManufacturedEquation(dm, &problem));
  PetscCall(SetManufacturedWalls(dm, &problem, "DRNRDN"));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateMassMatrix(dm, dm, &mass));
  PetscCall(MatCreateVecs(A, &x, &got));
  PetscCall(VecDuplicate(x, &wanted));

  PetscCall(DMHexForestInterpolate(dm, GetLinear, NULL, x));
  PetscCall(DMHexForestComputeL2Error(dm, NULL, NULL, x, &norm));
  PetscCall(MatMult(mass, x, got));
  PetscCall(VecDot(x, got, &square));
  PetscCall(Check(fabs(square / (norm * norm) - 1) < 1e-12, "the mass matrix gives the L2 norm"));

  PetscCall(SetRandom(x, 1));
  PetscCall(MatMult(mass, x, wanted));
  PetscCall(VecScale(wanted, 70));
  PetscCall(MatMultAdd(A, x, wanted, wanted));
  PetscCall(DMHexForestComputeOperator(dm, 70, A));
  PetscCall(MatMult(A, x, got));
  PetscCall(RelativeDistance(got, wanted, &ofShift));
  PetscCall(Check(ofShift < 1e-12, "a shift adds the mass matrix, to %.1e", ofShift));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&got));
  PetscCall(VecDestroy(&wanted));
  PetscCall(MatDestroy(&mass));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* exp(-t) cos x solves the heat equation with u = exp(-t) cos 1 at x = -1, and du/dn + tan(1) u = 0 at x = 1. */
typedef struct {
  DM        dm;
  Mat       mass, stiffness;
  PetscReal time;
} Heat;

static PetscErrorCode GetDecayingWave(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *time)
{
  *value = exp(-*(PetscReal *)time) * cos(x[0]);
  return PETSC_SUCCESS;
}

static PetscErrorCode ComputeResidual(PETSC_UNUSED TS ts, PetscReal time, Vec u, Vec rate, Vec residual, void *ctx)
{
  Heat *heat = ctx;

  PetscFunctionBeginUser;
  heat->time = time;
  PetscCall(DMHexForestComputeLoad(heat->dm, residual));
  PetscCall(VecScale(residual, -1));
  PetscCall(MatMultAdd(heat->stiffness, u, residual, residual));
  PetscCall(MatMultAdd(heat->mass, rate, residual, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeJacobian(PETSC_UNUSED TS ts, PETSC_UNUSED PetscReal time, PETSC_UNUSED Vec u, PETSC_UNUSED Vec rate, PetscReal shift,
                                      PETSC_UNUSED Mat J, Mat P, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(DMHexForestComputeOperator(((Heat *)ctx)->dm, shift, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StepInTime(PetscReal step, PetscReal *error)
{
  Heat heat = {0};
  Mat  J;
  Vec  u;
  TS   ts;

  PetscFunctionBeginUser;
  PetscCall(CreateForest(PETSC_COMM_WORLD, &heat.dm));
  PetscCall(RefineRandomly(&heat.dm, 1, 0.2));
  PetscCall(DMHexForestSetDirichlet(heat.dm, 1, 0, GetDecayingWave, &heat.time));
  PetscCall(DMHexForestSetRobin(heat.dm, 2, tan(1), NULL, 0, NULL, NULL));
  PetscCall(DMCreateMatrix(heat.dm, &heat.stiffness));
  PetscCall(DMCreateMatrix(heat.dm, &J));
  PetscCall(DMCreateMassMatrix(heat.dm, heat.dm, &heat.mass));
  PetscCall(DMCreateGlobalVector(heat.dm, &u));
  PetscCall(DMHexForestInterpolate(heat.dm, GetDecayingWave, &heat.time, u));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetProblemType(ts, TS_LINEAR));
  PetscCall(TSSetIFunction(ts, NULL, ComputeResidual, &heat));
  PetscCall(TSSetIJacobian(ts, J, J, ComputeJacobian, &heat));
  PetscCall(TSSetTimeStep(ts, step));
  PetscCall(TSSetMaxTime(ts, 0.5));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));
  heat.time = 0.5;
  PetscCall(DMHexForestComputeL2Error(heat.dm, GetDecayingWave, &heat.time, u, error));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&J));
  PetscCall(MatDestroy(&heat.mass));
  PetscCall(MatDestroy(&heat.stiffness));
  PetscCall(DMDestroy(&heat.dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOrderInTime(const char stepper[], int order, const char space[])
{
  PetscReal coarse, fine;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type sumfachdgmixed -dm_hexforest_dim 2 -dm_refine 1 -dm_hexforest_degree 5 -dm_hexforest_hdg_space %s " SOLVER
                       " -ts_type %s -ts_adapt_type none",
                       space, stepper));
  PetscCall(StepInTime(0.125, &coarse));
  PetscCall(StepInTime(0.0625, &fine));
  PetscCall(Check(fabs(log2(coarse / fine) - order) < 0.15, "order %.2f in time", log2(coarse / fine)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step, in which the flux jumps from zero, is accepted at the least length. */
static PetscErrorCode CheckAdaptiveSteps(const char stepper[])
{
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type sumfachdgmixed -dm_hexforest_dim 2 -dm_refine 1 -dm_hexforest_degree 4 " SOLVER
                       " -ts_type %s -ts_adapt_dt_min 1e-6 -ts_rtol 1e-5 -ts_atol 1e-5",
                       stepper));
  PetscCall(StepInTime(0.01, &error));
  PetscCall(Check(error < 100 * 1e-5, "adaptive steps, each within the tolerance, leave the error %.1e", error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the forest by one in which all cells are marked for coarsening, or some for refinement, and carries the vector along. */
static PetscErrorCode AdaptAndTransfer(DM *dm, bool refine, Vec *u)
{
  DM       before = *dm;
  Vec      after;
  DMLabel  label;
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectReference((PetscObject)before));
  if (refine) PetscCall(RefineRandomly(dm, 9, 0.3));
  else {
    PetscCall(DMForestGetCellChart(*dm, &first, &end));
    PetscCall(DMLabelCreate(PETSC_COMM_SELF, "adapt", &label));
    for (PetscInt c = first; c < end; c++) PetscCall(DMLabelSetValue(label, c, DM_ADAPT_COARSEN));
    PetscCall(AdaptForest(dm, &label));
  }
  PetscCall(DMCreateGlobalVector(*dm, &after));
  PetscCall(DMForestTransferVec(before, *u, *dm, after, PETSC_TRUE, 0));
  PetscCall(VecDestroy(u));
  PetscCall(DMDestroy(&before));
  *u = after;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A solution that lies in the space comes through unharmed, also where only its traces are carried. */
static PetscErrorCode CheckTransfer(MatType type, int dim, const char space[])
{
  Manufactured problem = {.polynomial = true, .kappa = 2, .alpha = 3};
  PetscReal    refined, coarsened;
  Vec          u;
  DM           dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim %d -dm_hexforest_degree 2 -dm_hexforest_hdg_space %s " SOLVER, type, dim, space));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 2, false, 1, &dm));
  PetscCall(SetManufacturedEquation(dm, &problem));
  PetscCall(SetManufacturedWalls(dm, &problem, "DRNRDN"));
  PetscCall(SolveForVector(dm, &u, NULL));
  PetscCall(AdaptAndTransfer(&dm, true, &u));
  PetscCall(DMHexForestComputeL2Error(dm, ManufacturedSolution, &problem, u, &refined));
  PetscCall(AdaptAndTransfer(&dm, false, &u));
  PetscCall(DMHexForestComputeL2Error(dm, ManufacturedSolution, &problem, u, &coarsened));
  PetscCall(Check(refined < 1e-9 && coarsened < 1e-9, "a quadratic has the errors %.1e and %.1e after its transfers", refined, coarsened));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetOne(PETSC_UNUSED PetscInt dim, PETSC_UNUSED const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                             PETSC_UNUSED void *ctx)
{
  *value = 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode ComputeTotalHeat(DM dm, Vec u, PetscScalar *heat)
{
  Mat mass;
  Vec one, weight;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMassMatrix(dm, dm, &mass));
  PetscCall(MatCreateVecs(mass, &one, &weight));
  PetscCall(DMHexForestInterpolate(dm, GetOne, NULL, one));
  PetscCall(MatMult(mass, one, weight));
  PetscCall(VecDot(weight, u, heat));
  PetscCall(VecDestroy(&one));
  PetscCall(VecDestroy(&weight));
  PetscCall(MatDestroy(&mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTransferKeepsHeat(int dim, const char space[])
{
  PetscScalar before, refined, coarsened;
  Vec         u;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type sumfachdgmixed -dm_hexforest_dim %d -dm_hexforest_degree 2 -dm_hexforest_hdg_space %s", dim, space));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 2, true, 1, &dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(SetRandom(u, 3));
  PetscCall(ComputeTotalHeat(dm, u, &before));
  PetscCall(AdaptAndTransfer(&dm, true, &u));
  PetscCall(ComputeTotalHeat(dm, u, &refined));
  PetscCall(AdaptAndTransfer(&dm, false, &u));
  PetscCall(ComputeTotalHeat(dm, u, &coarsened));
  PetscCall(Check(fabs(refined - before) < 1e-12 && fabs(coarsened - before) < 1e-12, "transfers keep the integral of any u, to %.1e and %.1e",
                  fabs(refined - before), fabs(coarsened - before)));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With Neumann walls alone, the solution is right up to a constant, which a shift takes out of the null space. */
static PetscErrorCode CheckNullSpace(MatType type, int dim, const char space[])
{
  const PetscReal probes[2][6] = {{0.3, -0.7, -0.8, 0.4}, {0.3, -0.7, 0.2, -0.8, 0.4, 0.9}};
  Manufactured    problem      = {.polynomial = true, .kappa = 2};
  PetscScalar     got[2], wanted[2];
  PetscBool       holds = PETSC_FALSE;
  MatNullSpace    constants;
  Mat             A;
  Vec             u;
  DM              dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim %d -dm_hexforest_degree 2 -dm_hexforest_hdg_space %s " SOLVER, type, dim, space));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 2, false, 1, &dm));
  PetscCall(SetManufacturedEquation(dm, &problem));
  PetscCall(SetManufacturedWalls(dm, &problem, "N"));
  PetscCall(SolveForVector(dm, &u, NULL));
  PetscCall(DMHexForestEvaluate(dm, u, 2, probes[dim - 2], got, NULL, NULL));
  for (ptrdiff_t p = 0; p < 2; p++) PetscCall(ManufacturedSolution(dim, probes[dim - 2] + p * dim, 0, &wanted[p], &problem));
  PetscCall(Check(fabs((got[0] - got[1]) - (wanted[0] - wanted[1])) < 1e-9, "an insulated problem is solved up to a constant"));

  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatGetNullSpace(A, &constants));
  if (constants) PetscCall(MatNullSpaceTest(constants, A, &holds));
  PetscCall(Check(holds, "its matrix has a true null space"));
  if (strcmp(type, MATSUMFACHDGMIXED) == 0) {
    PetscCall(DMHexForestComputeOperator(dm, 2, A));
    PetscCall(MatGetNullSpace(A, &constants));
    PetscCall(Check(!constants, "a shift removes it"));
    PetscCall(DMHexForestComputeOperator(dm, 0, A));
    PetscCall(MatGetNullSpace(A, &constants));
    PetscCall(Check(constants != NULL, "without the shift it returns"));
  } else {
    Mat mass;

    CheckRefused("step in time with -mat_type sumfachdgmixed", DMHexForestComputeOperator(dm, 2, A));
    CheckRefused("step in time with -mat_type sumfachdgmixed", DMCreateMassMatrix(dm, dm, &mass));
  }
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(spaces); s++) {
    for (int dim = 2; dim <= 3; dim++) {
      PetscCall(CheckMassAndShift(dim, spaces[s]));
      PetscCall(CheckTransferKeepsHeat(dim, spaces[s]));
      PetscCall(CheckTransfer(MATSUMFACHDGMIXED, dim, spaces[s]));
      PetscCall(CheckNullSpace(MATSUMFACHDGMIXED, dim, spaces[s]));
      for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(traceTypes); t++) {
        PetscCall(CheckTransfer(traceTypes[t], dim, spaces[s]));
        PetscCall(CheckNullSpace(traceTypes[t], dim, spaces[s]));
      }
    }
    PetscCall(CheckOrderInTime("cn", 2, spaces[s]));
  }
  PetscCall(CheckOrderInTime("beuler", 1, "q"));
  PetscCall(CheckAdaptiveSteps("bdf"));
  PetscCall(CheckAdaptiveSteps("rosw"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
