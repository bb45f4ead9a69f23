/*
  The tables for the fast diagonalization of separable HDG cells.

  On such a cell the form is a sum over the directions of a 1D form times the mass matrices of the other directions. The eigenvectors of
  each 1D form therefore make the local problem diagonal. A line is symmetric about its middle, so each eigenvector is even or odd.
  See SumFacHDGTableSize() for the layout of a table.
*/
#include "basis/dense.h"
#include "mat/hdg/hdgimpl.h"

enum {
  MAX_MODES_OF_PARITY = (SUMFAC_MAX_NODES + 1) / 2,
  MAX_TABLE_SIZE      = SUMFAC_MAX_NODES * SUMFAC_MAX_NODES + 2 * SUMFAC_MAX_NODES + 2
};

typedef enum {
  EVEN,
  ODD
} Parity;

typedef struct {
  double kappa, tau;
  double reaction; /* is added to the eigenvalues */
} LineCoefficients;

/* The 1D form is kappa (G, G) + tau (j_low^2 + j_high^2), with the discrete gradient G and the jumps j = trace - u at the two ends. */
typedef struct {
  const SumFacRule *gauss;
  SumFacTable       atPoints, atEnds; /* the Lagrange basis of the Gauss points */
  LineCoefficients  coefficients;
} Line;

/* G at the points and the two jumps, each times the square root of its weight. The form of two functions is the dot product of these. */
typedef struct {
  double entry[SUMFAC_MAX_NODES + 2];
} WeightedGradient;

static WeightedGradient ComputeGradient(const Line *line, const double u[], double lowTrace, double highTrace)
{
  const int        n        = line->gauss->n;
  const double    *weight   = line->gauss->weight;
  const double    *atLow    = line->atEnds.value;
  const double    *atHigh   = line->atEnds.value + n;
  double           lowJump  = lowTrace;
  double           highJump = highTrace;
  WeightedGradient result   = {{0}};

  for (int j = 0; j < n; j++) {
    lowJump -= atLow[j] * u[j];
    highJump -= atHigh[j] * u[j];
  }
  for (int q = 0; q < n; q++) {
    double gradient = (atHigh[q] * highJump - atLow[q] * lowJump) / weight[q];

    for (int j = 0; j < n; j++) gradient += line->atPoints.slope[q * n + j] * u[j];
    result.entry[q] = gradient * sqrt(line->coefficients.kappa * weight[q]);
  }
  result.entry[n]     = sqrt(line->coefficients.tau) * lowJump;
  result.entry[n + 1] = sqrt(line->coefficients.tau) * highJump;
  return result;
}

static double EvaluateForm(const Line *line, const WeightedGradient *a, const WeightedGradient *b)
{
  double sum = 0;

  for (int i = 0; i < line->gauss->n + 2; i++) sum += a->entry[i] * b->entry[i];
  return sum;
}

/* The `count` eigenvectors of one parity, with zero traces. They are orthonormal in L2. `vector` is zero on entry. */
static void FindEigenvectors(const Line *line, Parity parity, int count, double vector[][SUMFAC_MAX_NODES])
{
  const int        n = line->gauss->n;
  WeightedGradient gradient[MAX_MODES_OF_PARITY];
  double           matrix[MAX_MODES_OF_PARITY * MAX_MODES_OF_PARITY];

  /* The basis to start from has a function for each point and its mirror image. */
  for (int i = 0; i < count; i++) {
    const int    mirror = n - 1 - i;
    const double mass   = (i == mirror ? 1 : 2) * line->gauss->weight[i];

    vector[i][i]      = 1 / sqrt(mass);
    vector[i][mirror] = parity == ODD ? -vector[i][i] : vector[i][i];
    gradient[i]       = ComputeGradient(line, vector[i], 0, 0);
    for (int j = 0; j <= i; j++) {
      matrix[i * count + j] = EvaluateForm(line, &gradient[i], &gradient[j]);
      matrix[j * count + i] = matrix[i * count + j];
    }
  }
  SumFacDiagonalize(count, matrix, SUMFAC_MAX_NODES, (double *)vector);
}

