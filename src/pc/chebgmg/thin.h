/*
  The levels of a thin solid. Cells of degree 1 that are longer than the solid is thick lock: they are far too stiff in bending, so they
  cannot correct it. Such a solid has small cross-sections, though, which make it cheap to factor degree 2, or even the finest level.
*/
#pragma once

#include "pc/smoother.h"

/* All zero before its first use. */
typedef struct {
  SumFacSpace space;       /* that it was made for; referenced */
  double      slenderness; /* about the aspect ratio of the cells that lie flat on a free surface, less 1, weighted by their share */
  double      span;        /* the diameter of the solid over the least thickness of those cells */
  int         degree;      /* to factor, or 0 if the usual levels are faster */
} ChebGMGThinPlan;

/* Collective. Makes the plan for a symmetric operator on a continuous space, unless it has one for that space. */
PetscErrorCode ChebGMGThinPlanUpdate(PC pc, SumFacOperator op, ChebGMGThinPlan *plan);
PetscErrorCode ChebGMGThinPlanReset(ChebGMGThinPlan *plan);

/* Whether a cycle in single precision would lose the bending, or would not be exact where the finest level is factored. */
bool ChebGMGThinNeedsDouble(const ChebGMGThinPlan *plan);

/* Replaces the automatic settings of a smoother: flat cells leave slow modes that degree 2 does not hold. */
void ChebGMGThinAdaptSmoother(const ChebGMGThinPlan *plan, SumFacSmootherSettings *smoother);

/* The coarsening that leads from a higher degree to degree 2, at once or later. */
static inline SumFacCoarsening ChebGMGStepTowardsQuadratic(int degree)
{
  return degree == 3 ? SUMFAC_LOWER_TO_QUADRATIC : SUMFAC_LOWER_DEGREE;
}
