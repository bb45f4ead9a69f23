/*
  Standard vectors whose Krylov operations run on the kernels: a BLAS without SIMD would take a quarter of a solve.

  They keep the names VECSEQ and VECMPI, as those of DMDA and DMPlex do. PETSc goes by these names: under another, VecGhostUpdateBegin()
  and VecMPISetGhost() would refuse a vector, and VecSetType(x, VECSTANDARD) would throw its entries away.
*/
#include "sys/sys.h"
#include <petsc/private/vecimpl.h>

static const SumFacKernels *kernels;
static struct _VecOps       stock[2]; /* of VECSEQ and VECMPI */

static const struct _VecOps *StockOps(Vec x)
{
  return &stock[!strcmp(((PetscObject)x)->type_name, VECMPI)];
}

static PetscErrorCode VecDot_SumFac(Vec x, Vec y, PetscScalar *dot)
{
  const PetscScalar *a, *b;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &a));
  PetscCall(VecGetArrayRead(y, &b));
  *dot = kernels->dot(x->map->n, a, b);
  PetscCall(VecRestoreArrayRead(y, &b));
  PetscCall(VecRestoreArrayRead(x, &a));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dot, 1, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)x)));
  PetscCall(PetscLogFlops(2.0 * (double)x->map->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecNorm_SumFac(Vec x, NormType type, PetscReal *norm)
{
  PetscFunctionBegin;
  if (type == NORM_2) {
    PetscCall(VecDot_SumFac(x, x, norm));
    *norm = sqrt(*norm);
  } else PetscCall(StockOps(x)->norm(x, type, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Combine(PetscScalar ofX, Vec x, PetscScalar ofY, Vec y)
{
  const PetscScalar *in;
  PetscScalar       *out;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(y, &out));
  kernels->combine(y->map->n, ofX, in, ofY, out);
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(PetscLogFlops(2.0 * (double)y->map->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor of zero must not read its vector, which may hold NaN. */
static PetscErrorCode VecAXPY_SumFac(Vec y, PetscScalar alpha, Vec x)
{
  return alpha == 0 ? PETSC_SUCCESS : Combine(alpha, x, 1, y);
}

static PetscErrorCode VecAYPX_SumFac(Vec y, PetscScalar beta, Vec x)
{
  return beta == 0 ? VecCopy(x, y) : Combine(1, x, beta, y);
}

/* An optimized PETSc does not check indices, but writes and reads beyond the array. */
static PetscErrorCode CheckIndices(Vec x, PetscInt count, const PetscInt index[], PetscInt first, PetscInt end)
{
  PetscFunctionBeginHot;
  for (PetscInt i = 0; i < count; i++) {
    if (index[i] < 0 && x->stash.ignorenegidx) continue;
    PetscCheck(index[i] >= first && index[i] < end, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "The index %" PetscInt_FMT " is out of range: it must be at least %" PetscInt_FMT " and below %" PetscInt_FMT, index[i], first, end);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecSetValues_SumFac(Vec x, PetscInt count, const PetscInt index[], const PetscScalar values[], InsertMode mode)
{
  PetscFunctionBeginHot;
  PetscCall(CheckIndices(x, count, index, 0, x->map->N));
  PetscCall(StockOps(x)->setvalues(x, count, index, values, mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecSetValuesBlocked_SumFac(Vec x, PetscInt count, const PetscInt index[], const PetscScalar values[], InsertMode mode)
{
  PetscFunctionBeginHot;
  for (PetscInt i = 0; i < count; i++) /* PETSc always skips negative blocks */
    if (index[i] >= 0) PetscCall(CheckIndices(x, 1, &index[i], 0, x->map->N / PetscAbsInt(x->map->bs)));
  PetscCall(StockOps(x)->setvaluesblocked(x, count, index, values, mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecGetValues_SumFac(Vec x, PetscInt count, const PetscInt index[], PetscScalar values[])
{
  PetscFunctionBeginHot;
  PetscCall(CheckIndices(x, count, index, x->map->rstart, x->map->rend));
  PetscCall(StockOps(x)->getvalues(x, count, index, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Create(MPI_Comm comm, PetscInt n, PetscInt total, PetscInt blockSize, Vec model, Vec *x);

static PetscErrorCode VecDuplicate_SumFac(Vec model, Vec *x)
{
  PetscInt blockSize;

  PetscFunctionBegin;
  PetscCall(VecGetBlockSize(model, &blockSize));
  PetscCall(Create(PetscObjectComm((PetscObject)model), model->map->n, model->map->N, blockSize, model, x));
  PetscCall(PetscLayoutReference(model->map, &(*x)->map));
  PetscCall(PetscFunctionListDuplicate(((PetscObject)model)->qlist, &((PetscObject)*x)->qlist));
  (*x)->ops->view          = model->ops->view;
  (*x)->stash.donotstash   = model->stash.donotstash;
  (*x)->stash.ignorenegidx = model->stash.ignorenegidx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeEntries(void *entries)
{
  return SumFacFree(&entries);
}

/* The array is made here, to be aligned and on huge pages. It joins what is composed with `model`, in place of that one's array. */
static PetscErrorCode Create(MPI_Comm comm, PetscInt n, PetscInt total, PetscInt blockSize, Vec model, Vec *x)
{
  PetscScalar *entries;
  PetscMPIInt  size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(SumFacAllocate(sizeof(*entries) * n, &entries));
  if (size > 1) PetscCall(VecCreateMPIWithArray(comm, blockSize, n, total, entries, x));
  else PetscCall(VecCreateSeqWithArray(comm, blockSize, n, entries, x));
  if (model) PetscCall(PetscObjectListDuplicate(((PetscObject)model)->olist, &((PetscObject)*x)->olist));
  PetscCall(SumFacAttach((PetscObject)*x, "SumFacEntries", entries, FreeEntries));
  stock[size > 1]             = *(*x)->ops;
  (*x)->ops->dot              = VecDot_SumFac;
  (*x)->ops->tdot             = VecDot_SumFac;
  (*x)->ops->norm             = VecNorm_SumFac;
  (*x)->ops->axpy             = VecAXPY_SumFac;
  (*x)->ops->aypx             = VecAYPX_SumFac;
  (*x)->ops->duplicate        = VecDuplicate_SumFac;
  (*x)->ops->setvalues        = VecSetValues_SumFac;
  (*x)->ops->setvaluesblocked = VecSetValuesBlocked_SumFac;
  (*x)->ops->getvalues        = VecGetValues_SumFac;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacVecCreate(MPI_Comm comm, PetscInt n, PetscInt total, PetscInt blockSize, Vec *x)
{
  PetscFunctionBegin;
  PetscCall(SumFacGetKernels(comm, sizeof(double), &kernels));
  PetscCall(Create(comm, n, total, blockSize, NULL, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
