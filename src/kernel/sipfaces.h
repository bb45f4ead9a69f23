/* Interior penalty faces of any shape, by quadrature. */
#pragma once

#include "kernel/sip.h"
#include "kernel/sweep.h"

/* The lines that end on a face: where each starts there, and the step into the cell. */
typedef struct {
  ptrdiff_t first, inward, fast, slow;
  Real      sign; /* of the outward normal */
} Lines;

INLINE Lines LinesOfFace(const ptrdiff_t n, int face)
{
  const int       d    = face / 2;
  const ptrdiff_t step = d == 0 ? 1 : d == 1 ? n : n * n;

  return (Lines){face % 2 ? (n - 1) * step : 0, face % 2 ? -step : step, d == 0 ? n : 1, d == 2 ? n : n * n, face % 2 ? 1 : -1};
}

/* The values and the derivatives across the face, at its nodes. */
INLINE void ReadFace(const int n, const int dim, const Real slope[], const Lanes cell[], int face, Lanes *restrict value, Lanes *restrict derivative)
{
  const Lines lines = LinesOfFace(n, face);
  Real        inward[SUMFAC_MAX_NODES];

  UNROLL
  for (int j = 0; j < n; j++) inward[j] = lines.sign * slope[n - 1 - j];
  for (int b = 0; b < (dim == 3 ? n : 1); b++)
    for (int a = 0; a < n; a++) {
      const Lanes *line = cell + lines.first + a * lines.fast + b * lines.slow;
      Lanes        sum  = inward[0] * line[0];

      UNROLL
      for (int j = 1; j < n; j++) sum += inward[j] * line[j * lines.inward];
      *value++      = line[0];
      *derivative++ = sum;
    }
}

INLINE void AddToFace(const int n, const int dim, const Real slope[], const Lanes *restrict value, const Lanes *restrict derivative, int face,
                      Lanes *restrict cell)
{
  const Lines lines = LinesOfFace(n, face);
  Real        inward[SUMFAC_MAX_NODES];

  UNROLL
  for (int j = 0; j < n; j++) inward[j] = lines.sign * slope[n - 1 - j];
  for (int b = 0; b < (dim == 3 ? n : 1); b++)
    for (int a = 0; a < n; a++, value++, derivative++) {
      Lanes *line = cell + lines.first + a * lines.fast + b * lines.slow;

      line[0] += inward[0] * *derivative + *value;
      UNROLL
      for (int j = 1; j < n; j++) line[j * lines.inward] += inward[j] * *derivative;
    }
}

INLINE void SweepFace(const int n, const int dim, const void *matrix, const Lanes in[], Lanes out[], Prefetch *ahead)
{
  Sweep(n, dim - 1, 0, 1, false, matrix, in, n, out, n, ahead);
  if (dim == 3) Sweep(n, 2, 1, 1, false, matrix, out, n, out, n, ahead);
}

/* What all the faces of a batch share. A side is [field][point]: the value, the derivatives along the face, then the one across. */
typedef struct {
  const SumFacElement    *element;
  const SumFacSIPElement *sip;
  int                     dim, points;
  Prefetch                ahead;
} FaceWork;

typedef Lanes Side[4 * SUMFAC_MAX_FACE];

INLINE void EvaluateSideOf(const int n, const int dim, FaceWork *work, const Lanes cell[], int face, Lanes side[])
{
  const ptrdiff_t points = SumFacPower(n, dim - 1);

  ReadFace(n, dim, (const Real *)work->sip->slope, cell, face, side, side + dim * points);
  EvaluateSquare(n, dim - 1, work->element, side, n, side, &work->ahead);
  SweepFace(n, dim, work->element->storage.toPoints, side + dim * points, side + dim * points, &work->ahead);
}

