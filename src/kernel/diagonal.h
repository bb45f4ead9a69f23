/*
  The diagonal of a form, by sum factorization. A coefficient on the reference cell adds to it through 1D tables of the squares of the
  basis functions: slope times slope in a direction where both its jet indices are derivatives, and so on.
*/
#pragma once

#include "kernel/patchcell.h"
#include "kernel/terms.h"

/* The coefficients of one component with itself on the reference cell, for each pair a >= b of jet indices. Both orders of a pair are summed. */
typedef struct {
  int       dim;
  bool      uniform; /* one value stands for all points, and has no weight */
  ptrdiff_t points;  /* 1 if uniform */
  bool      used[4][4];
  Lanes    *value; /* [pair][point] */
} JetPairs;

static Lanes *ValuesOfPair(const JetPairs *pairs, int a, int b)
{
  return pairs->value + (a * (a + 1) / 2 + b) * pairs->points;
}

static void GetPairsOfTensor(const SumFacCellClass *cellClass, const Lanes coefficients[], int cell, JetPairs *pairs)
{
  const int       dim      = pairs->dim;
  const ptrdiff_t step     = cellClass->varying;
  const Lanes    *constant = coefficients + (ptrdiff_t)cell * cellClass->constantsPerCell;
  const Lanes    *varying  = coefficients + cellClass->constants + cell * pairs->points * step;

  for (int i = 0; i < dim; i++)
    for (int j = cellClass->kind == SUMFAC_CELLS_CARTESIAN ? i : 0; j <= i; j++) {
      const int  entry  = SumFacTensorIndex(dim, i, j);
      const Real orders = i == j ? 1 : 2;
      Lanes     *value  = ValuesOfPair(pairs, i + 1, j + 1);

      pairs->used[i + 1][j + 1] = true;
      for (ptrdiff_t q = 0; q < pairs->points; q++) {
        if (cellClass->kind == SUMFAC_CELLS_CURVED) value[q] = orders * varying[q * step + entry];
        else if (cellClass->kind == SUMFAC_CELLS_SCALED) value[q] = orders * constant[entry] * varying[q * step];
        else value[q] = orders * constant[entry];
      }
    }
  pairs->used[0][0] = cellClass->mass;
  if (!cellClass->mass) return;
  for (ptrdiff_t q = 0; q < pairs->points; q++)
    ValuesOfPair(pairs, 0, 0)[q] = pairs->uniform ? constant[SumFacTensorSize(dim)] : varying[(q + 1) * step - 1];
}

/* Sums the terms of one component with itself, in whichever space they are. */
static void SumTermsIntoPairs(const CellTerms *terms, int component, JetPairs *pairs)
{
  const int       jetSize = pairs->dim + 1;
  const ptrdiff_t points  = pairs->points;

  memset(pairs->used, 0, sizeof(pairs->used));
  memset(pairs->value, 0, sizeof(Lanes) * SumFacTensorSize(jetSize) * points);
  for (int t = 0; t < terms->cellClass->terms; t++) {
    const SumFacTerm  term        = terms->cellClass->term[t];
    const PointValues coefficient = GetNumber(terms, term.number);
    const int         test = term.test - component * jetSize, trial = term.trial - component * jetSize;
    const int         a = test > trial ? test : trial, b = test + trial - a;
    Lanes            *sum;

    if (b < 0 || a >= jetSize) continue;
    pairs->used[a][b] = true;
    sum               = ValuesOfPair(pairs, a, b);
    for (ptrdiff_t q = 0; q < points; q++) sum[q] += b > 0 ? ScaleStiffness(terms, q, ValueAt(coefficient, q)) : ValueAt(coefficient, q);
  }
}

/* From physical space to the reference cell, at one point. The pairs are the lower triangle of a quadratic form. */
INLINE void PullBackPairsAtPoint(const int dim, const Metric *metric, ptrdiff_t q, JetPairs *pairs)
{
  Lanes withValue[3], half[3][3] = {{{0}}}; /* the lower triangle times the transposed inverse */

  UNROLL
  for (int i = 0; i < dim; i++) {
    withValue[i] = metric->det * ValuesOfPair(pairs, i + 1, 0)[q];
    UNROLL
    for (int j = 0; j <= i; j++) {
      const Lanes entry = metric->det * ValuesOfPair(pairs, i + 1, j + 1)[q];

      UNROLL
      for (int s = 0; s < dim; s++) half[i][s] += entry * metric->inverse[s][j];
    }
  }
  ValuesOfPair(pairs, 0, 0)[q] *= metric->det;
  UNROLL
  for (int r = 0; r < dim; r++) {
    Lanes sum = {0};

    UNROLL
    for (int i = 0; i < dim; i++) sum += metric->inverse[r][i] * withValue[i];
    ValuesOfPair(pairs, r + 1, 0)[q] = sum;
    UNROLL
    for (int s = 0; s <= r; s++) {
      sum = (Lanes){0};
      UNROLL
      for (int i = 0; i < dim; i++) {
        sum += metric->inverse[r][i] * half[i][s];
        if (s != r) sum += metric->inverse[s][i] * half[i][r];
      }
      ValuesOfPair(pairs, r + 1, s + 1)[q] = sum;
    }
  }
}

