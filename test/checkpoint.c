/* ranks: 3. Checkpoints of every method and every kind of mesh, written on all ranks and read on one, and the other way round. */
#include "support/checkpoints.h"
#include "support/meshes.h"
#include "support/methods.h"
#include <fcntl.h>
#include <unistd.h>

static const char *file;

/* It is neither smooth nor symmetric, so that any entry in a wrong place shows. */
static PetscErrorCode Wiggle(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  *value = (double)label + sin(7 * x[0] + 3 * x[1] * x[1] + (dim == 3 ? 5 * x[2] : 0));
  return PETSC_SUCCESS;
}

static PetscErrorCode Bend(PETSC_UNUSED DM dm, PETSC_UNUSED PetscInt tree, PetscInt dim, const PetscReal from[], PetscReal to[],
                           PETSC_UNUSED void *ctx)
{
  for (PetscInt d = 0; d < dim; d++) to[d] = from[d];
  to[1] += 0.3 * sin(2 * from[0]);
  return PETSC_SUCCESS;
}

typedef struct {
  double size, norm, error, product; /* none of them depends on the numbering */
} Traits;

/* The product with the operator brings in the connections between the cells, the boundaries and the settings of the method. */
static PetscErrorCode GetTraits(DM dm, Vec u, Traits *traits)
{
  PetscInt size;
  Mat      A;
  Vec      product;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(u, &size));
  traits->size = (double)size;
  PetscCall(VecNorm(u, NORM_2, &traits->norm));
  PetscCall(DMHexForestComputeL2Error(dm, Wiggle, NULL, u, &traits->error));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(VecDuplicate(u, &product));
  PetscCall(MatMult(A, u, product));
  PetscCall(VecNorm(product, NORM_2, &traits->product));
  PetscCall(VecDestroy(&product));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double CompareTraits(const Traits *a, const Traits *b)
{
  return fabs(a->size - b->size) + fabs(a->norm / b->norm - 1) + fabs(a->error / b->error - 1) + fabs(a->product / b->product - 1);
}

