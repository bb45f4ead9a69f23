/* The public calls behind PETSc's table of matrix operations. Each writes down what it gives, so that two types can be compared. */
#pragma once

#include "pairs.h"

/* Results in sequence, each followed by this. */
#define END_OF_RESULT PETSC_MAX_REAL

typedef struct {
  PetscScalar *value;
  size_t       count, capacity;
} Record;

/* What a call works with. The matrix and the vectors are its own. */
typedef struct {
  Mat      A;
  Vec      x, y, z;
  PetscInt first, end, size; /* the rows of this rank, and of all */
  IS       some, others;     /* two sets of rows of this rank */
  Record   record;
} Bench;

typedef struct {
  const char *name;
  PetscErrorCode (*run)(Bench *bench);
  bool needsMapping;
  enum {
    ANY_RANKS,
    ONE_RANK,
    SEVERAL_RANKS
  } ranks; /* on which MATAIJ has it */
} MatCall;

/* Each list ends in a NULL name. */
extern const MatCall callsWithoutEntries[], callsWithEntries[];

/* A matrix is written down by its products with seeded vectors. The set is destroyed. */
PetscErrorCode RecordValues(Bench *b, PetscInt count, const PetscScalar values[]);
PetscErrorCode RecordNumber(Bench *b, PetscScalar value);
PetscErrorCode RecordIndices(Bench *b, PetscInt count, const PetscInt indices[]);
PetscErrorCode RecordVec(Bench *b, Vec x);
PetscErrorCode RecordSet(Bench *b, IS *set);
PetscErrorCode RecordMatrix(Bench *b, Mat A);
PetscErrorCode RecordAndDestroy(Bench *b, Mat *A);

/* The local numbers of the first and the last row of this rank. */
PetscErrorCode FindLocalRows(const Bench *b, PetscInt local[2]);
