/* The forest's constants that were chosen by measurement or by judgement, each with its reason. */
#pragma once

/* The forest. Stored vectors depend on the partition, and so on the first of these. */

/* Patches are kept small enough for each rank to have this many leaves, which fills the lanes and balances the ranks. */
#define SUMFAC_LEAVES_PER_RANK 32

/* A coarse mesh leaves ranks idle rather than give them fewer nodes than this, as their messages would cost more than their work. */
#define SUMFAC_NODES_PER_RANK 4000

/* From one level to the next, at most this many ranks hand their cells to one, which bounds its messages. */
#define SUMFAC_MOST_RANKS_GATHERED 16

/* Indicators tie if they differ by less than this, relatively. A solver's error breaks a symmetry by less. */
#define SUMFAC_INDICATOR_TIE 1e-3

/* Cells that tie are all marked, unless that makes this many per cent more than were asked for. */
#define SUMFAC_MOST_EXTRA_MARKS_PERCENT 10

/* A .vtu file is written in chunks of this many bytes: few system calls, and little memory. */
#define SUMFAC_VTU_CHUNK_BYTES (1 << 22)
