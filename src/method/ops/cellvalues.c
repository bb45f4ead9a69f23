/* Converts between a solution on a forest and an array of its values, cell by cell. */
#include "method/ops/cellvalues.h"
#include "method/ops/layout.h"

PetscErrorCode HexFieldGetCells(const HexField *field, double *values[])
{
  const SumFacSpace space = field->space;
  const SumFacMesh  mesh  = space->mesh;
  const size_t      nodes = SumFacCellNodes(space);

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(nodes * mesh->cells, values));
  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(mesh, p); c++)
      SumFacSpaceGetCellValues(space, p, c, field->local, *values + nodes * (mesh->patch[p].firstCell + c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each node is written by one cell on one rank, so a sum brings its value to the owner. */
PetscErrorCode HexFieldSetCells(const double values[], HexField *field)
{
  const SumFacSpace space = field->space;
  const SumFacMesh  mesh  = space->mesh;
  const size_t      nodes = SumFacCellNodes(space);
  int32_t           index[SUMFAC_MAX_CELL];
  bool             *writes;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceChooseWriters(space, &writes));
  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(mesh, p); c++) {
      const double *ofCell = values + nodes * (mesh->patch[p].firstCell + c);

      SumFacSpaceTakeWrittenNodes(space, p, c, writes, index);
      for (size_t i = 0; i < nodes; i++)
        if (index[i] != SUMFAC_VOID) field->local[index[i]] = ofCell[i];
    }
  PetscCall(PetscFree(writes));
  PetscCall(SumFacDofsAddGhosts(space->dofs, field->local));
  PetscCall(SumFacDofsUpdateGhosts(space->dofs, MPI_DOUBLE, field->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexVecSetCells(DM dm, const double values[], Vec x)
{
  PetscScalar *entries;
  HexState    *state;
  HexField     field;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexFieldCreate(state->layout.space, &field));
  PetscCall(HexFieldSetCells(values, &field));
  PetscCall(VecGetArrayWrite(x, &entries));
  PetscCall(state->layout.method->fromField(dm, &field, entries));
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscCall(HexFieldDestroy(&field));
  PetscFunctionReturn(PETSC_SUCCESS);
}