INLINE void IntegrateSideOf(const int n, const int dim, FaceWork *work, Lanes side[], int face, Lanes cell[])
{
  const ptrdiff_t points = SumFacPower(n, dim - 1);

  UNROLL
  for (int d = 0; d < dim - 1; d++)
    Sweep(n, dim - 1, d, -1, true, work->element->storage.deriveAdjoint, side + (d + 1) * points, n, side, n, &work->ahead);
  for (ptrdiff_t f = 0; f <= dim; f += dim) SweepFace(n, dim, work->element->storage.fromPoints, side + f * points, side + f * points, &work->ahead);
  AddToFace(n, dim, (const Real *)work->sip->slope, side, side + dim * points, face, cell);
}

static void EvaluateSide(FaceWork *work, const Lanes cell[], int face, Lanes side[])
{
  if (work->dim == 2) WITH_CONSTANT_NODES(work->element->nodes, EvaluateSideOf, 2, work, cell, face, side);
  else WITH_CONSTANT_NODES(work->element->nodes, EvaluateSideOf, 3, work, cell, face, side);
}

static void IntegrateSide(FaceWork *work, Lanes side[], int face, Lanes cell[])
{
  if (work->dim == 2) WITH_CONSTANT_NODES(work->element->nodes, IntegrateSideOf, 2, work, side, face, cell);
  else WITH_CONSTANT_NODES(work->element->nodes, IntegrateSideOf, 3, work, side, face, cell);
}

static void ChangeBasis(FaceWork *work, const void *matrix, const Lanes in[], Lanes out[])
{
  if (work->dim == 2) WITH_CONSTANT_NODES(work->element->nodes, SweepFace, 2, matrix, in, out, &work->ahead);
  else WITH_CONSTANT_NODES(work->element->nodes, SweepFace, 3, matrix, in, out, &work->ahead);
}

/* g lists its components like a side its derivatives. */
INLINE Lanes Flux(const int dim, ptrdiff_t points, const Lanes g[], const Lanes *point)
{
  return g[0] * point[points] + g[1] * point[2 * points] + (dim == 3 ? g[2] * point[3 * points] : (Lanes){0});
}

INLINE void Test(const int dim, ptrdiff_t points, const Lanes g[], Lanes byValue, Lanes byFlux, Lanes *point)
{
  point[0] = byValue;
  UNROLL
  for (int d = 0; d < dim; d++) point[(d + 1) * points] = byFlux * g[d];
}

/* `other` is a side if the face is inner, and else a trace at the points. */
INLINE void CoupleSides(const int dim, const bool inner, const FaceWork *work, const Lanes *restrict data, ptrdiff_t step, Lanes *restrict own,
                        Lanes *restrict other)
{
  const Real     *weight = (const Real *)work->sip->weight;
  const ptrdiff_t points = work->points;

  for (ptrdiff_t q = 0; q < points; q++, data += step) {
    const Lanes jump = weight[q] * (own[q] - other[q]), across = inner ? Flux(dim, points, data + dim + 1, other + q) : other[points + q];
    const Lanes value = data[dim] * jump + weight[q] * (across - Flux(dim, points, data, own + q));

    Test(dim, points, data, value, -jump, own + q);
    if (inner) Test(dim, points, data + dim + 1, -value, jump, other + q);
  }
}

static void AddSurface(FaceWork *work, const SumFacSIPFaces *faces, int cells, const Lanes patch[], const Lanes across[], Lanes out[])
{
  const int       dim    = work->dim;
  const ptrdiff_t points = work->points, nodes = points * work->element->nodes, step = faces->uniform ? 0 : dim + 1;
  const Lanes    *data = faces->surface;
  Side            own, other;

  for (int face = 0; face < 2 * dim; face++)
    for (int i = 0; i < SumFacPower(cells, dim - 1); i++, across += 2 * points, data += step ? step * points : dim + 1) {
      const ptrdiff_t cell = nodes * SumFacSurfaceCell(cells, face, i);

      work->ahead = (Prefetch){(const char *)(data + step * points), (const char *)(data + 2 * step * points)};
      EvaluateSide(work, patch + cell, face, own);
      for (ptrdiff_t f = 0; f < 2; f++) ChangeBasis(work, work->element->storage.toPoints, across + f * points, other + f * points);
      if (dim == 2) CoupleSides(2, false, work, data, step, own, other);
      else CoupleSides(3, false, work, data, step, own, other);
      IntegrateSide(work, own, face, out + cell);
    }
}

