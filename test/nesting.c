/* A reported convergence is true, wherever the preconditioners stand and whatever happens to their matrix. ranks: 1 3 */
#include "support/methods.h"
#include "support/solves.h"
#include "sys/ksplist.h"

#define SQUARE "-dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_refine 2 "
#define PLEX   "-dm_plex_simplex 0 -petscpartitioner_type simple -dm_plex_box_faces 8,8 -petscspace_degree 2 -dm_mat_type sumfac "

/* Each ends in the option that names the innermost PC. */
static const char *const nestings[] = {
  "-pc_type",
  "-ksp_pc_side right -pc_type",
  "-ksp_type bcgs -pc_type",
  "-ksp_type pipecg -pc_type",
  "-pc_type composite -pc_composite_type multiplicative -pc_composite_pcs",
  "-pc_type ksp -ksp_ksp_type preonly -ksp_pc_type",
  "-pc_type ksp -ksp_ksp_type richardson -ksp_ksp_max_it 2 -ksp_ksp_norm_type none -ksp_pc_type",
  "-pc_type mg -pc_mg_levels 1 -mg_levels_ksp_type chebyshev -mg_levels_ksp_max_it 2 -mg_levels_ksp_norm_type none -mg_levels_pc_type",
};

/* PETSc's own solvers need the entries of the blocks. */
static const char *const stockSplits[] = {
  "",
  "-fieldsplit_0_pc_type gamg -fieldsplit_1_pc_type asm",
  "-fieldsplit_0_pc_type redundant -fieldsplit_1_pc_type sor",
  "-ksp_type fgmres -pc_fieldsplit_type schur -pc_fieldsplit_schur_precondition selfp",
  "-ksp_type fgmres -pc_fieldsplit_type schur -pc_fieldsplit_schur_precondition full -fieldsplit_0_pc_type redundant -fieldsplit_1_pc_type jacobi",
#if PetscDefined(HAVE_HYPRE)
  "-fieldsplit_0_pc_type hypre -fieldsplit_1_pc_type hypre",
#endif
};

