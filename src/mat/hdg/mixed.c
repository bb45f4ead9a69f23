/* The mixed operator: the trace follows from the state face by face, and is never stored for longer than a product. */
#include "mat/hdg/hdg.h"

typedef struct {
  SumFacOperator  trace;
  SumFacHDGBlocks stabilization;
  double         *residual, *lambda;
} Mixed;

PetscErrorCode SumFacHDGMixedRows(SumFacOperator op, const double state[], const double dirichlet[], const double load[], double rows[])
{
  const Mixed     *mixed = op->data;
  const SumFacHDG *hdg   = mixed->trace->data;

  PetscFunctionBegin;
  PetscCall(SumFacHDGApplyCells(mixed->trace, HDG_TO_FACES, &(SumFacHDGPass){.in = state, .out = mixed->residual}));
  if (load) op->kernels->combine(mixed->trace->dofs->owned, 1, load, 1, mixed->residual);
  hdg->math->smoothFaces(hdg->traces->face.modes, 0, hdg->traces->faces->owned, mixed->stabilization.inverse,
                         &(SumFacUpdate){.y = mixed->lambda, .b = mixed->residual, .ofResidual = -1}, NULL);
  PetscCall(SumFacHDGApplyCells(mixed->trace, HDG_TO_CELLS, &(SumFacHDGPass){mixed->lambda, dirichlet, state, rows}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Apply(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  PetscFunctionBegin;
  (void)transpose;
  PetscCall(SumFacHDGMixedRows(op, update->x, NULL, NULL, update->y));
  if (op->dofs->owned) op->kernels->update(update, 0, op->dofs->owned, update->y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseEntries(SumFacOperator op)
{
  PetscFunctionBegin;
  SETERRQ(op->dofs->comm, PETSC_ERR_SUP,
          "The mixed HDG operator has neither entries nor a diagonal: solve it with -pc_type hdgpamg, or use -mat_type sumfachdg or sumfachdgaij");
}

static PetscErrorCode Diagonal(SumFacOperator op, PETSC_UNUSED double owned[])
{
  return RefuseEntries(op);
}

static PetscErrorCode Entries(SumFacOperator op, PETSC_UNUSED const PetscInt global[], PETSC_UNUSED bool values, PETSC_UNUSED Mat target)
{
  return RefuseEntries(op);
}

static PetscErrorCode Copy(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const SumFacOperator trace = ((Mixed *)op->data)->trace;
  SumFacOperator       scaled;

  PetscFunctionBegin;
  PetscCall(trace->ops->copy(trace, kernels, scale, &scaled));
  PetscCall(SumFacHDGMixedCreate(scaled, op->dofs, copy));
  PetscCall(SumFacOperatorDestroy(&scaled));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode View(SumFacOperator op, PetscViewer viewer)
{
  const SumFacOperator trace = ((Mixed *)op->data)->trace;

  return trace->ops->view(trace, viewer);
}

static PetscErrorCode Destroy(SumFacOperator op)
{
  Mixed *mixed = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacHDGBlocksDestroy(&mixed->stabilization));
  PetscCall(SumFacFree(&mixed->residual));
  PetscCall(SumFacFree(&mixed->lambda));
  PetscCall(SumFacOperatorDestroy(&mixed->trace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps ops = {
  .name = "HDG mixed", .apply = Apply, .diagonal = Diagonal, .entries = Entries, .copy = Copy, .view = View, .destroy = Destroy};

PetscErrorCode SumFacHDGMixedCreate(SumFacOperator trace, SumFacDofs states, SumFacOperator *result)
{
  SumFacHDG     *hdg = trace->data;
  const double   dim = hdg->element.dim;
  SumFacOperator op;
  Mixed         *mixed;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&ops, states, trace->kernels, sizeof(Mixed), &op));
  mixed        = op->data;
  mixed->trace = SumFacOperatorReference(trace);
  PetscCall(SumFacHDGBlocksCreate(hdg, true, &mixed->stabilization));
  PetscCall(SumFacReserve(sizeof(double) * trace->dofs->owned, &mixed->residual));
  PetscCall(SumFacReserve(sizeof(double) * trace->dofs->owned, &mixed->lambda));
  op->degree    = trace->degree;
  op->symmetric = true;
  op->mass      = trace->mass;
  op->flops     = (double)hdg->traces->cells * hdg->element.points * dim * (2 * hdg->element.nodes + 16 * dim + 22);
  op->bytes     = 2.0 * (double)hdg->route.bytes + 4.0 * sizeof(double) * trace->dofs->owned;
  for (size_t b = 0; b < hdg->batches; b++)
    op->bytes += 2.0 * (double)hdg->vector * SumFacHDGGeometrySize(&hdg->element, hdg->batch[b].geometry.uniform);
  *result = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}

SumFacOperator SumFacHDGMixedGetTrace(SumFacOperator op)
{
  return op->ops == &ops ? ((Mixed *)op->data)->trace : NULL;
}
