/* From the user's coefficients and the geometry to a form on the reference cell. */
#include "method/form.h"

PetscErrorCode HexDatumEvaluate(const HexDatum *datum, const char name[], HexBase base, const HexCell *cell, const double x[], const double normal[],
                                double *value)
{
  PetscFunctionBeginHot;
  *value = datum->function || datum->flux ? NAN : datum->value[0];
  if (datum->function) PetscCall(datum->function(base->dim, x, base->label[cell->tree], value, datum->ctx));
  if (datum->flux) PetscCall(datum->flux(base->dim, x, normal, base->label[cell->tree], value, datum->ctx));
  PetscCheck(isfinite(*value), PETSC_COMM_SELF, PETSC_ERR_FP, "The %s is %g at (%g, %g, %g): its function must set a finite value", name, *value,
             x[0], x[1], x[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The function is called directly, as this loop takes most of a set-up; a value that is not finite goes the way that names it. */
PetscErrorCode HexDatumSample(const HexDatum *datum, const char name[], HexBase base, const HexCell *cell, const SumFacRule *rule,
                              const double weight[], SumFacPoint point[], double value[], double volume[])
{
  const SumFacRule middle = {1, {0.5}, {1}};
  const int        dim = base->dim, points = SumFacPower(rule->n, dim);
  const bool       affine = HexCellIsAffine(base, cell);
  const PetscInt   label  = base->label[cell->tree];
  SumFacPoint      centre;

  PetscFunctionBegin;
  if (affine) PetscCall(HexCellGeometry(base, cell, (SumFacRule[]){middle, middle, middle}, true, &centre));
  PetscCall(HexCellGeometry(base, cell, (SumFacRule[]){*rule, *rule, *rule}, !affine, point));
  for (int q = 0; q < points; q++) {
    value[q] = datum->function ? NAN : datum->value[0];
    if (datum->function) PetscCall(datum->function(dim, point[q].x, label, &value[q], datum->ctx));
  }
  for (int q = 0; q < points; q++) {
    if (!isfinite(value[q])) PetscCall(HexDatumEvaluate(&(HexDatum){.value = {value[q]}}, name, base, cell, point[q].x, NULL, &value[q]));
    volume[q] = weight[q] * (affine ? &centre : &point[q])->det;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By the pivots of Cholesky, which neither overflow nor underflow where the entries do not. */
bool HexIsPositiveDefinite(int dim, double kappa[3][3])
{
  double rest[3][3];

  memcpy(rest, kappa, sizeof(rest));
  for (int p = 0; p < dim; p++) {
    if (!(rest[p][p] > 0 && isfinite(rest[p][p]))) return false;
    for (int i = p + 1; i < dim; i++) {
      if (!(fabs(kappa[i][p] - kappa[p][i]) <= 1e-12 * sqrt(kappa[i][i]) * sqrt(kappa[p][p]))) return false;
      for (int j = p + 1; j < dim; j++) rest[i][j] -= rest[i][p] / rest[p][p] * rest[p][j];
    }
  }
  return true;
}

void HexExpandDiffusion(int dim, const double given[], bool tensor, double kappa[3][3])
{
  memset(kappa, 0, sizeof(double[3][3]));
  for (int i = 0; i < dim; i++) {
    kappa[i][i] = given[0];
    for (int j = 0; tensor && j < dim; j++) kappa[i][j] = given[i * dim + j];
  }
}

/* `x` is only for the message, and NULL for a constant. */
PetscErrorCode HexCheckDiffusion(int dim, const double given[], bool tensor, const double x[], double kappa[3][3])
{
  char where[96];

  PetscFunctionBeginHot;
  HexExpandDiffusion(dim, given, tensor, kappa);
  if (tensor ? HexIsPositiveDefinite(dim, kappa) : given[0] > 0 && isfinite(given[0])) PetscFunctionReturn(PETSC_SUCCESS);
  where[0] = 0;
  if (x) PetscCall(PetscSNPrintf(where, sizeof(where), " at (%g, %g, %g)", x[0], x[1], x[2]));
  PetscCheck(tensor, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The diffusion coefficient is %g%s: it must be positive and finite", given[0], where);
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
          "The diffusion tensor%s must be finite, symmetric and positive definite, with all %d entries given by rows", where, dim * dim);
}

PetscErrorCode HexProblemDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, const double x[], double kappa[3][3])
{
  const HexDatum *datum    = &problem->diffusion;
  double          given[9] = {0};

  PetscFunctionBeginHot;
  if (datum->function) PetscCall(datum->function(base->dim, x, base->label[cell->tree], given, datum->ctx));
  PetscCall(HexCheckDiffusion(base->dim, datum->function ? given : datum->value, problem->tensor, datum->function ? x : NULL, kappa));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemReaction(const HexProblem *problem, HexBase base, const HexCell *cell, const double x[], double *reaction)
{
  PetscFunctionBeginHot;
  PetscCall(HexDatumEvaluate(&problem->reaction, "reaction coefficient", base, cell, x, NULL, reaction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFormEvaluatePoints(const HexForm *form, const HexCell *cell, int points, const SumFacPoint point[], double data[])
{
  const HexBase base = form->mesh->base;
  const int     dim  = base->dim;
  double        kappa[3][3], reaction = 0;

  PetscFunctionBeginHot;
  for (ptrdiff_t q = 0; q < points; q++) {
    const double(*cofactor)[3] = point[q].cofactor, inverse = form->stiffness / point[q].det;

    if (!q || form->problem->diffusion.function) PetscCall(HexProblemDiffusion(form->problem, base, cell, point[q].x, kappa));
    if (!q || form->problem->reaction.function) PetscCall(HexProblemReaction(form->problem, base, cell, point[q].x, &reaction));
    for (int i = 0; i < dim; i++) {
      double flux[3];

      for (int a = 0; a < 3; a++) flux[a] = inverse * (kappa[a][0] * cofactor[i][0] + kappa[a][1] * cofactor[i][1] + kappa[a][2] * cofactor[i][2]);
      for (int j = 0; j <= i; j++)
        data[(ptrdiff_t)SumFacTensorIndex(dim, i, j) * points + q] = flux[0] * cofactor[j][0] + flux[1] * cofactor[j][1] + flux[2] * cofactor[j][2];
    }
    data[(ptrdiff_t)SumFacTensorSize(dim) * points + q] = (form->stiffness * reaction + form->massShift) * point[q].det;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The numbers of a point are kappa, as a scalar or as a symmetric matrix, and then the factor of the mass term. */
static PetscErrorCode EvaluatePhysics(void *ctx, PetscInt index, const SumFacPoint point[], bool *constant, double value[])
{
  const HexForm    *form    = ctx;
  const HexProblem *problem = form->problem;
  const HexBase     base    = form->mesh->base;
  const HexCell     cell    = HexMeshCellAt(form->mesh, form->patched->halvings, index);
  const int         dim = base->dim, numbers = form->physics.numbers;
  const int         points = form->physics.constant ? 1 : SumFacPower(form->quadrature.n, dim);
  double            kappa[3][3], reaction = 0;

  PetscFunctionBeginHot;
  *constant = form->physics.constant;
  for (int q = 0; q < points; q++, value += numbers) {
    if (q == 0 || problem->diffusion.function) PetscCall(HexProblemDiffusion(problem, base, &cell, point[q].x, kappa));
    if (q == 0 || problem->reaction.function) PetscCall(HexProblemReaction(problem, base, &cell, point[q].x, &reaction));
    value[0]           = form->stiffness * kappa[0][0];
    value[numbers - 1] = form->stiffness * reaction + form->massShift;
    if (!problem->tensor) continue;
    for (int i = 1; i < dim; i++)
      for (int j = 0; j <= i; j++) value[SumFacTensorIndex(dim, i, j)] = form->stiffness * kappa[i][j];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

SumFacForm HexFormCreate(HexForm *context, SumFacMesh patched)
{
  const HexProblem *problem = context->problem;
  const int         dim = patched->dim, numbersOfKappa = problem->tensor ? SumFacTensorSize(dim) : 1;
  int               terms = 0;

  for (int i = 0; i < dim; i++)
    for (int j = 0; j < dim; j++) {
      if (problem->tensor) context->term[terms++] = (SumFacTerm){.test = i + 1, .trial = j + 1, .number = SumFacTensorIndex(dim, i, j)};
      else if (i == j) context->term[terms++] = (SumFacTerm){.test = i + 1, .trial = j + 1, .number = 0};
    }
  context->term[terms++] = (SumFacTerm){.test = 0, .trial = 0, .number = numbersOfKappa};
  context->patched       = patched;
  context->physics       = (SumFacPhysics){.quadrature      = context->quadrature,
                                           .testComponents  = 1,
                                           .trialComponents = 1,
                                           .terms           = terms,
                                           .term            = context->term,
                                           .numbers         = numbersOfKappa + 1,
                                           .constant        = !problem->diffusion.function && !problem->reaction.function,
                                           .evaluate        = EvaluatePhysics,
                                           .ctx             = context};
  return SumFacFormFromPhysics(patched, &context->physics);
}
