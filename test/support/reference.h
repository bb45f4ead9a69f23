/*
  The operators written down once more, with plain quadrature: every basis function is evaluated at every point. It takes from the
  library only the numbers of each cell's nodes and the positions of some points in it, and every rank works on the whole mesh.
*/
#pragma once

#include "check.h"

/* The product of the DM's matrix with x, and its diagonal. */
PetscErrorCode ReferenceApply(DM dm, Vec x, Vec product, Vec diagonal);

/* Checks both against the matrix-free type in every instruction set, and against the assembled type unless it is NULL. */
PetscErrorCode CheckAgainstReference(DM dm, MatType assembled, const char what[]);

/* Coefficients that lead to each kind of cell. */
typedef enum {
  MATERIAL_PLAIN,
  MATERIAL_CONSTANT,
  MATERIAL_TENSOR,
  MATERIAL_VARYING,
  MATERIAL_VARYING_TENSOR,
  MATERIALS
} Material;

extern const char *const materialNames[];

PetscErrorCode SetMaterial(DM dm, Material material);

/* What the parts of the reference share. */
typedef struct {
  int               dim, n, nodes;
  HexBase           base;
  const HexProblem *problem;
  PetscMPIInt       cells;
  HexCell          *cell;
  PetscInt         *global; /* [cell][node], then the hanging code */
  PetscReal         node[9], gauss[9], weight[9], shapeNode[6];
  PetscReal (*shape)[216][3]; /* of each cell, at shapeNode */
  const PetscScalar *x;
  PetscScalar       *product, *diagonal;
} Reference;

/* A point of a cell, with the value and the physical gradient of each of its basis functions. */
typedef struct {
  PetscReal x[3], det, inverse[3][3]; /* [reference][physical] */
  PetscReal field[729][4];
} Sample;

void           ReferenceSample(const Reference *reference, int cell, const PetscReal xi[3], Sample *sample);
PetscErrorCode ReferenceKappa(const Reference *reference, int cell, const PetscReal x[], PetscReal kappa[3][3]);
void           ReferenceLagrange(int n, const PetscReal node[], PetscReal t, PetscReal value[], PetscReal slope[]);

/* This rank's share of the interior penalty terms. */
PetscErrorCode ReferenceAddFaces(const Reference *reference, DM dm, int rank, int ranks);
