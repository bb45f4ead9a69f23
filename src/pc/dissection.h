/*
  An order of elimination by nested dissection. A plane cuts the cells in two, the rows that both halves share are eliminated last, and
  each half is cut in turn. Working on cells and not on the graph of a matrix, it needs no matrix, and tells its cost before one is assembled.
*/
#pragma once

#include "sys/sys.h"

/* A matrix that couples only rows of the same cell. */
typedef struct {
  int32_t  rows, cells;
  int      nodes, components; /* of a cell */
  int32_t *row;               /* [cell][component][node]; negative where a node is no unknown */
  double  *centre;            /* [cell][3] */
} SumFacCellRows;

/* The rows of one cut, or of one part that is not cut any further. A position is a place in the order of elimination. */
typedef struct {
  int32_t  first, pivots; /* the positions that it eliminates */
  int32_t  boundaries;
  int32_t *boundary; /* the later positions that those couple to, ascending */
  int32_t  child[2]; /* 0 if it has none */
  int32_t  end;      /* it and its descendants are the fronts before this one */
} SumFacFront;

typedef struct {
  int32_t      fronts; /* each comes before its descendants */
  size_t       capacity;
  SumFacFront *front;
  int32_t     *position; /* of each row */
  double       flops;    /* of the factorization */
  SumFacArena  arena;
} SumFacDissection;

/* It does not communicate. It gives up once dissection->flops exceeds `mostFlops`, and the result is then only fit to be reset. */
PetscErrorCode SumFacDissect(const SumFacCellRows *cells, double mostFlops, SumFacDissection *dissection);
PetscErrorCode SumFacDissectionReset(SumFacDissection *dissection);

static inline double SumFacFrontFlops(const SumFacFront *front)
{
  const double boundaries = front->boundaries;
  const double size       = front->pivots + boundaries;

  return (size * size * size - boundaries * boundaries * boundaries) / 3;
}
