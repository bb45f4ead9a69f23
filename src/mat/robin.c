/* Stores the term of Robin walls, averages it onto coarser spaces, and computes its entries. */
#include "mat/robin.h"
#include "mesh/neighbor.h"

PetscErrorCode SumFacRobinCreate(SumFacSpace space, SumFacRobin *result)
{
  SumFacRobin robin;

  PetscFunctionBegin;
  PetscCall(PetscNew(&robin));
  robin->refs   = 1;
  robin->space  = SumFacSpaceReference(space);
  robin->gauss  = SumFacGauss(space->nodes.n);
  robin->points = SumFacPower(space->nodes.n, space->dim - 1);
  SumFacTabulate(&space->nodes, &robin->gauss, &robin->basis);
  SumFacTensorWeights(space->dim - 1, &robin->gauss, robin->weight);
  *result = robin;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRobinDestroy(SumFacRobin *handle)
{
  SumFacRobin robin = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!robin || --robin->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacSpaceDestroy(&robin->space));
  PetscCall(PetscFree(robin->wall));
  PetscCall(PetscFree(robin->alpha));
  PetscCall(PetscFree(robin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRobinAddWall(SumFacRobin robin, SumFacWall wall, const double alpha[])
{
  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(wall), robin->walls + 1, &robin->wallCapacity, &robin->wall));
  PetscCall(SumFacGrow(sizeof(double) * robin->points, robin->walls + 1, &robin->alphaCapacity, &robin->alpha));
  PetscCall(PetscArraycpy(robin->alpha + robin->walls * robin->points, alpha, robin->points));
  robin->wall[robin->walls++] = wall;
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool SumFacRobinsAreEqual(SumFacRobin a, SumFacRobin b)
{
  if (a->space != b->space || a->walls != b->walls) return false;
  for (size_t w = 0; w < a->walls; w++) {
    if (a->wall[w].cell != b->wall[w].cell || a->wall[w].face != b->wall[w].face) return false;
    if (memcmp(SumFacRobinOnWall(a, w), SumFacRobinOnWall(b, w), sizeof(double) * a->points) != 0) return false;
  }
  return true;
}

/* Where a cell lies in the coarser space. `rank` is our own. */
static SumFacParent FindParent(SumFacSpace fine, const SumFacCoarseSpace *coarser, PetscMPIInt rank, PetscInt cell)
{
  const SumFacMesh mesh   = fine->mesh;
  const SumFacMesh halved = coarser->space->mesh;
  SumFacParent     parent = {.cell = {.rank = rank, .index = cell}, .child = SUMFAC_SAME_CELL};
  PetscInt         patch;
  int              inPatch;

  if (!coarser->samePatches) return coarser->parent[cell];
  if (halved == mesh) return parent;
  patch             = SumFacMeshFindPatch(mesh, cell);
  inPatch           = (int)(cell - mesh->patch[patch].firstCell);
  parent.cell.index = halved->patch[patch].firstCell;
  /* A halved mesh keeps its lone cells. */
  if (mesh->patch[patch].depth > 0) parent.cell.index += SumFacParentInPatch(mesh->dim, mesh->patch[patch].depth, inPatch, &parent.child);
  return parent;
}

/* What each fine wall adds to the numbers of the coarse one that holds it, and that one as cell * faces + face on its rank. */
static PetscErrorCode AverageWalls(SumFacRobin fine, const SumFacCoarseSpace *coarser, SumFacRobin coarse, PetscSFNode side[], double share[])
{
  const int   dim = fine->space->dim;
  double      overlap[3][SUMFAC_MAX_TABLE]; /* for the lower half, the upper half and the whole of a coarse cell */
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(fine->space->mesh->comm, &rank));
  for (int part = 0; part < 3; part++) {
    const SumFacRule inParent = SumFacRuleInParent(&fine->gauss, part < 2 ? part : SUMFAC_SAME_CELL, 0);

    SumFacOverlap(&inParent, &coarse->gauss, overlap[part]);
  }
  for (size_t w = 0; w < fine->walls; w++) {
    const SumFacWall   wall     = fine->wall[w];
    const SumFacParent parent   = FindParent(fine->space, coarser, rank, wall.cell);
    const bool         sameCell = parent.child == SUMFAC_SAME_CELL;
    double            *averaged = share + w * coarse->points;
    SumFacFactor       factor[2];

    for (int axis = 0; axis < dim - 1; axis++) {
      const int part = sameCell ? 2 : (parent.child >> SumFacFaceAxis(wall.face, axis)) & 1;

      factor[axis] = (SumFacFactor){.rows = coarse->gauss.n, .columns = fine->gauss.n, .entry = overlap[part]};
    }
    SumFacTensorApply(dim - 1, factor, SumFacRobinOnWall(fine, w), averaged);
    /* The reference face of a parent covers twice the length. */
    if (!sameCell)
      for (int q = 0; q < coarse->points; q++) averaged[q] *= 1 << (dim - 1);
    side[w] = (PetscSFNode){.rank = parent.cell.rank, .index = parent.cell.index * 2 * dim + wall.face};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Each side of a coarse cell that gets a share from some rank becomes a wall. */
static PetscErrorCode SumSharesOnCoarseSides(PetscSF sf, const double share[], SumFacRobin coarse)
{
  const int       faces  = 2 * coarse->space->dim;
  const PetscInt  sides  = coarse->space->mesh->cells * faces;
  size_t          shares = 0;
  const PetscInt *degree;
  const double   *next;
  double         *received;
  MPI_Datatype    unit;

  PetscFunctionBegin;
  PetscCall(PetscSFComputeDegreeBegin(sf, &degree));
  PetscCall(PetscSFComputeDegreeEnd(sf, &degree));
  for (PetscInt side = 0; side < sides; side++) shares += degree[side];
  PetscCall(PetscMalloc1(shares * coarse->points, &received));
  PetscCallMPI(MPI_Type_contiguous(coarse->points, MPI_DOUBLE, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFGatherBegin(sf, unit, share, received));
  PetscCall(PetscSFGatherEnd(sf, unit, share, received));
  PetscCallMPI(MPI_Type_free(&unit));

  next = received;
  for (PetscInt side = 0; side < sides; side++) {
    double sum[SUMFAC_MAX_FACE];

    if (degree[side] == 0) continue;
    PetscCall(PetscArrayzero(sum, coarse->points));
    for (PetscInt child = 0; child < degree[side]; child++)
      for (int q = 0; q < coarse->points; q++) sum[q] += *next++;
    PetscCall(SumFacRobinAddWall(coarse, (SumFacWall){.cell = side / faces, .face = (int)(side % faces)}, sum));
  }
  PetscCall(PetscFree(received));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRobinCoarsen(SumFacRobin fine, const SumFacCoarseSpace *coarser, SumFacRobin *coarse)
{
  const SumFacMesh mesh = coarser->space->mesh;
  PetscSFNode     *side;
  double          *share;
  PetscSF          sf;

  PetscFunctionBegin;
  PetscCall(SumFacRobinCreate(coarser->space, coarse));
  PetscCall(PetscMalloc1(fine->walls, &side));
  PetscCall(PetscMalloc1(fine->walls * (*coarse)->points, &share));
  PetscCall(AverageWalls(fine, coarser, *coarse, side, share));
  PetscCall(PetscSFCreate(fine->space->mesh->comm, &sf));
  PetscCall(PetscSFSetGraph(sf, mesh->cells * 2 * mesh->dim, (PetscInt)fine->walls, NULL, PETSC_OWN_POINTER, side, PETSC_OWN_POINTER));
  PetscCall(SumSharesOnCoarseSides(sf, share, *coarse));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscFree(share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

uint32_t SumFacRobinGetNodes(SumFacRobin robin, size_t wall, int32_t index[])
{
  const SumFacSpace space = robin->space;
  const PetscInt    cell  = robin->wall[wall].cell;
  const PetscInt    patch = SumFacMeshFindPatch(space->mesh, cell);
  int32_t           ofCell[SUMFAC_MAX_CELL];

  SumFacSpaceGetCellNodes(space, patch, (int)(cell - space->mesh->patch[patch].firstCell), ofCell);
  for (int i = 0; i < robin->points; i++) index[i] = ofCell[SumFacFaceNode(space->nodes.n, robin->wall[wall].face, i, 0)];
  return SumFacPatchHanging(space, patch);
}

/* A wall does not hang, but its edges may. Their values come from nodes of the same wall. */
static void ResolveHangingEdges(SumFacRobin robin, int face, uint32_t hanging, bool transpose, double onFace[])
{
  const int n                       = robin->gauss.n;
  double    inCell[SUMFAC_MAX_CELL] = {0};

  for (int i = 0; i < robin->points; i++) inCell[SumFacFaceNode(n, face, i, 0)] = onFace[i];
  SumFacSpaceResolveHanging(robin->space, hanging, transpose, 1, inCell);
  for (int i = 0; i < robin->points; i++) onFace[i] = inCell[SumFacFaceNode(n, face, i, 0)];
}

/* On the nodes of SumFacRobinGetNodes(). */
static void ComputeWallMatrix(SumFacRobin robin, size_t wall, uint32_t hanging, double scale, double matrix[])
{
  const int       dim    = robin->space->dim;
  const int       face   = robin->wall[wall].face;
  const ptrdiff_t points = robin->points;
  const double   *alpha  = SumFacRobinOnWall(robin, wall);
  SumFacFactor    toPoints[3];

  SumFacJetFactors(&robin->basis, 0, toPoints);
  for (ptrdiff_t i = 0; i < points; i++) {
    double *row                    = matrix + i * points;
    double  nodal[SUMFAC_MAX_FACE] = {0};
    double  value[SUMFAC_MAX_FACE];

    nodal[i] = 1;
    if (hanging) ResolveHangingEdges(robin, face, hanging, false, nodal);
    SumFacTensorApply(dim - 1, toPoints, nodal, value);
    for (ptrdiff_t q = 0; q < points; q++) value[q] *= scale * robin->weight[q] * alpha[q];
    memset(row, 0, sizeof(double) * points);
    SumFacTensorAddTranspose(dim - 1, toPoints, value, row);
    if (hanging) ResolveHangingEdges(robin, face, hanging, true, row);
  }
}

PetscErrorCode SumFacRobinAddEntries(SumFacRobin robin, double scale, const PetscInt global[], bool values, Mat target)
{
  SumFacAssembly assembly = {.global = global, .target = target};
  int32_t        index[SUMFAC_MAX_FACE];
  double         matrix[SUMFAC_MAX_FACE * SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  if (!values) PetscFunctionReturn(PETSC_SUCCESS); /* the places of a wall are among those of its cell */
  for (size_t w = 0; w < robin->walls; w++) {
    ComputeWallMatrix(robin, w, SumFacRobinGetNodes(robin, w, index), scale, matrix);
    PetscCall(SumFacAssemblyAdd(&assembly, robin->wall[w].cell, robin->points, index, matrix));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a wall has a node twice, across a periodic boundary. If it has any node twice, it has a vertex twice. */
static bool WallMeetsItself(SumFacRobin robin, const int32_t index[])
{
  const int n         = robin->gauss.n;
  const int vertex[4] = {0, n - 1, n * (n - 1), n * n - 1};

  for (int v = 1; v < (1 << (robin->space->dim - 1)); v++)
    for (int u = 0; u < v; u++)
      if (index[vertex[u]] == index[vertex[v]]) return true;
  return false;
}

/* For a wall on which one unknown acts on several nodes. */
static void ComputeIrregularDiagonal(SumFacRobin robin, size_t wall, uint32_t hanging, const int32_t index[], double diagonal[])
{
  const ptrdiff_t points = robin->points;
  double          matrix[SUMFAC_MAX_FACE * SUMFAC_MAX_FACE];

  ComputeWallMatrix(robin, wall, hanging, 1, matrix);
  for (ptrdiff_t i = 0; i < points; i++)
    for (ptrdiff_t j = 0; j < points; j++)
      if (index[i] == index[j]) diagonal[i] += matrix[i * points + j];
}

static double SumValues(int count, const double value[])
{
  double sum = 0;

  for (int i = 0; i < count; i++) sum += value[i];
  return sum;
}

PetscErrorCode SumFacRobinAddDiagonal(SumFacRobin robin, double scale, bool lumped, double owned[])
{
  const SumFacDofs   dofs = robin->space->dofs;
  const int          n    = robin->gauss.n;
  double             square[SUMFAC_MAX_FACE]; /* of the 1D basis, as [point][node] */
  const SumFacFactor factor = {.rows = n, .columns = n, .entry = square};
  double            *local;

  PetscFunctionBegin;
  for (int i = 0; i < n * n; i++) square[i] = PetscSqr(robin->basis.value[i]);
  PetscCall(SumFacAllocate(sizeof(double) * SumFacDofsLocalSize(dofs), &local));
  for (size_t w = 0; w < robin->walls; w++) {
    int32_t        index[SUMFAC_MAX_FACE];
    const uint32_t hanging                   = SumFacRobinGetNodes(robin, w, index);
    double         diagonal[SUMFAC_MAX_FACE] = {0};
    double         weighted[SUMFAC_MAX_FACE];
    double         trace, scaleOfWall = scale;

    for (int q = 0; q < robin->points; q++) weighted[q] = robin->weight[q] * SumFacRobinOnWall(robin, w)[q];
    if (hanging || WallMeetsItself(robin, index)) ComputeIrregularDiagonal(robin, w, hanging, index, diagonal);
    else SumFacTensorAddTranspose(robin->space->dim - 1, (SumFacFactor[]){factor, factor}, weighted, diagonal);
    trace = SumValues(robin->points, diagonal);
    if (lumped && trace != 0) scaleOfWall *= SumValues(robin->points, weighted) / trace;
    for (int i = 0; i < robin->points; i++) local[index[i]] += scaleOfWall * diagonal[i];
  }
  PetscCall(SumFacDofsAddGhosts(dofs, local));
  for (int32_t i = 0; i < dofs->owned; i++) owned[i] += local[i];
  PetscCall(SumFacFree(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
