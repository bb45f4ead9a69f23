/*
  Counts the nonzeros of an operator without assembling it. The pattern comes as dense blocks, which are recorded and sent to the owners
  of their rows. The columns of a row are then the union of the columns of its blocks.
*/
#include "mat/nonzeros.h"
#include "sys/hash.h"

enum {
  CACHED_ROWS = 4096
};

/* Blocks one after the other, each as: the number of columns, the columns, the number of rows, the rows. */
typedef struct {
  PetscInt *data;
  size_t    length, capacity;
  size_t    lastBlock; /* where the last block starts */
} BlockList;

/* One block of such a list. */
typedef struct {
  PetscInt        columns;
  const PetscInt *column;
  PetscInt        rows;
  const PetscInt *row;
  size_t          end; /* where the next block starts */
} Block;

typedef struct {
  PetscLayout layout;
  BlockList  *forRank; /* the blocks, split by the owners of their rows */
} Recorder;

/* The blocks of owned row r start in the list at blockStart[i], for first[r] <= i < first[r + 1]. */
typedef struct {
  size_t *first;
  size_t *blockStart;
} BlocksOfRows;

static Block ReadBlock(const BlockList *list, size_t start)
{
  Block block;

  block.columns = list->data[start];
  block.column  = &list->data[start + 1];
  block.rows    = block.column[block.columns];
  block.row     = &block.column[block.columns + 1];
  block.end     = start + 2 + block.columns + block.rows;
  return block;
}

static PetscErrorCode AppendIndices(BlockList *list, size_t count, const PetscInt indices[])
{
  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(PetscInt), list->length + count, &list->capacity, &list->data));
  PetscCall(PetscArraycpy(list->data + list->length, indices, count));
  list->length += count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool LastBlockHasColumns(const BlockList *list, PetscInt count, const PetscInt columns[])
{
  Block last;

  if (list->length == 0) return false;
  last = ReadBlock(list, list->lastBlock);
  return last.columns == count && memcmp(last.column, columns, sizeof(PetscInt) * count) == 0;
}

