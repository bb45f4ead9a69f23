/* The entries of PETSc's tables for DM and DMForest, on each discretization, against exact values; dmmesh.c has those of the mesh alone. ranks: 1 3 */
#include "support/meshes.h"
#include "support/methods.h"

typedef PetscErrorCode PointFunction(PetscInt, PetscReal, const PetscReal[], PetscInt, PetscScalar[], void *);

#define FIELD_ARGUMENTS \
  PetscInt dim, PETSC_UNUSED PetscInt fields, PETSC_UNUSED PetscInt auxiliaries, PETSC_UNUSED const PetscInt uOffset[], \
    PETSC_UNUSED const PetscInt gradientOffset[], const PetscScalar u[], PETSC_UNUSED const PetscScalar rate[], const PetscScalar gradient[], \
    PETSC_UNUSED const PetscInt aOffset[], PETSC_UNUSED const PetscInt aGradientOffset[], PETSC_UNUSED const PetscScalar a[], \
    PETSC_UNUSED const PetscScalar aRate[], PETSC_UNUSED const PetscScalar aGradient[], PetscReal time, const PetscReal x[], \
    PETSC_UNUSED PetscInt constants, PETSC_UNUSED const PetscScalar constant[]

static const PetscReal tolerance = 1e-10;

/* On (-1, 1)^d, with hanging nodes and one Dirichlet side. Every method holds the solution, Harmonic(), exactly. */
typedef struct {
  DM       dm;
  PetscInt dim;
  bool     nodal;
  Vec      u, v, local, other; /* u is the solution */
} Forest;

static PetscErrorCode Harmonic(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  *value = 5 + x[0] * x[1] + 2 * x[dim - 1];
  return PETSC_SUCCESS;
}

