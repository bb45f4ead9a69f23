/*
  Computes the dense matrix of a form on each cell, by sum factorization.

  A pair is a 1D test node i with a 1D trial node j, and has the number i n + j, where n counts the trial nodes. A 1D table holds the
  product of the two basis functions of each pair at the quadrature points. The matrix of a term is then the tensor product of such tables,
  applied to the term's coefficient.
*/
#include "physics/entries.h"
#include "physics/somecells.h"
#include "physics/isotropicmatrix.h"

/* What a term takes of a 1D basis function. */
enum {
  VALUE,
  SLOPE
};

typedef struct {
  SumFacSpace      test, trial;
  SumFacFormReader reader;
  double           table[2][2][SUMFAC_MAX_FACE * SUMFAC_MAX_POINTS]; /* [VALUE or SLOPE of test][of trial][pair][point], with the weights */

  int     blockSize;  /* the entries for one test and one trial component */
  double *blocks;     /* [test component][trial component][pair in z][pair in y][pair in x] */
  double *matrix;     /* the same entries as [row][column] */
  double *half;       /* room for as many, while rows or columns turn into modes */
  double *term;       /* the block of one term */
  double *work;       /* for SumFacTensorApplyLarge() */
  size_t  halfOfWork; /* half the length of `work` */

  SumFacIsotropicMatrices isotropic; /* the shorter way for an isotropic solid, or NULL */

  /* The uniform form that `blocks` belongs to. Most cells of a regular mesh have the same. */
  int         knownTerms; /* -1 if there is none */
  SumFacTerm *knownTerm;
  double     *knownValue; /* of each term */
} CellMatrices;

static void TabulatePairs(const SumFacRule *quadrature, CellMatrices *matrices)
{
  const int   m      = matrices->test->nodes.n;
  const int   n      = matrices->trial->nodes.n;
  const int   points = quadrature->n;
  SumFacTable testBasis, trialBasis;

  SumFacTabulate(&matrices->test->nodes, quadrature, &testBasis);
  SumFacTabulate(&matrices->trial->nodes, quadrature, &trialBasis);
  for (int ofTest = VALUE; ofTest <= SLOPE; ofTest++)
    for (int ofTrial = VALUE; ofTrial <= SLOPE; ofTrial++) {
      const double *test  = ofTest == SLOPE ? testBasis.slope : testBasis.value;
      const double *trial = ofTrial == SLOPE ? trialBasis.slope : trialBasis.value;
      double       *table = matrices->table[ofTest][ofTrial];

      for (int i = 0; i < m; i++)
        for (int j = 0; j < n; j++)
          for (int q = 0; q < points; q++) table[(i * n + j) * points + q] = quadrature->weight[q] * test[q * m + i] * trial[q * n + j];
    }
}

static PetscErrorCode CreateCellMatrices(SumFacSpace test, SumFacSpace trial, const SumFacForm *form, CellMatrices **result)
{
  const int     dim      = test->dim;
  const int     pairs    = test->nodes.n * trial->nodes.n;
  const size_t  blocks   = (size_t)test->components * trial->components;
  const size_t  entries  = blocks * SumFacPower(pairs, dim);
  const size_t  jetPairs = blocks * (dim + 1) * (dim + 1);
  CellMatrices *matrices;

  PetscFunctionBegin;
  PetscCall(PetscNew(&matrices));
  matrices->test       = test;
  matrices->trial      = trial;
  matrices->blockSize  = SumFacPower(pairs, dim);
  matrices->halfOfWork = SumFacPower(PetscMax(pairs, form->quadrature.n), dim);
  matrices->knownTerms = -1;
  TabulatePairs(&form->quadrature, matrices);
  PetscCall(SumFacFormReaderCreate(form, &matrices->reader));
  if (test == trial) PetscCall(SumFacIsotropicMatricesCreate(test, &form->quadrature, &matrices->isotropic));
  PetscCall(PetscMalloc7(entries, &matrices->blocks, entries, &matrices->matrix, test->modes || trial->modes ? entries : 0, &matrices->half,
                         matrices->blockSize, &matrices->term, 2 * matrices->halfOfWork, &matrices->work, jetPairs, &matrices->knownValue, jetPairs,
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
  PetscCall(SumFacIsotropicMatricesDestroy(&matrices->isotropic));
  PetscCall(
    PetscFree7(matrices->blocks, matrices->matrix, matrices->half, matrices->term, matrices->work, matrices->knownValue, matrices->knownTerm));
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
  const SumFacSpace space = matrices->trial;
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
      .rows = matrices->test->nodes.n * space->nodes.n, .columns = matrices->reader->form.quadrature.n, .entry = matrices->table[ofTest][ofTrial]};
  }
  SumFacTensorApplyLarge(space->dim, factor, value, matrices->term, matrices->halfOfWork, matrices->work);
  for (int i = 0; i < matrices->blockSize; i++) sum[i] += matrices->term[i];
}

