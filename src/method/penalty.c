/*
  The trace inequality of a cell, from which the interior penalty follows; docs/methods.md derives it.

  With v the gradient of u in reference coordinates, the cell's energy is the sum of w v . G v over its Gauss points, and the flux at a
  point of a face is g . v. Behind that point lies a line of Gauss points, and v at its end is extrapolated from them. So the flux is
  bounded by the energy of that one line, and the best constant has a closed form.
*/
#include "method/penalty.h"

/* The penalty stays this far above the bound, at which the operator may be all but singular. */
#define MARGIN 1.1

/* The part of their energy that the points of a line give at most to the weakest among them. A point lies on up to three lines. */
#define MOST_LENT 0.1

/* A number for each end of a line. */
typedef double Ends __attribute__((vector_size(2 * sizeof(double))));

/* Functionals on the values at the Gauss points of a line, each over the root of the point's weight. */
typedef struct {
  Ends   atEnds[SUMFAC_MAX_NODES];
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
    functionals->atEnds[i]  = leading * (Ends){atLow, atHigh};
    functionals->leading[i] = leading;
  }
}

/* A pivot that rounding has wiped out counts as that rounding. */
static inline double InverseRoot(double pivot, double diagonal)
{
  return 1 / sqrt(PetscMax(pivot, PETSC_MACHINE_EPSILON * diagonal));
}

/* By Cholesky's method, which works in any units. In 2D the last row is zero. */
static inline void InvertCholesky(int dim, const double energy[], ptrdiff_t points, Whitening *whitening)
{
  const double g00 = energy[0], g11 = energy[points], g10 = energy[SumFacTensorIndex(dim, 1, 0) * points];
  const double w00 = 1 / sqrt(g00), l10 = g10 * w00;
  const double w11 = InverseRoot(g11 - l10 * l10, g11), w10 = -w11 * l10 * w00;
  double       w20 = 0, w21 = 0, w22 = 0;

  if (dim == 3) {
    const double g22 = energy[2 * points], l20 = energy[SumFacTensorIndex(dim, 2, 0) * points] * w00;
    const double l21 = (energy[SumFacTensorIndex(dim, 2, 1) * points] - l20 * l10) * w11;

    w22 = InverseRoot(g22 - l20 * l20 - l21 * l21, g22);
    w21 = -w22 * l21 * w11;
    w20 = -w22 * (l20 * w00 + l21 * w10);
  }
  *whitening = (Whitening){{{w00, 0, 0}, {w10, w11, 0}, {w20, w21, w22}}};
}

/*
  The derivative along a line has one degree less than u, so its value at one Gauss point follows from those at the others. Where kappa all
  but vanishes at a single point, the others therefore lend it some of their energy: `kept` is what remains of each point's own, and
  `gained` goes to the diagonal of G. The sum over the cell does not grow for any u. Returns whether there is such a point.
*/
static bool LendToWeakestPoint(int n, const Functionals *functionals, const Whitening line[], ptrdiff_t stride, int direction, double kept[],
                               double gained[])
{
  double most = 0, others = 0, lent;
  int    weakest = 0;

  for (int i = 0; i < n; i++) {
    const double(*w)[3]   = line[i * stride].entry;
    const double weakness = PetscSqr(functionals->leading[i]) * (PetscSqr(w[0][direction]) + PetscSqr(w[1][direction]) + PetscSqr(w[2][direction]));

    weakest = weakness > most ? i : weakest;
    others += PetscMin(weakness, most);
    most = PetscMax(weakness, most);
  }
  if (!(others < MOST_LENT * most)) return false;
  lent = MOST_LENT - others / most;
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
    InvertCholesky(dim, energy + q, points, &whitening[q]);
    kept[q] = 1;
    for (int d = 0; d < 3; d++) gained[d][q] = 0;
  }
  for (int d = 0; d < dim; d++)
    for (int p = 0; p < points / n; p++) {
      const int first = SumFacFaceNode(n, 2 * d, p, 0);

      if (LendToWeakestPoint(n, functionals, whitening + first, SumFacPower(n, d), d, kept + first, gained[d] + first)) changed = true;
    }
  if (!changed) return;
  for (ptrdiff_t q = 0; q < points; q++) {
    double tensor[6] = {0};

    if (kept[q] == 1 && gained[0][q] + gained[1][q] + gained[2][q] == 0) continue;
    for (int slot = 0; slot < SumFacTensorSize(dim); slot++) tensor[slot] = kept[q] * energy[slot * points + q];
    for (int d = 0; d < dim; d++) tensor[SumFacTensorIndex(dim, d, d)] += gained[d][q];
    InvertCholesky(dim, tensor, 1, &whitening[q]);
  }
}

