/*
  The operator A + W, where A has the terms of the cells and W those of Robin walls.

  A plain sum would cost A its fused update, and add passes over whole vectors. But each update is linear in the product, so A finishes
  all nodes as if it were alone, and the few nodes on the walls are then corrected by W x. To the kernels, a wall is a patch of one
  dimension less, and a batch has one in each SIMD lane.
*/
#include "mat/withrobin.h"
#include "mat/loworder.h"
#include "mesh/neighbor.h"

typedef struct {
  SumFacOperator cells; /* A */
  SumFacRobin    robin;
  double         scale; /* of the walls */

  /* The batches of walls. All arrays of type void are in the precision of the kernels. */
  SumFacLattice    *lattice; /* the nodes of a wall */
  SumFacRestriction restriction;
  SumFacHalo        halo;
  void             *basis;    /* in one direction, as [point][node] */
  void             *weighted; /* scale times alpha times the area behind each point, as [batch][point][lane] */
  void             *work[2];  /* each holds a batch */

  /* The owned nodes on the walls of all ranks. */
  int32_t  nodes;
  int32_t *node;
  void    *product;         /* W x, laid out like a vector; only `node` is ever other than zero */
  void    *change;          /* [node]: of the result */
  void    *inverseDiagonal; /* [node] */
  double  *changeInDouble;  /* [node] */

  SumFacArena arena;
} WithRobin;

static void MultiplyWalls(const WithRobin *self, const SumFacArray *x, const SumFacArray *sum)
{
  const SumFacKernels  *kernels  = self->cells->kernels;
  const int             n        = self->lattice->side;
  const int             dim      = self->lattice->dim;
  const size_t          length   = (size_t)self->lattice->count * kernels->lanes;
  const SumFacEmbedding toPoints = {.fine = n, .coarse = n, .matrix = {self->basis, self->basis}};

  for (size_t b = 0; b < self->restriction.batches; b++) {
    const SumFacBatch *batch = &self->restriction.batch[b];
    void              *value, *other;

    kernels->gather(batch, x, self->work[0]);
    value = kernels->embed(&toPoints, dim, 1, 1, false, self->work[0], self->work[1]);
    other = value == self->work[0] ? self->work[1] : self->work[0];
    kernels->multiply(length, 1, SumFacAdvance(self->weighted, kernels->realSize * length * b), value, other);
    kernels->scatter(batch, kernels->embed(&toPoints, dim, 1, 1, true, other, value), sum, NULL, NULL);
  }
}

/* Moves W x to self->change, and leaves zeros for the next product. */
static void TakeProduct(const WithRobin *self)
{
  const SumFacKernels *kernels = self->cells->kernels;

  kernels->pick(self->nodes, self->node, self->product, self->change);
  if (kernels->realSize == sizeof(float)) {
    for (int32_t i = 0; i < self->nodes; i++) ((float *)self->product)[self->node[i]] = 0;
  } else {
    for (int32_t i = 0; i < self->nodes; i++) ((double *)self->product)[self->node[i]] = 0;
  }
}

/* The formulas of the updates are in kernel/batch.h. */
static void CorrectUpdate(const WithRobin *self, const SumFacUpdate *update)
{
  const SumFacKernels *kernels = self->cells->kernels;

  TakeProduct(self);
  if (update->kind == SUMFAC_UPDATE_RESIDUAL) kernels->combine(self->nodes, -1, self->change, 0, self->change);
  if (update->kind == SUMFAC_UPDATE_SMOOTH) {
    kernels->pick(self->nodes, self->node, update->inverseDiagonal, self->inverseDiagonal);
    kernels->multiply(self->nodes, -update->ofResidual, self->inverseDiagonal, self->change, self->change);
    if (update->yDouble) {
      kernels->toDouble(self->nodes, update->yDoubleScale, self->change, 1, self->changeInDouble);
      for (int32_t i = 0; i < self->nodes; i++) update->yDouble[self->node[i]] += self->changeInDouble[i];
      return;
    }
  }
  kernels->addAt(self->nodes, self->node, self->change, update->y);
}

