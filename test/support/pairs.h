/* Each matrix-free type beside the same matrix as MATAIJ. */
#pragma once

#include "check.h"

typedef struct {
  const char *name;
  MatType     type;
  MatType     assembledType; /* NULL if there is none: then the reference comes from products with unit vectors */
  bool        onPlex;        /* two components with advection, so not symmetric */
  bool        hasSums;
} MatKind;

/* The list ends in a NULL name. */
extern const MatKind matKinds[];

enum {
  FREE,
  REFERENCE,
  SIDES
};

typedef struct {
  const MatKind *kind;
  DM             dm[SIDES];
  Mat            matrix[SIDES];
} MatPair;

/* On a DMPLEX, the matrices are zero until they are computed. */
PetscErrorCode MatPairCreate(MPI_Comm comm, const MatKind *kind, MatPair *pair);
PetscErrorCode MatPairDestroy(MatPair *pair);

/* Fills a matrix of one side with the operator plus `reaction` times the mass matrix. */
PetscErrorCode MatPairCompute(const MatPair *pair, int side, PetscReal reaction, Mat A);

/* Vectors of the rows and of the columns that belong to no DM, with seeded entries between 0.5 and 1.5. Either may be NULL. */
PetscErrorCode CreateSeededVecs(Mat A, uint64_t seed, Vec *right, Vec *left);
