/* The places of an operator's entries. They come as dense blocks, so a row's columns are the union of those of its blocks. */
#include "mat/pattern.h"
#include <petsc/private/hashseti.h>

enum {
  REMEMBERED_ROWS = 4093
};

/* Blocks in sequence, each as: the number of columns, the columns, the number of rows, the rows. */
typedef struct {
  PetscInt *data;
  size_t    length, capacity, lastBlock;
} BlockList;

typedef struct {
  PetscLayout layout;
  BlockList  *forRank; /* the blocks, cut by the owners of their rows */
} Recorder;

/* The blocks of owned row r start at list->data[block[i]], for i from first[r] to first[r + 1] - 1. */
typedef struct {
  size_t *first, *block;
} BlocksOfRows;

static PetscErrorCode AddCellPlaces(SumFacOperator op, const PetscInt global[], PETSC_UNUSED bool values, Mat target)
{
  return SumFacFormEachCellMatrix(*(SumFacSpace *)op->data, NULL, SumFacAssemblyAdd, &(SumFacAssembly){.global = global, .target = target});
}

static PetscErrorCode ReleaseSpace(SumFacOperator op)
{
  return SumFacSpaceDestroy(op->data);
}

PetscErrorCode SumFacPatternCreate(SumFacSpace space, SumFacOperator *pattern)
{
  static const SumFacOperatorOps ops = {.name = "pattern", .entries = AddCellPlaces, .destroy = ReleaseSpace};

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&ops, space->dofs, NULL, sizeof(SumFacSpace), pattern));
  *(SumFacSpace *)(*pattern)->data = SumFacSpaceReference(space);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendIndices(BlockList *list, size_t count, const PetscInt indices[])
{
  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(PetscInt), list->length + count, &list->capacity, &list->data));
  PetscCall(PetscArraycpy(list->data + list->length, indices, count));
  list->length += count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row with the columns of the last block joins it. */
