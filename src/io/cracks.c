/*
  Finds the cracks and overlaps in a list of cells that its author cannot have meant.

  A face with a cell on one side only is a wall. Behind a wall there should be nothing, or the other side of a deliberate cut:

    what is behind it                  is taken if
    a wall with the same corners       the cut ends somewhere, so that both cells are in one piece; or one of the walls is in a group
    a wall with other corners          both walls are in groups
    the inside of a cell               never, but for the slivers between two walls of the kind above

  A group does not count if it holds all walls, as it then comes from marking the boundary automatically.
  Cells can overlap only where some wall passes through a cell, so it is enough to locate a few points of each wall.
*/
#include "io/boxtree.h"
#include "io/listcell.h"
#include "io/topology.h"
#include "io/vector3.h"
#include "dm/hexforest/unionfind.h"

enum {
  MOST_SAMPLES = 1 + HEX_MAX_FACE_CORNERS
};

/* Distances are in units of the reference cell. */
static const double touchingDistance   = 1e-5;
static const double sliverDepth        = 0.1;  /* to which two meshes of one curved surface may cut into each other */
static const double sameCornerDistance = 0.01; /* within which two faces have the same corner */

/* Two normals are parallel if their cosine is above the one, and opposed if it is below the other. */
static const double parallelCosine = 0.9;
static const double opposedCosine  = -0.5;

typedef struct {
  int32_t cell;
  int     face;
  double  sample[MOST_SAMPLES][3]; /* one in the middle, then one near each corner */
  double  normal[3];               /* outward, at the first sample */
} Wall;

/* The walls of a mesh, and what is known about them. */
typedef struct {
  const HexCellList *list;
  const HexLinks    *links;
  bool              *inGroup; /* [side]: it is a wall in a group that counts */
  int32_t            walls;
  Wall              *wall;   /* cell by cell */
  HexBoxTree         tree;   /* of the walls */
  int32_t           *leader; /* [cell]: the pieces of the mesh, as disjoint sets */
  bool               hasCut;
} Survey;

static double SquaredDistance(const double a[3], const double b[3])
{
  return PetscSqr(a[0] - b[0]) + PetscSqr(a[1] - b[1]) + PetscSqr(a[2] - b[2]);
}

static const double *GetFaceCornerPoint(const HexCellList *list, int32_t cell, int face, int corner)
{
  return HexListCorner(list, cell, HexFaceCorner(face, corner));
}

static bool IsInGroup(const Survey *survey, int32_t cell, int face)
{
  return survey->inGroup[(size_t)cell * 2 * survey->list->dim + face];
}

/* The samples avoid the simple fractions at which the edges of finer cells lie. */
static void SampleWall(const HexCellList *list, Wall *wall, HexBounds *bounds)
{
  static const double onFace[MOST_SAMPLES][2] = {{0.487, 0.521}, {0.019, 0.023}, {0.981, 0.023}, {0.019, 0.977}, {0.981, 0.977}};

  *bounds = HexEmptyBounds();
  for (int s = 0; s <= HexCornersPerFace(list->dim); s++) {
    double      reference[3] = {0};
    SumFacPoint point;

    reference[wall->face / 2] = wall->face % 2;
    for (int axis = 0; axis < list->dim - 1; axis++) reference[SumFacFaceAxis(wall->face, axis)] = onFace[s][axis];
    HexListEvaluate(list, wall->cell, reference, &point);
    memcpy(wall->sample[s], point.x, sizeof(point.x));
    HexBoundsInclude(bounds, point.x);
    if (s == 0) (void)SumFacFaceNormal(&point, wall->face, wall->normal);
  }
}

