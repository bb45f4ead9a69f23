/*
  Searches a forest for points, from the top down and for all points at once.

  A hierarchy of boxes leads to the trees. In a tree, each cube hands to its children the points that their frames admit, until p4est says
  that the cube is a cell, or that it belongs to one other rank. Only cubes near a point are visited. In a cell, Newton's method decides.
*/
#include "method/search.h"
#include "dm/hexforest/locate.h"
#include "method/searchcache.h"

enum {
  MOST_SPLITS = 4,  /* of a cell that is too crooked for one frame */
  UNSEEN      = -1, /* in place of the latest cell or rank of a point */
  SETTLED     = -2  /* the same, for a point that lies well inside a cell, so that no other can hold it */
};

/* How far outside a cell a point still counts as inside, in reference coordinates. A file may have its coordinates in single precision. */
static const double tolerance = 1e-6;

/* The largest error of a frame from which Newton's method starts. */
static const double largestFrameError = 0.2;

/* A cube gets a frame of its own if its points times the error of the inherited one exceed this. It then saves more steps than it costs. */
static const double worthNewFrame = 8;

typedef struct {
  double   x[3];
  PetscInt point;
  unsigned children; /* of its cube, as HexFrameAdmitsChildren() gives them */
} Candidate;

/* A run of the search's candidates. */
typedef struct {
  size_t first, count;
} Candidates;

typedef struct {
  HexMesh        mesh;
  int            dim;
  PetscMPIInt    rank;
  SumFacLagrange basis;  /* of the polynomials that shape the cells */
  PetscInt      *latest; /* [point]: the cell or rank that was last reported for it */
  Candidate     *stack;  /* the candidates of each cube follow those of its parent */
  size_t         capacity;

  /* A search for cells has a function, and one for ranks fills the list. */
  HexHitFn *onHit;
  void     *ctx;
  HexRoute *route;
  size_t    routes, routeCapacity;
} Search;

/* Returns the children that have a candidate. */
static unsigned AssignToChildren(Search *search, HexFrame frame, Candidates candidates)
{
  Candidate *candidate = search->stack + candidates.first;
  unsigned   occupied  = 0;

  for (size_t i = 0; i < candidates.count; i++) {
    candidate[i].children = HexFrameAdmitsChildren(&frame, candidate[i].x);
    occupied |= candidate[i].children;
  }
  return occupied;
}

