/* The operator of a form between any two spaces on one mesh. It stores the coefficients, and its product is a pass with one block. */
#include "mat/rectangular.h"

typedef struct {
  SumFacCoefficients coefficients; /* they have the test space */
  SumFacSpace        trial;
  double            *ofDivergence; /* as in SumFacPassBlock */
  SumFacPass         pass;         /* made for the first product, as a block of several fields may never need it */
  void              *product;      /* for a smoothing update, which still needs the old y */
} Rectangular;

static PetscErrorCode CreateRectangular(SumFacSpace test, SumFacSpace trial, const SumFacForm *form, const SumFacKernels *kernels, double scale,
                                        SumFacOperator *result);

static PetscErrorCode CreatePass(Rectangular *rectangular)
{
  const SumFacSpace     test    = rectangular->coefficients->space;
  const SumFacPassField field[] = {{.space = test}, {.space = rectangular->trial}};
  const SumFacPassBlock block   = {.test = 0, .trial = test == rectangular->trial ? 0 : 1, .coefficients = rectangular->coefficients};

  PetscFunctionBegin;
  PetscCall(SumFacPassCreate(2, field, 1, &block, &rectangular->pass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply_Rectangular(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  Rectangular     *rectangular = op->data;
  const bool       isPlain     = update->kind == SUMFAC_UPDATE_STORE && !update->shift;
  const SumFacDofs ofResult    = transpose ? op->columnDofs : op->dofs;
  void            *y;

  PetscFunctionBegin;
  PetscCheck(isPlain || op->dofs == op->columnDofs, op->dofs->comm, PETSC_ERR_PLIB, "An operator between two spaces can only store its product");
  if (!rectangular->pass) PetscCall(CreatePass(rectangular));
  if (!isPlain && !rectangular->product) PetscCall(SumFacReserve(op->kernels->realSize * op->dofs->owned, &rectangular->product));
  y = isPlain ? update->y : rectangular->product;
  PetscCall(PetscMemzero(y, op->kernels->realSize * ofResult->owned));
  PetscCall(SumFacPassAdd(rectangular->pass, transpose, update->x, y));
  if (!isPlain && op->dofs->owned > 0) op->kernels->update(update, 0, op->dofs->owned, rectangular->product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddDiagonalOfCell(void *local, const SumFacCellMatrix *matrix)
{
  double *diagonal = local;

  for (ptrdiff_t i = 0; i < matrix->rows; i++) diagonal[matrix->row[i]] += matrix->entry[i * matrix->columns + i];
  return PETSC_SUCCESS;
}

/* The cell matrices serve nodes and modes alike. */
static PetscErrorCode GetDiagonal_Rectangular(SumFacOperator op, double diagonal[])
{
  const Rectangular *rectangular = op->data;
  double            *local;

  PetscFunctionBegin;
  PetscCheck(op->dofs == op->columnDofs, op->dofs->comm, PETSC_ERR_PLIB, "An operator between two spaces has no diagonal");
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(op->dofs), &local));
  PetscCall(SumFacFormEachCellMatrixBetween(rectangular->trial, rectangular->trial, &rectangular->coefficients->form, AddDiagonalOfCell, local));
  PetscCall(SumFacDofsAddGhosts(op->dofs, local));
  PetscCall(PetscArraycpy(diagonal, local, op->dofs->owned));
  PetscCall(PetscFree(local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEntries_Rectangular(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const Rectangular *rectangular = op->data;
  const SumFacForm  *form        = values ? &rectangular->coefficients->form : NULL;
  SumFacAssembly     assembly    = {.global = global, .globalColumn = SumFacColumnIndices(op, global), .target = target};

  PetscFunctionBegin;
  PetscCall(SumFacFormEachCellMatrixBetween(rectangular->coefficients->space, rectangular->trial, form, SumFacAssemblyAddBetween, &assembly));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy_Rectangular(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const Rectangular *rectangular = op->data;
  const PetscInt     patches     = rectangular->trial->mesh->patches;
  Rectangular       *ofCopy;

  PetscFunctionBegin;
  PetscCall(CreateRectangular(rectangular->coefficients->space, rectangular->trial, &rectangular->coefficients->form, kernels, scale, copy));
  ofCopy = (*copy)->data;
  PetscCall(PetscMalloc1(patches, &ofCopy->ofDivergence));
  for (PetscInt p = 0; p < patches; p++) ofCopy->ofDivergence[p] = scale * rectangular->ofDivergence[p];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Equals_Rectangular(SumFacOperator op, SumFacOperator other)
{
  const Rectangular *ours   = op->data;
  const Rectangular *theirs = other->data;

  return ours->trial == theirs->trial && SumFacCoefficientsAreEqual(ours->coefficients, theirs->coefficients);
}

static PetscErrorCode View_Rectangular(SumFacOperator op, PetscViewer viewer)
{
  const Rectangular *rectangular = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsView(rectangular->coefficients, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Rectangular(SumFacOperator op)
{
  Rectangular *rectangular = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacFree(&rectangular->product));
  PetscCall(PetscFree(rectangular->ofDivergence));
  PetscCall(SumFacPassDestroy(&rectangular->pass));
  PetscCall(SumFacSpaceDestroy(&rectangular->trial));
  PetscCall(SumFacCoefficientsDestroy(&rectangular->coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps rectangularOps = {.name     = "cell terms",
                                                 .apply    = Apply_Rectangular,
                                                 .diagonal = GetDiagonal_Rectangular,
                                                 .entries  = AddEntries_Rectangular,
                                                 .copy     = Copy_Rectangular,
                                                 .coarsen  = SumFacOperatorHasNoCoarser,
                                                 .equals   = Equals_Rectangular,
                                                 .view     = View_Rectangular,
                                                 .destroy  = Destroy_Rectangular};

static PetscErrorCode CreateRectangular(SumFacSpace test, SumFacSpace trial, const SumFacForm *form, const SumFacKernels *kernels, double scale,
                                        SumFacOperator *result)
{
  SumFacCoefficients coefficients;
  SumFacElement      trialElement;
  SumFacOperator     op;

  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsCreate(test, form, kernels, scale, NULL, &coefficients));
  PetscCall(SumFacOperatorCreate(&rectangularOps, test->dofs, kernels, sizeof(Rectangular), &op));
  PetscCall(SumFacOperatorSetColumnDofs(op, trial->dofs));
  *(Rectangular *)op->data = (Rectangular){.coefficients = coefficients, .trial = SumFacSpaceReference(trial)};
  kernels->setUpElement(trial->dim, &trial->nodes, &form->quadrature, &trialElement);
  for (size_t b = 0; b < coefficients->batches; b++) op->flops += SumFacCoefficientsFlopsFrom(coefficients, b, &trialElement);
  op->bytes     = (double)coefficients->bytes;
  op->degree    = trial->nodes.n - 1;
  op->symmetric = coefficients->symmetricOnAllRanks;
  op->mass      = coefficients->hasMassOnSomeRank;
  *result       = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The factor of a form that is a constant times a scalar and the divergence of a vector, or 0 for any other. */
static double FindFactorOfDivergence(const SumFacForm *whole, const SumFacPatchForm *form)
{
  const int  dim          = form->dim;
  const bool testIsVector = whole->testComponents == dim;

  if (whole->testComponents * whole->trialComponents != dim || !form->physical || !form->uniform || form->terms != dim) return 0;
  for (int c = 0; c < dim; c++) {
    const SumFacTerm term     = form->term[c];
    const int        ofVector = testIsVector ? term.test : term.trial;
    const int        ofScalar = testIsVector ? term.trial : term.test;

    if (ofVector != SumFacJetIndex(dim, c, c) || SumFacIsDerivative(dim, ofScalar) || term.number != form->term[0].number) return 0;
  }
  return *SumFacPatchFormNumber(form, form->term[0].number);
}

/* A divergence must be recognized while it is read, since storing it may merge it with the geometry. */
typedef struct {
  const SumFacForm *form;
  double           *ofDivergence;
} Watcher;

static PetscErrorCode ReadAndWatch(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *patchForm)
{
  const SumFacForm watched = reader->form;
  const Watcher   *watcher = watched.ctx;
  PetscErrorCode   code;

  PetscFunctionBeginHot;
  reader->form = *watcher->form;
  code         = reader->form.read(reader, patch, patchForm);
  reader->form = watched;
  PetscCall(code);
  watcher->ofDivergence[patch] = FindFactorOfDivergence(watcher->form, patchForm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRectangularCreate(SumFacSpace test, SumFacSpace trial, const SumFacForm *form, const SumFacKernels *kernels, SumFacOperator *op)
{
  Watcher        watcher = {.form = form};
  SumFacForm     watched = *form;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCheck(form->rectangular == (test != trial) && form->mesh == trial->mesh && form->trialComponents == trial->components, test->mesh->comm,
             PETSC_ERR_PLIB, "The form does not fit its trial space");
  PetscCall(PetscCalloc1(form->mesh->patches, &watcher.ofDivergence));
  watched.read = ReadAndWatch;
  watched.ctx  = &watcher;
  code         = CreateRectangular(test, trial, &watched, kernels, 1, op);
  if (code) PetscCall(PetscFree(watcher.ofDivergence));
  PetscCall(code);
  ((Rectangular *)(*op)->data)->ofDivergence = watcher.ofDivergence;
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool SumFacRectangularGetPassBlock(SumFacOperator op, SumFacPassBlock *block)
{
  const Rectangular *rectangular = op->data;

  if (op->ops != &rectangularOps) return false;
  block->coefficients = rectangular->coefficients;
  block->ofDivergence = rectangular->ofDivergence;
  return true;
}
