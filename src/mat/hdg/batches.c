/* Sorts the cells of an HDG operator into SIMD batches, and stores their numbers, their restriction and their local solvers. */
#include "mat/hdg/hdgimpl.h"
#include "sys/hash.h"
#include "tuning.h"

/* Cells share a batch only if they have the same kind and the same of these flags. */
enum {
  FLAG_GHOSTS    = 1, /* another rank owns one of its faces */
  FLAG_IRREGULAR = 2, /* one of its faces hangs, or is stored in another orientation */
  FLAG_MASS      = 4,
  FLAG_SETS      = 8
};

/* Where a cell lies in the operator that is being copied. */
typedef struct {
  const SumFacHDGBatch *batch;
  int                   lane;
} Origin;

/* A batch that is being filled. */
typedef struct {
  SumFacHDGBatch batch;   /* its numbers and its solver are still those of the last full batch, in case they can be shared */
  void          *numbers; /* of the cells so far */
  Origin         origin[SUMFAC_MAX_LANES];
} OpenBatch;

typedef struct {
  SumFacOperator op;
  double        *buffer; /* the numbers or the solver of one cell */
  int32_t       *index;  /* [lane][face][point] */
  OpenBatch      open[HDG_KINDS][FLAG_SETS];
} Sorter;

/* Copies one lane of `count` SIMD vectors to plain doubles. */
static void ReadLane(const SumFacKernels *kernels, size_t count, const void *vectors, int lane, double values[])
{
  kernels->toDouble(count, 1, SumFacAdvance(vectors, kernels->realSize * lane), kernels->lanes, values);
}

static void WriteLane(const SumFacKernels *kernels, size_t count, const double values[], int lane, void *vectors)
{
  kernels->fromDouble(count, 1, values, kernels->lanes, SumFacAdvance(vectors, kernels->realSize * lane));
}

/* The hanging code of kernel/batch.h for a face that is a child of a coarser one: all lines of its points are interpolated. */
static uint32_t GetHangingCode(int dim, int child)
{
  const uint32_t onlyLine   = 0x1;
  const uint32_t alongAxis0 = 0x7;
  const uint32_t alongAxis1 = alongAxis0 << 9;
  const uint32_t lines      = dim == 2 ? onlyLine : alongAxis0 | alongAxis1;

  return lines | ((uint32_t)child << SUMFAC_HANGING_CHILD);
}

