/*
  Bounds the flux through the faces of a cell by the cell's energy; docs/methods.md derives the bound.

  With v the gradient of u in reference coordinates, the cell's energy is the sum of w v . G v over its Gauss points, and the flux at a
  point of a face is g . v. Behind that point lies a line of Gauss points, and v at its end is extrapolated from them. So the flux is
  bounded by the energy of that one line, and the best constant has a closed form.
*/
#include "method/tracebound.h"
#include "method/sides.h"
#include "tuning.h"

/* A number for each end of a line: the low one, then the high one. */
typedef double Ends __attribute__((vector_size(2 * sizeof(double))));

/* Linear functionals on the values at the Gauss points of a line, each entry over the root of its point's weight. */
typedef struct {
  int    n;
  Ends   atEnds[SUMFAC_MAX_NODES];  /* the value at the ends */
  double leading[SUMFAC_MAX_NODES]; /* the coefficient of the highest power */
} Functionals;

/* The inverse W of the Cholesky factor of G. It is lower triangular with W^T W = G^-1, so it turns products in G^-1 into plain ones. */
typedef struct {
  double entry[3][3];
} InverseFactor;

/* One line of Gauss points through a cell. */
typedef struct {
  int       direction;
  ptrdiff_t first, stride; /* its points are first + i * stride */
} Line;

static void TabulateFunctionals(const SumFacRule *gauss, Functionals *functionals)
{
  functionals->n = gauss->n;
  for (int i = 0; i < gauss->n; i++) {
    double leading = 1 / sqrt(gauss->weight[i]);
    Ends   product = {1, 1};

    for (int j = 0; j < gauss->n; j++) {
      if (j == i) continue;
      leading /= gauss->x[i] - gauss->x[j];
      product *= (Ends){0, 1} - gauss->x[j];
    }
    functionals->atEnds[i]  = leading * product;
    functionals->leading[i] = leading;
  }
}

/* The line behind a point of the two faces in one direction. */
static inline Line GetLine(int n, int direction, int facePoint)
{
  return (Line){.direction = direction, .first = SumFacFaceNode(n, 2 * direction, facePoint, 0), .stride = SumFacPower(n, direction)};
}

/* A pivot that rounding has wiped out counts as that rounding. */
static inline double InvertRootOfPivot(double pivot, double diagonal)
{
  return 1 / sqrt(PetscMax(pivot, PETSC_MACHINE_EPSILON * diagonal));
}

/* With G = L L^T, finds W = L^-1; this works in any units. The entries of G lie `stride` apart. In 2D the last row of W is zero. */
static inline void InvertCholeskyFactor(int dim, const double tensor[], ptrdiff_t stride, InverseFactor *inverse)
{
  const double g00 = tensor[SumFacTensorIndex(dim, 0, 0) * stride];
  const double g10 = tensor[SumFacTensorIndex(dim, 1, 0) * stride];
  const double g11 = tensor[SumFacTensorIndex(dim, 1, 1) * stride];
  const double w00 = 1 / sqrt(g00);
  const double l10 = g10 * w00;
  const double w11 = InvertRootOfPivot(g11 - l10 * l10, g11);
  const double w10 = -w11 * l10 * w00;
  double       w20 = 0, w21 = 0, w22 = 0;

  if (dim == 3) {
    const double g20 = tensor[SumFacTensorIndex(dim, 2, 0) * stride];
    const double g21 = tensor[SumFacTensorIndex(dim, 2, 1) * stride];
    const double g22 = tensor[SumFacTensorIndex(dim, 2, 2) * stride];
    const double l20 = g20 * w00;
    const double l21 = (g21 - l20 * l10) * w11;

    w22 = InvertRootOfPivot(g22 - l20 * l20 - l21 * l21, g22);
    w21 = -w22 * l21 * w11;
    w20 = -w22 * (l20 * w00 + l21 * w10);
  }
  *inverse = (InverseFactor){.entry = {{w00, 0, 0}, {w10, w11, 0}, {w20, w21, w22}}};
}

