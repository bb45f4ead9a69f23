/*
  From the nodes of a cell to its points and back, if there is one point more than nodes in each direction. The pressure of Taylor-Hood
  elements has that, since it shares the quadrature of the velocity.
*/
#pragma once

#include "kernel/simd.h"

/* One jet index at the points, from a cell in an array of `side` nodes a side. `work` holds two grids of points. */
void TABLE(SumFacWiden)(const SumFacElement *element, int jetIndex, const Lanes *cell, int side, Lanes atPoints[], Lanes work[]);

/* The transpose, which adds to the cell. */
void TABLE(SumFacNarrow)(const SumFacElement *element, int jetIndex, const Lanes atPoints[], Lanes *cell, int side, Lanes work[]);