static void ComputeBlocks(CellMatrices *matrices, const SumFacPatchForm *form, int cell)
{
  memset(matrices->blocks, 0, sizeof(double) * matrices->blockSize * matrices->test->components * matrices->trial->components);
  for (int t = 0; t < form->terms; t++) AddTermToBlock(matrices, form, cell, form->term[t]);
  RememberForm(matrices, form);
}

/* What a node of a cell with n nodes a side adds to the index in a block, if each step along a line adds `step` to the pair. */
static ptrdiff_t OffsetInBlock(const CellMatrices *matrices, int n, int step, int node)
{
  const ptrdiff_t pairs = (ptrdiff_t)matrices->test->nodes.n * matrices->trial->nodes.n;
  int             digit[3];

  SumFacDigits(matrices->test->dim, n, node, digit);
  return step * (digit[0] + pairs * (digit[1] + pairs * digit[2]));
}

/* Copies `blocks` to `matrix`. */
static void ArrangeByRows(CellMatrices *matrices)
{
  const SumFacSpace test       = matrices->test;
  const SumFacSpace trial      = matrices->trial;
  const int         trialNodes = SumFacCellNodes(trial);
  double           *entry      = matrices->matrix;
  ptrdiff_t         trialOffset[SUMFAC_MAX_CELL];

  for (int j = 0; j < trialNodes; j++) trialOffset[j] = OffsetInBlock(matrices, trial->nodes.n, 1, j);
  for (ptrdiff_t c = 0; c < test->components; c++)
    for (int i = 0; i < SumFacCellNodes(test); i++) {
      const ptrdiff_t testOffset = OffsetInBlock(matrices, test->nodes.n, trial->nodes.n, i);

      for (int e = 0; e < trial->components; e++) {
        const double *row = matrices->blocks + (c * trial->components + e) * matrices->blockSize + testOffset;

        for (int j = 0; j < trialNodes; j++) *entry++ = row[trialOffset[j]];
      }
    }
}

/* matrix = C^T matrix C, where C interpolates the hanging nodes of a cell in either space. */
static void ResolveHangingNodes(CellMatrices *matrices, uint32_t hanging)
{
  const SumFacSpace test       = matrices->test;
  const SumFacSpace trial      = matrices->trial;
  const ptrdiff_t   testNodes  = SumFacCellNodes(test);
  const ptrdiff_t   trialNodes = SumFacCellNodes(trial);
  const ptrdiff_t   columns    = trialNodes * trial->components;

  if (trial->continuous) {
    for (ptrdiff_t row = 0; row < testNodes * test->components; row++)
      for (ptrdiff_t c = 0; c < trial->components; c++)
        SumFacSpaceResolveHanging(trial, hanging, true, 1, matrices->matrix + row * columns + c * trialNodes);
  }
  if (test->continuous) {
    for (ptrdiff_t column = 0; column < columns; column++)
      for (ptrdiff_t c = 0; c < test->components; c++)
        SumFacSpaceResolveHanging(test, hanging, true, columns, matrices->matrix + c * testNodes * columns + column);
  }
}

/* Turns `matrix` from [outer][node][inner] into [outer][mode][inner]. */
static void ReduceToModes(CellMatrices *matrices, SumFacSpace space, ptrdiff_t outer, ptrdiff_t inner)
{
  const ptrdiff_t nodes = SumFacCellNodes(space);
  const ptrdiff_t modes = space->modes;

  memset(matrices->half, 0, sizeof(double) * outer * modes * inner);
  for (ptrdiff_t o = 0; o < outer; o++)
    for (ptrdiff_t node = 0; node < nodes; node++)
      for (ptrdiff_t mode = 0; mode < modes; mode++) {
        const double *from = matrices->matrix + (o * nodes + node) * inner;
        double       *to   = matrices->half + (o * modes + mode) * inner;

        for (ptrdiff_t i = 0; i < inner; i++) to[i] += space->modesAtNodes[node * modes + mode] * from[i];
      }
  memcpy(matrices->matrix, matrices->half, sizeof(double) * outer * modes * inner);
}

/* Fills `matrix` from `blocks`. */
static void FinishMatrix(CellMatrices *matrices, uint32_t hanging)
{
  const SumFacSpace test  = matrices->test;
  const SumFacSpace trial = matrices->trial;

  ArrangeByRows(matrices);
  if (hanging) ResolveHangingNodes(matrices, hanging);
  if (trial->modes) ReduceToModes(matrices, trial, (ptrdiff_t)test->components * SumFacCellNodes(test) * trial->components, 1);
  if (test->modes) ReduceToModes(matrices, test, test->components, (ptrdiff_t)trial->components * SumFacCellUnknowns(trial));
}

