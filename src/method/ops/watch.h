/* What a forest knows about each of its matrices, and the bracket around a change that keeps this true. */
#pragma once

#include "method/ops/nullspace.h"
#include "mat/operator.h"
#include <petsc/private/matimpl.h>

/* What a matrix was computed from. */
typedef struct {
  bool          valid;     /* false once the matrix has been changed in any other way */
  PetscInt64    revision;  /* of the problem */
  double        massShift; /* the multiple of the mass matrix in it */
  PetscObjectId solver;    /* the KSP that had the matrix made for itself, or 0 if it is the user's */
} HexStamp;

/* It is attached to the matrix. */
typedef struct {
  struct _MatOps stock; /* the operations of the matrix's type */
  HexNullSpace   null;
  HexStamp       stamp;
} HexRecord;

/* A change that is under way. */
typedef struct {
  Mat        matrix;
  HexRecord *record;

  /* References to what is attached to the matrix, all of which PETSc drops if it rebuilds the matrix in place. */
  PetscObject    container; /* of the record */
  DM             dm;        /* or NULL */
  SumFacOperator op;        /* behind the entries of a matrix on a skeleton, or NULL */
} HexChange;

/* Between these two the matrix has the operations of its type, and no null space of the forest's. Afterwards its changes are watched. */
PetscErrorCode HexBeginChange(Mat A, HexChange *change);
PetscErrorCode HexEndChange(HexChange *change);

/* The record is NULL if the matrix is not watched. */
PetscErrorCode HexGetRecord(Mat A, HexRecord **record);
