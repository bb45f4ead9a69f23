/* Interior penalty faces of any shape, by quadrature. Cells are taken to their Gauss points first, which saves their faces that step. */
#pragma once

#include "kernel/sipstream.h"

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

INLINE void SweepFace(const int n, const int dim, const void *matrix, const Lanes in[], Lanes out[], Prefetch *ahead)
{
  Sweep(n, dim - 1, 0, 1, false, matrix, in, n, out, n, ahead);
  if (dim == 3) Sweep(n, 2, 1, 1, false, matrix, out, n, out, n, ahead);
}

/* What all the faces of a batch share. A side is [field][point]: the value, the derivatives along the face, then the one across. */
typedef struct {
  const SumFacElement    *element;
  const SumFacSIPElement *sip;
  SumFacFaceKind          kind;
  int                     dim, points;
  Prefetch                ahead;
} FaceWork;

typedef Lanes Side[4 * SUMFAC_MAX_FACE];

/* From the points of a cell to those of its face, or the transpose, which adds to the cell. */
INLINE void Extrapolate(const int n, const int dim, const bool transpose, FaceWork *work, Lanes *restrict cell, int face, Lanes *restrict side)
{
  const Lines     lines  = LinesOfFace(n, face);
  const ptrdiff_t across = (ptrdiff_t)dim * SumFacPower(n, dim - 1);
  Real            ofValue[SUMFAC_MAX_NODES], ofSlope[SUMFAC_MAX_NODES];
  Prefetch        fetch = work->ahead;

  UNROLL
  for (int j = 0; j < n; j++) {
    ofValue[j] = ((const Real *)work->sip->fromPoints[0])[n - 1 - j];
    ofSlope[j] = ((const Real *)work->sip->fromPoints[1])[n - 1 - j] * lines.sign;
  }
  for (int b = 0; b < (dim == 3 ? n : 1); b++)
    for (int a = 0; a < n; a++, side++) {
      Lanes *line  = cell + lines.first + a * lines.fast + b * lines.slow;
      Lanes  value = transpose ? side[0] : ofValue[0] * line[0], slope = transpose ? side[across] : ofSlope[0] * line[0];

      PrefetchSome(1, &fetch);
      UNROLL
      for (int j = !transpose; j < n; j++) {
        if (transpose) line[j * lines.inward] = line[j * lines.inward] + ofValue[j] * value + ofSlope[j] * slope;
        if (!transpose) value += ofValue[j] * line[j * lines.inward];
        if (!transpose) slope += ofSlope[j] * line[j * lines.inward];
      }
      if (!transpose) side[0] = value;
      if (!transpose) side[across] = slope;
    }
  work->ahead = fetch;
}

INLINE void EvaluateSideOf(const int n, const int dim, FaceWork *work, const Lanes cell[], int face, Lanes side[])
{
  if (cell) Extrapolate(n, dim, false, work, (Lanes *)cell, face, side);
  Derive(n, dim - 1, work->element, side, &work->ahead);
}

INLINE void IntegrateSideOf(const int n, const int dim, FaceWork *work, Lanes side[], int face, Lanes cell[])
{
  DeriveAdjoint(n, dim - 1, work->element, side, &work->ahead);
  Extrapolate(n, dim, true, work, cell, face, side);
}

/* Without a cell, the side has its value and its derivative across already. */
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
INLINE void CoupleSides(const int dim, const bool inner, FaceWork *work, const Lanes *restrict data, Lanes *restrict own, Lanes *restrict other)
{
  const Real     *weight = (const Real *)work->sip->weight;
  const ptrdiff_t points = work->points, numbers = inner ? 2 * dim + 1 : dim + 1, step = work->kind == SUMFAC_FACES_VARYING ? numbers : 0;
  const Lanes    *factor = work->kind == SUMFAC_FACES_SCALED ? data + numbers : NULL;

  for (ptrdiff_t q = 0; q < points; q++, data += step) {
    const Lanes scale = factor ? weight[q] * factor[q] : weight[q] - (Lanes){0}, jump = scale * (own[q] - other[q]);
    const Lanes across = inner ? scale * Flux(dim, points, data + dim + 1, other + q) : weight[q] * other[points + q];
    const Lanes value  = data[dim] * jump + (across - scale * Flux(dim, points, data, own + q));

    PrefetchSome(LinesPerSweep(4), &work->ahead);
    Test(dim, points, data, value, -jump, own + q);
    if (inner) Test(dim, points, data + dim + 1, -value, jump, other + q);
  }
}

