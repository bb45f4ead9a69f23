/* Disjoint sets of the items 0 to n - 1. leader[item] leads towards the leader of its set, and each item starts as its own leader. */
#pragma once

#include <stdint.h>

static inline void HexStartSets(int32_t items, int32_t leader[])
{
  for (int32_t item = 0; item < items; item++) leader[item] = item;
}

/* It halves the path on its way. */
static inline int32_t HexFindLeader(int32_t leader[], int32_t item)
{
  while (leader[item] != item) {
    leader[item] = leader[leader[item]];
    item         = leader[item];
  }
  return item;
}

/* The lesser of the two leaders stays, so sets that are joined only this way are led by their least item. */
static inline void HexUniteSets(int32_t leader[], int32_t first, int32_t second)
{
  const int32_t a = HexFindLeader(leader, first);
  const int32_t b = HexFindLeader(leader, second);

  if (a < b) leader[b] = a;
  else leader[a] = b;
}

/* The leader of `kept` stays. */
static inline void HexMergeSetInto(int32_t leader[], int32_t merged, int32_t kept)
{
  const int32_t keptLeader = HexFindLeader(leader, kept);

  leader[HexFindLeader(leader, merged)] = keptLeader;
}
