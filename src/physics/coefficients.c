/* Reads a form patch by patch, picks the way to store each, and sorts the patches into batches. */
#include "physics/storage.h"

/* The state of SumFacCoefficientsCreate(). */
typedef struct {
  SumFacCoefficients coefficients;
  SumFacFormReader   reader;
  SumFacClassifier   classifier;
  const void        *weights;   /* in the precision of the kernels */
  size_t            *openBatch; /* those that still have a free lane */
  size_t             openBatches, openCapacity;
} Sorter;

static bool ClassesAreEqual(const SumFacCellClass *a, const SumFacCellClass *b)
{
  if (a->kind != b->kind || a->mass != b->mass || a->metric != b->metric) return false;
  if (a->constants != b->constants || a->constantsPerCell != b->constantsPerCell || a->varying != b->varying) return false;
  return a->terms == b->terms && !memcmp(a->term, b->term, sizeof(SumFacTerm) * a->terms);
}

static size_t BytesOfBatch(SumFacCoefficients coefficients, const SumFacCellClass *cellClass, int depth)
{
  const int    dim    = coefficients->element.dim;
  const size_t points = (size_t)SumFacPower(coefficients->element.points, dim) << (dim * depth);

  return SumFacVectorBytes(coefficients->kernels) * (cellClass->constants + cellClass->varying * points);
}

