/* From faces to what the kernels read: batches, their numbers and routes, the mortars, and the order of a product. */
#include "mat/sip/sip.h"

/* The ith face on the surface of a patch. */
static PetscInt SurfaceCell(SumFacSpace space, PetscInt patch, int i, int *face)
{
  const int cells = 1 << space->mesh->patch[patch].depth, perSide = SumFacPower(cells, space->dim - 1);

  *face = i / perSide;
  return space->mesh->patch[patch].firstCell + SumFacSurfaceCell(cells, *face, i % perSide);
}

static int SurfaceFaces(SumFacFaces faces, PetscInt patch)
{
  return (int)(faces->firstTrace[patch + 1] - faces->firstTrace[patch]);
}

static uint8_t Group(SumFacFaces faces, PetscInt patch)
{
  const int dim   = faces->space->dim;
  uint8_t   group = 0;
  double    data[4 * SUMFAC_MAX_FACE];

  for (int i = 0, face; i < SurfaceFaces(faces, patch); i++) {
    const PetscInt        cell     = SurfaceCell(faces->space, patch, i, &face);
    const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, cell, face);

    if (neighbor->kind >= SUMFAC_NEIGHBOR_COARSER || (neighbor->kind == SUMFAC_NEIGHBOR_EQUAL && neighbor->cell.rank < 0)) group |= SIP_GROUP_WAITS;
    if (!faces->uniform[patch] || SumFacFacesWeigh(faces, cell, face, false, data, NULL) > 1) group |= SIP_GROUP_VARYING | SIP_GROUP_OBLIQUE;
  }
  for (ptrdiff_t face = 0; faces->uniform[patch] && face < faces->sides; face++)
    for (int d = 0; d < dim - 1; d++)
      if (fabs(faces->data[patch][face * (dim + 2) + d]) > 2e-13 * fabs(faces->data[patch][face * (dim + 2) + dim - 1])) group |= SIP_GROUP_OBLIQUE;
  return group;
}

/* Whether a side's g is its penalty times one vector, which goes to `ratio` with a 1 behind it. */
static bool FitSide(int dim, ptrdiff_t points, const double data[], double tolerance, double ratio[])
{
  double sum[4] = {0};

  for (ptrdiff_t q = 0; q < points; q++)
    for (int i = 0; i <= dim; i++) sum[i] += data[q * (dim + 1) + i];
  for (int i = 0; i <= dim; i++) ratio[i] = sum[dim] != 0 ? sum[i] / sum[dim] : 0;
  for (ptrdiff_t q = 0; q < points; q++, data += dim + 1)
    for (int d = 0; d < dim; d++)
      if (!(fabs(data[d] - ratio[d] * data[dim]) <= tolerance * fabs(data[dim - 1]))) return false;
  return true;
}

/* Faces follow their cells: where those are scaled, exactly or as a preconditioner may have it, so is g, unless a side has no penalty. */
static SumFacFaceKind KindOfFaces(const SumFacSIP *sip, const SumFacCoefficientBatch *batch)
{
  const SumFacSpace      space     = sip->faces->space;
  const SumFacCellClass *cellClass = &sip->pack->cellClass[batch->cellClass];
  double                 data[4 * SUMFAC_MAX_FACE], ratio[4];

  if (!(batch->group & SIP_GROUP_VARYING)) return SUMFAC_FACES_UNIFORM;
  if (cellClass->kind != SUMFAC_CELLS_SCALED) return SUMFAC_FACES_VARYING;
  for (int l = 0; l < batch->filled; l++)
    for (int i = 0; i < sip->faces->sides << space->dim * batch->depth; i++) {
      SumFacFacesWeigh(sip->faces, space->mesh->patch[batch->patch[l]].firstCell + i / sip->faces->sides, i % sip->faces->sides, true, data, NULL);
      if (!FitSide(space->dim, sip->faces->points, data, cellClass->constantsPerCell ? 0.25 : 1e-14, ratio)) return SUMFAC_FACES_VARYING;
    }
  return SUMFAC_FACES_SCALED;
}