/*
  Finds constants with F_0^2 / bound[0] + F_1^2 / bound[1] <= energy, for the fluxes at both ends of a line in the given direction.
  The derivative along the line has one degree less than u, so any multiple of its leading coefficient may be taken off a flux.
*/
static inline Ends BoundLine(int n, const Functionals *functionals, const Whitening line[], ptrdiff_t stride, int direction, const Ends conormal[3])
{
  Ends   square = {0}, withLeading = {0}, multiple, ratio;
  double product = 0, leadingSquare = 0;

  for (int i = 0; i < n; i++) {
    const double(*w)[3] = line[i * stride].entry;
    const Ends   atEnds = functionals->atEnds[i];
    const Ends   f0     = atEnds * (w[0][0] * conormal[0]);
    const Ends   f1     = atEnds * (w[1][0] * conormal[0] + w[1][1] * conormal[1]);
    const Ends   f2     = atEnds * (w[2][0] * conormal[0] + w[2][1] * conormal[1] + w[2][2] * conormal[2]);
    const double z = functionals->leading[i], e0 = w[0][direction], e1 = w[1][direction], e2 = w[2][direction];

    square += f0 * f0 + f1 * f1 + f2 * f2;
    product += f0[0] * f0[1] + f1[0] * f1[1] + f2[0] * f2[1];
    withLeading += z * (e0 * f0 + e1 * f1 + e2 * f2);
    leadingSquare += z * z * (e0 * e0 + e1 * e1 + e2 * e2);
  }
  /* No single point dominates these sums once the weakest has been lent to, so the differences keep their digits. */
  multiple = withLeading / leadingSquare;
  square -= multiple * withLeading;
  product -= multiple[0] * withLeading[1];
  if (!(square[0] > 0 && square[1] > 0)) return square;
  ratio = product / square;
  return (1 + sqrt(ratio[0] * ratio[1])) * square;
}

/* The part of the cell's energy that the two sides in one direction each need, if their penalty is dS n . kappa n. */
static void MeasureSides(int dim, int n, const Functionals *functionals, const Whitening whitening[], int direction, const double sides[],
                         double need[2])
{
  const int       face   = 2 * direction;
  const ptrdiff_t points = SumFacPower(n, dim - 1), size = dim + 2;

  need[0] = need[1] = 0;
  for (int p = 0; p < points; p++) {
    const double *low = sides + (face * points + p) * size, *high = low + points * size;
    Ends          conormal[3] = {{0}}, bound;

    for (int i = 0; i < dim - 1; i++) conormal[SumFacFaceAxis(face, i)] = (Ends){low[i], high[i]};
    conormal[direction] = (Ends){low[dim - 1], high[dim - 1]};
    bound               = BoundLine(n, functionals, whitening + SumFacFaceNode(n, face, p, 0), SumFacPower(n, direction), direction, conormal);
    bound /= (Ends){low[dim] * low[dim + 1], high[dim] * high[dim + 1]};
    for (int end = 0; end < 2; end++) need[end] = PetscMax(need[end], bound[end]);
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