/* A random vector goes through a forest on one rank, and comes back both to its own forest and to a new one. Destroys the forest. */
static PetscErrorCode CheckRoundTrip(DM *dm, const char name[])
{
  Traits      wanted, got;
  double      difference = 0, distance;
  PetscViewer viewer;
  DM          loaded;
  Vec         u, v;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(*dm, &u));
  PetscCall(SetRandom(u, 7));
  PetscCall(GetTraits(*dm, u, &wanted));
  PetscCall(SaveCheckpoint(file, *dm, u));
  if (PetscGlobalRank == 0) {
    PetscCall(LoadCheckpoint(PETSC_COMM_SELF, file, &loaded, &v));
    PetscCall(GetTraits(loaded, v, &got));
    difference = CompareTraits(&got, &wanted);
    PetscCall(SaveCheckpoint(file, loaded, v));
    PetscCall(VecDestroy(&v));
    PetscCall(DMDestroy(&loaded));
  }
  PetscCall(PetscBarrier(NULL));
  PetscCall(LoadCheckpoint(PETSC_COMM_WORLD, file, &loaded, &v));
  PetscCall(GetTraits(loaded, v, &got));
  difference += CompareTraits(&got, &wanted);
  PetscCall(VecDestroy(&v));
  PetscCall(DMDestroy(&loaded));

  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, FILE_MODE_READ, &viewer));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &loaded));
  PetscCall(DMLoad(loaded, viewer));
  PetscCall(VecDuplicate(u, &v));
  PetscCall(VecLoad(v, viewer));
  PetscCall(RelativeDistance(v, u, &distance));
  PetscCall(Check(difference < 1e-11 && distance < 1e-13, "%s: the same on one rank to %g, and back again to %g", name, difference, distance));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&v));
  PetscCall(DMDestroy(&loaded));
  PetscCall(DMDestroy(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMethods(int dim)
{
  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) {
    const int spaces = strstr(method->type, "hdg") ? 2 : 1;

    for (int space = 0; space < spaces; space++) {
      DM dm;

      PetscCall(UseMethod(method, "-dm_hexforest_dim %d -dm_hexforest_degree %d -dm_hexforest_hdg_space %c", dim, 5 - dim, "qp"[space]));
      PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 2, true, 4 - dim, &dm));
      PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0.5, NULL, NULL));
      PetscCall(DMHexForestSetNeumann(dm, 2, 0, NULL, NULL));
      PetscCall(DMHexForestSetPenalty(dm, 2));
      PetscCall(DMHexForestSetHDGTau(dm, 3, 0.7));
      PetscCall(CheckRoundTrip(&dm, method->type));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestMeshes(void)
{
  const struct {
    const char *options;
    int         adaptations;
  } cases[] = {
    {"-dm_hexforest_dim 2 -dm_refine 6", 0}, /* its patches differ with the number of ranks */
    {"-dm_hexforest_dim 2 -dm_refine 5 -mat_type sumfachdg", 0},
    {"-dm_refine 3 -mat_type sumfacsip -dm_hexforest_degree 1 -viewer_binary_mpiio", 0},
    {"-dm_hexforest_degree 8", 0}, /* fewer cells than ranks */
    {"-dm_hexforest_shape shell", 1},
    {"-dm_hexforest_shape slit -dm_hexforest_dim 2", 3},
    {"-dm_hexforest_box_faces 1,2,3 -dm_hexforest_box_periodic 1,1,0 -dm_hexforest_box_upper 2,3,4 -mat_type sumfachdg", 1},
    {"-dm_hexforest_filename test/data/plate.msh", 2},
    {"-dm_hexforest_filename test/data/ringsector.msh -mat_type sumfachdg", 2}, /* curved, periodic by rotation, with faces in two groups */
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    DM dm;

    PetscCall(UseOptions("%s", cases[i].options));
    PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
    for (int round = 0; round < cases[i].adaptations; round++) PetscCall(RefineRandomly(&dm, round, 0.2));
    PetscCall(CheckRoundTrip(&dm, "a mesh"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two forests, vectors of both and one of PETSc's own, in one file. */
static PetscErrorCode TestSequence(const char options[])
{
  PetscViewer viewer;
  DM          dm[2], loaded[2];
  Vec         u[2], v[2], plain;
  double      norm, wanted, difference = 0;
  PetscInt    step;
  PetscReal   time;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_refine 2 %s", options));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm[0]));
  PetscCall(DMRefine(dm[0], PETSC_COMM_WORLD, &dm[1]));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 4, &plain));
  PetscCall(VecSet(plain, 2));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, FILE_MODE_WRITE, &viewer));
  for (int i = 0; i < 2; i++) {
    PetscCall(DMCreateGlobalVector(dm[i], &u[i]));
    PetscCall(SetRandom(u[i], i));
    PetscCall(DMSetOutputSequenceNumber(dm[i], 5 + i, 0.1));
    PetscCall(DMView(dm[i], viewer));
  }
  PetscCall(VecView(u[1], viewer));
  PetscCall(VecView(plain, viewer));
  PetscCall(VecView(u[0], viewer));
  PetscCall(PetscViewerDestroy(&viewer));

  PetscCall(VecZeroEntries(plain));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, FILE_MODE_READ, &viewer));
  for (int i = 0; i < 2; i++) {
    PetscCall(DMCreate(PETSC_COMM_WORLD, &loaded[i]));
    PetscCall(DMLoad(loaded[i], viewer));
    PetscCall(DMCreateGlobalVector(loaded[i], &v[i]));
    if (i == 0) CheckRefused("a forest next", VecLoad(v[0], viewer));
  }
  PetscCall(VecLoad(v[1], viewer));
  PetscCall(VecLoad(plain, viewer));
  PetscCall(VecLoad(v[0], viewer));
  CheckRefused("ends too early", VecLoad(v[0], viewer));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecNorm(u[i], NORM_2, &wanted));
    PetscCall(VecNorm(v[i], NORM_2, &norm));
    difference += fabs(norm / wanted - 1);
  }
  PetscCall(VecNorm(plain, NORM_1, &norm));
  PetscCall(DMGetOutputSequenceNumber(loaded[1], &step, &time));
  PetscCall(Check(difference < 1e-14 && norm == 8 && step == 6 && time == 0.1, "a file holds several forests, their times and other objects"));
  PetscCall(PetscViewerDestroy(&viewer));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&u[i]));
    PetscCall(VecDestroy(&v[i]));
    PetscCall(DMDestroy(&dm[i]));
    PetscCall(DMDestroy(&loaded[i]));
  }
  PetscCall(VecDestroy(&plain));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OpenAndLoadForest(PetscViewer *viewer, DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, FILE_MODE_READ, viewer));
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMLoad(*dm, *viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A forgotten mapping or function for Dirichlet values is an error, and not another problem. */
static PetscErrorCode TestCallbacks(void)
{
  Traits      wanted, got;
  PetscViewer viewer;
  DM          dm;
  Vec         u;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_refine 1"));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMForestSetBaseCoordinateMapping(dm, Bend, NULL));
  PetscCall(DMSetUp(dm));
  PetscCall(RefineRandomly(&dm, 1, 0.3));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, Wiggle, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(SetRandom(u, 1));
  PetscCall(GetTraits(dm, u, &wanted));
  PetscCall(SaveCheckpoint(file, dm, u));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));

  PetscCall(OpenAndLoadForest(&viewer, &dm));
  PetscCall(DMSetFromOptions(dm)); /* whose -dm_refine must leave the mesh alone */
  CheckRefused("DMForestSetBaseCoordinateMapping", DMSetUp(dm));
  PetscCall(DMForestSetBaseCoordinateMapping(dm, Bend, NULL));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecLoad(u, viewer));
  if (!SkipsLeakyErrors()) CheckRefused("DMHexForestSetDirichlet", DMHexForestComputeL2Error(dm, NULL, NULL, u, &got.error));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, Wiggle, NULL));
  PetscCall(GetTraits(dm, u, &got));
  PetscCall(Check(CompareTraits(&got, &wanted) < 1e-12, "with its callbacks set again, a forest is what it was"));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestOtherLayouts(void)
{
  const char *const complaint[] = {"another discretization", "another discretization", "other Dirichlet boundaries", "another mesh"};
  PetscViewer       viewer;
  PetscInt          id;
  double            sum;
  DM                dm;
  Vec               u;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_filename test/data/plate.msh"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(SaveCheckpoint(file, dm, u));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, FILE_MODE_READ, &viewer));
  CheckRefused("has its mesh already", DMLoad(dm, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  for (int change = 0; change < 4; change++) {
    PetscCall(OpenAndLoadForest(&viewer, &dm));
    PetscCall(DMHexForestGetBoundaryId(dm, "left side", &id));
    if (change == 0) PetscCall(DMHexForestSetDegree(dm, 3));
    if (change == 1) PetscCall(DMSetMatType(dm, MATSUMFACSIP));
    if (change == 2) PetscCall(DMHexForestSetDirichlet(dm, id, 0, NULL, NULL));
    if (change == 3) PetscCall(DMHexForestSetBox(dm, (PetscInt[]){2, 1}, NULL, NULL, NULL));
    PetscCall(DMCreateGlobalVector(dm, &u));
    PetscCall(VecSet(u, 1));
    CheckRefused(complaint[change], VecLoad(u, viewer));
    PetscCall(VecMin(u, NULL, &sum));
    PetscCall(Check(id == 7 && sum == 1, "the groups keep their names, and a refused vector its entries"));
    PetscCall(PetscViewerDestroy(&viewer));
    PetscCall(VecDestroy(&u));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The disk fills up between the forest and its vector. After that, the same viewer writes a plain vector to a new file. */
static PetscErrorCode TestWriting(void)
{
  PetscViewer viewer;
  PetscInt    size, loadedSize;
  int         descriptor;
  DM          dm;
  Vec         u, plain;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_refine 2"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, FILE_MODE_WRITE, &viewer));
  PetscCall(DMView(dm, viewer));
  PetscCall(PetscViewerBinaryGetDescriptor(viewer, &descriptor));
  if (PetscGlobalRank == 0) {
    const int full = open("/dev/full", O_WRONLY);

    PetscCheck(full >= 0 && dup2(full, descriptor) >= 0 && close(full) == 0, PETSC_COMM_SELF, PETSC_ERR_SYS, "Cannot write to /dev/full");
  }
  CheckRefused("cannot be written", VecView(u, viewer));
  PetscCall(PetscViewerFileSetName(viewer, file));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));

  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, FILE_MODE_READ, &viewer));
  PetscCall(VecCreate(PETSC_COMM_WORLD, &plain));
  PetscCall(VecLoad(plain, viewer));
  PetscCall(VecGetSize(u, &size));
  PetscCall(VecGetSize(plain, &loadedSize));
  PetscCall(Check(size == loadedSize, "a file without a forest has PETSc's plain format"));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecDestroy(&plain));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CreateScratch(&file));
  for (int dim = 2; dim <= 3; dim++) PetscCall(TestMethods(dim));
  PetscCall(TestMeshes());
  PetscCall(TestSequence(""));
  if (PetscDefined(HAVE_MPIIO)) PetscCall(TestSequence("-viewer_binary_mpiio"));
  PetscCall(TestCallbacks());
  PetscCall(TestOtherLayouts());
  PetscCall(TestWriting());
  PetscCall(RemoveScratch());
  PetscFunctionReturn(PETSC_SUCCESS);
}
