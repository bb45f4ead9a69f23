/* Finding cells by position. Parents, neighbours and the cells of another mesh are all found this way, so no ghost layer is kept. */
#include "dm/hexforest/mesh.h"

static bool Holds(const HexCell *leaf, const HexCell *cell)
{
  const int shift = cell->refinement - leaf->refinement;

  return leaf->tree == cell->tree && shift >= 0 && cell->at[0] >> shift == leaf->at[0] && cell->at[1] >> shift == leaf->at[1] &&
         cell->at[2] >> shift == leaf->at[2];
}

static HexFound FindInLeaf(HexMesh mesh, PetscMPIInt rank, int32_t leaf, const HexCell *query)
{
  const int depth = mesh->depth, level = mesh->leaf[leaf].refinement + depth;
  PetscInt  index = leaf;

  for (int d = mesh->base->dim - 1; d >= 0; d--)
    index =
      index << depth |
      ((level > query->refinement ? query->at[d] << (level - query->refinement) : query->at[d] >> (query->refinement - level)) & ((1 << depth) - 1));
  return (HexFound){{rank, index}, level};
}

/* The queries that other ranks must answer are gathered at their one root. */
static PetscErrorCode AskOthers(HexMesh mesh, PetscInt count, const PetscInt which[], const PetscSFNode owner[], const HexCell query[],
                                HexFound found[])
{
  MPI_Datatype cellType, foundType;
  PetscSF      sf, multi;
  PetscInt     asked;
  PetscMPIInt  rank;
  HexCell     *question;
  HexFound    *answer;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &rank));
  PetscCallMPI(MPI_Type_contiguous(sizeof(HexCell) / sizeof(int), MPI_INT, &cellType));
  PetscCallMPI(MPI_Type_contiguous(sizeof(HexFound) / sizeof(int), MPI_INT, &foundType));
  PetscCallMPI(MPI_Type_commit(&cellType));
  PetscCallMPI(MPI_Type_commit(&foundType));
  PetscCall(PetscSFCreate(mesh->comm, &sf));
  PetscCall(PetscSFSetGraph(sf, 1, count, (PetscInt *)which, PETSC_COPY_VALUES, (PetscSFNode *)owner, PETSC_COPY_VALUES));
  PetscCall(PetscSFGetMultiSF(sf, &multi));
  PetscCall(PetscSFGetGraph(multi, &asked, NULL, NULL, NULL));
  PetscCall(PetscMalloc2(asked, &question, asked, &answer));
  PetscCall(PetscSFGatherBegin(sf, cellType, query, question));
  PetscCall(PetscSFGatherEnd(sf, cellType, query, question));
  for (PetscInt i = 0; i < asked; i++) answer[i] = FindInLeaf(mesh, rank, mesh->base->octree->find(mesh->octree, &question[i]), &question[i]);
  PetscCall(PetscSFScatterBegin(sf, foundType, answer, found));
  PetscCall(PetscSFScatterEnd(sf, foundType, answer, found));
  PetscCall(PetscFree2(question, answer));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&cellType));
  PetscCallMPI(MPI_Type_free(&foundType));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshLocate(HexMesh mesh, PetscInt queries, const HexCell query[], HexFound found[])
{
  const OctreeOps *octree = mesh->base->octree;
  PetscInt         remote = 0, *which;
  PetscSFNode     *owner;
  PetscMPIInt      rank, size;
  int32_t          leaf = -1;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &rank));
  PetscCallMPI(MPI_Comm_size(mesh->comm, &size));
  PetscCall(PetscMalloc2(queries, &which, queries, &owner));
  for (PetscInt q = 0; q < queries; q++) {
    if (leaf < 0 || !Holds(&mesh->leaf[leaf], &query[q])) {
      owner[remote] = (PetscSFNode){octree->owner(mesh->octree, &query[q]), 0};
      if (owner[remote].rank != rank) {
        which[remote++] = q;
        continue;
      }
      leaf = octree->find(mesh->octree, &query[q]);
    }
    found[q] = FindInLeaf(mesh, rank, leaf, &query[q]);
  }
  if (size > 1) PetscCall(AskOthers(mesh, remote, which, owner, query, found));
  PetscCall(PetscFree2(which, owner));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshCheckRelated(HexMesh mesh, HexMesh other)
{
  PetscFunctionBegin;
  PetscCheck(mesh->base == other->base, mesh->comm, PETSC_ERR_ARG_INCOMP,
             "These forests are unrelated: make one from the other with DMAdaptLabel(), DMRefine() or DMCoarsen()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshLocateCells(HexMesh mesh, HexMesh other, HexCell *cell[], HexFound *found[])
{
  PetscFunctionBegin;
  PetscCall(HexMeshCheckRelated(mesh, other));
  PetscCall(PetscMalloc2(other->cells, cell, other->cells, found));
  for (PetscInt c = 0; c < other->cells; c++) (*cell)[c] = HexMeshCell(other, c);
  PetscCall(HexMeshLocate(mesh, other->cells, *cell, *found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cell of the same size across a face, whether or not the mesh has it. */
static HexCell Across(HexBase base, const HexCell *cell, int face, SumFacNeighbor *neighbor)
{
  const int32_t last      = (1 << cell->refinement) - 1;
  HexCell       other     = *cell;
  int           otherFace = face ^ 1, orientation = 0;

  other.at[face / 2] += face % 2 ? 1 : -1;
  if (other.at[face / 2] < 0 || other.at[face / 2] > last) {
    other.tree              = base->octree->across(base->links, cell->tree, face, &otherFace, &orientation);
    other.at[otherFace / 2] = otherFace % 2 ? last : 0;
    for (int axis = 0; axis < base->dim - 1; axis++) {
      const int32_t at = cell->at[SumFacFaceAxis(face, axis)];

      other.at[SumFacFaceAxis(otherFace, orientation & 4 ? 1 - axis : axis)] = orientation >> axis & 1 ? last - at : at;
    }
  }
  neighbor->face        = (uint8_t)otherFace;
  neighbor->orientation = (uint8_t)orientation;
  for (int axis = 0; axis < base->dim - 1; axis++) neighbor->child |= (cell->at[SumFacFaceAxis(face, axis)] & 1) << axis;
  return other;
}

PetscErrorCode HexMeshGetNeighbors(HexMesh mesh, SumFacNeighbor *result[])
{
  const int       faces = 2 * mesh->base->dim;
  SumFacNeighbor *neighbor;
  HexCell        *query;
  HexFound       *found;
  PetscInt        queries = 0;
  PetscMPIInt     rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &rank));
  PetscCall(PetscCalloc1((size_t)faces * mesh->cells, &neighbor));
  PetscCall(PetscMalloc2((size_t)faces * mesh->cells, &query, (size_t)faces * mesh->cells, &found));
  for (PetscInt c = 0; c < mesh->cells; c++) {
    const HexCell cell = HexMeshCell(mesh, c);
    const int32_t leaf = (int32_t)(c >> mesh->base->dim * mesh->depth);

    for (int face = 0; face < faces; face++) {
      SumFacNeighbor *next = &neighbor[(size_t)c * faces + face];

      next->boundary = HexCellBoundary(mesh->base, &cell, face);
      if (next->boundary != HEX_INNER_FACE) continue;
      next->kind     = SUMFAC_NEIGHBOR_EQUAL;
      query[queries] = Across(mesh->base, &cell, face, next);
      if (Holds(&mesh->leaf[leaf], &query[queries])) next->cell = FindInLeaf(mesh, rank, leaf, &query[queries]).cell;
      else next->cell = (PetscSFNode){-1, queries++};
    }
  }
  PetscCall(HexMeshLocate(mesh, queries, query, found));
  for (size_t i = 0; i < (size_t)faces * mesh->cells; i++) {
    const PetscInt q = neighbor[i].cell.index;

    if (neighbor[i].cell.rank >= 0) continue;
    neighbor[i].cell = found[q].cell;
    if (found[q].refinement != query[q].refinement)
      neighbor[i].kind = found[q].refinement < query[q].refinement ? SUMFAC_NEIGHBOR_COARSER : SUMFAC_NEIGHBOR_FINER;
  }
  PetscCall(PetscFree2(query, found));
  *result = neighbor;
  PetscFunctionReturn(PETSC_SUCCESS);
}
