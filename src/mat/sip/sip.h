/* The symmetric interior penalty operator, and what it needs to know of a mesh and a problem. kernel/sip.h has its face terms. */
#pragma once

#include "mat/operator.h"
#include "mesh/neighbor.h"
#include "physics/form.h"

/*
  The geometry and the coefficient on one side of a face, regardless of the other side. Each Gauss point has dim + 2 numbers:

      0 ... dim - 1   the conormal dS J^-1 kappa n, along the axes of the face and then across it
      dim             the area dS, per reference area
      dim + 1         the normal diffusion n . kappa n, raised where the cell's trace inequality asks for a larger penalty
*/
typedef struct {
  const double *data;
  int           step;        /* from one point to the next; 0 if all points are alike */
  double        slenderness; /* the surface of the cell over twice its volume */
} SumFacSide;

/* Describes the problem on a discontinuous space, and on the coarser ones that multigrid derives from it. */
typedef struct _n_SumFacSIPSource *SumFacSIPSource;
struct _n_SumFacSIPSource {
  PetscInt    refs;
  double      penalty;   /* the factor of SumFacPenalty() */
  const bool *dirichlet; /* a flag for each boundary */
  /* The cell terms. The form is valid until the next call. */
  PetscErrorCode (*getForm)(SumFacSIPSource source, SumFacSpace space, SumFacForm *form);
  /* As [cell][face]. The caller frees them with PetscFree(). */
  PetscErrorCode (*getNeighbors)(SumFacSIPSource source, SumFacSpace space, SumFacNeighbor *neighbor[]);
  /*
    Fills the sides of one cell as [face][point][number]. If all cells and points of its patch are alike, it may set `uniform` and fill
    [face][number]. It does not communicate.
  */
  PetscErrorCode (*getSides)(SumFacSIPSource source, SumFacSpace space, PetscInt cell, bool *uniform, double data[], double *slenderness);
  /* A continuous space on the same patches. */
  PetscErrorCode (*createContinuous)(SumFacSIPSource source, SumFacSpace space, int degree, SumFacSpace *continuous);
  PetscErrorCode (*destroy)(SumFacSIPSource source);
};

/* Collective. The operator of the source times `scale`. It references the source and the space. */
PetscErrorCode SumFacSIPCreate(SumFacSIPSource source, SumFacSpace space, const SumFacKernels *kernels, double scale, SumFacOperator *op);

/* The penalty per reference area between two sides, over the harmonic mean of their normal diffusions. `nodes` is the degree plus 1. */
static inline double SumFacPenalty(double factor, int nodes, double slenderness, double area)
{
  return factor * nodes * nodes * slenderness * area;
}
