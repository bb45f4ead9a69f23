/*
  The hanging faces of the interior penalty operator. A mortar couples one fine side to the coarse side that it lies on, at the Gauss
  points of the fine side. It computes the traces that the two sides then read as if they had equal neighbours.
*/
#include "mat/sip/sipimpl.h"
#include "tuning.h"

/* The 1D matrices of all mortars. Index 0 is for the lower half of the coarse side, and 1 for the upper half. */
typedef struct {
  const void *toFine[2];   /* interpolates from the coarse nodes to the fine nodes */
  const void *toCoarse[2]; /* projects in L2 from the fine points to the coarse nodes */
  const void *toPoints;    /* interpolates from the nodes to the points */
} MortarMatrices;

/* Keeps numbers in the precision of the kernels. */
static PetscErrorCode StoreNumbers(SumFacSIP *sip, int count, double scale, const double numbers[], const void **stored)
{
  const SumFacKernels *kernels = sip->coefficients->kernels;
  void                *copy;

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&sip->arena, kernels->realSize * count, &copy));
  kernels->fromDouble(count, scale, numbers, 1, copy);
  *stored = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kernel reads a matrix by columns, each padded to the widest SIMD vector. */
static PetscErrorCode StoreMatrix(SumFacSIP *sip, int n, const double matrix[], const void **stored)
{
  double columns[SUMFAC_MAX_NODES * SUMFAC_MAX_LANES] = {0};

  PetscFunctionBegin;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) columns[j * SUMFAC_MAX_LANES + i] = matrix[i * n + j];
  PetscCall(StoreNumbers(sip, n * SUMFAC_MAX_LANES, 1, columns, stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As [coarse node][fine point]. It projects onto the coarse Gauss points, whose mass matrix is diagonal, and goes on to the nodes. */
static void ComputeProjection(const SumFacRule *nodes, const SumFacRule *gauss, int half, double projection[])
{
  const int        n          = nodes->n;
  const SumFacRule finePoints = SumFacRuleInParent(gauss, half, 0);
  SumFacTable      atNodes, atFinePoints; /* the Lagrange basis of the coarse Gauss points */

  SumFacTabulate(gauss, nodes, &atNodes);
  SumFacTabulate(gauss, &finePoints, &atFinePoints);
  for (int node = 0; node < n; node++)
    for (int q = 0; q < n; q++) {
      double sum = 0;

      for (int p = 0; p < n; p++) sum += atNodes.value[node * n + p] / gauss->weight[p] * atFinePoints.value[q * n + p] * gauss->weight[q];
      projection[node * n + q] = sum;
    }
}

static PetscErrorCode CreateMatrices(SumFacSIP *sip, MortarMatrices *matrices)
{
  const SumFacRule *nodes = &sip->faces->space->nodes;
  const SumFacRule  gauss = SumFacGauss(nodes->n);
  SumFacTable       table;

  PetscFunctionBegin;
  for (int half = 0; half < 2; half++) {
    const SumFacRule fineNodes = SumFacRuleInParent(nodes, half, 0);
    double           projection[SUMFAC_MAX_FACE];

    SumFacTabulate(nodes, &fineNodes, &table);
    PetscCall(StoreMatrix(sip, nodes->n, table.value, &matrices->toFine[half]));
    ComputeProjection(nodes, &gauss, half, projection);
    PetscCall(StoreMatrix(sip, nodes->n, projection, &matrices->toCoarse[half]));
  }
  SumFacTabulate(nodes, &gauss, &table);
  PetscCall(StoreMatrix(sip, nodes->n, table.value, &matrices->toPoints));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the mortar that joins the fine side of a hanging face to the coarse one. */
static PetscErrorCode AddMortar(SumFacSIP *sip, const MortarMatrices *matrices, PetscInt cell, int face)
{
  const SumFacFaces       faces    = sip->faces;
  const int               dim      = faces->space->dim;
  const SumFacNeighbor   *neighbor = SumFacFacesNeighbor(faces, cell, face);
  const SumFacSideIndices fine     = SumFacFacesGetIndices(faces, cell, face);
  const SumFacSideIndices coarse   = SumFacFacesGetIndicesAcross(faces, cell, face);
  SumFacMortar            mortar   = {.toPoints = matrices->toPoints, .order = faces->orientedPoint[neighbor->orientation]};
  SumFacSideWeights       weights;
  double                  penalty[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  for (int axis = 0; axis < 2; axis++) {
    const int half = (neighbor->child >> axis) & 1;

    mortar.toFine[axis]   = matrices->toFine[half];
    mortar.toCoarse[axis] = matrices->toCoarse[half];
  }
  SumFacFacesGetWeights(faces, cell, face, true, &weights);
  mortar.share = weights.coarseShare;
  for (int q = 0; q < faces->points; q++) penalty[q] = weights.number[q * (dim + 1) + dim];
  PetscCall(StoreNumbers(sip, faces->points, sip->scale, penalty, &mortar.penalty));

  PetscCall(SumFacGrow(sizeof(*sip->mortar), sip->mortars + 1, &sip->mortarCapacity, &sip->mortar));
  sip->mortar[sip->mortars++] = (SumFacSIPMortar){.mortar            = mortar,
                                                  .fineTrace         = fine.trace,
                                                  .coarseTrace       = coarse.trace,
                                                  .fineMortarTrace   = fine.mortarTrace,
                                                  .coarseMortarTrace = coarse.mortarTrace};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSIPCreateMortars(SumFacSIP *sip)
{
  const SumFacFaces faces = sip->faces;
  MortarMatrices    matrices;

  PetscFunctionBegin;
  if (!faces->hangOnSomeRank) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateMatrices(sip, &matrices));
  for (PetscInt c = 0; c < faces->space->mesh->cells; c++)
    for (int face = 0; face < faces->sides; face++)
      if (SumFacFacesNeighbor(faces, c, face)->kind == SUMFAC_NEIGHBOR_COARSER) PetscCall(AddMortar(sip, &matrices, c, face));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t GetTraceBytes(const SumFacSIP *sip)
{
  return sip->coefficients->kernels->realSize * 2 * sip->faces->points;
}

static void *LocateTrace(const SumFacSIP *sip, const SumFacArray *traces, PetscInt trace)
{
  const PetscInt owned = sip->faces->ownedTraces;

  if (trace < owned) return SumFacAdvance(traces->owned, GetTraceBytes(sip) * trace);
  return SumFacAdvance(traces->halo, GetTraceBytes(sip) * (trace - owned));
}

static void PrefetchMortar(const SumFacSIP *sip, const SumFacSIPMortar *mortar, const SumFacArray *traces, const SumFacArray *sums)
{
  const size_t      bytes    = GetTraceBytes(sip);
  const char *const start[4] = {LocateTrace(sip, traces, mortar->fineTrace), LocateTrace(sip, traces, mortar->coarseTrace),
                                LocateTrace(sip, traces, mortar->fineMortarTrace), LocateTrace(sip, sums, mortar->coarseMortarTrace)};

  for (size_t byte = 0; byte < bytes; byte += SUMFAC_ALIGNMENT)
    for (int i = 0; i < 4; i++) __builtin_prefetch(start[i] + byte);
}

PetscErrorCode SumFacSIPApplyMortars(SumFacSIP *sip, const SumFacArray *traces)
{
  const SumFacFaces    faces         = sip->faces;
  const SumFacKernels *kernels       = sip->coefficients->kernels;
  const PetscInt       surfaceTraces = faces->firstTrace[faces->space->mesh->patches];
  SumFacArray          sums; /* the same owned traces, with a halo that is added to its owners */

  PetscFunctionBegin;
  PetscCall(SumFacHaloAddOpen(&sip->halo, sip->traces, &sums));
  /* A mortar trace starts as the side's own trace. The mortars replace it on a fine side, and add to it on a coarse one. */
  for (PetscInt t = 0; t < surfaceTraces; t++)
    if (faces->mortarTrace[t] != SUMFAC_NO_TRACE)
      memcpy(LocateTrace(sip, traces, faces->mortarTrace[t]), LocateTrace(sip, traces, t), GetTraceBytes(sip));
  for (size_t m = 0; m < sip->mortars; m++) {
    const SumFacSIPMortar *mortar = &sip->mortar[m];

    if (m + SUMFAC_SIP_MORTARS_AHEAD < sip->mortars) PrefetchMortar(sip, mortar + SUMFAC_SIP_MORTARS_AHEAD, traces, &sums);
    kernels->sip->mortar(faces->space->dim, faces->space->nodes.n, &mortar->mortar, LocateTrace(sip, traces, mortar->fineTrace),
                         LocateTrace(sip, traces, mortar->coarseTrace), LocateTrace(sip, traces, mortar->fineMortarTrace),
                         LocateTrace(sip, &sums, mortar->coarseMortarTrace));
  }
  PetscCall(SumFacHaloAddBegin(&sip->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}
