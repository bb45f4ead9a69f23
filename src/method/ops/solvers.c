/*
  What a KSP with KSPSetDM() gets from the forest unless the user says otherwise: the operator of the problem, kept up with its coefficients.

  The callbacks for that are put on the DM only when a KSP needs them. PETSc moves the user's callbacks to a DM only if it has none.
*/
#include "method/ops/matrices.h"
#include "sys/ksplist.h"
#include <petsc/private/kspimpl.h>
#include <petscsnes.h>

typedef PetscErrorCode OperatorsFn(KSP, Mat, Mat, void *);
typedef PetscErrorCode RestrictFn(DM, Mat, Vec, Mat, DM, void *);

typedef struct {
  OperatorsFn *function;
  void        *ctx;
} Callback;

static const char        callbackName[] = "SumFacHexOperatorsCallback";
static const char *const givenName[2]   = {"SumFacHexGivenAmat", "SumFacHexGivenPmat"};

static PetscErrorCode FreeCallback(void *callback)
{
  return PetscFree(callback);
}

/* What every SNES puts on its DM, with itself as the context. The hook stays for as long as the SNES does, and the callback for good. */
static struct {
  OperatorsFn *operators;
  RestrictFn  *restrictHook;
} ofSNES;

/* PETSc does not export those functions, so a SNES that is set up for the purpose has to show them. */
static PetscErrorCode LearnFunctionsOfSNES(void)
{
  SNES snes;
  KSP  ksp;
  DM   dm;
  Mat  J;

  PetscFunctionBegin;
  if (ofSNES.operators) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESCreate(PETSC_COMM_SELF, &snes));
  PetscCall(MatCreate(PETSC_COMM_SELF, &J));
  PetscCall(SNESSetJacobian(snes, J, J, NULL, NULL));
  PetscCall(SNESSetUpMatrices(snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(DMKSPGetComputeOperators(dm, &ofSNES.operators, NULL));
  PetscCall(SNESGetDM(snes, &dm));
  for (DMCoarsenHookLink link = dm->coarsenhook; link; link = link->next)
    if (link->ctx == snes) ofSNES.restrictHook = link->restricthook;
  PetscCall(MatDestroy(&J));
  PetscCall(SNESDestroy(&snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeOperators(KSP ksp, Mat A, Mat P, void *ctx);

/* The SNES whose callback the DM has, which may be destroyed; otherwise NULL. */
static PetscErrorCode FindSNES(DM dm, void **snes)
{
  const DMKSP callbacks = (DMKSP)dm->dmksp;

  PetscFunctionBegin;
  *snes = NULL;
  if (!callbacks || !callbacks->ops->computeoperators || callbacks->ops->computeoperators == ComputeOperators) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LearnFunctionsOfSNES());
  if (callbacks->ops->computeoperators == ofSNES.operators) *snes = callbacks->operatorsctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static DMCoarsenHookLink FindHook(DM dm, RestrictFn *function, const void *ctx)
{
  for (DMCoarsenHookLink link = dm->coarsenhook; link; link = link->next)
    if (link->restricthook == function && link->ctx == ctx) return link;
  return NULL;
}

/* Does nothing. As a hook, it says that a DM has the hook of this SNES from its finer DM, and is not the SNES's own. */
static PetscErrorCode InheritedMark(PETSC_UNUSED DM fine, PETSC_UNUSED Mat restriction, PETSC_UNUSED Vec scale, PETSC_UNUSED Mat injection,
                                    PETSC_UNUSED DM coarse, PETSC_UNUSED void *snes)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode MarkInheritedHooks(DM fine, DM coarse, PETSC_UNUSED void *ctx)
{
  PetscFunctionBegin;
  for (DMCoarsenHookLink link = fine->coarsenhook; link; link = link->next) {
    if (!link->ctx) continue;
    PetscCall(LearnFunctionsOfSNES());
    if (link->restricthook == ofSNES.restrictHook) PetscCall(DMCoarsenHookAdd(coarse, NULL, InheritedMark, link->ctx));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts back the callback that a SNES has replaced: the user's, if the forest has seen one. */
static PetscErrorCode RestoreCallback(DM dm)
{
  Callback *earlier;
  DMKSP     callbacks;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)dm, callbackName, &earlier));
  PetscCall(DMGetDMKSPWrite(dm, &callbacks));
  callbacks->ops->computeoperators = earlier ? earlier->function : ComputeOperators;
  callbacks->operatorsctx          = earlier ? earlier->ctx : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DM keeps its coarse DM, and PETSc may leave on it the hook of a SNES that is gone. */
static PetscErrorCode DropStaleHooks(DM fine, DM coarse)
{
  DMCoarsenHookLink link = coarse->coarsenhook;

  PetscFunctionBegin;
  while (link) {
    void *const       snes = link->ctx;
    DMCoarsenHookLink stale;

    if (link->restricthook != InheritedMark || FindHook(fine, ofSNES.restrictHook, snes)) {
      link = link->next;
      continue;
    }
    stale = FindHook(coarse, ofSNES.restrictHook, snes);
    if (stale) PetscCall(DMCoarsenHookRemove(coarse, stale->coarsenhook, stale->restricthook, snes));
    PetscCall(DMCoarsenHookRemove(coarse, NULL, InheritedMark, snes));
    link = coarse->coarsenhook;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP of a SNES does not ask its DM for operators. Only the coarse levels of its PCMG do, and their DMs hold the restricted iterate. */
static PetscErrorCode TakeOverFromSNES(DM dm)
{
  PetscBool isLevel;
  void     *snes;

  PetscFunctionBegin;
  PetscCall(FindSNES(dm, &snes));
  if (!snes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMHasNamedGlobalVector(dm, "SNESVecSol", &isLevel));
  if (!isLevel || !FindHook(dm, InheritedMark, snes)) PetscCall(RestoreCallback(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RememberCallback(DM dm)
{
  const DMKSP callbacks = (DMKSP)dm->dmksp;
  Callback   *callback;
  void       *snes;

  PetscFunctionBegin;
  PetscCall(FindSNES(dm, &snes));
  if (snes || !callbacks || !callbacks->ops->computeoperators) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&callback));
  *callback = (Callback){.function = callbacks->ops->computeoperators, .ctx = callbacks->operatorsctx};
  PetscCall(SumFacAttach((PetscObject)dm, callbackName, callback, FreeCallback));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under KSPSetDiagonalScale() it is the KSP that has changed the matrix, and it scales a new one likewise. */
static bool IsKeptUp(KSP ksp, const HexStamp *stamp)
{
  return stamp->solver == ((PetscObject)ksp)->id && (stamp->valid || ksp->dscale);
}

/* The stamp of a matrix that the KSP had made for itself, if its coefficients are older than those of the DM; otherwise NULL. */
static PetscErrorCode GetStaleStamp(KSP ksp, Mat A, HexStamp **stamp)
{
  HexRecord *record;
  HexState  *state;
  DM         home;

  PetscFunctionBegin;
  *stamp = NULL;
  PetscCall(HexGetRecord(A, &record));
  if (!record || record->stamp.solver != ((PetscObject)ksp)->id) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDM(A, &home));
  PetscCheck(home == ksp->dm, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONGSTATE,
             "This KSP still has the matrix of its earlier DM: call KSPReset() along with KSPSetDM()");
  PetscCall(HexGetState(home, &state));
  if (record->stamp.revision == state->problem.revision) PetscFunctionReturn(PETSC_SUCCESS);
  if (IsKeptUp(ksp, &record->stamp)) *stamp = &record->stamp;
  else PetscCall(PetscInfo(ksp, "The matrix keeps its coefficients, since it has been changed after the forest computed it\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefreshMatrix(KSP ksp, Mat A)
{
  HexStamp *stamp;

  PetscFunctionBegin;
  PetscCall(GetStaleStamp(ksp, A, &stamp));
  if (!stamp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(ksp, "Computing the matrix anew, since the coefficients of the forest have changed\n"));
  PetscCall(DMHexForestComputeOperator(ksp->dm, stamp->massShift, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP asks its DM for the operator only once, and would go on solving with the old coefficients. */
static PetscErrorCode NoticeChanges(KSP ksp)
{
  PetscBool isForest;
  Mat       matrix[2];

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->dm, DMHEXFOREST, &isForest));
  if (!isForest || !ksp->dmActive || ksp->setupstage == KSP_SETUP_NEW) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TakeOverFromSNES(ksp->dm));
  PetscCall(KSPGetOperators(ksp, &matrix[0], &matrix[1]));
  for (int i = 0; i < 2; i++) {
    HexStamp *stamp;

    PetscCall(GetStaleStamp(ksp, matrix[i], &stamp));
    if (stamp) ksp->setupstage = KSP_SETUP_NEWMATRIX;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands in as the callback for the right-hand side, which it leaves alone: every KSPSetUp() calls that, also in KSPMatSolve(). */
static PetscErrorCode NoticeChangesAtSetUp(KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED void *ctx)
{
  return NoticeChanges(ksp);
}

/* For a user who has a callback for the right-hand side. */
static PetscErrorCode NoticeChangesAtSolve(KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x, PETSC_UNUSED void *ctx)
{
  PetscFunctionBegin;
  PetscCall(NoticeChanges(ksp));
  if (SUMFAC_PRESOLVE_FOLLOWS_SETUP && ksp->setupstage == KSP_SETUP_NEWMATRIX) {
    PetscCall(KSPSetUp(ksp));
    PetscCall(KSPSetUpOnBlocks(ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Not the user's are the empty matrices that KSPGetOperators() makes where there are none, and the KSP's own from before a KSPSetType(). */
static PetscErrorCode SaveGivenOperators(KSP ksp)
{
  PetscBool isSet[2];
  Mat       given[2] = {NULL, NULL};

  PetscFunctionBegin;
  PetscCall(KSPGetOperatorsSet(ksp, &isSet[0], &isSet[1]));
  if (isSet[0] && isSet[1]) PetscCall(KSPGetOperators(ksp, &given[0], &given[1]));
  for (int i = 0; i < 2; i++) {
    HexRecord *record = NULL;

    if (given[i]) PetscCall(HexGetRecord(given[i], &record));
    if (given[i] && !((PetscObject)given[i])->type_name) given[i] = NULL;
    if (record && given[0] == given[1] && IsKeptUp(ksp, &record->stamp)) given[0] = given[1] = NULL;
    PetscCall(PetscObjectCompose((PetscObject)ksp, givenName[i], (PetscObject)given[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the first set-up, gives the KSP back the operators that the user has set, or else notes that the matrix is its own. */
static PetscErrorCode ChooseOperators(KSP ksp, Mat A, Mat P)
{
  PetscObject given[2];
  HexRecord  *record;
  HexState   *state;
  DM          home;

  PetscFunctionBegin;
  for (int i = 0; i < 2; i++) PetscCall(PetscObjectQuery((PetscObject)ksp, givenName[i], &given[i]));
  if (given[0] && given[1]) {
    PetscCall(PetscInfo(ksp, "Solving with the operators of KSPSetOperators(), not with that of the forest\n"));
    PetscCall(KSPSetOperators(ksp, (Mat)given[0], (Mat)given[1]));
    for (int i = 0; i < 2; i++) PetscCall(PetscObjectCompose((PetscObject)ksp, givenName[i], NULL));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HexGetRecord(A, &record));
  PetscCall(MatGetDM(A, &home));
  /* The KSP has two references to it, and anyone else's would make it theirs. */
  if (!record || A != P || home != ksp->dm || ((PetscObject)A)->refct > 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexGetState(home, &state));
  if (record->stamp.valid && record->stamp.massShift == 0 && record->stamp.revision == state->problem.revision)
    record->stamp.solver = ((PetscObject)ksp)->id;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What KSPSetDM() falls back on, on every level of PCMG too. */
static PetscErrorCode ComputeOperators(KSP ksp, Mat A, Mat P, PETSC_UNUSED void *ctx)
{
  PetscBool isForest;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->dm, DMHEXFOREST, &isForest));
  PetscCheck(isForest, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONGSTATE,
             "This KSP has gone from a DMHEXFOREST to a DM that computes no operator: call KSPSetComputeOperators()");
  if (!ksp->presolve) PetscCall(KSPSetPreSolve(ksp, NoticeChangesAtSolve, NULL));
  if (ksp->setupstage == KSP_SETUP_NEW) PetscCall(ChooseOperators(ksp, A, P));
  PetscCall(KSPGetOperators(ksp, &A, &P));
  PetscCall(RefreshMatrix(ksp, A));
  if (P != A) PetscCall(RefreshMatrix(ksp, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetDefaultCallbacks(DM dm)
{
  DMKSP callbacks;

  PetscFunctionBegin;
  PetscCall(KSPInitializePackage());
  PetscCall(DMGetDMKSP(dm, &callbacks));
  if (!callbacks->ops->computerhs) PetscCall(DMKSPSetComputeRHS(dm, NoticeChangesAtSetUp, NULL));
  if (!callbacks->ops->computeoperators) PetscCall(DMKSPSetComputeOperators(dm, ComputeOperators, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexPrepareSolvers(DM dm)
{
  SumFacKSPLink first;
  bool          complete, awaited = false;

  PetscFunctionBegin;
  PetscCall(RememberCallback(dm));
  PetscCall(SumFacGetKSPList(&first, &complete));
  for (SumFacKSPLink link = first; link; link = link->next) {
    const KSP ksp = link->ksp;

    if (ksp->dm != dm || !ksp->dmActive) continue;
    awaited = true;
    if (ksp->setupstage == KSP_SETUP_NEW) PetscCall(SaveGivenOperators(ksp));
  }
  if (complete && !awaited) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TakeOverFromSNES(dm));
  PetscCall(SetDefaultCallbacks(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCMG calls this at every set-up. A DM keeps its coarse DM, which would otherwise keep the coefficients that it was made with. */
static PetscErrorCode RestrictProblem(DM fine, PETSC_UNUSED Mat restriction, PETSC_UNUSED Vec scale, PETSC_UNUSED Mat injection, DM coarse,
                                      PETSC_UNUSED void *ctx)
{
  HexState  *from, *to;
  PetscInt64 revision;
  PetscBool  isForest;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)coarse, DMHEXFOREST, &isForest));
  if (!isForest || coarse != fine->coarseMesh) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DropStaleHooks(fine, coarse));
  PetscCall(HexGetState(fine, &from));
  PetscCall(HexGetState(coarse, &to));
  revision = to->problem.revision;
  PetscCall(HexProblemCopy(&from->problem, &to->problem));
  to->problem.revision = revision + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexAddSolverHooks(DM dm)
{
  PetscFunctionBegin;
  PetscCall(SumFacStartKSPList());
  PetscCall(DMCoarsenHookAdd(dm, MarkInheritedHooks, RestrictProblem, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
