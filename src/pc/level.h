/* One level of a multigrid cycle: an operator, its vectors, and Chebyshev smoothing that is fused into its product. */
#pragma once

#include "mat/operator.h"
#include <petscsumfac.h>

typedef struct {
  PCChebGMGSmootherKind kind;
  PetscInt              steps, eigenSteps;
  PetscReal             range[2]; /* as multiples of the largest eigenvalue; the fourth kind uses only the upper */
  PetscBool             blocks;   /* use the operator's blocks, if it has any */
} SumFacSmoother;

typedef struct {
  SumFacOperator        op;
  void                 *shift;           /* a diagonal that is added to the operator, or NULL */
  void                 *inverseDiagonal; /* NULL if the operator's blocks stand in for it */
  void                 *x, *b, *spare;   /* x and spare change places */
  bool                  cheap;           /* of degree 1, and small beside the finest */
  bool                  definite;        /* as far as the set-up could see */
  double                largest, lower, upper;
  PCChebGMGSmootherKind kind;
  PetscInt              steps;
  bool                  transpose; /* smoothing and residuals are those of the transposed operator */

  struct { /* nodes that are no unknowns: smoothing leaves them at zero, and they have no residual */
    PetscInt count, total;
    int32_t *node;
  } held;
} SumFacLevel;

/* For the setters of eigenSteps and range. */
PetscErrorCode SumFacCheckEigenvalues(MPI_Comm comm, PetscInt steps, PetscReal lower, PetscReal upper);

/* Takes over the reference to `op`. */
PetscErrorCode SumFacLevelCreate(SumFacOperator op, SumFacLevel *level);
PetscErrorCode SumFacLevelDestroy(SumFacLevel *level);
PetscErrorCode SumFacLevelAllocateVector(const SumFacLevel *level, void *vector);

/* `singular` if it may be. `diagonal` is that of the operator without the shift, or NULL if it has yet to be computed; it is overwritten. */
PetscErrorCode SumFacLevelSetUpSmoother(SumFacLevel *level, const SumFacSmoother *smoother, bool singular, double diagonal[]);
/* As many steps as reduce any error by `reduction`. */
PetscErrorCode SumFacLevelSetUpSolver(SumFacLevel *level, const SumFacSmoother *smoother, double reduction, bool singular, double diagonal[]);

/* Improves level->x, or starts it from zero. If `wide` is set, the result times wideScale goes there instead. */
PetscErrorCode SumFacLevelSmooth(SumFacLevel *level, bool fromZero, double wide[], double wideScale);
/* Sets the entries of the held nodes to zero. */
void SumFacLevelClearHeld(const SumFacLevel *level, void *vector);
/* Into level->spare. */
PetscErrorCode SumFacLevelResidual(SumFacLevel *level);

/* The extreme eigenvalues of the preconditioned operator, after at most `steps` of Lanczos from level->b. */
PetscErrorCode SumFacLevelEstimate(SumFacLevel *level, PetscInt steps, double *smallest);
PetscErrorCode SumFacLevelPrecondition(SumFacLevel *level, double scale, const void *in, void *out);

/* The power of two, with the sign of the diagonal, that brings an operator to the middle of the range of single precision. */
PetscErrorCode SumFacBalancingScale(SumFacDofs dofs, const double diagonal[], double *scale, double *spread);
