/*
  States a forest's coefficients as physics, which the operators combine with the geometry. The numbers of a point are kappa, as a scalar
  or as a symmetric tensor, and then the factor of the mass term.
*/
#include "method/form.h"
#include "method/diffusion.h"
#include "space/regroup.h"

/* Fills the numbers of kappa in value[point][number]. */
static PetscErrorCode EvaluateDiffusion(const HexForm *form, const HexCell *cell, int points, const SumFacPoint point[], double value[])
{
  const HexProblem *problem = form->problem;
  const HexBase     base    = form->mesh->base;
  const ptrdiff_t   numbers = form->physics.numbers;
  double            scalar[SUMFAC_MAX_CELL], kappa[SUMFAC_MAX_CELL][3][3];

  PetscFunctionBeginHot;
  if (!problem->tensor) {
    PetscCall(HexProblemScalarDiffusion(problem, base, cell, points, point, scalar));
    for (int q = 0; q < points; q++) value[q * numbers] = form->stiffness * scalar[q];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HexProblemDiffusionAtPoints(problem, base, cell, points, point, kappa));
  for (int q = 0; q < points; q++) {
    for (int i = 0; i < base->dim; i++)
      for (int j = 0; j <= i; j++) value[q * numbers + SumFacTensorIndex(base->dim, i, j)] = form->stiffness * kappa[q][i][j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static HexCell GetCell(const HexForm *form, PetscInt index)
{
  SumFacMesh patched = form->patched;

  SumFacMeshUndoRegrouping(&patched, &index);
  return HexMeshCellAt(form->mesh, patched->halvings, index);
}

static PetscErrorCode EvaluatePhysics(void *ctx, PetscInt index, const SumFacPoint point[], bool *constant, double value[])
{
  const HexForm  *form       = ctx;
  const HexBase   base       = form->mesh->base;
  const HexCell   cell       = GetCell(form, index);
  const ptrdiff_t numbers    = form->physics.numbers;
  const ptrdiff_t massNumber = numbers - 1;
  const int       points     = form->physics.constant ? 1 : SumFacPower(form->quadrature.n, base->dim);
  double          reaction[SUMFAC_MAX_CELL];

  PetscFunctionBeginHot;
  *constant = form->physics.constant;
  PetscCall(EvaluateDiffusion(form, &cell, points, point, value));
  PetscCall(HexProblemReaction(form->problem, base, &cell, points, point, reaction));
  for (int q = 0; q < points; q++) value[q * numbers + massNumber] = form->stiffness * reaction[q] + form->massShift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

SumFacForm HexFormCreate(HexForm *context, SumFacMesh patched)
{
  const HexProblem *problem        = context->problem;
  const int         dim            = patched->dim;
  const int         numbersOfKappa = problem->tensor ? SumFacTensorSize(dim) : 1;
  int               terms          = 0;

  /* In a jet, index 0 is the value and index 1 + d the derivative in direction d. */
  for (int i = 0; i < dim; i++)
    for (int j = 0; j < dim; j++) {
      if (problem->tensor) context->term[terms++] = (SumFacTerm){.test = 1 + i, .trial = 1 + j, .number = SumFacTensorIndex(dim, i, j)};
      else if (i == j) context->term[terms++] = (SumFacTerm){.test = 1 + i, .trial = 1 + j, .number = 0};
    }
  context->term[terms++] = (SumFacTerm){.test = 0, .trial = 0, .number = numbersOfKappa};

  context->patched = patched;
  context->physics = (SumFacPhysics){.quadrature      = context->quadrature,
                                     .testComponents  = 1,
                                     .trialComponents = 1,
                                     .terms           = terms,
                                     .term            = context->term,
                                     .numbers         = numbersOfKappa + 1,
                                     .constant        = HexProblemHasConstantCoefficients(problem),
                                     .evaluate        = EvaluatePhysics,
                                     .ctx             = context};
  return SumFacFormFromPhysics(patched, &context->physics);
}
