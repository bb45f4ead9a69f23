/* Evaluates the user's scalar functions, and checks what they return. */
#include "method/datum.h"
#include "mesh/geometry.h"
#include "method/vectorized.h"

static inline PetscErrorCode CheckValueIsFinite(const char name[], const double x[], double value)
{
  PetscFunctionBeginHot;
  PetscCheck(isfinite(value), PETSC_COMM_SELF, PETSC_ERR_FP, "The %s is %g at (%g, %g, %g): its function must set a finite value", name, value, x[0],
             x[1], x[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexDatumEvaluate(const HexDatum *datum, const char name[], HexBase base, const HexCell *cell, const double x[], const double normal[],
                                double *value)
{
  const PetscInt label = base->label[cell->tree];

  PetscFunctionBeginHot;
  *value = NAN; /* exposes a callback that sets nothing */
  if (datum->function) PetscCall(datum->function(base->dim, x, label, value, datum->ctx));
  else if (datum->flux) PetscCall(datum->flux(base->dim, x, normal, label, value, datum->ctx));
  else *value = datum->value[0];
  PetscCall(CheckValueIsFinite(name, x, *value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateVectorized(const HexDatum *datum, const char name[], HexBase base, const HexCell *cell, int face, int points,
                                         const SumFacPoint point[], double value[])
{
  PetscFunctionBeginHot;
  for (int q = 0; q < points; q++) value[q] = NAN;
  PetscCall(HexDatumCallVectorized(datum, base->dim, base->label[cell->tree], face, points, point, value));
  for (int q = 0; q < points; q++) PetscCall(CheckValueIsFinite(name, point[q].x, value[q]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexDatumEvaluateOnFace(const HexDatum *datum, const char name[], HexBase base, const HexCell *cell, int face, int points,
                                      const SumFacPoint point[], double value[])
{
  double normal[3];

  PetscFunctionBeginHot;
  if (!datum->flux) PetscCall(HexDatumEvaluatePoints(datum, name, base, cell, points, point, value));
  else if (HexDatumGetVectorized(datum)) PetscCall(EvaluateVectorized(datum, name, base, cell, face, points, point, value));
  else
    for (int q = 0; q < points; q++) {
      SumFacFaceNormal(&point[q], face, normal);
      PetscCall(HexDatumEvaluate(datum, name, base, cell, point[q].x, normal, &value[q]));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This loop takes most of a set-up, so it holds nothing but the callback and its check. */
PetscErrorCode HexDatumEvaluatePoints(const HexDatum *datum, const char name[], HexBase base, const HexCell *cell, int points,
                                      const SumFacPoint point[], double value[])
{
  DMHexForestPointFn *const function = datum->function;
  void *const               ctx      = datum->ctx;
  const PetscInt            dim      = base->dim;
  const PetscInt            label    = base->label[cell->tree];

  PetscFunctionBeginHot;
  if (!function) {
    for (int q = 0; q < points; q++) value[q] = datum->value[0];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (HexDatumGetVectorized(datum)) {
    PetscCall(EvaluateVectorized(datum, name, base, cell, HEX_NO_FACE, points, point, value));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int q = 0; q < points; q++) {
    value[q] = NAN;
    PetscCall(function(dim, point[q].x, label, &value[q], ctx));
    PetscCall(CheckValueIsFinite(name, point[q].x, value[q]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
