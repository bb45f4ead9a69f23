/* Hints for the hot loops of the set-up, which are plain C. The kernels have their own, in kernel/simd.h. */
#pragma once

/* For a function whose first argument is a constant that its loops unroll by. */
#define SUMFAC_INLINE static inline __attribute__((always_inline))

#define SUMFAC_UNROLL    _Pragma("GCC unroll 9")
#define SUMFAC_VECTORIZE _Pragma("omp simd")
