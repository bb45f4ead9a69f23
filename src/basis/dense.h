/* Small dense matrices, by rows. PETSc does not pass its LAPACK on to those who link it. */
#pragma once

#include "basis/basis.h"

/* In place, without pivoting. Returns false, and leaves rubbish, if a pivot is not positive. */
bool SumFacInvertDefinite(int n, double matrix[]);

/* Makes a symmetric matrix diagonal, and rotates the n rows of `vectors`, each of `length` entries, along. */
void SumFacDiagonalize(int n, double matrix[], int length, double vectors[]);
