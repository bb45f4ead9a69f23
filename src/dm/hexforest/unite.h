/* Disjoint sets. Each item starts as its own leader, and the least item of a set ends as the leader of all. */
#pragma once

#include <stdint.h>

static inline int32_t HexLeader(int32_t leader[], int32_t item)
{
  while (leader[item] != item) item = leader[item] = leader[leader[item]];
  return item;
}

static inline void HexUnite(int32_t leader[], int32_t first, int32_t second)
{
  const int32_t a = HexLeader(leader, first), b = HexLeader(leader, second);

  leader[a > b ? a : b] = a > b ? b : a;
}
