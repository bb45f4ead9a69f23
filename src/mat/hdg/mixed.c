/*
  The mixed HDG operator, on the flux and the solution of the cells. The equations of the trace couple no two faces, so a product solves
  them face by face, and keeps the trace no longer than that.
*/
#include "mat/hdg/hdgimpl.h"

typedef struct {
  SumFacOperator  traceOp;
  SumFacHDGBlocks stabilization; /* the matrix of the trace in its own equations */
  double         *residual;      /* of those equations, without the trace */
  double         *trace;
} SumFacHDGMixed;

PetscErrorCode SumFacHDGMixedApply(SumFacOperator op, SumFacHDGGoal goal, const double load[], const SumFacHDGPass *pass)
{
  const SumFacHDGMixed *mixed     = op->data;
  const SumFacOperator  traceOp   = mixed->traceOp;
  const SumFacHDGPass   toFaces   = {.in = pass->in, .out = mixed->residual};
  const SumFacHDGPass   withTrace = {.trace = mixed->trace, .dirichlet = pass->dirichlet, .in = pass->in, .out = pass->out};

  PetscFunctionBegin;
  PetscCall(SumFacHDGApplyCells(traceOp, HDG_TO_FACES, &toFaces));
  if (load) op->kernels->combine(traceOp->dofs->owned, -1, load, 1, mixed->residual);
  SumFacHDGBlocksSolve(traceOp->data, &mixed->stabilization, -1, mixed->residual, mixed->trace);
  PetscCall(SumFacHDGApplyCells(traceOp, goal, &withTrace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorApply_HDGMixed(SumFacOperator op, PETSC_UNUSED bool transpose, const SumFacUpdate *update)
{
  PetscFunctionBegin;
  PetscCall(SumFacHDGMixedApply(op, HDG_TO_CELLS, NULL, &(SumFacHDGPass){.in = update->x, .out = update->y}));
  if (op->dofs->owned > 0) op->kernels->update(update, 0, op->dofs->owned, update->y);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseEntries(SumFacOperator op)
{
  PetscFunctionBegin;
  SETERRQ(op->dofs->comm, PETSC_ERR_SUP,
          "The mixed HDG operator has neither entries nor a diagonal: solve it with -pc_type hdgpamg, or use -mat_type sumfachdg or sumfachdgaij");
}

PetscErrorCode SumFacOperatorGetDiagonal_HDGMixed(SumFacOperator op, PETSC_UNUSED double owned[])
{
  PetscFunctionBegin;
  PetscCall(RefuseEntries(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorAddEntries_HDGMixed(SumFacOperator op, PETSC_UNUSED const PetscInt global[], PETSC_UNUSED bool values,
                                                 PETSC_UNUSED Mat target)
{
  PetscFunctionBegin;
  PetscCall(RefuseEntries(op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorCopy_HDGMixed(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const SumFacHDGMixed *mixed = op->data;
  SumFacOperator        traceCopy;

  PetscFunctionBegin;
  PetscCall(mixed->traceOp->ops->copy(mixed->traceOp, kernels, scale, &traceCopy));
  PetscCall(SumFacHDGMixedCreate(traceCopy, op->dofs, copy));
  PetscCall(SumFacOperatorDestroy(&traceCopy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorView_HDGMixed(SumFacOperator op, PetscViewer viewer)
{
  const SumFacHDGMixed *mixed = op->data;

  PetscFunctionBegin;
  PetscCall(mixed->traceOp->ops->view(mixed->traceOp, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorDestroy_HDGMixed(SumFacOperator op)
{
  SumFacHDGMixed *mixed = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacHDGBlocksDestroy(&mixed->stabilization));
  PetscCall(SumFacFree(&mixed->residual));
  PetscCall(SumFacFree(&mixed->trace));
  PetscCall(SumFacOperatorDestroy(&mixed->traceOp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps mixedOps = {.name     = "HDG mixed",
                                           .apply    = SumFacOperatorApply_HDGMixed,
                                           .diagonal = SumFacOperatorGetDiagonal_HDGMixed,
                                           .entries  = SumFacOperatorAddEntries_HDGMixed,
                                           .copy     = SumFacOperatorCopy_HDGMixed,
                                           .view     = SumFacOperatorView_HDGMixed,
                                           .destroy  = SumFacOperatorDestroy_HDGMixed};

/* A product makes two passes over the cells, and writes and reads both the residual and the trace. */
static void EstimateCost(const SumFacHDG *hdg, SumFacOperator op)
{
  const double dim           = hdg->element.dim;
  const double flopsPerPoint = dim * (2 * hdg->element.nodes + 16 * dim + 22);
  const double traceBytes    = (double)sizeof(double) * hdg->traces->modes->owned;
  double       passBytes     = (double)hdg->restriction.bytes;

  for (size_t b = 0; b < hdg->batches; b++)
    passBytes += (double)hdg->vectorBytes * SumFacHDGGeometrySize(&hdg->element, hdg->batch[b].geometry.uniform);
  op->flops = (double)hdg->traces->cells * hdg->element.points * flopsPerPoint;
  op->bytes = 2 * passBytes + 4 * traceBytes;
}

PetscErrorCode SumFacHDGMixedCreate(SumFacOperator traceOp, SumFacDofs states, SumFacOperator *result)
{
  SumFacOperator  op;
  SumFacHDGMixed *mixed;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&mixedOps, states, traceOp->kernels, sizeof(SumFacHDGMixed), &op));
  mixed          = op->data;
  mixed->traceOp = SumFacOperatorReference(traceOp);
  PetscCall(SumFacHDGBlocksCreate(traceOp->data, true, &mixed->stabilization));
  PetscCall(SumFacReserve(sizeof(double) * traceOp->dofs->owned, &mixed->residual));
  PetscCall(SumFacReserve(sizeof(double) * traceOp->dofs->owned, &mixed->trace));
  op->degree    = traceOp->degree;
  op->symmetric = true;
  op->mass      = traceOp->mass;
  EstimateCost(traceOp->data, op);
  *result = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}

SumFacOperator SumFacHDGGetTrace(SumFacOperator op)
{
  if (SumFacHDGIsTrace(op)) return op;
  if (op->ops == &mixedOps) return ((SumFacHDGMixed *)op->data)->traceOp;
  return NULL;
}
