/* The setters and getters of what a user can choose before the mesh is built. */
#include "dm/hexforest/forest.h"
#include <petsc/private/dmforestimpl.h>

/* The last choice of a base mesh replaces all earlier ones. */
static PetscErrorCode ChooseShape(DM dm, HexForest *forest, DMHexForestShape shape)
{
  PetscFunctionBegin;
  forest->shape = shape;
  PetscCall(HexDropPendingBase(forest));
  PetscCall(DMForestSetBaseDM(dm, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetPendingBase(DM dm, HexBase base)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(ChooseShape(dm, forest, DM_HEXFOREST_BOX));
  forest->pendingBase = base;
  dm->dim             = base->dim;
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
  PetscCall(HexGetUnbuiltForest(dm, "degree", &forest));
  PetscCall(HexCheckSameOnAllRanks(dm, "degree", 1, (double[]){(double)degree}));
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
  if (degree) *degree = forest->degree;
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

.seealso: `DMHEXFOREST`, `DMHexForestGetShape()`, `DMHexForestSetBox()`, `DMSetDimension()`
@*/
PetscErrorCode DMHexForestSetShape(DM dm, DMHexForestShape shape)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetUnbuiltForest(dm, "shape", &forest));
  PetscCall(HexCheckSameOnAllRanks(dm, "shape", 1, (double[]){shape}));
  PetscCheck((unsigned)shape <= DM_HEXFOREST_SLIT, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "Unknown shape %d: choose the box, the shell or the slit", (int)shape);
  PetscCall(ChooseShape(dm, forest, shape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestGetShape - Gets which built-in base mesh is picked

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameter:
. shape - the shape

  Note:
  A base mesh from `DMHexForestReadFile()` or `DMForestSetBaseDM()` takes the place of the shape, which then has no effect.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetShape()`, `DMHexForestGetBox()`
@*/
PetscErrorCode DMHexForestGetShape(DM dm, DMHexForestShape *shape)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  if (shape) *shape = forest->shape;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCheckBox(DM dm, const HexBox *box)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    const double numbers[] = {(double)box->faces[d], box->lower[d], box->upper[d], box->periodic[d] ? 1 : 0};

    PetscCall(HexCheckSameOnAllRanks(dm, "box", PETSC_STATIC_ARRAY_LENGTH(numbers), numbers));
    PetscCheck(box->faces[d] >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE, "A box cannot have %" PetscInt_FMT " trees in a direction: give it at least 1",
               box->faces[d]);
    PetscCheck(box->lower[d] < box->upper[d] && isfinite(box->upper[d] - box->lower[d]), comm, PETSC_ERR_ARG_OUTOFRANGE,
               "A box cannot reach from %g to %g: its upper corner must be finite and above its lower one", box->lower[d], box->upper[d]);
  }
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

.seealso: `DMHEXFOREST`, `DMHexForestGetBox()`, `DMHexForestSetShape()`
@*/
PetscErrorCode DMHexForestSetBox(DM dm, const PetscInt faces[], const PetscReal lower[], const PetscReal upper[], const PetscBool periodic[])
{
  HexForest *forest;
  HexBox     box;

  PetscFunctionBegin;
  PetscCall(HexGetUnbuiltForest(dm, "box", &forest));
  box = forest->box;
  for (int d = 0; d < PetscMin(dm->dim, 3); d++) {
    if (faces) box.faces[d] = faces[d];
    if (lower) box.lower[d] = lower[d];
    if (upper) box.upper[d] = upper[d];
    if (periodic) box.periodic[d] = periodic[d];
  }
  PetscCall(HexCheckBox(dm, &box));
  forest->box = box;
  PetscCall(ChooseShape(dm, forest, DM_HEXFOREST_BOX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestGetBox - Gets the settings of the box of trees

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameters:
+ faces    - the trees in each direction
. lower    - the lowest corner
. upper    - the highest corner
- periodic - whether each direction is periodic

  Note:
  Each array has an entry for each dimension, or is `NULL`. The settings have an effect only if the base mesh is the box; for the extent
  of any mesh, use `DMGetBoundingBox()`.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetBox()`, `DMHexForestGetShape()`
@*/
PetscErrorCode DMHexForestGetBox(DM dm, PetscInt faces[], PetscReal lower[], PetscReal upper[], PetscBool periodic[])
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  for (int d = 0; d < PetscMin(dm->dim, 3); d++) {
    if (faces) faces[d] = forest->box.faces[d];
    if (lower) lower[d] = forest->box.lower[d];
    if (upper) upper[d] = forest->box.upper[d];
    if (periodic) periodic[d] = forest->box.periodic[d];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestSetReorder - Sets whether the cells of the base mesh may be reordered for the partition

  Logically Collective

  Input Parameters:
+ dm      - the forest, before its set-up
- reorder - `PETSC_FALSE` to give the ranks the cells in the order of the file or the base DM; the default is `PETSC_TRUE`

  Options Database Key:
. -dm_hexforest_reorder <bool> - whether they may

  Notes:
  On several ranks, 256 or more base cells are reordered if that leaves clearly fewer faces between the ranks. `DMView()` says whether
  they were. Built-in shapes keep their order, and an adapted forest has that of its source.

  Binary and HDF5 files of the forest's vectors are the same either way, and so are checkpoints. Turn this off if such a file is loaded
  into a vector that is not the forest's and then used with the forest, or if a program counts on which rank has which cell.

  Level: advanced

.seealso: `DMHEXFOREST`, `DMHexForestGetReorder()`, `DMHexForestReadFile()`, `DMForestSetBaseDM()`
@*/
PetscErrorCode DMHexForestSetReorder(DM dm, PetscBool reorder)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetUnbuiltForest(dm, "order of the base cells", &forest));
  PetscCall(HexCheckSameOnAllRanks(dm, "order of the base cells", 1, (double[]){reorder ? 1 : 0}));
  forest->reorder = reorder;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestGetReorder - Gets whether the cells of the base mesh may be reordered for the partition

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameter:
. reorder - whether they may

  Level: advanced

.seealso: `DMHEXFOREST`, `DMHexForestSetReorder()`
@*/
PetscErrorCode DMHexForestGetReorder(DM dm, PetscBool *reorder)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  if (reorder) *reorder = forest->reorder;
  PetscFunctionReturn(PETSC_SUCCESS);
}
