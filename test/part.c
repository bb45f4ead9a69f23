/*
  The part of test/data/part.geo, saved in every way, gives the exact solution with the same groups. ranks: 2

  SUMFAC_PART names other files to check instead, with blanks between them, and SUMFAC_PART_UNNAMED those of formats without groups.
*/
#include "support/check.h"
#include "support/gmshfiles.h"

static const double softDiffusion = 1, hardDiffusion = 3;
static const double exactness = 1e-9;

typedef struct {
  PetscInt inlet, outlet, walls, ends;
  PetscInt soft, hard;
} Groups;

/* As test/data/part.geo numbers them. */
static const Groups numbered = {.inlet = 1, .outlet = 2, .walls = 3, .ends = 4, .soft = 11, .hard = 12};

static PetscErrorCode Diffusion(PETSC_UNUSED PetscInt dim, PETSC_UNUSED const PetscReal x[], PetscInt label, PetscScalar *value, void *ctx)
{
  const Groups *groups = ctx;

  *value = 100;
  if (label == groups->soft) *value = softDiffusion;
  if (label == groups->hard) *value = hardDiffusion;
  return PETSC_SUCCESS;
}

/* The flux is 3 in both materials. */
static PetscErrorCode AlongBar(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                               PETSC_UNUSED void *ctx)
{
  *value = x[0] < 1 ? 3 * x[0] : 2 + x[0];
  return PETSC_SUCCESS;
}

