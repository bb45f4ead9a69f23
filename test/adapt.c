/* Adapting a forest: the indicator, the marking, the transfer of solutions, and the limits. ranks: 1 3 */
#include "support/meshes.h"

static const MatType types[] = {MATSUMFAC, MATSUMFACSIP};

/* Of the total degree that the context names. */
static PetscErrorCode Polynomial(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *degree)
{
  *value = PetscPowRealInt(0.3 + 0.5 * x[0] - 0.4 * x[1] + (dim == 3 ? 0.6 * x[2] : 0), *(int *)degree);
  return PETSC_SUCCESS;
}

static PetscErrorCode Kink(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = fabs(x[0]) * x[1];
  return PETSC_SUCCESS;
}

/* Coarsens two trees in three, and refines the third at random; the forest itself stays. */
static PetscErrorCode AdaptBothWays(DM dm, uint64_t seed, DM *adapted)
{
  HexForest *forest;
  DMLabel    label;

  PetscFunctionBeginUser;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(DMLabelCreate(PETSC_COMM_SELF, "adapt", &label));
  for (PetscInt c = 0; c < forest->mesh->cells; c++) {
    if (HexMeshCell(forest->mesh, c).tree % 3 < 2) PetscCall(DMLabelSetValue(label, c, DM_ADAPT_COARSEN));
    else if (RandomNumber(1000 * seed + c) < 0.1) PetscCall(DMLabelSetValue(label, c, DM_ADAPT_REFINE));
  }
  PetscCall(DMAdaptLabel(dm, label, adapted));
  PetscCall(DMLabelDestroy(&label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Carry(DM from, Vec x, DM to, PetscBool withBoundary, Vec *y)
{
  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(to, y));
  PetscCall(DMForestTransferVec(from, x, to, *y, withBoundary, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Integrate(DM dm, Vec x, PetscScalar *integral)
{
  Vec weights;

  PetscFunctionBeginUser;
  PetscCall(DMHexForestSetSource(dm, 1, NULL, NULL));
  PetscCall(VecDuplicate(x, &weights));
  PetscCall(DMHexForestComputeLoad(dm, weights));
  PetscCall(VecDot(weights, x, integral));
  PetscCall(VecDestroy(&weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTransfer(MatType type, uint64_t seed)
{
  int       degree = 1 + (int)(seed / 2 % 4);
  PetscReal error[2], distance, norm[2];
  DM        dm, other;
  Vec       x, y, back;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree %d -dm_refine 1 -mat_type %s", 2 + (int)(seed % 2), degree, type));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, seed, true, 1, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, 2, 0, Polynomial, &degree));
  PetscCall(AdaptBothWays(dm, seed, &other));
  PetscCall(DMCreateGlobalVector(dm, &x));
  PetscCall(DMHexForestInterpolate(dm, Polynomial, &degree, x));
  PetscCall(Carry(dm, x, other, PETSC_TRUE, &y));
  PetscCall(DMHexForestComputeL2Error(other, Polynomial, &degree, y, &error[0]));
  PetscCall(DMForestTransferVec(other, y, dm, x, PETSC_TRUE, 0));
  PetscCall(DMHexForestComputeL2Error(dm, Polynomial, &degree, x, &error[1]));
  PetscCall(Check(error[0] + error[1] < 1e-12, "a polynomial is carried with errors of %.1e, and %.1e back", error[0], error[1]));
  PetscCall(VecDestroy(&y));
  PetscCall(DMDestroy(&other));

  PetscCall(DMClone(dm, &other));
  for (int round = 0; round < 2; round++) PetscCall(RefineRandomly(&other, seed + round, 0.02));
  PetscCall(SetRandom(x, seed));
  PetscCall(Carry(dm, x, other, PETSC_FALSE, &y));
  PetscCall(Carry(other, y, dm, PETSC_FALSE, &back));
  PetscCall(RelativeDistance(back, x, &distance));
  PetscCall(DMHexForestSetDirichlet(dm, 2, 0, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(other, 2, 0, NULL, NULL));
  PetscCall(DMHexForestComputeL2Error(dm, NULL, NULL, x, &norm[0]));
  PetscCall(DMHexForestComputeL2Error(other, NULL, NULL, y, &norm[1]));
  PetscCall(Check(distance < 1e-12 && fabs(norm[1] / norm[0] - 1) < 1e-12,
                  "two refinements without boundary values change a norm by %.1e, and undo to %.1e", norm[1] / norm[0] - 1, distance));
  PetscCall(VecDestroy(&back));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&other));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConservation(void)
{
  PetscScalar integral[2];
  DM          dm, other, stranger;
  Vec         x, y;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_degree 3 -dm_refine 1 -mat_type sumfacsip"));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 1, false, 1, &dm));
  PetscCall(AdaptBothWays(dm, 1, &other));
  PetscCall(DMCreateGlobalVector(dm, &x));
  PetscCall(SetRandom(x, 1));
  PetscCall(Carry(dm, x, other, PETSC_TRUE, &y));
  PetscCall(Integrate(dm, x, &integral[0]));
  PetscCall(Integrate(other, y, &integral[1]));
  PetscCall(Check(fabs(integral[1] - integral[0]) < 1e-13, "coarsening takes an integral from %.12f to %.12f", integral[0], integral[1]));
  CheckRefused("another DM", DMForestTransferVec(dm, y, other, x, PETSC_TRUE, 0));
  PetscCall(VecDestroy(&y));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &stranger));
  CheckRefused("unrelated", Carry(dm, x, stranger, PETSC_TRUE, &y));
  PetscCall(VecDestroy(&y));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&stranger));
  PetscCall(DMDestroy(&other));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Indicate(DM dm, DMHexForestPointFn *function, void *ctx, Vec *indicator)
{
  Vec u;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(DMHexForestInterpolate(dm, function, ctx, u));
  PetscCall(DMHexForestComputeIndicator(dm, u, indicator));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The flux of |x| y jumps by 2 kappa y across x = 0, and the cells on either side cover that plane. */
static PetscErrorCode CheckIndicator(MatType type, int dim)
{
  int                degree = 2;
  double             sum = 0, wanted = 2 * 36 * 2.0 / 3 * (dim - 1);
  const PetscScalar *entry;
  PetscReal          largest;
  HexForest         *forest;
  DM                 dm;
  Vec                indicator;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d -mat_type %s", dim, type));
  PetscCall(CreateGridForest(PETSC_COMM_WORLD, &(Grid){.cells = {2, 2, 2}, .turn = 3}, &dm));
  for (int round = 0; round < 3; round++) PetscCall(RefineRandomly(&dm, round, 0.15));
  PetscCall(DMHexForestSetDiffusion(dm, 3, NULL, NULL));
  PetscCall(Indicate(dm, Polynomial, &degree, &indicator));
  PetscCall(VecMax(indicator, NULL, &largest));
  PetscCall(VecDestroy(&indicator));
  PetscCall(Indicate(dm, Kink, NULL, &indicator));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(VecGetArrayRead(indicator, &entry));
  for (PetscInt c = 0; c < forest->mesh->cells; c++) sum += ldexp(entry[c] * entry[c], 3 * HexMeshCell(forest->mesh, c).refinement);
  PetscCall(VecRestoreArrayRead(indicator, &entry));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(Check(largest < 1e-12 && fabs(sum / wanted - 1) < 1e-12, "a polynomial jumps by %.1e, and a kink by %.12g of %g", largest, sum, wanted));
  PetscCall(VecDestroy(&indicator));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of 100 cells, each `ties` have the same indicator, but for noise. */
static PetscErrorCode CheckMarks(DM dm, Vec indicator, int ties, double refine, double coarsen, int refined, int coarsened)
{
  PetscInt first, end, flag;
  DMLabel  label;
  bool     right = true;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(indicator, &first, &end));
  for (PetscInt c = first; c < end; c++)
    PetscCall(VecSetValue(indicator, c, ldexp(1 + 1e-6 * (double)c, (int)(37 * c % 100) / ties - 50), INSERT_VALUES));
  PetscCall(VecAssemblyBegin(indicator));
  PetscCall(VecAssemblyEnd(indicator));
  PetscCall(DMHexForestMarkFractions(dm, indicator, refine, coarsen, &label));
  for (PetscInt c = first; c < end; c++) {
    PetscCall(DMLabelGetValue(label, c - first, &flag));
    right = right && flag == (37 * c % 100 >= 100 - refined ? DM_ADAPT_REFINE : 37 * c % 100 < coarsened ? DM_ADAPT_COARSEN : -1);
  }
  PetscCall(Check(right, "fractions %g and %g with ties of %d mark %d and %d cells", refine, coarsen, ties, refined, coarsened));
  PetscCall(DMLabelDestroy(&label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMarking(void)
{
  DMLabel label;
  DM      dm;
  Vec     indicator;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_hexforest_box_faces 5,5 -dm_refine 1"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(Indicate(dm, NULL, NULL, &indicator));
  PetscCall(CheckMarks(dm, indicator, 1, 0.15, 0.07, 15, 7));
  PetscCall(CheckMarks(dm, indicator, 1, 1, 0, 100, 0));
  PetscCall(CheckMarks(dm, indicator, 1, 0, 1, 0, 100));
  PetscCall(CheckMarks(dm, indicator, 10, 0.29, 0.15, 30, 10));
  PetscCall(CheckMarks(dm, indicator, 10, 1e-9, 0, 10, 0));
  CheckRefused("fractions", DMHexForestMarkFractions(dm, indicator, 15, 0, &label));
  PetscCall(VecSet(indicator, NAN));
  CheckRefused("must be finite", DMHexForestMarkFractions(dm, indicator, 0.1, 0, &label));
  PetscCall(RefineRandomly(&dm, 1, 0.5));
  CheckRefused("entries on a rank", DMHexForestMarkFractions(dm, indicator, 0.1, 0, &label));
  PetscCall(VecDestroy(&indicator));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDeepest(MatType type, int dim)
{
  Problem    problem = PROBLEM_LINEAR;
  HexForest *forest;
  Outcome    outcome;
  DM         dm, refused;
  DMLabel    all;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_box_faces 2,2%s -mat_type %s -ksp_rtol 1e-12", dim, dim == 3 ? ",2" : "", type));
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &problem, &dm));
  PetscCall(HexGetForest(dm, &forest));
  while (forest->mesh->refinements[1] < forest->mesh->base->octree->deepest) {
    PetscCall(DMLabelCreate(PETSC_COMM_SELF, "adapt", &all));
    for (PetscInt c = 0; c < forest->mesh->cells; c++) {
      const HexCell cell = HexMeshCell(forest->mesh, c);

      if (cell.tree == (1 << dim) - 1 && !(cell.at[0] | cell.at[1] | cell.at[2])) PetscCall(DMLabelSetValue(all, c, DM_ADAPT_REFINE));
    }
    PetscCall(AdaptForest(&dm, &all));
    PetscCall(HexGetForest(dm, &forest));
  }
  PetscCall(SolveOn(dm, Exact, &problem, &outcome));
  PetscCall(Check(outcome.error < 1e-9 && outcome.iterations <= 15, "on level %d at the centre: error %.1e after %" PetscInt_FMT " iterations",
                  forest->mesh->refinements[1], outcome.error, outcome.iterations));
  PetscCall(DMRefine(dm, PETSC_COMM_WORLD, &refused));
  CheckRefused("deepest level", DMSetUp(refused));
  PetscCall(DMDestroy(&refused));
  PetscCall(DMForestTemplate(dm, PETSC_COMM_WORLD, &refused));
  PetscCall(DMForestSetMinimumRefinement(refused, 18));
  CheckRefused("refine less", DMSetUp(refused));
  PetscCall(DMDestroy(&refused));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
    for (uint64_t seed = 0; seed < 7; seed++) PetscCall(CheckTransfer(types[t], seed));
    for (int dim = 2; dim <= 3; dim++) {
      PetscCall(CheckIndicator(types[t], dim));
      PetscCall(CheckDeepest(types[t], dim));
    }
  }
  PetscCall(CheckConservation());
  PetscCall(CheckMarking());
  PetscFunctionReturn(PETSC_SUCCESS);
}
