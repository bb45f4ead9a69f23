/*
  One pass over the cells that applies the stored forms between several fields. Each field is gathered and scattered once, whatever the
  number of its blocks.
*/
#pragma once

#include "physics/coefficients.h"

typedef struct _n_SumFacPass *SumFacPass;

typedef struct {
  SumFacSpace    space;
  int32_t        start; /* of its owned nodes in the arrays of a product */
  SumFacVecOrder order; /* if it has entries, it says where they lie instead */
} SumFacPassField;

typedef struct {
  int                test, trial; /* fields */
  SumFacCoefficients coefficients;
  const double      *ofDivergence; /* NULL, or for each patch: b if the block is b p div v or b q div u there, and otherwise 0 */
} SumFacPassBlock;

/* There is at least one block. The spaces and the coefficients must outlive the pass. */
PetscErrorCode SumFacPassCreate(int fields, const SumFacPassField field[], int blocks, const SumFacPassBlock block[], SumFacPass *pass);
PetscErrorCode SumFacPassDestroy(SumFacPass *pass);

/* Collective. Adds A x or A^T x to y. */
PetscErrorCode SumFacPassAdd(SumFacPass pass, bool transpose, const void *x, void *y);
