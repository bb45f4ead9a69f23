/* The cell terms of the problem as a bilinear form, from which the operators are built. */
#pragma once

#include "method/problem.h"

/* The cell terms of the operator plus massShift times the mass matrix. A form's context is a HexForm. */
typedef struct {
  const HexProblem *problem;
  HexMesh           mesh;
  double            stiffness, massShift; /* `stiffness` is 1, or 0 for the mass matrix alone */
  SumFacRule        quadrature;
  SumFacMesh        patched; /* this and the rest are set by HexFormCreate() */
  SumFacPhysics     physics;
  SumFacTerm        term[10];
} HexForm;

/* On mesh->patched, or on a mesh that has its patches halved. The context must outlive the form. */
SumFacForm HexFormCreate(HexForm *context, SumFacMesh patched);

/* The tensor of that form at some points of a cell, as [number][point]. */
PetscErrorCode HexFormEvaluatePoints(const HexForm *form, const HexCell *cell, int points, const SumFacPoint point[], double data[]);
