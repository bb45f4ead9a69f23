/* Spaces on a mesh, and the way to their coarser ones. */
#include "dm/hexforest/mesh.h"

typedef struct {
  struct _n_SumFacOrigin origin;
  HexMesh                mesh;
  bool                  *fixed;
} Origin;

HexMesh HexSpaceGetMesh(SumFacSpace space)
{
  return ((Origin *)space->origin)->mesh;
}

static PetscErrorCode Coarsen(SumFacOrigin context, SumFacSpace fine, SumFacSpace *coarse, SumFacParent *parent[])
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
  for (PetscInt c = 0; c < fine->mesh->cells; c++)
    (*parent)[c] = (SumFacParent){found[c].cell, found[c].refinement == cell[c].refinement ? SUMFAC_SAME_CELL : HexCellChild(&cell[c])};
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

static PetscErrorCode CreateNodeSF(MPI_Comm comm, const OctreeNodes *nodes, PetscSF *sf)
{
  const PetscInt ghosts = nodes->count - nodes->owned;
  PetscSFNode   *remote;
  PetscInt      *leaf;
  PetscMPIInt    rank  = 0;
  int64_t        first = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(ghosts, &leaf));
  PetscCall(PetscMalloc1(ghosts, &remote));
  for (PetscInt g = 0; g < ghosts; g++) {
    while (nodes->global[g] < first) first -= nodes->ownedByRank[--rank];
    while (nodes->global[g] >= first + nodes->ownedByRank[rank]) first += nodes->ownedByRank[rank++];
    leaf[g]   = nodes->owned + g;
    remote[g] = (PetscSFNode){rank, (PetscInt)(nodes->global[g] - first)};
  }
  PetscCall(PetscSFCreate(comm, sf));
  PetscCall(PetscSFSetGraph(*sf, nodes->count, ghosts, leaf, PETSC_OWN_POINTER, remote, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MarkFixed(HexMesh mesh, const OctreeNodes *nodes, int side, const bool fixed[], int32_t state[])
{
  const int dim = mesh->base->dim;

  for (int32_t l = 0; l < mesh->leaves; l++)
    for (int face = 0; face < 2 * dim; face++) {
      const int32_t boundary = HexCellBoundary(mesh->base, &mesh->leaf[l], face), *node = nodes->ofLeaf + (size_t)l * SumFacPower(side, dim);

      for (int i = 0; boundary != HEX_INNER_FACE && fixed[boundary] && i < SumFacPower(side, dim - 1); i++) {
        int32_t *mark = &state[node[SumFacFaceNode(side, face, i, 0)]];

        *mark = PetscMax(*mark, 1 + boundary);
      }
    }
}

static void JoinFamily(int dim, int n, const int32_t children[], int32_t patch[])
{
  const int side = 2 * n - 1;

  for (int child = 0; child < 1 << dim; child++)
    for (int z = 0; z < (dim == 3 ? n : 1); z++)
      for (int y = 0; y < n; y++)
        for (int x = 0; x < n; x++)
          patch[x + (child & 1) * (n - 1) + side * (y + (child >> 1 & 1) * (n - 1) + side * (z + (child >> 2) * (n - 1)))] = *children++;
}

static PetscErrorCode NumberNodes(HexMesh mesh, const bool fixed[], SumFacSpace space)
{
  const int   dim = space->dim, side = ((space->nodes.n - 1) << mesh->depth) + 1;
  OctreeNodes nodes;
  PetscSF     sf;
  int32_t    *state, family[SUMFAC_MAX_GRID], count;

  PetscFunctionBegin;
  mesh->base->octree->number(mesh->octree, side - 1, &nodes);
  count = nodes.count;
  for (PetscInt p = 0; p < mesh->patched->patches; p++) {
    const int32_t *ofLeaf = nodes.ofLeaf + (size_t)(mesh->patched->patch[p].firstCell >> dim * mesh->depth) * SumFacPower(side, dim);
    const bool     joined = mesh->patched->patch[p].depth > mesh->depth;

    if (joined) JoinFamily(dim, side, ofLeaf, family);
    SumFacSpaceSetPatchNodes(space, p, 0, joined ? family : ofLeaf);
  }
  PetscCall(SumFacAllocate(sizeof(int32_t) * count, &state));
  MarkFixed(mesh, &nodes, side, fixed, state);
  PetscCall(CreateNodeSF(mesh->comm, &nodes, &sf));
  mesh->base->octree->freeNodes(&nodes);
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
  *origin = (Origin){{0, Coarsen, DestroyOrigin}, HexMeshReference(mesh), NULL};
  if (fixed) {
    PetscCall(PetscMalloc1(mesh->base->boundaries + 1, &origin->fixed));
    PetscCall(PetscArraycpy(origin->fixed, fixed, mesh->base->boundaries));
  }
  SumFacSpaceSetOrigin(*space, &origin->origin);
  PetscCall(PetscLogEventEnd(SUMFAC_Space, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
