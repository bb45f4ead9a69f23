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

/* The argument of a SetFromOptions() operation, and the destructor of a PetscContainer, which gets either its context or the address of it. */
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

/* The type in which MatSetOperation() and MatShellSetOperation() take a function. */
#if PETSC_VERSION_LT(3, 24, 0)
  #define SumFacMatOperation(f) ((void (*)(void))(f))
#else
  #define SumFacMatOperation(f) ((PetscErrorCodeFn *)(void (*)(void))(f))
#endif

/* The label and the PetscDS of one region of a DM. */
#if PETSC_VERSION_LT(3, 19, 0)
  #define SumFacGetRegion(dm, number, label, ds) DMGetRegionNumDS(dm, number, label, NULL, ds)
#else
  #define SumFacGetRegion(dm, number, label, ds) DMGetRegionNumDS(dm, number, label, NULL, ds, NULL)
#endif

/* Without this, a boundary Jacobian goes into the preconditioning matrix alone, and has no form of its own for that. */
#define SUMFAC_BOUNDARY_HAS_PRECONDITIONER PETSC_VERSION_GE(3, 21, 0)

/* Boundary integrals read the tables of a face of negative orientation backwards. */
#define SUMFAC_BOUNDARY_FOLLOWS_ORIENTATION PETSC_VERSION_GE(3, 25, 0)

/* An older PETSc passes no such parameters to the pointwise functions. */
#if PETSC_VERSION_LT(3, 22, 0)
  #define PetscDSSetIntegrationParameters(ds, test, trial) PETSC_SUCCESS
  #define PetscDSSetCellParameters(ds, volume)             PETSC_SUCCESS
#endif

/* Asks DMFieldCreateFEGeom() for the normals of faces, and for the geometry of the cells behind them. */
#if PETSC_VERSION_LT(3, 23, 0)
  #define SUMFAC_GEOMETRY_OF_FACES PETSC_TRUE
#else
  #define SUMFAC_GEOMETRY_OF_FACES PETSC_FEGEOM_BOUNDARY
#endif

/* Without this, each rank adds the boundary residual of all the faces that it has, also of those that another one owns. */
#define SUMFAC_BOUNDARY_RESIDUAL_IS_OWNED PETSC_VERSION_GE(3, 25, 0)

/* Without this, KSPSolve() calls the function of KSPSetPreSolve() first, and then sets up. */
#define SUMFAC_PRESOLVE_FOLLOWS_SETUP PETSC_VERSION_GE(3, 26, 0)

/* The first KSPSetUp() of a KSP with a DM replaces the operators that the user has set; see ksplist.c. */
#define SUMFAC_KSP_SETUP_DISCARDS_OPERATORS PETSC_VERSION_LT(3, 26, 0)

/* Later versions have no KSPSetDiagonalScale(). */
#define SUMFAC_KSP_SCALES_DIAGONALLY PETSC_VERSION_LT(3, 26, 0)

/* Without PetscLogHandler, the logging has one global hook for each kind of report. */
#define SUMFAC_HAS_LOG_HANDLERS PETSC_VERSION_GE(3, 20, 0)

/*
  The private tables behind DMSNESSetFunctionLocal() and DMTSSetIFunctionLocal() start with their callbacks. These are the most callbacks
  that any version has. Each callback also has a context there, so the tables of all versions have at least so many pointers.
*/
#define SUMFAC_DMSNES_LOCAL_CALLBACKS 4
#define SUMFAC_DMTS_LOCAL_CALLBACKS   5

/* Adds the boundary residual of some faces. An older PETSc cannot be given the faces, and takes all that have the key's label and value. */
#if PETSC_VERSION_LT(3, 24, 0)
  #define SumFacAddBoundaryResidual(dm, form, key, faces, u, rate, time, coordinates, f) \
    DMPlexComputeBdResidualSingle(dm, time, form, key, u, rate, f)
#else
  #define SumFacAddBoundaryResidual DMPlexComputeBdResidualSingleByKey
#endif

/* A newer MatCreateGraph() also takes the indices within a block that make up the graph. */
#if PETSC_VERSION_LT(3, 21, 0)
  #define SUMFAC_GRAPH_PARAMETERS
  #define SUMFAC_GRAPH_ARGUMENTS
#else
  #define SUMFAC_GRAPH_PARAMETERS PetscInt indices, PetscInt index[],
  #define SUMFAC_GRAPH_ARGUMENTS  indices, index,
#endif

/* The entry of the table of PetscFE that fills a tabulation. */
#if PETSC_VERSION_LT(3, 23, 0)
  #define SUMFAC_FE_TABULATE createtabulation
#else
  #define SUMFAC_FE_TABULATE computetabulation
#endif

/* Entries of the table of Mat that came or went. */
#define SUMFAC_MAT_HAS_MISSING_DIAGONAL PETSC_VERSION_LT(3, 25, 0)
#define SUMFAC_MAT_HAS_ROW_SUM_ABS      PETSC_VERSION_GE(3, 21, 0)
#define SUMFAC_MAT_HAS_INNER_PRODUCT    PETSC_VERSION_GE(3, 25, 0)

/* Without this, MatZeroRowsColumnsLocal() maps and checks its indices before it calls the type, each rank on its own. */
#define SUMFAC_MAT_HAS_LOCAL_ROWS_COLUMNS PETSC_VERSION_GE(3, 24, 0)

/* In an older PETSc, PCSetPreSolve() keeps a function that PCPreSolve() calls only for a type with no presolve of its own. */
#if PETSC_VERSION_LT(3, 24, 0)
  #define SumFacCallUserPreSolve(pc, ksp) ((pc)->presolve ? (pc)->presolve(pc, ksp) : PETSC_SUCCESS)
#else
  #define SumFacCallUserPreSolve(pc, ksp) PETSC_SUCCESS
#endif

/* Without this, DMGetLocalBoundingBox() does not ask the type, but reads the local coordinates. */
#define SUMFAC_DM_HAS_BOUNDING_BOX PETSC_VERSION_GE(3, 21, 0)

/* Without this, DMCreateMassMatrixLumped() gives a global vector alone. */
#define SUMFAC_DM_HAS_LOCAL_LUMPED_MASS PETSC_VERSION_GE(3, 22, 0)

/* petscviewerhdf5.h includes hdf5.h, which is not on the include path that Debian's PETSc gives. */
#if PetscDefined(HAVE_HDF5)
PETSC_EXTERN PetscErrorCode PetscViewerHDF5HasObjectAttribute(PetscViewer, PetscObject, const char[], PetscBool *);
PETSC_EXTERN PetscErrorCode PetscViewerHDF5ReadObjectAttribute(PetscViewer, PetscObject, const char[], PetscDataType, void *, void *);
PETSC_EXTERN PetscErrorCode PetscViewerHDF5WriteObjectAttribute(PetscViewer, PetscObject, const char[], PetscDataType, const void *);
#endif
