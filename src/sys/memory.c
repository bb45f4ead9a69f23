/* Aligned memory, growing arrays and arenas, all from PetscMalloc(), so that PETSc's checks for leaks see them. */
#include "sys/memory.h"
#include "kernel/batch.h"
#include "tuning.h"
#include <sys/mman.h>

enum {
  PAGE_BYTES      = 4096,
  HUGE_PAGE_BYTES = 2 * 1024 * 1024
};

/* The bytes from `size` up to the next multiple of `unit`. */
static size_t GetPadding(uintptr_t size, size_t unit)
{
  return (unit - size % unit) % unit;
}

/* Asks for huge pages under those that lie wholly in the array. The system may refuse, which does no harm. */
static void AdviseHugePages(PETSC_UNUSED void *start, PETSC_UNUSED size_t bytes)
{
#if defined(MADV_HUGEPAGE)
  const size_t skipped = GetPadding((uintptr_t)start, HUGE_PAGE_BYTES);
  size_t       pages;

  if (bytes < skipped + HUGE_PAGE_BYTES) return;
  pages = (bytes - skipped) / HUGE_PAGE_BYTES;
  (void)madvise(SumFacAdvance(start, skipped), pages * HUGE_PAGE_BYTES, MADV_HUGEPAGE);
#endif
}

/* Large arrays start at different offsets in a page, or those that a loop walks together would evict each other from the cache. */
static size_t ChooseStagger(size_t bytes)
{
  static size_t next;
  const size_t  stagger = next;

  if (bytes < SUMFAC_STAGGERED_BYTES) return 0;
  next = (next + (size_t)SUMFAC_STAGGER_LINES * SUMFAC_ALIGNMENT) % PAGE_BYTES;
  return stagger;
}

/*
      allocation                                         result
      | padding | stagger | one line, ending in a pointer | bytes
                            to the allocation
*/
PetscErrorCode SumFacReserve(size_t bytes, void *result)
{
  const size_t header = ChooseStagger(bytes) + SUMFAC_ALIGNMENT;
  char        *allocation, *aligned;

  PetscFunctionBegin;
  PetscCall(PetscMalloc(SUMFAC_ALIGNMENT + header + bytes, &allocation));
  aligned                = allocation + GetPadding((uintptr_t)allocation, SUMFAC_ALIGNMENT) + header;
  ((char **)aligned)[-1] = allocation;
  AdviseHugePages(aligned, bytes);
  *(void **)result = aligned;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacAllocate(size_t bytes, void *result)
{
  PetscFunctionBegin;
  PetscCall(SumFacReserve(bytes, result));
  PetscCall(PetscMemzero(*(void **)result, bytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFree(void *pointer)
{
  char **aligned = *(void **)pointer;
  char  *allocation;

  PetscFunctionBegin;
  if (!aligned) PetscFunctionReturn(PETSC_SUCCESS);
  allocation = aligned[-1];
  PetscCall(PetscFree(allocation));
  *(void **)pointer = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacGrow(size_t itemSize, size_t needed, size_t *capacity, void *pointer)
{
  const size_t larger = PetscMax(needed, 2 * *capacity);
  void       **array  = pointer;
  void        *moved;

  PetscFunctionBegin;
  if (needed <= *capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc(larger * itemSize, &moved));
  PetscCall(PetscMemcpy(moved, *array, *capacity * itemSize));
  PetscCall(PetscFree(*array));
  *array    = moved;
  *capacity = larger;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first line of a block holds the pointer to the one before. */
static PetscErrorCode AddBlock(SumFacArena *arena, size_t neededBytes)
{
  const size_t grown = PetscMin(SUMFAC_ARENA_GROWTH * arena->size, SUMFAC_ARENA_BLOCK_LIMIT);
  const size_t size  = PetscMax(grown, SUMFAC_ALIGNMENT + neededBytes);
  void        *block;

  PetscFunctionBegin;
  PetscCall(SumFacReserve(size, &block));
  *(void **)block = arena->block;
  *arena          = (SumFacArena){.block = block, .used = SUMFAC_ALIGNMENT, .size = size};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacArenaAllocate(SumFacArena *arena, size_t bytes, void *result)
{
  const size_t padded = bytes + GetPadding(bytes, SUMFAC_ALIGNMENT);
  void        *memory;

  PetscFunctionBegin;
  if (!arena->block || arena->used + padded > arena->size) PetscCall(AddBlock(arena, padded));
  memory = SumFacAdvance(arena->block, arena->used);
  PetscCall(PetscMemzero(memory, padded));
  arena->used += padded;
  *(void **)result = memory;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacArenaFree(SumFacArena *arena)
{
  PetscFunctionBegin;
  while (arena->block) {
    void *previous = *(void **)arena->block;

    PetscCall(SumFacFree(&arena->block));
    *arena = (SumFacArena){.block = previous};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
