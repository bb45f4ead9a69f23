/* Numbers the nodes on the surfaces of the cells of a continuous space. */
#include "mat/condensed/skeleton.h"

/* Lists the local nodes on the surface of each cell, as [cell][slot]. */
static void ListSurfaceNodes(SumFacSkeleton skeleton, int32_t surfaceNodes[])
{
  const SumFacSpace    space   = skeleton->space;
  const SumFacLattice *lattice = skeleton->lattice;
  size_t               count   = 0;
  int32_t              node[SUMFAC_MAX_CELL];

  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      SumFacSpaceGetCellNodes(space, p, c, node);
      for (int slot = 0; slot < lattice->surface; slot++) surfaceNodes[count++] = node[lattice->position[slot]];
    }
}

/*
  Groups the owned unknowns by their vertex, edge or face. They were numbered in the order in which `surfaceNodes` first meets them, so
  each entry of that list is either the next new unknown or has been seen before.
*/
static PetscErrorCode FindBlocks(SumFacSkeleton skeleton, size_t length, const int32_t surfaceNodes[])
{
  const SumFacLattice *lattice = skeleton->lattice;
  const int32_t        owned   = skeleton->dofs->owned;
  int32_t              next    = 0;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(owned + 1, &skeleton->blockSize));
  for (size_t i = 0; i < length; i++) {
    const int  slot         = (int)(i % lattice->surface);
    const bool startsEntity = slot == lattice->first[lattice->entity[slot]];

    if (next == owned) break;
    if (surfaceNodes[i] != next) continue;
    if (startsEntity || surfaceNodes[i - 1] != next - 1) skeleton->blocks++;
    skeleton->blockSize[skeleton->blocks - 1]++;
    next++;
  }
  /* Any unknown that is left is a block by itself. */
  for (int32_t i = next; i < owned; i++) skeleton->blockSize[skeleton->blocks++] = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSkeletonCreate(SumFacSpace space, SumFacSpace vertices, SumFacSkeleton *result)
{
  const SumFacDofs dofs = space->dofs;
  SumFacSkeleton   skeleton;
  int32_t         *surfaceNodes;
  size_t           length;
  PetscSF          sf;

  PetscFunctionBegin;
  PetscCall(PetscNew(&skeleton));
  skeleton->refs     = 1;
  skeleton->space    = SumFacSpaceReference(space);
  skeleton->vertices = SumFacSpaceReference(vertices);
  PetscCall(SumFacLatticeCreate(space->dim, space->nodes.n, true, &skeleton->lattice));

  length = (size_t)space->mesh->cells * skeleton->lattice->surface;
  PetscCall(PetscMalloc1(length, &surfaceNodes));
  ListSurfaceNodes(skeleton, surfaceNodes);

  /* SumFacDofsNumber() takes 1 + the tag of each fixed node in `index`, and renumbers both that and the list. */
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(dofs), &skeleton->index));
  for (int32_t i = 0; i < dofs->fixed; i++) skeleton->index[dofs->owned + dofs->ghosts + i] = 1 + dofs->tag[i];
  PetscCall(SumFacDofsCreateNodeSF(dofs, &sf));
  PetscCall(SumFacDofsNumber(sf, SumFacDofsLocalSize(dofs), skeleton->index, length, surfaceNodes, 0, NULL, &skeleton->dofs));
  PetscCall(PetscSFDestroy(&sf));

  PetscCall(FindBlocks(skeleton, length, surfaceNodes));
  PetscCall(PetscFree(surfaceNodes));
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
  PetscCall(SumFacLatticeDestroy(&skeleton->lattice));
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
