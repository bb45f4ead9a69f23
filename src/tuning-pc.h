/* The constants of the multigrid preconditioners that were chosen by measurement or by judgement, each with its reason. */
#pragma once

/* Smoothing */

/* The automatic degree of the Chebyshev polynomial: the fastest whole solve for smooth coefficients. */
#define SUMFAC_SMOOTHER_STEPS 4

/*
  The automatic start of the smoothed range, over the largest eigenvalue L, is FACTOR / L^2 within MIN and MAX. Smooth coefficients give
  an L near 2.2, and so MAX. One that varies within cells raises L, and spreads the rough modes out at both ends.
*/
#define SUMFAC_SMOOTHER_LOWER_FACTOR 0.5
#define SUMFAC_SMOOTHER_LOWER_MIN    0.03
#define SUMFAC_SMOOTHER_LOWER_MAX    0.1

/* At degree 1 the Laplacian has the largest eigenvalue 1.5. Beyond this one, the mesh of the level does not resolve the coefficient. */
#define SUMFAC_UNRESOLVED_EIGENVALUE 2.0

/* The next level then misses errors that are far from rough, so the smoother takes more steps over a longer range. */
#define SUMFAC_UNRESOLVED_STEPS 12
#define SUMFAC_UNRESOLVED_LOWER 0.01

/* A level can afford those steps if the finest has at least this many times its unknowns. */
#define SUMFAC_CHEAP_LEVEL_RATIO 32

/* The Lanczos iteration stops once r . B r has fallen by this: further steps in single precision would only add rounding errors. */
#define SUMFAC_LANCZOS_REDUCTION 1e-9

/* Precision */

/* The tolerance that a Krylov method still reaches if it takes a cycle in single precision for a linear map. */
#define SUMFAC_SINGLE_TOLERANCE 1e-6

/* Beyond this ratio of diagonal entries, single precision loses the weak couplings to the rounding of the strong ones. */
#define SUMFAC_SINGLE_MAX_SPREAD 1e10

/* Coarse solvers */

/* Chebyshev's iteration as the coarse solver reduces the error by this, which the cycle cannot tell from an exact solve. */
#define SUMFAC_COARSE_CHEBYSHEV_REDUCTION 1e-3

/* It needs the smallest eigenvalue too, which takes many Lanczos steps to find. Its own steps are bounded for a nearly singular level. */
#define SUMFAC_COARSE_LANCZOS_STEPS       400
#define SUMFAC_COARSE_CHEBYSHEV_MAX_STEPS 10000

/* Cycles of PCGAMG in one coarse solve. A single one is too weak to keep the outer iterations from growing with the mesh. */
#define SUMFAC_COARSE_GAMG_CYCLES 3

/* Where PCGAMG stands in for BoomerAMG, it too must tell weak couplings from strong ones. */
#define SUMFAC_COARSE_GAMG_THRESHOLD 0.02

/* The diagonal of a singular coarse matrix is raised by this fraction: above the rounding of a pivot, and below what a cycle notices. */
#define SUMFAC_COARSE_DIAGONAL_RAISE 1e-10

/* A vector lies in a span if orthogonalization leaves less than this fraction of it. It may have passed through single precision. */
#define SUMFAC_SPAN_TOLERANCE 1e-5

/* A null vector stays one under a shift that changes its product by less than this, relative to the diagonal. */
#define SUMFAC_NEGLIGIBLE_SHIFT 1e-12

/* PCCHEBGMG */

/* The defaults of its settings. The upper end of the range leaves room for an estimate that is too low. */
#define SUMFAC_CHEBGMG_LANCZOS_STEPS 12
#define SUMFAC_CHEBGMG_UPPER         1.15
#define SUMFAC_CHEBGMG_COARSE_SIZE   100

/* An unsymmetric coarse matrix with fewer rows is factored. That has an exact transpose, which BoomerAMG lacks, and costs no more. */
#define SUMFAC_CHEBGMG_DIRECT_ROWS 500

/* From a jump of 1e4 between two cells on, coarser meshes miss too many regions that a high coefficient holds at one value. */
#define SUMFAC_CHEBGMG_JUMP 0.999e4

