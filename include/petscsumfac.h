/* Sumfac: matrix-free high-order operators, multigrid and a hexahedral forest for PETSc. */
#pragma once

#include <petscdmforest.h>
#include <petscksp.h>

PETSC_EXTERN PetscErrorCode SumFacInitializePackage(void);

/* Matrices */
#define MATSUMFAC             "sumfac"
#define MATSUMFACCONDENSEDAIJ "sumfaccondensedaij"
#define MATSUMFACSIP          "sumfacsip"
#define MATSUMFACSIPAIJ       "sumfacsipaij"
#define MATSUMFACHDG          "sumfachdg"
#define MATSUMFACHDGAIJ       "sumfachdgaij"
#define MATSUMFACHDGMIXED     "sumfachdgmixed"

PETSC_EXTERN PetscErrorCode MatSumFacGetISA(Mat, const char *[]);

/* The mesh */
#define DMHEXFOREST "hexforest"

typedef enum {
  DM_HEXFOREST_BOX,
  DM_HEXFOREST_SHELL,
  DM_HEXFOREST_SLIT
} DMHexForestShape;

PETSC_EXTERN PetscErrorCode DMHexForestSetDegree(DM, PetscInt);
PETSC_EXTERN PetscErrorCode DMHexForestGetDegree(DM, PetscInt *);
PETSC_EXTERN PetscErrorCode DMHexForestSetShape(DM, DMHexForestShape);
PETSC_EXTERN PetscErrorCode DMHexForestSetBox(DM, const PetscInt[], const PetscReal[], const PetscReal[], const PetscBool[]);

/* The problem -div(kappa grad u) + c u = f. A function gets a point and the label of its cell, and on a boundary the outward normal. */
typedef PetscErrorCode DMHexForestPointFn(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], void *ctx);
typedef PetscErrorCode DMHexForestFluxFn(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscInt label, PetscScalar value[], void *ctx);

#define DM_HEXFOREST_ALL_BOUNDARIES (-1)

PETSC_EXTERN PetscErrorCode DMHexForestSetDiffusion(DM, PetscScalar, DMHexForestPointFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestSetDiffusionTensor(DM, const PetscScalar[], DMHexForestPointFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestSetReaction(DM, PetscScalar, DMHexForestPointFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestSetSource(DM, PetscScalar, DMHexForestPointFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestSetDirichlet(DM, PetscInt, PetscScalar, DMHexForestPointFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestSetNeumann(DM, PetscInt, PetscScalar, DMHexForestFluxFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestSetPenalty(DM, PetscReal);

PETSC_EXTERN PetscErrorCode DMHexForestComputeOperator(DM, PetscScalar, Mat);
PETSC_EXTERN PetscErrorCode DMHexForestComputeLoad(DM, Vec);
PETSC_EXTERN PetscErrorCode DMHexForestInterpolate(DM, DMHexForestPointFn *, void *, Vec);
PETSC_EXTERN PetscErrorCode DMHexForestComputeL2Error(DM, DMHexForestPointFn *, void *, Vec, PetscReal *);

/* Multigrid */
#define PCCHEBGMG "chebgmg"

typedef enum {
  PC_CHEBGMG_SINGLE,
  PC_CHEBGMG_DOUBLE,
  PC_CHEBGMG_AUTO_PRECISION
} PCChebGMGPrecision;

typedef enum {
  PC_CHEBGMG_DEGREE_FIRST,
  PC_CHEBGMG_MESH_FIRST,
  PC_CHEBGMG_MESH_ONLY,
  PC_CHEBGMG_DEGREE_ONLY,
  PC_CHEBGMG_LOW_ORDER,
  PC_CHEBGMG_AUTO_COARSENING
} PCChebGMGCoarsening;

typedef enum {
  PC_CHEBGMG_FIRST_KIND,
  PC_CHEBGMG_FOURTH_KIND
} PCChebGMGSmootherKind;

typedef enum {
  PC_CHEBGMG_COARSE_AMG,
  PC_CHEBGMG_COARSE_CHEBYSHEV
} PCChebGMGCoarseType;

PETSC_EXTERN PetscErrorCode PCChebGMGSetPrecision(PC, PCChebGMGPrecision);
PETSC_EXTERN PetscErrorCode PCChebGMGSetCoarsening(PC, PCChebGMGCoarsening);
PETSC_EXTERN PetscErrorCode PCChebGMGSetSmoother(PC, PCChebGMGSmootherKind, PetscInt);
PETSC_EXTERN PetscErrorCode PCChebGMGSetEigenvalues(PC, PetscInt, PetscReal, PetscReal);
PETSC_EXTERN PetscErrorCode PCChebGMGSetCoarse(PC, PCChebGMGCoarseType, PetscInt);
PETSC_EXTERN PetscErrorCode PCChebGMGSetFull(PC, PetscBool);
PETSC_EXTERN PetscErrorCode PCChebGMGGetCoarseKSP(PC, KSP *);

#include "sumfac/dropin.h"
#include "sumfac/hdg.h"
#include "sumfac/mesh.h"
