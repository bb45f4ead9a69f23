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
PETSC_EXTERN PetscErrorCode DMHexForestGetShape(DM, DMHexForestShape *);
PETSC_EXTERN PetscErrorCode DMHexForestSetBox(DM, const PetscInt[], const PetscReal[], const PetscReal[], const PetscBool[]);
PETSC_EXTERN PetscErrorCode DMHexForestGetBox(DM, PetscInt[], PetscReal[], PetscReal[], PetscBool[]);
PETSC_EXTERN PetscErrorCode DMHexForestReadFile(DM, const char[]);
PETSC_EXTERN PetscErrorCode DMHexForestSetReorder(DM, PetscBool);
PETSC_EXTERN PetscErrorCode DMHexForestGetReorder(DM, PetscBool *);
PETSC_EXTERN PetscErrorCode DMHexForestGetBoundaryId(DM, const char[], PetscInt *);
PETSC_EXTERN PetscErrorCode DMHexForestGetCellLabel(DM, const char[], PetscInt *);
PETSC_EXTERN PetscErrorCode DMHexForestGetCellLabels(DM, const char[], IS *);

/* The problem -div(kappa grad u) + c u = f. A function gets a point and the label of its cell, and on a boundary the outward normal. */
typedef PetscErrorCode DMHexForestPointFn(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], void *ctx);
typedef PetscErrorCode DMHexForestFluxFn(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscInt label, PetscScalar value[], void *ctx);

/* The same at n points of one cell, for languages in which each call is costly. */
typedef PetscErrorCode DMHexForestVectorizedFn(PetscInt dim, PetscInt n, const PetscReal x[], const PetscReal normal[], PetscInt label,
                                               PetscScalar value[], void *ctx);

PETSC_EXTERN PetscErrorCode DMHexForestRegisterVectorized(DMHexForestPointFn *, DMHexForestFluxFn *, DMHexForestVectorizedFn *);

#define DM_HEXFOREST_ALL_BOUNDARIES (-1)

