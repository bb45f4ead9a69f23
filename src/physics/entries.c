/*
  Computes the dense matrix of a form on each cell, by sum factorization.

  A pair is a 1D test node i with a 1D trial node j, and has the number i n + j. A 1D table holds the product of the two basis functions of
  each pair at the quadrature points. The matrix of a term is then the tensor product of such tables, applied to the term's coefficient.
*/
#include "physics/entries.h"

/* What a term takes of a 1D basis function. */
enum {
  VALUE,
  SLOPE
};

typedef struct {
  SumFacSpace      space;
  SumFacFormReader reader;
  double           table[2][2][SUMFAC_MAX_FACE * SUMFAC_MAX_POINTS]; /* [VALUE or SLOPE of test][of trial][pair][point], with the weights */

  int     blockSize;  /* the entries for one test and one trial component */
  double *blocks;     /* [test component][trial component][pair in z][pair in y][pair in x] */
  double *matrix;     /* the same entries as [row][column] */
  double *term;       /* the block of one term */
  double *work;       /* for SumFacTensorApplyLarge() */
  size_t  halfOfWork; /* half the length of `work` */

  /* The uniform form that `blocks` belongs to. Most cells of a regular mesh have the same. */
  int         knownTerms; /* -1 if there is none */
  SumFacTerm *knownTerm;
  double     *knownValue; /* of each term */
} CellMatrices;

