/* Whether two sides of listed cells fit together, in place or after a rigid motion. A side is 2 dim cell + face. */
#pragma once

#include "io/celllist.h"

/* Takes x to `to` + rotation (x - `from`). */
typedef struct {
  double from[3], to[3];
  double rotation[3][3];
} HexMotion;

/* Two sides as neighbours would meet: step s of the walk around the first is step start - s of that around the second. See links.h. */
typedef struct {
  int32_t cell[2];
  int     face[2];
  int     start;
} HexContact;

static inline HexContact HexContactOfSides(int dim, int32_t first, int32_t second)
{
  const int     faces = 2 * dim;
  const int32_t a = first / faces, b = second / faces;

  return (HexContact){.cell = {a, b}, .face = {first - a * faces, second - b * faces}, .start = 1};
}

/* The corner of the first (0) or the second cell (1) at a step of the walk around the first side. */
static inline int HexContactCorner(int dim, const HexContact *contact, int which, int step)
{
  return HexCornerOnWalk(dim, contact->face[which], which == 0 ? step : contact->start - step);
}

static inline int32_t HexContactVertex(const HexCellList *list, const HexContact *contact, int which, int step)
{
  return list->cell[contact->cell[which]].vertex[HexContactCorner(list->dim, contact, which, step)];
}

static inline const double *HexContactPoint(const HexCellList *list, const HexContact *contact, int which, int step)
{
  return HexListCorner(list, contact->cell[which], HexContactCorner(list->dim, contact, which, step));
}

/* The motion that takes the first corner of the first side to that of the second: without turning, or so that it aligns the two sides. */
HexMotion HexFitTranslation(const HexCellList *list, const HexContact *contact);
HexMotion HexFitRotation(const HexCellList *list, const HexContact *contact);

/* How far the motion leaves the corners of the first side from those of the second, relative to the diameter of the first cell. */
double HexMeasureMisfit(const HexCellList *list, const HexContact *contact, const HexMotion *motion);

/* Whether that is no more than rounding. */
bool HexCornersFit(const HexCellList *list, const HexContact *contact, const HexMotion *motion);

/* Whether the motion moves the first side by more than rounding. */
bool HexMotionMoves(const HexCellList *list, const HexContact *contact, const HexMotion *motion);

/* Refuses two sides whose corners fit, but which are curved differently. */
PetscErrorCode HexCheckCurvesFit(const HexCellList *list, const HexContact *contact, const HexMotion *motion);
