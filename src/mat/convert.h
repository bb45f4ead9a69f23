/* Turns a matrix-free matrix into an assembled one. */
#pragma once

#include "sys/sys.h"
#include <petscmat.h>

/* Collective. A becomes B, which is destroyed. To its user, A stays the same object, with its name, prefix, DM and null spaces. */
PetscErrorCode MatSumFacReplaceByAssembled(Mat A, Mat *B);
