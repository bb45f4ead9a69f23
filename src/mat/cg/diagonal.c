/*
  The exact diagonal of the continuous Galerkin operator.

  For most cells it is the sum of the diagonals of the cell matrices. In an irregular cell one unknown acts on several nodes: through the
  interpolation of hanging nodes, or because the cell has it twice across a periodic boundary. Such cells are probed: the kernels are
  applied to the unit vector of each unknown.
*/
#include "mat/cg/axis.h"
#include "mat/cg/cgimpl.h"
#include "sys/hash.h"
#include "tuning.h"

enum {
  NO_NODE = -1
};

/* Cells with the same constant coefficients and the same hanging nodes have the same diagonal, and an adaptive mesh has many of them. */
typedef struct {
  size_t    size;
  PetscInt *patch;    /* [hash]: the patch whose diagonal is kept, or -1 */
  double   *diagonal; /* [hash][node] */
} DiagonalCache;

/* The work space for probing one batch. */
typedef struct {
  SumFacCG     *cg;
  ptrdiff_t     nodes;     /* of a cell, in all components */
  int32_t      *index;     /* [lane][node]: its local index */
  int          *duplicate; /* [lane][node]: the next node of the cell with the same index, or NO_NODE */
  bool         *isFirst;   /* [lane][node]: no earlier node of the cell has the same index */
  double       *diagonal;  /* [lane][node]: zero unless the node is the first with its index */
  int          *firstNode; /* [local index]: work space of FindDuplicates(), all NO_NODE between calls */
  DiagonalCache cache;
} Probe;

/* Links the nodes of one lane that have the same index. Returns whether there are any. */
static bool FindDuplicates(Probe *probe, int lane)
{
  const int32_t *index     = probe->index + lane * probe->nodes;
  int           *duplicate = probe->duplicate + lane * probe->nodes;
  bool          *isFirst   = probe->isFirst + lane * probe->nodes;
  bool           found     = false;

  for (int node = 0; node < probe->nodes; node++) {
    const int first = probe->firstNode[index[node]];

    isFirst[node] = first == NO_NODE;
    if (isFirst[node]) {
      duplicate[node]               = NO_NODE;
      probe->firstNode[index[node]] = node;
    } else {
      duplicate[node]  = duplicate[first];
      duplicate[first] = node;
      found            = true;
    }
  }
  for (int node = 0; node < probe->nodes; node++) probe->firstNode[index[node]] = NO_NODE;
  return found;
}

static void SetToOne(const SumFacKernels *kernels, void *patch, ptrdiff_t node, int lane)
{
  if (kernels->realSize == sizeof(float)) ((float *)patch)[node * kernels->lanes + lane] = 1;
  else ((double *)patch)[node * kernels->lanes + lane] = 1;
}

static double GetValue(const SumFacKernels *kernels, const void *patch, ptrdiff_t node, int lane)
{
  if (kernels->realSize == sizeof(float)) return ((const float *)patch)[node * kernels->lanes + lane];
  return ((const double *)patch)[node * kernels->lanes + lane];
}

/* Finds the diagonal entry e^T A e in all lanes, where e is 1 at this node and at its duplicates. */
static void ProbeNode(Probe *probe, size_t b, int node)
{
  SumFacCG                *cg           = probe->cg;
  const SumFacCoefficients coefficients = cg->coefficients;
  const SumFacKernels     *kernels      = coefficients->kernels;
  const SumFacBatch       *batch        = &cg->restriction.batch[b];

  memset(cg->patch, 0, SumFacVectorBytes(kernels) * probe->nodes);
  for (int lane = 0; lane < batch->filled; lane++) {
    const int *duplicate = probe->duplicate + lane * probe->nodes;

    for (int i = node; i != NO_NODE; i = duplicate[i]) SetToOne(kernels, cg->patch, i, lane);
  }
  if (batch->hanging) kernels->resolveHanging(batch, false, cg->patch);
  kernels->cells(&coefficients->element, SumFacClassOfBatch(coefficients, b), batch, coefficients->batch[b].data, false, cg->patch, cg->work);
  if (batch->hanging) kernels->resolveHanging(batch, true, cg->patch);
  for (int lane = 0; lane < batch->filled; lane++) {
    const ptrdiff_t start = lane * probe->nodes;
    double          entry = 0;

    for (int i = node; i != NO_NODE; i = probe->duplicate[start + i]) entry += GetValue(kernels, cg->patch, i, lane);
    probe->diagonal[start + node] = probe->isFirst[start + node] ? entry : 0;
  }
}

/* The patch must have a class without varying numbers. */
static uint64_t HashPatch(SumFacCoefficients coefficients, PetscInt patch)
{
  const int constants = SumFacClassOfBatch(coefficients, coefficients->storedPatch[patch].batch)->constants;
  uint64_t  hash      = SumFacPatchHanging(coefficients->space, patch);

  for (int number = 0; number < constants; number++) {
    const double value = GetValue(coefficients->kernels, SumFacStoredNumber(coefficients, patch, number), 0, 0);

    hash = SumFacHashReals(hash, 1, &value);
  }
  return hash;
}

