/*
  States a forest's coefficients as physics, which the operators combine with the geometry. The numbers of a point are kappa, as a scalar
  or as a symmetric tensor, and then the factor of the mass term.
*/
#include "method/form.h"
#include "method/diffusion.h"
#include "method/vectorized.h"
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

/* Fills value[point][number] at up to SUMFAC_MAX_CELL points, in cells with the label of this one. */
static PetscErrorCode EvaluateNumbers(const HexForm *form, const HexCell *cell, int points, const SumFacPoint point[], double value[])
{
  const ptrdiff_t numbers    = form->physics.numbers;
  const ptrdiff_t massNumber = numbers - 1;
  double          reaction[SUMFAC_MAX_CELL];

  PetscFunctionBeginHot;
  PetscCall(EvaluateDiffusion(form, cell, points, point, value));
  PetscCall(HexProblemReaction(form->problem, form->mesh->base, cell, points, point, reaction));
  for (int q = 0; q < points; q++) value[q * numbers + massNumber] = form->stiffness * reaction[q] + form->massShift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The run begins at this cell, and ends where the label changes or there is no more room. It is left empty if one cell would fill it. */
static PetscErrorCode EvaluateRun(HexForm *form, PetscInt index, ptrdiff_t points)
{
  const PetscInt *label = form->mesh->base->label;
  const HexCell   first = GetCell(form, index);
  const ptrdiff_t room  = PetscMin(SUMFAC_MAX_CELL, (ptrdiff_t)PETSC_STATIC_ARRAY_LENGTH(form->run.value) / form->physics.numbers) / points;
  PetscInt        cells = 1;
  SumFacGeometry  geometry;
  SumFacPoint     inRun[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  while (cells < room && index + cells < form->patched->cells && label[GetCell(form, index + cells).tree] == label[first.tree]) cells++;
  if (cells == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacGeometryCreate(form->patched, &form->quadrature, SUMFAC_POSITIONS, &geometry));
  for (PetscInt c = 0; c < cells; c++) {
    const SumFacPoint *point;

    PetscCall(SumFacGeometryGetCell(geometry, index + c, &point));
    for (ptrdiff_t q = 0; q < points; q++) memcpy(inRun[c * points + q].x, point[q].x, sizeof(point[q].x));
  }
  PetscCall(SumFacGeometryDestroy(&geometry));
  PetscCall(EvaluateNumbers(form, &first, (int)(cells * points), inRun, form->run.value));
  form->run.firstCell = index;
  form->run.endCell   = index + cells;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluatePhysics(void *ctx, PetscInt index, const SumFacPoint point[], bool *constant, double value[])
{
  HexForm        *form    = ctx;
  HexFormRun     *run     = &form->run;
  const HexCell   cell    = GetCell(form, index);
  const int       points  = form->physics.constant ? 1 : SumFacPower(form->quadrature.n, form->mesh->base->dim);
  const ptrdiff_t perCell = (ptrdiff_t)points * form->physics.numbers;

  PetscFunctionBeginHot;
  *constant = form->physics.constant;
  if (HexDatumGetVectorized(&form->problem->diffusion) || HexDatumGetVectorized(&form->problem->reaction)) {
    /* Looking ahead pays only while the cells are asked for in their order. */
    if (index != run->nextCell) run->endCell = 0;
    else if (index >= run->endCell) PetscCall(EvaluateRun(form, index, points));
    run->nextCell = index + 1;
  } else run->endCell = 0;
  if (index < run->endCell) PetscCall(PetscArraycpy(value, run->value + (index - run->firstCell) * perCell, perCell));
  else PetscCall(EvaluateNumbers(form, &cell, points, point, value));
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

  context->run.nextCell = 0;
  context->run.endCell  = 0;
  context->patched      = patched;
  context->physics      = (SumFacPhysics){.quadrature      = context->quadrature,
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
