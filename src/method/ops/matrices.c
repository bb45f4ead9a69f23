/* The operator of the problem as a Mat. */
#include "method/ops/matrices.h"

static PetscErrorCode CreateOperator(DM dm, double stiffness, double massShift, HexForm *form, SumFacOperator *op)
{
  const SumFacKernels *kernels;
  HexState            *state;
  HexForest           *forest;

  PetscFunctionBegin;
  PetscCall(SumFacGetKernels(PetscObjectComm((PetscObject)dm), sizeof(double), &kernels));
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexGetForest(dm, &forest));
  *form = (HexForm){.problem    = &state->problem,
                    .mesh       = forest->mesh,
                    .stiffness  = stiffness,
                    .massShift  = massShift,
                    .quadrature = SumFacGauss((int)forest->degree + 1)};
  PetscCall(state->layout.method->createOperator(dm, form, kernels, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReleaseOperator(void *op)
{
  return SumFacOperatorDestroy((SumFacOperator *)&op);
}

static PetscErrorCode SetOperator(DM dm, SumFacOperator op, const HexForm *form, Mat A, HexRecord *record)
{
  Mat_SumFac *shell;
  HexState   *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(MatSumFacGetContext(A, &shell));
  if (shell) PetscCall(MatSumFacSetOperator(A, op));
  else {
    /* MatZeroRows() may have taken places out of the pattern. */
    if (A->assembled && !record->stamp.valid) PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    PetscCall(SumFacOperatorAssemble(op, true, A));
    /* PCHDGPAMG needs more than the entries of a skeleton's matrix. */
    if (state->layout.dofs != state->layout.space->dofs)
      PetscCall(SumFacAttach((PetscObject)A, "SumFacOperator", SumFacOperatorReference(op), ReleaseOperator));
  }
  PetscCall(HexNullSpaceCompute(&record->null, dm, form, op, A));
  PetscCall(HexOfferProblem(A, form->massShift == 0));
  record->stamp.valid     = true;
  record->stamp.revision  = state->problem.revision;
  record->stamp.massShift = form->massShift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Destroys the operator, unless the matrix keeps it. */
static PetscErrorCode FillMatrix(DM dm, SumFacOperator *op, const HexForm *form, Mat A)
{
  HexChange      change;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  code = SetOperator(dm, *op, form, A, change.record);
  PetscCall(HexEndChange(&change));
  PetscCall(SumFacOperatorDestroy(op));
  PetscFunctionReturn(code);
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
  PetscCall(HexSetMatrixLayout(dm, *A));
  PetscCall(FillMatrix(dm, &op, &form, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* DMCreateMatrix() runs the user's constructors only on a DM that has declared its fields. */
static PetscErrorCode ConstructNullSpace(DM dm, HexNullSpaceFn *const constructor[], PetscErrorCode (*set)(Mat, MatNullSpace), Mat A)
{
  MatNullSpace space;

  PetscFunctionBegin;
  if (dm->Nf || !constructor || !constructor[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(constructor[0](dm, 0, 0, &space));
  PetscCall(set(A, space));
  PetscCall(MatNullSpaceDestroy(&space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateMatrix_HexForest(DM dm, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(CreateMatrix(dm, 1, 0, A));
  PetscCall(ConstructNullSpace(dm, dm->nullspaceConstructors, MatSetNullSpace, *A));
  PetscCall(ConstructNullSpace(dm, dm->nearnullspaceConstructors, MatSetNearNullSpace, *A));
  PetscCall(HexPrepareSolvers(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  `DMCreateMatrix()` returns the operator ready for use, so only a change calls for this. A null space that you have set stays.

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
  PetscCall(FillMatrix(dm, &op, &form, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetMatrixOps(DM dm)
{
  PetscFunctionBegin;
  dm->ops->creatematrix     = DMCreateMatrix_HexForest;
  dm->ops->createmassmatrix = DMCreateMassMatrix_HexForest;
  PetscCall(HexAddSolverHooks(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