/*
  Blocks found in a mesh are not coarsened if more than this share of the cells has more than this aspect ratio, or beyond this jump.
  Coarser meshes take more iterations than algebraic multigrid from a ratio of 10 on, and more time from about 20 on.
*/
#define SUMFAC_CHEBGMG_STRETCHED_SHARE 0.05
#define SUMFAC_CHEBGMG_ASPECT_RATIO    12
#define SUMFAC_CHEBGMG_JUMP_IN_BLOCKS  30

/* A jump of SUMFAC_CHEBGMG_JUMP shows in the diagonal as at least this ratio, so a level with less is not searched. */
#define SUMFAC_CHEBGMG_JUMP_SPREAD (SUMFAC_CHEBGMG_JUMP / 10)

/* Below a jump of 1e5 inside a cell, the further iterations cost less than a factorization on the cut cells. */
#define SUMFAC_CHEBGMG_CUT_JUMP 0.999e5

/* From this degree on, the soft modes of a cut cell reach into its neighbors, which then join the direct solve. */
#define SUMFAC_CHEBGMG_CUT_NEIGHBOR_DEGREE 3

/* The shift for a held node, over its diagonal entry: about the energy that it takes to cut a smooth function off there. */
#define SUMFAC_HELD_PENALTY 0.5

/* The low-order matrix has the same nodes as the finest level, so it can hold them all but exactly. */
#define SUMFAC_HELD_PENALTY_LOW_ORDER 1e3

/* Full multigrid */

/* The reduction of the residual on the coarsest grid, which has no coarser solution to start from. */
#define SUMFAC_FULL_COARSEST_REDUCTION 1e-10

/* The reduction after the step from continuous to interior penalty elements, which are about as accurate. */
#define SUMFAC_FULL_DISCONTINUOUS_REDUCTION 0.1

/* A grid of a lower degree reduces its residual as much as one of this degree does, since its start is off by mostly smooth errors. */
#define SUMFAC_FULL_MIN_DEGREE 3

/* The reduction per cycle of a healthy solve. Where cycles are slower, the residual hides errors. */
#define SUMFAC_FULL_GOOD_RATE 0.03

/* A residual below this fraction of the right-hand side is rounding, as is left by a start that is exact already. */
#define SUMFAC_FULL_ROUNDOFF 1e-14

/* PCHDGPAMG */

/* The defaults of its settings. */
#define SUMFAC_HDGPAMG_STEPS         3
#define SUMFAC_HDGPAMG_LANCZOS_STEPS 10
#define SUMFAC_HDGPAMG_UPPER         1.1

/* The automatic start of the smoothed range is FACTOR / steps^2, which is as far down as the steps reach, and at most MAX. */
#define SUMFAC_HDGPAMG_LOWER_FACTOR 1.35
#define SUMFAC_HDGPAMG_LOWER_MAX    0.15

/* Richardson's iteration diverges from an eigenvalue of 2 on, so ILU is damped to stay below this one. */
#define SUMFAC_HDGPAMG_ILU_MAX_EIGENVALUE 1.9

/* A coarse matrix with fewer rows is factored, which is then faster than algebraic multigrid. */
#define SUMFAC_HDGPAMG_DIRECT_ROWS 2000

/* Beyond this jump across a face, continuous Q1 alone is too poor a coarse space. */
#define SUMFAC_HDGPAMG_JUMP 300

/* Beyond that jump, or these ratios between cells and between directions, single precision loses the weak couplings. */
#define SUMFAC_HDGPAMG_SINGLE_MAX_SPREAD     1e7
#define SUMFAC_HDGPAMG_SINGLE_MAX_ANISOTROPY 1e4

/* The tolerance of the trace system inside the mixed form, whose error comes back amplified by 1 / (tau h). */
#define SUMFAC_HDGPAMG_TRACE_TOLERANCE 1e-12

/* An inner Krylov method over a cycle that takes more iterations than this has failed. */
#define SUMFAC_INNER_MAX_ITERATIONS 1000
