/* The choice among the tables of kernels, of which there is one for each instruction set and precision. */
#pragma once

#include "kernel/kernel.h"
#include "sys/compat.h"

/* Collective. The kernels for numbers of `realSize` bytes, in the instruction set of -sumfac_isa, or else the best that the CPU has. */
PetscErrorCode SumFacGetKernels(MPI_Comm comm, size_t realSize, const SumFacKernels **kernels);

/* The kernels of the same instruction set for numbers of `realSize` bytes. */
PetscErrorCode SumFacGetSiblingKernels(const SumFacKernels *kernels, size_t realSize, const SumFacKernels **sibling);

/* The kernels in double precision that every CPU runs, for a decision that all ranks must take alike without a message. */
const SumFacKernels *SumFacPortableKernels(void);
