/* One patch or cell at a time, in plain C, for everything that is not a product. */
#include "space/space.h"

void SumFacSpaceGetPatchNodes(SumFacSpace space, PetscInt patch, int32_t index[])
{
  const int     count = SumFacPatchLattice(space, patch)->count;
  const int32_t first = (int32_t)space->firstPlace[patch];

  if (!space->continuous)
    for (int slot = 0; slot < space->components * count; slot++) index[slot] = first + slot;
  else if (space->components == 1) memcpy(index, space->index + space->firstPlace[patch], sizeof(*index) * count);
  else
    for (int i = 0; i < space->components * count; i++) index[i] = space->index[SumFacSpacePlace(space, patch, i / count, i % count)];
}

/* The position of its first node in the patch. */
static int CornerOfCell(SumFacSpace space, PetscInt patch, int cell)
{
  const int level = space->mesh->patch[patch].depth, last = (1 << level) - 1, side = space->lattice[level]->side;

  if (!space->continuous) return cell * SumFacCellNodes(space);
  return (space->nodes.n - 1) * ((cell & last) + side * ((cell >> level & last) + side * (cell >> 2 * level)));
}

void SumFacSpaceGetCellNodes(SumFacSpace space, PetscInt patch, int cell, int32_t index[])
{
  const SumFacLattice *shape = SumFacPatchLattice(space, patch);
  const int            n = space->nodes.n, layers = space->dim == 3 ? n : 1, side = shape->side, corner = CornerOfCell(space, patch, cell);

  if (!space->continuous) {
    for (int c = 0; c < space->components; c++)
      for (int i = 0; i < SumFacCellNodes(space); i++) *index++ = (int32_t)SumFacSpacePlace(space, patch, c, corner + i);
    return;
  }
  for (int c = 0; c < space->components; c++)
    for (ptrdiff_t z = 0; z < layers; z++)
      for (ptrdiff_t y = 0; y < n; y++, index += n) {
        const int32_t *slot = shape->slot + corner + side * (y + side * z), *row = space->index + space->firstPlace[patch];

        if (space->components == 1)
          for (int x = 0; x < n; x++) index[x] = row[slot[x]];
        else
          for (int x = 0; x < n; x++) index[x] = space->index[SumFacSpacePlace(space, patch, c, slot[x])];
      }
}

bool SumFacPatchTouches(SumFacSpace space, PetscInt patch, int32_t first, int32_t end)
{
  const SumFacLattice *shape = SumFacPatchLattice(space, patch);
  const int            slots = space->components * (space->dofs->skeleton < space->dofs->owned ? shape->surface : shape->count);

  for (int i = 0; first < end && i < slots; i++)
    if (space->index[space->firstPlace[patch] + i] >= first && space->index[space->firstPlace[patch] + i] < end) return true;
  return false;
}

/* One component, whose nodes lie `stride` apart. */
void SumFacSpaceResolveHanging(SumFacSpace space, uint32_t code, bool transpose, ptrdiff_t stride, double values[])
{
  const int n = space->nodes.n, dim = space->dim;

  for (int step = 0; step < dim && code; step++) {
    const int       d     = transpose ? dim - 1 - step : step;
    const bool      upper = code >> (SUMFAC_HANGING_CHILD + d) & 1;
    const ptrdiff_t along = stride * SumFacPower(n, d);

    for (int across = 0, start; across < SumFacPower(n, dim - 1); across++) {
      double line[SUMFAC_MAX_NODES] = {0};

      if (!(code >> SumFacHangingLine(n, d, across % n, across / n, &start) & 1)) continue;
      for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
          const int entry = transpose ? j * n + i : i * n + j;

          line[i] += space->toLowerHalf[upper ? n * n - 1 - entry : entry] * values[start * stride + j * along];
        }
      for (int i = 0; i < n; i++) values[start * stride + i * along] = line[i];
    }
  }
}

/* Whether the slot at this position names a node of the parent. */
bool SumFacNodeHangs(int dim, int n, uint32_t code, int node)
{
  int digit[3], start;

  SumFacDigits(dim, n, node, digit);
  for (int d = 0; d < dim; d++)
    if (code >> SumFacHangingLine(n, d, digit[d == 0], digit[d == 2 ? 1 : 2], &start) & 1) return true;
  return false;
}

void SumFacSpaceGetCellValues(SumFacSpace space, PetscInt patch, int cell, const double local[], double values[])
{
  const ptrdiff_t count = SumFacCellNodes(space);
  int32_t         index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  SumFacSpaceGetCellNodes(space, patch, cell, index);
  for (int i = 0; i < space->components * count; i++) values[i] = local[index[i]]; /* NOLINT(clang-analyzer-core.uninitialized.ArraySubscript) */
  for (int c = 0; c < space->components; c++) SumFacSpaceResolveHanging(space, SumFacPatchHanging(space, patch), false, 1, values + c * count);
}

