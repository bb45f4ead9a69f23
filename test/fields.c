/* Fields, elements and couplings drawn at random: the drop-in's residual, Jacobian and blocks against PETSc's own. ranks: 1 3 */
#include "support/plex.h"

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
#pragma GCC diagnostic ignored "-Wunused-parameter"

enum {
  MOST_FIELDS = 3,
  KINDS       = 4, /* g0 to g3 */
  DRAWS       = 24
};

typedef enum {
  CONTINUOUS,
  DISCONTINUOUS_Q,
  GAUSS_Q, /* discontinuous, with no nodes on the faces */
  DISCONTINUOUS_P,
  FAMILIES
} Family;

/* What the functions of a pair of fields give. */
typedef enum {
  ZERO,
  CONSTANT,
  LAYERED,
  VARYING,
  BEHAVIOURS
} Behaviour;

typedef struct {
  int    dim, fields;
  Family family[MOST_FIELDS];
  int    degree[MOST_FIELDS], components[MOST_FIELDS];
  bool   lastIsOnPart, preconditioner, boundary, auxiliary, rotated, warped, twisted, refined, overlap;
} Case;

static uint64_t  seed;
static Behaviour behaviour[MOST_FIELDS][MOST_FIELDS];

static int Draw(int choices)
{
  return (int)(fabs(RandomNumber(seed++)) * 1e6) % choices;
}

static bool OneIn(int choices)
{
  return Draw(choices) == 0;
}

#define PASS dim, Nf, NfAux, uOff, uOff_x, u, u_t, u_x, aOff, aOff_x, a, a_t, a_x, t

/* A number that depends on every argument. */
static double MixArguments(POINT, const PetscReal x[])
{
  double phase = t;

  for (PetscInt d = 0; d < dim; d++) phase += (double)(d + 1) * x[d];
  for (PetscInt c = 0; c < uOff[Nf]; c++) phase += (u[c] + (u_t ? 0.5 * u_t[c] : 0)) / (double)(c + 2);
  for (PetscInt i = 0; i < uOff_x[Nf]; i++) phase += 0.002 * u_x[i] / (double)(i + 1);
  for (PetscInt i = 0; NfAux && i < aOff[NfAux]; i++) phase += a[i] + 0.01 * a_x[i];
  return phase;
}

static void AddSines(PetscInt count, double phase, PetscScalar out[])
{
  for (PetscInt i = 0; i < count; i++) out[i] += sin(phase + (double)i);
}

static void Couple(POINT, const PetscReal x[], int test, int trial, int kind, double phase, PetscScalar g[])
{
  const PetscInt entries[] = {1, dim, dim, dim * dim};

  if (behaviour[test][trial] == ZERO) return;
  if (behaviour[test][trial] == LAYERED && x[0] > 0.49) phase += 1;
  if (behaviour[test][trial] == VARYING) phase += MixArguments(PASS, x);
  AddSines((uOff[test + 1] - uOff[test]) * (uOff[trial + 1] - uOff[trial]) * entries[kind], phase + test + 3 * trial + 9 * kind, g);
}

/* A pointwise function is not told its fields, so each pair has functions of its own. */
#define DEFINE_KIND(i, j, k) \
  static void G##i##j##k(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[]) \
  { \
    Couple(PASS, x, i, j, k, shift, g); \
  } \
  static void B##i##j##k(POINT, PetscReal shift, const PetscReal x[], const PetscReal n[], CONSTANTS, PetscScalar g[]) \
  { \
    Couple(PASS, x, i, j, k, shift + n[0] + 2 * n[dim - 1], g); \
  }
