/* The basis functions of a coarse space of PCHDGPAMG on each cell, and the values of their shapes. */
#include "pc/hdgpamg/basis.h"
#include "mat/hdg/hdg.h"

PetscErrorCode HDGPAMGBasisCreate(SumFacOperator op, HDGPAMGSpaceKind kind, HDGPAMGBasis *basis)
{
  const SumFacSkeleton skeleton = SumFacCondensedGetSkeleton(op);
  const SumFacTraces   traces   = skeleton ? NULL : SumFacHDGGetTraces(op);
  const SumFacSpace    vertices = skeleton ? skeleton->vertices : traces->vertices;

  PetscFunctionBegin;
  *basis = (HDGPAMGBasis){.kind = kind, .traces = traces, .skeleton = skeleton, .vertices = vertices};
  if (kind == HDGPAMG_VERTICES) {
    basis->dofs   = vertices->dofs;
    basis->shapes = 1 << vertices->dim;
  } else {
    PetscCheck(traces, op->dofs->comm, PETSC_ERR_PLIB, "A skeleton has no constants on its faces");
    basis->dofs   = traces->faces;
    basis->shapes = 2 * vertices->dim;
  }
  PetscCall(SumFacDofsGlobalIndices(basis->dofs, false, &basis->global));
  PetscCall(PetscMalloc1(vertices->mesh->cells, &basis->patchOfCell));
  for (PetscInt p = 0; p < vertices->mesh->patches; p++) {
    const PetscInt firstCell = vertices->mesh->patch[p].firstCell;

    for (int c = 0; c < SumFacPatchCells(vertices->mesh, p); c++) basis->patchOfCell[firstCell + c] = p;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGBasisDestroy(HDGPAMGBasis *basis)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(basis->patchOfCell));
  PetscCall(PetscFree(basis->global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void HDGPAMGGetCellFunctions(const HDGPAMGBasis *basis, PetscInt cell, HDGPAMGCellFunctions *functions)
{
  for (int i = 0; i < basis->shapes; i++) {
    for (int j = 0; j < basis->shapes; j++) functions->weight[i][j] = 0;
    functions->weight[i][i] = 1;
  }
  if (basis->kind == HDGPAMG_VERTICES) {
    const PetscInt     p     = basis->patchOfCell[cell];
    const SumFacPatch *patch = &basis->vertices->mesh->patch[p];
    int32_t            node[HDGPAMG_MAX_SHAPES];

    SumFacSpaceGetCellNodes(basis->vertices, p, (int)(cell - patch->firstCell), node);
    for (int i = 0; i < basis->shapes; i++) {
      functions->global[i] = basis->global[node[i]];
      SumFacSpaceResolveHanging(basis->vertices, patch->hanging, false, 1, functions->weight[i]);
    }
  } else {
    const SumFacTraceSide *side = SumFacTracesSides(basis->traces, cell);

    for (int i = 0; i < basis->shapes; i++) functions->global[i] = basis->global[side[i].face];
  }
}

int HDGPAMGGetShapeAtCorner(const HDGPAMGBasis *basis, int face, int corner)
{
  const int nodesPerSide = 2; /* of Q1 */

  if (basis->kind == HDGPAMG_FACE_CONSTANTS) return face;
  return SumFacFaceNode(nodesPerSide, face, corner, 0);
}

void HDGPAMGTabulateHat(int dim, const SumFacRule *rule, int corner, double value[])
{
  for (int q = 0; q < SumFacPower(rule->n, dim); q++) {
    int index[3];

    SumFacDigits(dim, rule->n, q, index);
    value[q] = 1;
    for (int d = 0; d < dim; d++) {
      const bool   atUpperEnd = (corner >> d) & 1;
      const double x          = rule->x[index[d]];

      value[q] *= atUpperEnd ? x : 1 - x;
    }
  }
}

/* The hats are projected, since a trace in P_1 does not hold them. */
void HDGPAMGTabulateFaceHats(SumFacTraces traces, double hats[])
{
  double value[SUMFAC_MAX_FACE];

  for (int corner = 0; corner < HDGPAMGFaceCorners(traces->dim); corner++) {
    HDGPAMGTabulateHat(traces->dim - 1, &traces->gauss, corner, value);
    SumFacModesProject(&traces->face, 1, value, &hats[(ptrdiff_t)corner * traces->face.modes]);
  }
}
