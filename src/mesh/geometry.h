/*
  The evaluator of geometry: positions and metric terms at a grid of points in each cell, be it affine, multilinear or curved.
  It hands out one cell at a time, but computes a SIMD batch of consecutive cells at once, so it is fastest on cells in their order.
  Nothing here communicates.
*/
#pragma once

#include "mesh/mesh.h"

typedef enum {
  SUMFAC_POSITIONS, /* SumFacPoint.x alone */
  SUMFAC_POSITIONS_AND_METRIC
} SumFacGeometryParts;

typedef struct _n_SumFacGeometry *SumFacGeometry;

/* At the tensor product of a rule, x fastest: in the cell, or on face 2 d + s, the low (s = 0) or high side in direction d. */
PetscErrorCode SumFacGeometryCreate(SumFacMesh mesh, const SumFacRule *rule, SumFacGeometryParts parts, SumFacGeometry *geometry);
PetscErrorCode SumFacGeometryCreateOnFace(SumFacMesh mesh, int face, const SumFacRule *rule, SumFacGeometry *geometry);
PetscErrorCode SumFacGeometryDestroy(SumFacGeometry *geometry);

/* The points are valid until the next call on this evaluator. */
PetscErrorCode SumFacGeometryGetCell(SumFacGeometry geometry, PetscInt cell, const SumFacPoint *point[]);

/* Whether a cell is affine. If it is, and `centre` is not NULL, that gets its metric. */
PetscErrorCode SumFacMeshCellIsAffine(SumFacMesh mesh, PetscInt cell, bool *affine, SumFacPoint *centre);

/*
  The evaluator itself, for cells that are not part of a mesh: up to kernels->lanes of them, each at the tensor product of rule[0..dim).
  It does not check the determinant.
*/
void SumFacMapCells(const SumFacKernels *kernels, int dim, const SumFacRule *nodes, int cells, const SumFacCellMap map[], const SumFacRule rule[],
                    SumFacGeometryParts parts, SumFacPoint *const point[]);

/* Whether a polynomial is affine, up to rounding in the length of each edge and in its distance from the origin. */
bool SumFacPolynomialIsAffine(int dim, const SumFacRule *nodes, const double coordinates[]);

/* Fills in the outward unit normal, and returns the area per reference area. */
double SumFacFaceNormal(const SumFacPoint *point, int face, double normal[3]);

/* The rules in each direction whose tensor product is `rule` on a face. */
void SumFacRulesOnFace(int face, const SumFacRule *rule, SumFacRule rules[3]);

static inline bool SumFacPointIsValid(const SumFacPoint *point)
{
  return point->det > 0 && isfinite(point->det);
}
