/* Positions and metric terms. Polynomials are evaluated about their first point, so a mesh far from the origin keeps its digits. */
#include "dm/hexforest/base.h"

void HexSetMetric(int dim, double jacobian[3][3], SumFacPoint *point)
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

/* Contracts the slowest index of `in`, whose other indices run over `inner` numbers. */
static inline void Combine(int n, const double weight[], int inner, const double *restrict in, double *restrict out)
{
  for (int i = 0; i < inner; i++) out[i] = weight[0] * in[i];
  for (int j = 1; j < n; j++)
    for (int i = 0; i < inner; i++) out[i] += weight[j] * in[j * inner + i];
}

/* `line` holds, as [node][coordinate], the positions along x and their slopes in y and z. */
static void EvaluateLine(int dim, const SumFacTable *table, double line[3][3 * SUMFAC_MAX_NODES], const double origin[3], double length, bool metric,
                         SumFacPoint point[])
{
  const int n = table->nodes;

  for (ptrdiff_t q = 0; q < table->points; q++) {
    double x[3], slope[3][3], jacobian[3][3];

    Combine(n, table->value + q * n, 3, line[0], x);
    for (int c = 0; c < 3; c++) point[q].x[c] = origin[c] + x[c];
    if (!metric) continue;
    Combine(n, table->slope + q * n, 3, line[0], slope[0]);
    Combine(n, table->value + q * n, 3, line[1], slope[1]);
    Combine(n, table->value + q * n, 3, line[2], slope[2]);
    for (int c = 0; c < 3; c++)
      for (int d = 0; d < 3; d++) jacobian[c][d] = length * slope[d][c];
    HexSetMetric(dim, jacobian, &point[q]);
  }
}

/* Plane by plane and line by line, so that the position and its slopes share their partial sums. */
void HexPolynomialGeometry(int dim, const SumFacRule *nodes, const double control[], const SumFacRule rule[], double length, bool metric,
                           SumFacPoint point[])
{
  const int   n = nodes->n, count = SumFacPower(n, dim), layers = dim == 3 ? n : 1;
  SumFacTable table[3];
  double      origin[3], relative[3 * SUMFAC_MAX_CELL], plane[2][3 * SUMFAC_MAX_FACE], line[3][3 * SUMFAC_MAX_NODES];

  for (int d = 0; d < 3; d++) SumFacTabulate(d < dim ? nodes : &(SumFacRule){.n = 1}, d < dim ? &rule[d] : &(SumFacRule){.n = 1}, &table[d]);
  for (ptrdiff_t c = 0; c < 3; c++) {
    origin[c] = c < dim ? control[c * count] : 0;
    for (ptrdiff_t i = 0; i < count; i++) relative[3 * i + c] = c < dim ? control[c * count + i] - origin[c] : 0;
  }
  for (ptrdiff_t k = 0; k < table[2].points; k++) {
    Combine(layers, table[2].value + k * layers, 3 * n * n, relative, plane[0]);
    if (metric) Combine(layers, table[2].slope + k * layers, 3 * n * n, relative, plane[1]);
    for (ptrdiff_t j = 0; j < table[1].points; j++, point += rule[0].n) {
      Combine(n, table[1].value + j * n, 3 * n, plane[0], line[0]);
      if (metric) Combine(n, table[1].slope + j * n, 3 * n, plane[0], line[1]);
      if (metric) Combine(n, table[1].value + j * n, 3 * n, plane[1], line[2]);
      EvaluateLine(dim, table, line, origin, length, metric, point);
    }
  }
}

static void EvaluateAffine(HexBase base, const HexCell *cell, const SumFacRule inTree[], bool metric, SumFacPoint point[])
{
  const int   dim = base->dim, n = base->nodes.n;
  double      origin[3] = {0}, edge[3][3] = {{0}}, jacobian[3][3] = {{0}};
  SumFacPoint model;

  for (int c = 0; c < dim; c++) {
    origin[c] = *HexBaseControl(base, cell->tree, c);
    for (int d = 0; d < dim; d++) {
      edge[c][d]     = HexBaseControl(base, cell->tree, c)[(ptrdiff_t)(n - 1) * SumFacPower(n, d)] - origin[c];
      jacobian[c][d] = edge[c][d] / (1 << cell->refinement);
    }
  }
  HexSetMetric(dim, jacobian, &model);
  for (int k = 0; k < (dim == 3 ? inTree[2].n : 1); k++)
    for (int j = 0; j < inTree[1].n; j++) {
      double start[3];

      for (int c = 0; c < 3; c++) start[c] = edge[c][1] * inTree[1].x[j] + (dim == 3 ? edge[c][2] * inTree[2].x[k] : 0);
      for (int i = 0; i < inTree[0].n; i++, point++) {
        const double along = inTree[0].x[i];

        if (metric) *point = model;
        point->x[0] = origin[0] + (edge[0][0] * along + start[0]);
        point->x[1] = origin[1] + (edge[1][0] * along + start[1]);
        point->x[2] = origin[2] + (edge[2][0] * along + start[2]);
      }
    }
}

