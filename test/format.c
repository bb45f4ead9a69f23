/*
  ranks: 2. Checkpoints of each format that was ever released must load. test/data/checkpoint-1.bin is never written again.

  It has these forests, each followed by a plane in the vectors of each method. To make the file of a new format, run this on 3 ranks with
  WRITE_CHECKPOINT=path.
*/
#include "support/meshes.h"

static const double slope[3] = {1, -1.4142135623730951, 0.37796447300922720};

static const struct {
  const char *options;
  bool        turned; /* the base mesh is that of CreateRandomForest() */
  int         adaptations;
  int         methods; /* the first so many of `types` */
  PetscInt    cells;
} forests[] = {
  {"-dm_hexforest_dim 2 -dm_hexforest_degree 3", true, 1, 5, 12},
  {"-dm_hexforest_degree 1 -dm_hexforest_hdg_space p -mat_type sumfachdg", true, 1, 5, 33},
  {"-dm_hexforest_filename test/data/plate.msh -dm_refine 1", false, 0, 1, 8},
  {"-dm_hexforest_shape shell", false, 0, 1, 12},
  {"-dm_hexforest_shape shell -dm_hexforest_dim 2", false, 1, 1, 21},
  {"-dm_hexforest_shape slit -dm_hexforest_degree 1", false, 0, 1, 8},
  {"-dm_hexforest_shape slit -dm_hexforest_dim 2", false, 0, 1, 4},
  {"-dm_hexforest_box_faces 3,2,2 -dm_hexforest_box_periodic 1,0,0 -dm_hexforest_box_upper 2,3,4 -dm_hexforest_degree 1", false, 0, 1, 12},
  {"-dm_hexforest_filename test/data/ringsector.msh", false, 0, 1, 3},
};

static const MatType types[] = {MATSUMFACSIP, MATSUMFAC, MATSUMFACCONDENSEDAIJ, MATSUMFACHDG, MATSUMFACHDGMIXED};

static PetscErrorCode Plane(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  *value = 3;
  for (PetscInt d = 0; d < dim; d++) *value += slope[d] * x[d];
  return PETSC_SUCCESS;
}