/* To the gather and the scatter, each face of a cell is one component of a patch of one dimension less. */
static PetscErrorCode AddRestriction(Sorter *sorter, const SumFacHDGBatch *batch)
{
  SumFacHDG         *hdg                           = sorter->op->data;
  const SumFacTraces traces                        = hdg->traces;
  const int          faces                         = 2 * traces->dim;
  const int          points                        = traces->face.points;
  uint32_t           hanging[6 * SUMFAC_MAX_LANES] = {0};
  const SumFacBatch  shape = {.lattice = traces->faceLattice, .cells = 1, .filled = batch->filled, .components = faces, .hanging = hanging};

  PetscFunctionBegin;
  for (int lane = 0; lane < batch->filled; lane++)
    for (int f = 0; f < faces; f++) {
      const SumFacTraceSide *side  = &SumFacTracesSides(traces, batch->cell[lane])[f];
      int32_t               *index = sorter->index + (ptrdiff_t)(lane * faces + f) * points;

      if (side->child != SUMFAC_WHOLE_FACE) hanging[f * hdg->kernels->lanes + lane] = GetHangingCode(traces->dim, side->child);
      for (int q = 0; q < points; q++) {
        const int stored = side->orientation ? SumFacOrientPoint(traces->dim, traces->gauss.n, side->orientation, q) : q;

        index[q] = side->face * points + stored;
      }
    }
  PetscCall(SumFacRestrictionAdd(&hdg->restriction, &shape, sorter->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy takes its solvers from the original, as factoring in single precision would lose too much. */
static PetscErrorCode CopySolver(Sorter *sorter, OpenBatch *open)
{
  SumFacHDG   *hdg      = sorter->op->data;
  SumFacHDG   *original = SumFacHDGGetOriginal(hdg);
  const size_t size     = SumFacHDGSolverSize(hdg, open->batch.kind);
  void        *solver;

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&hdg->arena, size * hdg->vectorBytes, &solver));
  for (int lane = 0; lane < hdg->kernels->lanes; lane++) {
    const Origin origin = open->origin[PetscMin(lane, open->batch.filled - 1)];

    ReadLane(original->kernels, size, SumFacHDGGetSolver(original, origin.batch), origin.lane, sorter->buffer);
    WriteLane(hdg->kernels, size, sorter->buffer, lane, solver);
  }
  open->batch.solver = solver;
  sorter->op->bytes += (double)(size * hdg->vectorBytes);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* SumFacHDGBlocksCreate() fills them in, as it computes the cell matrices anyway. */
static PetscErrorCode AllocateRoundedMatrices(Sorter *sorter, SumFacHDGBatch *batch)
{
  SumFacHDG *hdg = sorter->op->data;
  void      *matrices;
  double     ones[SUMFAC_MAX_LANES];

  PetscFunctionBegin;
  for (int lane = 0; lane < SUMFAC_MAX_LANES; lane++) ones[lane] = 1;
  PetscCall(SumFacArenaAllocate(&hdg->arena, SumFacHDGRoundedBytes(hdg), &matrices));
  /* The empty lanes need a diagonal to divide by. */
  for (int i = 0; i < 2 * SumFacHDGTraceSize(hdg); i++)
    hdg->kernels->fromDouble(hdg->kernels->lanes, 1, ones, 1, SumFacAdvance(matrices, i * hdg->vectorBytes));
  for (int lane = 0; lane < batch->filled; lane++) hdg->rounded[batch->cell[lane]] = (SumFacHDGRoundedCell){.matrices = matrices, .lane = lane};
  batch->solver = matrices;
  sorter->op->bytes += (double)SumFacHDGRoundedBytes(hdg);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The empty lanes repeat the last cell, so that their local problems can be factored too. */
static void FillEmptyLanes(Sorter *sorter, OpenBatch *open)
{
  const SumFacHDG *hdg  = sorter->op->data;
  const size_t     size = SumFacHDGGeometrySize(&hdg->element, open->batch.geometry.uniform);
  const int        last = open->batch.filled - 1;

  ReadLane(hdg->kernels, size, open->numbers, last, sorter->buffer);
  for (int lane = last + 1; lane < hdg->kernels->lanes; lane++) {
    WriteLane(hdg->kernels, size, sorter->buffer, lane, open->numbers);
    open->batch.cell[lane] = open->batch.cell[last];
  }
}

/* Appends an open batch to the operator, and empties it. */
static PetscErrorCode StoreBatch(Sorter *sorter, OpenBatch *open)
{
  SumFacHDG           *hdg     = sorter->op->data;
  SumFacHDGBatch      *batch   = &open->batch;
  const SumFacKernels *kernels = hdg->kernels;
  const size_t         bytes   = hdg->vectorBytes * SumFacHDGGeometrySize(&hdg->element, batch->geometry.uniform);
  double               magnitude[SUMFAC_MAX_LANES];
  bool                 likeLast;

  PetscFunctionBegin;
  if (batch->filled < kernels->lanes) FillEmptyLanes(sorter, open);
  for (int lane = 0; lane < kernels->lanes; lane++) magnitude[lane] = hdg->cell[batch->cell[lane]].magnitude;
  kernels->fromDouble(kernels->lanes, hdg->scale, magnitude, 1, batch->magnitude);

  likeLast = batch->geometry.numbers && memcmp(batch->geometry.numbers, open->numbers, bytes) == 0;
  if (!likeLast) {
    void *numbers;

    PetscCall(SumFacArenaAllocate(&hdg->arena, bytes, &numbers));
    PetscCall(PetscMemcpy(numbers, open->numbers, bytes));
    batch->geometry.numbers = numbers;
    batch->firstAlike       = hdg->batches;
    if (batch->kind == HDG_ROUNDED) PetscCall(AllocateRoundedMatrices(sorter, batch));
    else if (hdg->original) PetscCall(CopySolver(sorter, open));
    /* Only a product with dense factors reads the numbers. */
    if (batch->kind == HDG_UNIFORM || batch->kind == HDG_VARYING) sorter->op->bytes += (double)bytes;
  }
  PetscCall(AddRestriction(sorter, batch));
  PetscCall(SumFacGrow(sizeof(*batch), hdg->batches + 1, &hdg->batchCapacity, &hdg->batch));
  hdg->batch[hdg->batches++] = *batch;
  sorter->op->flops += batch->filled * (SumFacHDGSolveFlops(hdg, batch->kind) + 2 * SumFacHDGTraceSize(hdg));
  batch->filled = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int GetFlags(const SumFacHDG *hdg, PetscInt cell)
{
  const SumFacTraces     traces = hdg->traces;
  const SumFacTraceSide *side   = SumFacTracesSides(traces, cell);
  int                    flags  = hdg->cell[cell].mass ? FLAG_MASS : 0;

  for (int f = 0; f < 2 * traces->dim; f++) {
    if (side[f].face >= traces->faces->owned && !SumFacTracesFixed(traces, side[f].face)) flags |= FLAG_GHOSTS;
    if (side[f].orientation || side[f].child != SUMFAC_WHOLE_FACE) flags |= FLAG_IRREGULAR;
  }
  return flags;
}

/* The numbers of the cell are in the sorter's buffer. `origin` matters only for a copy. */
static PetscErrorCode AddCell(Sorter *sorter, PetscInt cell, SumFacHDGKind kind, Origin origin)
{
  SumFacHDG   *hdg     = sorter->op->data;
  const bool   uniform = kind == HDG_SEPARABLE || kind == HDG_UNIFORM;
  const size_t size    = SumFacHDGGeometrySize(&hdg->element, uniform);
  const int    flags   = GetFlags(hdg, cell);
  OpenBatch   *open    = &sorter->open[kind][flags];
  const int    lane    = open->batch.filled;

  PetscFunctionBegin;
  if (!open->numbers) {
    PetscCall(SumFacReserve(size * hdg->vectorBytes, &open->numbers));
    open->batch = (SumFacHDGBatch){.kind = kind, .ghosts = flags & FLAG_GHOSTS, .mass = flags & FLAG_MASS, .geometry.uniform = uniform};
  }
  open->batch.cell[lane] = cell;
  open->origin[lane]     = origin;
  WriteLane(hdg->kernels, size, sorter->buffer, lane, open->numbers);
  open->batch.filled++;
  if (open->batch.filled == hdg->kernels->lanes) PetscCall(StoreBatch(sorter, open));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginSorting(SumFacOperator op, Sorter *sorter)
{
  const SumFacHDG *hdg        = op->data;
  const size_t     bufferSize = SumFacHDGGeometrySize(&hdg->element, false) + SumFacHDGSolverSize(hdg, HDG_VARYING);

  PetscFunctionBegin;
  *sorter = (Sorter){.op = op};
  PetscCall(PetscMalloc2(bufferSize, &sorter->buffer, hdg->kernels->lanes * SumFacHDGTraceSize(hdg), &sorter->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stores the batches that are not full, and makes room for the largest solver that may have to be computed on demand. */
static PetscErrorCode EndSorting(Sorter *sorter)
{
  SumFacHDG *hdg           = sorter->op->data;
  size_t     largestSolver = 0;

  PetscFunctionBegin;
  for (int kind = 0; kind < HDG_KINDS; kind++)
    for (int flags = 0; flags < FLAG_SETS; flags++) {
      OpenBatch *open = &sorter->open[kind][flags];

      if (!open->numbers) continue;
      if (open->batch.filled > 0) PetscCall(StoreBatch(sorter, open));
      largestSolver = PetscMax(largestSolver, SumFacHDGSolverSize(hdg, open->batch.kind));
      PetscCall(SumFacFree(&open->numbers));
    }
  if (!hdg->original) PetscCall(SumFacArenaAllocate(&hdg->arena, largestSolver * hdg->vectorBytes, &hdg->recent.solver));
  PetscCall(PetscFree2(sorter->buffer, sorter->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Brings the numbers of a cell near 1; see SumFacHDGGeometry for their layout. The cofactors and the normals are divided by the largest
  cofactor of the first point, the area, and kappa is multiplied by its square to make up for that. All coefficients are then divided by
  the largest kappa, the magnitude.
*/
static SumFacHDGCell NormalizeCell(const SumFacHDGElement *element, bool uniform, double numbers[])
{
  const int     dim        = element->dim;
  const int     perPoint   = SumFacHDGNumbersPerPoint(element);
  const int     firstKappa = dim * dim;
  const int     reaction   = perPoint - 1;
  const int     facesStart = SumFacHDGFacesStart(element, uniform);
  const int     count      = SumFacHDGGeometrySize(element, uniform);
  SumFacHDGCell cell       = {.hash = SumFacHashReals(1, count, numbers)};

  for (int i = 0; i < firstKappa; i++) cell.area = fmax(cell.area, fabs(numbers[i]));
  for (double *point = numbers; point < numbers + facesStart; point += perPoint) {
    for (int i = firstKappa; i < reaction; i++) {
      point[i] *= cell.area * cell.area;
      cell.magnitude = fmax(cell.magnitude, point[i]);
    }
    if (point[reaction] != 0) cell.mass = true;
  }
  for (double *point = numbers; point < numbers + facesStart; point += perPoint) {
    for (int i = 0; i < firstKappa; i++) point[i] /= cell.area;
    for (int i = firstKappa; i < perPoint; i++) point[i] /= cell.magnitude;
  }
  for (double *facePoint = numbers + facesStart; facePoint < numbers + count; facePoint += dim + 1) {
    for (int d = 0; d < dim; d++) facePoint[d] /= cell.area;
    facePoint[dim] /= cell.magnitude;
  }
  return cell;
}

/* Judges by the first entry of kappa / det, which lies on its diagonal. */
static bool IsRough(const SumFacHDGElement *element, const double numbers[])
{
  const ptrdiff_t perPoint = SumFacHDGNumbersPerPoint(element);
  const double   *kappa    = numbers + (ptrdiff_t)element->dim * element->dim;
  double          smallest = kappa[0];
  double          largest  = kappa[0];

  for (ptrdiff_t q = 1; q < element->points; q++) {
    smallest = PetscMin(smallest, kappa[q * perPoint]);
    largest  = PetscMax(largest, kappa[q * perPoint]);
  }
  return largest > SUMFAC_HDG_ROUGH_RATIO * smallest;
}

/* Looks at kappa on the reference cell, at one point. The anisotropy is the largest ratio of two diagonal entries. */
static void InspectKappa(const SumFacHDGElement *element, const double numbers[], bool *isDiagonal, double *anisotropy)
{
  double diagonal[3];

  *isDiagonal = true;
  *anisotropy = 0;
  for (int a = 0; a < element->dim; a++) {
    diagonal[a] = SumFacHDGReferenceKappa(element, numbers, 1, a, a);
    for (int b = 0; b < a; b++) {
      const double coupling = SumFacHDGReferenceKappa(element, numbers, 1, a, b);

      *isDiagonal = *isDiagonal && fabs(coupling) <= SUMFAC_COEFFICIENT_ROUNDOFF * sqrt(diagonal[a] * diagonal[b]);
      *anisotropy = fmax(*anisotropy, fmax(diagonal[a] / diagonal[b], diagonal[b] / diagonal[a]));
    }
  }
}

static PetscErrorCode EvaluateCells(Sorter *sorter, const SumFacHDGForm *form)
{
  SumFacHDG *hdg = sorter->op->data;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < hdg->traces->cells; c++) {
    SumFacHDGKind kind;
    bool          uniform, isDiagonal;
    double        anisotropy;

    PetscCall(form->evaluate(form->ctx, &hdg->element, c, &uniform, sorter->buffer));
    hdg->cell[c]       = NormalizeCell(&hdg->element, uniform, sorter->buffer);
    hdg->cell[c].rough = !uniform && IsRough(&hdg->element, sorter->buffer);
    if (hdg->cell[c].mass) sorter->op->mass = true;
    InspectKappa(&hdg->element, sorter->buffer, &isDiagonal, &anisotropy);
    hdg->anisotropy = fmax(hdg->anisotropy, anisotropy);

    if (!uniform) kind = HDG_VARYING;
    else if (isDiagonal && !hdg->traces->complete) kind = HDG_SEPARABLE;
    else kind = HDG_UNIFORM;
    PetscCall(AddCell(sorter, c, kind, (Origin){0}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGCreateBatches(SumFacOperator op, const SumFacHDGForm *form)
{
  Sorter         sorter;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(BeginSorting(op, &sorter));
  /* This calls the user's functions, whose errors must not leak memory. */
  code = EvaluateCells(&sorter, form);
  PetscCall(EndSorting(&sorter));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells are sorted anew, as the copy may have another number of lanes. */
PetscErrorCode SumFacHDGCopyBatches(SumFacOperator copy)
{
  SumFacHDG       *hdg      = copy->data;
  const SumFacHDG *original = SumFacHDGGetOriginal(hdg);
  Sorter           sorter;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(hdg->cell, original->cell, hdg->traces->cells));
  PetscCall(BeginSorting(copy, &sorter));
  for (size_t b = 0; b < original->batches; b++) {
    const SumFacHDGBatch *batch = &original->batch[b];
    const size_t          size  = SumFacHDGGeometrySize(&original->element, batch->geometry.uniform);
    const SumFacHDGKind   kind  = hdg->rounded && batch->kind == HDG_VARYING ? HDG_ROUNDED : batch->kind;

    for (int lane = 0; lane < batch->filled; lane++) {
      ReadLane(original->kernels, size, batch->geometry.numbers, lane, sorter.buffer);
      PetscCall(AddCell(&sorter, batch->cell[lane], kind, (Origin){.batch = batch, .lane = lane}));
    }
  }
  PetscCall(EndSorting(&sorter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Dense factors can outweigh all vectors a hundred times, so their size is checked before they are allocated. */
PetscErrorCode SumFacHDGKeepSolvers(SumFacOperator op)
{
  SumFacHDG   *hdg      = op->data;
  const double unknowns = fmax(1, (double)op->dofs->total);
  double       bytes    = 0;

  PetscFunctionBegin;
  for (size_t b = 0; b < hdg->batches; b++)
    if (hdg->batch[b].firstAlike == b) bytes += (double)(hdg->vectorBytes * SumFacHDGSolverSize(hdg, hdg->batch[b].kind));
  op->bytes += bytes;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, op->dofs->comm));
  PetscCall(SumFacSpaceCheckSize(op->dofs->comm, unknowns, SUMFAC_HDG_FACTOR_COPIES * bytes / unknowns));

  for (size_t b = 0; b < hdg->batches; b++) {
    SumFacHDGBatch *batch = &hdg->batch[b];
    double         *solver;

    if (batch->firstAlike != b) {
      batch->solver = hdg->batch[batch->firstAlike].solver;
      continue;
    }
    PetscCall(SumFacArenaAllocate(&hdg->arena, hdg->vectorBytes * SumFacHDGSolverSize(hdg, batch->kind), &solver));
    SumFacHDGComputeSolver(hdg, batch, solver);
    batch->solver = solver;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
