/* Numbers the faces of a mesh and the unknowns of HDG on them. */
#include "mat/hdg/traces.h"

/* The transpose of the interpolation from a coarse face to one of its children. */
static void RestrictToParent(SumFacTraces traces, int child, const double fine[], double coarse[])
{
  const int    n = traces->gauss.n;
  double       matrix[2][SUMFAC_MAX_FACE];
  SumFacFactor factor[2];

  for (int axis = 0; axis < 2; axis++) {
    const bool upper = (child >> axis) & 1; /* the upper half mirrors the lower one */

    for (int i = 0; i < n; i++)
      for (int j = 0; j < n; j++) matrix[axis][j * n + i] = traces->toLowerHalf[upper ? (n - 1 - i) * n + (n - 1 - j) : i * n + j];
    factor[axis] = (SumFacFactor){.rows = n, .columns = n, .entry = matrix[axis]};
  }
  SumFacTensorApply(traces->dim - 1, factor, fine, coarse);
}

void SumFacTracesTest(SumFacTraces traces, const SumFacTraceSide *side, ptrdiff_t stride, const double tested[], double modes[])
{
  const int     points = traces->face.points;
  double        onSide[SUMFAC_MAX_FACE], onParent[SUMFAC_MAX_FACE], reoriented[SUMFAC_MAX_FACE];
  const double *residual = onSide;

  for (int q = 0; q < points; q++) onSide[q] = tested[q * stride];
  if (side->child != SUMFAC_WHOLE_FACE) {
    RestrictToParent(traces, side->child, residual, onParent);
    residual = onParent;
  }
  if (side->orientation) {
    for (int q = 0; q < points; q++) reoriented[SumFacOrientPoint(traces->dim, traces->gauss.n, side->orientation, q)] = residual[q];
    residual = reoriented;
  }
  SumFacModesTest(&traces->face, 1, residual, modes);
}

/* Sides are numbered as [cell][face] on each rank. Between equal cells, the side on the lower rank or with the lower number owns the face. */
static bool SideOwnsFace(const SumFacNeighbor *neighbor, PetscMPIInt rank, PetscInt side, PetscInt otherSide)
{
  if (neighbor->kind == SUMFAC_NEIGHBOR_COARSER) return false;
  if (neighbor->kind != SUMFAC_NEIGHBOR_EQUAL) return true;
  if (neighbor->cell.rank != rank) return rank < neighbor->cell.rank;
  return side < otherSide;
}

