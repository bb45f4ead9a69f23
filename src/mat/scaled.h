/* An operator with scaled rows and columns. */
#pragma once

#include "mat/operator.h"

/* diag(left) op diag(right), where NULL stands for ones. It references `op` and copies the vectors, which are in the order of a Vec. */
PetscErrorCode SumFacScaledCreate(SumFacOperator op, Vec left, Vec right, SumFacOperator *scaled);
