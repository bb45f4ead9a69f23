/* Each class of elastic material against PETSc's assembled Jacobian, what it stores, and its multigrid. ranks: 3 */
#include "mat/cg/cg.h"
#include "physics/average.h"
#include "support/plex.h"

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
#pragma GCC diagnostic ignored "-Wunused-parameter"

typedef struct {
  const char *name;
  double      waviness; /* of lambda and mu, each in its own way */
  double      grading;  /* of a factor of the whole stiffness */
  double      layering; /* a jump of mu and the fibres at x = 1/2 */
  double      density;
  double      fibre;      /* the extra stiffness along the first axis */
  double      crystal;    /* an extra stiffness with major symmetry, all of whose entries differ */
  double      strain;     /* by how much each of those varies in its own way */
  double      spin;       /* the stiffness against rotation, which makes the stress unsymmetric */
  double      skew;       /* the part that breaks the major symmetry */
  double      drift;      /* terms with one derivative */
  double      onset;      /* fibre and skew act where x is above it */
  double      length;     /* of the box, if it is not 1 */
  const char *stored;     /* words of the view */
  int         numbers[2]; /* at a point in 2D and in 3D, beside the geometry */
} Material;

typedef struct {
  const char *options;
  int         dim;
  bool        warped;
  bool        coarsens; /* it has a coarser mesh on any number of ranks that the test runs on */
  int         numbers;  /* of the geometry at a point */
} Body;

static Material material;

static ptrdiff_t Entry(PetscInt dim, PetscInt test, PetscInt trial, PetscInt testDirection, PetscInt trialDirection)
{
  return ((test * dim + trial) * dim + testDirection) * dim + trialDirection;
}

static void Stiffness(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  const double length = material.length != 0 ? material.length : 1;
  const double along = x[0] / length, across = x[1] / length;
  const double layer  = along > 0.5 ? 1 + material.layering : 1;
  const double lambda = 1.5 + material.waviness * sin(3 * along), mu = layer + material.waviness * cos(2 * across);
  const int    size = (int)(dim * dim);

  for (PetscInt c = 0; c < dim; c++)
    for (PetscInt d = 0; d < dim; d++) {
      g[Entry(dim, c, c, d, d)] += mu + material.spin;
      g[Entry(dim, c, d, d, c)] += mu - material.spin;
      g[Entry(dim, c, d, c, d)] += lambda;
    }
  for (int row = 0; row < size; row++)
    for (int column = 0; column < size; column++) {
      const double pair = size * PetscMin(row, column) + PetscMax(row, column) + 1;

      g[Entry(dim, row / dim, column / dim, row % dim, column % dim)] +=
        material.crystal * (sin(pair) + material.strain * sin(pair * along + across));
    }
  if (along > material.onset) {
    g[Entry(dim, 0, 0, 0, 0)] += layer * material.fibre;
    g[Entry(dim, 0, 1, 0, 1)] += material.skew;
  }
  for (int i = 0; i < size * size; i++) g[i] *= 1 + material.grading * sin(4 * along + across);
}

static void Advection(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  for (PetscInt c = 0; c < dim; c++) g[(c * dim + c) * dim] = material.drift * (1 + x[1]);
}

static void Swelling(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  g[dim + 1] = material.drift;
}

static void Inertia(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  for (PetscInt c = 0; c < dim; c++) g[c * dim + c] = material.density;
}
/* NOLINTEND(misc-unused-parameters) */

