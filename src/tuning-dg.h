/* The tuning constants of the operators in src/mat/cg, sip, hdg and condensed. */
#pragma once

/* Operators */

/* A vector of more bytes than this does not stay in cache, so a continuous product prefetches the nodes of cells that hang. */
#define SUMFAC_PREFETCH_VECTOR_BYTES ((size_t)1 << 21)

/* How many diagonals of cells with hanging nodes are kept for reuse. Adaptive meshes have fewer kinds of such cells than this prime. */
#define SUMFAC_CACHED_DIAGONALS 4093