PETSC_EXTERN PetscErrorCode DMHexForestSetDiffusion(DM, PetscScalar, DMHexForestPointFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestGetDiffusion(DM, PetscScalar *, DMHexForestPointFn **, void **);
PETSC_EXTERN PetscErrorCode DMHexForestSetDiffusionTensor(DM, const PetscScalar[], DMHexForestPointFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestGetDiffusionTensor(DM, PetscScalar[], DMHexForestPointFn **, void **);
PETSC_EXTERN PetscErrorCode DMHexForestSetReaction(DM, PetscScalar, DMHexForestPointFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestGetReaction(DM, PetscScalar *, DMHexForestPointFn **, void **);
PETSC_EXTERN PetscErrorCode DMHexForestSetSource(DM, PetscScalar, DMHexForestPointFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestGetSource(DM, PetscScalar *, DMHexForestPointFn **, void **);
PETSC_EXTERN PetscErrorCode DMHexForestSetDirichlet(DM, PetscInt, PetscScalar, DMHexForestPointFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestGetDirichlet(DM, PetscInt, PetscBool *, PetscScalar *, DMHexForestPointFn **, void **);
PETSC_EXTERN PetscErrorCode DMHexForestSetDirichletRate(DM, PetscInt, PetscScalar, DMHexForestPointFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestGetDirichletRate(DM, PetscInt, PetscScalar *, DMHexForestPointFn **, void **);
PETSC_EXTERN PetscErrorCode DMHexForestSetNeumann(DM, PetscInt, PetscScalar, DMHexForestFluxFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestGetNeumann(DM, PetscInt, PetscBool *, PetscScalar *, DMHexForestFluxFn **, void **);
PETSC_EXTERN PetscErrorCode DMHexForestSetRobin(DM, PetscInt, PetscScalar, DMHexForestFluxFn *, PetscScalar, DMHexForestFluxFn *, void *);
PETSC_EXTERN PetscErrorCode DMHexForestGetRobin(DM, PetscInt, PetscBool *, PetscScalar *, DMHexForestFluxFn **, PetscScalar *, DMHexForestFluxFn **,
                                                void **);
PETSC_EXTERN PetscErrorCode DMHexForestSetPointSources(DM, PetscInt, const PetscReal[], const PetscScalar[]);
PETSC_EXTERN PetscErrorCode DMHexForestGetPointSources(DM, PetscInt *, const PetscReal *[], const PetscScalar *[]);
PETSC_EXTERN PetscErrorCode DMHexForestSetPenalty(DM, PetscReal);
PETSC_EXTERN PetscErrorCode DMHexForestGetPenalty(DM, PetscReal *);

PETSC_EXTERN PetscErrorCode DMHexForestComputeOperator(DM, PetscScalar, Mat);
PETSC_EXTERN PetscErrorCode DMHexForestComputeLoad(DM, Vec);
PETSC_EXTERN PetscErrorCode DMHexForestInterpolate(DM, DMHexForestPointFn *, void *, Vec);
PETSC_EXTERN PetscErrorCode DMHexForestComputeL2Error(DM, DMHexForestPointFn *, void *, Vec, PetscReal *);
PETSC_EXTERN PetscErrorCode DMHexForestComputeBoundaryFlux(DM, PetscInt, Vec, PetscScalar *);
PETSC_EXTERN PetscErrorCode DMHexForestEvaluate(DM, Vec, PetscInt, const PetscReal[], PetscScalar[], PetscScalar[], PetscBool[]);

/* Adaptivity */
PETSC_EXTERN PetscErrorCode DMHexForestComputeIndicator(DM, Vec, Vec *);
PETSC_EXTERN PetscErrorCode DMHexForestMarkFractions(DM, Vec, PetscReal, PetscReal, DMLabel *);

/* Hybridizable DG */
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
PETSC_EXTERN PetscErrorCode DMHexForestGetHDGSpace(DM, DMHexForestHDGSpace *);
PETSC_EXTERN PetscErrorCode DMHexForestSetHDGTau(DM, PetscReal, PetscReal);
PETSC_EXTERN PetscErrorCode DMHexForestGetHDGTau(DM, PetscReal *, PetscReal *);
PETSC_EXTERN PetscErrorCode DMHexForestRecoverHDG(DM, DMHexForestHDGField, Vec, Vec *, Vec *);
PETSC_EXTERN PetscErrorCode DMHexForestComputeHDGError(DM, DMHexForestHDGField, DMHexForestPointFn *, void *, Vec, PetscReal *);
PETSC_EXTERN PetscErrorCode DMHexForestWriteHDG(DM, Vec, const char[]);

/* Matrix-free Jacobians on a DMPlex */
PETSC_EXTERN PetscErrorCode DMPlexSumFacCreateMatrix(DM, Mat *);
PETSC_EXTERN PetscErrorCode DMPlexSumFacSetFastResidual(DM, PetscBool);
PETSC_EXTERN PetscErrorCode DMPlexSumFacGetFastResidual(DM, PetscBool *);

/* These take the places of DMPlexSNESComputeResidualFEM() and its kin. */
PETSC_EXTERN PetscErrorCode DMPlexSumFacComputeResidual(DM, Vec, Vec, void *);
PETSC_EXTERN PetscErrorCode DMPlexSumFacComputeJacobian(DM, Vec, Mat, Mat, void *);
PETSC_EXTERN PetscErrorCode DMPlexSumFacComputeIFunction(DM, PetscReal, Vec, Vec, Vec, void *);
PETSC_EXTERN PetscErrorCode DMPlexSumFacComputeIJacobian(DM, PetscReal, Vec, Vec, PetscReal, Mat, Mat, void *);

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
PETSC_EXTERN PetscErrorCode PCChebGMGGetPrecision(PC, PCChebGMGPrecision *);
PETSC_EXTERN PetscErrorCode PCChebGMGSetCoarsening(PC, PCChebGMGCoarsening);
PETSC_EXTERN PetscErrorCode PCChebGMGGetCoarsening(PC, PCChebGMGCoarsening *);
PETSC_EXTERN PetscErrorCode PCChebGMGSetSmoother(PC, PCChebGMGSmootherKind, PetscInt);
PETSC_EXTERN PetscErrorCode PCChebGMGGetSmoother(PC, PCChebGMGSmootherKind *, PetscInt *);
PETSC_EXTERN PetscErrorCode PCChebGMGSetEigenvalues(PC, PetscInt, PetscReal, PetscReal);
PETSC_EXTERN PetscErrorCode PCChebGMGGetEigenvalues(PC, PetscInt *, PetscReal *, PetscReal *);
PETSC_EXTERN PetscErrorCode PCChebGMGSetCoarse(PC, PCChebGMGCoarseType, PetscInt);
PETSC_EXTERN PetscErrorCode PCChebGMGGetCoarse(PC, PCChebGMGCoarseType *, PetscInt *);
PETSC_EXTERN PetscErrorCode PCChebGMGSetFull(PC, PetscBool);
PETSC_EXTERN PetscErrorCode PCChebGMGGetFull(PC, PetscBool *);
PETSC_EXTERN PetscErrorCode PCChebGMGGetCoarseKSP(PC, KSP *);

/* Multigrid for HDG and static condensation */
#define PCHDGPAMG "hdgpamg"

typedef enum {
  PC_HDGPAMG_CHEBYSHEV,
  PC_HDGPAMG_ILU
} PCHDGPAMGSmoother;

PETSC_EXTERN PetscErrorCode PCHDGPAMGSetSmoother(PC, PCHDGPAMGSmoother, PetscInt);
PETSC_EXTERN PetscErrorCode PCHDGPAMGGetSmoother(PC, PCHDGPAMGSmoother *, PetscInt *);
PETSC_EXTERN PetscErrorCode PCHDGPAMGSetEigenvalues(PC, PetscInt, PetscReal, PetscReal);
PETSC_EXTERN PetscErrorCode PCHDGPAMGGetEigenvalues(PC, PetscInt *, PetscReal *, PetscReal *);
PETSC_EXTERN PetscErrorCode PCHDGPAMGSetPrecision(PC, PCChebGMGPrecision);
PETSC_EXTERN PetscErrorCode PCHDGPAMGGetPrecision(PC, PCChebGMGPrecision *);
PETSC_EXTERN PetscErrorCode PCHDGPAMGGetCoarseKSP(PC, KSP *);
