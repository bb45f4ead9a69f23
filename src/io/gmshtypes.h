/* Gmsh's types of elements, and the order of their nodes. */
#pragma once

#include "basis/basis.h"
#include <stdint.h>

typedef struct {
  int         dim, order;
  int         nodes;      /* 0 if the type is unknown */
  bool        incomplete; /* it has nodes only at its corners and on its edges */
  const char *otherShape; /* its name, unless it is a line, a quadrilateral or a hexahedron */
} GmshKind;

GmshKind GmshKindOf(int64_t type);

/* The lexicographic number of each node of a quadrilateral or hexahedron, in Gmsh's order. An incomplete one has the first of them. */
void GmshNumberNodes(int dim, int order, int lexicographic[]);

/* Fills in the nodes that an incomplete cell lacks, so that it keeps its shape. The points are in lexicographic order. */
void GmshCompleteCell(int dim, int order, double point[][3]);

/* Gmsh goes around a quadrilateral where we go lexicographically (see corners.h). This converts a corner either way. */
static inline int GmshConvertCorner(int corner)
{
  static const int other[] = {0, 1, 3, 2, 4, 5, 7, 6};

  return other[corner];
}
