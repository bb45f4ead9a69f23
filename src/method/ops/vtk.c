/* Collects a forest and fields on it in a VTK viewer, which writes them to one file when it is flushed or destroyed. */
#include "method/ops/vtk.h"
#include "method/ops/cellvalues.h"
#include "method/ops/ops.h"
#include "method/ops/solution.h"
#include "io/pvd.h"
#include "io/vtu.h"
#include "io/xml.h"
#include "sys/tslist.h"
#include <petsc/private/dmimpl.h>
#include <petsc/private/tsimpl.h>

static const char pendingName[] = "SumFacHexPending";

/* The fields that a viewer has yet to write. They are attached to it, since its own list of fields is private to PETSc. */
typedef struct {
  size_t      count, capacity;
  HexPlotted *field;
  PetscInt    step; /* negative unless the picture has a time */
  PetscReal   time;
} PendingFields;

static PetscErrorCode DestroyPendingFields(void *ctx)
{
  PendingFields *pending = ctx;

  PetscFunctionBegin;
  for (size_t f = 0; f < pending->count; f++) PetscCall(PetscFree(pending->field[f].values));
  PetscCall(PetscFree(pending->field));
  PetscCall(PetscFree(pending));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WritePicture(const char filename[], const HexForest *forest, const PendingFields *pending)
{
  const MPI_Comm comm = forest->mesh->comm;
  PetscMPIInt    rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(HexWriteVTU(filename, forest->mesh, (int)forest->degree, pending->count, pending->field));
  SumFacCallAgreed(comm, rank == 0 && pending->step >= 0 ? HexAddToSeries(filename, pending->step, pending->time) : PETSC_SUCCESS);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fields are dropped even if the writing fails, so that the viewer can still be destroyed. */
static PetscErrorCode WritePendingFields(PetscObject dm, PetscViewer viewer)
{
  const char    *filename;
  HexForest     *forest;
  PendingFields *pending;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)viewer, pendingName, &pending));
  if (!pending) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexGetForest((DM)dm, &forest));
  PetscCall(PetscViewerFileGetName(viewer, &filename));
  code = WritePicture(filename, forest, pending);
  PetscCall(PetscObjectCompose((PetscObject)viewer, pendingName, NULL));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasExtension(const char filename[], const char extension[])
{
  if (!filename || strlen(filename) < strlen(extension)) return false;
  return !strcasecmp(filename + strlen(filename) - strlen(extension), extension);
}

PetscErrorCode HexViewMesh(DM dm, PetscViewer viewer)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  const char    *filename;
  PetscObject    earlierDM;
  PendingFields *pending;

  PetscFunctionBegin;
  PetscCall(PetscViewerFileGetName(viewer, &filename));
  PetscCheck(HasExtension(filename, ".vtu"), comm, PETSC_ERR_SUP,
             "DMHEXFOREST writes unstructured grids only: give the VTK viewer a file name that ends in .vtu");
  PetscCall(PetscViewerVTKGetDM(viewer, &earlierDM));
  PetscCheck(!earlierDM || ((DM)earlierDM)->data == dm->data, comm, PETSC_ERR_ARG_INCOMP,
             "The file %s already holds another mesh: give each mesh its own file", filename);
  PetscCall(SumFacAttached((PetscObject)viewer, pendingName, &pending));
  if (pending) PetscFunctionReturn(PETSC_SUCCESS);

  /* The DM stands in as the viewer's one field, and the viewer takes over that reference. */
  PetscCall(PetscObjectReference((PetscObject)dm));
  PetscCall(PetscViewerVTKAddField(viewer, (PetscObject)dm, WritePendingFields, PETSC_DEFAULT, PETSC_VTK_POINT_FIELD, PETSC_FALSE, (PetscObject)dm));
  PetscCall(PetscNew(&pending));
  PetscCall(DMGetOutputSequenceNumber(dm, &pending->step, &pending->time));
  PetscCall(SumFacAttach((PetscObject)viewer, pendingName, pending, DestroyPendingFields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool NameIsTaken(const PendingFields *pending, const char name[])
{
  for (size_t f = 0; f < pending->count; f++)
    if (!strcmp(pending->field[f].name, name)) return true;
  return false;
}

/* A vector that the user has not named is called u. VTK drops a field that repeats a name, so such a field gets a number. */
static void NameField(Vec x, const PendingFields *pending, HexPlotted *plotted)
{
  static const char madeUpByPetsc[] = "Vec_0x";
  const char       *name            = ((PetscObject)x)->name;
  char              stem[200]; /* leaves room for the number */
  size_t            number = pending->count;

  if (!name || !name[0] || !strncmp(name, madeUpByPetsc, strlen(madeUpByPetsc))) name = "u";
  HexCopyAsUTF8(name, sizeof(plotted->name), plotted->name);
  HexCopyAsUTF8(name, sizeof(stem), stem);
  while (NameIsTaken(pending, plotted->name)) (void)snprintf(plotted->name, sizeof(plotted->name), "%s_%zu", stem, number++);
}

/* The solution of a TS has the time of that. A TS that has the forest for its DM has told it so, and the user may have had the last word. */
static PetscErrorCode TakeTimeOfTS(DM dm, Vec x, PendingFields *pending)
{
  TS ts;

  PetscFunctionBegin;
  PetscCall(SumFacFindTS(x, &ts));
  if (!ts || (ts->dm == dm && pending->step >= 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSGetStepNumber(ts, &pending->step));
  PetscCall(TSGetTime(ts, &pending->time));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexViewField(DM dm, Vec x, PetscViewer viewer)
{
  PendingFields *pending;
  HexPlotted     plotted;
  HexField       field;

  PetscFunctionBegin;
  PetscCall(HexViewMesh(dm, viewer));
  PetscCall(SumFacAttached((PetscObject)viewer, pendingName, &pending));
  NameField(x, pending, &plotted);
  PetscCall(TakeTimeOfTS(dm, x, pending));
  PetscCall(HexFieldFromVec(dm, x, &field));
  PetscCall(HexFieldGetCells(&field, &plotted.values));
  PetscCall(HexFieldDestroy(&field));
  PetscCall(SumFacGrow(sizeof(plotted), pending->count + 1, &pending->capacity, &pending->field));
  pending->field[pending->count++] = plotted;
  PetscFunctionReturn(PETSC_SUCCESS);
}
