/* The operator of a forest's problem as a Mat. */
#pragma once

#include "method/method.h"

/* Collective. The matrix of stiffness * (the operator of the problem) + massShift * (the mass matrix), where `stiffness` is 0 or 1. */
PetscErrorCode HexCreateMatrix(DM dm, double stiffness, double massShift, Mat *A);
