/* The transpose of an operator. */
#pragma once

#include "mat/operator.h"

/* It references `op`, and is `op` itself if that is symmetric. */
PetscErrorCode SumFacTransposedCreate(SumFacOperator op, SumFacOperator *transposed);
