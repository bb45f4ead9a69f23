/* The null spaces of the matrix of a PC, and their images on its coarse levels. */
#pragma once

#include "sys/sys.h"
#include <petscpc.h>

/* Each is NULL if there is none. They belong to the matrices. */
typedef struct {
  MatNullSpace right, left, near;
} SumFacNullSpaces;

/* Those of the matrix to precondition with. If it has none, the right one is that of the operator. */
PetscErrorCode SumFacGetNullSpaces(PC pc, SumFacNullSpaces *spaces);

/* Setting a null space does not change the state of a matrix, so PCSetUp() misses it. */
typedef struct {
  PetscObjectId id[3];
} SumFacNullSpaceStamp;

/* Renews the stamp, and sets `changed` if a PC that is not to be reused has other null spaces than before. */
PetscErrorCode SumFacStampNullSpaces(PC pc, SumFacNullSpaceStamp *stamp, PetscBool *changed);

/* The span of the images of a null space of `fine`, as vectors of `coarse`; NULL if that is empty, or if there is no null space. */
typedef PetscErrorCode SumFacMapFn(void *ctx, Vec from, Vec to);
PetscErrorCode         SumFacMapNullSpace(Mat fine, MatNullSpace space, SumFacMapFn *map, void *ctx, Mat coarse, MatNullSpace *image);

/* Makes basis[count] orthonormal to those before and counts it, or destroys it if they span it. */
PetscErrorCode SumFacOrthonormalize(PetscInt *count, Vec basis[]);
