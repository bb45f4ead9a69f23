/*
  The cell terms of a problem as a bilinear form, from which the operators are built:

      stiffness * ((kappa grad u, grad v) + (c u, v)) + massShift * (u, v)
*/
#pragma once

#include "method/problem.h"
#include "physics/form.h"

/* The numbers that one call of each vectorized coefficient gave for a run of consecutive cells. Each cell is served once, in its turn. */
typedef struct {
  PetscInt firstCell, nextCell, endCell;
  double   value[2 * SUMFAC_MAX_CELL]; /* [cell][point][number] */
} HexFormRun;

typedef struct {
  const HexProblem *problem;
  HexMesh           mesh;
  double            stiffness; /* 1, or 0 for the mass matrix alone */
  double            massShift;
  SumFacRule        quadrature;

  /* These are set by HexFormCreate(). */
  SumFacMesh    patched;
  SumFacPhysics physics;
  SumFacTerm    term[3 * 3 + 1]; /* one for each entry of kappa, and the mass term */
  HexFormRun    run;
} HexForm;

/* On mesh->patched, or on a mesh that has its patches halved. The context must outlive the form. */
SumFacForm HexFormCreate(HexForm *context, SumFacMesh patched);

/* The problem's own operator on a space, without a shift. */
static inline HexForm HexFormOfProblem(const HexProblem *problem, SumFacSpace space)
{
  return (HexForm){.problem = problem, .mesh = HexSpaceGetMesh(space), .stiffness = 1, .massShift = 0, .quadrature = SumFacGauss(space->nodes.n)};
}