/* Fills the part of a table that belongs to the modes of one parity. */
static void TabulateParity(const Line *line, Parity parity, double table[])
{
  const int              n                      = line->gauss->n;
  const int              evenModes              = (n + 1) / 2;
  const int              firstMode              = parity == EVEN ? 0 : evenModes;
  const int              count                  = parity == EVEN ? evenModes : n - evenModes;
  const double           zero[SUMFAC_MAX_NODES] = {0};
  const WeightedGradient ofLowTrace             = ComputeGradient(line, zero, 1, 0);
  const WeightedGradient ofBothTraces           = ComputeGradient(line, zero, 1, parity == EVEN ? 1 : -1);
  double                *toModes                = table;
  double                *eigenvalue             = toModes + (ptrdiff_t)n * n;
  double                *modeToTrace            = eigenvalue + n;
  double                *traceToTrace           = modeToTrace + n;

  double vector[MAX_MODES_OF_PARITY][SUMFAC_MAX_NODES] = {{0}};

  FindEigenvectors(line, parity, count, vector);
  for (int i = 0; i < count; i++) {
    const int              mode   = firstMode + i;
    const WeightedGradient ofMode = ComputeGradient(line, vector[i], 0, 0);

    for (int j = 0; j < count; j++) {
      const int folded = parity == EVEN ? j : n - 1 - j; /* see kernel/evenodd.h */

      toModes[mode * n + folded] = line->gauss->weight[j] * vector[i][j];
    }
    eigenvalue[mode]  = EvaluateForm(line, &ofMode, &ofMode) + line->coefficients.reaction;
    modeToTrace[mode] = EvaluateForm(line, &ofMode, &ofLowTrace);
  }
  traceToTrace[parity] = EvaluateForm(line, &ofBothTraces, &ofLowTrace) / 2;
}

static void TabulateLine(const SumFacRule *gauss, LineCoefficients coefficients, double table[])
{
  const SumFacRule ends = {.n = 2, .x = {0, 1}};
  Line             line = {.gauss = gauss, .coefficients = coefficients};

  SumFacTabulate(gauss, gauss, &line.atPoints);
  SumFacTabulate(gauss, &ends, &line.atEnds);
  memset(table, 0, sizeof(double) * SumFacHDGTableSize(gauss->n));
  TabulateParity(&line, EVEN, table);
  TabulateParity(&line, ODD, table);
}

double SumFacHDGReferenceKappa(const SumFacHDGElement *element, const double numbers[], ptrdiff_t stride, int a, int b)
{
  const int     dim       = element->dim;
  const double *cofactorA = numbers + stride * a * dim;
  const double *cofactorB = numbers + stride * b * dim;
  const double *kappa     = numbers + stride * dim * dim;
  double        sum       = 0;

  for (int i = 0; i < dim; i++) {
    if (element->kappaIsTensor) {
      for (int j = 0; j < dim; j++) sum += cofactorA[stride * i] * cofactorB[stride * j] * kappa[stride * SumFacTensorIndex(dim, i, j)];
    } else sum += cofactorA[stride * i] * cofactorB[stride * i] * kappa[0];
  }
  return sum;
}

/* From the numbers of a uniform cell, which lie `stride` apart. The reaction counts once, so the first direction takes all of it. */
static LineCoefficients GetLineCoefficients(const SumFacHDGElement *element, const double numbers[], ptrdiff_t stride, int d)
{
  const int dim        = element->dim;
  const int facesStart = SumFacHDGFacesStart(element, true);
  const int reaction   = facesStart - 1;
  const int tau        = facesStart + 2 * d * (dim + 1) + dim; /* on the low face */

  return (LineCoefficients){.kappa    = SumFacHDGReferenceKappa(element, numbers, stride, d, d),
                            .tau      = numbers[stride * tau],
                            .reaction = d == 0 ? numbers[stride * reaction] : 0};
}

void SumFacHDGTabulate(const SumFacHDG *hdg, const double numbers[], double tables[])
{
  const ptrdiff_t  lanes     = hdg->kernels->lanes;
  const ptrdiff_t  size      = SumFacHDGTableSize(hdg->element.nodes);
  LineCoefficients tabulated = {.kappa = NAN}; /* those of `table`, which mostly serves the next line too */
  double           table[MAX_TABLE_SIZE];

  for (int d = 0; d < hdg->element.dim; d++)
    for (int lane = 0; lane < lanes; lane++) {
      const LineCoefficients line = GetLineCoefficients(&hdg->element, numbers + lane, lanes, d);

      if (line.kappa != tabulated.kappa || line.tau != tabulated.tau || line.reaction != tabulated.reaction) {
        TabulateLine(&hdg->traces->gauss, line, table);
        tabulated = line;
      }
      hdg->kernels->fromDouble(size, 1, table, lanes, tables + d * size * lanes + lane);
    }
}
