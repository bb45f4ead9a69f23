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

/*
  Up to this degree, the cell matrices of an isotropic solid come from a formula. Its work grows with the ninth power of the nodes a side, and
  that of sum factorization with the seventh.
*/
#define SUMFAC_ISOTROPIC_MATRIX_DEGREE 3

/* So many patches of a rank are tried, to see whether its curved cells are such multiples. Trying all costs a twentieth of the set-up. */
#define SUMFAC_SAMPLED_CURVED_PATCHES 16

/* If less than this share of them are, the smoother would not get faster by as much. */
#define SUMFAC_SHRINKING_SHARE 0.25

/* Blocks */

/* Cells are listed in clusters of this many. The nodes of a cluster then fit the second cache up to degree 4 or so. */
#define SUMFAC_CLUSTER_CELLS 256

/* Fewer patches of one depth leave too many lanes of their batches empty. They stay split, unless refinement made them. */
#define SUMFAC_FEWEST_PATCHES 32

/* Patches are halved beside lone cells if less than this share of the cells is left. A level that is larger does not pay. */
#define SUMFAC_MOST_CELLS_AFTER_HALVING 0.35

/* From this size on, the cells of a forest that is not refined are sorted and put into blocks, though its vectors must then be reordered. */
#define SUMFAC_REGROUP_FEWEST_CELLS 256

/* Kernels */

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

/* The coefficients that each row of a stiffness prefetches. Requests that are spread over all the arithmetic get a fifth more from memory. */
#define SUMFAC_VECTORS_AHEAD_PER_ROW 4

/* Up to so many nodes a side, a layer of a solid is swept in both directions while it is in registers. */
#define SUMFAC_LARGEST_SMALL_LAYER 4

/* Spaces */

/* The fewest consecutive indices that a restriction stores as a run. For fewer, or for fewer than there are lanes, a list is as fast. */
#define SUMFAC_SHORTEST_RUN 4

/* If the interiors of the patches have fewer nodes than this on average, they are summed and updated with the skeleton. */
#define SUMFAC_SHORTEST_INTERIOR 16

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

/* On fewer points, as in the evaluation of a field at one, the search for the zeros of a tabulation does not pay. */
#define SUMFAC_FEWEST_TABULATED_POINTS 8

/* The most numbers a point of a block that is kept: all of g0 to g3 between two scalars. Keeping a vector's 81 would take too much memory. */
#define SUMFAC_MOST_KEPT_NUMBERS 16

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

/* From this degree on, hanging cells are batched by which child they are. Below it, their lines cost less than the empty lanes would. */
#define SUMFAC_SORT_CHILDREN_DEGREE 3

/* Operators and the Mat */

/* In a dense block on a cell, a relative difference below this is rounding: a block is symmetric, or a basis function vanishes. */
#define SUMFAC_BLOCK_ROUNDOFF 1e-13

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

/* MAX on curved cells from degree 3 on. Their rough modes reach further down, and this saves one iteration in twelve. */
#define SUMFAC_SMOOTHER_LOWER_MAX_CURVED 0.07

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

/* The constant that rounding may put into a correction, as a share of it. That stays well within the 10% that full multigrid may add to the error. */
#define SUMFAC_FULL_CONSTANT_SHARE 0.01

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

/* The estimate of eigenvalues */

/* The nodes that a Lanczos step takes through its vector operations at a time. Three such chunks fit the first-level cache. */
#define SUMFAC_LANCZOS_CHUNK 1024

/* PCHDGPAMG on cells inside which kappa varies */

/* A cell of HDG is rough if kappa varies by more than this inside it. Q1 then leaves it slow modes that only the smoother reaches. */
#define SUMFAC_HDG_ROUGH_RATIO 100

/* With more than this share of rough cells, the iterations fall as fast as the steps grow, and rounded matrices make the steps cheap. */
#define SUMFAC_HDGPAMG_ROUGH_SHARE 0.25

/* The steps in that case, over the degree; the fastest on the shell. */
#define SUMFAC_HDGPAMG_ROUGH_STEPS_PER_DEGREE 3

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

/* The order of a forest's trees */

/* Fewer trees get no blocks, and are too few for their order to matter much. */
#define SUMFAC_REORDER_FEWEST_TREES 256

/* No other order is looked for if the given one cuts at most so many times the faces of an ideal cut. Halving a cube takes 1.28. */
#define SUMFAC_REORDER_GOOD_CUT 1.5

/* A new order must cut less than this share of the faces that the given one cuts. A smaller gain does not show in a product. */
#define SUMFAC_REORDER_MOST_CUT_FACES 0.8

/* The blocks that stay whole are those of this degree. Lower ones have hardly larger blocks, and all degrees share one partition. */
#define SUMFAC_BISECT_DEGREE 2

