/* Software prefetching. Kernels ask for a few cache lines at a time between their lines of arithmetic, which hides the latency of memory. */
#pragma once

#include "kernel/simd.h"
#include "tuning.h"

enum {
  CACHE_LINE  = SUMFAC_ALIGNMENT, /* bytes */
  MAX_STREAMS = 4 * LANES         /* x, y, b and the inverse diagonal of each lane */
};

/* Both fetch into the second-level cache, and leave the first to the arithmetic. */
#define PREFETCH_TO_READ(address)  __builtin_prefetch(address, 0, 2)
#define PREFETCH_TO_WRITE(address) __builtin_prefetch(address, 1, 2)

/* The cache lines that hold so many SIMD vectors. */
INLINE int CountCacheLines(const int vectors)
{
  return (vectors * SUMFAC_VECTOR_BYTES + CACHE_LINE - 1) / CACHE_LINE;
}

/* One range of memory that will be read soon, such as the coefficients of the next cell. */
typedef struct {
  const char *next; /* the first byte not yet asked for */
  const char *end;
} Prefetch;

INLINE void PrefetchLines(const int cacheLines, Prefetch *ahead)
{
  if (ahead->next >= ahead->end) return;
  UNROLL
  for (int i = 0; i < cacheLines; i++) PREFETCH_TO_READ(ahead->next + (ptrdiff_t)i * CACHE_LINE);
  ahead->next += (ptrdiff_t)cacheLines * CACHE_LINE;
}

/* Aims at the second half of a cell's `size` coefficients and at the next cell's. After the last cell, the next batch usually follows. */
INLINE void PrefetchNextCell(const Lanes *cell, ptrdiff_t size, Prefetch *ahead)
{
  const char *middle = (const char *)(cell + size / 2);

  if (ahead->next < middle) ahead->next = middle;
  ahead->end = (const char *)(cell + 2 * size);
}

/* Many ranges of memory that advance in step: one for each lane of each array of an update. They take turns. */
typedef struct {
  const char **first;  /* a table of the streams' starts */
  const char **next;   /* the entry whose turn it is */
  const char **end;    /* past the last entry */
  ptrdiff_t    offset; /* the bytes of each stream that have been asked for */
  ptrdiff_t    limit;  /* the offset to stop at, which the caller moves on */
} Streams;

/* Adds a stream from array[index[lane]] for each filled lane. The array may be NULL. */
INLINE void AddStreams(Streams *streams, const void *array, const int32_t index[], int filled)
{
  if (!array) return;
  for (int l = 0; l < filled; l++) *streams->end++ = (const char *)((const Real *)array + index[l]);
}

/* The streams of what an update touches other than x. `table` holds MAX_STREAMS, which leaves room for one more array. */
INLINE Streams OpenStreams(const char *table[], const SumFacUpdate *update, const SumFacBatch *batch, const int32_t index[])
{
  Streams streams = {.first = table, .next = table, .end = table};

  AddStreams(&streams, update->y, index, batch->filled);
  AddStreams(&streams, update->b, index, batch->filled);
  if (!batch->sharedDiagonal) AddStreams(&streams, update->inverseDiagonal, index, batch->filled);
  return streams;
}

INLINE void PrefetchNextStream(const int cacheLines, Streams *streams)
{
  if (streams->offset >= streams->limit) return;
  UNROLL
  for (int i = 0; i < cacheLines; i++) PREFETCH_TO_READ(*streams->next + streams->offset + (ptrdiff_t)i * CACHE_LINE);
  streams->next++;
  if (streams->next != streams->end) return;
  streams->next = streams->first;
  streams->offset += (ptrdiff_t)cacheLines * CACHE_LINE;
}

/* Asks for a chunk of a long array, some way ahead of `current`. The hardware does that too, but keeps fewer requests in flight. */
INLINE void PrefetchChunk(const size_t entryBytes, const void *current)
{
  UNROLL
  for (size_t i = 0; i < SUMFAC_ARRAY_CHUNK * entryBytes; i += CACHE_LINE)
    __builtin_prefetch((const char *)current + SUMFAC_ARRAY_PREFETCH_BYTES + i);
}