static FaceWork OpenFaces(const Flow *flow)
{
  return (FaceWork){flow->job->element, flow->job->sip, flow->job->faces->kind, flow->dim, (int)(flow->nodes / flow->job->element->nodes),
                    flow->faces};
}

/* Takes the numbers of the next face, and lets the fetching run a cell ahead of them. */
static const Lanes *TakeFace(FaceWork *work, Flow *flow, bool inner, int d)
{
  const ptrdiff_t size = SumFacFaceSize(work->kind, (inner ? 2 : 1) * work->dim + 1, work->points);

  if (inner && work->kind == SUMFAC_FACES_UNIFORM) return (const Lanes *)flow->job->faces->uniformInner + d * size;
  if (work->ahead.next < (const char *)flow->face) work->ahead.next = (const char *)flow->face;
  work->ahead.end = (const char *)(flow->face + (work->dim + 1) * SumFacFaceSize(work->kind, 2 * work->dim + 1, work->points));
  return NextFace(flow, size);
}

static void AddSurface(FaceWork *work, Flow *flow, const Lanes cell[], int face, const int at[3], Lanes out[])
{
  const ptrdiff_t f = SumFacSurfaceFace(work->dim, flow->cells, face, at), points = work->points;
  const Lanes    *data = TakeFace(work, flow, false, face / 2);
  Side            own, other;

  EvaluateSide(work, cell, face, own);
  for (ptrdiff_t i = 0; i < 2; i++) ChangeBasis(work, work->element->storage.toPoints, flow->across + (2 * f + i) * points, other + i * points);
  if (work->dim == 2) CoupleSides(2, false, work, data, own, other);
  else CoupleSides(3, false, work, data, own, other);
  IntegrateSide(work, own, face, out);
}

/* The high face in direction d. What tests the next cell's side is left in `waiting`. */
static void AddInner(FaceWork *work, Flow *flow, const Lanes cell[], const Lanes next[], int d, Lanes waiting[], Lanes out[])
{
  const Lanes *data = TakeFace(work, flow, true, d);
  Side         own;

  EvaluateSide(work, cell, 2 * d + 1, own);
  EvaluateSide(work, next, 2 * d, waiting);
  if (work->dim == 2) CoupleSides(2, true, work, data, own, waiting);
  else CoupleSides(3, true, work, data, own, waiting);
  IntegrateSide(work, own, 2 * d + 1, out);
}

/* Sides wait for the next cell in each direction: one, then a row of them, then a layer. */
static size_t WaitingSides(int dim, int cells)
{
  return 1 + cells + (dim == 3 ? (size_t)cells * cells : 0);
}

