/* The tuning constants of the operators in src/mat/cg, sip, hdg and condensed. */
#pragma once

/* Operators */

/* A vector of more bytes than this does not stay in cache, so a continuous product prefetches the nodes of cells that hang. */
#define SUMFAC_PREFETCH_VECTOR_BYTES ((size_t)1 << 21)

/* How many diagonals of cells with hanging nodes are kept for reuse. Adaptive meshes have fewer kinds of such cells than this prime. */
#define SUMFAC_CACHED_DIAGONALS 4093

/* The entries of a chunk of HDG faces. The chunks that a product has open must stay in cache, and each costs a call to the update. */
#define SUMFAC_HDG_CHUNK_ENTRIES 800

/* The memory to expect for the factors of HDG's local problems, over their size: a preconditioner adds a copy in single precision. */
#define SUMFAC_HDG_FACTOR_COPIES 1.5

/* A uniform side keeps one set of weights if the diffusion of its neighbour varies by less than this over their face, which is roundoff. */
#define SUMFAC_SIP_UNIFORM_DIFFUSION 1e-13

/* How far the weighted conormals of a face may be from multiples of one vector, relative to their size, to be stored as such: roundoff. */
#define SUMFAC_SIP_SCALED_FACES 1e-14

/* The same in a preconditioner, whose cells are approximated already; see SUMFAC_SIMILAR_TENSORS. */
#define SUMFAC_SIP_SIMILAR_FACES 0.25

/* How many mortars ahead a product prefetches their traces, which lie scattered in memory. */
#define SUMFAC_SIP_MORTARS_AHEAD 3
