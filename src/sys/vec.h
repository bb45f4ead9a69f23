/* Standard vectors that are fast in a Krylov method. */
#pragma once

#include "sys/compat.h"
#include <petscvec.h>

/* Collective. A VECSEQ or VECMPI of zeros with `n` local entries, which like its duplicates uses the kernels and huge pages. */
PetscErrorCode SumFacVecCreate(MPI_Comm comm, PetscInt n, PetscInt total, PetscInt blockSize, Vec *x);