/* An id that all walls have is among those of the first wall, so only for these is it counted how often they occur. */
static PetscErrorCode MarkWallsInGroups(const HexTopology *topology, int32_t walls, bool inGroup[])
{
  const HexMemberId *sideId = topology->sideId;
  PetscInt           ids    = 0;
  PetscInt          *id, *holders, place;

  PetscFunctionBegin;
  while ((size_t)ids < topology->sideIds && sideId[ids].member == sideId[0].member) ids++;
  PetscCall(PetscCalloc2(ids, &id, ids, &holders));
  for (PetscInt i = 0; i < ids; i++) id[i] = sideId[ids - 1 - i].id;
  for (size_t i = 0; i < topology->sideIds; i++) {
    PetscCall(PetscFindInt(sideId[i].id, ids, id, &place));
    if (place >= 0) holders[place]++;
  }
  for (size_t i = 0; i < topology->sideIds; i++) {
    PetscCall(PetscFindInt(sideId[i].id, ids, id, &place));
    if (sideId[i].id != 0 && (place < 0 || holders[place] < walls)) inGroup[sideId[i].member] = true;
  }
  PetscCall(PetscFree2(id, holders));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindWalls(const HexTopology *topology, Survey *survey)
{
  const HexCellList *list  = survey->list;
  const int          faces = 2 * list->dim;
  int32_t            count = 0;
  HexBounds         *bounds;

  PetscFunctionBegin;
  for (size_t i = 0; i < topology->sideIds; i++)
    if (i == 0 || topology->sideId[i].member != topology->sideId[i - 1].member) count++;
  PetscCall(PetscCalloc3(count, &survey->wall, list->cells, &survey->leader, list->cells * faces, &survey->inGroup));
  PetscCall(MarkWallsInGroups(topology, count, survey->inGroup));
  PetscCall(PetscMalloc1(count, &bounds));
  HexStartSets((int32_t)list->cells, survey->leader);
  for (int32_t c = 0; c < (int32_t)list->cells; c++) {
    for (int face = 0; face < faces; face++) {
      const int32_t other = HexLinksTreeAcross(survey->links, c, face);
      const int32_t w     = survey->walls;

      if (other >= 0 && other < c) HexUniteSets(survey->leader, c, other);
      if (other >= 0) continue;
      survey->wall[w] = (Wall){.cell = c, .face = face};
      SampleWall(list, &survey->wall[w], &bounds[w]);
      survey->walls++;
    }
  }
  PetscCall(HexBoxTreeCreate(count, bounds, &survey->tree));
  PetscCall(PetscFree(bounds));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HaveSameCorners(const HexCellList *list, const Wall *wall, int32_t cell, int face)
{
  const int corners  = HexCornersPerFace(list->dim);
  double    shortest = INFINITY; /* squared */

  for (int i = 1; i < corners; i++)
    shortest = fmin(shortest, SquaredDistance(GetFaceCornerPoint(list, cell, face, 0), GetFaceCornerPoint(list, cell, face, i)));
  for (int i = 0; i < corners; i++) {
    const double *x     = GetFaceCornerPoint(list, wall->cell, wall->face, i);
    bool          found = false;

    for (int j = 0; j < corners; j++)
      if (SquaredDistance(x, GetFaceCornerPoint(list, cell, face, j)) <= PetscSqr(sameCornerDistance) * shortest) found = true;
    if (!found) return false;
  }
  return true;
}

static PetscErrorCode CheckMismatchIsMeant(const Survey *survey, const Wall *wall, int32_t cell, int face, const double x[3])
{
  const HexCellList *list = survey->list;

  PetscFunctionBegin;
  PetscCheck(IsInGroup(survey, wall->cell, wall->face) && IsInGroup(survey, cell, face), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "Cells %" PetscInt64_FMT " and %" PetscInt64_FMT " of %s meet at (%g, %g, %g) in faces that do not match, as at a hanging node, which "
             "leaves a crack: give a conforming mesh, and refine it by adapting the forest. If a cut is meant, give both its sides a boundary id",
             list->cell[cell].number, list->cell[wall->cell].number, list->source, x[0], x[1], x[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The wall lies against this face of another cell. */
static PetscErrorCode CheckContact(Survey *survey, const Wall *wall, int32_t cell, int face, const double x[3])
{
  const HexCellList *list     = survey->list;
  const bool         onePiece = HexFindLeader(survey->leader, cell) == HexFindLeader(survey->leader, wall->cell);

  PetscFunctionBegin;
  if (!HaveSameCorners(list, wall, cell, face)) PetscCall(CheckMismatchIsMeant(survey, wall, cell, face, x));
  PetscCheck(onePiece || IsInGroup(survey, wall->cell, wall->face) || IsInGroup(survey, cell, face), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "Cells %" PetscInt64_FMT " and %" PetscInt64_FMT " of %s touch at (%g, %g, %g) but do not share their nodes, so the mesh falls apart "
             "there: merge the nodes (in Gmsh, with Coherence or BooleanFragments). If a cut is meant, give it a boundary id of its own",
             list->cell[cell].number, list->cell[wall->cell].number, list->source, x[0], x[1], x[2]);
  survey->hasCut = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the cell of this wall has a wall in a group that looks against the normal. The walls of a cell follow each other. */
static bool CellHasOpposedGroup(const Survey *survey, const Wall *wall, const double normal[3])
{
  const Wall *other = wall;

  while (other > survey->wall && other[-1].cell == wall->cell) other--;
  while (other < survey->wall + survey->walls && other->cell == wall->cell) {
    if (IsInGroup(survey, other->cell, other->face) && HexDotProduct(other->normal, normal) < opposedCosine) return true;
    other++;
  }
  return false;
}

/* A sample of a wall has been found in another cell, or on its surface. */
static PetscErrorCode CheckSampleInCell(Survey *survey, const Wall *wall, int32_t cell, const double reference[3], const SumFacPoint *point)
{
  const HexCellList *list          = survey->list;
  int                touched       = 0;     /* the faces of the cell that the sample lies on */
  bool               flush         = false; /* that face looks the same way as the wall */
  int                opposite      = -1;    /* a nearby wall of the cell that looks against the wall */
  bool               inSliverOfCut = false; /* the sample is just behind one side of a cut, and its own cell has the other */

  PetscFunctionBegin;
  for (int face = 0; face < 2 * list->dim; face++) {
    const double distance = fabs(reference[face / 2] - face % 2);
    double       normal[3], cosine;

    if (distance > sliverDepth) continue;
    (void)SumFacFaceNormal(point, face, normal);
    cosine = HexDotProduct(normal, wall->normal);
    if (cosine < opposedCosine && HexLinksTreeAcross(survey->links, cell, face) < 0) opposite = face;
    if (distance <= touchingDistance) {
      touched++;
      flush = cosine > parallelCosine;
    } else if (IsInGroup(survey, cell, face) && CellHasOpposedGroup(survey, wall, normal)) inSliverOfCut = true;
  }
  if (touched > 1) PetscFunctionReturn(PETSC_SUCCESS); /* an edge tells nothing */
  if (opposite >= 0) PetscCall(CheckContact(survey, wall, cell, opposite, point->x));
  else
    PetscCheck(inSliverOfCut || (touched && !flush), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Cells %" PetscInt64_FMT " and %" PetscInt64_FMT
               " of %s overlap at (%g, %g, %g): remove a copy, or mesh the parts as one, so that their faces match "
               "(in Gmsh, with BooleanFragments)",
               list->cell[cell].number, list->cell[wall->cell].number, list->source, point->x[0], point->x[1], point->x[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWallsNearCell(Survey *survey, int32_t cell)
{
  const HexCellList *list    = survey->list;
  const HexBounds    bounds  = HexListBoundCell(list, cell, touchingDistance);
  HexCellSearch      search  = {0};
  bool               hasHull = false;
  HexCellHull        hull;
  SumFacPoint        point;
  int32_t            cursor = 0;

  PetscFunctionBegin;
  for (;;) {
    const int32_t w = HexBoxTreeNext(&survey->tree, &bounds, &cursor);

    if (w < 0) break;
    if (survey->wall[w].cell == cell) continue;
    if (!hasHull) HexListGetHull(list, cell, touchingDistance, &hull);
    hasHull = true;
    for (int s = 0; s <= HexCornersPerFace(list->dim); s++) {
      const double *x = survey->wall[w].sample[s];
      double        reference[3];

      if (HexHullRulesOut(&hull, x) || !HexBoundsMeet(&bounds, x, x)) continue;
      if (!search.list) HexListPrepareSearch(list, cell, &search);
      if (HexListLocate(&search, x, touchingDistance, reference, &point))
        PetscCall(CheckSampleInCell(survey, &survey->wall[w], cell, reference, &point));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int32_t GetWallVertex(const HexCellList *list, const Wall *wall, int corner)
{
  return HexListFaceVertex(list, wall->cell, wall->face, corner);
}

/* Of these walls, one that looks at the given wall from close in front of it, or NULL. */
static const Wall *FindFacingWall(const Survey *survey, const Wall *wall, int32_t count, const int32_t candidate[])
{
  for (int32_t i = 0; i < count; i++) {
    const Wall *other = &survey->wall[candidate[i]];
    double      toOther[3];

    if (HexDotProduct(wall->normal, other->normal) > -parallelCosine) continue;
    for (int d = 0; d < 3; d++) toOther[d] = other->sample[0][d] - wall->sample[0][d];
    if (HexDotProduct(toOther, wall->normal) > 0) return other;
  }
  return NULL;
}

/* Whether the middle of `other` is nearer to that of the wall than this corner is, and so not beyond the corner. */
static bool LiesAcross(const HexCellList *list, const Wall *wall, int corner, const Wall *other)
{
  const double *x = GetFaceCornerPoint(list, wall->cell, wall->face, corner);

  return SquaredDistance(other->sample[0], wall->sample[0]) < SquaredDistance(x, wall->sample[0]);
}

/*
  A hanging node on a curved surface lies off the coarse face, and leaves a flat hole in which nothing touches.
  Its mark is a wall that is faced by another at every one of its vertices; a notch or an open crack has that at its tip alone.
*/
static PetscErrorCode CheckFlatHoles(const Survey *survey, const int32_t first[], const int32_t wallAtVertex[])
{
  const HexCellList *list = survey->list;

  PetscFunctionBegin;
  for (int32_t w = 0; w < survey->walls; w++) {
    const Wall *wall  = &survey->wall[w];
    const Wall *other = NULL;

    for (int corner = 0; corner < HexCornersPerFace(list->dim); corner++) {
      const int32_t vertex = GetWallVertex(list, wall, corner);

      other = FindFacingWall(survey, wall, first[vertex + 1] - first[vertex], wallAtVertex + first[vertex]);
      if (other && (!LiesAcross(list, wall, corner, other) || HaveSameCorners(list, wall, other->cell, other->face))) other = NULL;
      if (!other) break;
    }
    if (other) PetscCall(CheckMismatchIsMeant(survey, other, wall->cell, wall->face, wall->sample[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The walls at vertex v are wallAtVertex[first[v]] to wallAtVertex[first[v + 1] - 1]. `first` comes in zeroed, with two entries to spare. */
static void ListWallsAtVertices(const Survey *survey, int32_t vertices, int32_t first[], int32_t wallAtVertex[])
{
  const HexCellList *list = survey->list;

  for (int32_t w = 0; w < survey->walls; w++)
    for (int corner = 0; corner < HexCornersPerFace(list->dim); corner++) first[GetWallVertex(list, &survey->wall[w], corner) + 2]++;
  for (int32_t v = 0; v < vertices; v++) first[v + 2] += first[v + 1];
  for (int32_t w = 0; w < survey->walls; w++)
    for (int corner = 0; corner < HexCornersPerFace(list->dim); corner++) {
      int32_t *next = &first[GetWallVertex(list, &survey->wall[w], corner) + 1]; /* runs from the start of this vertex to that of the next */

      wallAtVertex[*next] = w;
      (*next)++;
    }
}

PetscErrorCode HexListCheckCracks(const HexCellList *list, const HexTopology *topology)
{
  const int32_t  vertices = topology->vertices;
  Survey         survey   = {.list = list, .links = &topology->links};
  PetscErrorCode code     = PETSC_SUCCESS;
  int32_t       *first, *wallAtVertex;

  PetscFunctionBegin;
  PetscCall(FindWalls(topology, &survey));
  PetscCall(PetscCalloc2((size_t)vertices + 2, &first, (size_t)survey.walls * HexCornersPerFace(list->dim), &wallAtVertex));
  ListWallsAtVertices(&survey, vertices, first, wallAtVertex);
  for (int32_t c = 0; c < (int32_t)list->cells; c++) {
    code = CheckWallsNearCell(&survey, c);
    if (code) break;
  }
  if (!code) code = CheckFlatHoles(&survey, first, wallAtVertex);
  PetscCall(PetscFree2(first, wallAtVertex));
  PetscCall(PetscFree3(survey.wall, survey.leader, survey.inGroup));
  PetscCall(HexBoxTreeDestroy(&survey.tree));
  PetscCall(code);
  if (survey.hasCut) PetscCall(PetscInfo(NULL, "Some cells of %s touch without sharing their nodes; that is taken as a cut\n", list->source));
  PetscFunctionReturn(PETSC_SUCCESS);
}
