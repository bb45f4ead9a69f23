/* Reads a form patch by patch, picks the way to store each, and sorts the patches into batches. */
#include "physics/recast.h"
#include "physics/storage.h"
#include "tuning.h"

/* The state of SumFacCoefficientsCreate(). */
typedef struct {
  SumFacCoefficients coefficients;
  SumFacFormReader   reader;
  SumFacClassifier   classifier;
  SumFacRecast       recast;
  void              *weights, *positions; /* of the points of a cell, in the precision of the kernels */
  size_t            *openBatch;           /* those that still have a free lane */
  size_t             openBatches, openCapacity;
} Sorter;

static bool ClassesAreEqual(const SumFacCellClass *a, const SumFacCellClass *b)
{
  if (a->kind != b->kind || a->mass != b->mass || a->metric != b->metric || a->testJets != b->testJets) return false;
  if (a->multilinear != b->multilinear || a->scaled != b->scaled) return false;
  if (a->constants != b->constants || a->constantsPerCell != b->constantsPerCell || a->varying != b->varying) return false;
  return a->terms == b->terms && !memcmp(a->term, b->term, sizeof(SumFacTerm) * a->terms);
}

static size_t BytesOfBatch(SumFacCoefficients coefficients, const SumFacCellClass *cellClass, int depth)
{
  const int    dim    = coefficients->element.dim;
  const size_t points = (size_t)SumFacPower(coefficients->element.points, dim) << (dim * depth);

  return SumFacVectorBytes(coefficients->kernels) * (cellClass->constants + cellClass->varying * points);
}

/* Whether the test and the trial function are both vectors in space. */
static bool IsSolid(const SumFacForm *form)
{
  return form->testComponents == form->mesh->dim && form->trialComponents == form->mesh->dim && !form->rectangular;
}

/* The place of a derivative in the gradient of a vector. */
static int GetEntryOfGradient(int dim, int jetIndex)
{
  return SumFacJetComponent(dim, jetIndex) * dim + SumFacJetDirection(dim, jetIndex);
}

/* Returns false if several terms add up to one entry of the stiffness, which the table cannot hold. An isotropic class does not read it. */
static bool TabulateSolid(int dim, const SumFacCellClass *cellClass, SumFacSolid *solid)
{
  const int size = dim * dim;

  for (int i = 0; i < size * size; i++) solid->stiffness[0][i] = solid->stiffness[1][i] = SUMFAC_NO_NUMBER;
  for (int t = 0; t < cellClass->terms; t++) {
    const SumFacTerm term = cellClass->term[t];

    if (SumFacTermDerivatives(dim, term) < 2) {
      solid->lowerTerms++;
    } else {
      const int row = GetEntryOfGradient(dim, term.test), column = GetEntryOfGradient(dim, term.trial);

      if (solid->stiffness[0][row * size + column] != SUMFAC_NO_NUMBER && cellClass->kind != SUMFAC_CELLS_ISOTROPIC) return false;
      solid->stiffness[0][row * size + column] = (int16_t)term.number;
      solid->stiffness[1][column * size + row] = (int16_t)term.number;
    }
  }
  solid->gapless = true;
  for (int i = 0; i < size * size; i++)
    if (solid->stiffness[0][i] < SumFacConstantsOfCell(cellClass)) solid->gapless = false;
  return true;
}

