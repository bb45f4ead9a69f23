/* What stored coefficients cost: the numbers that they keep, and the flops of a product. */
#include "physics/coefficients.h"
#include <petscviewer.h>

static const char *const nameOfKind[SUMFAC_CELL_KINDS] = {
  [SUMFAC_CELLS_CARTESIAN] = "Cartesian",
  [SUMFAC_CELLS_AFFINE]    = "affine",
  [SUMFAC_CELLS_SCALED]    = "affine with a varying factor",
  [SUMFAC_CELLS_CURVED]    = "curved",
  [SUMFAC_CELLS_COUPLED]   = "coupled",
  [SUMFAC_CELLS_PHYSICAL]  = "coupled, with the geometry apart",
  [SUMFAC_CELLS_ISOTROPIC] = "isotropic, with the geometry apart",
};

static double CellsOfBatch(SumFacCoefficients coefficients, size_t b)
{
  return ldexp(coefficients->batch[b].filled, coefficients->element.dim * coefficients->batch[b].depth);
}

PetscErrorCode SumFacCoefficientsView(SumFacCoefficients coefficients, PetscViewer viewer)
{
  const MPI_Comm comm                           = coefficients->space->mesh->comm;
  double         cells[SUMFAC_CELL_KINDS]       = {0};
  int            mostVarying[SUMFAC_CELL_KINDS] = {0};

  PetscFunctionBegin;
  for (size_t b = 0; b < coefficients->batches; b++) {
    const SumFacCellClass *cellClass = SumFacClassOfBatch(coefficients, b);

    cells[cellClass->kind] += CellsOfBatch(coefficients, b);
    mostVarying[cellClass->kind] = PetscMax(mostVarying[cellClass->kind], cellClass->varying);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cells, SUMFAC_CELL_KINDS, MPI_DOUBLE, MPI_SUM, comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, mostVarying, SUMFAC_CELL_KINDS, MPI_INT, MPI_MAX, comm));
  for (int kind = 0; kind < SUMFAC_CELL_KINDS; kind++)
    if (cells[kind] > 0)
      PetscCall(PetscViewerASCIIPrintf(viewer, "%.0f cells: %s; numbers a point: %d\n", cells[kind], nameOfKind[kind], mostVarying[kind]));
  PetscCall(SumFacMeshView(coefficients->space->mesh, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscLogDouble SumFacLineFlops(int n, int sign)
{
  const int even = (n + 1) / 2, odd = n / 2;
  const int multiplications = sign > 0 ? even * even + odd * odd : 2 * even * odd;

  return 2.0 * multiplications - n + 4 * odd;
}

/* The Kronecker products of kernel/cartesian.h, which share their folded lines. */
static PetscLogDouble CartesianPatchFlops(const SumFacElement *element, int depth)
{
  const int            dim = element->dim, n = element->nodes, side = ((n - 1) << depth) + 1;
  const PetscLogDouble fold = n - n % 2, product = SumFacLineFlops(n, 1) - 2 * fold;
  const PetscLogDouble linesOfCells = SumFacPower(side, dim - 1) << depth;

  return linesOfCells * ((3 * dim - 2) * product + (4 * dim - 2) * fold + 2 * dim * n + n + 2 * dim - 1);
}

/* The flops from the nodes of a cell to its jets, or back. */
static PetscLogDouble SweepFlops(const SumFacElement *element, int components, uint64_t usedJets)
{
  const int      dim = element->dim, n = element->nodes, q = element->points;
  PetscLogDouble flops = 0;

  if (q == n) return components * (dim * (SumFacLineFlops(n, 1) + SumFacLineFlops(n, -1)) / n + (dim + 1) / 2.0) * SumFacPower(n, dim);
  for (int d = 0; d < dim; d++) flops += 2.0 * __builtin_popcountll(usedJets) * SumFacPower(q, d + 1) * SumFacPower(n, dim - d);
  return flops;
}

static PetscLogDouble PointFlops(int dim, const SumFacCellClass *cellClass)
{
  const int matrixTimesVector = dim * (2 * dim - 1);
  const int fromShape         = dim == 3 ? 54 : 12; /* the Jacobian on a line, its cofactors, and their division by the determinant */
  const int metric            = (cellClass->testComponents + cellClass->trialComponents) * matrixTimesVector + cellClass->multilinear * fromShape;

  switch (cellClass->kind) {
  case SUMFAC_CELLS_CURVED:
    return matrixTimesVector + cellClass->mass;
  case SUMFAC_CELLS_COUPLED:
    return 3 * cellClass->terms;
  case SUMFAC_CELLS_PHYSICAL:
    return metric + 1 + cellClass->trialComponents * (dim + 1) + 2 * cellClass->terms;
  case SUMFAC_CELLS_ISOTROPIC:
    return metric + 3 * dim * dim + 3 * dim + 6;
  default:
    return matrixTimesVector + dim + cellClass->mass;
  }
}

PetscLogDouble SumFacCoefficientsFlopsFrom(SumFacCoefficients coefficients, size_t b, const SumFacElement *trial)
{
  const SumFacCellClass *cellClass = SumFacClassOfBatch(coefficients, b);
  const SumFacElement   *test      = &coefficients->element;
  PetscLogDouble         perCell   = PointFlops(test->dim, cellClass) * SumFacPower(test->points, test->dim);

  perCell += SweepFlops(trial, cellClass->trialComponents, cellClass->trialJets);
  perCell += SweepFlops(test, cellClass->testComponents, cellClass->testJets);
  return perCell * CellsOfBatch(coefficients, b);
}

PetscLogDouble SumFacCoefficientsFlops(SumFacCoefficients coefficients, size_t b)
{
  const SumFacCoefficientBatch *batch     = &coefficients->batch[b];
  const SumFacCellClass        *cellClass = SumFacClassOfBatch(coefficients, b);

  if (cellClass->kind == SUMFAC_CELLS_CARTESIAN) {
    if (cellClass->constantsPerCell) return CellsOfBatch(coefficients, b) * CartesianPatchFlops(&coefficients->element, 0);
    return batch->filled * CartesianPatchFlops(&coefficients->element, batch->depth);
  }
  return SumFacCoefficientsFlopsFrom(coefficients, b, &coefficients->element);
}
