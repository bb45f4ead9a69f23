/* The default interior penalty is definite on distorted cells and for rough coefficients, and stays consistent there. ranks: 1 3 */
#include "support/meshes.h"

typedef enum {
  KAPPA_CONSTANT,
  KAPPA_HALF_SPACE,
  KAPPA_BLOCKS,
  KAPPA_ZERO_PLANES,
  KAPPA_TENSOR_BLOCKS,
  KAPPAS
} KappaKind;

static const char *const kappaNames[] = {"constant kappa", "an oblique jump", "random blocks", "planes of nearly no kappa", "random tensors"};

typedef struct {
  KappaKind kind;
  uint64_t  seed;
} Coefficient;

static PetscErrorCode RoughKappa(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], void *ctx)
{
  const Coefficient *coefficient = ctx;
  uint64_t           block       = coefficient->seed;
  double             height      = 0.1;

  for (PetscInt d = 0; d < dim; d++) {
    block = block * 1009 + (uint64_t)(3.7 * (x[d] + 10));
    height += (RandomNumber(7 * coefficient->seed + d) - 0.5) * x[d];
  }
  switch (coefficient->kind) {
  case KAPPA_HALF_SPACE:
    *value = height > 0 ? 1e6 : 1;
    break;
  case KAPPA_BLOCKS:
    *value = pow(1e6, RandomNumber(block));
    break;
  case KAPPA_ZERO_PLANES:
    *value = 1 + 1e6 * PetscSqr(sin(10 * height));
    break;
  default: /* the identity, and up to 1e4 more in a random direction */
    for (PetscInt i = 0; i < dim; i++)
      for (PetscInt j = 0; j < dim; j++)
        value[i * dim + j] =
          (i == j) + (RandomNumber(4 * block + i) - 0.5) * (RandomNumber(4 * block + j) - 0.5) * pow(1e4, RandomNumber(4 * block + 3));
  }
  return PETSC_SUCCESS;
}

/* Where vertex `at` of a grid lies in direction d. It may depend on the directions before, and must grow along d: then each cell is valid. */
typedef double PlaceFn(const int at[3], int d, const void *ctx);

