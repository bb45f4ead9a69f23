/* Computes a Cholesky factor. Each front sums its blocks of the operator and the Schur complements of its children, and eliminates its pivots. */
#include "pc/frontblocks.h"

extern const SumFacFrontKernels SumFacFrontKernels_generic_4, SumFacFrontKernels_generic_8;
extern const SumFacFrontKernels SumFacFrontKernels_avx2_4, SumFacFrontKernels_avx2_8;

/* The kernels gain nothing from AVX-512. */
static const SumFacFrontKernels *GetFrontKernels(const SumFacKernels *precision)
{
  const bool single = precision->realSize == sizeof(float);

#if defined(__x86_64__)
  if (strcmp(precision->isa, "generic") != 0) return single ? &SumFacFrontKernels_avx2_4 : &SumFacFrontKernels_avx2_8;
#endif
  return single ? &SumFacFrontKernels_generic_4 : &SumFacFrontKernels_generic_8;
}

static PetscErrorCode AllocateFactor(SumFacCholesky cholesky, const SumFacKernels *precision)
{
  SumFacArena *arena   = &cholesky->arena;
  size_t       largest = 1; /* of the rows of a front */

  PetscFunctionBegin;
  PetscCall(SumFacArenaFree(arena));
  cholesky->precision = precision;
  cholesky->kernels   = GetFrontKernels(precision);
  for (int32_t f = 0; f < cholesky->tree.fronts; f++) {
    FactoredFront *front = &cholesky->factored[f];

    largest = PetscMax(largest, (size_t)front->shape.strips * SUMFAC_STRIP_ROWS);
    if (!HasFront(cholesky, f)) continue;
    PetscCall(SumFacArenaAllocate(arena, precision->realSize * SumFacFactorSize(front->shape), &front->factor));
    PetscCall(SumFacArenaAllocate(arena, sizeof(double) * front->shape.pivots, &front->inverse));
  }
  PetscCall(SumFacArenaAllocate(arena, sizeof(double) * cholesky->rows, &cholesky->byPosition));
  PetscCall(SumFacArenaAllocate(arena, sizeof(double) * cholesky->rows, &cholesky->byRow));
  PetscCall(SumFacArenaAllocate(arena, sizeof(double) * largest, &cholesky->ofFront));
  PetscCall(SumFacArenaAllocate(arena, sizeof(double) * largest * SUMFAC_TILE_COLUMNS, &cholesky->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The work space of one factorization. */
typedef struct {
  SumFacCholesky    cholesky;
  SumFacFrontBlocks blocks;
  double            leastPivot;
  int32_t          *rowInFront; /* [position], while something is added to a front; otherwise -1 */
  int32_t          *inParent;   /* the rows that the boundary of a front has in its parent */
  double           *subtree;    /* the eliminated root of this rank's subtree */
} Factorization;

/* Where a position lies in a front, whose boundary follows its padded pivots. */
static void LocatePositions(SumFacCholesky cholesky, int32_t f, bool forget, int32_t rowInFront[])
{
  const SumFacFront *front = &cholesky->tree.front[f];

  for (int32_t i = 0; i < front->pivots; i++) rowInFront[front->first + i] = forget ? -1 : i;
  for (int32_t i = 0; i < front->boundaries; i++) rowInFront[front->boundary[i]] = forget ? -1 : cholesky->factored[f].shape.pivots + i;
}

static PetscErrorCode StartFront(const Factorization *work, int32_t f, double dense[])
{
  PetscFunctionBeginHot;
  PetscCall(PetscArrayzero(dense, SumFacStripStart(work->cholesky->factored[f].shape.strips)));
  LocatePositions(work->cholesky, f, false, work->rowInFront);
  PetscCall(SumFacFrontBlocksAdd(&work->blocks, f, work->rowInFront, dense));
  LocatePositions(work->cholesky, f, true, work->rowInFront);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the Schur complement of a child to its parent. Both keep the order of elimination, so a lower triangle goes to a lower triangle. */
static void AddChild(const Factorization *work, int32_t child, const double ofChild[], int32_t parent, double ofParent[])
{
  const SumFacCholesky cholesky = work->cholesky;
  const SumFacFront   *front    = &cholesky->tree.front[child];
  const int            pivots   = cholesky->factored[child].shape.pivots;
  const int            end      = pivots + front->boundaries;
  int32_t             *inParent = work->inParent;

  LocatePositions(cholesky, parent, false, work->rowInFront);
  for (int32_t i = 0; i < front->boundaries; i++) inParent[i] = work->rowInFront[front->boundary[i]];
  LocatePositions(cholesky, parent, true, work->rowInFront);

  for (int s = pivots / SUMFAC_STRIP_ROWS; s < cholesky->factored[child].shape.strips; s++) {
    const int top    = s * SUMFAC_STRIP_ROWS;
    const int first  = PetscMax(pivots, top) - top;
    const int height = PetscMin(end - top, SUMFAC_STRIP_ROWS);
    double   *target[SUMFAC_STRIP_ROWS];

    for (int i = first; i < height; i++) target[i] = ofParent + SumFacFrontRowStart(inParent[top + i - pivots]);
    for (int j = pivots; j < top + height; j++) {
      const double   *column = ofChild + SumFacStripStart(s) + (ptrdiff_t)j * SUMFAC_STRIP_ROWS;
      const ptrdiff_t offset = (ptrdiff_t)inParent[j - pivots] * SUMFAC_STRIP_ROWS;

      for (int i = PetscMax(first, j - top); i < height; i++) target[i][offset] += column[i];
    }
  }
}

static void EliminateAndStore(const Factorization *work, int32_t f, double dense[])
{
  const SumFacCholesky cholesky = work->cholesky;
  const SumFacFront   *front    = &cholesky->tree.front[f];
  const FactoredFront *factored = &cholesky->factored[f];
  const double        *diagonal = work->blocks.diagonal + front->first;
  double              *least    = cholesky->ofFront;
  void                *factor   = factored->factor;

  for (int j = 0; j < factored->shape.pivots; j++) least[j] = j < front->pivots ? work->leastPivot * fabs(diagonal[j]) : 0;
  cholesky->kernels->eliminate(factored->shape, least, dense, factored->inverse);
  for (int j = 0; j < front->pivots; j++)
    if (factored->inverse[j] == 0 && diagonal[j] != 0) factored->inverse[j] = 1 / sqrt(fabs(diagonal[j]));
  for (int s = 0; s < factored->shape.strips; s++) {
    const size_t count = (size_t)SUMFAC_STRIP_ROWS * SumFacFactorColumns(factored->shape, s);

    cholesky->precision->fromDouble(count, 1, dense + SumFacStripStart(s), 1, factor);
    factor = SumFacAdvance(factor, count * cholesky->precision->realSize);
  }
}

/* The numbers that a front and the largest line of its descendants take together. */
static size_t MeasureStack(SumFacCholesky cholesky, int32_t f)
{
  const int32_t *child = cholesky->tree.front[f].child;
  size_t         below = 0;

  for (int side = 0; side < 2; side++) {
    const size_t ofChild = child[side] ? MeasureStack(cholesky, child[side]) : 0;

    below = PetscMax(below, ofChild);
  }
  return SumFacStripStart(cholesky->factored[f].shape.strips) + below;
}

/* Sums a shared front over the ranks, with what their subtrees give it. */
static PetscErrorCode SumSharedFront(const Factorization *work, int32_t f, double dense[])
{
  const SumFacCholesky cholesky = work->cholesky;
  const int32_t       *child    = cholesky->tree.front[f].child;
  PetscMPIInt          count;

  PetscFunctionBegin;
  if (child[0] == cholesky->subtree || child[1] == cholesky->subtree) AddChild(work, cholesky->subtree, work->subtree, f, dense);
  PetscCall(PetscMPIIntCast((PetscInt)SumFacStripStart(cholesky->factored[f].shape.strips), &count));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dense, count, MPI_DOUBLE, MPI_SUM, cholesky->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Factors a front and those of its descendants that have its rank, and leaves the front at the start of `stack`. */
static PetscErrorCode FactorFront(const Factorization *work, int32_t f, double stack[])
{
  const SumFacCholesky cholesky = work->cholesky;
  double              *above    = stack + SumFacStripStart(cholesky->factored[f].shape.strips);

  PetscFunctionBeginHot;
  PetscCall(StartFront(work, f, stack));
  if (cholesky->factored[f].rank == SHARED) PetscCall(SumSharedFront(work, f, stack));
  for (int side = 0; side < 2; side++) {
    const int32_t child = cholesky->tree.front[f].child[side];

    if (!child || cholesky->factored[child].rank != cholesky->factored[f].rank) continue;
    PetscCall(FactorFront(work, child, above));
    AddChild(work, child, above, f, stack);
  }
  EliminateAndStore(work, f, stack);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCholeskyFactor(SumFacCholesky cholesky, SumFacOperator op, const void *shift, double leastPivot)
{
  Factorization work = {.cholesky = cholesky, .leastPivot = leastPivot};

  PetscFunctionBegin;
  if (cholesky->precision != op->kernels) PetscCall(AllocateFactor(cholesky, op->kernels));
  PetscCall(SumFacFrontBlocksCreate(cholesky, op, shift, &work.blocks));
  PetscCall(PetscMalloc2(cholesky->rows, &work.rowInFront, cholesky->rows, &work.inParent));
  for (int32_t i = 0; i < cholesky->rows; i++) work.rowInFront[i] = -1;

  if (cholesky->subtree >= 0) {
    PetscCall(SumFacReserve(sizeof(double) * MeasureStack(cholesky, cholesky->subtree), &work.subtree));
    PetscCall(FactorFront(&work, cholesky->subtree, work.subtree));
  }
  if (cholesky->factored[0].rank == SHARED) {
    double *stack;

    PetscCall(SumFacReserve(sizeof(double) * MeasureStack(cholesky, 0), &stack));
    PetscCall(FactorFront(&work, 0, stack));
    PetscCall(SumFacFree(&stack));
  }
  PetscCall(PetscLogFlops(cholesky->cost.flops));
  PetscCall(SumFacFree(&work.subtree));
  PetscCall(PetscFree2(work.rowInFront, work.inParent));
  PetscCall(SumFacFrontBlocksDestroy(cholesky, &work.blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}
