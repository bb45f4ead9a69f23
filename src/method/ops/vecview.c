/*
  Replaces VecView() and VecLoad() on a global vector of a forest. A VTK viewer gets a picture, a checkpoint an entry, and any other file
  PETSc's plain format, in the stored order and with a record of the layout.
*/
#include "method/ops/vecview.h"
#include "io/entries.h"
#include "method/ops/checkpoint.h"
#include "method/ops/stored.h"
#include "method/ops/storedorder.h"
#include "method/ops/vtk.h"
#include <petsc/private/vecimpl.h>

static const char forestName[]         = "SumFacHexForest";
static const char stockViewName[]      = "SumFacStockVecView_C";
static const char reorderedName[]      = "SumFacOfReorderedForest";
static const char stockDuplicateName[] = "SumFacStockVecDuplicate_C";

/* The forest that a vector belongs to, or NULL. */
static PetscErrorCode FindForest(Vec x, DM *dm)
{
  PetscBool isForest;

  PetscFunctionBegin;
  PetscCall(VecGetDM(x, dm));
  if (!*dm) PetscCall(PetscObjectQuery((PetscObject)x, forestName, (PetscObject *)dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)*dm, DMHEXFOREST, &isForest));
  if (!isForest) *dm = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As HexFindLayout(). A vector of a reordered forest needs its layout, since a file in any other order would load shuffled. */
static PetscErrorCode FindLayoutAndOrder(DM dm, Vec x, HexLayout **layout, bool *isReordered)
{
  PetscObject mark;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)x, reorderedName, &mark));
  PetscCheck(dm || !mark, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_WRONGSTATE,
             "This vector has lost its mesh: give it back with VecSetDM(), or use -dm_hexforest_reorder 0");
  *isReordered = false;
  PetscCall(HexFindLayout(dm, x, layout));
  if (dm) PetscCall(HexHasStoredOrder(dm, isReordered));
  PetscCheck(*layout || !*isReordered, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_WRONGSTATE,
             "The forest has changed its matrix type since it made this vector: set that type back, or use -dm_hexforest_reorder 0");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewEntries(Vec x, PetscViewer viewer)
{
  PetscErrorCode (*stockView)(Vec, PetscViewer);

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)x, stockViewName, &stockView));
  if (stockView) PetscCall(stockView(x, viewer));
  else PetscUseTypeMethod(x, view, viewer);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StoreEntries(DM dm, Vec x, PetscViewer viewer)
{
  PetscErrorCode code;
  HexLayout     *layout;
  bool           isReordered;
  Vec            stored = x;

  PetscFunctionBegin;
  PetscCall(FindLayoutAndOrder(dm, x, &layout, &isReordered));
  if (isReordered) {
    PetscCall(HexCreateStoredVector(dm, x, &stored));
    PetscCall(VecSetOptionsPrefix(stored, ((PetscObject)x)->prefix)); /* which goes into the .info file */
    PetscCall(HexVecToStoredOrder(dm, x, stored));
  }
  code = ViewEntries(stored, viewer);
  if (!code) code = HexWriteLayoutRecord(dm, layout, stored, viewer);
  if (isReordered) PetscCall(VecDestroy(&stored));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecView_HexForest(Vec x, PetscViewer viewer)
{
  PetscBool isVTK, stores;
  bool      isEntry;
  DM        dm;

  PetscFunctionBegin;
  PetscCall(FindForest(x, &dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERVTK, &isVTK));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)viewer, &stores, PETSCVIEWERBINARY, PETSCVIEWERHDF5, ""));
  PetscCall(HexWritesVectorEntry(viewer, &isEntry));
  if (isEntry) PetscCall(HexWriteVectorEntry(dm, x, viewer));
  else if (isVTK) {
    PetscCheck(dm, PetscObjectComm((PetscObject)x), PETSC_ERR_ARG_WRONGSTATE, "This vector has lost its mesh: give it back with VecSetDM()");
    PetscCall(HexViewField(dm, x, viewer));
  } else if (stores) PetscCall(StoreEntries(dm, x, viewer));
  else PetscCall(ViewEntries(x, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector with the sizes and the name of x, which PETSc loads as it does any other. */
static PetscErrorCode CreatePlainVector(Vec x, Vec *plain)
{
  const char *name = ((PetscObject)x)->name;
  PetscInt    blockSize;

  PetscFunctionBegin;
  PetscCall(VecGetBlockSize(x, &blockSize));
  PetscCall(SumFacVecCreate(PetscObjectComm((PetscObject)x), x->map->n, x->map->N, blockSize, plain));
  if (name) PetscCall(PetscObjectSetName((PetscObject)*plain, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries go through a plain vector, so that a refusal leaves x as it was. */
static PetscErrorCode LoadEntries(DM dm, Vec x, PetscViewer viewer)
{
  PetscErrorCode code;
  HexLayout     *layout;
  bool           isReordered;
  Vec            plain;

  PetscFunctionBegin;
  PetscCall(FindLayoutAndOrder(dm, x, &layout, &isReordered));
  if (isReordered) PetscCall(HexCreateStoredVector(dm, x, &plain));
  else PetscCall(CreatePlainVector(x, &plain));
  /* The prefix keeps out the -vecload_block_size of an .info file, which is that of the last vector in the file. */
  PetscCall(VecSetOptionsPrefix(plain, "sumfac_loaded_"));
  code = HexLoadAndCheckLayout(dm, layout, plain, viewer);
  if (!code) code = isReordered ? HexVecFromStoredOrder(dm, plain, x) : VecCopy(plain, x);
  PetscCall(VecDestroy(&plain));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VecLoad_HexForest(Vec x, PetscViewer viewer)
{
  PetscBool given;
  bool      isEntry;
  DM        dm;

  PetscFunctionBegin;
  PetscCall(FindForest(x, &dm));
  PetscCall(PetscViewerSetUp(viewer));
  /* Asking for the option keeps -options_left from reporting it. */
  PetscCall(PetscOptionsHasName(((PetscObject)viewer)->options, ((PetscObject)x)->prefix, "-vecload_block_size", &given));
  PetscCall(HexReadsVectorEntry(viewer, &isEntry));
  if (isEntry) PetscCall(HexReadVectorEntry(dm, x, viewer));
  else PetscCall(LoadEntries(dm, x, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A duplicate inherits what is composed with a vector, but not all types pass their operations on. */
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

/* The mark is an empty container, which duplicates inherit. It outlasts the vector's link to its forest. */
static PetscErrorCode MarkIfReordered(Vec x)
{
  PetscContainer mark;
  bool           isReordered = false;
  DM             dm;

  PetscFunctionBegin;
  PetscCall(FindForest(x, &dm));
  if (dm) PetscCall(HexHasStoredOrder(dm, &isReordered));
  if (!isReordered) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &mark));
  PetscCall(PetscObjectCompose((PetscObject)x, reorderedName, (PetscObject)mark));
  PetscCall(PetscContainerDestroy(&mark));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetVecInputOutput(DM dm, Vec x)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)x, forestName, (PetscObject)dm));
  PetscCall(MarkIfReordered(x));
  if (x->ops->view == VecView_HexForest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)x, stockViewName, x->ops->view));
  PetscCall(PetscObjectComposeFunction((PetscObject)x, stockDuplicateName, x->ops->duplicate));
  x->ops->view      = VecView_HexForest;
  x->ops->load      = VecLoad_HexForest;
  x->ops->duplicate = VecDuplicate_HexForest;
  PetscFunctionReturn(PETSC_SUCCESS);
}
