/* The drop-in's residual and Jacobian against PETSc's own, for functions that read every argument. ranks: 1 3 */
#include "mat/matsumfac.h"
#include "support/plex.h"

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
#pragma GCC diagnostic ignored "-Wunused-parameter"

typedef enum {
  AUXILIARY      = 1 << 0,
  ROBIN          = 1 << 1,
  NITSCHE        = 1 << 2,
  PRECONDITIONER = 1 << 3,
  SLIDING        = 1 << 4,
  WARPED         = 1 << 5,
  LABELLED       = 1 << 6,
  MATERIALS      = 1 << 7,
  SCATTERED      = 1 << 8,
  TWISTED        = 1 << 9,
  PLAIN          = 1 << 10
} Feature;

#define PASS dim, Nf, NfAux, uOff, uOff_x, u, u_t, u_x, aOff, aOff_x, a, a_t, a_x, t

static void Mix(POINT, const PetscReal x[], CONSTANTS, PetscInt count, double seed, PetscScalar out[])
{
  double phase = seed + t + constants[numConstants - 1];

  for (PetscInt d = 0; d < dim; d++) phase += (double)(d + 1) * x[d];
  for (PetscInt c = 0; c < uOff[1]; c++) phase += (u[c] + (u_t ? 0.5 * u_t[c] : 0)) / (double)(c + 1);
  for (PetscInt i = 0; i < uOff_x[1]; i++) phase += 0.01 * u_x[i] / (double)(i + 1);
  for (PetscInt i = 0; NfAux && i < aOff[NfAux]; i++) phase += a[i] / (double)(i + 1);
  for (PetscInt i = 0; NfAux && i < aOff_x[NfAux]; i++) phase += 0.01 * a_x[i] / (double)(i + 1);
  for (PetscInt i = 0; i < count; i++) out[i] += sin(phase + (double)i);
}

#define RESIDUAL(name, count) \
  static void name(POINT, const PetscReal x[], CONSTANTS, PetscScalar f[]) \
  { \
    Mix(PASS, x, numConstants, constants, uOff[1] * (count), __LINE__, f); \
  }
#define JACOBIAN(name, count) \
  static void name(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[]) \
  { \
    Mix(PASS, x, numConstants, constants, uOff[1] * uOff[1] * (count), __LINE__ + shift, g); \
  }
#define ON_BOUNDARY(name, count) \
  static void name(POINT, PetscReal shift, const PetscReal x[], const PetscReal n[], CONSTANTS, PetscScalar g[]) \
  { \
    Mix(PASS, x, numConstants, constants, uOff[1] * uOff[1] * (count), __LINE__ + shift + n[0] + 2 * n[dim - 1], g); \
  }

RESIDUAL(F0, 1)
RESIDUAL(F1, dim)
JACOBIAN(G0, 1)
JACOBIAN(G1, dim)
JACOBIAN(G2, dim)
JACOBIAN(G3, dim *dim)
JACOBIAN(OtherG3, dim *dim)
ON_BOUNDARY(B0, 1)
ON_BOUNDARY(B1, dim)
ON_BOUNDARY(B2, dim)
ON_BOUNDARY(B3, dim *dim)

static void BoundaryF0(POINT, const PetscReal x[], const PetscReal n[], CONSTANTS, PetscScalar f[])
{
  Mix(PASS, x, numConstants, constants, uOff[1], n[0], f);
}

/* Isotropic, with a step at y = 0.75, and varying beyond y = 1. */
static void Layers(POINT, PetscReal shift, const PetscReal x[], CONSTANTS, PetscScalar g[])
{
  for (PetscInt c = 0; c < uOff[1]; c++)
    for (PetscInt d = 0; d < dim; d++) g[((c * uOff[1] + c) * dim + d) * dim + d] = x[1] > 1 ? x[1] : x[1] > 0.75 ? 3 : 1;
}

