/* One round of the search for blocks: cubes are joined, 2^dim at a time, into cubes of twice their size. */
#pragma once

#include "mesh/cubes.h"

enum {
  SUMFAC_NO_PARENT = -1
};

typedef struct {
  SumFacTurnedCube child[SUMFAC_MAX_CORNERS]; /* at each corner of the parent */
} SumFacFamily;

typedef struct {
  int32_t       parents;
  SumFacCube   *parent;
  SumFacFamily *family;    /* of each parent */
  int32_t      *parentOf;  /* each cube, or SUMFAC_NO_PARENT */
  bool         *hasParent; /* of each cube */
} SumFacJoining;

/* Joins all cubes if each 2^dim in a row are siblings, as uniform refinement leaves them, and otherwise none. */
PetscErrorCode SumFacJoinSiblings(const SumFacCubes *cubes, SumFacJoining *joining);

/* Joins as many cubes as a greedy search finds, whatever their order. */
PetscErrorCode SumFacJoinNeighbors(const SumFacCubes *cubes, SumFacJoining *joining);

/* Leaves no parents. */
PetscErrorCode SumFacJoiningReset(SumFacJoining *joining);
