/*
  The trace inequality of a cell, from which the interior penalty follows; docs/methods.md derives it.

  With v the gradient of u in reference coordinates, the cell's energy is the sum of w v . G v over its Gauss points, and the flux at a
  point of a face is g . v. Behind that point lies a line of Gauss points, and v at its end is extrapolated from them. So the flux is
  bounded by the energy of that one line, and the best constant has a closed form.
*/
#include "dm/hexforest/penalty.h"

/* The penalty stays this far above the bound, at which the operator may be all but singular. */
#define MARGIN 1.1

/* The part of their energy that the points of a line give at most to the weakest among them. A point lies on up to three lines. */
#define MOST_LENT 0.1

/* Functionals on the values at the Gauss points of a line, each over the root of the point's weight. */
typedef struct {
  double atEnd[2][SUMFAC_MAX_NODES];
  double leading[SUMFAC_MAX_NODES]; /* the coefficient of the highest power, up to a factor */
} Functionals;

/* The lower triangular W with W^T W = G^-1, which turns products in G^-1 into plain ones. */
typedef struct {
  double entry[3][3];
} Whitening;

static void TabulateFunctionals(const SumFacRule *gauss, Functionals *functionals)
{
  for (int i = 0; i < gauss->n; i++) {
    double leading = 1 / sqrt(gauss->weight[i]), atLow = 1, atHigh = 1;

    for (int j = 0; j < gauss->n; j++) {
      if (j == i) continue;
      leading /= gauss->x[i] - gauss->x[j];
      atLow *= -gauss->x[j];
      atHigh *= 1 - gauss->x[j];
    }
    functionals->atEnd[0][i] = leading * atLow;
    functionals->atEnd[1][i] = leading * atHigh;
    functionals->leading[i]  = leading;
  }
}

/* By Cholesky's method, which works in any units. A pivot that rounding has wiped out counts as that rounding. */
static inline Whitening InvertCholesky(int dim, const double energy[], ptrdiff_t points)
{
  Whitening inverse     = {{{0}}};
  double    lower[3][3] = {{0}};

  for (int i = 0; i < dim; i++) {
    const double diagonal = energy[SumFacTensorIndex(dim, i, i) * points];
    double       pivot    = diagonal;

    for (int j = 0; j < i; j++) {
      lower[i][j] = energy[SumFacTensorIndex(dim, i, j) * points];
      for (int m = 0; m < j; m++) lower[i][j] -= lower[i][m] * lower[j][m];
      lower[i][j] *= inverse.entry[j][j];
      pivot -= lower[i][j] * lower[i][j];
    }
    inverse.entry[i][i] = 1 / sqrt(PetscMax(pivot, PETSC_MACHINE_EPSILON * diagonal));
    for (int j = 0; j < i; j++)
      for (int m = j; m < i; m++) inverse.entry[i][j] -= inverse.entry[i][i] * lower[i][m] * inverse.entry[m][j];
  }
  return inverse;
}

static inline void Whiten(const Whitening *whitening, double scale, const double in[3], double out[3])
{
  const double(*w)[3] = whitening->entry;

  out[0] = scale * (w[0][0] * in[0]);
  out[1] = scale * (w[1][0] * in[0] + w[1][1] * in[1]);
  out[2] = scale * (w[2][0] * in[0] + w[2][1] * in[1] + w[2][2] * in[2]);
}

