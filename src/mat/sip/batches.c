/* Sets up the interior penalty operator: sorts its patches into batches, and gives those their indices, their work space and their cost. */
#include "mat/sip/sipimpl.h"
#include "tuning.h"

/* Whether the face weights differ from point to point. A uniform patch can still have varying weights on its surface, from its neighbours. */
static bool PatchHasVaryingWeights(SumFacFaces faces, PetscInt patch)
{
  if (!faces->uniform[patch]) return true;
  for (int i = 0; i < SumFacFacesSurfaceSize(faces, patch); i++) {
    SumFacSideWeights weights;
    PetscInt          cell;
    int               face;

    SumFacFacesLocateSurfaceSide(faces, patch, i, &cell, &face);
    SumFacFacesGetWeights(faces, cell, face, false, &weights);
    if (weights.points > 1) return true;
  }
  return false;
}

/* Whether some conormal of a uniform patch has a part along its face. */
static bool PatchHasObliqueConormal(SumFacFaces faces, PetscInt patch)
{
  const int across = faces->space->dim - 1; /* the part of a conormal across its face */

  for (int face = 0; face < faces->sides; face++) {
    const double *conormal = SumFacFacesGetSide(faces, faces->space->mesh->patch[patch].firstCell, face).data;

    for (int axis = 0; axis < across; axis++)
      if (fabs(conormal[axis]) > SUMFAC_COEFFICIENT_ROUNDOFF * fabs(conormal[across])) return true;
  }
  return false;
}

/* Whether a patch needs traces that come late: from another rank, or from a mortar. */
static bool PatchMustWait(SumFacFaces faces, PetscInt patch)
{
  for (int i = 0; i < SumFacFacesSurfaceSize(faces, patch); i++) {
    const SumFacNeighbor *neighbor;
    PetscInt              cell;
    int                   face;

    SumFacFacesLocateSurfaceSide(faces, patch, i, &cell, &face);
    neighbor = SumFacFacesNeighbor(faces, cell, face);
    if (SumFacFaceHangs(neighbor)) return true;
    if (neighbor->kind == SUMFAC_NEIGHBOR_EQUAL && neighbor->cell.rank == SUMFAC_GHOST_RANK) return true;
  }
  return false;
}

/* Only patches of the same group share a batch. */
static uint8_t ChooseGroup(SumFacFaces faces, PetscInt patch)
{
  uint8_t group = 0;

  if (PatchHasVaryingWeights(faces, patch)) group |= SIP_GROUP_VARYING | SIP_GROUP_OBLIQUE;
  else if (PatchHasObliqueConormal(faces, patch)) group |= SIP_GROUP_OBLIQUE;
  if (PatchMustWait(faces, patch)) group |= SIP_GROUP_WAITS;
  return group;
}

static PetscErrorCode CreateCoefficients(SumFacOperator op, const SumFacForm *form, double formScale)
{
  SumFacSIP        *sip   = op->data;
  const SumFacSpace space = sip->faces->space;
  uint8_t          *group;
  PetscErrorCode    code;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->mesh->patches, &group));
  for (PetscInt p = 0; p < space->mesh->patches; p++) group[p] = ChooseGroup(sip->faces, p);
  /* This calls the user's functions, whose errors must not leak memory. */
  code = SumFacCoefficientsCreate(space, form, op->kernels, formScale, group, &sip->coefficients);
  PetscCall(PetscFree(group));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The indices of the values and then the fluxes of one trace, in the order of a side with this orientation towards it. */
static void ListTraceDofs(SumFacFaces faces, PetscInt trace, int orientation, int32_t index[])
{
  const int points = faces->points;

  if (trace == SUMFAC_NO_TRACE) {
    for (int i = 0; i < 2 * points; i++) index[i] = SUMFAC_VOID;
    return;
  }
  for (int q = 0; q < points; q++) {
    index[q]          = (int32_t)(2 * points * trace + faces->orientedPoint[orientation][q]);
    index[points + q] = index[q] + points;
  }
}

