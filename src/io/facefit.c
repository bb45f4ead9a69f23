/* Fits rigid motions to two sides of listed cells, and measures how well the sides then agree. */
#include "io/facefit.h"
#include "io/vector3.h"

/* How far two neighbours may disagree on their face, relative to a cell's diameter. */
static const double cornerTolerance = 1e-5;
static const double curveTolerance  = 1e-3;

HexMotion HexFitTranslation(const HexCellList *list, const HexContact *contact)
{
  HexMotion motion = {.rotation = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

  memcpy(motion.from, HexContactPoint(list, contact, 0, 0), sizeof(motion.from));
  memcpy(motion.to, HexContactPoint(list, contact, 1, 0), sizeof(motion.to));
  return motion;
}

/* Three right-handed unit vectors that go with a side: along its edge or its first diagonal, normal to its plane or to the mesh, and across. */
static void GetFrame(const HexCellList *list, const HexContact *contact, int which, double frame[3][3])
{
  const int halfLap = HexCornersPerFace(list->dim) / 2;

  HexSubtract(HexContactPoint(list, contact, which, halfLap), HexContactPoint(list, contact, which, 0), frame[0]);
  if (list->dim == 3) {
    double otherDiagonal[3];

    HexSubtract(HexContactPoint(list, contact, which, 3), HexContactPoint(list, contact, which, 1), otherDiagonal);
    HexCrossProduct(frame[0], otherDiagonal, frame[1]);
  } else memcpy(frame[1], (double[]){0, 0, 1}, sizeof(frame[1]));
  HexNormalize(frame[0]);
  HexNormalize(frame[1]);
  HexCrossProduct(frame[0], frame[1], frame[2]);
}

HexMotion HexFitRotation(const HexCellList *list, const HexContact *contact)
{
  HexMotion motion = HexFitTranslation(list, contact);
  double    from[3][3], to[3][3];

  GetFrame(list, contact, 0, from);
  GetFrame(list, contact, 1, to);
  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) motion.rotation[i][j] = to[0][i] * from[0][j] + to[1][i] * from[1][j] + to[2][i] * from[2][j];
  return motion;
}

/* The largest coordinate of the way from the image of x to y. It is infinite if the motion is not finite. */
static double MeasureGap(int dim, const HexMotion *motion, const double x[3], const double y[3])
{
  double relative[3];
  double gap = 0;

  HexSubtract(x, motion->from, relative);
  for (int d = 0; d < dim; d++) {
    const double way = fabs(y[d] - motion->to[d] - HexDotProduct(motion->rotation[d], relative));

    gap = isnan(way) ? INFINITY : PetscMax(gap, way);
  }
  return gap;
}

double HexMeasureMisfit(const HexCellList *list, const HexContact *contact, const HexMotion *motion)
{
  double gap = 0;

  for (int step = 0; step < HexCornersPerFace(list->dim); step++)
    gap = fmax(gap, MeasureGap(list->dim, motion, HexContactPoint(list, contact, 0, step), HexContactPoint(list, contact, 1, step)));
  return gap / HexListDiameter(list, contact->cell[0]);
}

bool HexCornersFit(const HexCellList *list, const HexContact *contact, const HexMotion *motion)
{
  return HexMeasureMisfit(list, contact, motion) <= cornerTolerance;
}

bool HexMotionMoves(const HexCellList *list, const HexContact *contact, const HexMotion *motion)
{
  const double tolerance = cornerTolerance * HexListDiameter(list, contact->cell[0]);

  for (int step = 0; step < HexCornersPerFace(list->dim); step++) {
    const double *x = HexContactPoint(list, contact, 0, step);

    if (MeasureGap(list->dim, motion, x, x) > tolerance) return true;
  }
  return false;
}

/* The mean of the nodes of a side, which does not depend on how the cell is turned. */
static void AverageOverSide(const HexCellList *list, int32_t cell, int face, double mean[3])
{
  const int    n     = list->order + 1;
  const int    nodes = SumFacPower(n, list->dim - 1);
  const size_t first = (size_t)cell * HexListNodes(list);

  for (int d = 0; d < 3; d++) mean[d] = 0;
  for (int i = 0; i < nodes; i++)
    for (int d = 0; d < 3; d++) mean[d] += list->point[first + SumFacFaceNode(n, face, i, 0)][d];
  for (int d = 0; d < 3; d++) mean[d] /= nodes;
}

PetscErrorCode HexCheckCurvesFit(const HexCellList *list, const HexContact *contact, const HexMotion *motion)
{
  double mean[2][3];

  PetscFunctionBeginHot;
  if (list->order == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (int which = 0; which < 2; which++) AverageOverSide(list, contact->cell[which], contact->face[which], mean[which]);
  PetscCheck(
    MeasureGap(list->dim, motion, mean[0], mean[1]) <= curveTolerance * HexListDiameter(list, contact->cell[0]), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
    "Cells %" PetscInt64_FMT " and %" PetscInt64_FMT " of %s share the corners of a face but curve it differently: give both the same nodes there",
    list->cell[contact->cell[0]].number, list->cell[contact->cell[1]].number, list->source);
  PetscFunctionReturn(PETSC_SUCCESS);
}