/* Puts the candidates of a child on the stack, behind those of its parent. It has no branches, as they would be hard to predict. */
static PetscErrorCode PushChild(Search *search, int child, Candidates ofParent, Candidates *ofChild)
{
  const Candidate *from;
  Candidate       *to;
  size_t           count = 0;

  PetscFunctionBeginHot;
  ofChild->first = ofParent.first + ofParent.count;
  PetscCall(SumFacGrow(sizeof(Candidate), ofChild->first + ofParent.count, &search->capacity, &search->stack));
  from = search->stack + ofParent.first;
  to   = search->stack + ofChild->first;
  for (size_t i = 0; i < ofParent.count; i++) {
    to[count] = from[i];
    count += (from[i].children >> child) & 1;
  }
  ofChild->count = count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool NeedsNewFrame(const HexFrame *frame, Candidates candidates)
{
  const double error = HexFrameError(frame);

  return error > largestFrameError || error * (double)candidates.count > worthNewFrame;
}

/* A cube within a cell, which may be all of it. */
typedef struct {
  PetscInt      cell;
  SumFacCellMap map; /* of the cell */
  int           splits;
  double        start[3], length;
} CellPart;

static PetscErrorCode SolveInCell(Search *search, const CellPart *part, const HexFrame *frame, Candidates candidates)
{
  const double allowed = search->mesh->base->mapping ? HEX_MAPPED_TOLERANCE : tolerance;

  PetscFunctionBeginHot;
  for (size_t i = 0; i < candidates.count; i++) __builtin_prefetch(&search->latest[search->stack[candidates.first + i].point]);
  for (size_t i = 0; i < candidates.count; i++) {
    const Candidate *candidate = &search->stack[candidates.first + i];
    PetscInt        *latest    = &search->latest[candidate->point];
    HexHit           hit       = {.point = candidate->point, .cell = part->cell};
    double           distance;

    if (!HexFrameAdmits(frame, candidate->x) || *latest == SETTLED || *latest == part->cell) continue;
    for (int d = 0; d < search->dim; d++) hit.reference[d] = part->start[d] + part->length * HexFrameEstimate(frame, candidate->x, d);
    if (!HexInvertMap(&search->basis, search->dim, &part->map, candidate->x, hit.reference, hit.inverse)) continue;
    distance = HexHitDistance(search->dim, &hit);
    if (distance > allowed) continue;
    hit.isFirst = *latest == UNSEEN;
    *latest     = distance < -2 * HEX_FRAME_SLACK ? SETTLED : part->cell;
    PetscCall(search->onHit(&hit, search->ctx));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static HexFrame GetFrameOfPart(const Search *search, const CellPart *part)
{
  SumFacCellMap map = part->map;
  HexControlNet net;

  for (int d = 0; d < search->dim; d++) map.start[d] += map.length * part->start[d];
  map.length *= part->length;
  HexGetControlNet(&search->basis, search->dim, &map, &net);
  return HexFrameOfNet(&net);
}

/* The frame has admitted the candidates. */
static PetscErrorCode SearchPart(Search *search, const CellPart *part, HexFrame frame, Candidates candidates) /* NOLINT(misc-no-recursion) */
{
  unsigned occupied;

  PetscFunctionBeginHot;
  if (NeedsNewFrame(&frame, candidates)) frame = GetFrameOfPart(search, part);
  if (HexFrameError(&frame) <= largestFrameError || part->splits == MOST_SPLITS) {
    PetscCall(SolveInCell(search, part, &frame, candidates));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  occupied = AssignToChildren(search, frame, candidates);
  for (int child = 0; child < (1 << search->dim); child++) {
    CellPart   half = *part;
    Candidates kept;

    if (!(occupied & (1U << child))) continue;
    half.splits++;
    half.length /= 2;
    for (int d = 0; d < search->dim; d++) half.start[d] += half.length * HexCornerCoordinate(child, d);
    PetscCall(PushChild(search, child, candidates, &kept));
    PetscCall(SearchPart(search, &half, HexFrameOfChild(&frame, search->dim, child), kept));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchCell(Search *search, const HexCell *cell, PetscInt index, const HexFrame *frame, Candidates candidates)
{
  double   room[3 * HEX_MAPPING_NODES * HEX_MAPPING_NODES * HEX_MAPPING_NODES];
  CellPart whole = {.cell = index, .length = 1};

  PetscFunctionBeginHot;
  PetscCall(HexBaseGetCellMap(search->mesh->base, cell, room, &whole.map));
  PetscCall(SearchPart(search, &whole, *frame, candidates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cubes are visited in the order of p4est's partition, so all routes to one rank follow each other. */
static PetscErrorCode AddRoutes(Search *search, PetscMPIInt rank, Candidates candidates)
{
  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(HexRoute), search->routes + candidates.count, &search->routeCapacity, &search->route));
  for (size_t i = 0; i < candidates.count; i++) {
    const PetscInt point = search->stack[candidates.first + i].point;

    if (search->latest[point] == rank) continue;
    search->latest[point]           = rank;
    search->route[search->routes++] = (HexRoute){.point = point, .rank = rank};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The frame has admitted the candidates. It is the cube's own if that is a tree, and otherwise inherited. */
static PetscErrorCode SearchCube(Search *search, const HexCell *cube, HexFrame frame, Candidates candidates) /* NOLINT(misc-no-recursion) */
{
  const HexMesh mesh = search->mesh;
  PetscMPIInt   owner[2];
  unsigned      occupied;

  PetscFunctionBeginHot;
  HexMeshGetOwners(mesh, cube, owner);
  if (search->onHit && (search->rank < owner[0] || search->rank > owner[1])) PetscFunctionReturn(PETSC_SUCCESS);
  if (owner[0] == owner[1] && !search->onHit) {
    PetscCall(AddRoutes(search, owner[0], candidates));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (owner[0] == owner[1]) {
    const HexFound found = HexMeshFindOwnCell(mesh, search->rank, cube);

    if (found.refinement == cube->refinement) {
      PetscCall(SearchCell(search, cube, found.cell.index, &frame, candidates));
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  }
  if (cube->refinement > 0 && NeedsNewFrame(&frame, candidates))
    PetscCall(HexGetFrameOfCube(mesh->base, &search->basis, cube, mesh->search->margin[cube->refinement], &frame));
  occupied = AssignToChildren(search, frame, candidates);
  for (int child = 0; child < (1 << search->dim); child++) {
    const HexCell half = HexCellOfChild(search->dim, cube, child);
    Candidates    kept;

    if (!(occupied & (1U << child))) continue;
    PetscCall(PushChild(search, child, candidates, &kept));
    PetscCall(SearchCube(search, &half, HexFrameOfChild(&frame, search->dim, child), kept));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static Candidate GetCandidate(int dim, const double x[], PetscInt point)
{
  Candidate candidate = {.point = point};

  for (int d = 0; d < dim; d++) candidate.x[d] = x[(size_t)point * dim + d];
  return candidate;
}

/* The points in the box of tree t are inBox[first[t]..first[t + 1]). Free both arrays with PetscFree(). */
static PetscErrorCode SortPointsByTree(const Search *search, PetscInt points, const double x[], size_t *firstOfTree[], PetscInt *inBox[])
{
  const int32_t trees = search->mesh->base->trees;
  size_t        pairs = 0, capacity = 0;
  size_t       *first;
  struct {
    PetscInt point;
    int32_t  tree;
  } *pair = NULL;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)trees + 1, &first));
  for (PetscInt p = 0; p < points; p++) {
    const Candidate candidate = GetCandidate(search->dim, x, p);
    HexBounds       around    = HexEmptyBounds();
    int32_t         cursor    = 0;
    int32_t         tree;

    HexBoundsInclude(&around, candidate.x);
    tree = HexBoxTreeNext(&search->mesh->search->trees, &around, &cursor);
    while (tree >= 0) {
      if (pairs == capacity) PetscCall(SumFacGrow(sizeof(*pair), pairs + 1, &capacity, &pair));
      pair[pairs].point  = p;
      pair[pairs++].tree = tree;
      first[tree]++;
      tree = HexBoxTreeNext(&search->mesh->search->trees, &around, &cursor);
    }
  }
  /* Each tree's list is filled from its end. */
  for (int32_t t = 0; t < trees; t++) first[t + 1] += first[t];
  PetscCall(PetscMalloc1(pairs, inBox));
  for (size_t i = pairs; i > 0; i--) (*inBox)[--first[pair[i - 1].tree]] = pair[i - 1].point;
  PetscCall(PetscFree(pair));
  *firstOfTree = first;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SearchTrees(Search *search, const double x[], const size_t first[], const PetscInt inBox[])
{
  const HexMesh mesh = search->mesh;

  PetscFunctionBegin;
  for (int32_t t = 0; t < mesh->base->trees; t++) {
    const HexCell tree = {.tree = t};
    Candidates    kept = {0};
    HexFrame      frame;

    if (first[t] == first[t + 1]) continue;
    PetscCall(HexGetFrameOfCube(mesh->base, &search->basis, &tree, mesh->search->margin[0], &frame));
    PetscCall(SumFacGrow(sizeof(Candidate), first[t + 1] - first[t], &search->capacity, &search->stack));
    for (size_t i = first[t]; i < first[t + 1]; i++) {
      const Candidate candidate = GetCandidate(search->dim, x, inBox[i]);

      search->stack[kept.count] = candidate;
      kept.count += HexFrameAdmits(&frame, candidate.x) & (search->latest[candidate.point] != SETTLED);
    }
    if (kept.count) PetscCall(SearchCube(search, &tree, frame, kept));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller has filled in the mesh, the basis and what to report. */
static PetscErrorCode RunSearch(Search *search, PetscInt points, const double x[])
{
  PetscErrorCode code;
  PetscInt      *inBox = NULL;
  size_t        *first = NULL;

  PetscFunctionBegin;
  search->dim = search->mesh->base->dim;
  PetscCallMPI(MPI_Comm_rank(search->mesh->comm, &search->rank));
  PetscCall(SortPointsByTree(search, points, x, &first, &inBox));
  PetscCall(PetscMalloc1(points, &search->latest));
  for (PetscInt p = 0; p < points; p++) search->latest[p] = UNSEEN;
  code = SearchTrees(search, x, first, inBox);
  PetscCall(PetscFree(search->latest));
  PetscCall(PetscFree(search->stack));
  PetscCall(PetscFree(first));
  PetscCall(PetscFree(inBox));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshVisitHits(HexMesh mesh, PetscInt points, const double x[], HexHitFn *onHit, void *ctx)
{
  Search search = {.mesh = mesh, .basis = SumFacLagrangeOf(HexBaseCellNodes(mesh->base)), .onHit = onHit, .ctx = ctx};

  PetscFunctionBegin;
  if (points == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexSetUpSearch(mesh, &search.basis));
  PetscCall(RunSearch(&search, points, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  HexHit *hit;
  size_t  count, capacity;
} HitList;

static PetscErrorCode AppendHit(const HexHit *hit, void *ctx)
{
  HitList *list = ctx;

  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(*hit), list->count + 1, &list->capacity, &list->hit));
  list->hit[list->count++] = *hit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshListHits(HexMesh mesh, PetscInt points, const double x[], PetscInt *hits, HexHit *hit[])
{
  HitList        list = {0};
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(mesh->comm, HexMeshVisitHits(mesh, points, x, AppendHit, &list));
  if (code) PetscCall(PetscFree(list.hit));
  PetscCall(code);
  *hits = (PetscInt)list.count;
  *hit  = list.hit;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexMeshRoutePoints(HexMesh mesh, PetscInt points, const double x[], PetscInt *routes, HexRoute *route[])
{
  Search         search = {.mesh = mesh, .basis = SumFacLagrangeOf(HexBaseCellNodes(mesh->base))};
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexSetUpSearchOfAllRanks(mesh, &search.basis));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(mesh->comm, RunSearch(&search, points, x));
  if (code) PetscCall(PetscFree(search.route));
  PetscCall(code);
  *routes = (PetscInt)search.routes;
  *route  = search.route;
  PetscFunctionReturn(PETSC_SUCCESS);
}