#define DEFINE_PAIR(i, j) DEFINE_KIND(i, j, 0) DEFINE_KIND(i, j, 1) DEFINE_KIND(i, j, 2) DEFINE_KIND(i, j, 3)
#define DEFINE_FIELD(i) \
  DEFINE_PAIR(i, 0) \
  DEFINE_PAIR(i, 1) \
  DEFINE_PAIR(i, 2) \
  static void F0##i(POINT, const PetscReal x[], CONSTANTS, PetscScalar f[]) \
  { \
    AddSines(uOff[(i) + 1] - uOff[i], (i) + MixArguments(PASS, x), f); \
  } \
  static void F1##i(POINT, const PetscReal x[], CONSTANTS, PetscScalar f[]) \
  { \
    AddSines(uOff_x[(i) + 1] - uOff_x[i], (i)-MixArguments(PASS, x), f); \
  } \
  static void BF##i(POINT, const PetscReal x[], const PetscReal n[], CONSTANTS, PetscScalar f[]) \
  { \
    AddSines(uOff[(i) + 1] - uOff[i], n[0] + MixArguments(PASS, x), f); \
  }
DEFINE_FIELD(0)
DEFINE_FIELD(1)
DEFINE_FIELD(2)

#define OF_PAIR(name) \
  { \
    name##0, name##1, name##2, name##3 \
  }
