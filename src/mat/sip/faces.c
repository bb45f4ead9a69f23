#include "mat/sip/faces.h"

static int SideSize(SumFacFaces faces)
{
  return faces->space->dim + 2;
}

SumFacSeat SumFacFacesSeat(SumFacFaces faces, PetscInt cell, int face)
{
  const SumFacSpace  space = faces->space;
  const SumFacPatch *patch = &space->mesh->patch[faces->patchOf[cell]];
  const int          last = (1 << patch->depth) - 1, inPatch = (int)(cell - patch->firstCell);
  const int          at[3] = {inPatch & last, inPatch >> patch->depth & last, inPatch >> 2 * patch->depth};
  SumFacSeat         seat  = {space->dofs->first + cell * SumFacCellNodes(space), -1, -1};

  if (at[face / 2] != (face % 2 ? last : 0)) return seat;
  seat.trace = faces->firstTrace[faces->patchOf[cell]] + SumFacSurfaceFace(space->dim, last + 1, face, at);
  seat.seen  = faces->seen[seat.trace];
  return seat;
}

SumFacSeat SumFacFacesSeatAcross(SumFacFaces faces, PetscInt cell, int face)
{
  const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, cell, face);

  return neighbor->cell.rank < 0 ? faces->ghostSeat[neighbor->cell.index] : SumFacFacesSeat(faces, neighbor->cell.index, neighbor->face);
}

SumFacSide SumFacFacesSide(SumFacFaces faces, PetscInt cell, int face)
{
  const PetscInt patch = faces->patchOf[cell];
  const size_t   side =
    faces->uniform[patch] ? (size_t)face : ((size_t)(cell - faces->space->mesh->patch[patch].firstCell) * faces->sides + face) * faces->points;

  return (SumFacSide){faces->data[patch] + side * SideSize(faces), faces->uniform[patch] ? 0 : SideSize(faces), faces->slenderness[cell]};
}

SumFacSide SumFacFacesSideAcross(SumFacFaces faces, PetscInt cell, int face)
{
  const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, cell, face);
  const size_t          size     = (size_t)faces->points * SideSize(faces);
  const double         *ghost;

  if (neighbor->cell.rank >= 0) return SumFacFacesSide(faces, neighbor->cell.index, neighbor->face);
  ghost = faces->ghostData + neighbor->cell.index * (size + 1);
  return (SumFacSide){ghost, SideSize(faces), ghost[size]};
}

static void DiffusionRange(SumFacFaces faces, const SumFacSide *side, double range[2])
{
  const double *diffusion = side->data + faces->space->dim + 1;

  range[0] = range[1] = *diffusion;
  for (ptrdiff_t q = 1; side->step && q < faces->points; q++) {
    range[0] = PetscMin(range[0], diffusion[q * side->step]);
    range[1] = PetscMax(range[1], diffusion[q * side->step]);
  }
}

/*
  The trace bound of a coarse side holds for the area at its own points, but the penalty takes the area at those of the fine side.
  Returns what the coarse side's n . kappa n must at least be to make up for that.
*/
static double CoarseDiffusionFloor(SumFacFaces faces, const SumFacSide *fine, const SumFacSide *coarse)
{
  const int dim     = faces->space->dim;
  double    largest = 0, leastArea = fine->data[dim];

  for (ptrdiff_t q = 0; q < (fine->step || coarse->step ? faces->points : 1); q++) {
    largest   = PetscMax(largest, coarse->data[q * coarse->step + dim] * coarse->data[q * coarse->step + dim + 1]);
    leastArea = PetscMin(leastArea, fine->data[q * fine->step + dim]);
  }
  return largest / ((1 << (dim - 1)) * leastArea) * (coarse->slenderness / PetscMax(fine->slenderness, coarse->slenderness));
}

