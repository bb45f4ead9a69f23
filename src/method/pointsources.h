/* Point sources in a load: each adds its strength times the value of each basis function at its position. */
#pragma once

#include "method/field.h"

/* What one cell takes of a point source. */
typedef struct {
  PetscInt cell; /* on this rank */
  double   reference[3];
  double   strength;
} HexPointShare;

/* Collective. The shares of this rank's cells; free them with PetscFree(). Refuses a point outside the mesh. */
PetscErrorCode HexSharePointSources(const HexPointSources *sources, HexMesh mesh, PetscInt *shares, HexPointShare *share[]);

/* The strength of a share times the Lagrange polynomials of the tensor product of `nodes`. */
void HexTestPointShare(int dim, const SumFacRule *nodes, const HexPointShare *share, double tested[]);

/* Collective. Adds the point sources to the local nodes of a field on the cells of the forest. */
PetscErrorCode HexFieldAddPointSources(HexField *load, const HexProblem *problem);
