#include "sys/sys.h"
#include <sys/mman.h>

static const size_t hugePage = (size_t)2 << 20;

void SumFacAdviseHugePages(void *start, size_t bytes)
{
#if defined(MADV_HUGEPAGE)
  const size_t skip = -(uintptr_t)start % hugePage;

  if (bytes >= skip + hugePage) madvise(SumFacAdvance(start, skip), (bytes - skip) / hugePage * hugePage, MADV_HUGEPAGE);
#else
  (void)start, (void)bytes, (void)hugePage;
#endif
}

/* Large arrays start at different places in a page, or those that a loop walks together would evict each other from the cache. */
PetscErrorCode SumFacReserve(size_t bytes, void *result)
{
  static size_t turn;
  const size_t  stagger = bytes < 65536 ? 0 : turn++ * 7 % 64 * SUMFAC_ALIGNMENT;
  char         *raw, *aligned;

  PetscFunctionBegin;
  PetscCall(PetscMalloc(bytes + stagger + (size_t)2 * SUMFAC_ALIGNMENT, &raw));
  aligned                = raw + -(uintptr_t)raw % SUMFAC_ALIGNMENT + SUMFAC_ALIGNMENT + stagger;
  ((char **)aligned)[-1] = raw;
  SumFacAdviseHugePages(aligned, bytes);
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

/* Takes the address of the pointer, and sets it to NULL. */
PetscErrorCode SumFacFree(void *pointer)
{
  char **aligned = *(void **)pointer, *raw = aligned ? aligned[-1] : NULL;

  PetscFunctionBegin;
  PetscCall(PetscFree(raw));
  *(void **)pointer = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacGrow(size_t itemSize, size_t needed, size_t *capacity, void *array)
{
  const size_t larger = PetscMax(needed, 2 * *capacity);
  void        *moved;

  PetscFunctionBegin;
  if (needed <= *capacity) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc(larger * itemSize, &moved));
  PetscCall(PetscMemcpy(moved, *(void **)array, *capacity * itemSize));
  PetscCall(PetscFree(*(void **)array));
  *(void **)array = moved;
  *capacity       = larger;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each block starts with a pointer to the one before. The memory comes zeroed. */
PetscErrorCode SumFacArenaAllocate(SumFacArena *arena, size_t bytes, void *result)
{
  PetscFunctionBegin;
  bytes += -bytes % SUMFAC_ALIGNMENT;
  if (arena->used + bytes > arena->size || !arena->block) {
    const size_t size = PetscMax(PetscMin(4 * arena->size, 64 * hugePage), bytes + SUMFAC_ALIGNMENT);
    void        *block;

    PetscCall(SumFacReserve(size, &block));
    *(void **)block = arena->block;
    *arena          = (SumFacArena){block, SUMFAC_ALIGNMENT, size};
  }
  *(void **)result = SumFacAdvance(arena->block, arena->used);
  PetscCall(PetscMemzero(*(void **)result, bytes));
  arena->used += bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacArenaFree(SumFacArena *arena)
{
  PetscFunctionBegin;
  while (arena->block) {
    void *previous = *(void **)arena->block;

    PetscCall(SumFacFree(&arena->block));
    *arena = (SumFacArena){previous, 0, 0};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  void *data;
  PetscErrorCode (*destroy)(void *);
} Attachment;

static PetscErrorCode Detach(SumFacDestroyArgument ctx)
{
  Attachment *attachment = SumFacDestroyedContext(ctx);

  PetscFunctionBegin;
  PetscCall(attachment->destroy(attachment->data));
  PetscCall(PetscFree(attachment));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacAttach(PetscObject object, const char name[], void *data, PetscErrorCode (*destroy)(void *))
{
  PetscContainer container;
  Attachment    *attachment;

  PetscFunctionBegin;
  PetscCall(PetscNew(&attachment));
  *attachment = (Attachment){data, destroy};
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &container));
  PetscCall(PetscContainerSetPointer(container, attachment));
  PetscCall(PetscContainerSetCtxDestroy(container, Detach));
  PetscCall(PetscObjectCompose(object, name, (PetscObject)container));
  PetscCall(PetscContainerDestroy(&container));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacAttached(PetscObject object, const char name[], void *result)
{
  PetscContainer container;
  Attachment    *attachment = NULL;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery(object, name, (PetscObject *)&container));
  if (container) PetscCall(PetscContainerGetPointer(container, (void **)&attachment));
  *(void **)result = attachment ? attachment->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
