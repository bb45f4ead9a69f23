/* Positions and metric terms. Polynomials are evaluated about their first point, so a mesh far from the origin keeps its digits. */
#include "dm/hexforest/base.h"

static void SetMetric(int dim, double jacobian[3][3], HexPoint *point)
{
  if (dim == 2) {
    jacobian[0][2] = jacobian[1][2] = jacobian[2][0] = jacobian[2][1] = 0;
    jacobian[2][2]                                                    = 1;
  }
  for (int j = 0; j < 3; j++)
    for (int i = 0; i < 3; i++)
      point->cofactor[j][i] = jacobian[(i + 1) % 3][(j + 1) % 3] * jacobian[(i + 2) % 3][(j + 2) % 3] -
                              jacobian[(i + 2) % 3][(j + 1) % 3] * jacobian[(i + 1) % 3][(j + 2) % 3];
  point->det = jacobian[0][0] * point->cofactor[0][0] + jacobian[1][0] * point->cofactor[0][1] + jacobian[2][0] * point->cofactor[0][2];
}

static int CountPoints(int dim, const SumFacRule rule[])
{
  return rule[0].n * rule[1].n * (dim == 3 ? rule[2].n : 1);
}

void HexPolynomialGeometry(int dim, const SumFacRule *nodes, const double control[], const SumFacRule rule[], double length, bool metric,
                           HexPoint point[])
{
  const int   count = SumFacPower(nodes->n, dim), points = CountPoints(dim, rule);
  SumFacTable table[3];
  double      relative[SUMFAC_MAX_CELL], values[SUMFAC_MAX_GRID];

  for (int d = 0; d < dim; d++) SumFacTabulate(nodes, &rule[d], &table[d]);
  for (int c = 0; c < dim; c++, control += count) {
    for (int i = 0; i < count; i++) relative[i] = control[i] - control[0];
    for (int field = 0; field <= (metric ? dim : 0); field++) {
      SumFacFactor factor[3];

      for (int d = 0; d < dim; d++) factor[d] = (SumFacFactor){rule[d].n, nodes->n, field == d + 1 ? table[d].slope : table[d].value};
      SumFacTensorApply(dim, factor, relative, values);
      for (int q = 0; q < points; q++) {
        if (field) point[q].cofactor[c][field - 1] = length * values[q]; /* the Jacobian, for now */
        else point[q].x[c] = control[0] + values[q];
      }
    }
  }
  for (int q = 0; q < points; q++) {
    double jacobian[3][3];

    if (dim == 2) point[q].x[2] = 0;
    if (!metric) continue;
    memcpy(jacobian, point[q].cofactor, sizeof(jacobian));
    SetMetric(dim, jacobian, &point[q]);
  }
}

static void EvaluateAffine(HexBase base, const HexCell *cell, const SumFacRule inTree[], bool metric, HexPoint point[])
{
  const int dim = base->dim, n = base->nodes.n;
  double    origin[3] = {0}, edge[3][3] = {{0}}, jacobian[3][3] = {{0}};
  HexPoint  model;

  for (int c = 0; c < dim; c++) {
    origin[c] = *HexBaseControl(base, cell->tree, c);
    for (int d = 0; d < dim; d++) {
      edge[c][d]     = HexBaseControl(base, cell->tree, c)[(ptrdiff_t)(n - 1) * SumFacPower(n, d)] - origin[c];
      jacobian[c][d] = edge[c][d] / (1 << cell->level);
    }
  }
  SetMetric(dim, jacobian, &model);
  for (int k = 0; k < (dim == 3 ? inTree[2].n : 1); k++)
    for (int j = 0; j < inTree[1].n; j++)
      for (int i = 0; i < inTree[0].n; i++, point++) {
        if (metric) *point = model;
        for (int c = 0; c < 3; c++)
          point->x[c] = origin[c] + (edge[c][0] * inTree[0].x[i] + edge[c][1] * inTree[1].x[j] + (dim == 3 ? edge[c][2] * inTree[2].x[k] : 0));
      }
}

static void EvaluateTree(HexBase base, const HexCell *cell, const SumFacRule rule[], bool metric, SumFacRule inTree[], HexPoint point[])
{
  for (int d = 0; d < base->dim; d++) inTree[d] = HexRuleInAncestor(&rule[d], cell, 0, d);
  if (base->affine[cell->tree]) EvaluateAffine(base, cell, inTree, metric, point);
  else HexPolynomialGeometry(base->dim, &base->nodes, HexBaseControl(base, cell->tree, 0), inTree, ldexp(1, -cell->level), metric, point);
}

static PetscErrorCode EvaluateMapped(HexBase base, const HexCell *cell, const SumFacRule rule[], bool metric, HexPoint point[])
{
  enum {
    N = HEX_MAPPING_DEGREE + 1
  };
  static SumFacRule nodes;
  const int         dim = base->dim, count = SumFacPower(N, dim);
  SumFacRule        inTree[3];
  HexPoint          unmapped[N * N * N];
  double            control[3 * N * N * N];

  PetscFunctionBegin;
  if (!nodes.n) nodes = SumFacLobatto(N);
  EvaluateTree(base, cell, (SumFacRule[]){nodes, nodes, nodes}, false, inTree, unmapped);
  for (int i = 0; i < count; i++) {
    const double reference[3] = {inTree[0].x[i % N], inTree[1].x[i / N % N], dim == 3 ? inTree[2].x[i / N / N] : 0};
    double       x[3];

    PetscCall(base->mapping(base, cell->tree, reference, unmapped[i].x, x));
    for (int c = 0; c < dim; c++) control[c * count + i] = x[c];
  }
  HexPolynomialGeometry(dim, &nodes, control, rule, 1, metric, point);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCellGeometry(HexBase base, const HexCell *cell, const SumFacRule rule[], bool metric, HexPoint point[])
{
  SumFacRule inTree[3];

  PetscFunctionBegin;
  if (base->mapping) PetscCall(EvaluateMapped(base, cell, rule, metric, point));
  else EvaluateTree(base, cell, rule, metric, inTree, point);
  for (int q = 0, points = HexCellIsAffine(base, cell) ? 1 : CountPoints(base->dim, rule); metric && q < points; q++)
    PetscCheck(point[q].det > 0 && isfinite(point[q].det), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Cell %d of the base mesh is tangled or flat near (%g, %g, %g): mend the mesh or its mapping", (int)cell->tree, point[q].x[0],
               point[q].x[1], point[q].x[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The points lie `depth` inside the reference cell. */
PetscErrorCode HexFaceGeometry(HexBase base, const HexCell *cell, int face, const SumFacRule *rule, double depth, HexPoint point[])
{
  SumFacRule rules[3] = {*rule, *rule, *rule};

  PetscFunctionBegin;
  rules[face / 2] = (SumFacRule){1, {face % 2 ? 1 - depth : depth}, {1}};
  PetscCall(HexCellGeometry(base, cell, rules, true, point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

double HexFaceNormal(const HexPoint *point, int face, double normal[3])
{
  const double *row = point->cofactor[face / 2], area = sqrt(row[0] * row[0] + row[1] * row[1] + row[2] * row[2]);

  for (int d = 0; d < 3; d++) normal[d] = (face % 2 ? row[d] : -row[d]) / area;
  return area;
}
