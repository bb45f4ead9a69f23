/* The forms of the user's functions that take many points at once. Nothing here communicates. */
#pragma once

#include "method/datum.h"

/* The vectorized form of the datum's function, or NULL if it has none. */
DMHexForestVectorizedFn *HexDatumGetVectorized(const HexDatum *datum);

/*
  Calls that form, which must exist, at up to SUMFAC_MAX_GRID points of cells with this label. It does not check value[point][component].
  A flux also needs the face that the points lie on, and their metric; any other datum takes HEX_NO_FACE.
*/
PetscErrorCode HexDatumCallVectorized(const HexDatum *datum, int dim, PetscInt label, int face, int points, const SumFacPoint point[],
                                      double value[]);

enum {
  HEX_NO_FACE = -1
};
