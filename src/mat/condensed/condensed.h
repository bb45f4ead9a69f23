/* Static condensation: a continuous operator on the nodes that lie on the faces of cells. It is only ever assembled. */
#pragma once

#include "mat/operator.h"

typedef struct _n_SumFacSkeleton *SumFacSkeleton;
struct _n_SumFacSkeleton {
  PetscInt       refs;
  SumFacSpace    space, vertices; /* the second is Q_1 on the same cells */
  SumFacLattice *shape;           /* of a cell: its first `surface` slots are kept */
  SumFacDofs     dofs;
  int32_t       *index;              /* in `dofs`, of each local node of the space; void inside a cell */
  PetscInt       blocks, *blockSize; /* the owned vertices, edges and faces; the nodes of each follow each other */
};

PetscErrorCode SumFacSkeletonCreate(SumFacSpace space, SumFacSpace vertices, SumFacSkeleton *skeleton);
PetscErrorCode SumFacSkeletonDestroy(SumFacSkeleton *skeleton);
/* From the owned nodes of the space to those of the skeleton. */
void SumFacSkeletonPick(SumFacSkeleton skeleton, const double whole[], double kept[]);

PetscErrorCode SumFacCondensedCreate(SumFacSkeleton skeleton, const SumFacForm *form, const SumFacKernels *kernels, SumFacOperator *op);
/* NULL for an operator of another kind. */
SumFacSkeleton SumFacCondensedGetSkeleton(SumFacOperator op);

/* `whole` has room for all local nodes of the space, and holds the load at the owned ones. The first spoils it, the second leaves the solution. */
PetscErrorCode SumFacCondensedLoad(SumFacOperator op, double whole[], double b[]);
PetscErrorCode SumFacCondensedRecover(SumFacOperator op, const double x[], double whole[]);
