/* Blocks in meshes whose cells are renumbered and turned at random, against stock PETSc and against the orderly mesh. ranks: 1 3 */
#include "dm/hexforest/forest.h"
#include "dm/hexforest/treenodes.h"
#include "support/plex.h"

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
#pragma GCC diagnostic ignored "-Wunused-parameter"

static PetscErrorCode Wave(PetscInt dim, PetscReal t, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx)
{
  for (PetscInt c = 0; c < components; c++) u[c] = 2 + sin(x[0] + 2 * x[1] + 3 * x[dim - 1] + c + t);
  return PETSC_SUCCESS;
}

static void LoadTerm(POINT, const PetscReal x[], CONSTANTS, PetscScalar f[])
{
  for (PetscInt c = 0; c < uOff[1]; c++) f[c] = a_x[0] + x[c % dim];
}

static void FluxTerm(POINT, const PetscReal x[], CONSTANTS, PetscScalar f[])
{
  for (PetscInt i = 0; i < uOff[1] * dim; i++) f[i] = (a[0] + i % dim) * u_x[i];
}

static void Conductivity(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  for (PetscInt c = 0; c < uOff[1]; c++)
    for (PetscInt d = 0; d < dim; d++) g[((c * uOff[1] + c) * dim + d) * dim + d] = a[0] + d;
}

static void Loss(POINT, const PetscReal x[], const PetscReal n[], CONSTANTS, PetscScalar f[])
{
  for (PetscInt c = 0; c < uOff[1]; c++) f[c] = (1 + x[1]) * u[c];
}

static void LossSlope(POINT, PetscReal shift, const PetscReal x[], const PetscReal n[], CONSTANTS, PetscScalar g[])
{
  for (PetscInt c = 0; c < uOff[1]; c++) g[c * uOff[1] + c] = 1 + x[1];
}

/* A solution of Poisson's equation without a source, which every mesh here holds exactly. */
static PetscErrorCode Ramp(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar *value, void *ctx)
{
  *value = 1 + x[0];
  return PETSC_SUCCESS;
}

static PetscErrorCode Layers(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar *value, void *ctx)
{
  *value = 1 + x[1];
  return PETSC_SUCCESS;
}
/* NOLINTEND(misc-unused-parameters) */

typedef struct {
  const char *name;
  int         dim, degree, components;
  int         cells[3];
  int         notch;      /* so many cells a side are missing along one edge of the box */
  double      held;       /* the Dirichlet boundary is the side x = 0, up to this y */
  double      leastShare; /* of the cells in blocks, on one rank */
} Shape;

typedef struct {
  double   share, integral;
  PetscInt iterations;
} Result;

enum {
  HELD    = 1,
  COOLED  = 2,
  SHUFFLE = 1000000 /* seeds of different shuffles lie this far apart */
};

static void Shuffle(uint64_t seed, PetscInt count, PetscInt order[])
{
  for (PetscInt i = 0; i < count; i++) {
    const PetscInt j = seed ? (PetscInt)(fabs(RandomNumber(seed * SHUFFLE + i)) * (double)(i + 1)) % (i + 1) : i;

    order[i] = i;
    order[i] = order[j];
    order[j] = i;
  }
}

/* Quarter turns about random axes, of corners whose bits are their coordinates. */
static int TurnCorner(uint64_t seed, int dim, int corner)
{
  for (int turn = 0; turn < 7; turn++) {
    const int choice = (int)(fabs(RandomNumber(8 * seed + turn)) * 1000) % 4;
    const int d = dim == 2 ? 0 : choice, e = (d + 1) % dim;
    int       oldD, oldE;

    if (choice == 3) continue;
    oldD   = (corner >> d) & 1;
    oldE   = (corner >> e) & 1;
    corner = (corner & ~((1 << d) | (1 << e))) | (oldE << d) | ((1 - oldD) << e);
  }
  return corner;
}

/* The sides x = 0 and x = 1 stay flat: PETSc's integral over a bent face depends on how that is turned. */
static void PlaceVertex(const Shape *shape, const PetscInt at[], PetscReal x[])
{
  const double along = (double)at[0] / shape->cells[0];
  const double phase = 3.0 * (double)at[1] / shape->cells[1] + 2.0 * (double)at[2] / shape->cells[2];

  for (int d = 0; d < shape->dim; d++) x[d] = (double)at[d] / shape->cells[d] + 0.2 * along * (1 - along) * sin(phase + d);
}

