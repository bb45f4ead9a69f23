/* Moves data between the cells of a mesh and their places in a checkpoint. */
#include "io/celldata.h"
#include "dm/hexforest/slices.h"
#include "io/chunks.h"

static PetscErrorCode MoveCellData(PetscViewer viewer, HexMesh mesh, bool writes, size_t bytesPerCell, void *data)
{
  MPI_Datatype   unit;
  PetscInt       cells = 0;
  PetscSF        sf;
  char          *slice;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexCreateSliceSF(mesh->comm, mesh->base, mesh->leaves, mesh->leaf, mesh->depth, mesh->base->givenOfTree, &cells, &sf));
  PetscCall(SumFacReserve(bytesPerCell * cells, &slice));
  PetscCallMPI(MPI_Type_contiguous((int)bytesPerCell, MPI_UNSIGNED_CHAR, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  if (writes) {
    PetscCall(PetscSFReduceBegin(sf, unit, data, slice, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(sf, unit, data, slice, MPI_REPLACE));
    code = HexWriteChunk(viewer, bytesPerCell * cells, slice);
  } else code = HexReadChunk(viewer, bytesPerCell * cells, slice);
  if (!writes && !code) {
    PetscCall(PetscSFBcastBegin(sf, unit, slice, data, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(sf, unit, slice, data, MPI_REPLACE));
  }
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(SumFacFree(&slice));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexWriteCellData(PetscViewer viewer, HexMesh mesh, size_t bytesPerCell, const void *data)
{
  PetscFunctionBegin;
  PetscCall(MoveCellData(viewer, mesh, true, bytesPerCell, (void *)data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexReadCellData(PetscViewer viewer, HexMesh mesh, size_t bytesPerCell, void *data)
{
  PetscFunctionBegin;
  PetscCall(MoveCellData(viewer, mesh, false, bytesPerCell, data));
  PetscFunctionReturn(PETSC_SUCCESS);
}