static PetscErrorCode Apply_WithRobin(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  WithRobin  *self = op->data;
  SumFacArray x, sum;

  PetscFunctionBegin;
  PetscCall(SumFacHaloReadBegin(&self->halo, update->x, &x));
  PetscCall(SumFacHaloAddOpen(&self->halo, self->product, &sum));
  PetscCall(SumFacHaloReadEnd(&self->halo));
  MultiplyWalls(self, &x, &sum);
  /* The sums at the ghosts go to their owners while the cells are at work. */
  PetscCall(SumFacHaloAddBegin(&self->halo));
  PetscCall(self->cells->ops->apply(self->cells, transpose, update));
  PetscCall(SumFacHaloAddEnd(&self->halo, self->product));
  if (self->nodes > 0) CorrectUpdate(self, update);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagonal_WithRobin(SumFacOperator op, double owned[])
{
  const WithRobin *self = op->data;

  PetscFunctionBegin;
  PetscCall(self->cells->ops->diagonal(self->cells, owned));
  PetscCall(SumFacRobinAddDiagonal(self->robin, self->scale, false, owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEntries_WithRobin(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const WithRobin *self = op->data;

  PetscFunctionBegin;
  PetscCall(self->cells->ops->entries(self->cells, global, values, target));
  PetscCall(SumFacRobinAddEntries(self->robin, self->scale, global, values, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLowOrder_WithRobin(SumFacOperator op, const PetscInt global[], Mat target)
{
  const WithRobin *self = op->data;
  double          *lumped;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorAddLowOrder(self->cells, global, target));
  PetscCall(PetscCalloc1(op->dofs->owned, &lumped));
  PetscCall(SumFacRobinAddDiagonal(self->robin, self->scale, true, lumped));
  for (int32_t i = 0; i < self->nodes; i++) {
    const int32_t node = self->node[i];

    PetscCall(MatSetValue(target, global[node], global[node], lumped[node], ADD_VALUES));
  }
  PetscCall(PetscFree(lumped));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy_WithRobin(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const WithRobin *self = op->data;

  PetscFunctionBegin;
  PetscCall(self->cells->ops->copy(self->cells, kernels, scale, copy));
  PetscCall(SumFacOperatorAddRobin(self->robin, scale * self->scale, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Coarsen_WithRobin(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *coarse)
{
  const WithRobin *self = op->data;
  SumFacRobin      averaged;

  PetscFunctionBegin;
  PetscCall(self->cells->ops->coarsen(self->cells, how, coarse));
  if (!coarse->op) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacRobinCoarsen(self->robin, &op->space->coarser[how], &averaged));
  PetscCall(SumFacOperatorAddRobin(averaged, self->scale, &coarse->op));
  PetscCall(SumFacRobinDestroy(&averaged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Equals_WithRobin(SumFacOperator op, SumFacOperator other)
{
  const WithRobin *ours   = op->data;
  const WithRobin *theirs = other->data;

  return ours->scale == theirs->scale && SumFacRobinsAreEqual(ours->robin, theirs->robin) && SumFacOperatorsAreEqual(ours->cells, theirs->cells);
}

static PetscErrorCode AdoptDiagonal_WithRobin(SumFacOperator op, const void *inverseDiagonal)
{
  const SumFacOperator cells = ((WithRobin *)op->data)->cells;

  PetscFunctionBegin;
  if (cells->ops->adoptDiagonal) PetscCall(cells->ops->adoptDiagonal(cells, inverseDiagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View_WithRobin(SumFacOperator op, PetscViewer viewer)
{
  const WithRobin *self  = op->data;
  PetscInt64       walls = (PetscInt64)self->robin->walls;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &walls, 1, MPIU_INT64, MPI_SUM, op->dofs->comm));
  PetscCall(PetscViewerASCIIPrintf(viewer, "%s, with a Robin condition on %" PetscInt64_FMT " faces\n", self->cells->ops->name, walls));
  PetscCall(self->cells->ops->view(self->cells, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_WithRobin(SumFacOperator op)
{
  WithRobin *self = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacArenaFree(&self->arena));
  PetscCall(SumFacFree(&self->product));
  PetscCall(SumFacHaloDestroy(&self->halo));
  PetscCall(SumFacRestrictionDestroy(&self->restriction));
  PetscCall(SumFacLatticeDestroy(&self->lattice));
  PetscCall(SumFacRobinDestroy(&self->robin));
  PetscCall(SumFacOperatorDestroy(&self->cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps withRobinOps = {.name          = "cells and walls",
                                               .apply         = Apply_WithRobin,
                                               .diagonal      = GetDiagonal_WithRobin,
                                               .entries       = AddEntries_WithRobin,
                                               .copy          = Copy_WithRobin,
                                               .coarsen       = Coarsen_WithRobin,
                                               .equals        = Equals_WithRobin,
                                               .adoptDiagonal = AdoptDiagonal_WithRobin,
                                               .addLowOrder   = AddLowOrder_WithRobin,
                                               .view          = View_WithRobin,
                                               .destroy       = Destroy_WithRobin};

/* From the hanging code of a cell to that of one of its walls, as a patch of one dimension less. In 2D no node of a wall hangs. */
static uint32_t GetHangingCodeOfWall(int dim, int face, uint32_t ofCell)
{
  const int n        = 3; /* one line for each of low, inside and high */
  const int position = face % 2 ? n - 1 : 0;
  uint32_t  ofWall   = 0;
  int       start;

  if (dim == 2) return 0;
  for (int axis = 0; axis < 2; axis++) {
    const int  along       = SumFacFaceAxis(face, axis);
    const bool normalFirst = face / 2 < SumFacFaceAxis(face, 1 - axis); /* of the two directions across the lines */

    for (int line = 0; line < n; line++) {
      const int bit = normalFirst ? SumFacHangingLine(n, along, position, line, &start) : SumFacHangingLine(n, along, line, position, &start);

      if ((ofCell >> bit) & 1) ofWall |= 1U << SumFacHangingLine(n, axis, line, 0, &start);
    }
    if (ofWall && ((ofCell >> (SUMFAC_HANGING_CHILD + along)) & 1)) ofWall |= 1U << (SUMFAC_HANGING_CHILD + axis);
  }
  return ofWall;
}

/* Stores the batch of the walls from `first` on, and sets `onWall` to 1 at their local nodes. */
static PetscErrorCode AddBatch(WithRobin *self, size_t first, double onWall[])
{
  const SumFacKernels *kernels                   = self->cells->kernels;
  const SumFacRobin    robin                     = self->robin;
  const ptrdiff_t      points                    = robin->points;
  const int            filled                    = (int)PetscMin(robin->walls - first, (size_t)kernels->lanes);
  uint32_t             hanging[SUMFAC_MAX_LANES] = {0};
  const SumFacBatch    shape                     = {.lattice = self->lattice, .cells = 1, .filled = filled, .components = 1, .hanging = hanging};
  int32_t              index[SUMFAC_MAX_LANES * SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  for (int lane = 0; lane < filled; lane++) {
    const size_t   wall   = first + lane;
    const uint32_t ofCell = SumFacRobinGetNodes(robin, wall, index + lane * points);
    double         weighted[SUMFAC_MAX_FACE];

    hanging[lane] = GetHangingCodeOfWall(robin->space->dim, robin->wall[wall].face, ofCell);
    for (ptrdiff_t i = 0; i < points; i++) onWall[index[lane * points + i]] = 1;
    for (ptrdiff_t q = 0; q < points; q++) weighted[q] = robin->weight[q] * SumFacRobinOnWall(robin, wall)[q];
    kernels->fromDouble(points, self->scale, weighted, kernels->lanes, SumFacAdvance(self->weighted, kernels->realSize * (first * points + lane)));
  }
  PetscCall(SumFacRestrictionAdd(&self->restriction, &shape, index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. `onWall` is not zero at the local nodes of this rank's walls. */
static PetscErrorCode ListWallNodes(WithRobin *self, double onWall[])
{
  const SumFacDofs dofs     = self->cells->dofs;
  const size_t     realSize = self->cells->kernels->realSize;
  /* In a continuous space, walls and shared nodes lie on the skeleton. */
  const int32_t end   = self->robin->space->continuous ? dofs->skeleton : dofs->owned;
  size_t        count = 0;

  PetscFunctionBegin;
  PetscCall(SumFacDofsAddGhosts(dofs, onWall));
  for (int32_t i = 0; i < end; i++)
    if (onWall[i] != 0) count++;
  PetscCall(SumFacArenaAllocate(&self->arena, sizeof(int32_t) * count, &self->node));
  PetscCall(SumFacArenaAllocate(&self->arena, realSize * count, &self->change));
  PetscCall(SumFacArenaAllocate(&self->arena, realSize * count, &self->inverseDiagonal));
  PetscCall(SumFacArenaAllocate(&self->arena, sizeof(double) * count, &self->changeInDouble));
  PetscCall(SumFacAllocate(realSize * end, &self->product));
  for (int32_t i = 0; i < end; i++)
    if (onWall[i] != 0) self->node[self->nodes++] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpProduct(WithRobin *self)
{
  const SumFacKernels *kernels    = self->cells->kernels;
  const SumFacRobin    robin      = self->robin;
  const SumFacSpace    space      = robin->space;
  const size_t         n          = space->nodes.n;
  const size_t         batches    = (robin->walls + kernels->lanes - 1) / kernels->lanes;
  const size_t         batchBytes = SumFacVectorBytes(kernels) * robin->points;
  double              *onWall;

  PetscFunctionBegin;
  PetscCall(SumFacLatticeCreate(space->dim - 1, (int)n, false, &self->lattice));
  self->lattice->surface = self->lattice->count; /* no node belongs to one wall alone */
  PetscCall(SumFacRestrictionCreate(space->dofs, kernels, (int)n, space->toLowerHalf, &self->restriction));
  PetscCall(SumFacArenaAllocate(&self->arena, kernels->realSize * n * n, &self->basis));
  PetscCall(SumFacArenaAllocate(&self->arena, batchBytes * batches, &self->weighted));
  for (int i = 0; i < 2; i++) PetscCall(SumFacArenaAllocate(&self->arena, batchBytes, &self->work[i]));
  kernels->fromDouble(n * n, 1, robin->basis.value, 1, self->basis);

  PetscCall(SumFacAllocate(sizeof(double) * SumFacDofsLocalSize(space->dofs), &onWall));
  for (size_t first = 0; first < robin->walls; first += kernels->lanes) PetscCall(AddBatch(self, first, onWall));
  PetscCall(ListWallNodes(self, onWall));
  PetscCall(SumFacFree(&onWall));
  PetscCall(SumFacHaloCreate(space->dofs, kernels, self->restriction.pad, &self->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorAddRobin(SumFacRobin robin, double scale, SumFacOperator *result)
{
  const SumFacOperator cells         = *result;
  const double         points        = (double)robin->walls * robin->points;
  const double         flopsPerPoint = 4.0 * (robin->space->dim - 1) * robin->gauss.n + 2;
  SumFacOperator       op;
  WithRobin           *self;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&withRobinOps, cells->dofs, cells->kernels, sizeof(WithRobin), &op));
  self  = op->data;
  *self = (WithRobin){.cells = cells, .robin = SumFacRobinReference(robin), .scale = scale};
  PetscCall(SetUpProduct(self));
  op->space     = SumFacOperatorGetSpace(cells);
  op->form      = SumFacOperatorGetForm(cells);
  op->degree    = cells->degree;
  op->symmetric = cells->symmetric;
  op->mass      = cells->mass;
  op->flops     = cells->flops + points * flopsPerPoint;
  op->bytes     = cells->bytes + points * (double)cells->kernels->realSize + (double)self->restriction.bytes;
  *result       = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}