/* The mixed form is solved, as interpolation would leave its flux zero. */
static PetscErrorCode CreatePlane(DM forest, MatType type, DM *dm, Vec *u)
{
  PetscFunctionBeginUser;
  PetscCall(DMClone(forest, dm));
  PetscCall(DMSetMatType(*dm, type));
  PetscCall(DMCreateGlobalVector(*dm, u));
  if (strcmp(type, MATSUMFACHDGMIXED) == 0) {
    Mat A;
    Vec b;
    KSP ksp;
    PC  pc;

    PetscCall(DMCreateMatrix(*dm, &A));
    PetscCall(VecDuplicate(*u, &b));
    PetscCall(DMHexForestComputeLoad(*dm, b));
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
    PetscCall(KSPSetOperators(ksp, A, A));
    PetscCall(KSPSetType(ksp, KSPFGMRES));
    PetscCall(KSPGetPC(ksp, &pc));
    PetscCall(PCSetType(pc, PCHDGPAMG));
    PetscCall(KSPSetTolerances(ksp, 1e-13, PETSC_DEFAULT, PETSC_DEFAULT, 100));
    PetscCall(KSPSolve(ksp, b, *u));
    PetscCall(KSPDestroy(&ksp));
    PetscCall(VecDestroy(&b));
    PetscCall(MatDestroy(&A));
  } else PetscCall(DMHexForestInterpolate(*dm, Plane, NULL, *u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteFile(PetscViewer viewer)
{
  PetscFunctionBeginUser;
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(forests); f++) {
    DM  forest, dm;
    Vec u;

    PetscCall(UseOptions("%s", forests[f].options));
    if (forests[f].turned) PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 4, true, 0, &forest));
    else PetscCall(CreateForest(PETSC_COMM_WORLD, &forest));
    for (int round = 0; round < forests[f].adaptations; round++) PetscCall(RefineRandomly(&forest, 1, 0.1));
    PetscCall(DMHexForestSetDirichlet(forest, DM_HEXFOREST_ALL_BOUNDARIES, 0, Plane, NULL));
    PetscCall(DMSetOutputSequenceNumber(forest, (PetscInt)f, 0.25));
    PetscCall(DMView(forest, viewer));
    for (int m = 0; m < forests[f].methods; m++) {
      PetscCall(CreatePlane(forest, types[m], &dm, &u));
      PetscCall(VecView(u, viewer));
      PetscCall(VecDestroy(&u));
      PetscCall(DMDestroy(&dm));
    }
    PetscCall(DMDestroy(&forest));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each stored value must be that of the plane at the place where today's forest has its unknown. */
static PetscErrorCode CheckVectors(DM forest, int methods, PetscViewer viewer)
{
  PetscFunctionBeginUser;
  for (int m = 0; m < methods; m++) {
    double distance;
    DM     dm;
    Vec    wanted, loaded;

    PetscCall(CreatePlane(forest, types[m], &dm, &wanted));
    PetscCall(VecDuplicate(wanted, &loaded));
    PetscCall(VecLoad(loaded, viewer));
    PetscCall(RelativeDistance(loaded, wanted, &distance));
    PetscCall(Check(distance < 1e-10, "its vector of %s is the plane, to %g", types[m], distance));
    PetscCall(VecDestroy(&wanted));
    PetscCall(VecDestroy(&loaded));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its cells are curved, a rotation joins its sides, and its bore is in two groups. */
static PetscErrorCode CheckSector(DM dm)
{
  const PetscReal beyondChord[2] = {1.99 * cos(PETSC_PI / 6), 1.99 * sin(PETSC_PI / 6)};
  PetscInt        bore, walls;
  PetscBool       found;
  HexForest      *forest;
  Vec             u;

  PetscFunctionBeginUser;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(DMHexForestGetBoundaryId(dm, "bore", &bore));
  PetscCall(DMHexForestGetBoundaryId(dm, "walls", &walls));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMHexForestEvaluate(dm, u, 1, beyondChord, NULL, NULL, &found));
  PetscCall(VecDestroy(&u));
  PetscCall(Check(found && bore == 1 && walls == 2 && forest->mesh->base->boundaries == 2, "the sector has its arcs and groups, and no other walls"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckFile(PetscViewer viewer)
{
  PetscFunctionBeginUser;
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(forests); f++) {
    const bool isSector = strstr(forests[f].options, "sector") != NULL;
    HexForest *forest;
    PetscInt   step, cells, hard = 2;
    PetscReal  time;
    DM         dm;

    PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
    PetscCall(DMLoad(dm, viewer));
    PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Plane, NULL));
    PetscCall(DMSetUp(dm));
    PetscCall(DMGetOutputSequenceNumber(dm, &step, &time));
    PetscCall(HexGetForest(dm, &forest));
    if (strstr(forests[f].options, "plate")) PetscCall(DMHexForestGetCellLabel(dm, "hard", &hard));
    cells = (PetscInt)HexMeshTotalCells(forest->mesh);
    PetscCall(Check(cells == forests[f].cells && step == (PetscInt)f && time == 0.25 && hard == 2 &&
                      forest->mesh->base->periodic == (isSector || strstr(forests[f].options, "periodic")),
                    "%" PetscInt_FMT " cells of %s", cells, forests[f].options));
    if (isSector) PetscCall(CheckSector(dm));
    PetscCall(CheckVectors(dm, forests[f].methods, viewer));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const char *newFile = getenv("WRITE_CHECKPOINT");
  PetscViewer viewer;

  PetscFunctionBeginUser;
  if (newFile) {
    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, newFile, FILE_MODE_WRITE, &viewer));
    PetscCall(WriteFile(viewer));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  PetscCall(UseOptions(" "));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, newFile ? newFile : "test/data/checkpoint-1.bin", FILE_MODE_READ, &viewer));
  PetscCall(CheckFile(viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
