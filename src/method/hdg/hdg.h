/*
  The hybridizable discontinuous Galerkin method on a forest. Each cell has a state, which is its flux q = -kappa grad u and its
  solution u, and each face has a trace. The vectors of HexHDG hold the traces, and those of HexHDGMixed the states.
*/
#pragma once

#include "mat/hdg/hdg.h"
#include "method/method.h"

extern const HexMethod HexHDG, HexHDGMixed;

/* The `data` of their layouts. */
typedef struct {
  SumFacTraces traces;
  double       extent[3]; /* half the sides of the box around the domain */
} HexHDGLayout;

/* A view of a DM that has one of these layouts. It owns nothing. */
typedef struct {
  const HexProblem *problem;
  HexMesh           mesh;
  SumFacTraces      traces;
  const double     *extent;
  SumFacDofs        states; /* of the vectors if they hold states, or else NULL */
  SumFacSpace       space;  /* of the solution u */
  double            shift;  /* adds to the reaction in the operator; HexHybridGet() leaves it zero */
} HexHybrid;

static inline bool HexLayoutIsHybrid(const HexLayout *layout)
{
  return layout->method && layout->method->hybrid;
}

/* Refuses a DM whose layout is that of another method. */
PetscErrorCode HexHybridGet(DM dm, HexHybrid *hybrid);

/* Collective. The `extent` of a layout. */
PetscErrorCode HexMeasureExtent(HexMesh mesh, double extent[3]);

/* Collective. The operator on the traces. With `keepFactors`, it stores the factorized local problems. */
PetscErrorCode HexHybridCreateOperator(const HexHybrid *hybrid, bool keepFactors, SumFacOperator *op);

/* Collective. The mass matrix on the states. */
PetscErrorCode HexHybridCreateMass(const HexHybrid *hybrid, const SumFacKernels *kernels, SumFacOperator *op);

/* Collective. The right-hand side, for traces or for states. */
PetscErrorCode HexHybridComputeLoad(const HexHybrid *hybrid, double b[]);

/* Collective. The states behind a vector; free them with SumFacFree(). Their flux is in physical units only if `physicalFlux` is set. */
PetscErrorCode HexHybridRecoverStates(const HexHybrid *hybrid, const double x[], bool physicalFlux, double *states[]);

/* Collective. This rank's share of the numerical flux kappa du/dn through the boundaries with an id. */
PetscErrorCode HexHybridBoundaryFlux(const HexHybrid *hybrid, const double x[], PetscInt id, double *share);

/* Reads the options of both methods. */
PetscErrorCode HexSetFromOptions_HDG(DM dm, SumFacOptionItems PetscOptionsObject);

/* Where the modes of u start for one cell, in an array of states. These are stored as [cell][components of q, then u][mode]. */
static inline size_t HexStateOffsetOfSolution(SumFacTraces traces, PetscInt cell)
{
  return cell * SumFacTracesStateSize(traces) + (size_t)traces->dim * traces->cell.modes;
}
