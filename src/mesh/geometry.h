/*
  The evaluator of geometry: positions and metric terms at a grid of points in each cell, be it affine, multilinear or curved.
  It hands out one cell at a time, but computes a SIMD batch of consecutive cells at once, so it is fastest on cells in their order.
  Nothing here communicates.
*/
#pragma once

#include "mesh/mesh.h"

/* What an evaluator fills in. */
typedef enum {
  SUMFAC_POSITIONS, /* SumFacPoint.x alone */
  SUMFAC_POSITIONS_AND_METRIC
} SumFacGeometryParts;

typedef struct _n_SumFacGeometry *SumFacGeometry;

/* An evaluator at the tensor product of a rule in each cell, x fastest. */
PetscErrorCode SumFacGeometryCreate(SumFacMesh mesh, const SumFacRule *rule, SumFacGeometryParts parts, SumFacGeometry *geometry);

/* An evaluator of positions and metric on one face of each cell. Face 2 d + s is the low (s = 0) or high side in direction d. */
PetscErrorCode SumFacGeometryCreateOnFace(SumFacMesh mesh, int face, const SumFacRule *rule, SumFacGeometry *geometry);

/* Does nothing if the evaluator is NULL. */
PetscErrorCode SumFacGeometryDestroy(SumFacGeometry *geometry);

/* Gives the points of a cell, which are valid until the next call on this evaluator. */
PetscErrorCode SumFacGeometryGetCell(SumFacGeometry geometry, PetscInt cell, const SumFacPoint *point[]);

/* Whether a cell is affine. If it is, and `centre` is not NULL, that gets the position and the metric of its centre. */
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

/* Whether the cell is neither inverted nor degenerate at a point. */
static inline bool SumFacPointIsValid(const SumFacPoint *point)
{
  return point->det > 0 && isfinite(point->det);
}
