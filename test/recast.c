/* Copies and coarse operators, whose coefficients move in whole batches, against those that are read patch by patch. ranks: 1 3 */
#include "mat/cg/cg.h"
#include "physics/average.h"
#include "support/reference.h"

/* A form with this read() does not show that its source is stored. */
static PetscErrorCode ReadInDisguise(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *patchForm)
{
  const SumFacCoefficients source = reader->form.ctx;

  return source->form.read(reader, patch, patchForm);
}

static PetscErrorCode MultiplyRandom(SumFacOperator op, double product[])
{
  const int32_t n = op->dofs->owned;
  void         *x, *y;

  PetscFunctionBeginUser;
  PetscCall(SumFacReserve(sizeof(double) * n, &x));
  PetscCall(SumFacReserve(sizeof(double) * n, &y));
  for (int32_t i = 0; i < n; i++) product[i] = RandomNumber(op->dofs->first + i);
  op->kernels->fromDouble(n, 1, product, 1, x);
  PetscCall(SumFacOperatorApplyUnlogged(op, false, x, y));
  op->kernels->toDouble(n, 1, y, 1, product);
  PetscCall(SumFacFree(&x));
  PetscCall(SumFacFree(&y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares an operator with scale times a form, stored in double precision, and destroys it. */
static PetscErrorCode CheckOperator(SumFacOperator op, const SumFacForm *form, double scale, double tolerance, const char what[])
{
  const SumFacSpace space = SumFacOperatorGetSpace(op);
  SumFacOperator    wanted;
  double           *got, *right;
  double            largest = 0, distance = 0;

  PetscFunctionBeginUser;
  PetscCall(SumFacCGCreate(space, form, space->mesh->kernels, scale, &wanted));
  PetscCall(PetscMalloc2(op->dofs->owned, &got, op->dofs->owned, &right));
  PetscCall(MultiplyRandom(op, got));
  PetscCall(MultiplyRandom(wanted, right));
  for (int32_t i = 0; i < op->dofs->owned; i++) {
    largest = fmax(largest, fabs(right[i]));
    if (!(fabs(got[i] - right[i]) <= distance)) distance = fabs(got[i] - right[i]);
  }
  PetscCall(Check(distance <= tolerance * largest, "%s is off by %.1e of %.1e", what, distance, largest));
  PetscCall(PetscFree2(got, right));
  PetscCall(SumFacOperatorDestroy(&wanted));
  PetscCall(SumFacOperatorDestroy(&op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Single precision may approximate curved cells, so it is compared on straight ones only. */
static PetscErrorCode CheckDerivedOperators(SumFacOperator op, bool straight)
{
  const double         scale     = 0.125;
  SumFacForm           disguised = *SumFacOperatorGetForm(op), averaged;
  const SumFacKernels *single;
  SumFacCoarseSpace   *coarser;
  SumFacCoarseOperator coarse;
  SumFacOperator       copy;

  PetscFunctionBeginUser;
  disguised.read = ReadInDisguise;
  PetscCall(op->ops->copy(op, op->kernels, scale, &copy));
  PetscCall(CheckOperator(copy, &disguised, scale, 1e-13, "a scaled copy"));
  if (straight) {
    PetscCall(SumFacGetSiblingKernels(op->kernels, sizeof(float), &single));
    PetscCall(op->ops->copy(op, single, scale, &copy));
    PetscCall(CheckOperator(copy, &disguised, scale, 1e-5, "a copy in single precision"));
  }
  PetscCall(op->ops->coarsen(op, SUMFAC_LOWER_DEGREE, &coarse));
  PetscCall(SumFacSpaceGetCoarser(SumFacOperatorGetSpace(op), SUMFAC_LOWER_DEGREE, &coarser));
  PetscCall(SumFacFormCreateCoarse(&disguised, coarser, &averaged));
  PetscCall(CheckOperator(coarse.op, &averaged, 1, 1e-12, "the operator of a lower degree"));
  PetscCall(SumFacFormDestroyCoarse(&averaged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMaterials(bool straight)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  for (Material material = 0; material < MATERIALS; material++) {
    Mat_SumFac *sumfac;
    Mat         A;

    PetscCall(SetMaterial(dm, material));
    PetscCall(DMCreateMatrix(dm, &A));
    PetscCall(MatSumFacGetContext(A, &sumfac));
    PetscCall(CheckDerivedOperators(sumfac->op, straight && material != MATERIAL_VARYING_TENSOR));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (int dim = 2; dim <= 3; dim++)
    for (int degree = 2; degree <= 5; degree++) {
      PetscCall(
        UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree %d -dm_hexforest_box_faces %s -dm_refine 1", dim, degree, dim == 2 ? "3,2" : "3,2,2"));
      PetscCall(CheckMaterials(true));
      PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree %d -dm_hexforest_shape shell -dm_refine 1", dim, degree));
      PetscCall(CheckMaterials(false));
    }
  PetscCall(UseOptions("-dm_hexforest_dim 2 -dm_hexforest_degree 3 -dm_hexforest_shape shell -dm_refine 5"));
  PetscCall(CheckMaterials(false));
  PetscFunctionReturn(PETSC_SUCCESS);
}
