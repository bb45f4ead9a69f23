/* Assembles the embedding of a coarse space of PCHDGPAMG: the values of its basis functions on the trace or the skeleton. */
#include "pc/hdgpamg/basis.h"

/* Adds one row, from the value of each shape (a local basis function of the coarse space in the cell) there. */
static PetscErrorCode AddRow(const HDGPAMGBasis *basis, const HDGPAMGCellFunctions *functions, PetscInt row, const double shapeValue[], Mat embedding)
{
  const double roundoff = 1e-14;
  PetscInt     column[HDGPAMG_MAX_SHAPES];
  double       value[HDGPAMG_MAX_SHAPES];
  PetscInt     count = 0;

  PetscFunctionBeginHot;
  for (int i = 0; i < basis->shapes; i++) {
    double sum = 0;

    for (int j = 0; j < basis->shapes; j++) sum += functions->weight[i][j] * shapeValue[j];
    if (fabs(sum) > roundoff) {
      column[count] = functions->global[i];
      value[count]  = sum;
      count++;
    }
  }
  PetscCall(MatSetValues(embedding, 1, &row, count, column, value, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each face has `rowsPerFace` rows, which the cell that owns it adds. `hats` is [corner][row]: the Q1 function of each corner. */
static PetscErrorCode AddFaceRows(const HDGPAMGBasis *basis, int rowsPerFace, const double hats[], Mat embedding)
{
  const SumFacTraces traces  = basis->traces;
  const int          corners = HDGPAMGFaceCorners(traces->dim);

  PetscFunctionBegin;
  for (PetscInt cell = 0; cell < traces->cells; cell++) {
    const SumFacTraceSide *side = SumFacTracesSides(traces, cell);
    HDGPAMGCellFunctions   functions;

    HDGPAMGGetCellFunctions(basis, cell, &functions);
    for (int f = 0; f < 2 * traces->dim; f++) {
      if (!side[f].owns || SumFacTracesFixed(traces, side[f].face)) continue;
      for (int i = 0; i < rowsPerFace; i++) {
        const PetscInt row                            = (traces->faces->first + side[f].face) * rowsPerFace + i;
        double         shapeValue[HDGPAMG_MAX_SHAPES] = {0};

        for (int corner = 0; corner < corners; corner++) shapeValue[HDGPAMGGetShapeAtCorner(basis, f, corner)] += hats[corner * rowsPerFace + i];
        PetscCall(AddRow(basis, &functions, row, shapeValue, embedding));
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One row for each node on the surface of a cell. Of the cells that share a node, only its writer adds the row. */
static PetscErrorCode AddSkeletonRows(const HDGPAMGBasis *basis, Mat embedding)
{
  const SumFacSkeleton skeleton = basis->skeleton;
  const SumFacSpace    space    = skeleton->space;
  double               hats[HDGPAMG_MAX_SHAPES][SUMFAC_MAX_CELL];
  PetscInt            *global;
  bool                *writes;

  PetscFunctionBegin;
  for (int v = 0; v < basis->shapes; v++) HDGPAMGTabulateHat(space->dim, &space->nodes, v, hats[v]);
  PetscCall(SumFacDofsGlobalIndices(skeleton->dofs, false, &global));
  PetscCall(SumFacSpaceChooseWriters(space, &writes));
  for (PetscInt cell = 0; cell < space->mesh->cells; cell++) {
    const PetscInt       p = basis->patchOfCell[cell];
    HDGPAMGCellFunctions functions;
    int32_t              node[SUMFAC_MAX_CELL];

    HDGPAMGGetCellFunctions(basis, cell, &functions);
    SumFacSpaceTakeWrittenNodes(space, p, (int)(cell - space->mesh->patch[p].firstCell), writes, node);
    for (int slot = 0; slot < skeleton->lattice->surface; slot++) {
      const int position = skeleton->lattice->position[slot];
      double    shapeValue[HDGPAMG_MAX_SHAPES];

      if (node[position] == SUMFAC_VOID) continue;
      for (int v = 0; v < basis->shapes; v++) shapeValue[v] = hats[v][position];
      PetscCall(AddRow(basis, &functions, global[skeleton->index[node[position]]], shapeValue, embedding));
    }
  }
  PetscCall(PetscFree(writes));
  PetscCall(PetscFree(global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row has an entry for each corner of its face, unless a vertex of that face hangs. */
static PetscErrorCode CreateEmptyEmbedding(const HDGPAMGBasis *basis, PetscInt rows, Mat *embedding)
{
  const SumFacDofs dofs    = basis->dofs;
  const int        corners = HDGPAMGFaceCorners(basis->vertices->dim);

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(dofs->comm, rows, dofs->owned, PETSC_DETERMINE, dofs->total, corners, NULL, corners, NULL, embedding));
  PetscCall(MatSetOption(*embedding, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGCreateEmbedding(const HDGPAMGBasis *basis, bool toUnknowns, Mat *embedding)
{
  PetscFunctionBegin;
  if (basis->skeleton) {
    PetscCall(CreateEmptyEmbedding(basis, basis->skeleton->dofs->owned, embedding));
    PetscCall(AddSkeletonRows(basis, *embedding));
  } else {
    const SumFacTraces traces                                      = basis->traces;
    const int          corners                                     = HDGPAMGFaceCorners(traces->dim);
    const int          rowsPerFace                                 = toUnknowns ? traces->face.modes : corners;
    double             hats[HDGPAMG_MAX_CORNERS * SUMFAC_MAX_FACE] = {0};

    if (toUnknowns) {
      HDGPAMGTabulateFaceHats(traces, hats);
    } else {
      for (int corner = 0; corner < corners; corner++) hats[corner * corners + corner] = 1;
    }
    PetscCall(CreateEmptyEmbedding(basis, (PetscInt)traces->faces->owned * rowsPerFace, embedding));
    PetscCall(AddFaceRows(basis, rowsPerFace, hats, *embedding));
  }
  PetscCall(MatAssemblyBegin(*embedding, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*embedding, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
