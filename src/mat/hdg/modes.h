/*
  The basis of HDG on a face or in a cell. The unknowns of Q_k are its values at the Gauss points. Those of P_k are the coefficients of
  orthonormal Legendre polynomials. Both kinds of unknown are called modes here.
*/
#pragma once

#include "sys/sys.h"

typedef struct {
  int     points, modes;
  double *value;    /* [point][mode]; NULL for Q_k, where it is the identity */
  double *weighted; /* the same, times the quadrature weights */
} SumFacModes;

/* Of P_k if `complete`, and otherwise of Q_k, where `gauss` has k + 1 points. */
PetscErrorCode SumFacModesCreate(int dim, const SumFacRule *gauss, bool complete, SumFacModes *basis);
PetscErrorCode SumFacModesDestroy(SumFacModes *basis);

/* The functions below work on `count` faces or cells that follow each other. */

/* The values at the points. */
void SumFacModesExpand(const SumFacModes *basis, size_t count, const double modes[], double values[]);

/* The transpose of that: from a residual at the points to the residual of each mode. */
void SumFacModesTest(const SumFacModes *basis, size_t count, const double tested[], double modes[]);

/* The L2 projection of values at the points. */
void SumFacModesProject(const SumFacModes *basis, size_t count, const double values[], double modes[]);
