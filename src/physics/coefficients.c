/* Forms into batches, and out again. */
#include "physics/form.h"
#include <petscviewer.h>

static int PointsPerCell(SumFacCoefficients pack)
{
  return SumFacPower(pack->form.quadrature.n, pack->space->dim);
}

static bool ClassesAreEqual(const SumFacCellClass *a, const SumFacCellClass *b)
{
  return a->kind == b->kind && a->mass == b->mass && a->constants == b->constants && a->varying == b->varying && a->terms == b->terms &&
         !memcmp(a->term, b->term, sizeof(SumFacTerm) * a->terms);
}

static size_t BatchBytes(SumFacCoefficients pack, const SumFacCellClass *class, PetscInt patch)
{
  return pack->kernels->realSize * pack->kernels->lanes *
         (class->constants + (size_t) class->varying * PointsPerCell(pack) * SumFacPatchCells(pack->space, patch));
}

static PetscErrorCode FindClass(SumFacCoefficients pack, const SumFacCellClass *wanted, const void *weights, int *found)
{
  const size_t termBytes = sizeof(SumFacTerm) * wanted->terms;
  SumFacCellClass *class;

  PetscFunctionBegin;
  for (*found = 0; *found < (int)pack->classes; ++*found)
    if (ClassesAreEqual(&pack->cellClass[*found], wanted)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacGrow(sizeof(*class), ++pack->classes, &pack->classCapacity, &pack->cellClass));
  class          = &pack->cellClass[*found];
  *class         = *wanted;
  class->weights = weights;
  PetscCall(SumFacArenaAllocate(&pack->arena, termBytes, &class->term));
  PetscCall(PetscMemcpy((void *)class->term, wanted->term, termBytes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  size_t count, capacity, *batch;
} OpenBatches;

static PetscErrorCode Seat(SumFacCoefficients pack, OpenBatches *open, PetscInt patch, int cellClass, int group)
{
  const int               level = pack->space->patch[patch].depth, lanes = pack->kernels->lanes;
  SumFacCoefficientBatch *batch;
  size_t                  i = 0;

  PetscFunctionBegin;
  for (; i < open->count; i++) {
    batch = &pack->batch[open->batch[i]];
    if (batch->cellClass == cellClass && batch->depth == level && batch->group == group) break;
  }
  if (i == open->count) {
    const size_t bytes = BatchBytes(pack, &pack->cellClass[cellClass], patch);

    PetscCall(SumFacGrow(sizeof(size_t), ++open->count, &open->capacity, &open->batch));
    PetscCall(SumFacGrow(sizeof(*batch), pack->batches + 1, &pack->batchCapacity, &pack->batch));
    open->batch[i]             = pack->batches;
    pack->batch[pack->batches] = (SumFacCoefficientBatch){.cellClass = cellClass, .depth = level, .group = group};
    PetscCall(SumFacArenaAllocate(&pack->arena, bytes, &pack->batch[pack->batches++].data));
    pack->bytes += bytes;
  }
  batch                         = &pack->batch[open->batch[i]];
  pack->seat[patch]             = open->batch[i] * lanes + batch->filled;
  batch->patch[batch->filled++] = patch;
  if (batch->filled == lanes) open->batch[i] = open->batch[--open->count];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The given number of a patch; the next follows one vector later. */
static void *Stored(SumFacCoefficients pack, PetscInt patch, size_t number)
{
  const size_t lanes = pack->kernels->lanes, seat = pack->seat[patch];

  return SumFacAdvance(pack->batch[seat / lanes].data, pack->kernels->realSize * (number * lanes + seat % lanes));
}

static void Store(SumFacCoefficients pack, PetscInt patch, const SumFacClassifier *classifier, int slots, double scale, const double data[])
{
  const SumFacCellClass *class = &classifier->cellClass;
  const size_t lanes = pack->kernels->lanes, points = PointsPerCell(pack);
  const bool   scaled = class->kind == SUMFAC_CELLS_SCALED;
  double       weighted[SUMFAC_MAX_GRID];

  pack->kernels->fromDouble(class->constants, scale, classifier->constant, lanes, Stored(pack, patch, 0));
  for (size_t cell = 0; class->varying && cell < (size_t)SumFacPatchCells(pack->space, patch); cell++)
    for (int v = 0; v < class->varying; v++) {
      const bool    factor = scaled && v == 0;
      const double *from   = factor ? classifier->factor + cell * points
                                    : data + (cell * slots + classifier->source[scaled ? SumFacTensorSize(pack->space->dim) : v]) * points;

      for (size_t q = 0; q < points; q++) weighted[q] = pack->weights[q] * from[q];
      pack->kernels->fromDouble(points, factor ? 1 : scale, weighted, class->varying * lanes,
                                Stored(pack, patch, class->constants + cell * points * class->varying + v));
    }
}

static PetscErrorCode Unpack(void *ctx, PetscInt patch, bool *uniform, double data[])
{
  const SumFacCoefficients pack  = ctx;
  const SumFacSpace        space = pack->space;
  const size_t             lanes = pack->kernels->lanes;
  const SumFacCellClass *class   = &pack->cellClass[pack->batch[pack->seat[patch] / lanes].cellClass];
  const bool   coupled = pack->form.coupled, byTerms = class->kind == SUMFAC_CELLS_COUPLED, scaled = class->kind == SUMFAC_CELLS_SCALED;
  const size_t cells = class->varying ? SumFacPatchCells(space, patch) : 1, points = class->varying ? PointsPerCell(pack) : 1,
               slots = SumFacFormSlots(space, coupled);
  const int fields   = space->dim + 1;

  PetscFunctionBegin;
  *uniform = !class->varying;
  PetscCall(PetscArrayzero(data, cells * slots * points));
  for (int t = 0; t < (byTerms ? class->terms : fields * fields); t++) {
    const SumFacTerm term   = byTerms ? class->term[t] : (SumFacTerm){t / fields, t % fields, SumFacFormSlot(space, false, t / fields, t % fields)};
    const bool       mass   = !byTerms && t == 0;
    double           factor = 1;

    if (term.slot < 0 || (mass && !class->mass) || (!coupled && term.test > term.trial)) continue;
    for (size_t cell = 0; cell < cells; cell++) {
      double *to = data + (cell * slots + SumFacFormSlot(space, coupled, term.test, term.trial)) * points;

      if (*uniform || (scaled && !mass)) pack->kernels->toDouble(1, 1, Stored(pack, patch, cell * class->perCell + term.slot), 1, &factor);
      *to = factor;
      if (*uniform) break;
      pack->kernels->toDouble(points, factor, Stored(pack, patch, class->constants + cell * points * class->varying + (scaled ? mass : term.slot)),
                              class->varying * lanes, to);
      for (size_t q = 0; q < points; q++) to[q] /= pack->weights[q];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(SumFacCoefficients pack, const SumFacForm *form, double scale, const uint8_t group[], SumFacClassifier *classifier,
                           OpenBatches *open, double data[])
{
  const SumFacSpace space  = pack->space;
  const int         points = PointsPerCell(pack);
  void             *weights;

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&pack->arena, pack->kernels->realSize * points, &weights));
  pack->kernels->fromDouble(points, 1, pack->weights, 1, weights);
  for (PetscInt p = 0; p < space->patches; p++) {
    bool uniform;
    int  cellClass;

    PetscCall(form->evaluate(form->ctx, p, &uniform, data));
    SumFacClassify(classifier, space, form->coupled, uniform ? 1 : SumFacPatchCells(space, p), uniform ? 1 : points, data);
    if (classifier->cellClass.kind == SUMFAC_CELLS_CURVED && pack->kernels->realSize < sizeof(double))
      SumFacClassifySimilar(classifier, space, form->coupled, SumFacPatchCells(space, p), points, data);
    PetscCall(FindClass(pack, &classifier->cellClass, weights, &cellClass));
    PetscCall(Seat(pack, open, p, cellClass, group ? group[p] : 0));
    Store(pack, p, classifier, SumFacFormSlots(space, form->coupled), scale, data);
    pack->symmetric    = pack->symmetric && classifier->symmetric;
    pack->mass         = pack->mass || classifier->cellClass.mass;
    pack->form.coupled = pack->form.coupled || classifier->cellClass.kind == SUMFAC_CELLS_COUPLED;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoefficientsCreate(SumFacSpace space, const SumFacForm *form, const SumFacKernels *kernels, double scale, const uint8_t group[],
                                        SumFacCoefficients *result)
{
  const MPI_Comm     comm = space->dofs->comm;
  OpenBatches        open = {0};
  SumFacClassifier   classifier;
  SumFacCoefficients pack;
  double            *data;
  int                found[3];
  PetscErrorCode     code;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Form, 0, 0, 0, 0));
  PetscCall(PetscNew(&pack));
  pack->space     = SumFacSpaceReference(space);
  pack->kernels   = kernels;
  pack->symmetric = true;
  pack->form      = (SumFacForm){form->quadrature, space->components > 1, Unpack, pack};
  kernels->setUpElement(space->dim, &space->nodes, &form->quadrature, &pack->element);
  PetscCall(PetscMalloc2(space->patches, &pack->seat, PointsPerCell(pack), &pack->weights));
  SumFacTensorWeights(space->dim, &form->quadrature, pack->weights);
  PetscCall(SumFacClassifierCreate(space, form, &classifier));
  PetscCall(SumFacFormAllocate(space, form, &data));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(comm, Fill(pack, form, scale, group, &classifier, &open, data));
  PetscCall(PetscFree(data));
  PetscCall(PetscFree(open.batch));
  PetscCall(SumFacClassifierDestroy(&classifier));
  if (code) PetscCall(SumFacCoefficientsDestroy(&pack));
  PetscCall(PetscLogEventEnd(SUMFAC_Form, 0, 0, 0, 0));
  PetscCall(code);
  found[0] = !pack->symmetric;
  found[1] = pack->mass;
  found[2] = pack->form.coupled;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, found, 3, MPI_INT, MPI_MAX, comm));
  pack->symmetric    = !found[0];
  pack->mass         = found[1];
  pack->form.coupled = found[2];
  *result            = pack;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoefficientsDestroy(SumFacCoefficients *pack)
{
  PetscFunctionBegin;
  if (!*pack) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacArenaFree(&(*pack)->arena));
  PetscCall(PetscFree2((*pack)->seat, (*pack)->weights));
  PetscCall(PetscFree((*pack)->cellClass));
  PetscCall(PetscFree((*pack)->batch));
  PetscCall(SumFacSpaceDestroy(&(*pack)->space));
  PetscCall(PetscFree(*pack));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool SumFacCoefficientsAreEqual(SumFacCoefficients a, SumFacCoefficients b)
{
  if (a->space != b->space || a->kernels != b->kernels || a->batches != b->batches || a->form.quadrature.n != b->form.quadrature.n) return false;
  if (a->space->patches && memcmp(a->seat, b->seat, sizeof(size_t) * a->space->patches) != 0) return false;
  for (size_t i = 0; i < a->batches; i++) {
    const SumFacCellClass *class = &a->cellClass[a->batch[i].cellClass];

    if (!ClassesAreEqual(class, &b->cellClass[b->batch[i].cellClass])) return false;
    if (memcmp(a->batch[i].data, b->batch[i].data, BatchBytes(a, class, a->batch[i].patch[0])) != 0) return false;
  }
  for (int q = 0; q < a->form.quadrature.n; q++)
    if (a->form.quadrature.x[q] != b->form.quadrature.x[q] || a->form.quadrature.weight[q] != b->form.quadrature.weight[q]) return false;
  return true;
}

PetscErrorCode SumFacCoefficientsView(SumFacCoefficients pack, PetscViewer viewer)
{
  const char *const names[]                                 = {"Cartesian", "affine", "affine with a varying factor", "curved", "coupled"};
  double            cells[PETSC_STATIC_ARRAY_LENGTH(names)] = {0};

  PetscFunctionBegin;
  for (size_t b = 0; b < pack->batches; b++)
    cells[pack->cellClass[pack->batch[b].cellClass].kind] += pack->batch[b].filled << pack->space->dim * pack->batch[b].depth;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cells, PETSC_STATIC_ARRAY_LENGTH(names), MPI_DOUBLE, MPI_SUM, pack->space->dofs->comm));
  for (size_t kind = 0; kind < PETSC_STATIC_ARRAY_LENGTH(names); kind++)
    if (cells[kind] > 0) PetscCall(PetscViewerASCIIPrintf(viewer, "%.0f cells: %s\n", cells[kind], names[kind]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One even-odd product with a symmetric (sign 1) or skew matrix, from folding to unfolding. */
PetscLogDouble SumFacLineFlops(int n, int sign)
{
  const int even = (n + 1) / 2, odd = n / 2;

  return 2.0 * (sign > 0 ? even * even + odd * odd : 2 * even * odd) - n + 4 * odd;
}

/* Of the filled lanes. */
PetscLogDouble SumFacCoefficientsFlops(SumFacCoefficients pack, size_t b)
{
  const SumFacCoefficientBatch *batch = &pack->batch[b];
  const SumFacCellClass *class        = &pack->cellClass[batch->cellClass];
  const int            dim = pack->space->dim, n = pack->element.nodes, q = pack->element.points, side = pack->space->lattice[batch->depth]->side;
  const PetscLogDouble points = PointsPerCell(pack), fold = n - n % 2, product = SumFacLineFlops(n, 1) - 2 * fold;
  PetscLogDouble       sweeps = 0;

  if (class->kind == SUMFAC_CELLS_CARTESIAN)
    return batch->filled * (double)(SumFacPower(side, dim - 1) << batch->depth) *
           ((3 * dim - 2) * product + (4 * dim - 2) * fold + 2 * dim * n + n + 2 * dim - 1);
  if (q == n) sweeps = class->components * (2 * dim * (SumFacLineFlops(n, 1) + SumFacLineFlops(n, -1)) / n + dim + 1) * points;
  for (int d = 0; q != n && d < dim; d++) sweeps += 4.0 * __builtin_popcountll(class->fields) * SumFacPower(q, d + 1) * SumFacPower(n, dim - d);
  if (class->kind == SUMFAC_CELLS_COUPLED) sweeps += (class->varying ? 2 : 3) * class->terms * points;
  else sweeps += (dim * (2 * dim - 1) + (class->kind == SUMFAC_CELLS_CURVED ? 0 : dim) + class->mass) * points;
  return sweeps * (batch->filled << dim * batch->depth);
}
