/* A forest whose base cells were given in no order has short borders between its ranks, and the files of one that keeps them so. ranks: 1 3 */
#include "dm/hexforest/bisect.h"
#include "io/import.h"
#include "method/ops/checkpoint.h"
#include "method/ops/layout.h"
#include "support/checkpoints.h"
#include "support/meshes.h"
#include "sys/hash.h"

static const char *filename;

typedef struct {
  int      dim;
  int      refinement;
  int      adaptations;
  uint64_t seed; /* not 0 */
} Mesh;

static const Grid grids[] = {[2] = {.cells = {24, 12, 1}}, [3] = {.cells = {12, 6, 4}}};

static void ShuffleCells(uint64_t seed, HexCellList *list)
{
  const size_t nodes = HexListNodes(list);

  for (size_t c = list->cells - 1; c > 0; c--) {
    const size_t        other = (size_t)(RandomNumber((seed << 32) + c) * (double)c);
    const HexListedCell cell  = list->cell[c];
    double              point[HEX_MAX_CORNERS][3];

    list->cell[c]     = list->cell[other];
    list->cell[other] = cell;
    memcpy(point, list->point[c * nodes], nodes * sizeof(*point));
    memcpy(list->point[c * nodes], list->point[other * nodes], nodes * sizeof(*point));
    memcpy(list->point[other * nodes], point, nodes * sizeof(*point));
  }
}

