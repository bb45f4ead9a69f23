/* Gmsh's types of elements, and the order of their nodes. */
#pragma once

#include "io/import.h"

typedef struct {
  int         dim, order, nodes; /* no nodes if the type is unknown */
  const char *other;             /* the name of a shape that is no tensor product */
} GmshKind;

GmshKind GmshKindOf(int64_t type);

/* The lexicographic place of each node of a quadrilateral or hexahedron. */
void GmshPlaceNodes(int dim, int order, int place[]);
