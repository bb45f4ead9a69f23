/* Estimates and solves for the reference coordinates of a point in space. */
#include "method/frame.h"
#include "basis/dense.h"
#include <float.h>

enum {
  MOST_NEWTON_STEPS = 12 /* from a frame's estimate, three are the rule */
};

/* After a step this small, the point is exact, and so is the Jacobian from before the step for any practical purpose. */
static const double smallestStep = 1e-9;

/* The rounding in a mapped position, relative to its distance from the origin. Equally spaced nodes of a high order amplify it. */
static const double positionRoundoff = 64 * DBL_EPSILON;

/* The corners of a ring that a mapping has closed span no volume but for rounding. Beyond this error, a frame takes the axes of space. */
static const double degenerateError = 1e4;

static const double wholeCube[3] = {0, 0, 0}; /* the start of the part that is all of it */

/* Returns whether the matrix has a finite inverse. */
static inline bool InvertMatrix(double matrix[restrict 3][3], double inverse[restrict 3][3])
{
  const double scale = 1 / SUMFAC_DETERMINANT(matrix);

  SUMFAC_UNROLL
  for (int i = 0; i < 9; i++) inverse[i % 3][i / 3] = scale * SUMFAC_COFACTOR(matrix, i / 3, i % 3);
  return isfinite(scale) && scale != 0;
}

void HexGetControlNet(const SumFacLagrange *basis, int dim, const SumFacCellMap *map, HexControlNet *net)
{
  const int    n     = basis->n;
  const int    count = SumFacPower(n, dim);
  double       matrix[3][SUMFAC_MAX_FACE];
  SumFacFactor factor[3];

  net->dim = dim;
  net->n   = n;
  for (int d = 0; d < dim; d++) {
    SumFacToBernstein(basis, map->start[d], map->length, matrix[d]);
    factor[d] = (SumFacFactor){.rows = n, .columns = n, .entry = matrix[d]};
  }
  for (int c = 0; c < 3; c++) {
    if (c < dim) SumFacTensorApply(dim, factor, map->coordinates + (ptrdiff_t)c * count, net->x[c]);
    for (int i = 0; i < count; i++) net->x[c][i] = c < dim ? net->x[c][i] + map->origin[c] : 0;
  }
}

/* The Bernstein coefficients of a reference coordinate are equally spaced, so those of the estimate's error are plain differences. */
void HexFrameInclude(HexFrame *frame, const HexControlNet *net, const double start[3], double length)
{
  const HexFrame before  = *frame;
  const int      n       = net->n;
  const int      layers  = net->dim == 3 ? n : 1;
  const double   spacing = length / (n - 1);

  for (int d = 0; d < net->dim; d++) {
    double below = before.below[d], above = before.above[d];
    int    i = 0;

    for (int z = 0; z < layers; z++)
      for (int y = 0; y < n; y++)
        for (int x = 0; x < n; x++) {
          const int    at[3]      = {x, y, z};
          const double control[3] = {net->x[0][i], net->x[1][i], net->x[2][i]};
          const double error      = HexFrameEstimate(&before, control, d) - (start[d] + spacing * at[d]);

          below = PetscMin(below, error);
          above = PetscMax(above, error);
          i++;
        }
    frame->below[d] = below;
    frame->above[d] = above;
  }
}

/* The estimate inverts the affine map that fits the corners best. Any other would give valid bounds too, only wider ones. */
HexFrame HexFrameOfNet(const HexControlNet *net)
{
  const int corners        = 1 << net->dim;
  HexFrame  frame          = {0};
  double    jacobian[3][3] = {[2][2] = net->dim == 2 ? 1 : 0};
  bool      spansVolume;

  for (int corner = 0; corner < corners; corner++) {
    int i = 0;

    for (int d = 0; d < net->dim; d++) i += ((corner >> d) & 1) * (net->n - 1) * SumFacPower(net->n, d);
    for (int c = 0; c < net->dim; c++) {
      const double share = (net->x[c][i] - net->x[c][0]) / corners;

      frame.centre[c] += net->x[c][i] / corners;
      for (int d = 0; d < net->dim; d++) jacobian[c][d] += (corner >> d) & 1 ? 2 * share : -2 * share;
    }
  }
  for (int d = 0; d < net->dim; d++) frame.origin[d] = 0.5;
  spansVolume = InvertMatrix(jacobian, frame.inverse);
  if (spansVolume) HexFrameInclude(&frame, net, wholeCube, 1);
  if (!spansVolume || HexFrameError(&frame) > degenerateError) {
    for (int d = 0; d < 3; d++) {
      for (int c = 0; c < 3; c++) frame.inverse[d][c] = c == d ? 1 : 0;
      frame.below[d] = frame.above[d] = 0;
    }
    HexFrameInclude(&frame, net, wholeCube, 1);
  }

  /* The middle of the bounds is the better estimate. */
  for (int d = 0; d < net->dim; d++) {
    const double bias = (frame.below[d] + frame.above[d]) / 2;

    frame.origin[d] -= bias;
    frame.below[d] -= bias;
    frame.above[d] -= bias;
  }
  return frame;
}