static void TabulatePairs(const SumFacRule *nodes, const SumFacRule *quadrature, CellMatrices *matrices)
{
  const int           n      = nodes->n;
  const int           points = quadrature->n;
  SumFacTable         basis;
  const double *const basisTable[2] = {[VALUE] = basis.value, [SLOPE] = basis.slope};

  SumFacTabulate(nodes, quadrature, &basis);
  for (int ofTest = VALUE; ofTest <= SLOPE; ofTest++)
    for (int ofTrial = VALUE; ofTrial <= SLOPE; ofTrial++) {
      const double *test  = basisTable[ofTest];
      const double *trial = basisTable[ofTrial];
      double       *table = matrices->table[ofTest][ofTrial];

      for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
          for (int q = 0; q < points; q++) table[(i * n + j) * points + q] = quadrature->weight[q] * test[q * n + i] * trial[q * n + j];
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

/* Whether `blocks` already holds the matrix of this form. */
static bool FormIsKnown(const CellMatrices *matrices, const SumFacPatchForm *form)
{
  if (!form->uniform || matrices->knownTerms != form->terms) return false;
  for (int t = 0; t < form->terms; t++) {
    const SumFacTerm term = form->term[t];

    if (matrices->knownTerm[t].test != term.test || matrices->knownTerm[t].trial != term.trial) return false;
    if (matrices->knownValue[t] != *SumFacPatchFormNumber(form, term.number)) return false;
  }
  return true;
}

/* Notes that `blocks` holds the matrix of this form. Only a uniform form can be recognized again. */
static void RememberForm(CellMatrices *matrices, const SumFacPatchForm *form)
{
  matrices->knownTerms = form->uniform ? form->terms : -1;
  for (int t = 0; t < matrices->knownTerms; t++) {
    matrices->knownTerm[t]  = form->term[t];
    matrices->knownValue[t] = *SumFacPatchFormNumber(form, form->term[t].number);
  }
}

static void AddTermToBlock(CellMatrices *matrices, const SumFacPatchForm *form, int cell, SumFacTerm term)
{
  const SumFacSpace space = matrices->space;
  const int         block = SumFacJetComponent(space->dim, term.test) * space->components + SumFacJetComponent(space->dim, term.trial);
  const double     *value = SumFacPatchFormOnCell(form, term.number, cell);
  double           *sum   = matrices->blocks + (size_t)block * matrices->blockSize;
  double            repeated[SUMFAC_MAX_GRID];
  SumFacFactor      factor[3];

  if (form->uniform) {
    if (*value == 0) return;
    for (int q = 0; q < form->points; q++) repeated[q] = *value;
    value = repeated;
  }
  for (int d = 0; d < space->dim; d++) {
    const int ofTest  = SumFacJetDirection(space->dim, term.test) == d ? SLOPE : VALUE;
    const int ofTrial = SumFacJetDirection(space->dim, term.trial) == d ? SLOPE : VALUE;

    factor[d] = (SumFacFactor){
      .rows = space->nodes.n * space->nodes.n, .columns = matrices->reader->form.quadrature.n, .entry = matrices->table[ofTest][ofTrial]};
  }
  SumFacTensorApplyLarge(space->dim, factor, value, matrices->term, matrices->halfOfWork, matrices->work);
  for (int i = 0; i < matrices->blockSize; i++) sum[i] += matrices->term[i];
}

static void ComputeBlocks(CellMatrices *matrices, const SumFacPatchForm *form, int cell)
{
  memset(matrices->blocks, 0, sizeof(double) * matrices->blockSize * matrices->space->components * matrices->space->components);
  for (int t = 0; t < form->terms; t++) AddTermToBlock(matrices, form, cell, form->term[t]);
  RememberForm(matrices, form);
}

/* Copies `blocks` to `matrix`. */
static void ArrangeByRows(CellMatrices *matrices)
{
  const int       n          = matrices->space->nodes.n;
  const int       components = matrices->space->components;
  const ptrdiff_t nodes      = SumFacCellNodes(matrices->space);
  double         *entry      = matrices->matrix;
  int             trialOffset[SUMFAC_MAX_CELL]; /* what a trial node adds to the index in a block; a test node adds n times as much */

  for (int i = 0; i < nodes; i++) {
    int node[3];

    SumFacDigits(matrices->space->dim, n, i, node);
    trialOffset[i] = node[0] + n * n * (node[1] + n * n * node[2]);
  }
  for (ptrdiff_t test = 0; test < components; test++)
    for (int i = 0; i < nodes; i++)
      for (int trial = 0; trial < components; trial++) {
        const double *row = matrices->blocks + (test * components + trial) * matrices->blockSize + (ptrdiff_t)n * trialOffset[i];

        for (int j = 0; j < nodes; j++) *entry++ = row[trialOffset[j]];
      }
}

/* matrix = C^T matrix C, where C interpolates the hanging nodes of a cell. */
static void ResolveHangingNodes(SumFacSpace space, uint32_t hanging, double matrix[])
{
  const ptrdiff_t nodes = SumFacCellNodes(space);
  const ptrdiff_t count = nodes * space->components;

  for (ptrdiff_t row = 0; row < count; row++)
    for (ptrdiff_t c = 0; c < space->components; c++) SumFacSpaceResolveHanging(space, hanging, true, 1, matrix + row * count + c * nodes);
  for (ptrdiff_t column = 0; column < count; column++)
    for (ptrdiff_t c = 0; c < space->components; c++) SumFacSpaceResolveHanging(space, hanging, true, count, matrix + c * nodes * count + column);
}

/* Without `matrices`, it hands out only the nodes of each cell. */
static PetscErrorCode VisitCells(SumFacSpace space, CellMatrices *matrices, SumFacCellMatrixFn *take, void *ctx)
{
  const SumFacMesh mesh          = space->mesh;
  const int        count         = space->components * SumFacCellNodes(space);
  const double    *matrix        = matrices ? matrices->matrix : NULL;
  bool             lastCellHangs = false; /* `matrix` then differs from `blocks` */
  int32_t          index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++) {
    const uint32_t         hanging = SumFacPatchHanging(space, p);
    const SumFacPatchForm *form    = NULL;

    if (matrices) PetscCall(SumFacFormReadOnReference(matrices->reader, p, &form));
    for (int cell = 0; cell < SumFacPatchCells(mesh, p); cell++) {
      if (matrices) {
        const bool known = FormIsKnown(matrices, form);

        if (!known) ComputeBlocks(matrices, form, cell);
        if (!known || lastCellHangs) ArrangeByRows(matrices);
        if (hanging) ResolveHangingNodes(space, hanging, matrices->matrix);
        lastCellHangs = hanging != 0;
      }
      SumFacSpaceGetCellNodes(space, p, cell, index);
      PetscCall(take(ctx, mesh->patch[p].firstCell + cell, count, index, matrix));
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
