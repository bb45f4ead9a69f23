/* The trace inequality of a cell, from which the interior penalty follows. */
#pragma once

#include "method/problem.h"

/*
  Multiplies n . kappa n on each side of a cell by the least factor, of at least 1, with which the penalty covers that side's flux.
  `energy` holds the slots of the form at the cell's Gauss points, and `sides` holds [face][point] as in a SumFacSide.
*/
void HexRaiseToTraceBound(int dim, const SumFacRule *gauss, const double energy[], double slenderness, double sides[]);
