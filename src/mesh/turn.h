/* How a cell or a block lies in a patch, if its own axes are not those of the patch. */
#pragma once

#include "basis/basis.h"
#include <stdint.h>

enum {
  SUMFAC_MAX_CORNERS = 8
};

/* Corners are lexicographic: bit d says that a corner is the high end of direction d. */
typedef struct {
  uint8_t corner[SUMFAC_MAX_CORNERS]; /* for each corner in the axes of the patch: the same corner in the cell's own axes */
} SumFacTurn;

#define SUMFAC_NO_TURN ((SumFacTurn){{0, 1, 2, 3, 4, 5, 6, 7}})

/* The lexicographic number of the node at a corner, among n nodes a side. */
static inline int SumFacNodeAtCorner(int n, int corner)
{
  const int x = corner & 1;
  const int y = (corner >> 1) & 1;
  const int z = corner >> 2;

  return (n - 1) * (x + n * (y + n * z));
}

static inline bool SumFacIsTurned(int dim, SumFacTurn turn)
{
  for (int v = 0; v < (1 << dim); v++)
    if (turn.corner[v] != v) return true;
  return false;
}

/* The turn of a cell in a patch, from its turn in a block and the block's turn in the patch. */
static inline SumFacTurn SumFacComposeTurns(SumFacTurn inBlock, SumFacTurn ofBlock)
{
  SumFacTurn turn;

  for (int v = 0; v < SUMFAC_MAX_CORNERS; v++) turn.corner[v] = inBlock.corner[ofBlock.corner[v]];
  return turn;
}

/* For each of n^dim symmetric nodes, lexicographic in the axes of the patch: its number in the cell's own axes. */
static inline void SumFacTurnNodes(int dim, int n, SumFacTurn turn, int own[])
{
  const int layers    = dim == 3 ? n : 1;
  int       stride[3] = {0};
  int       origin    = 0;

  for (int d = 0; d < dim; d++) {
    const int axis = __builtin_ctz(turn.corner[1 << d] ^ turn.corner[0]);

    stride[d] = SumFacPower(n, axis);
    if (turn.corner[0] & (1 << axis)) {
      origin += (n - 1) * stride[d];
      stride[d] = -stride[d];
    }
  }
  for (int z = 0; z < layers; z++)
    for (int y = 0; y < n; y++)
      for (int x = 0; x < n; x++) *own++ = origin + x * stride[0] + y * stride[1] + z * stride[2];
}

/* Rearranges values, as [component][node], from the cell's own axes to those of the patch. */
static inline void SumFacTurnValues(int dim, int n, SumFacTurn turn, int components, double values[])
{
  const int nodes = SumFacPower(n, dim);
  int       own[SUMFAC_MAX_GRID];
  double    before[SUMFAC_MAX_GRID];

  if (!SumFacIsTurned(dim, turn)) return;
  SumFacTurnNodes(dim, n, turn, own);
  for (int c = 0; c < components; c++, values += nodes) {
    for (int i = 0; i < nodes; i++) before[i] = values[i];
    for (int i = 0; i < nodes; i++) values[i] = before[own[i]];
  }
}