static void AddInner(FaceWork *work, const SumFacSIPFaces *faces, int cells, const Lanes patch[], Lanes out[])
{
  const int       dim    = work->dim;
  const ptrdiff_t points = work->points, nodes = points * work->element->nodes, size = 2 * dim + 1, step = faces->uniform ? 0 : size;
  const Lanes    *varying = faces->inner;
  Side            own, other;

  for (int cell = 0, at[3]; cell < SumFacPower(cells, dim); cell++) {
    SumFacDigits(dim, cells, cell, at);
    for (int d = 0; d < dim; d++) {
      const ptrdiff_t here = nodes * cell, next = here + nodes * SumFacPower(cells, d);
      const Lanes    *data = step ? varying : varying + d * size;

      if (at[d] == cells - 1) continue;
      varying += step * points;
      work->ahead = (Prefetch){(const char *)varying, (const char *)(varying + step * points)};
      EvaluateSide(work, patch + here, 2 * d + 1, own);
      EvaluateSide(work, patch + next, 2 * d, other);
      if (dim == 2) CoupleSides(2, true, work, data, step, own, other);
      else CoupleSides(3, true, work, data, step, own, other);
      IntegrateSide(work, own, 2 * d + 1, out + here);
      IntegrateSide(work, other, 2 * d, out + next);
    }
  }
}

static void AddFaces(const SumFacElement *element, const SumFacSIPElement *sip, const SumFacSIPFaces *faces, int cells, const void *patch,
                     const void *across, void *out)
{
  FaceWork work = {element, sip, element->dim, SumFacPower(element->nodes, element->dim - 1), {NULL, NULL}};

  AddSurface(&work, faces, cells, patch, across, out);
  AddInner(&work, faces, cells, patch, out);
}

INLINE void ReadTrace(const int n, const int dim, const SumFacSIPElement *sip, const Lanes cell[], int face, Lanes normal, Lanes trace[])
{
  const ptrdiff_t points = SumFacPower(n, dim - 1);

  ReadFace(n, dim, (const Real *)sip->slope, cell, face, trace, trace + points);
  for (ptrdiff_t i = 0; i < points; i++) trace[points + i] *= normal;
}

static void Traces(const SumFacElement *element, const SumFacSIPElement *sip, const SumFacSIPFaces *faces, bool cartesian, int cells,
                   const void *patch, void *storage)
{
  const int       dim    = element->dim;
  const ptrdiff_t points = SumFacPower(element->nodes, dim - 1), nodes = points * element->nodes, step = faces->uniform ? 0 : dim + 1;
  const Lanes    *data  = faces->surface;
  Lanes          *trace = storage;
  FaceWork        work  = {element, sip, dim, (int)points, {NULL, NULL}};
  Side            own;

  for (int face = 0; face < 2 * dim; face++)
    for (int i = 0; i < SumFacPower(cells, dim - 1); i++, trace += 2 * points, data += step ? step * points : dim + 1) {
      const Lanes *cell = (const Lanes *)patch + nodes * SumFacSurfaceCell(cells, face, i);

      if (cartesian) {
        WITH_CONSTANT_NODES(element->nodes, ReadTrace, dim, sip, cell, face, data[dim - 1], trace);
        continue;
      }
      work.ahead = (Prefetch){(const char *)(data + step * points), (const char *)(data + 2 * step * points)};
      EvaluateSide(&work, cell, face, own);
      for (ptrdiff_t q = 0; q < points; q++)
        trace[points + q] = dim == 2 ? Flux(2, points, data + q * step, own + q) : Flux(3, points, data + q * step, own + q);
      ChangeBasis(&work, sip->toNodes, own, trace);
      ChangeBasis(&work, sip->toNodes, trace + points, trace + points);
    }
}
