/* The drop-in: a DMPlex whose matrix type is MATSUMFAC gets matrix-free Jacobians, and a residual by sum factorization. */
#pragma once

#include "sys/sys.h"
#include <petscdm.h>

PetscErrorCode SumFacRegisterPlex(void);

/* DMPlexTSComputeRHSFunctionFEM() by sum factorization. */
PetscErrorCode PlexComputeRHSFunction(DM dm, PetscReal time, Vec u, Vec f, void *ctx);
