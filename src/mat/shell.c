#include "mat/shell.h"
#include <petsc/private/matimpl.h>
#include <petscsumfac.h>

static const char contextName[] = "SumFacMat";

void SumFacDofsToOwnOrder(SumFacDofs dofs, const double from[], double to[])
{
  for (int32_t i = 0; i < dofs->owned; i++) to[i] = from[dofs->order ? dofs->order[i] : i];
}

void SumFacDofsToVecOrder(SumFacDofs dofs, const double from[], double to[])
{
  for (int32_t i = 0; i < dofs->owned; i++) to[dofs->order ? dofs->order[i] : i] = from[i];
}

PetscErrorCode MatSumFacGetContext(Mat A, Mat_SumFac **context)
{
  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)A, contextName, context));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ApplyOperator(Mat_SumFac *shell, bool transpose, Vec x, Vec y)
{
  const SumFacDofs   dofs = shell->op->dofs;
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Product, 0, 0, 0, 0));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayWrite(y, &out));
  if (dofs->order) SumFacDofsToOwnOrder(dofs, in, shell->ordered[0]);
  PetscCall(SumFacOperatorApply(shell->op, transpose,
                                &(SumFacUpdate){.x = dofs->order ? shell->ordered[0] : in, .y = dofs->order ? shell->ordered[1] : out}));
  if (dofs->order) SumFacDofsToVecOrder(dofs, shell->ordered[1], out);
  PetscCall(VecRestoreArrayWrite(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(PetscLogEventEnd(SUMFAC_Product, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Multiply(Mat A, bool transpose, Vec x, Vec y)
{
  Mat_SumFac *shell;
  Vec         before, after;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &shell));
  before = transpose ? shell->left : shell->right;
  after  = transpose ? shell->right : shell->left;
  if (!shell->scaled && (before || shell->shift)) PetscCall(MatCreateVecs(A, &shell->scaled, NULL));
  if (before) PetscCall(VecPointwiseMult(shell->scaled, before, x));
  if (shell->op) PetscCall(ApplyOperator(shell, transpose, before ? shell->scaled : x, y));
  else PetscCall(VecSet(y, 0));
  if (after) PetscCall(VecPointwiseMult(y, after, y));
  if (shell->scale != 1) PetscCall(VecScale(y, shell->scale));
  if (shell->shift) {
    PetscCall(VecPointwiseMult(shell->scaled, shell->shift, x));
    PetscCall(VecAXPY(y, 1, shell->scaled));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMult_SumFac(Mat A, Vec x, Vec y)
{
  return Multiply(A, false, x, y);
}

static PetscErrorCode MatMultTranspose_SumFac(Mat A, Vec x, Vec y)
{
  return Multiply(A, true, x, y);
}

static PetscErrorCode MatGetDiagonal_SumFac(Mat A, Vec diagonal)
{
  Mat_SumFac  *shell;
  PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &shell));
  if (shell->op) {
    const SumFacDofs dofs = shell->op->dofs;

    PetscCall(VecGetArrayWrite(diagonal, &entries));
    PetscCall(shell->op->ops->diagonal(shell->op, dofs->order ? shell->ordered[0] : entries));
    if (dofs->order) SumFacDofsToVecOrder(dofs, shell->ordered[0], entries);
    PetscCall(VecRestoreArrayWrite(diagonal, &entries));
  } else PetscCall(VecSet(diagonal, 0));
  if (shell->left) PetscCall(VecPointwiseMult(diagonal, shell->left, diagonal));
  if (shell->right) PetscCall(VecPointwiseMult(diagonal, shell->right, diagonal));
  PetscCall(VecScale(diagonal, shell->scale));
  if (shell->shift) PetscCall(VecAXPY(diagonal, 1, shell->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_SumFac(Mat A, PetscViewer viewer)
{
  Mat_SumFac    *shell;
  PetscBool      ascii;
  PetscLogDouble cost[2];

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &shell));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  if (!ascii || !shell->op) PetscFunctionReturn(PETSC_SUCCESS);
  cost[0] = shell->op->flops;
  cost[1] = shell->op->bytes;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cost, 2, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)A)));
  PetscCall(
    PetscViewerASCIIPrintf(viewer, "matrix-free, %s, degree %d, %s kernels\n", shell->op->ops->name, shell->op->degree, shell->op->kernels->isa));
  PetscCall(PetscViewerASCIIPrintf(viewer, "a product takes %.0f flops and reads %.0f bytes beside its vectors\n", cost[0], cost[1]));
  PetscCall(shell->op->ops->view(shell->op, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Clear(Mat_SumFac *shell)
{
  PetscFunctionBegin;
  PetscCall(SumFacOperatorDestroy(&shell->op));
  PetscCall(VecDestroy(&shell->left));
  PetscCall(VecDestroy(&shell->right));
  PetscCall(VecDestroy(&shell->shift));
  PetscCall(VecDestroy(&shell->scaled));
  for (int i = 0; i < 2; i++) PetscCall(SumFacFree(&shell->ordered[i]));
  shell->scale = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyContext(void *shell)
{
  PetscFunctionBegin;
  PetscCall(Clear(shell));
  PetscCall(PetscFree(shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_SumFac(Mat A)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)A, contextName, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacSetOperator(Mat A, SumFacOperator op)
{
  Mat_SumFac *shell;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &shell));
  SumFacOperatorReference(op);
  PetscCall(Clear(shell));
  shell->op = op;
  for (int i = 0; op && op->dofs->order && i < 2; i++) PetscCall(SumFacReserve(sizeof(double) * op->dofs->owned, &shell->ordered[i]));
  PetscCall(MatSetOption(A, MAT_SYMMETRIC, !op || op->symmetric ? PETSC_TRUE : PETSC_FALSE));
  PetscCall(PetscObjectStateIncrease((PetscObject)A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacCreate(SumFacOperator op, MatType type, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(op->dofs->comm, A));
  PetscCall(MatSetSizes(*A, op->dofs->owned, op->dofs->owned, op->dofs->total, op->dofs->total));
  PetscCall(MatSetBlockSize(*A, op->dofs->blockSize));
  PetscCall(MatSetType(*A, type));
  PetscCall(MatSetUp(*A));
  PetscCall(MatSumFacSetOperator(*A, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatSumFacGetISA - Gets the instruction set that a matrix-free matrix runs on

  Not Collective

  Input Parameter:
. A - any matrix

  Output Parameter:
. isa - "avx512", "avx2" or "generic"; `NULL` if the matrix has no kernels of Sumfac

  Options Database Key:
. -sumfac_isa <avx512,avx2,generic> - force an instruction set

  Level: advanced

.seealso: `MATSUMFAC`
@*/
PetscErrorCode MatSumFacGetISA(Mat A, const char *isa[])
{
  Mat_SumFac *shell;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscAssertPointer(isa, 2);
  PetscCall(MatSumFacGetContext(A, &shell));
  *isa = shell && shell->op ? shell->op->kernels->isa : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  MATSUMFAC - "sumfac", a finite element operator on quadrilaterals or hexahedra that is applied by sum factorization, without entries

  It comes from `DMCreateMatrix()`. `PCCHEBGMG` is its preconditioner.

  Level: beginner

.seealso: `DMHEXFOREST`, `PCCHEBGMG`, `MATSHELL`
M*/
static PetscErrorCode CreateShell(Mat A, MatType type)
{
  Mat_SumFac *shell;

  PetscFunctionBegin;
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, type));
  PetscCall(MatSetType(A, MATSHELL));
  PetscCall(MatShellSetManageScalingShifts(A));
  PetscCall(PetscNew(&shell));
  shell->scale = 1;
  PetscCall(SumFacAttach((PetscObject)A, contextName, shell, DestroyContext));
  PetscCall(MatShellSetOperation(A, MATOP_MULT, SumFacMatOperation(MatMult_SumFac)));
  PetscCall(MatShellSetOperation(A, MATOP_MULT_TRANSPOSE, SumFacMatOperation(MatMultTranspose_SumFac)));
  PetscCall(MatShellSetOperation(A, MATOP_GET_DIAGONAL, SumFacMatOperation(MatGetDiagonal_SumFac)));
  PetscCall(MatShellSetOperation(A, MATOP_DESTROY, SumFacMatOperation(MatDestroy_SumFac)));
  A->ops->view = MatView_SumFac;
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreate_SumFac(Mat A)
{
  return CreateShell(A, MATSUMFAC);
}

static PetscErrorCode MatCreate_SumFacSIP(Mat A)
{
  return CreateShell(A, MATSUMFACSIP);
}

static PetscErrorCode MatCreate_SumFacHDG(Mat A)
{
  return CreateShell(A, MATSUMFACHDG);
}

static PetscErrorCode MatCreate_SumFacHDGMixed(Mat A)
{
  return CreateShell(A, MATSUMFACHDGMIXED);
}

PetscErrorCode SumFacRegisterMatrices(void)
{
  PetscFunctionBegin;
  PetscCall(MatRegister(MATSUMFAC, MatCreate_SumFac));
  PetscCall(MatRegister(MATSUMFACSIP, MatCreate_SumFacSIP));
  PetscCall(MatRegister(MATSUMFACHDG, MatCreate_SumFacHDG));
  PetscCall(MatRegister(MATSUMFACHDGMIXED, MatCreate_SumFacHDGMixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
