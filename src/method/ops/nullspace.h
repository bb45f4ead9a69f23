/*
  The null spaces that a forest attaches to a matrix and to its transpose.

  A piece of the mesh floats if no Dirichlet boundary, Robin wall or reaction holds it. Each such piece has a candidate for a null vector:
  the constant 1 on that piece, divided by whatever the columns (for the transpose, the rows) have been scaled with. As the matrix
  changes, each candidate is or is not a null vector, and the null spaces are spanned by those that are.
*/
#pragma once

#include "method/method.h"

typedef enum {
  HEX_MATRIX,
  HEX_TRANSPOSE,
  HEX_ORIENTATIONS
} HexOrientation;

typedef struct {
  int32_t piece;
  Vec     constant;                   /* the function 1 on the piece */
  Vec     uniformLoad;                /* the load of the source 1 on the piece */
  bool    isNullOf[HEX_ORIENTATIONS]; /* whether the candidate is a null vector of the present entries */
} HexFloatingPiece;

/* The null space of a matrix, or that of its transpose. */
typedef struct {
  Vec          inverseScaling; /* the candidates are the constants times this; NULL stands for ones */
  MatNullSpace space;          /* NULL if it is empty, or yet to be made */
  bool         attached;       /* the matrix was given `space` */
  bool         declined;       /* the user has taken it off the matrix */
} HexOrientedSpace;

/* It is all zero for a matrix that has never been singular. */
typedef struct {
  PetscInt          pieces; /* that float */
  HexFloatingPiece *floating;
  bool              allOnes;     /* the only constant is a vector of ones */
  bool              hasDiagonal; /* the matrix has MatGetDiagonal() */
  double            roundoff;    /* in a product with a constant, relative to the diagonal */
  HexOrientedSpace  of[HEX_ORIENTATIONS];
} HexNullSpace;

/* Frees the contents, and leaves no floating pieces. */
PetscErrorCode HexNullSpaceReset(HexNullSpace *null);

/* A change to a matrix goes between these two. Both leave alone a null space that the user has set. */
PetscErrorCode HexNullSpaceDetach(HexNullSpace *null, Mat A);
PetscErrorCode HexNullSpaceAttach(HexNullSpace *null, Mat A);

/* The changes whose effect is known without a product; constants.h has the others. */
PetscErrorCode HexNullSpaceCopy(const HexNullSpace *from, HexNullSpace *to);
PetscErrorCode HexNullSpaceZero(HexNullSpace *null);
PetscErrorCode HexNullSpaceTranspose(HexNullSpace *null);
PetscErrorCode HexNullSpaceScale(HexNullSpace *null, Vec left, Vec right);

/* For a sum that has just had a term added: takes the candidates of the term if that has more, none of them as a null vector yet. */
PetscErrorCode HexNullSpaceAdoptCandidates(const HexNullSpace *ofTerm, HexNullSpace *ofSum);

/* Sets x to the candidate of floating piece p. */
PetscErrorCode HexNullSpaceGetCandidate(const HexNullSpace *null, HexOrientation which, PetscInt p, Vec x);
