/* The map from the reference cell [0, 1]^d to a cell in space, and what it gives at a point. */
#pragma once

#include "basis/basis.h"

/*
  A cell is the image of a cube within the domain of a polynomial, so all cells of a tree can share the tree's polynomial:

      x(reference) = origin + polynomial(start + length * reference)
*/
typedef struct {
  const double *coordinates; /* the polynomial's values, as [coordinate][lexicographic node] */
  double        origin[3];
  double        start[3], length;
  bool          affine;
} SumFacCellMap;

/* Row j of the cofactors is det times the gradient of reference coordinate j. In 2D, z is a unit extrusion. */
typedef struct {
  double x[3];
  double det, cofactor[3][3]; /* the metric */
} SumFacPoint;
