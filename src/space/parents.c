/* Connects the cells of a mesh with their parents in a coarser one, which may lie on other ranks. */
#include "space/transfer.h"
#include "sys/hash.h"

enum {
  EMPTY = -1
};

/* A hash table of the distinct parents, with open addressing. */
typedef struct {
  size_t       buckets; /* a power of two */
  PetscInt    *leafIn;  /* each bucket, or EMPTY */
  PetscInt     leaves;
  PetscSFNode *parentOf; /* each leaf */
} ParentTable;

static PetscInt FindOrAddLeaf(ParentTable *table, PetscSFNode parent)
{
  const size_t mask   = table->buckets - 1;
  size_t       bucket = SumFacHash(SumFacHash(0, parent.rank), parent.index) & mask;

  while (table->leafIn[bucket] != EMPTY) {
    const PetscInt leaf = table->leafIn[bucket];

    if (table->parentOf[leaf].rank == parent.rank && table->parentOf[leaf].index == parent.index) return leaf;
    bucket = (bucket + 1) & mask;
  }
  table->leafIn[bucket]          = table->leaves;
  table->parentOf[table->leaves] = parent;
  return table->leaves++;
}

PetscErrorCode SumFacParentsCreateSF(MPI_Comm comm, PetscInt roots, PetscInt cells, const SumFacParent parent[], PetscSF *sf, PetscInt *leaf[])
{
  ParentTable table = {.buckets = 1};

  PetscFunctionBegin;
  while (table.buckets < 2 * (size_t)cells) table.buckets *= 2; /* at most half full */
  PetscCall(PetscMalloc2(table.buckets, &table.leafIn, cells, &table.parentOf));
  for (size_t bucket = 0; bucket < table.buckets; bucket++) table.leafIn[bucket] = EMPTY;
  PetscCall(PetscMalloc1(cells, leaf));
  for (PetscInt c = 0; c < cells; c++) (*leaf)[c] = FindOrAddLeaf(&table, parent[c].cell);
  PetscCall(PetscSFCreate(comm, sf));
  PetscCall(PetscSFSetGraph(*sf, roots, table.leaves, NULL, PETSC_COPY_VALUES, table.parentOf, PETSC_COPY_VALUES));
  PetscCall(PetscFree2(table.leafIn, table.parentOf));
  PetscFunctionReturn(PETSC_SUCCESS);
}
