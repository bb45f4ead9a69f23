/* What the public setters and getters of a problem share: checks of their arguments, and the return of a datum. */
#pragma once

#include "method/datum.h"

/* Collective. Refuses a datum unless all ranks have a callback, or all have the same constants. */
PetscErrorCode HexCheckSameDatum(DM dm, const char name[], const HexDatum *datum);

/* Collective. The same for a scalar, whose constant must also be finite. */
PetscErrorCode HexCheckScalarDatum(DM dm, const char name[], const HexDatum *datum);

/* Fills those outputs of a getter that are not NULL. */
void HexReturnDatum(const HexDatum *datum, PetscScalar *value, DMHexForestPointFn **function, void **ctx);
