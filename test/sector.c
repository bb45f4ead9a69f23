/* A sector that is periodic by rotation gives the solution of the whole part, in every discretization. ranks: 2 */
#include "dm/hexforest/forest.h"
#include "io/import.h"
#include "support/meshes.h"
#include "support/methods.h"

enum {
  SECTORS = 4,
  OUTSIDE = 1 /* the id of the rim */
};

/* A quarter is a grid of cells, bent like a spiral. Its sides i = 0 and j = 0 are the seams, and it may lack the cell at the axis. */
typedef struct {
  const char *name;
  int         dim, order;
  int         cells; /* a side */
  bool        hollow;
} Shape;

/* The four quarters together are a grid around the origin. This maps it to space, the same way in each quarter. */
static void MapGrid(const Shape *shape, const double grid[3], double x[3])
{
  const double u = grid[0] / shape->cells, v = grid[1] / shape->cells;
  const double angle = 0.2 * (u * u + v * v) + 0.1 * grid[2];

  x[0] = u * cos(angle) - v * sin(angle);
  x[1] = u * sin(angle) + v * cos(angle);
  x[2] = 0.4 * grid[2];
}

static int32_t NumberVertex(const Shape *shape, int i, int j, int k)
{
  const int side = 2 * shape->cells + 1;

  return i + shape->cells + side * (j + shape->cells + side * k);
}

/* Turns a point of the grid by quarters. */
static void TurnGrid(int quarters, double grid[3])
{
  for (int q = 0; q < quarters; q++) {
    const double first = grid[0];

    grid[0] = -grid[1];
    grid[1] = first;
  }
}

static void AppendCell(const Shape *shape, int quarter, const int at[3], HexCellList *list)
{
  HexListedCell *cell = &list->cell[list->cells];

  cell->number = (PetscInt64)list->cells + 1;
  for (int node = 0; node < HexListNodes(list); node++) {
    double grid[3] = {0};
    int    digit[3];

    SumFacDigits(shape->dim, shape->order + 1, node, digit);
    for (int d = 0; d < shape->dim; d++) grid[d] = at[d] + (double)digit[d] / shape->order;
    TurnGrid(quarter, grid);
    MapGrid(shape, grid, list->point[list->cells * HexListNodes(list) + node]);
  }
  for (int corner = 0; corner < (1 << shape->dim); corner++) {
    double grid[3];

    for (int d = 0; d < 3; d++) grid[d] = at[d] + HexCornerCoordinate(corner, d);
    TurnGrid(quarter, grid);
    cell->vertex[corner] = NumberVertex(shape, (int)grid[0], (int)grid[1], (int)grid[2]);
  }
  for (int d = 0; d < 2; d++) {
    HexListedFace *face = &list->face[list->faces];

    if (at[d] < shape->cells - 1) continue;
    face->id = OUTSIDE;
    for (int i = 0; i < HexCornersPerFace(shape->dim); i++) face->vertex[i] = cell->vertex[HexFaceCorner(2 * d + 1, i)];
    list->faces++;
  }
  list->cells++;
}

