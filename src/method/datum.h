/* A datum is one function that the user gives: a coefficient, a source, a boundary value or an exact solution. */
#pragma once

#include "dm/hexforest/mesh.h"

/* At most one of the two callbacks is set. Without one, the datum is the constant `value`. */
typedef struct {
  PetscScalar         value[9]; /* a scalar, or a tensor by rows */
  DMHexForestPointFn *function;
  DMHexForestFluxFn  *flux; /* also takes the outward normal */
  void               *ctx;
} HexDatum;

/* Positive and finite. A NaN does not trap here under -fp_trap, as it would in a plain comparison. */
static inline bool HexIsPositive(double number)
{
  return isfinite(number) && isgreater(number, 0.0);
}

static inline bool HexDatumIsConstant(const HexDatum *datum)
{
  return !datum->function && !datum->flux;
}

static inline bool HexDatumIsZero(const HexDatum *datum)
{
  return HexDatumIsConstant(datum) && datum->value[0] == 0;
}

/*
  The functions below take a scalar datum. They do not communicate, and refuse a value that is not finite; `name` is for that message.
*/

/* At one point. `normal` may be NULL unless the datum is a flux. */
PetscErrorCode HexDatumEvaluate(const HexDatum *datum, const char name[], HexBase base, const HexCell *cell, const double x[], const double normal[],
                                double *value);

/* At the points of a face, which have their metric. The datum may be a flux. */
PetscErrorCode HexDatumEvaluateOnFace(const HexDatum *datum, const char name[], HexBase base, const HexCell *cell, int face, int points,
                                      const SumFacPoint point[], double value[]);

/* At up to SUMFAC_MAX_GRID points in cells with the label of `cell`, of which only the positions are read. The datum is no flux. */
PetscErrorCode HexDatumEvaluatePoints(const HexDatum *datum, const char name[], HexBase base, const HexCell *cell, int points,
                                      const SumFacPoint point[], double value[]);
