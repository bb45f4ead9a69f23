/* Neighbours among cubes that are known only by their vertices, and an order that keeps neighbours together. */
#include "mesh/cubes.h"
#include "tuning.h"

PetscErrorCode SumFacCubesSetUp(SumFacCubes *cubes)
{
  const int corners = 1 << cubes->dim;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1((size_t)cubes->vertices + 1, &cubes->start));
  PetscCall(PetscMalloc1((size_t)cubes->count * corners, &cubes->around));
  for (int32_t c = 0; c < cubes->count; c++)
    for (int v = 0; v < corners; v++) cubes->start[cubes->cube[c].vertex[v]]++;
  for (int32_t v = 0; v < cubes->vertices; v++) cubes->start[v + 1] += cubes->start[v];
  /* Each list is filled from its end, which leaves `start` at its beginning. */
  for (int32_t c = cubes->count - 1; c >= 0; c--)
    for (int v = 0; v < corners; v++) cubes->around[--cubes->start[cubes->cube[c].vertex[v]]] = (SumFacCubeCorner){.cube = c, .corner = v};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCubesReset(SumFacCubes *cubes)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(cubes->start));
  PetscCall(PetscFree(cubes->around));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The axis along which an edge leads from a corner to this vertex, or -1. */
static int FindEdge(const SumFacCubes *cubes, SumFacCubeCorner from, int32_t vertex)
{
  for (int axis = 0; axis < cubes->dim; axis++)
    if (cubes->cube[from.cube].vertex[from.corner ^ (1 << axis)] == vertex) return axis;
  return -1;
}

/* Each swap of two axes and each reversal of one is a reflection. */
static bool IsMirrored(int dim, const int axis[], int reversedAxes)
{
  int reflections = __builtin_popcount(reversedAxes);

  for (int d = 0; d < dim; d++)
    for (int e = 0; e < d; e++)
      if (axis[e] > axis[d]) reflections++;
  return reflections % 2 == 1;
}

/* Tries to turn a candidate so that it continues `from` through a face. The candidate's corner lies at the first vertex of that face. */
static bool FitNeighbor(const SumFacCubes *cubes, SumFacTurnedCube from, int direction, int side, SumFacCubeCorner candidate, SumFacTurn *turn)
{
  const int dim         = cubes->dim;
  const int normal      = 1 << direction;
  const int firstOfFace = side * normal;
  int       freeAxes    = (1 << dim) - 1;
  int       axis[3]; /* of the candidate, along each direction */

  for (int d = 0; d < dim; d++) {
    if (d == direction) continue;
    axis[d] = FindEdge(cubes, candidate, SumFacVertexAt(cubes, from, firstOfFace | (1 << d)));
    if (axis[d] < 0 || !(freeAxes & (1 << axis[d]))) return false;
    freeAxes ^= 1 << axis[d];
  }
  axis[direction] = __builtin_ctz(freeAxes);

  *turn = SUMFAC_NO_TURN;
  for (int v = 0; v < (1 << dim); v++) {
    const int steps = v ^ firstOfFace ^ normal; /* from the shared vertex, which lies on the candidate's opposite side */
    int       own   = candidate.corner;

    for (int d = 0; d < dim; d++) own ^= ((steps >> d) & 1) << axis[d];
    turn->corner[v] = (uint8_t)own;
    if (!(steps & normal) && cubes->cube[candidate.cube].vertex[own] != SumFacVertexAt(cubes, from, v ^ normal)) return false;
  }
  if (!cubes->mayTurn) return !SumFacIsTurned(dim, *turn);
  return !IsMirrored(dim, axis, turn->corner[0]);
}

/* Without branches, and over all corners even in 2D, where a stray match does no harm. */
static inline bool MayHaveVertex(const SumFacCube *cube, int32_t vertex)
{
  int matches = 0;

  for (int v = 0; v < SUMFAC_MAX_CORNERS; v++) matches += cube->vertex[v] == vertex;
  return matches > 0;
}

/* Of the cubes around one vertex of the face, few but the neighbour have the opposite vertex too. */
bool SumFacCubesFindNeighbor(const SumFacCubes *cubes, SumFacTurnedCube from, int direction, int side, SumFacTurnedCube *neighbor)
{
  const int     alongFace = ((1 << cubes->dim) - 1) ^ (1 << direction);
  const int32_t vertex    = SumFacVertexAt(cubes, from, side << direction);
  const int32_t opposite  = SumFacVertexAt(cubes, from, (side << direction) | alongFace);

  for (int32_t i = cubes->start[vertex]; i < cubes->start[vertex + 1]; i++) {
    const SumFacCubeCorner candidate = cubes->around[i];

    if (candidate.cube == from.cube || !MayHaveVertex(&cubes->cube[candidate.cube], opposite)) continue;
    neighbor->cube = candidate.cube;
    if (FitNeighbor(cubes, from, direction, side, candidate, &neighbor->turn)) return true;
  }
  return false;
}

/*
  A plain breadth-first search has a front as wide as the mesh, which falls out of the cache. This one grows small clusters, and
  starts each at the oldest cube that an earlier cluster has seen but not taken.
*/
typedef struct {
  const SumFacCubes *cubes;
  SumFacTurnedCube  *list;
  int32_t            listed;
  bool              *isListed;
  SumFacTurnedCube  *seen; /* a queue of all cubes that were found so far */
  int32_t            seenCount;
  bool              *isSeen;
} Search;

static void SeeCube(Search *search, SumFacTurnedCube cube)
{
  if (search->isSeen[cube.cube]) return;
  search->isSeen[cube.cube]         = true;
  search->seen[search->seenCount++] = cube;
}

static void ListCube(Search *search, SumFacTurnedCube cube)
{
  if (search->isListed[cube.cube]) return;
  search->isListed[cube.cube]    = true;
  search->list[search->listed++] = cube;
}

static void GrowCluster(Search *search, SumFacTurnedCube seed)
{
  const int32_t first = search->listed;

  ListCube(search, seed);
  for (int32_t i = first; i < search->listed; i++)
    for (int face = 0; face < 2 * search->cubes->dim; face++) {
      SumFacTurnedCube neighbor;

      if (!SumFacCubesFindNeighbor(search->cubes, search->list[i], face / 2, face % 2, &neighbor)) continue;
      SeeCube(search, neighbor);
      if (search->listed - first < SUMFAC_CLUSTER_CELLS) ListCube(search, neighbor);
    }
}

PetscErrorCode SumFacCubesOrder(const SumFacCubes *cubes, SumFacTurnedCube list[])
{
  Search  search   = {.cubes = cubes, .list = list};
  int32_t nextSeed = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc3(cubes->count, &search.isListed, cubes->count, &search.seen, cubes->count, &search.isSeen));
  for (int32_t c = 0; c < cubes->count; c++) {
    SeeCube(&search, (SumFacTurnedCube){.cube = c, .turn = SUMFAC_NO_TURN}); /* it is new only in a new piece of the mesh */
    while (nextSeed < search.seenCount) GrowCluster(&search, search.seen[nextSeed++]);
  }
  PetscCall(PetscFree3(search.isListed, search.seen, search.isSeen));
  PetscFunctionReturn(PETSC_SUCCESS);
}
