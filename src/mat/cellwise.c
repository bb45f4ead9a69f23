#include "mat/cellwise.h"

enum {
  MAX_NODES = SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL
};

typedef struct {
  PetscInt patch;
  int      cell, count, *node;
  int32_t *index;
  double  *matrix;
} Piece;

typedef struct {
  SumFacSpace space;
  SumFacHalo  halo;
  size_t      pieces, capacity;
  Piece      *piece;
  bool        skew; /* some piece is not symmetric */
} Cellwise;

static void *Locate(const SumFacArray *array, size_t size, int32_t index)
{
  return index < array->split ? SumFacAdvance(array->owned, size * index) : SumFacAdvance(array->halo, size * (index - array->split));
}

static void ApplyPiece(const Piece *piece, size_t size, bool transpose, const SumFacArray *x, const SumFacArray *y)
{
  const ptrdiff_t n = piece->count, rowStep = transpose ? 1 : n, columnStep = transpose ? n : 1;
  double          in[MAX_NODES];

  for (int j = 0; j < n; j++) {
    const void *from = Locate(x, size, piece->index[j]);

    in[j] = size == sizeof(double) ? *(const double *)from : *(const float *)from;
  }
  for (int i = 0; i < n; i++) {
    void  *to  = Locate(y, size, piece->index[i]);
    double sum = 0;

    for (int j = 0; j < n; j++) sum += piece->matrix[i * rowStep + j * columnStep] * in[j];
    if (size == sizeof(double)) *(double *)to += sum;
    else *(float *)to += (float)sum;
  }
}

