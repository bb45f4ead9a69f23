/* The exact diagonal. Where a node of a cell is more than one basis function there, the kernels are asked with unit vectors. */
#include "mat/cg/cg.h"
#include "sys/hash.h"

enum {
  REMEMBERED = 4093 /* a prime */
};

/* Cells with the same constant coefficients and the same hanging nodes have the same diagonal, and an adaptive mesh has many. */
typedef struct {
  size_t    entries;
  PetscInt *patch;    /* [entry]: 1 + a patch whose diagonal is known, or 0 */
  double   *diagonal; /* [entry][node] */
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

/* The patch must have a class without varying numbers. */
static uint64_t HashPatch(SumFacCoefficients coefficients, PetscInt patch)
{
  const int constants = SumFacClassOfBatch(coefficients, coefficients->storedPatch[patch].batch)->constants;
  uint64_t  hash      = SumFacPatchHanging(coefficients->space, patch);

  for (int number = 0; number < constants; number++) {
    double value;

    coefficients->kernels->toDouble(1, 1, SumFacStoredNumber(coefficients, patch, number), 1, &value);
    hash = SumFacHashReals(hash, 1, &value);
  }
  return hash;
}

static bool PatchesAreAlike(SumFacCoefficients coefficients, PetscInt a, PetscInt b)
{
  const SumFacCellClass *cellClass = SumFacClassOfBatch(coefficients, coefficients->storedPatch[a].batch);

  if (cellClass != SumFacClassOfBatch(coefficients, coefficients->storedPatch[b].batch)) return false;
  if (SumFacPatchHanging(coefficients->space, a) != SumFacPatchHanging(coefficients->space, b)) return false;
  for (int number = 0; number < cellClass->constants; number++)
    if (memcmp(SumFacStoredNumber(coefficients, a, number), SumFacStoredNumber(coefficients, b, number), coefficients->kernels->realSize) != 0)
      return false;
  return true;
}

/* Fetches the diagonal of a patch, if it is known. */
static bool RecallDiagonal(const Probe *probe, PetscInt patch, double diagonal[])
{
  const Memory *memory = &probe->memory;
  const size_t  entry  = HashPatch(probe->cg->pack, patch) % memory->entries;

  if (!memory->patch[entry] || !PatchesAreAlike(probe->cg->pack, patch, memory->patch[entry] - 1)) return false;
  memcpy(diagonal, memory->diagonal + entry * probe->count, sizeof(double) * probe->count);
  return true;
}

static void RememberDiagonal(Probe *probe, PetscInt patch, const double diagonal[])
{
  const Memory *memory = &probe->memory;
  const size_t  entry  = HashPatch(probe->cg->pack, patch) % memory->entries;

  memory->patch[entry] = 1 + patch;
  memcpy(memory->diagonal + entry * probe->count, diagonal, sizeof(double) * probe->count);
}

static PetscErrorCode AddBatch(Probe *probe, size_t b, double local[])
{
  const SumFacCoefficientBatch *batch = &probe->cg->pack->batch[b];
  const ptrdiff_t               count = probe->count;
  bool                          repeats[SUMFAC_MAX_LANES], uniform = !SumFacClassOfBatch(probe->cg->pack, b)->varying, all = uniform;

  PetscFunctionBegin;
  for (int l = 0; l < batch->filled; l++) {
    SumFacSpaceGetCellNodes(probe->cg->pack->space, batch->patch[l], 0, probe->index + l * count);
    repeats[l] = FindRepeats(probe, l);
    all        = all && !repeats[l];
    if (all) all = RecallDiagonal(probe, batch->patch[l], probe->diagonal + l * count);
  }
  for (int node = 0; node < count && !all; node++) ProbeNode(probe, b, node);
  for (int l = 0; l < batch->filled && !all; l++)
    if (uniform && !repeats[l]) RememberDiagonal(probe, batch->patch[l], probe->diagonal + l * count);
  for (ptrdiff_t i = 0; i < batch->filled * count; i++) local[probe->index[i]] += probe->diagonal[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddIrregular(SumFacCG *cg, size_t patches, double local[])
{
  const SumFacCoefficients pack  = cg->pack;
  const SumFacSpace        space = pack->space;
  const size_t             count = (size_t)space->components * SumFacCellNodes(space), all = count * pack->kernels->lanes;
  Probe                    probe = {.cg = cg, .count = (ptrdiff_t)count, .memory = {.entries = PetscMin(patches, REMEMBERED)}};

  PetscFunctionBegin;
  PetscCall(PetscCalloc6(all, &probe.diagonal, probe.memory.entries * count, &probe.memory.diagonal, probe.memory.entries, &probe.memory.patch, all,
                         &probe.index, all, &probe.next, SumFacDofsLocalSize(space->dofs), &probe.first));
  for (size_t b = 0; b < pack->batches; b++)
    if (pack->batch[b].group & CG_GROUP_IRREGULAR) PetscCall(AddBatch(&probe, b, local));
  PetscCall(PetscFree6(probe.diagonal, probe.memory.diagonal, probe.memory.patch, probe.index, probe.next, probe.first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCGDiagonal(SumFacOperator op, double owned[])
{
  SumFacCG                *cg        = op->data;
  const SumFacCoefficients pack      = cg->pack;
  size_t                   irregular = 0;
  double                  *local;

  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsGetDiagonal(pack, &cg->route, CG_GROUP_IRREGULAR, &local));
  for (size_t b = 0; b < pack->batches; b++)
    if (pack->batch[b].group & CG_GROUP_IRREGULAR) irregular += pack->batch[b].filled;
  if (irregular) PetscCall(AddIrregular(cg, irregular, local));
  PetscCall(SumFacDofsAddGhosts(op->dofs, local));
  PetscCall(PetscArraycpy(owned, local, op->dofs->owned));
  PetscCall(SumFacFree(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