static PetscErrorCode CreatePlacedPlex(int dim, const Grid *grid, PlaceFn *place, const void *ctx, DM *plex)
{
  PetscScalar *x;
  PetscInt     size;
  Vec          coordinates;

  PetscFunctionBeginUser;
  PetscCall(CreateGridPlex(dim, grid, plex));
  PetscCall(DMGetCoordinatesLocal(*plex, &coordinates));
  PetscCall(VecGetLocalSize(coordinates, &size));
  PetscCall(VecGetArray(coordinates, &x));
  for (PetscInt v = 0; v < size; v += dim) {
    int at[3] = {0};

    for (int d = 0; d < dim; d++) at[d] = (int)lround((x[v + d] + 1) / 2 * grid->cells[d]);
    for (int d = 0; d < dim; d++) x[v + d] = place(at, d, ctx);
  }
  PetscCall(VecRestoreArray(coordinates, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Parallel edges of a cell differ in length by up to 300. */
static double PlaceRandomly(const int at[3], int d, const void *seed)
{
  uint64_t line = *(const uint64_t *)seed * 4 + d;
  double   position;

  for (int before = 0; before < d; before++) line = line * 31 + at[before];
  position = -RandomNumber(64 * line);
  for (int i = 1; i <= at[d]; i++) position += pow(300, -RandomNumber(64 * line + i));
  return position;
}

static PetscErrorCode BendAlongX(PETSC_UNUSED DM dm, PETSC_UNUSED PetscInt tree, PetscInt dim, const PetscReal in[], PetscReal out[],
                                 PETSC_UNUSED void *ctx)
{
  for (PetscInt d = 0; d < dim; d++) out[d] = d == 0 ? in[0] : in[d] * exp(sin(4 * in[0])) + cos(5 * in[0]);
  return PETSC_SUCCESS;
}

/* The pivots of L D L^T have the signs of the eigenvalues. */
static PetscErrorCode CountPositive(DM dm, PetscInt *positive, PetscInt *rows)
{
  PetscMPIInt ranks;
  Mat         A, whole, factor;
  Vec         scale;
  PC          pc;
  PetscInt    negative, zero;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatGetSize(A, rows, NULL));
  PetscCall(MatCreateRedundantMatrix(A, ranks, PETSC_COMM_SELF, MAT_INITIAL_MATRIX, &whole));
  PetscCall(MatCreateVecs(whole, &scale, NULL));
  PetscCall(MatGetDiagonal(whole, scale));
  PetscCall(VecSqrtAbs(scale));
  PetscCall(VecReciprocal(scale));
  PetscCall(MatDiagonalScale(whole, scale, scale));
  PetscCall(PCCreate(PETSC_COMM_SELF, &pc));
  PetscCall(PCSetType(pc, PCCHOLESKY));
  PetscCall(PCSetOperators(pc, whole, whole));
  PetscCall(PCSetUp(pc));
  PetscCall(PCFactorGetMatrix(pc, &factor));
  PetscCall(MatGetInertia(factor, &negative, &zero, positive));
  PetscCall(PCDestroy(&pc));
  PetscCall(VecDestroy(&scale));
  PetscCall(MatDestroy(&whole));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDefinite(DM dm, const char mesh[], uint64_t seed)
{
  PetscFunctionBeginUser;
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, NULL, NULL));
  for (KappaKind kind = KAPPA_CONSTANT; kind < KAPPAS; kind++) {
    Coefficient coefficient = {.kind = kind, .seed = seed};
    PetscInt    positive, rows;

    if (kind == KAPPA_TENSOR_BLOCKS) PetscCall(DMHexForestSetDiffusionTensor(dm, NULL, RoughKappa, &coefficient));
    else PetscCall(DMHexForestSetDiffusion(dm, 1, kind == KAPPA_CONSTANT ? NULL : RoughKappa, &coefficient));
    PetscCall(CountPositive(dm, &positive, &rows));
    PetscCall(Check(positive == rows, "%s, %s, seed %d: %" PetscInt_FMT " of %" PetscInt_FMT " eigenvalues are positive", mesh, kappaNames[kind],
                    (int)seed, positive, rows));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRandomMesh(uint64_t seed)
{
  const int  dim = seed % 3 == 2 ? 3 : 2, degree = 1 + (int)(RandomNumber(seed) * (dim == 2 ? 8 : 2));
  const bool bent = seed / 3 % 2, hangs = seed / 6 % 2;
  DM         plex, dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type sumfacsipaij -dm_hexforest_degree %d", degree));
  PetscCall(CreatePlacedPlex(dim, &(Grid){.cells = {2, degree <= 4 ? 2 : 1, 1}, .turn = seed + 1}, PlaceRandomly, &seed, &plex));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMForestSetBaseDM(dm, plex));
  PetscCall(DMDestroy(&plex));
  if (bent) PetscCall(DMForestSetBaseCoordinateMapping(dm, BendAlongX, NULL));
  PetscCall(DMSetFromOptions(dm));
  if (hangs) PetscCall(RefineRandomly(&dm, seed, 0.2));
  PetscCall(CheckDefinite(dm, bent ? "curved cells" : "straight edges", seed));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBuiltInMesh(const char options[])
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type sumfacsipaij %s", options));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(CheckDefinite(dm, "a built-in mesh", 1));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One convex quadrilateral, with a side of 1 opposite one of 0.02. */
static double PlaceOnWedge(const int at[3], int d, PETSC_UNUSED const void *ctx)
{
  return d == 1 && at[0] == 0 ? 0.02 * at[1] : at[d];
}

static PetscErrorCode CheckWedge(void)
{
  DM plex, dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type sumfacsipaij -dm_hexforest_degree 3"));
  PetscCall(CreatePlacedPlex(2, &(Grid){.cells = {1, 1}}, PlaceOnWedge, NULL, &plex));
  PetscCall(CreateForestOnPlex(PETSC_COMM_WORLD, &plex, &dm));
  PetscCall(CheckDefinite(dm, "a wedge", 1));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Kershaw mesh of the CEED benchmarks, with 12 cells a side: its middle planes swing between epsilon / 2 and 1 - epsilon / 2 along x. */
static double PlaceOnKershaw(const int at[3], int d, const void *epsilon)
{
  static const double swing[13] = {0, 0, 0, 0.5, 1, 0.75, 0.5, 0.25, 0, 0.5, 1, 1, 1};
  const double        least = *(const double *)epsilon / 2, middle = least + swing[at[0]] * (1 - 2 * least);

  if (d == 0) return at[0] / 12.0;
  return at[d] <= 6 ? middle * at[d] / 6 : middle + (1 - middle) * (at[d] - 6) / 6;
}

static PetscErrorCode Plane(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = 1 + x[0] + 2 * x[1] + 3 * x[2];
  return PETSC_SUCCESS;
}

/* The elements hold the solution, provided that the load has the same penalty as the operator. */
static PetscErrorCode CheckKershaw(int degree, int mostIterations)
{
  const double epsilon = 0.05;
  Outcome      outcome;
  DM           plex, dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type sumfacsip -dm_hexforest_degree %d -ksp_rtol 1e-11", degree));
  PetscCall(CreatePlacedPlex(3, &(Grid){.cells = {12, 12, 12}}, PlaceOnKershaw, &epsilon, &plex));
  PetscCall(CreateForestOnPlex(PETSC_COMM_WORLD, &plex, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Plane, NULL));
  PetscCall(SolveOn(dm, Plane, NULL, &outcome));
  PetscCall(Check(outcome.error < 1e-7 && outcome.iterations <= mostIterations, "Kershaw: error %.1e in %" PetscInt_FMT " iterations (%s)",
                  outcome.error, outcome.iterations, KSPConvergedReasons[outcome.reason]));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -seeds asks for more random meshes. */
PetscErrorCode RunTests(void)
{
  PetscInt seeds = 36;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seeds", &seeds, NULL));
  PetscCall(CheckWedge());
  for (PetscInt seed = 0; seed < seeds; seed++) PetscCall(CheckRandomMesh((uint64_t)seed));
  PetscCall(CheckBuiltInMesh("-dm_hexforest_degree 4"));
  PetscCall(CheckBuiltInMesh("-dm_hexforest_dim 2 -dm_hexforest_degree 4 -dm_refine 1 -dm_hexforest_box_upper 1,-0.99"));
  PetscCall(CheckBuiltInMesh("-dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_hexforest_box_periodic 1,0"));
  PetscCall(CheckBuiltInMesh("-dm_hexforest_degree 2 -dm_hexforest_shape shell"));
  PetscCall(CheckKershaw(1, 30));
  PetscCall(CheckKershaw(2, 55));
  PetscFunctionReturn(PETSC_SUCCESS);
}