/* It only ever is a term of a sum, which asks for the plain product. */
static PetscErrorCode Apply(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  Cellwise   *cellwise = op->data;
  SumFacArray x, y;

  PetscFunctionBegin;
  PetscCheck(update->kind == SUMFAC_UPDATE_STORE && !update->shift, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Cell matrices have no fused update");
  PetscCall(SumFacHaloReadBegin(&cellwise->halo, update->x, &x));
  PetscCall(SumFacHaloAddOpen(&cellwise->halo, update->y, &y));
  PetscCall(PetscMemzero(update->y, op->kernels->realSize * op->dofs->owned));
  PetscCall(SumFacHaloReadEnd(&cellwise->halo));
  for (size_t p = 0; p < cellwise->pieces; p++) ApplyPiece(&cellwise->piece[p], op->kernels->realSize, transpose, &x, &y);
  PetscCall(SumFacHaloAddBegin(&cellwise->halo));
  PetscCall(SumFacHaloAddEnd(&cellwise->halo, update->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Diagonal(SumFacOperator op, double owned[])
{
  const Cellwise *cellwise = op->data;
  double         *local;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(op->dofs), &local));
  for (size_t p = 0; p < cellwise->pieces; p++) {
    const Piece *piece = &cellwise->piece[p];

    for (ptrdiff_t i = 0; i < piece->count; i++)
      for (int j = 0; j < piece->count; j++)
        if (piece->index[i] == piece->index[j]) local[piece->index[i]] += piece->matrix[i * piece->count + j];
  }
  PetscCall(SumFacDofsAddGhosts(op->dofs, local));
  PetscCall(PetscArraycpy(owned, local, op->dofs->owned));
  PetscCall(PetscFree(local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Entries(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const Cellwise *cellwise = op->data;

  PetscFunctionBegin;
  for (size_t p = 0; p < cellwise->pieces; p++) {
    const Piece *piece = &cellwise->piece[p];

    PetscCall(SumFacAssemblyAdd(&(SumFacAssembly){global, target}, 0, piece->count, piece->index, values ? piece->matrix : NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const Cellwise *cellwise = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacCellwiseCreate(cellwise->space, kernels, copy));
  for (size_t p = 0; p < cellwise->pieces; p++) {
    const Piece *piece = &cellwise->piece[p];

    PetscCall(SumFacCellwiseAdd(*copy, piece->patch, piece->cell, piece->count, piece->node, scale, piece->matrix));
  }
  (*copy)->symmetric = op->symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Galerkin product on the parent cell. Coarse nodes that vanish on all nodes of the piece are left out. */
static PetscErrorCode AddCoarsened(SumFacSpace fine, const Piece *piece, SumFacOperator op)
{
  const SumFacSpace coarse = ((Cellwise *)op->data)->space;
  const int         level = fine->mesh->patch[piece->patch].depth, halved = level - coarse->mesh->patch[piece->patch].depth, dim = fine->dim;
  const int         fineNodes = SumFacCellNodes(fine), nodes = SumFacCellNodes(coarse), all = nodes * fine->components;
  const ptrdiff_t   n = piece->count;
  SumFacTable       table[3];
  double           *embedding, *product, *matrix; /* embedding: [coarse node][fine node] */
  int               digit[3], parent = 0, count = 0, node[MAX_NODES];

  PetscFunctionBegin;
  SumFacDigits(dim, 1 << level, piece->cell, digit);
  for (int d = 0; d < dim; d++) {
    const SumFacRule within = halved ? SumFacRuleWithin(&fine->nodes, 0.5 * (digit[d] & 1), 0.5) : fine->nodes;

    SumFacTabulate(&coarse->nodes, &within, &table[d]);
    parent |= digit[d] >> halved << d * (level - halved);
  }
  PetscCall(PetscCalloc3(all * n, &embedding, n, &product, (size_t)all * all, &matrix));
  for (int j = 0; j < all; j++) {
    bool used = false;

    SumFacDigits(dim, coarse->nodes.n, j % nodes, digit);
    for (int i = 0, at[3]; i < n; i++) {
      double value = piece->node[i] / fineNodes == j / nodes;

      SumFacDigits(dim, fine->nodes.n, piece->node[i] % fineNodes, at);
      for (int d = 0; d < dim; d++) value *= table[d].value[at[d] * coarse->nodes.n + digit[d]];
      embedding[count * n + i] = value;
      used                     = used || fabs(value) > 1e-13;
    }
    if (used) node[count++] = j;
  }
  for (ptrdiff_t j = 0; j < count; j++) {
    for (ptrdiff_t i = 0; i < n; i++) {
      product[i] = 0;
      for (int k = 0; k < n; k++) product[i] += piece->matrix[i * n + k] * embedding[j * n + k];
    }
    for (ptrdiff_t i = 0; i < count; i++)
      for (int k = 0; k < n; k++) matrix[i * count + j] += embedding[i * n + k] * product[k];
  }
  PetscCall(SumFacCellwiseAdd(op, piece->patch, parent, count, node, 1, matrix));
  PetscCall(PetscFree3(embedding, product, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *descent)
{
  const Cellwise    *cellwise = op->data;
  SumFacCoarseSpace *coarser;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceGetCoarser(cellwise->space, how, &coarser));
  *descent = (SumFacCoarseOperator){.injects = true, .injection = coarser->injection};
  if (!coarser->space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacSpaceGetTransfer(cellwise->space, coarser, op->kernels, &descent->transfer));
  PetscCall(SumFacCellwiseCreate(coarser->space, op->kernels, &descent->op));
  for (size_t p = 0; p < cellwise->pieces; p++) PetscCall(AddCoarsened(cellwise->space, &cellwise->piece[p], descent->op));
  descent->op->symmetric = op->symmetric;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Equals(SumFacOperator op, SumFacOperator other)
{
  const Cellwise *ours = op->data, *theirs = other->data;

  if (ours->pieces != theirs->pieces) return false;
  for (size_t p = 0; p < ours->pieces; p++) {
    const Piece *a = &ours->piece[p], *b = &theirs->piece[p];

    if (a->count != b->count || memcmp(a->index, b->index, sizeof(int32_t) * a->count) != 0) return false;
    for (int i = 0; i < a->count * a->count; i++)
      if (a->matrix[i] != b->matrix[i]) return false;
  }
  return true;
}

static PetscErrorCode View(SumFacOperator op, PetscViewer viewer)
{
  double pieces = (double)((Cellwise *)op->data)->pieces;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &pieces, 1, MPI_DOUBLE, MPI_SUM, op->dofs->comm));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%.0f dense pieces\n", pieces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy(SumFacOperator op)
{
  Cellwise *cellwise = op->data;

  PetscFunctionBegin;
  for (size_t p = 0; p < cellwise->pieces; p++) PetscCall(PetscFree3(cellwise->piece[p].matrix, cellwise->piece[p].node, cellwise->piece[p].index));
  PetscCall(PetscFree(cellwise->piece));
  PetscCall(SumFacHaloDestroy(&cellwise->halo));
  PetscCall(SumFacSpaceDestroy(&cellwise->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps ops = {.name     = "cell matrices",
                                      .apply    = Apply,
                                      .diagonal = Diagonal,
                                      .entries  = Entries,
                                      .copy     = Copy,
                                      .coarsen  = Coarsen,
                                      .equals   = Equals,
                                      .view     = View,
                                      .destroy  = Destroy};

PetscErrorCode SumFacCellwiseCreate(SumFacSpace space, const SumFacKernels *kernels, SumFacOperator *op)
{
  Cellwise *cellwise;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&ops, space->dofs, kernels, sizeof(Cellwise), op));
  cellwise        = (*op)->data;
  cellwise->space = SumFacSpaceReference(space);
  PetscCall(SumFacHaloCreate(space->dofs, kernels, 0, &cellwise->halo));
  (*op)->degree = space->nodes.n - 1;
  (*op)->mass   = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCellwiseAdd(SumFacOperator op, PetscInt patch, int cell, int count, const int node[], double scale, const double matrix[])
{
  Cellwise       *cellwise = op->data;
  const ptrdiff_t n        = count;
  int32_t         index[MAX_NODES];
  double          largest = 0, skew = 0;
  Piece          *piece;

  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(Piece), cellwise->pieces + 1, &cellwise->capacity, &cellwise->piece));
  piece  = &cellwise->piece[cellwise->pieces++];
  *piece = (Piece){.patch = patch, .cell = cell, .count = count};
  PetscCall(PetscMalloc3(n * n, &piece->matrix, n, &piece->node, n, &piece->index));
  SumFacSpaceGetCellNodes(cellwise->space, patch, cell, index);
  for (ptrdiff_t i = 0; i < n; i++) {
    piece->node[i]  = node[i];
    piece->index[i] = index[node[i]];
    for (ptrdiff_t j = 0; j < n; j++) {
      piece->matrix[i * n + j] = scale * matrix[i * n + j];
      largest                  = PetscMax(largest, fabs(matrix[i * n + j]));
      skew                     = PetscMax(skew, fabs(matrix[i * n + j] - matrix[j * n + i]));
    }
  }
  cellwise->skew = cellwise->skew || skew > 1e-13 * largest;
  op->flops += 2.0 * count * count;
  op->bytes += (double)(n * (n * sizeof(double) + sizeof(int32_t)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCellwiseFinish(SumFacOperator op)
{
  Cellwise *cellwise = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacOnAnyRank(op->dofs->comm, &cellwise->skew));
  op->symmetric = !cellwise->skew;
  PetscFunctionReturn(PETSC_SUCCESS);
}
