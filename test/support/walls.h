/* What the tests of walls, fluxes and point sources share: one manufactured solution, and a solve that returns its vector. */
#pragma once

#include "check.h"

/* The context of the functions below. The equation is -div(kappa grad u) + reaction u = f, with a constant kappa. */
typedef struct {
  bool   polynomial; /* u is a quadratic, and not a product of sines */
  double kappa, reaction;
  double alpha;
  bool   alphaVaries; /* by a factor of up to 3 */
} Manufactured;

DMHexForestPointFn ManufacturedSolution;

/* Sets the coefficients and the source. */
PetscErrorCode SetManufacturedEquation(DM dm, Manufactured *problem);

/* `kinds` has a letter for each boundary from id 1 on: D, N or R. A single letter holds for all boundaries. */
PetscErrorCode SetManufacturedWalls(DM dm, Manufactured *problem, const char kinds[]);

/* The flux of the solution through a side of the box (-1, 1)^dim. */
double ManufacturedFlux(const Manufactured *problem, int dim, PetscInt id);

/* As SolveOn(), but it stops on the preconditioned norm where the method has one, since a large alpha swamps the plain one. */
PetscErrorCode SolveForVector(DM dm, Vec *u, PetscInt *iterations);