/* For each side on the surface of a patch: the trace that it writes, and the one that it reads. */
static void ListPatchTraces(SumFacFaces faces, PetscInt patch, int32_t own[], int32_t across[])
{
  for (int i = 0; i < SumFacFacesSurfaceSize(faces, patch); i++) {
    const PetscInt        trace = faces->firstTrace[patch] + i;
    const ptrdiff_t       start = (ptrdiff_t)2 * faces->points * i;
    const SumFacNeighbor *neighbor;
    PetscInt              cell;
    int                   face;

    SumFacFacesLocateSurfaceSide(faces, patch, i, &cell, &face);
    neighbor = SumFacFacesNeighbor(faces, cell, face);
    ListTraceDofs(faces, trace, 0, own + start);
    if (neighbor->kind == SUMFAC_NEIGHBOR_EQUAL) {
      ListTraceDofs(faces, SumFacFacesGetIndicesAcross(faces, cell, face).trace, neighbor->orientation, across + start);
    } else {
      /* A side on the boundary has no mortar trace, and so reads zeros. */
      ListTraceDofs(faces, faces->mortarTrace[trace], 0, across + start);
    }
  }
}

static PetscErrorCode AddRestrictions(SumFacSIP *sip, const SumFacCoefficientBatch *batch)
{
  const size_t    perPatch = (size_t)2 * sip->faces->points * SumFacFacesSurfaceSize(sip->faces, batch->patch[0]);
  SumFacLattice **lattice  = &sip->traceLattice[batch->depth];
  SumFacBatch     shape;
  int32_t        *own, *across;

  PetscFunctionBegin;
  PetscCall(SumFacRestrictionAddPatches(&sip->nodes, sip->faces->space, batch->filled, batch->patch, NULL));

  if (!*lattice) PetscCall(SumFacLatticeCreate(1, (int)perPatch, false, lattice));
  shape = (SumFacBatch){.lattice = *lattice, .cells = 1 << batch->depth, .filled = batch->filled, .components = 1};
  PetscCall(PetscMalloc2(perPatch * batch->filled, &own, perPatch * batch->filled, &across));
  for (int lane = 0; lane < batch->filled; lane++) ListPatchTraces(sip->faces, batch->patch[lane], own + lane * perPatch, across + lane * perPatch);
  PetscCall(SumFacRestrictionAdd(&sip->ownTraces, &shape, own));
  PetscCall(SumFacRestrictionAdd(&sip->acrossTraces, &shape, across));
  PetscCall(PetscFree2(own, across));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllocateWork(SumFacSIP *sip)
{
  const SumFacKernels *kernels     = sip->coefficients->kernels;
  const SumFacElement *element     = &sip->coefficients->element;
  const size_t         vectorBytes = SumFacVectorBytes(kernels);
  size_t               workVectors = sip->ownTraces.largest; /* what the scatter needs */

  PetscFunctionBegin;
  for (size_t b = 0; b < sip->nodes.batches; b++) workVectors = PetscMax(workVectors, kernels->sip->work(element, sip->nodes.batch[b].cells));
  PetscCall(SumFacHaloCreate(sip->faces->traceDofs, kernels, sip->acrossTraces.pad, &sip->halo));
  PetscCall(SumFacAllocate(kernels->realSize * sip->faces->traceDofs->owned, &sip->traces));
  PetscCall(SumFacArenaAllocate(&sip->arena, kernels->realSize * sip->nodes.pad, &sip->zeros));
  PetscCall(SumFacReserve(vectorBytes * sip->ownTraces.largest, &sip->batchTraces));
  PetscCall(SumFacReserve(vectorBytes * (workVectors + kernels->cellWork(element, 1)), &sip->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The counts follow the kernels. Those of cells and faces are per point of a face, that is, per line of nodes across a cell. */
static PetscLogDouble CountBatchFlops(const SumFacSIP *sip, size_t b)
{
  const SumFacCoefficientBatch *batch        = &sip->coefficients->batch[b];
  const int                     dim          = sip->faces->space->dim;
  const int                     n            = sip->faces->space->nodes.n;
  const PetscLogDouble          points       = (PetscLogDouble)batch->filled * sip->faces->points;
  const PetscLogDouble          cells        = 1 << (dim * batch->depth);
  const PetscLogDouble          surfaceFaces = SumFacFacesSurfaceSize(sip->faces, batch->patch[0]);
  const PetscLogDouble          innerFaces   = dim * cells - surfaceFaces / 2;
  const PetscLogDouble          valueSweep   = SumFacLineFlops(n, 1);
  const PetscLogDouble          slopeSweep   = SumFacLineFlops(n, -1);
  const PetscLogDouble          faceBasis    = (dim - 1) * valueSweep / n;         /* between the nodes and the points of a face */
  const PetscLogDouble          sideGradient = 4 * n + (dim - 1) * slopeSweep / n; /* the value and the gradient on one side */
  PetscLogDouble                ofCells, perInnerFace, perSurfaceFace;

  if (SumFacSIPIsCartesian(sip, b)) {
    ofCells        = points * cells * (dim * (2 * valueSweep + 6 * n + 4) + n);
    perInnerFace   = 3 * n + 5;
    perSurfaceFace = 4 * n + 5;
  } else {
    /* Cartesian cells with other faces take the kernel with quadrature. */
    if (SumFacClassOfBatch(sip->coefficients, b)->kind == SUMFAC_CELLS_CARTESIAN)
      ofCells = points * cells * (2 * dim * (valueSweep + slopeSweep) + n * (2 * dim * dim + dim + 1));
    else ofCells = SumFacCoefficientsFlops(sip->coefficients, b);
    perInnerFace   = 4 * sideGradient + 6 * dim + 4;
    perSurfaceFace = 3 * sideGradient - 2 * n + 5 * faceBasis + 5 * dim + 4;
  }
  return ofCells + points * (innerFaces * perInnerFace + surfaceFaces * perSurfaceFace);
}

/* Adds all but the bytes of the face weights, which are counted as they are stored. */
static void AddCost(SumFacOperator op)
{
  const SumFacSIP     *sip            = op->data;
  const SumFacFaces    faces          = sip->faces;
  const PetscLogDouble perMortarPoint = 12 * faces->space->nodes.n * (faces->space->dim - 1) + 8;
  const size_t         traceBytes     = op->kernels->realSize * faces->traceDofs->owned; /* written once, and read once */

  for (size_t b = 0; b < sip->coefficients->batches; b++) op->flops += CountBatchFlops(sip, b);
  op->flops += (double)sip->mortars * faces->points * perMortarPoint;
  op->bytes += (double)(sip->coefficients->bytes + sip->acrossTraces.bytes + 2 * traceBytes);
}

PetscErrorCode SumFacSIPCreateBatches(SumFacOperator op, const SumFacForm *form, double formScale)
{
  SumFacSIP           *sip     = op->data;
  const SumFacSpace    space   = sip->faces->space;
  const SumFacKernels *kernels = op->kernels;

  PetscFunctionBegin;
  kernels->sip->setUpElement(space->dim, &space->nodes, &sip->element);
  PetscCall(CreateCoefficients(op, form, formScale));
  PetscCall(SumFacSIPStoreFaceWeights(op));

  PetscCall(SumFacRestrictionCreate(space->dofs, kernels, 0, NULL, &sip->nodes));
  PetscCall(SumFacRestrictionCreate(sip->faces->traceDofs, kernels, 0, NULL, &sip->ownTraces));
  PetscCall(SumFacRestrictionCreate(sip->faces->traceDofs, kernels, 0, NULL, &sip->acrossTraces));
  for (size_t b = 0; b < sip->coefficients->batches; b++) PetscCall(AddRestrictions(sip, &sip->coefficients->batch[b]));

  PetscCall(SumFacSIPCreateMortars(sip));
  PetscCall(SumFacSIPCreateSchedule(sip));
  PetscCall(AllocateWork(sip));
  AddCost(op);
  PetscFunctionReturn(PETSC_SUCCESS);
}
