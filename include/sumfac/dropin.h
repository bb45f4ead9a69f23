/* Matrix-free Jacobians on a DMPlex; a part of petscsumfac.h. */
#pragma once

#include <petscdm.h>

PETSC_EXTERN PetscErrorCode DMPlexSumFacCreateMatrix(DM, Mat *);
PETSC_EXTERN PetscErrorCode DMPlexSumFacSetFastResidual(DM, PetscBool);

/* These take the places of DMPlexSNESComputeResidualFEM() and its kin. */
PETSC_EXTERN PetscErrorCode DMPlexSumFacComputeResidual(DM, Vec, Vec, void *);
PETSC_EXTERN PetscErrorCode DMPlexSumFacComputeJacobian(DM, Vec, Mat, Mat, void *);
PETSC_EXTERN PetscErrorCode DMPlexSumFacComputeIFunction(DM, PetscReal, Vec, Vec, Vec, void *);
PETSC_EXTERN PetscErrorCode DMPlexSumFacComputeIJacobian(DM, PetscReal, Vec, Vec, PetscReal, Mat, Mat, void *);
