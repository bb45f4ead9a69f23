/* The transpose of an operator. */
#pragma once

#include "mat/operator.h"

/* The result references `op`, and is `op` itself if that is symmetric. For a suboperator, see SumFacSubOperatorTranspose(). */
PetscErrorCode SumFacTransposedCreate(SumFacOperator op, SumFacOperator *transposed);
