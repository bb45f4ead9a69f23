/* The vertices of a face in ascending order, by which the cells on its two sides find each other. */
#pragma once

#include "dm/hexforest/corners.h"
#include <stdint.h>

static inline void HexOrderPair(int32_t *low, int32_t *high)
{
  const int32_t a = *low, b = *high;

  *low  = a < b ? a : b;
  *high = a < b ? b : a;
}

/* A network without branches, as they would be hard to predict. */
static inline void HexSortFaceVertices(int dim, int32_t vertex[HEX_MAX_FACE_CORNERS])
{
  HexOrderPair(&vertex[0], &vertex[1]);
  if (dim == 2) return;
  HexOrderPair(&vertex[2], &vertex[3]);
  HexOrderPair(&vertex[0], &vertex[2]);
  HexOrderPair(&vertex[1], &vertex[3]);
  HexOrderPair(&vertex[1], &vertex[2]);
}