static PetscErrorCode AppendRow(BlockList *list, PetscInt row, PetscInt count, const PetscInt columns[])
{
  const bool joins =
    list->length && list->data[list->lastBlock] == count && !memcmp(list->data + list->lastBlock + 1, columns, sizeof(PetscInt) * count);

  PetscFunctionBegin;
  if (!joins) {
    list->lastBlock = list->length;
    PetscCall(AppendIndices(list, 1, &count));
    PetscCall(AppendIndices(list, count, columns));
    PetscCall(AppendIndices(list, 1, &(PetscInt){0}));
  }
  PetscCall(AppendIndices(list, 1, &row));
  list->data[list->lastBlock + 1 + count]++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecordBlock(void *ctx, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[],
                                  PETSC_UNUSED const PetscScalar values[])
{
  const Recorder *recorder = ctx;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < m; i++) {
    PetscMPIInt owner;

    if (rows[i] < 0) continue;
    PetscCall(PetscLayoutFindOwner(recorder->layout, rows[i], &owner));
    PetscCall(AppendRow(&recorder->forRank[owner], rows[i], n, columns));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends to this rank's own list what the other ranks have recorded for it. */
static PetscErrorCode SendToOwners(MPI_Comm comm, BlockList forRank[])
{
  PetscMPIInt rank, size, *sendCount, *sendStart, *receiveCount, *receiveStart;
  BlockList   outgoing = {0}, *own;
  size_t      incoming = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscCalloc4(size, &sendCount, size, &sendStart, size, &receiveCount, size, &receiveStart));
  for (PetscMPIInt r = 0; r < size; r++) {
    if (r == rank || !forRank[r].length) continue;
    PetscCall(PetscMPIIntCast((PetscInt)outgoing.length, &sendStart[r]));
    PetscCall(PetscMPIIntCast((PetscInt)forRank[r].length, &sendCount[r]));
    PetscCall(AppendIndices(&outgoing, forRank[r].length, forRank[r].data));
  }
  PetscCallMPI(MPI_Alltoall(sendCount, 1, MPI_INT, receiveCount, 1, MPI_INT, comm));
  for (PetscMPIInt r = 0; r < size; r++) {
    PetscCall(PetscMPIIntCast((PetscInt)incoming, &receiveStart[r]));
    incoming += receiveCount[r];
  }
  own = &forRank[rank];
  PetscCall(SumFacGrow(sizeof(PetscInt), own->length + incoming + 1, &own->capacity, &own->data));
  if (size > 1)
    PetscCallMPI(MPI_Alltoallv(outgoing.data, sendCount, sendStart, MPIU_INT, own->data + own->length, receiveCount, receiveStart, MPIU_INT, comm));
  own->length += incoming;
  PetscCall(PetscFree(outgoing.data));
  PetscCall(PetscFree4(sendCount, sendStart, receiveCount, receiveStart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Advances the cursor of each row once for each of its blocks, and notes the block there unless `block` is NULL. */
static void VisitRows(const BlockList *list, PetscInt firstRow, size_t cursor[], size_t block[])
{
  size_t start = 0;

  while (start < list->length) {
    const PetscInt  columns = list->data[start], rows = list->data[start + 1 + columns];
    const PetscInt *row = list->data + start + 2 + columns;

    for (PetscInt i = 0; i < rows; i++) {
      const size_t place = cursor[row[i] - firstRow]++;

      if (block) block[place] = start;
    }
    start += 2 + columns + rows;
  }
}

static PetscErrorCode FindBlocksOfRows(const BlockList *list, SumFacDofs dofs, BlocksOfRows *of)
{
  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)dofs->owned + 2, &of->first));
  VisitRows(list, dofs->first, of->first + 2, NULL);
  for (int32_t r = 0; r < dofs->owned; r++) of->first[r + 2] += of->first[r + 1];
  PetscCall(PetscMalloc1(of->first[dofs->owned + 1], &of->block));
  VisitRows(list, dofs->first, of->first + 1, of->block);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountUnion(const BlockList *list, size_t blocks, const size_t block[], PetscHSetI set, PetscInt *count)
{
  PetscFunctionBegin;
  PetscCall(PetscHSetIClear(set));
  for (size_t b = 0; b < blocks; b++) {
    const PetscInt *column = list->data + block[b] + 1;

    for (PetscInt j = 0; j < list->data[block[b]]; j++)
      if (column[j] >= 0) PetscCall(PetscHSetIAdd(set, column[j]));
  }
  PetscCall(PetscHSetIGetSize(set, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows of one cell, face or edge have the same blocks, so the unions of recent rows are remembered. */
static PetscErrorCode CountRows(const BlockList *list, int32_t rows, const BlocksOfRows *of, PetscInt64 *entries)
{
  struct {
    const size_t *block;
    size_t        blocks;
    PetscInt      columns;
  } * remembered;
  PetscHSetI set;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(REMEMBERED_ROWS, &remembered));
  PetscCall(PetscHSetICreate(&set));
  *entries = 0;
  for (int32_t r = 0; r < rows; r++) {
    const size_t blocks = of->first[r + 1] - of->first[r];
    size_t       slot   = 0;

    if (!blocks) continue;
    const size_t *block = of->block + of->first[r];

    for (size_t b = 0; b < blocks; b++) slot = (31 * slot + block[b]) % REMEMBERED_ROWS;
    if (remembered[slot].blocks != blocks || memcmp(remembered[slot].block, block, sizeof(size_t) * blocks) != 0) {
      remembered[slot].block  = block;
      remembered[slot].blocks = blocks;
      PetscCall(CountUnion(list, blocks, block, set, &remembered[slot].columns));
    }
    *entries += remembered[slot].columns;
  }
  PetscCall(PetscHSetIDestroy(&set));
  PetscCall(PetscFree(remembered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorCountEntries(SumFacOperator op, PetscInt64 *entries)
{
  const SumFacDofs dofs = op->dofs;
  Recorder         recorder;
  BlocksOfRows     of;
  PetscInt        *global;
  PetscMPIInt      rank, size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(dofs->comm, &rank));
  PetscCallMPI(MPI_Comm_size(dofs->comm, &size));
  PetscCall(PetscLayoutCreateFromSizes(dofs->comm, dofs->owned, dofs->total, 1, &recorder.layout));
  PetscCall(PetscCalloc1(size, &recorder.forRank));
  PetscCall(SumFacDofsGlobalIndices(dofs, true, &global));
  PetscCall(SumFacOperatorVisitBlocks(op, global, false, RecordBlock, &recorder));
  PetscCall(PetscFree(global));
  PetscCall(SendToOwners(dofs->comm, recorder.forRank));
  PetscCall(FindBlocksOfRows(&recorder.forRank[rank], dofs, &of));
  PetscCall(CountRows(&recorder.forRank[rank], dofs->owned, &of, entries));
  PetscCall(PetscFree(of.first));
  PetscCall(PetscFree(of.block));
  for (PetscMPIInt r = 0; r < size; r++) PetscCall(PetscFree(recorder.forRank[r].data));
  PetscCall(PetscFree(recorder.forRank));
  PetscCall(PetscLayoutDestroy(&recorder.layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}
