/* Evaluates positions and metric terms in the cells of a mesh. Affine cells are computed here, and all others by the SIMD kernels. */
#include "mesh/geometry.h"
#include "basis/dense.h"
#include "tuning.h"

struct _n_SumFacGeometry {
  SumFacMesh          mesh;
  SumFacRule          rule[3]; /* by direction */
  SumFacGeometryParts parts;
  int                 points;    /* of a cell */
  PetscInt            firstCell; /* of the batch in `point`, or -1 */
  SumFacPoint        *point;     /* [lane][point] */
};

static const SumFacRule midpointRule = {.n = 1, .x = {0.5}, .weight = {1}};

static int CountPoints(int dim, const SumFacRule rule[])
{
  int points = 1;

  for (int d = 0; d < dim; d++) points *= rule[d].n;
  return points;
}

/* The vectors from the first node of a polynomial to its last one in each direction, as [direction][coordinate]. Only dim x dim are set. */
static void GetEdges(int dim, int n, const double coordinates[], double edge[3][3])
{
  const ptrdiff_t nodes = SumFacPower(n, dim);

  for (int d = 0; d < dim; d++) {
    const ptrdiff_t lastNode = (ptrdiff_t)(n - 1) * SumFacPower(n, d);

    for (int c = 0; c < dim; c++) edge[d][c] = coordinates[c * nodes + lastNode] - coordinates[c * nodes];
  }
}

bool SumFacPolynomialIsAffine(int dim, const SumFacRule *nodes, const double coordinates[])
{
  const ptrdiff_t count = SumFacPower(nodes->n, dim);
  double          edge[3][3];

  GetEdges(dim, nodes->n, coordinates, edge);
  for (int c = 0; c < dim; c++)
    for (int i = 0; i < count; i++) {
      double offset = coordinates[c * count + i] - coordinates[c * count]; /* becomes the distance from the affine map */
      double size   = fabs(coordinates[c * count]);                        /* of the numbers that were rounded */
      int    node[3];

      SumFacDigits(dim, nodes->n, i, node);
      for (int d = 0; d < dim; d++) {
        offset -= nodes->x[node[d]] * edge[d][c];
        size += fabs(edge[d][c]);
      }
      if (!(fabs(offset) <= SUMFAC_AFFINE_ROUNDINGS * PETSC_MACHINE_EPSILON * size)) return false;
    }
  return true;
}

/* The cell covers `length` of each edge. */
static void ComputeAffineMetric(int dim, double edge[3][3], double length, SumFacPoint *point)
{
  double jacobian[3][3] = {{0}, {0}, {0, 0, 1}}; /* [direction][coordinate] */

  for (int d = 0; d < dim; d++)
    for (int c = 0; c < dim; c++) jacobian[d][c] = length * edge[d][c];
  for (int d = 0; d < 3; d++)
    for (int c = 0; c < 3; c++) point->cofactor[d][c] = SUMFAC_COFACTOR(jacobian, d, c);
  point->det = SUMFAC_DETERMINANT(jacobian);
}

static void MapAffineCell(int dim, int n, const SumFacCellMap *map, const SumFacRule rule[], SumFacGeometryParts parts, SumFacPoint point[])
{
  const int   planes     = dim == 3 ? rule[2].n : 1;
  double      corner[3]  = {0};
  double      edge[3][3] = {{0}};
  SumFacPoint metric     = {0};

  GetEdges(dim, n, map->coordinates, edge);
  for (ptrdiff_t c = 0; c < dim; c++) corner[c] = map->origin[c] + map->coordinates[c * SumFacPower(n, dim)];
  if (parts == SUMFAC_POSITIONS_AND_METRIC) ComputeAffineMetric(dim, edge, map->length, &metric);
  for (int k = 0; k < planes; k++)
    for (int j = 0; j < rule[1].n; j++) {
      const double z    = dim == 3 ? map->start[2] + map->length * rule[2].x[k] : 0;
      const double y    = map->start[1] + map->length * rule[1].x[j];
      SumFacPoint *line = point + (ptrdiff_t)(k * rule[1].n + j) * rule[0].n;
      double       startOfLine[3];

      for (int c = 0; c < 3; c++) startOfLine[c] = edge[1][c] * y + edge[2][c] * z;
      for (int i = 0; i < rule[0].n; i++) {
        const double x = map->start[0] + map->length * rule[0].x[i];

        if (parts == SUMFAC_POSITIONS_AND_METRIC) line[i] = metric;
        line[i].x[0] = corner[0] + (edge[0][0] * x + startOfLine[0]);
        line[i].x[1] = corner[1] + (edge[0][1] * x + startOfLine[1]);
        line[i].x[2] = corner[2] + (edge[0][2] * x + startOfLine[2]);
      }
    }
}

void SumFacMapCells(const SumFacKernels *kernels, int dim, const SumFacRule *nodes, int cells, const SumFacCellMap map[], const SumFacRule rule[],
                    SumFacGeometryParts parts, SumFacPoint *const point[])
{
  SumFacCellMap curvedMap[SUMFAC_MAX_LANES];
  SumFacPoint  *curvedPoint[SUMFAC_MAX_LANES];
  int           curved = 0;

  for (int cell = 0; cell < cells; cell++) {
    if (map[cell].affine) {
      MapAffineCell(dim, nodes->n, &map[cell], rule, parts, point[cell]);
    } else {
      curvedMap[curved]   = map[cell];
      curvedPoint[curved] = point[cell];
      curved++;
    }
  }
  if (curved) kernels->mapCells(dim, nodes, curved, curvedMap, rule, parts == SUMFAC_POSITIONS_AND_METRIC, curvedPoint);
}

