/* What the tests of preconditioners share: small systems, and solves that are judged by their true residual. */
#pragma once

#include "plex.h"

/* -div grad u + wind du/dx = -20 on a DMPlex from the options in use, with u = 0 on the boundary if it is clamped. */
PetscErrorCode CreateWindProblem(double wind, bool clamped, DM *dm);

/* The matrix of that problem if the options in use have -wind, or else that of a forest. With -insulated, no boundary is held. */
PetscErrorCode CreateSystem(Mat *A);

/* A KSP from the options in use, to 1e-12 unless they say otherwise. */
PetscErrorCode CreateMatrixSolver(Mat A, KSP *ksp);

/* Solves for a random right-hand side in the range of the operator. Passes on convergence, in time, to a true residual below 1e-10. */
PetscErrorCode CheckTrueResidual(KSP ksp, bool transpose, PetscInt iterations, const char what[]);
