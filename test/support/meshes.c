#include "meshes.h"
#include "io/plex.h"
#include <petscdmplex.h>

/* Where a corner goes under a random symmetry of the cell. */
static int TurnCorner(int dim, uint64_t seed, bool mirrors, int corner)
{
  static const int axes[6][3] = {{0, 1, 2}, {1, 0, 2}, {1, 2, 0}, {0, 2, 1}, {2, 0, 1}, {2, 1, 0}}; /* even and odd in turn */
  const int        order      = (int)(RandomNumber(2 * seed) * (dim == 3 ? 6 : 2));
  int              flips = (int)(RandomNumber(2 * seed + 1) * (1 << dim)), turned = 0;

  if (!mirrors && (order + flips + flips / 2 + flips / 4) % 2) flips ^= 1;
  for (int d = 0; d < dim; d++) turned |= (corner >> d & 1) << axes[order][d];
  return turned ^ flips;
}

static void GridPosition(const int count[3], int index, int at[3])
{
  for (int d = 0; d < 3; index /= count[d++]) at[d] = index % count[d];
}

static PetscErrorCode LabelSides(DM plex, int dim, const int points[3])
{
  PetscInt first, end, firstVertex, endVertex;

  PetscFunctionBeginUser;
  PetscCall(DMPlexGetHeightStratum(plex, 1, &first, &end));
  PetscCall(DMPlexGetDepthStratum(plex, 0, &firstVertex, &endVertex));
  for (PetscInt f = first; f < end; f++) {
    PetscInt size, *closure = NULL;
    int      sides = (1 << 2 * dim) - 1, at[3];

    PetscCall(DMPlexGetTransitiveClosure(plex, f, PETSC_TRUE, &size, &closure));
    for (PetscInt i = 2 * (size - (1 << (dim - 1))); i < 2 * size; i += 2) {
      GridPosition(points, (int)(closure[i] - firstVertex), at);
      for (int side = 0; side < 2 * dim; side++)
        if (at[side / 2] != side % 2 * (points[side / 2] - 1)) sides &= ~(1 << side);
    }
    PetscCall(DMPlexRestoreTransitiveClosure(plex, f, PETSC_TRUE, &size, &closure));
    if (sides) PetscCall(DMSetLabelValue(plex, "Face Sets", f, __builtin_ffs(sides)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateGridPlex(int dim, const Grid *grid, DM *plex)
{
  const int  cells[3]  = {grid->cells[0], grid->cells[1], dim == 3 ? grid->cells[2] : 1};
  const int  points[3] = {cells[0] + 1, cells[1] + 1, dim == 3 ? cells[2] + 1 : 1}, vertices = points[0] * points[1] * points[2];
  PetscInt  *corner, kept                                                                    = 0;
  PetscReal *x;
  int        at[3];

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc2(8 * vertices, &corner, dim * vertices, &x));
  for (int v = 0; v < vertices; v++) {
    GridPosition(points, v, at);
    for (int d = 0; d < dim; d++)
      x[dim * v + d] = -1 + (2 * at[d] + (grid->move ? 0.6 * RandomNumber((grid->move << 24) + 3 * (uint64_t)v + d) - 0.3 : 0)) / cells[d];
  }
  for (int c = 0; c < cells[0] * cells[1] * cells[2]; c++) {
    if (c < 64 && grid->omit >> c & 1) continue;
    GridPosition(cells, c, at);
    for (int i = 0; i < 1 << dim; i++) {
      const int j = grid->turn ? TurnCorner(dim, (grid->turn << 32) + c, grid->mirrors, i) : i;

      corner[(kept << dim) + HexPlexVertex(dim, i)] = at[0] + (j & 1) + points[0] * (at[1] + (j >> 1 & 1) + points[1] * (at[2] + (j >> 2)));
    }
    kept++;
  }
  PetscCall(DMPlexCreateFromCellListPetsc(PETSC_COMM_SELF, dim, kept, vertices, 1 << dim, PETSC_TRUE, corner, dim, x, plex));
  PetscCall(PetscFree2(corner, x));
  for (PetscInt c = 0; c < kept; c++) PetscCall(DMSetLabelValue(*plex, "Cell Sets", c, 1 + c % 2));
  PetscCall(LabelSides(*plex, dim, points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateForestOnPlex(MPI_Comm comm, DM *plex, DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(DMCreate(comm, dm));
  PetscCall(DMSetType(*dm, DMHEXFOREST));
  PetscCall(DMForestSetBaseDM(*dm, *plex));
  PetscCall(DMDestroy(plex));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateGridForest(MPI_Comm comm, const Grid *grid, DM *dm)
{
  PetscInt dim = 3;
  DM       plex;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-dm_hexforest_dim", &dim, NULL));
  PetscCall(CreateGridPlex((int)dim, grid, &plex));
  PetscCall(CreateForestOnPlex(comm, &plex, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CreateRandomForest(MPI_Comm comm, uint64_t seed, bool moveVertices, int refinements, DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(CreateGridForest(comm, &(Grid){.cells = {3, 2, 2}, .turn = seed + 1, .move = moveVertices ? seed + 1 : 0}, dm));
  for (int round = 0; round < refinements; round++) PetscCall(RefineRandomly(dm, 100 * seed + round, DimensionOf(*dm) == 3 ? 0.1 : 0.25));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AdaptForest(DM *dm, DMLabel *label)
{
  DM adapted;

  PetscFunctionBeginUser;
  PetscCall(DMAdaptLabel(*dm, *label, &adapted));
  PetscCall(DMLabelDestroy(label));
  if (adapted) PetscCall(DMDestroy(dm));
  if (adapted) *dm = adapted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RefineRandomly(DM *dm, uint64_t seed, double fraction)
{
  HexForest *forest;
  DMLabel    label;

  PetscFunctionBeginUser;
  PetscCall(DMSetUp(*dm));
  PetscCall(HexGetForest(*dm, &forest));
  PetscCall(DMLabelCreate(PETSC_COMM_SELF, "adapt", &label));
  for (PetscInt c = 0; c < forest->mesh->cells; c++) {
    const HexCell cell = HexMeshCell(forest->mesh, c);
    const int32_t tree = HexGivenOfTree(forest->mesh->base, cell.tree);
    uint64_t      key  = (seed * 1000003 + tree) * 32 + cell.refinement;

    for (int d = 0; d < 3; d++) key = key * 1000003 + cell.at[d];
    if (RandomNumber(key) < fraction || !(tree | cell.at[0] | cell.at[1] | cell.at[2])) PetscCall(DMLabelSetValue(label, c, DM_ADAPT_REFINE));
  }
  PetscCall(AdaptForest(dm, &label));
  PetscFunctionReturn(PETSC_SUCCESS);
}
