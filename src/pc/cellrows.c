/* Lists the rows and the centres of cells, for the order of a factorization and for the preallocation of a matrix. */
#include "pc/cellrows.h"
#include "mesh/geometry.h"

/* The unknowns of each cell of this rank as local nodes, in the layout of SumFacCellRows.row. */
static PetscErrorCode ListLocalUnknowns(SumFacSpace space, int32_t *result[])
{
  const SumFacMesh mesh     = space->mesh;
  const size_t     perCell  = (size_t)space->components * SumFacCellNodes(space);
  const int32_t    unknowns = space->dofs->owned + space->dofs->ghosts;
  int32_t         *node;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(perCell * mesh->cells, &node));
  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int cell = 0; cell < SumFacPatchCells(mesh, p); cell++)
      SumFacSpaceGetCellNodes(space, p, cell, node + perCell * (mesh->patch[p].firstCell + cell));
  for (size_t i = 0; i < perCell * mesh->cells; i++)
    if (node[i] >= unknowns) node[i] = SUMFAC_VOID;
  *result = node;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cell of a halved mesh gets the mean of the cells of `mapped` in it. `centre` starts as zeros. */
static PetscErrorCode ComputeCentres(SumFacMesh mapped, SumFacMesh mesh, double centre[])
{
  const SumFacRule midpoint = SumFacGauss(1);
  SumFacGeometry   geometry;

  PetscFunctionBegin;
  PetscCall(SumFacGeometryCreate(mapped, &midpoint, SUMFAC_POSITIONS, &geometry));
  for (PetscInt p = 0; p < mapped->patches; p++) {
    const double weight = (double)SumFacPatchCells(mesh, p) / SumFacPatchCells(mapped, p);

    for (int cell = 0; cell < SumFacPatchCells(mapped, p); cell++) {
      const SumFacPoint *point;
      int                ancestor = cell, child;

      for (int depth = mapped->patch[p].depth; depth > mesh->patch[p].depth; depth--)
        ancestor = SumFacParentInPatch(mesh->dim, depth, ancestor, &child);
      PetscCall(SumFacGeometryGetCell(geometry, mapped->patch[p].firstCell + cell, &point));
      for (int d = 0; d < mesh->dim; d++) centre[3 * (mesh->patch[p].firstCell + ancestor) + d] += weight * point->x[d];
    }
  }
  PetscCall(SumFacGeometryDestroy(&geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gathers `perCell` items of each cell on all ranks, of which this one has `cells`. */
static PetscErrorCode GatherByCell(MPI_Comm comm, PetscMPIInt cells, int perCell, MPI_Datatype item, const void *local, void *all)
{
  PetscMPIInt  size, *count, *start;
  MPI_Datatype unit;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscCalloc2(size, &count, size, &start));
  PetscCallMPI(MPI_Allgather(&cells, 1, MPI_INT, count, 1, MPI_INT, comm));
  for (PetscMPIInt rank = 1; rank < size; rank++) start[rank] = start[rank - 1] + count[rank - 1];
  PetscCallMPI(MPI_Type_contiguous(perCell, item, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCallMPI(MPI_Allgatherv(local, cells, unit, all, count, start, unit, comm));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(PetscFree2(count, start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacGatherCellRows(SumFacSpace space, SumFacMesh mapped, SumFacCellRows *cells)
{
  const MPI_Comm    comm    = space->dofs->comm;
  const PetscMPIInt local   = (PetscMPIInt)space->mesh->cells;
  const int         perCell = space->components * SumFacCellNodes(space);
  PetscInt         *global;
  int32_t          *row;
  double           *centre;

  PetscFunctionBegin;
  *cells = (SumFacCellRows){.rows = (int32_t)space->dofs->total, .nodes = SumFacCellNodes(space), .components = space->components};
  PetscCallMPI(MPI_Allreduce(&local, &cells->cells, 1, MPI_INT, MPI_SUM, comm));
  PetscCall(PetscMalloc2((size_t)perCell * cells->cells, &cells->row, (size_t)3 * cells->cells, &cells->centre));

  PetscCall(ListLocalUnknowns(space, &row));
  PetscCall(SumFacDofsGlobalIndices(space->dofs, false, &global));
  for (size_t i = 0; i < (size_t)perCell * local; i++)
    if (row[i] != SUMFAC_VOID) row[i] = (int32_t)global[row[i]];
  PetscCall(GatherByCell(comm, local, perCell, MPI_INT32_T, row, cells->row));
  PetscCall(PetscFree(global));
  PetscCall(PetscFree(row));

  PetscCall(PetscCalloc1((size_t)3 * local, &centre));
  PetscCall(ComputeCentres(mapped, space->mesh, centre));
  PetscCall(GatherByCell(comm, local, 3, MPI_DOUBLE, centre, cells->centre));
  PetscCall(PetscFree(centre));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCellRowsReset(SumFacCellRows *cells)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(cells->row, cells->centre));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells of each local unknown: those of unknown i are cell[start[i]], and so on up to start[i + 1]. */
typedef struct {
  size_t  *start;
  int32_t *cell;
} CellsOfNodes;

static PetscErrorCode InvertCellList(SumFacSpace space, const int32_t node[], CellsOfNodes *inverse)
{
  const size_t  perCell  = (size_t)space->components * SumFacCellNodes(space);
  const size_t  places   = perCell * space->mesh->cells;
  const int32_t unknowns = space->dofs->owned + space->dofs->ghosts;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(unknowns + 1, &inverse->start, places, &inverse->cell));
  for (size_t i = 0; i < places; i++)
    if (node[i] != SUMFAC_VOID) inverse->start[node[i]]++;
  for (int32_t i = 0; i < unknowns; i++) inverse->start[i + 1] += inverse->start[i];
  for (int32_t cell = 0; cell < space->mesh->cells; cell++)
    for (size_t i = cell * perCell; i < (cell + 1) * perCell; i++)
      if (node[i] != SUMFAC_VOID) inverse->cell[--inverse->start[node[i]]] = cell;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Counts the owned unknowns and the ghosts that share a cell of this rank with each local unknown. The counts start as zeros. */
static PetscErrorCode CountNeighbors(SumFacSpace space, double owned[], double ghosts[])
{
  const SumFacDofs dofs    = space->dofs;
  const size_t     perCell = (size_t)space->components * SumFacCellNodes(space);
  CellsOfNodes     cells;
  int32_t         *node, *seenBy; /* 1 + the last row that has counted an unknown */

  PetscFunctionBegin;
  PetscCall(ListLocalUnknowns(space, &node));
  PetscCall(InvertCellList(space, node, &cells));
  PetscCall(PetscCalloc1(dofs->owned + dofs->ghosts, &seenBy));
  for (int32_t row = 0; row < dofs->owned + dofs->ghosts; row++) {
    int32_t all = 0, ofThisRank = 0;

    for (size_t k = cells.start[row]; k < cells.start[row + 1]; k++) {
      const int32_t *column = node + perCell * cells.cell[k];

      for (size_t j = 0; j < perCell; j++) {
        int isNew;

        if (column[j] == SUMFAC_VOID) continue;
        isNew             = seenBy[column[j]] != row + 1;
        seenBy[column[j]] = row + 1;
        all += isNew;
        ofThisRank += isNew & (column[j] < dofs->owned);
      }
    }
    owned[row]  = ofThisRank;
    ghosts[row] = all - ofThisRank;
  }
  PetscCall(PetscFree(seenBy));
  PetscCall(PetscFree2(cells.start, cells.cell));
  PetscCall(PetscFree(node));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceCreateMatrix(SumFacSpace space, Mat *matrix)
{
  const SumFacDofs dofs = space->dofs;
  double          *owned, *ghosts;
  PetscInt        *inBlock, *offBlock; /* the room in each row, within the diagonal block of this rank and outside it */

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(SumFacDofsLocalSize(dofs), &owned, SumFacDofsLocalSize(dofs), &ghosts, dofs->owned, &inBlock, dofs->owned, &offBlock));
  PetscCall(CountNeighbors(space, owned, ghosts));

  /* What this rank calls ghosts may be in the block of the owner of a row or not, so it counts for both. */
  for (int32_t i = dofs->owned; i < dofs->owned + dofs->ghosts; i++) {
    const double unknownOwner = ghosts[i];

    ghosts[i] += owned[i];
    owned[i] = unknownOwner;
  }
  PetscCall(SumFacDofsAddGhosts(dofs, owned));
  PetscCall(SumFacDofsAddGhosts(dofs, ghosts));
  for (int32_t i = 0; i < dofs->owned; i++) {
    inBlock[i]  = PetscMin((PetscInt)owned[i], dofs->owned);
    offBlock[i] = PetscMin((PetscInt)ghosts[i], dofs->total - dofs->owned);
  }
  PetscCall(MatCreate(dofs->comm, matrix));
  PetscCall(MatSetSizes(*matrix, dofs->owned, dofs->owned, dofs->total, dofs->total));
  PetscCall(MatSetBlockSize(*matrix, dofs->blockSize));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(*matrix, 0, inBlock));
  PetscCall(MatMPIAIJSetPreallocation(*matrix, 0, inBlock, 0, offBlock));
  PetscCall(PetscFree4(owned, ghosts, inBlock, offBlock));
  PetscFunctionReturn(PETSC_SUCCESS);
}
