/* Sorting cells into batches of one kind, and storing their numbers. */
#include "mat/hdg/hdg.h"

/* Cells share a batch only if they agree in these, and in their kind. */
enum {
  GROUP_GHOSTS    = 1,
  GROUP_IRREGULAR = 2, /* a face is turned, or hangs */
  GROUP_MASS      = 4,
  GROUP_KIND      = 8,
  GROUPS          = GROUP_KIND * HDG_KINDS
};

typedef struct {
  SumFacHDGBatch        batch; /* keeps the numbers and the solver of the one before, for as long as they fit */
  void                 *numbers;
  const SumFacHDGBatch *source[SUMFAC_MAX_LANES]; /* of each lane of a copy */
  int                   sourceLane[SUMFAC_MAX_LANES];
} Group;

typedef struct {
  SumFacOperator op;
  double        *buffer; /* for one lane of anything */
  int32_t       *index;
  Group          group[GROUPS];
} Sorter;

static PetscErrorCode AddRoute(Sorter *sorter, const SumFacHDGBatch *batch)
{
  SumFacHDG         *hdg    = sorter->op->data;
  const SumFacTraces traces = hdg->traces;
  const int          faces = 2 * traces->dim, points = traces->face.points;
  const uint32_t     allLines                      = traces->dim == 3 ? 07007 : 1;
  uint32_t           hanging[6 * SUMFAC_MAX_LANES] = {0};
  int32_t           *index                         = sorter->index;

  PetscFunctionBegin;
  for (int l = 0; l < batch->filled; l++)
    for (int f = 0; f < faces; f++) {
      const SumFacTraceSide *side = SumFacTracesSides(traces, batch->cell[l]) + f;

      if (side->child != SUMFAC_WHOLE_FACE) hanging[f * hdg->kernels->lanes + l] = allLines | (uint32_t)side->child << SUMFAC_HANGING_CHILD;
      for (int i = 0; i < points; i++)
        *index++ = side->face * points + (side->orientation ? SumFacOrientPoint(traces->dim, traces->gauss.n, side->orientation, i) : i);
    }
  PetscCall(SumFacRestrictionAdd(
    &hdg->route, &(SumFacBatch){.lattice = traces->shape, .cells = 1, .filled = batch->filled, .components = faces, .hanging = hanging},
    sorter->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void *Lane(const SumFacHDG *hdg, const void *vectors, int lane)
{
  return SumFacAdvance(vectors, lane * hdg->kernels->realSize);
}

static PetscErrorCode CopySolver(Sorter *sorter, Group *group)
{
  SumFacHDG   *hdg  = sorter->op->data;
  const size_t size = SumFacHDGSolverSize(hdg, group->batch.kind);
  void        *solver;

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&hdg->arena, size * hdg->vector, &solver));
  for (int l = 0; l < hdg->kernels->lanes; l++) {
    SumFacHDG *exact = hdg->exact->data;
    const int  from  = PetscMin(l, group->batch.filled - 1);

    exact->kernels->toDouble(size, 1, Lane(exact, SumFacHDGGetSolver(exact, group->source[from]), group->sourceLane[from]), exact->kernels->lanes,
                             sorter->buffer);
    hdg->kernels->fromDouble(size, 1, sorter->buffer, hdg->kernels->lanes, Lane(hdg, solver, l));
  }
  group->batch.solver = solver;
  sorter->op->bytes += (double)(size * hdg->vector);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The empty lanes repeat the last cell. */
static PetscErrorCode Flush(Sorter *sorter, Group *group)
{
  SumFacHDG      *hdg   = sorter->op->data;
  SumFacHDGBatch *batch = &group->batch;
  const int       lanes = hdg->kernels->lanes;
  const size_t    size = SumFacHDGGeometrySize(&hdg->element, batch->geometry.uniform), bytes = size * hdg->vector;

  PetscFunctionBegin;
  if (batch->filled < lanes) hdg->kernels->toDouble(size, 1, Lane(hdg, group->numbers, batch->filled - 1), lanes, sorter->buffer);
  for (int l = 0; l < lanes; l++) {
    if (l >= batch->filled) {
      hdg->kernels->fromDouble(size, 1, sorter->buffer, lanes, Lane(hdg, group->numbers, l));
      batch->cell[l] = batch->cell[l - 1];
    }
    hdg->kernels->fromDouble(1, hdg->scale, &hdg->cell[batch->cell[l]].size, 1, Lane(hdg, batch->size, l));
  }
  if (!batch->geometry.numbers || memcmp(batch->geometry.numbers, group->numbers, bytes) != 0) {
    PetscCall(SumFacArenaAllocate(&hdg->arena, bytes, &batch->geometry.numbers));
    PetscCall(PetscMemcpy((void *)batch->geometry.numbers, group->numbers, bytes));
    batch->model = hdg->batches;
    if (hdg->exact) PetscCall(CopySolver(sorter, group));
    if (batch->kind != HDG_SEPARABLE) sorter->op->bytes += (double)bytes;
  }
  PetscCall(AddRoute(sorter, batch));
  PetscCall(SumFacGrow(sizeof(*batch), hdg->batches + 1, &hdg->capacity, &hdg->batch));
  hdg->batch[hdg->batches++] = *batch;
  sorter->op->flops += batch->filled * (SumFacHDGFlops(hdg, batch->kind) + 2 * SumFacHDGTraceSize(hdg));
  batch->filled = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its numbers are in the buffer. */
static PetscErrorCode AddCell(Sorter *sorter, PetscInt cell, SumFacHDGKind kind, const SumFacHDGBatch *source, int sourceLane)
{
  SumFacHDG             *hdg  = sorter->op->data;
  const SumFacTraceSide *side = SumFacTracesSides(hdg->traces, cell);
  const size_t           size = SumFacHDGGeometrySize(&hdg->element, kind != HDG_VARYING);
  int                    key  = GROUP_KIND * (int)kind + GROUP_MASS * hdg->cell[cell].mass, lane;
  Group                 *group;

  PetscFunctionBegin;
  for (int f = 0; f < 2 * hdg->element.dim; f++) {
    if (side[f].face >= hdg->traces->faces->owned && !SumFacTracesFixed(hdg->traces, side[f].face)) key |= GROUP_GHOSTS;
    if (side[f].orientation || side[f].child != SUMFAC_WHOLE_FACE) key |= GROUP_IRREGULAR;
  }
  group = &sorter->group[key];
  if (!group->numbers) {
    PetscCall(SumFacReserve(size * hdg->vector, &group->numbers));
    group->batch = (SumFacHDGBatch){.kind = kind, .ghosts = key & GROUP_GHOSTS, .mass = key & GROUP_MASS, .geometry.uniform = kind != HDG_VARYING};
  }
  lane                    = group->batch.filled++;
  group->batch.cell[lane] = cell;
  group->source[lane]     = source;
  group->sourceLane[lane] = sourceLane;
  hdg->kernels->fromDouble(size, 1, sorter->buffer, hdg->kernels->lanes, Lane(hdg, group->numbers, lane));
  if (group->batch.filled == hdg->kernels->lanes) PetscCall(Flush(sorter, group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(SumFacOperator op, Sorter *sorter)
{
  const SumFacHDG *hdg  = op->data;
  const size_t     most = SumFacHDGGeometrySize(&hdg->element, false) + SumFacHDGSolverSize(hdg, HDG_VARYING);

  PetscFunctionBegin;
  *sorter = (Sorter){.op = op};
  PetscCall(PetscMalloc2(most, &sorter->buffer, hdg->kernels->lanes * SumFacHDGTraceSize(hdg), &sorter->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Close(Sorter *sorter)
{
  SumFacHDG *hdg  = sorter->op->data;
  size_t     most = 0;

  PetscFunctionBegin;
  for (int g = 0; g < GROUPS; g++) {
    Group *group = &sorter->group[g];

    if (group->batch.filled) PetscCall(Flush(sorter, group));
    if (group->numbers && !hdg->exact) most = PetscMax(most, SumFacHDGSolverSize(hdg, group->batch.kind));
    PetscCall(SumFacFree(&group->numbers));
  }
  PetscCall(SumFacArenaAllocate(&hdg->arena, most * hdg->vector, &hdg->solver));
  PetscCall(PetscFree2(sorter->buffer, sorter->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static uint64_t Sign(uint64_t signature, int count, const double numbers[])
{
  for (int i = 0; i < count; i++) {
    uint64_t bits;

    memcpy(&bits, &numbers[i], sizeof(bits));
    signature = SumFacHDGHash(signature, bits);
  }
  return signature;
}

/* The cofactors are divided by the area, which kappa makes up for; then all coefficients by the size. */
static SumFacHDGCell Normalize(const SumFacHDGElement *element, bool uniform, double numbers[])
{
  const int     dim = element->dim, slots = SumFacHDGPointSlots(element), faces = SumFacHDGFacesStart(element, uniform);
  const int     count = SumFacHDGGeometrySize(element, uniform);
  SumFacHDGCell cell  = {.signature = Sign(1, count, numbers)};

  for (int i = slots - 1; i < faces; i += slots) cell.mass |= numbers[i] != 0;
  for (int i = 0; i < dim * dim; i++) cell.area = fmax(cell.area, fabs(numbers[i]));
  for (int at = 0; at < faces; at += slots)
    for (int i = dim * dim; i < slots - 1; i++) cell.size = fmax(cell.size, numbers[at + i] *= cell.area * cell.area);
  for (int at = 0; at < faces; at += slots)
    for (int i = 0; i < slots; i++) numbers[at + i] /= i < dim * dim ? cell.area : cell.size;
  for (int at = faces; at < count; at += dim + 1)
    for (int i = 0; i <= dim; i++) numbers[at + i] /= i < dim ? cell.area : cell.size;
  return cell;
}

/* From the tensor at the first point. Returns whether that couples no two directions. */
static bool NoteAnisotropy(SumFacHDG *hdg, const double numbers[])
{
  const int dim       = hdg->element.dim;
  bool      separable = true;

  for (int a = 0; a < dim; a++)
    for (int b = 0; b < a; b++) {
      const double first = SumFacHDGCoupling(&hdg->element, numbers, 1, a, a), second = SumFacHDGCoupling(&hdg->element, numbers, 1, b, b);

      hdg->anisotropy = fmax(hdg->anisotropy, fmax(first / second, second / first));
      separable       = separable && fabs(SumFacHDGCoupling(&hdg->element, numbers, 1, a, b)) <= 2e-13 * sqrt(first * second);
    }
  return separable;
}

static PetscErrorCode SortCells(Sorter *sorter, const SumFacHDGForm *form)
{
  SumFacHDG *hdg = sorter->op->data;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < hdg->traces->cells; c++) {
    bool uniform, separable;

    PetscCall(form->evaluate(form->ctx, &hdg->element, c, &uniform, sorter->buffer));
    hdg->cell[c] = Normalize(&hdg->element, uniform, sorter->buffer);
    sorter->op->mass |= hdg->cell[c].mass;
    separable = NoteAnisotropy(hdg, sorter->buffer) && !hdg->traces->complete;
    PetscCall(AddCell(sorter, c, !uniform ? HDG_VARYING : separable ? HDG_SEPARABLE : HDG_UNIFORM, NULL, 0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It does not communicate. */
PetscErrorCode SumFacHDGSetUpBatches(SumFacOperator op, const SumFacHDGForm *form)
{
  Sorter         sorter;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(Open(op, &sorter));
  code = SortCells(&sorter, form);
  PetscCall(Close(&sorter));
  PetscFunctionReturn(code);
}

/* The factors can outweigh all vectors a hundred times, and a preconditioner adds half as much again. */
PetscErrorCode SumFacHDGKeepSolvers(SumFacOperator op)
{
  SumFacHDG   *hdg      = op->data;
  const double unknowns = fmax(1, (double)op->dofs->total);
  double       bytes    = 0;

  PetscFunctionBegin;
  for (size_t b = 0; b < hdg->batches; b++)
    if (hdg->batch[b].model == b) bytes += (double)(hdg->vector * SumFacHDGSolverSize(hdg, hdg->batch[b].kind));
  op->bytes += bytes;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, op->dofs->comm));
  PetscCall(SumFacSpaceCheckSize(op->dofs->comm, unknowns, 1.5 * bytes / unknowns));
  for (size_t b = 0; b < hdg->batches; b++) {
    SumFacHDGBatch *batch = &hdg->batch[b];

    batch->solver = hdg->batch[batch->model].solver;
    if (batch->solver) continue;
    PetscCall(SumFacArenaAllocate(&hdg->arena, hdg->vector * SumFacHDGSolverSize(hdg, batch->kind), &batch->solver));
    SumFacHDGFactor(hdg, batch, (double *)batch->solver);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGCopyBatches(SumFacOperator op)
{
  const SumFacHDG *hdg = op->data, *exact = hdg->exact->data;
  Sorter           sorter;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(hdg->cell, exact->cell, hdg->traces->cells));
  PetscCall(Open(op, &sorter));
  for (size_t b = 0; b < exact->batches; b++)
    for (int l = 0; l < exact->batch[b].filled; l++) {
      const SumFacHDGBatch *batch = &exact->batch[b];

      exact->kernels->toDouble(SumFacHDGGeometrySize(&exact->element, batch->geometry.uniform), 1, Lane(exact, batch->geometry.numbers, l),
                               exact->kernels->lanes, sorter.buffer);
      PetscCall(AddCell(&sorter, batch->cell[l], batch->kind, batch, l));
    }
  PetscCall(Close(&sorter));
  PetscFunctionReturn(PETSC_SUCCESS);
}
