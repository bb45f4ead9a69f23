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

/* The bit of the axis along which an edge leads from a corner to this vertex, or 0. */
static inline int FindEdge(int dim, const SumFacCube *cube, int corner, int32_t vertex)
{
  int bit = 0;

  for (int axis = dim - 1; axis >= 0; axis--) bit = cube->vertex[corner ^ (1 << axis)] == vertex ? 1 << axis : bit;
  return bit;
}

/* Each swap of two axes and each reversal of one is a reflection. */
static inline bool IsMirrored(int dim, const int axisBit[], int reversedAxes)
{
  int reflections = 0;

  for (int d = 0; d < dim; d++) {
    reflections += (reversedAxes >> d) & 1;
    for (int e = 0; e < d; e++) reflections += axisBit[e] > axisBit[d];
  }
  return reflections % 2 == 1;
}

/* Tries to turn a candidate so that it continues `from` through a face. The candidate's corner lies at the first vertex of that face. */
static inline bool FitNeighbor(int dim, const SumFacCubes *cubes, SumFacTurnedCube from, int direction, int side, SumFacCubeCorner candidate,
                               SumFacTurn *turn)
{
  const SumFacCube *cube        = &cubes->cube[candidate.cube];
  const int         lastCorner  = (1 << dim) - 1;
  const int         firstOfFace = side << direction;
  const int         lastOfFace  = firstOfFace | (lastCorner ^ (1 << direction));
  int               alongFace   = 0; /* the candidate's axes that lie in the face */
  int               axisBit[3];      /* of the candidate, along each direction */

  for (int step = 1; step < dim; step++) {
    const int d = (direction + step) % dim;

    axisBit[d] = FindEdge(dim, cube, candidate.corner, SumFacVertexAt(cubes, from, firstOfFace | (1 << d)));
    if (!axisBit[d] || (alongFace & axisBit[d])) return false;
    alongFace |= axisBit[d];
  }
  if (cube->vertex[candidate.corner ^ alongFace] != SumFacVertexAt(cubes, from, lastOfFace)) return false;
  axisBit[direction] = lastCorner ^ alongFace;

  /* A neighbour on the high side starts at the face, and one on the low side ends there. */
  *turn           = SUMFAC_NO_TURN;
  turn->corner[0] = (uint8_t)(side ? candidate.corner : candidate.corner ^ axisBit[direction]);
  for (int d = 0; d < dim; d++)
    for (int v = 0; v < (1 << d); v++) turn->corner[v | (1 << d)] = (uint8_t)(turn->corner[v] ^ axisBit[d]);
  if (!cubes->mayTurn) return !SumFacIsTurned(dim, *turn);
  return !IsMirrored(dim, axisBit, turn->corner[0]);
}

/* Without branches, and over all corners even in 2D, where a stray match does no harm. */
static inline bool MayHaveVertex(const SumFacCube *cube, int32_t vertex)
{
  int matches = 0;

  for (int v = 0; v < SUMFAC_MAX_CORNERS; v++) matches += cube->vertex[v] == vertex;
  return matches > 0;
}

/* Of the cubes around one vertex of the face, few but the neighbour have the opposite vertex too. */
static inline bool FindNeighbor(int dim, const SumFacCubes *cubes, SumFacTurnedCube from, int direction, int side, const bool isTaken[],
                                SumFacTurnedCube *neighbor)
{
  const int     alongFace = ((1 << dim) - 1) ^ (1 << direction);
  const int32_t vertex    = SumFacVertexAt(cubes, from, side << direction);
  const int32_t opposite  = SumFacVertexAt(cubes, from, (side << direction) | alongFace);

  for (int32_t i = cubes->start[vertex]; i < cubes->start[vertex + 1]; i++) {
    const SumFacCubeCorner candidate = cubes->around[i];

    if (isTaken[candidate.cube] || !MayHaveVertex(&cubes->cube[candidate.cube], opposite) || candidate.cube == from.cube) continue;
    neighbor->cube = candidate.cube;
    if (FitNeighbor(dim, cubes, from, direction, side, candidate, &neighbor->turn)) return true;
  }
  return false;
}

/* A constant dimension unrolls the loops. */
bool SumFacCubesFindNeighbor(const SumFacCubes *cubes, SumFacTurnedCube from, int direction, int side, const bool isTaken[],
                             SumFacTurnedCube *neighbor)
{
  if (cubes->dim == 3) return FindNeighbor(3, cubes, from, direction, side, isTaken, neighbor);
  return FindNeighbor(2, cubes, from, direction, side, isTaken, neighbor);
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

      if (!SumFacCubesFindNeighbor(search->cubes, search->list[i], face / 2, face % 2, search->isListed, &neighbor)) continue;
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
