/*
  Joins the sides of a mesh that a period carries onto each other, by a translation or by a rotation.

  The pairs of a list merge vertices. Two sides on the boundary with the same merged vertices are twins, but not all twins are joined.
  With two cells in a period, the bottom sides (a, m) and (m, a') are twins as well. In a sector, the twins (o, b) and (o, b') are joined.

        b ------ n ------ b'                  b'
        |        |        |                   |
        a ------ m ------ a'                  o ------ b

  So twins that share no vertex are joined first, and show which motions there are. The others are joined if one of these motions fits them.
*/
#include "dm/hexforest/unionfind.h"
#include "io/facefit.h"
#include "io/facekey.h"
#include "io/topology.h"

enum {
  MOST_ROTATIONS = 16, /* that are remembered; a sector has one, and its inverse */
  MOST_TWINS     = 24  /* of one side: a lone cell that is periodic in all directions has 5 */
};

/* A motion that was fitted elsewhere is less exact than one of a side's own. Relative to a cell's diameter. */
static const double sameMotionTolerance = 1e-2;

typedef struct {
  int32_t vertex[HEX_MAX_FACE_CORNERS]; /* merged, and ascending; in 2D, two of them and then zeros */
  int32_t side;
} OpenSide;

/* The passes over all twins, in their order. */
typedef enum {
  JOIN_BY_TRANSLATION,
  JOIN_BY_ROTATION,
  JOIN_AT_AXIS,
  REFUSE_THE_REST,
  PASSES
} Pass;

typedef struct {
  const HexCellList *list;
  HexTopology       *topology;
  bool               anyJoined;
  int                rotations;
  HexMotion          rotation[MOST_ROTATIONS];
} Seams;

static int CompareOpenSides(const void *first, const void *second)
{
  const OpenSide *a = first, *b = second;

  for (int i = 0; i < HEX_MAX_FACE_CORNERS; i++)
    if (a->vertex[i] != b->vertex[i]) return a->vertex[i] < b->vertex[i] ? -1 : 1;
  if (a->side != b->side) return a->side < b->side ? -1 : 1;
  return 0;
}

static bool AreTwins(const OpenSide *a, const OpenSide *b)
{
  return memcmp(a->vertex, b->vertex, sizeof(a->vertex)) == 0;
}

static PetscErrorCode MergeVertices(const HexCellList *list, HexTopology *topology)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(topology->vertices, &topology->leader));
  HexStartSets(topology->vertices, topology->leader);
  for (size_t p = 0; p < list->pairs; p++) HexMergeSetInto(topology->leader, list->pair[p].vertex, list->pair[p].master);
  for (int32_t v = 0; v < topology->vertices; v++) topology->leader[v] = HexFindLeader(topology->leader, v);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Twins follow each other. */