/* An isotropic solid stays in physical space, unless its cells are all alike and so share one matrix. Any other form is pulled back. */
static PetscErrorCode ReadPatch(CellMatrices *matrices, PetscInt patch, const SumFacPatchForm **form)
{
  const SumFacFormReader reader = matrices->reader;
  bool                   alike;

  PetscFunctionBeginHot;
  PetscCall(SumFacFormRead(reader, patch, form));
  alike = (*form)->uniform && (*form)->uniformMetric;
  if (!matrices->isotropic || (*form)->pattern != SUMFAC_PATTERN_ISOTROPIC || alike) PetscCall(SumFacFormPullBack(reader, form));
  else if ((*form)->multilinear) SumFacPatchFormEvaluateShapes(&reader->asRead, &reader->form.quadrature);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without `matrices`, it hands out only the unknowns of each cell. Without `wanted`, it visits all cells. */
static PetscErrorCode VisitCells(SumFacSpace test, SumFacSpace trial, CellMatrices *matrices, const bool wanted[], SumFacTakeCellMatrixFn *take,
                                 void *ctx)
{
  const SumFacMesh mesh        = test->mesh;
  uint32_t         lastHanging = 0; /* the code that `matrix` was made for */
  int32_t          row[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL], column[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  SumFacCellMatrix matrix = {.rows    = test->components * SumFacCellUnknowns(test),
                             .columns = trial->components * SumFacCellUnknowns(trial),
                             .row     = row,
                             .column  = test == trial ? row : column,
                             .entry   = matrices ? matrices->matrix : NULL};

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++) {
    const uint32_t         hanging = SumFacPatchHanging(test, p) | SumFacPatchHanging(trial, p);
    const SumFacPatchForm *form    = NULL;

    for (int cell = 0; cell < SumFacPatchCells(mesh, p); cell++) {
      if (wanted && !wanted[mesh->patch[p].firstCell + cell]) continue;
      if (matrices && !form) PetscCall(ReadPatch(matrices, p, &form));
      if (matrices && form->physical) {
        SumFacComputeIsotropicMatrix(matrices->isotropic, form, cell, matrices->matrix);
        if (hanging) ResolveHangingNodes(matrices, hanging);
        matrices->knownTerms = -1;
      } else if (matrices) {
        const bool known = FormIsKnown(matrices, form);

        if (!known) ComputeBlocks(matrices, form, cell);
        if (!known || hanging != lastHanging) FinishMatrix(matrices, hanging);
        lastHanging = hanging;
      }
      SumFacSpaceGetCellNodes(test, p, cell, row);
      if (trial != test) SumFacSpaceGetCellNodes(trial, p, cell, column);
      matrix.cell = mesh->patch[p].firstCell + cell;
      PetscCall(take(ctx, &matrix));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormEachCellMatrixBetween(SumFacSpace test, SumFacSpace trial, const SumFacForm *form, SumFacTakeCellMatrixFn *take, void *ctx)
{
  CellMatrices  *matrices = NULL;
  PetscErrorCode code;

  PetscFunctionBegin;
  if (form) PetscCall(CreateCellMatrices(test, trial, form, &matrices));
  code = VisitCells(test, trial, matrices, NULL, take, ctx);
  PetscCall(DestroyCellMatrices(&matrices));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormSomeCellMatrices(SumFacSpace space, const SumFacForm *form, const bool wanted[], SumFacTakeCellMatrixFn *take, void *ctx)
{
  CellMatrices  *matrices = NULL;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(CreateCellMatrices(space, space, form, &matrices));
  code = VisitCells(space, space, matrices, wanted, take, ctx);
  PetscCall(DestroyCellMatrices(&matrices));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  SumFacCellMatrixFn *take;
  void               *ctx;
} SquareTaker;

static PetscErrorCode TakeSquareMatrix(void *ctx, const SumFacCellMatrix *matrix)
{
  const SquareTaker *taker = ctx;

  return taker->take(taker->ctx, matrix->cell, matrix->rows, matrix->row, matrix->entry);
}

PetscErrorCode SumFacFormEachCellMatrix(SumFacSpace space, const SumFacForm *form, SumFacCellMatrixFn *take, void *ctx)
{
  SquareTaker taker = {.take = take, .ctx = ctx};

  PetscFunctionBegin;
  PetscCall(SumFacFormEachCellMatrixBetween(space, space, form, TakeSquareMatrix, &taker));
  PetscFunctionReturn(PETSC_SUCCESS);
}
