/* Tensor-product polynomials at single points that form no grid, and bounds on them. */
#pragma once

#include "basis/basis.h"

/* The Lagrange polynomials of at most SUMFAC_MAX_NODES nodes: polynomial i is scale[i] times the product of (x - node[j]) over j != i. */
typedef struct {
  int    n;
  double node[SUMFAC_MAX_NODES], scale[SUMFAC_MAX_NODES];
} SumFacLagrange;

SumFacLagrange SumFacLagrangeOf(const SumFacRule *nodes);

/* The value and the derivatives of each polynomial at x. `values` is [polynomial][lexicographic node]. In 2D, jet[][3] is 0. */
void SumFacJetsAtPoint(const SumFacLagrange *basis, int dim, int polynomials, const double values[], const double x[3], double jet[][4]);

/*
  The matrix, as [coefficient][node], from the values at the nodes to the coefficients in Bernstein's basis on [start, start + length].
  On that interval, a polynomial lies between the least and the greatest of those.
*/
void SumFacToBernstein(const SumFacLagrange *basis, double start, double length, double matrix[]);
