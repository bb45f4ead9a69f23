/* Tuning constants of the kernels. */
#pragma once

/* Entries of a long array that are worked on between two prefetches: enough to pay for the loop around them. */
#define SUMFAC_ARRAY_CHUNK 128

/* How far ahead a long array is prefetched, to cover the latency of memory. */
#define SUMFAC_ARRAY_PREFETCH_BYTES 2048

/* The same for the runs of a gather or scatter. There is one per lane, so each advances more slowly. */
#define SUMFAC_RUN_PREFETCH_BYTES 384

/* The same for the dense factors of HDG, which are read with one multiplication per number. */
#define SUMFAC_FACTOR_PREFETCH_BYTES 3072

/* Entries of a dot product that are summed in the working precision. Few enough that single precision loses little. */
#define SUMFAC_DOT_BLOCK 1024

/* Interior nodes of a batch that go to the update together. Their transpose fits the first-level cache. */
#define SUMFAC_UPDATE_BLOCK 128

/* Entries of a trace that HDG's smoother takes together. Their residual and correction fit the first-level cache. */
#define SUMFAC_TRACE_BLOCK 1024

/* Discontinuous cells with fewer nodes are gathered and scattered a row at a time, to fill the blocks of the transposes. */
#define SUMFAC_SMALL_CELL_NODES 64
