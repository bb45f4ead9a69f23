/* Describes a PetscQuadrature as points of a tensor grid, on which sum factorization evaluates. */
#include "dm/plex/element.h"
#include "dm/plex/grid.h"
#include "tuning.h"

static const char ruleName[] = "SumFacRule";

static PetscErrorCode DestroyRule(void *ctx)
{
  PlexRule *rule = ctx;

  PetscFunctionBegin;
  PetscCall(PetscFree3(rule->weight, rule->ratio, rule->at));
  PetscCall(PetscFree(rule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weights of the grid are divided by, so they must be positive even where those of the quadrature are not. */
static double MakePositive(double weight)
{
  return fabs(weight) + PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON;
}

/* Each point shares its weight among its coordinates and their mirror images. For a tensor product, that gives back its own line. */
static void WeighLine(SumFacRule *line, int dim, int points, const PetscReal point[], const PetscReal weight[])
{
  const int shares = 2 * dim;
  double    total  = 0;

  for (int q = 0; q < points; q++) total += shares * MakePositive(weight[q]);
  for (int q = 0; q < points; q++) {
    const double share = MakePositive(weight[q]) / total;

    for (int d = 0; d < dim; d++) {
      line->weight[PlexGridFindCoordinate(line, -point[q * dim + d])] += share;
      line->weight[PlexGridFindCoordinate(line, point[q * dim + d])] += share;
    }
  }
}

static void PlacePoints(PlexRule *rule, int dim, const PetscReal point[], const PetscReal weight[])
{
  const double referenceVolume = SumFacPower(2, dim);
  double       gridWeight[SUMFAC_MAX_GRID];

  SumFacTensorWeights(dim, &rule->line, gridWeight);
  rule->fillsGrid = rule->points == rule->gridPoints;
  for (ptrdiff_t q = 0; q < rule->points; q++) {
    bool hasGridWeight;

    rule->at[q]     = PlexGridFindPoint(&rule->line, dim, point + q * dim);
    rule->weight[q] = weight[q] / referenceVolume;
    rule->ratio[q]  = rule->weight[q] / gridWeight[rule->at[q]];
    hasGridWeight   = fabs(rule->ratio[q] - 1) < SUMFAC_REFERENCE_ROUNDOFF;
    if (!hasGridWeight) rule->fillsGrid = false;
  }
  if (!rule->fillsGrid) return;
  /* Without the roundoff in the ratios, constant coefficients are seen to be constant. */
  for (int q = 0; q < rule->points; q++) rule->ratio[q] = 1;
}

PetscErrorCode PlexGetRule(PetscQuadrature quadrature, const PlexRule **result)
{
  const PetscReal *point, *weight;
  PetscInt         dim, components, points;
  SumFacRule       line = {0};
  PlexRule        *rule;

  PetscFunctionBegin;
  PetscCheck(quadrature, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "The PetscFE has no quadrature: call PetscFESetQuadrature()");
  PetscCall(SumFacAttached((PetscObject)quadrature, ruleName, result));
  if (*result) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(PetscQuadratureGetData(quadrature, &dim, &components, &points, &point, &weight));
  PetscCheck(components == 1, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "A quadrature for a PetscFE has one weight at each point: create it with one component");
  for (ptrdiff_t q = 0; q < points; q++) {
    const bool fits = PlexGridAddPoint(&line, (int)dim, point + q * dim);

    PetscCheck(fits, PETSC_COMM_SELF, PETSC_ERR_SUP, "MATSUMFAC takes a quadrature of at most %d points in each direction" PLEX_REMEDY,
               SUMFAC_MAX_POINTS);
  }
  WeighLine(&line, (int)dim, (int)points, point, weight);

  PetscCall(PetscNew(&rule));
  *rule = (PlexRule){.line = line, .points = (int)points, .gridPoints = SumFacPower(line.n, (int)dim)};
  PetscCall(PetscMalloc3(points, &rule->weight, points, &rule->ratio, points, &rule->at));
  PlacePoints(rule, (int)dim, point, weight);
  if (!rule->fillsGrid)
    PetscCall(PetscInfo(quadrature, "No symmetric tensor product: evaluating its %d points on a grid of %d\n", rule->points, rule->gridPoints));
  PetscCall(SumFacAttach((PetscObject)quadrature, ruleName, rule, DestroyRule));
  *result = rule;
  PetscFunctionReturn(PETSC_SUCCESS);
}
