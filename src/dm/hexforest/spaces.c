/* Spaces on the mesh of a forest. p4est or the base mesh numbers their nodes, and each space remembers its mesh, so that multigrid can coarsen it. */
#include "dm/hexforest/treenodes.h"

/* What a space knows of the forest that it came from. */
typedef struct {
  struct _n_SumFacOrigin origin; /* first, so that the pointers convert */
  HexMesh                mesh;
  bool                  *fixed; /* [boundary], or NULL for a discontinuous space */
} Origin;

HexMesh HexSpaceGetMesh(SumFacSpace space)
{
  return ((Origin *)space->origin)->mesh;
}

/* The same space on the next coarser mesh, if there is one, and the parent of each fine cell in it. */
static PetscErrorCode CoarsenSpace(SumFacOrigin context, SumFacSpace fine, SumFacSpace *coarse, SumFacParent *parent[])
{
  const Origin *origin = (Origin *)context;
  HexMesh       mesh;
  HexCell      *cell;
  HexFound     *found;

  PetscFunctionBegin;
  PetscCall(HexMeshCoarsen(origin->mesh, fine->mesh->halvings, fine->nodes.n - 1, &mesh));
  if (!mesh) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexMeshCreateSpace(mesh, fine->nodes.n - 1, origin->fixed, coarse));
  PetscCall(PetscMalloc2(fine->mesh->cells, &cell, fine->mesh->cells, &found));
  PetscCall(PetscMalloc1(fine->mesh->cells, parent));
  for (PetscInt c = 0; c < fine->mesh->cells; c++) cell[c] = HexMeshCellAt(origin->mesh, fine->mesh->halvings, c);
  PetscCall(HexMeshLocate(mesh, fine->mesh->cells, cell, found));
  for (PetscInt c = 0; c < fine->mesh->cells; c++) {
    const bool joined = found[c].refinement != cell[c].refinement;

    (*parent)[c] = (SumFacParent){.cell = found[c].cell, .child = joined ? HexCellChild(&cell[c]) : SUMFAC_SAME_CELL};
  }
  PetscCall(PetscFree2(cell, found));
  PetscCall(HexMeshDestroy(&mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyOrigin(SumFacOrigin context)
{
  Origin *origin = (Origin *)context;

  PetscFunctionBegin;
  PetscCall(HexMeshDestroy(&origin->mesh));
  PetscCall(PetscFree(origin->fixed));
  PetscCall(PetscFree(origin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The PetscSF from each ghost node to its owner. */
static PetscErrorCode CreateNodeSF(MPI_Comm comm, const OctreeNodes *nodes, PetscSF *sf)
{
  const PetscInt ghosts = nodes->count - nodes->owned;
  PetscSFNode   *remote;
  PetscInt      *leaf;
  PetscMPIInt    rank  = 0;
  int64_t        first = 0; /* the global number of that rank's first node */

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ghosts, &leaf));
  PetscCall(PetscMalloc1(ghosts, &remote));
  for (PetscInt g = 0; g < ghosts; g++) {
    /* The search starts at the owner of the ghost before, which is mostly the same. */
    while (nodes->global[g] < first) {
      rank--;
      first -= nodes->ownedByRank[rank];
    }
    while (nodes->global[g] >= first + nodes->ownedByRank[rank]) {
      first += nodes->ownedByRank[rank];
      rank++;
    }
    leaf[g]   = nodes->owned + g;
    remote[g] = (PetscSFNode){.rank = rank, .index = (PetscInt)(nodes->global[g] - first)};
  }
  PetscCall(PetscSFCreate(comm, sf));
  PetscCall(PetscSFSetGraph(*sf, nodes->count, ghosts, leaf, PETSC_OWN_POINTER, remote, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The state of a node on a fixed boundary becomes 1 + that boundary; where several meet, the last counts. A leaf has `side` nodes a side. */
static void MarkFixedNodes(HexMesh mesh, const int32_t ofLeaf[], int side, const bool fixed[], int32_t state[])
{
  const int    dim          = mesh->base->dim;
  const int    nodesPerFace = SumFacPower(side, dim - 1);
  const size_t nodesPerLeaf = SumFacPower(side, dim);

  for (int32_t l = 0; l < mesh->leaves; l++)
    for (int face = 0; face < 2 * dim; face++) {
      const int32_t boundary = HexCellBoundary(mesh->base, &mesh->leaf[l], face);

      if (boundary == HEX_INNER_FACE || !fixed[boundary]) continue;
      for (int i = 0; i < nodesPerFace; i++) {
        const int32_t node = ofLeaf[l * nodesPerLeaf + SumFacFaceNode(side, face, i, 0)];

        state[node] = PetscMax(state[node], 1 + boundary);
      }
    }
}

/* From the nodes of 2^dim sibling cells, as [child][node] with n a side, to those of their patch, with 2 n - 1 a side. */
static void JoinFamily(int dim, int n, const int32_t ofChildren[], int32_t ofPatch[])
{
  const int side      = 2 * n - 1;
  const int stride[3] = {1, side, side * side};
  const int planes    = dim == 3 ? n : 1;

  for (int child = 0; child < (1 << dim); child++) {
    int start = 0;

    for (int d = 0; d < dim; d++) start += HexCornerCoordinate(child, d) * (n - 1) * stride[d];
    for (int z = 0; z < planes; z++)
      for (int y = 0; y < n; y++)
        for (int x = 0; x < n; x++) ofPatch[start + x + y * stride[1] + z * stride[2]] = *ofChildren++;
  }
}

/* Gives the space its provisional nodes, and returns their states for SumFacSpaceNumber(). `ofLeaf` is [leaf][node], with `side` nodes a side. */
static PetscErrorCode TakeNodes(HexMesh mesh, const bool fixed[], int side, int32_t count, const int32_t ofLeaf[], SumFacSpace space,
                                int32_t *state[])
{
  const int dim = space->dim;
  int32_t   family[SUMFAC_MAX_GRID];

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patched->patches; p++) {
    const SumFacPatch *patch     = &mesh->patched->patch[p];
    const size_t       firstLeaf = HexMeshLeafOfCell(mesh, patch->firstCell);
    const int32_t     *ofPatch   = ofLeaf + firstLeaf * SumFacPower(side, dim);

    if (patch->depth > mesh->depth) {
      JoinFamily(dim, side, ofPatch, family);
      ofPatch = family;
    }
    SumFacSpaceSetPatchNodes(space, p, 0, ofPatch);
  }
  PetscCall(SumFacAllocate(sizeof(int32_t) * count, state));
  MarkFixedNodes(mesh, ofLeaf, side, fixed, *state);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberNodes(HexMesh mesh, const bool fixed[], SumFacSpace space)
{
  const int side = ((space->nodes.n - 1) << mesh->depth) + 1; /* the nodes a side of a leaf, which p4est takes for one element */
  PetscSF   sf;
  int32_t  *state;
  int32_t   count;

  PetscFunctionBegin;
  if (HexMeshHasTreesAsLeaves(mesh, side)) {
    int32_t *ofLeaf;

    count = mesh->leaves * SumFacPower(side, space->dim);
    PetscCall(HexMeshNumberTreeNodes(mesh, side, &ofLeaf, &sf));
    PetscCall(TakeNodes(mesh, fixed, side, count, ofLeaf, space, &state));
    PetscCall(SumFacFree(&ofLeaf));
  } else {
    OctreeNodes nodes;

    mesh->base->octree->number(mesh->octree, side - 1, &nodes);
    count = nodes.count;
    PetscCall(TakeNodes(mesh, fixed, side, count, nodes.ofLeaf, space, &state));
    PetscCall(CreateNodeSF(mesh->comm, &nodes, &sf));
    mesh->base->octree->freeNodes(&nodes);
  }
  PetscCall(SumFacSpaceNumber(space, sf, count, state));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(SumFacFree(&state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshCreateSpace(HexMesh mesh, int degree, const bool fixed[], SumFacSpace *space)
{
  const SumFacRule nodes = SumFacLobatto(degree + 1);
  Origin          *origin;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Space, 0, 0, 0, 0));
  if (fixed) {
    PetscCall(SumFacSpaceCreateContinuous(mesh->patched, 1, &nodes, space));
    PetscCall(NumberNodes(mesh, fixed, *space));
  } else PetscCall(SumFacSpaceCreateDiscontinuous(mesh->patched, 1, &nodes, space));
  PetscCall(PetscNew(&origin));
  *origin = (Origin){.origin = {.coarsen = CoarsenSpace, .destroy = DestroyOrigin}, .mesh = HexMeshReference(mesh)};
  if (fixed) {
    PetscCall(PetscMalloc1(mesh->base->boundaries + 1, &origin->fixed));
    PetscCall(PetscArraycpy(origin->fixed, fixed, mesh->base->boundaries));
  }
  SumFacSpaceSetOrigin(*space, &origin->origin);
  PetscCall(PetscLogEventEnd(SUMFAC_Space, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
