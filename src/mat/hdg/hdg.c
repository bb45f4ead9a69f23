/* The trace operator. */
#include "mat/hdg/hdg.h"

static void ApplyBatches(SumFacHDG *hdg, size_t first, size_t end, bool ghosts, const SumFacArray *x, const SumFacArray *sum)
{
  for (size_t b = first; b < end; b++) {
    if (hdg->batch[b].ghosts != ghosts) continue;
    hdg->kernels->gather(&hdg->route.batch[b], x, hdg->work.trace);
    SumFacHDGMultiplyLocal(hdg, &hdg->batch[b], hdg->work.trace);
    hdg->math->scale(SumFacHDGTraceSize(hdg), hdg->batch[b].size, hdg->work.trace);
    hdg->kernels->scatter(&hdg->route.batch[b], hdg->work.trace, sum, NULL, NULL);
  }
}

/* On values at the points. Half of the inner batches hide each of the two exchanges. */
static PetscErrorCode Multiply(SumFacHDG *hdg, const void *in, void *out)
{
  SumFacArray x, sum;

  PetscFunctionBegin;
  PetscCall(SumFacHaloReadBegin(&hdg->halo, in, &x));
  PetscCall(SumFacHaloAddOpen(&hdg->halo, out, &sum));
  PetscCall(PetscMemzero(out, hdg->kernels->realSize * hdg->traces->values->owned));
  ApplyBatches(hdg, 0, hdg->batches / 2, false, &x, &sum);
  PetscCall(SumFacHaloReadEnd(&hdg->halo));
  ApplyBatches(hdg, 0, hdg->batches, true, &x, &sum);
  PetscCall(SumFacHaloAddBegin(&hdg->halo));
  ApplyBatches(hdg, hdg->batches / 2, hdg->batches, false, &x, &sum);
  PetscCall(SumFacHaloAddEnd(&hdg->halo, out));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyComplete(SumFacHDG *hdg, const void *in, void *out)
{
  const SumFacTraces traces = hdg->traces;
  double *const     *room   = hdg->expanded;

  PetscFunctionBegin;
  hdg->kernels->widen(traces->modes->owned, 1, in, 1, room[0]);
  SumFacModesExpand(&traces->face, traces->faces->owned, room[0], room[1]);
  hdg->kernels->narrow(traces->values->owned, 1, room[1], 1, room[0]);
  PetscCall(Multiply(hdg, room[0], room[1]));
  hdg->kernels->widen(traces->values->owned, 1, room[1], 1, room[0]);
  SumFacModesTest(&traces->face, traces->faces->owned, room[0], room[1]);
  hdg->kernels->narrow(traces->modes->owned, 1, room[1], 1, out);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  SumFacHDG *hdg       = op->data;
  const bool smoothing = update->kind == SUMFAC_UPDATE_SMOOTH;
  void      *product;

  PetscFunctionBegin;
  (void)transpose;
  if (smoothing && !hdg->sum) PetscCall(SumFacReserve(op->kernels->realSize * op->dofs->owned, &hdg->sum));
  product = smoothing ? hdg->sum : update->y;
  PetscCall((hdg->traces->complete ? MultiplyComplete : Multiply)(hdg, update->x, product));
  if (smoothing && !update->inverseDiagonal) {
    hdg->math->smoothFaces(hdg->traces->face.modes, hdg->traces->faces->owned, hdg->blocks.inverse, update, product);
    PetscCall(PetscLogFlops(2.0 * hdg->traces->face.modes * op->dofs->owned));
  } else if (op->dofs->owned) op->kernels->update(update, 0, op->dofs->owned, product);
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  hdg->math->smoothFaces(hdg->traces->face.modes, hdg->traces->faces->owned, hdg->blocks.inverse,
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
  PetscCall(SumFacRouteDestroy(&hdg->route));
  PetscCall(PetscFree(hdg->batch));
  PetscCall(PetscFree(hdg->cell));
  PetscCall(SumFacOperatorDestroy(&hdg->exact));
  PetscCall(SumFacTracesDestroy(&hdg->traces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Copy(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy);

static const SumFacOperatorOps ops = {.name        = "HDG trace",
                                      .apply       = Apply,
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
    hdg->kernels->narrow(entries, 1, i ? traces->cell.weighted : traces->cell.value, 1, hdg->basis[i]);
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
  PetscCall(SumFacRouteCreate(traces->values, kernels, traces->gauss.n, traces->half, &hdg->route));
  PetscCall(AllocateWork(hdg));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(SumFacOperator op)
{
  SumFacHDG *hdg = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacHaloCreate(hdg->traces->values, op->kernels, hdg->route.pad, &hdg->halo));
  PetscCall(SumFacAnyRank(op->dofs->comm, &op->mass));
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
  code = SumFacAgreeOnError(traces->faces->comm, SumFacHDGSetUpBatches(*op, form, keep));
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
  *contrast = (SumFacHDGContrast){fabs(hdg->scale) * sqrt(largest[0]) / sqrt(largest[1]), largest[0] * largest[1], largest[2], largest[3]};
  PetscFunctionReturn(PETSC_SUCCESS);
}
