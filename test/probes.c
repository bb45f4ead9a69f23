/* ranks: 1 3. DMHexForestEvaluate() and DMLocatePoints(), against known functions and against the places of known points. */
#include "method/ops/cellvalues.h"
#include "method/search.h"
#include "support/meshes.h"
#include "support/methods.h"

enum {
  POINTS = 200
};

static const double slope[3] = {1, -2, 0.5};

static PetscErrorCode Plane(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  *value = 3;
  for (PetscInt d = 0; d < dim; d++) *value += slope[d] * x[d];
  return PETSC_SUCCESS;
}

/* Other points on each rank, and none on rank 1. They fill (-reach, reach)^dim. */
static PetscInt ScatterPoints(int dim, double reach, double x[])
{
  for (int i = 0; i < POINTS * dim; i++) x[i] = reach * (2 * RandomNumber((uint64_t)1000 * PetscGlobalRank + i) - 1);
  return PetscGlobalRank == 1 ? 0 : POINTS;
}

static double LargestCoordinate(int dim, const double x[])
{
  double largest = 0;

  for (int d = 0; d < dim; d++) largest = fmax(largest, fabs(x[d]));
  return largest;
}

static double Radius(int dim, const double x[])
{
  return hypot(hypot(x[0], x[1]), dim == 3 ? x[2] : 0);
}

/* The plane, with its Dirichlet values, at the given points. The error covers values and gradients, and the zeros of points outside. */
static PetscErrorCode ProbePlane(DM dm, PetscInt points, const double x[], PetscBool found[], double *error)
{
  const int dim = (int)DimensionOf(dm);
  double    value[POINTS], gradient[3 * POINTS];
  Vec       u;

  PetscFunctionBeginUser;
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Plane, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMHexForestInterpolate(dm, Plane, NULL, u));
  PetscCall(DMHexForestEvaluate(dm, u, points, x, value, gradient, found));
  PetscCall(VecDestroy(&u));
  *error = 0;
  for (PetscInt p = 0; p < points; p++) {
    double wanted = 0;

    if (found[p]) PetscCall(Plane(dim, x + p * dim, 0, &wanted, NULL));
    *error += fabs(value[p] - wanted) / POINTS;
    for (int d = 0; d < dim; d++) *error += fabs(gradient[p * dim + d] - (found[p] ? slope[d] : 0)) / POINTS;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each method holds a plane exactly, on distorted and turned cells with hanging nodes. */
static PetscErrorCode TestMethods(int dim)
{
  double         x[3 * POINTS], error;
  PetscBool      found[POINTS];
  const PetscInt points = ScatterPoints(dim, 1.2, x);

  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) {
    bool foundInside = true;
    DM   dm;

    PetscCall(UseMethod(method, "-dm_hexforest_dim %d -dm_hexforest_degree 2", dim));
    PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 5, true, 1, &dm));
    PetscCall(ProbePlane(dm, points, x, found, &error));
    for (PetscInt p = 0; p < points; p++) {
      const double beyondBox = LargestCoordinate(dim, x + p * dim) - 1;

      if (fabs(beyondBox) > 0.15) foundInside &= (bool)found[p] == (beyondBox < 0); /* the walls have moved by up to that */
    }
    PetscCall(Check(foundInside && error < 1e-9, "%dD %s finds the points in the box, and the plane to %g", dim, method->type, error));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Degree 5 holds the plane exactly on the shell's cells. Some points lie on the true spheres, which the cells only approximate. */
