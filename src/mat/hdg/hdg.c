/* The trace operator. */
#include "mat/hdg/hdg.h"

static PetscErrorCode SetUpBlocks(SumFacOperator op)
{
  SumFacHDG *hdg = op->data;

  PetscFunctionBegin;
  if (!hdg->blocks.inverse) PetscCall(SumFacHDGBlocksCreate(hdg, false, &hdg->blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveBlocks(SumFacOperator op, double scale, const void *in, void *out)
{
  const SumFacHDG *hdg = op->data;

  PetscFunctionBegin;
  hdg->math->smoothFaces(hdg->traces->face.modes, 0, hdg->traces->faces->owned, hdg->blocks.inverse,
                         &(SumFacUpdate){.y = out, .b = in, .ofResidual = scale}, NULL);
  PetscCall(PetscLogFlops(2.0 * hdg->traces->face.modes * op->dofs->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The blocks cost no more than their diagonal. */
static PetscErrorCode Diagonal(SumFacOperator op, double owned[])
{
  const SumFacHDG *hdg  = op->data;
  const size_t     size = hdg->traces->face.modes;

  PetscFunctionBegin;
  PetscCall(SetUpBlocks(op));
  for (int32_t f = 0; f < hdg->traces->faces->owned; f++) PetscCall(PetscArraycpy(owned + f * size, hdg->blocks.diagonal[f], size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(SumFacOperator op, PetscViewer viewer)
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

static PetscErrorCode Destroy(SumFacOperator op)
{
  SumFacHDG *hdg = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacHDGBlocksDestroy(&hdg->blocks));
  PetscCall(SumFacFree(&hdg->sum));
  PetscCall(SumFacArenaFree(&hdg->arena));
  PetscCall(SumFacHaloDestroy(&hdg->halo));
  PetscCall(SumFacRestrictionDestroy(&hdg->route));
  PetscCall(PetscFree(hdg->batch));
  PetscCall(PetscFree(hdg->cell));
  PetscCall(SumFacOperatorDestroy(&hdg->exact));
  PetscCall(SumFacTracesDestroy(&hdg->traces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy);

static const SumFacOperatorOps ops = {.name        = "HDG trace",
                                      .apply       = SumFacHDGApply,
                                      .diagonal    = Diagonal,
                                      .entries     = SumFacHDGEntries,
                                      .copy        = Copy,
                                      .setUpBlocks = SetUpBlocks,
                                      .solveBlocks = SolveBlocks,
                                      .view        = View,
                                      .destroy     = Destroy};

static PetscErrorCode AllocateWork(SumFacHDG *hdg)
{
  const SumFacTraces traces = hdg->traces;
  const size_t       trace = hdg->vector * SumFacHDGTraceSize(hdg), cell = hdg->vector * hdg->element.points;
  const size_t       entries = (size_t)traces->cell.points * traces->cell.modes;

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&hdg->arena, trace, &hdg->work.trace));
  PetscCall(SumFacArenaAllocate(&hdg->arena, trace, &hdg->work.spare));
  PetscCall(SumFacArenaAllocate(&hdg->arena, cell, &hdg->work.u));
  PetscCall(SumFacArenaAllocate(&hdg->arena, cell * traces->dim, &hdg->work.tested));
  PetscCall(SumFacArenaAllocate(&hdg->arena, cell * traces->dim, &hdg->work.g));
  for (int i = 0; i < 2 && traces->complete; i++) {
    PetscCall(SumFacArenaAllocate(&hdg->arena, sizeof(double) * traces->values->owned, &hdg->expanded[i]));
    PetscCall(SumFacArenaAllocate(&hdg->arena, hdg->kernels->realSize * entries, &hdg->basis[i]));
    hdg->kernels->fromDouble(entries, 1, i ? traces->cell.weighted : traces->cell.value, 1, hdg->basis[i]);
  }
  if (traces->complete) PetscCall(SumFacArenaAllocate(&hdg->arena, hdg->vector * SumFacTracesStateSize(traces), &hdg->work.modes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateEmpty(SumFacTraces traces, bool tensor, const SumFacKernels *kernels, double scale, SumFacOperator *op)
{
  SumFacHDG *hdg;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&ops, traces->modes, kernels, sizeof(SumFacHDG), op));
  (*op)->degree    = traces->gauss.n - 1;
  (*op)->symmetric = true;
  hdg              = (*op)->data;
  *hdg = (SumFacHDG){.traces = traces, .kernels = kernels, .math = kernels->hdg, .vector = kernels->lanes * kernels->realSize, .scale = scale};
  traces->refs++;
  hdg->math->setUpElement(traces->dim, &traces->gauss, tensor, &hdg->element);
  PetscCall(PetscMalloc1(traces->cells, &hdg->cell));
  PetscCall(SumFacRestrictionCreate(traces->values, kernels, traces->gauss.n, traces->half, &hdg->route));
  PetscCall(AllocateWork(hdg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(SumFacOperator op)
{
  SumFacHDG *hdg = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacHaloCreate(hdg->traces->values, op->kernels, hdg->route.pad, &hdg->halo));
  PetscCall(SumFacHDGSetUpSchedule(hdg));
  PetscCall(SumFacOnAnyRank(op->dofs->comm, &op->mass));
  op->bytes += (double)hdg->route.bytes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const SumFacHDG *hdg = op->data;

  PetscFunctionBegin;
  PetscCall(CreateEmpty(hdg->traces, hdg->element.tensor, kernels, scale * hdg->scale, copy));
  ((SumFacHDG *)(*copy)->data)->exact = SumFacOperatorReference(hdg->exact ? hdg->exact : op);
  (*copy)->mass                       = op->mass;
  PetscCall(SumFacHDGCopyBatches(*copy));
  PetscCall(Finish(*copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGCreate(SumFacTraces traces, const SumFacHDGForm *form, const SumFacKernels *kernels, bool keep, SumFacOperator *op)
{
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(CreateEmpty(traces, form->tensor, kernels, 1, op));
  PetscCall(PetscLogEventBegin(SUMFAC_Form, 0, 0, 0, 0));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(traces->faces->comm, SumFacHDGSetUpBatches(*op, form));
  if (!code && keep) code = SumFacHDGKeepSolvers(*op);
  PetscCall(PetscLogEventEnd(SUMFAC_Form, 0, 0, 0, 0));
  if (code) PetscCall(SumFacOperatorDestroy(op));
  PetscCall(code);
  PetscCall(Finish(*op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

SumFacOperator SumFacHDGGetTrace(SumFacOperator op)
{
  return op->ops == &ops ? op : SumFacHDGMixedGetTrace(op);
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

  return hdg->cell[cell].size / hdg->cell[cell].area;
}

PetscErrorCode SumFacHDGGetContrast(SumFacOperator trace, SumFacHDGContrast *contrast)
{
  const SumFacHDG *hdg     = trace->data;
  const SumFacDofs faces   = hdg->traces->faces;
  const size_t     perCell = (size_t)2 * hdg->element.dim, sides = perCell * hdg->traces->cells;
  double           largest[4] = {0, 0, 1, (hdg->exact ? (SumFacHDG *)hdg->exact->data : hdg)->anisotropy}, *sum; /* size, its inverse, jump */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(faces), &sum));
  for (size_t s = 0; s < sides; s++) sum[hdg->traces->side[s].face] += hdg->cell[s / perCell].size;
  PetscCall(SumFacDofsAddGhosts(faces, sum));
  PetscCall(SumFacDofsUpdateGhosts(faces, MPI_DOUBLE, sum));
  for (size_t s = 0; s < sides; s++) {
    const double size = hdg->cell[s / perCell].size;

    largest[0] = fmax(largest[0], size);
    largest[1] = fmax(largest[1], 1 / size);
    largest[2] = fmax(largest[2], sum[hdg->traces->side[s].face] / size);
  }
  PetscCall(PetscFree(sum));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 4, MPI_DOUBLE, MPI_MAX, faces->comm));
  *contrast = (SumFacHDGContrast){fabs(hdg->scale) * sqrt(largest[0]) / sqrt(largest[1]), largest[0] * largest[1], largest[2], largest[3], false};
  for (size_t b = 0; b < hdg->batches; b++) contrast->varying |= hdg->batch[b].kind == HDG_VARYING;
  PetscCall(SumFacOnAnyRank(faces->comm, &contrast->varying));
  PetscFunctionReturn(PETSC_SUCCESS);
}
