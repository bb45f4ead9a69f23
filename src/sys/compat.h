/* Every difference between the PETSc versions that Sumfac supports. The rest of the source is written for the newest. */
#pragma once

#include <petscsys.h>

#if PETSC_VERSION_LT(3, 18, 0)
  #error "Sumfac needs PETSc 3.18 or newer."
#endif
#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
  #error "Sumfac needs a PETSc that was configured with real scalars in double precision."
#endif

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 20, 0)
  #define PetscAssertPointer PetscValidPointer
#endif

#if PETSC_VERSION_LT(3, 23, 0)
typedef PetscOptionItems *SumFacOptionItems;
  #define PetscContainerSetCtxDestroy PetscContainerSetUserDestroy
  #define SumFacDestroyedContext(ctx) (ctx)
#else
typedef PetscOptionItems SumFacOptionItems;
  #define SumFacDestroyedContext(ctx) (*(void **)(ctx))
#endif

#if PETSC_VERSION_GE(3, 23, 0) && PETSC_VERSION_LT(3, 25, 0)
typedef void **SumFacDestroyArgument;
#else
typedef void            *SumFacDestroyArgument;
#endif

#if PETSC_VERSION_LT(3, 24, 0)
  #define SumFacMatOperation(f) ((void (*)(void))(f))
#else
  #define SumFacMatOperation(f) ((PetscErrorCodeFn *)(void (*)(void))(f))
#endif

#if PETSC_VERSION_LT(3, 19, 0)
  #define SumFacGetRegion(dm, number, label, ds) DMGetRegionNumDS(dm, number, label, NULL, ds)
#else
  #define SumFacGetRegion(dm, number, label, ds) DMGetRegionNumDS(dm, number, label, NULL, ds, NULL)
#endif

/* Before, a boundary Jacobian went into the preconditioning matrix alone, and had no form of its own for that. */
#define SUMFAC_BOUNDARY_HAS_PRECONDITIONER PETSC_VERSION_GE(3, 21, 0)

/* Boundary integrals read the tables of a face of negative orientation backwards. */
#define SUMFAC_BOUNDARY_FOLLOWS_ORIENTATION PETSC_VERSION_GE(3, 25, 0)

#if PETSC_VERSION_LT(3, 22, 0)
  #define PetscDSSetIntegrationParameters(ds, test, trial) PETSC_SUCCESS
  #define PetscDSSetCellParameters(ds, volume)             PETSC_SUCCESS
#endif

#if PETSC_VERSION_LT(3, 23, 0)
  #define SUMFAC_GEOMETRY_OF_FACES PETSC_TRUE
#else
  #define SUMFAC_GEOMETRY_OF_FACES PETSC_FEGEOM_BOUNDARY
#endif

/* Before, each rank added the boundary residual of all the faces that it has, also of those that another one owns. */
#define SUMFAC_BOUNDARY_RESIDUAL_IS_OWNED PETSC_VERSION_GE(3, 25, 0)

/* Before, KSPSolve() called the function of KSPSetPreSolve() first, and then set up. */
#define SUMFAC_PRESOLVE_FOLLOWS_SETUP PETSC_VERSION_GE(3, 26, 0)

/* The first takes all faces. */
#if PETSC_VERSION_LT(3, 24, 0)
  #define SumFacAddBoundaryResidual(dm, form, key, faces, u, rate, time, coordinates, f) \
    DMPlexComputeBdResidualSingle(dm, time, form, key, u, rate, f)
#else
  #define SumFacAddBoundaryResidual DMPlexComputeBdResidualSingleByKey
#endif

#if PETSC_VERSION_LT(3, 21, 0)
  #define SUMFAC_GRAPH_PARAMETERS
  #define SUMFAC_GRAPH_ARGUMENTS
#else
  #define SUMFAC_GRAPH_PARAMETERS PetscInt indices, PetscInt index[],
  #define SUMFAC_GRAPH_ARGUMENTS  indices, index,
#endif

/* Entries of the table of Mat that came or went. */
#define SUMFAC_MAT_HAS_MISSING_DIAGONAL PETSC_VERSION_LT(3, 25, 0)
#define SUMFAC_MAT_HAS_ROW_SUM_ABS      PETSC_VERSION_GE(3, 21, 0)
#define SUMFAC_MAT_HAS_INNER_PRODUCT    PETSC_VERSION_GE(3, 25, 0)

/* Before, PCSetPreSolve() kept a function that PCPreSolve() called only for a type with no presolve of its own. */
#if PETSC_VERSION_LT(3, 24, 0)
  #define SumFacCallUserPreSolve(pc, ksp) ((pc)->presolve ? (pc)->presolve(pc, ksp) : PETSC_SUCCESS)
#else
  #define SumFacCallUserPreSolve(pc, ksp) PETSC_SUCCESS
#endif

/* Before, DMGetLocalBoundingBox() did not ask the type, but read the local coordinates. */
#define SUMFAC_DM_HAS_BOUNDING_BOX PETSC_VERSION_GE(3, 21, 0)

/* Before, DMCreateMassMatrixLumped() gave a global vector alone. */
#define SUMFAC_DM_HAS_LOCAL_LUMPED_MASS PETSC_VERSION_GE(3, 22, 0)

/* petscviewerhdf5.h includes hdf5.h, which is not on the include path that Debian's PETSc gives. */
#if PetscDefined(HAVE_HDF5)
PETSC_EXTERN PetscErrorCode PetscViewerHDF5HasObjectAttribute(PetscViewer, PetscObject, const char[], PetscBool *);
PETSC_EXTERN PetscErrorCode PetscViewerHDF5ReadObjectAttribute(PetscViewer, PetscObject, const char[], PetscDataType, void *, void *);
PETSC_EXTERN PetscErrorCode PetscViewerHDF5WriteObjectAttribute(PetscViewer, PetscObject, const char[], PetscDataType, const void *);
#endif
