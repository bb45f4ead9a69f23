#include "mat/condensed/condensed.h"
#include <petscblaslapack.h>

typedef struct {
  SumFacSkeleton skeleton;
  SumFacPack     pack;
} Condensed;

/* A pass over the cells. What it has factored stays for the next cell, if that has the same matrix. */
typedef struct {
  SumFacSkeleton skeleton;
  PetscBLASInt   outer, inner, *pivot;
  bool           known;
  double        *matrix, *factors, *coupling, *extension, *schur; /* `coupling` and `extension` are [outer][inner] */
  SumFacAssembly assembly;
  double        *whole;
} Pass;

static PetscErrorCode Factor(Pass *pass, int count, const double matrix[], bool schur)
{
  const int32_t  *position = pass->skeleton->shape->position, *inside = position + pass->outer;
  const ptrdiff_t outer = pass->outer, inner = pass->inner;
  const double    one = 1, minusOne = -1;
  PetscBLASInt    failed;

  PetscFunctionBegin;
  if (pass->known && !memcmp(pass->matrix, matrix, sizeof(double) * count * count)) PetscFunctionReturn(PETSC_SUCCESS);
  pass->known = true;
  PetscCall(PetscArraycpy(pass->matrix, matrix, (size_t)count * count));
  for (ptrdiff_t i = 0; i < count; i++) {
    const double *row = matrix + (ptrdiff_t)position[i] * count;

    for (ptrdiff_t j = 0; j < inner; j++) *(i < outer ? &pass->coupling[i * inner + j] : &pass->factors[(i - outer) * inner + j]) = row[inside[j]];
    for (ptrdiff_t j = 0; schur && i < outer && j < outer; j++) pass->schur[i * outer + j] = row[position[j]];
  }
  if (!inner) PetscFunctionReturn(PETSC_SUCCESS);
  LAPACKgetrf_(&pass->inner, &pass->inner, pass->factors, &pass->inner, pass->pivot, &failed);
  PetscCheck(!failed, PETSC_COMM_SELF, PETSC_ERR_MAT_LU_ZRPVT,
             "The interior of a cell is singular and cannot be condensed: raise the negative reaction coefficient, or use -mat_type aij");
  if (!schur) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(pass->extension, pass->coupling, outer * inner));
  LAPACKgetrs_("N", &pass->inner, &pass->outer, pass->factors, &pass->inner, pass->pivot, pass->extension, &pass->inner, &failed);
  BLASgemm_("T", "N", &pass->outer, &pass->outer, &pass->inner, &minusOne, pass->coupling, &pass->inner, pass->extension, &pass->inner, &one,
            pass->schur, &pass->outer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SolveInside(Pass *pass, double x[])
{
  PetscBLASInt one = 1, failed;

  if (pass->inner) LAPACKgetrs_("N", &pass->inner, &one, pass->factors, &pass->inner, pass->pivot, x, &pass->inner, &failed);
}

static PetscErrorCode AddSchur(void *ctx, PetscInt cell, int count, const int32_t index[], const double matrix[])
{
  Pass   *pass = ctx;
  int32_t kept[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  if (matrix) PetscCall(Factor(pass, count, matrix, true));
  for (int i = 0; i < pass->outer; i++) kept[i] = pass->skeleton->index[index[pass->skeleton->shape->position[i]]];
  PetscCall(SumFacAssemblyAdd(&pass->assembly, cell, (int)pass->outer, kept, matrix ? pass->schur : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CondenseLoad(void *ctx, PETSC_UNUSED PetscInt cell, int count, const int32_t index[], const double matrix[])
{
  Pass          *pass     = ctx;
  const int32_t *position = pass->skeleton->shape->position;
  double         x[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  PetscCall(Factor(pass, count, matrix, false));
  for (int j = 0; j < pass->inner; j++) x[j] = pass->whole[index[position[pass->outer + j]]];
  SolveInside(pass, x);
  for (ptrdiff_t i = 0; i < pass->outer; i++)
    for (ptrdiff_t j = 0; j < pass->inner; j++) pass->whole[index[position[i]]] -= pass->coupling[i * pass->inner + j] * x[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecoverInside(void *ctx, PETSC_UNUSED PetscInt cell, int count, const int32_t index[], const double matrix[])
{
  Pass          *pass     = ctx;
  const int32_t *position = pass->skeleton->shape->position, *inside = position + pass->outer;
  double         x[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  PetscCall(Factor(pass, count, matrix, false));
  for (ptrdiff_t j = 0; j < pass->inner; j++) {
    x[j] = pass->whole[index[inside[j]]];
    for (ptrdiff_t i = 0; i < pass->outer; i++) x[j] -= pass->coupling[i * pass->inner + j] * pass->whole[index[position[i]]];
  }
  SolveInside(pass, x);
  for (int j = 0; j < pass->inner; j++) pass->whole[index[inside[j]]] = x[j];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(SumFacOperator op, bool values, SumFacCellMatrixFn *take, Pass *pass)
{
  const Condensed *condensed = op->data;
  const size_t     count = condensed->skeleton->shape->count, outer = condensed->skeleton->shape->surface, inner = count - outer;

  PetscFunctionBegin;
  pass->skeleton = condensed->skeleton;
  pass->outer    = (PetscBLASInt)outer;
  pass->inner    = (PetscBLASInt)inner;
  PetscCall(PetscMalloc6(count * count, &pass->matrix, inner * inner, &pass->factors, outer * inner, &pass->coupling, outer * inner, &pass->extension,
                         outer * outer, &pass->schur, inner, &pass->pivot));
  SumFacCallAgreed(op->dofs->comm, SumFacFormEachCellMatrix(pass->skeleton->space, values ? &condensed->pack->form : NULL, take, pass));
  PetscCall(PetscFree6(pass->matrix, pass->factors, pass->coupling, pass->extension, pass->schur, pass->pivot));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Entries(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  return Run(op, values, AddSchur, &(Pass){.assembly = {global, target}});
}

PetscErrorCode SumFacCondensedLoad(SumFacOperator op, double whole[], double b[])
{
  const SumFacSkeleton skeleton = ((Condensed *)op->data)->skeleton;
  const SumFacDofs     dofs     = skeleton->space->dofs;

  PetscFunctionBegin;
  for (int32_t i = dofs->owned; i < SumFacDofsLocalSize(dofs); i++) whole[i] = 0;
  PetscCall(Run(op, true, CondenseLoad, &(Pass){.whole = whole}));
  PetscCall(SumFacDofsAddGhosts(dofs, whole));
  SumFacSkeletonPick(skeleton, whole, b);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load holds the effect of the Dirichlet values, so those count as zero here. */
PetscErrorCode SumFacCondensedRecover(SumFacOperator op, const double x[], double whole[])
{
  const SumFacSkeleton skeleton = ((Condensed *)op->data)->skeleton;
  const SumFacDofs     dofs     = skeleton->space->dofs;

  PetscFunctionBegin;
  for (int32_t i = 0; i < SumFacDofsLocalSize(dofs); i++)
    if (skeleton->index[i] != SUMFAC_VOID) whole[i] = i < dofs->owned ? x[skeleton->index[i]] : 0;
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_DOUBLE, whole));
  PetscCall(Run(op, true, RecoverInside, &(Pass){.whole = whole}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(SumFacOperator op)
{
  Condensed *condensed = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacPackDestroy(&condensed->pack));
  PetscCall(SumFacSkeletonDestroy(&condensed->skeleton));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps ops = {.name = "condensed", .entries = Entries, .destroy = Destroy};

PetscErrorCode SumFacCondensedCreate(SumFacSkeleton skeleton, const SumFacForm *form, const SumFacKernels *kernels, SumFacOperator *op)
{
  SumFacPack pack;

  PetscFunctionBegin;
  PetscCall(SumFacPackCreate(skeleton->space, form, kernels, 1, NULL, &pack));
  PetscCall(SumFacOperatorCreate(&ops, skeleton->dofs, kernels, sizeof(Condensed), op));
  *(Condensed *)(*op)->data = (Condensed){skeleton, pack};
  skeleton->refs++;
  (*op)->degree    = skeleton->space->nodes.n - 1;
  (*op)->symmetric = true;
  (*op)->mass      = pack->mass;
  PetscFunctionReturn(PETSC_SUCCESS);
}

SumFacSkeleton SumFacCondensedGetSkeleton(SumFacOperator op)
{
  return op->ops == &ops ? ((Condensed *)op->data)->skeleton : NULL;
}
