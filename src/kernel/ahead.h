/* Fetching many runs of memory in step, a few cache lines at a time, between the lines of arithmetic that hide their latency. */
#pragma once

#include "kernel/simd.h"

enum {
  MAX_STREAMS = 4 * LANES
};

typedef struct {
  const char **first, **next, **end;
  ptrdiff_t    offset, limit; /* in bytes, the same in every stream */
} Streams;

/* One stream for each lane, unless there is no array. */
INLINE void AddStreams(Streams *streams, const void *array, const int32_t index[], int filled)
{
  for (int l = 0; array && l < filled; l++) *streams->end++ = (const char *)((const Real *)array + index[l]);
}

/* What an update will touch beside x. `table` holds MAX_STREAMS, which leaves room for one more array. */
INLINE Streams OpenStreams(const char *table[], const SumFacUpdate *update, const SumFacBatch *batch, const int32_t index[])
{
  Streams streams = {table, table, table, 0, 0};

  AddStreams(&streams, update->y, index, batch->filled);
  AddStreams(&streams, update->b, index, batch->filled);
  if (!batch->sharedDiagonal) AddStreams(&streams, update->inverseDiagonal, index, batch->filled);
  return streams;
}

INLINE void FetchStream(const int lines, Streams *streams)
{
  if (streams->offset >= streams->limit) return;
  UNROLL
  for (int i = 0; i < lines; i++) __builtin_prefetch(*streams->next + streams->offset + (ptrdiff_t)i * SUMFAC_ALIGNMENT, 0, 2);
  if (++streams->next != streams->end) return;
  streams->next = streams->first;
  streams->offset += (ptrdiff_t)lines * SUMFAC_ALIGNMENT;
}
