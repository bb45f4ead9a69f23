/* Copies and averages whole batches of stored coefficients; see recast.h. */
#include "physics/recast.h"
#include "physics/average.h"
#include "physics/storage.h"

static void WeighShare(const SumFacRule *fine, const SumFacRule *coarse, SumFacRecast *recast)
{
  for (int i = 0; i < coarse->n; i++)
    for (int j = 0; j < fine->n; j++)
      recast->weightedShare[i * fine->n + j] = coarse->weight[i] * recast->share.entry[i * fine->n + j] / fine->weight[j];
}

PetscErrorCode SumFacRecastCreate(const SumFacForm *form, const SumFacKernels *kernels, double scale, SumFacRecast *recast)
{
  const SumFacForm  *finer, *stored;
  SumFacCoefficients source;
  size_t             mostNumbers = 0, mostVarying = 0, mostPoints;

  PetscFunctionBegin;
  *recast = (SumFacRecast){.scale = scale};
  finer   = SumFacFormGetFinerOnSameCells(form, &recast->share);
  stored  = finer ? finer : form;
  if (stored->read != SumFacReadStoredPatch) PetscFunctionReturn(PETSC_SUCCESS);
  source = stored->ctx;
  if (SumFacVectorBytes(source->kernels) != SumFacVectorBytes(kernels) || source->kernels->lanes > kernels->lanes) PetscFunctionReturn(PETSC_SUCCESS);
  recast->source   = source;
  recast->averages = finer != NULL;
  if (finer) WeighShare(&finer->quadrature, &form->quadrature, recast);
  for (size_t c = 0; c < source->classes; c++) {
    mostNumbers = PetscMax(mostNumbers, (size_t)SumFacConstantsOfCell(&source->cellClass[c]) + source->cellClass[c].varying);
    mostVarying = PetscMax(mostVarying, (size_t)source->cellClass[c].varying);
  }
  mostPoints = SumFacPower(PetscMax(recast->share.rows, recast->share.columns), form->mesh->dim);
  PetscCall(PetscMalloc1(mostNumbers, &recast->scaleOfNumber));
  PetscCall(SumFacReserve(3 * SumFacVectorBytes(kernels) * mostVarying * mostPoints, &recast->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRecastDestroy(SumFacRecast *recast)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(recast->scaleOfNumber));
  PetscCall(SumFacFree(&recast->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A varying metric has to be evaluated at the new points. */
static bool KeepsClass(const SumFacRecast *recast, const SumFacCellClass *cellClass)
{
  if (SumFacCellsHaveTensor(cellClass->kind)) return cellClass->kind != SUMFAC_CELLS_CURVED || !recast->leavesCurved;
  return !recast->averages || !SumFacCellsHaveMetric(cellClass->kind) || cellClass->metric < SumFacConstantsOfCell(cellClass);
}

bool SumFacRecastTakesBatch(const SumFacRecast *recast, size_t b, const uint8_t group[])
{
  const SumFacCoefficientBatch *batch = &recast->source->batch[b];

  for (int lane = 1; lane < batch->filled; lane++)
    if (group && group[batch->patch[lane]] != group[batch->patch[0]]) return false;
  return KeepsClass(recast, SumFacClassOfBatch(recast->source, b));
}

/* The scale multiplies the coefficients of the terms, but neither the geometry nor the factor of a scaled class. */
static void ListScales(const SumFacRecast *recast, const SumFacCellClass *cellClass)
{
  const int constants = SumFacConstantsOfCell(cellClass);

  for (int number = 0; number < constants + cellClass->varying; number++) recast->scaleOfNumber[number] = recast->scale;
  for (int i = 0; i < SumFacGeometrySize(recast->source->element.dim, cellClass); i++) recast->scaleOfNumber[cellClass->metric + i] = 1;
  if (cellClass->scaled || cellClass->kind == SUMFAC_CELLS_SCALED) recast->scaleOfNumber[constants] = 1;
}

void SumFacRecastBatch(const SumFacRecast *recast, size_t b, SumFacCoefficients target)
{
  const SumFacCoefficients      source    = recast->source;
  const SumFacCoefficientBatch *batch     = &source->batch[b];
  const SumFacCellClass        *cellClass = SumFacClassOfBatch(source, b);
  const SumFacStoredPatch      *place     = &target->storedPatch[batch->patch[0]];
  const int                     dim = source->element.dim, cells = 1 << (dim * batch->depth), constants = SumFacConstantsOfCell(cellClass);
  const size_t                  vectorBytes = SumFacVectorBytes(source->kernels), pointBytes = vectorBytes * cellClass->varying;
  const size_t                  finePoints = SumFacPower(source->element.points, dim), points = SumFacPower(target->element.points, dim);
  const char                   *fine  = SumFacAdvance(batch->data, vectorBytes * cellClass->constants);
  SumFacFactor                  share = recast->share;
  SumFacLaneCopy                copy  = {.rows       = cellClass->constantsPerCell ? cells : 1,
                                         .numbers    = constants,
                                         .scale      = recast->scaleOfNumber,
                                         .count      = batch->filled,
                                         .firstLane  = place->lane,
                                         .inRealSize = source->kernels->realSize,
                                         .in         = batch->data,
                                         .out        = target->batch[place->batch].data};

  ListScales(recast, cellClass);
  target->kernels->copyLanes(&copy);
  if (!cellClass->varying) return;

  if (SumFacCellsHaveTensor(cellClass->kind)) share.entry = recast->weightedShare;
  copy.rows    = points;
  copy.numbers = cellClass->varying;
  copy.scale   = recast->scaleOfNumber + constants;
  copy.out     = SumFacAdvance(copy.out, vectorBytes * cellClass->constants);
  for (int cell = 0; cell < cells; cell++) {
    copy.in = fine;
    if (recast->averages) {
      source->kernels->averageCell(dim, &share, cellClass->varying, fine, recast->work, SumFacAdvance(recast->work, pointBytes * points));
      copy.in = recast->work;
    }
    target->kernels->copyLanes(&copy);
    fine += pointBytes * finePoints;
    copy.out = SumFacAdvance(copy.out, pointBytes * points);
  }
}
