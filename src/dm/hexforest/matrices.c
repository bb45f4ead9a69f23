/* The operator of the problem as a Mat. */
#include "dm/hexforest/hexforest.h"
#include <petsc/private/kspimpl.h>

/* What a matrix was computed from. */
typedef struct {
  PetscInt64 revision;
  double     massShift;
} Stamp;

static const char stampName[] = "SumFacHexStamp";

static PetscErrorCode CreateOperator(DM dm, double stiffness, double massShift, HexForm *form, SumFacOperator *op)
{
  const SumFacKernels *kernels;
  HexState            *state;
  HexForest           *forest;

  PetscFunctionBegin;
  PetscCall(SumFacGetKernels(PetscObjectComm((PetscObject)dm), sizeof(double), &kernels));
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexGetForest(dm, &forest));
  *form = (HexForm){&state->problem, forest->mesh, stiffness, massShift, SumFacGauss((int)forest->degree + 1), 0};
  PetscCall(state->layout.method->createOperator(dm, form, kernels, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeStamp(void *stamp)
{
  return PetscFree(stamp);
}

static PetscErrorCode ReleaseOperator(void *op)
{
  return SumFacOperatorDestroy((SumFacOperator *)&op);
}

/* Destroys the operator, unless the matrix keeps it. */
static PetscErrorCode Fill(DM dm, SumFacOperator *op, const HexForm *form, Mat A)
{
  Mat_SumFac *shell;
  HexState   *state;
  Stamp      *stamp;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &shell));
  if (shell) PetscCall(MatSumFacSetOperator(A, *op));
  else PetscCall(SumFacOperatorAssemble(*op, true, A));
  PetscCall(HexSetNullSpace(dm, form, *op, A));
  PetscCall(HexGetState(dm, &state));
  if (!shell && state->layout.dofs != state->layout.space->dofs) /* PCHDGPAMG needs more than the entries of a skeleton's matrix */
    PetscCall(SumFacAttach((PetscObject)A, "SumFacOperator", SumFacOperatorReference(*op), ReleaseOperator));
  PetscCall(SumFacOperatorDestroy(op));
  PetscCall(PetscNew(&stamp));
  *stamp = (Stamp){state->problem.revision, form->massShift};
  PetscCall(SumFacAttach((PetscObject)A, stampName, stamp, FreeStamp));
  PetscCall(HexOfferProblem(A, form->massShift == 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(DM dm, double stiffness, double massShift, Mat *A)
{
  const HexMethod *method;
  SumFacOperator   op;
  HexForm          form;
  HexState        *state;

  PetscFunctionBegin;
  PetscCall(CreateOperator(dm, stiffness, massShift, &form, &op));
  PetscCall(HexGetLayout(dm, &state));
  method = state->layout.method;
  if (method->matrixFree && !strcmp(dm->mattype, method->matrixFree)) PetscCall(MatSumFacCreate(op, dm->mattype, A));
  else PetscCall(SumFacOperatorCreateMatrix(op, true, method->assembled ? MATAIJ : dm->mattype, A));
  PetscCall(MatSetDM(*A, dm));
  PetscCall(Fill(dm, &op, &form, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateMatrix_HexForest(DM dm, Mat *A)
{
  return CreateMatrix(dm, 1, 0, A);
}

static PetscErrorCode DMCreateMassMatrix_HexForest(DM from, DM to, Mat *M)
{
  PetscFunctionBegin;
  PetscCheck(from == to, PetscObjectComm((PetscObject)from), PETSC_ERR_SUP,
             "DMHEXFOREST has no mass matrix between two DMs: pass the same one twice");
  PetscCall(CreateMatrix(from, 0, 1, M));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestComputeOperator - Computes a matrix of the forest anew, from the present coefficients

  Collective

  Input Parameters:
+ dm    - the forest
- shift - a multiple of the mass matrix to add, such as the shift of an implicit time step

  Output Parameter:
. A - a matrix from `DMCreateMatrix()`; it loses any scaling or shift

  Note:
  `DMCreateMatrix()` returns the operator ready for use, so only a change calls for this.

  Level: intermediate

.seealso: `DMHEXFOREST`, `DMHexForestSetDiffusion()`, `DMCreateMassMatrix()`
@*/
PetscErrorCode DMHexForestComputeOperator(DM dm, PetscScalar shift, Mat A)
{
  SumFacOperator op;
  HexForm        form;
  HexState      *state;
  DM             home;
  PetscInt       rows;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscValidHeaderSpecific(A, MAT_CLASSID, 3);
  PetscCall(MatGetDM(A, &home));
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCheck(home && home->data == dm->data && rows == state->layout.dofs->total, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG,
             "This matrix belongs to another DM or matrix type: take one from DMCreateMatrix()");
  PetscCheck(isfinite(shift), PetscObjectComm((PetscObject)dm), PETSC_ERR_FP, "The shift is %g: it must be finite", shift);
  PetscCall(CreateOperator(dm, 1, shift, &form, &op));
  PetscCall(Fill(dm, &op, &form, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stamp of a matrix of this DM that has older coefficients than the DM; otherwise NULL. */
static PetscErrorCode GetStaleStamp(DM dm, Mat A, Stamp **stamp)
{
  HexState *state;
  DM        home;

  PetscFunctionBegin;
  PetscCall(MatGetDM(A, &home));
  PetscCall(SumFacAttached((PetscObject)A, stampName, stamp));
  if (home != dm) *stamp = NULL;
  if (!*stamp) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexGetState(dm, &state));
  if ((*stamp)->revision == state->problem.revision) *stamp = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refresh(DM dm, Mat A)
{
  Stamp *stamp;

  PetscFunctionBegin;
  PetscCall(GetStaleStamp(dm, A, &stamp));
  if (stamp) PetscCall(DMHexForestComputeOperator(dm, stamp->massShift, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCMG calls this at every set-up. A DM keeps its coarse DM, which would otherwise keep the coefficients that it was made with. */
static PetscErrorCode RestrictProblem(DM fine, Mat restriction, Vec scale, Mat injection, DM coarse, void *ctx)
{
  HexState  *from, *to;
  PetscInt64 revision;
  PetscBool  isForest;

  PetscFunctionBegin;
  (void)restriction, (void)scale, (void)injection, (void)ctx;
  PetscCall(PetscObjectTypeCompare((PetscObject)coarse, DMHEXFOREST, &isForest));
  if (!isForest || coarse != fine->coarseMesh) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexGetState(fine, &from));
  PetscCall(HexGetState(coarse, &to));
  revision = to->problem.revision;
  PetscCall(HexProblemCopy(&from->problem, &to->problem));
  to->problem.revision = revision + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A KSP asks its DM for the operator only once, and would go on solving with the old coefficients. */
static PetscErrorCode NoticeChanges(KSP ksp, Vec b, Vec x, void *ctx)
{
  Stamp *stamp;
  Mat    A;

  PetscFunctionBegin;
  (void)b, (void)x, (void)ctx;
  if (ksp->setupstage != KSP_SETUP_NEWRHS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(GetStaleStamp(ksp->dm, A, &stamp));
  if (!stamp) PetscFunctionReturn(PETSC_SUCCESS);
  ksp->setupstage = KSP_SETUP_NEWMATRIX;
  if (SUMFAC_PRESOLVE_FOLLOWS_SETUP) {
    PetscCall(KSPSetUp(ksp));
    PetscCall(KSPSetUpOnBlocks(ksp));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What KSPSetDM() falls back on, on every level of PCMG too. */
static PetscErrorCode ComputeOperators(KSP ksp, Mat A, Mat P, void *ctx)
{
  DM dm;

  PetscFunctionBegin;
  (void)ctx;
  PetscCall(KSPGetDM(ksp, &dm));
  if (!ksp->presolve) PetscCall(KSPSetPreSolve(ksp, NoticeChanges, NULL));
  PetscCall(Refresh(dm, A));
  if (P != A) PetscCall(Refresh(dm, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetMatrixOps(DM dm)
{
  PetscFunctionBegin;
  dm->ops->creatematrix     = DMCreateMatrix_HexForest;
  dm->ops->createmassmatrix = DMCreateMassMatrix_HexForest;
  PetscCall(KSPInitializePackage());
  PetscCall(DMKSPSetComputeOperators(dm, ComputeOperators, NULL));
  PetscCall(DMCoarsenHookAdd(dm, NULL, RestrictProblem, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
