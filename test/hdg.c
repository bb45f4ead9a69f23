/* HDG in its three forms and static condensation: errors, rates, conservation, and agreement. ranks: 1 3 */
#include "method/hdg/hdg.h"
#include "support/meshes.h"
#include "support/reference.h"

static const char *const forms[] = {"-mat_type sumfachdg -pc_type hdgpamg", "-mat_type sumfachdgaij -pc_type hdgpamg",
                                    "-mat_type sumfachdgmixed -pc_type hdgpamg -ksp_type fgmres"};

static PetscErrorCode Solve(DM dm, Vec *x)
{
  KSP ksp;
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, x));
  PetscCall(VecDuplicate(*x, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, b, *x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By DMHexForestHDGField. It destroys the forest. */
static PetscErrorCode SolveForErrors(DM *dm, DMHexForestPointFn *exact, DMHexForestPointFn *flux, void *ctx, PetscReal error[3])
{
  Vec x;

  PetscFunctionBeginUser;
  PetscCall(Solve(*dm, &x));
  PetscCall(DMHexForestComputeL2Error(*dm, exact, ctx, x, &error[0]));
  PetscCall(DMHexForestComputeHDGError(*dm, DM_HEXFOREST_HDG_FLUX, flux, ctx, x, &error[1]));
  PetscCall(DMHexForestComputeHDGError(*dm, DM_HEXFOREST_HDG_POST, exact, ctx, x, &error[2]));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SineFlux(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  for (PetscInt d = 0; d < dim; d++) {
    value[d] = -1.1;
    for (PetscInt e = 0; e < dim; e++) value[d] *= e == d ? cos(1.1 * x[e] + 0.3) : sin(1.1 * x[e] + 0.3);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode SolveModel(Problem problem, PetscReal error[3])
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &problem, &dm));
  PetscCall(SolveForErrors(&dm, Exact, problem == PROBLEM_SINE ? SineFlux : NULL, &problem, error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckPublished(void)
{
  const PetscReal complete[] = {0.7887, 0.2700, 0.08795}; /* from an independent implementation */
  PetscReal       error[3], wanted[2];

  PetscFunctionBeginUser;
  for (int form = 0; form < 3; form++)
    for (int degree = 1; degree <= (form == 1 ? 2 : 5); degree++) {
      PetscCall(UseOptions("%s -dm_refine 3 -dm_hexforest_degree %d", forms[form], degree));
      PetscCall(SolveModel(PROBLEM_CUBE, error));
      for (int i = 0; i < 2; i++) PetscCall(PublishedCubeError(degree, 512, 2 + i, &wanted[i]));
      PetscCall(
        Check(fabs(error[0] / wanted[0] - 1) < 0.01 && fabs(error[2] / wanted[1] - 1) < 0.01, "published errors: %.3e and %.3e", error[0], error[2]));
      if (degree > 3) continue;
      PetscCall(UseOptions("%s -dm_refine 3 -dm_hexforest_degree %d -dm_hexforest_hdg_space p", forms[form], degree));
      PetscCall(SolveModel(PROBLEM_CUBE, error));
      PetscCall(Check(fabs(error[0] / complete[degree - 1] - 1) < 0.01, "the error of P_k: %.3e", error[0]));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRates(const char mesh[], int degree, int refine)
{
  PetscReal error[2][3], rate[3];

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    PetscCall(UseOptions("%s %s -dm_hexforest_degree %d -dm_refine %d -ksp_rtol 1e-13", forms[0], mesh, degree, refine + i));
    PetscCall(SolveModel(PROBLEM_SINE, error[i]));
  }
  for (int i = 0; i < 3; i++) rate[i] = log2(error[0][i] / error[1][i]) - degree;
  PetscCall(
    Check(rate[0] > 0.8 && rate[1] > 0.8 && rate[2] > 1.8, "rates above the degree: u %.2f, flux %.2f, post %.2f", rate[0], rate[1], rate[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u = (a . x + 1/2)^degree under a constant tensor and a constant reaction, which every space holds on affine cells. */
static const double slope[3] = {0.3, -0.5, 0.4}, tensor[3][3] = {{2, 0.5, -0.3}, {0.5, 1, 0.2}, {-0.3, 0.2, 3}};

typedef struct {
  int  degree;
  bool tensor;
} Ridge;

static double RidgeDerivative(const Ridge *ridge, PetscInt dim, const PetscReal x[], int order)
{
  double t = 0.5, factor = 1;

  for (PetscInt d = 0; d < dim; d++) t += slope[d] * x[d];
  for (int i = 0; i < order; i++) factor *= ridge->degree - i;
  return order > ridge->degree ? 0 : factor * pow(t, ridge->degree - order);
}

static double RidgeConducted(const Ridge *ridge, PetscInt dim, const double direction[])
{
  double sum = 0;

  for (PetscInt i = 0; i < dim; i++)
    for (PetscInt j = 0; j < dim; j++) sum += direction[i] * (ridge->tensor ? tensor[i][j] : i == j) * slope[j];
  return sum;
}

static PetscErrorCode RidgeValue(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *ridge)
{
  *value = RidgeDerivative(ridge, dim, x, 0);
  return PETSC_SUCCESS;
}

static PetscErrorCode RidgeOutflow(PetscInt dim, const PetscReal x[], const PetscReal normal[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                   void *ridge)
{
  *value = -RidgeConducted(ridge, dim, normal) * RidgeDerivative(ridge, dim, x, 1);
  return PETSC_SUCCESS;
}

static PetscErrorCode RidgeFlux(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], void *ridge)
{
  PetscFunctionBeginUser;
  for (PetscInt d = 0; d < dim; d++) PetscCall(RidgeOutflow(dim, x, (double[]){d == 0, d == 1, d == 2}, label, &value[d], ridge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RidgeSource(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *ridge)
{
  *value = 0.7 * RidgeDerivative(ridge, dim, x, 0) - RidgeConducted(ridge, dim, slope) * RidgeDerivative(ridge, dim, x, 2);
  return PETSC_SUCCESS;
}

static PetscErrorCode SetRidge(DM dm, Ridge *ridge)
{
  PetscScalar kappa[9];

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < DimensionOf(dm) * DimensionOf(dm); i++) kappa[i] = tensor[i / DimensionOf(dm)][i % DimensionOf(dm)];
  if (ridge->tensor) PetscCall(DMHexForestSetDiffusionTensor(dm, kappa, NULL, NULL));
  PetscCall(DMHexForestSetReaction(dm, 0.7, NULL, NULL));
  PetscCall(DMHexForestSetSource(dm, 0, RidgeSource, ridge));
  PetscCall(DMHexForestSetNeumann(dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, RidgeOutflow, ridge));
  PetscCall(DMHexForestSetDirichlet(dm, 2, 0, RidgeValue, ridge));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On turned cells with hanging faces; a linear solution also where the vertices are moved. */
static PetscErrorCode CheckExact(int form, int dim, int degree, char space, int variant)
{
  const bool moved = variant % 3 == 2 && space == 'q' && degree > 1;
  Ridge      ridge = {moved ? 1 : degree, variant % 2};
  PetscReal  error[3];
  DM         dm;

  PetscFunctionBeginUser;
  PetscCall(
    UseOptions("%s -dm_hexforest_dim %d -dm_hexforest_degree %d -dm_hexforest_hdg_space %c -ksp_rtol 1e-12", forms[form], dim, degree, space));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, variant, moved, dim == 2 ? 2 : 1, &dm));
  PetscCall(SetRidge(dm, &ridge));
  PetscCall(SolveForErrors(&dm, RidgeValue, RidgeFlux, &ridge, error));
  PetscCall(Check(error[0] + error[1] + error[2] < 1e-8, "a polynomial is exact: u %.1e, flux %.1e, post %.1e", error[0], error[1], error[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It destroys the forest. */
static PetscErrorCode CheckProducts(DM *dm, Material material)
{
  char      options[1024];
  PetscReal distance[2];
  Vec       x, got, wanted[2];
  Mat       A;

  PetscFunctionBeginUser;
  PetscCall(PetscStrncpy(options, OptionsInUse(), sizeof(options)));
  PetscCall(SetMaterial(*dm, material));
  PetscCall(DMHexForestSetDirichlet(*dm, 2, 0, NULL, NULL));
  PetscCall(DMSetMatType(*dm, MATSUMFACHDGAIJ));
  PetscCall(DMCreateMatrix(*dm, &A));
  PetscCall(MatCreateVecs(A, &x, &got));
  PetscCall(MatCreateVecs(A, &wanted[0], &wanted[1]));
  PetscCall(SetRandom(x, material));
  PetscCall(MatMult(A, x, wanted[0]));
  PetscCall(MatGetDiagonal(A, wanted[1]));
  PetscCall(MatDestroy(&A));
  PetscCall(DMSetMatType(*dm, MATSUMFACHDG));
  for (const char *const *isa = AvailableISAs(); *isa; isa++) {
    PetscCall(UseOptions("%s -sumfac_isa %s", options, *isa));
    PetscCall(DMCreateMatrix(*dm, &A));
    PetscCall(MatMult(A, x, got));
    PetscCall(RelativeDistance(got, wanted[0], &distance[0]));
    PetscCall(MatGetDiagonal(A, got));
    PetscCall(RelativeDistance(got, wanted[1], &distance[1]));
    PetscCall(Check(distance[0] < 1e-12 && distance[1] < 1e-12, "%s: product %.1e and diagonal %.1e from the assembled", materialNames[material],
                    distance[0], distance[1]));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&got));
  for (int i = 0; i < 2; i++) PetscCall(VecDestroy(&wanted[i]));
  PetscCall(DMDestroy(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckProductsOnMeshes(int dim, int degree, char space)
{
  const bool small = dim == 2 || degree <= 3;
  DM         dm;

  PetscFunctionBeginUser;
  for (int mesh = 0; mesh < (small ? 4 : 1); mesh++) {
    const char *const shape[] = {dim == 2 ? "-dm_hexforest_box_faces 2,1 -dm_hexforest_box_periodic 0,1"
                                          : "-dm_hexforest_box_faces 2,1,1 -dm_hexforest_box_periodic 0,1,0",
                                 "-dm_hexforest_shape shell", "", ""};

    PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree %d -dm_hexforest_hdg_space %c %s", dim, degree, space, shape[mesh]));
    if (mesh < 2) PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
    else PetscCall(CreateRandomForest(PETSC_COMM_WORLD, degree, mesh == 3, dim == 2 ? 2 : 1, &dm));
    PetscCall(CheckProducts(&dm, (Material)((degree + mesh + 1) % (degree > 5 && dim == 3 ? 2 : MATERIALS))));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integral of q . n + tau (u - trace) over one side, from the recovered fields at the nodes; kappa and the length in tau are 1. */
static PetscErrorCode SideFlux(const HexHybrid *hybrid, PetscInt index, int face, const double u[], const double q[], const double trace[],
                               double *flux)
{
  const SumFacTraces     traces = hybrid->traces;
  const SumFacTraceSide *side   = SumFacTracesSides(traces, index) + face;
  const SumFacRule       nodes  = SumFacLobatto(traces->gauss.n);
  const HexCell          cell   = HexMeshCell(hybrid->mesh, index);
  double                 weight[SUMFAC_MAX_FACE], share[SUMFAC_MAX_FACE], normal[3], area;
  SumFacPoint            point[SUMFAC_MAX_FACE];

  PetscFunctionBeginUser;
  PetscCall(HexFaceGeometry(hybrid->mesh->base, &cell, face, &nodes, 0, point));
  area = SumFacFaceNormal(point, face, normal);
  SumFacTensorWeights(traces->dim - 1, &traces->gauss, weight);
  SumFacTracesTest(traces, side, 1, weight, share);
  SumFacTensorWeights(traces->dim - 1, &nodes, weight);
  *flux = 0;
  for (int i = 0; i < traces->face.points; i++) {
    const PetscInt node = index * traces->cell.points + SumFacFaceNode(nodes.n, face, i, 0);

    *flux += 5 * area * (weight[i] * u[node] - share[i] * trace[side->face * traces->face.points + i]);
    for (int d = 0; d < traces->dim; d++) *flux += area * weight[i] * normal[d] * q[node * traces->dim + d];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConservation(int dim)
{
  const PetscScalar *entries[3];
  double            *net, worst = 0;
  HexHybrid          hybrid;
  Vec                x, field[3];
  DM                 dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("%s -dm_hexforest_dim %d -dm_hexforest_degree 3 -ksp_rtol 1e-12", forms[0], dim));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 5, false, 2, &dm));
  PetscCall(DMHexForestSetSource(dm, 1, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(dm, 2, 0, NULL, NULL));
  PetscCall(Solve(dm, &x));
  PetscCall(DMHexForestRecoverHDG(dm, DM_HEXFOREST_HDG_SOLUTION, x, &field[0], NULL));
  PetscCall(DMHexForestRecoverHDG(dm, DM_HEXFOREST_HDG_FLUX, x, &field[1], NULL));
  PetscCall(DMCreateLocalVector(dm, &field[2]));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, field[2]));
  for (int i = 0; i < 3; i++) PetscCall(VecGetArrayRead(field[i], &entries[i]));
  PetscCall(HexHybridGet(dm, &hybrid));
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(hybrid.traces->faces), &net));
  for (PetscInt c = 0; c < hybrid.mesh->cells; c++) {
    double lack = ldexp(2.0 / 3, -dim * HexMeshCell(hybrid.mesh, c).refinement), flux;

    for (int face = 0; face < 2 * dim; face++) {
      PetscCall(SideFlux(&hybrid, c, face, entries[0], entries[1], entries[2], &flux));
      net[SumFacTracesSides(hybrid.traces, c)[face].face] += flux;
      lack -= flux;
    }
    worst += fabs(lack);
  }
  PetscCall(Check(worst < 1e-11, "what leaves each cell is its source, but for %.1e", worst));
  PetscCall(SumFacDofsAddGhosts(hybrid.traces->faces, net));
  worst = 0;
  for (int32_t f = 0; f < hybrid.traces->faces->owned; f++) worst += fabs(net[f]);
  PetscCall(Check(worst < 1e-10, "what leaves one cell enters the next, but for %.1e", worst));
  PetscCall(PetscFree(net));
  for (int i = 0; i < 3; i++) PetscCall(VecRestoreArrayRead(field[i], &entries[i]));
  for (int i = 0; i < 3; i++) PetscCall(VecDestroy(&field[i]));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm of the distance from some function tells two solutions apart. */
static PetscErrorCode Fingerprint(MPI_Comm comm, const char method[], int dim, int degree, const char space[], PetscReal *error)
{
  Ridge ridge = {9, false};
  Vec   x;
  DM    dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("%s -dm_hexforest_dim %d -dm_hexforest_degree %d -dm_hexforest_hdg_space %s -ksp_rtol 1e-12", method, dim, degree, space));
  PetscCall(CreateRandomForest(comm, degree, true, dim == 2 ? 2 : 1, &dm));
  PetscCall(SetRidge(dm, &ridge));
  PetscCall(SetMaterial(dm, degree % 2 ? MATERIAL_VARYING : MATERIAL_VARYING_TENSOR));
  PetscCall(Solve(dm, &x));
  PetscCall(DMHexForestComputeL2Error(dm, RidgeValue, &ridge, x, error));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each against one rank alone. */
static PetscErrorCode CheckSameSolution(int dim, int degree)
{
  PetscReal got, wanted;

  PetscFunctionBeginUser;
  PetscCall(Fingerprint(PETSC_COMM_SELF, "-mat_type sumfac", dim, degree, "q", &wanted));
  PetscCall(Fingerprint(PETSC_COMM_WORLD, "-mat_type sumfaccondensedaij -pc_type hdgpamg", dim, degree, "q", &got));
  PetscCall(Check(fabs(got / wanted - 1) < 1e-9, "condensed as continuous, but for %.1e", got / wanted - 1));
  PetscCall(Fingerprint(PETSC_COMM_SELF, forms[0], dim, degree, degree % 3 ? "q" : "p", &wanted));
  for (int form = 0; form < 3; form++) {
    PetscCall(Fingerprint(PETSC_COMM_WORLD, forms[form], dim, degree, degree % 3 ? "q" : "p", &got));
    PetscCall(Check(fabs(got / wanted - 1) < 1e-9, "the same solution in every form, but for %.1e", got / wanted - 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Degree 8 is post-processed to degree 9. */
static PetscErrorCode CheckRecovered(DMHexForestHDGField field)
{
  Ridge              ridge = {8, true};
  const PetscScalar *value, *at;
  PetscScalar        wanted[2] = {0};
  PetscInt           count, size, components;
  double             worst = 0;
  Vec                x, values, positions;
  DM                 dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("%s -dm_hexforest_dim 2 -dm_hexforest_degree 8 -dm_refine 1 -ksp_rtol 1e-13", forms[0]));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(SetRidge(dm, &ridge));
  PetscCall(Solve(dm, &x));
  PetscCall(DMHexForestRecoverHDG(dm, field, x, &values, &positions));
  PetscCall(VecGetSize(positions, &size));
  PetscCall(VecGetLocalSize(values, &count));
  PetscCall(VecGetBlockSize(values, &components));
  PetscCall(VecGetArrayRead(values, &value));
  PetscCall(VecGetArrayRead(positions, &at));
  for (ptrdiff_t i = 0; i < count; i++) {
    PetscCall((field == DM_HEXFOREST_HDG_FLUX ? RidgeFlux : RidgeValue)(2, at + 2 * (i / components), 0, wanted, &ridge));
    worst += fabs(value[i] - wanted[i % components]);
  }
  PetscCall(Check(worst < 1e-7 && size == (field == DM_HEXFOREST_HDG_POST ? 800 : 648), "field %d at its nodes, but for %.1e", (int)field, worst));
  PetscCall(VecRestoreArrayRead(values, &value));
  PetscCall(VecRestoreArrayRead(positions, &at));
  PetscCall(VecDestroy(&values));
  PetscCall(VecDestroy(&positions));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTau(void)
{
  const char *const tau[] = {"", "-dm_hexforest_hdg_tau 15 -dm_hexforest_hdg_tau_length 3", "-dm_hexforest_hdg_tau 15"};
  PetscReal         error[3][3];

  PetscFunctionBeginUser;
  for (int shape = 0; shape < 6; shape++) {
    for (int i = 0; i < 3; i++) {
      PetscCall(UseOptions("%s %s -dm_hexforest_degree 1 -dm_hexforest_dim %d -ksp_rtol 1e-12", forms[0], tau[i], 2 + shape % 2));
      PetscCall(SolveModel((Problem)(shape / 2), error[i]));
    }
    PetscCall(Check(fabs(error[1][0] / error[0][0] - 1) < 1e-8 && fabs(error[2][0] / error[0][0] - 1) > 1e-3,
                    "tau is 5 kappa on the %s, and follows its option", problemNames[shape / 2]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  PetscCall(CheckPublished());
  for (int degree = 1; degree <= 3; degree++) {
    PetscCall(CheckRates("-dm_hexforest_dim 2", degree, 4));
    PetscCall(CheckRates("-dm_hexforest_dim 2 -dm_hexforest_shape shell", degree, 3));
  }
  PetscCall(CheckRates("", 2, 3));
  for (int dim = 2; dim <= 3; dim++) {
    for (int degree = 1; degree <= 8; degree++) {
      const bool small = dim == 2 || degree <= 3;

      for (int form = 0; form < 3; form++) {
        if (small || (form != 1 && degree <= 5)) PetscCall(CheckExact(form, dim, degree, 'q', degree + form));
        if (small) PetscCall(CheckExact(form, dim, degree, 'p', degree + form));
      }
      PetscCall(CheckProductsOnMeshes(dim, degree, 'q'));
      if (dim == 2 || degree <= 2) PetscCall(CheckProductsOnMeshes(dim, degree, 'p'));
      if (small) PetscCall(CheckSameSolution(dim, degree));
    }
    PetscCall(CheckConservation(dim));
  }
  for (int field = 0; field < 3; field++) PetscCall(CheckRecovered((DMHexForestHDGField)field));
  PetscCall(CheckTau());
  PetscFunctionReturn(PETSC_SUCCESS);
}
