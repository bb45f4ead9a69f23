/* Every entry of PETSc's table of PC operations, on both preconditioners, against the dense matrix of their cycle. ranks: 1 3 */
#include "support/solves.h"

#define FOREST "-dm_hexforest_dim 2 -dm_hexforest_degree 2 -dm_refine 1 "
#define PLEX   "-dm_plex_simplex 0 -petscpartitioner_type simple -dm_plex_box_faces 3,3 -petscspace_degree 2 -dm_mat_type sumfac "

/* `stock` is a PCMAT that holds `dense`, the columns that `pc` gives. `A` is assembled. */
typedef struct {
  KSP ksp;
  PC  pc, stock;
  Mat A, dense;
  Vec b, got, wanted, work;
} Fixture;

typedef PetscErrorCode CallFn(PC pc, const Fixture *fixture, Vec x);

static PetscErrorCode CallApply(PC pc, const Fixture *fixture, Vec x)
{
  return PCApply(pc, fixture->b, x);
}

static PetscErrorCode CallApplyTranspose(PC pc, const Fixture *fixture, Vec x)
{
  return PCApplyTranspose(pc, fixture->b, x);
}

/* The columns are those of the matrix of the cycle, and x is a combination of the results. */
static PetscErrorCode ApplyToColumns(PC pc, const Fixture *fixture, PetscErrorCode (*apply)(PC, Mat, Mat), Vec x)
{
  Mat result;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(fixture->dense, MAT_DO_NOT_COPY_VALUES, &result));
  PetscCall(apply(pc, fixture->dense, result));
  PetscCall(MatMult(result, fixture->b, x));
  PetscCall(MatDestroy(&result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallMatApply(PC pc, const Fixture *fixture, Vec x)
{
  return ApplyToColumns(pc, fixture, PCMatApply, x);
}

#if PETSC_VERSION_GE(3, 24, 0)
static PetscErrorCode CallMatApplyTranspose(PC pc, const Fixture *fixture, Vec x)
{
  return ApplyToColumns(pc, fixture, PCMatApplyTranspose, x);
}
#endif

static PetscErrorCode CallApplyBA(PC pc, const Fixture *fixture, Vec x)
{
  return PCApplyBAorAB(pc, PC_LEFT, fixture->b, x, fixture->work);
}

static PetscErrorCode CallApplyAB(PC pc, const Fixture *fixture, Vec x)
{
  return PCApplyBAorAB(pc, PC_RIGHT, fixture->b, x, fixture->work);
}

static PetscErrorCode CallApplyBATranspose(PC pc, const Fixture *fixture, Vec x)
{
  return PCApplyBAorABTranspose(pc, PC_LEFT, fixture->b, x, fixture->work);
}

static PetscErrorCode CallSetUp(PC pc, const Fixture *fixture, Vec x)
{
  PetscFunctionBeginUser;
  if (pc == fixture->pc) PetscCall(PCSetFromOptions(pc));
  PetscCall(PCSetUp(pc));
  PetscCall(PCSetUpOnBlocks(pc));
  PetscCall(PCApply(pc, fixture->b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallPreAndPostSolve(PC pc, const Fixture *fixture, Vec x)
{
  PetscFunctionBeginUser;
  PetscCall(PCPreSolve(pc, fixture->ksp));
  PetscCall(PCApply(pc, fixture->b, x));
  PetscCall(PCPostSolve(pc, fixture->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallReset(PC pc, const Fixture *fixture, Vec x)
{
  Mat A, P;

  PetscFunctionBeginUser;
  PetscCall(PCGetOperators(pc, &A, &P));
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(PetscObjectReference((PetscObject)P));
  PetscCall(PCReset(pc));
  PetscCall(PCSetOperators(pc, A, P));
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&P));
  PetscCall(PCApply(pc, fixture->b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As for PETSc's own types, the file holds the type, and the options give the rest. */
static PetscErrorCode CallViewLoadDestroy(PC pc, const Fixture *fixture, Vec x)
{
  char        name[PETSC_MAX_PATH_LEN];
  PetscViewer viewer;
  Mat         A, P;
  PC          loaded;

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(name, sizeof(name), "%s/test/pcops.bin", getenv("BUILD") ? getenv("BUILD") : "build"));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, name, FILE_MODE_WRITE, &viewer));
  PetscCall(PCView(pc, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, name, FILE_MODE_READ, &viewer));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &loaded));
  PetscCall(PCLoad(loaded, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(PCGetOperators(pc, &A, &P));
  PetscCall(PCSetOperators(loaded, A, P));
  PetscCall(PCApply(loaded, fixture->b, x));
  PetscCall(PCDestroy(&loaded));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CallRichardson(PC pc, const Fixture *fixture, Vec x)
{
  PCRichardsonConvergedReason reason;
  PetscInt                    steps;

  return PCApplyRichardson(pc, fixture->b, x, fixture->work, 0, 0, 1e5, 1, PETSC_TRUE, &steps, &reason);
}

static PetscErrorCode CallGetFactor(PC pc, PETSC_UNUSED const Fixture *fixture, PETSC_UNUSED Vec x)
{
  Mat factor;

  return PCFactorGetMatrix(pc, &factor);
}

static PetscErrorCode CallSymmetricLeft(PC pc, const Fixture *fixture, Vec x)
{
  return PCApplySymmetricLeft(pc, fixture->b, x);
}

static PetscErrorCode CallSymmetricRight(PC pc, const Fixture *fixture, Vec x)
{
  return PCApplySymmetricRight(pc, fixture->b, x);
}

static const struct {
  const char *entry;
  CallFn     *call;
  const char *refusal; /* or NULL */
} table[] = {
  {"apply", CallApply, NULL},
  {"applytranspose", CallApplyTranspose, NULL},
  {"matapply", CallMatApply, NULL},
#if PETSC_VERSION_GE(3, 24, 0)
  {"matapplytranspose", CallMatApplyTranspose, NULL},
#endif
  {"applyBA, left", CallApplyBA, NULL},
  {"applyBA, right", CallApplyAB, NULL},
  {"applyBAtranspose", CallApplyBATranspose, NULL},
  {"setfromoptions, setup and setuponblocks", CallSetUp, NULL},
  {"presolve and postsolve", CallPreAndPostSolve, NULL},
  {"reset", CallReset, NULL},
  {"view, load and destroy", CallViewLoadDestroy, NULL},
  {"applyrichardson", CallRichardson, "applyrichardson"},
  {"getfactoredmatrix", CallGetFactor, "factor"},
  {"applysymmetricleft", CallSymmetricLeft, "applysymmetricleft"},
  {"applysymmetricright", CallSymmetricRight, "applysymmetricright"},
};

/* The cycle must be near the inverse of the assembled matrix, or all the comparisons with it would say little. */
static PetscErrorCode CheckNearInverse(const Fixture *fixture)
{
  PetscReal distance;

  PetscFunctionBeginUser;
  PetscCall(MatMult(fixture->A, fixture->b, fixture->work));
  PetscCall(MatMult(fixture->dense, fixture->work, fixture->got));
  PetscCall(RelativeDistance(fixture->got, fixture->b, &distance));
  PetscCall(Check(distance < 0.3, "one cycle leaves %.1e of the error", distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if PETSC_VERSION_LT(3, 24, 0)
static int preSolves;

static PetscErrorCode CountPreSolve(PETSC_UNUSED PC pc, PETSC_UNUSED KSP ksp)
{
  preSolves++;
  return PETSC_SUCCESS;
}
#endif

static PetscErrorCode CheckTable(const char options[], bool scaleRows)
{
  Fixture fixture;
  Mat     A;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("%s", options));
  PetscCall(CreateSystem(&A));
  PetscCall(MatCreateVecs(A, &fixture.b, &fixture.got));
  PetscCall(MatCreateVecs(A, &fixture.wanted, &fixture.work));
  PetscCall(SetRandom(fixture.b, 1));
  PetscCall(VecCopy(fixture.b, fixture.work));
  PetscCall(VecShift(fixture.work, 10));
  if (scaleRows) PetscCall(MatDiagonalScale(A, fixture.work, NULL));
  PetscCall(MatConvert(A, MATAIJ, MAT_INITIAL_MATRIX, &fixture.A));
  PetscCall(CreateMatrixSolver(A, &fixture.ksp));
  PetscCall(KSPGetPC(fixture.ksp, &fixture.pc));
  PetscCall(PCComputeOperator(fixture.pc, MATDENSE, &fixture.dense));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &fixture.stock));
  PetscCall(PCSetType(fixture.stock, PCMAT));
  PetscCall(PCSetOperators(fixture.stock, fixture.A, fixture.dense));
  PetscCall(CheckNearInverse(&fixture));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(table); i++) {
    PetscReal distance;

    if (table[i].refusal) {
      CheckRefused(table[i].refusal, table[i].call(fixture.pc, &fixture, fixture.got));
      continue;
    }
    PetscCall(table[i].call(fixture.pc, &fixture, fixture.got));
    PetscCall(table[i].call(fixture.stock, &fixture, fixture.wanted));
    PetscCall(RelativeDistance(fixture.got, fixture.wanted, &distance));
    PetscCall(Check(distance < 1e-9, "%s: %.1e from PCMAT", table[i].entry, distance));
  }
#if PETSC_VERSION_LT(3, 24, 0)
  preSolves = 0;
  PetscCall(PCSetPreSolve(fixture.pc, CountPreSolve));
  PetscCall(KSPSolve(fixture.ksp, fixture.b, fixture.got));
  PetscCall(Check(preSolves == 1, "the function of PCSetPreSolve() is called"));
#endif
  PetscCall(PCDestroy(&fixture.stock));
  PetscCall(KSPDestroy(&fixture.ksp));
  PetscCall(MatDestroy(&fixture.dense));
  PetscCall(MatDestroy(&fixture.A));
  PetscCall(MatDestroy(&A));
  for (int i = 0; i < 4; i++) PetscCall(VecDestroy((Vec *[]){&fixture.b, &fixture.got, &fixture.wanted, &fixture.work}[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckTable(FOREST "-pc_type chebgmg -mat_type sumfacsip -chebgmg_coarse_pc_type redundant", true));
  PetscCall(CheckTable(PLEX "-pc_type chebgmg -wind 3", false));
  PetscCall(CheckTable(FOREST "-pc_type hdgpamg -mat_type sumfachdg", false));
  PetscCall(CheckTable(FOREST "-pc_type hdgpamg -mat_type sumfachdgaij", true));
  PetscFunctionReturn(PETSC_SUCCESS);
}
