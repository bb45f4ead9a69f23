/* The vector type of this build, from SUMFAC_VECTOR_BYTES and SUMFAC_REAL_BYTES. */
#pragma once

#include "kernel/kernel.h"
#include <string.h>

#if SUMFAC_REAL_BYTES == 4
typedef float   Real;
typedef int32_t LaneIndex;
#else
typedef double  Real;
typedef int64_t LaneIndex;
#endif

#define LANES (SUMFAC_VECTOR_BYTES / SUMFAC_REAL_BYTES)

typedef Real      Lanes __attribute__((vector_size(SUMFAC_VECTOR_BYTES)));
typedef Real      LooseLanes __attribute__((vector_size(SUMFAC_VECTOR_BYTES), may_alias, aligned(SUMFAC_REAL_BYTES)));
typedef LaneIndex LaneMask __attribute__((vector_size(SUMFAC_VECTOR_BYTES)));

/* The name of a table of kernels in this build. */
#define TABLE(name)           PASTE(name, SUMFAC_VARIANT)
#define PASTE(name, variant)  PASTED(name, variant)
#define PASTED(name, variant) name##_##variant

#define VECTORIZE _Pragma("omp simd")
#if defined(__clang__)
  #define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
  #define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (LaneMask){__VA_ARGS__})
#endif

#if defined(SUMFAC_COMPACT) /* the same loops, not specialized: slow to run, but quick to compile under a sanitizer */
  #define INLINE static inline
  #define UNROLL
  #define WITH_CONSTANT_NODES(nodes, function, ...) function(nodes, __VA_ARGS__)
#else
  #define INLINE static inline __attribute__((always_inline))
  #if defined(__clang__)
    #define UNROLL _Pragma("unroll")
  #else
    #define UNROLL _Pragma("GCC unroll 16")
  #endif

  /* Calls an inline function with the number of nodes per side as a constant first argument. */
  #define WITH_CONSTANT_NODES(nodes, function, ...) \
    do { \
      if ((nodes) == 2) function(2, __VA_ARGS__); \
      else if ((nodes) == 3) function(3, __VA_ARGS__); \
      else if ((nodes) == 4) function(4, __VA_ARGS__); \
      else if ((nodes) == 5) function(5, __VA_ARGS__); \
      else if ((nodes) == 6) function(6, __VA_ARGS__); \
      else if ((nodes) == 7) function(7, __VA_ARGS__); \
      else if ((nodes) == 8) function(8, __VA_ARGS__); \
      else function(9, __VA_ARGS__); \
    } while (0)
#endif

#define LIST2(f, s, i)  f(s, i), f(s, (i) + 1)
#define LIST4(f, s, i)  LIST2(f, s, i), LIST2(f, s, (i) + 2)
#define LIST8(f, s, i)  LIST4(f, s, i), LIST4(f, s, (i) + 4)
#define LIST16(f, s, i) LIST8(f, s, i), LIST8(f, s, (i) + 8)
#if LANES == 2
  #define EACH_LANE(f, s) LIST2(f, s, 0)
#elif LANES == 4
  #define EACH_LANE(f, s) LIST4(f, s, 0)
#elif LANES == 8
  #define EACH_LANE(f, s) LIST8(f, s, 0)
#else
  #define EACH_LANE(f, s) LIST16(f, s, 0)
#endif

#define LOW_BLOCKS(s, i)  ((i) & (s) ? LANES + (i) - (s) : (i))
#define HIGH_BLOCKS(s, i) ((i) & (s) ? LANES + (i) : (i) + (s))
#define LANE_NUMBER(s, i) (i)

/* Swaps the off-diagonal blocks of size s in every square of size 2 s. */
#define SWAP_BLOCKS(row, s) \
  UNROLL \
  for (int i = 0; i < LANES; i++) \
    if (!(i & (s))) { \
      const Lanes upper = (row)[i], lower = (row)[i + (s)]; \
      (row)[i]       = SHUFFLE(upper, lower, EACH_LANE(LOW_BLOCKS, s)); \
      (row)[i + (s)] = SHUFFLE(upper, lower, EACH_LANE(HIGH_BLOCKS, s)); \
    }

INLINE void Transpose(Lanes row[LANES])
{
  SWAP_BLOCKS(row, 1)
#if LANES > 2
  SWAP_BLOCKS(row, 2)
#endif
#if LANES > 4
  SWAP_BLOCKS(row, 4)
#endif
#if LANES > 8
  SWAP_BLOCKS(row, 8)
#endif
}

enum {
  STRETCH = 128 /* numbers of a long array between two fetches */
};

/* Asks for a stretch some way ahead. The hardware does that too, but keeps fewer requests in flight. */
INLINE void FetchStretch(const size_t unit, const void *now)
{
  UNROLL
  for (size_t i = 0; i < STRETCH * unit; i += SUMFAC_ALIGNMENT) __builtin_prefetch((const char *)now + 2048 + i);
}

INLINE size_t EndOfStretch(size_t first, size_t n)
{
  return first + STRETCH < n ? first + STRETCH : n;
}

INLINE Lanes Broadcast(Real number)
{
  return number - (Lanes){0};
}

INLINE Lanes Select(LaneMask mask, Lanes yes, Lanes no)
{
  return (Lanes)((mask & (LaneMask)yes) | (~mask & (LaneMask)no));
}

INLINE Lanes ZeroLanesBelow(int lane, Lanes v)
{
  return (Lanes)((LaneMask)v & ((LaneMask){EACH_LANE(LANE_NUMBER, 0)} >= lane));
}
