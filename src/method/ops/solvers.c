/*
  Gives a KSP with KSPSetDM() the operator of the forest's problem, and keeps that matrix up with the coefficients.

  A matrix is the KSP's own if KSPSetUp() had it made. Only such a matrix is computed anew; one from KSPSetOperators() is the user's.
  The callbacks for this are put on the DM only when a KSP needs them, since PETSc moves the user's callbacks to a DM only if it has none.
*/
#include "method/ops/solvers.h"
#include "method/ops/snes.h"
#include "method/ops/watch.h"
#include "sys/ksplist.h"
#include <petsc/private/dmimpl.h>
#include <petsc/private/kspimpl.h>

/* Under these names, a KSP holds the user's operators while KSPSetUp() replaces them. */
static const char givenAmatName[] = "SumFacHexGivenAmat";
static const char givenPmatName[] = "SumFacHexGivenPmat";

static HexOperatorsFn ComputeOperators;

static bool IsOwnMatrix(KSP ksp, const HexRecord *record)
{
  return record && record->stamp.solver == ((PetscObject)ksp)->id;
}

static bool ScalesDiagonally(PETSC_UNUSED KSP ksp)
{
#if SUMFAC_KSP_SCALES_DIAGONALLY
  return ksp->dscale;
#else
  return false;
#endif
}

/* A matrix that was changed stays as it is, except under KSPSetDiagonalScale(): there the KSP has changed it, and scales a new one too. */
static bool IsKeptUp(KSP ksp, const HexRecord *record)
{
  return IsOwnMatrix(ksp, record) && (record->stamp.valid || ScalesDiagonally(ksp));
}