HexFrame HexFrameOfChild(const HexFrame *frame, int dim, int child)
{
  HexFrame half = *frame;

  for (int d = 0; d < dim; d++) {
    half.origin[d] = 2 * frame->origin[d] - ((child >> d) & 1);
    half.below[d] *= 2;
    half.above[d] *= 2;
    for (int c = 0; c < 3; c++) half.inverse[d][c] *= 2;
  }
  return half;
}

HexBounds HexFrameBounds(const HexFrame *frame, int dim)
{
  HexFrame  copy   = *frame;
  HexBounds bounds = {0};
  double    jacobian[3][3];

  if (!InvertMatrix(copy.inverse, jacobian)) return (HexBounds){.lower = {-DBL_MAX, -DBL_MAX, -DBL_MAX}, .upper = {DBL_MAX, DBL_MAX, DBL_MAX}};
  for (int c = 0; c < dim; c++) {
    bounds.lower[c] = bounds.upper[c] = frame->centre[c];
    for (int d = 0; d < dim; d++) {
      const double atLowSide  = jacobian[c][d] * (frame->below[d] - HEX_FRAME_SLACK - frame->origin[d]);
      const double atHighSide = jacobian[c][d] * (1 + frame->above[d] + HEX_FRAME_SLACK - frame->origin[d]);

      bounds.lower[c] += PetscMin(atLowSide, atHighSide);
      bounds.upper[c] += PetscMax(atLowSide, atHighSide);
    }
  }
  return bounds;
}

/* The map is evaluated only within the slack around the cube. Further out it may fold over, and lead to a second solution. */
bool HexInvertMap(const SumFacLagrange *basis, int dim, const SumFacCellMap *map, const double x[3], double reference[3], double inverse[3][3])
{
  const double distance = fabs(x[0]) + fabs(x[1]) + fabs(x[2]);

  for (int iteration = 0; iteration < MOST_NEWTON_STEPS; iteration++) {
    double jacobian[3][3] = {[2][2] = 1};
    double residual[3]    = {0};
    double at[3]          = {0};
    double jet[3][4];
    double largestStep = 0, outside = 0, roundoff = 0;

    for (int d = 0; d < dim; d++) {
      reference[d] = PetscClipInterval(reference[d], -HEX_FRAME_SLACK, 1 + HEX_FRAME_SLACK);
      at[d]        = map->start[d] + map->length * reference[d];
    }
    SumFacJetsAtPoint(basis, dim, dim, map->coordinates, at, jet);
    for (int c = 0; c < dim; c++) {
      residual[c] = x[c] - map->origin[c] - jet[c][0];
      for (int d = 0; d < dim; d++) jacobian[c][d] = map->length * jet[c][1 + d];
    }
    if (!InvertMatrix(jacobian, inverse)) return false;
    for (int d = 0; d < dim; d++) {
      const double *row  = inverse[d];
      const double  step = row[0] * residual[0] + row[1] * residual[1] + row[2] * residual[2];

      reference[d] += step;
      largestStep = PetscMax(largestStep, fabs(step));
      outside     = PetscMax(outside, fabs(reference[d] - 0.5) - 0.5);
      roundoff    = PetscMax(roundoff, positionRoundoff * distance * (fabs(row[0]) + fabs(row[1]) + fabs(row[2])));
    }
    if (largestStep <= smallestStep + roundoff) return true;
    /* After the first step, what is left of the error is far less than a step. */
    if (iteration > 0 && outside > HEX_FRAME_SLACK + largestStep / 2) return false;
  }
  return false;
}
