/* Finding cells by position. Parents, neighbours and the cells of another mesh are all found this way, so no ghost layer is kept. */
#include "dm/hexforest/locate.h"

/* In place of the rank of a neighbour that is not yet located. Its index is then that of its query. */
enum {
  PENDING = -1
};

static bool LeafHoldsCell(const HexCell *leaf, const HexCell *cell)
{
  const int generations = cell->refinement - leaf->refinement;

  if (leaf->tree != cell->tree || generations < 0) return false;
  for (int d = 0; d < 3; d++)
    if ((cell->at[d] >> generations) != leaf->at[d]) return false;
  return true;
}

/* The cell of this rank's leaf that holds the lowest corner of the query. mesh.h draws the numbering. */
static HexFound FindInLeaf(HexMesh mesh, PetscMPIInt rank, int32_t leaf, const HexCell *query)
{
  const int refinement = mesh->leaf[leaf].refinement + mesh->depth;
  const int finerBy    = refinement - query->refinement;
  const int mask       = (1 << mesh->depth) - 1;
  PetscInt  index      = leaf;

  for (int d = mesh->base->dim - 1; d >= 0; d--) {
    const int32_t inTree = finerBy > 0 ? query->at[d] << finerBy : query->at[d] >> -finerBy;

    index = (index << mesh->depth) | (inTree & mask);
  }
  return (HexFound){.cell = {.rank = rank, .index = index}, .refinement = refinement};
}

void HexMeshGetOwners(HexMesh mesh, const HexCell *cube, PetscMPIInt owner[2])
{
  const OctreeOps *octree = mesh->base->octree;
  HexCell          last   = {.tree = cube->tree, .refinement = octree->deepest}; /* the smallest cell at the highest corner */

  for (int d = 0; d < mesh->base->dim; d++) last.at[d] = ((cube->at[d] + 1) << (last.refinement - cube->refinement)) - 1;
  owner[0] = octree->owner(mesh->octree, cube);
  owner[1] = octree->owner(mesh->octree, &last);
}

HexFound HexMeshFindOwnCell(HexMesh mesh, PetscMPIInt rank, const HexCell *cube)
{
  return FindInLeaf(mesh, rank, mesh->base->octree->find(mesh->octree, cube), cube);
}

/* Has query[which[i]] answered by the rank owner[i]. Each rank is one root of a star forest, at which the questions to it are gathered. */
static PetscErrorCode AskOtherRanks(HexMesh mesh, PetscInt count, const PetscInt which[], const PetscSFNode owner[], const HexCell query[],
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
  for (PetscInt i = 0; i < asked; i++) answer[i] = HexMeshFindOwnCell(mesh, rank, &question[i]);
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
  PetscInt         remote = 0; /* queries that other ranks must answer */
  PetscInt        *which;      /* those queries */
  PetscSFNode     *owner;      /* and their ranks */
  PetscMPIInt      rank, size;
  int32_t          leaf = -1; /* of the last query, as the next is often in it too */

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &rank));
  PetscCallMPI(MPI_Comm_size(mesh->comm, &size));
  PetscCall(PetscMalloc2(queries, &which, queries, &owner));
  for (PetscInt q = 0; q < queries; q++) {
    if (leaf < 0 || !LeafHoldsCell(&mesh->leaf[leaf], &query[q])) {
      const int ownerRank = octree->owner(mesh->octree, &query[q]);

      if (ownerRank != rank) {
        owner[remote] = (PetscSFNode){.rank = ownerRank, .index = 0};
        which[remote] = q;
        remote++;
        continue;
      }
      leaf = octree->find(mesh->octree, &query[q]);
    }
    found[q] = FindInLeaf(mesh, rank, leaf, &query[q]);
  }
  if (size > 1) PetscCall(AskOtherRanks(mesh, remote, which, owner, query, found));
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

/* The cell of the same size across an inner face, whether or not the mesh has it. Fills in how the two meet. */
static HexCell FindCellAcross(HexBase base, const HexCell *cell, int face, SumFacNeighbor *neighbor)
{
  const int32_t last        = (1 << cell->refinement) - 1;
  const int     normal      = face / 2;
  HexCell       other       = *cell;
  int           otherFace   = face ^ 1; /* the opposite one, within a tree */
  int           orientation = 0;

  other.at[normal] += face % 2 ? 1 : -1;
  if (other.at[normal] < 0 || other.at[normal] > last) {
    other.tree              = base->octree->across(base->links, cell->tree, face, &otherFace, &orientation);
    other.at[otherFace / 2] = otherFace % 2 ? last : 0;
    for (int axis = 0; axis < base->dim - 1; axis++) {
      const bool    reversed  = (orientation >> axis) & 1; /* as mesh/neighbor.h defines the bits */
      const bool    swapped   = (orientation >> 2) & 1;
      const int     otherAxis = swapped ? 1 - axis : axis;
      const int32_t at        = cell->at[SumFacFaceAxis(face, axis)];

      other.at[SumFacFaceAxis(otherFace, otherAxis)] = reversed ? last - at : at;
    }
  }
  neighbor->face        = (uint8_t)otherFace;
  neighbor->orientation = (uint8_t)orientation;
  for (int axis = 0; axis < base->dim - 1; axis++) {
    const int half = cell->at[SumFacFaceAxis(face, axis)] % 2;

    neighbor->child |= half << axis;
  }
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
    const int32_t leaf = HexMeshLeafOfCell(mesh, c);

    for (int face = 0; face < faces; face++) {
      SumFacNeighbor *across = &neighbor[(size_t)c * faces + face];

      across->boundary = HexCellBoundary(mesh->base, &cell, face);
      if (across->boundary != HEX_INNER_FACE) continue;
      across->kind   = SUMFAC_NEIGHBOR_EQUAL;
      query[queries] = FindCellAcross(mesh->base, &cell, face, across);
      if (LeafHoldsCell(&mesh->leaf[leaf], &query[queries])) across->cell = FindInLeaf(mesh, rank, leaf, &query[queries]).cell;
      else across->cell = (PetscSFNode){.rank = PENDING, .index = queries++};
    }
  }
  PetscCall(HexMeshLocate(mesh, queries, query, found));
  for (size_t i = 0; i < (size_t)faces * mesh->cells; i++) {
    const PetscInt q = neighbor[i].cell.index;

    if (neighbor[i].cell.rank != PENDING) continue;
    neighbor[i].cell = found[q].cell;
    if (found[q].refinement < query[q].refinement) neighbor[i].kind = SUMFAC_NEIGHBOR_COARSER;
    if (found[q].refinement > query[q].refinement) neighbor[i].kind = SUMFAC_NEIGHBOR_FINER;
  }
  PetscCall(PetscFree2(query, found));
  *result = neighbor;
  PetscFunctionReturn(PETSC_SUCCESS);
}
