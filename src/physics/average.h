/*
  The form of a coarser space, as an average of the fine one. Averaging, unlike sampling, sees inclusions that the coarse cells do not
  resolve, and keeps a positive coefficient positive.
*/
#pragma once

#include "physics/form.h"
#include "space/space.h"

/* Collective. The fine form must outlive the coarse one. */
PetscErrorCode SumFacFormCreateCoarse(const SumFacForm *fine, const SumFacCoarseSpace *coarser, SumFacForm *coarse);

/* The form that this one averages cell by cell, with the weights of the average in one direction; NULL for any other form. */
const SumFacForm *SumFacFormGetFinerOnSameCells(const SumFacForm *form, SumFacFactor *share);

/* Frees the context of a form from SumFacFormCreateCoarse(). */
PetscErrorCode SumFacFormDestroyCoarse(SumFacForm *coarse);
