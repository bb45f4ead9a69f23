/*
  What the solvers around a preconditioner expect of it.

  Rounding makes a cycle in single precision slightly nonlinear, and full multigrid is far from linear. GMRES and most other methods take
  a preconditioner for an exactly linear map, and would report any tolerance while their error stalls. A method is `flexible` here if it
  forms its residuals from the corrections that it really gets.

  A PC is told only about the KSP that it belongs to. So the automatic precision is single only while that KSP is solving and flexible.
*/
#pragma once

#include "sys/sys.h"
#include <petscksp.h>

typedef struct {
  bool flexible;    /* the KSP of the PC is solving right now, by a flexible method */
  bool needsLinear; /* the latest application was outside such a solve, and the next set-up expects the same */
} SumFacCaller;

/* Why a preconditioner is not a linear map. */
typedef enum {
  SUMFAC_LINEAR,           /* it is one, or becomes one by itself where it has to */
  SUMFAC_NONLINEAR_SINGLE, /* the user has asked for single precision */
  SUMFAC_NONLINEAR_FULL    /* it is full multigrid */
} SumFacNonlinearity;

PetscErrorCode SumFacKSPIsFlexible(KSP ksp, bool *flexible);

/* The work of PCPreSolve(): notes the method of `ksp`, and refuses one that the nonlinearity would mislead. */
PetscErrorCode SumFacCallerBeginSolve(PC pc, KSP ksp, SumFacNonlinearity nonlinearity, SumFacCaller *caller);

/* The work of PCPostSolve(). */
void SumFacCallerEndSolve(SumFacCaller *caller);

/*
  For PCApply(): refuses if the PC is nested, at any depth, in a solver that the nonlinearity would mislead. It sees the solvers of
  sys/ksplist.h, and so none on a PETSc that has no such list.
*/
PetscErrorCode SumFacCallerCheckEnclosing(PC pc, SumFacNonlinearity nonlinearity, const SumFacCaller *caller);
