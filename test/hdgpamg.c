/* PCHDGPAMG: iterations, symmetry, its settings, and what it and HDG refuse. ranks: 1 3 */
#include "support/meshes.h"

#define TRACE "-mat_type sumfachdg -pc_type hdgpamg"

static PetscErrorCode CheckIterations(Problem problem, PetscInt most)
{
  Outcome outcome;

  PetscFunctionBeginUser;
  PetscCall(SolveProblem(PETSC_COMM_WORLD, problem, &outcome));
  PetscCall(
    Check(outcome.iterations <= most, "%s: %" PetscInt_FMT " iterations, at most %" PetscInt_FMT, problemNames[problem], outcome.iterations, most));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPublishedIterations(void)
{
  const PetscInt hdg[] = {16, 15, 17, 17, 20, 20, 21, 21}, condensed[] = {11, 21, 22, 25, 26, 27, 26, 27};

  PetscFunctionBeginUser;
  for (int degree = 1; degree <= 8; degree++) {
    const char *const small = degree <= 2 ? "-dm_refine 3" : degree <= 4 ? "-dm_refine 2" : "-dm_refine 3 -dm_hexforest_dim 2";

    PetscCall(UseOptions(TRACE " -dm_hexforest_degree %d -dm_refine %d", degree, degree == 1 ? 4 : 2));
    PetscCall(CheckIterations(PROBLEM_CUBE, hdg[degree - 1]));
    PetscCall(UseOptions("@paper-hdg -dm_hexforest_degree %d %s", degree, small));
    PetscCall(CheckIterations(PROBLEM_CUBE, hdg[degree - 1]));
    PetscCall(UseOptions("@paper-condensed -dm_hexforest_degree %d %s", degree, small));
    PetscCall(CheckIterations(PROBLEM_CUBE, condensed[degree - 1]));
  }
  PetscCall(UseOptions(TRACE " -dm_hexforest_degree 2 -dm_refine 2"));
  PetscCall(CheckIterations(PROBLEM_SHELL, 50));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Striped(PETSC_UNUSED PetscInt dim, PETSC_UNUSED const PetscReal x[], PetscInt label, PetscScalar *value, void *high)
{
  *value = label == 1 ? 1 : *(double *)high;
  return PETSC_SUCCESS;
}

/* The cycle on two random vectors; `asymmetry` compares the two ways to pair them. */
static PetscErrorCode Cycle(double high, double scale, Vec *result, double *asymmetry)
{
  PetscScalar pair[2];
  Vec         b[2], other;
  KSP         ksp;
  PC          pc;
  Mat         A;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 3, true, 1, &dm));
  PetscCall(DMHexForestSetDiffusion(dm, 0, Striped, &high));
  PetscCall(DMHexForestSetDirichlet(dm, 2, 0, NULL, NULL));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatScale(A, scale));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MatCreateVecs(A, result, &other));
  PetscCall(MatCreateVecs(A, &b[0], &b[1]));
  for (int i = 0; i < 2; i++) PetscCall(SetRandom(b[i], i));
  PetscCall(PCApply(pc, b[0], *result));
  PetscCall(PCApply(pc, b[1], other));
  PetscCall(VecDot(*result, b[1], &pair[0]));
  PetscCall(VecDot(other, b[0], &pair[1]));
  PetscCall(VecScale(*result, scale));
  *asymmetry = fabs(pair[0] / pair[1] - 1);
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&b[i]));
  PetscCall(VecDestroy(&other));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The assembled cycle takes its blocks from the entries, and its Galerkin matrices from MatPtAP(). */
