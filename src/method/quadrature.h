/*
  A rule on the cells of a space and on their faces: its weights, and the geometry at its points. The geometry is computed for a batch
  of consecutive cells at once, so visit the cells in their order. Nothing here communicates.
*/
#pragma once

#include "method/problem.h"

/* The values that one call of a vectorized function gave for a run of consecutive cells. */
typedef struct {
  const HexDatum *datum;
  PetscInt        firstCell, cells;
  SumFacGeometry  positions;
  SumFacPoint    *point;
  double         *value;
} HexCellRun;

typedef struct _n_HexQuadrature *HexQuadrature;
struct _n_HexQuadrature {
  HexMesh    mesh;
  SumFacMesh patched; /* that of the space, whose patches may be halved */
  int        dim;
  SumFacRule rule;
  int        points, facePoints; /* of a cell, and of a face */
  double    *weight, *faceWeight;

  /* Each evaluator is made when it is first needed. */
  SumFacGeometry positions, interior, face[6];
  HexCellRun     run;
};

PetscErrorCode HexQuadratureCreate(SumFacSpace space, SumFacRule rule, HexQuadrature *quadrature);
PetscErrorCode HexQuadratureDestroy(HexQuadrature *quadrature);

/* The same on a mesh that may be regrouped, for which HexQuadratureCell() does not hold. */
PetscErrorCode HexQuadratureCreateOnMesh(HexMesh mesh, SumFacMesh patched, SumFacRule rule, HexQuadrature *quadrature);

/* In the calls below, `index` is the number of a cell in the space's mesh. The points stay valid until those of another cell are asked for. */

/* The points in a cell, with their positions alone. */
PetscErrorCode HexQuadratureGetPositions(HexQuadrature quadrature, PetscInt index, const SumFacPoint *point[]);

/* The points in a cell, with their positions and metric. */
PetscErrorCode HexQuadratureGetPoints(HexQuadrature quadrature, PetscInt index, const SumFacPoint *point[]);

/* The points on a face, with their positions and metric. */
PetscErrorCode HexQuadratureGetFacePoints(HexQuadrature quadrature, PetscInt index, int face, const SumFacPoint *point[]);

/* The volume behind each point, weight times det J. Unless `point` is NULL, it gets the positions. An affine cell costs no metric. */
PetscErrorCode HexQuadratureGetVolumes(HexQuadrature quadrature, PetscInt index, const SumFacPoint *point[], double volume[]);

/*
  A scalar datum at the points of a cell, whose positions the caller has. A vectorized function is evaluated for the following cells too,
  so it must not change while the quadrature lives.
*/
PetscErrorCode HexQuadratureEvaluate(HexQuadrature quadrature, const HexDatum *datum, const char name[], PetscInt index, const SumFacPoint point[],
                                     double value[]);

/* The source, with the balancing one, times the volume behind each point. `volume` gets those volumes. */
PetscErrorCode HexQuadratureWeighSource(HexQuadrature quadrature, const HexProblem *problem, PetscInt index, double volume[], double weighted[]);

/* A Neumann value times the area behind each point of a face. */
PetscErrorCode HexQuadratureWeighFlux(HexQuadrature quadrature, const HexDatum *flux, PetscInt index, int face, double weighted[]);

/* The cell of the forest that has this number. */
static inline HexCell HexQuadratureCell(HexQuadrature quadrature, PetscInt index)
{
  return HexMeshCellAt(quadrature->mesh, quadrature->patched->halvings, index);
}
