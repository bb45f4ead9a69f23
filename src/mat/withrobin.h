/* A continuous or interior penalty operator with the term of Robin walls. */
#pragma once

#include "mat/robin.h"

/* Collective. Replaces `op` by op + scale * robin, which references the term. Both must be on the same space. */
PetscErrorCode SumFacOperatorAddRobin(SumFacRobin robin, double scale, SumFacOperator *op);