/* Writes to one lane of a face that has `numbers` at a point: g and s, or with `next` the g that follows them. */
static void StoreSide(const SumFacSIP *sip, SumFacFaceKind kind, PetscInt cell, int face, int numbers, bool next, void *lane)
{
  const SumFacKernels *kernels = sip->pack->kernels;
  const size_t         dim = sip->faces->space->dim, vector = kernels->lanes * kernels->realSize;
  double               data[4 * SUMFAC_MAX_FACE], ratio[4];
  const size_t         points = SumFacFacesWeigh(sip->faces, cell, face, kind != SUMFAC_FACES_UNIFORM, data, NULL);
  void                *own    = SumFacAdvance(lane, next ? vector * (dim + 1) : 0);

  if (kind == SUMFAC_FACES_SCALED) {
    FitSide((int)dim, (ptrdiff_t)points, data, 0, ratio);
    kernels->fromDouble(dim + !next, 1, ratio, kernels->lanes, own);
    for (size_t q = 0; q < points; q++) data[q] = data[q * (dim + 1) + dim];
    if (!next) kernels->fromDouble(points, sip->scale, data, kernels->lanes, SumFacAdvance(lane, vector * numbers));
  } else
    for (size_t q = 0; q < points; q++)
      kernels->fromDouble(dim + !next, sip->scale, data + q * (dim + 1), kernels->lanes, SumFacAdvance(own, q * numbers * vector));
}

