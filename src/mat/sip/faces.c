/* Evaluates the sides of all faces, numbers their traces, and fetches the sides that lie across them on other ranks. */
#include "mat/sip/faces.h"
#include "tuning.h"

/* How many numbers a SumFacSide has at each point. */
static int NumbersPerPoint(SumFacFaces faces)
{
  return faces->space->dim + 2;
}

/* A ghost has its numbers at all points, and then its slenderness. */
static size_t NumbersPerGhost(SumFacFaces faces)
{
  return (size_t)faces->points * NumbersPerPoint(faces) + 1;
}

SumFacSideIndices SumFacFacesGetIndices(SumFacFaces faces, PetscInt cell, int face)
{
  const SumFacSpace  space   = faces->space;
  const PetscInt     patch   = faces->patchOfCell[cell];
  const SumFacPatch *cube    = &space->mesh->patch[patch];
  const int          last    = (1 << cube->depth) - 1;
  const int          inPatch = (int)(cell - cube->firstCell);
  const int          at[3]   = {inPatch & last, (inPatch >> cube->depth) & last, inPatch >> (2 * cube->depth)};
  SumFacSideIndices  indices = {
     .firstNode = space->dofs->first + cell * SumFacCellNodes(space), .trace = SUMFAC_NO_TRACE, .mortarTrace = SUMFAC_NO_TRACE};
  const bool onSurface = at[face / 2] == (face % 2 ? last : 0);

  if (onSurface) {
    indices.trace       = faces->firstTrace[patch] + SumFacSurfaceFace(space->dim, last + 1, face, at);
    indices.mortarTrace = faces->mortarTrace[indices.trace];
  }
  return indices;
}

SumFacSideIndices SumFacFacesGetIndicesAcross(SumFacFaces faces, PetscInt cell, int face)
{
  const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, cell, face);

  if (neighbor->cell.rank == SUMFAC_GHOST_RANK) return faces->ghostIndices[neighbor->cell.index];
  return SumFacFacesGetIndices(faces, neighbor->cell.index, neighbor->face);
}

SumFacSide SumFacFacesGetSide(SumFacFaces faces, PetscInt cell, int face)
{
  const PetscInt patch    = faces->patchOfCell[cell];
  const size_t   inPatch  = cell - faces->space->mesh->patch[patch].firstCell;
  const size_t   perPoint = NumbersPerPoint(faces);
  SumFacSide     side     = {.slenderness = faces->slenderness[cell]};

  if (faces->uniform[patch]) side.data = faces->sideData[patch] + face * perPoint;
  else {
    side.data = faces->sideData[patch] + (inPatch * faces->sides + face) * faces->points * perPoint;
    side.step = (int)perPoint;
  }
  return side;
}

SumFacSide SumFacFacesGetSideAcross(SumFacFaces faces, PetscInt cell, int face)
{
  const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, cell, face);
  const size_t          perGhost = NumbersPerGhost(faces);
  const double         *ghost;

  if (neighbor->cell.rank != SUMFAC_GHOST_RANK) return SumFacFacesGetSide(faces, neighbor->cell.index, neighbor->face);
  ghost = faces->ghostData + neighbor->cell.index * perGhost;
  return (SumFacSide){.data = ghost, .step = NumbersPerPoint(faces), .slenderness = ghost[perGhost - 1]};
}

/* The parts of the conormal along the face may be zero, so they are measured against its part across the face. */
static bool PointsAreAlike(int dim, const double point[], const double reference[])
{
  for (int i = 0; i < dim + 2; i++) {
    const double size = fabs(reference[PetscMax(i, dim - 1)]);

    if (fabs(point[i] - reference[i]) > SUMFAC_COEFFICIENT_ROUNDOFF * size) return false;
  }
  return true;
}

