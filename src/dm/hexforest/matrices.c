/* The operator of the problem as a Mat. */
#include "dm/hexforest/hexforest.h"

static const char revisionName[] = "SumFacHexRevision";

static PetscErrorCode CreateOperator(DM dm, double stiffness, double massShift, SumFacOperator *op)
{
  const SumFacKernels *kernels;
  HexState            *state;
  HexForest           *forest;

  PetscFunctionBegin;
  PetscCall(SumFacGetKernels(PetscObjectComm((PetscObject)dm), sizeof(double), &kernels));
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(state->layout.method->createOperator(
    dm, &(HexForm){&state->problem, forest->mesh, stiffness, massShift, SumFacGauss((int)forest->degree + 1)}, kernels, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeRevision(void *revision)
{
  return PetscFree(revision);
}

static PetscErrorCode ReleaseOperator(void *op)
{
  return SumFacOperatorDestroy((SumFacOperator *)&op);
}

/* Destroys the operator, unless the matrix keeps it. */
static PetscErrorCode Fill(DM dm, SumFacOperator *op, Mat A)
{
  Mat_SumFac *shell;
  HexState   *state;
  PetscInt64 *revision;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &shell));
  if (shell) PetscCall(MatSumFacSetOperator(A, *op));
  else PetscCall(SumFacOperatorAssemble(*op, true, A));
  PetscCall(HexSetNullSpace(dm, *op, A));
  PetscCall(HexGetState(dm, &state));
  if (!shell && state->layout.dofs != state->layout.space->dofs) /* PCHDGPAMG needs more than the entries of a skeleton's matrix */
    PetscCall(SumFacAttach((PetscObject)A, "SumFacOperator", SumFacOperatorReference(*op), ReleaseOperator));
  PetscCall(SumFacOperatorDestroy(op));
  PetscCall(PetscNew(&revision));
  *revision = state->problem.revision;
  PetscCall(SumFacAttach((PetscObject)A, revisionName, revision, FreeRevision));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMatrix(DM dm, double stiffness, double massShift, Mat *A)
{
  const HexMethod *method;
  SumFacOperator   op;
  HexState        *state;

  PetscFunctionBegin;
  PetscCall(CreateOperator(dm, stiffness, massShift, &op));
  PetscCall(HexGetLayout(dm, &state));
  method = state->layout.method;
  if (method->matrixFree && !strcmp(dm->mattype, method->matrixFree)) PetscCall(MatSumFacCreate(op, dm->mattype, A));
  else PetscCall(SumFacOperatorCreateMatrix(op, true, method->assembled ? MATAIJ : dm->mattype, A));
  PetscCall(MatSetDM(*A, dm));
  PetscCall(Fill(dm, &op, *A));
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
  PetscCall(CreateOperator(dm, 1, shift, &op));
  PetscCall(Fill(dm, &op, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refresh(DM dm, Mat A)
{
  HexState   *state;
  PetscInt64 *revision;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(SumFacAttached((PetscObject)A, revisionName, &revision));
  if (revision && *revision != state->problem.revision) PetscCall(DMHexForestComputeOperator(dm, 0, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What KSPSetDM() falls back on, on every level of PCMG too. */
static PetscErrorCode ComputeOperators(KSP ksp, Mat A, Mat P, void *ctx)
{
  DM dm;

  PetscFunctionBegin;
  (void)ctx;
  PetscCall(KSPGetDM(ksp, &dm));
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
  PetscFunctionReturn(PETSC_SUCCESS);
}
