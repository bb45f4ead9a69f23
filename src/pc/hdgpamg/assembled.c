/* An assembled matrix as the operator of a level, so that it is smoothed as it stands, whatever the user has done to it. */
#include "basis/dense.h"
#include "pc/hdgpamg/hdgpamg.h"

typedef struct {
  Mat      matrix;
  double   scale;
  bool     transpose;
  Vec      in, out;  /* without arrays of their own */
  Vec      local[2]; /* likewise, on this rank alone */
  PC       ilu;      /* or NULL */
  PetscInt blocks, *size;
  double  *inverse, *residual, *step;
} Assembled;

static PetscErrorCode SolveBlocks(SumFacOperator op, double scale, const void *in, void *out)
{
  const Assembled *assembled = op->data;
  const double    *inverse = assembled->inverse, *x = in;
  double          *y = out;

  PetscFunctionBegin;
  if (assembled->ilu) {
    PetscCall(VecPlaceArray(assembled->local[0], x));
    PetscCall(VecPlaceArray(assembled->local[1], y));
    if (assembled->transpose) PetscCall(PCApplyTranspose(assembled->ilu, assembled->local[0], assembled->local[1]));
    else PetscCall(PCApply(assembled->ilu, assembled->local[0], assembled->local[1]));
    PetscCall(VecScale(assembled->local[1], scale / assembled->scale));
    for (int i = 0; i < 2; i++) PetscCall(VecResetArray(assembled->local[i]));
  }
  for (PetscInt b = 0; b < assembled->blocks; b++) {
    const PetscInt n = assembled->size[b];

    if (assembled->transpose) {
      PetscCall(PetscArrayzero(y, n));
      for (PetscInt i = 0; i < n; i++) op->kernels->combine(n, scale * x[i], inverse + i * n, 1, y);
    } else
      for (PetscInt i = 0; i < n; i++) y[i] = scale * op->kernels->dot(n, inverse + i * n, x);
    inverse += n * n;
    x += n;
    y += n;
  }
  PetscCall(PetscLogFlops(2.0 * (double)(inverse - assembled->inverse)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(SumFacOperator op, PETSC_UNUSED bool transpose, const SumFacUpdate *update)
{
  const Assembled *assembled = op->data;
  const size_t     n         = op->dofs->owned;
  double          *product   = update->kind == SUMFAC_UPDATE_SMOOTH ? assembled->residual : update->y;

  PetscFunctionBegin;
  PetscCall(VecPlaceArray(assembled->in, update->x));
  PetscCall(VecPlaceArray(assembled->out, product));
  if (assembled->transpose) PetscCall(MatMultTranspose(assembled->matrix, assembled->in, assembled->out));
  else PetscCall(MatMult(assembled->matrix, assembled->in, assembled->out));
  PetscCall(VecResetArray(assembled->in));
  PetscCall(VecResetArray(assembled->out));
  if (update->kind == SUMFAC_UPDATE_STORE) op->kernels->fromDouble(n, assembled->scale, product, 1, product);
  else op->kernels->combine(n, 1, update->b, -assembled->scale, product);
  if (update->kind != SUMFAC_UPDATE_SMOOTH) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SolveBlocks(op, update->ofResidual, product, assembled->step));
  op->kernels->combine(n, update->ofX, update->x, 1, assembled->step);
  if (update->ofY != 0) op->kernels->combine(n, update->ofY, update->y, 1, assembled->step);
  op->kernels->toDouble(n, update->yDouble ? update->yDoubleScale : 1, assembled->step, 1, update->yDouble ? update->yDouble : update->y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Diagonal(SumFacOperator op, double owned[])
{
  const Assembled *assembled = op->data;

  PetscFunctionBegin;
  PetscCall(VecPlaceArray(assembled->out, owned));
  PetscCall(MatGetDiagonal(assembled->matrix, assembled->out));
  PetscCall(VecScale(assembled->out, assembled->scale));
  PetscCall(VecResetArray(assembled->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own inverses refuse a pivot for being small in absolute terms. A block that is not definite is left out of the smoother. */
static PetscErrorCode SetUpBlocks(SumFacOperator op)
{
  Assembled *assembled = op->data;
  PetscInt   first     = op->dofs->first, row[SUMFAC_MAX_FACE];
  double    *block;
  size_t     entries = 0;

  PetscFunctionBegin;
  if (assembled->ilu) PetscCall(PCSetUp(assembled->ilu));
  for (PetscInt b = 0; b < assembled->blocks; b++) entries += (size_t)assembled->size[b] * assembled->size[b];
  PetscCall(SumFacReserve(sizeof(double) * entries, &assembled->inverse));
  block = assembled->inverse;
  for (PetscInt b = 0; b < assembled->blocks; b++) {
    const int n = (int)assembled->size[b];

    for (int i = 0; i < n; i++) row[i] = first++;
    PetscCall(MatGetValues(assembled->matrix, n, row, n, row, block));
    op->kernels->fromDouble((size_t)n * n, assembled->scale, block, 1, block);
    if (!SumFacInvertDefinite(n, block)) PetscCall(PetscArrayzero(block, n * n));
    block += (size_t)n * n;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(SumFacOperator op)
{
  Assembled *assembled = op->data;

  PetscFunctionBegin;
  PetscCall(PCDestroy(&assembled->ilu));
  PetscCall(MatDestroy(&assembled->matrix));
  PetscCall(VecDestroy(&assembled->in));
  PetscCall(VecDestroy(&assembled->out));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&assembled->local[i]));
  PetscCall(PetscFree(assembled->size));
  PetscCall(SumFacFree(&assembled->inverse));
  PetscCall(SumFacFree(&assembled->residual));
  PetscCall(SumFacFree(&assembled->step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps ops = {
  .name = "assembled", .apply = Apply, .diagonal = Diagonal, .setUpBlocks = SetUpBlocks, .solveBlocks = SolveBlocks, .destroy = Destroy};

void HDGPAMGTransposeMatrix(SumFacOperator op, bool transpose)
{
  ((Assembled *)op->data)->transpose = transpose;
}

/* Each rank factors its own rows and columns. */
static PetscErrorCode CreateILU(PetscInt n, Assembled *assembled)
{
  Mat own;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonalBlock(assembled->matrix, &own));
  if (!n) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < 2; i++) PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, n, NULL, &assembled->local[i]));
  PetscCall(PCCreate(PETSC_COMM_SELF, &assembled->ilu));
  PetscCall(PCSetType(assembled->ilu, PCILU));
  PetscCall(PCSetOperators(assembled->ilu, own, own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGWrapMatrix(PC pc, SumFacOperator *op)
{
  PC_HDGPAMG          *mg       = pc->data;
  const SumFacDofs     dofs     = mg->op->dofs;
  const SumFacSkeleton skeleton = SumFacCondensedGetSkeleton(mg->op);
  Assembled           *assembled;
  double               spread;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&ops, dofs, mg->op->kernels, sizeof(Assembled), op));
  (*op)->symmetric = true;
  assembled        = (*op)->data;
  *assembled       = (Assembled){.matrix = pc->pmat, .scale = 1};
  PetscCall(PetscObjectReference((PetscObject)pc->pmat));
  PetscCall(VecCreateMPIWithArray(dofs->comm, 1, dofs->owned, dofs->total, NULL, &assembled->in));
  PetscCall(VecCreateMPIWithArray(dofs->comm, 1, dofs->owned, dofs->total, NULL, &assembled->out));
  PetscCall(SumFacReserve(sizeof(double) * dofs->owned, &assembled->residual));
  PetscCall(SumFacReserve(sizeof(double) * dofs->owned, &assembled->step));
  PetscCall(Diagonal(*op, assembled->step));
  if (!mg->spaces) PetscCall(SumFacBalancingScale(dofs, assembled->step, &mg->balance, &spread));
  assembled->scale = mg->balance;
  if (mg->type == PC_HDGPAMG_ILU) PetscCall(CreateILU(dofs->owned, assembled));
  else assembled->blocks = skeleton ? skeleton->blocks : dofs->owned / dofs->blockSize;
  PetscCall(PetscMalloc1(assembled->blocks, &assembled->size));
  for (PetscInt b = 0; b < assembled->blocks; b++) assembled->size[b] = skeleton ? skeleton->blockSize[b] : dofs->blockSize;
  PetscFunctionReturn(PETSC_SUCCESS);
}
