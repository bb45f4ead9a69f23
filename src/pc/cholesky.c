/* The analysis of a Cholesky factorization: which rank takes which fronts, and the solves. multifrontal.c computes the factor. */
#include "pc/cellrows.h"
#include "pc/choleskyimpl.h"
#include "tuning.h"

static int DivideRoundingUp(int number, int divisor)
{
  return (number + divisor - 1) / divisor;
}

/* Hands a front and its descendants to some consecutive ranks. */
static void AssignFronts(SumFacCholesky cholesky, int32_t f, PetscMPIInt firstRank, PetscMPIInt ranks)
{
  const SumFacFront *front = &cholesky->tree.front[f];

  if (ranks > 1 && front->child[0]) {
    cholesky->factored[f].rank = SHARED;
    AssignFronts(cholesky, front->child[0], firstRank, ranks / 2);
    AssignFronts(cholesky, front->child[1], firstRank + ranks / 2, ranks - ranks / 2);
    return;
  }
  for (int32_t g = f; g < front->end; g++) cholesky->factored[g].rank = firstRank;
  if (firstRank == cholesky->rank) cholesky->subtree = f;
}

static PetscErrorCode PlanFronts(SumFacCholesky cholesky)
{
  double cost[2] = {0, 0}; /* flops and entries */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(cholesky->tree.fronts, &cholesky->factored));
  AssignFronts(cholesky, 0, 0, cholesky->subtrees);
  for (int32_t f = 0; f < cholesky->tree.fronts; f++) {
    const SumFacFront *front = &cholesky->tree.front[f];
    SumFacFrontShape  *shape = &cholesky->factored[f].shape;

    shape->pivots = SUMFAC_TILE_COLUMNS * DivideRoundingUp(front->pivots, SUMFAC_TILE_COLUMNS);
    shape->strips = DivideRoundingUp(shape->pivots + front->boundaries, SUMFAC_STRIP_ROWS);
    if (!HasFront(cholesky, f)) continue;
    cost[0] += SumFacFrontFlops(front);
    cost[1] += (double)SumFacFactorSize(*shape);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cost, 2, MPI_DOUBLE, MPI_MAX, cholesky->comm));
  cholesky->cost = (SumFacCholeskyCost){.flops = cost[0], .entries = cost[1]};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCholeskyCreate(SumFacSpace space, SumFacMesh mapped, double mostFlops, SumFacCholesky *result)
{
  const SumFacDofs  dofs  = space->dofs;
  const PetscMPIInt owned = dofs->owned;
  SumFacCholesky    cholesky;
  SumFacCellRows    cells;
  PetscMPIInt       size;
  double            mostOfAllRanks;
  bool              affordable;

  PetscFunctionBegin;
  *result = NULL;
  PetscCallMPI(MPI_Comm_size(dofs->comm, &size));
  if (size > SUMFAC_CHOLESKY_MOST_RANKS || dofs->total == 0 || (double)dofs->total > SUMFAC_CHOLESKY_MOST_ROWS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&cholesky));
  *cholesky = (struct _n_SumFacCholesky){
    .space    = SumFacSpaceReference(space),
    .size     = size,
    .subtrees = PetscMin(size, SUMFAC_CHOLESKY_MOST_SUBTREES),
    .rows     = (int32_t)dofs->total,
    .subtree  = -1,
  };
  PetscCall(PetscCommGetComm(dofs->comm, &cholesky->comm));
  PetscCallMPI(MPI_Comm_rank(dofs->comm, &cholesky->rank));
  PetscCall(PetscCalloc2(size, &cholesky->rowsOfRank, size, &cholesky->firstRowOfRank));
  PetscCallMPI(MPI_Allgather(&owned, 1, MPI_INT, cholesky->rowsOfRank, 1, MPI_INT, dofs->comm));
  for (PetscMPIInt r = 1; r < size; r++) cholesky->firstRowOfRank[r] = cholesky->firstRowOfRank[r - 1] + cholesky->rowsOfRank[r - 1];

  mostOfAllRanks = mostFlops * cholesky->subtrees;
  PetscCall(SumFacGatherCellRows(space, mapped, &cells));
  PetscCall(SumFacDissect(&cells, mostOfAllRanks, &cholesky->tree));
  PetscCall(SumFacCellRowsReset(&cells));
  affordable = cholesky->tree.flops <= mostOfAllRanks;
  if (affordable) PetscCall(PlanFronts(cholesky));
  if (affordable && cholesky->cost.flops <= mostFlops && cholesky->cost.entries <= SUMFAC_CHOLESKY_MOST_ENTRIES) *result = cholesky;
  else PetscCall(SumFacCholeskyDestroy(&cholesky));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCholeskyDestroy(SumFacCholesky *handle)
{
  SumFacCholesky cholesky = *handle;

  PetscFunctionBegin;
  if (!cholesky) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacArenaFree(&cholesky->arena));
  PetscCall(PetscFree(cholesky->factored));
  PetscCall(SumFacDissectionReset(&cholesky->tree));
  PetscCall(PetscFree2(cholesky->rowsOfRank, cholesky->firstRowOfRank));
  PetscCall(PetscCommRestoreComm(cholesky->space->dofs->comm, &cholesky->comm));
  PetscCall(SumFacSpaceDestroy(&cholesky->space));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SumFacCholeskyCost SumFacCholeskyGetCost(SumFacCholesky cholesky)
{
  return cholesky->cost;
}

