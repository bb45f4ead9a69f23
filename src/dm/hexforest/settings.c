/* What a user can choose before the mesh is built. */
#include "method/method.h"

static const char *const shapes[] = {"box", "shell", "slit", "DMHexForestShape", "DM_HEXFOREST_", NULL};

static PetscErrorCode GetUnbuiltForest(DM dm, const char what[], HexForest **forest)
{
  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, forest));
  PetscCheck(!(*forest)->mesh, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "The %s cannot change once the mesh is built: set it before DMSetUp() and before the first vector or matrix", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last choice of a base mesh replaces all earlier ones. */
static PetscErrorCode ChooseShape(DM dm, HexForest *forest, DMHexForestShape shape)
{
  PetscFunctionBegin;
  forest->shape = shape;
  PetscCall(HexBaseDestroy(&forest->file));
  PetscCall(DMForestSetBaseDM(dm, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestSetDegree - Sets the polynomial degree of the elements

  Logically Collective

  Input Parameters:
+ dm     - the forest, before its set-up
- degree - 1 to 8; the default is 2

  Options Database Key:
. -dm_hexforest_degree <k> - the degree

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestGetDegree()`
@*/
PetscErrorCode DMHexForestSetDegree(DM dm, PetscInt degree)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(GetUnbuiltForest(dm, "degree", &forest));
  PetscCheck(degree >= 1 && degree <= SUMFAC_MAX_DEGREE, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "There are no elements of degree %" PetscInt_FMT ": choose a degree from 1 to %d", degree, SUMFAC_MAX_DEGREE);
  forest->degree = degree;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestGetDegree - Gets the polynomial degree of the elements

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameter:
. degree - the degree

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetDegree()`
@*/
PetscErrorCode DMHexForestGetDegree(DM dm, PetscInt *degree)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  *degree = forest->degree;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestSetShape - Picks a built-in base mesh

  Logically Collective

  Input Parameters:
+ dm    - the forest, before its set-up
- shape - `DM_HEXFOREST_BOX`, `DM_HEXFOREST_SHELL` or `DM_HEXFOREST_SLIT`

  Options Database Key:
. -dm_hexforest_shape <box,shell,slit> - the shape

  Note:
  The sides of a box are the boundaries 1 to 2 d, in the order low x, high x, low y and so on. The shell 0.5 < r < 1 has boundary 1
  inside and 2 outside. The slit is the box (-1, 1)^d cut along x = 0, y < 0, and the cut is boundary 2 d + 1.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetBox()`, `DMSetDimension()`
@*/
PetscErrorCode DMHexForestSetShape(DM dm, DMHexForestShape shape)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(GetUnbuiltForest(dm, "shape", &forest));
  PetscCheck((unsigned)shape <= DM_HEXFOREST_SLIT, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "Unknown shape %d: choose the box, the shell or the slit", (int)shape);
  PetscCall(ChooseShape(dm, forest, shape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestSetBox - Makes the base mesh a box of trees

  Logically Collective

  Input Parameters:
+ dm       - the forest, with its dimension set, before its set-up
. faces    - the trees in each direction, by default 1
. lower    - the lowest corner, by default -1 in each direction
. upper    - the highest corner, by default 1
- periodic - whether each direction is periodic, by default not

  Options Database Keys:
+ -dm_hexforest_box_faces <3,3,3>    - the trees
. -dm_hexforest_box_lower <0,0,0>    - the lowest corner
. -dm_hexforest_box_upper <1,1,1>    - the highest corner
- -dm_hexforest_box_periodic <1,0,0> - the periodic directions

  Note:
  An array that is `NULL` leaves its setting as it is.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetShape()`
@*/
PetscErrorCode DMHexForestSetBox(DM dm, const PetscInt faces[], const PetscReal lower[], const PetscReal upper[], const PetscBool periodic[])
{
  HexForest *forest;
  HexBox     box;

  PetscFunctionBegin;
  PetscCall(GetUnbuiltForest(dm, "box", &forest));
  box = forest->box;
  for (int d = 0; d < PetscMin(dm->dim, 3); d++) {
    if (faces) box.faces[d] = faces[d];
    if (lower) box.lower[d] = lower[d];
    if (upper) box.upper[d] = upper[d];
    if (periodic) box.periodic[d] = periodic[d];
    PetscCheck(box.faces[d] >= 1, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
               "A box cannot have %" PetscInt_FMT " trees in a direction: give it at least 1", box.faces[d]);
    PetscCheck(box.lower[d] < box.upper[d] && isfinite(box.upper[d] - box.lower[d]), PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
               "A box cannot reach from %g to %g: its upper corner must be finite and above its lower one", box.lower[d], box.upper[d]);
  }
  forest->box = box;
  PetscCall(ChooseShape(dm, forest, DM_HEXFOREST_BOX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestReadFile - Reads the base mesh from a file, and takes its dimension

  Collective

  Input Parameters:
+ dm       - the forest, before its set-up
- filename - quadrilaterals or hexahedra, from Gmsh (.msh, format 2.2 or 4.1) or in any format that `DMPlexCreateFromFile()` reads

  Options Database Key:
. -dm_hexforest_filename <mesh.msh> - the file

  Note:
  Physical groups become boundary ids and cell labels. Boundary faces and cells that are in no group get 0.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestGetBoundaryId()`, `DMHexForestGetCellLabel()`, `DMForestSetBaseDM()`
@*/
PetscErrorCode DMHexForestReadFile(DM dm, const char filename[])
{
  HexForest *forest;
  HexBase    base;

  PetscFunctionBegin;
  PetscCall(GetUnbuiltForest(dm, "base mesh", &forest));
  PetscCheck(filename && filename[0], PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_NULL,
             "The mesh file has no name: give one after -dm_hexforest_filename");
  PetscCall(HexBaseCreateFromFile(PetscObjectComm((PetscObject)dm), filename, &base));
  PetscCall(ChooseShape(dm, forest, DM_HEXFOREST_BOX));
  forest->file = base;
  dm->dim      = base->dim;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `other` is an option in use that picks a base mesh too, or NULL. */
static PetscErrorCode SetFileFromOptions(DM dm, SumFacOptionItems PetscOptionsObject, const char other[], PetscBool dimGiven)
{
  const PetscInt dim                          = dm->dim;
  char           filename[PETSC_MAX_PATH_LEN] = "";
  PetscBool      given;

  PetscFunctionBegin;
  PetscCall(PetscOptionsString("-dm_hexforest_filename", "File with the base mesh", "DMHexForestReadFile", "", filename, sizeof(filename), &given));
  if (!given) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!other, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
             "%s and -dm_hexforest_filename both pick the base mesh: give one of them", other);
  PetscCall(DMHexForestReadFile(dm, filename));
  PetscCheck(!dimGiven || dim == dm->dim, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
             "The mesh in %s has dimension %" PetscInt_FMT ", not %" PetscInt_FMT ": leave out -dm_hexforest_dim", filename, dm->dim, dim);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetBoxFromOptions(DM dm, SumFacOptionItems PetscOptionsObject, HexForest *forest, const char *inUse[])
{
  const char *const names[]  = {"-dm_hexforest_box_faces", "-dm_hexforest_box_lower", "-dm_hexforest_box_upper", "-dm_hexforest_box_periodic"};
  const HexBox     *box      = &forest->box;
  PetscInt          faces[4] = {box->faces[0], box->faces[1], box->faces[2]}, count[4] = {4, 4, 4, 4};
  PetscReal         lower[4] = {box->lower[0], box->lower[1], box->lower[2]}, upper[4] = {box->upper[0], box->upper[1], box->upper[2]};
  PetscBool         periodic[4] = {box->periodic[0], box->periodic[1], box->periodic[2]}, given[4];

  PetscFunctionBegin;
  PetscCall(PetscOptionsIntArray(names[0], "Trees in each direction", "DMHexForestSetBox", faces, &count[0], &given[0]));
  PetscCall(PetscOptionsRealArray(names[1], "Lowest corner", "DMHexForestSetBox", lower, &count[1], &given[1]));
  PetscCall(PetscOptionsRealArray(names[2], "Highest corner", "DMHexForestSetBox", upper, &count[2], &given[2]));
  PetscCall(PetscOptionsBoolArray(names[3], "Periodic directions", "DMHexForestSetBox", periodic, &count[3], &given[3]));
  for (int i = 0; i < 4; i++) {
    PetscCheck(!given[i] || count[i] == dm->dim, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_SIZ,
               "%s needs one value for each of the %" PetscInt_FMT " dimensions", names[i], dm->dim);
    PetscCheck(!given[i] || forest->shape == DM_HEXFOREST_BOX, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
               "%s does not apply to the %s: leave it out, or use -dm_hexforest_shape box", names[i], shapes[forest->shape]);
    if (given[i]) *inUse = names[i];
  }
  if (given[0] || given[1] || given[2] || given[3]) PetscCall(DMHexForestSetBox(dm, faces, lower, upper, periodic));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetMeshFromOptions(DM dm, SumFacOptionItems PetscOptionsObject, HexForest *forest)
{
  DM_Forest  *common = dm->data;
  PetscInt    dim = dm->dim, degree = forest->degree, refinement = common->initRefinement, other;
  PetscEnum   shape = (PetscEnum)forest->shape;
  PetscBool   given, both, dimGiven;
  const char *inUse;

  PetscFunctionBegin;
  PetscCall(PetscOptionsInt("-dm_hexforest_dim", "Dimension, 2 or 3", "DMSetDimension", dim, &dim, &dimGiven));
  PetscCheck(dim == 2 || dim == 3, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "A forest cannot have dimension %" PetscInt_FMT ": choose 2 or 3", dim);
  dm->dim = dim;
  PetscCall(PetscOptionsInt("-dm_hexforest_degree", "Degree of the elements, 1 to 8", "DMHexForestSetDegree", degree, &degree, NULL));
  PetscCall(DMHexForestSetDegree(dm, degree));
  PetscCall(PetscOptionsEnum("-dm_hexforest_shape", "Built-in base mesh", "DMHexForestSetShape", shapes, shape, &shape, &given));
  if (given) PetscCall(DMHexForestSetShape(dm, (DMHexForestShape)shape));
  inUse = given ? "-dm_hexforest_shape" : NULL;
  PetscCall(SetBoxFromOptions(dm, PetscOptionsObject, forest, &inUse));
  PetscCall(SetFileFromOptions(dm, PetscOptionsObject, inUse, dimGiven));
  PetscCall(PetscOptionsInt("-dm_refine", "Uniform refinements of the base mesh", "DMForestSetInitialRefinement", refinement, &refinement, &given));
  PetscCall(PetscOptionsGetInt(((PetscObject)dm)->options, ((PetscObject)dm)->prefix, "-dm_forest_initial_refinement", &other, &both));
  PetscCheck(refinement >= 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE, "-dm_refine %" PetscInt_FMT " is negative: give 0 or more",
             refinement);
  PetscCheck(!given || !both || other == refinement, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_INCOMP,
             "-dm_refine and -dm_forest_initial_refinement are the same setting and differ: give one of them");
  if (given) PetscCall(DMForestSetInitialRefinement(dm, refinement));
  PetscFunctionReturn(PETSC_SUCCESS);
}
