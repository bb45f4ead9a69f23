/* Sends each block of an operator to the front that eliminates the first of its rows. That front has all the others too. */
#include "pc/frontblocks.h"

/* The first numbers of a block in SumFacBlockList.index. */
enum {
  FRONT,
  ROWS,
  COLUMNS,
  HEADER
};

enum {
  LARGEST_BLOCK = SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL
};

/* The rows or the columns of a block that are unknowns, by ascending position. */
typedef struct {
  PetscInt count;
  PetscInt position[LARGEST_BLOCK];
  PetscInt inBlock[LARGEST_BLOCK];
} SortedIndices;

typedef struct {
  SumFacCholesky   cholesky;
  int32_t         *frontAt; /* [position] */
  SumFacBlockList *list;    /* by the rank that it goes to */
  double          *diagonal;
  SortedIndices    rows, columns;
} Collector;

static PetscErrorCode SortIndices(PetscInt count, const PetscInt position[], SortedIndices *sorted)
{
  PetscFunctionBeginHot;
  PetscCheck(count <= LARGEST_BLOCK, PETSC_COMM_SELF, PETSC_ERR_PLIB, "A block is larger than a cell");
  sorted->count = 0;
  for (PetscInt i = 0; i < count; i++) {
    if (position[i] < 0) continue;
    sorted->position[sorted->count]  = position[i];
    sorted->inBlock[sorted->count++] = i;
  }
  PetscCall(PetscSortIntWithArray(sorted->count, sorted->position, sorted->inBlock));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CollectBlock(void *ctx, PetscInt m, const PetscInt row[], PetscInt n, const PetscInt column[], const PetscScalar value[])
{
  Collector           *collector = ctx;
  const SumFacCholesky cholesky  = collector->cholesky;
  const SortedIndices *rows      = &collector->rows;
  const SortedIndices *columns   = row == column && m == n ? rows : &collector->columns;
  PetscInt             width     = 0; /* of the part of a row that is not above the diagonal */
  SumFacBlockList     *list;
  int32_t              front, *index;

  PetscFunctionBeginHot;
  PetscCall(SortIndices(m, row, &collector->rows));
  if (columns != rows) PetscCall(SortIndices(n, column, &collector->columns));
  if (rows->count == 0 || columns->count == 0) PetscFunctionReturn(PETSC_SUCCESS);
  front = collector->frontAt[PetscMin(rows->position[0], columns->position[0])];
  list  = &collector->list[HasFront(cholesky, front) ? cholesky->rank : cholesky->factored[front].rank];
  PetscCall(SumFacGrow(sizeof(int32_t), list->indices + HEADER + rows->count + columns->count, &list->indexCapacity, &list->index));
  PetscCall(SumFacGrow(sizeof(double), list->values + (size_t)rows->count * columns->count, &list->valueCapacity, &list->value));

  index          = list->index + list->indices;
  index[FRONT]   = front;
  index[ROWS]    = (int32_t)rows->count;
  index[COLUMNS] = (int32_t)columns->count;
  for (PetscInt i = 0; i < rows->count; i++) index[HEADER + i] = (int32_t)rows->position[i];
  for (PetscInt j = 0; j < columns->count; j++) index[HEADER + rows->count + j] = (int32_t)columns->position[j];
  list->indices += HEADER + rows->count + columns->count;

  for (PetscInt i = 0; i < rows->count; i++) {
    const double *ofRow = value + (size_t)n * rows->inBlock[i];
    double       *kept  = list->value + list->values;

    while (width < columns->count && columns->position[width] <= rows->position[i]) width++;
    for (PetscInt j = 0; j < width; j++) kept[j] = ofRow[columns->inBlock[j]];
    /* A periodic cell may have a row twice. */
    for (PetscInt j = width - 1; j >= 0; j--) {
      if (columns->position[j] != rows->position[i]) break;
      collector->diagonal[rows->position[i]] += kept[j];
    }
    list->values += width;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Room for the lower triangles of all cells spares the list from growing. Pages that stay empty cost nothing. */
static PetscErrorCode ReserveLists(SumFacCholesky cholesky, SumFacBlockList list[])
{
  const size_t rows   = (size_t)cholesky->space->components * SumFacCellNodes(cholesky->space);
  const size_t values = (cholesky->space->mesh->cells + 2) * (rows * (rows + 1) / 2);

  PetscFunctionBegin;
  for (PetscMPIInt rank = 0; rank < cholesky->subtrees; rank++)
    PetscCall(SumFacGrow(sizeof(double), values, &list[rank].valueCapacity, &list[rank].value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CollectBlocks(Collector *collector, SumFacOperator op, const void *shift)
{
  const SumFacDissection *tree = &collector->cholesky->tree;
  PetscInt               *position;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(collector->cholesky->rows, &collector->frontAt));
  for (int32_t f = 0; f < tree->fronts; f++)
    for (int32_t i = 0; i < tree->front[f].pivots; i++) collector->frontAt[tree->front[f].first + i] = f;
  PetscCall(SumFacDofsGlobalIndices(op->dofs, false, &position));
  for (int32_t i = 0; i < op->dofs->owned + op->dofs->ghosts; i++) position[i] = tree->position[position[i]];

  PetscCall(ReserveLists(collector->cholesky, collector->list));
  PetscCall(SumFacOperatorVisitBlocks(op, position, true, CollectBlock, collector));
  if (shift) {
    for (int32_t i = 0; i < op->dofs->owned; i++) {
      double entry;

      op->kernels->toDouble(1, 1, SumFacAdvance(shift, i * op->kernels->realSize), 1, &entry);
      PetscCall(CollectBlock(collector, 1, &position[i], 1, &position[i], &entry));
    }
  }
  PetscCall(PetscFree(position));
  PetscCall(PetscFree(collector->frontAt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeLists(PetscMPIInt count, SumFacBlockList *list[])
{
  PetscFunctionBegin;
  for (PetscMPIInt i = 0; i < count; i++) {
    PetscCall(PetscFree((*list)[i].index));
    PetscCall(PetscFree((*list)[i].value));
  }
  PetscCall(PetscFree(*list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends a list to one rank while it receives one from another. */
static PetscErrorCode ExchangeLists(MPI_Comm comm, const SumFacBlockList *out, PetscMPIInt to, SumFacBlockList *in, PetscMPIInt from)
{
  const int sent[2] = {(int)out->indices, (int)out->values};
  int       received[2];

  PetscFunctionBegin;
  PetscCallMPI(MPI_Sendrecv(sent, 2, MPI_INT, to, 0, received, 2, MPI_INT, from, 0, comm, MPI_STATUS_IGNORE));
  *in = (SumFacBlockList){.indices = received[0], .values = received[1]};
  PetscCall(PetscMalloc1(in->indices, &in->index));
  PetscCall(PetscMalloc1(in->values, &in->value));
  PetscCallMPI(MPI_Sendrecv(out->index, sent[0], MPI_INT32_T, to, 0, in->index, received[0], MPI_INT32_T, from, 0, comm, MPI_STATUS_IGNORE));
  PetscCallMPI(MPI_Sendrecv(out->value, sent[1], MPI_DOUBLE, to, 0, in->value, received[1], MPI_DOUBLE, from, 0, comm, MPI_STATUS_IGNORE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many entries a row has that are not above the diagonal, given those of the row before. */
static int32_t WidenRow(const int32_t index[], int32_t row, int32_t width)
{
  const int32_t *column = index + HEADER + index[ROWS];

  while (width < index[COLUMNS] && column[width] <= index[HEADER + row]) width++;
  return width;
}

static PetscErrorCode LinkBlocks(const SumFacBlockList *list, SumFacFrontBlocks *blocks)
{
  const double *value = list->value;
  size_t        at    = 0;

  PetscFunctionBegin;
  while (at < list->indices) {
    const int32_t    *index = list->index + at;
    int32_t           width = 0;
    SumFacFrontBlock *block;

    PetscCall(SumFacArenaAllocate(&blocks->arena, sizeof(*block), &block));
    *block                      = (SumFacFrontBlock){.index = index, .value = value, .next = blocks->first[index[FRONT]]};
    blocks->first[index[FRONT]] = block;
    for (int32_t i = 0; i < index[ROWS]; i++) {
      width = WidenRow(index, i, width);
      value += width;
    }
    at += HEADER + index[ROWS] + index[COLUMNS];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFrontBlocksCreate(SumFacCholesky cholesky, SumFacOperator op, const void *shift, SumFacFrontBlocks *blocks)
{
  const PetscMPIInt size = cholesky->size, rank = cholesky->rank;
  Collector        *collector;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Assemble, 0, 0, 0, 0));
  *blocks = (SumFacFrontBlocks){0};
  PetscCall(PetscCalloc1(size, &blocks->list));
  PetscCall(PetscCalloc2(cholesky->tree.fronts, &blocks->first, cholesky->rows, &blocks->diagonal));
  PetscCall(PetscNew(&collector));
  collector->cholesky = cholesky;
  collector->diagonal = blocks->diagonal;
  PetscCall(PetscCalloc1(size, &collector->list));
  PetscCall(CollectBlocks(collector, op, shift));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, blocks->diagonal, cholesky->rows, MPI_DOUBLE, MPI_SUM, cholesky->comm));

  blocks->list[rank]    = collector->list[rank];
  collector->list[rank] = (SumFacBlockList){0};
  for (PetscMPIInt step = 1; step < size; step++) {
    const PetscMPIInt to = (rank + step) % size, from = (rank + size - step) % size;

    PetscCall(ExchangeLists(cholesky->comm, &collector->list[to], to, &blocks->list[from], from));
  }
  PetscCall(FreeLists(size, &collector->list));
  PetscCall(PetscFree(collector));
  for (PetscMPIInt from = 0; from < size; from++) PetscCall(LinkBlocks(&blocks->list[from], blocks));
  PetscCall(PetscLogEventEnd(SUMFAC_Assemble, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFrontBlocksDestroy(SumFacCholesky cholesky, SumFacFrontBlocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(FreeLists(cholesky->size, &blocks->list));
  PetscCall(PetscFree2(blocks->first, blocks->diagonal));
  PetscCall(SumFacArenaFree(&blocks->arena));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFrontBlocksAdd(const SumFacFrontBlocks *blocks, int32_t front, const int32_t rowInFront[], double dense[])
{
  PetscFunctionBeginHot;
  for (const SumFacFrontBlock *block = blocks->first[front]; block; block = block->next) {
    const int32_t *index  = block->index;
    const int32_t *row    = index + HEADER;
    const int32_t *column = row + index[ROWS];
    const double  *value  = block->value;
    int32_t        width  = 0;
    int32_t        offset[LARGEST_BLOCK]; /* of each column in a row of the front */

    for (int32_t i = 0; i < index[ROWS] + index[COLUMNS]; i++)
      PetscCheck(rowInFront[row[i]] >= 0, PETSC_COMM_SELF, PETSC_ERR_PLIB, "The operator couples rows that share no cell");
    for (int32_t j = 0; j < index[COLUMNS]; j++) offset[j] = SUMFAC_STRIP_ROWS * rowInFront[column[j]];
    for (int32_t i = 0; i < index[ROWS]; i++) {
      double *target = dense + SumFacFrontRowStart(rowInFront[row[i]]);

      width = WidenRow(index, i, width);
      for (int32_t j = 0; j < width; j++) target[offset[j]] += value[j];
      value += width;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
