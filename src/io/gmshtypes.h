/* Gmsh's types of elements, and the order of their nodes. */
#pragma once

#include "basis/basis.h"
#include <stdint.h>

typedef struct {
  int         dim, order;
  int         nodes;      /* 0 if the type is unknown */
  const char *otherShape; /* its name, unless it is a line, a quadrilateral or a hexahedron */
} GmshKind;

GmshKind GmshKindOf(int64_t type);

/* The lexicographic number of each node of a quadrilateral or hexahedron, in Gmsh's order. */
void GmshNumberNodes(int dim, int order, int lexicographic[]);

/* Gmsh goes around a quadrilateral where we go lexicographically (see corners.h). This converts a corner either way. */
static inline int GmshConvertCorner(int corner)
{
  static const int other[] = {0, 1, 3, 2, 4, 5, 7, 6};

  return other[corner];
}
