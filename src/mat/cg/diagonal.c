/* The exact diagonal. Where a node of a cell is more than one basis function there, the kernels are asked with unit vectors. */
#include "mat/cg/cg.h"

typedef struct {
  int      count;                   /* nodes of all components */
  int32_t *index;                   /* [lane][node] */
  double  *values;                  /* [node][lane] */
  bool     asked[SUMFAC_MAX_LANES]; /* whether this is the lane's first slot with its index */
} Probe;

static void ProbeNode(SumFacCG *cg, size_t b, int node, Probe *probe, double local[])
{
  const SumFacPack     pack    = cg->pack;
  const SumFacKernels *kernels = pack->kernels;
  const SumFacBatch   *batch   = &cg->route.batch[b];
  const ptrdiff_t      lanes = kernels->lanes, count = probe->count;

  memset(probe->values, 0, sizeof(double) * count * lanes);
  for (int l = 0; l < batch->filled; l++) {
    const int32_t *index = probe->index + l * count;

    probe->asked[l] = true;
    for (int i = 0; i < count; i++) {
      if (index[i] != index[node]) continue;
      probe->values[i * lanes + l] = 1;
      if (i < node) probe->asked[l] = false;
    }
  }
  kernels->narrow(count * lanes, 1, probe->values, 1, cg->patch);
  if (batch->hanging) kernels->resolveHanging(batch, false, cg->patch);
  kernels->cells(&pack->element, &pack->cellClass[pack->batch[b].cellClass], batch, pack->batch[b].data, false, cg->patch, cg->work);
  if (batch->hanging) kernels->resolveHanging(batch, true, cg->patch);
  for (int l = 0; l < batch->filled; l++)
    for (int i = node; probe->asked[l] && i < count; i++) {
      double entry;

      if (probe->index[l * count + i] != probe->index[l * count + node]) continue;
      kernels->widen(1, 1, SumFacAdvance(cg->patch, kernels->realSize * (i * lanes + l)), 1, &entry);
      local[probe->index[l * count + node]] += entry;
    }
}

PetscErrorCode SumFacCGDiagonal(SumFacOperator op, double owned[])
{
  SumFacCG         *cg    = op->data;
  const SumFacPack  pack  = cg->pack;
  const SumFacSpace space = pack->space;
  Probe             probe = {.count = space->components * SumFacCellNodes(space)};
  double           *local;
  bool             *probed;

  PetscFunctionBegin;
  PetscCall(SumFacAllocate(sizeof(double) * SumFacDofsLocalSize(op->dofs), &local));
  PetscCall(PetscCalloc3(space->patches, &probed, (size_t)probe.count * op->kernels->lanes, &probe.index, (size_t)probe.count * op->kernels->lanes,
                         &probe.values));
  for (size_t b = 0; b < pack->batches; b++) {
    if (!(pack->batch[b].group & CG_GROUP_IRREGULAR)) continue;
    for (int l = 0; l < pack->batch[b].filled; l++) {
      probed[pack->batch[b].patch[l]] = true;
      SumFacSpaceGetCellNodes(space, pack->batch[b].patch[l], 0, probe.index + (ptrdiff_t)l * probe.count);
    }
    for (int node = 0; node < probe.count; node++) ProbeNode(cg, b, node, &probe, local);
  }
  PetscCall(SumFacFormAddDiagonal(space, &pack->form, probed, local));
  PetscCall(SumFacDofsAddGhosts(op->dofs, local));
  PetscCall(PetscArraycpy(owned, local, op->dofs->owned));
  PetscCall(PetscFree3(probed, probe.index, probe.values));
  PetscCall(SumFacFree(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
