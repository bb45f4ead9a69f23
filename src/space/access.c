/* Reads and adds to the nodes of one patch or one cell in plain C. Products use restrictions instead. */
#include "space/space.h"

void SumFacSpaceGetCellNodes(SumFacSpace space, PetscInt patch, int cell, int32_t index[])
{
  const SumFacLattice *lattice = SumFacPatchLattice(space, patch);
  const int            n       = space->nodes.n;
  const int            layers  = space->dim == 3 ? n : 1;
  const int            corner  = SumFacCellCorner(space, patch, cell);
  const int32_t       *indexInPatch;

  if (!space->continuous) {
    const int count = SumFacCellUnknowns(space);

    for (int c = 0; c < space->components; c++) {
      const int32_t first = (int32_t)SumFacSpacePlace(space, patch, c, corner);

      for (int i = 0; i < count; i++) *index++ = space->index ? space->index[first + i] : first + i;
    }
    return;
  }
  indexInPatch = space->index + space->firstPlace[patch];
  for (int c = 0; c < space->components; c++)
    for (ptrdiff_t z = 0; z < layers; z++)
      for (ptrdiff_t y = 0; y < n; y++) {
        const int32_t *slot = lattice->slot + corner + lattice->side * (y + lattice->side * z);

        for (int x = 0; x < n; x++) index[x] = indexInPatch[space->components * slot[x] + c];
        index += n;
      }
}

bool SumFacPatchTouches(SumFacSpace space, PetscInt patch, int32_t first, int32_t end)
{
  const SumFacLattice *lattice = SumFacPatchLattice(space, patch);
  /* Where interiors are numbered apart from the skeleton, they are all owned, and need no look. */
  const bool interiorsAreOwned = space->dofs->skeleton < space->dofs->owned;
  const int  places            = space->components * (interiorsAreOwned ? lattice->surface : lattice->count);

  if (first >= end) return false;
  for (int i = 0; i < places; i++) {
    const int32_t node = space->index[space->firstPlace[patch] + i];

    if (node >= first && node < end) return true;
  }
  return false;
}

void SumFacSpaceGetCellValues(SumFacSpace space, PetscInt patch, int cell, const double local[], double values[])
{
  const ptrdiff_t count   = SumFacCellNodes(space);
  const uint32_t  hanging = SumFacPatchHanging(space, patch);
  int32_t         index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  SumFacSpaceGetCellNodes(space, patch, cell, index);
  for (int i = 0; i < space->components * count; i++) values[i] = local[index[i]]; /* NOLINT(clang-analyzer-core.uninitialized.ArraySubscript) */
  if (!hanging) return;
  for (int c = 0; c < space->components; c++) SumFacSpaceResolveHanging(space, hanging, false, 1, values + c * count);
}

PetscErrorCode SumFacPatchSumAllocate(SumFacSpace space, double *sum[])
{
  size_t largest = 0;

  PetscFunctionBegin;
  for (int depth = 0; depth <= SUMFAC_MAX_DEPTH; depth++)
    if (space->lattice[depth]) largest = space->lattice[depth]->count;
  PetscCall(PetscMalloc1(space->components * largest, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacPatchSumCell(SumFacSpace space, PetscInt patch, int cell, const double values[], double sum[])
{
  const SumFacLattice *lattice   = SumFacPatchLattice(space, patch);
  const ptrdiff_t      n         = space->nodes.n;
  const ptrdiff_t      layers    = space->dim == 3 ? n : 1;
  const ptrdiff_t      rowLength = space->continuous ? lattice->side : n; /* a discontinuous cell has its nodes to itself */
  const ptrdiff_t      corner    = SumFacCellCorner(space, patch, cell);

  if (cell == 0) memset(sum, 0, sizeof(*sum) * space->components * lattice->count);
  for (ptrdiff_t c = 0; c < space->components; c++) {
    double *sumAtCell = sum + c * lattice->count + corner;

    for (ptrdiff_t z = 0; z < layers; z++)
      for (ptrdiff_t y = 0; y < n; y++)
        for (ptrdiff_t x = 0; x < n; x++) sumAtCell[x + rowLength * (y + rowLength * z)] += *values++;
  }
}

void SumFacPatchSumAdd(SumFacSpace space, PetscInt patch, double sum[], double local[])
{
  const SumFacLattice *lattice = SumFacPatchLattice(space, patch);
  const uint32_t       hanging = SumFacPatchHanging(space, patch);

  for (int c = 0; c < space->components; c++) {
    double *component = sum + (ptrdiff_t)c * lattice->count;

    if (hanging) SumFacSpaceResolveHanging(space, hanging, true, 1, component);
    for (int slot = 0; slot < lattice->count; slot++) {
      const size_t place = SumFacSpacePlace(space, patch, c, slot);
      const size_t node  = space->index ? (size_t)space->index[place] : place;

      local[node] += component[lattice->position[slot]];
    }
  }
}
