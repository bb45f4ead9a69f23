/* The constants of spaces, memory and the drop-in that were chosen by measurement or by judgement, each with its reason. */
#pragma once

/* Spaces */

/* The fewest consecutive indices that a restriction stores as a run. For fewer, a list of indices is as fast. */
#define SUMFAC_SHORTEST_RUN 3

/* How many distinct interiors of an inverse diagonal are remembered in the search for equal ones. Each costs one comparison per patch. */
#define SUMFAC_REMEMBERED_INTERIORS 32

/* The share of the 32-bit indices that a rank's even part of the nodes may take. The rest is for its halo and an uneven partition. */
#define SUMFAC_USABLE_INDEX_SHARE 0.7

/* A space of fewer bytes than this fits any machine, so it does not pay for the messages that compare it with the memory. */
#define SUMFAC_BYTES_THAT_ALWAYS_FIT 1e8

/* Memory */

/* Arrays of at least so many bytes start at different offsets in a page. For smaller ones, the wasted part of a page would count. */
#define SUMFAC_STAGGERED_BYTES 65536

/* The cache lines between the offsets of two such arrays. An odd number reaches every line of a page before it repeats one. */
#define SUMFAC_STAGGER_LINES 7

/* Each block of an arena is so many times the one before, so that a small arena stays small and a large one has few blocks. */
#define SUMFAC_ARENA_GROWTH 4

/* The bytes at which the blocks stop growing, which bounds the unused end of the last one. */
#define SUMFAC_ARENA_BLOCK_LIMIT ((size_t)128 << 20)

/* The drop-in */

/* Two coordinates or weights of PETSc's reference cell that differ by less than this are the same. PETSc computes them by iteration. */
#define SUMFAC_REFERENCE_ROUNDOFF 1e-12

/* PETSc's basis is our tensor product if the two differ by less than this. PETSc inverts a Vandermonde matrix, which loses digits. */
#define SUMFAC_BASIS_ROUNDOFF 1e-8

/* A basis function that stays below this at the points of a face vanishes there, and is left out of the face's matrix. */
#define SUMFAC_VANISHES_ON_FACE 1e-10