static PetscErrorCode TestShell(int dim)
{
  double         x[3 * POINTS], error;
  PetscBool      found[POINTS];
  const PetscInt points      = ScatterPoints(dim, 0.9, x);
  bool           foundInside = true;
  DM             dm;

  PetscFunctionBeginUser;
  for (int p = 0; p < POINTS / 2; p++) {
    const double radii[] = {0.5, 1, 0.498, 1.002};
    const double scale   = radii[p % 4] / Radius(dim, &x[(ptrdiff_t)p * dim]);

    for (int d = 0; d < dim; d++) x[p * dim + d] *= scale;
  }
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree 5 -dm_hexforest_shape shell -mat_type sumfacsip", dim));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  for (int round = 0; round < 2; round++) PetscCall(RefineRandomly(&dm, 3, 0.1));
  PetscCall(ProbePlane(dm, points, x, found, &error));
  for (PetscInt p = 0; p < points; p++) foundInside &= (bool)found[p] == (fabs(Radius(dim, x + p * dim) - 0.75) < 0.25 + 1e-12);
  PetscCall(Check(foundInside && error < 1e-9, "%dD shell: the points between the spheres are found, and the plane to %g", dim, error));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A bump so narrow that it falls between the nodes at which the tree as a whole samples it. */
static PetscErrorCode MapToBump(PETSC_UNUSED DM dm, PETSC_UNUSED PetscInt tree, PetscInt dim, const PetscReal from[], PetscReal to[],
                                PETSC_UNUSED void *ctx)
{
  for (PetscInt d = 0; d < dim; d++) to[d] = from[d];
  to[1] += (1 + from[1]) * exp(-100 * from[0] * from[0]);
  return PETSC_SUCCESS;
}

/* One tree as a whole ring, far from the origin. */
static PetscErrorCode MapToRing(PETSC_UNUSED DM dm, PETSC_UNUSED PetscInt tree, PetscInt dim, const PetscReal from[], PetscReal to[],
                                PETSC_UNUSED void *ctx)
{
  to[0] = 1e4 + (2 + from[0]) * cos(PETSC_PI * from[1]);
  to[1] = (2 + from[0]) * sin(PETSC_PI * from[1]);
  if (dim == 3) to[2] = from[2];
  return PETSC_SUCCESS;
}

/* Each rank asks for an inner point of each of its cells, both among its own cells and among all. */
static PetscErrorCode CheckCellsFindThemselves(DM dm, const char name[])
{
  const SumFacRule   inner = {.n = 1, .x = {0.97}, .weight = {1}};
  const PetscSFNode *cell;
  HexForest         *forest;
  double            *x;

  PetscFunctionBeginUser;
  PetscCall(DMSetUp(dm));
  PetscCall(HexGetForest(dm, &forest));
  for (int global = 0; global < 2; global++) {
    const PetscInt dim   = DimensionOf(dm);
    const PetscInt cells = forest->mesh->cells;
    PetscSF        sf    = NULL;
    PetscInt       leaves;
    bool           right = true;
    Vec            points;

    PetscCall(VecCreate(global ? PETSC_COMM_WORLD : PETSC_COMM_SELF, &points));
    PetscCall(VecSetSizes(points, dim * cells, PETSC_DETERMINE));
    PetscCall(VecSetBlockSize(points, dim));
    PetscCall(VecSetUp(points));
    PetscCall(VecGetArray(points, &x));
    PetscCall(HexMeshGetPositions(forest->mesh, &inner, x));
    PetscCall(VecRestoreArray(points, &x));
    PetscCall(DMLocatePoints(dm, points, DM_POINTLOCATION_NONE, &sf));
    PetscCall(PetscSFGetGraph(sf, NULL, &leaves, NULL, &cell));
    for (PetscInt c = 0; c < leaves; c++) right &= cell[c].index == c && cell[c].rank == (global ? PetscGlobalRank : 0);
    PetscCall(Check(right && leaves == cells, "%s: each cell holds its own point, in a %s search", name, global ? "global" : "local"));
    PetscCall(PetscSFDestroy(&sf));
    PetscCall(VecDestroy(&points));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestLocation(void)
{
  const struct {
    const char *name, *options;
    PetscErrorCode (*mapping)(DM, PetscInt, PetscInt, const PetscReal[], PetscReal[], void *);
  } cases[] = {
    {"bump", "-dm_hexforest_dim 2 -dm_refine 5", MapToBump},
    {"ring", "-dm_refine 2", MapToRing},
    {"ring of half circles", "-dm_hexforest_dim 2 -dm_refine 1", MapToRing},
    {"shell", "-dm_hexforest_shape shell -dm_refine 2", NULL},
    {"slit", "-dm_hexforest_shape slit -dm_hexforest_dim 2 -dm_refine 5", NULL},
    {"one cell", "", NULL},
    {"curved cells", "-dm_hexforest_filename test/data/ringsector.msh -dm_refine 2", NULL},
    {"plate", "-dm_hexforest_filename test/data/plate.msh", NULL},
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    DM dm;

    PetscCall(UseOptions("%s", cases[i].options));
    PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
    PetscCall(DMSetType(dm, DMHEXFOREST));
    PetscCall(DMSetFromOptions(dm));
    if (cases[i].mapping) PetscCall(DMForestSetBaseCoordinateMapping(dm, cases[i].mapping, NULL));
    PetscCall(CheckCellsFindThemselves(dm, cases[i].name));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vertex, an edge, a face, the inside of a cell, a corner of the domain, and a point outside. */
static PetscErrorCode TestSharedPoints(void)
{
  const double   x[][3]   = {{0, 0, 0}, {0, 0.5, 0.1}, {0.1, 0.2, -0.5}, {0.1, 0.2, 0.3}, {1, -1, 1}, {0, 0, 1.001}};
  const PetscInt wanted[] = {8, 4, 2, 1, 1, 0};
  PetscInt       cells[6] = {0}, hits;
  HexForest     *forest;
  HexHit        *hit;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_box_faces 2,1,1 -dm_refine 2"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexMeshListHits(forest->mesh, 6, x[0], &hits, &hit));
  for (PetscInt i = 0; i < hits; i++) cells[hit[i].point]++;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cells, 6, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(Check(memcmp(cells, wanted, sizeof(cells)) == 0, "a point has one hit for each cell that it touches"));
  PetscCall(PetscFree(hit));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The values of a function that is constant in each cell, and another constant in each, on all vertices of the mesh. */
static PetscErrorCode ProbeJumps(MPI_Comm comm, double value[49])
{
  HexForest *forest;
  double     x[49][2], *ofCells;
  DM         dm;
  Vec        u;

  PetscFunctionBeginUser;
  for (int p = 0; p < 49; p++)
    for (int d = 0; d < 2; d++) x[p][d] = (d ? p / 7 : p % 7) / 3.0 - 1;
  PetscCall(CreateForest(comm, &dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(PetscMalloc1(4 * forest->mesh->cells, &ofCells));
  for (PetscInt i = 0; i < 4 * forest->mesh->cells; i++) {
    const HexCell cell = HexMeshCell(forest->mesh, i / 4);

    ofCells[i] = 4 * cell.tree + HexCellChild(&cell);
  }
  PetscCall(HexVecSetCells(dm, ofCells, u));
  PetscCall(DMHexForestEvaluate(dm, u, 49, x[0], value, NULL, NULL));
  PetscCall(PetscFree(ofCells));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestJumps(void)
{
  double alone[49], together[49], difference = 0;

  PetscFunctionBeginUser;
  if (PetscGlobalSize == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_hexforest_box_faces 3,3 -dm_refine 1 -dm_hexforest_degree 1 -mat_type sumfacsip"));
  PetscCall(ProbeJumps(PETSC_COMM_SELF, alone));
  PetscCall(ProbeJumps(PETSC_COMM_WORLD, together));
  for (int p = 0; p < 49; p++) difference += fabs(alone[p] - together[p]);
  PetscCall(Check(difference < 1e-10 && alone[48] > 34.5, "a point on a jump gets the same cell on any number of ranks"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPointsOutside(void)
{
  const PetscInt     ofLastRank = PetscGlobalRank == PetscGlobalSize - 1 ? 1 : 0;
  double             x[][2]     = {{2, 0}, {-0.9, -0.9}};
  const PetscSFNode *cell;
  const PetscInt    *leaf;
  PetscInt           leaves;
  PetscSF            sf = NULL;
  DM                 dm;
  Vec                u, points;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_refine 2"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecCreateMPIWithArray(PETSC_COMM_WORLD, 2, 4, PETSC_DETERMINE, x[0], &points));
  PetscCall(DMLocatePoints(dm, points, DM_POINTLOCATION_NONE, &sf));
  PetscCall(PetscSFGetGraph(sf, NULL, &leaves, &leaf, &cell));
  PetscCall(Check(leaves == 2 && cell[0].index == DMLOCATEPOINT_POINT_NOT_FOUND && cell[1].index == 0, "a point outside has no cell"));
  PetscCall(DMLocatePoints(dm, points, DM_POINTLOCATION_REMOVE, &sf));
  PetscCall(PetscSFGetGraph(sf, NULL, &leaves, &leaf, &cell));
  PetscCall(Check(leaves == 1 && leaf[0] == 1 && cell[0].index == 0 && cell[0].rank == 0, "or is removed, if that is asked for"));
  CheckRefused("does not move points", DMLocatePoints(dm, points, DM_POINTLOCATION_NEAREST, &sf));
  PetscCall(PetscSFDestroy(&sf));
  CheckRefused("block size", DMLocatePoints(dm, u, DM_POINTLOCATION_NONE, &sf));
  CheckRefused("outside the mesh", DMHexForestEvaluate(dm, u, ofLastRank, x[0], NULL, NULL, NULL));
  CheckRefused("finite", DMHexForestEvaluate(dm, u, ofLastRank, (double[]){0, NAN}, NULL, NULL, NULL));
  CheckRefused("is NULL", DMHexForestEvaluate(dm, u, ofLastRank, NULL, NULL, NULL, NULL));
  CheckRefused("0 or more", DMHexForestEvaluate(dm, u, -ofLastRank, x[0], NULL, NULL, NULL));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(VecDestroy(&points));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (int dim = 2; dim <= 3; dim++) {
    PetscCall(TestMethods(dim));
    PetscCall(TestShell(dim));
  }
  PetscCall(TestLocation());
  PetscCall(TestSharedPoints());
  PetscCall(TestJumps());
  PetscCall(TestPointsOutside());
  PetscFunctionReturn(PETSC_SUCCESS);
}