static void EvaluateTree(HexBase base, const HexCell *cell, const SumFacRule rule[], bool metric, SumFacRule inTree[], SumFacPoint point[])
{
  for (int d = 0; d < base->dim; d++) inTree[d] = HexRuleInAncestor(&rule[d], cell, 0, d);
  if (base->affine[cell->tree]) EvaluateAffine(base, cell, inTree, metric, point);
  else HexPolynomialGeometry(base->dim, &base->nodes, HexBaseControl(base, cell->tree, 0), inTree, ldexp(1, -cell->refinement), metric, point);
}

static PetscErrorCode MapCell(HexBase base, const HexCell *cell, HexMappedCell *mapped)
{
  enum {
    N = HEX_MAPPING_DEGREE + 1
  };
  const int   dim = base->dim, count = SumFacPower(N, dim);
  SumFacRule  inTree[3];
  SumFacPoint unmapped[N * N * N];

  PetscFunctionBegin;
  mapped->known = false;
  EvaluateTree(base, cell, (SumFacRule[]){base->mappingNodes, base->mappingNodes, base->mappingNodes}, false, inTree, unmapped);
  for (int i = 0; i < count; i++) {
    const double reference[3] = {inTree[0].x[i % N], inTree[1].x[i / N % N], dim == 3 ? inTree[2].x[i / N / N] : 0};
    double       x[3];

    PetscCall(base->mapping(base, cell->tree, reference, unmapped[i].x, x));
    for (int c = 0; c < dim; c++) mapped->control[c * count + i] = x[c];
  }
  mapped->cell  = *cell;
  mapped->known = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The faces of a cell come one after the other, with its neighbours in between, so the last few cells are kept. */
static PetscErrorCode EvaluateMapped(HexBase base, const HexCell *cell, const SumFacRule rule[], bool metric, SumFacPoint point[])
{
  HexMappedCell *mapped = base->recent;

  PetscFunctionBegin;
  while (mapped < base->recent + HEX_RECENT_CELLS && !(mapped->known && !memcmp(&mapped->cell, cell, sizeof(*cell)))) mapped++;
  if (mapped == base->recent + HEX_RECENT_CELLS) {
    mapped = &base->recent[base->replaced++ % HEX_RECENT_CELLS];
    PetscCall(MapCell(base, cell, mapped));
  }
  HexPolynomialGeometry(base->dim, &base->mappingNodes, mapped->control, rule, 1, metric, point);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCellGeometry(HexBase base, const HexCell *cell, const SumFacRule rule[], bool metric, SumFacPoint point[])
{
  SumFacRule inTree[3];

  PetscFunctionBegin;
  if (base->mapCell) base->mapCell(base, cell, rule, metric, point);
  else if (base->mapping) PetscCall(EvaluateMapped(base, cell, rule, metric, point));
  else EvaluateTree(base, cell, rule, metric, inTree, point);
  for (int q = 0, points = HexCellIsAffine(base, cell) ? 1 : CountPoints(base->dim, rule); metric && q < points; q++)
    PetscCheck(point[q].det > 0 && isfinite(point[q].det), PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "Cell %d of the base mesh is tangled or flat near (%g, %g, %g): mend the mesh or its mapping", (int)cell->tree, point[q].x[0],
               point[q].x[1], point[q].x[2]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The points lie `depth` inside the reference cell. */
PetscErrorCode HexFaceGeometry(HexBase base, const HexCell *cell, int face, const SumFacRule *rule, double depth, SumFacPoint point[])
{
  SumFacRule rules[3] = {*rule, *rule, *rule};

  PetscFunctionBegin;
  rules[face / 2] = (SumFacRule){1, {face % 2 ? 1 - depth : depth}, {1}};
  PetscCall(HexCellGeometry(base, cell, rules, true, point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

double SumFacFaceNormal(const SumFacPoint *point, int face, double normal[3])
{
  const double *row = point->cofactor[face / 2], area = sqrt(row[0] * row[0] + row[1] * row[1] + row[2] * row[2]);

  for (int d = 0; d < 3; d++) normal[d] = (face % 2 ? row[d] : -row[d]) / area;
  return area;
}
