/*
  The weights of the face terms between two sides. In the average of the fluxes, each side is weighted by the normal diffusion
  n . kappa n of the other, and the penalty has the harmonic mean of the two. That keeps the method robust where kappa jumps.
*/
#include "mat/sip/faces.h"
#include "tuning.h"

typedef struct {
  double least, largest;
} Range;

static double GetArea(int dim, const SumFacSide *side, ptrdiff_t q)
{
  return side->data[q * side->step + dim];
}

static double GetDiffusion(int dim, const SumFacSide *side, ptrdiff_t q)
{
  return side->data[q * side->step + dim + 1];
}

/* The points that have numbers of their own. */
static int CountPoints(SumFacFaces faces, const SumFacSide *side)
{
  return side->step ? faces->points : 1;
}

static Range FindDiffusionRange(SumFacFaces faces, const SumFacSide *side)
{
  const int dim   = faces->space->dim;
  Range     range = {.least = GetDiffusion(dim, side, 0), .largest = GetDiffusion(dim, side, 0)};

  for (int q = 1; q < CountPoints(faces, side); q++) {
    range.least   = PetscMin(range.least, GetDiffusion(dim, side, q));
    range.largest = PetscMax(range.largest, GetDiffusion(dim, side, q));
  }
  return range;
}

/* The weight of a side's flux in the average. */
static double WeighFlux(double ownDiffusion, double otherDiffusion)
{
  const double sum = ownDiffusion + otherDiffusion;

  return sum > 0 ? otherDiffusion / sum : 0.5;
}

/* Sets g and s at one point. Twice the flux weight times the side's own diffusion is the harmonic mean of the two diffusions. */
static inline void SetPoint(SumFacFaces faces, const SumFacSide *side, ptrdiff_t q, double fluxWeight, double diffusion, double slenderness,
                            SumFacSideWeights *weights)
{
  const int     dim      = faces->space->dim;
  const double *conormal = side->data + q * side->step;
  double       *number   = weights->number + q * (dim + 1);

  for (int d = 0; d < dim; d++) number[d] = fluxWeight * conormal[d];
  number[dim] = 2 * fluxWeight * diffusion * SumFacPenalty(faces->source->penalty, faces->space->nodes.n, slenderness, GetArea(dim, side, q));
}

static void WeighEqualSides(SumFacFaces faces, const SumFacSide *own, const SumFacSide *other, int orientation, SumFacSideWeights *weights)
{
  const int    dim         = faces->space->dim;
  const double slenderness = PetscMax(own->slenderness, other->slenderness);

  /* A uniform side gets varying weights from a neighbour whose diffusion varies. */
  if (weights->points == 1) {
    const Range range = FindDiffusionRange(faces, other);

    if (range.largest > range.least * (1 + SUMFAC_SIP_UNIFORM_DIFFUSION)) weights->points = faces->points;
  }
  for (int q = 0; q < weights->points; q++) {
    const double ownDiffusion   = GetDiffusion(dim, own, q);
    const double otherDiffusion = GetDiffusion(dim, other, faces->orientedPoint[orientation][q]);

    SetPoint(faces, own, q, WeighFlux(ownDiffusion, otherDiffusion), ownDiffusion, slenderness, weights);
  }
}

/*
  The trace bound of a coarse side holds for the area at its own points, but the penalty takes the area at those of the fine side.
  Returns what the diffusion of the coarse side must at least be to make up for that.
*/
static double FindLeastCoarseDiffusion(SumFacFaces faces, const SumFacSide *fine, const SumFacSide *coarse)
{
  const int dim           = faces->space->dim;
  const int children      = 1 << (dim - 1);
  double    largestCoarse = 0; /* of area times diffusion */
  double    leastFineArea = GetArea(dim, fine, 0);

  for (int q = 0; q < CountPoints(faces, coarse); q++)
    largestCoarse = PetscMax(largestCoarse, GetArea(dim, coarse, q) * GetDiffusion(dim, coarse, q));
  for (int q = 1; q < CountPoints(faces, fine); q++) leastFineArea = PetscMin(leastFineArea, GetArea(dim, fine, q));
  return largestCoarse / (children * leastFineArea) * (coarse->slenderness / PetscMax(fine->slenderness, coarse->slenderness));
}

/* The two sides of a hanging face have different points, so the largest diffusion of each stands for all of it. */
static void WeighFineSide(SumFacFaces faces, const SumFacSide *fine, const SumFacSide *coarse, SumFacSideWeights *weights)
{
  const int    children        = 1 << (faces->space->dim - 1);
  const double slenderness     = PetscMax(fine->slenderness, coarse->slenderness);
  const double fineDiffusion   = FindDiffusionRange(faces, fine).largest;
  const double coarseDiffusion = fmax(FindDiffusionRange(faces, coarse).largest, FindLeastCoarseDiffusion(faces, fine, coarse));
  const double fluxWeight      = WeighFlux(fineDiffusion, coarseDiffusion);

  for (int q = 0; q < weights->points; q++) SetPoint(faces, fine, q, fluxWeight, fineDiffusion, slenderness, weights);
  weights->coarseShare = WeighFlux(coarseDiffusion, fineDiffusion) / children;
}

void SumFacFacesGetWeights(SumFacFaces faces, PetscInt cell, int face, bool allPoints, SumFacSideWeights *weights)
{
  const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, cell, face);
  const SumFacSide      own      = SumFacFacesGetSide(faces, cell, face);

  weights->points      = allPoints ? faces->points : CountPoints(faces, &own);
  weights->coarseShare = 0;
  if (neighbor->kind == SUMFAC_NEIGHBOR_NONE) {
    /* A Neumann boundary has no face terms. */
    const double fluxWeight = faces->source->dirichlet[neighbor->boundary] ? 1 : 0;

    for (int q = 0; q < weights->points; q++)
      SetPoint(faces, &own, q, fluxWeight, GetDiffusion(faces->space->dim, &own, q), own.slenderness, weights);
  } else if (neighbor->kind == SUMFAC_NEIGHBOR_FINER) {
    /* A coarse side has its plain flux and no penalty, as the mortars apply the weights of each child. */
    for (int q = 0; q < weights->points; q++) SetPoint(faces, &own, q, 1, 0, own.slenderness, weights);
  } else {
    const SumFacSide other = SumFacFacesGetSideAcross(faces, cell, face);

    if (neighbor->kind == SUMFAC_NEIGHBOR_EQUAL) WeighEqualSides(faces, &own, &other, neighbor->orientation, weights);
    else WeighFineSide(faces, &own, &other, weights);
  }
}
