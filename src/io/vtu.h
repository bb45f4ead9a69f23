/* A forest and fields on it as one .vtu file of Lagrange cells, which all ranks write together. */
#pragma once

#include "dm/hexforest/mesh.h"

/* A scalar field to be written. */
typedef struct {
  char    name[256];
  double *values; /* [cell][node], at the Gauss-Lobatto nodes of the degree */
} HexPlotted;

/* Collective. */
PetscErrorCode HexWriteVTU(const char filename[], HexMesh mesh, int degree, size_t fields, const HexPlotted field[]);
