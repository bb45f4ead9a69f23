/* The constants of the forest's methods that were chosen by measurement or by judgement, each with its reason. */
#pragma once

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
