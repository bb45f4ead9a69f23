/* The constants of spaces and memory that were chosen by measurement or by judgement, each with its reason. */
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
