/* Each term adds a tensor product of 1D tables to a cell's matrix. Those hold the products of two basis functions at the points. */
#include "physics/entries.h"

typedef struct {
  SumFacSpace      space;
  SumFacFormReader reader;
  int              blockSize; /* entries for one pair of components */
  /* [test is derived][trial is derived][pair of nodes][point], with the weights */
  double  table[2][2][SUMFAC_MAX_FACE * SUMFAC_MAX_POINTS];
  double *blocks; /* [test component][trial component][pair in z][pair in y][pair in x] */
  double *matrix; /* the same by rows and columns */
  double *term, *work;
  size_t  halfOfWork;

  /* The uniform form that `blocks` belongs to. Most cells of a regular mesh have the same. */
  int         knownTerms; /* -1 if there is none */
  SumFacTerm *knownTerm;
  double     *knownValue; /* of each term */
} CellMatrices;

static void TabulatePairs(const SumFacRule *nodes, const SumFacRule *quadrature, CellMatrices *matrices)
{
  const int   n = nodes->n, points = quadrature->n;
  SumFacTable basis;

  SumFacTabulate(nodes, quadrature, &basis);
  for (int testDerived = 0; testDerived < 2; testDerived++)
    for (int trialDerived = 0; trialDerived < 2; trialDerived++) {
      const double *test = testDerived ? basis.slope : basis.value, *trial = trialDerived ? basis.slope : basis.value;
      double       *table = matrices->table[testDerived][trialDerived];

      for (int pair = 0; pair < n * n; pair++)
        for (int q = 0; q < points; q++) table[pair * points + q] = quadrature->weight[q] * test[q * n + pair / n] * trial[q * n + pair % n];
    }
}

