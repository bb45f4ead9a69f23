/* An operator with scaled rows and columns. */
#pragma once

#include "mat/operator.h"

/* Collective. diag(left) op diag(right), where NULL stands for ones. It references `op`, and copies the vectors. */
PetscErrorCode SumFacScaledCreate(SumFacOperator op, Vec left, Vec right, SumFacOperator *scaled);
