/* The viewers of a forest and its vectors. A VTK viewer collects fields, and writes them when it is flushed or destroyed. */
#include "method/method.h"
#include "io/vtu.h"
#include <petsc/private/vecimpl.h>

static const char pendingName[] = "SumFacHexPending", forestName[] = "SumFacHexForest";
static const char stockViewName[] = "SumFacStockVecView_C", stockDuplicateName[] = "SumFacStockVecDuplicate_C";

typedef struct {
  size_t      fields, capacity;
  HexPlotted *field;
} Pending;

static PetscErrorCode DestroyPending(void *context)
{
  Pending *pending = context;

  PetscFunctionBegin;
  for (size_t f = 0; f < pending->fields; f++) PetscCall(PetscFree(pending->field[f].values));
  PetscCall(PetscFree(pending->field));
  PetscCall(PetscFree(pending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is tried once, so that a viewer can still be destroyed after a failure. */
static PetscErrorCode Flush(PetscObject dm, PetscViewer viewer)
{
  const char    *filename;
  HexForest     *forest;
  Pending       *pending;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)viewer, pendingName, &pending));
  if (!pending) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexGetForest((DM)dm, &forest));
  PetscCall(PetscViewerFileGetName(viewer, &filename));
  code = HexWriteVTU(filename, forest->mesh, (int)forest->degree, pending->fields, pending->field);
  PetscCall(PetscObjectCompose((PetscObject)viewer, pendingName, NULL));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The viewer's own list of fields is private to PETSc, so it only gets the DM. */
static PetscErrorCode GetPending(DM dm, PetscViewer viewer, Pending **pending)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  const char    *filename;
  PetscObject    first;

  PetscFunctionBegin;
  PetscCall(PetscViewerFileGetName(viewer, &filename));
  PetscCheck(filename && strlen(filename) >= 4 && !strcasecmp(filename + strlen(filename) - 4, ".vtu"), comm, PETSC_ERR_SUP,
             "DMHEXFOREST writes unstructured grids only: give the VTK viewer a file name that ends in .vtu");
  PetscCall(PetscViewerVTKGetDM(viewer, &first));
  PetscCheck(!first || ((DM)first)->data == dm->data, comm, PETSC_ERR_ARG_INCOMP,
             "The file %s already holds another mesh: give each mesh its own file", filename);
  PetscCall(SumFacAttached((PetscObject)viewer, pendingName, pending));
  if (*pending) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(PetscViewerVTKAddField(viewer, (PetscObject)dm, Flush, PETSC_DEFAULT, PETSC_VTK_POINT_FIELD, PETSC_FALSE, (PetscObject)dm));
  PetscCall(PetscNew(pending));
  PetscCall(SumFacAttach((PetscObject)viewer, pendingName, *pending, DestroyPending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexViewMesh(DM dm, PetscViewer viewer)
{
  Pending *pending;

  return GetPending(dm, viewer, &pending);
}

/* PETSc makes up names that start with Vec_0x, and VTK drops a field that repeats one. */
static PetscErrorCode NameField(Vec x, const Pending *pending, HexPlotted *plotted)
{
  const char *given = ((PetscObject)x)->name, *name = given && given[0] && strncmp(given, "Vec_0x", 6) != 0 ? given : "u";

  PetscFunctionBegin;
  PetscCall(PetscStrncpy(plotted->name, name, sizeof(plotted->name)));
  for (size_t f = 0; f < pending->fields; f++)
    if (!strcmp(pending->field[f].name, plotted->name))
      PetscCall(PetscSNPrintf(plotted->name, sizeof(plotted->name), "%.200s_%zu", name, pending->fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecView_HexForest(Vec x, PetscViewer viewer)
{
  PetscErrorCode (*stockView)(Vec, PetscViewer);
  PetscBool  vtk;
  Pending   *pending;
  HexPlotted plotted;
  HexField   field;
  DM         dm;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERVTK, &vtk));
  if (!vtk) {
    PetscCall(PetscObjectQueryFunction((PetscObject)x, stockViewName, &stockView));
    PetscCall(stockView(x, viewer));
    PetscCall(HexRecordLayout(x, viewer));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HexVecGetForest(x, &dm));
  PetscCheck(dm, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_WRONGSTATE, "This vector has lost its mesh: give it back with VecSetDM()");
  PetscCall(GetPending(dm, viewer, &pending));
  PetscCall(NameField(x, pending, &plotted));
  PetscCall(HexFieldFromVec(dm, x, &field));
  PetscCall(HexFieldGetCells(&field, &plotted.values));
  PetscCall(HexFieldDestroy(&field));
  PetscCall(SumFacGrow(sizeof(plotted), pending->fields + 1, &pending->capacity, &pending->field));
  pending->field[pending->fields++] = plotted;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries go through a plain vector, so that a refusal leaves x as it was. */
static PetscErrorCode VecLoad_HexForest(Vec x, PetscViewer viewer)
{
  PetscErrorCode code;
  PetscInt       blockSize;
  PetscBool      given;
  Vec            loaded;

  PetscFunctionBegin;
  PetscCall(VecGetBlockSize(x, &blockSize));
  PetscCall(SumFacVecCreate(PetscObjectComm((PetscObject)x), x->map->n, x->map->N, blockSize, &loaded));
  if (((PetscObject)x)->name) PetscCall(PetscObjectSetName((PetscObject)loaded, ((PetscObject)x)->name));
  /* The forest knows its block size; the -vecload_block_size of an .info file is that of the last vector in it. */
  PetscCall(VecSetOptionsPrefix(loaded, "sumfac_loaded_"));
  PetscCall(PetscViewerSetUp(viewer));
  PetscCall(PetscOptionsHasName(((PetscObject)viewer)->options, ((PetscObject)x)->prefix, "-vecload_block_size", &given)); /* counts as a use */
  code = HexLoadChecked(x, viewer, loaded);
  if (!code) code = VecCopy(loaded, x);
  PetscCall(VecDestroy(&loaded));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A duplicate inherits what is composed, but not all types pass their operations on. */
static PetscErrorCode VecDuplicate_HexForest(Vec x, Vec *copy)
{
  PetscErrorCode (*stockDuplicate)(Vec, Vec *);

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)x, stockDuplicateName, &stockDuplicate));
  PetscCall(stockDuplicate(x, copy));
  (*copy)->ops->view      = x->ops->view;
  (*copy)->ops->load      = x->ops->load;
  (*copy)->ops->duplicate = x->ops->duplicate;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetVecInputOutput(DM dm, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)x, forestName, (PetscObject)dm));
  if (x->ops->view == VecView_HexForest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)x, stockViewName, x->ops->view));
  PetscCall(PetscObjectComposeFunction((PetscObject)x, stockDuplicateName, x->ops->duplicate));
  x->ops->view      = VecView_HexForest;
  x->ops->load      = VecLoad_HexForest;
  x->ops->duplicate = VecDuplicate_HexForest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexVecGetForest(Vec x, DM *dm)
{
  PetscBool isForest;

  PetscFunctionBegin;
  PetscCall(VecGetDM(x, dm));
  if (!*dm) PetscCall(PetscObjectQuery((PetscObject)x, forestName, (PetscObject *)dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)*dm, DMHEXFOREST, &isForest));
  if (!isForest) *dm = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