/* The classifier's class among those of the coefficients, where it is added if it is new. */
static PetscErrorCode FindClass(Sorter *sorter, int *found)
{
  const SumFacCoefficients coefficients = sorter->coefficients;
  const SumFacCellClass   *wanted       = &sorter->classifier.cellClass;
  SumFacTerm              *term;

  PetscFunctionBeginHot;
  for (size_t c = 0; c < coefficients->classes; c++) {
    *found = (int)c;
    if (ClassesAreEqual(&coefficients->cellClass[c], wanted)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  *found = (int)coefficients->classes++;
  PetscCall(SumFacGrow(sizeof(SumFacCellClass), coefficients->classes, &coefficients->classCapacity, &coefficients->cellClass));
  PetscCall(SumFacArenaAllocate(&coefficients->arena, sizeof(SumFacTerm) * wanted->terms, &term));
  PetscCall(PetscArraycpy(term, wanted->term, wanted->terms));
  coefficients->cellClass[*found]         = *wanted;
  coefficients->cellClass[*found].term    = term;
  coefficients->cellClass[*found].weights = sorter->weights;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The place in sorter->openBatch of a batch like `model`, which is opened if there is none. */
static PetscErrorCode FindOpenBatch(Sorter *sorter, const SumFacCoefficientBatch *model, size_t *found)
{
  const SumFacCoefficients coefficients = sorter->coefficients;
  const size_t             bytes        = BytesOfBatch(coefficients, &coefficients->cellClass[model->cellClass], model->depth);

  PetscFunctionBeginHot;
  for (size_t i = 0; i < sorter->openBatches; i++) {
    const SumFacCoefficientBatch *batch = &coefficients->batch[sorter->openBatch[i]];

    *found = i;
    if (batch->cellClass == model->cellClass && batch->depth == model->depth && batch->group == model->group) PetscFunctionReturn(PETSC_SUCCESS);
  }
  *found = sorter->openBatches++;
  PetscCall(SumFacGrow(sizeof(size_t), sorter->openBatches, &sorter->openCapacity, &sorter->openBatch));
  PetscCall(SumFacGrow(sizeof(*model), coefficients->batches + 1, &coefficients->batchCapacity, &coefficients->batch));
  sorter->openBatch[*found]                  = coefficients->batches;
  coefficients->batch[coefficients->batches] = *model;
  PetscCall(SumFacArenaAllocate(&coefficients->arena, bytes, &coefficients->batch[coefficients->batches++].data));
  coefficients->bytes += bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the patch that was classified last a lane. */
static PetscErrorCode AssignLane(Sorter *sorter, PetscInt patch, int group)
{
  const SumFacCoefficients coefficients = sorter->coefficients;
  SumFacCoefficientBatch   model        = {.depth = coefficients->space->mesh->patch[patch].depth, .group = group};
  SumFacCoefficientBatch  *batch;
  size_t                   open;

  PetscFunctionBeginHot;
  PetscCall(FindClass(sorter, &model.cellClass));
  PetscCall(FindOpenBatch(sorter, &model, &open));
  batch                            = &coefficients->batch[sorter->openBatch[open]];
  coefficients->storedPatch[patch] = (SumFacStoredPatch){.batch          = (int32_t)sorter->openBatch[open],
                                                         .lane           = (int16_t)batch->filled,
                                                         .lengthExponent = (int16_t)sorter->classifier.lengthExponent,
                                                         .symmetric      = sorter->classifier.symmetric};
  batch->patch[batch->filled++]    = patch;
  if (batch->filled == coefficients->kernels->lanes) sorter->openBatch[open] = sorter->openBatch[--sorter->openBatches];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Merging the geometry into the coefficients saves arithmetic, but gives each pair of components numbers of its own. That pays for a
  single component. It also pays for constants and on cubes, unless the material has a faster kernel.
*/
static bool ShouldMergeGeometry(const SumFacForm *form, const SumFacPatchForm *patchForm)
{
  if (form->testComponents == 1 && form->trialComponents == 1) return true;
  if (patchForm->pattern == SUMFAC_PATTERN_ISOTROPIC) return false;
  return (patchForm->uniform && patchForm->uniformMetric) || SumFacPatchFormIsOnCubes(patchForm);
}

static PetscErrorCode StorePatches(Sorter *sorter, double scale, const uint8_t group[])
{
  const SumFacCoefficients coefficients = sorter->coefficients;
  const bool               approximate  = coefficients->kernels->realSize < sizeof(double); /* only a preconditioner has that */

  PetscFunctionBegin;
  for (PetscInt p = 0; p < coefficients->space->mesh->patches; p++) {
    const SumFacPatchForm *patchForm;

    PetscCall(SumFacFormRead(sorter->reader, p, &patchForm));
    if (ShouldMergeGeometry(&coefficients->form, patchForm)) PetscCall(SumFacFormPullBack(sorter->reader, &patchForm));
    SumFacClassify(patchForm, scale, approximate, &sorter->classifier);
    PetscCall(AssignLane(sorter, p, group ? group[p] : 0));
    SumFacStorePatch(coefficients, p, &sorter->classifier);
    coefficients->symmetricOnAllRanks &= patchForm->symmetric;
    coefficients->hasMassOnSomeRank |= sorter->classifier.cellClass.mass;
  }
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

/* It frees its work space also if the form fails. */
static PetscErrorCode StoreForm(SumFacCoefficients coefficients, const SumFacForm *form, double scale, const uint8_t group[])
{
  const SumFacKernels *kernels = coefficients->kernels;
  const size_t         points  = SumFacPower(form->quadrature.n, form->mesh->dim);
  Sorter               sorter  = {.coefficients = coefficients};
  PetscErrorCode       code;

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&coefficients->arena, kernels->realSize * points, &sorter.weights));
  kernels->fromDouble(points, 1, coefficients->weight, 1, (void *)sorter.weights);
  PetscCall(SumFacFormReaderCreate(form, &sorter.reader));
  PetscCall(SumFacClassifierCreate(form, coefficients->space->continuous, &sorter.classifier));
  code = StorePatches(&sorter, scale, group);
  PetscCall(PetscFree(sorter.openBatch));
  PetscCall(SumFacClassifierDestroy(&sorter.classifier));
  PetscCall(SumFacFormReaderDestroy(&sorter.reader));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AgreeOnProperties(SumFacCoefficients coefficients)
{
  int onSomeRank[] = {!coefficients->symmetricOnAllRanks, coefficients->hasMassOnSomeRank};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, onSomeRank, 2, MPI_INT, MPI_MAX, coefficients->space->mesh->comm));
  coefficients->symmetricOnAllRanks = !onSomeRank[0];
  coefficients->hasMassOnSomeRank   = onSomeRank[1];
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