#define OF_FIELD(name) \
  { \
    OF_PAIR(name##0), OF_PAIR(name##1), OF_PAIR(name##2) \
  }

typedef __typeof__(&G000) CellFn;
typedef __typeof__(&B000) FaceFn;

static const CellFn           inCell[MOST_FIELDS][MOST_FIELDS][KINDS] = {OF_FIELD(G0), OF_FIELD(G1), OF_FIELD(G2)};
static const FaceFn           onFace[MOST_FIELDS][MOST_FIELDS][KINDS] = {OF_FIELD(B0), OF_FIELD(B1), OF_FIELD(B2)};
static const __typeof__(&F00) f0[]                                    = {F00, F01, F02};
static const __typeof__(&F10) f1[]                                    = {F10, F11, F12};
static const __typeof__(&BF0) boundaryF0[]                            = {BF0, BF1, BF2};

/* The four arguments g0 to g3 of a PetscWeakForm, for the kinds in a mask. */
#define SOME(g, mask) (mask) & 1 ? (g)[0] : NULL, (mask)&2 ? (g)[1] : NULL, (mask)&4 ? (g)[2] : NULL, (mask)&8 ? (g)[3] : NULL

static Case DrawCase(void)
{
  Case drawn = {0};

  drawn.dim            = OneIn(4) ? 3 : 2;
  drawn.fields         = OneIn(8) ? 1 : 2 + Draw(2);
  drawn.lastIsOnPart   = drawn.fields > 1 && OneIn(4);
  drawn.preconditioner = OneIn(3);
  drawn.boundary       = !drawn.lastIsOnPart && OneIn(2);
  drawn.auxiliary      = !drawn.lastIsOnPart && OneIn(4);
  drawn.rotated        = !drawn.lastIsOnPart && OneIn(4) && !drawn.preconditioner; /* PETSc does not turn that form */
  drawn.warped         = OneIn(2);
  drawn.twisted        = OneIn(3);
  drawn.refined        = drawn.dim == 2 && OneIn(2);
  drawn.overlap        = !drawn.refined && OneIn(3);
  for (int f = 0; f < drawn.fields; f++) {
    const int highest = drawn.dim == 2 ? 3 : 2;

    drawn.family[f]     = OneIn(2) ? CONTINUOUS : (Family)(1 + Draw(FAMILIES - 1));
    drawn.components[f] = 1 + Draw(drawn.dim == 2 ? 3 : 2);
    if (drawn.lastIsOnPart && f == drawn.fields - 1 && drawn.family[f] == CONTINUOUS) drawn.family[f] = DISCONTINUOUS_P;
    drawn.degree[f] = drawn.family[f] == CONTINUOUS ? 1 + Draw(highest) : Draw(highest);
    if (drawn.rotated && f == 0) drawn.components[f] = drawn.dim;
    if (drawn.rotated && drawn.components[f] == drawn.dim) drawn.degree[f] = drawn.family[f] == CONTINUOUS ? 1 + Draw(highest - 1) : 0;
  }
  return drawn;
}

static PetscErrorCode UseOptionsOf(const Case *problem)
{
  const char *const ofFamily[FAMILIES][3] = {
    [DISCONTINUOUS_Q] = {"petscdualspace_lagrange_continuity"},
    [GAUSS_Q]         = {"petscdualspace_lagrange_continuity", "petscdualspace_lagrange_node_endpoints"},
    [DISCONTINUOUS_P] = {"petscdualspace_lagrange_continuity", "petscdualspace_lagrange_tensor", "petscspace_poly_tensor"}};
  char options[1024] = "";
  int  length = 0, highest = 1;

  PetscFunctionBeginUser;
  for (int f = 0; f < problem->fields; f++) {
    const char *const *off = ofFamily[problem->family[f]];

    length += snprintf(options + length, sizeof(options) - length, "-f%d_petscspace_degree %d ", f, problem->degree[f]);
    for (int i = 0; i < 3; i++)
      if (off[i]) length += snprintf(options + length, sizeof(options) - length, "-f%d_%s 0 ", f, off[i]);
    highest = PetscMax(highest, problem->degree[f]);
  }
  PetscCall(UseOptions("%s -f0_petscfe_default_quadrature_order %d -a_petscspace_degree 1 -dm_plex_simplex 0 -petscpartitioner_type simple "
                       "-dm_plex_dim %d -dm_plex_box_faces %s -dm_refine %d -dm_distribute_overlap %d",
                       options, highest, problem->dim, problem->dim == 2 ? "2,3" : "2,1,3", problem->refined, problem->overlap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds a field with the quadrature of the first field of `like`. */
static PetscErrorCode AddFieldLike(DM dm, DM like, const char prefix[], PetscInt components, DMLabel label)
{
  PetscInt fields;
  PetscFE  first, added;

  PetscFunctionBeginUser;
  PetscCall(AddField(dm, prefix, components, label));
  PetscCall(DMGetNumFields(dm, &fields));
  PetscCall(DMGetField(like, 0, NULL, (PetscObject *)&first));
  PetscCall(DMGetField(dm, fields - 1, NULL, (PetscObject *)&added));
  if (added != first) PetscCall(PetscFECopyQuadrature(first, added));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddAuxiliary(DM dm)
{
  DM  auxiliary;
  Vec values;

  PetscFunctionBeginUser;
  PetscCall(DMClone(dm, &auxiliary));
  PetscCall(AddFieldLike(auxiliary, dm, "a_", 2, NULL));
  PetscCall(DMCreateDS(auxiliary));
  PetscCall(DMCreateLocalVector(auxiliary, &values));
  PetscCall(SetRandom(values, 5));
  PetscCall(DMSetAuxiliaryVec(dm, NULL, 0, 0, values));
  PetscCall(VecDestroy(&values));
  PetscCall(DMDestroy(&auxiliary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Some pairs stay uncoupled, and some have the same functions in the preconditioner form. The first pair always has g0, so no matrix is zero. */
static PetscErrorCode DrawForms(const Case *problem, PetscDS ds, DMLabel label)
{
  const PetscInt value = label != NULL;
  PetscWeakForm  form;
  PetscInt       fields;

  PetscFunctionBeginUser;
  PetscCall(PetscDSGetWeakForm(ds, &form));
  PetscCall(PetscDSGetNumFields(ds, &fields));
  for (int i = 0; i < fields; i++) {
    PetscCall(PetscWeakFormAddResidual(form, label, value, i, 0, f0[i], OneIn(3) ? NULL : f1[i]));
    for (int j = 0; j < fields; j++) {
      const int always  = i + j == 0;
      const int steady  = always | (OneIn(4) ? 0 : Draw(16));
      const int dynamic = OneIn(3) ? Draw(16) : 0;
      const int other   = always | (OneIn(2) ? steady : Draw(16));

      PetscCall(PetscWeakFormAddJacobian(form, label, value, i, j, 0, SOME(inCell[i][j], steady)));
      PetscCall(PetscWeakFormAddDynamicJacobian(form, label, value, i, j, 0, SOME(inCell[i][j], dynamic)));
      if (problem->preconditioner) PetscCall(PetscWeakFormAddJacobianPreconditioner(form, label, value, i, j, 0, SOME(inCell[i][j], other)));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GiveZeros(PetscInt dim, PetscReal time, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx)
{
  for (PetscInt c = 0; c < components; c++) u[c] = 0;
  return PETSC_SUCCESS;
}

/* Each field may be held on one side, in all components or its last one, and have boundary terms on another. */
static PetscErrorCode DrawBoundaries(const Case *problem, DM dm)
{
  DMLabel sides;
  PetscDS ds;

  PetscFunctionBeginUser;
  PetscCall(DMGetLabel(dm, "Face Sets", &sides));
  PetscCall(DMGetDS(dm, &ds));
  for (int i = 0; i < problem->fields - problem->lastIsOnPart; i++) {
    const PetscInt held = 1 + Draw(4), natural = 1 + Draw(4), last = problem->components[i] - 1, some = Draw(2);
    PetscWeakForm  form;
    PetscInt       boundary;

    if (OneIn(2)) PetscCall(DMAddBoundary(dm, DM_BC_ESSENTIAL, "held", sides, 1, &held, i, some, &last, (void *)GiveZeros, NULL, NULL, NULL));
    if (!problem->boundary) continue;
    PetscCall(DMAddBoundary(dm, DM_BC_NATURAL, "natural", sides, 1, &natural, i, 0, NULL, NULL, NULL, NULL, &boundary));
    PetscCall(PetscDSGetBoundary(ds, boundary, &form, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
    PetscCall(PetscWeakFormAddBdResidual(form, sides, natural, i, 0, boundaryF0[i], NULL));
    for (int j = 0; j < problem->fields; j++) {
      const int kinds = OneIn(2) ? Draw(2) : Draw(16);

      PetscCall(PetscWeakFormAddBdJacobian(form, sides, natural, i, j, 0, SOME(onFace[i][j], kinds)));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCase(const Case *problem, DM *dm)
{
  const char *const prefix[] = {"f0_", "f1_", "f2_"};
  DMLabel           part     = NULL;
  PetscInt          regions;

  PetscFunctionBeginUser;
  PetscCall(UseOptionsOf(problem));
  PetscCall(CreatePlex(PETSC_COMM_WORLD, NULL, dm));
  if (problem->twisted) PetscCall(Twist(*dm));
  if (problem->lastIsOnPart) PetscCall(MarkHalf(*dm, "part", true, &part));
  if (problem->warped) PetscCall(Warp(*dm));
  for (int f = 0; f < problem->fields; f++)
    PetscCall(AddFieldLike(*dm, *dm, prefix[f], problem->components[f], f == problem->fields - 1 ? part : NULL));
  PetscCall(DMCreateDS(*dm));
  PetscCall(DMGetNumDS(*dm, &regions));
  for (PetscInt r = 0; r < regions; r++) {
    DMLabel label;
    PetscDS ds;

    PetscCall(SumFacGetRegion(*dm, r, &label, &ds));
    PetscCall(DrawForms(problem, ds, label));
  }
  PetscCall(DrawBoundaries(problem, *dm));
  if (problem->auxiliary) PetscCall(AddAuxiliary(*dm));
  if (problem->rotated) PetscCall(DMPlexCreateBasisRotation(*dm, 0.4, 0.9, -0.3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Raises `worst` to the distance of two products, relative to `size`. Unlike a block, that is never zero. */
static PetscErrorCode CompareProducts(Mat ours, Mat theirs, bool transpose, PetscReal size, PetscReal *worst)
{
  PetscReal distance;
  Vec       x, y, z;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(theirs, transpose ? &y : &x, transpose ? &x : &y));
  PetscCall(VecDuplicate(y, &z));
  PetscCall(SetRandom(x, 3));
  PetscCall(transpose ? MatMultTranspose(ours, x, y) : MatMult(ours, x, y));
  PetscCall(transpose ? MatMultTranspose(theirs, x, z) : MatMult(theirs, x, z));
  PetscCall(VecAXPY(y, -1, z));
  PetscCall(VecNorm(y, NORM_2, &distance));
  if (!(distance / size <= *worst)) *worst = distance / size;
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&z));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareBlock(Mat ours, Mat theirs, IS rows, IS columns, PetscReal *worst, int *assembled)
{
  Mat       ourBlock, theirBlock;
  PetscReal size;
  PetscBool matrixFree;

  PetscFunctionBeginUser;
  PetscCall(MatNorm(theirs, NORM_FROBENIUS, &size));
  PetscCall(MatCreateSubMatrix(ours, rows, columns, MAT_INITIAL_MATRIX, &ourBlock));
  PetscCall(MatCreateSubMatrix(theirs, rows, columns, MAT_INITIAL_MATRIX, &theirBlock));
  PetscCall(CompareProducts(ourBlock, theirBlock, false, size, worst));
  PetscCall(CompareProducts(ourBlock, theirBlock, true, size, worst));
  PetscCall(PetscObjectTypeCompare((PetscObject)ourBlock, MATSUMFAC, &matrixFree));
  if (!matrixFree) ++*assembled;
  PetscCall(MatDestroy(&ourBlock));
  PetscCall(MatDestroy(&theirBlock));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each field with each, and the first and the last together with each. */
static PetscErrorCode CompareBlocks(DM dm, Mat ours, Mat theirs, PetscReal *worst, int *assembled)
{
  IS       set[MOST_FIELDS + 1], *ofField;
  PetscInt sets;

  PetscFunctionBeginUser;
  PetscCall(DMCreateFieldIS(dm, &sets, NULL, &ofField));
  PetscCall(PetscArraycpy(set, ofField, sets));
  PetscCall(PetscFree(ofField));
  if (sets == MOST_FIELDS) PetscCall(DMCreateSubDM(dm, 2, (PetscInt[]){0, MOST_FIELDS - 1}, &set[sets++], NULL));
  for (PetscInt i = 0; i < sets; i++)
    for (PetscInt j = 0; j < sets; j++) PetscCall(CompareBlock(ours, theirs, set[i], set[j], worst, assembled));
  for (PetscInt i = 0; i < sets; i++) PetscCall(ISDestroy(&set[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CompareVariableBlockSizes(Mat ours, Mat theirs, PetscBool *same)
{
  const PetscInt *ourSize, *theirSize;
  PetscInt        ourCount, theirCount;

  PetscFunctionBeginUser;
  *same = PETSC_FALSE;
  PetscCall(MatGetVariableBlockSizes(ours, &ourCount, &ourSize));
  PetscCall(MatGetVariableBlockSizes(theirs, &theirCount, &theirSize));
  if (ourCount == theirCount) PetscCall(PetscArraycmp(ourSize, theirSize, ourCount, same));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As SNES or as TS would call them. The vectors are the state, its rate and the two residuals. */
static PetscErrorCode Evaluate(DM dm, bool dynamic, Vec v[4], Mat ours[2], Mat theirs[2])
{
  PetscFunctionBeginUser;
  if (dynamic) {
    PetscCall(DMPlexSumFacComputeIFunction(dm, 0.7, v[0], v[1], v[2], NULL));
    PetscCall(DMPlexTSComputeIFunctionFEM(dm, 0.7, v[0], v[1], v[3], NULL));
    PetscCall(DMPlexSumFacComputeIJacobian(dm, 0.7, v[0], v[1], 2.5, ours[0], ours[1], NULL));
    PetscCall(DMPlexTSComputeIJacobianFEM(dm, 0.7, v[0], v[1], 2.5, theirs[0], theirs[1], NULL));
  } else {
    PetscCall(DMPlexSumFacComputeResidual(dm, v[0], v[2], NULL));
    PetscCall(DMPlexSNESComputeResidualFEM(dm, v[0], v[3], NULL));
    PetscCall(DMPlexSumFacComputeJacobian(dm, v[0], ours[0], ours[1], NULL));
    PetscCall(DMPlexSNESComputeJacobianFEM(dm, v[0], theirs[0], theirs[1], NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DrawBehaviours(void)
{
  for (int i = 0; i < MOST_FIELDS; i++)
    for (int j = 0; j < MOST_FIELDS; j++) behaviour[i][j] = (Behaviour)Draw(BEHAVIOURS);
  behaviour[0][0] = VARYING;
}

static void Describe(const Case *problem, size_t size, char text[])
{
  const char *const name[FAMILIES] = {"Q", "DQ", "GaussQ", "DP"};
  int               length         = snprintf(text, size, "%dD", problem->dim);

  for (int f = 0; f < problem->fields; f++)
    length += snprintf(text + length, size - length, " %s%d^%d", name[problem->family[f]], problem->degree[f], problem->components[f]);
  (void)snprintf(text + length, size - length, "%s%s%s%s%s", problem->lastIsOnPart ? " on a part" : "", problem->preconditioner ? ", two forms" : "",
                 problem->boundary ? ", boundaries" : "", problem->rotated ? ", rotated" : "", problem->overlap ? ", overlap" : "");
}

static PetscErrorCode CheckDraw(int draw)
{
  PetscReal residual, whole = 0, blocks = 0;
  int       matrices, assembled = 0;
  Mat       ours[2], theirs[2];
  Vec       v[4];
  PetscBool sameSizes;
  Case      problem;
  DM        dm;
  char      text[256];

  PetscFunctionBeginUser;
  seed     = 1000 * (uint64_t)draw;
  problem  = DrawCase();
  matrices = problem.preconditioner ? 2 : 1;
  DrawBehaviours();
  PetscCall(CreateCase(&problem, &dm));
  for (int i = 0; i < 4; i++) PetscCall(DMCreateLocalVector(dm, &v[i]));
  for (int i = 0; i < 2; i++) PetscCall(SetRandom(v[i], draw + 100 * i));
  for (int i = 0; i < matrices; i++) {
    PetscCall(DMPlexSumFacCreateMatrix(dm, &ours[i]));
    PetscCall(DMCreateMatrix(dm, &theirs[i]));
  }
  if (matrices == 1) ours[1] = ours[0], theirs[1] = theirs[0];
  PetscCall(CompareVariableBlockSizes(ours[0], theirs[0], &sameSizes));
  PetscCall(Evaluate(dm, OneIn(2), v, ours, theirs));
  PetscCall(RelativeDistance(v[2], v[3], &residual));
  for (int i = 0; i < matrices; i++) {
    PetscCall(CompareMatrices(ours[i], theirs[i], &whole));
    PetscCall(CompareBlocks(dm, ours[i], theirs[i], &blocks, &assembled));
    PetscCall(MatDestroy(&ours[i]));
    PetscCall(MatDestroy(&theirs[i]));
  }
  Describe(&problem, sizeof(text), text);
  PetscCall(Check(residual < 1e-12 && whole < 1e-12 && blocks < 1e-12 && assembled == 0 && sameSizes,
                  "draw %d, %s: residual %.1e, Jacobian %.1e, blocks %.1e, %d of them assembled", draw, text, residual, whole, blocks, assembled));
  for (int i = 0; i < 4; i++) PetscCall(VecDestroy(&v[i]));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -draws sets how many there are. */
PetscErrorCode RunTests(void)
{
  PetscInt draws = DRAWS;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-draws", &draws, NULL));
  for (int draw = 0; draw < draws; draw++) PetscCall(CheckDraw(draw));
  PetscFunctionReturn(PETSC_SUCCESS);
}
/* NOLINTEND(misc-unused-parameters) */