/* Gives an id to an inner face, of which a base mesh keeps a record that names a tree. */
static PetscErrorCode AddInnerFace(const Grid *grid, HexCellList *list)
{
  const size_t   cell = 1 + grid->cells[0] + (list->dim == 3 ? grid->cells[0] * grid->cells[1] : 0);
  HexListedFace *face;

  PetscFunctionBeginUser;
  PetscCall(PetscRealloc(sizeof(*face) * (list->faces + 1), &list->face));
  face  = &list->face[list->faces++];
  *face = (HexListedFace){.id = 9};
  for (int i = 0; i < HexCornersPerFace(list->dim); i++) face->vertex[i] = HexListFaceVertex(list, cell, 0, i);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A grid with turned cells and moved vertices. Each cell is labelled with its place in the list. */
static PetscErrorCode ListCells(const Mesh *mesh, HexCellList *list)
{
  Grid       grid = grids[mesh->dim];
  HexForest *forest;
  DM         dm;

  PetscFunctionBeginUser;
  grid.turn = mesh->seed;
  grid.move = mesh->seed;
  PetscCall(UseOptions("-dm_hexforest_dim %d", mesh->dim));
  PetscCall(CreateGridForest(PETSC_COMM_SELF, &grid, &dm));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexBaseGetList(forest->mesh->base, list));
  PetscCall(DMDestroy(&dm));
  PetscCall(AddInnerFace(&grid, list));
  ShuffleCells(mesh->seed, list);
  for (size_t c = 0; c < list->cells; c++) list->cell[c].label = (PetscInt)c;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The forest is not yet set up. */
static PetscErrorCode CreateOnList(HexCellList *list, const char options[], bool reorder, DM *dm)
{
  HexBase base;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("%s %s", options, reorder ? "" : "-dm_hexforest_reorder 0"));
  PetscCall(HexBaseCreateFromList(PETSC_COMM_WORLD, list, &base));
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMHEXFOREST));
  PetscCall(HexSetPendingBase(*dm, base));
  PetscCall(DMSetFromOptions(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same cells whatever their order, as the labels choose them. */
static PetscErrorCode RefineByLabel(DM *dm)
{
  HexForest *forest;
  DMLabel    label;

  PetscFunctionBeginUser;
  PetscCall(HexGetForest(*dm, &forest));
  PetscCall(DMLabelCreate(PETSC_COMM_SELF, "adapt", &label));
  for (PetscInt c = 0; c < forest->mesh->cells; c++) {
    const HexCell cell = HexMeshCell(forest->mesh, c);

    if (forest->mesh->base->label[cell.tree] % 13 == 0 && cell.at[0] == 0) PetscCall(DMLabelSetValue(label, c, DM_ADAPT_REFINE));
  }
  PetscCall(AdaptForest(dm, &label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOnMesh(const Mesh *mesh, const char options[], bool reorder, DM *dm)
{
  HexCellList list;

  PetscFunctionBeginUser;
  PetscCall(ListCells(mesh, &list));
  PetscCall(CreateOnList(&list, options, reorder, dm));
  PetscCall(DMForestSetInitialRefinement(*dm, mesh->refinement));
  PetscCall(DMSetUp(*dm));
  for (int round = 0; round < mesh->adaptations; round++) PetscCall(RefineByLabel(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOrderInView(DM dm, bool isReordered)
{
  const char *line = isReordered ? "base cells: reordered" : "base cells: in their given order";
  char        view[1024];

  PetscFunctionBeginUser;
  PetscCall(CaptureView((PetscObject)dm, sizeof(view), view));
  PetscCall(Check(strstr(view, line), "the view says \"%s\"", line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  const int *cells   = grids[dim].cells;
  const int  perCut  = (2 * cells[1] - 1) * (2 * cells[2] - 1); /* the inner nodes of degree 2 */
  const int  least   = (PetscGlobalSize - 1) * perCut;
  Problem    problem = PROBLEM_SINE;
  Outcome    outcome[2];
  PetscInt   ghosts[2];
  DM         dm;

  PetscFunctionBeginUser;
  for (int reorder = 0; reorder < 2; reorder++) {
    PetscCall(CreateOnMesh(&(Mesh){.dim = dim, .seed = seed}, "-ksp_rtol 1e-13", reorder, &dm));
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
  PetscCall(ListCells(&(Mesh){.dim = 2, .seed = 8}, &list));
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

/* Without a symmetry of the grid. */
static PetscErrorCode Field(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  *value = exp(x[0] + 0.3 * x[1]) + (dim == 3 ? x[2] * (2 + x[1]) : 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode StoreObject(PetscViewerType type, PetscObject object)
{
  PetscViewer    viewer;
  PetscErrorCode code;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, &viewer));
  PetscCall(PetscViewerSetType(viewer, type));
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_WRITE));
  PetscCall(PetscViewerFileSetName(viewer, filename));
  PetscCall(PetscObjectSetName(object, "u"));
  code = PetscObjectView(object, viewer);
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadVector(PetscViewerType type, Vec u)
{
  PetscViewer    viewer;
  PetscErrorCode code;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, &viewer));
  PetscCall(PetscViewerSetType(viewer, type));
  PetscCall(PetscViewerFileSetMode(viewer, FILE_MODE_READ));
  PetscCall(PetscViewerFileSetName(viewer, filename));
  PetscCall(PetscObjectSetName((PetscObject)u, "u"));
  code = VecLoad(u, viewer);
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each forest loads the other's Field() as its own, and any entries come back to the last bit. The second forest is the reordered one. */
static PetscErrorCode CheckExchange(PetscViewerType type, DM dm[2], const char what[])
{
  PetscReal distance[2];
  PetscBool isSame;
  Vec       u[2], loaded[2];

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(DMCreateGlobalVector(dm[i], &u[i]));
    PetscCall(VecDuplicate(u[i], &loaded[i]));
    PetscCall(DMHexForestInterpolate(dm[i], Field, NULL, u[i]));
  }
  for (int i = 0; i < 2; i++) {
    PetscCall(StoreObject(type, (PetscObject)u[1 - i]));
    PetscCall(LoadVector(type, loaded[i]));
    PetscCall(RelativeDistance(loaded[i], u[i], &distance[i]));
  }
  PetscCall(SetRandom(u[0], 1));
  PetscCall(StoreObject(type, (PetscObject)u[0]));
  PetscCall(LoadVector(type, loaded[1]));
  PetscCall(StoreObject(type, (PetscObject)loaded[1]));
  PetscCall(LoadVector(type, loaded[0]));
  PetscCall(VecEqual(u[0], loaded[0], &isSame));
  PetscCall(Check(distance[0] < 1e-13 && distance[1] < 1e-13 && isSame, "%s, %s: off by %.1e and %.1e", what, type, distance[0], distance[1]));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&u[i]));
    PetscCall(VecDestroy(&loaded[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestStoredVectors(const Mesh *mesh, int degree)
{
  static const struct {
    MatType     type;
    const char *space;
  } cases[] = {{MATSUMFAC, "q"},    {MATSUMFACCONDENSEDAIJ, "q"}, {MATSUMFACSIP, "q"},     {MATSUMFACHDG, "q"},
               {MATSUMFACHDG, "p"}, {MATSUMFACHDGMIXED, "q"},     {MATSUMFACHDGMIXED, "p"}};
  char text[128];
  DM   forest[2], dm[2];

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(text, sizeof(text), "-dm_hexforest_degree %d", degree));
  for (int reorder = 0; reorder < 2; reorder++) PetscCall(CreateOnMesh(mesh, text, reorder, &forest[reorder]));
  for (size_t c = 0; c < PETSC_STATIC_ARRAY_LENGTH(cases); c++) {
    PetscCall(UseOptions("-mat_type %s -dm_hexforest_hdg_space %s", cases[c].type, cases[c].space));
    for (int i = 0; i < 2; i++) {
      PetscCall(DMClone(forest[i], &dm[i]));
      PetscCall(DMSetFromOptions(dm[i]));
      PetscCall(DMHexForestSetDirichlet(dm[i], 1, 0, Field, NULL));
    }
    PetscCall(PetscSNPrintf(text, sizeof(text), "%dD, refined %d and adapted %d times", mesh->dim, mesh->refinement, mesh->adaptations));
    PetscCall(CheckExchange(PETSCVIEWERBINARY, dm, text));
    if (PetscDefined(HAVE_HDF5) && c == 0) PetscCall(CheckExchange(PETSCVIEWERHDF5, dm, text));
    for (int i = 0; i < 2; i++) PetscCall(DMDestroy(&dm[i]));
  }
  for (int i = 0; i < 2; i++) PetscCall(DMDestroy(&forest[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestPeriodic(void)
{
  DM plex, dm[2];

  PetscFunctionBeginUser;
  for (int reorder = 0; reorder < 2; reorder++) {
    PetscCall(
      UseOptions("-dm_plex_simplex 0 -dm_plex_box_faces 48,6 -dm_plex_box_bd none,periodic -mat_type sumfacsip -dm_hexforest_reorder %d", reorder));
    PetscCall(DMCreate(PETSC_COMM_SELF, &plex));
    PetscCall(DMSetType(plex, DMPLEX));
    PetscCall(DMSetFromOptions(plex));
    PetscCall(CreateForestOnPlex(PETSC_COMM_WORLD, &plex, &dm[reorder]));
    PetscCall(CheckOrderInView(dm[reorder], reorder));
  }
  PetscCall(CheckExchange(PETSCVIEWERBINARY, dm, "periodic"));
  for (int i = 0; i < 2; i++) PetscCall(DMDestroy(&dm[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOtherLayout(void)
{
  const Mesh mesh = {.dim = 2, .seed = 1};
  Vec        u[2];
  DM         dm[2];

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(CreateOnMesh(&mesh, "", true, &dm[i]));
    PetscCall(DMHexForestSetDirichlet(dm[i], 1 + i, 0, NULL, NULL));
    PetscCall(DMCreateGlobalVector(dm[i], &u[i]));
  }
  PetscCall(SetRandom(u[0], 1));
  PetscCall(StoreObject(PETSCVIEWERBINARY, (PetscObject)u[0]));
  CheckRefused("another layout", LoadVector(PETSCVIEWERBINARY, u[1]));
  PetscCall(DMSetMatType(dm[0], MATSUMFACSIP));
  if (PetscGlobalSize > 1) CheckRefused("has changed its matrix type", StoreObject(PETSCVIEWERBINARY, (PetscObject)u[0]));
  PetscCall(VecSetDM(u[1], NULL));
  if (PetscGlobalSize > 1) CheckRefused("has lost its mesh", StoreObject(PETSCVIEWERBINARY, (PetscObject)u[1]));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&u[i]));
    PetscCall(DMDestroy(&dm[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode HashFile(uint64_t *hash)
{
  FILE *file;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscCall(PetscFOpen(PETSC_COMM_SELF, filename, "rb", &file));
  *hash = 1;
  for (int byte = fgetc(file); byte != EOF; byte = fgetc(file)) *hash = SumFacHash(*hash, byte);
  PetscCall(PetscFClose(PETSC_COMM_SELF, file));
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  ITSELF,
  DUPLICATE,
  CONVERTED,
  CONVERTED_IN_PLACE,
  LOADED, /* from the file that is there */
  ORIGINS
} Origin;

static PetscErrorCode CreateMatrixFrom(DM dm, Origin origin, Mat *A)
{
  PetscViewer viewer;
  Mat         own;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &own));
  PetscCall(DMHexForestComputeOperator(dm, 0, own));
  if (origin == DUPLICATE) PetscCall(MatDuplicate(own, MAT_COPY_VALUES, A));
  else if (origin == CONVERTED) PetscCall(MatConvert(own, MATAIJ, MAT_INITIAL_MATRIX, A));
  else {
    PetscCall(PetscObjectReference((PetscObject)own));
    *A = own;
  }
  PetscCall(MatDestroy(&own));
  if (origin == CONVERTED_IN_PLACE || origin == LOADED) PetscCall(MatConvert(*A, MATAIJ, MAT_INPLACE_MATRIX, A));
  if (origin != LOADED) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatZeroEntries(*A));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, filename, FILE_MODE_READ, &viewer));
  PetscCall(MatLoad(*A, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores a matrix, and loads that as a plain one with the sizes of another. Returns their distance, relative to the other. */
static PetscErrorCode CompareThroughFile(Mat A, Mat wanted, PetscReal *distance)
{
  PetscViewer viewer;
  PetscInt    size;
  PetscReal   norm;
  Mat         plain;

  PetscFunctionBeginUser;
  PetscCall(StoreObject(PETSCVIEWERBINARY, (PetscObject)A));
  PetscCall(MatGetLocalSize(wanted, &size, NULL));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &plain));
  PetscCall(MatSetSizes(plain, size, size, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, filename, FILE_MODE_READ, &viewer));
  PetscCall(MatLoad(plain, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(MatAXPY(plain, -1, wanted, DIFFERENT_NONZERO_PATTERN));
  PetscCall(MatNorm(plain, NORM_FROBENIUS, distance));
  PetscCall(MatNorm(wanted, NORM_FROBENIUS, &norm));
  *distance /= norm;
  PetscCall(MatDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a file, a matrix is that of the forest that keeps its order. So is a vector of MatCreateVecs(). */
static PetscErrorCode TestStoredMatrices(const char options[])
{
  PetscReal distance;
  Mat       wanted, A;
  Vec       u[2], loaded;
  DM        dm[2];

  PetscFunctionBeginUser;
  for (int reorder = 0; reorder < 2; reorder++) {
    PetscCall(CreateOnMesh(&(Mesh){.dim = 2, .seed = 7}, options, reorder, &dm[reorder]));
    PetscCall(DMHexForestSetDirichlet(dm[reorder], 1, 0, Field, NULL));
  }
  PetscCall(CreateMatrixFrom(dm[0], CONVERTED, &wanted));
  for (Origin origin = ITSELF; origin < ORIGINS; origin++) {
    PetscCall(CreateMatrixFrom(dm[1], origin, &A));
    PetscCall(CompareThroughFile(A, wanted, &distance));
    PetscCall(Check(distance < 1e-13, "the stored matrix of origin %d is off by %.1e", (int)origin, distance));
    if (origin == ITSELF) PetscCall(MatCreateVecs(A, &u[1], NULL));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(DMCreateGlobalVector(dm[0], &u[0]));
  PetscCall(VecDuplicate(u[0], &loaded));
  for (int i = 0; i < 2; i++) PetscCall(DMHexForestInterpolate(dm[i], Field, NULL, u[i]));
  PetscCall(StoreObject(PETSCVIEWERBINARY, (PetscObject)u[1]));
  PetscCall(LoadVector(PETSCVIEWERBINARY, loaded));
  PetscCall(RelativeDistance(loaded, u[0], &distance));
  PetscCall(Check(distance < 1e-13, "its stored vector is off by %.1e", distance));
  PetscCall(VecDestroy(&loaded));
  PetscCall(MatDestroy(&wanted));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&u[i]));
    PetscCall(DMDestroy(&dm[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCheckpointOn(PetscMPIInt ranks, PetscReal wanted)
{
  PetscReal error = wanted;
  MPI_Comm  comm;
  Vec       u;
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(SplitRanks(ranks, &comm));
  if (comm != MPI_COMM_NULL) {
    PetscCall(LoadCheckpoint(comm, filename, &dm, &u));
    PetscCall(DMHexForestComputeL2Error(dm, Field, NULL, u, &error));
    PetscCall(VecDestroy(&u));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(FreeRanks(&comm));
  PetscCall(Check(fabs(error / wanted - 1) < 1e-8, "on %d ranks it has the error %.9e, and had %.9e", ranks, error, wanted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A forest that keeps its order writes a checkpoint. That is loaded, which reorders it, and must be written again as it was. */
static PetscErrorCode TestCheckpoint(const Mesh *mesh)
{
  PetscViewer viewer;
  uint64_t    hash[2];
  int64_t     id[2];
  PetscReal   error;
  Vec         u;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCall(CreateOnMesh(mesh, "", true, &dm));
  PetscCall(HexGetMeshId(dm, &id[1]));
  PetscCall(DMDestroy(&dm));
  PetscCall(CreateOnMesh(mesh, "", false, &dm));
  PetscCall(HexGetMeshId(dm, &id[0]));
  PetscCall(DMHexForestSetDirichlet(dm, 3, 2, NULL, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMHexForestInterpolate(dm, Field, NULL, u));
  PetscCall(DMHexForestComputeL2Error(dm, Field, NULL, u, &error));
  PetscCall(UseOptions(" "));
  for (int i = 0; i < 2; i++) {
    if (i == 1) PetscCall(LoadCheckpoint(PETSC_COMM_WORLD, filename, &dm, &u));
    PetscCall(CheckOrderInView(dm, i == 1 && PetscGlobalSize > 1));
    PetscCall(SaveCheckpoint(filename, dm, u));
    PetscCall(HashFile(&hash[i]));
    PetscCall(VecDestroy(&u));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(Check(hash[0] == hash[1] && id[0] == id[1], "the checkpoint has the same bytes"));
  PetscCall(UseOptions("-dm_hexforest_reorder 0"));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, filename, FILE_MODE_READ, &viewer));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMLoad(dm, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(CheckOrderInView(dm, false));
  PetscCall(DMDestroy(&dm));
  PetscCall(UseOptions(" "));
  for (PetscMPIInt ranks = 1; ranks <= PetscGlobalSize; ranks++) PetscCall(CheckCheckpointOn(ranks, error));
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
  const Mesh  mesh    = {.dim = 2, .seed = 2};
  Mapping     mapping = {0};
  HexCellList list;
  PetscReal   error;
  Vec         u;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCall(ListCells(&mesh, &mapping.list));
  PetscCall(ListCells(&mesh, &list));
  PetscCall(CreateOnList(&list, "", true, &dm));
  PetscCall(DMForestSetBaseCoordinateMapping(dm, MapAndWatch, &mapping));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMHexForestComputeL2Error(dm, Field, NULL, u, &error));
  PetscCall(Check(error > 0 && !mapping.isMisnamed, "a mapping gets the given number of each cell"));
  mapping.mirrors = true;
  if (!SkipsLeakyErrors()) CheckRefused("Cell 100 of the base mesh", DMHexForestComputeL2Error(dm, Field, NULL, u, &error));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(HexCellListDestroy(&mapping.list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CreateScratch(&filename));
  for (int dim = 2; dim <= 3; dim++) PetscCall(TestBorder(dim, dim + PetscGlobalSize));
  PetscCall(TestManyRanks());
  PetscCall(TestGoodOrderStays());
  PetscCall(TestNumbersOfCells());
  PetscCall(TestOtherLayout());
  if (PetscGlobalSize > 1) {
    PetscCall(TestStoredVectors(&(Mesh){.dim = 2, .refinement = 2, .seed = 1}, 2));
    PetscCall(TestStoredVectors(&(Mesh){.dim = 2, .adaptations = 2, .seed = 2}, 3));
    PetscCall(TestStoredVectors(&(Mesh){.dim = 3, .seed = 3}, 3));
    PetscCall(TestStoredVectors(&(Mesh){.dim = 3, .adaptations = 1, .seed = 4}, 2));
    PetscCall(TestPeriodic());
    PetscCall(TestStoredMatrices("-mat_type sumfac"));
    PetscCall(TestStoredMatrices("-mat_type sumfachdgaij -dm_hexforest_hdg_space p"));
    PetscCall(TestCheckpoint(&(Mesh){.dim = 2, .refinement = 1, .seed = 5}));
    PetscCall(TestCheckpoint(&(Mesh){.dim = 3, .adaptations = 1, .seed = 6}));
  }
  PetscCall(RemoveScratch());
  PetscFunctionReturn(PETSC_SUCCESS);
}
