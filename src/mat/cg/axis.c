/*
  In a sector that is periodic by rotation, a cell at the axis meets itself in two of its faces, however far it is refined. It has some
  unknowns twice, and the entries of its matrix between their two nodes belong to the diagonal. diagonal.c probes such a cell if it is
  alone. In a larger patch these cells are few, so their matrices are computed.
*/
#include "mat/cg/axis.h"
#include "physics/somecells.h"

/* Whether two of the edges that start at a corner of the patch lead to the same vertex. */
static bool CornerIsOnAxis(SumFacSpace space, PetscInt patch, int corner)
{
  const SumFacLattice *lattice   = SumFacPatchLattice(space, patch);
  const int            stride[3] = {1, lattice->side, lattice->side * lattice->side};
  const int            degree    = space->nodes.n - 1;
  int                  position  = 0;
  int32_t              next[3];

  for (int d = 0; d < space->dim; d++) position += ((corner >> d) & 1) * (lattice->side - 1) * stride[d];
  for (int d = 0; d < space->dim; d++) {
    const int inwards = ((corner >> d) & 1) ? -degree : degree;

    next[d] = space->index[SumFacSpacePlace(space, patch, 0, lattice->slot[position + inwards * stride[d]])];
    for (int other = 0; other < d; other++)
      if (next[other] == next[d]) return true;
  }
  return false;
}

/* In 3D the axis is an edge, and each edge has one end among the corners 0, 3, 5 and 6. */
static bool PatchIsAtAxis(SumFacSpace space, PetscInt patch)
{
  static const int corners[2][4] = {{0, 1, 2, 3}, {0, 3, 5, 6}};

  if (space->mesh->patch[patch].depth == 0) return false;
  for (int i = 0; i < 4; i++)
    if (CornerIsOnAxis(space, patch, corners[space->dim - 2][i])) return true;
  return false;
}

static bool CellHasVertexTwice(SumFacSpace space, PetscInt patch, int cell)
{
  const int n = space->nodes.n;
  int32_t   index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL], vertex[8];

  SumFacSpaceGetCellNodes(space, patch, cell, index);
  for (int v = 0; v < (1 << space->dim); v++) {
    const int node = (n - 1) * ((v & 1) + n * ((v >> 1) & 1) + n * n * (v >> 2));

    vertex[v] = index[node];
    for (int w = 0; w < v; w++)
      if (vertex[w] == vertex[v]) return true;
  }
  return false;
}

static PetscErrorCode AddEntriesOfTwins(void *ctx, const SumFacCellMatrix *matrix)
{
  double *local = ctx;

  for (ptrdiff_t i = 0; i < matrix->rows; i++)
    for (ptrdiff_t j = 0; j < matrix->rows; j++)
      if (i != j && matrix->row[i] == matrix->row[j]) local[matrix->row[i]] += matrix->entry[i * matrix->rows + j];
  return PETSC_SUCCESS;
}

PetscErrorCode SumFacCGAddAxisToDiagonal(SumFacCoefficients coefficients, double local[])
{
  const SumFacSpace space  = coefficients->space;
  const SumFacMesh  mesh   = space->mesh;
  bool             *atAxis = NULL; /* [cell] */

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++) {
    if (!PatchIsAtAxis(space, p)) continue;
    if (!atAxis) PetscCall(PetscCalloc1(mesh->cells, &atAxis));
    for (int cell = 0; cell < SumFacPatchCells(mesh, p); cell++) atAxis[mesh->patch[p].firstCell + cell] = CellHasVertexTwice(space, p, cell);
  }
  if (atAxis) PetscCall(SumFacFormSomeCellMatrices(space, &coefficients->form, atAxis, AddEntriesOfTwins, local));
  PetscCall(PetscFree(atAxis));
  PetscFunctionReturn(PETSC_SUCCESS);
}
