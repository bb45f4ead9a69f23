/*
  Between a cell and one of its sides, for the interior penalty kernels. The jet of a side is [jet index][point]: the value, the
  derivatives along the face, and then the derivative across it, all in reference coordinates.
*/
#pragma once

#include "kernel/sipstream.h"

typedef Lanes SideJet[4 * SUMFAC_MAX_FACE];

/* What all the faces of a batch share. */
typedef struct {
  const SumFacElement    *element;
  const SumFacSIPElement *sip;
  SumFacFaceKind          kind;
  int                     dim;
  int                     points; /* of a face */
  Prefetch                ahead;  /* of the faces' coefficients */
} FaceContext;

static FaceContext GetFaceContext(const CellPass *pass)
{
  const SumFacSIPOperands *operands = pass->operands;

  return (FaceContext){
    .element = operands->element,
    .sip     = operands->sip,
    .kind    = operands->faces->kind,
    .dim     = pass->dim,
    .points  = (int)(pass->cellNodes / operands->element->nodes),
    .ahead   = pass->facesAhead,
  };
}

/* The lines of a cell that end on a face. Entry j of line (a, b), counted from the face, is at first + a fast + b slow + j inward. */
typedef struct {
  ptrdiff_t first, inward, fast, slow;
  Real      sign; /* of the outward normal */
} FaceLines;

INLINE FaceLines GetFaceLines(const ptrdiff_t n, int face)
{
  const int  d      = face / 2;
  const bool high   = face % 2 != 0;
  ptrdiff_t  stride = 1;

  if (d == 1) stride = n;
  else if (d != 0) stride = n * n;
  return (FaceLines){
    .first  = high ? (n - 1) * stride : 0,
    .inward = high ? -stride : stride,
    .fast   = FastStride(n, d),
    .slow   = SlowStride(n, d),
    .sign   = high ? 1 : -1,
  };
}

/* From the nodes of a cell to the value and the derivative across a face, at the nodes of that face. */
INLINE void ReadFaceNodes(const int n, const int dim, const SumFacSIPElement *sip, const Lanes cell[], int face, Lanes *restrict value,
                          Lanes *restrict derivative)
{
  const FaceLines lines = GetFaceLines(n, face);
  Real            ofSlope[SUMFAC_MAX_NODES];

  UNROLL
  for (int j = 0; j < n; j++) ofSlope[j] = lines.sign * ((const Real *)sip->slope)[n - 1 - j];
  for (int b = 0; b < CountLayers(n, dim); b++)
    for (int a = 0; a < n; a++) {
      const Lanes *line  = cell + lines.first + a * lines.fast + b * lines.slow;
      Lanes        slope = ofSlope[0] * line[0];

      UNROLL
      for (int j = 1; j < n; j++) slope += ofSlope[j] * line[j * lines.inward];
      *value++      = line[0];
      *derivative++ = slope;
    }
}

/* From the points of a cell to the value and the derivative across in the jet of a side. The transpose adds to the cell. */
INLINE void ExtrapolateToSide(const int n, const int dim, const bool transpose, FaceContext *context, Lanes *restrict cell, int face,
                              Lanes *restrict jet)
{
  const FaceLines lines      = GetFaceLines(n, face);
  const ptrdiff_t across     = (ptrdiff_t)dim * SumFacPower(n, dim - 1); /* from a value to its derivative across the face */
  Prefetch        localAhead = context->ahead;
  Real            ofValue[SUMFAC_MAX_NODES], ofSlope[SUMFAC_MAX_NODES];

  UNROLL
  for (int j = 0; j < n; j++) {
    ofValue[j] = ((const Real *)context->sip->fromPoints[0])[n - 1 - j];
    ofSlope[j] = ((const Real *)context->sip->fromPoints[1])[n - 1 - j] * lines.sign;
  }
  for (int b = 0; b < CountLayers(n, dim); b++)
    for (int a = 0; a < n; a++) {
      Lanes *line  = cell + lines.first + a * lines.fast + b * lines.slow;
      Lanes  value = transpose ? jet[0] : ofValue[0] * line[0];
      Lanes  slope = transpose ? jet[across] : ofSlope[0] * line[0];

      PrefetchLines(1, &localAhead);
      if (transpose) {
        UNROLL
        for (int j = 0; j < n; j++) line[j * lines.inward] = line[j * lines.inward] + ofValue[j] * value + ofSlope[j] * slope;
      } else {
        UNROLL
        for (int j = 1; j < n; j++) {
          value += ofValue[j] * line[j * lines.inward];
          slope += ofSlope[j] * line[j * lines.inward];
        }
        jet[0]      = value;
        jet[across] = slope;
      }
      jet++;
    }
  context->ahead = localAhead;
}

INLINE void SweepToSide(const int n, const int dim, FaceContext *context, const Lanes cell[], int face, Lanes jet[])
{
  if (cell) ExtrapolateToSide(n, dim, false, context, (Lanes *)cell, face, jet);
  DeriveJet(n, dim - 1, context->element, jet, &context->ahead);
}

/* From the points of a cell to the jet of a side. If the cell is NULL, the jet has its value and its derivative across already. */
static void EvaluateSide(FaceContext *context, const Lanes cell[], int face, Lanes jet[])
{
  if (context->dim == 2) WITH_CONSTANT_NODES(context->element->nodes, SweepToSide, 2, context, cell, face, jet);
  else WITH_CONSTANT_NODES(context->element->nodes, SweepToSide, 3, context, cell, face, jet);
}

INLINE void SweepFromSide(const int n, const int dim, FaceContext *context, Lanes jet[], int face, Lanes cell[])
{
  DeriveJetTranspose(n, dim - 1, context->element, jet, &context->ahead);
  ExtrapolateToSide(n, dim, true, context, cell, face, jet);
}

/* The transpose of EvaluateSide(). It adds to the cell, and overwrites the jet. */
static void IntegrateSide(FaceContext *context, Lanes jet[], int face, Lanes cell[])
{
  if (context->dim == 2) WITH_CONSTANT_NODES(context->element->nodes, SweepFromSide, 2, context, jet, face, cell);
  else WITH_CONSTANT_NODES(context->element->nodes, SweepFromSide, 3, context, jet, face, cell);
}

INLINE void SweepFace(const int n, const int dim, const void *matrix, const Lanes in[], Lanes out[], Prefetch *ahead)
{
  SweepLines(n, dim - 1, 0, SYMMETRIC, OVERWRITE, matrix, in, n, out, n, ahead);
  if (dim == 3) SweepLines(n, 2, 1, SYMMETRIC, OVERWRITE, matrix, out, n, out, n, ahead);
}

/* Applies a folded matrix along each direction of a face: from its nodes to its points, or back. */
static void InterpolateOnFace(FaceContext *context, const void *matrix, const Lanes in[], Lanes out[])
{
  if (context->dim == 2) WITH_CONSTANT_NODES(context->element->nodes, SweepFace, 2, matrix, in, out, &context->ahead);
  else WITH_CONSTANT_NODES(context->element->nodes, SweepFace, 3, matrix, in, out, &context->ahead);
}

/* The flux g . grad u of kernel/sip.h. `jet` points at the value of one point. */
INLINE Lanes ComputeFlux(const int dim, ptrdiff_t points, const Lanes g[], const Lanes *jet)
{
  Lanes flux = g[0] * jet[points] + g[1] * jet[2 * points];

  if (dim == 3) flux += g[2] * jet[3 * points];
  return flux;
}
