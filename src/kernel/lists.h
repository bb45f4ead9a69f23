/* Between the entries of a list (kernel/batch.h) and SIMD vectors. Numbers move singly or in pairs, which beats the hardware's gather. */
#pragma once

#include "kernel/simd.h"

/* Two consecutive numbers of a vector. */
typedef Real Pair __attribute__((vector_size(2 * SUMFAC_REAL_BYTES), may_alias, aligned(SUMFAC_REAL_BYTES)));

#define NUMBER_OF_LANE(i, l)   entry[l][i]
#define PAIR_OF_LANE(odd, l)   pair[(l) - (l) % 2 + (odd)][(l) % 2]
#define BIT_OF_LANE(unused, l) (1 << (l))

/* Between the pairs of the even and of the odd lanes, and the first and the second numbers of all lanes. */
INLINE void TransposePairs(Lanes row[2])
{
  const Lanes upper = row[0];
  const Lanes lower = row[1];

  row[0] = SHUFFLE(upper, lower, EACH_LANE(LOW_BLOCKS, 1));
  row[1] = SHUFFLE(upper, lower, EACH_LANE(HIGH_BLOCKS, 1));
}

INLINE void GatherEntry(const int width, Real *const entry[LANES], const int32_t position[], Lanes patch[])
{
  if (width % 2) patch[position[width - 1]] = (Lanes){EACH_LANE(NUMBER_OF_LANE, width - 1)};
  if (width > 1) {
    Pair  pair[LANES];
    Lanes row[2];

    UNROLL
    for (int l = 0; l < LANES; l++) pair[l] = *(const Pair *)entry[l];
    row[0] = (Lanes){EACH_LANE(PAIR_OF_LANE, 0)};
    row[1] = (Lanes){EACH_LANE(PAIR_OF_LANE, 1)};
    TransposePairs(row);
    patch[position[0]] = row[0];
    patch[position[1]] = row[1];
  }
}

INLINE void ScatterEntry(const int width, const Lanes patch[], const int32_t position[], Real *const entry[LANES])
{
  const Real *last = (const Real *)&patch[position[width - 1]];
  Lanes       row[2];

  if (width > 1) {
    row[0] = patch[position[0]];
    row[1] = patch[position[1]];
    TransposePairs(row);
  }
  UNROLL
  for (int l = 0; l < LANES; l++) {
    if (width > 1) *(Pair *)entry[l] += ((const Pair *)&row[l % 2])[l / 2];
    if (width % 2) entry[l][width - 1] += last[l];
  }
}

typedef enum {
  GATHER,
  SCATTER /* adds to the vector */
} Move;

INLINE void MoveEntries(const Move move, const int width, const SumFacSegment *list, Real owned[], Lanes patch[])
{
  const int32_t *end = list->index + (ptrdiff_t)list->length * (width + LANES);

  for (const int32_t *position = list->index; position < end; position += width + LANES) {
    Real *entry[LANES];

    UNROLL
    for (int l = 0; l < LANES; l++) entry[l] = owned + position[width + l];
    if (move == GATHER) GatherEntry(width, entry, position, patch);
    else ScatterEntry(width, patch, position, entry);
  }
}

INLINE void MoveList(const Move move, const SumFacSegment *list, Real owned[], Lanes patch[])
{
  if (list->width == 1) MoveEntries(move, 1, list, owned, patch);
  else if (list->width == 2) MoveEntries(move, 2, list, owned, patch);
  else MoveEntries(move, SUMFAC_WIDEST_ENTRY, list, owned, patch);
}

/* Mends the lanes that the lists have a stand-in for. A scatter leaves zeros there, which do the stand-ins no harm. */
INLINE void MendStandIns(const Move move, const SumFacSegment *voids, Real halo[], Lanes patch[])
{
  const SumFacSegment *inHalo    = SumFacSegmentNext(voids, LANES);
  const int32_t       *endOfAll  = inHalo->index + (ptrdiff_t)2 * inHalo->length;
  const LaneMask       bitOfLane = {EACH_LANE(BIT_OF_LANE, 0)};

  for (const int32_t *entry = voids->index; entry < (const int32_t *)inHalo; entry += 2)
    patch[entry[0]] = (Lanes)((LaneMask)patch[entry[0]] & ((bitOfLane & entry[1]) == 0));
  for (const int32_t *entry = inHalo->index; entry < endOfAll; entry += 2) {
    Real *inPatch = (Real *)patch + entry[0];

    if (move == GATHER) *inPatch = halo[entry[1]];
    else {
      halo[entry[1]] += *inPatch;
      *inPatch = 0;
    }
  }
}
