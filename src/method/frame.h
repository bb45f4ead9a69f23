/*
  From space back to reference coordinates, on a cube [0, 1]^dim that a SumFacCellMap shapes: roughly by a frame, and exactly by Newton's method.

  A frame is an affine estimate of the reference coordinates, with bounds on its error that hold all over the cube. So it tells for certain
  that a point is not in the cube, or not in one of its children. Unlike a bounding box, it fits a cell that is thin and oblique.
*/
#pragma once

#include "basis/atpoint.h"
#include "basis/loops.h"
#include "io/boxtree.h"
#include "kernel/cellmap.h"

/* How far outside a cube a point may lie and still be looked at, in reference coordinates. It exceeds every tolerance of the search. */
#define HEX_FRAME_SLACK 2e-3

/* estimate = origin + inverse (x - centre), and below <= estimate - reference <= above. In 2D, z is a unit extrusion. */
typedef struct {
  double centre[3], origin[3], inverse[3][3];
  double below[3], above[3];
} HexFrame;

/* The coefficients of a cube's shape in Bernstein's basis. */
typedef struct {
  int    dim, n;
  double x[3][SUMFAC_MAX_CELL]; /* [coordinate][coefficient] */
} HexControlNet;

void     HexGetControlNet(const SumFacLagrange *basis, int dim, const SumFacCellMap *map, HexControlNet *net);
HexFrame HexFrameOfNet(const HexControlNet *net);

/* Widens the frame's bounds until they hold on the part of its cube from `start` on, with sides of this length, which the net shapes. */
void HexFrameInclude(HexFrame *frame, const HexControlNet *net, const double start[3], double length);

/* The same estimate for one of the 2^dim halves of the cube. In the child's coordinates, its error is twice as large. */
HexFrame HexFrameOfChild(const HexFrame *frame, int dim, int child);

/* A box around all points that the frame admits. */
HexBounds HexFrameBounds(const HexFrame *frame, int dim);

/*
  Improves the guess in `reference` until the map takes it to x, and gives the inverse of the Jacobian there.
  Returns false if x lies further outside the cube than the slack.
*/
bool HexInvertMap(const SumFacLagrange *basis, int dim, const SumFacCellMap *map, const double x[3], double reference[3], double inverse[3][3]);

static inline double HexFrameEstimate(const HexFrame *frame, const double x[3], int d)
{
  const double *row = frame->inverse[d];

  return frame->origin[d] + row[0] * (x[0] - frame->centre[0]) + row[1] * (x[1] - frame->centre[1]) + row[2] * (x[2] - frame->centre[2]);
}

/* Whether x may lie in the cube. It has no branches, as they would be hard to predict. */
static inline bool HexFrameAdmits(const HexFrame *frame, const double x[3])
{
  bool inside = true;

  SUMFAC_UNROLL
  for (int d = 0; d < 3; d++) {
    const double estimate = HexFrameEstimate(frame, x, d);

    inside &= (estimate >= frame->below[d] - HEX_FRAME_SLACK) & (estimate <= 1 + frame->above[d] + HEX_FRAME_SLACK);
  }
  return inside;
}

/* A bit for each child of the cube in which x may lie. It is what the frames of HexFrameOfChild() admit, for the price of one. */
static inline unsigned HexFrameAdmitsChildren(const HexFrame *frame, const double x[3])
{
  static const unsigned lowerHalf[3] = {0x55, 0x33, 0x0F}; /* the children on the low side in each direction */
  unsigned              children     = 0xFF;

  SUMFAC_UNROLL
  for (int d = 0; d < 3; d++) {
    const double   estimate = HexFrameEstimate(frame, x, d);
    const double   least    = estimate - frame->above[d] - HEX_FRAME_SLACK / 2;
    const double   greatest = estimate - frame->below[d] + HEX_FRAME_SLACK / 2;
    const unsigned inLower  = (greatest >= 0) & (least <= 0.5);
    const unsigned inUpper  = (greatest >= 0.5) & (least <= 1);

    children &= (inLower * lowerHalf[d]) | (inUpper * ~lowerHalf[d]);
  }
  return children;
}

/* The most by which the estimate can be off. */
static inline double HexFrameError(const HexFrame *frame)
{
  double error = 0;

  for (int d = 0; d < 3; d++) error = PetscMax(error, PetscMax(-frame->below[d], frame->above[d]));
  return error;
}
