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

/* A trace whose rows are whole vectors: [field][row], each of `blocks` vectors. */
typedef Lanes Padded[2 * SUMFAC_MAX_NODES * ((SUMFAC_MAX_NODES + LANES - 1) / LANES)];

INLINE Real *InTrace(const int n, Padded trace, int field, int row, int column)
{
  return (Real *)&trace[(ptrdiff_t)(field * n + row) * ((n + LANES - 1) / LANES)] + column;
}

/* Along the rows, each entry scales a column of the matrix; across them, each entry of the matrix scales a row. */
INLINE void MapTrace(const int n, const int dim, const void *const matrix[2], Padded from, Padded to)
{
  const int   blocks = (n + LANES - 1) / LANES, rows = dim == 3 ? n : 1;
  const Real *along = matrix[0], *across = matrix[1];

  for (int f = 0; f < 2; f++)
    for (ptrdiff_t b = 0; b < blocks; b++) {
      Lanes row[SUMFAC_MAX_NODES];

      UNROLL
      for (int r = 0; r < rows; r++) {
        row[r] = (Lanes){0};
        UNROLL
        for (int j = 0; j < n; j++) row[r] += *InTrace(n, from, f, r, j) * ((const LooseLanes *)(along + (ptrdiff_t)j * SUMFAC_MAX_LANES))[b];
      }
      for (int r = 0; r < rows; r++) {
        Lanes sum = dim == 3 ? across[r] * row[0] : row[0];

        UNROLL
        for (int j = 1; j < rows; j++) sum += across[j * SUMFAC_MAX_LANES + r] * row[j];
        ((Lanes *)InTrace(n, to, f, r, 0))[b] = sum;
      }
    }
}

/* The coarse side has no penalty of its own, and sees its own trace plus what is added here. */
INLINE void MortarOf(const int n, const int dim, const SumFacMortar *mortar, const Real fine[], const Real coarse[], Real acrossFine[],
                     Real acrossCoarse[])
{
  const int      rows = dim == 3 ? n : 1, points = rows * n;
  const Real    *penalty = mortar->penalty, share = (Real)mortar->share;
  const uint8_t *order = mortar->order;
  Padded         in, out;

  for (int r = 0; r < rows; r++) {
    UNROLL
    for (int j = 0; j < n; j++) {
      *InTrace(n, in, 0, r, j) = coarse[order[r * n + j]];
      *InTrace(n, in, 1, r, j) = share * coarse[points + order[r * n + j]];
    }
  }
  MapTrace(n, dim, mortar->toFine, in, out);
  for (int f = 0; f < 2; f++)
    for (int r = 0; r < rows; r++) {
      UNROLL
      for (int j = 0; j < n; j++) {
        acrossFine[f * points + r * n + j] = *InTrace(n, out, f, r, j);
        *InTrace(n, in, f, r, j)           = fine[f * points + r * n + j] - *InTrace(n, out, f, r, j);
      }
    }
  MapTrace(n, dim, (const void *[]){mortar->toPoints, mortar->toPoints}, in, out);
  for (int r = 0; r < rows; r++) {
    UNROLL
    for (int j = 0; j < n; j++) {
      *InTrace(n, in, 0, r, j) = share * *InTrace(n, out, 0, r, j);
      *InTrace(n, in, 1, r, j) = *InTrace(n, out, 1, r, j) - penalty[r * n + j] * *InTrace(n, out, 0, r, j);
    }
  }
  MapTrace(n, dim, mortar->toCoarse, in, out);
  for (int f = 0; f < 2; f++)
    for (int r = 0; r < rows; r++) {
      UNROLL
      for (int j = 0; j < n; j++) acrossCoarse[f * points + order[r * n + j]] += *InTrace(n, out, f, r, j);
    }
}

static void Mortar(int dim, int n, const SumFacMortar *mortar, const void *fine, const void *coarse, void *acrossFine, void *acrossCoarse)
{
  if (dim == 2) WITH_CONSTANT_NODES(n, MortarOf, 2, mortar, fine, coarse, acrossFine, acrossCoarse);
  else WITH_CONSTANT_NODES(n, MortarOf, 3, mortar, fine, coarse, acrossFine, acrossCoarse);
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
