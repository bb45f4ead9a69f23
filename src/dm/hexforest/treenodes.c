/* Goes through the faces, edges and corners of each tree. Their nodes belong to the first tree that has them; see treenodes.h. */
#include "dm/hexforest/treenodes.h"

enum {
  EDGES = 12
};

/* A node of a tree. */
typedef struct {
  int32_t tree;
  int32_t node;
} Place;

typedef struct {
  HexMesh      mesh;
  int          side, nodes; /* of a tree */
  PetscMPIInt  rank, ranks;
  PetscInt    *firstTree; /* of each rank, and the end of the last */
  int32_t     *ofLeaf;
  size_t       ghosts, ghostCapacity, ownerCapacity;
  PetscInt    *ghost;
  PetscSFNode *owner;
} Numbering;

/* The first places of one node: among the trees of this rank, and among all trees. */
typedef struct {
  Place local, global;
} FirstPlaces;

static bool ComesBefore(Place a, Place b)
{
  return a.tree < b.tree || (a.tree == b.tree && a.node < b.node);
}

static void ConsiderPlace(const Numbering *numbering, Place place, FirstPlaces *first)
{
  if (ComesBefore(place, first->global)) first->global = place;
  if (place.tree >= numbering->firstTree[numbering->rank] && ComesBefore(place, first->local)) first->local = place;
}

static int32_t IndexOnRank(const Numbering *numbering, PetscMPIInt rank, Place place)
{
  return (int32_t)(place.tree - numbering->firstTree[rank]) * numbering->nodes + place.node;
}

