/* What the forest knows about each of its matrices, and how that meets KSP and SNES. */
#pragma once

#include "method/ops/nullspace.h"
#include <petsc/private/matimpl.h>

/* Of DMSetNullSpaceConstructor(). */
typedef PetscErrorCode HexNullSpaceFn(DM, PetscInt, PetscInt, MatNullSpace *);

/* What a matrix was computed from. */
typedef struct {
  bool          valid;    /* false once the matrix has been changed in any other way */
  PetscInt64    revision; /* of the problem */
  double        massShift;
  PetscObjectId solver; /* the KSP that had the matrix made for itself, or 0 if it is the user's */
} HexStamp;

/* Lives on the matrix. */
typedef struct {
  struct _MatOps stock; /* the operations of the matrix's type */
  HexNullSpace   null;
  HexStamp       stamp;
} HexRecord;

/* A change that is under way. It holds on to what PETSc would drop when it rebuilds the matrix in place. */
typedef struct {
  Mat         matrix;
  HexRecord  *record;
  PetscObject kept[3];
} HexChange;

/* Between these two the matrix has the operations of its type, and no null space of the forest's. Afterwards its changes are watched. */
PetscErrorCode HexBeginChange(Mat A, HexChange *change);
PetscErrorCode HexEndChange(HexChange *change);

/* NULL if the matrix is not watched. */
PetscErrorCode HexGetRecord(Mat A, HexRecord **record);

/* The forest's defaults for a KSP. The first is for a new DM, the second for DMCreateMatrix(), which KSPSetUp() calls before any callback. */
PetscErrorCode HexAddSolverHooks(DM dm);
PetscErrorCode HexPrepareSolvers(DM dm);

/* What a forest takes over from the one that it is a template of: in DMForestTemplate(), and at its set-up. */
PetscErrorCode HexInheritSettings(DM source, DM dm);
PetscErrorCode HexInheritCallbacks(DM source, DM dm);
