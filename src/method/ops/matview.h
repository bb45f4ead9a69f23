/* MatView() and MatLoad() of a forest's matrices. */
#pragma once

#include "method/method.h"

/* If `dm`, which may be NULL, is a reordered forest, the binary files of the matrix get its stored order. It may be called again. */
PetscErrorCode HexSetMatInputOutput(DM dm, Mat A);

/* The same for a matrix that was made from another. Neither function communicates. */
PetscErrorCode HexPassOnMatInputOutput(Mat from, Mat to);