/*
  The derivative along a line has one degree less than u, so its value at one Gauss point follows from those at the others. Where kappa all
  but vanishes at a single point, the others therefore lend it some of their energy: `kept` is what remains of each point's own, and
  `gained` goes to the diagonal of G. The sum over the cell does not grow for any u. Returns whether there is such a point.
*/
static bool LendToWeakestPoint(const Functionals *functionals, const InverseFactor inverse[], Line line, double kept[], double gained[])
{
  const int d       = line.direction;
  double    most    = 0; /* the weakness of the weakest point */
  double    others  = 0; /* the sum over the rest */
  int       weakest = 0;
  double    lent;

  for (int i = 0; i < functionals->n; i++) {
    const double(*w)[3]   = inverse[line.first + i * line.stride].entry;
    const double weakness = PetscSqr(functionals->leading[i]) * (PetscSqr(w[0][d]) + PetscSqr(w[1][d]) + PetscSqr(w[2][d]));

    if (weakness > most) weakest = i;
    others += PetscMin(weakness, most);
    most = PetscMax(weakness, most);
  }
  if (!isless(others, SUMFAC_PENALTY_MOST_LENT * most)) return false;
  lent = SUMFAC_PENALTY_MOST_LENT - others / most;
  for (int i = 0; i < functionals->n; i++)
    if (i != weakest) kept[line.first + i * line.stride] -= lent;
  gained[line.first + weakest * line.stride] = lent * PetscSqr(functionals->leading[weakest]) / others;
  return true;
}

/* At each Gauss point, for an energy that is nowhere needlessly weak, and in sum no more than the cell's. */
static void FactorEnergy(int dim, const Functionals *functionals, const double energy[], InverseFactor inverse[])
{
  const int       n      = functionals->n;
  const ptrdiff_t points = SumFacPower(n, dim);
  double          kept[SUMFAC_MAX_CELL], gained[3][SUMFAC_MAX_CELL];
  bool            anyLent = false;

  for (ptrdiff_t q = 0; q < points; q++) {
    InvertCholeskyFactor(dim, energy + q, points, &inverse[q]);
    kept[q] = 1;
    for (int d = 0; d < 3; d++) gained[d][q] = 0;
  }
  for (int d = 0; d < dim; d++)
    for (int p = 0; p < points / n; p++)
      if (LendToWeakestPoint(functionals, inverse, GetLine(n, d, p), kept, gained[d])) anyLent = true;
  if (!anyLent) return;
  for (ptrdiff_t q = 0; q < points; q++) {
    double tensor[6] = {0};

    if (kept[q] == 1 && gained[0][q] + gained[1][q] + gained[2][q] == 0) continue;
    for (int i = 0; i < SumFacTensorSize(dim); i++) tensor[i] = kept[q] * energy[i * points + q];
    for (int d = 0; d < dim; d++) tensor[SumFacTensorIndex(dim, d, d)] += gained[d][q];
    InvertCholeskyFactor(dim, tensor, 1, &inverse[q]);
  }
}

/*
  Finds constants with F_0^2 / bound[0] + F_1^2 / bound[1] <= energy, for the fluxes F at both ends of a line.
  The derivative along the line has one degree less than u, so any multiple of its leading coefficient may be taken off a flux.
*/
static inline Ends BoundFluxesOfLine(const Functionals *functionals, const InverseFactor inverse[], Line line, const Ends conormal[3])
{
  /* Inner products in G^-1 between three functionals: the two fluxes, and the leading coefficient. */
  Ends   fluxSquared     = {0};
  Ends   fluxWithLeading = {0};
  double lowWithHigh     = 0;
  double leadingSquared  = 0;
  Ends   multiple, ratio;

  for (int i = 0; i < functionals->n; i++) {
    const double(*w)[3]  = inverse[line.first + i * line.stride].entry;
    const Ends   atEnds  = functionals->atEnds[i];
    const double leading = functionals->leading[i];
    const Ends   flux0   = atEnds * (w[0][0] * conormal[0]);
    const Ends   flux1   = atEnds * (w[1][0] * conormal[0] + w[1][1] * conormal[1]);
    const Ends   flux2   = atEnds * (w[2][0] * conormal[0] + w[2][1] * conormal[1] + w[2][2] * conormal[2]);
    const double along0  = w[0][line.direction];
    const double along1  = w[1][line.direction];
    const double along2  = w[2][line.direction];

    fluxSquared += flux0 * flux0 + flux1 * flux1 + flux2 * flux2;
    lowWithHigh += flux0[0] * flux0[1] + flux1[0] * flux1[1] + flux2[0] * flux2[1];
    fluxWithLeading += leading * (along0 * flux0 + along1 * flux1 + along2 * flux2);
    leadingSquared += leading * leading * (along0 * along0 + along1 * along1 + along2 * along2);
  }
  /* No single point dominates these sums once the weakest has been lent to, so the differences keep their digits. */
  multiple = fluxWithLeading / leadingSquared;
  fluxSquared -= multiple * fluxWithLeading;
  lowWithHigh -= multiple[0] * fluxWithLeading[1];
  if (!(fluxSquared[0] > 0 && fluxSquared[1] > 0)) return fluxSquared;
  ratio = lowWithHigh / fluxSquared;
  return (1 + sqrt(ratio[0] * ratio[1])) * fluxSquared;
}

