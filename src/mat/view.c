/* What a matrix-free matrix tells about itself: MatView(), MatGetInfo() and its instruction set. */
#include "mat/matsumfacimpl.h"
#include "mat/nonzeros.h"
#include <petscsumfac.h>

/*
  The nonzeros are counted without assembling them. Only the assembled copy allocates any.
  A row has entries from the cells of other ranks, so in parallel MAT_LOCAL, which is not collective, cannot start the count.
*/
static PetscErrorCode MatGetInfo_SumFac(Mat A, MatInfoType type, MatInfo *info)
{
  const MPI_Comm comm   = PetscObjectComm((PetscObject)A);
  Mat_SumFac    *sumfac = A->data;
  SumFacOperator pattern;

  PetscFunctionBegin;
  if (sumfac->assembled && MatSumFacHasEntries(A)) {
    PetscCall(MatGetInfo(sumfac->assembled, type, info));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *info = (MatInfo){.block_size = 1};
  if (type == MAT_LOCAL && A->rmap->size > 1 && sumfac->nonzeros < 0) {
    PetscCall(PetscInfo(A, "One rank alone cannot count its nonzeros: first call MatGetInfo() with MAT_GLOBAL_SUM on all ranks\n"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatSumFacGetPattern(A, &pattern));
  if (!pattern) PetscFunctionReturn(PETSC_SUCCESS);
  if (sumfac->nonzeros < 0) PetscCall(SumFacOperatorCountNonzeros(pattern, &sumfac->nonzeros));
  info->nz_used = (PetscLogDouble)sumfac->nonzeros;
  if (type == MAT_GLOBAL_MAX) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &info->nz_used, 1, MPI_DOUBLE, MPI_MAX, comm));
  if (type == MAT_GLOBAL_SUM) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &info->nz_used, 1, MPI_DOUBLE, MPI_SUM, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewEntries(Mat A, PetscViewer viewer)
{
  const char *name = ((PetscObject)A)->name;
  Mat         assembled;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetAssembled(A, &assembled));
  if (name) PetscCall(PetscObjectSetName((PetscObject)assembled, name));
  PetscCall(MatView(assembled, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewOperator(SumFacOperator op, PetscViewer viewer)
{
  PetscLogDouble flops, bytes;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(&op->flops, &flops, 1, MPI_DOUBLE, MPI_SUM, op->dofs->comm));
  PetscCallMPI(MPI_Allreduce(&op->bytes, &bytes, 1, MPI_DOUBLE, MPI_SUM, op->dofs->comm));
  PetscCall(PetscViewerASCIIPrintf(viewer, "matrix-free, %s, degree %d, %s kernels\n", op->ops->name, op->degree, op->kernels->isa));
  PetscCall(PetscViewerASCIIPrintf(viewer, "a product takes %.0f flops and reads %.0f bytes beside its vectors\n", flops, bytes));
  PetscCall(op->ops->view(op, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatView_SumFac(Mat A, PetscViewer viewer)
{
  const Mat_SumFac *sumfac = A->data;
  PetscViewerFormat format;
  PetscBool         isASCII, isString;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &isASCII));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERSTRING, &isString));
  if (isString) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (!isASCII || format == PETSC_VIEWER_ASCII_MATLAB || format == PETSC_VIEWER_ASCII_DENSE || format == PETSC_VIEWER_ASCII_MATRIXMARKET) {
    PetscCall(ViewEntries(A, viewer));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (sumfac->op) PetscCall(ViewOperator(sumfac->op, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MatSumFacSetViewOps(Mat A)
{
  A->ops->view    = MatView_SumFac;
  A->ops->getinfo = MatGetInfo_SumFac;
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
  Mat_SumFac *sumfac;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscAssertPointer(isa, 2);
  PetscCall(MatSumFacGetContext(A, &sumfac));
  *isa = sumfac && sumfac->op ? sumfac->op->kernels->isa : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
