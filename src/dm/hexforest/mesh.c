/* Creates the mesh of a forest from an octree: partitions it, lists its leaves, and groups them into patches. */
#include "dm/hexforest/mesh.h"
#include "tuning.h"

/* How many ranks a mesh of this size is spread over. */
static PetscErrorCode CountRanks(MPI_Comm comm, int dim, double cells, int degree, int fewestRanks, PetscMPIInt *ranks)
{
  const double nodes = cells * SumFacPower(degree, dim);
  const double worth = fmax(fewestRanks, ceil(nodes / SUMFAC_NODES_PER_RANK));

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, ranks));
  if (fewestRanks == HEX_ALL_RANKS || worth >= *ranks) PetscFunctionReturn(PETSC_SUCCESS);
  *ranks = (PetscMPIInt)worth;
  PetscCall(PetscInfo(NULL, "A mesh of %.0f cells of degree %d is gathered on %d ranks\n", cells, degree, *ranks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasBit(int bits, int bit)
{
  return (bits >> bit) & 1;
}

/*
  From p4est's face code to the hanging code of kernel/batch.h. That has a bit for each line of nodes in direction d, by its position along
  each of the other directions: 0 at the low side, 1 inside, 2 at the high side. Only the sides that a leaf shares with its parent can hang.
*/
static uint32_t ConvertFaceCode(int dim, int faceCode)
{
  const int child        = faceCode & ((1 << dim) - 1);
  const int hangingFaces = faceCode >> dim;       /* by the direction of the normal */
  const int hangingEdges = faceCode >> (2 * dim); /* by direction */
  uint32_t  code         = (uint32_t)child << SUMFAC_HANGING_CHILD;

  for (int d = 0; d < dim; d++)
    for (int line = 0; line < SumFacPower(3, dim - 1); line++) {
      const int position[2]   = {line % 3, line / 3};
      bool      inHangingFace = false;
      bool      onHangingEdge = dim == 3 && HasBit(hangingEdges, d);

      for (int axis = 0; axis < dim - 1; axis++) {
        const int across       = SumFacFaceAxis(2 * d, axis);
        const int sideOfParent = HasBit(child, across) ? 2 : 0;

        if (position[axis] != sideOfParent) onHangingEdge = false;
        else if (HasBit(hangingFaces, across)) inHangingFace = true;
      }
      if (inHangingFace || onHangingEdge) code |= 1U << (9 * d + line);
    }
  return code;
}

/* Without `nodes`, nothing hangs. */
static int GetFaceCode(HexMesh mesh, const OctreeNodes *nodes, int32_t leaf)
{
  return nodes ? mesh->base->octree->hanging(nodes, leaf) : 0;
}

/* Whether the leaves from `first` on are all children of one parent, and have no hanging nodes. */
static bool StartsConformingFamily(HexMesh mesh, const OctreeNodes *nodes, int32_t first)
{
  const int children = 1 << mesh->base->dim;

  if (mesh->leaf[first].refinement == 0 || first + children > mesh->leaves) return false;
  for (int c = 0; c < children; c++) {
    const HexCell *leaf = &mesh->leaf[first + c];

    if (leaf->refinement != mesh->leaf[first].refinement || HexCellChild(leaf) != c) return false;
    if (GetFaceCode(mesh, nodes, first + c)) return false;
  }
  return true;
}

/* Returns the number of patches. */
static PetscInt FindPatches(HexMesh mesh, SumFacPatch patch[])
{
  const int    dim     = mesh->base->dim;
  PetscInt     patches = 0;
  int32_t      leaf    = 0;
  OctreeNodes  vertices;
  OctreeNodes *nodes = NULL;

  if (!HexMeshIsUniform(mesh)) {
    mesh->base->octree->number(mesh->octree, 1, &vertices);
    nodes = &vertices;
  }
  while (leaf < mesh->leaves) {
    if (mesh->depth == 0 && StartsConformingFamily(mesh, nodes, leaf)) {
      patch[patches++] = (SumFacPatch){.depth = 1};
      leaf += 1 << dim;
    } else {
      const int faceCode = GetFaceCode(mesh, nodes, leaf);

      patch[patches++] = (SumFacPatch){.depth = mesh->depth, .hanging = faceCode ? ConvertFaceCode(dim, faceCode) : 0};
      leaf++;
    }
  }
  if (nodes) mesh->base->octree->freeNodes(nodes);
  return patches;
}

/* `patched` is mesh->patched or one of its halved meshes; its leaves have 2^halvings cells a side. */
static PetscErrorCode GetCellMap(void *ctx, SumFacMesh patched, PetscInt index, double room[], SumFacCellMap *map)
{
  const HexMesh mesh = ctx;
  const HexCell cell = HexMeshCellAt(mesh, patched->halvings, index);

  PetscFunctionBeginHot;
  PetscCall(HexBaseGetCellMap(mesh->base, &cell, room, map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseCell(void *ctx, SumFacMesh patched, PetscInt index, const double x[])
{
  const HexMesh mesh = ctx;
  const HexCell cell = HexMeshCellAt(mesh, patched->halvings, index);

  PetscFunctionBegin;
  PetscCall(HexRefuseTangledCell(mesh->base, &cell, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mapping holds no reference to the mesh: each space on it does, through its origin. */
static PetscErrorCode CreatePatches(HexMesh mesh)
{
  const SumFacMapping mapping = {.nodes            = *HexBaseCellNodes(mesh->base),
                                 .uniformPatches   = true,
                                 .mapsHalvedMeshes = true,
                                 .getCellMap       = GetCellMap,
                                 .refuseCell       = RefuseCell,
                                 .ctx              = mesh};
  SumFacPatch        *patch;
  PetscInt            patches;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->leaves, &patch));
  patches = FindPatches(mesh, patch);
  PetscCall(SumFacMeshCreate(mesh->comm, mesh->base->dim, patches, patch, mesh->depth, &mesh->patched));
  PetscCall(SumFacMeshSetMapping(mesh->patched, &mapping));
  PetscCall(PetscFree(patch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindRangeOfRefinement(HexMesh mesh)
{
  int least    = mesh->base->octree->deepest;
  int greatest = 0;

  PetscFunctionBegin;
  for (int32_t l = 0; l < mesh->leaves; l++) {
    least    = PetscMin(least, mesh->leaf[l].refinement);
    greatest = PetscMax(greatest, mesh->leaf[l].refinement);
  }
  PetscCallMPI(MPI_Allreduce(&least, &mesh->refinements[0], 1, MPI_INT, MPI_MIN, mesh->comm));
  PetscCallMPI(MPI_Allreduce(&greatest, &mesh->refinements[1], 1, MPI_INT, MPI_MAX, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the octree over. */
static PetscErrorCode CreateMesh(MPI_Comm comm, HexBase base, Octree *octree, int depth, PetscMPIInt ranks, HexMesh *result)
{
  HexMesh mesh;
  bool    keepFamilies;

  PetscFunctionBegin;
  PetscCall(PetscNew(&mesh));
  *mesh = (struct _n_HexMesh){.refs = 1, .base = base, .octree = octree, .depth = depth, .ranks = ranks};
  base->refs++;
  PetscCall(PetscCommDuplicate(comm, &mesh->comm, NULL));
  base->octree->count(octree, &mesh->totalLeaves);
  /* A family on one rank can be a patch, but with few leaves that would unbalance the ranks. */
  keepFamilies = depth == 0 && mesh->totalLeaves >= (int64_t)2 * SUMFAC_LEAVES_PER_RANK * ranks;
  base->octree->partition(octree, ranks, keepFamilies);
  mesh->leaves = base->octree->count(octree, &mesh->totalLeaves);
  mesh->cells  = (PetscInt)mesh->leaves << (base->dim * depth);
  PetscCall(PetscMalloc1(mesh->leaves, &mesh->leaf));
  base->octree->list(octree, mesh->leaf);
  PetscCall(FindRangeOfRefinement(mesh));
  PetscCall(CreatePatches(mesh));
  *result = mesh;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The best depth for the kernels that still gives each rank enough leaves. */
static int ChooseDepth(int dim, int refinement, int degree, double cells, PetscMPIInt ranks)
{
  const double fewestLeaves = (double)SUMFAC_LEAVES_PER_RANK * ranks;
  int          depth        = PetscMin(refinement, SumFacBestPatchDepth(dim, degree));

  while (depth > 0 && ldexp(cells, -dim * depth) < fewestLeaves) depth--;
  return depth;
}

PetscErrorCode HexMeshCreateUniform(MPI_Comm comm, HexBase base, int refinement, int degree, int fewestRanks, HexMesh *mesh)
{
  const double cells = ldexp(base->trees, base->dim * refinement);
  PetscMPIInt  ranks;
  Octree      *octree;
  int          depth;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Mesh, 0, 0, 0, 0));
  PetscCall(CountRanks(comm, base->dim, cells, degree, fewestRanks, &ranks));
  depth = ChooseDepth(base->dim, refinement, degree, cells, ranks);
  PetscCall(PetscInfo(NULL, "A uniform mesh of %.0f cells of degree %d gets leaves of %d cells a side\n", cells, degree, 1 << depth));
  octree = base->octree->create(base->comm, base->links, refinement - depth);
  PetscCall(CreateMesh(comm, base, octree, depth, ranks, mesh));
  PetscCall(PetscLogEventEnd(SUMFAC_Mesh, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshCreateFromOctree(MPI_Comm comm, HexBase base, Octree *octree, int degree, int fewestRanks, HexMesh *mesh)
{
  PetscMPIInt ranks;
  int64_t     total;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Mesh, 0, 0, 0, 0));
  base->octree->count(octree, &total);
  PetscCall(CountRanks(comm, base->dim, (double)total, degree, fewestRanks, &ranks));
  PetscCall(CreateMesh(comm, base, octree, 0, ranks, mesh));
  PetscCall(PetscLogEventEnd(SUMFAC_Mesh, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshCoarsen(HexMesh mesh, int depth, int degree, HexMesh *coarse)
{
  const int fewestRanks        = (mesh->ranks + SUMFAC_MOST_RANKS_GATHERED - 1) / SUMFAC_MOST_RANKS_GATHERED;
  const int greatestRefinement = mesh->refinements[1] + depth;
  Octree   *octree;

  PetscFunctionBegin;
  *coarse = NULL;
  if (greatestRefinement == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (HexMeshIsUniform(mesh)) {
    PetscCall(HexMeshCreateUniform(mesh->comm, mesh->base, greatestRefinement - 1, degree, fewestRanks, coarse));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  octree = mesh->base->octree->copy(mesh->octree);
  mesh->base->octree->adapt(octree, NULL, false);
  PetscCall(HexMeshCreateFromOctree(mesh->comm, mesh->base, octree, degree, fewestRanks, coarse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyPositions(HexMesh mesh, SumFacGeometry geometry, int points, double x[])
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < mesh->cells; c++) {
    const SumFacPoint *point;

    PetscCall(SumFacGeometryGetCell(geometry, c, &point));
    for (int q = 0; q < points; q++)
      for (int d = 0; d < mesh->base->dim; d++) *x++ = point[q].x[d];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshGetPositions(HexMesh mesh, const SumFacRule *rule, double x[])
{
  SumFacGeometry geometry;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(SumFacGeometryCreate(mesh->patched, rule, SUMFAC_POSITIONS, &geometry));
  code = CopyPositions(mesh, geometry, SumFacPower(rule->n, mesh->base->dim), x);
  PetscCall(SumFacGeometryDestroy(&geometry));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshDestroy(HexMesh *handle)
{
  HexMesh mesh = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!mesh) PetscFunctionReturn(PETSC_SUCCESS);
  mesh->refs--;
  if (mesh->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  mesh->base->octree->destroy(mesh->octree);
  PetscCall(HexBaseDestroy(&mesh->base));
  PetscCall(SumFacMeshDestroy(&mesh->patched));
  PetscCall(PetscFree(mesh->leaf));
  PetscCall(PetscFree(mesh->search));
  PetscCall(PetscCommDestroy(&mesh->comm));
  PetscCall(PetscFree(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
