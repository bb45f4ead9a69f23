#include "mat/condensed/condensed.h"

/* Nodes were numbered as `rows` first meets them, so a piece either continues the count or has been met before. */
static PetscErrorCode FindBlocks(SumFacSkeleton skeleton, size_t length, const int32_t rows[])
{
  const SumFacLattice *shape = skeleton->shape;
  int32_t              next  = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(skeleton->dofs->owned + 1, &skeleton->blockSize));
  for (size_t r = 0; r < length; r++) {
    const int slot = (int)(r % shape->surface);

    if (rows[r] != next || next == skeleton->dofs->owned) continue;
    if (slot == shape->first[shape->entity[slot]] || rows[r - 1] != next - 1) skeleton->blocks++;
    skeleton->blockSize[skeleton->blocks - 1]++;
    next++;
  }
  for (; next < skeleton->dofs->owned; next++) skeleton->blockSize[skeleton->blocks++] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSkeletonCreate(SumFacSpace space, SumFacSpace vertices, SumFacSkeleton *result)
{
  const SumFacDofs dofs = space->dofs;
  int32_t         *rows, node[SUMFAC_MAX_CELL];
  size_t           length = 0;
  SumFacSkeleton   skeleton;
  PetscSF          sf;

  PetscFunctionBegin;
  PetscCall(PetscNew(&skeleton));
  *skeleton = (struct _n_SumFacSkeleton){.refs = 1, .space = SumFacSpaceReference(space), .vertices = SumFacSpaceReference(vertices)};
  PetscCall(SumFacLatticeCreate(space->dim, space->nodes.n, true, &skeleton->shape));
  PetscCall(PetscMalloc1((size_t)space->mesh->cells * skeleton->shape->surface, &rows));
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      SumFacSpaceGetCellNodes(space, p, c, node);
      for (int slot = 0; slot < skeleton->shape->surface; slot++) rows[length++] = node[skeleton->shape->position[slot]];
    }
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(dofs), &skeleton->index));
  for (int32_t i = 0; i < dofs->fixed; i++) skeleton->index[dofs->owned + dofs->ghosts + i] = 1 + dofs->tag[i];
  PetscCall(SumFacDofsCreateNodeSF(dofs, &sf));
  PetscCall(SumFacDofsNumber(sf, SumFacDofsLocalSize(dofs), skeleton->index, length, rows, 0, NULL, &skeleton->dofs));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(FindBlocks(skeleton, length, rows));
  PetscCall(PetscFree(rows));
  *result = skeleton;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSkeletonDestroy(SumFacSkeleton *handle)
{
  SumFacSkeleton skeleton = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!skeleton || --skeleton->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacSpaceDestroy(&skeleton->space));
  PetscCall(SumFacSpaceDestroy(&skeleton->vertices));
  PetscCall(SumFacLatticeDestroy(&skeleton->shape));
  PetscCall(SumFacDofsDestroy(&skeleton->dofs));
  PetscCall(PetscFree(skeleton->index));
  PetscCall(PetscFree(skeleton->blockSize));
  PetscCall(PetscFree(skeleton));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacSkeletonPick(SumFacSkeleton skeleton, const double whole[], double kept[])
{
  for (int32_t i = 0; i < skeleton->space->dofs->owned; i++)
    if (skeleton->index[i] != SUMFAC_VOID) kept[skeleton->index[i]] = whole[i];
}
