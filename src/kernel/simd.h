/*
  The SIMD vector of one variant of the kernels, and the means to specialize a kernel for it.

  The makefile sets SUMFAC_VECTOR_BYTES, SUMFAC_REAL_BYTES and SUMFAC_VARIANT. A kernel is written once, as an INLINE function. Its
  `const` arguments of scalar type are constants at every call, so its loops unroll and its branches on them vanish.
*/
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

/* One number per lane; the same at an address that is not aligned; and the result of a comparison. */
typedef Real      Lanes __attribute__((vector_size(SUMFAC_VECTOR_BYTES)));
typedef Real      LooseLanes __attribute__((vector_size(SUMFAC_VECTOR_BYTES), may_alias, aligned(SUMFAC_REAL_BYTES)));
typedef LaneIndex LaneMask __attribute__((vector_size(SUMFAC_VECTOR_BYTES)));

/* What a kernel does with its output. */
typedef enum {
  OVERWRITE,
  ADD
} OutputMode;

/* Appends the variant to a name with external linkage, as in SumFacKernels_avx2_8. */
#define TABLE(name)                   PASTE(name, SUMFAC_VARIANT)
#define PASTE(name, variant)          PASTE_EXPANDED(name, variant)
#define PASTE_EXPANDED(name, variant) name##_##variant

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

/* EACH_LANE(f, s) is the list f(s, 0), ..., f(s, LANES - 1): a shuffle needs its indices as literal constants. */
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

/* Where lane i comes from when two rows trade blocks of s lanes. Indices from LANES on name the second row. */
#define LOW_BLOCKS(s, i)  ((i) & (s) ? LANES + (i) - (s) : (i))
#define HIGH_BLOCKS(s, i) ((i) & (s) ? LANES + (i) : (i) + (s))
#define LANE_NUMBER(s, i) (i)

/* Swaps the off-diagonal blocks of size s in every square of size 2 s. */
#define SWAP_BLOCKS(row, s) \
  UNROLL \
  for (int i = 0; i < LANES; i++) \
    if (!(i & (s))) { \
      const Lanes upper = (row)[i]; \
      const Lanes lower = (row)[i + (s)]; \
      (row)[i]          = SHUFFLE(upper, lower, EACH_LANE(LOW_BLOCKS, s)); \
      (row)[i + (s)]    = SHUFFLE(upper, lower, EACH_LANE(HIGH_BLOCKS, s)); \
    }

/* Transposes a square of LANES by LANES numbers in registers. */
INLINE void TransposeBlock(Lanes row[LANES])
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

/* Subtracting zero, unlike adding it, keeps the sign of a zero and so compiles to nothing. */
INLINE Lanes Broadcast(Real number)
{
  return number - (Lanes){0};
}

INLINE Lanes SelectLanes(LaneMask mask, Lanes yes, Lanes no)
{
  return (Lanes)((mask & (LaneMask)yes) | (~mask & (LaneMask)no));
}

INLINE Lanes ZeroLanesBelow(int lane, Lanes v)
{
  const LaneMask laneNumber = {EACH_LANE(LANE_NUMBER, 0)};

  return (Lanes)((LaneMask)v & (laneNumber >= lane));
}

/* Fills a table that has room for doubles with numbers of this variant's precision. */
static inline void StoreAsReals(int n, const double number[], void *storage)
{
  Real *real = storage;

  for (int i = 0; i < n; i++) real[i] = (Real)number[i];
}