static PetscErrorCode CheckCycles(const char space[], double high)
{
  const struct {
    const char *options;
    double      scale, least, most; /* the distance from the assembled cycle */
  } cases[] = {
    {"-pc_hdgpamg_precision double", 1, 0, 1e-8},
    {"-pc_hdgpamg_precision double", -3e20, 0, 1e-8},
    {"-mat_type sumfachdgaij", -3e-20, 0, 1e-8},
    {"-pc_hdgpamg_precision single", 1, 1e-10, 1e-3},
    {"-pc_hdgpamg_smoother_steps 1", 1, 1e-3, 1},
    {"-pc_hdgpamg_eig_steps 1", 1, 1e-3, INFINITY},
    {"-pc_hdgpamg_eig_range 0.5,3", 1, 1e-3, 1},
    {"-hdgpamg_coarse_pc_type jacobi", 1, 1e-3, 1},
    {"-mat_type sumfachdgaij -pc_hdgpamg_smoother ilu", 1, 1e-3, 1},
  };
  PetscReal distance, asymmetry;
  Vec       wanted, got;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type sumfachdgaij -pc_type hdgpamg %s", space));
  PetscCall(Cycle(high, 1, &wanted, &asymmetry));
  PetscCall(Check(asymmetry < 1e-8, "the cycle is symmetric, but for %.1e", asymmetry));
  for (size_t i = 0; i < (high == 1 ? PETSC_STATIC_ARRAY_LENGTH(cases) : 3); i++) {
    PetscCall(UseOptions(TRACE " %s %s", space, cases[i].options));
    PetscCall(Cycle(high, cases[i].scale, &got, &asymmetry));
    PetscCall(RelativeDistance(got, wanted, &distance));
    PetscCall(Check(distance >= cases[i].least && distance < cases[i].most, "scaled by %g: %.1e from the assembled cycle", cases[i].scale, distance));
    PetscCall(VecDestroy(&got));
  }
  PetscCall(VecDestroy(&wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMatrixRefused(MatType type, PCHDGPAMGSmoother smoother, double shift, const char words[])
{
  Mat A;
  PC  pc;
  DM  dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim 2 -dm_refine 1", type));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  if (shift != 0) PetscCall(MatShift(A, shift));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCHDGPAMG));
  PetscCall(PCHDGPAMGSetSmoother(pc, smoother, PETSC_DECIDE));
  PetscCall(PCSetOperators(pc, A, A));
  CheckRefused(words, PCSetUp(pc));
  PetscCall(PCDestroy(&pc));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefusals(void)
{
  PetscReal error;
  Mat       A;
  Vec       x;
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(CheckMatrixRefused(MATSUMFAC, PC_HDGPAMG_CHEBYSHEV, 0, "-pc_type chebgmg"));
  PetscCall(CheckMatrixRefused(MATSUMFACSIP, PC_HDGPAMG_CHEBYSHEV, 0, "-pc_type chebgmg"));
  PetscCall(CheckMatrixRefused(MATAIJ, PC_HDGPAMG_CHEBYSHEV, 0, "-pc_type hypre or gamg"));
  PetscCall(CheckMatrixRefused(MATSUMFACHDG, PC_HDGPAMG_ILU, 0, "ILU needs entries"));
  PetscCall(CheckMatrixRefused(MATSUMFACHDG, PC_HDGPAMG_CHEBYSHEV, 1, "use -mat_type sumfachdgaij"));
  PetscCall(UseOptions("-mat_type sumfachdgmixed -dm_hexforest_dim 2 -dm_refine 1"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateGlobalVector(dm, &x));
  PetscCall(DMCreateMatrix(dm, &A));
  CheckRefused("positive and finite", DMHexForestSetHDGTau(dm, 0, PETSC_DEFAULT));
  CheckRefused("positive and finite", DMHexForestSetHDGTau(dm, 1, NAN));
  CheckRefused("changes the unknowns", DMHexForestSetHDGSpace(dm, DM_HEXFOREST_HDG_P));
  CheckRefused("no DMHexForestHDGField", DMHexForestComputeHDGError(dm, (DMHexForestHDGField)7, NULL, NULL, x, &error));
  CheckRefused("nor a diagonal", MatGetDiagonal(A, x));
  PetscCall(DMSetMatType(dm, MATSUMFACSIP));
  CheckRefused("has no flux", DMHexForestComputeHDGError(dm, DM_HEXFOREST_HDG_FLUX, NULL, NULL, x, &error));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckPublishedIterations());
  PetscCall(CheckCycles("-dm_hexforest_dim 2 -dm_hexforest_degree 5", 1));
  PetscCall(CheckCycles("-dm_hexforest_degree 2", 1e3));
  PetscCall(CheckCycles("-dm_hexforest_degree 2 -dm_hexforest_hdg_space p", 1e3));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_ON)); /* bad input gets its message under -fp_trap too */
  PetscCall(CheckRefusals());
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}
