/* The entries of PETSc's tables for DM and DMForest that concern the mesh alone, against DMPlex and exact values. ranks: 1 3 */
#include "support/meshes.h"
#include <petscdmplex.h>

static PetscErrorCode CheckBox(DM dm, const PetscReal lower[], const PetscReal upper[], PetscReal tolerance, const char what[])
{
  PetscReal least[3], most[3], distance = 0;
  PetscInt  dim;

  PetscFunctionBeginUser;
  PetscCall(DMGetBoundingBox(dm, least, most));
  PetscCall(DMGetDimension(dm, &dim));
  for (PetscInt d = 0; d < dim; d++) distance += fabs(least[d] - lower[d]) + fabs(most[d] - upper[d]);
  PetscCall(Check(distance <= tolerance, "the bounding box of %s is off by %g", what, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestBoundingBoxes(void)
{
  const PetscReal  lower[3] = {1, -2, 0}, upper[3] = {4, 0, 0.5};
  const PetscReal *start, *length;
  DM               dm, clone, fine;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_box_lower 1,-2,0 -dm_hexforest_box_upper 4,0,0.5 -dm_hexforest_box_periodic 1,0,0 -dm_refine 1"));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(CheckBox(dm, lower, upper, 1e-14, "a periodic box that is not set up"));
  PetscCall(DMGetPeriodicity(dm, NULL, &start, &length));
  PetscCall(Check(length && start[0] == 1 && length[0] == 3 && length[1] <= 0 && length[2] <= 0, "the box has its period"));
  PetscCall(DMHexForestSetDirichlet(dm, 3, 0, NULL, NULL)); /* asking has fixed no layout */
  PetscCall(DMRefine(dm, PETSC_COMM_WORLD, &fine));
  PetscCall(DMClone(fine, &clone));
  PetscCall(DMDestroy(&dm));
  PetscCall(DMSetUp(fine));
  PetscCall(DMDestroy(&fine));
  PetscCall(CheckBox(clone, lower, upper, 1e-14, "a clone that outlives its original"));
  PetscCall(DMDestroy(&clone));

  PetscCall(UseOptions("-dm_hexforest_shape shell -dm_hexforest_dim 2 -dm_hexforest_degree 1"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(CheckBox(dm, (PetscReal[]){-1, -1}, (PetscReal[]){1, 1}, 1e-3, "the shell"));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestAgainstPlex(int dim)
{
  const PetscMPIInt *rank, *plexRank;
  const PetscScalar *x;
  PetscReal          box[4][3] = {{0}}, distance = 0;
  PetscInt           first, cells, plexCells, neighbors, plexNeighbors, roots, leaves;
  PetscSF            sf;
  Vec                coordinates;
  DM                 dm, plex;
  bool               same;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree 1", dim));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 1, true, 0, &dm));
  PetscCall(DMConvert(dm, DMPLEX, &plex));
  PetscCall(DMGetLocalBoundingBox(dm, box[0], box[1]));
  PetscCall(DMGetLocalBoundingBox(plex, box[2], box[3]));
  for (int d = 0; d < dim; d++) distance += fabs(box[0][d] - box[2][d]) + fabs(box[1][d] - box[3][d]);
  PetscCall(Check(distance < 1e-14, "the local bounding box differs from that of DMPlex by %g", distance));
  PetscCall(DMGetDimPoints(dm, dim, &first, &cells));
  PetscCall(DMGetDimPoints(plex, dim, &first, &plexCells));
  PetscCall(DMForestGetCellSF(dm, &sf));
  PetscCall(PetscSFGetGraph(sf, &roots, &leaves, NULL, NULL));
  PetscCall(Check(cells == plexCells && roots == cells && !leaves, "the cells are those of DMPlex, and none is a ghost"));

  PetscCall(DMGetCoordinates(dm, &coordinates));
  PetscCall(VecGetArrayRead(coordinates, &x));
  distance = 0;
  for (PetscInt c = 0; c < cells; c++) {
    PetscScalar *corner = NULL;
    PetscInt     count;
    DM           plexCoordinates;
    Vec          local;

    PetscCall(DMGetCoordinateDM(plex, &plexCoordinates));
    PetscCall(DMGetCoordinatesLocal(plex, &local));
    PetscCall(DMPlexVecGetClosure(plexCoordinates, NULL, local, c, &count, &corner));
    for (int d = 0; d < dim; d++) {
      double sum = 0;

      for (PetscInt i = d; i < count; i += dim) sum += corner[i] - x[c * count + i];
      distance += fabs(sum);
    }
    PetscCall(DMPlexVecRestoreClosure(plexCoordinates, NULL, local, c, &count, &corner));
  }
  PetscCall(VecRestoreArrayRead(coordinates, &x));
  PetscCall(Check(distance < 1e-13, "the centres of the cells differ from those of DMPlex by %g", distance));

  /* DMPlex picks other owners for its vertices, so only whether there are neighbours must agree. */
  PetscCall(DMGetNeighbors(dm, &neighbors, &rank));
  PetscCall(DMGetNeighbors(plex, &plexNeighbors, &plexRank));
  same = !neighbors == !plexNeighbors;
  {
    PetscMPIInt size, *mine, *theirs;

    PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
    PetscCall(PetscCalloc2(size, &mine, size, &theirs));
    for (PetscInt i = 0; i < neighbors; i++) mine[rank[i]]++;
    PetscCallMPI(MPI_Alltoall(mine, 1, MPI_INT, theirs, 1, MPI_INT, PETSC_COMM_WORLD));
    for (int r = 0; r < size; r++) same = same && mine[r] == theirs[r] && mine[r] <= 1;
    PetscCall(PetscFree2(mine, theirs));
  }
  PetscCall(Check(same, "neighbouring ranks name each other, once"));
  PetscCall(DMDestroy(&plex));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestAdaptivitySF(void)
{
  PetscInt  first, cells, leaves[2];
  PetscBool changed;
  PetscSF   toNew, toOld;
  DMLabel   label;
  DM        dm, adapted;
  bool      firstRank = PetscGlobalRank == 0;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_hexforest_box_faces 3,2"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMLabelCreate(PETSC_COMM_SELF, "adapt", &label));
  if (firstRank) PetscCall(DMLabelSetValue(label, 0, DM_ADAPT_REFINE));
  PetscCall(DMForestTemplate(dm, PETSC_COMM_WORLD, &adapted));
  PetscCall(DMForestSetAdaptivityLabel(adapted, label));
  PetscCall(DMForestSetComputeAdaptivitySF(adapted, PETSC_TRUE));
  PetscCall(DMForestGetAdaptivitySF(adapted, &toNew, &toOld));
  PetscCall(DMForestGetAdaptivitySuccess(adapted, &changed));
  PetscCall(DMForestGetCellChart(adapted, &first, &cells));
  PetscCall(PetscSFGetGraph(toNew, NULL, &leaves[0], NULL, NULL));
  PetscCall(PetscSFGetGraph(toOld, NULL, &leaves[1], NULL, NULL));
  PetscCall(Check(changed && leaves[0] == cells, "every new cell lies in an old one"));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, leaves, 2, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(Check(leaves[0] == 9 && leaves[1] == 5, "all old cells but the refined one lie in a new one"));
  PetscCall(DMLabelDestroy(&label));
  PetscCall(DMDestroy(&adapted));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What the forest would otherwise ignore. */
static PetscErrorCode TestRefusedSettings(void)
{
  PetscSection section;
  Vec          coordinates, copy, b;
  DM           dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_refine 2"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(DMGetCoordinatesLocal(dm, &coordinates));
  PetscCall(VecDuplicate(coordinates, &copy));
  PetscCall(VecCopy(coordinates, copy));
  if (PetscGlobalRank == 0) PetscCall(VecScale(coordinates, 2));
  CheckRefused("cannot be changed", DMHexForestComputeLoad(dm, b));
  PetscCall(DMSetCoordinatesLocal(dm, copy));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(DMGetCoordinates(dm, &coordinates));
  PetscCall(VecShift(coordinates, 1));
  PetscCall(DMSetCoordinates(dm, coordinates));
  CheckRefused("cannot be changed", DMHexForestComputeLoad(dm, b));
  PetscCall(VecDestroy(&copy));
  PetscCall(VecDestroy(&b));
  PetscCall(PetscSectionCreate(PETSC_COMM_WORLD, &section));
  PetscCall(DMSetLocalSection(dm, section));
  CheckRefused("numbers its one field", DMCreateGlobalVector(dm, &b));
  PetscCall(PetscSectionDestroy(&section));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(TestBoundingBoxes());
  for (int dim = 2; dim <= 3; dim++) PetscCall(TestAgainstPlex(dim));
  PetscCall(TestAdaptivitySF());
  PetscCall(TestRefusedSettings());
  PetscFunctionReturn(PETSC_SUCCESS);
}
