/* Computes the operator of a forest's problem, and puts it into a new or an existing matrix, matrix-free or assembled. */
#include "method/ops/compute.h"
#include "method/ops/constants.h"
#include "method/ops/layout.h"
#include "method/ops/offer.h"
#include "method/ops/vectors.h"
#include "method/ops/watch.h"
#include "mat/attach.h"
#include "mat/matsumfac.h"
#include <petsc/private/dmimpl.h>

static PetscErrorCode CreateOperator(DM dm, double stiffness, double massShift, HexForm *form, SumFacOperator *op)
{
  const SumFacKernels *kernels;
  HexState            *state;
  HexForest           *forest;

  PetscFunctionBegin;
  PetscCall(SumFacGetKernels(PetscObjectComm((PetscObject)dm), sizeof(double), &kernels));
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexProblemCheckConditions(&state->problem, PetscObjectComm((PetscObject)dm), forest->mesh->base));
  *form = (HexForm){.problem    = &state->problem,
                    .mesh       = forest->mesh,
                    .stiffness  = stiffness,
                    .massShift  = massShift,
                    .quadrature = SumFacGauss((int)forest->degree + 1)};
  PetscCall(state->layout.method->createOperator(dm, form, kernels, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleOperator(const HexLayout *layout, SumFacOperator op, const HexStamp *stamp, Mat A)
{
  PetscFunctionBegin;
  /* MatZeroRows() may have taken entries out of the pattern. */
  if (A->assembled && !stamp->valid) PetscCall(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(SumFacOperatorAssemble(op, true, A));
  /* PCHDGPAMG needs more than the entries of a matrix on a skeleton. */
  if (!HexLayoutIsNodal(layout)) PetscCall(MatSumFacAttachOperator(A, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetOperatorAndRecord(DM dm, SumFacOperator op, const HexForm *form, Mat A, HexRecord *record)
{
  Mat_SumFac *sumfac;
  HexState   *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(MatSumFacGetContext(A, &sumfac));
  if (sumfac) PetscCall(MatSumFacSetOperator(A, op));
  else PetscCall(AssembleOperator(&state->layout, op, &record->stamp, A));
  PetscCall(HexNullSpaceCompute(&record->null, dm, form, op, A));
  PetscCall(HexOfferProblem(A, form->massShift == 0));
  record->stamp.valid     = true;
  record->stamp.revision  = state->problem.revision;
  record->stamp.massShift = form->massShift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives up the caller's reference to the operator, also after a failure. */
static PetscErrorCode MoveOperatorIntoMatrix(DM dm, SumFacOperator *op, const HexForm *form, Mat A)
{
  HexChange      change;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexBeginChange(A, &change));
  code = SetOperatorAndRecord(dm, *op, form, A, change.record);
  PetscCall(HexEndChange(&change));
  PetscCall(SumFacOperatorDestroy(op));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCreateMatrix(DM dm, double stiffness, double massShift, Mat *A)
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
  else {
    /* A name such as sumfacsipaij picks the method, and stands for a plain MATAIJ. */
    const MatType type = method->assembled ? MATAIJ : dm->mattype;

    PetscCall(SumFacOperatorCreateMatrix(op, true, type, A));
  }
  PetscCall(MatSetDM(*A, dm));
  PetscCall(HexSetMatrixLayout(dm, *A));
  PetscCall(MoveOperatorIntoMatrix(dm, &op, &form, *A));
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
  `DMCreateMatrix()` returns the operator ready for use, so you need this only for a shift, or after changing a coefficient.
  A null space that you have set stays.

  Level: intermediate

.seealso: `DMHEXFOREST`, `DMHexForestSetDiffusion()`, `DMCreateMassMatrix()`
@*/
PetscErrorCode DMHexForestComputeOperator(DM dm, PetscScalar shift, Mat A)
{
  SumFacOperator op;
  HexForm        form;
  HexState      *state;
  DM             owner;
  PetscInt       rows;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscValidHeaderSpecific(A, MAT_CLASSID, 3);
  PetscCall(MatGetDM(A, &owner));
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCheck(owner && owner->data == dm->data && rows == state->layout.dofs->total, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG,
             "This matrix belongs to another DM or matrix type: take one from DMCreateMatrix()");
  PetscCheck(isfinite(shift), PetscObjectComm((PetscObject)dm), PETSC_ERR_FP, "The shift is %g: it must be finite", shift);
  PetscValidLogicalCollectiveScalar(dm, shift, 2);
  PetscCall(CreateOperator(dm, 1, shift, &form, &op));
  PetscCall(MoveOperatorIntoMatrix(dm, &op, &form, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
