/* The coefficients of a bilinear form at points in physical space. Nothing here knows where they come from. */
#pragma once

#include "kernel/cellclass.h"
#include "kernel/cellmap.h"
#include "sys/sys.h"

/*
  The form is the integral of the sum over `term` of value[term.number] * (test jet)[term.test] * (trial jet)[term.trial], with the
  derivatives in physical space. The terms list what may be nonzero, each pair of jet indices at most once. Whoever stores the form
  finds out from the values what is zero, constant, symmetric or isotropic.
*/
typedef struct {
  SumFacRule        quadrature;
  int               testComponents, trialComponents;
  bool              rectangular; /* the test and the trial space differ */
  int               terms;
  const SumFacTerm *term;
  int               numbers;  /* of a point */
  bool              constant; /* they are the same in all cells; `point` may then hold only one */
  /* Fills value[point][number] for one cell, or sets `constant` and fills the first point alone. It does not communicate. */
  PetscErrorCode (*evaluate)(void *ctx, PetscInt cell, const SumFacPoint point[], bool *constant, double value[]);
  void *ctx;
} SumFacPhysics;
