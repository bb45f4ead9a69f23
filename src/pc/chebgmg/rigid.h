/* The near-null space of a system, for a program that gives none. */
#pragma once

#include "mat/operator.h"

enum {
  CHEBGMG_MAX_RIGID_MOTIONS = SUMFAC_MAX_COMPONENTS /* a solid has 6 */
};

/*
  Collective, for an operator on a continuous space with a geometry. Gives the constant of each component at the owned nodes, and then
  the rotations, if the operator gives them far less energy than shears. Free each with PetscFree().
*/
PetscErrorCode ChebGMGComputeRigidMotions(SumFacOperator op, int *count, double *motion[CHEBGMG_MAX_RIGID_MOTIONS]);