/* A node that an earlier rank has too becomes a ghost, at its first place here. */
static PetscErrorCode NameNode(Numbering *numbering, Place place, FirstPlaces first)
{
  const int32_t index = IndexOnRank(numbering, numbering->rank, place);
  const HexCell tree  = {.tree = first.global.tree};
  PetscMPIInt   rank;

  PetscFunctionBeginHot;
  numbering->ofLeaf[index] = IndexOnRank(numbering, numbering->rank, first.local);
  if (numbering->ofLeaf[index] != index || first.global.tree == first.local.tree) PetscFunctionReturn(PETSC_SUCCESS);
  rank = numbering->mesh->base->octree->owner(numbering->mesh->octree, &tree);
  PetscCall(SumFacGrow(sizeof(*numbering->ghost), numbering->ghosts + 1, &numbering->ghostCapacity, &numbering->ghost));
  PetscCall(SumFacGrow(sizeof(*numbering->owner), numbering->ghosts + 1, &numbering->ownerCapacity, &numbering->owner));
  numbering->ghost[numbering->ghosts]   = index;
  numbering->owner[numbering->ghosts++] = (PetscSFNode){.rank = rank, .index = IndexOnRank(numbering, rank, first.global)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The node at a corner, or at step `along` of an edge. `which` is as in HexJoints. */
static int NodeOfJoint(int side, bool isEdge, int which, int along)
{
  const int last = side - 1;
  int       direction, edge, step;

  if (!isEdge) return last * (HexCornerCoordinate(which, 0) + side * (HexCornerCoordinate(which, 1) + side * HexCornerCoordinate(which, 2)));
  edge      = which % EDGES;
  direction = edge / 4;
  step      = which < EDGES ? along : last - along;
  return step * SumFacPower(side, direction) + last * (edge & 1) * SumFacPower(side, SumFacFaceAxis(2 * direction, 0)) +
         last * ((edge >> 1) & 1) * SumFacPower(side, SumFacFaceAxis(2 * direction, 1));
}

/* Names one node of a joint in all of this rank's trees around it. */
static PetscErrorCode NameNodeOfJoint(Numbering *numbering, const HexJoints *joints, bool isEdge, int32_t joint, int along)
{
  const Place none  = {.tree = INT32_MAX};
  FirstPlaces first = {.local = none, .global = none};

  PetscFunctionBeginHot;
  for (int32_t m = joints->offset[joint]; m < joints->offset[joint + 1]; m++)
    ConsiderPlace(numbering, (Place){.tree = joints->tree[m], .node = NodeOfJoint(numbering->side, isEdge, joints->which[m], along)}, &first);
  for (int32_t m = joints->offset[joint]; m < joints->offset[joint + 1]; m++) {
    const Place place = {.tree = joints->tree[m], .node = NodeOfJoint(numbering->side, isEdge, joints->which[m], along)};

    if (place.tree < numbering->firstTree[numbering->rank] || place.tree >= numbering->firstTree[numbering->rank + 1]) continue;
    PetscCall(NameNode(numbering, place, first));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NameNodesOfJoints(Numbering *numbering, const HexJoints *joints, bool isEdge)
{
  const size_t items     = isEdge ? EDGES : 1 << numbering->mesh->base->dim;
  const int    endOfWalk = isEdge ? numbering->side - 1 : 2; /* a corner takes one step */
  bool        *named;

  PetscFunctionBegin;
  if (joints->count == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(joints->count, &named));
  for (size_t i = items * numbering->firstTree[numbering->rank]; i < items * numbering->firstTree[numbering->rank + 1]; i++) {
    const int32_t joint = joints->ofTree[i];

    if (joint < 0 || named[joint]) continue;
    named[joint] = true;
    for (int along = 1; along < endOfWalk; along++) PetscCall(NameNodeOfJoint(numbering, joints, isEdge, joint, along));
  }
  PetscCall(PetscFree(named));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NameNodesInsideFace(Numbering *numbering, int32_t tree, int face)
{
  const HexBase base = numbering->mesh->base;
  const int     side = numbering->side;
  const int     rim  = base->dim == 3 ? 1 : 0; /* in 2D, a face is one row */
  const int     rows = base->dim == 3 ? side : 1;
  int           otherFace, orientation;
  const int32_t other = base->octree->across(base->links, tree, face, &otherFace, &orientation);

  PetscFunctionBeginHot;
  if (other < 0 || other > tree) PetscFunctionReturn(PETSC_SUCCESS);
  for (int row = rim; row < rows - rim; row++)
    for (int point = row * side + 1; point < (row + 1) * side - 1; point++) {
      const Place place = {.tree = tree, .node = SumFacFaceNode(side, face, point, 0)};
      const Place twin  = {.tree = other, .node = SumFacFaceNode(side, otherFace, SumFacOrientPoint(base->dim, side, orientation, point), 0)};
      FirstPlaces first = {.local = place, .global = place};

      ConsiderPlace(numbering, twin, &first);
      PetscCall(NameNode(numbering, place, first));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshNumberTreeNodes(HexMesh mesh, int side, int32_t *ofLeaf[], PetscSF *sf)
{
  const HexLinks *links     = &mesh->base->linkArrays;
  const PetscInt  leaves    = mesh->leaves;
  Numbering       numbering = {.mesh = mesh, .side = side, .nodes = SumFacPower(side, links->dim)};
  const int32_t   places    = mesh->leaves * numbering.nodes;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &numbering.rank));
  PetscCallMPI(MPI_Comm_size(mesh->comm, &numbering.ranks));
  PetscCall(PetscCalloc1(numbering.ranks + 1, &numbering.firstTree));
  PetscCallMPI(MPI_Allgather(&leaves, 1, MPIU_INT, numbering.firstTree + 1, 1, MPIU_INT, mesh->comm));
  for (PetscMPIInt r = 0; r < numbering.ranks; r++) numbering.firstTree[r + 1] += numbering.firstTree[r];

  PetscCall(SumFacReserve(sizeof(int32_t) * places, &numbering.ofLeaf));
  for (int32_t i = 0; i < places; i++) numbering.ofLeaf[i] = i;
  for (int32_t l = 0; l < mesh->leaves; l++)
    for (int face = 0; face < 2 * links->dim; face++) PetscCall(NameNodesInsideFace(&numbering, mesh->leaf[l].tree, face));
  PetscCall(NameNodesOfJoints(&numbering, &links->edges, true));
  PetscCall(NameNodesOfJoints(&numbering, &links->corners, false));

  PetscCall(PetscSFCreate(mesh->comm, sf));
  PetscCall(PetscSFSetGraph(*sf, places, (PetscInt)numbering.ghosts, numbering.ghost, PETSC_OWN_POINTER, numbering.owner, PETSC_OWN_POINTER));
  PetscCall(PetscFree(numbering.firstTree));
  *ofLeaf = numbering.ofLeaf;
  PetscFunctionReturn(PETSC_SUCCESS);
}