/* One front's step of the solve with L, or with its transpose, on cholesky->byPosition. */
static void SolveFront(SumFacCholesky cholesky, int32_t f, bool transpose)
{
  const SumFacFront   *front    = &cholesky->tree.front[f];
  const FactoredFront *factored = &cholesky->factored[f];
  double              *x        = cholesky->byPosition;
  double              *pivots   = cholesky->ofFront;
  double              *boundary = pivots + factored->shape.pivots;

  for (int32_t i = 0; i < front->pivots; i++) pivots[i] = x[front->first + i];
  for (int32_t i = front->pivots; i < factored->shape.strips * SUMFAC_STRIP_ROWS; i++) pivots[i] = 0;
  if (transpose) {
    for (int32_t i = 0; i < front->boundaries; i++) boundary[i] = x[front->boundary[i]];
    cholesky->kernels->backward(factored->shape, factored->factor, factored->inverse, pivots, cholesky->work);
  } else {
    cholesky->kernels->forward(factored->shape, factored->factor, factored->inverse, pivots);
    for (int32_t i = 0; i < front->boundaries; i++) x[front->boundary[i]] += boundary[i];
  }
  for (int32_t i = 0; i < front->pivots; i++) x[front->first + i] = pivots[i];
}

/* Zeroes the positions that another rank answers for, so that a sum over the ranks counts each once. Rank 0 answers for the shared ones. */
static void ClearForeignPositions(SumFacCholesky cholesky)
{
  for (int32_t f = 0; f < cholesky->tree.fronts; f++) {
    const SumFacFront *front = &cholesky->tree.front[f];

    if (PetscMax(cholesky->factored[f].rank, 0) == cholesky->rank) continue;
    for (int32_t i = 0; i < front->pivots; i++) cholesky->byPosition[front->first + i] = 0;
  }
}

/* Solves for the right-hand side in cholesky->byPosition. A shared front first sums what the subtrees have left at its pivots. */
static PetscErrorCode SolveInPlace(SumFacCholesky cholesky)
{
  const int32_t fronts = cholesky->tree.fronts;

  PetscFunctionBegin;
  ClearForeignPositions(cholesky);
  for (int32_t f = fronts - 1; f >= 0; f--)
    if (cholesky->factored[f].rank == cholesky->rank) SolveFront(cholesky, f, false);
  for (int32_t f = 0; f < fronts; f++) {
    const SumFacFront *front = &cholesky->tree.front[f];

    if (cholesky->factored[f].rank != SHARED) continue;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cholesky->byPosition + front->first, front->pivots, MPI_DOUBLE, MPI_SUM, cholesky->comm));
  }
  for (int32_t f = fronts - 1; f >= 0; f--)
    if (cholesky->factored[f].rank == SHARED) SolveFront(cholesky, f, false);
  for (int32_t f = 0; f < fronts; f++)
    if (HasFront(cholesky, f)) SolveFront(cholesky, f, true);
  ClearForeignPositions(cholesky);
  PetscCall(PetscLogFlops(4 * cholesky->cost.entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCholeskySolve(SumFacCholesky cholesky, const void *b, void *x)
{
  const SumFacKernels *kernels  = cholesky->precision;
  const PetscMPIInt    owned    = cholesky->rowsOfRank[cholesky->rank];
  const int32_t       *position = cholesky->tree.position;
  double              *byRow    = cholesky->byRow;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Coarse, 0, 0, 0, 0));
  kernels->toDouble(owned, 1, b, 1, byRow + cholesky->firstRowOfRank[cholesky->rank]);
  PetscCallMPI(MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DATATYPE_NULL, byRow, cholesky->rowsOfRank, cholesky->firstRowOfRank, MPI_DOUBLE, cholesky->comm));
  for (int32_t row = 0; row < cholesky->rows; row++) cholesky->byPosition[position[row]] = byRow[row];
  PetscCall(SolveInPlace(cholesky));
  for (int32_t row = 0; row < cholesky->rows; row++) byRow[row] = cholesky->byPosition[position[row]];
  PetscCallMPI(MPI_Reduce_scatter(byRow, cholesky->byPosition, cholesky->rowsOfRank, MPI_DOUBLE, MPI_SUM, cholesky->comm));
  kernels->fromDouble(owned, 1, cholesky->byPosition, 1, x);
  PetscCall(PetscLogEventEnd(SUMFAC_Coarse, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
