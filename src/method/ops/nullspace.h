/* The null space that the forest attaches to a matrix: the constants on each floating piece, which no boundary and no reaction holds. */
#pragma once

#include "method/method.h"

/* The null vectors of the matrix, and those of its transpose. */
enum {
  HEX_RIGHT,
  HEX_LEFT,
  HEX_SIDES
};

typedef struct {
  int32_t piece;
  Vec     constant;          /* the function 1 on the piece */
  Vec     uniformLoad;       /* of the source 1 on the piece */
  bool    isNull[HEX_SIDES]; /* for the present entries of the matrix */
} HexFloatingPiece;

/* All zero for a matrix that has never been singular. */
typedef struct {
  PetscInt          pieces;
  HexFloatingPiece *floating;
  bool              allOnes;     /* the only constant is a vector of ones */
  bool              hasDiagonal; /* of the operator */
  double            rounding;    /* in a product with a constant, relative to the diagonal */
  struct {
    Vec          unit;     /* the reciprocal of the scaling of the columns or rows, or NULL */
    MatNullSpace space;    /* or NULL */
    bool         attached; /* the matrix was given `space` */
    bool         declined; /* and the user took it off */
  } side[HEX_SIDES];
} HexNullSpace;

/* A change to a matrix goes between these two. Both leave alone a null space that the user has set. */
PetscErrorCode HexNullSpaceDetach(HexNullSpace *null, Mat A);
PetscErrorCode HexNullSpaceAttach(HexNullSpace *null, Mat A);

/* What happened in between: the matrix became an operator of the forest, a copy, zero or its transpose, or had rows and columns scaled. */
PetscErrorCode HexNullSpaceCompute(HexNullSpace *null, DM dm, const HexForm *form, SumFacOperator op, Mat A);
PetscErrorCode HexNullSpaceCopy(const HexNullSpace *from, HexNullSpace *to);
PetscErrorCode HexNullSpaceZero(HexNullSpace *null);
PetscErrorCode HexNullSpaceTranspose(HexNullSpace *null);
PetscErrorCode HexNullSpaceScale(HexNullSpace *null, Vec left, Vec right);

/*
  After any other change, finds out by products which constants are null vectors. Rounding can hide a small term in a sum, so a caller
  that has added a matrix or a multiple of the identity says so: what was a null vector then stays one only if it is one of that term.
*/
PetscErrorCode HexNullSpaceReview(HexNullSpace *null, Mat A, Mat added, bool shifted);
PetscErrorCode HexNullSpaceReset(HexNullSpace *null);

/* Which pieces float, on all ranks alike; free it with PetscFree(). Without `mass`, the form has neither a reaction nor a shift. */
PetscErrorCode HexFindFloatingPieces(const HexForm *form, bool mass, bool *floats[]);

/* A vector far from any constant, whose product shows the size of an operator. */
PetscErrorCode HexSetRough(Vec x);

/* The load of the source 1, without boundary data. */
PetscErrorCode HexComputeUniformLoad(DM dm, Vec load);

/*
  The uniform source that balances the problem on each piece, for the methods that recover the inside of a cell from the source.
  `space` is that of the solution. The result is NULL if no piece floats; free it with PetscFree().
*/
PetscErrorCode HexComputeBalancingSource(const HexProblem *problem, SumFacSpace space, double *byPiece[]);

/* Makes KSPSolve() balance its right-hand side by a uniform source. `space` is of the transpose, and has one vector for each of these pieces. */
PetscErrorCode HexBalanceLoads(MatNullSpace space, const int32_t piece[], const Vec uniformLoad[]);
