/* Checks the data that the problem's setters are given, and returns them to its getters. */
#include "method/arguments.h"
#include "dm/hexforest/forest.h"

PetscErrorCode HexCheckSameDatum(DM dm, const char name[], const HexDatum *datum)
{
  const bool constant = HexDatumIsConstant(datum);

  PetscFunctionBegin;
  PetscCall(HexCheckSameOnAllRanks(dm, name, 1, (double[]){constant ? 1 : 0}));
  if (constant) PetscCall(HexCheckSameOnAllRanks(dm, name, PETSC_STATIC_ARRAY_LENGTH(datum->value), datum->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCheckScalarDatum(DM dm, const char name[], const HexDatum *datum)
{
  PetscFunctionBegin;
  PetscCall(HexCheckSameDatum(dm, name, datum));
  if (HexDatumIsConstant(datum))
    PetscCheck(isfinite(datum->value[0]), PetscObjectComm((PetscObject)dm), PETSC_ERR_FP, "The %s is %g: it must be finite", name, datum->value[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void HexReturnDatum(const HexDatum *datum, PetscScalar *value, DMHexForestPointFn **function, void **ctx)
{
  if (value) *value = datum->value[0];
  if (function) *function = datum->function;
  if (ctx) *ctx = datum->ctx;
}