/* Harmonic() times the time, plus the context. */
static PetscErrorCode InTime(PetscInt dim, PetscReal time, const PetscReal x[], PETSC_UNUSED PetscInt components, PetscScalar value[], void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(Harmonic(dim, x, 0, value, NULL));
  *value = time * *value + (ctx ? *(double *)ctx : 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SlopeInTime(PetscInt dim, PetscReal time, const PetscReal x[], const PetscReal n[], PETSC_UNUSED PetscInt components,
                                  PetscScalar value[], PETSC_UNUSED void *ctx)
{
  *value = time * (n[0] * x[1] + n[1] * x[0] + 2 * n[dim - 1]);
  return PETSC_SUCCESS;
}

/* For Harmonic(), this is 2 u. */
static void DoubleField(FIELD_ARGUMENTS, PetscScalar value[])
{
  *value = u[0] + time + gradient[0] * x[0] + 2 * x[dim - 1];
}

static PointFunction *inTime = InTime;

static PetscErrorCode CheckClose(PetscReal got, PetscReal wanted, const char what[])
{
  return Check(fabs(got - wanted) <= tolerance * fmax(1, fabs(wanted)), "%s is %.12g, and should be %.12g", what, got, wanted);
}

static PetscErrorCode CheckEqual(Vec got, Vec wanted, const char what[])
{
  PetscReal distance, size;
  Vec       difference;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(got, &difference));
  PetscCall(VecWAXPY(difference, -1, wanted, got));
  PetscCall(VecNorm(difference, NORM_2, &distance));
  PetscCall(VecNorm(wanted, NORM_2, &size));
  PetscCall(VecDestroy(&difference));
  PetscCall(Check(distance <= tolerance * size, "%s is off by %g", what, distance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestProjectFunction(Forest *f)
{
  double shift = 3;
  void  *ctx   = &shift;
  Vec    wanted;

  PetscFunctionBeginUser;
  PetscCall(DMProjectFunction(f->dm, 1, &inTime, NULL, INSERT_VALUES, f->v));
  PetscCall(CheckEqual(f->v, f->u, "a global projection"));

  PetscCall(VecSet(f->local, -1));
  PetscCall(VecSet(f->other, -1));
  PetscCall(DMProjectFunctionLocal(f->dm, 1, &inTime, NULL, INSERT_VALUES, f->local));
  PetscCall(DMGlobalToLocal(f->dm, f->u, INSERT_VALUES, f->other));
  PetscCall(CheckEqual(f->local, f->other, "a local projection without boundary values"));
  PetscCall(DMProjectFunctionLocal(f->dm, 1, &inTime, NULL, INSERT_BC_VALUES, f->other));
  PetscCall(DMProjectFunctionLocal(f->dm, 1, &inTime, NULL, INSERT_ALL_VALUES, f->local));
  PetscCall(CheckEqual(f->local, f->other, "a local projection in two parts"));

  /* The unknowns of a constant are that constant, but for the flux of the mixed form. */
  PetscCall(DMProjectFunctionLocal(f->dm, 0, &inTime, &ctx, INSERT_ALL_VALUES, f->local));
  PetscCall(VecDuplicate(f->local, &wanted));
  PetscCall(VecSet(wanted, shift));
  if (!strstr(OptionsInUse(), "mixed")) PetscCall(CheckEqual(f->local, wanted, "a projected constant, fixed nodes included,"));
  PetscCall(VecDestroy(&wanted));
  CheckRefused("can only insert", DMProjectFunctionLocal(f->dm, 0, &inTime, NULL, ADD_VALUES, f->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the cells with x > 0 the value 1, by their coordinates. */
static PetscErrorCode LabelRightHalf(Forest *f, DMLabel *label)
{
  const PetscScalar *x;
  PetscInt           first, cells, size;
  Vec                coordinates;

  PetscFunctionBeginUser;
  PetscCall(DMLabelCreate(PETSC_COMM_SELF, "half", label));
  PetscCall(DMForestGetCellChart(f->dm, &first, &cells));
  PetscCall(DMGetCoordinatesLocal(f->dm, &coordinates));
  PetscCall(VecGetLocalSize(coordinates, &size));
  PetscCall(VecGetArrayRead(coordinates, &x));
  for (PetscInt c = 0; c < cells; c++)
    if (x[c * (size / cells)] > -1e-9) PetscCall(DMLabelSetValue(*label, c, 1));
  PetscCall(VecRestoreArrayRead(coordinates, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Abscissa(PETSC_UNUSED PetscInt dim, PETSC_UNUSED PetscReal time, const PetscReal x[], PETSC_UNUSED PetscInt components,
                               PetscScalar value[], PETSC_UNUSED void *ctx)
{
  *value = x[0];
  return PETSC_SUCCESS;
}

static PetscErrorCode TestProjectLabel(Forest *f)
{
  const PetscInt one                              = 1;
  PointFunction *abscissa                         = Abscissa;
  void (*doubled)(FIELD_ARGUMENTS, PetscScalar[]) = DoubleField;
  PetscReal wrong;
  DMLabel   label;
  Vec       mask;

  PetscFunctionBeginUser;
  PetscCall(LabelRightHalf(f, &label));
  PetscCall(VecSet(f->local, 0));
  if (!f->nodal)
    CheckRefused("without a label", DMProjectFunctionLabelLocal(f->dm, 0, label, 1, &one, 0, NULL, &abscissa, NULL, INSERT_VALUES, f->local));
  else {
    PetscCall(DMProjectFunctionLabelLocal(f->dm, 0, label, 1, &one, 0, NULL, &abscissa, NULL, INSERT_ALL_VALUES, f->local));
    PetscCall(DMProjectFunctionLocal(f->dm, 0, &abscissa, NULL, INSERT_ALL_VALUES, f->other));
    PetscCall(VecDuplicate(f->local, &mask));
    PetscCall(VecSet(mask, 0));
    PetscCall(VecPointwiseMax(mask, mask, f->other));
    PetscCall(CheckEqual(f->local, mask, "x on the labelled half"));

    PetscCall(VecSet(f->local, 0));
    PetscCall(DMGlobalToLocal(f->dm, f->u, INSERT_VALUES, f->other));
    PetscCall(DMProjectFieldLabelLocal(f->dm, 5, label, 1, &one, 0, NULL, f->other, &doubled, INSERT_ALL_VALUES, f->local));
    PetscCall(VecSet(mask, 0));
    PetscCall(DMProjectFunctionLabelLocal(f->dm, 2, label, 1, &one, 0, NULL, &inTime, NULL, INSERT_ALL_VALUES, mask));
    PetscCall(VecAXPY(mask, -1, f->local));
    PetscCall(DMLocalToGlobal(f->dm, mask, INSERT_VALUES, f->v));
    PetscCall(VecNorm(f->v, NORM_2, &wrong));
    PetscCall(CheckClose(wrong, 0, "the error of a field on the labelled half"));
    PetscCall(VecDestroy(&mask));
    CheckRefused("no component", DMProjectFunctionLabelLocal(f->dm, 0, label, 1, &one, 1, &one, &abscissa, NULL, INSERT_VALUES, f->local));
    PetscCall(DMLabelSetValue(label, 100000, 1));
    if (!SkipsLeakyErrors())
      CheckRefused("none of the", DMProjectFunctionLabelLocal(f->dm, 0, label, 1, &one, 0, NULL, &abscissa, NULL, INSERT_VALUES, f->local));
  }
  CheckRefused("cannot mark faces", DMProjectBdFieldLabelLocal(f->dm, 0, label, 1, &one, 0, NULL, f->other, NULL, INSERT_VALUES, f->local));
  PetscCall(DMLabelDestroy(&label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestProjectField(Forest *f)
{
  void (*doubled)(FIELD_ARGUMENTS, PetscScalar[]) = DoubleField;

  PetscFunctionBeginUser;
  PetscCall(DMProjectField(f->dm, 5, f->u, &doubled, INSERT_ALL_VALUES, f->v));
  PetscCall(VecScale(f->v, 0.5));
  PetscCall(CheckEqual(f->v, f->u, "a function of the field and its gradient"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestDifferences(Forest *f)
{
  PetscErrorCode (*slope)(PetscInt, PetscReal, const PetscReal[], const PetscReal[], PetscInt, PetscScalar[], void *) = SlopeInTime;
  const PetscReal volume = ldexp(1, (int)f->dim), alongX[3] = {1, 0, 0}, skew[3] = {0.3, -2, 1};
  double          shift = 3;
  void           *ctx   = &shift;
  PetscReal       difference;

  PetscFunctionBeginUser;
  PetscCall(DMComputeL2Diff(f->dm, 1, &inTime, &ctx, f->u, &difference));
  PetscCall(CheckClose(difference, 3 * sqrt(volume), "the L2 difference"));
  PetscCall(DMComputeL2FieldDiff(f->dm, 0, &inTime, NULL, f->u, &difference));
  PetscCall(CheckClose(difference, sqrt(volume * (25 + 1.0 / 9 + 4.0 / 3)), "the L2 difference by fields"));
  PetscCall(DMComputeL2GradientDiff(f->dm, 1, &slope, NULL, f->u, skew, &difference));
  PetscCall(CheckClose(difference, 0, "the difference from the exact derivative"));
  PetscCall(DMComputeL2GradientDiff(f->dm, 0, &slope, NULL, f->u, alongX, &difference));
  PetscCall(CheckClose(difference, sqrt(volume / 3), "the norm of a derivative"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The exchanges against the mapping, which PETSc's own assembly follows. */
static PetscErrorCode TestExchanges(Forest *f)
{
  ISLocalToGlobalMapping mapping;
  const PetscScalar     *entries;
  const PetscInt        *global;
  PetscScalar           *wanted;
  PetscInt               size, blockSize, first, end;
  Vec                    sum;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(f->local, &size));
  PetscCall(VecGetBlockSize(f->v, &blockSize));
  PetscCall(SetRandom(f->local, 1));
  PetscCall(VecDuplicate(f->v, &sum));
  PetscCall(VecSet(f->v, 0));
  PetscCall(DMLocalToGlobal(f->dm, f->local, ADD_ALL_VALUES, f->v));
  PetscCall(DMLocalToGlobal(f->dm, f->local, ADD_VALUES, f->v));
  PetscCall(DMLocalToGlobalBegin(f->dm, f->local, ADD_BC_VALUES, f->v)); /* moves nothing, and PETSc refuses to end it */
  PetscCall(VecGetArrayRead(f->local, &entries));
  for (PetscInt i = 0; i < size; i++) PetscCall(VecSetValuesLocal(sum, 1, &i, &entries[i], ADD_VALUES));
  for (PetscInt b = 0; b < size / blockSize; b++) PetscCall(VecSetValuesBlockedLocal(sum, 1, &b, &entries[b * blockSize], ADD_VALUES));
  PetscCall(VecRestoreArrayRead(f->local, &entries));
  PetscCall(VecAssemblyBegin(sum));
  PetscCall(VecAssemblyEnd(sum));
  PetscCall(CheckEqual(f->v, sum, "a sum by local indices"));
  CheckRefused("too large", VecSetValuesLocal(sum, 1, &size, &(PetscScalar){1}, ADD_VALUES));
  PetscCall(VecDestroy(&sum));

  /* Each entry holds its global index, and fixed ones -1. */
  PetscCall(VecGetOwnershipRange(f->v, &first, &end));
  PetscCall(VecGetArray(f->v, &wanted));
  for (PetscInt i = first; i < end; i++) wanted[i - first] = (PetscScalar)i;
  PetscCall(VecRestoreArray(f->v, &wanted));
  PetscCall(DMGetLocalToGlobalMapping(f->dm, &mapping));
  PetscCall(ISLocalToGlobalMappingGetIndices(mapping, &global));
  PetscCall(VecGetArray(f->other, &wanted));
  for (PetscInt i = 0; i < size; i++) wanted[i] = (PetscScalar)PetscMax(global[i], -1);
  PetscCall(VecRestoreArray(f->other, &wanted));
  PetscCall(VecSet(f->local, -1));
  PetscCall(DMGlobalToLocal(f->dm, f->v, INSERT_ALL_VALUES, f->local));
  PetscCall(CheckEqual(f->local, f->other, "the exchange to a local vector"));
  PetscCall(VecGetArray(f->local, &wanted));
  for (PetscInt i = end - first; i < size; i++) wanted[i] = global[i] < 0 ? -1 : 1e9;
  PetscCall(VecRestoreArray(f->local, &wanted));
  PetscCall(ISLocalToGlobalMappingRestoreIndices(mapping, &global));
  PetscCall(DMLocalToLocalBegin(f->dm, f->local, INSERT_VALUES, f->local));
  PetscCall(DMLocalToLocalEnd(f->dm, f->local, INSERT_VALUES, f->local));
  PetscCall(CheckEqual(f->local, f->other, "the exchange between local vectors"));
  CheckRefused("no such mode", DMGlobalToLocalBegin(f->dm, f->v, MAX_VALUES, f->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestLumpedMass(Forest *f)
{
  PetscScalar integral;
  Vec         lumped, one;
  Mat         M;
  DM          free;

  PetscFunctionBeginUser;
  PetscCall(DMClone(f->dm, &free));
  PetscCall(DMHexForestSetNeumann(free, DM_HEXFOREST_ALL_BOUNDARIES, 0, NULL, NULL));
#if SUMFAC_DM_HAS_LOCAL_LUMPED_MASS
  #define CreateLumped(dm, lumped) DMCreateMassMatrixLumped(dm, NULL, lumped)
#else
  #define CreateLumped DMCreateMassMatrixLumped
#endif
  if (!f->nodal) CheckRefused("no mass matrix", CreateLumped(free, &lumped));
  else {
    PetscCall(CreateLumped(free, &lumped));
    PetscCall(VecDuplicate(lumped, &one));
    PetscCall(DMHexForestInterpolate(free, Harmonic, NULL, one));
    PetscCall(VecDot(one, lumped, &integral));
    PetscCall(CheckClose(integral, ldexp(5, (int)f->dim), "an integral by the lumped mass"));
    PetscCall(DMCreateMassMatrix(free, free, &M));
    PetscCall(VecSet(one, -1));
    PetscCall(MatMultAdd(M, one, lumped, lumped));
    PetscCall(VecNorm(lumped, NORM_2, &integral));
    PetscCall(CheckClose(integral, 0, "the lumped mass less the row sums"));
    PetscCall(MatDestroy(&M));
    PetscCall(VecDestroy(&one));
    PetscCall(VecDestroy(&lumped));
  }
  PetscCall(DMDestroy(&free));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestHierarchy(Forest *f)
{
  PetscBool has;
  Mat       interpolation, injection;
  Vec       fineVector, back;
  DM        fine, coarse;

  PetscFunctionBeginUser;
  PetscCall(DMRefineHierarchy(f->dm, 1, &fine));
  PetscCall(DMCreateGlobalVector(fine, &fineVector));
  PetscCall(DMForestTransferVec(f->dm, f->u, fine, fineVector, PETSC_TRUE, 0));
  PetscCall(DMCoarsenHierarchy(fine, 1, &coarse));
  PetscCall(DMCreateGlobalVector(coarse, &back));
  PetscCall(DMForestTransferVec(fine, fineVector, coarse, back, PETSC_TRUE, 0));
  PetscCall(CheckEqual(back, f->u, "the solution, refined and coarsened,"));
  PetscCall(DMHasCreateInjection(f->dm, &has));
  PetscCall(Check(has == f->nodal, "there is an injection where the unknowns are nodes"));
  if (!f->nodal) CheckRefused("no interpolation", DMCreateInjection(f->dm, fine, &injection));
  else {
    PetscCall(DMCreateInterpolation(f->dm, fine, &interpolation, NULL));
    PetscCall(DMCreateInjection(f->dm, fine, &injection));
    PetscCall(SetRandom(f->v, 2));
    PetscCall(MatMult(interpolation, f->v, fineVector));
    PetscCall(MatRestrict(injection, fineVector, back));
    PetscCall(CheckEqual(back, f->v, "a random field, interpolated and injected,"));
    PetscCall(MatDestroy(&interpolation));
    PetscCall(MatDestroy(&injection));
  }
  PetscCall(VecDestroy(&back));
  PetscCall(VecDestroy(&fineVector));
  PetscCall(DMDestroy(&coarse));
  PetscCall(DMDestroy(&fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestFields(Forest *f)
{
  PetscInt  fields;
  PetscReal error;
  char    **name;
  IS       *is;
  DM       *sub, alone;
  Vec       part;

  PetscFunctionBeginUser;
  PetscCall(DMCreateFieldDecomposition(f->dm, &fields, &name, &is, &sub));
  PetscCall(Check(fields == 1 && !strcmp(name[0], "u"), "there is one field"));
  PetscCall(DMCreateSubDM(f->dm, 1, &(PetscInt){0}, NULL, &alone));
  PetscCall(DMCreateGlobalVector(alone, &part));
  PetscCall(VecISCopy(f->u, is[0], SCATTER_REVERSE, part));
  PetscCall(DMComputeL2Diff(sub[0], 1, &inTime, NULL, part, &error));
  PetscCall(CheckClose(error, 0, "the error on the DM of the field"));
  PetscCall(VecDestroy(&part));
  PetscCall(DMDestroy(&alone));
  PetscCall(DMDestroy(&sub[0]));
  PetscCall(ISDestroy(&is[0]));
  PetscCall(PetscFree(name[0]));
  PetscCall(PetscFree(name));
  PetscCall(PetscFree(is));
  PetscCall(PetscFree(sub));
  CheckRefused("single field", DMCreateSubDM(f->dm, 1, &(PetscInt){1}, NULL, &alone));
  CheckRefused("single field", DMCreateSuperDM((DM[]){f->dm, f->dm}, 2, NULL, &alone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The entries that the forest does not have. */
static PetscErrorCode TestRefusals(Forest *f)
{
  PetscInt   count;
  ISColoring coloring;
  DMField    field;
  PetscSF    sf = NULL;
  Mat        A;
  DM         dm;

  PetscFunctionBeginUser;
  CheckRefused("getcoloring", DMCreateColoring(f->dm, IS_COLORING_GLOBAL, &coloring));
  CheckRefused("createrestriction", DMCreateRestriction(f->dm, f->dm, &A));
  CheckRefused("extrude", DMExtrude(f->dm, 1, &dm));
  CheckRefused("computevariablebounds", DMComputeVariableBounds(f->dm, f->u, f->v));
  CheckRefused("createddscatters", DMCreateDomainDecompositionScatters(f->dm, 1, &f->dm, NULL, NULL, NULL));
  CheckRefused("not implemented", DMForestTransferVecFromBase(f->dm, f->u, f->v));
  CheckRefused("no function", DMComputeError(f->dm, f->u, &(PetscReal){0}, NULL));
  CheckRefused("no DMField", DMGetCoordinateField(f->dm, &field));
  CheckRefused("cells alone", DMGetDimPoints(f->dm, 0, &count, &count));
  CheckRefused("block size", DMLocatePoints(f->dm, f->local, DM_POINTLOCATION_NONE, &sf));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(DMCreateDomainDecomposition(f->dm, &count, NULL, NULL, NULL, NULL));
  PetscCall(Check(count == 0, "subdomains are left to the preconditioner"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode (*const entries[])(Forest *) = {TestProjectFunction, TestProjectLabel, TestProjectField, TestDifferences, TestExchanges,
                                                      TestLumpedMass,      TestHierarchy,    TestFields,       TestRefusals};

static PetscErrorCode TestMethod(const Method *method, int dim, int degree)
{
  Forest f = {.dim = dim, .nodal = !strstr(method->type, "hdg") && !strstr(method->type, "condensed")};

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-mat_type %s -dm_hexforest_dim %d -dm_hexforest_degree %d -dm_refine 1", method->type, dim, degree));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &f.dm));
  PetscCall(RefineRandomly(&f.dm, 1, dim == 2 ? 0.3 : 0));
  PetscCall(DMHexForestSetDirichlet(f.dm, 2, 0, Harmonic, NULL));
  PetscCall(DMCreateGlobalVector(f.dm, &f.u));
  PetscCall(DMCreateLocalVector(f.dm, &f.local));
  PetscCall(VecDuplicate(f.u, &f.v));
  PetscCall(VecDuplicate(f.local, &f.other));
  PetscCall(DMHexForestInterpolate(f.dm, Harmonic, NULL, f.u));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(entries); i++) PetscCall(entries[i](&f));
  PetscCall(VecDestroy(&f.other));
  PetscCall(VecDestroy(&f.local));
  PetscCall(VecDestroy(&f.v));
  PetscCall(VecDestroy(&f.u));
  PetscCall(DMDestroy(&f.dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (const Method *method = methods; method->type; method++) PetscCall(TestMethod(method, 2, 3));
  for (const Method *method = methods; method < methods + 3; method++) PetscCall(TestMethod(method, 3, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}