static bool PatchesAreAlike(SumFacCoefficients coefficients, PetscInt a, PetscInt b)
{
  const SumFacCellClass *cellClass = SumFacClassOfBatch(coefficients, coefficients->storedPatch[a].batch);

  if (cellClass != SumFacClassOfBatch(coefficients, coefficients->storedPatch[b].batch)) return false;
  if (SumFacPatchHanging(coefficients->space, a) != SumFacPatchHanging(coefficients->space, b)) return false;
  for (int number = 0; number < cellClass->constants; number++) {
    const void *ofA = SumFacStoredNumber(coefficients, a, number);
    const void *ofB = SumFacStoredNumber(coefficients, b, number);

    if (memcmp(ofA, ofB, coefficients->kernels->realSize) != 0) return false;
  }
  return true;
}

/* Returns whether the cache has the diagonal of such a patch. */
static bool LookUpDiagonal(const Probe *probe, PetscInt patch, double diagonal[])
{
  const DiagonalCache *cache = &probe->cache;
  const size_t         entry = HashPatch(probe->cg->coefficients, patch) % cache->size;

  if (cache->patch[entry] < 0 || !PatchesAreAlike(probe->cg->coefficients, patch, cache->patch[entry])) return false;
  memcpy(diagonal, cache->diagonal + entry * probe->nodes, sizeof(double) * probe->nodes);
  return true;
}

static void CacheDiagonal(Probe *probe, PetscInt patch, const double diagonal[])
{
  const DiagonalCache *cache = &probe->cache;
  const size_t         entry = HashPatch(probe->cg->coefficients, patch) % cache->size;

  cache->patch[entry] = patch;
  memcpy(cache->diagonal + entry * probe->nodes, diagonal, sizeof(double) * probe->nodes);
}

static void AddIrregularBatch(Probe *probe, size_t b, double local[])
{
  const SumFacCoefficients      coefficients = probe->cg->coefficients;
  const SumFacCoefficientBatch *batch        = &coefficients->batch[b];
  const ptrdiff_t               nodes        = probe->nodes;
  const bool                    constant     = SumFacClassOfBatch(coefficients, b)->varying == 0;
  bool                          allCached    = true;
  bool                          cacheable[SUMFAC_MAX_LANES];

  for (int lane = 0; lane < batch->filled; lane++) {
    SumFacSpaceGetCellNodes(coefficients->space, batch->patch[lane], 0, probe->index + lane * nodes);
    cacheable[lane] = !FindDuplicates(probe, lane) && constant;
    if (allCached) allCached = cacheable[lane] && LookUpDiagonal(probe, batch->patch[lane], probe->diagonal + lane * nodes);
  }
  if (!allCached) {
    for (int node = 0; node < nodes; node++) ProbeNode(probe, b, node);
    for (int lane = 0; lane < batch->filled; lane++)
      if (cacheable[lane]) CacheDiagonal(probe, batch->patch[lane], probe->diagonal + lane * nodes);
  }
  for (ptrdiff_t i = 0; i < batch->filled * nodes; i++) local[probe->index[i]] += probe->diagonal[i];
}

static PetscErrorCode AddIrregularCells(SumFacCG *cg, size_t cells, double local[])
{
  const SumFacCoefficients coefficients = cg->coefficients;
  const SumFacSpace        space        = coefficients->space;
  const int32_t            localSize    = SumFacDofsLocalSize(space->dofs);
  const size_t             nodes        = (size_t)space->components * SumFacCellNodes(space);
  const size_t             inBatch      = nodes * coefficients->kernels->lanes;
  Probe                    probe        = {.cg = cg, .nodes = (ptrdiff_t)nodes, .cache.size = PetscMin(cells, SUMFAC_CACHED_DIAGONALS)};

  PetscFunctionBegin;
  PetscCall(
    PetscMalloc5(inBatch, &probe.diagonal, inBatch, &probe.index, inBatch, &probe.duplicate, localSize, &probe.firstNode, inBatch, &probe.isFirst));
  PetscCall(PetscMalloc2(probe.cache.size * nodes, &probe.cache.diagonal, probe.cache.size, &probe.cache.patch));
  for (int32_t i = 0; i < localSize; i++) probe.firstNode[i] = NO_NODE;
  for (size_t i = 0; i < probe.cache.size; i++) probe.cache.patch[i] = -1;
  for (size_t b = 0; b < coefficients->batches; b++)
    if (coefficients->batch[b].group & CG_GROUP_IRREGULAR) AddIrregularBatch(&probe, b, local);
  PetscCall(PetscFree2(probe.cache.diagonal, probe.cache.patch));
  PetscCall(PetscFree5(probe.diagonal, probe.index, probe.duplicate, probe.firstNode, probe.isFirst));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorGetDiagonal_CG(SumFacOperator op, double owned[])
{
  SumFacCG                *cg             = op->data;
  const SumFacCoefficients coefficients   = cg->coefficients;
  size_t                   irregularCells = 0;
  double                  *local;

  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsGetDiagonal(coefficients, &cg->restriction, CG_GROUP_IRREGULAR, &local));
  for (size_t b = 0; b < coefficients->batches; b++)
    if (coefficients->batch[b].group & CG_GROUP_IRREGULAR) irregularCells += coefficients->batch[b].filled;
  if (irregularCells > 0) PetscCall(AddIrregularCells(cg, irregularCells, local));
  PetscCall(SumFacCGAddAxisToDiagonal(coefficients, local));
  PetscCall(SumFacDofsAddGhosts(op->dofs, local));
  PetscCall(PetscArraycpy(owned, local, op->dofs->owned));
  PetscCall(SumFacFree(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
