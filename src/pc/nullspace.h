/* The null spaces of the matrix of a PC, and their images on its coarse levels. */
#pragma once

#include "sys/sys.h"
#include <petscpc.h>

/* Each is NULL if there is none. They belong to the matrices. */
typedef struct {
  MatNullSpace right;
  MatNullSpace left; /* that of the transpose */
  MatNullSpace near;
} SumFacNullSpaces;

/* Those of the matrix to precondition with. If that has no right null space, the one of the system's matrix is taken. */
PetscErrorCode SumFacGetNullSpaces(PC pc, SumFacNullSpaces *spaces);

/* Identifies the null spaces of a set-up; 0 stands for none. Setting one does not change the state of a matrix, so PCSetUp() misses it. */
typedef struct {
  PetscObjectId right, left, near;
} SumFacNullSpaceStamp;

PetscErrorCode SumFacStampNullSpaces(PC pc, SumFacNullSpaceStamp *stamp);

/* Whether the PC has to be set up again for other null spaces than those of the stamp. One that is to be reused never has. */
PetscErrorCode SumFacNullSpacesChanged(PC pc, const SumFacNullSpaceStamp *stamp, bool *changed);

/* Takes a vector of a fine matrix to one of a coarse matrix. */
typedef PetscErrorCode SumFacMapFn(void *ctx, Vec fine, Vec coarse);

/* Creates the span of the images of a null space of `fine`. It is NULL if that span is empty, or if `space` is NULL. */
PetscErrorCode SumFacMapNullSpace(Mat fine, MatNullSpace space, SumFacMapFn *map, void *ctx, Mat coarse, MatNullSpace *image);

/* Creates the null space that some vectors span, or NULL if they are all zero. It takes over the vectors, but not their array. */
PetscErrorCode SumFacCreateSpan(MPI_Comm comm, PetscInt count, Vec vectors[], MatNullSpace *span);
