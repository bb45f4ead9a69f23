/* The user's operators and callbacks win over those of the forest, and move to the forests that are made from it. ranks: 1 3 */
#include "support/meshes.h"
#include <petscsnes.h>
#include <petsc/private/dmimpl.h>

#define SQUARE       "-dm_hexforest_dim 2 -dm_refine 2 -ksp_type cg -ksp_rtol 1e-12 -pc_type jacobi"
#define PCMG_OPTIONS "-pc_type mg -pc_mg_levels 3 -mg_levels_pc_type jacobi -mg_coarse_ksp_type cg -mg_coarse_pc_type jacobi -ksp_type fgmres"

/* -div grad u + u = 1 on an insulated square. With a reaction c in all, the solution is 1 / c. */
typedef struct {
  DM  dm;
  KSP ksp;
  Vec b, u;
} Model;

static PetscErrorCode CreateVectors(Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&model->b));
  PetscCall(VecDestroy(&model->u));
  PetscCall(DMCreateGlobalVector(model->dm, &model->u));
  PetscCall(VecDuplicate(model->u, &model->b));
  PetscCall(DMHexForestComputeLoad(model->dm, model->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP does not have the DM yet. */
static PetscErrorCode CreateModel(Model *model)
{
  PetscFunctionBeginUser;
  *model = (Model){0};
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &model->ksp));
  PetscCall(KSPSetFromOptions(model->ksp));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &model->dm));
  PetscCall(DMHexForestSetReaction(model->dm, 1, NULL, NULL));
  PetscCall(DMHexForestSetSource(model->dm, 1, NULL, NULL));
  PetscCall(CreateVectors(model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyModel(Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(KSPDestroy(&model->ksp));
  PetscCall(VecDestroy(&model->b));
  PetscCall(VecDestroy(&model->u));
  PetscCall(DMDestroy(&model->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConstant(Vec u, double wanted, const char what[])
{
  PetscReal lowest, highest;

  PetscFunctionBeginUser;
  PetscCall(VecMin(u, NULL, &lowest));
  PetscCall(VecMax(u, NULL, &highest));
  PetscCall(Check(fabs(lowest - wanted) < 1e-8 && fabs(highest - wanted) < 1e-8, "%s: %g to %g for %g", what, lowest, highest, wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolve(Model *model, double wanted, const char what[])
{
  PetscFunctionBeginUser;
  PetscCall(KSPSolve(model->ksp, model->b, model->u));
  PetscCall(CheckConstant(model->u, wanted, what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckGivenOperator(MatType type, bool foreign)
{
  Model model;
  Mat   A, given;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE " -mat_type %s", type));
  PetscCall(CreateModel(&model));
  PetscCall(DMCreateMatrix(model.dm, &A));
  PetscCall(DMHexForestComputeOperator(model.dm, 1, A));
  if (foreign) PetscCall(MatCreateTranspose(A, &given));
  PetscCall(KSPSetDM(model.ksp, model.dm));
  PetscCall(KSPSetOperators(model.ksp, foreign ? given : A, A));
  if (foreign) PetscCall(MatDestroy(&given));
  PetscCall(MatDestroy(&A));
  PetscCall(CheckSolve(&model, 0.5, foreign ? "an operator of another type, beside KSPSetDM()" : "the user's operator, beside KSPSetDM()"));
  PetscCall(DMHexForestSetReaction(model.dm, 7, NULL, NULL));
  PetscCall(CheckSolve(&model, 0.5, "it keeps its coefficients"));
  PetscCall(KSPReset(model.ksp));
  PetscCall(CheckSolve(&model, 1.0 / 7, "after KSPReset() the forest's is back"));
  PetscCall(DestroyModel(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMatricesStay(MatType type)
{
  Model model;
  Mat   A, M;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE " -mat_type %s", type));
  PetscCall(CreateModel(&model));
  PetscCall(DMCreateMassMatrix(model.dm, model.dm, &M));
  PetscCall(KSPSetDM(model.ksp, model.dm));
  PetscCall(CheckSolve(&model, 1, "the forest's operator"));
  PetscCall(DMHexForestSetReaction(model.dm, 2, NULL, NULL));
  PetscCall(KSPSetType(model.ksp, KSPBCGS));
  PetscCall(CheckSolve(&model, 0.5, "a new coefficient and a new method"));
  PetscCall(KSPGetOperators(model.ksp, &A, NULL));
  PetscCall(MatAXPY(A, 2, M, SUBSET_NONZERO_PATTERN));
  PetscCall(DMHexForestSetReaction(model.dm, 3, NULL, NULL));
  PetscCall(CheckSolve(&model, 0.25, "the KSP's matrix is the user's once they have changed it"));
  PetscCall(KSPSetOperators(model.ksp, M, M));
  PetscCall(CheckSolve(&model, 1, "the mass matrix"));
  PetscCall(DMHexForestSetReaction(model.dm, 4, NULL, NULL));
  PetscCall(CheckSolve(&model, 1, "and after a new coefficient"));
  PetscCall(MatDestroy(&M));
  PetscCall(DestroyModel(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DoNothing(PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x, PETSC_UNUSED void *ctx)
{
  return PETSC_SUCCESS;
}

/* KSPPREONLY solves a block without KSPSolve(). */
static PetscErrorCode CheckEveryWayToSolve(void)
{
  PetscInt rows;
  Model    model;
  Mat      block[2];
  Vec      column;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE " -mat_type aij -ksp_type preonly -pc_type redundant"));
  PetscCall(CreateModel(&model));
  PetscCall(KSPSetDM(model.ksp, model.dm));
  PetscCall(KSPSetPreSolve(model.ksp, DoNothing, NULL));
  PetscCall(CheckSolve(&model, 1, "a direct solver"));
  PetscCall(DMHexForestSetReaction(model.dm, 2, NULL, NULL));
  PetscCall(KSPSolveTranspose(model.ksp, model.b, model.u));
  PetscCall(CheckConstant(model.u, 0.5, "a new coefficient in KSPSolveTranspose(), with a pre-solve of the user's"));
  PetscCall(DMHexForestSetReaction(model.dm, 4, NULL, NULL));
  PetscCall(VecGetLocalSize(model.b, &rows));
  for (int i = 0; i < 2; i++) {
    PetscCall(MatCreateDense(PETSC_COMM_WORLD, rows, PETSC_DECIDE, PETSC_DETERMINE, 1, NULL, &block[i]));
    PetscCall(MatDenseGetColumnVecWrite(block[i], 0, &column));
    PetscCall(VecCopy(model.b, column));
    PetscCall(MatDenseRestoreColumnVecWrite(block[i], 0, &column));
    PetscCall(MatAssemblyBegin(block[i], MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(block[i], MAT_FINAL_ASSEMBLY));
  }
  PetscCall(KSPMatSolve(model.ksp, block[0], block[1]));
  PetscCall(MatGetColumnVector(block[1], model.u, 0));
  PetscCall(CheckConstant(model.u, 0.25, "a new coefficient in KSPMatSolve()"));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&block[i]));
  PetscCall(DestroyModel(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftedOperator(KSP ksp, PETSC_UNUSED Mat A, Mat P, void *shift)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(DMHexForestComputeOperator(dm, *(double *)shift, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TripleLoad(KSP ksp, Vec b, PETSC_UNUSED void *ctx)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(VecScale(b, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckKSPCallbacksMove(bool ownOperator)
{
  double shift = ownOperator;
  Model  model;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE));
  PetscCall(CreateModel(&model));
  PetscCall(KSPSetComputeRHS(model.ksp, TripleLoad, NULL));
  if (ownOperator) PetscCall(KSPSetComputeOperators(model.ksp, ShiftedOperator, &shift));
  PetscCall(KSPSetDM(model.ksp, model.dm));
  PetscCall(CheckSolve(&model, 3 / (1 + shift), "callbacks that were set before KSPSetDM()"));
  PetscCall(RefineRandomly(&model.dm, 1, 0.2));
  PetscCall(CreateVectors(&model));
  PetscCall(KSPReset(model.ksp));
  PetscCall(KSPSetDM(model.ksp, model.dm));
  PetscCall(CheckSolve(&model, 3 / (1 + shift), "and on an adapted forest"));
  if (!ownOperator) {
    PetscCall(DMHexForestSetReaction(model.dm, 2, NULL, NULL));
    PetscCall(CheckSolve(&model, 1.5, "a new coefficient beside the user's right-hand side"));
  }
  PetscCall(DestroyModel(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftedJacobian(SNES snes, PETSC_UNUSED Vec u, PETSC_UNUSED Mat J, Mat P, PETSC_UNUSED void *ctx)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(DMHexForestComputeOperator(dm, 9, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShiftedResidual(SNES snes, Vec u, Vec f, PETSC_UNUSED void *ctx)
{
  DM  dm;
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMHexForestComputeOperator(dm, 9, A));
  PetscCall(MatMult(A, u, f));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSNES(DM dm, SNES *snes)
{
  PetscFunctionBeginUser;
  PetscCall(SNESCreate(PETSC_COMM_WORLD, snes));
  PetscCall(SNESSetFunction(*snes, NULL, ShiftedResidual, NULL));
  PetscCall(SNESSetJacobian(*snes, NULL, NULL, ShiftedJacobian, NULL));
  PetscCall(SNESSetDM(*snes, dm));
  PetscCall(SNESSetFromOptions(*snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSNESSolve(Model *model, SNES snes, double reaction, const char what[])
{
  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(model->u));
  PetscCall(SNESSolve(snes, model->b, model->u));
  PetscCall(CheckConstant(model->u, 1 / (reaction + 9), what));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBesideSNES(const char options[])
{
  Model model;
  SNES  snes;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE " %s", options));
  PetscCall(CreateModel(&model));
  PetscCall(CreateSNES(model.dm, &snes));
  PetscCall(CheckSNESSolve(&model, snes, 1, "a SNES"));
  PetscCall(SNESDestroy(&snes));
  PetscCall(KSPSetDM(model.ksp, model.dm));
  PetscCall(CheckSolve(&model, 1, "a KSP after a SNES"));

  PetscCall(CreateSNES(model.dm, &snes));
  PetscCall(CheckSNESSolve(&model, snes, 1, "a SNES after a KSP"));
  PetscCall(DMHexForestSetReaction(model.dm, 2, NULL, NULL));
  PetscCall(CheckSolve(&model, 0.5, "a new coefficient while the SNES lives"));
  PetscCall(CheckSNESSolve(&model, snes, 2, "and the SNES again"));
  PetscCall(SNESDestroy(&snes));
  PetscCall(DMHexForestSetReaction(model.dm, 4, NULL, NULL));
  PetscCall(CheckSolve(&model, 0.25, "a new coefficient after it"));

  PetscCall(CreateSNES(model.dm, &snes));
  PetscCall(CheckSNESSolve(&model, snes, 4, "a third SNES"));
  PetscCall(RefineRandomly(&model.dm, 1, 0.2));
  PetscCall(CreateVectors(&model));
  PetscCall(SNESReset(snes));
  PetscCall(SNESSetDM(snes, model.dm));
  if (!options[0]) PetscCall(CheckSNESSolve(&model, snes, 4, "its callbacks move to an adapted forest"));
  PetscCall(SNESDestroy(&snes));
  PetscCall(DestroyModel(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The second SNES exists before the first is destroyed, so it has another address. */
static PetscErrorCode CheckSNESAfterSNES(void)
{
  Model model;
  SNES  snes[2];

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE " " PCMG_OPTIONS));
  PetscCall(CreateModel(&model));
  for (int i = 0; i < 2; i++) PetscCall(CreateSNES(model.dm, &snes[i]));
  for (int i = 0; i < 2; i++) {
    DM          coarse;
    KSP         ksp;
    PC          pc;
    Mat         A;
    Vec         one, product;
    PetscScalar integral;

    PetscCall(CheckSNESSolve(&model, snes[i], 1, "one SNES after another, with PCMG"));
    PetscCall(SNESGetKSP(snes[i], &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCMGGetCoarseSolve(pc, &ksp));
    PetscCall(KSPGetDM(ksp, &coarse));
    PetscCall(KSPGetOperators(ksp, &A, NULL));
    PetscCall(DMCreateGlobalVector(coarse, &one));
    PetscCall(VecDuplicate(one, &product));
    PetscCall(VecSet(one, 1));
    PetscCall(MatMult(A, one, product));
    PetscCall(VecSum(product, &integral));
    PetscCall(Check(fabs(integral - 40) < 1e-10, "its coarsest level has the user's Jacobian: a reaction of %g", integral / 4));
    PetscCall(VecDestroy(&one));
    PetscCall(VecDestroy(&product));
    PetscCall(SNESDestroy(&snes[i]));
  }
  PetscCall(DestroyModel(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOwnCallbackAfterSNES(void)
{
  double shift = 1;
  Model  model;
  SNES   snes;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE));
  PetscCall(CreateModel(&model));
  PetscCall(DMKSPSetComputeOperators(model.dm, ShiftedOperator, &shift));
  PetscCall(CreateSNES(model.dm, &snes));
  PetscCall(CheckSNESSolve(&model, snes, 1, "a SNES on a forest with the user's KSP callback"));
  PetscCall(SNESDestroy(&snes));
  PetscCall(KSPSetDM(model.ksp, model.dm));
  PetscCall(CheckSolve(&model, 0.5, "that callback is back afterwards"));
  PetscCall(DestroyModel(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConstructConstants(DM dm, PETSC_UNUSED PetscInt original, PETSC_UNUSED PetscInt field, MatNullSpace *space)
{
  return MatNullSpaceCreate(PetscObjectComm((PetscObject)dm), PETSC_TRUE, 0, NULL, space);
}

static PetscErrorCode CheckInherited(void)
{
  const char *const names[]    = {"DMAdaptLabel()", "DMRefine()", "DMCoarsen()", "DMForestTemplate()"};
  const bool        constructs = PETSC_VERSION_LT(3, 24, 0); /* later versions take constructors only for a declared field */
  double            context[2];
  void             *found;
  DM                dm, derived[4];
  DMLabel           marks;

  PetscFunctionBeginUser;
  PetscCall(UseOptions(SQUARE " -mat_type sumfacsip"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMSetApplicationContext(dm, &context[0]));
  PetscCall(DMSetOptionsPrefix(dm, "plate_"));
  PetscCall(DMSetVecType(dm, VECMPI));
  if (constructs) PetscCall(DMSetNearNullSpaceConstructor(dm, 0, ConstructConstants));
  PetscCall(DMLabelCreate(PETSC_COMM_SELF, "marks", &marks));
  PetscCall(DMLabelSetValue(marks, 0, DM_ADAPT_REFINE));
  PetscCall(DMAdaptLabel(dm, marks, &derived[0]));
  PetscCall(DMRefine(dm, PETSC_COMM_WORLD, &derived[1]));
  PetscCall(DMCoarsen(dm, PETSC_COMM_WORLD, &derived[2]));
  PetscCall(DMForestTemplate(dm, PETSC_COMM_WORLD, &derived[3]));
  for (int i = 0; i < 4; i++) {
    const char  *prefix = ((PetscObject)derived[i])->prefix;
    MatNullSpace near;
    Mat          A;

    PetscCall(DMCreateMatrix(derived[i], &A));
    PetscCall(MatGetNearNullSpace(A, &near));
    PetscCall(DMGetApplicationContext(derived[i], &found));
    PetscCall(Check(found == &context[0], "%s keeps the application context", names[i]));
    PetscCall(Check(prefix && !strcmp(prefix, "plate_") && !strcmp(derived[i]->vectype, VECMPI) && !strcmp(derived[i]->mattype, MATSUMFACSIP) &&
                      (near != NULL) == constructs,
                    "and the prefix, the types and the constructors"));
    PetscCall(MatDestroy(&A));
    PetscCall(DMDestroy(&derived[i]));
  }
  PetscCall(DMForestTemplate(dm, PETSC_COMM_WORLD, &derived[0]));
  PetscCall(DMSetApplicationContext(derived[0], &context[1]));
  PetscCall(DMSetUp(derived[0]));
  PetscCall(DMGetApplicationContext(derived[0], &found));
  PetscCall(Check(found == &context[1], "a template keeps a context of its own"));
  PetscCall(DMDestroy(&derived[0]));
  PetscCall(DMLabelDestroy(&marks));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its coarse problems come from the forest, so the matrix must be the forest's present operator. */
static PetscErrorCode CheckFullMultigridOffer(void)
{
  Model model;
  Mat   A, M, copy;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("@fmg -dm_hexforest_dim 2 -dm_refine 2"));
  PetscCall(CreateModel(&model));
  PetscCall(DMCreateMatrix(model.dm, &A));
  PetscCall(DMCreateMassMatrix(model.dm, model.dm, &M));
  PetscCall(MatDuplicate(A, MAT_COPY_VALUES, &copy));
  PetscCall(KSPSetOperators(model.ksp, copy, copy));
  PetscCall(CheckSolve(&model, 1, "full multigrid on a copy of the operator"));
  if (!SkipsLeakyErrors()) {
    PetscCall(MatCopy(M, copy, SAME_NONZERO_PATTERN));
    PetscCall(KSPSetOperators(model.ksp, copy, copy));
    CheckRefused("Full multigrid needs", KSPSetUp(model.ksp));
    PetscCall(DMHexForestSetReaction(model.dm, 2, NULL, NULL));
    PetscCall(KSPSetOperators(model.ksp, A, A));
    CheckRefused("present coefficients", KSPSetUp(model.ksp));
  }
  PetscCall(MatDestroy(&A));
  PetscCall(MatDestroy(&M));
  PetscCall(MatDestroy(&copy));
  PetscCall(DestroyModel(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (int assembled = 0; assembled < 2; assembled++) {
    PetscCall(CheckGivenOperator(assembled ? MATAIJ : MATSUMFAC, false));
    PetscCall(CheckGivenOperator(assembled ? MATAIJ : MATSUMFAC, true));
    PetscCall(CheckMatricesStay(assembled ? MATAIJ : MATSUMFAC));
  }
  PetscCall(CheckEveryWayToSolve());
  PetscCall(CheckKSPCallbacksMove(false));
  PetscCall(CheckKSPCallbacksMove(true));
  PetscCall(CheckBesideSNES(""));
  PetscCall(CheckBesideSNES(PCMG_OPTIONS));
  PetscCall(CheckSNESAfterSNES());
  PetscCall(CheckOwnCallbackAfterSNES());
  PetscCall(CheckInherited());
  PetscCall(CheckFullMultigridOffer());
  PetscFunctionReturn(PETSC_SUCCESS);
}
