#include "dm/plex/element.h"
#include <petsc/private/petscimpl.h>
#include <petscfv.h>

static const char   elementName[] = "SumFacElement", ruleName[] = "SumFacRule";
static const double samePoint = 1e-12;

/* The place of PETSc's reference coordinate in the line, or line->n. */
static int Find(const SumFacRule *line, double reference)
{
  int i = 0;

  while (i < line->n && fabs(line->x[i] - (reference + 1) / 2) > samePoint) i++;
  return i;
}

/* Adds a coordinate and its mirror image; false if there is no room. */
static bool Include(SumFacRule *line, double reference)
{
  for (int sign = -1; sign <= 1; sign += 2) {
    int i = line->n;

    if (Find(line, sign * reference) < line->n) continue;
    if (line->n == SUMFAC_MAX_POINTS) return false;
    for (line->n++; i > 0 && line->x[i - 1] > (sign * reference + 1) / 2; i--) line->x[i] = line->x[i - 1];
    line->x[i] = (sign * reference + 1) / 2;
  }
  return true;
}

static int PlaceInGrid(const SumFacRule *line, int dim, const PetscReal reference[])
{
  int place = 0;

  for (int d = dim - 1; d >= 0; d--) place = place * line->n + Find(line, reference[d]);
  return place;
}

