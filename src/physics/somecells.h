/* The matrices of a form on a few chosen cells. */
#pragma once

#include "physics/entries.h"

/* As SumFacFormEachCellMatrixBetween() on one space, for the cells that are `wanted`. */
PetscErrorCode SumFacFormSomeCellMatrices(SumFacSpace space, const SumFacForm *form, const bool wanted[], SumFacTakeCellMatrixFn *take, void *ctx);
