#include "dm/hexforest/mesh.h"

enum {
  LEAVES_PER_RANK = 32,  /* enough to fill the lanes and to balance the ranks */
  MOST_GATHERED   = 16,  /* ranks that hand their cells to one, from a level to the next */
  NODES_PER_RANK  = 4000 /* below it, a rank's messages cost more than its work */
};

static PetscErrorCode CountRanks(MPI_Comm comm, int dim, double cells, int degree, int fewestRanks, PetscMPIInt *ranks)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, ranks));
  if (fewestRanks) *ranks = (PetscMPIInt)fmin(*ranks, fmax(fewestRanks, ceil(cells * SumFacPower(degree, dim) / NODES_PER_RANK)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From p4est's hanging faces and edges, which touch the leaf's own corner of its parent, to lines. */
static uint32_t HangingLines(int dim, int code)
{
  const int faces = code >> dim, edges = code >> 2 * dim;
  uint32_t  lines = (uint32_t)(code & ((1 << dim) - 1)) << SUMFAC_HANGING_CHILD;

  for (int d = 0; d < dim; d++)
    for (int across = 0; across < SumFacPower(3, dim - 1); across++) {
      bool inFace = false, onEdge = dim == 3 && edges >> d & 1;

      for (int axis = 0; axis < dim - 1; axis++) {
        const int  e     = SumFacFaceAxis(2 * d, axis);
        const bool outer = (axis ? across / 3 : across % 3) == 2 * (code >> e & 1);

        inFace = inFace || (outer && faces >> e & 1);
        onEdge = onEdge && outer;
      }
      if (inFace || onEdge) lines |= 1U << (9 * d + across);
    }
  return lines;
}

static bool StartsPlainFamily(HexMesh mesh, const OctreeNodes *nodes, int32_t first)
{
  const int children = 1 << mesh->base->dim;

  if (mesh->leaf[first].refinement == 0 || first + children > mesh->leaves) return false;
  for (int c = 0; c < children; c++) {
    const HexCell *leaf = &mesh->leaf[first + c];

    if (leaf->refinement != mesh->leaf[first].refinement || HexCellChild(leaf) != c || (nodes && mesh->base->octree->hanging(nodes, first + c)))
      return false;
  }
  return true;
}

/* Returns how many there are. */
static PetscInt FindPatches(HexMesh mesh, SumFacPatch patch[])
{
  const OctreeOps *octree  = mesh->base->octree;
  const int        dim     = mesh->base->dim;
  const bool       graded  = mesh->refinements[0] < mesh->refinements[1];
  PetscInt         patches = 0;
  OctreeNodes      nodes;

  if (graded) octree->number(mesh->octree, 1, &nodes);
  for (int32_t l = 0; l < mesh->leaves;) {
    const bool family = mesh->depth == 0 && StartsPlainFamily(mesh, graded ? &nodes : NULL, l);
    const int  code   = graded ? octree->hanging(&nodes, l) : 0;

    patch[patches++] = (SumFacPatch){.depth = family ? 1 : mesh->depth, .hanging = code ? HangingLines(dim, code) : 0};
    l += family ? 1 << dim : 1;
  }
  if (graded) octree->freeNodes(&nodes);
  return patches;
}

/* A mesh with halved patches has the cells that lie as many refinements below the leaves as it has halvings left. */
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
  const HexCell cell = HexMeshCellAt(ctx, patched->halvings, index);

  PetscFunctionBegin;
  PetscCall(HexRefuseTangledCell(&cell, x));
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

static PetscErrorCode Create(MPI_Comm comm, HexBase base, Octree *octree, int depth, PetscMPIInt ranks, HexMesh *result)
{
  int     levels[2] = {-base->octree->deepest, 0};
  HexMesh mesh;

  PetscFunctionBegin;
  PetscCall(PetscNew(&mesh));
  *mesh = (struct _n_HexMesh){.refs = 1, .base = base, .octree = octree, .depth = depth, .ranks = ranks};
  base->refs++;
  PetscCall(PetscCommDuplicate(comm, &mesh->comm, NULL));
  base->octree->count(octree, &mesh->totalLeaves);
  base->octree->partition(octree, ranks, depth == 0 && mesh->totalLeaves >= (int64_t)2 * LEAVES_PER_RANK * ranks);
  mesh->leaves = base->octree->count(octree, &mesh->totalLeaves);
  mesh->cells  = (PetscInt)mesh->leaves << base->dim * depth;
  PetscCall(PetscMalloc1(mesh->leaves, &mesh->leaf));
  base->octree->list(octree, mesh->leaf);
  for (int32_t l = 0; l < mesh->leaves; l++) {
    levels[0] = PetscMax(levels[0], -mesh->leaf[l].refinement);
    levels[1] = PetscMax(levels[1], mesh->leaf[l].refinement);
  }
  PetscCallMPI(MPI_Allreduce(levels, mesh->refinements, 2, MPI_INT, MPI_MAX, mesh->comm));
  mesh->refinements[0] *= -1;
  PetscCall(CreatePatches(mesh));
  *result = mesh;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshCreateUniform(MPI_Comm comm, HexBase base, int level, int degree, int fewestRanks, HexMesh *mesh)
{
  const int    dim   = base->dim;
  const double cells = ldexp(base->trees, dim * level);
  PetscMPIInt  ranks;
  int          depth = 0;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Mesh, 0, 0, 0, 0));
  PetscCall(CountRanks(comm, dim, cells, degree, fewestRanks, &ranks));
  while (depth < level && depth < SumFacBestPatchDepth(dim, degree) && ldexp(cells, -dim * (depth + 1)) >= (double)LEAVES_PER_RANK * ranks) depth++;
  PetscCall(Create(comm, base, base->octree->create(base->comm, base->links, level - depth), depth, ranks, mesh));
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
  PetscCall(Create(comm, base, octree, 0, ranks, mesh));
  PetscCall(PetscLogEventEnd(SUMFAC_Mesh, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshCoarsen(HexMesh mesh, int depth, int degree, HexMesh *coarse)
{
  const int fewestRanks = (mesh->ranks + MOST_GATHERED - 1) / MOST_GATHERED;
  Octree   *octree;

  PetscFunctionBegin;
  *coarse = NULL;
  if (mesh->refinements[1] + depth == 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (mesh->refinements[0] == mesh->refinements[1]) {
    PetscCall(HexMeshCreateUniform(mesh->comm, mesh->base, mesh->refinements[1] + depth - 1, degree, fewestRanks, coarse));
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
  if (!mesh || --mesh->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  mesh->base->octree->destroy(mesh->octree);
  PetscCall(HexBaseDestroy(&mesh->base));
  PetscCall(SumFacMeshDestroy(&mesh->patched));
  PetscCall(PetscFree(mesh->leaf));
  PetscCall(PetscCommDestroy(&mesh->comm));
  PetscCall(PetscFree(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