/* The point and component that a functional reads; the component is -1 if it does more than that. */
static PetscErrorCode ReadFunctional(PetscDualSpace dual, int f, const PetscReal *point[], int *component)
{
  PetscQuadrature  functional;
  const PetscReal *weight;
  PetscInt         components, points;
  int              read = 0;

  PetscFunctionBegin;
  PetscCall(PetscDualSpaceGetFunctional(dual, f, &functional));
  PetscCall(PetscQuadratureGetData(functional, NULL, &components, &points, point, &weight));
  *component = -1;
  for (int c = 0; c < components; c++) {
    read += fabs(weight[c]) > samePoint;
    if (fabs(weight[c] - 1) <= samePoint) *component = c;
  }
  if (points != 1 || read != 1) *component = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nodes on a grid do not prove that the basis is a tensor product; its values at an arbitrary point do. */
static PetscErrorCode HasTensorBasis(PetscFE fe, const PlexElement *element, bool *tensor)
{
  const SumFacRule probe       = {3, {0.2137, 0.5719, 0.8923}, {0}};
  const PetscReal  reference[] = {2 * probe.x[0] - 1, 2 * probe.x[1] - 1, 2 * probe.x[2] - 1};
  const int        n = element->nodes.n, nodes = SumFacPower(n, element->dim);
  PetscTabulation  theirs;
  SumFacTable      ours;

  PetscFunctionBegin;
  SumFacTabulate(&element->nodes, &probe, &ours);
  PetscCall(PetscFECreateTabulation(fe, 1, 1, reference, 0, &theirs));
  for (int b = 0, digit[3]; b < element->size; b++) {
    double value = 1;

    SumFacDigits(element->dim, n, element->place[b] % nodes, digit);
    for (int d = 0; d < element->dim; d++) value *= ours.value[d * n + digit[d]];
    if (!(fabs(theirs->T[0][b * element->components + element->place[b] / nodes] - value) < 1e-8)) *tensor = false;
  }
  PetscCall(PetscTabulationDestroy(&theirs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindNodes(PetscFE fe, PetscDualSpace dual, PlexElement *element)
{
  const PetscReal *point;
  bool             nodal = true;
  int              component, nodes;

  PetscFunctionBegin;
  for (int b = 0; nodal && b < element->size; b++) {
    PetscCall(ReadFunctional(dual, b, &point, &component));
    nodal = component >= 0;
    for (int d = 0; nodal && d < element->dim; d++) nodal = Include(&element->nodes, point[d]);
  }
  nodes = SumFacPower(element->nodes.n, element->dim);
  if (!nodal || element->nodes.n > SUMFAC_MAX_NODES || element->size != element->components * nodes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(element->size, &element->place));
  for (int b = 0; b < element->size; b++) {
    PetscCall(ReadFunctional(dual, b, &point, &component));
    element->place[b] = component * nodes + PlaceInGrid(&element->nodes, element->dim, point);
  }
  PetscCall(HasTensorBasis(fe, element, &nodal));
  if (!nodal) PetscCall(PetscFree(element->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any other polynomials lie within a tensor space, and are interpolated there exactly. */
static PetscErrorCode Embed(PetscFE fe, PlexElement *element)
{
  const int       dim = element->dim, size = element->size, components = element->components;
  PetscReal       reference[3 * SUMFAC_MAX_CELL];
  PetscTabulation table;
  PetscSpace      space;
  PetscInt        degree;
  int             nodes;

  PetscFunctionBegin;
  PetscCall(PetscFEGetBasisSpace(fe, &space));
  PetscCall(PetscSpaceGetDegree(space, NULL, &degree));
  PetscCheck(degree <= SUMFAC_MAX_DEGREE, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "MATSUMFAC takes Lagrange elements up to degree %d, and other polynomials up to that total degree" PLEX_REMEDY, SUMFAC_MAX_DEGREE);
  element->nodes = SumFacGauss((int)degree + 1);
  nodes          = SumFacPower(element->nodes.n, dim);
  for (int i = 0, digit[3]; i < nodes; i++) {
    SumFacDigits(dim, element->nodes.n, i, digit);
    for (int d = 0; d < dim; d++) reference[i * dim + d] = 2 * element->nodes.x[digit[d]] - 1;
  }
  PetscCall(PetscFECreateTabulation(fe, 1, nodes, reference, 0, &table));
  PetscCall(PetscMalloc1((size_t)components * nodes * size, &element->toNodes));
  for (size_t v = 0; v < (size_t)components * nodes; v++)
    for (int b = 0; b < size; b++) element->toNodes[v * size + b] = table->T[0][(v % nodes * size + b) * components + v / nodes];
  PetscCall(PetscTabulationDestroy(&table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeFE(PetscFE fe, PlexElement *element)
{
  PetscDualSpace dual;
  PetscInt       components, size, form, dim;

  PetscFunctionBegin;
  PetscCall(PetscFEGetNumComponents(fe, &components));
  PetscCall(PetscFEGetDimension(fe, &size));
  PetscCall(PetscFEGetSpatialDimension(fe, &dim));
  PetscCall(PetscFEGetDualSpace(fe, &dual));
  PetscCall(PetscDualSpaceGetDeRahm(dual, &form));
  PetscCheck(form == 0 && dim == element->dim, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "MATSUMFAC takes no H(div) or H(curl) elements, and none of a lower dimension than the cells" PLEX_REMEDY);
  element->components = (int)components;
  element->size       = (int)size;
  PetscCall(FindNodes(fe, dual, element));
  if (!element->place) PetscCall(Embed(fe, element));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeFV(PetscFV fv, PlexElement *element)
{
  PetscInt components;

  PetscFunctionBegin;
  PetscCall(PetscFVGetNumComponents(fv, &components));
  element->components = element->size = (int)components;
  element->nodes                      = SumFacGauss(1);
  PetscCall(PetscMalloc1(components, &element->place));
  for (int c = 0; c < components; c++) element->place[c] = c;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyElement(void *ctx)
{
  PlexElement *element = ctx;

  PetscFunctionBegin;
  PetscCall(PetscFree(element->place));
  PetscCall(PetscFree(element->toNodes));
  PetscCall(PetscFree(element));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexGetElement(PetscObject discretization, int dim, const PlexElement **result)
{
  PlexElement found = {.dim = dim}, *element;

  PetscFunctionBegin;
  PetscCall(SumFacAttached(discretization, elementName, result));
  if (*result) PetscFunctionReturn(PETSC_SUCCESS);
  if (discretization->classid == PETSCFV_CLASSID) PetscCall(DescribeFV((PetscFV)discretization, &found));
  else {
    PetscCheck(discretization->classid == PETSCFE_CLASSID, PETSC_COMM_SELF, PETSC_ERR_SUP, "MATSUMFAC needs a PetscFE for each field" PLEX_REMEDY);
    PetscCall(DescribeFE((PetscFE)discretization, &found));
  }
  PetscCall(PetscNew(&element));
  *element = found;
  *result  = element;
  PetscCall(SumFacAttach(discretization, elementName, element, DestroyElement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PlexElementToNodes(const PlexElement *element, const double coefficient[], double value[])
{
  const ptrdiff_t values = (ptrdiff_t)element->components * SumFacPower(element->nodes.n, element->dim);

  for (int b = 0; element->place && b < element->size; b++) value[element->place[b]] = coefficient[b];
  for (ptrdiff_t v = 0; !element->place && v < values; v++) {
    value[v] = 0;
    for (int b = 0; b < element->size; b++) value[v] += element->toNodes[v * element->size + b] * coefficient[b];
  }
}

static PetscErrorCode DestroyRule(void *ctx)
{
  PlexRule *rule = ctx;

  PetscFunctionBegin;
  PetscCall(PetscFree3(rule->weight, rule->ratio, rule->at));
  PetscCall(PetscFree(rule));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The line's weights are the marginal ones, which for a tensor rule are its own. */
static void Weigh(PlexRule *rule, int dim, const PetscReal point[], const PetscReal weight[])
{
  SumFacRule *line = &rule->line;
  double      grid[SUMFAC_MAX_GRID], total = 0;

  for (int q = 0; q < rule->points; q++) total += 2 * dim * (fabs(weight[q]) + PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON);
  for (int i = 0; i < rule->points * dim; i++)
    for (int sign = -1; sign <= 1; sign += 2)
      line->weight[Find(line, sign * point[i])] += (fabs(weight[i / dim]) + PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON) / total;
  SumFacTensorWeights(dim, line, grid);
  rule->fillsGrid = rule->points == rule->gridPoints;
  for (ptrdiff_t q = 0; q < rule->points; q++) {
    rule->at[q]     = PlaceInGrid(line, dim, point + q * dim);
    rule->weight[q] = ldexp(weight[q], -dim);
    rule->ratio[q]  = rule->weight[q] / grid[rule->at[q]];
    rule->fillsGrid = rule->fillsGrid && fabs(rule->ratio[q] - 1) < 1e-12;
  }
  for (int q = 0; rule->fillsGrid && q < rule->points; q++) rule->ratio[q] = 1;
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
  for (PetscInt i = 0; i < points * dim; i++)
    PetscCheck(Include(&line, point[i]), PETSC_COMM_SELF, PETSC_ERR_SUP,
               "MATSUMFAC takes a quadrature of at most %d points in each direction" PLEX_REMEDY, SUMFAC_MAX_POINTS);
  PetscCall(PetscNew(&rule));
  *rule = (PlexRule){.line = line, .points = (int)points, .gridPoints = SumFacPower(line.n, (int)dim)};
  PetscCall(PetscMalloc3(points, &rule->weight, points, &rule->ratio, points, &rule->at));
  Weigh(rule, (int)dim, point, weight);
  PetscCall(SumFacAttach((PetscObject)quadrature, ruleName, rule, DestroyRule));
  *result = rule;
  PetscFunctionReturn(PETSC_SUCCESS);
}