/* Whether a matrix of the KSP is kept up, and has older coefficients than the DM. */
static PetscErrorCode IsOutOfDate(KSP ksp, Mat A, bool *outOfDate)
{
  HexRecord *record;
  HexState  *state;
  DM         owner;

  PetscFunctionBegin;
  *outOfDate = false;
  PetscCall(HexGetRecord(A, &record));
  if (!IsOwnMatrix(ksp, record)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDM(A, &owner));
  PetscCheck(owner == ksp->dm, PetscObjectComm((PetscObject)ksp), PETSC_ERR_ARG_WRONGSTATE,
             "This KSP still has the matrix of its earlier DM: call KSPReset() along with KSPSetDM()");
  PetscCall(HexGetState(owner, &state));
  if (record->stamp.revision == state->problem.revision) PetscFunctionReturn(PETSC_SUCCESS);
  *outOfDate = IsKeptUp(ksp, record);
  if (!*outOfDate) PetscCall(PetscInfo(ksp, "The matrix keeps its coefficients, since it has been changed after the forest computed it\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefreshMatrix(KSP ksp, Mat A)
{
  HexRecord *record;
  bool       outOfDate;

  PetscFunctionBegin;
  PetscCall(IsOutOfDate(ksp, A, &outOfDate));
  if (!outOfDate) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(ksp, "Computing the matrix anew, since the coefficients of the forest have changed\n"));
  PetscCall(HexGetRecord(A, &record));
  PetscCall(DMHexForestComputeOperator(ksp->dm, record->stamp.massShift, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP asks its DM for the operators only once. This makes it ask again if the coefficients have changed. */
static PetscErrorCode NoticeChanges(KSP ksp)
{
  PetscBool isForest;
  Mat       A, P;
  bool      staleA, staleP;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp->dm, DMHEXFOREST, &isForest));
  if (!isForest || !ksp->dmActive || ksp->setupstage == KSP_SETUP_NEW) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexTakeOverFromSNES(ksp->dm, ComputeOperators));
  PetscCall(KSPGetOperators(ksp, &A, &P));
  PetscCall(IsOutOfDate(ksp, A, &staleA));
  PetscCall(IsOutOfDate(ksp, P, &staleP));
  if (staleA || staleP) ksp->setupstage = KSP_SETUP_NEWMATRIX;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Serves as the callback for the right-hand side, which it leaves alone: every KSPSetUp() calls that one, also in KSPMatSolve(). */
static PetscErrorCode NoticeChangesAtSetUp(KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED void *ctx)
{
  PetscFunctionBegin;
  PetscCall(NoticeChanges(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Serves in KSPSetPreSolve(), for a user who has a callback of their own for the right-hand side. */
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

/* The operators that the user has set, or NULL for both. */
static PetscErrorCode GetGivenOperators(KSP ksp, Mat *givenA, Mat *givenP)
{
  PetscBool  hasA, hasP;
  HexRecord *record;
  Mat        A, P;

  PetscFunctionBegin;
  *givenA = NULL;
  *givenP = NULL;
  PetscCall(KSPGetOperatorsSet(ksp, &hasA, &hasP));
  if (!hasA || !hasP) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(ksp, &A, &P));
  /* KSPGetOperators() makes matrices without a type where there are none. */
  if (!((PetscObject)A)->type_name || !((PetscObject)P)->type_name) PetscFunctionReturn(PETSC_SUCCESS);
  /* After KSPSetType(), a KSP sets up anew and still has its own matrix. */
  PetscCall(HexGetRecord(A, &record));
  if (A == P && IsKeptUp(ksp, record)) PetscFunctionReturn(PETSC_SUCCESS);
  *givenA = A;
  *givenP = P;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HoldOperators(KSP ksp, Mat A, Mat P)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)ksp, givenAmatName, (PetscObject)A));
  PetscCall(PetscObjectCompose((PetscObject)ksp, givenPmatName, (PetscObject)P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stamps the matrix as the KSP's own, if it is the plain operator of the KSP's forest and nobody else has it. */
static PetscErrorCode ClaimMatrix(KSP ksp, Mat A)
{
  const PetscInt referencesOfKSP = 2; /* as Amat and as Pmat */
  HexRecord     *record;
  HexState      *state;
  DM             owner;

  PetscFunctionBegin;
  PetscCall(HexGetRecord(A, &record));
  PetscCall(MatGetDM(A, &owner));
  if (!record || owner != ksp->dm || ((PetscObject)A)->refct > referencesOfKSP) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexGetState(owner, &state));
  if (record->stamp.valid && record->stamp.massShift == 0 && record->stamp.revision == state->problem.revision)
    record->stamp.solver = ((PetscObject)ksp)->id;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the first set-up: gives the KSP back the operators that the user has set, or else claims the new matrix for it. */
static PetscErrorCode ChooseOperators(KSP ksp, Mat A, Mat P)
{
  PetscObject givenA, givenP;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)ksp, givenAmatName, &givenA));
  PetscCall(PetscObjectQuery((PetscObject)ksp, givenPmatName, &givenP));
  if (givenA && givenP) {
    PetscCall(PetscInfo(ksp, "Solving with the operators of KSPSetOperators(), not with that of the forest\n"));
    PetscCall(KSPSetOperators(ksp, (Mat)givenA, (Mat)givenP));
    PetscCall(HoldOperators(ksp, NULL, NULL));
  } else if (A == P) PetscCall(ClaimMatrix(ksp, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The default for KSPSetComputeOperators(), on every level of PCMG too. */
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
  SumFacKSPLink first          = NULL;
  bool          listIsComplete = false;
  bool          hasSolver      = false;
  bool          isInSolve;

  PetscFunctionBegin;
  PetscCall(HexRememberCallback(dm, ComputeOperators));
  if (SUMFAC_KSP_SETUP_DISCARDS_OPERATORS) PetscCall(SumFacGetKSPList(&first, &listIsComplete));
  for (SumFacKSPLink link = first; link; link = link->next) {
    const KSP ksp = link->ksp;
    Mat       A, P;

    if (ksp->dm != dm || !ksp->dmActive) continue;
    hasSolver = true;
    if (ksp->setupstage != KSP_SETUP_NEW) continue;
    PetscCall(GetGivenOperators(ksp, &A, &P));
    PetscCall(HoldOperators(ksp, A, P));
  }
  if (listIsComplete && !hasSolver) PetscFunctionReturn(PETSC_SUCCESS);
  /* Without the list, any call may come from a KSP. But in a solve it is a callback of the SNES that wants a matrix. */
  PetscCall(HexIsInSNESSolve(dm, ComputeOperators, &isInSolve));
  if (isInSolve && !hasSolver) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexTakeOverFromSNES(dm, ComputeOperators));
  PetscCall(SetDefaultCallbacks(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCMG calls this hook at every set-up. A DM keeps its coarse DM, which would otherwise keep the coefficients that it was made with. */
static PetscErrorCode RestrictProblem(DM fine, PETSC_UNUSED Mat restriction, PETSC_UNUSED Vec scale, PETSC_UNUSED Mat injection, DM coarse,
                                      PETSC_UNUSED void *ctx)
{
  HexState  *from, *to;
  PetscInt64 revision;
  PetscBool  isForest;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)coarse, DMHEXFOREST, &isForest));
  if (!isForest || coarse != fine->coarseMesh) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexDropStaleHooks(fine, coarse));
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
  PetscCall(DMCoarsenHookAdd(dm, HexMarkInheritedHooks, RestrictProblem, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
