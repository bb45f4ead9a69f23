/* Memory from PetscMalloc() in the forms that the kernels and the set-up need. Each `result` or `pointer` is the address of a pointer. */
#pragma once

#include "sys/compat.h"

/* Aligned for the kernels, and on huge pages if it is large. SumFacAllocate() zeroes it, and SumFacReserve() does not. */
PetscErrorCode SumFacAllocate(size_t bytes, void *result);
PetscErrorCode SumFacReserve(size_t bytes, void *result);

/* Frees what those two gave, if anything, and sets the pointer to NULL. */
PetscErrorCode SumFacFree(void *pointer);

/* Makes room for `needed` items in an array from PetscMalloc(), which may start as NULL with no capacity. */
PetscErrorCode SumFacGrow(size_t itemSize, size_t needed, size_t *capacity, void *pointer);

/* Many allocations that live and die together, and follow each other in memory. It starts as zeros. */
typedef struct {
  void  *block;      /* the latest; each block starts with a pointer to the one before */
  size_t used, size; /* bytes of that block */
} SumFacArena;

/* The memory is aligned for the kernels, and zeroed. */
PetscErrorCode SumFacArenaAllocate(SumFacArena *arena, size_t bytes, void *result);
PetscErrorCode SumFacArenaFree(SumFacArena *arena);

static inline void *SumFacAdvance(const void *array, size_t bytes)
{
  return (char *)array + bytes;
}
