/* The constants that were chosen by measurement or by judgement, each with its reason. Any layer may include this. */
#pragma once

/* Coefficients */

/* Coefficients that differ by less than this, relative to their size, count as equal. Users' functions and the metric round that much. */
#define SUMFAC_COEFFICIENT_ROUNDOFF 2e-13

/*
  How far the tensors of a curved cell may be from multiples of one tensor, for a preconditioner to take them as such: the Euclidean
  distance of their relative eigenvalues from their mean, over that mean. More than this costs iterations.
*/
#define SUMFAC_SIMILAR_TENSORS 0.2

/* How many points of a patch are pulled back to the reference cell at a time, so that their numbers stay in the first cache. */
#define SUMFAC_PULLBACK_CHUNK 256

/* The doubles between the numbers of a patch form. One cache line keeps the numbers of a point out of each other's cache sets. */
#define SUMFAC_NUMBER_PADDING 8

/* A cell is affine if no node is further from the affine map than so many roundings of its coordinates. */
#define SUMFAC_AFFINE_ROUNDINGS 8

/* A cell of a DMPlex is affine if it is so up to these roundings of its position, and up to this fraction of its size. */
#define SUMFAC_PLEX_ORIGIN_ROUNDINGS 4
#define SUMFAC_PLEX_AFFINE_TOLERANCE 5e-14

/* Blocks */

/* Cells are listed in clusters of this many. The nodes of a cluster then fit the second cache up to degree 4 or so. */
#define SUMFAC_CLUSTER_CELLS 256

/* Fewer patches of one depth leave too many lanes of their batches empty. They stay split, unless refinement made them. */
#define SUMFAC_FEWEST_PATCHES 32

/* Blocks of a forest need their own order of unknowns. Reordering each vector pays from this share of cells in blocks, and this size. */
#define SUMFAC_REGROUP_SHARE        0.5
#define SUMFAC_REGROUP_FEWEST_CELLS 256
