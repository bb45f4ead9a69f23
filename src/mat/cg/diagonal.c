/* The exact diagonal. Where a node of a cell is more than one basis function there, the kernels are asked with unit vectors. */
#include "mat/cg/cg.h"

enum {
  REMEMBERED = 4093 /* a prime */
};

/* Cells with the same constant coefficients and the same hanging nodes have the same diagonal, and an adaptive mesh has many. */
typedef struct {
  size_t  slots, length, entries;
  double *data, *entry; /* of the form; [entry]: 1 + the hanging code, the slots, then the diagonal */
} Memory;

typedef struct {
  SumFacCG *cg;
  ptrdiff_t count;    /* nodes of all components */
  int32_t  *index;    /* these three by [lane][node] */
  int      *next;     /* the next node of the cell with the same index, or 0 */
  double   *diagonal; /* at the first node with each index */
  int      *first;    /* by local index: 1 + that first node, while a cell is searched */
  Memory    memory;
} Probe;

/* Returns whether any index repeats. A repeat gets a diagonal of zero, and every other node NaN, for ProbeNode() to fill in. */
static bool FindRepeats(Probe *probe, int lane)
{
  const int32_t *index = probe->index + lane * probe->count;
  int           *next  = probe->next + lane * probe->count;
  bool           any   = false;

  for (int i = 0; i < probe->count; i++) {
    const int first = probe->first[index[i]] - 1;

    probe->diagonal[lane * probe->count + i] = first < 0 ? NAN : 0;
    next[i]                                  = first < 0 ? 0 : next[first];
    if (first < 0) probe->first[index[i]] = 1 + i;
    else next[first] = i;
    any = any || first >= 0;
  }
  for (int i = 0; i < probe->count; i++) probe->first[index[i]] = 0;
  return any;
}

static void ProbeNode(Probe *probe, size_t b, int node)
{
  SumFacCG                *cg      = probe->cg;
  const SumFacCoefficients pack    = cg->pack;
  const SumFacKernels     *kernels = pack->kernels;
  const SumFacBatch       *batch   = &cg->route.batch[b];
  const ptrdiff_t          lanes = kernels->lanes, count = probe->count;
  const bool               narrow = kernels->realSize == sizeof(float);

  memset(cg->patch, 0, kernels->realSize * count * lanes);
  for (int l = 0; l < batch->filled; l++)
    for (int i = node, more = 1; more; more = i = probe->next[l * count + i]) {
      if (narrow) ((float *)cg->patch)[i * lanes + l] = 1;
      else ((double *)cg->patch)[i * lanes + l] = 1;
    }
  if (batch->hanging) kernels->resolveHanging(batch, false, cg->patch);
  kernels->cells(&pack->element, &pack->cellClass[pack->batch[b].cellClass], batch, pack->batch[b].data, false, cg->patch, cg->work);
  if (batch->hanging) kernels->resolveHanging(batch, true, cg->patch);
  for (int l = 0; l < batch->filled; l++) {
    double *entry = &probe->diagonal[l * count + node];

    if (!isnan(*entry)) continue;
    *entry = 0;
    for (int i = node, more = 1; more; more = i = probe->next[l * count + i])
      *entry += narrow ? ((float *)cg->patch)[i * lanes + l] : ((double *)cg->patch)[i * lanes + l];
  }
}

