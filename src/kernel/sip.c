/* One table of interior penalty kernels. */
#include "kernel/sipcartesian.h"

/* The inverse mass matrix is exact through the Gauss points, where the mass is diagonal. */
static void SetUpElement(int dim, const SumFacRule *nodes, SumFacSIPElement *element)
{
  const int        n     = nodes->n;
  const SumFacRule gauss = SumFacGauss(n), end = {1, {1}, {1}};
  double mass[SUMFAC_MAX_FACE], stiffness[SUMFAC_MAX_FACE], scaled[SUMFAC_MAX_FACE] = {0}, lift[2][SUMFAC_MAX_NODES] = {{0}}, weight[SUMFAC_MAX_FACE];
  SumFacTable toNodes, atEnd, pointsAtEnd;

  SumFacMassAndStiffness(nodes, &gauss, mass, stiffness);
  SumFacTabulate(&gauss, nodes, &toNodes);
  SumFacTabulate(nodes, &end, &atEnd);
  SumFacTabulate(&gauss, &end, &pointsAtEnd);
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      double inverse = 0;

      for (int q = 0; q < n; q++) inverse += toNodes.value[i * n + q] * toNodes.value[j * n + q] / gauss.weight[q];
      for (int k = 0; k < n; k++) scaled[i * n + k] += inverse * stiffness[j * n + k];
      lift[0][i] += inverse * atEnd.value[j];
      lift[1][i] += inverse * atEnd.slope[j];
    }
  FoldMatrix(n, scaled, false, element->stiffness);
  FoldMatrix(n, toNodes.value, false, element->toNodes);
  for (int i = 0; i < n; i++) {
    const int mirror = n - 1 - i;

    for (int f = 0; f < 2; f++)
      ((Real *)element->lift[f])[i] = (Real)((i <= mirror ? lift[f][i] + lift[f][mirror] : lift[f][mirror] - lift[f][i]) / 2);
    ((Real *)element->slope)[i]         = (Real)atEnd.slope[i];
    ((Real *)element->fromPoints[0])[i] = (Real)pointsAtEnd.value[i];
    ((Real *)element->fromPoints[1])[i] = (Real)pointsAtEnd.slope[i];
  }
  SumFacTensorWeights(dim - 1, &gauss, weight);
  for (int q = 0; q < SumFacPower(n, dim - 1); q++) ((Real *)element->weight)[q] = (Real)weight[q];
}

/* Both fields of a trace at once, so that the innermost loops have something to vectorize. */
INLINE void MapTrace(const int n, int dim, const void *const matrix[2], Real trace[])
{
  const ptrdiff_t rest = dim == 3 ? 2 * n : 2;
  Real            turned[2 * SUMFAC_MAX_FACE];

  for (int axis = dim - 2; axis >= 0; axis--) {
    for (ptrdiff_t i = 0; i < n; i++)
      for (ptrdiff_t r = 0; r < rest; r++) {
        Real sum = 0;

        UNROLL
        for (int j = 0; j < n; j++) sum += ((const Real *)matrix[axis])[i * n + j] * trace[j * rest + r];
        turned[(r / 2 * n + i) * 2 + r % 2] = sum;
      }
    memcpy(trace, turned, sizeof(Real) * n * rest);
  }
}

static void Map(int dim, int n, const void *const matrix[2], Real trace[])
{
  WITH_CONSTANT_NODES(n, MapTrace, dim, matrix, trace);
}

/* The coarse side has no penalty of its own, and sees its own trace plus what is added here. */
static void Mortar(int dim, int n, const SumFacMortar *mortar, const void *fineTrace, const void *coarseTrace, void *acrossFine, void *acrossCoarse)
{
  const ptrdiff_t points = SumFacPower(n, dim - 1);
  const Real     *fine = fineTrace, *coarse = coarseTrace, *penalty = mortar->penalty, share = (Real)mortar->share;
  Real            pair[2 * SUMFAC_MAX_FACE] = {0};

  for (ptrdiff_t i = 0; i < points; i++) {
    pair[2 * i]     = coarse[mortar->order[i]];
    pair[2 * i + 1] = share * coarse[points + mortar->order[i]];
  }
  Map(dim, n, mortar->toFine, pair);
  for (ptrdiff_t i = 0; i < points; i++)
    for (int f = 0; f < 2; f++) {
      ((Real *)acrossFine)[f * points + i] = pair[2 * i + f];
      pair[2 * i + f]                      = fine[f * points + i] - pair[2 * i + f];
    }
  Map(dim, n, (const void *[]){mortar->toPoints, mortar->toPoints}, pair);
  for (ptrdiff_t q = 0; q < points; q++) {
    pair[2 * q + 1] -= penalty[q] * pair[2 * q];
    pair[2 * q] *= share;
  }
  Map(dim, n, mortar->toCoarse, pair);
  for (ptrdiff_t i = 0; i < points; i++)
    for (int f = 0; f < 2; f++) ((Real *)acrossCoarse)[f * points + mortar->order[i]] += pair[2 * i + f];
}

static size_t Work(const SumFacElement *element, int cells)
{
  const int    dim    = element->dim;
  const size_t points = SumFacPower(element->nodes, dim - 1), nodes = points * element->nodes, unit = CellsPerUnit((ptrdiff_t)nodes, cells);

  return (SumFacPower(cells, dim - 1) + 3 * unit) * nodes + (size_t)2 * LANES + WaitingSides(dim, cells) * (dim + 1) * points;
}

static void Apply(const SumFacSIPJob *job, const SumFacBatch *soon, void *across, const SumFacUpdate *update, void *work)
{
  StreamCells(job, job->cartesian ? CartesianUnit : GeneralUnit, soon, across, update, work);
}

const SumFacSIPKernels TABLE(SumFacSIPKernels) = {SetUpElement, Work, Traces, Apply, Mortar};
