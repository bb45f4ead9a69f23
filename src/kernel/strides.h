/*
  The lines of a lexicographic array with n entries a side, x fastest. A line in direction d is named by its places a and b in the other
  two directions, and starts at a * FastStride() + b * SlowStride(). In 2D, b is 0.
*/
#pragma once

#include "kernel/simd.h"

/* The extent in z. */
INLINE int CountLayers(int n, int dim)
{
  return dim == 3 ? n : 1;
}

/* The stride of the first direction other than d. */
INLINE ptrdiff_t FastStride(ptrdiff_t n, int d)
{
  return d == 0 ? n : 1;
}

/* The stride of the last direction other than d. */
INLINE ptrdiff_t SlowStride(ptrdiff_t n, int d)
{
  return d == 2 ? n : n * n;
}
