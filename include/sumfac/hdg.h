/* Hybridizable discontinuous Galerkin elements, static condensation, and their preconditioner. */
#pragma once

typedef enum {
  DM_HEXFOREST_HDG_Q,
  DM_HEXFOREST_HDG_P
} DMHexForestHDGSpace;

typedef enum {
  DM_HEXFOREST_HDG_SOLUTION,
  DM_HEXFOREST_HDG_FLUX,
  DM_HEXFOREST_HDG_POST
} DMHexForestHDGField;

PETSC_EXTERN PetscErrorCode DMHexForestSetHDGSpace(DM, DMHexForestHDGSpace);
PETSC_EXTERN PetscErrorCode DMHexForestSetHDGTau(DM, PetscReal, PetscReal);
PETSC_EXTERN PetscErrorCode DMHexForestRecoverHDG(DM, DMHexForestHDGField, Vec, Vec *, Vec *);
PETSC_EXTERN PetscErrorCode DMHexForestComputeHDGError(DM, DMHexForestHDGField, DMHexForestPointFn *, void *, Vec, PetscReal *);
PETSC_EXTERN PetscErrorCode DMHexForestWriteHDG(DM, Vec, const char[]);

#define PCHDGPAMG "hdgpamg"

typedef enum {
  PC_HDGPAMG_CHEBYSHEV,
  PC_HDGPAMG_ILU
} PCHDGPAMGSmoother;

PETSC_EXTERN PetscErrorCode PCHDGPAMGSetSmoother(PC, PCHDGPAMGSmoother, PetscInt);
PETSC_EXTERN PetscErrorCode PCHDGPAMGSetEigenvalues(PC, PetscInt, PetscReal, PetscReal);
PETSC_EXTERN PetscErrorCode PCHDGPAMGSetPrecision(PC, PCChebGMGPrecision);
PETSC_EXTERN PetscErrorCode PCHDGPAMGGetCoarseKSP(PC, KSP *);
