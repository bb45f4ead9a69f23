/* The drop-in: a DMPlex whose matrix type is MATSUMFAC gets matrix-free Jacobians, and a residual by sum factorization. */
#pragma once

#include "sys/sys.h"
#include <petscdm.h>

/* Each DMPlex that is created from here on can make matrices of type MATSUMFAC. */
PetscErrorCode SumFacRegisterPlex(void);

/* Collective. DMPlexSumFacCreateMatrix(), for a caller that has initialized the package. */
PetscErrorCode PlexCreateMatrix(DM dm, Mat *A);

/* From here on, whenever a SNES or TS would call one of PETSc's finite element callbacks on this DM, it calls ours instead. */
PetscErrorCode PlexTakeOverCallbacks(DM dm);

/* DMPlexTSComputeRHSFunctionFEM() by sum factorization. */
PetscErrorCode PlexComputeRHSFunction(DM dm, PetscReal time, Vec u, Vec f, void *ctx);
