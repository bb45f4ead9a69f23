#include "shuffled.h"
#include "io/import.h"

const Grid shuffledGrids[] = {[2] = {.cells = {24, 12, 1}}, [3] = {.cells = {12, 6, 4}}};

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

PetscErrorCode ListShuffledCells(const ShuffledMesh *mesh, HexCellList *list)
{
  Grid       grid = shuffledGrids[mesh->dim];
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

PetscErrorCode CreateForestOnList(HexCellList *list, const char options[], bool reorder, DM *dm)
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

PetscErrorCode CreateShuffledForest(const ShuffledMesh *mesh, const char options[], bool reorder, DM *dm)
{
  HexCellList list;

  PetscFunctionBeginUser;
  PetscCall(ListShuffledCells(mesh, &list));
  PetscCall(CreateForestOnList(&list, options, reorder, dm));
  PetscCall(DMForestSetInitialRefinement(*dm, mesh->refinement));
  PetscCall(DMSetUp(*dm));
  for (int round = 0; round < mesh->adaptations; round++) PetscCall(RefineByLabel(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode CheckOrderInView(DM dm, bool isReordered)
{
  const char *line = isReordered ? "base cells: reordered" : "base cells: in their given order";
  char        view[1024];

  PetscFunctionBeginUser;
  PetscCall(CaptureView((PetscObject)dm, sizeof(view), view));
  PetscCall(Check(strstr(view, line), "the view says \"%s\"", line));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SkewField(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  *value = exp(x[0] + 0.3 * x[1]) + (dim == 3 ? x[2] * (2 + x[1]) : 0);
  return PETSC_SUCCESS;
}
