/*
  The entries of a global vector as so many values for each cell, along the cell's own axes. They are the same however the unknowns are
  numbered and spread over the ranks. Nothing is solved or sampled on the way, so any vector comes back as it was.

  A checkpoint stores these values, so what they mean must never change: see docs/output.md.
*/
#pragma once

#include "method/method.h"

size_t HexPortableValuesPerCell(const HexLayout *layout);

/* Whether the Dirichlet boundaries decide which of the values are unknowns. The others are zero. */
bool HexPortableOmitsDirichlet(const HexLayout *layout);

/* Both are collective. `values` is [cell][value], and x has the owned entries. */
PetscErrorCode HexGetPortableValues(const HexLayout *layout, const double x[], double values[]);
PetscErrorCode HexSetPortableValues(const HexLayout *layout, const double values[], double x[]);