static PetscErrorCode StoreFaces(SumFacOperator op, size_t b)
{
  SumFacSIP                    *sip     = op->data;
  const SumFacSpace             space   = sip->faces->space;
  const SumFacCoefficientBatch *batch   = &sip->pack->batch[b];
  const SumFacFaceKind          kind    = KindOfFaces(sip, batch);
  const bool                    uniform = kind == SUMFAC_FACES_UNIFORM;
  const int                     dim = space->dim, cells = 1 << batch->depth, surface = SurfaceFaces(sip->faces, batch->patch[0]);
  const size_t                  vector     = op->kernels->lanes * op->kernels->realSize;
  const size_t                  outerBytes = vector * SumFacFaceSize(kind, dim + 1, sip->faces->points);
  const size_t                  innerBytes = vector * SumFacFaceSize(kind, 2 * dim + 1, sip->faces->points);
  const size_t                  bytes      = outerBytes * surface + innerBytes * (uniform ? dim : surface / 2 * (cells - 1));
  char                         *data;

  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&sip->arena, bytes, &data));
  sip->batchFaces[b] = (SumFacSIPFaces){kind, data, uniform ? data + outerBytes * surface : NULL};
  op->bytes += (double)(bytes + outerBytes * surface);
  for (int l = 0; l < batch->filled; l++) {
    char *lane = data + l * op->kernels->realSize, *uniformInner = lane + outerBytes * surface;

    for (int c = 0, at[3]; c < SumFacPower(cells, dim); c++) {
      const PetscInt cell = space->mesh->patch[batch->patch[l]].firstCell + c;

      SumFacDigits(dim, cells, c, at);
      for (int face = 0; face < 2 * dim; face++) {
        char *inner = uniform ? uniformInner + innerBytes * (face / 2) : lane;

        if (at[face / 2] == (face % 2 ? cells - 1 : 0)) {
          StoreSide(sip, kind, cell, face, dim + 1, false, lane);
          lane += outerBytes;
        } else if (face % 2 && (!uniform || c == 0)) {
          StoreSide(sip, kind, cell, face, 2 * dim + 1, false, inner);
          StoreSide(sip, kind, cell + SumFacPower(cells, face / 2), face - 1, 2 * dim + 1, true, inner);
          if (!uniform) lane += innerBytes;
        }
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ListTraces(SumFacFaces faces, PetscInt patch, int32_t own[], int32_t across[])
{
  const int dim = faces->space->dim, points = faces->points;

  for (int i = 0, face; i < SurfaceFaces(faces, patch); i++) {
    const PetscInt        cell     = SurfaceCell(faces->space, patch, i, &face);
    const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, cell, face);
    const SumFacSeat      seat     = SumFacFacesSeat(faces, cell, face);
    const bool            equal    = neighbor->kind == SUMFAC_NEIGHBOR_EQUAL;
    const PetscInt        slot     = equal ? SumFacFacesSeatAcross(faces, cell, face).trace : seat.seen;

    for (int f = 0; f < 2; f++)
      for (int q = 0; q < points; q++) {
        const int point = equal && neighbor->orientation ? SumFacOrientPoint(dim, faces->space->nodes.n, neighbor->orientation, q) : q;

        *own++    = (int32_t)((2 * seat.trace + f) * points + q);
        *across++ = neighbor->kind == SUMFAC_NEIGHBOR_NONE ? SUMFAC_VOID : (int32_t)((2 * slot + f) * points + point);
      }
  }
}

static PetscErrorCode AddRoutes(SumFacSIP *sip, const SumFacCoefficientBatch *batch)
{
  const size_t count = (size_t)2 * sip->faces->points * SurfaceFaces(sip->faces, batch->patch[0]);
  SumFacBatch  model = {.cells = 1 << batch->depth, .filled = batch->filled, .components = 1};
  int32_t     *own, *across;

  PetscFunctionBegin;
  if (!sip->surface[batch->depth]) PetscCall(SumFacLatticeCreate(1, (int)count, false, &sip->surface[batch->depth]));
  model.lattice = sip->surface[batch->depth];
  PetscCall(PetscMalloc2(count * batch->filled, &own, count * batch->filled, &across));
  for (int l = 0; l < batch->filled; l++) ListTraces(sip->faces, batch->patch[l], own + l * count, across + l * count);
  PetscCall(SumFacRestrictionAddPatches(&sip->nodes, sip->faces->space, batch->filled, batch->patch, NULL));
  PetscCall(SumFacRestrictionAdd(&sip->own, &model, own));
  PetscCall(SumFacRestrictionAdd(&sip->across, &model, across));
  PetscCall(PetscFree2(own, across));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Keep(SumFacSIP *sip, int count, double scale, const double numbers[], const void **kept)
{
  PetscFunctionBegin;
  PetscCall(SumFacArenaAllocate(&sip->arena, sip->pack->kernels->realSize * count, kept));
  sip->pack->kernels->fromDouble(count, scale, numbers, 1, (void *)*kept);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A square matrix by columns, each padded to the widest vector, as mortars read it. */
static PetscErrorCode KeepColumns(SumFacSIP *sip, int n, const double matrix[], const void **kept)
{
  double columns[SUMFAC_MAX_NODES * SUMFAC_MAX_LANES] = {0};

  for (int i = 0; i < n * n; i++) columns[i % n * SUMFAC_MAX_LANES + i / n] = matrix[i];
  return Keep(sip, n * SUMFAC_MAX_LANES, 1, columns, kept);
}

/* The matrices of both halves, in the places of both axes. */
static PetscErrorCode CreateMortarMatrices(SumFacSIP *sip, SumFacMortar *halves)
{
  const SumFacRule *nodes = &sip->faces->space->nodes, gauss = SumFacGauss(nodes->n);
  const int         n = nodes->n;
  SumFacTable       table, toNodes;

  PetscFunctionBegin;
  SumFacTabulate(&gauss, nodes, &toNodes);
  for (int half = 0; half < 2; half++) {
    const SumFacRule fineNodes = SumFacRuleInParent(nodes, half, 0), finePoints = SumFacRuleInParent(&gauss, half, 0);
    double           projection[SUMFAC_MAX_FACE] = {0};

    SumFacTabulate(nodes, &fineNodes, &table);
    PetscCall(KeepColumns(sip, n, table.value, &halves->toFine[half]));
    SumFacTabulate(&gauss, &finePoints, &table);
    for (int i = 0; i < n * n; i++)
      for (int p = 0; p < n; p++) projection[i] += toNodes.value[i / n * n + p] / gauss.weight[p] * table.value[i % n * n + p] * gauss.weight[i % n];
    PetscCall(KeepColumns(sip, n, projection, &halves->toCoarse[half]));
  }
  SumFacTabulate(nodes, &gauss, &table);
  PetscCall(KeepColumns(sip, n, table.value, &halves->toPoints));
  PetscCall(SumFacArenaAllocate(&sip->arena, (size_t)8 * sip->faces->points, &halves->order));
  for (int i = 0; i < 8 * sip->faces->points; i++)
    ((uint8_t *)halves->order)[i] = (uint8_t)SumFacOrientPoint(sip->faces->space->dim, n, i / sip->faces->points, i % sip->faces->points);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMortars(SumFacSIP *sip)
{
  const SumFacFaces faces = sip->faces;
  const int         dim   = faces->space->dim;
  SumFacMortar      halves;
  double            data[4 * SUMFAC_MAX_FACE], penalty[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  PetscCall(CreateMortarMatrices(sip, &halves));
  for (PetscInt c = 0; c < faces->space->mesh->cells; c++)
    for (int face = 0; face < faces->sides; face++) {
      const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, c, face);
      SumFacSeat            fine, coarse;
      SumFacMortar          mortar = halves;

      if (neighbor->kind != SUMFAC_NEIGHBOR_COARSER) continue;
      fine   = SumFacFacesSeat(faces, c, face);
      coarse = SumFacFacesSeatAcross(faces, c, face);
      SumFacFacesWeigh(faces, c, face, true, data, &mortar.share);
      for (int q = 0; q < faces->points; q++) penalty[q] = data[q * (dim + 1) + dim];
      PetscCall(Keep(sip, faces->points, sip->scale, penalty, &mortar.penalty));
      mortar.order += (ptrdiff_t)neighbor->orientation * faces->points;
      for (int axis = 0; axis < 2; axis++) {
        mortar.toFine[axis]   = halves.toFine[neighbor->child >> axis & 1];
        mortar.toCoarse[axis] = halves.toCoarse[neighbor->child >> axis & 1];
      }
      PetscCall(SumFacGrow(sizeof(*sip->mortar), sip->mortars + 1, &sip->mortarCapacity, &sip->mortar));
      sip->mortar[sip->mortars++] = (SumFacSIPMortar){mortar, fine.trace, coarse.trace, fine.seen, coarse.seen};
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ScheduleTraces(SumFacSIP *sip, size_t batch, bool taken[], size_t *steps)
{
  if (!taken[batch]) sip->step[(*steps)++] = (SumFacSIPStep){batch, true};
  taken[batch] = true;
}

/* Whoever waits for another rank or a mortar is waited for too. */
static PetscErrorCode Schedule(SumFacSIP *sip)
{
  const SumFacCoefficients pack  = sip->pack;
  const SumFacFaces        faces = sip->faces;
  size_t                   steps = 0;
  bool                    *taken;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(2 * pack->batches, &sip->step));
  PetscCall(PetscCalloc1(pack->batches, &taken));
  for (int stage = 0; stage < SIP_STAGES; sip->stageEnd[stage++] = steps)
    for (size_t b = 0; b < pack->batches; b++) {
      const bool waits = pack->batch[b].group & SIP_GROUP_WAITS;

      if (stage == SIP_STAGE_SHARED && waits) ScheduleTraces(sip, b, taken, &steps);
      if (stage != (waits ? SIP_STAGE_WAITING : 2 * b < pack->batches ? SIP_STAGE_FIRST_HALF : SIP_STAGE_SECOND_HALF)) continue;
      for (int l = 0; l < pack->batch[b].filled; l++)
        for (int i = 0, face; i < SurfaceFaces(faces, pack->batch[b].patch[l]); i++) {
          const PetscInt        cell     = SurfaceCell(faces->space, pack->batch[b].patch[l], i, &face);
          const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, cell, face);

          if (neighbor->kind == SUMFAC_NEIGHBOR_EQUAL && neighbor->cell.rank >= 0)
            ScheduleTraces(sip, pack->storedPatch[faces->patchOf[neighbor->cell.index]].batch, taken, &steps);
        }
      sip->step[steps++] = (SumFacSIPStep){b, false};
    }
  PetscCall(PetscFree(taken));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscLogDouble BatchFlops(const SumFacSIP *sip, size_t b)
{
  const SumFacCoefficientBatch *batch = &sip->pack->batch[b];
  const int                     dim = sip->faces->space->dim, n = sip->faces->space->nodes.n;
  const PetscLogDouble cells = 1 << dim * batch->depth, surface = SurfaceFaces(sip->faces, batch->patch[0]), inner = dim * cells - surface / 2;
  const PetscLogDouble basis = (dim - 1) * SumFacLineFlops(n, 1) / n, side = 4 * n + (dim - 1) * SumFacLineFlops(n, -1) / n; /* per point */
  SumFacCellClass *class = &sip->pack->cellClass[batch->cellClass];
  PetscLogDouble volume;

  if (SumFacSIPIsCartesian(sip, b))
    return batch->filled * sip->faces->points *
           (cells * (dim * (2 * SumFacLineFlops(n, 1) + 6 * n + 4) + n) + inner * (3 * n + 5) + surface * (4 * n + 5));
  volume = class->kind == SUMFAC_CELLS_CARTESIAN ? batch->filled * cells * n * sip->faces->points *
                                                     (2 * dim * (SumFacLineFlops(n, 1) + SumFacLineFlops(n, -1)) / n + 2 * dim * dim + dim + 1)
                                                 : SumFacCoefficientsFlops(sip->pack, b);
  return volume + batch->filled * sip->faces->points * (inner * (4 * side + 6 * dim + 4) + surface * (3 * side - 2 * n + 5 * basis + 5 * dim + 4));
}

PetscErrorCode SumFacSIPPlan(SumFacOperator op, const SumFacForm *form, double formScale)
{
  SumFacSIP           *sip     = op->data;
  const SumFacSpace    space   = sip->faces->space;
  const SumFacKernels *kernels = op->kernels;
  const size_t         vector  = kernels->lanes * kernels->realSize;
  size_t               work    = 0;
  uint8_t             *group;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->mesh->patches, &group));
  for (PetscInt p = 0; p < space->mesh->patches; p++) group[p] = Group(sip->faces, p);
  PetscCall(SumFacCoefficientsCreate(space, form, kernels, formScale, group, &sip->pack));
  PetscCall(PetscFree(group));
  kernels->sip->setUpElement(space->dim, &space->nodes, &sip->element);
  PetscCall(PetscMalloc1(sip->pack->batches, &sip->batchFaces));
  PetscCall(SumFacRestrictionCreate(space->dofs, kernels, 0, NULL, &sip->nodes));
  PetscCall(SumFacRestrictionCreate(sip->faces->traces, kernels, 0, NULL, &sip->own));
  PetscCall(SumFacRestrictionCreate(sip->faces->traces, kernels, 0, NULL, &sip->across));
  for (size_t b = 0; b < sip->pack->batches; b++) {
    PetscCall(StoreFaces(op, b));
    PetscCall(AddRoutes(sip, &sip->pack->batch[b]));
    op->flops += BatchFlops(sip, b);
    work = PetscMax(work, kernels->sip->work(&sip->pack->element, sip->nodes.batch[b].cells));
  }
  PetscCall(CreateMortars(sip));
  PetscCall(Schedule(sip));
  PetscCall(SumFacHaloCreate(sip->faces->traces, kernels, sip->across.pad, &sip->halo));
  PetscCall(SumFacAllocate(kernels->realSize * sip->faces->traces->owned, &sip->traces));
  PetscCall(SumFacArenaAllocate(&sip->arena, kernels->realSize * sip->nodes.pad, &sip->zeros));
  PetscCall(SumFacReserve(vector * sip->own.largest, &sip->trace));
  PetscCall(SumFacReserve(vector * (PetscMax(work, sip->own.largest) + kernels->cellWork(&sip->pack->element, 1)), &sip->work));
  op->flops += (double)sip->mortars * sip->faces->points * (12 * space->nodes.n * (space->dim - 1) + 8);
  op->bytes += (double)(sip->pack->bytes + sip->across.bytes + 2 * kernels->realSize * sip->faces->traces->owned);
  PetscFunctionReturn(PETSC_SUCCESS);
}