/* One quarter with its pairs, or all four. */
static PetscErrorCode ListCells(const Shape *shape, int quarters, HexCellList *list)
{
  const int    layers = shape->dim == 3 ? 2 : 1;
  const size_t most   = (size_t)quarters * layers * shape->cells * shape->cells;

  PetscFunctionBeginUser;
  *list = (HexCellList){.source = shape->name, .dim = shape->dim, .order = shape->order};
  PetscCall(PetscCalloc1(most, &list->cell));
  PetscCall(PetscCalloc1(most * HexListNodes(list), &list->point));
  PetscCall(PetscCalloc1(2 * most, &list->face));
  for (int quarter = 0; quarter < quarters; quarter++)
    for (int k = 0; k < layers; k++)
      for (int j = 0; j < shape->cells; j++)
        for (int i = 0; i < shape->cells; i++)
          if (!shape->hollow || i + j > 0) AppendCell(shape, quarter, (int[]){i, j, k}, list);
  if (quarters == SECTORS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1((size_t)(layers + 1) * shape->cells, &list->pair));
  for (int k = 0; k <= layers; k++)
    for (int i = 1; i <= shape->cells; i++)
      list->pair[list->pairs++] = (HexVertexPair){.vertex = NumberVertex(shape, 0, i, k), .master = NumberVertex(shape, i, 0, k)};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is the same in each quarter, but not in a mirror: flux passes through the seams. */
static PetscErrorCode Swirl(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  const double a = x[0] * x[0], b = x[1] * x[1];

  *value = 1 + (a * a - 6 * a * b + b * b) + 6 * x[0] * x[1] * (a - b) + (dim == 3 ? x[2] : 0);
  return PETSC_SUCCESS;
}

/* Larger along spirals around the axis, so the two sides of a seam see different matrices. */
static PetscErrorCode SpiralDiffusion(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  const double along[3] = {x[0] - x[1], x[0] + x[1], 0.5};

  for (PetscInt i = 0; i < dim; i++)
    for (PetscInt j = 0; j < dim; j++) value[i * dim + j] = along[i] * along[j] + (i == j ? 1 : 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode CreatePart(const Shape *shape, int quarters, DM *dm)
{
  HexCellList list;
  HexBase     base;

  PetscFunctionBeginUser;
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(ListCells(shape, quarters, &list));
  PetscCall(HexBaseCreateFromList(PETSC_COMM_WORLD, &list, &base));
  PetscCall(HexSetPendingBase(*dm, base));
  PetscCall(DMHexForestSetDiffusionTensor(*dm, NULL, SpiralDiffusion, NULL));
  PetscCall(DMHexForestSetSource(*dm, 0, Swirl, NULL));
  PetscCall(DMHexForestSetDirichlet(*dm, OUTSIDE, 0, Swirl, NULL));
  if (shape->dim == 3) PetscCall(DMHexForestSetRobin(*dm, 0, 3, NULL, 1, NULL, NULL));
  PetscCall(DMHexForestSetHDGTau(*dm, PETSC_DEFAULT, 1));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In each quarter, the cells of the first two trees that lie at the seam j = 0. The balance must carry that across. */
static PetscErrorCode RefineAtSeam(DM *dm, int quarters)
{
  HexForest *forest;
  DMLabel    label;

  PetscFunctionBeginUser;
  PetscCall(HexGetForest(*dm, &forest));
  PetscCall(DMLabelCreate(PETSC_COMM_SELF, "seam", &label));
  PetscCall(DMLabelSetDefaultValue(label, DM_ADAPT_KEEP));
  for (PetscInt c = 0; c < forest->mesh->cells; c++) {
    const HexCell cell      = HexMeshCell(forest->mesh, c);
    const int32_t inQuarter = cell.tree % (forest->mesh->base->trees / quarters);

    if (inQuarter < 2 && cell.at[1] == 0 && cell.at[2] == 0) PetscCall(DMLabelSetValue(label, c, DM_ADAPT_REFINE));
  }
  PetscCall(AdaptForest(dm, &label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnPart(const Shape *shape, int quarters, int adaptations, Outcome *outcome)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(CreatePart(shape, quarters, &dm));
  for (int round = 0; round < adaptations; round++) PetscCall(RefineAtSeam(&dm, quarters));
  PetscCall(SolveOn(dm, Swirl, NULL, outcome));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The distance of the solution from Swirl() is the same in each quarter, so that of the whole is twice that of one. */
static PetscErrorCode CheckAgainstWhole(const Shape *shape, const Method *method, int degree, int refinement, int adaptations)
{
  Outcome sector, whole;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, "-dm_hexforest_degree %d -dm_refine %d -ksp_rtol 1e-11", degree, refinement));
  PetscCall(SolveOnPart(shape, 1, adaptations, &sector));
  PetscCall(SolveOnPart(shape, SECTORS, adaptations, &whole));
  PetscCall(Check(fabs(2 * sector.error / whole.error - 1) < 1e-8 && sector.iterations <= 1.3 * whole.iterations + 2,
                  "%s, adapted %d times: %.10f in %d iterations, and the whole %.10f in %d", shape->name, adaptations, 2 * sector.error,
                  (int)sector.iterations, whole.error, (int)whole.iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cell at the axis is its own neighbour, which the diagonal must count. */
static PetscErrorCode CheckDiagonal(const Shape *shape, MatType matrixFree, MatType assembled, int refinement)
{
  const MatType type[2] = {matrixFree, assembled};
  PetscReal     distance;
  Vec           diagonal[2];

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    DM  dm;
    Mat A;

    PetscCall(UseOptions("-mat_type %s -dm_hexforest_degree 2 -dm_refine %d", type[i], refinement));
    PetscCall(CreatePart(shape, 1, &dm));
    PetscCall(DMCreateMatrix(dm, &A));
    PetscCall(DMHexForestComputeOperator(dm, 0, A));
    PetscCall(MatCreateVecs(A, NULL, &diagonal[i]));
    PetscCall(MatGetDiagonal(A, diagonal[i]));
    PetscCall(MatDestroy(&A));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(RelativeDistance(diagonal[0], diagonal[1], &distance));
  PetscCall(Check(distance < 1e-12, "%s: the diagonal of %s is off by %.1e", shape->name, matrixFree, distance));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&diagonal[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It has the period of test/data/sector.geo, a sixth of a turn. */
static PetscErrorCode Harmonic(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                               PETSC_UNUSED void *ctx)
{
  *value = pow(hypot(x[0], x[1]), 6) * sin(6 * atan2(x[1], x[0]) + 1) / 64;
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckFileOfGmsh(void)
{
  Outcome  outcome[2];
  PetscInt seam;
  DM       dm, plex;

  PetscFunctionBeginUser;
  for (int refinement = 0; refinement < 2; refinement++) {
    PetscCall(UseMethod(methods, "-dm_hexforest_filename test/data/sector.msh -dm_hexforest_degree 3 -dm_refine %d", refinement));
    PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
    PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Harmonic, NULL));
    PetscCall(SolveOn(dm, Harmonic, NULL, &outcome[refinement]));
    PetscCall(DMHexForestGetBoundaryId(dm, "seam", &seam));
    CheckRefused("Faces that a period joins", DMHexForestSetDirichlet(dm, seam, 0, NULL, NULL));
    CheckRefused("periodic", DMConvert(dm, DMPLEX, &plex));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(Check(outcome[0].error > 12 * outcome[1].error, "the sector from Gmsh has the errors %.2e and %.2e", outcome[0].error, outcome[1].error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRefusals(void)
{
  const Shape lone = {.name = "the lone cell", .dim = 2, .order = 1, .cells = 1};
  const Shape ring = {.name = "the ring", .dim = 2, .order = 1, .cells = 2, .hollow = true};
  HexCellList list;
  HexBase     base;

  PetscFunctionBeginUser;
  PetscCall(ListCells(&lone, 1, &list));
  CheckRefused("2 or more cells along its radius", HexBaseCreateFromList(PETSC_COMM_WORLD, &list, &base));
  PetscCall(ListCells(&ring, 1, &list));
  list.point[1][0] += 0.1; /* the outer end of one seam */
  CheckRefused("must be a translation or a rotation", HexBaseCreateFromList(PETSC_COMM_WORLD, &list, &base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsMatrixFree(const Method *method)
{
  return !strstr(method->type, "aij") && strcmp(method->type, MATSUMFACHDGMIXED) != 0;
}

PetscErrorCode RunTests(void)
{
  static const Shape shapes[] = {
    {.name = "a quarter of a plate", .dim = 2, .order = 1, .cells = 2},
    {.name = "a curved quarter with a hole", .dim = 2, .order = 2, .cells = 3, .hollow = true},
    {.name = "a quarter of a column", .dim = 3, .order = 1, .cells = 2},
    {.name = "a curved quarter of a pipe", .dim = 3, .order = 2, .cells = 2, .hollow = true},
  };
  const Shape blocks = {.name = "a quarter in blocks", .dim = 2, .order = 1, .cells = 16};

  PetscFunctionBeginUser;
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(shapes); s++) {
    const Shape *shape = &shapes[s];

    for (const Method *method = methods; method->type; method++) {
      if (shape->hollow && !IsMatrixFree(method)) continue;
      if (!shape->hollow && shape->dim == 2) PetscCall(CheckAgainstWhole(shape, method, 2, 2, 0));
      PetscCall(CheckAgainstWhole(shape, method, shape->dim == 2 ? 3 : 2, 0, 4 - shape->dim));
    }
    if (shape->hollow) continue;
    for (int refinement = 0; refinement < 2; refinement++) {
      PetscCall(CheckDiagonal(shape, MATSUMFAC, MATAIJ, refinement));
      PetscCall(CheckDiagonal(shape, MATSUMFACSIP, MATSUMFACSIPAIJ, refinement));
    }
  }
  PetscCall(CheckAgainstWhole(&blocks, methods, 2, 0, 0));
  PetscCall(CheckDiagonal(&blocks, MATSUMFAC, MATAIJ, 0));
  PetscCall(CheckFileOfGmsh());
  PetscCall(CheckRefusals());
  PetscFunctionReturn(PETSC_SUCCESS);
}