/* Cuts the mesh into slices along y. A graph partitioner would cut each shuffle differently, and Debian's fails with 64-bit indices. */
static PetscErrorCode Distribute(PetscInt cells, const PetscInt row[], PetscInt rows, DM *dm)
{
  PetscPartitioner partitioner;
  PetscInt         listed = 0, *size, *point;
  PetscMPIInt      ranks;
  DM               distributed;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc2(ranks, &size, cells + 1, &point));
  for (PetscMPIInt r = 0; r < ranks; r++)
    for (PetscInt c = 0; c < cells; c++) {
      if (row[c] * ranks / rows != r) continue;
      point[listed++] = c;
      size[r]++;
    }
  PetscCall(DMPlexGetPartitioner(*dm, &partitioner));
  PetscCall(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSHELL));
  PetscCall(PetscPartitionerShellSetPartition(partitioner, ranks, size, point));
  PetscCall(PetscFree2(size, point));
  PetscCall(DMPlexDistribute(*dm, 0, NULL, &distributed));
  PetscCall(DMDestroy(dm));
  *dm = distributed;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Seed 0 leaves the cells in order. */
static PetscErrorCode CreateMesh(const Shape *shape, uint64_t seed, DM *dm)
{
  const int   cornersInPlex[2][8] = {{0, 1, 3, 2}, {0, 2, 3, 1, 4, 5, 7, 6}};
  const int   dim = shape->dim, corners = 1 << dim, *n = shape->cells;
  PetscInt    all = (PetscInt)n[0] * n[1] * n[2], cells = 0, vertices = 0, *order, *cone, *name;
  PetscReal  *x;
  PetscInt   *row;
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(PetscCalloc5(all, &row, all, &order, 8 * all, &cone, 8 * all, &name, 24 * all, &x));
  Shuffle(seed, all, order);
  for (PetscInt c = 0; c < (rank ? 0 : all); c++) {
    const PetscInt place[] = {order[c] % n[0], order[c] / n[0] % n[1], order[c] / n[0] / n[1]};

    if (place[0] >= n[0] - shape->notch && place[1] >= n[1] - shape->notch) continue;
    for (int v = 0; v < corners; v++) {
      const int      corner = seed ? TurnCorner(seed * SHUFFLE + c, dim, cornersInPlex[dim - 2][v]) : cornersInPlex[dim - 2][v];
      const PetscInt at[]   = {place[0] + (corner & 1), place[1] + ((corner >> 1) & 1), place[2] + (corner >> 2)};
      PetscInt      *known  = &name[at[0] + (n[0] + 1) * (at[1] + (n[1] + 1) * at[2])];

      if (!*known) {
        PlaceVertex(shape, at, x + (ptrdiff_t)vertices * dim);
        *known = ++vertices;
      }
      cone[cells * corners + v] = *known - 1;
    }
    row[cells++] = place[1];
  }
  PetscCall(DMPlexCreateFromCellListPetsc(PETSC_COMM_WORLD, dim, cells, vertices, corners, PETSC_TRUE, cone, dim, x, dm));
  PetscCall(Distribute(cells, row, n[1], dm));
  PetscCall(PetscFree5(row, order, cone, name, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkSides(DM dm, const Shape *shape, DMLabel *label)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(DMCreateLabel(dm, "sides"));
  PetscCall(DMGetLabel(dm, "sides", label));
  PetscCall(DMGetCoordinatesLocalSetUp(dm));
  PetscCall(DMPlexGetHeightStratum(dm, 1, &first, &end));
  for (PetscInt face = first; face < end; face++) {
    PetscReal area, centre[3];

    PetscCall(DMPlexComputeCellGeometryFVM(dm, face, &area, centre, NULL));
    if (centre[0] < 1e-9 && centre[1] < shape->held) PetscCall(DMLabelSetValue(*label, face, HELD));
    if (centre[0] > 1 - 1e-9) PetscCall(DMLabelSetValue(*label, face, COOLED));
  }
  PetscCall(DMPlexLabelComplete(dm, *label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMaterial(DM dm)
{
  PetscErrorCode (*function)(PetscInt, PetscReal, const PetscReal[], PetscInt, PetscScalar[], void *) = Wave;
  PetscObject fe, auxFE;
  DM          auxDM, coordinateDM;
  Vec         aux;

  PetscFunctionBeginUser;
  PetscCall(DMClone(dm, &auxDM));
  PetscCall(DMGetCoordinateDM(dm, &coordinateDM));
  PetscCall(DMSetCoordinateDM(auxDM, coordinateDM));
  PetscCall(AddField(auxDM, "aux_", 1, NULL));
  PetscCall(DMGetField(dm, 0, NULL, &fe));
  PetscCall(DMGetField(auxDM, 0, NULL, &auxFE));
  PetscCall(PetscFECopyQuadrature((PetscFE)fe, (PetscFE)auxFE));
  PetscCall(DMCreateDS(auxDM));
  PetscCall(DMCreateLocalVector(auxDM, &aux));
  PetscCall(DMProjectFunctionLocal(auxDM, 0, &function, NULL, INSERT_ALL_VALUES, aux));
  PetscCall(DMSetAuxiliaryVec(dm, NULL, 0, 0, aux));
  PetscCall(VecDestroy(&aux));
  PetscCall(DMDestroy(&auxDM));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateBody(const Shape *shape, uint64_t seed, DM *dm)
{
  const PetscInt held = HELD, cooled = COOLED;
  PetscWeakForm  form;
  DMLabel        label;
  PetscInt       boundary;
  PetscDS        ds;

  PetscFunctionBeginUser;
  PetscCall(CreateMesh(shape, seed, dm));
  PetscCall(MarkSides(*dm, shape, &label));
  PetscCall(AddField(*dm, NULL, shape->components, NULL));
  PetscCall(DMCreateDS(*dm));
  PetscCall(DMGetDS(*dm, &ds));
  PetscCall(PetscDSSetResidual(ds, 0, LoadTerm, FluxTerm));
  PetscCall(PetscDSSetJacobian(ds, 0, 0, NULL, NULL, NULL, Conductivity));
  PetscCall(DMAddBoundary(*dm, DM_BC_ESSENTIAL, "held", label, 1, &held, 0, 0, NULL, (void (*)(void))Wave, NULL, NULL, NULL));
  PetscCall(DMAddBoundary(*dm, DM_BC_NATURAL, "cooled", label, 1, &cooled, 0, 0, NULL, NULL, NULL, NULL, &boundary));
  PetscCall(PetscDSGetBoundary(ds, boundary, &form, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
  PetscCall(PetscWeakFormSetIndexBdResidual(form, label, COOLED, 0, 0, 0, Loss, 0, NULL));
  PetscCall(PetscWeakFormSetIndexBdJacobian(form, label, COOLED, 0, 0, 0, 0, LossSlope, 0, NULL, 0, NULL, 0, NULL));
  PetscCall(AddMaterial(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stock PETSc goes first, before the DM has a matrix of ours. */
static PetscErrorCode CompareWithStock(DM dm, PetscReal *worst)
{
  Vec       u[2], f[2];
  Mat       ours, theirs;
  PetscReal distance;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(DMCreateLocalVector(dm, &u[i]));
    PetscCall(DMCreateLocalVector(dm, &f[i]));
    PetscCall(SetRandom(u[i], 1));
  }
  PetscCall(DMCreateMatrix(dm, &theirs));
  PetscCall(DMPlexInsertBoundaryValues(dm, PETSC_TRUE, u[0], 0.5, NULL, NULL, NULL));
  PetscCall(DMPlexSNESComputeResidualFEM(dm, u[0], f[0], NULL));
  PetscCall(DMPlexSNESComputeJacobianFEM(dm, u[0], theirs, theirs, NULL));
  PetscCall(DMSetMatType(dm, MATSUMFAC));
  PetscCall(DMCreateMatrix(dm, &ours));
  PetscCall(DMPlexSumFacComputeJacobian(dm, u[0], ours, ours, NULL));
  PetscCall(DMPlexInsertBoundaryValues(dm, PETSC_TRUE, u[1], 0.5, NULL, NULL, NULL));
  PetscCall(DMPlexSumFacComputeResidual(dm, u[1], f[1], NULL));
  PetscCall(CompareMatrices(ours, theirs, worst));
  PetscCall(RelativeDistance(u[1], u[0], &distance));
  *worst = PetscMax(*worst, distance);
  PetscCall(RelativeDistance(f[1], f[0], &distance));
  *worst = PetscMax(*worst, distance);
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&u[i]));
    PetscCall(VecDestroy(&f[i]));
  }
  PetscCall(MatDestroy(&ours));
  PetscCall(MatDestroy(&theirs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(DM dm, const Shape *shape, Result *result)
{
  const int   cells = (shape->cells[0] * shape->cells[1] - shape->notch * shape->notch) * shape->cells[2];
  const char *lone;
  char        text[1 << 12];
  SNES        snes;
  Mat         J;
  Vec         u;

  PetscFunctionBeginUser;
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(DMSNESSetBoundaryLocal(dm, DMPlexSNESComputeBoundaryFEM, NULL));
  PetscCall(DMSNESSetFunctionLocal(dm, DMPlexSNESComputeResidualFEM, NULL));
  PetscCall(DMSNESSetJacobianLocal(dm, DMPlexSNESComputeJacobianFEM, NULL));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(SNESSolve(snes, NULL, u));
  PetscCall(SNESGetLinearSolveIterations(snes, &result->iterations));
  PetscCall(VecSum(u, &result->integral));
  PetscCall(SNESGetJacobian(snes, &J, NULL, NULL, NULL));
  PetscCall(CaptureView((PetscObject)J, sizeof(text), text));
  lone          = strstr(text, "lone cells: ");
  result->share = strstr(text, "cells in patches") ? 1 : 0;
  if (lone) result->share = 1 - atof(lone + strlen("lone cells: ")) / cells;
  PetscCall(VecDestroy(&u));
  PetscCall(SNESDestroy(&snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckShape(const Shape *shape)
{
  PetscMPIInt ranks;
  Result      orderly = {0};

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(UseOptions("-petscspace_degree %d -aux_petscspace_degree 2 -snes_type ksponly -ksp_type cg -ksp_rtol 1e-11 -pc_type chebgmg "
                       "-ksp_error_if_not_converged",
                       shape->degree));
  for (uint64_t seed = 0; seed < 3; seed++) {
    PetscReal distance = 0;
    Result    result;
    DM        dm;

    PetscCall(CreateBody(shape, seed, &dm));
    if (seed == 1) {
      PetscCall(CompareWithStock(dm, &distance));
      PetscCall(Check(distance < 1e-12, "%s: boundary values, residual and Jacobian differ from PETSc's by %.1e", shape->name, distance));
    }
    PetscCall(DMSetMatType(dm, MATSUMFAC));
    PetscCall(Solve(dm, shape, &result));
    PetscCall(DMDestroy(&dm));
    if (seed == 0) orderly = result;
    else PetscCall(Check(fabs(result.integral / orderly.integral - 1) < 1e-9, "%s, shuffle %d: the same solution", shape->name, (int)seed));
    PetscCall(Check(result.iterations <= 16, "%s, shuffle %d: %" PetscInt_FMT " iterations", shape->name, (int)seed, result.iterations));
    /* On more ranks, the slices cut through blocks. */
    if (ranks > 1) continue;
    PetscCall(Check(result.share >= shape->leastShare && fabs(result.share - orderly.share) < 0.05, "%s, shuffle %d: %.0f%% of the cells in blocks",
                    shape->name, (int)seed, 100 * result.share));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stored vectors depend on which places are one node, and on who owns it. */
static PetscErrorCode CheckTreeNodes(const Shape *shape, DM dm)
{
  const int       side = shape->degree + 2;
  const PetscInt *ghost;
  PetscInt        ghosts;
  HexForest      *forest;
  OctreeNodes     theirs;
  PetscSF         sf;
  int32_t        *ours, *oursOfTheirs;
  bool            same = true;

  PetscFunctionBeginUser;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexMeshNumberTreeNodes(forest->mesh, side, &ours, &sf));
  forest->mesh->base->octree->number(forest->mesh->octree, side - 1, &theirs);
  PetscCall(PetscCalloc1(theirs.count, &oursOfTheirs));
  for (int32_t place = forest->mesh->leaves * SumFacPower(side, shape->dim) - 1; place >= 0; place--) {
    oursOfTheirs[theirs.ofLeaf[place]] = ours[place];
    if (theirs.ofLeaf[ours[place]] != theirs.ofLeaf[place]) same = false;
  }
  for (int32_t place = 0; place < forest->mesh->leaves * SumFacPower(side, shape->dim); place++)
    if (oursOfTheirs[theirs.ofLeaf[place]] != ours[place]) same = false;
  PetscCall(PetscSFGetGraph(sf, NULL, &ghosts, &ghost, NULL));
  for (PetscInt g = 0; g < ghosts; g++)
    if (theirs.ofLeaf[ghost[g]] < theirs.owned) same = false;
  PetscCall(Check(same && ghosts == theirs.count - theirs.owned, "%s as a forest: the same nodes and ghosts as in p4est", shape->name));
  forest->mesh->base->octree->freeNodes(&theirs);
  PetscCall(PetscFree(oursOfTheirs));
  PetscCall(SumFacFree(&ours));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load and the error come from the forest's own cells, so only the right operator on the blocks gives the ramp. */
static PetscErrorCode CheckForest(const Shape *shape, const char options[])
{
  char        text[1 << 12];
  PetscMPIInt ranks;
  Outcome     outcome;
  DM          plex, forest;
  Mat         A;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(UseOptions("-dm_hexforest_degree %d -ksp_rtol 1e-11 %s", PetscMax(shape->degree, 2), options));
  PetscCall(CreateMesh(shape, 1, &plex));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &forest));
  PetscCall(DMSetType(forest, DMHEXFOREST));
  PetscCall(DMForestSetBaseDM(forest, plex));
  PetscCall(DMSetFromOptions(forest));
  PetscCall(DMSetUp(forest));
  PetscCall(DMHexForestSetDiffusion(forest, 0, Layers, NULL));
  PetscCall(DMHexForestSetDirichlet(forest, DM_HEXFOREST_ALL_BOUNDARIES, 0, Ramp, NULL));
  PetscCall(SolveOn(forest, Ramp, NULL, &outcome));
  PetscCall(Check(outcome.error < 1e-8, "%s as a forest: error %.1e", shape->name, outcome.error));
  if (!options[0]) PetscCall(CheckTreeNodes(shape, forest));
  if (ranks == 1 && !options[0]) {
    PetscCall(DMCreateMatrix(forest, &A));
    PetscCall(CaptureView((PetscObject)A, sizeof(text), text));
    PetscCall(Check(strstr(text, "cells in patches") != NULL, "%s as a forest: it has blocks", shape->name));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(DMDestroy(&forest));
  PetscCall(DMDestroy(&plex));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A box without refinement has coarser meshes, unless its cells are too flat for them. */
static PetscErrorCode CheckCoarsening(int cells, double height, const char words[], PetscInt mostIterations)
{
  char        text[1 << 14];
  PetscMPIInt ranks;
  Outcome     outcome;
  DM          forest;
  KSP         ksp;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_box_faces %d,%d -dm_hexforest_box_lower 0,0 -dm_hexforest_box_upper 1,%g "
                       "-dm_hexforest_dim 2 -dm_hexforest_degree 1",
                       cells, cells, height));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &forest));
  PetscCall(DMHexForestSetDirichlet(forest, DM_HEXFOREST_ALL_BOUNDARIES, 0, Ramp, NULL));
  PetscCall(SolveOn(forest, Ramp, NULL, &outcome));
  PetscCall(CreateSolver(forest, &ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(CaptureView((PetscObject)ksp, sizeof(text), text));
  PetscCall(Check(outcome.iterations <= mostIterations && outcome.error < 1e-6, "a box: %" PetscInt_FMT " iterations", outcome.iterations));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks == 1) PetscCall(Check(strstr(text, words) != NULL, "a box: the view says \"%s\"", words));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(DMDestroy(&forest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const Shape shapes[] = {
    {.name = "square", .dim = 2, .degree = 3, .components = 1, .cells = {16, 16, 1}, .held = 1, .leastShare = 1},
    {.name = "square held by one edge of a cell", .dim = 2, .degree = 2, .components = 1, .cells = {32, 32, 1}, .held = 0.03, .leastShare = 1},
    {.name = "notched square", .dim = 2, .degree = 2, .components = 2, .cells = {37, 35, 1}, .notch = 9, .held = 1, .leastShare = 0.88},
    {.name = "cube", .dim = 3, .degree = 3, .components = 1, .cells = {8, 8, 4}, .held = 1, .leastShare = 1},
    {.name = "cube of vectors", .dim = 3, .degree = 1, .components = 3, .cells = {8, 8, 4}, .held = 0.5, .leastShare = 1},
    {.name = "notched box", .dim = 3, .degree = 2, .components = 1, .cells = {11, 10, 6}, .notch = 3, .held = 1, .leastShare = 0.7},
  };

  PetscFunctionBeginUser;
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(shapes); s++) PetscCall(CheckShape(&shapes[s]));
  for (size_t s = 0; s < PETSC_STATIC_ARRAY_LENGTH(shapes); s++) PetscCall(CheckForest(&shapes[s], ""));
  PetscCall(CheckForest(&shapes[0], "-pc_chebgmg_full -ksp_type preonly"));
  PetscCall(CheckForest(&shapes[0], "-pc_chebgmg_coarsening low_order"));
  PetscCall(CheckForest(&shapes[2], "-dm_mat_type aij -pc_type gamg"));
  PetscCall(CheckCoarsening(48, 1, "level 1: continuous, degree 1", 8));
  PetscCall(CheckCoarsening(95, 1, "level 1: continuous, degree 1", 8)); /* with a row and a column of lone cells */
  PetscCall(CheckCoarsening(48, 0.01, "not coarsened, since cells are stretched", 20));
  PetscFunctionReturn(PETSC_SUCCESS);
}
