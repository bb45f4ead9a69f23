/*
  The Mat around an operator, as the DMs and the preconditioners see it. MATSUMFAC and its sibling types all share it.

  Its files call only downwards:

    matsumfac.c                                              the constructor and the table of operations
    multiply.c scaling.c algebra.c submatrix.c               operations that stay matrix-free
    queries.c convert.c derived.c view.c                     operations that read entries, and views
    change.c                                                 a new operator, and what follows any change
    assembled.c                                              the assembled copy
    state.c                                                  Mat_SumFac, and the checks of arguments
*/
#pragma once

#include "mat/operator.h"
#include <petscdmtypes.h>

/* The matrix is scale * diag(left) op diag(right) + diag(shift). MATSHELL would keep these out of a fused smoother's sight. */
typedef struct {
  SumFacOperator op; /* NULL in a matrix of zeros */
  PetscScalar    scale;
  Vec            left;        /* NULL stands for ones */
  Vec            right;       /* NULL stands for ones */
  Vec            shift;       /* NULL stands for zeros */
  bool           offDiagonal; /* it is a submatrix with other rows than columns, and need not be square */
  bool           fromMesh;    /* a DM has made the matrix, and not MatSetType() alone */

  /* Work space */
  Vec     scaled[2];  /* x times a diagonal, in a product with the matrix and in one with its transpose */
  Vec     product[2]; /* likewise A x, where the caller has no room for it */
  double *orderedIn;  /* x in the operator's own order, if dofs->order is set */
  double *orderedOut; /* likewise for A x */

  /* The nonzero pattern outlasts MatZeroEntries(), as that of MATAIJ does. */
  SumFacOperator pattern;                                          /* the last operator that the matrix had */
  PetscErrorCode (*createPattern)(DM dm, SumFacOperator *pattern); /* for a matrix that has had no operator yet; may be NULL */
  PetscInt64 nonzeros;                                             /* in the rows of this rank; negative until they are counted */

  /* The assembled copy */
  Mat      assembled; /* the same matrix as MATAIJ, once an operation has needed entries */
  bool     assembledIsCurrent;
  bool     blockIsLent; /* MatGetDiagonalBlock() has handed out a part of it */
  uint64_t patternHash; /* of its rows on this rank */
} Mat_SumFac;

/* Registers the types, and their factorizations. */
PetscErrorCode SumFacRegisterMatrices(void);

/* Gives NULL for a matrix of any other type. */
PetscErrorCode MatSumFacGetContext(Mat A, Mat_SumFac **sumfac);

/* Collective. The matrix becomes this operator, without scaling or shift, and takes a reference. NULL makes it zero. */
PetscErrorCode MatSumFacSetOperator(Mat A, SumFacOperator op);

/* Collective. A new matrix around an operator. */
PetscErrorCode MatSumFacCreate(SumFacOperator op, MatType type, Mat *A);

/* Collective. A new matrix of zeros, with `rows` on this rank. */
PetscErrorCode MatSumFacCreateZero(MPI_Comm comm, PetscInt rows, PetscInt blockSize, MatType type, Mat *A);