/* If each face has the same numbers in all cells and points of a patch, turns [cell][face][point][number] into [face][number]. */
static bool CompressIfUniform(SumFacFaces faces, ptrdiff_t cells, double data[])
{
  const ptrdiff_t perPoint = NumbersPerPoint(faces);
  const ptrdiff_t perSide  = perPoint * faces->points;

  for (ptrdiff_t c = 0; c < cells; c++)
    for (ptrdiff_t face = 0; face < faces->sides; face++) {
      const double *side = data + (c * faces->sides + face) * perSide;

      for (ptrdiff_t q = 0; q < faces->points; q++)
        if (!PointsAreAlike(faces->space->dim, side + q * perPoint, data + face * perSide)) return false;
    }
  for (ptrdiff_t face = 1; face < faces->sides; face++) memmove(data + face * perPoint, data + face * perSide, sizeof(double) * perPoint);
  return true;
}

/* `scratch` has room for all sides of the largest patch. */
static PetscErrorCode EvaluatePatches(SumFacFaces faces, double scratch[])
{
  const SumFacSpace     space       = faces->space;
  const SumFacSIPSource source      = faces->source;
  const size_t          uniformSize = (size_t)faces->sides * NumbersPerPoint(faces);
  const size_t          perCell     = uniformSize * faces->points;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < space->mesh->patches; p++) {
    const PetscInt first   = space->mesh->patch[p].firstCell;
    const int      cells   = SumFacPatchCells(space->mesh, p);
    bool           uniform = false;
    size_t         size;

    for (int c = 0; c < cells; c++) {
      faces->patchOfCell[first + c] = p;
      if (uniform) faces->slenderness[first + c] = faces->slenderness[first];
      else PetscCall(source->getSides(source, space, first + c, &uniform, scratch + c * perCell, &faces->slenderness[first + c]));
    }
    faces->uniform[p] = uniform || CompressIfUniform(faces, cells, scratch);
    size              = faces->uniform[p] ? uniformSize : perCell * cells;
    PetscCall(SumFacArenaAllocate(&faces->arena, sizeof(double) * size, &faces->sideData[p]));
    PetscCall(PetscArraycpy(faces->sideData[p], scratch, size));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateSides(SumFacFaces faces)
{
  const SumFacMesh mesh         = faces->space->mesh;
  const size_t     largestPatch = (size_t)1 << (mesh->dim * mesh->greatestDepth);
  double          *scratch;
  PetscErrorCode   code;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(largestPatch * faces->sides * faces->points * NumbersPerPoint(faces), &scratch));
  /* This calls the user's functions, whose errors must not leak memory. */
  code = EvaluatePatches(faces, scratch);
  PetscCall(PetscFree(scratch));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NumberOwnedTraces(SumFacFaces faces)
{
  const SumFacMesh mesh = faces->space->mesh;
  PetscInt         surfaceTraces;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++) {
    const PetscInt cellsPerFace = (PetscInt)1 << ((mesh->dim - 1) * mesh->patch[p].depth);

    faces->firstTrace[p + 1] = faces->firstTrace[p] + faces->sides * cellsPerFace;
  }
  surfaceTraces = faces->firstTrace[mesh->patches];
  PetscCall(PetscMalloc1(surfaceTraces, &faces->mortarTrace));
  for (PetscInt t = 0; t < surfaceTraces; t++) faces->mortarTrace[t] = SUMFAC_NO_TRACE;

  faces->ownedTraces = surfaceTraces;
  for (PetscInt c = 0; c < mesh->cells; c++)
    for (int face = 0; face < faces->sides; face++)
      if (SumFacFaceHangs(SumFacFacesNeighbor(faces, c, face)))
        faces->mortarTrace[SumFacFacesGetIndices(faces, c, face).trace] = faces->ownedTraces++;
  faces->hangOnSomeRank = faces->ownedTraces > surfaceTraces;
  PetscCall(SumFacOnAnyRank(mesh->comm, &faces->hangOnSomeRank));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Makes a ghost side of each equal or coarser neighbour on another rank. `remote` gets its rank, and its number there as [cell][face].
  The ghosts come in the order of our own traces, so that those across one face of a patch follow each other in memory.
*/
static PetscErrorCode ListGhostSides(SumFacFaces faces, PetscSFNode *remote[])
{
  size_t      capacity = 0;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(faces->space->dofs->comm, &rank));
  for (PetscInt p = 0; p < faces->space->mesh->patches; p++)
    for (int i = 0; i < SumFacFacesSurfaceSize(faces, p); i++) {
      SumFacNeighbor *neighbor;
      PetscInt        cell;
      int             face;

      SumFacFacesLocateSurfaceSide(faces, p, i, &cell, &face);
      neighbor = &faces->neighbor[(size_t)cell * faces->sides + face];
      if (neighbor->kind == SUMFAC_NEIGHBOR_NONE || neighbor->kind == SUMFAC_NEIGHBOR_FINER || neighbor->cell.rank == rank) continue;
      PetscCall(SumFacGrow(sizeof(PetscSFNode), faces->ghostSides + 1, &capacity, remote));
      (*remote)[faces->ghostSides] = (PetscSFNode){.rank = neighbor->cell.rank, .index = neighbor->cell.index * faces->sides + neighbor->face};
      neighbor->cell               = (PetscSFNode){.rank = SUMFAC_GHOST_RANK, .index = faces->ghostSides};
      faces->ghostSides++;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sends `count` items from each root to its leaves. */
static PetscErrorCode BroadcastItems(PetscSF sf, size_t count, MPI_Datatype item, const void *roots, void *leaves)
{
  MPI_Datatype unit;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_contiguous((int)count, item, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFBcastBegin(sf, unit, roots, leaves, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, unit, roots, leaves, MPI_REPLACE));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FetchGhostSides(SumFacFaces faces, const PetscSFNode remote[])
{
  const size_t       perPoint = NumbersPerPoint(faces);
  const size_t       perGhost = NumbersPerGhost(faces);
  SumFacDofs         sides;
  SumFacSideIndices *sentIndices;
  double            *sentData;

  PetscFunctionBegin;
  PetscCall(SumFacDofsCreate(faces->space->dofs->comm, faces->space->mesh->cells * faces->sides, faces->ghostSides, remote, &sides));
  PetscCall(PetscMalloc2(faces->ghostSides, &faces->ghostIndices, faces->ghostSides * perGhost, &faces->ghostData));
  PetscCall(PetscMalloc2(sides->shared, &sentIndices, sides->shared * perGhost, &sentData));
  for (int32_t s = 0; s < sides->shared; s++) {
    const PetscInt   cell = sides->sharedIndex[s] / faces->sides;
    const int        face = sides->sharedIndex[s] % faces->sides;
    const SumFacSide side = SumFacFacesGetSide(faces, cell, face);
    double          *data = sentData + s * perGhost;

    sentIndices[s] = SumFacFacesGetIndices(faces, cell, face);
    for (ptrdiff_t q = 0; q < faces->points; q++) PetscCall(PetscArraycpy(data + q * perPoint, side.data + q * side.step, perPoint));
    data[perGhost - 1] = side.slenderness;
  }
  if (sides->sf) {
    PetscCall(BroadcastItems(sides->sf, sizeof(SumFacSideIndices) / sizeof(PetscInt), MPIU_INT, sentIndices, faces->ghostIndices));
    PetscCall(BroadcastItems(sides->sf, perGhost, MPI_DOUBLE, sentData, faces->ghostData));
  }
  PetscCall(PetscFree2(sentIndices, sentData));
  PetscCall(SumFacDofsDestroy(&sides));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Numbers the traces of the ghost sides after our own, and creates the dofs of all traces. */
static PetscErrorCode NumberGhostTraces(SumFacFaces faces, const PetscSFNode remoteSide[])
{
  const MPI_Comm comm        = faces->space->dofs->comm;
  const PetscInt perTrace    = 2 * faces->points;
  const double   mostTraces  = (double)faces->ownedTraces + 2.0 * (double)faces->ghostSides;
  bool           tooMany     = mostTraces * (double)perTrace > 0.99 * INT32_MAX; /* the rest is for the pad of the halo */
  PetscInt       ghostTraces = 0;
  PetscSFNode   *remote;

  PetscFunctionBegin;
  PetscCall(SumFacOnAnyRank(comm, &tooMany));
  PetscCheck(!tooMany, comm, PETSC_ERR_SUP, "The faces of one rank are more than its 32-bit indices hold: use more ranks");
  PetscCall(PetscMalloc1(2 * perTrace * faces->ghostSides, &remote));
  for (PetscInt g = 0; g < faces->ghostSides; g++) {
    PetscInt *const traceOfSide[2] = {&faces->ghostIndices[g].trace, &faces->ghostIndices[g].mortarTrace};

    for (int t = 0; t < 2; t++) {
      const PetscInt onOwner = *traceOfSide[t];

      if (onOwner == SUMFAC_NO_TRACE) continue;
      for (PetscInt i = 0; i < perTrace; i++)
        remote[ghostTraces * perTrace + i] = (PetscSFNode){.rank = remoteSide[g].rank, .index = onOwner * perTrace + i};
      *traceOfSide[t] = faces->ownedTraces + ghostTraces;
      ghostTraces++;
    }
  }
  PetscCall(SumFacDofsCreate(comm, faces->ownedTraces * perTrace, ghostTraces * perTrace, remote, &faces->traceDofs));
  /* Each trace is written by one patch alone, so all of them count as interior. */
  faces->traceDofs->skeleton = 0;
  PetscCall(PetscFree(remote));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFacesCreate(SumFacSIPSource source, SumFacSpace space, SumFacFaces *result)
{
  const SumFacMesh mesh       = space->mesh;
  PetscSFNode     *remoteSide = NULL;
  SumFacFaces      faces;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Form, 0, 0, 0, 0));
  PetscCall(PetscNew(&faces));
  faces->refs   = 1;
  faces->space  = SumFacSpaceReference(space);
  faces->sides  = 2 * space->dim;
  faces->points = SumFacPower(space->nodes.n, space->dim - 1);
  faces->source = source;
  source->refs++;
  for (int orientation = 0; orientation < SUMFAC_FACE_ORIENTATIONS; orientation++)
    for (int q = 0; q < faces->points; q++)
      faces->orientedPoint[orientation][q] = (uint8_t)SumFacOrientPoint(space->dim, space->nodes.n, orientation, q);
  PetscCall(PetscCalloc5(mesh->cells, &faces->patchOfCell, mesh->patches + 1, &faces->firstTrace, mesh->patches, &faces->uniform, mesh->patches,
                         &faces->sideData, mesh->cells, &faces->slenderness));

  SumFacCallAgreed(space->dofs->comm, EvaluateSides(faces));
  PetscCall(source->getNeighbors(source, space, &faces->neighbor));
  PetscCall(NumberOwnedTraces(faces));
  PetscCall(ListGhostSides(faces, &remoteSide));
  PetscCall(FetchGhostSides(faces, remoteSide));
  PetscCall(NumberGhostTraces(faces, remoteSide));
  PetscCall(PetscFree(remoteSide));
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
  PetscCall(PetscFree5(faces->patchOfCell, faces->firstTrace, faces->uniform, faces->sideData, faces->slenderness));
  PetscCall(PetscFree2(faces->ghostIndices, faces->ghostData));
  PetscCall(PetscFree(faces->neighbor));
  PetscCall(PetscFree(faces->mortarTrace));
  PetscCall(SumFacArenaFree(&faces->arena));
  PetscCall(SumFacDofsDestroy(&faces->traceDofs));
  PetscCall(SumFacSpaceDestroy(&faces->space));
  PetscCall(PetscFree(faces));
  PetscFunctionReturn(PETSC_SUCCESS);
}
