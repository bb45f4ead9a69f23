#include "mat/condensed/condensed.h"

typedef struct {
  SumFacSkeleton     skeleton;
  SumFacCoefficients pack;
} Condensed;

/* A pass over the cells. What it has eliminated stays for the next cell, if that has the same matrix. */
typedef struct {
  SumFacSkeleton       skeleton;
  const SumFacKernels *kernels;
  bool                 known;
  double              *matrix;
  double              *lower; /* by slots: the Schur complement, then each inner row as it was when it was eliminated, last first */
  double              *schur;
  SumFacAssembly       assembly;
  double              *whole;
} Pass;

static PetscErrorCode Eliminate(Pass *pass, const double matrix[], bool schur)
{
  const SumFacLattice *shape = pass->skeleton->shape;
  const ptrdiff_t      count = shape->count, outer = shape->surface;
  double              *lower = pass->lower;

  PetscFunctionBegin;
  if (pass->known && !memcmp(pass->matrix, matrix, sizeof(double) * count * count)) PetscFunctionReturn(PETSC_SUCCESS);
  pass->known = true;
  PetscCall(PetscArraycpy(pass->matrix, matrix, count * count));
  for (ptrdiff_t i = count - 1; i >= (schur ? 0 : outer); i--) {
    for (ptrdiff_t j = 0; j <= i; j++) lower[i * count + j] = matrix[shape->position[i] * count + shape->position[j]];
    for (ptrdiff_t p = count - 1; p > i && p >= outer; p--)
      pass->kernels->combine(i + 1, -lower[p * count + i] / lower[p * count + p], lower + p * count, 1, lower + i * count);
    PetscCheck(i < outer || isnormal(lower[i * count + i]), PETSC_COMM_SELF, PETSC_ERR_MAT_CH_ZRPVT,
               "The interior of a cell is singular and cannot be condensed: change the negative reaction, refine, or use -mat_type aij");
    for (ptrdiff_t j = 0; i < outer && j <= i; j++) pass->schur[i * outer + j] = pass->schur[j * outer + i] = lower[i * count + j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddSchur(void *ctx, PetscInt cell, PETSC_UNUSED int count, const int32_t index[], const double matrix[])
{
  Pass                *pass  = ctx;
  const SumFacLattice *shape = pass->skeleton->shape;
  int32_t              kept[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  if (matrix) PetscCall(Eliminate(pass, matrix, true));
  for (int i = 0; i < shape->surface; i++) kept[i] = pass->skeleton->index[index[shape->position[i]]];
  PetscCall(SumFacAssemblyAdd(&pass->assembly, cell, shape->surface, kept, matrix ? pass->schur : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load of the interior, by slots, as the elimination leaves it. */
static void EliminateLoad(const Pass *pass, const int32_t index[], double x[])
{
  const SumFacLattice *shape = pass->skeleton->shape;
  const ptrdiff_t      count = shape->count;

  for (int i = 0; i < count; i++) x[i] = i < shape->surface ? 0 : pass->whole[index[shape->position[i]]];
  for (ptrdiff_t p = count - 1; p >= shape->surface; p--)
    pass->kernels->combine(p, -x[p] / pass->lower[p * count + p], pass->lower + p * count, 1, x);
}

static PetscErrorCode CondenseLoad(void *ctx, PETSC_UNUSED PetscInt cell, PETSC_UNUSED int count, const int32_t index[], const double matrix[])
{
  Pass                *pass               = ctx;
  const SumFacLattice *shape              = pass->skeleton->shape;
  double               x[SUMFAC_MAX_CELL] = {0};

  PetscFunctionBegin;
  PetscCall(Eliminate(pass, matrix, false));
  EliminateLoad(pass, index, x);
  for (int i = 0; i < shape->surface; i++) pass->whole[index[shape->position[i]]] += x[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecoverInside(void *ctx, PETSC_UNUSED PetscInt cell, int count, const int32_t index[], const double matrix[])
{
  Pass                *pass               = ctx;
  const SumFacLattice *shape              = pass->skeleton->shape;
  double               x[SUMFAC_MAX_CELL] = {0};

  PetscFunctionBegin;
  PetscCall(Eliminate(pass, matrix, false));
  EliminateLoad(pass, index, x);
  for (ptrdiff_t p = 0; p < count; p++) {
    double *value = &pass->whole[index[shape->position[p]]];

    if (p >= shape->surface) *value = (x[p] - pass->kernels->dot(p, pass->lower + p * count, x)) / pass->lower[p * count + p];
    x[p] = *value;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(SumFacOperator op, bool values, SumFacCellMatrixFn *take, Pass *pass)
{
  const Condensed *condensed = op->data;
  const size_t     entries   = (size_t)condensed->skeleton->shape->count * condensed->skeleton->shape->count;

  PetscFunctionBegin;
  pass->skeleton = condensed->skeleton;
  pass->kernels  = op->kernels;
  PetscCall(PetscMalloc3(entries, &pass->matrix, entries, &pass->lower, entries, &pass->schur));
  SumFacCallAgreed(op->dofs->comm, SumFacFormEachCellMatrix(pass->skeleton->space, values ? &condensed->pack->form : NULL, take, pass));
  PetscCall(PetscFree3(pass->matrix, pass->lower, pass->schur));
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
  PetscCall(SumFacCoefficientsDestroy(&condensed->pack));
  PetscCall(SumFacSkeletonDestroy(&condensed->skeleton));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps ops = {.name = "condensed", .entries = Entries, .destroy = Destroy};

PetscErrorCode SumFacCondensedCreate(SumFacSkeleton skeleton, const SumFacForm *form, const SumFacKernels *kernels, SumFacOperator *op)
{
  SumFacCoefficients pack;

  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsCreate(skeleton->space, form, kernels, 1, NULL, &pack));
  PetscCall(SumFacOperatorCreate(&ops, skeleton->dofs, kernels, sizeof(Condensed), op));
  *(Condensed *)(*op)->data = (Condensed){skeleton, pack};
  skeleton->refs++;
  (*op)->degree    = skeleton->space->nodes.n - 1;
  (*op)->symmetric = true;
  (*op)->mass      = pack->hasMassOnSomeRank;
  PetscFunctionReturn(PETSC_SUCCESS);
}

SumFacSkeleton SumFacCondensedGetSkeleton(SumFacOperator op)
{
  return op->ops == &ops ? ((Condensed *)op->data)->skeleton : NULL;
}
