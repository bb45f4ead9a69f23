/* The first pass of an interior penalty product: the traces (kernel/sip.h) that a batch shows to its neighbours. */
#pragma once

#include "kernel/sipside.h"

INLINE void ReadValueAndDerivative(const int n, const int dim, const SumFacSIPElement *sip, const Lanes cell[], int face, Lanes trace[])
{
  ReadFaceNodes(n, dim, sip, cell, face, trace, trace + SumFacPower(n, dim - 1));
}

/* Interpolates from the nodes of a cell to the trace of one face. */
static void ComputeFaceTrace(FaceContext *context, bool cartesian, const Lanes cell[], int face, const Lanes coefficients[], Lanes trace[])
{
  const int       dim    = context->dim;
  const ptrdiff_t points = context->points;
  const ptrdiff_t step   = context->kind == SUMFAC_FACES_VARYING ? CountSurfaceNumbers(dim) : 0;
  Lanes          *flux   = trace + points; /* at first, the derivative across the face */
  SideJet         jet;

  WITH_CONSTANT_NODES(context->element->nodes, ReadValueAndDerivative, dim, context->sip, cell, face, trace);
  if (cartesian) {
    const Lanes gAcross = coefficients[dim - 1];

    for (ptrdiff_t i = 0; i < points; i++) flux[i] *= gAcross;
    return;
  }
  InterpolateOnFace(context, context->element->storage.toPoints, trace, jet);
  InterpolateOnFace(context, context->element->storage.toPoints, flux, jet + dim * points);
  EvaluateSide(context, NULL, face, jet);
  for (ptrdiff_t q = 0; q < points; q++) flux[q] = ComputeFlux(dim, points, coefficients + q * step, jet + q);
  if (context->kind == SUMFAC_FACES_SCALED) {
    const Lanes *factor = coefficients + CountSurfaceNumbers(dim);

    for (ptrdiff_t q = 0; q < points; q++) flux[q] *= factor[q];
  }
  InterpolateOnFace(context, context->sip->toNodes, flux, flux);
}

/* Meets the faces in the order of their coefficients, and gathers only the groups of cells that touch the surface. */
static void ComputeTraces(const SumFacSIPOperands *operands, void *traces, void *work)
{
  Real           *run[LANES];
  CellPass        pass        = BeginPass(operands, run, work);
  FaceContext     context     = GetFaceContext(&pass);
  const int       allCells    = SumFacPower(pass.cells, pass.dim);
  const ptrdiff_t surfaceSize = SumFacFaceSize(context.kind, CountSurfaceNumbers(pass.dim), context.points);
  const ptrdiff_t innerSize   = context.kind == SUMFAC_FACES_UNIFORM ? 0 : SumFacFaceSize(context.kind, CountInnerNumbers(pass.dim), context.points);
  int             gathered    = -1; /* the first cell of the group in the ring */

  for (int c = 0; c < allCells; c++) {
    const int inGroup = c & (pass.groupCells - 1);
    int       at[3];

    GetCellCoordinates(&pass, c, at);
    for (int face = 0; face < 2 * pass.dim; face++) {
      const bool   high      = face % 2 != 0;
      const bool   onSurface = at[face / 2] == (high ? pass.cells - 1 : 0);
      const Lanes *coefficients;
      Lanes       *trace;

      if (!onSurface) {
        if (high) pass.nextFace += innerSize;
        continue;
      }
      if (gathered != c - inGroup) {
        gathered = c - inGroup;
        GatherGroup(&pass, run, gathered, pass.ring);
      }
      coefficients  = TakeNextFace(&pass, surfaceSize);
      context.ahead = (Prefetch){.next = (const char *)coefficients, .end = (const char *)pass.nextFace};
      trace         = (Lanes *)traces + (ptrdiff_t)2 * context.points * SumFacSurfaceFace(pass.dim, pass.cells, face, at);
      ComputeFaceTrace(&context, operands->cartesian, pass.ring + inGroup * pass.cellNodes, face, coefficients, trace);
    }
  }
}