static PetscErrorCode Oblique(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = 1 + x[0] - 2 * x[1] + 3 * x[2];
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadPart(const char filename[], DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_filename %s -dm_hexforest_degree 2 -mat_type aij -pc_type jacobi -ksp_rtol 1e-13", filename));
  PetscCall(CreateForest(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the L2 norm of the solution in `norm`, if that is not NULL. */
static PetscErrorCode CheckWithoutGroups(const char filename[], PetscReal *norm)
{
  Outcome outcome;
  DM      dm;
  Vec     zero;

  PetscFunctionBeginUser;
  PetscCall(ReadPart(filename, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Oblique, NULL));
  PetscCall(SolveOn(dm, Oblique, NULL, &outcome));
  PetscCall(Check(outcome.error < exactness, "%s holds a linear solution to %.1e", filename, outcome.error));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, NULL, NULL));
  PetscCall(DMCreateGlobalVector(dm, &zero));
  if (norm) PetscCall(DMHexForestComputeL2Error(dm, Oblique, NULL, zero, norm));
  PetscCall(VecDestroy(&zero));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindGroups(DM dm, Groups *groups)
{
  PetscFunctionBeginUser;
  PetscCall(DMHexForestGetBoundaryId(dm, "inlet", &groups->inlet));
  PetscCall(DMHexForestGetBoundaryId(dm, "outlet", &groups->outlet));
  PetscCall(DMHexForestGetCellLabel(dm, "soft", &groups->soft));
  PetscCall(DMHexForestGetCellLabel(dm, "hard", &groups->hard));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWithGroups(const char filename[], bool hasNames)
{
  Groups  groups = numbered;
  Outcome outcome;
  DM      dm;

  PetscFunctionBeginUser;
  PetscCall(ReadPart(filename, &dm));
  if (hasNames) PetscCall(FindGroups(dm, &groups));
  PetscCall(DMHexForestSetDiffusion(dm, 0, Diffusion, &groups));
  PetscCall(DMHexForestSetDirichlet(dm, groups.inlet, 0, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(dm, groups.outlet, 4, NULL, NULL));
  PetscCall(SolveOn(dm, AlongBar, NULL, &outcome));
  PetscCall(Check(outcome.error < exactness, "%s holds the solution of two materials to %.1e", filename, outcome.error));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The group "ends" holds the inlet and the outlet, and "all" both materials. The group of the walls may have a stray face. */
static PetscErrorCode CheckOverlappingGroups(const char filename[])
{
  Groups    groups;
  Outcome   outcome;
  PetscInt  none;
  PetscBool same;
  IS        all, both;
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(ReadPart(filename, &dm));
  PetscCall(FindGroups(dm, &groups));
  PetscCall(DMHexForestGetBoundaryId(dm, "ends", &groups.ends));
  PetscCall(DMHexForestGetBoundaryId(dm, "walls", &groups.walls));
  PetscCall(DMHexForestGetCellLabels(dm, "all", &all));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, 2, (PetscInt[]){numbered.soft, numbered.hard}, PETSC_COPY_VALUES, &both));
  PetscCall(ISEqual(all, both, &same));
  PetscCall(Check(same, "the group of all cells of %s has the labels of both materials", filename));
  CheckRefused("DMHexForestGetCellLabels()", DMHexForestGetCellLabel(dm, "all", &none));
  PetscCall(DMHexForestSetDiffusion(dm, 0, Diffusion, &groups));
  PetscCall(DMHexForestSetNeumann(dm, groups.walls, 0, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(dm, groups.ends, 0, AlongBar, NULL));
  PetscCall(DMHexForestSetDirichlet(dm, groups.inlet, 0, AlongBar, NULL));
  PetscCall(SolveOn(dm, AlongBar, NULL, &outcome));
  PetscCall(Check(outcome.error < exactness, "two conditions that agree on the inlet give the solution to %.1e", outcome.error));
  PetscCall(DMHexForestSetDirichlet(dm, groups.inlet, 1, NULL, NULL));
  if (!SkipsLeakyErrors()) {
    CheckRefused("1 (\"inlet\")", SolveOn(dm, NULL, NULL, &outcome));
    CheckRefused("4 (\"ends\")", SolveOn(dm, NULL, NULL, &outcome));
  }
  PetscCall(ISDestroy(&all));
  PetscCall(ISDestroy(&both));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNamedFiles(const char variable[], bool hasGroups)
{
  char *names, *rest;

  PetscFunctionBeginUser;
  if (!getenv(variable)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrallocpy(getenv(variable), &names));
  for (const char *name = strtok_r(names, " \n", &rest); name; name = strtok_r(NULL, " \n", &rest)) {
    PetscCall(CheckWithoutGroups(name, NULL));
    if (hasGroups) PetscCall(CheckWithGroups(name, true));
  }
  PetscCall(PetscFree(names));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStoredFiles(void)
{
  PetscReal norm[3]; /* of straight cells, and of cells with 20 and with 27 nodes */
  DM        dm;

  PetscFunctionBeginUser;
  for (int f = 0; partFiles[f]; f++) PetscCall(CheckWithGroups(partFiles[f], !strstr(partFiles[f], "format1")));
  PetscCall(CheckWithGroups(PART_FOLDER "split22.msh", true));
  PetscCall(CheckWithGroups(PART_FOLDER "split41.msh", true));
  PetscCall(CheckWithoutGroups(PART_FOLDER "split41.msh", &norm[0]));
  PetscCall(CheckWithoutGroups(PART_FOLDER "nodes20.msh", &norm[1]));
  PetscCall(CheckWithoutGroups(PART_FOLDER "nodes27-binary.msh", &norm[2]));
  PetscCall(Check(fabs(norm[1] - norm[2]) < 1e-10 && fabs(norm[1] - norm[0]) > 1e-3,
                  "cells of 20 nodes fill the curved part as those of 27 do: norms of %.12g and %.12g, and %g if straight", norm[1], norm[2],
                  norm[0]));
  PetscCall(CheckOverlappingGroups(PART_FOLDER "format22.msh"));
  PetscCall(CheckOverlappingGroups(PART_FOLDER "partitioned41.msh"));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  CheckRefused("ask for NAME.msh", DMHexForestReadFile(dm, PART_FOLDER "split41_2.msh"));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckNamedFiles("SUMFAC_PART", true));
  PetscCall(CheckNamedFiles("SUMFAC_PART_UNNAMED", false));
  if (!getenv("SUMFAC_PART") && !getenv("SUMFAC_PART_UNNAMED")) PetscCall(CheckStoredFiles());
  PetscFunctionReturn(PETSC_SUCCESS);
}
