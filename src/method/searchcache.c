/* Finds bounds that hold for all cells of a tree or a cube, and keeps those of the trees with the mesh. */
#include "method/searchcache.h"

static PetscErrorCode GetNetOfCube(HexBase base, const SumFacLagrange *basis, const HexCell *cube, HexControlNet *net)
{
  double        room[3 * HEX_MAPPING_NODES * HEX_MAPPING_NODES * HEX_MAPPING_NODES];
  SumFacCellMap map;

  PetscFunctionBeginHot;
  PetscCall(HexBaseGetCellMap(base, cube, room, &map));
  HexGetControlNet(basis, base->dim, &map, net);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexGetFrameOfCube(HexBase base, const SumFacLagrange *basis, const HexCell *cube, double margin, HexFrame *frame)
{
  HexControlNet net;

  PetscFunctionBeginHot;
  PetscCall(GetNetOfCube(base, basis, cube, &net));
  *frame = HexFrameOfNet(&net);
  for (int d = 0; d < base->dim; d++) {
    frame->below[d] -= margin;
    frame->above[d] += margin;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A user's mapping may have details that only the cells resolve. So once for each mesh, the cells are held against their ancestors' frames. */
static PetscErrorCode MeasureMargins(HexMesh mesh, const SumFacLagrange *basis, double margin[HEX_LEVELS])
{
  HexCell       framed[HEX_LEVELS]; /* the latest ancestor of each refinement */
  HexFrame      frame[HEX_LEVELS];
  HexControlNet net;

  PetscFunctionBegin;
  for (int level = 0; level < HEX_LEVELS; level++) framed[level] = (HexCell){.tree = -1};
  for (PetscInt c = 0; c < mesh->cells; c++) {
    const HexCell cell = HexMeshCell(mesh, c);

    PetscCall(GetNetOfCube(mesh->base, basis, &cell, &net));
    for (int level = 0; level < cell.refinement; level++) {
      const int    generations = cell.refinement - level;
      const double length      = ldexp(1, -generations);
      HexCell      ancestor    = {.tree = cell.tree, .refinement = level};
      double       start[3];
      HexFrame     widened;

      for (int d = 0; d < 3; d++) {
        ancestor.at[d] = cell.at[d] >> generations;
        start[d]       = length * cell.at[d] - ancestor.at[d];
      }
      if (memcmp(&ancestor, &framed[level], sizeof(ancestor)) != 0) PetscCall(HexGetFrameOfCube(mesh->base, basis, &ancestor, 0, &frame[level]));
      framed[level] = ancestor;
      widened       = frame[level];
      HexFrameInclude(&widened, &net, start, length);
      for (int d = 0; d < 3; d++)
        margin[level] = fmax(margin[level], fmax(frame[level].below[d] - widened.below[d], widened.above[d] - frame[level].above[d]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BoundTrees(HexBase base, const SumFacLagrange *basis, double margin, HexBounds bounds[])
{
  PetscFunctionBegin;
  for (int32_t t = 0; t < base->trees; t++) {
    HexFrame frame;

    PetscCall(HexGetFrameOfCube(base, basis, &(HexCell){.tree = t}, margin, &frame));
    bounds[t] = HexFrameBounds(&frame, base->dim);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the mesh's cache. */
static PetscErrorCode CreateCache(HexMesh mesh, const SumFacLagrange *basis, const double margin[HEX_LEVELS])
{
  struct HexSearchCache *cache;
  HexBounds             *bounds;
  HexBoxTree             trees;
  PetscErrorCode         code;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(mesh->base->trees, &bounds));
  code = BoundTrees(mesh->base, basis, margin[0], bounds);
  if (!code) code = HexBoxTreeCreate(mesh->base->trees, bounds, &trees);
  PetscCall(PetscFree(bounds));
  PetscCall(code);
  PetscCall(PetscCalloc(sizeof(*cache) + sizeof(HexBoxNode) * trees.nodes, &cache));
  PetscCall(PetscArraycpy(cache->margin, margin, HEX_LEVELS));
  PetscCall(PetscArraycpy(cache->node, trees.node, trees.nodes));
  cache->trees = (HexBoxTree){.nodes = trees.nodes, .node = cache->node};
  PetscCall(HexBoxTreeDestroy(&trees));
  PetscCall(PetscFree(mesh->search));
  mesh->search = cache;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetUpSearch(HexMesh mesh, const SumFacLagrange *basis)
{
  double margin[HEX_LEVELS];

  PetscFunctionBegin;
  if (mesh->search) PetscFunctionReturn(PETSC_SUCCESS);
  for (int level = 0; level < HEX_LEVELS; level++) margin[level] = mesh->base->mapping ? HEX_MAPPED_TOLERANCE : 0;
  if (mesh->base->user.function) PetscCall(MeasureMargins(mesh, basis, margin));
  PetscCall(CreateCache(mesh, basis, margin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetUpSearchOfAllRanks(HexMesh mesh, const SumFacLagrange *basis)
{
  double margin[HEX_LEVELS];

  PetscFunctionBegin;
  if (mesh->search && mesh->search->coversAllRanks) PetscFunctionReturn(PETSC_SUCCESS);
  SumFacCallAgreed(mesh->comm, HexSetUpSearch(mesh, basis));
  if (mesh->base->user.function) {
    PetscCallMPI(MPI_Allreduce(mesh->search->margin, margin, HEX_LEVELS, MPI_DOUBLE, MPI_MAX, mesh->comm));
    SumFacCallAgreed(mesh->comm, CreateCache(mesh, basis, margin));
  }
  mesh->search->coversAllRanks = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}