/* The row joins the last block if it has the same columns, and otherwise starts a new one. */
static PetscErrorCode AppendRow(BlockList *list, PetscInt row, PetscInt count, const PetscInt columns[])
{
  const PetscInt noRows = 0;

  PetscFunctionBegin;
  if (!LastBlockHasColumns(list, count, columns)) {
    list->lastBlock = list->length;
    PetscCall(AppendIndices(list, 1, &count));
    PetscCall(AppendIndices(list, count, columns));
    PetscCall(AppendIndices(list, 1, &noRows));
  }
  PetscCall(AppendIndices(list, 1, &row));
  list->data[list->lastBlock + 1 + count]++; /* the number of rows */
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
  PetscMPIInt  rank, size;
  PetscMPIInt *sendCount, *sendStart, *receiveCount, *receiveStart;
  BlockList    outgoing = {0};
  BlockList   *own;
  size_t       incoming = 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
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
  PetscCall(SumFacGrow(sizeof(PetscInt), own->length + incoming + 1, &own->capacity, &own->data)); /* + 1, so that it is never NULL */
  PetscCallMPI(MPI_Alltoallv(outgoing.data, sendCount, sendStart, MPIU_INT, own->data + own->length, receiveCount, receiveStart, MPIU_INT, comm));
  own->length += incoming;
  PetscCall(PetscFree(outgoing.data));
  PetscCall(PetscFree4(sendCount, sendStart, receiveCount, receiveStart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A counting sort of the blocks by their rows. */
static PetscErrorCode FindBlocksOfRows(const BlockList *list, SumFacDofs dofs, BlocksOfRows *ofRows)
{
  size_t *next; /* the next free item of each row */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)dofs->owned + 1, &ofRows->first));
  for (size_t start = 0; start < list->length; start = ReadBlock(list, start).end) {
    const Block block = ReadBlock(list, start);

    for (PetscInt i = 0; i < block.rows; i++) ofRows->first[block.row[i] - dofs->first + 1]++;
  }
  for (int32_t r = 0; r < dofs->owned; r++) ofRows->first[r + 1] += ofRows->first[r];

  PetscCall(PetscMalloc1(ofRows->first[dofs->owned], &ofRows->blockStart));
  PetscCall(PetscMalloc1(dofs->owned, &next));
  PetscCall(PetscArraycpy(next, ofRows->first, dofs->owned));
  for (size_t start = 0; start < list->length; start = ReadBlock(list, start).end) {
    const Block block = ReadBlock(list, start);

    for (PetscInt i = 0; i < block.rows; i++) ofRows->blockStart[next[block.row[i] - dofs->first]++] = start;
  }
  PetscCall(PetscFree(next));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks of one row, and the number of distinct columns in them. */
typedef struct {
  size_t        blocks;
  const size_t *blockStart;
  PetscInt      columns;
} Row;

/* The work space for counting the distinct columns of one row after the other. */
typedef struct {
  SumFacDofs dofs;     /* of the columns */
  int32_t   *lastRow;  /* of each owned column: 1 + the last row in which it was counted */
  PetscInt  *remote;   /* the other columns of a row, which are few enough to sort */
  size_t     capacity; /* of `remote` */
} Counter;

static PetscErrorCode CountColumns(const BlockList *list, int32_t r, Counter *counter, Row *row)
{
  PetscInt remotes = 0;

  PetscFunctionBegin;
  row->columns = 0;
  for (size_t b = 0; b < row->blocks; b++) {
    const Block block = ReadBlock(list, row->blockStart[b]);

    PetscCall(SumFacGrow(sizeof(PetscInt), (size_t)remotes + block.columns + 1, &counter->capacity, &counter->remote));
    for (PetscInt j = 0; j < block.columns; j++) {
      const PetscInt local = block.column[j] - counter->dofs->first;

      if (block.column[j] < 0) continue;
      if (local < 0 || local >= counter->dofs->owned) {
        counter->remote[remotes++] = block.column[j];
      } else if (counter->lastRow[local] != r + 1) {
        counter->lastRow[local] = r + 1;
        row->columns++;
      }
    }
  }
  PetscCall(PetscSortRemoveDupsInt(&remotes, counter->remote));
  row->columns += remotes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HaveSameBlocks(const Row *a, const Row *b)
{
  return a->blocks == b->blocks && memcmp(a->blockStart, b->blockStart, sizeof(size_t) * a->blocks) == 0;
}

/* The rows of one cell, face or edge have the same blocks, so recent rows are cached by a hash of those. */
static PetscErrorCode SumRowLengths(const BlockList *list, SumFacOperator op, const BlocksOfRows *ofRows, PetscInt64 *nonzeros)
{
  Row    *cache;
  Counter counter = {.dofs = op->columnDofs};

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(CACHED_ROWS, &cache));
  PetscCall(PetscCalloc1(op->columnDofs->owned, &counter.lastRow));
  *nonzeros = 0;
  for (int32_t r = 0; r < op->dofs->owned; r++) {
    Row      row  = {.blocks = ofRows->first[r + 1] - ofRows->first[r]};
    uint64_t hash = 0;
    Row     *cached;

    if (row.blocks == 0) continue;
    row.blockStart = &ofRows->blockStart[ofRows->first[r]];
    for (size_t b = 0; b < row.blocks; b++) hash = SumFacHash(hash, row.blockStart[b]);
    cached = &cache[hash % CACHED_ROWS];
    if (!HaveSameBlocks(cached, &row)) {
      PetscCall(CountColumns(list, r, &counter, &row));
      *cached = row;
    }
    *nonzeros += cached->columns;
  }
  PetscCall(PetscFree(counter.remote));
  PetscCall(PetscFree(counter.lastRow));
  PetscCall(PetscFree(cache));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorCountNonzeros(SumFacOperator op, PetscInt64 *nonzeros)
{
  const SumFacDofs dofs = op->dofs;
  Recorder         recorder;
  BlocksOfRows     ofRows;
  PetscInt        *global;
  PetscMPIInt      rank, size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(dofs->comm, &rank));
  PetscCallMPI(MPI_Comm_size(dofs->comm, &size));
  PetscCall(PetscLayoutCreateFromSizes(dofs->comm, dofs->owned, dofs->total, 1, &recorder.layout));
  PetscCall(PetscCalloc1(size, &recorder.forRank));
  PetscCall(SumFacOperatorGetGlobalIndices(op, true, &global));
  PetscCall(SumFacOperatorVisitBlocks(op, global, false, RecordBlock, &recorder));
  PetscCall(PetscFree(global));
  PetscCall(SendToOwners(dofs->comm, recorder.forRank));

  PetscCall(FindBlocksOfRows(&recorder.forRank[rank], dofs, &ofRows));
  PetscCall(SumRowLengths(&recorder.forRank[rank], op, &ofRows, nonzeros));

  PetscCall(PetscFree(ofRows.first));
  PetscCall(PetscFree(ofRows.blockStart));
  for (PetscMPIInt r = 0; r < size; r++) PetscCall(PetscFree(recorder.forRank[r].data));
  PetscCall(PetscFree(recorder.forRank));
  PetscCall(PetscLayoutDestroy(&recorder.layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}
