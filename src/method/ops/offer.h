/* The offer of a forest's problem to full multigrid, which solves it on coarser spaces first. */
#pragma once

#include "method/method.h"

/* Only a matrix that is the very operator of its DM's problem may make the offer. False withdraws it. */
PetscErrorCode HexOfferProblem(Mat A, bool offer);
