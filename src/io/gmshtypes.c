/* Gmsh's numbers for its types of element, and the order in which it lists their nodes. */
#include "io/gmshtypes.h"
#include "dm/hexforest/corners.h"
#include <stddef.h>

enum {
  OTHER_TYPES = 7 /* the most that we know of one other shape */
};

GmshKind GmshKindOf(int64_t type)
{
  /* [dim - 1][order - 1] */
  static const int tensorType[3][SUMFAC_MAX_DEGREE] = {
    {1, 8, 26, 27, 28, 62, 63, 64},
    {3, 10, 36, 37, 38, 47, 48, 49},
    {5, 12, 92, 93, 94, 95, 96, 97},
  };
  /* [dim - 2][order - 2] */
  static const int incompleteType[2][SUMFAC_MAX_DEGREE - 1] = {
    {16, 39, 40, 41, 57, 58, 59},
    {17, 99, 100, 101, 102, 103, 104},
  };
  /* As many as are needed for a message to name the shape in a common file. */
  static const struct {
    const char *name;
    int         dim;
    int         type[OTHER_TYPES], nodes[OTHER_TYPES];
  } other[] = {
    {.name = "point", .dim = 0, .type = {15}, .nodes = {1}},
    {.name = "triangle", .dim = 2, .type = {2, 9, 21, 23, 25, 20, 22}, .nodes = {3, 6, 10, 15, 21, 9, 12}},
    {.name = "tetrahedron", .dim = 3, .type = {4, 11, 29, 30, 31}, .nodes = {4, 10, 20, 35, 56}},
    {.name = "prism", .dim = 3, .type = {6, 13, 90, 91, 18}, .nodes = {6, 18, 40, 75, 15}},
    {.name = "pyramid", .dim = 3, .type = {7, 14, 118, 119, 19}, .nodes = {5, 14, 30, 55, 13}},
  };

  for (int order = 1; order <= SUMFAC_MAX_DEGREE; order++)
    for (int dim = 1; dim <= 3; dim++)
      if (type == tensorType[dim - 1][order - 1]) return (GmshKind){.dim = dim, .order = order, .nodes = SumFacPower(order + 1, dim)};
  for (int order = 2; order <= SUMFAC_MAX_DEGREE; order++)
    for (int dim = 2; dim <= 3; dim++)
      if (type == incompleteType[dim - 2][order - 2])
        return (GmshKind){.dim = dim, .order = order, .nodes = (1 << dim) + dim * HexCornersPerFace(dim) * (order - 1), .incomplete = true};
  for (size_t s = 0; s < sizeof(other) / sizeof(*other); s++)
    for (int i = 0; i < OTHER_TYPES; i++)
      if (type == other[s].type[i] && other[s].nodes[i] > 0)
        return (GmshKind){.dim = other[s].dim, .order = 1, .nodes = other[s].nodes[i], .otherShape = other[s].name};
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

/* Adds `factor` times the node at these digits, interpolated linearly from the cell's sides in all directions but `along`, which may be -1. */
static void AddBlend(int dim, int order, double point[][3], const int digit[3], int along, double factor, double x[3])
{
  for (int corner = 0; corner < (1 << dim); corner++) {
    double weight = factor;
    int    node   = 0;

    for (int d = dim - 1; d >= 0; d--) {
      const int side = HexCornerCoordinate(corner, d);

      node = node * (order + 1) + (d == along ? digit[d] : side * order);
      weight *= (double)(side ? digit[d] : order - digit[d]) / order; /* along the edge, the two weights of one node add up to 1 */
    }
    for (int c = 0; c < 3; c++) x[c] += weight * (point[node][c] - point[0][c]);
  }
}

/* Transfinite interpolation from the edges, which is the very shape of an incomplete element. The corners count once in each direction. */
void GmshCompleteCell(int dim, int order, double point[][3])
{
  for (int node = 0; node < SumFacPower(order + 1, dim); node++) {
    double fromFirst[3] = {0};
    int    digit[3];
    int    inside = 0; /* the directions in which the node lies between the sides */

    SumFacDigits(dim, order + 1, node, digit);
    for (int d = 0; d < dim; d++)
      if (digit[d] > 0 && digit[d] < order) inside++;
    if (inside < 2) continue;
    for (int along = 0; along < dim; along++) AddBlend(dim, order, point, digit, along, 1, fromFirst);
    AddBlend(dim, order, point, digit, -1, 1 - dim, fromFirst);
    for (int c = 0; c < 3; c++) point[node][c] = point[0][c] + fromFirst[c];
  }
}