/* So few trees are not worth a further cut, unless it parts ranks. */
#define SUMFAC_BISECT_MOST_TREES_UNCUT 32

/* The slope of a cut against the other directions. Without it, rounding would scatter a flat layer of blocks over both sides. */
#define SUMFAC_BISECT_TILT (1.0 / 256)

/* The diffusion coefficient of a forest */

/* How far a tensor may be from symmetric, relative to its diagonal. A rotation by the user rounds less than this. */
#define SUMFAC_KAPPA_ASYMMETRY 1e-12

/* A component of kappa below this part of its trace is rounding. */
#define SUMFAC_KAPPA_ROUNDOFF 1e-14

/* The step from a face into its cell, over the cell's thickness. The root of the precision is far from both rounding and any real feature. */
#define SUMFAC_KAPPA_STEP 1e-8

/* That step grows by this part of the distance from the origin, so that it survives the rounding of the position. */
#define SUMFAC_KAPPA_STEP_ROUNDOFF (16 * PETSC_MACHINE_EPSILON)

/* A relative change below this over that step is no jump. A smooth kappa that the mesh resolves changes far less. */
#define SUMFAC_KAPPA_NO_JUMP 1e-4

/* A continuous kappa changes over the last step to a face at most this many times as much as over the one before. This admits roots. */
#define SUMFAC_KAPPA_STEEPENING 100

/* On top of that, it may change by this part of its value, for the rounding in the user's function. */
#define SUMFAC_KAPPA_STEP_NOISE 1e-12

/* A continuous kappa that falls to this part of its value over the last step vanishes on the face. */
#define SUMFAC_KAPPA_VANISHING 1e-2

/* Errors */

/* The L2 error takes this many Gauss points a side more than the solution has nodes, since it is smallest at the Gauss points of those. */
#define SUMFAC_ERROR_EXTRA_POINTS 3

/* Interior penalty */

/* The penalty stays this far above the trace bound, at which the operator may be all but singular. */
#define SUMFAC_PENALTY_MARGIN 1.1

/* The part of their energy that the points of a line give at most to the weakest among them. A point lies on up to three lines. */
#define SUMFAC_PENALTY_MOST_LENT 0.1

/* A penalty factor below 1 is tested by conjugate gradients. Single cells spoil such an operator, so it shows within this many steps. */
#define SUMFAC_PENALTY_CHECK_STEPS 300

/* If that test reduces its residual by this much, it has met no negative direction. */
#define SUMFAC_PENALTY_CHECK_RTOL 1e-10

/* HDG */

/* The default factor of kappa / length in tau. The manual page of DMHexForestSetHDGTau() states it. */
#define SUMFAC_HDG_TAU 5

/* Post-processing solves each cell until the square of the preconditioned residual has fallen by this much, which is near rounding. */
#define SUMFAC_HDG_POST_REDUCTION 1e-26

/* It stops after this many steps in any case. A rectangular cell takes one. */
#define SUMFAC_HDG_POST_STEPS 500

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

/* The Cholesky factorization of a coarse level */

/* On more ranks, gathering each right-hand side on all of them costs more than a solver that scales. */
#define SUMFAC_CHOLESKY_MOST_RANKS 64

/* With more subtrees, the fronts above them would be most of the work. */
#define SUMFAC_CHOLESKY_MOST_SUBTREES 8

/* About a gigabyte for the factor on one rank, and about as much for the cells and rows of all ranks. */
#define SUMFAC_CHOLESKY_MOST_ENTRIES 2e8
#define SUMFAC_CHOLESKY_MOST_ROWS    4e6

/* When the last level is factored */

/*
  A factorization beats the set-up and the cycles of algebraic multigrid up to so many flops for each row that a rank has.
  That of a system is slower than BoomerAMG on one component, and takes more iterations.
*/
#define SUMFAC_COARSE_FACTOR_FLOPS_PER_ROW           2.5e5
#define SUMFAC_COARSE_FACTOR_FLOPS_PER_ROW_OF_SYSTEM 3e6

/* The flops for each row grow with the size, so they exceed those bounds beyond these rows, and the analysis is not worth starting. */
#define SUMFAC_COARSE_MOST_FACTORED_ROWS           4e4
#define SUMFAC_COARSE_MOST_FACTORED_ROWS_OF_SYSTEM 1e6

/* PETSc's LU factorization takes seconds for so many rows, in two and in three dimensions. */
#define SUMFAC_COARSE_MOST_LU_ROWS_2D 200000
#define SUMFAC_COARSE_MOST_LU_ROWS_3D 20000

/* A pivot below this fraction of its diagonal entry is taken for the rounding of a zero, in an operator whose null space was not given. */
#define SUMFAC_COARSE_LEAST_PIVOT 1e-12