INLINE void PullBackPairs(const int dim, const CellTerms *terms, JetPairs *pairs)
{
  bool withValue = false, withDerivative = false;

  for (ptrdiff_t q = 0; q < pairs->points; q++) {
    Metric metric;

    LoadMetric(dim, terms, q, &metric);
    PullBackPairsAtPoint(dim, &metric, q, pairs);
  }
  /* The metric mixes the directions. */
  for (int a = 1; a <= dim; a++) {
    withValue |= pairs->used[a][0];
    for (int b = 1; b <= a; b++) withDerivative |= pairs->used[a][b];
  }
  for (int a = 1; a <= dim; a++) {
    pairs->used[a][0] = withValue;
    for (int b = 1; b <= a; b++) pairs->used[a][b] = withDerivative;
  }
}

static void GetPairsOfTerms(const CellTerms *terms, int component, JetPairs *pairs)
{
  const Real *weight = terms->cellClass->weights;

  SumTermsIntoPairs(terms, component, pairs);
  if (SumFacCellsHaveMetric(terms->cellClass->kind)) {
    if (pairs->dim == 2) PullBackPairs(2, terms, pairs);
    else PullBackPairs(3, terms, pairs);
  }
  if (pairs->uniform) return;
  for (int a = 0; a <= pairs->dim; a++)
    for (int b = 0; b <= a; b++) {
      Lanes *value = ValuesOfPair(pairs, a, b);

      if (!pairs->used[a][b]) continue;
      for (ptrdiff_t q = 0; q < terms->points; q++) value[q] *= weight[q];
    }
}

/* `work` holds two of LargestGrid(). */
static void IntegratePairs(const SumFacElement *element, const JetPairs *pairs, Lanes diagonal[], Lanes work[])
{
  const int dim = element->dim, nodes = SumFacPower(element->nodes, dim), rows = pairs->uniform ? 1 : element->points;

  memset(diagonal, 0, sizeof(Lanes) * nodes);
  for (int a = 0; a <= dim; a++)
    for (int b = 0; b <= a; b++) {
      const void  *table[3];
      const Lanes *part;

      if (!pairs->used[a][b]) continue;
      for (int d = 0; d < 3; d++) {
        const int derivatives = (a == d + 1) + (b == d + 1);

        table[d] = pairs->uniform ? element->storage.squareIntegral[derivatives] : element->storage.square[derivatives];
      }
      memcpy(work, ValuesOfPair(pairs, a, b), sizeof(Lanes) * pairs->points);
      part = ContractTensor(dim, rows, element->nodes, 1, 1, table, true, work, work + LargestGrid(element));
      for (int i = 0; i < nodes; i++) diagonal[i] += part[i];
    }
}

static void ComputeDiagonal(const SumFacPatchNodes *nodes, const SumFacCellClass *cellClass, const void *coefficients, void *patch, void *work)
{
  const SumFacElement *element = nodes->element;
  const ptrdiff_t      count = SumFacPatchNodeCount(nodes), grid = LargestGrid(element);
  const bool           uniform   = SumFacCellsAreUniform(cellClass);
  Lanes               *sweepWork = work, *diagonal = sweepWork + 2 * grid;
  JetPairs             pairs = {.dim = element->dim, .uniform = uniform, .points = 1, .value = diagonal + grid};

  if (!uniform) pairs.points = SumFacPower(element->points, element->dim);
  memset(patch, 0, sizeof(Lanes) * cellClass->testComponents * count);
  for (int c = 0; c < cellClass->testComponents; c++)
    for (int cell = 0; cell < SumFacPower(nodes->cells, element->dim); cell++) {
      if (cell == 0 || !uniform || cellClass->constantsPerCell) {
        const CellTerms terms = GetCellTerms(element, cellClass, coefficients, cell);

        if (SumFacCellsHaveTensor(cellClass->kind)) GetPairsOfTensor(cellClass, coefficients, cell, &pairs);
        else GetPairsOfTerms(&terms, c, &pairs);
        IntegratePairs(element, &pairs, diagonal, sweepWork);
      }
      AddCellToPatch(nodes, cell, diagonal, (Lanes *)patch + c * count);
    }
}
