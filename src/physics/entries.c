/* Diagonals and cell matrices of a form. Each is a tensor product of 1D tables that hold products of two basis functions. */
#include "physics/form.h"

typedef struct {
  SumFacSpace       space;
  const SumFacForm *form;
  bool              diagonal;
  int               points, slots, size;                              /* size: entries for one pair of components */
  double            table[2][2][SUMFAC_MAX_FACE * SUMFAC_MAX_POINTS]; /* [test derived][trial derived][pair of nodes][point] */
  double           *data, *previous, *result, *work;
  bool              reusable; /* `result` belongs to the uniform coefficients in `previous` */
  size_t            half;
} Entries;

static PetscErrorCode EntriesCreate(SumFacSpace space, const SumFacForm *form, bool diagonal, Entries **result)
{
  const int   n = space->nodes.n, q = form->quadrature.n, pairs = diagonal ? n : n * n;
  SumFacTable basis;
  Entries    *entries;

  PetscFunctionBegin;
  PetscCall(PetscNew(&entries));
  entries->space    = space;
  entries->form     = form;
  entries->diagonal = diagonal;
  entries->points   = SumFacPower(q, space->dim);
  entries->slots    = SumFacFormSlots(space, form->coupled);
  entries->size     = SumFacPower(pairs, space->dim);
  entries->half     = SumFacPower(PetscMax(pairs, q), space->dim);
  SumFacTabulate(&space->nodes, &form->quadrature, &basis);
  for (int kind = 0; kind < 4; kind++)
    for (int pair = 0; pair < pairs; pair++)
      for (int p = 0; p < q; p++)
        entries->table[kind / 2][kind % 2][pair * q + p] = form->quadrature.weight[p] *
                                                           (kind / 2 ? basis.slope : basis.value)[p * n + (diagonal ? pair : pair / n)] *
                                                           (kind % 2 ? basis.slope : basis.value)[p * n + pair % n];
  PetscCall(SumFacFormAllocate(space, form, &entries->data));
  PetscCall(PetscMalloc3(entries->slots, &entries->previous, (size_t)entries->size * space->components * space->components, &entries->result,
                         3 * entries->half, &entries->work));
  *result = entries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EntriesDestroy(Entries **entries)
{
  PetscFunctionBegin;
  PetscCall(PetscFree((*entries)->data));
  PetscCall(PetscFree3((*entries)->previous, (*entries)->result, (*entries)->work));
  PetscCall(PetscFree(*entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AddTerm(const Entries *entries, int test, int trial, const double coefficient[], double times, double result[])
{
  const int    dim = entries->space->dim, n = entries->space->nodes.n;
  double      *term = entries->work + 2 * entries->half;
  SumFacFactor factor[3];

  for (int d = 0; d < dim; d++)
    factor[d] = (SumFacFactor){entries->diagonal ? n : n * n, entries->form->quadrature.n, entries->table[test == d + 1][trial == d + 1]};
  SumFacTensorApplyLarge(dim, factor, coefficient, term, entries->half, entries->work);
  for (int i = 0; i < entries->size; i++) result[i] += times * term[i];
}

/* Fills entries->result: diagonals as [component], matrices as [test component][trial component]. Returns whether it changed. */
static bool ComputeCell(Entries *entries, bool uniform, int cell)
{
  const SumFacSpace space = entries->space;
  const int         per = space->dim + 1, components = space->components, points = entries->points;
  double            constant[SUMFAC_MAX_GRID];

  if (uniform && entries->reusable && !memcmp(entries->previous, entries->data, sizeof(double) * entries->slots)) return false;
  entries->reusable = uniform;
  memcpy(entries->previous, entries->data, sizeof(double) * entries->slots);
  memset(entries->result, 0, sizeof(double) * entries->size * components * (entries->diagonal ? 1 : components));
  for (int test = 0; test < SumFacJetSize(space); test++)
    for (int trial = 0; trial < SumFacJetSize(space); trial++) {
      const int slot         = SumFacFormSlot(space, entries->form->coupled, test, trial),
                block        = entries->diagonal ? test / per : test / per * components + trial / per;
      const bool    mirrored = entries->diagonal && !entries->form->coupled && test != trial;
      const double *coefficient;
      int           q = 0;

      if (slot < 0 || (entries->diagonal && test / per != trial / per) || (mirrored && test > trial)) continue;
      for (int i = 0; uniform && i < points; i++) constant[i] = entries->data[slot];
      coefficient = uniform ? constant : entries->data + ((size_t)cell * entries->slots + slot) * points;
      while (q < points && coefficient[q] == 0) q++;
      if (q < points) AddTerm(entries, test % per, trial % per, coefficient, mirrored ? 2 : 1, entries->result + (size_t)block * entries->size);
    }
  return true;
}

PetscErrorCode SumFacFormAddDiagonal(SumFacSpace space, const SumFacForm *form, const bool skip[], double local[])
{
  Entries *entries;
  double  *sum;
  int      summed = -1; /* the level of the patch in `sum`, while it is good for another with the same cells */

  PetscFunctionBegin;
  PetscCall(EntriesCreate(space, form, true, &entries));
  PetscCall(SumFacPatchSumAllocate(space, &sum));
  for (PetscInt p = 0; p < space->patches; p++) {
    bool uniform;

    if (skip && skip[p]) continue;
    PetscCall(form->evaluate(form->ctx, p, &uniform, entries->data));
    if (ComputeCell(entries, uniform, 0) || summed != space->patch[p].depth)
      for (int cell = 0; cell < SumFacPatchCells(space, p); cell++) {
        if (cell) ComputeCell(entries, uniform, cell);
        SumFacPatchSumCell(space, p, cell, entries->result, sum);
      }
    SumFacPatchSumAdd(space, p, sum, local);
    summed = space->patch[p].hanging ? -1 : space->patch[p].depth;
  }
  PetscCall(PetscFree(sum));
  PetscCall(EntriesDestroy(&entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From pairs of nodes, direction by direction, to rows and columns. */
static void Arrange(const Entries *entries, double matrix[])
{
  const int       n = entries->space->nodes.n, dim = entries->space->dim, components = entries->space->components;
  const ptrdiff_t nodes = SumFacCellNodes(entries->space);
  int             spread[SUMFAC_MAX_CELL], digit[3];

  for (int i = 0; i < nodes; i++) {
    SumFacDigits(dim, n, i, digit);
    spread[i] = digit[0] + n * n * (digit[1] + n * n * digit[2]);
  }
  for (ptrdiff_t test = 0; test < components; test++)
    for (int i = 0; i < nodes; i++)
      for (int trial = 0; trial < components; trial++)
        for (int j = 0; j < nodes; j++)
          *matrix++ = entries->result[(test * components + trial) * entries->size + (ptrdiff_t)n * spread[i] + spread[j]];
}

static void ResolveMatrix(SumFacSpace space, uint32_t code, double matrix[])
{
  const ptrdiff_t nodes = SumFacCellNodes(space), count = nodes * space->components;

  for (ptrdiff_t i = 0; i < count; i++)
    for (ptrdiff_t c = 0; c < space->components; c++) SumFacSpaceResolveHanging(space, code, true, 1, matrix + i * count + c * nodes);
  for (ptrdiff_t j = 0; j < count; j++)
    for (ptrdiff_t c = 0; c < space->components; c++) SumFacSpaceResolveHanging(space, code, true, count, matrix + c * nodes * count + j);
}

PetscErrorCode SumFacFormEachCellMatrix(SumFacSpace space, const SumFacForm *form, SumFacCellMatrixFn *take, void *ctx)
{
  const int count   = space->components * SumFacCellNodes(space);
  Entries  *entries = NULL;
  double   *matrix  = NULL;
  int32_t  *index;
  bool      uniform = false, spoiled = false;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &index));
  if (form) PetscCall(EntriesCreate(space, form, false, &entries));
  if (form) PetscCall(PetscMalloc1((size_t)count * count, &matrix));
  for (PetscInt p = 0; p < space->patches; p++) {
    if (form) PetscCall(form->evaluate(form->ctx, p, &uniform, entries->data));
    for (int cell = 0; cell < SumFacPatchCells(space, p); cell++) {
      if (form && (ComputeCell(entries, uniform, cell) || spoiled)) Arrange(entries, matrix);
      spoiled = space->patch[p].hanging;
      if (form && spoiled) ResolveMatrix(space, space->patch[p].hanging, matrix);
      SumFacSpaceGetCellNodes(space, p, cell, index);
      PetscCall(take(ctx, space->patch[p].firstCell + cell, count, index, matrix));
    }
  }
  if (form) PetscCall(EntriesDestroy(&entries));
  PetscCall(PetscFree(matrix));
  PetscCall(PetscFree(index));
  PetscFunctionReturn(PETSC_SUCCESS);
}