/* The bending of a thin solid has true pivots far below that. */
#define SUMFAC_COARSE_LEAST_PIVOT_IF_THIN 1e-15

/* Thin solids */

/* Below this slenderness, locking costs fewer iterations than any factorization. Split tetrahedra reach about half of it. */
#define SUMFAC_THIN_LEAST_SLENDERNESS 1.0

/* The iterations of 4 steps to expect, as measured on clamped plates: a base, and more for each unit of slenderness, by the degree that is factored. */
#define SUMFAC_THIN_BASE_ITERATIONS      12
#define SUMFAC_THIN_LINEAR_ITERATIONS    16
#define SUMFAC_THIN_QUADRATIC_ITERATIONS 5
#define SUMFAC_THIN_DIRECT_ITERATIONS    2

/* Locking adds iterations that grow with the square of the slenderness, also at degree 2. */
#define SUMFAC_THIN_LINEAR_LOCKING    2
#define SUMFAC_THIN_QUADRATIC_LOCKING 0.6

/* Over degree 2, the iterations fall as fast as the steps grow, up to so many steps for each unit of slenderness. That saves coarse solves. */
#define SUMFAC_THIN_STEPS_PER_SLENDERNESS 2
#define SUMFAC_THIN_MOST_STEPS            24

/* Those steps reach down to this fraction of the largest eigenvalue, over their square. */
#define SUMFAC_THIN_LOWER_FACTOR 1.0

/* The condition of bending is the fourth power of the span. Beyond this one, single precision costs iterations. */
#define SUMFAC_THIN_SINGLE_MAX_SPAN 200

/* Times, in flops of a factorization: of an iteration for each flop of a product, of a solve for each entry, of assembly for each entry of a cell. */
#define SUMFAC_THIN_TIME_OF_ITERATION 20
#define SUMFAC_THIN_TIME_OF_SOLVE     25
#define SUMFAC_THIN_TIME_OF_ASSEMBLY  600

/* Rigid motions */

/* A rotation has no energy in a solid, a little under prestress, and that of a shear in a vector Laplacian. */
#define SUMFAC_RIGID_ROTATION_OVER_SHEAR 0.25

/* The patches of each rank that are looked at. Any solid is one throughout. */
#define SUMFAC_RIGID_SAMPLED_PATCHES 16

/* Keeping the levels for the next operator */

/* A smaller set-up takes no time worth saving. */
#define SUMFAC_LAG_FEWEST_UNKNOWNS 5000

/* The energies of the new operator must be within this factor of the old ones. At worst, that doubles the iterations of one solve. */
#define SUMFAC_LAG_MOST_CHANGE 2.0

/* A set-up takes about as long as so many iterations, and a cycle as long as so many products of its operator in double precision. */
#define SUMFAC_LAG_ITERATIONS_PER_SET_UP 3
#define SUMFAC_LAG_PRODUCTS_PER_CYCLE    5

/* Keeping the spectrum of a level */

/* A smaller level takes all its steps: they cost little, and there they also find out whether it is definite. */
#define SUMFAC_SPECTRUM_FEWEST_UNKNOWNS 5000

/* By how much the diagonal may have changed in one place against another. The margin of the smoothed range covers what that can add. */
#define SUMFAC_SPECTRUM_MOST_DRIFT 1.3

/* So many steps come within a fifth of the largest eigenvalue. If they repeat an earlier estimate this closely, the others would too. */
#define SUMFAC_LANCZOS_EARLY_STEPS     3
#define SUMFAC_LANCZOS_EARLY_TOLERANCE 0.03

/* Advection */

/* With a skew part below this fraction of the symmetric one, on a rough vector, the eigenvalues are all but real. */
#define SUMFAC_ADVECTION_HARMLESS_SKEW 0.02

/* An amplification that matters shows within so many rounds of smoothing. */
#define SUMFAC_ADVECTION_POWER_STEPS 5

/* A level whose smoother amplifies errors by more than this becomes the last one, if it can be factored. */
#define SUMFAC_ADVECTION_HARMFUL_AMPLIFICATION 1.1

/* From this on, a Krylov method does not make up for it any more. */
#define SUMFAC_ADVECTION_HOPELESS_AMPLIFICATION 4

/* Smoothing on distorted cells */

/*
  Beyond this largest eigenvalue L, cells are distorted, and the iterations fall almost as fast as the steps grow. Then more steps,
  from FACTOR / L^2 but at least MIN, save a tenth of the time on split tetrahedra.
*/
#define SUMFAC_SMOOTHER_DISTORTED_EIGENVALUE   2.4
#define SUMFAC_SMOOTHER_DISTORTED_STEPS        6
#define SUMFAC_SMOOTHER_DISTORTED_LOWER_FACTOR 0.2
#define SUMFAC_SMOOTHER_DISTORTED_LOWER_MIN    0.02
