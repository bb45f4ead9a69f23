/* A forest whose base cells were given in no order has short borders between its ranks, and the cells keep their numbers. ranks: 1 2 3 */
#include "dm/hexforest/bisect.h"
#include "io/import.h"
#include "method/ops/layout.h"
#include "support/shuffled.h"

static PetscErrorCode CountGhosts(DM dm, PetscInt *ghosts)
{
  HexState *state;

  PetscFunctionBeginUser;
  PetscCall(HexGetLayout(dm, &state));
  *ghosts = state->layout.dofs->ghosts;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, ghosts, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With 2 or 3 ranks, flat cuts across the long side of the grid part no block. */
static PetscErrorCode TestBorder(int dim, uint64_t seed)
{
  const int *cells   = shuffledGrids[dim].cells;
  const int  perCut  = (2 * cells[1] - 1) * (2 * cells[2] - 1); /* the inner nodes of degree 2 */
  const int  least   = (PetscGlobalSize - 1) * perCut;
  Problem    problem = PROBLEM_SINE;
  Outcome    outcome[2];
  PetscInt   ghosts[2];
  DM         dm;

  PetscFunctionBeginUser;
  for (int reorder = 0; reorder < 2; reorder++) {
    PetscCall(CreateShuffledForest(&(ShuffledMesh){.dim = dim, .seed = seed}, "-ksp_rtol 1e-13", reorder, &dm));
    PetscCall(CheckOrderInView(dm, reorder && PetscGlobalSize > 1));
    PetscCall(DMHexForestSetSource(dm, 0, Source, &problem));
    PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Exact, &problem));
    PetscCall(SolveOn(dm, Exact, &problem, &outcome[reorder]));
    PetscCall(CountGhosts(dm, &ghosts[reorder]));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(Check(ghosts[1] == least && ghosts[0] >= 5 * least,
                  "%dD, seed %d: %" PetscInt_FMT " ghosts, where flat cuts have %d and the given order %" PetscInt_FMT, dim, (int)seed, ghosts[1],
                  least, ghosts[0]));
  PetscCall(Check(fabs(outcome[1].error / outcome[0].error - 1) < 1e-7, "the error is %.9e, and %.9e as given", outcome[1].error, outcome[0].error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For any number of ranks, even more than there are cells. The bounds are those of equal squares, and a half more for 7 ranks. */
static PetscErrorCode TestManyRanks(void)
{
  enum {
    TREES = 24 * 12
  };
  static const struct {
    PetscMPIInt ranks;
    int         mostFaces;
  } cases[] = {{2, 12}, {7, 90}, {8, 60}, {72, 252}, {1000, 540}};
  int32_t     order[TREES], place[TREES];
  HexCellList list;
  HexBase     base;

  PetscFunctionBeginUser;
  PetscCall(ListShuffledCells(&(ShuffledMesh){.dim = 2, .seed = 8}, &list));
  PetscCall(HexBaseCreateFromList(PETSC_COMM_SELF, &list, &base));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    int faces, listed = 0;

    PetscCall(HexBisectTrees(base, cases[i].ranks, order));
    for (int32_t tree = 0; tree < TREES; tree++) place[tree] = -1;
    for (int32_t p = 0; p < TREES; p++) place[order[p]] = p;
    for (int32_t tree = 0; tree < TREES; tree++) listed += place[tree] >= 0;
    faces = (int)HexCountCutFaces(base, cases[i].ranks, place);
    PetscCall(
      Check(listed == TREES && faces <= cases[i].mostFaces, "%d ranks get %d cells with %d faces between them", cases[i].ranks, listed, faces));
  }
  PetscCall(HexBaseDestroy(&base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cells in rows stay if the rows are the short side of the grid. */
static PetscErrorCode TestGoodOrderStays(void)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2"));
  PetscCall(CreateGridForest(PETSC_COMM_WORLD, &(Grid){.cells = {12, 24}}, &dm));
  PetscCall(CheckOrderInView(dm, false));
  PetscCall(DMDestroy(&dm));
  PetscCall(CreateGridForest(PETSC_COMM_WORLD, &(Grid){.cells = {24, 12}}, &dm));
  PetscCall(CheckOrderInView(dm, PetscGlobalSize > 1));
  CheckRefused("cannot change once the mesh is built", DMHexForestSetReorder(dm, PETSC_FALSE));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  MIRRORED_CELL = 100
};

typedef struct {
  HexCellList list;
  bool        isMisnamed;
  bool        mirrors; /* MIRRORED_CELL */
} Mapping;

/* The identity, but for a cell that it mirrors. No cell is as wide as 0.4. */
static PetscErrorCode MapAndWatch(PETSC_UNUSED DM base, PetscInt cell, PetscInt dim, const PetscReal from[], PetscReal to[], void *ctx)
{
  Mapping      *mapping = ctx;
  const double *corner  = HexListCorner(&mapping->list, cell, 0);

  if (hypot(from[0] - corner[0], from[1] - corner[1]) > 0.4) mapping->isMisnamed = true;
  for (PetscInt d = 0; d < dim; d++) to[d] = from[d];
  if (mapping->mirrors && cell == MIRRORED_CELL) to[0] = -from[0];
  return PETSC_SUCCESS;
}

static PetscErrorCode TestNumbersOfCells(void)
{
  const ShuffledMesh mesh    = {.dim = 2, .seed = 2};
  Mapping            mapping = {0};
  HexCellList        list;
  PetscReal          error;
  Vec                u;
  DM                 dm;

  PetscFunctionBeginUser;
  PetscCall(ListShuffledCells(&mesh, &mapping.list));
  PetscCall(ListShuffledCells(&mesh, &list));
  PetscCall(CreateForestOnList(&list, "", true, &dm));
  PetscCall(DMForestSetBaseCoordinateMapping(dm, MapAndWatch, &mapping));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMHexForestComputeL2Error(dm, SkewField, NULL, u, &error));
  PetscCall(Check(error > 0 && !mapping.isMisnamed, "a mapping gets the given number of each cell"));
  mapping.mirrors = true;
  if (!SkipsLeakyErrors()) CheckRefused("Cell 100 of the base mesh", DMHexForestComputeL2Error(dm, SkewField, NULL, u, &error));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(HexCellListDestroy(&mapping.list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (int dim = 2; dim <= 3; dim++) PetscCall(TestBorder(dim, dim + PetscGlobalSize));
  PetscCall(TestManyRanks());
  PetscCall(TestGoodOrderStays());
  PetscCall(TestNumbersOfCells());
  PetscFunctionReturn(PETSC_SUCCESS);
}
