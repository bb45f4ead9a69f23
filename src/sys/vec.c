/*
  Standard vectors whose Krylov operations run on the kernels: a BLAS without SIMD would take a quarter of a solve.

  They keep the names VECSEQ and VECMPI, as those of DMDA and DMPlex do. PETSc goes by these names: under another, VecGhostUpdateBegin()
  and VecMPISetGhost() would refuse a vector, and VecSetType(x, VECSTANDARD) would throw its entries away.
*/
#include "sys/vec.h"
#include "sys/attach.h"
#include "sys/isa.h"
#include "sys/memory.h"
#include <petsc/private/vecimpl.h>

static const SumFacKernels *kernels; /* of all these vectors: the latest that SumFacVecCreate() chose */

/* PETSc's own operations, which ours call or fall back on. */
static struct _VecOps stockSeq, stockMPI;

static struct _VecOps *GetStockOps(Vec x)
{
  return strcmp(((PetscObject)x)->type_name, VECMPI) == 0 ? &stockMPI : &stockSeq;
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
  } else {
    PetscCall(GetStockOps(x)->norm(x, type, norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = ofX x + ofY y */
static PetscErrorCode CombineVectors(PetscScalar ofX, Vec x, PetscScalar ofY, Vec y)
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
  PetscFunctionBegin;
  if (alpha != 0) PetscCall(CombineVectors(alpha, x, 1, y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecAYPX_SumFac(Vec y, PetscScalar beta, Vec x)
{
  PetscFunctionBegin;
  if (beta == 0) PetscCall(VecCopy(x, y));
  else PetscCall(CombineVectors(1, x, beta, y));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  PetscCall(GetStockOps(x)->setvalues(x, count, index, values, mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecSetValuesBlocked_SumFac(Vec x, PetscInt count, const PetscInt index[], const PetscScalar values[], InsertMode mode)
{
  const PetscInt blocks = x->map->N / PetscAbsInt(x->map->bs);

  PetscFunctionBeginHot;
  for (PetscInt i = 0; i < count; i++) {
    if (index[i] < 0) continue; /* PETSc always skips negative blocks */
    PetscCall(CheckIndices(x, 1, &index[i], 0, blocks));
  }
  PetscCall(GetStockOps(x)->setvaluesblocked(x, count, index, values, mode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecGetValues_SumFac(Vec x, PetscInt count, const PetscInt index[], PetscScalar values[])
{
  PetscFunctionBeginHot;
  PetscCall(CheckIndices(x, count, index, x->map->rstart, x->map->rend));
  PetscCall(GetStockOps(x)->getvalues(x, count, index, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVector(MPI_Comm comm, PetscInt n, PetscInt total, PetscInt blockSize, Vec model, Vec *x);

static PetscErrorCode VecDuplicate_SumFac(Vec model, Vec *x)
{
  PetscInt blockSize;

  PetscFunctionBegin;
  PetscCall(VecGetBlockSize(model, &blockSize));
  PetscCall(CreateVector(PetscObjectComm((PetscObject)model), model->map->n, model->map->N, blockSize, model, x));
  PetscCall(PetscLayoutReference(model->map, &(*x)->map));
  PetscCall(PetscFunctionListDuplicate(((PetscObject)model)->qlist, &((PetscObject)*x)->qlist));
  (*x)->ops->view          = model->ops->view;
  (*x)->stash.donotstash   = model->stash.donotstash;
  (*x)->stash.ignorenegidx = model->stash.ignorenegidx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeEntries(void *entries)
{
  PetscFunctionBegin;
  PetscCall(SumFacFree(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void InstallOperations(Vec x)
{
  *GetStockOps(x) = *x->ops;

  x->ops->dot              = VecDot_SumFac;
  x->ops->tdot             = VecDot_SumFac;
  x->ops->norm             = VecNorm_SumFac;
  x->ops->axpy             = VecAXPY_SumFac;
  x->ops->aypx             = VecAYPX_SumFac;
  x->ops->duplicate        = VecDuplicate_SumFac;
  x->ops->setvalues        = VecSetValues_SumFac;
  x->ops->setvaluesblocked = VecSetValuesBlocked_SumFac;
  x->ops->getvalues        = VecGetValues_SumFac;
}

/*
  The array is made here, to be aligned and on huge pages, and is attached to the vector. A duplicate first takes over the objects that
  are composed with its `model`, among them the model's array, which its own then replaces.
*/
static PetscErrorCode CreateVector(MPI_Comm comm, PetscInt n, PetscInt total, PetscInt blockSize, Vec model, Vec *x)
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
  InstallOperations(*x);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacVecCreate(MPI_Comm comm, PetscInt n, PetscInt total, PetscInt blockSize, Vec *x)
{
  PetscFunctionBegin;
  PetscCall(SumFacGetKernels(comm, sizeof(double), &kernels));
  PetscCall(CreateVector(comm, n, total, blockSize, NULL, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}
