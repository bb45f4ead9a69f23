/* Where the diffusion of a form jumps. */
#pragma once

#include "physics/form.h"
#include "space/space.h"

/* The largest ratio between the mean diffusion of two cells that share a node, in a continuous space. */
PetscErrorCode SumFacFormContrast(SumFacSpace space, const SumFacForm *form, double *contrast);

/* Makes `mark` positive at the owned nodes of each cell in which the diffusion varies by `contrast`. It starts as zeros, for all local nodes. */
PetscErrorCode SumFacFormMarkCutCells(SumFacSpace space, const SumFacForm *form, double contrast, double mark[]);
/* Extends the marks to all cells that have a marked node. */
PetscErrorCode SumFacSpaceWidenMarks(SumFacSpace space, double mark[]);
