/* Describes a PetscFE or a PetscFV by values at a tensor grid of nodes, from which sum factorization can evaluate it. */
#include "dm/plex/element.h"
#include "dm/plex/grid.h"
#include "space/space.h"
#include "tuning.h"
#include <petscfv.h>

static const char elementName[] = "SumFacElement";

/* One of the functionals that define the basis of a PetscFE. */
typedef struct {
  bool             isPointValue; /* it is the value of one component at one point, and nothing more */
  int              component;
  const PetscReal *point;
} Functional;

static PetscErrorCode ReadFunctional(PetscDualSpace dual, int b, Functional *functional)
{
  PetscQuadrature  quadrature;
  const PetscReal *weight;
  PetscInt         components, points;
  int              nonzeros = 0;

  PetscFunctionBegin;
  *functional = (Functional){0};
  PetscCall(PetscDualSpaceGetFunctional(dual, b, &quadrature));
  PetscCall(PetscQuadratureGetData(quadrature, NULL, &components, &points, &functional->point, &weight));
  if (points != 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (int c = 0; c < components; c++) {
    if (fabs(weight[c]) <= SUMFAC_REFERENCE_ROUNDOFF) continue;
    functional->component = c;
    nonzeros++;
  }
  functional->isPointValue = nonzeros == 1 && fabs(weight[functional->component] - 1) <= SUMFAC_REFERENCE_ROUNDOFF;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collects the points of the functionals in element->nodes. `found` says that they are the values of all components on a whole grid. */
static PetscErrorCode FindGridOfNodes(PetscDualSpace dual, PlexElement *element, bool *found)
{
  PetscFunctionBegin;
  *found = false;
  for (int b = 0; b < element->size; b++) {
    Functional functional;

    PetscCall(ReadFunctional(dual, b, &functional));
    if (!functional.isPointValue) PetscFunctionReturn(PETSC_SUCCESS);
    if (!PlexGridAddPoint(&element->nodes, element->dim, functional.point)) PetscFunctionReturn(PETSC_SUCCESS);
  }
  *found = element->nodes.n <= SUMFAC_MAX_NODES && element->size == element->components * SumFacPower(element->nodes.n, element->dim);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Nodes on a grid do not prove that the basis is a tensor product; its values at an arbitrary point do. */
static PetscErrorCode HasTensorBasis(PetscFE fe, const PlexElement *element, bool *tensor)
{
  const SumFacRule arbitrary = {.n = 3, .x = {0.2137, 0.5719, 0.8923}}; /* the three coordinates of the point */
  const int        n         = element->nodes.n;
  const int        nodes     = SumFacPower(n, element->dim);
  PetscReal        point[3];
  PetscTabulation  theirs;
  SumFacTable      ours;

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) point[d] = PlexFromUnitInterval(arbitrary.x[d]);
  SumFacTabulate(&element->nodes, &arbitrary, &ours);
  PetscCall(PetscFECreateTabulation(fe, 1, 1, point, 0, &theirs));
  *tensor = true;
  for (int b = 0; b < element->size; b++) {
    const int component = element->place[b] / nodes;
    double    product   = 1;
    int       node[3];

    SumFacDigits(element->dim, n, element->place[b] % nodes, node);
    for (int d = 0; d < element->dim; d++) product *= ours.value[d * n + node[d]];
    *tensor = *tensor && fabs(theirs->T[0][b * element->components + component] - product) < SUMFAC_BASIS_ROUNDOFF;
  }
  PetscCall(PetscTabulationDestroy(&theirs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets element->place if the element is nodal. */
static PetscErrorCode FindPlaces(PetscFE fe, PetscDualSpace dual, PlexElement *element)
{
  bool onGrid, tensor;
  int  nodes;

  PetscFunctionBegin;
  PetscCall(FindGridOfNodes(dual, element, &onGrid));
  if (!onGrid) PetscFunctionReturn(PETSC_SUCCESS);
  nodes = SumFacPower(element->nodes.n, element->dim);
  PetscCall(PetscMalloc1(element->size, &element->place));
  for (int b = 0; b < element->size; b++) {
    Functional functional;

    PetscCall(ReadFunctional(dual, b, &functional));
    element->place[b] = functional.component * nodes + PlexGridFindPoint(&element->nodes, element->dim, functional.point);
  }
  PetscCall(HasTensorBasis(fe, element, &tensor));
  if (!tensor) PetscCall(PetscFree(element->place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any other polynomials lie within a tensor space, and are interpolated there exactly. */
static PetscErrorCode EmbedInTensorSpace(PetscFE fe, PlexElement *element)
{
  const int       dim        = element->dim;
  const size_t    size       = element->size;
  const size_t    components = element->components;
  PetscReal       point[3 * SUMFAC_MAX_CELL];
  PetscTabulation table; /* [node][basis function][component] */
  PetscSpace      space;
  PetscInt        degree;
  size_t          nodes;

  PetscFunctionBegin;
  PetscCall(PetscFEGetBasisSpace(fe, &space));
  PetscCall(PetscSpaceGetDegree(space, NULL, &degree));
  PetscCheck(degree <= SUMFAC_MAX_DEGREE, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "MATSUMFAC takes Lagrange elements up to degree %d, and other polynomials up to that total degree" PLEX_REMEDY, SUMFAC_MAX_DEGREE);
  PetscCall(PetscInfo(fe, "No tensor-product Lagrange element: interpolating it in Q%" PetscInt_FMT "\n", degree));
  element->nodes = SumFacGauss((int)degree + 1);
  nodes          = SumFacPower(element->nodes.n, dim);
  for (size_t i = 0; i < nodes; i++) {
    int node[3];

    SumFacDigits(dim, element->nodes.n, (int)i, node);
    for (int d = 0; d < dim; d++) point[i * dim + d] = PlexFromUnitInterval(element->nodes.x[node[d]]);
  }
  PetscCall(PetscFECreateTabulation(fe, 1, (PetscInt)nodes, point, 0, &table));
  PetscCall(PetscMalloc1(components * nodes * size, &element->toNodes));
  for (size_t c = 0; c < components; c++)
    for (size_t i = 0; i < nodes; i++)
      for (size_t b = 0; b < size; b++) element->toNodes[(c * nodes + i) * size + b] = table->T[0][(i * size + b) * components + c];
  PetscCall(PetscTabulationDestroy(&table));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The one component in which a basis function is not zero, or -1. */
static int FindComponent(const PlexElement *element, int b)
{
  const ptrdiff_t nodes     = SumFacPower(element->nodes.n, element->dim);
  int             component = -1;

  for (int c = 0; c < element->components; c++)
    for (ptrdiff_t i = 0; i < nodes; i++) {
      if (fabs(element->toNodes[(c * nodes + i) * element->size + b]) <= SUMFAC_BASIS_ROUNDOFF) continue;
      if (component >= 0 && component != c) return -1;
      component = c;
    }
  return component;
}

/* Fills element->modePlace and element->modesAtNodes. Returns false if the element has no modes. */
static bool TabulateModes(PlexElement *element)
{
  const ptrdiff_t nodes                        = SumFacPower(element->nodes.n, element->dim);
  int             found[SUMFAC_MAX_COMPONENTS] = {0}; /* modes of each component */
  int             tabulated                    = 0;

  for (int b = 0; b < element->size; b++) {
    const int component = FindComponent(element, b);
    int       mode;

    if (component < 0 || found[component] == element->modes) return false;
    mode                  = found[component]++;
    element->modePlace[b] = component * element->modes + mode;
    for (ptrdiff_t i = 0; i < nodes; i++) {
      const double value = element->toNodes[(component * nodes + i) * element->size + b];
      double      *known = &element->modesAtNodes[i * element->modes + mode];

      if (mode == tabulated) *known = value;
      if (fabs(*known - value) > SUMFAC_BASIS_ROUNDOFF) return false;
    }
    if (mode == tabulated) tabulated++;
  }
  return true;
}

static PetscErrorCode FindModes(PlexElement *element)
{
  PetscFunctionBegin;
  if (element->components > SUMFAC_MAX_COMPONENTS) PetscFunctionReturn(PETSC_SUCCESS);
  element->modes = element->size / element->components;
  PetscCall(PetscMalloc2(SumFacPower(element->nodes.n, element->dim) * element->modes, &element->modesAtNodes, element->size, &element->modePlace));
  if (TabulateModes(element)) PetscFunctionReturn(PETSC_SUCCESS);
  element->modes = 0;
  PetscCall(PetscFree2(element->modesAtNodes, element->modePlace));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindContinuity(PetscFE fe, PlexElement *element)
{
  const bool      hasNodesAtEnds = element->place && element->nodes.n > 1 && fabs(element->nodes.x[0]) < SUMFAC_REFERENCE_ROUNDOFF;
  const PetscInt *dofsByDimension;

  PetscFunctionBegin;
  PetscCall(PetscFEGetNumDof(fe, &dofsByDimension));
  element->continuous    = hasNodesAtEnds && dofsByDimension[0] == element->components;
  element->discontinuous = dofsByDimension[element->dim] == element->size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeFE(PetscFE fe, PlexElement *element)
{
  PetscDualSpace dual;
  PetscInt       components, size, formDegree, dim;

  PetscFunctionBegin;
  PetscCall(PetscFEGetNumComponents(fe, &components));
  PetscCall(PetscFEGetDimension(fe, &size));
  PetscCall(PetscFEGetSpatialDimension(fe, &dim));
  PetscCall(PetscFEGetDualSpace(fe, &dual));
  PetscCall(PetscDualSpaceGetDeRahm(dual, &formDegree));
  PetscCheck(formDegree == 0 && dim == element->dim, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "MATSUMFAC takes no H(div) or H(curl) elements, and none of a lower dimension than the cells" PLEX_REMEDY);
  element->components = (int)components;
  element->size       = (int)size;
  PetscCall(FindPlaces(fe, dual, element));
  if (!element->place) {
    PetscCall(EmbedInTensorSpace(fe, element));
    PetscCall(FindModes(element));
  }
  PetscCall(FindContinuity(fe, element));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A finite volume is a nodal element with one node. */
static PetscErrorCode DescribeFV(PetscFV fv, PlexElement *element)
{
  PetscInt components;

  PetscFunctionBegin;
  PetscCall(PetscFVGetNumComponents(fv, &components));
  element->components = (int)components;
  element->size       = (int)components;
  element->nodes      = SumFacGauss(1);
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
  PetscCall(PetscFree2(element->modesAtNodes, element->modePlace));
  PetscCall(PetscFree(element));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexGetElement(PetscObject discretization, int dim, const PlexElement **result)
{
  PlexElement  described = {.dim = dim}; /* on the stack until nothing can refuse it */
  PlexElement *element;
  PetscClassId classid;

  PetscFunctionBegin;
  PetscCall(SumFacAttached(discretization, elementName, result));
  if (*result) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectGetClassId(discretization, &classid));
  if (classid == PETSCFV_CLASSID) PetscCall(DescribeFV((PetscFV)discretization, &described));
  else if (classid == PETSCFE_CLASSID) PetscCall(DescribeFE((PetscFE)discretization, &described));
  else SETERRQ(PETSC_COMM_SELF, PETSC_ERR_SUP, "MATSUMFAC needs a PetscFE for each field" PLEX_REMEDY);
  PetscCall(PetscNew(&element));
  *element = described;
  PetscCall(SumFacAttach(discretization, elementName, element, DestroyElement));
  *result = element;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void PlexElementToNodes(const PlexElement *element, const double coefficient[], double value[])
{
  ptrdiff_t values;

  if (element->place) {
    for (int b = 0; b < element->size; b++) value[element->place[b]] = coefficient[b];
    return;
  }
  values = (ptrdiff_t)element->components * SumFacPower(element->nodes.n, element->dim);
  for (ptrdiff_t v = 0; v < values; v++) {
    double sum = 0;

    for (int b = 0; b < element->size; b++) sum += element->toNodes[v * element->size + b] * coefficient[b];
    value[v] = sum;
  }
}
