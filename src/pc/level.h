/* One level of a multigrid cycle: an operator, the vectors that it works on, and the data of its smoother. */
#pragma once

#include "mat/operator.h"
#include <petscsumfac.h>

/* A Chebyshev polynomial in B A, where A is the operator of a level and B the inverse of its diagonal or of its blocks. */
typedef struct {
  PCChebGMGSmootherKind kind;
  PetscInt              steps;        /* its degree; 0 on a level that is not smoothed */
  double                largest;      /* the estimate of the largest eigenvalue of B A */
  double                lower, upper; /* the range of eigenvalues that it damps */
} SumFacChebyshev;

/* The last estimate of the largest eigenvalue that took all its steps of Lanczos; see pc/spectrum.h. All zero if there is none. */
typedef struct {
  PetscInt steps;
  double   early;   /* after the first few of them */
  double   largest; /* after all */
  double   drift;   /* of the diagonal since then; at least 1 */
} SumFacSpectrum;

/* Nodes that are no unknowns: smoothing leaves them at zero, and they have no residual. */
typedef struct {
  PetscInt count; /* on this rank */
  PetscInt total; /* on all ranks */
  int32_t *node;
} SumFacHeldNodes;

/* The level solves (op + diag(shift)) x = b. Its arrays have an entry for each owned node, in the precision of op->kernels. */
typedef struct {
  SumFacOperator  op;
  void           *shift; /* or NULL */
  void           *x, *b;
  void           *work;            /* receives the residual; trades places with x in each smoothing step */
  void           *inverseDiagonal; /* NULL if the smoother uses the blocks of the operator */
  SumFacChebyshev chebyshev;
  SumFacSpectrum  spectrum;
  SumFacHeldNodes held;
  bool            mayBeUnresolved; /* its mesh may miss the coefficient, and it is small enough to make up for that by smoothing */
  bool            definite;        /* as far as the set-up could see */
  bool            transpose;       /* smoothing and residuals are those of the transposed operator */
} SumFacLevel;

/* Where a cycle leaves its solution for the caller: times `scale`, and in double precision. */
typedef struct {
  double        *array;
  double         scale;
  const int32_t *order; /* for each node, its entry in the array or -1; NULL if they have the same order */
} SumFacResult;

/* Takes over the reference to `op`. The vectors are not initialized. */
PetscErrorCode SumFacLevelCreate(SumFacOperator op, SumFacLevel *level);
PetscErrorCode SumFacLevelDestroy(SumFacLevel *level);

/* One more array like level->x, not initialized. Free it with SumFacFree(). */
PetscErrorCode SumFacLevelCreateVector(const SumFacLevel *level, void *vector);

/* Sets the entries of the held nodes to zero. */
void SumFacLevelClearHeld(const SumFacLevel *level, void *vector);

/* Sets level->b to scale times an array of doubles. `order` is as in SumFacResult. */
void SumFacLevelReadRightHandSide(const SumFacLevel *level, double scale, const double array[], const int32_t order[]);

/* Writes a vector of the level to `result`. */
void SumFacLevelWriteResult(const SumFacLevel *level, const void *vector, const SumFacResult *result);

/* y = (op + diag(shift)) x, or the same with the transposed operator. */
PetscErrorCode SumFacLevelMult(const SumFacLevel *level, bool transpose, const void *x, void *y);

/* level->work = b - (op + diag(shift)) x. */
PetscErrorCode SumFacLevelComputeResidual(SumFacLevel *level);

/* out = scale B in, with B as in SumFacChebyshev. */
PetscErrorCode SumFacLevelPrecondition(const SumFacLevel *level, double scale, const void *in, void *out);
