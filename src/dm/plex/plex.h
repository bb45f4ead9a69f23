/* The drop-in: a DMPlex whose matrix type is MATSUMFAC gets matrix-free Jacobians, and a residual by sum factorization. */
#pragma once

#include "sys/sys.h"
#include <petscdm.h>

/* Each DMPlex that is created from here on can make matrices of type MATSUMFAC. */
PetscErrorCode SumFacRegisterPlex(void);

/* Collective. DMPlexSumFacCreateMatrix(), for a caller that has initialized the package. */
PetscErrorCode PlexCreateMatrix(DM dm, Mat *A);

/* Collective. PETSc's own DMCreateMatrix(), with MATAIJ in place of a matrix-free type. */
PetscErrorCode PlexCreateAssembledMatrix(DM dm, Mat *A);

/* Collective. Reads the options of the drop-in. */
PetscErrorCode PlexReadOptions(DM dm);

/* Collective. Leaves the residual to PETSc, unless a choice has been made. The reason is for -info. */
PetscErrorCode PlexPreferStockResidual(DM dm, const char reason[]);

/* From here on, whenever a SNES or TS would call one of PETSc's finite element callbacks on this DM, it calls ours instead. */
PetscErrorCode PlexTakeOverCallbacks(DM dm);

/* DMPlexTSComputeRHSFunctionFEM() by sum factorization. */
PetscErrorCode PlexComputeRHSFunction(DM dm, PetscReal time, Vec u, Vec f, void *ctx);
