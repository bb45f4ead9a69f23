/* The cell matrices of the HDG trace operator, and its entries and Galerkin products from them. */
#include "mat/hdg/hdgimpl.h"

static PetscErrorCode AllocateProducts(SumFacHDGCellMatrices *matrices)
{
  const SumFacHDG *hdg = matrices->hdg;

  PetscFunctionBegin;
  PetscCall(SumFacReserve(hdg->vectorBytes * matrices->count * SumFacHDGTraceSize(hdg), &matrices->product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGCellMatricesCreate(SumFacHDG *hdg, bool stabilizationOnly, SumFacHDGCellMatrices *matrices)
{
  PetscFunctionBegin;
  *matrices = (SumFacHDGCellMatrices){.hdg = hdg, .stabilizationOnly = stabilizationOnly, .count = SumFacHDGTraceSize(hdg)};
  PetscCall(AllocateProducts(matrices));
  if (!stabilizationOnly && !hdg->traces->complete) {
    PetscCall(SumFacReserve(SumFacHDGCouplingBytes(hdg), &matrices->coupling));
    PetscCall(PetscMemzero(matrices->coupling, SumFacHDGCouplingBytes(hdg)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGCellMatricesDestroy(SumFacHDGCellMatrices *matrices)
{
  PetscFunctionBegin;
  PetscCall(SumFacFree(&matrices->product));
  PetscCall(SumFacFree(&matrices->coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Puts function j into all lanes of a trace. */
static void LoadFunction(const SumFacHDGCellMatrices *matrices, ptrdiff_t j, double trace[])
{
  const ptrdiff_t size  = SumFacHDGTraceSize(matrices->hdg);
  const ptrdiff_t lanes = matrices->hdg->kernels->lanes;

  if (matrices->function) {
    for (ptrdiff_t i = 0; i < size; i++)
      for (ptrdiff_t lane = 0; lane < lanes; lane++) trace[i * lanes + lane] = matrices->function[j * size + i];
  } else {
    memset(trace, 0, sizeof(double) * size * lanes);
    for (ptrdiff_t lane = 0; lane < lanes; lane++) trace[j * lanes + lane] = 1;
  }
}

bool SumFacHDGCellMatricesUpdate(SumFacHDGCellMatrices *matrices, const SumFacHDGBatch *batch)
{
  SumFacHDG      *hdg    = matrices->hdg;
  const ptrdiff_t length = (ptrdiff_t)SumFacHDGTraceSize(hdg) * hdg->kernels->lanes;

  if (matrices->numbers == batch->geometry.numbers) return false;
  matrices->numbers = batch->geometry.numbers;
  if (matrices->coupling && batch->kind != HDG_SEPARABLE) {
    SumFacHDGComputeCellMatrices(hdg, batch, matrices->coupling, matrices->product);
    return true;
  }
  /* With no flux and no solution, the stabilization is all that the divergence kernel applies. */
  if (matrices->stabilizationOnly) memset(hdg->work.flux, 0, hdg->vectorBytes * hdg->element.dim * hdg->element.points);
  for (ptrdiff_t j = 0; j < matrices->count; j++) {
    double *trace = matrices->product + j * length;

    LoadFunction(matrices, j, trace);
    if (matrices->stabilizationOnly) hdg->kernels->hdg->divergence(&hdg->element, &batch->geometry, hdg->work.flux, NULL, trace, NULL);
    else SumFacHDGMultiplyLocal(hdg, batch, trace);
  }
  return true;
}

void SumFacHDGCellMatricesAddBlock(SumFacHDGCellMatrices *matrices, const SumFacHDGBatch *batch, int lane, int rowFace, int columnFace,
                                   double block[])
{
  const SumFacHDG       *hdg       = matrices->hdg;
  const SumFacTraces     traces    = hdg->traces;
  const SumFacTraceSide *side      = SumFacTracesSides(traces, batch->cell[lane]);
  const double           magnitude = hdg->cell[batch->cell[lane]].magnitude;
  const ptrdiff_t        points    = traces->face.points;
  const ptrdiff_t        modes     = traces->face.modes;
  const ptrdiff_t        lanes     = hdg->kernels->lanes;
  double                 rowsTested[SUMFAC_MAX_FACE * SUMFAC_MAX_FACE]; /* [point of columnFace][unknown of rowFace] */
  double                 row[SUMFAC_MAX_FACE];

  SumFacHDGCellMatricesUpdate(matrices, batch);
  for (ptrdiff_t q = 0; q < points; q++) {
    const double *column = matrices->product + (columnFace * points + q) * SumFacHDGTraceSize(hdg) * lanes + lane;

    SumFacTracesTest(traces, &side[rowFace], lanes, column + rowFace * points * lanes, rowsTested + q * modes);
  }
  for (ptrdiff_t i = 0; i < modes; i++) {
    SumFacTracesTest(traces, &side[columnFace], modes, rowsTested + i, row);
    for (ptrdiff_t j = 0; j < modes; j++) block[i * modes + j] += magnitude * row[j];
  }
  if (rowFace == columnFace) SumFacHDGAddWallBlock(hdg, side[rowFace].face, block);
}

/* Adds scale times the matrix of one cell, or only zeros in its places. */
static PetscErrorCode AddCellEntries(SumFacHDGCellMatrices *matrices, const SumFacHDGBatch *batch, int lane, double scale, bool values,
                                     const SumFacAssembly *assembly)
{
  const SumFacTraces     traces = matrices->hdg->traces;
  const SumFacTraceSide *side   = SumFacTracesSides(traces, batch->cell[lane]);
  const int              modes  = traces->face.modes;
  double                 block[SUMFAC_MAX_FACE * SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  for (int rowFace = 0; rowFace < 2 * traces->dim; rowFace++)
    for (int columnFace = 0; columnFace < 2 * traces->dim; columnFace++) {
      const size_t firstRow    = (size_t)side[rowFace].face * modes;
      const size_t firstColumn = (size_t)side[columnFace].face * modes;

      if (SumFacTracesFixed(traces, side[rowFace].face) || SumFacTracesFixed(traces, side[columnFace].face)) continue;
      PetscCall(PetscArrayzero(block, modes * modes));
      if (values) SumFacHDGCellMatricesAddBlock(matrices, batch, lane, rowFace, columnFace, block);
      if (scale != 1)
        for (int i = 0; i < modes * modes; i++) block[i] *= scale;
      PetscCall(SumFacMatAddBlock(assembly->target, modes, assembly->global + firstRow, modes, assembly->global + firstColumn, block));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorAddEntries_HDG(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  SumFacHDG            *hdg      = op->data;
  SumFacHDG            *original = SumFacHDGGetOriginal(hdg);
  const SumFacAssembly  assembly = {.global = global, .target = target};
  SumFacHDGCellMatrices matrices;

  PetscFunctionBegin;
  PetscCall(SumFacHDGCellMatricesCreate(original, false, &matrices));
  for (size_t b = 0; b < original->batches; b++)
    for (int lane = 0; lane < original->batch[b].filled; lane++)
      PetscCall(AddCellEntries(&matrices, &original->batch[b], lane, hdg->scale, values, &assembly));
  PetscCall(SumFacHDGCellMatricesDestroy(&matrices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGEachProjection(SumFacOperator trace, int count, const double function[], SumFacHDGProjectionFn *take, void *ctx)
{
  SumFacHDG            *hdg      = trace->data;
  const int             size     = SumFacHDGTraceSize(hdg);
  const ptrdiff_t       lanes    = hdg->kernels->lanes;
  const ptrdiff_t       entries  = (ptrdiff_t)count * count;
  SumFacHDGCellMatrices matrices = {.hdg = hdg, .count = count, .function = function};
  double               *projected; /* [function][function][lane] */
  double               *ofCell;

  PetscFunctionBegin;
  PetscCall(AllocateProducts(&matrices));
  PetscCall(SumFacReserve(hdg->vectorBytes * entries, &projected));
  PetscCall(PetscMalloc1(entries, &ofCell));
  for (size_t b = 0; b < hdg->batches; b++) {
    const SumFacHDGBatch *batch = &hdg->batch[b];

    if (SumFacHDGCellMatricesUpdate(&matrices, batch))
      for (ptrdiff_t j = 0; j < count; j++)
        hdg->kernels->hdg->multiply(count, size, function, false, matrices.product + j * size * lanes, projected + j * count * lanes);
    for (int lane = 0; lane < batch->filled; lane++) {
      const PetscInt cell = batch->cell[lane];

      hdg->kernels->toDouble(entries, hdg->scale * hdg->cell[cell].magnitude, projected + lane, lanes, ofCell);
      SumFacHDGProjectWalls(hdg, cell, count, function, ofCell);
      PetscCall(take(ctx, cell, ofCell));
    }
  }
  PetscCall(PetscFree(ofCell));
  PetscCall(SumFacFree(&projected));
  PetscCall(SumFacHDGCellMatricesDestroy(&matrices));
  PetscFunctionReturn(PETSC_SUCCESS);
}
