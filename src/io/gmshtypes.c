#include "io/gmsh.h"

GmshKind GmshKindOf(int64_t type)
{
  static const int tensor[3][SUMFAC_MAX_DEGREE] = {
    {1, 8, 26, 27, 28, 62, 63, 64},
    {3, 10, 36, 37, 38, 47, 48, 49},
    {5, 12, 92, 93, 94, 95, 96, 97},
  };
  static const struct {
    const char *name;
    int         dim, type[4], nodes[4];
  } others[] = {
    {"point", 0, {15, 15, 15, 15}, {1, 1, 1, 1}},         {"triangle", 2, {2, 9, 21, 23}, {3, 6, 10, 15}},
    {"tetrahedron", 3, {4, 11, 29, 30}, {4, 10, 20, 35}}, {"prism", 3, {6, 13, 90, 91}, {6, 18, 40, 75}},
    {"pyramid", 3, {7, 14, 118, 119}, {5, 14, 30, 55}},
  };

  for (int order = 1; order <= SUMFAC_MAX_DEGREE; order++) {
    for (int dim = 1; dim <= 3; dim++)
      if (type == tensor[dim - 1][order - 1]) return (GmshKind){dim, order, SumFacPower(order + 1, dim), NULL};
    for (size_t i = 0; order <= 4 && i < PETSC_STATIC_ARRAY_LENGTH(others); i++)
      if (type == others[i].type[order - 1]) return (GmshKind){others[i].dim, order, others[i].nodes[order - 1], others[i].name};
  }
  return (GmshKind){0};
}

/* Corners come first, then the nodes inside edges, faces and the cell, each as an element of its own with two orders less. */
static int *Place(int dim, int order, int origin, const int step[3], int *place) /* NOLINT(misc-no-recursion) */
{
  static const int edge[2][12][2] = {
    {{0, 1}, {1, 2}, {2, 3}, {3, 0}},
    {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3}, {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6}, {6, 7}},
  };
  static const int face[6][3] = {{0, 3, 1}, {0, 1, 4}, {0, 4, 3}, {1, 2, 5}, {2, 3, 6}, {4, 5, 7}}; /* a corner, and those along both axes */
  const int       *corner     = place;

  if (order == 0) *place++ = origin;
  if (order <= 0) return place;
  for (int c = 0; c < 1 << dim; c++) *place++ = origin + order * (((c ^ c >> 1) & 1) * step[0] + (c >> 1 & 1) * step[1] + (c >> 2) * step[2]);
  for (int e = 0; e < (dim == 3 ? 12 : 4); e++) {
    const int from = corner[edge[dim - 2][e][0]], to = corner[edge[dim - 2][e][1]];

    for (int i = 1; i < order; i++) *place++ = from + (to - from) / order * i;
  }
  for (int f = 0; dim == 3 && f < 6; f++) {
    const int from = corner[face[f][0]], along[3] = {(corner[face[f][1]] - from) / order, (corner[face[f][2]] - from) / order, 0};

    place = Place(2, order - 2, from + along[0] + along[1], along, place);
  }
  return Place(dim, order - 2, origin + step[0] + step[1] + step[2], step, place);
}

void GmshPlaceNodes(int dim, int order, int place[])
{
  const int n = order + 1;

  Place(dim, order, 0, (int[]){1, n, dim == 3 ? n * n : 0}, place);
}
