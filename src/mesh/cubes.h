/* The connectivity of a set of cubes (squares in 2D) that are known only by their vertices. They are cells, or blocks of cells. */
#pragma once

#include "mesh/turn.h"
#include "sys/sys.h"

typedef struct {
  int32_t vertex[SUMFAC_MAX_CORNERS]; /* at each corner, in the cube's own axes */
} SumFacCube;

typedef struct {
  int32_t cube;
  int32_t corner;
} SumFacCubeCorner;

typedef struct {
  int32_t    cube;
  SumFacTurn turn;
} SumFacTurnedCube;

typedef struct {
  int               dim;
  bool              mayTurn; /* if not, neighbours count only where their axes agree */
  int32_t           count, vertices;
  const SumFacCube *cube;     /* borrowed */
  bool             *isShared; /* of each vertex: another rank has it too, so not all cubes around it are known */
  int32_t          *start;    /* the corners at vertex v are around[start[v]] to around[start[v + 1] - 1] */
  SumFacCubeCorner *around;   /* see `start` */
} SumFacCubes;

/* Fills `start` and `around` from the other members. */
PetscErrorCode SumFacCubesSetUp(SumFacCubes *cubes);
PetscErrorCode SumFacCubesReset(SumFacCubes *cubes);

/*
  Finds the cube on the low (0) or high (1) side of a turned cube, and the turn that continues its axes. A neighbour that would have to
  be mirrored does not count, so that no determinant changes its sign. Nor does one that `isTaken`, which saves fitting it.
*/
bool SumFacCubesFindNeighbor(const SumFacCubes *cubes, SumFacTurnedCube from, int direction, int side, const bool isTaken[],
                             SumFacTurnedCube *neighbor);

/* Lists all cubes so that neighbours are close in the list, and turns them so that most neighbours have the same axes. */
PetscErrorCode SumFacCubesOrder(const SumFacCubes *cubes, SumFacTurnedCube list[]);

/* How many cubes meet at a vertex. */
static inline int SumFacValence(const SumFacCubes *cubes, int32_t vertex)
{
  return cubes->start[vertex + 1] - cubes->start[vertex];
}

static inline int32_t SumFacVertexAt(const SumFacCubes *cubes, SumFacTurnedCube turned, int corner)
{
  return cubes->cube[turned.cube].vertex[turned.turn.corner[corner]];
}
