/* Services that every layer above the kernels uses. */
#pragma once

#include "kernel/kernel.h"
#include "sys/compat.h"
#include <petscvec.h>

extern PetscLogEvent SUMFAC_Mesh, SUMFAC_Space, SUMFAC_Form, SUMFAC_Load, SUMFAC_Assemble, SUMFAC_Product;
extern PetscLogEvent SUMFAC_SetUp, SUMFAC_Smooth, SUMFAC_Residual, SUMFAC_Transfer, SUMFAC_Coarse;

PetscErrorCode SumFacRegisterEvents(void);

/* The kernels for numbers of `realSize` bytes, in the instruction set that -sumfac_isa or the CPU calls for. */
PetscErrorCode SumFacGetKernels(MPI_Comm comm, size_t realSize, const SumFacKernels **kernels);
PetscErrorCode SumFacGetSiblingKernels(const SumFacKernels *kernels, size_t realSize, const SumFacKernels **sibling);
/* Those in double precision that every CPU runs, for a decision that all ranks must take alike without a message. */
const SumFacKernels *SumFacPortableKernels(void);

/* Memory for the kernels: aligned, and on huge pages if it is large. Only SumFacAllocate() zeroes it. */
PetscErrorCode SumFacAllocate(size_t bytes, void *result);
PetscErrorCode SumFacReserve(size_t bytes, void *result);
PetscErrorCode SumFacFree(void *pointer);
void           SumFacAdviseHugePages(void *start, size_t bytes);

/* A VECSEQ or VECMPI of zeros, which like its duplicates uses the kernels and huge pages. */
PetscErrorCode SumFacVecCreate(MPI_Comm comm, PetscInt n, PetscInt total, PetscInt blockSize, Vec *x);

/* Makes room in an array from PetscMalloc() for `needed` items. */
PetscErrorCode SumFacGrow(size_t itemSize, size_t needed, size_t *capacity, void *array);

/* Many allocations that live and die together, and follow each other in memory. */
typedef struct {
  void  *block;
  size_t used, size;
} SumFacArena;

PetscErrorCode SumFacArenaAllocate(SumFacArena *arena, size_t bytes, void *result);
PetscErrorCode SumFacArenaFree(SumFacArena *arena);

/* Data that lives as long as a PETSc object. SumFacAttached() gives NULL if there is none. */
PetscErrorCode SumFacAttach(PetscObject object, const char name[], void *data, PetscErrorCode (*destroy)(void *));
PetscErrorCode SumFacAttached(PetscObject object, const char name[], void *result);

/* Runs a call that does not communicate. If it fails on any rank, all ranks raise that rank's error. */
#define SumFacCallAgreed(comm, ...) \
  do { \
    PetscCall(SumFacCatchErrors()); \
    PetscCall(SumFacAgreeOnError(comm, __VA_ARGS__)); \
  } while (0)

/* Between these two, errors are recorded but not printed. */
PetscErrorCode SumFacCatchErrors(void);
PetscErrorCode SumFacAgreeOnError(MPI_Comm comm, PetscErrorCode code);
const char    *SumFacCaughtMessage(void);

/* Replaces each rank's value by whether any rank has it set. */
PetscErrorCode SumFacOnAnyRank(MPI_Comm comm, bool *flag);

static inline void *SumFacAdvance(const void *array, size_t bytes)
{
  return (char *)array + bytes;
}