PetscErrorCode SumFacPatchSumAllocate(SumFacSpace space, double *sum[])
{
  size_t largest = 0;

  PetscFunctionBegin;
  for (int level = 0; level <= SUMFAC_MAX_DEPTH; level++)
    if (space->lattice[level]) largest = space->lattice[level]->count;
  PetscCall(PetscMalloc1(space->components * largest, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacPatchSumCell(SumFacSpace space, PetscInt patch, int cell, const double values[], double sum[])
{
  const SumFacLattice *shape = SumFacPatchLattice(space, patch);
  const ptrdiff_t      n = space->nodes.n, side = space->continuous ? shape->side : n;

  if (cell == 0) memset(sum, 0, sizeof(*sum) * space->components * shape->count);
  sum += CornerOfCell(space, patch, cell);
  for (int c = 0; c < space->components; c++, sum += shape->count)
    for (ptrdiff_t z = 0; z < (space->dim == 3 ? n : 1); z++)
      for (ptrdiff_t y = 0; y < n; y++)
        for (ptrdiff_t x = 0; x < n; x++) sum[x + side * (y + side * z)] += *values++;
}

void SumFacPatchSumAdd(SumFacSpace space, PetscInt patch, double sum[], double local[])
{
  const SumFacLattice *shape = SumFacPatchLattice(space, patch);

  for (int c = 0; c < space->components; c++, sum += shape->count) {
    SumFacSpaceResolveHanging(space, SumFacPatchHanging(space, patch), true, 1, sum);
    for (int slot = 0; slot < shape->count; slot++) {
      const size_t row = SumFacSpacePlace(space, patch, c, slot);

      local[space->continuous ? (size_t)space->index[row] : row] += sum[shape->position[slot]];
    }
  }
}

/* An owner writes its nodes itself unless it only hangs on them; then the lowest rank that has them as its own does. */
static PetscErrorCode ElectWriters(SumFacDofs dofs, bool mine[])
{
  PetscMPIInt rank, size, *offered, *bid;

  PetscFunctionBegin;
  if (!dofs->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(dofs->comm, &rank));
  PetscCallMPI(MPI_Comm_size(dofs->comm, &size));
  PetscCall(PetscMalloc2(dofs->shared, &offered, dofs->ghosts, &bid));
  for (int32_t g = 0; g < dofs->ghosts; g++) bid[g] = mine[dofs->owned + g] ? rank : size;
  PetscCall(PetscSFReduceBegin(dofs->sf, MPI_INT, bid, offered, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(dofs->sf, MPI_INT, bid, offered, MPI_REPLACE));
  for (int32_t s = 0, end; s < dofs->shared; s = end) {
    PetscMPIInt best = mine[dofs->sharedIndex[s]] ? rank : size;

    for (end = s; end < dofs->shared && dofs->sharedIndex[end] == dofs->sharedIndex[s]; end++)
      if (best != rank) best = PetscMin(best, offered[end]);
    while (s < end) offered[s++] = best;
  }
  PetscCall(PetscSFBcastBegin(dofs->sf, MPI_INT, offered, bid, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(dofs->sf, MPI_INT, offered, bid, MPI_REPLACE));
  for (int32_t g = 0; g < dofs->ghosts; g++) mine[dofs->owned + g] = bid[g] == rank;
  PetscCall(PetscFree2(offered, bid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceChooseWriters(SumFacSpace space, bool *result[])
{
  bool *writes, *unwritten;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->places, &writes));
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(space->dofs), &unwritten));
  for (size_t r = 0; r < space->places; r++) writes[r] = true;
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int i = 0; SumFacPatchHanging(space, p) && i < SumFacCellNodes(space); i++)
      for (int c = 0; c < space->components; c++)
        writes[SumFacSpacePlace(space, p, c, space->lattice[0]->slot[i])] =
          !SumFacNodeHangs(space->dim, space->nodes.n, SumFacPatchHanging(space, p), i);
  if (space->continuous) {
    for (size_t r = 0; r < space->places; r++) unwritten[space->index[r]] |= writes[r];
    PetscCall(ElectWriters(space->dofs, unwritten));
    for (size_t r = 0; r < space->places; r++) {
      writes[r] = writes[r] && unwritten[space->index[r]];
      if (writes[r]) unwritten[space->index[r]] = false;
    }
  }
  PetscCall(PetscFree(unwritten));
  *result = writes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacSpaceTakeWrittenNodes(SumFacSpace space, PetscInt patch, int cell, bool writes[], int32_t index[])
{
  const SumFacLattice *shape = SumFacPatchLattice(space, patch);
  const int            n     = space->nodes.n;
  int                  at[3], node[3];

  SumFacSpaceGetCellNodes(space, patch, cell, index);
  SumFacDigits(space->dim, 1 << space->mesh->patch[patch].depth, cell, at);
  for (int i = 0; space->continuous && i < SumFacCellNodes(space); i++) {
    int   position = 0;
    bool *chosen;

    SumFacDigits(space->dim, n, i, node);
    for (int d = 2; d >= 0; d--) position = position * shape->side + at[d] * (n - 1) + node[d];
    chosen = &writes[SumFacSpacePlace(space, patch, 0, shape->slot[position])];
    if (!*chosen) index[i] = SUMFAC_VOID;
    *chosen = false; /* the next cell of the patch has the same slot */
  }
}
