/* PETSc's norms of the difference between a solution on a forest and a function. */
#pragma once

#include "method/method.h"

/* Fills in DMComputeL2Diff(), DMComputeL2FieldDiff() and DMComputeL2GradientDiff(). */
void HexSetDifferenceOps(DM dm);
