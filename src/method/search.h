/* Finds the cells of a forest that hold points in space. Points are given as [point][dimension], and must be finite. */
#pragma once

#include "dm/hexforest/mesh.h"

/* A point in a cell of this rank. A point on a face, an edge or a vertex has one hit for each cell there. */
typedef struct {
  PetscInt point, cell;
  bool     isFirst;       /* of the point's hits on this rank */
  double   reference[3];  /* in [0, 1]^dim, up to the tolerance of the search */
  double   inverse[3][3]; /* of the Jacobian there: row j is the gradient of reference coordinate j */
} HexHit;

typedef PetscErrorCode HexHitFn(const HexHit *hit, void *ctx);

/* Calls `onHit` for each cell of this rank and each point in it, cell by cell. It does not communicate. */
PetscErrorCode HexMeshVisitHits(HexMesh mesh, PetscInt points, const double x[], HexHitFn *onHit, void *ctx);

/* Collective. The same hits as a list; free it with PetscFree(). */
PetscErrorCode HexMeshListHits(HexMesh mesh, PetscInt points, const double x[], PetscInt *hits, HexHit *hit[]);

/* A point, and a rank that may have a cell which holds it. */
typedef struct {
  PetscInt    point;
  PetscMPIInt rank;
} HexRoute;

/* Collective. All such pairs for this rank's points, each once and by ascending rank; free them with PetscFree(). */
PetscErrorCode HexMeshRoutePoints(HexMesh mesh, PetscInt points, const double x[], PetscInt *routes, HexRoute *route[]);

/* How far a hit lies outside its cell, in reference coordinates. It is negative inside. */
static inline double HexHitDistance(int dim, const HexHit *hit)
{
  double fromCentre = 0;

  for (int d = 0; d < dim; d++) fromCentre = PetscMax(fromCentre, fabs(hit->reference[d] - 0.5));
  return fromCentre - 0.5;
}
