/* The trace inequality of a cell, from which the interior penalty follows. */
#pragma once

#include "basis/basis.h"

/*
  Multiplies n . kappa n on each side of a cell by the least factor, of at least 1, with which the penalty covers that side's flux.
  `energy` is kappa on the reference cell at the Gauss points, as [SumFacTensorIndex()][point]. `sides` is laid out as in sides.h.
*/
void HexRaiseToTraceBound(int dim, const SumFacRule *gauss, const double energy[], double slenderness, double sides[]);