/*
  The provisional index of a face is the number of the side that owns it. A side whose face is owned on another rank keeps its own
  number, which becomes a ghost; so each child of a remote face has a ghost of its own.
*/
static PetscErrorCode NumberFaces(SumFacTraces traces, MPI_Comm comm, const SumFacNeighbor neighbors[], const bool dirichlet[])
{
  const int     facesOfCell = 2 * traces->dim;
  const int32_t sides       = (int32_t)(facesOfCell * traces->cells);
  PetscInt      leaves      = 0;
  PetscInt     *leaf;
  PetscSFNode  *root;
  int32_t      *state; /* see SumFacDofsNumber() */
  int32_t      *faceOfSide;
  PetscMPIInt   rank;
  PetscSF       sf;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscMalloc4(sides, &leaf, sides, &root, sides, &state, sides, &faceOfSide));
  for (int32_t s = 0; s < sides; s++) {
    const SumFacNeighbor *neighbor  = &neighbors[s];
    const PetscInt        otherSide = neighbor->cell.index * facesOfCell + neighbor->face;
    const bool            fixed     = neighbor->kind == SUMFAC_NEIGHBOR_NONE && dirichlet[neighbor->boundary];
    SumFacTraceSide      *side      = &traces->side[s];

    *side         = (SumFacTraceSide){.child = SUMFAC_WHOLE_FACE, .owns = SideOwnsFace(neighbor, rank, s, otherSide)};
    state[s]      = fixed ? 1 + neighbor->boundary : 0;
    faceOfSide[s] = s;
    if (side->owns) continue;
    side->orientation = neighbor->orientation;
    if (neighbor->kind == SUMFAC_NEIGHBOR_COARSER) side->child = (int8_t)neighbor->child;
    if (neighbor->cell.rank == rank) faceOfSide[s] = (int32_t)otherSide;
    else {
      leaf[leaves] = s;
      root[leaves] = (PetscSFNode){.rank = neighbor->cell.rank, .index = otherSide};
      leaves++;
    }
  }
  PetscCall(PetscSFCreate(comm, &sf));
  PetscCall(PetscSFSetGraph(sf, sides, leaves, leaf, PETSC_COPY_VALUES, root, PETSC_COPY_VALUES));
  PetscCall(SumFacDofsNumber(sf, sides, state, sides, faceOfSide, 0, NULL, &traces->faces));
  for (int32_t s = 0; s < sides; s++) traces->side[s].face = faceOfSide[s];
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree4(leaf, root, state, faceOfSide));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each face `blockSize` consecutive dofs, which are owned, ghosts or fixed as the face is. */
static PetscErrorCode CreateBlockDofs(SumFacDofs faces, int blockSize, SumFacDofs *result)
{
  PetscSFNode *firstOfFace, *remote;
  PetscMPIInt  rank;
  SumFacDofs   dofs;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(faces->comm, &rank));
  PetscCall(PetscMalloc2(faces->owned + faces->ghosts, &firstOfFace, (size_t)blockSize * faces->ghosts, &remote));
  for (int32_t f = 0; f < faces->owned; f++) firstOfFace[f] = (PetscSFNode){.rank = rank, .index = (PetscInt)f * blockSize};
  PetscCall(SumFacDofsUpdateGhosts(faces, MPIU_2INT, firstOfFace));
  for (int32_t g = 0; g < faces->ghosts; g++) {
    const PetscSFNode first = firstOfFace[faces->owned + g];

    for (int i = 0; i < blockSize; i++) remote[g * blockSize + i] = (PetscSFNode){.rank = first.rank, .index = first.index + i};
  }
  PetscCall(SumFacDofsCreate(faces->comm, (PetscInt)blockSize * faces->owned, (PetscInt)blockSize * faces->ghosts, remote, &dofs));
  PetscCall(PetscFree2(firstOfFace, remote));
  dofs->blockSize = blockSize;
  dofs->fixed     = blockSize * faces->fixed;
  PetscCall(PetscMalloc1(dofs->fixed, &dofs->tag));
  for (int32_t i = 0; i < dofs->fixed; i++) dofs->tag[i] = faces->tag[i / blockSize];
  *result = dofs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacTracesCreate(SumFacSpace vertices, int degree, bool complete, const SumFacNeighbor neighbor[], const bool dirichlet[],
                                  SumFacTraces *result)
{
  const SumFacRule gauss     = SumFacGauss(degree + 1);
  const SumFacRule lowerHalf = SumFacRuleWithin(&gauss, 0, 0.5);
  SumFacTable      table;
  SumFacTraces     traces;

  PetscFunctionBegin;
  PetscCall(PetscNew(&traces));
  traces->refs     = 1;
  traces->dim      = vertices->dim;
  traces->gauss    = gauss;
  traces->complete = complete;
  traces->cells    = vertices->mesh->cells;
  traces->vertices = SumFacSpaceReference(vertices);

  SumFacTabulate(&gauss, &lowerHalf, &table);
  PetscCall(PetscArraycpy(traces->toLowerHalf, table.value, gauss.n * gauss.n));
  PetscCall(SumFacLatticeCreate(traces->dim - 1, gauss.n, false, &traces->faceLattice));
  PetscCall(SumFacModesCreate(traces->dim - 1, &gauss, complete, &traces->face));
  PetscCall(SumFacModesCreate(traces->dim, &gauss, complete, &traces->cell));

  PetscCall(PetscMalloc1((size_t)2 * traces->dim * traces->cells, &traces->side));
  PetscCall(NumberFaces(traces, vertices->dofs->comm, neighbor, dirichlet));
  PetscCall(CreateBlockDofs(traces->faces, traces->face.points, &traces->values));
  if (complete) PetscCall(CreateBlockDofs(traces->faces, traces->face.modes, &traces->modes));
  else traces->modes = SumFacDofsReference(traces->values);
  *result = traces;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacTracesDestroy(SumFacTraces *handle)
{
  SumFacTraces traces = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!traces || --traces->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacModesDestroy(&traces->face));
  PetscCall(SumFacModesDestroy(&traces->cell));
  PetscCall(PetscFree(traces->side));
  PetscCall(SumFacDofsDestroy(&traces->faces));
  PetscCall(SumFacDofsDestroy(&traces->values));
  PetscCall(SumFacDofsDestroy(&traces->modes));
  PetscCall(SumFacSpaceDestroy(&traces->vertices));
  PetscCall(SumFacLatticeDestroy(&traces->faceLattice));
  PetscCall(PetscFree(traces));
  PetscFunctionReturn(PETSC_SUCCESS);
}