/* Stores the diagonal of a patch, or else fetches it if it is known. */
static PetscErrorCode Recall(Probe *probe, PetscInt patch, bool store, double diagonal[], bool *known)
{
  const SumFacCoefficients pack   = probe->cg->pack;
  const Memory            *memory = &probe->memory;
  const uint32_t           code   = pack->space->patch[patch].hanging;
  uint64_t                 hash   = code, bits;
  double                  *entry;

  PetscFunctionBegin;
  PetscCall(pack->form.evaluate(pack->form.ctx, patch, known, memory->data));
  if (!*known) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t s = 0; s < memory->slots; s++) {
    memcpy(&bits, &memory->data[s], sizeof(bits));
    hash = (hash ^ bits ^ bits >> 32) * 0x9E3779B97F4A7C15U;
  }
  entry = memory->entry + hash % memory->entries * memory->length;
  if (store) {
    entry[0] = 1.0 + code;
    PetscCall(PetscArraycpy(entry + 1, memory->data, memory->slots));
    PetscCall(PetscArraycpy(entry + 1 + memory->slots, diagonal, probe->count));
  }
  *known = entry[0] == 1.0 + code;
  for (size_t s = 0; s < memory->slots; s++) *known = *known && entry[1 + s] == memory->data[s];
  if (*known) PetscCall(PetscArraycpy(diagonal, entry + 1 + memory->slots, probe->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBatch(Probe *probe, size_t b, double local[])
{
  const SumFacCoefficientBatch *batch = &probe->cg->pack->batch[b];
  const ptrdiff_t               count = probe->count;
  bool                          repeats[SUMFAC_MAX_LANES], known, all = true;

  PetscFunctionBegin;
  for (int l = 0; l < batch->filled; l++) {
    SumFacSpaceGetCellNodes(probe->cg->pack->space, batch->patch[l], 0, probe->index + l * count);
    repeats[l] = FindRepeats(probe, l);
    all        = all && !repeats[l];
    if (all) PetscCall(Recall(probe, batch->patch[l], false, probe->diagonal + l * count, &all));
  }
  for (int node = 0; node < count && !all; node++) ProbeNode(probe, b, node);
  for (int l = 0; l < batch->filled && !all; l++)
    if (!repeats[l]) PetscCall(Recall(probe, batch->patch[l], true, probe->diagonal + l * count, &known));
  for (ptrdiff_t i = 0; i < batch->filled * count; i++) local[probe->index[i]] += probe->diagonal[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddIrregular(SumFacCG *cg, size_t patches, double local[])
{
  const SumFacCoefficients pack  = cg->pack;
  const SumFacSpace        space = pack->space;
  const size_t             count = (size_t)space->components * SumFacCellNodes(space), all = count * pack->kernels->lanes,
               slots = SumFacFormSlots(space, pack->form.coupled);
  Probe probe        = {.cg = cg, .count = (ptrdiff_t)count, .memory = {slots, 1 + slots + count, PetscMin(patches, REMEMBERED), NULL, NULL}};

  PetscFunctionBegin;
  PetscCall(PetscCalloc5(all, &probe.index, all, &probe.next, all, &probe.diagonal, SumFacDofsLocalSize(space->dofs), &probe.first,
                         probe.memory.entries * probe.memory.length, &probe.memory.entry));
  PetscCall(SumFacFormAllocate(space, &pack->form, &probe.memory.data));
  for (size_t b = 0; b < pack->batches; b++)
    if (pack->batch[b].group & CG_GROUP_IRREGULAR) PetscCall(AddBatch(&probe, b, local));
  PetscCall(PetscFree(probe.memory.data));
  PetscCall(PetscFree5(probe.index, probe.next, probe.diagonal, probe.first, probe.memory.entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCGDiagonal(SumFacOperator op, double owned[])
{
  SumFacCG                *cg        = op->data;
  const SumFacCoefficients pack      = cg->pack;
  size_t                   irregular = 0;
  double                  *local;
  bool                    *probed;

  PetscFunctionBegin;
  PetscCall(SumFacAllocate(sizeof(double) * SumFacDofsLocalSize(op->dofs), &local));
  PetscCall(PetscCalloc1(pack->space->patches, &probed));
  for (size_t b = 0; b < pack->batches; b++)
    for (int l = 0; pack->batch[b].group & CG_GROUP_IRREGULAR && l < pack->batch[b].filled; l++, irregular++) probed[pack->batch[b].patch[l]] = true;
  if (irregular) PetscCall(AddIrregular(cg, irregular, local));
  PetscCall(SumFacFormAddDiagonal(pack->space, &pack->form, probed, local));
  PetscCall(SumFacDofsAddGhosts(op->dofs, local));
  PetscCall(PetscArraycpy(owned, local, op->dofs->owned));
  PetscCall(PetscFree(probed));
  PetscCall(SumFacFree(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