static PetscErrorCode CheckSolver(bool transposeToo, PetscInt iterations, const char what[])
{
  Mat A;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(CreateSystem(&A));
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(CheckTrueResidual(ksp, false, iterations, what));
  if (transposeToo) PetscCall(CheckTrueResidual(ksp, true, iterations, what));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPrecision(PC pc, const char precision[], const char what[])
{
  char text[16384], line[64];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(line, sizeof(line), "precision: %s", precision));
  PetscCall(CaptureView((PetscObject)pc, sizeof(text), text));
  PetscCall(Check(strstr(text, line) != NULL, "%s: %s", what, line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyInner(PC shell, Vec b, Vec x)
{
  PC inner;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(shell, &inner));
  PetscCall(PCApply(inner, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One PC serves conjugate gradients, then the PCSHELL of another solver, and then other methods. */
static PetscErrorCode CheckChangeOfCaller(void)
{
  Mat A;
  KSP ksp, outer;
  PC  pc, shell;

  PetscFunctionBeginUser;
  PetscCall(CreateSystem(&A));
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(CheckTrueResidual(ksp, false, 20, "conjugate gradients"));
  PetscCall(CheckPrecision(pc, "single", "conjugate gradients"));
  PetscCall(CreateMatrixSolver(A, &outer));
  PetscCall(KSPGetPC(outer, &shell));
  PetscCall(PCSetType(shell, PCSHELL));
  PetscCall(PCShellSetContext(shell, pc));
  PetscCall(PCShellSetApply(shell, ApplyInner));
  PetscCall(CheckTrueResidual(outer, false, 20, "GMRES around a shell"));
  PetscCall(CheckTrueResidual(ksp, false, 20, "conjugate gradients again"));
  PetscCall(MatScale(A, -2));
  PetscCall(CheckTrueResidual(ksp, false, 20, "a scaled matrix"));
  PetscCall(CheckPrecision(pc, "single", "conjugate gradients on a new matrix"));
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(CheckTrueResidual(ksp, true, 20, "a change to GMRES"));
  PetscCall(PCChebGMGSetPrecision(pc, PC_CHEBGMG_SINGLE));
  PetscCall(PCHDGPAMGSetPrecision(pc, PC_CHEBGMG_SINGLE));
  for (int i = 0; i < 3; i++) CheckRefused("without reaching it", PCPreSolve(pc, ksp)); /* PETSc counts unfinished solves up to two */
  PetscCall(KSPDestroy(&outer));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What is no linear map stands inside another PC: GMRES around that is refused, and FGMRES reaches its tolerance. */
static PetscErrorCode CheckNestedNonlinear(const char options[])
{
  SumFacKSPLink first;
  bool          seesSolvers;
  Mat           A;
  KSP           ksp;
  Vec           b, x;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE "-ksp_type fgmres %s", options));
  PetscCall(CheckSolver(false, 20, "nested, and no linear map"));
  PetscCall(SumFacGetKSPList(&first, &seesSolvers));
  if (!seesSolvers) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "SKIPPED this PETSc does not show a PC the solvers around it\n"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (SkipsLeakyErrors()) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(UseOptions(SQUARE "-ksp_type gmres %s", options));
  PetscCall(CreateSystem(&A));
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(SetRandom(b, 1));
  CheckRefused("without reaching it", KSPSolve(ksp, b, x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Several right-hand sides, before and after a change of the matrix. */
static PetscErrorCode CheckMatSolve(void)
{
  PetscReal residual, size;
  PetscInt  rows;
  Mat       A, B, X, R;
  KSP       ksp;

  PetscFunctionBeginUser;
  PetscCall(CreateSystem(&A));
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, 2, NULL, &B));
  PetscCall(MatSetRandom(B, NULL));
  PetscCall(MatDuplicate(B, MAT_DO_NOT_COPY_VALUES, &X));
  PetscCall(MatNorm(B, NORM_FROBENIUS, &size));
  for (int round = 0; round < 2; round++) {
    PetscCall(KSPMatSolve(ksp, B, X));
    PetscCall(MatMatMult(A, X, MAT_INITIAL_MATRIX, PETSC_DEFAULT, &R));
    PetscCall(MatAXPY(R, -1, B, SAME_NONZERO_PATTERN));
    PetscCall(MatNorm(R, NORM_FROBENIUS, &residual));
    PetscCall(Check(residual < 1e-9 * size, "several right-hand sides: true residual %.1e", residual / size));
    PetscCall(MatDestroy(&R));
    PetscCall(MatScale(A, 1e3));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&X));
  PetscCall(MatDestroy(&B));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks of a split are submatrices. */
static PetscErrorCode CheckFieldSplit(const char options[], PetscInt iterations)
{
  PetscInt first, end;
  Mat      A;
  KSP      ksp;
  PC       pc;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE "-pc_type fieldsplit %s", options));
  PetscCall(CreateSystem(&A));
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (int split = 0; split < 2; split++) {
    const PetscInt few = (end - first) / 8;
    IS             rows;

    PetscCall(ISCreateStride(PETSC_COMM_WORLD, split ? end - first - few : few, first + split * few, 1, &rows));
    PetscCall(PCFieldSplitSetIS(pc, NULL, rows));
    PetscCall(ISDestroy(&rows));
  }
  PetscCall(CheckTrueResidual(ksp, false, iterations, "a field split"));
  PetscCall(MatShift(A, 1));
  PetscCall(CheckTrueResidual(ksp, false, iterations, "a field split of a shifted matrix"));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The null space comes after the set-up, and outlasts a shift that is taken back. The coarse solver is a factorization, which needs it. */
static PetscErrorCode CheckLateNullSpace(void)
{
  MatNullSpace constants;
  Mat          A;
  KSP          ksp;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(PLEX "-wind 0 -insulated -pc_type chebgmg -chebgmg_coarse_pc_type redundant"));
  PetscCall(CreateSystem(&A));
  PetscCall(CreateMatrixSolver(A, &ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, NULL, &constants));
  PetscCall(MatSetNullSpace(A, constants));
  PetscCall(CheckTrueResidual(ksp, false, 15, "a null space after the set-up"));
  PetscCall(MatSetNullSpace(A, NULL));
  PetscCall(MatSetTransposeNullSpace(A, NULL));
  PetscCall(MatShift(A, 1));
  PetscCall(CheckTrueResidual(ksp, false, 15, "a shift"));
  PetscCall(MatShift(A, -1));
  PetscCall(MatSetNullSpace(A, constants));
  PetscCall(CheckTrueResidual(ksp, false, 15, "a shift that is taken back"));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A reset solver meets a matrix whose coarsest level has outgrown the factorization of the first. */
static PetscErrorCode CheckGrowth(void)
{
  PetscBool direct[2];
  Mat       A;
  KSP       ksp, coarse;
  PC        pc;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(UseOptions(PLEX "-wind 10 -pc_type chebgmg -dm_plex_box_faces %s", i ? "24,24" : "4,4"));
    PetscCall(CreateSystem(&A));
    if (i == 0) {
      PetscCall(CreateMatrixSolver(A, &ksp));
      PetscCall(KSPGetPC(ksp, &pc));
      PetscCall(PCChebGMGGetCoarseKSP(pc, &coarse));
    }
    PetscCall(KSPReset(ksp));
    PetscCall(KSPSetOperators(ksp, A, A));
    PetscCall(CheckTrueResidual(ksp, false, 20, "advection"));
    PetscCall(CheckTrueResidual(ksp, true, 20, "advection"));
    PetscCall(KSPGetPC(coarse, &pc));
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, PCREDUNDANT, &direct[i]));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(Check(direct[0] && !direct[1], "only the small coarse matrix is factored"));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A single cell leaves ranks empty, and five leave SIMD lanes empty. A trap ends the program. */
static PetscErrorCode CheckTraps(const char isa[], bool everyCoarsening)
{
  const char *const meshes[]   = {"-dm_hexforest_dim 2 -dm_refine 0", "-dm_hexforest_dim 2 -dm_hexforest_box_faces 5,1 -dm_refine 1 -insulated",
                                  "-dm_hexforest_shape shell -dm_refine 0"};
  const char *const variants[] = {"coarsening mesh_first", "coarsening mesh_only",  "coarsening degree_only",
                                  "coarsening low_order",  "coarse_type chebyshev", "smoother_kind fourth"};

  PetscFunctionBeginUser;
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_ON));
  for (const Method *method = methods; method->type && HasOwnSolver(method); method++)
    for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(meshes); m++) {
      const size_t count = everyCoarsening && strstr(method->solver, "chebgmg") ? PETSC_STATIC_ARRAY_LENGTH(variants) : 0;

      for (size_t v = 0; v <= count; v++) {
        PetscCall(UseOptions("-sumfac_isa %s -ksp_type cg -mat_type %s %s %s -dm_hexforest_degree 2 -pc_chebgmg_coarse_size 0 -pc_chebgmg_%s", isa,
                             method->type, method->solver, meshes[m], v < count ? variants[v] : "coarsening auto"));
        PetscCall(CheckSolver(false, 60, "with traps"));
      }
    }
  PetscCall(UseOptions(
    "-sumfac_isa %s -mat_type sumfachdgaij -pc_type hdgpamg -pc_hdgpamg_smoother ilu -dm_hexforest_dim 2 -dm_hexforest_box_faces 2,1 -dm_refine 0",
    isa));
  PetscCall(CheckSolver(true, 60, "with traps"));
  PetscCall(UseOptions("-sumfac_isa %s " PLEX "-wind 1 -pc_type chebgmg -dm_plex_box_faces 2,1", isa));
  PetscCall(CheckSolver(true, 60, "with traps"));
  PetscCall(PetscFPTrapPop());
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const char *const pairs[][2] = {{MATSUMFAC, PCCHEBGMG}, {MATSUMFACHDG, PCHDGPAMG}};

  PetscFunctionBeginUser;
  for (int p = 0; p < 2; p++) {
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(nestings); i++) {
      PetscCall(UseOptions(SQUARE "-mat_type %s %s %s", pairs[p][0], nestings[i], pairs[p][1]));
      PetscCall(CheckSolver(false, 20, "nested"));
    }
    PetscCall(UseOptions(SQUARE "-mat_type %s -pc_type %s", pairs[p][0], pairs[p][1]));
    PetscCall(CheckChangeOfCaller());
    PetscCall(CheckMatSolve());
  }
  PetscCall(UseOptions(SQUARE "-mat_type sumfachdgmixed -pc_type hdgpamg -hdgpamg_trace_ksp_type gmres -ksp_type preonly"));
  PetscCall(CheckSolver(true, 1, "GMRES on the trace of the mixed form"));
  PetscCall(CheckGrowth());
  PetscCall(UseOptions(PLEX "-wind 10 -pc_type chebgmg -ksp_type bicg"));
  PetscCall(CheckSolver(false, 20, "advection"));
  PetscCall(CheckFieldSplit("-fieldsplit_0_pc_type chebgmg -fieldsplit_1_pc_type chebgmg", 30));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stockSplits); i++) PetscCall(CheckFieldSplit(stockSplits[i], 60));
  PetscCall(CheckLateNullSpace());
  for (const char *const *isa = AvailableISAs(); *isa; isa++) PetscCall(CheckTraps(*isa, isa == AvailableISAs()));
  PetscCall(CheckNestedNonlinear("-pc_type composite -pc_composite_pcs chebgmg -sub_0_pc_chebgmg_precision single"));
  PetscCall(CheckNestedNonlinear("-mat_type sumfachdg -pc_type composite -pc_composite_pcs hdgpamg -sub_0_pc_hdgpamg_precision single"));
  PetscCall(CheckNestedNonlinear("-pc_type ksp -ksp_ksp_type preonly -ksp_pc_type chebgmg -ksp_pc_chebgmg_full"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