static PetscErrorCode CreateEvaluator(SumFacMesh mesh, const SumFacRule rule[3], SumFacGeometryParts parts, SumFacGeometry *result)
{
  SumFacGeometry geometry;

  PetscFunctionBegin;
  PetscCall(PetscNew(&geometry));
  *geometry = (struct _n_SumFacGeometry){.mesh = SumFacMeshReference(mesh), .parts = parts, .points = CountPoints(mesh->dim, rule), .firstCell = -1};
  PetscCall(PetscArraycpy(geometry->rule, rule, 3));
  PetscCall(PetscMalloc1((size_t)mesh->kernels->lanes * geometry->points, &geometry->point));
  *result = geometry;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacGeometryCreate(SumFacMesh mesh, const SumFacRule *rule, SumFacGeometryParts parts, SumFacGeometry *geometry)
{
  const SumFacRule rules[3] = {*rule, *rule, *rule};

  PetscFunctionBegin;
  PetscCall(CreateEvaluator(mesh, rules, parts, geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacRulesOnFace(int face, const SumFacRule *rule, SumFacRule rules[3])
{
  for (int d = 0; d < 3; d++) rules[d] = *rule;
  rules[face / 2] = (SumFacRule){.n = 1, .x = {face % 2}, .weight = {1}};
}

PetscErrorCode SumFacGeometryCreateOnFace(SumFacMesh mesh, int face, const SumFacRule *rule, SumFacGeometry *geometry)
{
  SumFacRule rules[3];

  PetscFunctionBegin;
  SumFacRulesOnFace(face, rule, rules);
  PetscCall(CreateEvaluator(mesh, rules, SUMFAC_POSITIONS_AND_METRIC, geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacGeometryDestroy(SumFacGeometry *geometry)
{
  PetscFunctionBegin;
  if (!*geometry) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacMeshDestroy(&(*geometry)->mesh));
  PetscCall(PetscFree((*geometry)->point));
  PetscCall(PetscFree(*geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lets the mapping raise its error for an inverted cell, if it has one. */
static PetscErrorCode CheckDeterminants(SumFacMesh mesh, PetscInt cell, int points, const SumFacPoint point[])
{
  PetscFunctionBeginHot;
  if (!mesh->mapping.refuseCell) PetscFunctionReturn(PETSC_SUCCESS);
  for (int q = 0; q < points; q++)
    if (!SumFacPointIsValid(&point[q])) PetscCall(mesh->mapping.refuseCell(mesh->mapping.ctx, mesh, cell, point[q].x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills geometry->point for the batch of consecutive cells that holds `cell`. */
static PetscErrorCode EvaluateBatch(SumFacGeometry geometry, PetscInt cell)
{
  const SumFacMesh mesh = geometry->mesh;
  SumFacPoint     *point[SUMFAC_MAX_LANES];

  PetscFunctionBeginHot;
  PetscCall(SumFacMeshLoadCellMaps(mesh, cell));
  for (ptrdiff_t l = 0; l < mesh->recent.cells; l++) point[l] = geometry->point + l * geometry->points;
  SumFacMapCells(mesh->kernels, mesh->dim, &mesh->mapping.nodes, mesh->recent.cells, mesh->recent.map, geometry->rule, geometry->parts, point);
  geometry->firstCell = mesh->recent.firstCell;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacGeometryGetCell(SumFacGeometry geometry, PetscInt cell, const SumFacPoint *point[])
{
  const PetscInt lane = cell % geometry->mesh->kernels->lanes;

  PetscFunctionBeginHot;
  if (geometry->firstCell != cell - lane) PetscCall(EvaluateBatch(geometry, cell));
  *point = geometry->point + lane * geometry->points;
  if (geometry->parts == SUMFAC_POSITIONS_AND_METRIC) PetscCall(CheckDeterminants(geometry->mesh, cell, geometry->points, *point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacMeshCellIsAffine(SumFacMesh mesh, PetscInt cell, bool *affine, SumFacPoint *centre)
{
  const SumFacCellMap *map;

  PetscFunctionBeginHot;
  PetscCall(SumFacMeshLoadCellMaps(mesh, cell));
  map     = &mesh->recent.map[cell - mesh->recent.firstCell];
  *affine = map->affine;
  if (!*affine || !centre) PetscFunctionReturn(PETSC_SUCCESS);
  MapAffineCell(mesh->dim, mesh->mapping.nodes.n, map, (SumFacRule[]){midpointRule, midpointRule, midpointRule}, SUMFAC_POSITIONS_AND_METRIC, centre);
  PetscCall(CheckDeterminants(mesh, cell, 1, centre));
  PetscFunctionReturn(PETSC_SUCCESS);
}

double SumFacFaceNormal(const SumFacPoint *point, int face, double normal[3])
{
  const double *row     = point->cofactor[face / 2];
  const double  area    = sqrt(row[0] * row[0] + row[1] * row[1] + row[2] * row[2]);
  const double  outward = face % 2 ? 1 : -1;

  for (int d = 0; d < 3; d++) normal[d] = outward * row[d] / area;
  return area;
}