/* The part of the cell's energy that the two sides in one direction each need, if their penalty is dS n . kappa n. */
static void MeasureNeedOfSides(int dim, const Functionals *functionals, const InverseFactor inverse[], int direction, const double sides[],
                               double need[2])
{
  const int       lowFace = 2 * direction;
  const ptrdiff_t points  = SumFacPower(functionals->n, dim - 1);
  const ptrdiff_t numbers = HexSideNumbers(dim);

  need[0] = 0;
  need[1] = 0;
  for (int p = 0; p < points; p++) {
    const double *low         = sides + (lowFace * points + p) * numbers;
    const double *high        = low + points * numbers;
    const Ends    area        = {low[HexSideArea(dim)], high[HexSideArea(dim)]};
    const Ends    normalKappa = {low[HexSideKappa(dim)], high[HexSideKappa(dim)]};
    Ends          conormal[3] = {{0}};
    Ends          bound;

    for (int i = 0; i < dim; i++) conormal[HexConormalDirection(dim, lowFace, i)] = (Ends){low[i], high[i]};
    bound = BoundFluxesOfLine(functionals, inverse, GetLine(functionals->n, direction, p), conormal) / (area * normalKappa);
    for (int end = 0; end < 2; end++) need[end] = PetscMax(need[end], bound[end]);
  }
}

/* Directions that need little of the energy get just that, and the others divide the rest equally. Returns the share of each of those. */
static double FindLargestShare(int dim, double need[][2])
{
  double share = 1.0 / dim;

  for (int round = 1; round < dim; round++) {
    double rest    = 1;
    int    wanting = 0;

    for (int d = 0; d < dim; d++) {
      const double ofDirection = PetscMax(need[d][0], need[d][1]);

      if (ofDirection < share) rest -= ofDirection;
      else wanting++;
    }
    if (wanting > 0) share = rest / wanting;
  }
  return share;
}

void HexRaiseToTraceBound(int dim, const SumFacRule *gauss, const double energy[], double slenderness, double sides[])
{
  const ptrdiff_t points       = SumFacPower(gauss->n, dim - 1);
  const double    plainPenalty = 2 * gauss->n * gauss->n * slenderness; /* in units of dS n . kappa n */
  InverseFactor   inverse[SUMFAC_MAX_CELL];
  Functionals     functionals;
  double          need[3][2], share;

  TabulateFunctionals(gauss, &functionals);
  FactorEnergy(dim, &functionals, energy, inverse);
  for (int d = 0; d < dim; d++) {
    MeasureNeedOfSides(dim, &functionals, inverse, d, sides, need[d]);
    for (int end = 0; end < 2; end++) need[d][end] *= SUMFAC_PENALTY_MARGIN / plainPenalty;
  }
  share = FindLargestShare(dim, need);
  /* One factor for a whole side keeps its penalty in proportion to its conormal, which lets a product store less. */
  for (int face = 0; face < 2 * dim; face++) {
    const double factor = fmax(1, need[face / 2][face % 2] / share);

    for (ptrdiff_t p = 0; p < points; p++) sides[(face * points + p) * HexSideNumbers(dim) + HexSideKappa(dim)] *= factor;
  }
}