/* Five points in the square that form no tensor product. */
static PetscErrorCode Scatter(PetscFE fe)
{
  const PetscReal points[] = {-0.7, -0.2, 0.1, 0.6, 0.5, -0.9, 0.8, 0.8, -0.3, 0.1}, weights[] = {1, 0.5, 0.75, 1.25, 0.5};
  PetscReal      *point, *weight;
  PetscQuadrature quadrature;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(10, &point));
  PetscCall(PetscMalloc1(5, &weight));
  PetscCall(PetscArraycpy(point, points, 10));
  PetscCall(PetscArraycpy(weight, weights, 5));
  PetscCall(PetscQuadratureCreate(PETSC_COMM_SELF, &quadrature));
  PetscCall(PetscQuadratureSetData(quadrature, 2, 1, 5, point, weight));
  PetscCall(PetscQuadratureSetOrder(quadrature, 0)); /* PETSc 3.19 and 3.20 crash on a rule without one */
  PetscCall(PetscFESetQuadrature(fe, quadrature));
  PetscCall(PetscQuadratureDestroy(&quadrature));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddAuxiliary(DM dm, PetscFE fe)
{
  const char *const prefixes[] = {"a_", "b_"};
  DM                auxiliary;
  Vec               values;

  PetscFunctionBeginUser;
  PetscCall(DMClone(dm, &auxiliary));
  for (PetscInt f = 0; f < 2; f++) {
    PetscFE own;

    PetscCall(AddField(auxiliary, prefixes[f], f + 1, NULL));
    PetscCall(DMGetField(auxiliary, f, NULL, (PetscObject *)&own));
    PetscCall(PetscFECopyQuadrature(fe, own));
  }
  PetscCall(DMCreateDS(auxiliary));
  PetscCall(DMCreateLocalVector(auxiliary, &values));
  PetscCall(SetRandom(values, 5));
  PetscCall(DMSetAuxiliaryVec(dm, NULL, 0, 0, values));
  PetscCall(VecDestroy(&values));
  PetscCall(DMDestroy(&auxiliary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetForms(PetscDS ds, DMLabel label, int features, PetscScalar constant)
{
  const PetscInt value = label != NULL;
  PetscWeakForm  form;

  PetscFunctionBeginUser;
  PetscCall(PetscDSSetConstants(ds, 2, (PetscScalar[]){0, constant}));
  PetscCall(PetscDSGetWeakForm(ds, &form));
  PetscCall(PetscWeakFormAddResidual(form, label, value, 0, 0, F0, F1));
  PetscCall(PetscWeakFormAddJacobian(form, label, value, 0, 0, 0, NULL, NULL, NULL, Layers));
  if (features & PLAIN) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscWeakFormAddJacobian(form, label, value, 0, 0, 0, G0, G1, G2, G3));
  PetscCall(PetscWeakFormAddDynamicJacobian(form, label, value, 0, 0, 0, G0, NULL, G2, NULL));
  if (features & PRECONDITIONER) PetscCall(PetscWeakFormAddJacobianPreconditioner(form, label, value, 0, 0, 0, G0, NULL, NULL, OtherG3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The field lies on the whole mesh, but each half has a PetscDS of its own. */
static PetscErrorCode SetMaterials(DM dm, PetscFE fe, int features)
{
  PetscInt dim;
  IS       fields;

  PetscFunctionBeginUser;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMClearDS(dm));
  PetscCall(ISCreateStride(PETSC_COMM_SELF, 1, 0, 1, &fields));
  for (int upper = 0; upper < 2; upper++) {
    DMLabel label;
    PetscDS ds;

    PetscCall(MarkHalf(dm, upper ? "upper" : "lower", upper, &label));
    PetscCall(PetscDSCreate(PETSC_COMM_SELF, &ds));
    PetscCall(PetscDSSetCoordinateDimension(ds, dim));
    PetscCall(PetscDSSetDiscretization(ds, 0, (PetscObject)fe));
    PetscCall(PetscDSSetUp(ds));
    PetscCall(SetForms(ds, label, features, upper));
#if PETSC_VERSION_LT(3, 19, 0)
    PetscCall(DMSetRegionDS(dm, label, fields, ds));
#else
    PetscCall(DMSetRegionDS(dm, label, fields, ds, NULL));
#endif
    PetscCall(PetscDSDestroy(&ds));
  }
  PetscCall(ISDestroy(&fields));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddBoundaryForms(DM dm, bool gradients)
{
  const PetscInt side[] = {2, 3, 4};
  PetscWeakForm  form;
  DMLabel        label;

  PetscFunctionBeginUser;
  PetscCall(AddNaturalBoundary(dm, 3, side, &label, &form));
  for (int s = 0; s < 3; s++) {
    PetscCall(PetscWeakFormAddBdResidual(form, label, side[s], 0, 0, BoundaryF0, NULL));
    PetscCall(PetscWeakFormAddBdJacobian(form, label, side[s], 0, 0, 0, B0, gradients ? B1 : NULL, gradients ? B2 : NULL, gradients ? B3 : NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateCase(PetscInt components, int features, DM *dm)
{
  DMLabel label = NULL;
  PetscFE fe;
  PetscDS ds;

  PetscFunctionBeginUser;
  PetscCall(CreatePlex(PETSC_COMM_WORLD, NULL, dm));
  if (features & TWISTED) PetscCall(Twist(*dm));
  if (features & LABELLED) PetscCall(MarkHalf(*dm, "upper", true, &label));
  PetscCall(AddField(*dm, NULL, components, label));
  PetscCall(DMGetField(*dm, 0, NULL, (PetscObject *)&fe));
  if (features & SCATTERED) PetscCall(Scatter(fe));
  PetscCall(DMCreateDS(*dm));
  PetscCall(SumFacGetRegion(*dm, 0, NULL, &ds));
  if (features & MATERIALS) PetscCall(SetMaterials(*dm, fe, features));
  else PetscCall(SetForms(ds, label, features, 0.3));
  if (!(features & (LABELLED | MATERIALS))) PetscCall(Clamp(*dm, 1, features & SLIDING ? 1 : 0, (PetscInt[]){components - 1}));
  if (features & (ROBIN | NITSCHE)) PetscCall(AddBoundaryForms(*dm, features & NITSCHE));
  if (features & AUXILIARY) PetscCall(AddAuxiliary(*dm, fe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Once as SNES and once as TS would call it, on the same matrices. The vectors are the state, its rate and the two residuals. */
static PetscErrorCode CompareAt(DM dm, bool dynamic, Vec v[4], Mat ours[2], Mat theirs[2], const char what[])
{
  PetscReal residual, jacobian = 0;

  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) PetscCall(i < 2 ? SetRandom(v[i], 10 * dynamic + i) : VecSet(v[i], 0));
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
  PetscCall(RelativeDistance(v[2], v[3], &residual));
  for (int i = ours[0] == ours[1]; i < 2; i++) PetscCall(CompareMatrices(ours[i], theirs[i], &jacobian));
  PetscCall(Check(residual < 1e-12 && jacobian < 1e-12, "%s, %s: residual %.1e, Jacobian %.1e", what, dynamic ? "TS" : "SNES", residual, jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(const char what[], PetscInt components, int features, const char options[])
{
  const int matrices = features & PRECONDITIONER ? 2 : 1;
  Mat       ours[2], theirs[2];
  Vec       v[4];
  DM        dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_plex_simplex 0 -petscpartitioner_type simple %s", options));
  PetscCall(CreateCase(components, features, &dm));
  for (int i = 0; i < 4; i++) PetscCall(DMCreateLocalVector(dm, &v[i]));
  for (int i = 0; i < matrices; i++) {
    PetscCall(DMPlexSumFacCreateMatrix(dm, &ours[i]));
    PetscCall(DMCreateMatrix(dm, &theirs[i]));
  }
  if (matrices == 1) ours[1] = ours[0], theirs[1] = theirs[0];
  if (features & WARPED) { /* the mesh moves after its first use */
    PetscCall(DMPlexSumFacComputeJacobian(dm, v[0], ours[0], ours[1], NULL));
    PetscCall(Warp(dm));
  }
  PetscCall(CompareAt(dm, false, v, ours, theirs, what));
  PetscCall(CompareAt(dm, true, v, ours, theirs, what));
  PetscCall(DMDestroy(&dm));
  for (int i = 0; i < 4; i++) PetscCall(VecDestroy(&v[i]));
  for (int i = 0; i < matrices; i++) {
    PetscCall(MatDestroy(&ours[i]));
    PetscCall(MatDestroy(&theirs[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStorage(const char what[], PetscInt components, const char options[], double numbersPerPoint)
{
  Mat_SumFac *shell;
  Vec         u;
  Mat         A;
  DM          dm;
  double      bytes;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_plex_simplex 0 -petscpartitioner_type simple -petscspace_degree 3 -dm_plex_box_faces 24,24 %s", options));
  PetscCall(CreateCase(components, PLAIN, &dm));
  PetscCall(DMCreateLocalVector(dm, &u));
  PetscCall(DMPlexSumFacCreateMatrix(dm, &A));
  PetscCall(DMPlexSumFacComputeJacobian(dm, u, A, A, NULL));
  PetscCall(MatSumFacGetContext(A, &shell));
  bytes = (double)shell->op->coefficients->bytes;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  bytes /= 24 * 24 * 16;
  PetscCall(Check(bytes <= 8 * numbersPerPoint, "%s stores %.2f numbers a point", what, bytes / 8));
  PetscCall(MatDestroy(&A));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SQUARE(degree) "-dm_plex_box_faces 3,2 -petscspace_degree " #degree " "
#define CUBE(degree)   "-dm_plex_dim 3 -dm_plex_box_faces 3,1,2 -petscspace_degree " #degree " "

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(Compare("degree 1", 1, 0, SQUARE(1)));
  PetscCall(Compare("degree 8", 1, WARPED, SQUARE(8)));
  PetscCall(Compare("three sliding components", 3, SLIDING | WARPED, CUBE(2)));
  PetscCall(Compare("rotated squares", 2, TWISTED | SLIDING, SQUARE(4)));
  PetscCall(Compare("rotated cubes", 1, TWISTED | WARPED, CUBE(3)));
  PetscCall(Compare("curved cells", 1, WARPED | ROBIN, CUBE(2) "-dm_coord_petscspace_degree 2"));
  PetscCall(Compare("refined squares", 2, SLIDING | ROBIN, SQUARE(3) "-dm_refine 2"));
  PetscCall(Compare("refined cubes", 1, WARPED, CUBE(2) "-dm_refine 1"));
  PetscCall(Compare("layers within patches", 1, PLAIN, SQUARE(2) "-dm_refine 2"));
  PetscCall(Compare("layers of two components", 2, PLAIN | TWISTED, SQUARE(2) "-dm_refine 1"));
  PetscCall(Compare("a periodic square", 1, 0, SQUARE(3) "-dm_plex_box_bd periodic,none -dm_refine 1"));
  PetscCall(Compare("a periodic cube", 1, 0, CUBE(2) "-dm_plex_box_bd periodic,none,none"));
  PetscCall(Compare("overlap", 1, ROBIN, "-dm_plex_box_faces 4,5 -petscspace_degree 3 -dm_distribute_overlap 1"));
  PetscCall(Compare("one cell", 2, ROBIN, "-dm_plex_box_faces 1,1 -petscspace_degree 3"));
  PetscCall(Compare("equispaced nodes", 1, 0, SQUARE(4) "-petscdualspace_lagrange_node_type equispaced"));
  PetscCall(Compare("more points than nodes", 2, WARPED | ROBIN, SQUARE(2) "-petscfe_default_quadrature_order 5"));
  PetscCall(Compare("fewer points than nodes", 1, PLAIN, CUBE(3) "-petscfe_default_quadrature_order 2"));
  PetscCall(Compare("scattered points", 1, SCATTERED | WARPED, SQUARE(2)));
  PetscCall(Compare("auxiliary fields", 1, AUXILIARY | ROBIN | WARPED, CUBE(2) "-a_petscspace_degree 0 -b_petscspace_degree 3"));
  PetscCall(Compare("discontinuous auxiliary fields", 2, AUXILIARY | NITSCHE,
                    SQUARE(2) "-a_petscspace_degree 2 -a_petscdualspace_lagrange_continuity 0 -a_petscdualspace_lagrange_node_endpoints 0 "
                              "-b_petscspace_degree 1 -b_petscspace_poly_tensor 0 -b_petscdualspace_lagrange_continuity 0 "
                              "-b_petscdualspace_lagrange_tensor 0"));
  PetscCall(Compare("gradients on the boundary", 2, NITSCHE | WARPED | TWISTED, CUBE(2)));
  PetscCall(Compare("a preconditioner form", 2, PRECONDITIONER | ROBIN, SQUARE(2)));
  PetscCall(Compare("a field on a label", 1, LABELLED, SQUARE(3)));
  PetscCall(Compare("a varying isotropic material", 3, PLAIN, SQUARE(2) "-dm_plex_box_upper 3,2"));
  PetscCall(CheckStorage("a coefficient that is constant in each cell", 1, "", 0.3));
  PetscCall(CheckStorage("a varying scalar", 1, "-dm_plex_box_lower 0,1 -dm_plex_box_upper 3,2", 1.3));
  PetscCall(CheckStorage("a varying scalar on three components", 3, "-dm_plex_box_lower 0,1 -dm_plex_box_upper 1,2", 1.3));
  PetscCall(Compare("two materials", 2, MATERIALS, SQUARE(2) "-dm_refine 1"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
/* NOLINTEND(misc-unused-parameters) */