/*
  Each side's flux is weighted by the other's n . kappa n, and the penalty takes their harmonic mean. Where a face hangs, the points of
  the two sides differ, and each side's largest value stands for it.
*/
int SumFacFacesWeigh(SumFacFaces faces, PetscInt cell, int face, bool expand, double data[], double *share)
{
  const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, cell, face);
  const int             dim = faces->space->dim, n = faces->space->nodes.n, kind = neighbor->kind;
  const bool            two = kind == SUMFAC_NEIGHBOR_EQUAL || kind == SUMFAC_NEIGHBOR_COARSER;
  const SumFacSide      own = SumFacFacesSide(faces, cell, face), other = two ? SumFacFacesSideAcross(faces, cell, face) : own;
  double                ownRange[2] = {0}, otherRange[2] = {0};
  int                   points;

  if (kind == SUMFAC_NEIGHBOR_COARSER) DiffusionRange(faces, &own, ownRange);
  if (kind == SUMFAC_NEIGHBOR_COARSER || !own.step) DiffusionRange(faces, &other, otherRange);
  if (kind == SUMFAC_NEIGHBOR_COARSER) otherRange[1] = fmax(otherRange[1], CoarseDiffusionFloor(faces, &own, &other));
  points = expand || own.step || (kind == SUMFAC_NEIGHBOR_EQUAL && otherRange[1] > otherRange[0] * (1 + 1e-13)) ? faces->points : 1;
  for (int q = 0; q < points; q++, data += dim + 1) {
    const double *point = own.data + (ptrdiff_t)q * own.step, near = kind == SUMFAC_NEIGHBOR_COARSER ? ownRange[1] : point[dim + 1];
    const double  far = kind == SUMFAC_NEIGHBOR_EQUAL
                          ? other.data[(other.step ? other.step * SumFacOrientPoint(dim, n, neighbor->orientation, q) : 0) + dim + 1]
                          : otherRange[1];
    const double  weight =
      two ? (near + far > 0 ? far / (near + far) : 0.5) : kind == SUMFAC_NEIGHBOR_FINER || faces->source->dirichlet[neighbor->boundary];

    for (int d = 0; d < dim; d++) data[d] = weight * point[d];
    data[dim] = kind == SUMFAC_NEIGHBOR_FINER
                  ? 0
                  : 2 * weight * near * SumFacPenalty(faces->source->penalty, n, PetscMax(own.slenderness, other.slenderness), point[dim]);
    if (share) *share = (near + far > 0 ? near / (near + far) : 0.5) / (1 << (dim - 1));
  }
  return points;
}

/* Whether all cells and points of a patch are like the first, to roundoff; if so, keeps only that. */
static bool Compress(SumFacFaces faces, int cells, double data[])
{
  const int       dim  = faces->space->dim;
  const ptrdiff_t size = SideSize(faces), perFace = size * faces->points;

  for (ptrdiff_t side = 0; side < (ptrdiff_t)cells * faces->sides; side++) {
    const double *first = data + side % faces->sides * perFace;

    for (ptrdiff_t i = 0; i < perFace; i++)
      if (fabs(data[side * perFace + i] - first[i % size]) > 2e-13 * fabs(first[PetscMax(i % size, dim - 1)])) return false;
  }
  for (ptrdiff_t face = 1; face < faces->sides; face++) memmove(data + face * size, data + face * perFace, sizeof(double) * size);
  return true;
}