static PetscErrorCode CreateSolid(const Body *body, DM *dm)
{
  PetscInt dim;
  PetscDS  ds;
  Vec      coordinates;

  PetscFunctionBeginUser;
  PetscCall(CreatePlex(PETSC_COMM_WORLD, NULL, dm));
  if (body->warped) PetscCall(Warp(*dm));
  PetscCall(DMGetCoordinatesLocal(*dm, &coordinates));
  if (material.length != 0) PetscCall(VecScale(coordinates, material.length));
  PetscCall(DMGetDimension(*dm, &dim));
  PetscCall(AddField(*dm, NULL, dim, NULL));
  PetscCall(DMCreateDS(*dm));
  PetscCall(DMGetDS(*dm, &ds));
  PetscCall(PetscDSSetJacobian(ds, 0, 0, Inertia, NULL, NULL, Stiffness));
  if (material.drift != 0) PetscCall(PetscDSSetJacobian(ds, 0, 0, NULL, Advection, Swelling, NULL));
  PetscCall(Clamp(*dm, 0, 0, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks the most numbers a point that the view reports, and that it has the material's words. */
static PetscErrorCode CheckStorage(Mat A, int wanted)
{
  const char *const words   = "numbers a point: ";
  int               numbers = -1;
  char              text[1 << 12];

  PetscFunctionBeginUser;
  PetscCall(CaptureView((PetscObject)A, sizeof(text), text));
  for (const char *at = strstr(text, words); at; at = strstr(at + 1, words)) numbers = PetscMax(numbers, atoi(at + strlen(words)));
  PetscCall(Check(strstr(text, material.stored) && numbers == wanted, "%s: stored as \"%s\", with %d numbers a point", material.name, material.stored,
                  numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSolve(Mat ours, Mat theirs)
{
  PetscInt  iterations;
  PetscReal distance;
  Vec       exact, b, x;
  KSP       ksp;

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
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The product with a fixed vector, in double precision. Free it with PetscFree(). */
static PetscErrorCode MultiplyOperator(SumFacOperator op, double *product[])
{
  const int32_t n = op->dofs->owned;
  void         *x, *y;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(n, product));
  PetscCall(SumFacAllocate(op->kernels->realSize * n, &x));
  PetscCall(SumFacAllocate(op->kernels->realSize * n, &y));
  for (int32_t i = 0; i < n; i++) (*product)[i] = RandomNumber(i);
  op->kernels->fromDouble(n, 1, *product, 1, x);
  PetscCall(SumFacOperatorApply(op, false, &(SumFacUpdate){.kind = SUMFAC_UPDATE_STORE, .x = x, .y = y}));
  op->kernels->toDouble(n, 1, y, 1, *product);
  PetscCall(SumFacFree(&x));
  PetscCall(SumFacFree(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises `worst` to the relative distance of one operator from a multiple of another. */
static PetscErrorCode CompareOperators(SumFacOperator got, double scale, SumFacOperator wanted, double *worst)
{
  double *a, *b, size = 0;

  PetscFunctionBeginUser;
  PetscCall(MultiplyOperator(got, &a));
  PetscCall(MultiplyOperator(wanted, &b));
  for (int32_t i = 0; i < got->dofs->owned; i++) size = PetscMax(size, fabs(scale * b[i]));
  for (int32_t i = 0; i < got->dofs->owned; i++)
    if (!(fabs(a[i] - scale * b[i]) <= *worst * size)) *worst = fabs(a[i] - scale * b[i]) / size;
  PetscCall(PetscFree(a));
  PetscCall(PetscFree(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Hides where a form comes from, so that it is read patch by patch. */
static PetscErrorCode ReadDisguised(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *patchForm)
{
  const SumFacForm *real = reader->form.ctx;
  const SumFacForm  mask = reader->form;

  PetscFunctionBeginUser;
  reader->form = *real;
  PetscCall(real->read(reader, patch, patchForm));
  reader->form = mask;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The average of an operator at the next lower degree, without moving whole batches. */
static PetscErrorCode CoarsenByPatches(SumFacOperator op, SumFacOperator *coarse)
{
  SumFacCoarseSpace *coarser;
  SumFacForm         average, disguised;

  PetscFunctionBeginUser;
  PetscCall(SumFacSpaceGetCoarser(SumFacOperatorGetSpace(op), SUMFAC_LOWER_DEGREE, &coarser));
  PetscCall(SumFacFormCreateCoarse(SumFacOperatorGetForm(op), coarser, &average));
  disguised      = average;
  disguised.read = ReadDisguised;
  disguised.ctx  = &average;
  PetscCall(SumFacCGCreate(coarser->space, &disguised, op->kernels, 1, coarse));
  PetscCall(SumFacFormDestroyCoarse(&average));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What multigrid makes of the operator: a scaled copy in single precision, and averages. */
static PetscErrorCode CheckCopies(SumFacOperator op, int dim)
{
  const double         scale   = material.length != 0 ? 3 * pow(material.length, 2 - dim) : 3;
  double               rounded = 0, averaged = 0;
  const SumFacKernels *single;
  SumFacOperator       copy, byPatches;
  SumFacCoarseOperator coarse, coarseCopy;

  PetscFunctionBeginUser;
  PetscCall(SumFacGetSiblingKernels(op->kernels, sizeof(float), &single));
  PetscCall(op->ops->copy(op, single, scale, &copy));
  PetscCall(op->ops->coarsen(op, SUMFAC_LOWER_DEGREE, &coarse));
  PetscCall(op->ops->coarsen(copy, SUMFAC_LOWER_DEGREE, &coarseCopy));
  PetscCall(CoarsenByPatches(op, &byPatches));
  PetscCall(CompareOperators(copy, scale, op, &rounded));
  PetscCall(CompareOperators(coarseCopy.op, scale, byPatches, &rounded));
  PetscCall(CompareOperators(coarse.op, 1, byPatches, &averaged));
  PetscCall(Check(rounded < 1e-5 && averaged < 1e-12, "%s: single precision differs by %.1e, the average by %.1e", material.name, rounded, averaged));
  PetscCall(SumFacOperatorDestroy(&copy));
  PetscCall(SumFacOperatorDestroy(&coarse.op));
  PetscCall(SumFacOperatorDestroy(&coarseCopy.op));
  PetscCall(SumFacOperatorDestroy(&byPatches));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On affine cells, a constant material has the Galerkin product for its operator on the coarser mesh. */
static PetscErrorCode CheckCoarserMesh(SumFacOperator op)
{
  double              *got, *x, *fine, *product, *wanted, size = 0, distance = 0;
  SumFacCoarseOperator coarse;
  int32_t              n;

  PetscFunctionBeginUser;
  PetscCall(op->ops->coarsen(op, SUMFAC_COARSEN_MESH, &coarse));
  PetscCheck(coarse.op, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The mesh has no coarser one");
  n = coarse.op->dofs->owned;
  PetscCall(MultiplyOperator(coarse.op, &got));
  PetscCall(PetscCalloc4(n, &x, op->dofs->owned, &fine, op->dofs->owned, &product, n, &wanted));
  for (int32_t i = 0; i < n; i++) x[i] = RandomNumber(i);
  PetscCall(SumFacTransferProlongAdd(coarse.transfer, x, fine));
  PetscCall(SumFacOperatorApply(op, false, &(SumFacUpdate){.kind = SUMFAC_UPDATE_STORE, .x = fine, .y = product}));
  PetscCall(SumFacTransferProlongTranspose(coarse.transfer, product, wanted));
  for (int32_t i = 0; i < n; i++) {
    size = PetscMax(size, fabs(wanted[i]));
    distance += fabs(got[i] - wanted[i]);
  }
  PetscCall(Check(distance <= 1e-11 * size, "%s: the coarser mesh is off the Galerkin product by %.1e", material.name, distance));
  PetscCall(PetscFree4(x, fine, product, wanted));
  PetscCall(PetscFree(got));
  PetscCall(SumFacOperatorDestroy(&coarse.op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pull-back of an isotropic material from cubes has several terms for one pair of derivatives, which have to add up. */
static PetscErrorCode ReadPulledBack(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *patchForm)
{
  const SumFacPatchForm *pulled;

  PetscFunctionBeginUser;
  PetscCall(SumFacFormReadOnReference(reader->form.ctx, patch, &pulled));
  PetscCall(SumFacPatchFormCopyTerms(pulled, patchForm));
  for (int number = 0; number < pulled->numbers; number++)
    PetscCall(PetscArraycpy(SumFacPatchFormNumber(patchForm, number), SumFacPatchFormNumber(pulled, number), SumFacPatchFormSize(pulled)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOnReference(SumFacOperator op)
{
  SumFacForm       form     = *SumFacOperatorGetForm(op);
  double           distance = 0;
  SumFacFormReader reader;
  SumFacOperator   merged;

  PetscFunctionBeginUser;
  PetscCall(SumFacFormReaderCreate(&form, &reader));
  form.read = ReadPulledBack;
  form.ctx  = reader;
  PetscCall(SumFacCGCreate(SumFacOperatorGetSpace(op), &form, op->kernels, 1, &merged));
  PetscCall(CompareOperators(merged, 1, op, &distance));
  PetscCall(Check(distance < 1e-12, "%s: with the geometry merged, it differs by %.1e", material.name, distance));
  PetscCall(SumFacOperatorDestroy(&merged));
  PetscCall(SumFacFormReaderDestroy(&reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMaterial(const Body *body, const char isa[], bool solve)
{
  PetscReal   distance = 0;
  Mat_SumFac *sumfac;
  Mat         ours, theirs;
  Vec         u;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_plex_simplex 0 -petscpartitioner_type simple -dm_plex_dim %d %s -sumfac_isa %s "
                       "-ksp_type fgmres -ksp_rtol 1e-10 -pc_type chebgmg",
                       body->dim, body->options, isa));
  PetscCall(CreateSolid(body, &dm));
  PetscCall(DMCreateLocalVector(dm, &u));
  PetscCall(DMPlexSumFacCreateMatrix(dm, &ours));
  PetscCall(DMCreateMatrix(dm, &theirs));
  PetscCall(DMPlexSumFacComputeJacobian(dm, u, ours, ours, NULL));
  PetscCall(DMPlexSNESComputeJacobianFEM(dm, u, theirs, theirs, NULL));
  PetscCall(CompareMatrices(ours, theirs, &distance));
  PetscCall(Check(distance < 1e-12, "%s: the Jacobian differs by %.1e", material.name, distance));
  PetscCall(MatSumFacGetContext(ours, &sumfac));
  if (sumfac->op->degree > 1) PetscCall(CheckCopies(sumfac->op, body->dim));
  PetscCall(CheckOnReference(sumfac->op));
  if (body->coarsens && material.numbers[0] == 0 && material.layering == 0) PetscCall(CheckCoarserMesh(sumfac->op));
  PetscCall(CheckStorage(ours, body->numbers + material.numbers[body->dim - 2]));
  if (solve) PetscCall(CheckSolve(ours, theirs));
  PetscCall(MatDestroy(&ours));
  PetscCall(MatDestroy(&theirs));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const Material materials[] = {
    {.name = "constant", .stored = "isotropic"},
    {.name = "varying, with inertia", .waviness = 0.5, .density = 3, .stored = "isotropic", .numbers = {2, 2}},
    {.name = "major symmetry alone", .crystal = 0.05, .strain = 0.5, .stored = "coupled", .numbers = {10, 45}},
    {.name = "graded crystal, with inertia", .crystal = 0.05, .grading = 0.5, .density = 3, .stored = "coupled", .numbers = {1, 1}},
    {.name = "graded", .grading = 0.5, .density = 3, .stored = "isotropic", .numbers = {1, 1}},
    {.name = "varying unsymmetric stress", .waviness = 0.5, .spin = 0.3, .density = 3, .stored = "isotropic", .numbers = {3, 3}},
    {.name = "unsymmetric stress", .spin = 0.3, .stored = "isotropic"},
    {.name = "constant crystal", .crystal = 0.05, .stored = "coupled"},
    {.name = "drifting", .drift = 0.2, .density = 1, .stored = "coupled", .numbers = {1, 1}},
    {.name = "fibres that start inside cells", .waviness = 0.5, .fibre = 2, .onset = 0.62, .stored = "coupled", .numbers = {4, 4}},
    {.name = "unsymmetric in a part", .skew = 0.3, .onset = 0.62, .stored = "coupled", .numbers = {1, 1}},
    {.name = "tiny", .waviness = 0.5, .length = 1e-15, .stored = "isotropic", .numbers = {2, 2}},
  };
  const Material borders[] = {
    {.name = "constant but for rounding", .waviness = 1e-15, .fibre = 1e-14, .skew = 1e-14, .stored = "isotropic"},
    {.name = "barely varying", .waviness = 1e-10, .stored = "isotropic", .numbers = {2, 2}},
    {.name = "barely graded", .grading = 1e-10, .stored = "isotropic", .numbers = {1, 1}},
    {.name = "graded but for rounding", .grading = 0.5, .waviness = 1e-15, .stored = "isotropic", .numbers = {1, 1}},
    {.name = "nearly graded", .grading = 0.5, .waviness = 1e-10, .stored = "isotropic", .numbers = {2, 2}},
    {.name = "barely anisotropic", .fibre = 1e-10, .onset = -1, .stored = "coupled"},
    {.name = "barely unsymmetric", .skew = 1e-10, .onset = -1, .stored = "coupled"},
    {.name = "barely strained crystal", .crystal = 0.05, .strain = 1e-8, .stored = "coupled", .numbers = {10, 45}},
    {.name = "nearly a major symmetry", .crystal = 0.05, .strain = 0.5, .skew = 1e-10, .onset = 0.62, .stored = "coupled", .numbers = {11, 46}},
  };
  const Material layers[] = {
    {.name = "layers", .layering = 2, .stored = "isotropic"},
    {.name = "layers of fibres", .layering = 2, .fibre = 1, .onset = -1, .stored = "coupled"},
    {.name = "nearly layers", .layering = 2, .waviness = 1e-10, .stored = "isotropic", .numbers = {2, 2}},
  };
  const Body bodies[] = {
    {.dim = 2, .warped = true, .options = "-dm_plex_box_faces 3,1 -dm_refine 1 -petscspace_degree 3"},
    {.dim = 3, .warped = true, .options = "-dm_plex_box_faces 4,2,2 -petscspace_degree 1"},
    {.dim = 2, .warped = true, .options = "-dm_plex_box_faces 3,2 -petscspace_degree 2 -dm_coord_petscspace_degree 2", .numbers = 5},
    {.dim = 2, .warped = true, .options = "-dm_plex_box_faces 3,2 -petscspace_degree 2 -petscfe_default_quadrature_order 3"},
    {.dim = 3, .options = "-dm_plex_box_faces 1,2,1 -dm_plex_box_upper 1,2,1 -dm_refine 1 -petscspace_degree 1"},
    {.dim = 2, .coarsens = true, .options = "-dm_plex_box_faces 1,3 -dm_refine 1 -petscspace_degree 2"},
  };
  /* PETSc is slow to assemble these, so they get only the first materials, which cover all loops of the kernels. */
  const Body largerBodies[] = {
    {.dim = 2, .warped = true, .options = "-dm_plex_box_faces 3,2 -petscspace_degree 4"},
    {.dim = 3, .warped = true, .options = "-dm_plex_box_faces 2,2,1 -petscspace_degree 2"},
    {.dim = 3, .warped = true, .options = "-dm_plex_box_faces 3,1,1 -petscspace_degree 2 -dm_coord_petscspace_degree 2", .numbers = 10},
  };
  const size_t      firstAffine = 4, firstMaterials = 4;
  const char *const best = AvailableISAs()[0];

  PetscFunctionBeginUser;
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(materials); m++) {
    material = materials[m];
    for (size_t b = 0; b < PETSC_STATIC_ARRAY_LENGTH(bodies); b++) PetscCall(CheckMaterial(&bodies[b], best, b == 0));
    if (m >= firstMaterials) continue;
    for (size_t b = 0; b < PETSC_STATIC_ARRAY_LENGTH(largerBodies); b++) PetscCall(CheckMaterial(&largerBodies[b], best, true));
    for (const char *const *isa = AvailableISAs() + 1; *isa; isa++)
      for (size_t b = 0; b < 2; b++) PetscCall(CheckMaterial(&bodies[b], *isa, false));
  }
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(borders); m++) {
    material = borders[m];
    for (size_t b = 0; b < 2; b++) PetscCall(CheckMaterial(&bodies[b], best, false));
  }
  for (size_t m = 0; m < PETSC_STATIC_ARRAY_LENGTH(layers); m++) {
    material = layers[m];
    for (size_t b = firstAffine; b < PETSC_STATIC_ARRAY_LENGTH(bodies); b++) PetscCall(CheckMaterial(&bodies[b], best, false));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
