/* Each class of elastic material against PETSc's assembled Jacobian, what it stores, and its multigrid. ranks: 1 3 */
#include "support/plex.h"

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
#pragma GCC diagnostic ignored "-Wunused-parameter"

typedef struct {
  const char *name;
  double      waviness; /* of lambda and mu */
  double      density;
  double      fibre;   /* the extra stiffness along the first axis */
  double      skew;    /* the part that breaks the major symmetry */
  double      onset;   /* fibre and skew act where x is above it */
  double      length;  /* of the box */
  const char *stored;  /* words of the view */
  int         numbers; /* at a point, beside the geometry */
} Material;

static Material material;

static ptrdiff_t Entry(PetscInt dim, PetscInt test, PetscInt trial, PetscInt testDirection, PetscInt trialDirection)
{
  return ((test * dim + trial) * dim + testDirection) * dim + trialDirection;
}

static void Stiffness(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  const double lambda = 1.5 + material.waviness * sin(3 * x[0] / material.length), mu = 1 + material.waviness * cos(2 * x[1] / material.length);

  for (PetscInt c = 0; c < dim; c++)
    for (PetscInt d = 0; d < dim; d++) {
      g[Entry(dim, c, c, d, d)] += mu;
      g[Entry(dim, c, d, d, c)] += mu;
      g[Entry(dim, c, d, c, d)] += lambda;
    }
  if (x[0] <= material.onset) return;
  g[Entry(dim, 0, 0, 0, 0)] += material.fibre;
  g[Entry(dim, 0, 1, 0, 1)] += material.skew;
}

static void Inertia(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  for (PetscInt c = 0; c < dim; c++) g[c * dim + c] = material.density;
}
/* NOLINTEND(misc-unused-parameters) */

static PetscErrorCode CreateSolid(DM *dm)
{
  PetscInt dim;
  PetscDS  ds;
  Vec      coordinates;

  PetscFunctionBeginUser;
  PetscCall(CreatePlex(PETSC_COMM_WORLD, NULL, dm));
  PetscCall(Warp(*dm));
  PetscCall(DMGetCoordinatesLocal(*dm, &coordinates));
  PetscCall(VecScale(coordinates, material.length));
  PetscCall(DMGetDimension(*dm, &dim));
  PetscCall(AddField(*dm, NULL, dim, NULL));
  PetscCall(DMCreateDS(*dm));
  PetscCall(DMGetDS(*dm, &ds));
  PetscCall(PetscDSSetJacobian(ds, 0, 0, Inertia, NULL, NULL, Stiffness));
  PetscCall(Clamp(*dm, 0, 0, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The most numbers a point that the view reports, and whether it has the material's words. */
static PetscErrorCode ReadView(KSP ksp, int *numbers, bool *named)
{
  const char *const words = "numbers a point: ";
  char              text[1 << 15];

  PetscFunctionBeginUser;
  PetscCall(CaptureView((PetscObject)ksp, sizeof(text), text));
  *named   = strstr(text, material.stored) != NULL;
  *numbers = -1;
  for (const char *at = strstr(text, words); at; at = strstr(at + 1, words)) *numbers = PetscMax(*numbers, atoi(at + strlen(words)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolve(Mat ours, Mat theirs, int mostNumbers)
{
  PetscInt  iterations;
  PetscReal distance;
  Vec       exact, b, x;
  KSP       ksp;
  int       numbers;
  bool      named;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(theirs, &exact, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(SetRandom(exact, 1));
  PetscCall(MatMult(theirs, exact, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, ours, ours));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(RelativeDistance(x, exact, &distance));
  PetscCall(Check(distance < 1e-7 && iterations <= 20, "%s: error %.1e after %" PetscInt_FMT " iterations", material.name, distance, iterations));
  PetscCall(ReadView(ksp, &numbers, &named));
  PetscCall(
    Check(named && numbers >= 0 && numbers <= mostNumbers, "%s: stored as \"%s\", with %d numbers a point", material.name, material.stored, numbers));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMaterial(int dim, const char options[], const char isa[])
{
  PetscReal distance = 0;
  Mat       ours, theirs;
  Vec       u;
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_plex_simplex 0 -petscpartitioner_type simple -dm_plex_dim %d %s -sumfac_isa %s "
                       "-ksp_type fgmres -ksp_rtol 1e-10 -pc_type chebgmg",
                       dim, options, isa));
  PetscCall(CreateSolid(&dm));
  PetscCall(DMCreateLocalVector(dm, &u));
  PetscCall(DMPlexSumFacCreateMatrix(dm, &ours));
  PetscCall(DMCreateMatrix(dm, &theirs));
  PetscCall(DMPlexSumFacComputeJacobian(dm, u, ours, ours, NULL));
  PetscCall(DMPlexSNESComputeJacobianFEM(dm, u, theirs, theirs, NULL));
  PetscCall(CompareMatrices(ours, theirs, &distance));
  PetscCall(Check(distance < 1e-12, "%s: the Jacobian differs by %.1e", material.name, distance));
  PetscCall(CheckSolve(ours, theirs, dim * dim + 1 + material.numbers));
  PetscCall(MatDestroy(&ours));
  PetscCall(MatDestroy(&theirs));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const Material materials[] = {
    {.name = "constant", .length = 1, .stored = "isotropic"},
    {.name = "varying", .waviness = 0.5, .length = 1, .stored = "isotropic", .numbers = 2},
    {.name = "varying, with inertia", .waviness = 0.5, .density = 3, .length = 1, .stored = "isotropic", .numbers = 2},
    {.name = "constant but for rounding", .waviness = 1e-15, .fibre = 1e-14, .skew = 1e-14, .length = 1, .stored = "isotropic"},
    {.name = "barely varying", .waviness = 1e-10, .length = 1, .stored = "isotropic", .numbers = 2},
    {.name = "barely anisotropic", .fibre = 1e-10, .onset = -1, .length = 1, .stored = "coupled"},
    {.name = "barely unsymmetric", .skew = 1e-10, .onset = -1, .length = 1, .stored = "coupled"},
    {.name = "fibres that start inside cells", .waviness = 0.5, .fibre = 2, .onset = 0.6, .length = 1, .stored = "coupled", .numbers = 4},
    {.name = "unsymmetric in a part", .skew = 0.3, .onset = 0.6, .length = 1, .stored = "coupled", .numbers = 1},
    {.name = "tiny", .waviness = 0.5, .length = 1e-15, .stored = "isotropic", .numbers = 2},
  };

  PetscFunctionBeginUser;
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(materials); m++) {
    material = materials[m];
    for (const char *const *isa = AvailableISAs(); *isa; isa++) {
      PetscCall(CheckMaterial(2, "-dm_plex_box_faces 2,1 -dm_refine 1 -petscspace_degree 4", *isa));
      if (m < 3 || !isa[1]) PetscCall(CheckMaterial(3, "-dm_plex_box_faces 3,2,2 -petscspace_degree 2 -dm_coord_petscspace_degree 2", *isa));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