static PetscErrorCode ListOpenSides(const HexCellList *list, const HexTopology *topology, size_t *count, OpenSide *open[])
{
  const int faces    = 2 * list->dim;
  size_t    capacity = 0;

  PetscFunctionBegin;
  for (int32_t cell = 0; cell < (int32_t)list->cells; cell++)
    for (int face = 0; face < faces; face++) {
      OpenSide side = {.side = cell * faces + face};

      if (HexLinksTreeAcross(&topology->links, cell, face) >= 0) continue;
      for (int i = 0; i < HexCornersPerFace(list->dim); i++) side.vertex[i] = topology->leader[HexListFaceVertex(list, cell, face, i)];
      HexSortFaceVertices(list->dim, side.vertex);
      PetscCall(SumFacGrow(sizeof(side), *count + 1, &capacity, open));
      (*open)[(*count)++] = side;
    }
  if (*open) qsort(*open, *count, sizeof(**open), CompareOpenSides);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool ShareVertex(const HexCellList *list, const HexContact *contact)
{
  for (int i = 0; i < HexCornersPerFace(list->dim); i++)
    for (int j = 0; j < HexCornersPerFace(list->dim); j++)
      if (HexContactVertex(list, contact, 0, i) == HexContactVertex(list, contact, 1, j)) return true;
  return false;
}

static bool MeetInMergedVertices(const Seams *seams, const HexContact *contact)
{
  const int32_t *leader = seams->topology->leader;

  for (int step = 0; step < HexCornersPerFace(seams->list->dim); step++)
    if (leader[HexContactVertex(seams->list, contact, 0, step)] != leader[HexContactVertex(seams->list, contact, 1, step)]) return false;
  return true;
}

/* In either direction. */
static bool FitsKnownRotation(const Seams *seams, const HexContact *contact)
{
  const HexContact back = {.cell = {contact->cell[1], contact->cell[0]}, .face = {contact->face[1], contact->face[0]}, .start = contact->start};

  for (int r = 0; r < seams->rotations; r++) {
    if (HexMeasureMisfit(seams->list, contact, &seams->rotation[r]) <= sameMotionTolerance) return true;
    if (HexMeasureMisfit(seams->list, &back, &seams->rotation[r]) <= sameMotionTolerance) return true;
  }
  return false;
}

/* Tries each way in which the two sides can meet. */
static PetscErrorCode JoinIfTheyFit(Seams *seams, Pass pass, HexContact contact)
{
  const HexCellList *list  = seams->list;
  const int          faces = 2 * list->dim;
  const int          ways  = list->dim == 3 ? HEX_MAX_FACE_CORNERS : 1;

  PetscFunctionBegin;
  for (int way = 0; way < ways; way++) {
    HexMotion motion;

    contact.start = 1 + way;
    if (!MeetInMergedVertices(seams, &contact)) continue;
    motion = pass == JOIN_BY_TRANSLATION ? HexFitTranslation(list, &contact) : HexFitRotation(list, &contact);
    if (!HexCornersFit(list, &contact, &motion)) continue;
    if (pass == JOIN_AT_AXIS && !FitsKnownRotation(seams, &contact)) continue;
    PetscCall(HexCheckCurvesFit(list, &contact, &motion));
    if (pass == JOIN_BY_ROTATION && seams->rotations < MOST_ROTATIONS && !FitsKnownRotation(seams, &contact))
      seams->rotation[seams->rotations++] = motion;
    if (HexMotionMoves(list, &contact, &motion)) seams->topology->periodic = true;
    HexLinksJoinSides(&seams->topology->links, contact.cell[0] * faces + contact.face[0], contact.cell[1] * faces + contact.face[1], contact.start);
    seams->anyJoined = true;
    break;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VisitTwins(Seams *seams, Pass pass, const OpenSide *first, const OpenSide *second)
{
  const HexCellList *list    = seams->list;
  const HexContact   contact = HexContactOfSides(list->dim, first->side, second->side);
  const PetscInt64   a = list->cell[contact.cell[0]].number, b = list->cell[contact.cell[1]].number;
  const bool         touch = ShareVertex(list, &contact);

  PetscFunctionBegin;
  for (int which = 0; which < 2; which++)
    if (HexLinksTreeAcross(&seams->topology->links, contact.cell[which], contact.face[which]) >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (pass == REFUSE_THE_REST) {
    PetscCheck(touch, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "A period joins cells %" PetscInt64_FMT " and %" PetscInt64_FMT
               " of %s, but their faces do not fit: a period must be a translation or a rotation",
               a, b, list->source);
    PetscCheck(seams->anyJoined, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "A period joins cells %" PetscInt64_FMT " and %" PetscInt64_FMT
               " of %s only in faces that touch, which does not tell its motion: give a sector 2 or more cells along its radius",
               a, b, list->source);
  } else if (pass == JOIN_BY_TRANSLATION || touch == (pass == JOIN_AT_AXIS)) PetscCall(JoinIfTheyFit(seams, pass, contact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VisitAllTwins(Seams *seams, size_t count, const OpenSide open[])
{
  PetscFunctionBegin;
  for (Pass pass = JOIN_BY_TRANSLATION; pass < PASSES; pass++)
    for (size_t i = 0; i < count; i++)
      for (size_t j = i + 1; j < count; j++) {
        if (!AreTwins(&open[i], &open[j])) break;
        PetscCheck(j - i <= MOST_TWINS, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
                   "The periods of %s join a face of cell %" PetscInt64_FMT " with many others: make each surface periodic to one other",
                   seams->list->source, seams->list->cell[open[i].side / (2 * seams->list->dim)].number);
        PetscCall(VisitTwins(seams, pass, &open[i], &open[j]));
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexTopologyJoinPeriods(const HexCellList *list, HexTopology *topology)
{
  Seams          seams = {.list = list, .topology = topology};
  OpenSide      *open  = NULL;
  size_t         count = 0;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(MergeVertices(list, topology));
  code = ListOpenSides(list, topology, &count, &open);
  if (!code) code = VisitAllTwins(&seams, count, open);
  PetscCall(PetscFree(open));
  PetscCall(code);
  if (seams.rotations > 0) PetscCall(PetscInfo(NULL, "The mesh of %s is periodic by rotation\n", list->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
