/* The form of a coarser space. Averaging, unlike sampling, sees inclusions that the coarse cells do not resolve, and positive stays positive. */
#pragma once

#include "physics/form.h"
#include "space/space.h"

/* Collective. The fine form must outlive the coarse one. */
PetscErrorCode SumFacFormCreateCoarse(const SumFacForm *fine, const SumFacCoarseSpace *coarser, SumFacForm *coarse);
PetscErrorCode SumFacFormDestroyCoarse(SumFacForm *coarse);
