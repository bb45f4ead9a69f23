/* Constants of the forest's operations that were chosen by measurement or by judgement. */
#pragma once

/* Null spaces of the forest's matrices */

/* The product of a matrix with a constant counts as zero below this, relative to the diagonal. Sums of a row round that much. */
#define SUMFAC_NULL_VECTOR_ROUNDOFF 1e-13

/* An operator on a skeleton rounds more, so its defect is measured when it is made. Later changes may add to that by this factor. */
#define SUMFAC_NULL_VECTOR_MARGIN 10

/* A vector is null for a user's operator if its product is this much smaller than a rough vector's. Finite differences keep half of the digits. */
#define SUMFAC_NULL_PRODUCT             1e-12
#define SUMFAC_NULL_PRODUCT_DIFFERENCED 1e-7

/* An imbalance below this fraction of the load is rounding. */
#define SUMFAC_BALANCED_LOAD 1e-14

/* Two right-hand sides count as one if their components along a null vector agree this well. The two sums differ in their order alone. */
#define SUMFAC_SAME_IMBALANCE 1e-6

/* Transfers and stored vectors of the forest */

/* Smaller weights of an interpolation matrix are the rounded zeros of a Lagrange polynomial, and would only fill the matrix. */
#define SUMFAC_INTERPOLATION_ZERO 1e-14

/* The fingerprints of one layout differ by less than this between machines, relative to the norm of the probe. */
#define SUMFAC_FINGERPRINT_ROUNDOFF 1e-12
