/*
  The term <alpha u, v> of Robin walls, on a scalar space with values at its nodes, continuous or not. It is in double precision, and
  all copies of an operator share it. withrobin.h adds it to an operator.
*/
#pragma once

#include "mat/operator.h"

/* One face of a cell. */
typedef struct {
  PetscInt cell;
  int      face;
} SumFacWall;

typedef struct _n_SumFacRobin *SumFacRobin;
struct _n_SumFacRobin {
  PetscInt    refs;
  SumFacSpace space;
  SumFacRule  gauss;  /* with as many points as the space has nodes */
  SumFacTable basis;  /* at those points */
  int         points; /* of a face, and as many nodes */
  double      weight[SUMFAC_MAX_FACE];
  size_t      walls, wallCapacity, alphaCapacity;
  SumFacWall *wall;
  double     *alpha; /* [wall][point]: alpha times the area per reference area, without the quadrature weights */
};

/* A term without walls. */
PetscErrorCode SumFacRobinCreate(SumFacSpace space, SumFacRobin *robin);
PetscErrorCode SumFacRobinDestroy(SumFacRobin *robin);

/* `alpha` holds the numbers of the wall's points, as in the struct. */
PetscErrorCode SumFacRobinAddWall(SumFacRobin robin, SumFacWall wall, const double alpha[]);

/* On this rank, to the last bit. */
bool SumFacRobinsAreEqual(SumFacRobin a, SumFacRobin b);

/* Collective. The term on coarser->space, with the averages of the fine numbers. */
PetscErrorCode SumFacRobinCoarsen(SumFacRobin fine, const SumFacCoarseSpace *coarser, SumFacRobin *coarse);

/* The local nodes of a wall, along the axes of its face. Returns the hanging code of its cell. */
uint32_t SumFacRobinGetNodes(SumFacRobin robin, size_t wall, int32_t index[]);

/* Adds scale times the entries, with the arguments of SumFacOperatorOps.entries(). */
PetscErrorCode SumFacRobinAddEntries(SumFacRobin robin, double scale, const PetscInt global[], bool values, Mat target);

/* Collective. Adds scale times the diagonal to the owned nodes. If `lumped`, that of each wall is first scaled to the sum of its entries. */
PetscErrorCode SumFacRobinAddDiagonal(SumFacRobin robin, double scale, bool lumped, double owned[]);

static inline SumFacRobin SumFacRobinReference(SumFacRobin robin)
{
  if (robin) robin->refs++;
  return robin;
}

static inline const double *SumFacRobinOnWall(SumFacRobin robin, size_t wall)
{
  return robin->alpha + wall * robin->points;
}