static void GeneralUnit(Flow *flow, int first, int slot, Lanes product[])
{
  const SumFacSIPJob *job  = flow->job;
  FaceWork            work = OpenFaces(flow);
  const ptrdiff_t     side = (ptrdiff_t)(flow->dim + 1) * work.points;

  for (int c = first, at[3]; c < first + flow->unit; c++, slot++, product += flow->nodes) {
    const Lanes *cell = InRing(flow, slot, 0);

    PlaceOfCell(flow, c, at);
    TABLE(SumFacApplyAtPoints)
    (job->element, job->cellClass, job->form, c, cell, product, flow->rest + side * WaitingSides(flow->dim, flow->cells), &flow->form);
    for (int d = 0, row = 0; d < flow->dim; row += 1 << d++ * flow->level) {
      const int stride  = 1 << d * flow->level;
      Lanes    *waiting = flow->rest + side * (row + (c & (stride - 1)));

      for (ptrdiff_t i = 0; i < flow->nodes * SUMFAC_VECTOR_BYTES / SUMFAC_ALIGNMENT / 2 + 1; i++) FetchStream(4, &flow->streams);
      if (at[d] == 0) AddSurface(&work, flow, cell, 2 * d, at, product);
      else IntegrateSide(&work, waiting, 2 * d, product);
      if (at[d] == flow->cells - 1) AddSurface(&work, flow, cell, 2 * d + 1, at, product);
      else AddInner(&work, flow, cell, InRing(flow, slot, stride), d, waiting, product);
    }
    TABLE(SumFacFromPoints)(job->element, product, NULL, 0, &flow->form);
  }
  flow->faces = work.ahead;
}

INLINE void ReadTrace(const int n, const int dim, const SumFacSIPElement *sip, const Lanes cell[], int face, Lanes trace[])
{
  ReadFace(n, dim, (const Real *)sip->slope, cell, face, trace, trace + SumFacPower(n, dim - 1));
}

static void TakeTrace(FaceWork *work, const SumFacSIPJob *job, const Lanes cell[], int face, const Lanes data[], ptrdiff_t f, Lanes traces[])
{
  const int       dim    = work->dim;
  const ptrdiff_t points = work->points, step = work->kind == SUMFAC_FACES_VARYING ? dim + 1 : 0;
  Lanes          *trace = traces + 2 * points * f, *flux = trace + points;
  Side            own;

  WITH_CONSTANT_NODES(job->element->nodes, ReadTrace, dim, job->sip, cell, face, trace);
  if (job->cartesian) {
    for (ptrdiff_t i = 0; i < points; i++) flux[i] *= data[dim - 1];
    return;
  }
  ChangeBasis(work, job->element->storage.toPoints, trace, own);
  ChangeBasis(work, job->element->storage.toPoints, flux, own + dim * points);
  EvaluateSide(work, NULL, face, own);
  for (ptrdiff_t q = 0; q < points; q++) flux[q] = dim == 2 ? Flux(2, points, data + q * step, own + q) : Flux(3, points, data + q * step, own + q);
  for (ptrdiff_t q = 0; work->kind == SUMFAC_FACES_SCALED && q < points; q++) flux[q] *= data[dim + 1 + q];
  ChangeBasis(work, job->sip->toNodes, flux, flux);
}

static void Traces(const SumFacSIPJob *job, void *traces, void *storage)
{
  Real           *run[LANES];
  Flow            flow = OpenFlow(job, run, storage);
  FaceWork        work = OpenFaces(&flow);
  const ptrdiff_t size = SumFacFaceSize(work.kind, flow.dim + 1, work.points);

  for (int c = 0, total = SumFacPower(flow.cells, flow.dim), loaded = -1, at[3]; c < total; c++) {
    const int within = c & (flow.unit - 1);

    PlaceOfCell(&flow, c, at);
    for (int face = 0; face < 2 * flow.dim; face++) {
      if (at[face / 2] != (face % 2 ? flow.cells - 1 : 0)) {
        if (face % 2 && work.kind != SUMFAC_FACES_UNIFORM) NextFace(&flow, SumFacFaceSize(work.kind, 2 * flow.dim + 1, work.points));
        continue;
      }
      if (loaded != c - within) LoadUnit(&flow, run, loaded = c - within, flow.ring);
      work.ahead = (Prefetch){(const char *)flow.face, (const char *)(flow.face + size)};
      TakeTrace(&work, job, flow.ring + within * flow.nodes, face, NextFace(&flow, size), SumFacSurfaceFace(flow.dim, flow.cells, face, at), traces);
    }
  }
}
