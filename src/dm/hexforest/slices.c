/* Finds the place of each cell in the row that slices.h describes. */
#include "dm/hexforest/slices.h"

/* A rank lists the leaves of a tree along the Morton curve, and those of a lower rank come first. Returns the leaves of all ranks too. */
static PetscErrorCode PlaceLeaves(MPI_Comm comm, int32_t trees, int32_t leaves, const HexCell leaf[], const int32_t treeInRow[], int64_t place[],
                                  int64_t *totalLeaves)
{
  int64_t  before = 0; /* the leaves of the trees so far */
  int64_t *own, *next, *total;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(trees, &own, trees, &next, trees, &total));
  for (int32_t l = 0; l < leaves; l++) own[treeInRow ? treeInRow[leaf[l].tree] : leaf[l].tree]++;
  PetscCallMPI(MPI_Scan(own, next, trees, MPI_INT64_T, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(own, total, trees, MPI_INT64_T, MPI_SUM, comm));
  for (int32_t t = 0; t < trees; t++) {
    next[t] += before - own[t];
    before += total[t];
  }
  for (int32_t l = 0; l < leaves; l++) place[l] = next[treeInRow ? treeInRow[leaf[l].tree] : leaf[l].tree]++;
  PetscCall(PetscFree3(own, next, total));
  *totalLeaves = before;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCreateSliceSF(MPI_Comm comm, HexBase base, int32_t leaves, const HexCell leaf[], int depth, const int32_t treeInRow[],
                                PetscInt *slice, PetscSF *sf)
{
  const PetscInt cellsPerLeaf = (PetscInt)1 << (base->dim * depth);
  int64_t       *placeOfLeaf, totalLeaves = 0, cells, width;
  PetscSFNode   *root;
  PetscMPIInt    rank, ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(PetscMalloc1(leaves, &placeOfLeaf));
  PetscCall(PlaceLeaves(comm, base->trees, leaves, leaf, treeInRow, placeOfLeaf, &totalLeaves));
  cells  = totalLeaves * cellsPerLeaf;
  width  = HexSliceStart(cells, ranks, 1);
  *slice = (PetscInt)(HexSliceStart(cells, ranks, rank + 1) - HexSliceStart(cells, ranks, rank));
  PetscCall(PetscMalloc1(leaves * cellsPerLeaf, &root));
  for (int32_t l = 0; l < leaves; l++)
    for (PetscInt c = 0; c < cellsPerLeaf; c++) {
      const int64_t place = placeOfLeaf[l] * cellsPerLeaf + HexMortonIndex(base->dim, depth, c);

      root[l * cellsPerLeaf + c] = (PetscSFNode){.rank = (PetscMPIInt)(place / width), .index = (PetscInt)(place % width)};
    }
  PetscCall(PetscFree(placeOfLeaf));
  PetscCall(PetscSFCreate(comm, sf));
  PetscCall(PetscSFSetGraph(*sf, *slice, leaves * cellsPerLeaf, NULL, PETSC_OWN_POINTER, root, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}
