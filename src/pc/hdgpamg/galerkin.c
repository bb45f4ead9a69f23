/* Assembles the Galerkin matrix of a matrix-free trace operator on a coarse space, cell by cell, from its products with the shapes. */
#include "mat/hdg/hdg.h"
#include "mat/preallocate.h"
#include "pc/hdgpamg/basis.h"

typedef struct {
  const HDGPAMGBasis *basis;
  double              scale;
  Mat                 target;
} Assembly;

static PetscErrorCode AddPattern(void *ctx, Mat target)
{
  const Assembly     *assembly                                       = ctx;
  const HDGPAMGBasis *basis                                          = assembly->basis;
  const double        zeros[HDGPAMG_MAX_SHAPES * HDGPAMG_MAX_SHAPES] = {0};

  PetscFunctionBegin;
  for (PetscInt cell = 0; cell < basis->traces->cells; cell++) {
    HDGPAMGCellFunctions functions;

    HDGPAMGGetCellFunctions(basis, cell, &functions);
    PetscCall(MatSetValues(target, basis->shapes, functions.global, basis->shapes, functions.global, zeros, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* out = scale W in^T on n by n matrices, where W holds the weights of the functions. Most of those are zero. */
static void MultiplyByWeights(int n, const HDGPAMGCellFunctions *functions, double scale, const double in[], double out[])
{
  for (int i = 0; i < n; i++) {
    for (int j = 0; j < n; j++) out[i * n + j] = 0;
    for (int k = 0; k < n; k++) {
      const double weight = scale * functions->weight[i][k];

      if (weight == 0) continue;
      for (int j = 0; j < n; j++) out[i * n + j] += weight * in[j * n + k];
    }
  }
}

/* Adds scale W S W^T, where S is the matrix of a cell on its shapes. */
static PetscErrorCode AddCellMatrix(void *ctx, PetscInt cell, const double onShapes[])
{
  const Assembly      *assembly = ctx;
  const int            n        = assembly->basis->shapes;
  double               half[HDGPAMG_MAX_SHAPES * HDGPAMG_MAX_SHAPES];
  double               onFunctions[HDGPAMG_MAX_SHAPES * HDGPAMG_MAX_SHAPES];
  HDGPAMGCellFunctions functions;

  PetscFunctionBegin;
  HDGPAMGGetCellFunctions(assembly->basis, cell, &functions);
  MultiplyByWeights(n, &functions, assembly->scale, onShapes, half);
  MultiplyByWeights(n, &functions, 1, half, onFunctions);
  PetscCall(MatSetValues(assembly->target, n, functions.global, n, functions.global, onFunctions, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the trace of each shape at the points of the faces of a cell to `values`, as [shape][face][point]. */
static void TabulateShapes(const HDGPAMGBasis *basis, double values[])
{
  const SumFacTraces traces  = basis->traces;
  const int          faces   = 2 * traces->dim;
  const int          corners = HDGPAMGFaceCorners(traces->dim);
  const int          points  = traces->face.points;
  double             inUnknowns[HDGPAMG_MAX_CORNERS * SUMFAC_MAX_FACE];
  double             atPoints[HDGPAMG_MAX_CORNERS * SUMFAC_MAX_FACE];

  HDGPAMGTabulateFaceHats(traces, inUnknowns);
  SumFacModesExpand(&traces->face, corners, inUnknowns, atPoints);
  for (int f = 0; f < faces; f++) {
    for (int corner = 0; corner < corners; corner++) {
      const int shape = HDGPAMGGetShapeAtCorner(basis, f, corner);

      for (int q = 0; q < points; q++) values[(shape * faces + f) * points + q] += atPoints[corner * points + q];
    }
  }
}

PetscErrorCode HDGPAMGProjectOperator(const HDGPAMGBasis *basis, SumFacOperator op, double scale, Mat *galerkin)
{
  const SumFacMatShape size     = {.rows = basis->dofs->owned, .columns = basis->dofs->owned};
  Assembly             assembly = {.basis = basis, .scale = scale};
  double               shapeValues[HDGPAMG_MAX_SHAPES * HDGPAMG_MAX_FACES * SUMFAC_MAX_FACE] = {0};

  PetscFunctionBegin;
  TabulateShapes(basis, shapeValues);
  PetscCall(SumFacMatCreatePreallocated(basis->dofs->comm, size, AddPattern, &assembly, galerkin));
  assembly.target = *galerkin;
  PetscCall(SumFacHDGEachProjection(op, basis->shapes, shapeValues, AddCellMatrix, &assembly));
  PetscCall(MatAssemblyBegin(*galerkin, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*galerkin, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
