/* Meshes from files, and adaptivity; a part of petscsumfac.h. */
#pragma once

PETSC_EXTERN PetscErrorCode DMHexForestReadFile(DM, const char[]);
PETSC_EXTERN PetscErrorCode DMHexForestGetBoundaryId(DM, const char[], PetscInt *);
PETSC_EXTERN PetscErrorCode DMHexForestGetCellLabel(DM, const char[], PetscInt *);

PETSC_EXTERN PetscErrorCode DMHexForestComputeIndicator(DM, Vec, Vec *);
PETSC_EXTERN PetscErrorCode DMHexForestMarkFractions(DM, Vec, PetscReal, PetscReal, DMLabel *);