static inline double Dot3(const double a[3], const double b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/*
  The derivative along a line has one degree less than u, so its value at one Gauss point follows from those at the others. Where kappa all
  but vanishes at a single point, the others therefore lend it some of their energy: `kept` is what remains of each point's own, and
  `gained` goes to the diagonal of G. The sum over the cell does not grow for any u. Returns whether there is such a point.
*/
static bool LendToWeakestPoint(int n, const Functionals *functionals, const Whitening line[], ptrdiff_t stride, int direction, double kept[],
                               double gained[])
{
  double weakness[SUMFAC_MAX_NODES] = {0}, others = 0, lent;
  int    weakest = 0;

  for (int i = 0; i < n; i++) {
    const double(*w)[3] = line[i * stride].entry;

    weakness[i] = PetscSqr(functionals->leading[i]) * (PetscSqr(w[0][direction]) + PetscSqr(w[1][direction]) + PetscSqr(w[2][direction]));
    if (weakness[i] > weakness[weakest]) weakest = i;
  }
  for (int i = 0; i < n; i++) others += i == weakest ? 0 : weakness[i];
  lent = MOST_LENT - others / weakness[weakest];
  if (!(lent > 0)) return false;
  for (int i = 0; i < n; i++) kept[i * stride] -= i == weakest ? 0 : lent;
  gained[weakest * stride] = lent * PetscSqr(functionals->leading[weakest]) / others;
  return true;
}

/* At each Gauss point, for an energy that is nowhere needlessly weak, and in sum no more than the cell's. */
static void WhitenCell(int dim, int n, const Functionals *functionals, const double energy[], Whitening whitening[])
{
  const ptrdiff_t points = SumFacPower(n, dim);
  double          kept[SUMFAC_MAX_CELL], gained[3][SUMFAC_MAX_CELL];
  bool            changed = false;

  for (ptrdiff_t q = 0; q < points; q++) {
    whitening[q] = InvertCholesky(dim, energy + q, points);
    kept[q]      = 1;
    for (int d = 0; d < 3; d++) gained[d][q] = 0;
  }
  for (int d = 0; d < dim; d++)
    for (int p = 0; p < points / n; p++) {
      const int first = SumFacFaceNode(n, 2 * d, p, 0);

      if (LendToWeakestPoint(n, functionals, whitening + first, SumFacPower(n, d), d, kept + first, gained[d] + first)) changed = true;
    }
  if (!changed) return;
  for (ptrdiff_t q = 0; q < points; q++) {
    double tensor[6];

    for (int slot = 0; slot < SumFacTensorSize(dim); slot++) tensor[slot] = kept[q] * energy[slot * points + q];
    for (int d = 0; d < dim; d++) tensor[SumFacTensorIndex(dim, d, d)] += gained[d][q];
    whitening[q] = InvertCholesky(dim, tensor, 1);
  }
}

/*
  Finds constants with F_0^2 / bound[0] + F_1^2 / bound[1] <= energy, for the fluxes at both ends of a line in the given direction.
  The derivative along the line has one degree less than u, so any multiple of its leading coefficient may be taken off a flux.
*/
static void BoundLine(int n, const Functionals *functionals, const Whitening line[], ptrdiff_t stride, int direction, double conormal[2][3],
                      double bound[2])
{
  double flux[2][SUMFAC_MAX_NODES][3], leading[SUMFAC_MAX_NODES][3];
  double leadingSquare = 0, excess[2] = {0}, square[2] = {0}, product = 0, cosine = 0;

  for (int i = 0; i < n; i++) {
    const Whitening *whitening = &line[i * stride];

    for (int a = 0; a < 3; a++) leading[i][a] = functionals->leading[i] * whitening->entry[a][direction];
    leadingSquare += Dot3(leading[i], leading[i]);
    for (int end = 0; end < 2; end++) {
      Whiten(whitening, functionals->atEnd[end][i], conormal[end], flux[end][i]);
      excess[end] += Dot3(flux[end][i], leading[i]);
    }
  }
  for (int end = 0; end < 2; end++) excess[end] /= leadingSquare;
  for (int i = 0; i < n; i++)
    for (int a = 0; a < 3; a++) {
      const double low = flux[0][i][a] - excess[0] * leading[i][a], high = flux[1][i][a] - excess[1] * leading[i][a];

      square[0] += low * low;
      square[1] += high * high;
      product += low * high;
    }
  if (square[0] > 0 && square[1] > 0) cosine = fabs(product) / (sqrt(square[0]) * sqrt(square[1]));
  for (int end = 0; end < 2; end++) bound[end] = (1 + cosine) * square[end];
}

/* The part of the cell's energy that the two sides in one direction each need, if their penalty is dS n . kappa n. */
static void MeasureSides(int dim, int n, const Functionals *functionals, const Whitening whitening[], int direction, const double sides[],
                         double need[2])
{
  const int       face   = 2 * direction;
  const ptrdiff_t points = SumFacPower(n, dim - 1), size = dim + 2;

  need[0] = need[1] = 0;
  for (int p = 0; p < points; p++) {
    const double *const side[2]        = {sides + (face * points + p) * size, sides + ((face + 1) * points + p) * size};
    double              conormal[2][3] = {{0}}, bound[2];

    for (int end = 0; end < 2; end++) {
      for (int i = 0; i < dim - 1; i++) conormal[end][SumFacFaceAxis(face, i)] = side[end][i];
      conormal[end][direction] = side[end][dim - 1];
    }
    BoundLine(n, functionals, whitening + SumFacFaceNode(n, face, p, 0), SumFacPower(n, direction), direction, conormal, bound);
    for (int end = 0; end < 2; end++) need[end] = PetscMax(need[end], bound[end] / (side[end][dim] * side[end][dim + 1]));
  }
}

/* Directions that need little of the energy get just that, and the others divide the rest equally. Returns the share of each of those. */
static double LargestShare(int dim, double need[][2])
{
  double share = 1.0 / dim;

  for (int round = 1; round < dim; round++) {
    double rest    = 1;
    int    wanting = 0;

    for (int d = 0; d < dim; d++) {
      if (PetscMax(need[d][0], need[d][1]) < share) rest -= PetscMax(need[d][0], need[d][1]);
      else wanting++;
    }
    if (wanting) share = rest / wanting;
  }
  return share;
}

void HexRaiseToTraceBound(int dim, const SumFacRule *gauss, const double energy[], double slenderness, double sides[])
{
  const int       n      = gauss->n;
  const ptrdiff_t points = SumFacPower(n, dim - 1), size = dim + 2;
  Whitening       whitening[SUMFAC_MAX_CELL];
  Functionals     functionals;
  double          need[3][2], share;

  TabulateFunctionals(gauss, &functionals);
  WhitenCell(dim, n, &functionals, energy, whitening);
  for (int d = 0; d < dim; d++) {
    MeasureSides(dim, n, &functionals, whitening, d, sides, need[d]);
    for (int end = 0; end < 2; end++) need[d][end] *= MARGIN / (2 * n * n * slenderness);
  }
  share = LargestShare(dim, need);
  /* One factor for a whole side keeps its penalty in proportion to its conormal, which lets a product store less. */
  for (int face = 0; face < 2 * dim; face++) {
    const double factor = fmax(1, need[face / 2][face % 2] / share);

    for (ptrdiff_t p = 0; p < points; p++) sides[(face * points + p) * size + dim + 1] *= factor;
  }
}
