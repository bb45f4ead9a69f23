/* An assembled matrix as the operator of a level, so that it is smoothed as it stands, whatever the user has done to its entries. */
#include "pc/hdgpamg/assembled.h"
#include "basis/dense.h"
#include "mat/condensed/condensed.h"

typedef struct {
  Mat     matrix;
  double  scale;     /* the operator is scale * matrix */
  bool    transpose; /* or the transpose of that */
  Vec     in, out;   /* to lend arrays to the matrix; they have none of their own */
  double *residual;  /* work space of a smoothing step */
  double *next;      /* likewise, for its result */

  /* For the ILU smoother: the factors of the unscaled matrix on this rank. */
  PC  ilu;
  Vec localIn, localOut; /* to lend arrays to it */

  /* For the Chebyshev smoother: the inverses of the diagonal blocks, which cover the owned rows in their order. */
  PetscInt  blocks;
  PetscInt *blockSize;
  double   *inverse; /* block after block, row by row */
} Assembled;

static PetscErrorCode SolveILU(const Assembled *assembled, double scale, const double in[], double out[])
{
  PetscFunctionBegin;
  PetscCall(VecPlaceArray(assembled->localIn, in));
  PetscCall(VecPlaceArray(assembled->localOut, out));
  if (assembled->transpose) PetscCall(PCApplyTranspose(assembled->ilu, assembled->localIn, assembled->localOut));
  else PetscCall(PCApply(assembled->ilu, assembled->localIn, assembled->localOut));
  PetscCall(VecScale(assembled->localOut, scale / assembled->scale));
  PetscCall(VecResetArray(assembled->localIn));
  PetscCall(VecResetArray(assembled->localOut));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyByInverseBlocks(SumFacOperator op, double scale, const double in[], double out[])
{
  const Assembled *assembled = op->data;
  const double    *inverse   = assembled->inverse;

  PetscFunctionBegin;
  for (PetscInt b = 0; b < assembled->blocks; b++) {
    const ptrdiff_t n = assembled->blockSize[b];

    if (assembled->transpose) {
      PetscCall(PetscArrayzero(out, n));
      for (ptrdiff_t i = 0; i < n; i++) op->kernels->combine(n, scale * in[i], &inverse[i * n], 1, out);
    } else {
      for (ptrdiff_t i = 0; i < n; i++) out[i] = scale * op->kernels->dot(n, &inverse[i * n], in);
    }
    inverse += n * n;
    in += n;
    out += n;
  }
  PetscCall(PetscLogFlops(2.0 * (double)(inverse - assembled->inverse)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OperatorSolveBlocks_Assembled(SumFacOperator op, double scale, const void *in, void *out)
{
  const Assembled *assembled = op->data;

  PetscFunctionBegin;
  if (assembled->ilu) PetscCall(SolveILU(assembled, scale, in, out));
  else PetscCall(MultiplyByInverseBlocks(op, scale, in, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out = matrix * in, without the scale. */
static PetscErrorCode MultiplyByMatrix(const Assembled *assembled, const double in[], double out[])
{
  PetscFunctionBegin;
  PetscCall(VecPlaceArray(assembled->in, in));
  PetscCall(VecPlaceArray(assembled->out, out));
  if (assembled->transpose) PetscCall(MatMultTranspose(assembled->matrix, assembled->in, assembled->out));
  else PetscCall(MatMult(assembled->matrix, assembled->in, assembled->out));
  PetscCall(VecResetArray(assembled->in));
  PetscCall(VecResetArray(assembled->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeResidual(SumFacOperator op, const SumFacUpdate *update, double residual[])
{
  const Assembled *assembled = op->data;

  PetscFunctionBegin;
  PetscCall(MultiplyByMatrix(assembled, update->x, residual));
  op->kernels->combine(op->dofs->owned, 1, update->b, -assembled->scale, residual);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* y = ofX x + ofY y + ofResidual blocks^-1 (b - A x). */
static PetscErrorCode TakeSmoothingStep(SumFacOperator op, const SumFacUpdate *update)
{
  const Assembled     *assembled = op->data;
  const SumFacKernels *kernels   = op->kernels;
  const size_t         n         = op->dofs->owned;

  PetscFunctionBegin;
  PetscCall(ComputeResidual(op, update, assembled->residual));
  PetscCall(OperatorSolveBlocks_Assembled(op, update->ofResidual, assembled->residual, assembled->next));
  kernels->combine(n, update->ofX, update->x, 1, assembled->next);
  if (update->ofY != 0) kernels->combine(n, update->ofY, update->y, 1, assembled->next);
  if (update->yDouble) kernels->toDouble(n, update->yDoubleScale, assembled->next, 1, update->yDouble);
  else kernels->toDouble(n, 1, assembled->next, 1, update->y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The direction is that of HDGPAMGAssembledSetTranspose(), which the blocks follow too. */
static PetscErrorCode OperatorApply_Assembled(SumFacOperator op, PETSC_UNUSED bool transpose, const SumFacUpdate *update)
{
  const Assembled *assembled = op->data;

  PetscFunctionBegin;
  switch (update->kind) {
  case SUMFAC_UPDATE_STORE:
    PetscCall(MultiplyByMatrix(assembled, update->x, update->y));
    op->kernels->fromDouble(op->dofs->owned, assembled->scale, update->y, 1, update->y);
    break;
  case SUMFAC_UPDATE_RESIDUAL:
    PetscCall(ComputeResidual(op, update, update->y));
    break;
  case SUMFAC_UPDATE_SMOOTH:
    PetscCall(TakeSmoothingStep(op, update));
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OperatorDiagonal_Assembled(SumFacOperator op, double diagonal[])
{
  const Assembled *assembled = op->data;

  PetscFunctionBegin;
  PetscCall(VecPlaceArray(assembled->out, diagonal));
  PetscCall(MatGetDiagonal(assembled->matrix, assembled->out));
  PetscCall(VecScale(assembled->out, assembled->scale));
  PetscCall(VecResetArray(assembled->out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's own inverses refuse a pivot for being small in absolute terms. A block that is not definite is left out of the smoother. */
static PetscErrorCode InvertBlocks(SumFacOperator op)
{
  Assembled *assembled = op->data;
  PetscInt   firstRow  = op->dofs->first;
  size_t     entries   = 0;
  double    *block;

  PetscFunctionBegin;
  for (PetscInt b = 0; b < assembled->blocks; b++) entries += (size_t)assembled->blockSize[b] * assembled->blockSize[b];
  PetscCall(SumFacReserve(sizeof(double) * entries, &assembled->inverse));
  block = assembled->inverse;
  for (PetscInt b = 0; b < assembled->blocks; b++) {
    const int    n    = (int)assembled->blockSize[b];
    const size_t size = (size_t)n * n;
    PetscInt     row[SUMFAC_MAX_FACE];

    for (int i = 0; i < n; i++) row[i] = firstRow + i;
    PetscCall(MatGetValues(assembled->matrix, n, row, n, row, block));
    op->kernels->fromDouble(size, assembled->scale, block, 1, block);
    if (!SumFacInvertDefinite(n, block)) PetscCall(PetscArrayzero(block, size));
    firstRow += n;
    block += size;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OperatorSetUpBlocks_Assembled(SumFacOperator op)
{
  const Assembled *assembled = op->data;

  PetscFunctionBegin;
  if (assembled->ilu) PetscCall(PCSetUp(assembled->ilu));
  else PetscCall(InvertBlocks(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OperatorDestroy_Assembled(SumFacOperator op)
{
  Assembled *assembled = op->data;

  PetscFunctionBegin;
  PetscCall(PCDestroy(&assembled->ilu));
  PetscCall(MatDestroy(&assembled->matrix));
  PetscCall(VecDestroy(&assembled->in));
  PetscCall(VecDestroy(&assembled->out));
  PetscCall(VecDestroy(&assembled->localIn));
  PetscCall(VecDestroy(&assembled->localOut));
  PetscCall(PetscFree(assembled->blockSize));
  PetscCall(SumFacFree(&assembled->inverse));
  PetscCall(SumFacFree(&assembled->residual));
  PetscCall(SumFacFree(&assembled->next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps assembledOps = {
  .name        = "assembled",
  .apply       = OperatorApply_Assembled,
  .diagonal    = OperatorDiagonal_Assembled,
  .setUpBlocks = OperatorSetUpBlocks_Assembled,
  .solveBlocks = OperatorSolveBlocks_Assembled,
  .destroy     = OperatorDestroy_Assembled,
};

void HDGPAMGAssembledSetTranspose(SumFacOperator op, bool transpose)
{
  Assembled *assembled = op->data;

  assembled->transpose = transpose;
}

/* Each rank factors its own rows and columns. One that has none gets neither ILU nor blocks. */
static PetscErrorCode CreateILU(PetscInt rows, Assembled *assembled)
{
  Mat own;

  PetscFunctionBegin;
  PetscCall(MatGetDiagonalBlock(assembled->matrix, &own));
  if (rows == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, rows, NULL, &assembled->localIn));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, rows, NULL, &assembled->localOut));
  PetscCall(PCCreate(PETSC_COMM_SELF, &assembled->ilu));
  PetscCall(PCSetType(assembled->ilu, PCILU));
  PetscCall(PCSetOperators(assembled->ilu, own, own));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListBlocks(SumFacOperator origin, Assembled *assembled)
{
  const SumFacSkeleton skeleton = SumFacCondensedGetSkeleton(origin);
  const SumFacDofs     dofs     = origin->dofs;

  PetscFunctionBegin;
  assembled->blocks = skeleton ? skeleton->blocks : dofs->owned / dofs->blockSize;
  PetscCall(PetscMalloc1(assembled->blocks, &assembled->blockSize));
  for (PetscInt b = 0; b < assembled->blocks; b++) assembled->blockSize[b] = skeleton ? skeleton->blockSize[b] : dofs->blockSize;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGAssembledCreate(Mat matrix, SumFacOperator origin, double scale, PCHDGPAMGSmoother smoother, SumFacOperator *op)
{
  const SumFacDofs dofs = origin->dofs;
  Assembled       *assembled;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&assembledOps, dofs, origin->kernels, sizeof(Assembled), op));
  (*op)->symmetric = true; /* nearly enough for the estimate of its eigenvalues */
  assembled        = (*op)->data;
  *assembled       = (Assembled){.matrix = matrix, .scale = scale};
  PetscCall(PetscObjectReference((PetscObject)matrix));
  PetscCall(VecCreateMPIWithArray(dofs->comm, 1, dofs->owned, dofs->total, NULL, &assembled->in));
  PetscCall(VecCreateMPIWithArray(dofs->comm, 1, dofs->owned, dofs->total, NULL, &assembled->out));
  PetscCall(SumFacReserve(sizeof(double) * dofs->owned, &assembled->residual));
  PetscCall(SumFacReserve(sizeof(double) * dofs->owned, &assembled->next));
  if (smoother == PC_HDGPAMG_ILU) PetscCall(CreateILU(dofs->owned, assembled));
  else PetscCall(ListBlocks(origin, assembled));
  PetscFunctionReturn(PETSC_SUCCESS);
}
