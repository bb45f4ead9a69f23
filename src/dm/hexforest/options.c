/* The options that choose the mesh of a forest. */
#include "dm/hexforest/forest.h"
#include <petsc/private/dmforestimpl.h>

static const char *const shapeNames[] = {"box", "shell", "slit", "DMHexForestShape", "DM_HEXFOREST_", NULL};

/* If an option of the box is given, `baseOption` becomes its name. */
static PetscErrorCode SetBoxFromOptions(DM dm, SumFacOptionItems PetscOptionsObject, const HexForest *forest, const char *baseOption[])
{
  enum {
    FACES,
    LOWER,
    UPPER,
    PERIODIC,
    OPTIONS
  };
  enum {
    ROOM = 4 /* one more than any dimension, so that too many values show */
  };
  const char *const name[OPTIONS]  = {"-dm_hexforest_box_faces", "-dm_hexforest_box_lower", "-dm_hexforest_box_upper", "-dm_hexforest_box_periodic"};
  const MPI_Comm    comm           = PetscObjectComm((PetscObject)dm);
  PetscInt          count[OPTIONS] = {ROOM, ROOM, ROOM, ROOM};
  PetscBool         given[OPTIONS];
  PetscInt          faces[ROOM] = {0};
  PetscReal         lower[ROOM] = {0}, upper[ROOM] = {0};
  PetscBool         periodic[ROOM] = {PETSC_FALSE};
  bool              anyGiven       = false;

  PetscFunctionBegin;
  PetscCall(DMHexForestGetBox(dm, faces, lower, upper, periodic));
  PetscCall(PetscOptionsIntArray(name[FACES], "Trees in each direction", "DMHexForestSetBox", faces, &count[FACES], &given[FACES]));
  PetscCall(PetscOptionsRealArray(name[LOWER], "Lowest corner", "DMHexForestSetBox", lower, &count[LOWER], &given[LOWER]));
  PetscCall(PetscOptionsRealArray(name[UPPER], "Highest corner", "DMHexForestSetBox", upper, &count[UPPER], &given[UPPER]));
  PetscCall(PetscOptionsBoolArray(name[PERIODIC], "Periodic directions", "DMHexForestSetBox", periodic, &count[PERIODIC], &given[PERIODIC]));
  for (int option = 0; option < OPTIONS; option++) {
    if (!given[option]) continue;
    PetscCheck(count[option] == dm->dim, comm, PETSC_ERR_ARG_SIZ, "%s needs one value for each of the %" PetscInt_FMT " dimensions", name[option],
               dm->dim);
    PetscCheck(forest->shape == DM_HEXFOREST_BOX, comm, PETSC_ERR_ARG_INCOMP,
               "%s does not apply to the %s: leave it out, or use -dm_hexforest_shape box", name[option], shapeNames[forest->shape]);
    *baseOption = name[option];
    anyGiven    = true;
  }
  if (anyGiven) PetscCall(DMHexForestSetBox(dm, faces, lower, upper, periodic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `baseOption` is another option that was given and picks a base mesh too, or NULL. */
static PetscErrorCode ReadFileFromOptions(DM dm, SumFacOptionItems PetscOptionsObject, HexReadFileFn *readFile, const char baseOption[],
                                          PetscBool dimGiven)
{
  const MPI_Comm comm                         = PetscObjectComm((PetscObject)dm);
  const PetscInt dimBefore                    = dm->dim;
  char           filename[PETSC_MAX_PATH_LEN] = "";
  PetscBool      given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString("-dm_hexforest_filename", "File with the base mesh", "DMHexForestReadFile", "", filename, sizeof(filename), &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!baseOption, comm, PETSC_ERR_ARG_INCOMP, "%s and -dm_hexforest_filename both pick the base mesh: give one of them", baseOption);
  PetscCall(readFile(dm, filename));
  PetscCheck(!dimGiven || dimBefore == dm->dim, comm, PETSC_ERR_ARG_INCOMP,
             "The mesh in %s has dimension %" PetscInt_FMT ", not %" PetscInt_FMT ": leave out -dm_hexforest_dim", filename, dm->dim, dimBefore);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -dm_refine is another name for DMFOREST's -dm_forest_initial_refinement. */
static PetscErrorCode SetRefinementFromOptions(DM dm, SumFacOptionItems PetscOptionsObject)
{
  const MPI_Comm    comm   = PetscObjectComm((PetscObject)dm);
  const PetscObject object = (PetscObject)dm;
  PetscInt          refinement, initial;
  PetscBool         given, initialGiven;

  PetscFunctionBegin;
  PetscCall(DMForestGetInitialRefinement(dm, &refinement));
  PetscCall(PetscOptionsInt("-dm_refine", "Uniform refinements of the base mesh", "DMForestSetInitialRefinement", refinement, &refinement, &given));
  PetscCheck(refinement >= 0, comm, PETSC_ERR_ARG_OUTOFRANGE, "-dm_refine %" PetscInt_FMT " is negative: give 0 or more", refinement);
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscOptionsGetInt(object->options, object->prefix, "-dm_forest_initial_refinement", &initial, &initialGiven));
  PetscCheck(!initialGiven || initial == refinement, comm, PETSC_ERR_ARG_INCOMP,
             "-dm_refine and -dm_forest_initial_refinement are the same setting and differ: give one of them");
  PetscCall(DMForestSetInitialRefinement(dm, refinement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetMeshFromOptions(DM dm, SumFacOptionItems PetscOptionsObject, HexReadFileFn *readFile)
{
  const char *baseOption = NULL; /* an option that was given and picks the base mesh */
  HexForest  *forest;
  PetscInt    dim, degree;
  PetscEnum   shape;
  PetscBool   reorder, dimGiven, shapeGiven;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  reorder = forest->reorder;
  PetscCall(PetscOptionsBool("-dm_hexforest_reorder", "Reorder the base cells for the partition", "DMHexForestSetReorder", reorder, &reorder, NULL));
  PetscCall(DMHexForestSetReorder(dm, reorder));
  if (forest->loaded.isPending) PetscFunctionReturn(PETSC_SUCCESS);
  dim    = dm->dim;
  degree = forest->degree;
  shape  = (PetscEnum)forest->shape;
  PetscCall(PetscOptionsInt("-dm_hexforest_dim", "Dimension, 2 or 3", "DMSetDimension", dim, &dim, &dimGiven));
  PetscCheck(dim == 2 || dim == 3, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "A forest cannot have dimension %" PetscInt_FMT ": choose 2 or 3", dim);
  dm->dim = dim;
  PetscCall(PetscOptionsInt("-dm_hexforest_degree", "Degree of the elements, 1 to 8", "DMHexForestSetDegree", degree, &degree, NULL));
  PetscCall(DMHexForestSetDegree(dm, degree));
  PetscCall(PetscOptionsEnum("-dm_hexforest_shape", "Built-in base mesh", "DMHexForestSetShape", shapeNames, shape, &shape, &shapeGiven));
  if (shapeGiven) {
    PetscCall(DMHexForestSetShape(dm, (DMHexForestShape)shape));
    baseOption = "-dm_hexforest_shape";
  }
  PetscCall(SetBoxFromOptions(dm, PetscOptionsObject, forest, &baseOption));
  PetscCall(ReadFileFromOptions(dm, PetscOptionsObject, readFile, baseOption, dimGiven));
  PetscCall(SetRefinementFromOptions(dm, PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}