/* The place of a class among those of the coefficients, where it is added if it is new. */
static PetscErrorCode FindClass(Sorter *sorter, const SumFacCellClass *wanted, int *found)
{
  const SumFacCoefficients coefficients = sorter->coefficients;
  SumFacCellClass         *added;
  SumFacTerm              *term;
  SumFacSolid             *solid = NULL;

  PetscFunctionBeginHot;
  for (size_t c = 0; c < coefficients->classes; c++) {
    *found = (int)c;
    if (ClassesAreEqual(&coefficients->cellClass[c], wanted)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  *found = (int)coefficients->classes++;
  PetscCall(SumFacGrow(sizeof(SumFacCellClass), coefficients->classes, &coefficients->classCapacity, &coefficients->cellClass));
  PetscCall(SumFacArenaAllocate(&coefficients->arena, sizeof(SumFacTerm) * wanted->terms, &term));
  PetscCall(PetscArraycpy(term, wanted->term, wanted->terms));
  if (IsSolid(&coefficients->form)) {
    PetscCall(SumFacArenaAllocate(&coefficients->arena, sizeof(SumFacSolid), &solid));
    if (!TabulateSolid(coefficients->element.dim, wanted, solid)) solid = NULL;
  }
  added            = &coefficients->cellClass[*found];
  *added           = *wanted;
  added->term      = term;
  added->solid     = solid;
  added->weights   = sorter->weights;
  added->positions = sorter->positions;
  coefficients->hasMassOnSomeRank |= added->mass;
  coefficients->hasCurvedOnSomeRank |= added->kind == SUMFAC_CELLS_CURVED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool BatchHasRoom(const SumFacCoefficientBatch *batch, const SumFacCoefficientBatch *newcomers, int lanes)
{
  if (batch->cellClass != newcomers->cellClass || batch->depth != newcomers->depth || batch->group != newcomers->group) return false;
  return batch->filled + newcomers->filled <= lanes;
}

/* The place in sorter->openBatch of a batch that can take the newcomers, which is opened if there is none. */
static PetscErrorCode FindOpenBatch(Sorter *sorter, const SumFacCoefficientBatch *newcomers, size_t *found)
{
  const SumFacCoefficients coefficients = sorter->coefficients;
  const size_t             bytes        = BytesOfBatch(coefficients, &coefficients->cellClass[newcomers->cellClass], newcomers->depth);
  SumFacCoefficientBatch  *batch;

  PetscFunctionBeginHot;
  for (size_t i = 0; i < sorter->openBatches; i++) {
    *found = i;
    if (BatchHasRoom(&coefficients->batch[sorter->openBatch[i]], newcomers, coefficients->kernels->lanes)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  *found = sorter->openBatches++;
  PetscCall(SumFacGrow(sizeof(size_t), sorter->openBatches, &sorter->openCapacity, &sorter->openBatch));
  PetscCall(SumFacGrow(sizeof(*batch), coefficients->batches + 1, &coefficients->batchCapacity, &coefficients->batch));
  sorter->openBatch[*found] = coefficients->batches;
  batch                     = &coefficients->batch[coefficients->batches++];
  *batch                    = (SumFacCoefficientBatch){.cellClass = newcomers->cellClass, .depth = newcomers->depth, .group = newcomers->group};
  PetscCall(SumFacArenaAllocate(&coefficients->arena, bytes, &batch->data));
  coefficients->bytes += bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives some patches of one class, depth and group consecutive lanes in one batch. */
static PetscErrorCode AssignLanes(Sorter *sorter, const SumFacCellClass *cellClass, int count, const PetscInt patch[], const uint8_t group[])
{
  const SumFacCoefficients coefficients = sorter->coefficients;
  SumFacCoefficientBatch   newcomers    = {
         .depth = coefficients->space->mesh->patch[patch[0]].depth, .group = group ? group[patch[0]] : 0, .filled = count};
  SumFacCoefficientBatch *batch;
  size_t                  open;

  PetscFunctionBeginHot;
  PetscCall(FindClass(sorter, cellClass, &newcomers.cellClass));
  PetscCall(FindOpenBatch(sorter, &newcomers, &open));
  batch = &coefficients->batch[sorter->openBatch[open]];
  for (int i = 0; i < count; i++) {
    SumFacStoredPatch *stored = &coefficients->storedPatch[patch[i]];

    stored->batch                 = (int32_t)sorter->openBatch[open];
    stored->lane                  = (int16_t)batch->filled;
    batch->patch[batch->filled++] = patch[i];
  }
  if (batch->filled == coefficients->kernels->lanes) sorter->openBatch[open] = sorter->openBatch[--sorter->openBatches];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Merging the geometry into the coefficients saves arithmetic, but gives each pair of components numbers of its own. That pays for a
  single component. It also pays for constants and on cubes, unless the form has the faster kernel of a solid.
*/
static bool ShouldMergeGeometry(const SumFacForm *form, const SumFacPatchForm *patchForm)
{
  if (form->testComponents == 1 && form->trialComponents == 1) return true;
  if (IsSolid(form)) return false;
  return (patchForm->uniform && patchForm->uniformMetric) || SumFacPatchFormIsOnCubes(patchForm);
}

/* Only a preconditioner has single precision. */
static bool MayApproximate(SumFacCoefficients coefficients)
{
  return coefficients->kernels->realSize < sizeof(double);
}

/* Whether enough curved patches of a stored form fit a smaller class, to pay for classifying them all. It looks at a sample. */
static PetscErrorCode CurvedPatchesShrink(Sorter *sorter, bool *shrink)
{
  const SumFacCoefficients source  = sorter->recast.source;
  const PetscInt           patches = source->space->mesh->patches;
  int                      curved = 0, shrunk = 0;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < patches; p += 1 + patches / SUMFAC_SAMPLED_CURVED_PATCHES) {
    const SumFacPatchForm *patchForm;

    if (SumFacClassOfBatch(source, source->storedPatch[p].batch)->kind != SUMFAC_CELLS_CURVED) continue;
    PetscCall(SumFacFormRead(sorter->reader, p, &patchForm));
    PetscCall(SumFacClassify(patchForm, 1, true, &sorter->classifier));
    curved++;
    if (sorter->classifier.cellClass.kind != SUMFAC_CELLS_CURVED) shrunk++;
  }
  *shrink = shrunk >= SUMFAC_SHRINKING_SHARE * curved;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ClassifyAndStorePatch(Sorter *sorter, PetscInt patch, double scale, const uint8_t group[])
{
  const SumFacCoefficients coefficients = sorter->coefficients;
  SumFacClassifier        *classifier   = &sorter->classifier;
  const SumFacPatchForm   *patchForm;

  PetscFunctionBeginHot;
  PetscCall(SumFacFormRead(sorter->reader, patch, &patchForm));
  if (ShouldMergeGeometry(&coefficients->form, patchForm)) PetscCall(SumFacFormPullBack(sorter->reader, &patchForm));
  PetscCall(SumFacClassify(patchForm, scale, MayApproximate(coefficients), classifier));
  coefficients->storedPatch[patch] = (SumFacStoredPatch){.lengthExponent = (int16_t)classifier->lengthExponent, .symmetric = classifier->symmetric};
  PetscCall(AssignLanes(sorter, &classifier->cellClass, 1, &patch, group));
  SumFacStorePatch(coefficients, patch, classifier);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RecastBatch(Sorter *sorter, size_t b, const uint8_t group[])
{
  const SumFacCoefficients      source = sorter->recast.source;
  const SumFacCoefficientBatch *batch  = &source->batch[b];

  PetscFunctionBeginHot;
  for (int lane = 0; lane < batch->filled; lane++) sorter->coefficients->storedPatch[batch->patch[lane]] = source->storedPatch[batch->patch[lane]];
  PetscCall(AssignLanes(sorter, SumFacClassOfBatch(source, b), batch->filled, batch->patch, group));
  SumFacRecastBatch(&sorter->recast, b, sorter->coefficients);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A batch that moves as a whole does so when its first patch comes up. */
static PetscErrorCode StorePatches(Sorter *sorter, double scale, const uint8_t group[])
{
  const SumFacCoefficients coefficients = sorter->coefficients;
  const SumFacCoefficients source       = sorter->recast.source;

  PetscFunctionBegin;
  if (source && !sorter->recast.averages && MayApproximate(coefficients)) PetscCall(CurvedPatchesShrink(sorter, &sorter->recast.leavesCurved));
  for (PetscInt p = 0; p < coefficients->space->mesh->patches; p++) {
    const bool movesWithBatch = source && SumFacRecastTakesBatch(&sorter->recast, source->storedPatch[p].batch, group);

    if (!movesWithBatch) PetscCall(ClassifyAndStorePatch(sorter, p, scale, group));
    else if (source->storedPatch[p].lane == 0) PetscCall(RecastBatch(sorter, source->storedPatch[p].batch, group));
    coefficients->symmetricOnAllRanks &= coefficients->storedPatch[p].symmetric;
  }
  for (size_t i = 0; i < sorter->openBatches; i++) SumFacFillSpareLanes(coefficients, sorter->openBatch[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateEmpty(SumFacSpace space, const SumFacForm *form, const SumFacKernels *kernels, SumFacCoefficients *result)
{
  const int          points = SumFacPower(form->quadrature.n, space->dim);
  SumFacCoefficients coefficients;

  PetscFunctionBegin;
  PetscCall(PetscNew(&coefficients));
  coefficients->space               = SumFacSpaceReference(space);
  coefficients->kernels             = kernels;
  coefficients->symmetricOnAllRanks = !form->rectangular;
  coefficients->form                = *form;
  coefficients->form.read           = SumFacReadStoredPatch;
  coefficients->form.ctx            = coefficients;
  kernels->setUpElement(space->dim, &space->nodes, &form->quadrature, &coefficients->element);
  PetscCall(PetscMalloc3(points, &coefficients->weight, points, &coefficients->inverseWeight, space->mesh->patches, &coefficients->storedPatch));
  SumFacTensorWeights(space->dim, &form->quadrature, coefficients->weight);
  for (int q = 0; q < points; q++) coefficients->inverseWeight[q] = 1 / coefficients->weight[q];
  *result = coefficients;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TabulatePoints(Sorter *sorter)
{
  const SumFacCoefficients coefficients = sorter->coefficients;
  const SumFacKernels     *kernels      = coefficients->kernels;
  const SumFacRule        *rule         = &coefficients->form.quadrature;
  const int                points       = SumFacPower(rule->n, coefficients->element.dim);

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&coefficients->arena, kernels->realSize * points, &sorter->weights));
  PetscCall(SumFacArenaAllocate(&coefficients->arena, kernels->realSize * points * 3, &sorter->positions));
  kernels->fromDouble(points, 1, coefficients->weight, 1, sorter->weights);
  for (int q = 0; q < points; q++) {
    double position[3];
    int    digit[3];

    SumFacDigits(coefficients->element.dim, rule->n, q, digit);
    for (int d = 0; d < 3; d++) position[d] = rule->x[digit[d]];
    kernels->fromDouble(3, 1, position, 1, SumFacAdvance(sorter->positions, kernels->realSize * 3 * q));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It frees its work space also if the form fails. */
static PetscErrorCode StoreForm(SumFacCoefficients coefficients, const SumFacForm *form, double scale, const uint8_t group[])
{
  Sorter         sorter = {.coefficients = coefficients};
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(TabulatePoints(&sorter));
  PetscCall(SumFacFormReaderCreate(form, &sorter.reader));
  PetscCall(SumFacClassifierCreate(form, coefficients->space->continuous, &sorter.classifier));
  PetscCall(SumFacRecastCreate(form, coefficients->kernels, scale, &sorter.recast));
  code = StorePatches(&sorter, scale, group);
  PetscCall(PetscFree(sorter.openBatch));
  PetscCall(SumFacRecastDestroy(&sorter.recast));
  PetscCall(SumFacClassifierDestroy(&sorter.classifier));
  PetscCall(SumFacFormReaderDestroy(&sorter.reader));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AgreeOnProperties(SumFacCoefficients coefficients)
{
  int onSomeRank[] = {!coefficients->symmetricOnAllRanks, coefficients->hasMassOnSomeRank, coefficients->hasCurvedOnSomeRank};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, onSomeRank, 3, MPI_INT, MPI_MAX, coefficients->space->mesh->comm));
  coefficients->symmetricOnAllRanks = !onSomeRank[0];
  coefficients->hasMassOnSomeRank   = onSomeRank[1];
  coefficients->hasCurvedOnSomeRank = onSomeRank[2];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoefficientsCreate(SumFacSpace space, const SumFacForm *form, const SumFacKernels *kernels, double scale, const uint8_t group[],
                                        SumFacCoefficients *result)
{
  SumFacCoefficients coefficients;
  PetscErrorCode     code;

  PetscFunctionBegin;
  PetscCheck(form->mesh == space->mesh && form->testComponents == space->components, space->mesh->comm, PETSC_ERR_PLIB,
             "The form does not fit its test space");
  PetscCall(PetscLogEventBegin(SUMFAC_Form, 0, 0, 0, 0));
  PetscCall(CreateEmpty(space, form, kernels, &coefficients));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(space->mesh->comm, StoreForm(coefficients, form, scale, group));
  if (code) PetscCall(SumFacCoefficientsDestroy(&coefficients));
  PetscCall(PetscLogEventEnd(SUMFAC_Form, 0, 0, 0, 0));
  PetscCall(code);
  PetscCall(AgreeOnProperties(coefficients));
  *result = coefficients;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCoefficientsDestroy(SumFacCoefficients *handle)
{
  SumFacCoefficients coefficients = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!coefficients) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacArenaFree(&coefficients->arena));
  PetscCall(PetscFree3(coefficients->weight, coefficients->inverseWeight, coefficients->storedPatch));
  PetscCall(PetscFree(coefficients->cellClass));
  PetscCall(PetscFree(coefficients->batch));
  PetscCall(SumFacSpaceDestroy(&coefficients->space));
  PetscCall(PetscFree(coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool QuadraturesAreEqual(const SumFacRule *a, const SumFacRule *b)
{
  if (a->n != b->n) return false;
  for (int q = 0; q < a->n; q++)
    if (a->x[q] != b->x[q] || a->weight[q] != b->weight[q]) return false;
  return true;
}

bool SumFacCoefficientsAreEqual(SumFacCoefficients a, SumFacCoefficients b)
{
  if (a->space != b->space || a->kernels != b->kernels || a->batches != b->batches) return false;
  if (!QuadraturesAreEqual(&a->form.quadrature, &b->form.quadrature)) return false;
  for (PetscInt p = 0; p < a->space->mesh->patches; p++)
    if (a->storedPatch[p].batch != b->storedPatch[p].batch) return false;
  for (size_t i = 0; i < a->batches; i++) {
    const SumFacCellClass *cellClass = SumFacClassOfBatch(a, i);

    if (!ClassesAreEqual(cellClass, SumFacClassOfBatch(b, i))) return false;
    if (memcmp(a->batch[i].data, b->batch[i].data, BytesOfBatch(a, cellClass, a->batch[i].depth)) != 0) return false;
  }
  return true;
}
