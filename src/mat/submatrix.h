/* The operator of a matrix-free submatrix. */
#pragma once

#include "mat/suboperator.h"