static PetscErrorCode EvaluateSides(SumFacFaces faces, double scratch[])
{
  const SumFacSpace space   = faces->space;
  const size_t      perCell = (size_t)faces->sides * faces->points * SideSize(faces);

  PetscFunctionBegin;
  for (PetscInt p = 0; p < space->mesh->patches; p++) {
    const PetscInt first   = space->mesh->patch[p].firstCell;
    const int      cells   = SumFacPatchCells(space->mesh, p);
    bool           uniform = false;
    size_t         size;

    for (int c = 0; c < cells; c++) {
      faces->patchOf[first + c] = p;
      if (uniform) faces->slenderness[first + c] = faces->slenderness[first];
      else PetscCall(faces->source->getSides(faces->source, space, first + c, &uniform, scratch + c * perCell, &faces->slenderness[first + c]));
    }
    faces->uniform[p] = uniform || Compress(faces, cells, scratch);
    size              = faces->uniform[p] ? perCell / faces->points : perCell * cells;
    PetscCall(SumFacArenaAllocate(&faces->arena, sizeof(double) * size, &faces->data[p]));
    PetscCall(PetscArraycpy(faces->data[p], scratch, size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CountSlots(SumFacFaces faces)
{
  const SumFacSpace space = faces->space;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    faces->firstTrace[p + 1] = faces->firstTrace[p] + ((PetscInt)faces->sides << (space->dim - 1) * space->mesh->patch[p].depth);
  faces->slots = faces->firstTrace[space->mesh->patches];
  PetscCall(PetscCalloc1(faces->slots, &faces->seen));
  for (PetscInt c = 0; c < space->mesh->cells; c++)
    for (int face = 0; face < faces->sides; face++)
      if (SumFacFacesNeighbor(faces, c, face)->kind >= SUMFAC_NEIGHBOR_COARSER) faces->seen[SumFacFacesSeat(faces, c, face).trace] = faces->slots++;
  faces->hanging = faces->slots > faces->firstTrace[space->mesh->patches];
  PetscCall(SumFacOnAnyRank(space->dofs->comm, &faces->hanging));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In the order of our own traces, so that the ghosts across one side of a patch follow each other. */
static PetscErrorCode ListGhosts(SumFacFaces faces, PetscSFNode *remote[])
{
  const SumFacSpace space    = faces->space;
  size_t            capacity = 0;
  PetscMPIInt       rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(space->dofs->comm, &rank));
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int face = 0, cells = 1 << space->mesh->patch[p].depth; face < faces->sides; face++)
      for (int i = 0; i < SumFacPower(cells, space->dim - 1); i++) {
        SumFacNeighbor *neighbor =
          (SumFacNeighbor *)SumFacFacesNeighbor(faces, space->mesh->patch[p].firstCell + SumFacSurfaceCell(cells, face, i), face);

        if (neighbor->kind == SUMFAC_NEIGHBOR_NONE || neighbor->kind == SUMFAC_NEIGHBOR_FINER || neighbor->cell.rank == rank) continue;
        PetscCall(SumFacGrow(sizeof(PetscSFNode), faces->ghosts + 1, &capacity, remote));
        (*remote)[faces->ghosts] = (PetscSFNode){neighbor->cell.rank, neighbor->cell.index * faces->sides + neighbor->face};
        neighbor->cell           = (PetscSFNode){-1, faces->ghosts++};
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Broadcast(PetscSF sf, int count, MPI_Datatype type, const void *roots, void *leaves)
{
  MPI_Datatype unit;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_contiguous(count, type, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFBcastBegin(sf, unit, roots, leaves, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, unit, roots, leaves, MPI_REPLACE));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FetchGhostSides(SumFacFaces faces, const PetscSFNode remote[])
{
  const size_t size = SideSize(faces), unit = size * faces->points + 1;
  SumFacDofs   sides;
  SumFacSeat  *seat;
  double      *data;

  PetscFunctionBegin;
  PetscCall(SumFacDofsCreate(faces->space->dofs->comm, faces->space->mesh->cells * faces->sides, faces->ghosts, remote, &sides));
  PetscCall(PetscMalloc2(faces->ghosts, &faces->ghostSeat, faces->ghosts * unit, &faces->ghostData));
  PetscCall(PetscMalloc2(sides->shared, &seat, sides->shared * unit, &data));
  for (int32_t s = 0; s < sides->shared; s++) {
    const PetscInt   cell = sides->sharedIndex[s] / faces->sides;
    const int        face = sides->sharedIndex[s] % faces->sides;
    const SumFacSide side = SumFacFacesSide(faces, cell, face);

    seat[s] = SumFacFacesSeat(faces, cell, face);
    for (ptrdiff_t q = 0; q < faces->points; q++) PetscCall(PetscArraycpy(data + s * unit + q * size, side.data + q * side.step, size));
    data[(s + 1) * unit - 1] = side.slenderness;
  }
  if (sides->sf) {
    PetscCall(Broadcast(sides->sf, sizeof(SumFacSeat) / sizeof(PetscInt), MPIU_INT, seat, faces->ghostSeat));
    PetscCall(Broadcast(sides->sf, (int)unit, MPI_DOUBLE, data, faces->ghostData));
  }
  PetscCall(PetscFree2(seat, data));
  PetscCall(SumFacDofsDestroy(&sides));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each slot of a ghost side a place after our own. A slot `seen` of 0 is none. */
static PetscErrorCode CreateTraces(SumFacFaces faces, const PetscSFNode side[])
{
  const PetscInt size   = 2 * faces->points;
  PetscInt       ghosts = 0;
  PetscSFNode   *remote;
  bool           large = (double)(faces->slots + 2 * faces->ghosts) * size > 0.99 * INT32_MAX;

  PetscFunctionBegin;
  PetscCall(SumFacOnAnyRank(faces->space->dofs->comm, &large));
  PetscCheck(!large, faces->space->dofs->comm, PETSC_ERR_SUP, "The faces of one rank are more than its 32-bit indices hold: use more ranks");
  PetscCall(PetscMalloc1(2 * size * faces->ghosts, &remote));
  for (PetscInt g = 0; g < faces->ghosts; g++)
    for (int which = 0; which < (faces->ghostSeat[g].seen ? 2 : 1); which++) {
      PetscInt *slot = which ? &faces->ghostSeat[g].seen : &faces->ghostSeat[g].trace;

      for (PetscInt i = 0; i < size; i++) remote[ghosts * size + i] = (PetscSFNode){side[g].rank, *slot * size + i};
      *slot = faces->slots + ghosts++;
    }
  PetscCall(SumFacDofsCreate(faces->space->dofs->comm, faces->slots * size, ghosts * size, remote, &faces->traces));
  faces->traces->skeleton = 0;
  PetscCall(PetscFree(remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFacesCreate(SumFacSIPSource source, SumFacSpace space, SumFacFaces *result)
{
  PetscSFNode *remote = NULL;
  SumFacFaces  faces;
  double      *scratch;
  int          largest = 0;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Form, 0, 0, 0, 0));
  PetscCall(PetscNew(&faces));
  *faces = (struct _n_SumFacFaces){.refs   = 1,
                                   .source = source,
                                   .space  = SumFacSpaceReference(space),
                                   .sides  = 2 * space->dim,
                                   .points = SumFacPower(space->nodes.n, space->dim - 1)};
  source->refs++;
  PetscCall(PetscCalloc5(space->mesh->cells, &faces->patchOf, space->mesh->patches + 1, &faces->firstTrace, space->mesh->patches, &faces->uniform,
                         space->mesh->patches, &faces->data, space->mesh->cells, &faces->slenderness));
  for (PetscInt p = 0; p < space->mesh->patches; p++) largest = PetscMax(largest, SumFacPatchCells(space->mesh, p));
  PetscCall(PetscMalloc1((size_t)largest * faces->sides * faces->points * SideSize(faces), &scratch));
  SumFacCallAgreed(space->dofs->comm, EvaluateSides(faces, scratch));
  PetscCall(PetscFree(scratch));
  PetscCall(source->getNeighbors(source, space, &faces->neighbor));
  PetscCall(CountSlots(faces));
  PetscCall(ListGhosts(faces, &remote));
  PetscCall(FetchGhostSides(faces, remote));
  PetscCall(CreateTraces(faces, remote));
  PetscCall(PetscFree(remote));
  *result = faces;
  PetscCall(PetscLogEventEnd(SUMFAC_Form, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFacesDestroy(SumFacFaces *handle)
{
  SumFacFaces faces = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!faces || --faces->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (--faces->source->refs == 0) PetscCall(faces->source->destroy(faces->source));
  PetscCall(PetscFree5(faces->patchOf, faces->firstTrace, faces->uniform, faces->data, faces->slenderness));
  PetscCall(PetscFree2(faces->ghostSeat, faces->ghostData));
  PetscCall(PetscFree(faces->neighbor));
  PetscCall(PetscFree(faces->seen));
  PetscCall(SumFacArenaFree(&faces->arena));
  PetscCall(SumFacDofsDestroy(&faces->traces));
  PetscCall(SumFacSpaceDestroy(&faces->space));
  PetscCall(PetscFree(faces));
  PetscFunctionReturn(PETSC_SUCCESS);
}
