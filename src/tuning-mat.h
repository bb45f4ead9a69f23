/* The constants of src/mat that were chosen by measurement or by judgement, each with its reason. */
#pragma once

/* Operators and the Mat */

/* In a dense block on a cell, a relative difference below this is rounding: a block is symmetric, or a basis function vanishes. */
#define SUMFAC_BLOCK_ROUNDOFF 1e-13

/* MatView() counts the nonzeros of a matrix-free matrix with at most so many rows. A row takes about a microsecond and 150 bytes. */
#define SUMFAC_MAX_ROWS_COUNTED_IN_VIEW 20000
