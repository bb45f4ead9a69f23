/* Every option and setter of the forest and of PCCHEBGMG is honoured or refused, and shows in the views and the log. ranks: 1 3 */
#include "support/check.h"

static char text[1 << 16];

/* What a refusal leaves behind is the caller's to destroy. */
typedef struct {
  DM  dm;
  KSP ksp;
  Vec u, b;
} Solver;

static PetscErrorCode Run(Solver *solver, PetscReal *residual)
{
  PetscFunctionBeginUser;
  if (!solver->ksp) {
    PetscCall(CreateForest(PETSC_COMM_WORLD, &solver->dm));
    PetscCall(DMHexForestSetDirichlet(solver->dm, 1, 0, NULL, NULL));
    PetscCall(CreateSolver(solver->dm, &solver->ksp));
    PetscCall(DMCreateGlobalVector(solver->dm, &solver->u));
    PetscCall(VecDuplicate(solver->u, &solver->b));
    PetscCall(SetRandom(solver->b, 1));
  }
  PetscCall(KSPSetErrorIfNotConverged(solver->ksp, PETSC_TRUE));
  PetscCall(KSPSolve(solver->ksp, solver->b, solver->u));
  if (residual) PetscCall(KSPGetResidualNorm(solver->ksp, residual));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(Solver *solver)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&solver->u));
  PetscCall(VecDestroy(&solver->b));
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(DMDestroy(&solver->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SQUARE "-dm_hexforest_dim 2 -dm_hexforest_degree 4 -dm_refine 4"

/* The last residual tells any two cycles apart. */
static PetscErrorCode CheckHonoured(const char base[], const char option[], const char line[])
{
  PetscReal residual[2];
  bool      shown[2];

  PetscFunctionBeginUser;
  for (int with = 0; with < 2; with++) {
    Solver solver = {0};

    PetscCall(UseOptions(SQUARE " %s %s", base, with ? option : ""));
    PetscCall(Run(&solver, &residual[with]));
    PetscCall(CaptureView((PetscObject)solver.ksp, sizeof(text), text));
    shown[with] = strstr(text, line);
    PetscCall(Destroy(&solver));
  }
  PetscCall(Check(residual[0] != residual[1] && !shown[0] && shown[1], "changes the solve, and its view to \"%s\"", line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a solve, the setters give the cycle that the options of the published recipe give. */
static PetscErrorCode CheckSetters(void)
{
  Solver    solver = {0};
  PetscReal residual[3];
  PC        pc;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("@paper-cg " SQUARE " -pc_chebgmg_precision double"));
  PetscCall(Run(&solver, &residual[0]));
  PetscCall(Destroy(&solver));
  PetscCall(UseOptions(SQUARE));
  PetscCall(Run(&solver, &residual[1]));
  PetscCall(KSPGetPC(solver.ksp, &pc));
  PetscCall(PCChebGMGSetPrecision(pc, PC_CHEBGMG_DOUBLE));
  PetscCall(PCChebGMGSetCoarsening(pc, PC_CHEBGMG_MESH_ONLY));
  PetscCall(PCChebGMGSetSmoother(pc, PC_CHEBGMG_FIRST_KIND, 6));
  PetscCall(PCChebGMGSetEigenvalues(pc, 15, 0.06, 1.2));
  PetscCall(PCChebGMGSetCoarse(pc, PC_CHEBGMG_COARSE_CHEBYSHEV, 0));
  PetscCall(Run(&solver, &residual[2]));
  PetscCall(Check(fabs(residual[2] / residual[0] - 1) < 1e-4 && fabs(residual[1] / residual[0] - 1) > 1e-2, "the setters match the options"));
  CheckRefused("is no PCChebGMGPrecision", PCChebGMGSetPrecision(pc, (PCChebGMGPrecision)7));
  CheckRefused("is no PCChebGMGCoarsening", PCChebGMGSetCoarsening(pc, (PCChebGMGCoarsening)7));
  CheckRefused("is no PCChebGMGSmootherKind", PCChebGMGSetSmoother(pc, (PCChebGMGSmootherKind)3, 1));
  CheckRefused("is no PCChebGMGCoarseType", PCChebGMGSetCoarse(pc, (PCChebGMGCoarseType)3, 1));
  CheckRefused("at least 1", PCChebGMGSetSmoother(pc, PC_CHEBGMG_FIRST_KIND, 0));
  CheckRefused("at least 1", PCChebGMGSetEigenvalues(pc, 0, 0.1, 1.1));
  CheckRefused("must hold the largest", PCChebGMGSetEigenvalues(pc, 5, 0.1, 0.9));
  CheckRefused("must hold the largest", PCChebGMGSetEigenvalues(pc, 5, NAN, 1.1));
  CheckRefused("is negative", PCChebGMGSetCoarse(pc, PC_CHEBGMG_COARSE_AMG, -1));
  PetscCall(Run(&solver, &residual[1]));
  PetscCall(Check(fabs(residual[1] / residual[2] - 1) < 1e-4, "a refused setting changes nothing"));
  PetscCall(Destroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOptionRefused(const char options[], const char words[])
{
  Solver solver = {0};

  PetscFunctionBeginUser;
  PetscCall(UseOptions("%s", options));
  CheckRefused(words, Run(&solver, NULL));
  PetscCall(Destroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEvent(const char name[], PetscEventPerfInfo *info)
{
  PetscLogEvent event;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventGetId(name, &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, info));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &info->flops, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A Cartesian cell of degree 4 in 2D takes 4 sweeps over 5 lines, each between the even-odd count and that of a full 5 x 5 matrix. */
static PetscErrorCode CheckLog(void)
{
  const char *const  names[] = {"SumFacPCSetUp", "SumFacSmooth", "SumFacResidual", "SumFacTransfer", "SumFacProduct"};
  Solver             solver  = {0};
  PetscEventPerfInfo info;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE));
  PetscCall(PetscLogDefaultBegin());
  PetscCall(Run(&solver, NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(names); i++) {
    PetscCall(ReadEvent(names[i], &info));
    PetscCall(Check(info.count > 0 && info.flops > 0, "%s is logged: %d times, %.0f flops", names[i], info.count, info.flops));
  }
  info.flops /= info.count * 256.0 * 4 * 5;
  PetscCall(Check(info.flops > 25 && info.flops < 60, "a product logs %.1f flops for each line of a sweep", info.flops));
  PetscCall(Destroy(&solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *const honoured[][3] = {
  {"", "-pc_chebgmg_precision double", "precision: double"},
  {"-ksp_type gmres -ksp_rtol 1e-5", "-pc_chebgmg_precision single", "precision: single"},
  {"-pc_chebgmg_coarsening degree_first", "-pc_chebgmg_coarsening mesh_first", "coarsening: mesh_first"},
  {"", "-pc_chebgmg_coarsening mesh_only", "coarsening: mesh_only"},
  {"", "-pc_chebgmg_coarsening degree_only", "degree 1, 272 unknowns, assembled"},
  {"", "-pc_chebgmg_coarsening low_order", "low-order refined, degree 1, 4160 unknowns"},
  {"-pc_chebgmg_smoother_kind first", "-pc_chebgmg_smoother_kind fourth", "fourth kind"},
  {"", "-pc_chebgmg_smoother_steps 7", "7 steps over the diagonal"},
  {"", "-pc_chebgmg_eig_steps 23", "eigenvalues: 23 steps"},
  {"", "-pc_chebgmg_eig_range 0.21,1.3", "range [0.21, 1.3]"},
  {"", "-pc_chebgmg_coarse_type chebyshev", "coarse type: chebyshev"},
  {"-pc_chebgmg_coarse_size 0", "-pc_chebgmg_coarse_size 300", "coarse size: 300"},
  {"", "-chebgmg_coarse_pc_type redundant", "type: redundant"},
  {"-mat_type sumfacsip", "-dm_hexforest_sip_penalty 2.5", "penalty factor 2.5"},
  {"-mat_type sumfacsip", "-dm_hexforest_sip_penalty 0.8", "penalty factor 0.8"},
  {"", "-dm_mat_type sumfacsip", "level 0: interior penalty"},
  {"", "-dm_hexforest_degree 6", "level 0: continuous, degree 6"},
  {"", "-dm_hexforest_box_faces 2,1", "8320 unknowns"},
  {"", "-dm_hexforest_box_periodic 0,1", "4096 unknowns"},
  {"-dm_refine 1", "-dm_hexforest_dim 3", "648 unknowns"},
};

static const char *const refused[][2] = {
  {"-dm_hexforest_degree 0", "degree from 1 to 8"},
  {"-dm_hexforest_degree 9", "degree from 1 to 8"},
  {"-dm_hexforest_dim 1", "choose 2 or 3"},
  {"-dm_hexforest_box_faces 2,2", "one value for each"},
  {"-dm_hexforest_box_faces 2,0,2", "at least 1"},
  {"-dm_hexforest_box_upper 1,1,-1", "above its lower"},
  {"-dm_hexforest_shape shell -dm_hexforest_box_faces 2,2,2", "does not apply"},
  {"-dm_refine -1", "is negative"},
  {"-dm_refine 12", "unknowns"},
  {"-dm_refine 40", "unknowns"},
  {"-mat_type nest", "no matrix of type"},
  {"-sumfac_isa neon", "Unknown instruction set"},
  {"-mat_type aij", "cannot coarsen a matrix of type"},
  {"-mat_type sumfacsipaij", "cannot coarsen a matrix of type"},
  {"-pc_chebgmg_smoother_steps 0", "at least 1"},
  {"-pc_chebgmg_eig_range 0.1", "two numbers"},
  {"-pc_chebgmg_coarsening low_order -pc_chebgmg_coarse_type chebyshev", "low_order needs"},
  {"-mat_type sumfacsip -dm_hexforest_sip_penalty 0", "not positive definite"},
  {"-dm_hexforest_shape torus", "torus"},
  {"-pc_chebgmg_precision half", "half"},
  {"-mat_type sumfacsip -dm_hexforest_sip_penalty 0.01 " SQUARE, "not positive definite"},
  {"-mat_type sumfacsip -dm_hexforest_sip_penalty 0.1 -dm_refine 2", "not positive definite"},
  {"-mat_type sumfacsipaij -pc_type jacobi -dm_hexforest_sip_penalty 0.1 " SQUARE, "not positive definite"},
};

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(honoured); i++) PetscCall(CheckHonoured(honoured[i][0], honoured[i][1], honoured[i][2]));
  PetscCall(CheckSetters());
  PetscCall(CheckLog());
  if (SkipsLeakyErrors()) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(refused); i++) PetscCall(CheckOptionRefused(refused[i][0], refused[i][1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
