/* The diffusion coefficient kappa at points inside a cell. As a matrix it is 3 by 3, and zero beyond the dimension. Nothing here communicates. */
#pragma once

#include "kernel/cellclass.h"
#include "method/problem.h"

/* From the user's scalar, or dim by dim values, to the matrix. */
void HexExpandDiffusion(int dim, const double given[], bool tensor, double kappa[3][3]);

/* Whether a matrix is finite, symmetric and positive definite. */
bool HexIsPositiveDefinite(int dim, double kappa[3][3]);

/* Refuses the user's values unless they are. The position `x` is for the message, and NULL for a constant. */
PetscErrorCode HexCheckDiffusion(int dim, const double given[], bool tensor, const double x[]);

/* The matrix at one point, checked. */
PetscErrorCode HexProblemDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, const double x[], double kappa[3][3]);

/* The matrix at up to SUMFAC_MAX_CELL points, checked. */
PetscErrorCode HexProblemDiffusionAtPoints(const HexProblem *problem, HexBase base, const HexCell *cell, int points, const SumFacPoint point[],
                                           double kappa[][3][3]);

/* A scalar kappa at several points, checked. */
PetscErrorCode HexProblemScalarDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int points, const SumFacPoint point[],
                                         double kappa[]);

/* Kappa on the reference cell, det J J^-1 kappa J^-T, at several points, as [SumFacTensorIndex()][point]. */
PetscErrorCode HexProblemPullBackDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int points, const SumFacPoint point[],
                                           double tensor[]);

static inline double HexDot(const double a[3], const double b[3])
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static inline void HexMultiplyDiffusion(double kappa[3][3], const double vector[3], double product[3])
{
  for (int i = 0; i < 3; i++) product[i] = HexDot(kappa[i], vector);
}
