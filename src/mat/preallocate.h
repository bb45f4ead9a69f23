/* Sparse matrices with exactly the room that their entries need. */
#pragma once

#include "sys/sys.h"
#include <petscmat.h>

typedef struct {
  PetscInt rows, columns; /* of this rank */
  PetscInt blockSize;     /* 0 leaves it unset */
  MatType  type;          /* NULL stands for MATAIJ */
} SumFacMatShape;

/* Calls MatSetValues() on `target` wherever the matrix will have an entry. The values are ignored, and it need not assemble. */
typedef PetscErrorCode SumFacAddPatternFn(void *ctx, Mat target);

/* Collective. The result is set up and empty: the caller adds the entries, and assembles. */
PetscErrorCode SumFacMatCreatePreallocated(MPI_Comm comm, SumFacMatShape shape, SumFacAddPatternFn *addPattern, void *ctx, Mat *matrix);
