/* The unknowns that static condensation keeps: the nodes of a continuous space on the vertices, edges and faces of its cells. */
#pragma once

#include "space/space.h"

typedef struct _n_SumFacSkeleton *SumFacSkeleton;
struct _n_SumFacSkeleton {
  PetscInt       refs;
  SumFacSpace    space;
  SumFacSpace    vertices; /* continuous Q_1 on the same cells */
  SumFacLattice *lattice;  /* the nodes of one cell, whose first `surface` slots are kept */
  SumFacDofs     dofs;
  int32_t       *index;     /* [local node of the space]: its index in `dofs`, or SUMFAC_VOID inside a cell */
  PetscInt       blocks;    /* the owned vertices, edges and faces; the unknowns of each follow each other */
  PetscInt      *blockSize; /* [block] */
};

/* Collective. It references both spaces. */
PetscErrorCode SumFacSkeletonCreate(SumFacSpace space, SumFacSpace vertices, SumFacSkeleton *skeleton);
PetscErrorCode SumFacSkeletonDestroy(SumFacSkeleton *skeleton);

/* Copies the values on the skeleton from the owned nodes of the space. */
void SumFacSkeletonPick(SumFacSkeleton skeleton, const double whole[], double kept[]);
