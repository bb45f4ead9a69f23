/* Gmsh's numbers for its types of element, and the order in which it lists their nodes. */
#include "io/gmshtypes.h"
#include "dm/hexforest/corners.h"
#include <stddef.h>

enum {
  OTHER_SHAPES = 5,
  OTHER_ORDERS = 4 /* that we know of each, so that a message can name the shape */
};

GmshKind GmshKindOf(int64_t type)
{
  /* [dim - 1][order - 1] */
  static const int tensorType[3][SUMFAC_MAX_DEGREE] = {
    {1, 8, 26, 27, 28, 62, 63, 64},
    {3, 10, 36, 37, 38, 47, 48, 49},
    {5, 12, 92, 93, 94, 95, 96, 97},
  };
  static const struct {
    const char *name;
    int         dim;
    int         type[OTHER_ORDERS], nodes[OTHER_ORDERS]; /* [order - 1] */
  } other[OTHER_SHAPES] = {
    {.name = "point", .dim = 0, .type = {15, 15, 15, 15}, .nodes = {1, 1, 1, 1}},
    {.name = "triangle", .dim = 2, .type = {2, 9, 21, 23}, .nodes = {3, 6, 10, 15}},
    {.name = "tetrahedron", .dim = 3, .type = {4, 11, 29, 30}, .nodes = {4, 10, 20, 35}},
    {.name = "prism", .dim = 3, .type = {6, 13, 90, 91}, .nodes = {6, 18, 40, 75}},
    {.name = "pyramid", .dim = 3, .type = {7, 14, 118, 119}, .nodes = {5, 14, 30, 55}},
  };

  for (int order = 1; order <= SUMFAC_MAX_DEGREE; order++)
    for (int dim = 1; dim <= 3; dim++)
      if (type == tensorType[dim - 1][order - 1]) return (GmshKind){.dim = dim, .order = order, .nodes = SumFacPower(order + 1, dim)};
  for (int s = 0; s < OTHER_SHAPES; s++)
    for (int order = 1; order <= OTHER_ORDERS; order++)
      if (type == other[s].type[order - 1])
        return (GmshKind){.dim = other[s].dim, .order = order, .nodes = other[s].nodes[order - 1], .otherShape = other[s].name};
  return (GmshKind){0};
}

/*
  Lists the nodes of an element whose first corner has the number `origin`, and in which a step in direction d adds stride[d].
  Its corners come first, then the nodes inside its edges, its faces and itself. The inside of a face or a cell is ordered as an element
  with two orders less. Returns the end of the list.
*/
static int *ListNodes(int dim, int order, int origin, const int stride[3], int *next) /* NOLINT(misc-no-recursion) */
{
  /* By Gmsh's numbers of the corners. A face is given by its first corner and by those along its two axes. */
  static const int edgesOfQuadrilateral[4][2] = {{0, 1}, {1, 2}, {2, 3}, {3, 0}};
  static const int edgesOfHexahedron[12][2]   = {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3}, {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6}, {6, 7}};
  static const int face[HEX_MAX_FACES][3]     = {{0, 3, 1}, {0, 1, 4}, {0, 4, 3}, {1, 2, 5}, {2, 3, 6}, {4, 5, 7}};
  const int        edges                      = dim == 3 ? 12 : 4;
  const int        faces                      = dim == 3 ? HEX_MAX_FACES : 0;
  const int       *corner                     = next;

  if (order < 0) return next;
  if (order == 0) {
    *next = origin;
    return next + 1;
  }
  for (int c = 0; c < (1 << dim); c++) {
    int node = origin;

    for (int d = 0; d < dim; d++) node += HexCornerCoordinate(GmshConvertCorner(c), d) * order * stride[d];
    *next++ = node;
  }
  for (int e = 0; e < edges; e++) {
    const int *end  = dim == 3 ? edgesOfHexahedron[e] : edgesOfQuadrilateral[e];
    const int  step = (corner[end[1]] - corner[end[0]]) / order;

    for (int i = 1; i < order; i++) *next++ = corner[end[0]] + i * step;
  }
  for (int f = 0; f < faces; f++) {
    const int first           = corner[face[f][0]];
    const int strideOfFace[3] = {(corner[face[f][1]] - first) / order, (corner[face[f][2]] - first) / order, 0};

    next = ListNodes(2, order - 2, first + strideOfFace[0] + strideOfFace[1], strideOfFace, next);
  }
  return ListNodes(dim, order - 2, origin + stride[0] + stride[1] + stride[2], stride, next);
}

void GmshNumberNodes(int dim, int order, int lexicographic[])
{
  const int n         = order + 1;
  const int stride[3] = {1, n, dim == 3 ? n * n : 0};

  ListNodes(dim, order, 0, stride, lexicographic);
}
