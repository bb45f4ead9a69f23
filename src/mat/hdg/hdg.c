/* The HDG trace operator as a SumFacOperator: how it is created, copied, queried and destroyed. */
#include "mat/hdg/hdgimpl.h"

static PetscErrorCode SumFacOperatorSetUpBlocks_HDG(SumFacOperator op)
{
  SumFacHDG *hdg = op->data;

  PetscFunctionBegin;
  if (!hdg->blocks.inverse) PetscCall(SumFacHDGBlocksCreate(hdg, false, &hdg->blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorSolveBlocks_HDG(SumFacOperator op, double scale, const void *in, void *out)
{
  const SumFacHDG *hdg = op->data;

  PetscFunctionBegin;
  SumFacHDGBlocksSolve(hdg, &hdg->blocks, scale, in, out);
  PetscCall(PetscLogFlops(2.0 * hdg->traces->face.modes * op->dofs->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It comes from the face blocks, which cost no more than their diagonal alone. */
static PetscErrorCode SumFacOperatorGetDiagonal_HDG(SumFacOperator op, double owned[])
{
  const SumFacHDG *hdg   = op->data;
  const size_t     modes = hdg->traces->face.modes;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorSetUpBlocks_HDG(op));
  for (int32_t f = 0; f < hdg->traces->faces->owned; f++) PetscCall(PetscArraycpy(owned + f * modes, hdg->blocks.diagonal[f], modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorView_HDG(SumFacOperator op, PetscViewer viewer)
{
  const SumFacHDG *hdg              = op->data;
  PetscInt64       cells[HDG_KINDS] = {0};

  PetscFunctionBegin;
  for (size_t b = 0; b < hdg->batches; b++) cells[hdg->batch[b].kind] += hdg->batch[b].filled;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cells, HDG_KINDS, MPIU_INT64, MPI_SUM, op->dofs->comm));
  PetscCall(PetscViewerASCIIPrintf(viewer, "space %s_k; %" PetscInt64_FMT " cells by fast diagonalization, %" PetscInt64_FMT " by dense factors\n",
                                   hdg->traces->complete ? "P" : "Q", cells[HDG_SEPARABLE], cells[HDG_UNIFORM] + cells[HDG_VARYING]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorDestroy_HDG(SumFacOperator op)
{
  SumFacHDG *hdg = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacHDGBlocksDestroy(&hdg->blocks));
  PetscCall(SumFacFree(&hdg->sum));
  PetscCall(SumFacArenaFree(&hdg->arena));
  PetscCall(SumFacHaloDestroy(&hdg->halo));
  PetscCall(SumFacRestrictionDestroy(&hdg->restriction));
  PetscCall(PetscFree(hdg->batch));
  PetscCall(PetscFree(hdg->cell));
  PetscCall(SumFacRobinDestroy(&hdg->walls.robin));
  PetscCall(SumFacOperatorDestroy(&hdg->original));
  PetscCall(SumFacTracesDestroy(&hdg->traces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorCopy_HDG(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *result);

static const SumFacOperatorOps traceOps = {.name        = "HDG trace",
                                           .apply       = SumFacOperatorApply_HDG,
                                           .diagonal    = SumFacOperatorGetDiagonal_HDG,
                                           .entries     = SumFacOperatorAddEntries_HDG,
                                           .copy        = SumFacOperatorCopy_HDG,
                                           .setUpBlocks = SumFacOperatorSetUpBlocks_HDG,
                                           .solveBlocks = SumFacOperatorSolveBlocks_HDG,
                                           .view        = SumFacOperatorView_HDG,
                                           .destroy     = SumFacOperatorDestroy_HDG};

static PetscErrorCode AllocateWork(SumFacHDG *hdg)
{
  const size_t traceBytes = hdg->vectorBytes * SumFacHDGTraceSize(hdg);
  const size_t cellBytes  = hdg->vectorBytes * hdg->element.points;

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&hdg->arena, traceBytes, &hdg->work.trace));
  PetscCall(SumFacArenaAllocate(&hdg->arena, traceBytes, &hdg->work.spareTrace));
  PetscCall(SumFacArenaAllocate(&hdg->arena, cellBytes, &hdg->work.u));
  PetscCall(SumFacArenaAllocate(&hdg->arena, cellBytes * hdg->element.dim, &hdg->work.tested));
  PetscCall(SumFacArenaAllocate(&hdg->arena, cellBytes * hdg->element.dim, &hdg->work.flux));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kernels work at the Gauss points, so P_k needs changes of basis and room for them. */
static PetscErrorCode SetUpChangeOfBasis(SumFacHDG *hdg)
{
  const SumFacTraces traces  = hdg->traces;
  const size_t       entries = (size_t)traces->cell.points * traces->cell.modes;

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&hdg->arena, hdg->kernels->realSize * entries, &hdg->basis));
  PetscCall(SumFacArenaAllocate(&hdg->arena, hdg->kernels->realSize * entries, &hdg->weightedBasis));
  hdg->kernels->fromDouble(entries, 1, traces->cell.value, 1, hdg->basis);
  hdg->kernels->fromDouble(entries, 1, traces->cell.weighted, 1, hdg->weightedBasis);
  for (int i = 0; i < 2; i++) PetscCall(SumFacArenaAllocate(&hdg->arena, sizeof(double) * traces->values->owned, &hdg->conversion[i]));
  PetscCall(SumFacArenaAllocate(&hdg->arena, hdg->vectorBytes * SumFacTracesStateSize(traces), &hdg->work.modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateWithoutBatches(SumFacTraces traces, bool tensor, const SumFacKernels *kernels, double scale, SumFacOperator *op)
{
  SumFacHDG *hdg;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&traceOps, traces->modes, kernels, sizeof(SumFacHDG), op));
  (*op)->degree    = traces->gauss.n - 1;
  (*op)->symmetric = true;

  hdg  = (*op)->data;
  *hdg = (SumFacHDG){.traces = traces, .kernels = kernels, .vectorBytes = SumFacVectorBytes(kernels), .scale = scale};
  traces->refs++;
  kernels->hdg->setUpElement(traces->dim, &traces->gauss, tensor, &hdg->element);
  PetscCall(PetscMalloc1(traces->cells, &hdg->cell));
  PetscCall(SumFacRestrictionCreate(traces->values, kernels, traces->gauss.n, traces->toLowerHalf, &hdg->restriction));
  PetscCall(AllocateWork(hdg));
  if (traces->complete) PetscCall(SetUpChangeOfBasis(hdg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The part of the set-up that needs the batches. */
static PetscErrorCode FinishSetUp(SumFacOperator op, SumFacRobin robin)
{
  SumFacHDG *hdg = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacHaloCreate(hdg->traces->values, op->kernels, hdg->restriction.pad, &hdg->halo));
  PetscCall(SumFacHDGCreateSchedule(hdg));
  PetscCall(SumFacHDGSetUpWalls(op, robin));
  PetscCall(SumFacOnAnyRank(op->dofs->comm, &op->mass));
  op->bytes += (double)hdg->restriction.bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCopy(SumFacOperator op, const SumFacKernels *kernels, double scale, bool rounded, SumFacOperator *result)
{
  const SumFacHDG *hdg = op->data;
  SumFacHDG       *copy;

  PetscFunctionBegin;
  PetscCall(CreateWithoutBatches(hdg->traces, hdg->element.kappaIsTensor, kernels, scale * hdg->scale, result));
  copy            = (*result)->data;
  copy->original  = SumFacOperatorReference(hdg->original ? hdg->original : op);
  (*result)->mass = op->mass;
  if (rounded) {
    const size_t workBytes = 2 * copy->vectorBytes * SumFacHDGPaddedRows(SumFacHDGTraceSize(copy));

    PetscCall(SumFacArenaAllocate(&copy->arena, sizeof(*copy->rounded) * copy->traces->cells, &copy->rounded));
    PetscCall(SumFacArenaAllocate(&copy->arena, workBytes, &copy->work.rounded));
  }
  PetscCall(SumFacHDGCopyBatches(*result));
  PetscCall(FinishSetUp(*result, hdg->walls.robin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorCopy_HDG(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *result)
{
  PetscFunctionBegin;
  PetscCall(CreateCopy(op, kernels, scale, false, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGCreateRounded(SumFacOperator trace, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  PetscFunctionBegin;
  PetscCall(CreateCopy(trace, kernels, scale, true, copy));
  PetscCall(SumFacOperatorSetUpBlocks_HDG(*copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateForm(SumFacOperator op, const SumFacHDGForm *form, bool keepFactors)
{
  PetscFunctionBegin;
  SumFacCallAgreed(op->dofs->comm, SumFacHDGCreateBatches(op, form));
  if (keepFactors) PetscCall(SumFacHDGKeepSolvers(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGCreate(SumFacTraces traces, const SumFacHDGForm *form, const SumFacKernels *kernels, bool keepFactors, SumFacOperator *op)
{
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(CreateWithoutBatches(traces, form->tensor, kernels, 1, op));
  PetscCall(PetscLogEventBegin(SUMFAC_Form, 0, 0, 0, 0));
  /* Bad coefficients, or factors too large for the memory, must leave nothing behind. */
  code = EvaluateForm(*op, form, keepFactors);
  PetscCall(PetscLogEventEnd(SUMFAC_Form, 0, 0, 0, 0));
  if (code) PetscCall(SumFacOperatorDestroy(op));
  PetscCall(code);
  PetscCall(FinishSetUp(*op, form->robin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool SumFacHDGIsTrace(SumFacOperator op)
{
  return op->ops == &traceOps;
}

SumFacTraces SumFacHDGGetTraces(SumFacOperator trace)
{
  const SumFacHDG *hdg = trace->data;

  return hdg->traces;
}

double SumFacHDGGetScale(SumFacOperator trace)
{
  const SumFacHDG *hdg = trace->data;

  return hdg->scale;
}

double SumFacHDGGetFluxUnit(SumFacOperator trace, PetscInt cell)
{
  const SumFacHDG *hdg = trace->data;

  return hdg->cell[cell].magnitude / hdg->cell[cell].area;
}

static PetscErrorCode GetRoughShare(const SumFacHDG *hdg, double *share)
{
  double cells[2] = {0, (double)hdg->traces->cells}; /* [rough, all] */

  PetscFunctionBegin;
  for (PetscInt c = 0; c < hdg->traces->cells; c++)
    if (hdg->cell[c].rough) cells[0]++;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cells, 2, MPI_DOUBLE, MPI_SUM, hdg->traces->faces->comm));
  *share = cells[0] / fmax(1, cells[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGGetContrast(SumFacOperator trace, SumFacHDGContrast *contrast)
{
  enum {
    MAGNITUDE,
    INVERSE_MAGNITUDE,
    JUMP,
    ANISOTROPY,
    ALPHA,
    MEASURES
  };
  SumFacHDG         *hdg               = trace->data;
  const SumFacTraces traces            = hdg->traces;
  const SumFacDofs   faces             = traces->faces;
  double             largest[MEASURES] = {[JUMP] = 1, [ANISOTROPY] = SumFacHDGGetOriginal(hdg)->anisotropy};
  double            *aroundFace; /* the sum of the magnitudes of the cells around each face */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(faces), &aroundFace));
  for (PetscInt c = 0; c < traces->cells; c++)
    for (int f = 0; f < 2 * traces->dim; f++) aroundFace[SumFacTracesSides(traces, c)[f].face] += hdg->cell[c].magnitude;
  PetscCall(SumFacDofsAddGhosts(faces, aroundFace));
  PetscCall(SumFacDofsUpdateGhosts(faces, MPI_DOUBLE, aroundFace));
  for (PetscInt c = 0; c < traces->cells; c++) {
    const SumFacTraceSide *side      = SumFacTracesSides(traces, c);
    const double           magnitude = hdg->cell[c].magnitude;

    largest[MAGNITUDE]         = fmax(largest[MAGNITUDE], magnitude);
    largest[INVERSE_MAGNITUDE] = fmax(largest[INVERSE_MAGNITUDE], 1 / magnitude);
    for (int f = 0; f < 2 * traces->dim; f++) largest[JUMP] = fmax(largest[JUMP], aroundFace[side[f].face] / magnitude);
  }
  PetscCall(PetscFree(aroundFace));
  largest[ALPHA] = SumFacHDGLargestAlpha(hdg);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, MEASURES, MPI_DOUBLE, MPI_MAX, faces->comm));

  *contrast = (SumFacHDGContrast){.middle     = fabs(hdg->scale) * sqrt(largest[MAGNITUDE]) / sqrt(largest[INVERSE_MAGNITUDE]),
                                  .spread     = fmax(largest[MAGNITUDE], largest[ALPHA]) * largest[INVERSE_MAGNITUDE],
                                  .jump       = largest[JUMP],
                                  .anisotropy = largest[ANISOTROPY]};
  for (size_t b = 0; b < hdg->batches; b++)
    if (hdg->batch[b].kind == HDG_VARYING) contrast->varying = true;
  PetscCall(SumFacOnAnyRank(faces->comm, &contrast->varying));
  PetscCall(GetRoughShare(hdg, &contrast->roughShare));
  PetscFunctionReturn(PETSC_SUCCESS);
}
