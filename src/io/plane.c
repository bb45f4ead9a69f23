/*
  Gives a 2D mesh that lies anywhere in space two coordinates in its own plane, with all lengths kept.

  The axis that is nearest to the normal is left out. The first of the other two, projected onto the plane, is the new x axis, and the
  new y axis is normal to it, on the side of the second. A plane of constant z thus has (x, y), one of constant y has (x, z), and one of
  constant x has (y, z).
*/
#include "io/celllist.h"
#include "io/vector3.h"

/* A mesh may leave its plane by this much, relative to a cell's diameter if the plane is normal to an axis, and else to that of the mesh. */
static const double planeTolerance = 1e-6;

/* Between axes that are about equally near to the normal, rounding must not decide. The later one is left out unless it loses by this factor. */
static const double clearlyNearer = 1.001;

static bool IsNormalToAxis(const HexCellList *list, int axis)
{
  const size_t nodes = HexListNodes(list);

  for (size_t cell = 0; cell < list->cells; cell++) {
    const double tolerance = planeTolerance * HexListDiameter(list, cell);

    for (size_t i = 0; i < nodes; i++)
      if (!(fabs(list->point[cell * nodes + i][axis] - list->point[0][axis]) <= tolerance)) return false;
  }
  return true;
}

/* The normal of a large triangle of nodes: the first, the farthest from it, and the farthest from the line of those two. Returns that first distance. */
static double FindNormal(const HexCellList *list, double normal[3])
{
  const size_t points     = list->cells * HexListNodes(list);
  double       longest[3] = {0};
  double       way[3], area[3];

  for (size_t p = 0; p < points; p++) {
    HexSubtract(list->point[p], list->point[0], way);
    if (HexDotProduct(way, way) > HexDotProduct(longest, longest)) memcpy(longest, way, sizeof(way));
  }
  for (int d = 0; d < 3; d++) normal[d] = 0;
  for (size_t p = 0; p < points; p++) {
    HexSubtract(list->point[p], list->point[0], way);
    HexCrossProduct(longest, way, area);
    if (HexDotProduct(area, area) > HexDotProduct(normal, normal)) memcpy(normal, area, sizeof(area));
  }
  HexNormalize(normal);
  return sqrt(HexDotProduct(longest, longest));
}

static PetscErrorCode FindObliquePlane(const HexCellList *list, double normal[3])
{
  const size_t nodes     = HexListNodes(list);
  const double tolerance = planeTolerance * FindNormal(list, normal);

  PetscFunctionBegin;
  for (size_t p = 0; p < list->cells * nodes; p++) {
    double way[3];

    HexSubtract(list->point[p], list->point[0], way);
    PetscCheck(fabs(HexDotProduct(way, normal)) <= tolerance, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "Cell %" PetscInt64_FMT " of %s is a quadrilateral outside the plane of the others: a 2D mesh must be flat. For a 3D mesh, "
               "save the volume too (in Gmsh, mesh with -3 and give it a Physical Volume)",
               list->cell[p / nodes].number, list->source);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ChooseAxes(const double normal[3], double axis[2][3])
{
  int leftOut = 2;
  int first, second;

  for (int d = 1; d >= 0; d--)
    if (fabs(normal[d]) > clearlyNearer * fabs(normal[leftOut])) leftOut = d;
  first  = leftOut == 0 ? 1 : 0;
  second = leftOut == 2 ? 1 : 2;
  for (int d = 0; d < 3; d++) axis[0][d] = -normal[first] * normal[d];
  axis[0][first] += 1;
  HexNormalize(axis[0]);
  HexCrossProduct(normal, axis[0], axis[1]);
  if (axis[1][second] < 0) HexCrossProduct(axis[0], normal, axis[1]);
}

static void ProjectPoints(double axis[2][3], size_t points, double point[][3])
{
  for (size_t p = 0; p < points; p++) {
    const double inPlane[3] = {HexDotProduct(axis[0], point[p]), HexDotProduct(axis[1], point[p]), 0};

    memcpy(point[p], inPlane, sizeof(inPlane));
  }
}

PetscErrorCode HexListMoveIntoPlane(HexCellList *list)
{
  double normal[3] = {0};
  double axis[2][3];

  PetscFunctionBegin;
  if (IsNormalToAxis(list, 2)) PetscFunctionReturn(PETSC_SUCCESS);
  if (IsNormalToAxis(list, 1)) normal[1] = 1;
  else if (IsNormalToAxis(list, 0)) normal[0] = 1;
  else PetscCall(FindObliquePlane(list, normal));
  ChooseAxes(normal, axis);
  PetscCall(PetscInfo(NULL, "In the plane of %s, x goes along (%g, %g, %g) and y along (%g, %g, %g)\n", list->source, axis[0][0], axis[0][1],
                      axis[0][2], axis[1][0], axis[1][1], axis[1][2]));
  ProjectPoints(axis, list->cells * HexListNodes(list), list->point);
  if (list->faceCentre) ProjectPoints(axis, list->faces, list->faceCentre);
  PetscFunctionReturn(PETSC_SUCCESS);
}