static PetscErrorCode CreateCellMatrices(SumFacSpace space, const SumFacForm *form, CellMatrices **result)
{
  const int     pairs    = space->nodes.n * space->nodes.n;
  const size_t  blocks   = (size_t)space->components * space->components;
  const size_t  jetPairs = blocks * (space->dim + 1) * (space->dim + 1);
  CellMatrices *matrices;

  PetscFunctionBegin;
  PetscCall(PetscNew(&matrices));
  matrices->space      = space;
  matrices->blockSize  = SumFacPower(pairs, space->dim);
  matrices->halfOfWork = SumFacPower(PetscMax(pairs, form->quadrature.n), space->dim);
  matrices->knownTerms = -1;
  TabulatePairs(&space->nodes, &form->quadrature, matrices);
  PetscCall(SumFacFormReaderCreate(form, &matrices->reader));
  PetscCall(PetscMalloc6(blocks * matrices->blockSize, &matrices->blocks, blocks * matrices->blockSize, &matrices->matrix, matrices->blockSize,
                         &matrices->term, 2 * matrices->halfOfWork, &matrices->work, jetPairs, &matrices->knownValue, jetPairs,
                         &matrices->knownTerm));
  *result = matrices;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyCellMatrices(CellMatrices **handle)
{
  CellMatrices *matrices = *handle;

  PetscFunctionBegin;
  if (!matrices) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacFormReaderDestroy(&matrices->reader));
  PetscCall(PetscFree6(matrices->blocks, matrices->matrix, matrices->term, matrices->work, matrices->knownValue, matrices->knownTerm));
  PetscCall(PetscFree(*handle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the blocks are those of this form already. If not, they count as such from now on. */
static bool RecallForm(CellMatrices *matrices, const SumFacPatchForm *form)
{
  bool known = form->uniform && matrices->knownTerms == form->terms;

  matrices->knownTerms = form->uniform ? form->terms : -1;
  for (int t = 0; t < matrices->knownTerms; t++) {
    const SumFacTerm term  = form->term[t];
    const double     value = *SumFacPatchFormNumber(form, term.number);

    known = known && matrices->knownTerm[t].test == term.test && matrices->knownTerm[t].trial == term.trial && matrices->knownValue[t] == value;
    matrices->knownTerm[t]  = term;
    matrices->knownValue[t] = value;
  }
  return known;
}

static void AddTermToBlock(CellMatrices *matrices, const SumFacPatchForm *form, int cell, SumFacTerm term)
{
  const SumFacSpace space   = matrices->space;
  const int         jetSize = space->dim + 1, block = term.test / jetSize * space->components + term.trial / jetSize;
  const double     *value = SumFacPatchFormOnCell(form, term.number, cell);
  double           *sum   = matrices->blocks + (size_t)block * matrices->blockSize;
  double            repeated[SUMFAC_MAX_GRID];
  SumFacFactor      factor[3];

  if (form->uniform) {
    if (*value == 0) return;
    for (int q = 0; q < form->points; q++) repeated[q] = *value;
    value = repeated;
  }
  for (int d = 0; d < space->dim; d++)
    factor[d] = (SumFacFactor){.rows    = space->nodes.n * space->nodes.n,
                               .columns = matrices->reader->form.quadrature.n,
                               .entry   = matrices->table[term.test % jetSize == d + 1][term.trial % jetSize == d + 1]};
  SumFacTensorApplyLarge(space->dim, factor, value, matrices->term, matrices->halfOfWork, matrices->work);
  for (int i = 0; i < matrices->blockSize; i++) sum[i] += matrices->term[i];
}

static void ComputeBlocks(CellMatrices *matrices, const SumFacPatchForm *form, int cell)
{
  memset(matrices->blocks, 0, sizeof(double) * matrices->blockSize * matrices->space->components * matrices->space->components);
  for (int t = 0; t < form->terms; t++) AddTermToBlock(matrices, form, cell, form->term[t]);
}

/* From pairs of nodes, direction by direction, to rows and columns. */
static void ArrangeByRows(CellMatrices *matrices)
{
  const int       n = matrices->space->nodes.n, components = matrices->space->components;
  const ptrdiff_t nodes = SumFacCellNodes(matrices->space);
  double         *entry = matrices->matrix;
  int             placeAsTrial[SUMFAC_MAX_CELL]; /* in a block; that of a test node is n times as large */

  for (int i = 0; i < nodes; i++) {
    int node[3];

    SumFacDigits(matrices->space->dim, n, i, node);
    placeAsTrial[i] = node[0] + n * n * (node[1] + n * n * node[2]);
  }
  for (ptrdiff_t test = 0; test < components; test++)
    for (int i = 0; i < nodes; i++)
      for (int trial = 0; trial < components; trial++) {
        const double *row = matrices->blocks + (test * components + trial) * matrices->blockSize + (ptrdiff_t)n * placeAsTrial[i];

        for (int j = 0; j < nodes; j++) *entry++ = row[placeAsTrial[j]];
      }
}

static void ResolveHangingNodes(SumFacSpace space, uint32_t code, double matrix[])
{
  const ptrdiff_t nodes = SumFacCellNodes(space), count = nodes * space->components;

  for (ptrdiff_t row = 0; row < count; row++)
    for (ptrdiff_t c = 0; c < space->components; c++) SumFacSpaceResolveHanging(space, code, true, 1, matrix + row * count + c * nodes);
  for (ptrdiff_t column = 0; column < count; column++)
    for (ptrdiff_t c = 0; c < space->components; c++) SumFacSpaceResolveHanging(space, code, true, count, matrix + c * nodes * count + column);
}

/* `matrices` may be NULL. */
static PetscErrorCode VisitCells(SumFacSpace space, CellMatrices *matrices, SumFacCellMatrixFn *take, void *ctx)
{
  const SumFacMesh mesh        = space->mesh;
  bool             overwritten = false; /* the matrix, by hanging nodes */
  int32_t          index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++) {
    const uint32_t         hanging = SumFacPatchHanging(space, p);
    const SumFacPatchForm *form    = NULL;

    if (matrices) PetscCall(SumFacFormReadOnReference(matrices->reader, p, &form));
    for (int cell = 0; cell < SumFacPatchCells(mesh, p); cell++) {
      if (matrices) {
        const bool known = RecallForm(matrices, form);

        if (!known) ComputeBlocks(matrices, form, cell);
        if (!known || overwritten) ArrangeByRows(matrices);
        if (hanging) ResolveHangingNodes(space, hanging, matrices->matrix);
        overwritten = hanging != 0;
      }
      SumFacSpaceGetCellNodes(space, p, cell, index);
      PetscCall(take(ctx, mesh->patch[p].firstCell + cell, space->components * SumFacCellNodes(space), index, matrices ? matrices->matrix : NULL));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormEachCellMatrix(SumFacSpace space, const SumFacForm *form, SumFacCellMatrixFn *take, void *ctx)
{
  CellMatrices  *matrices = NULL;
  PetscErrorCode code;

  PetscFunctionBegin;
  if (form) PetscCall(CreateCellMatrices(space, form, &matrices));
  code = VisitCells(space, matrices, take, ctx);
  PetscCall(DestroyCellMatrices(&matrices));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
