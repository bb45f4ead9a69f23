/*
  The operator of several fields: a sum of blocks, each of which couples one test field with one trial field. A block that is left
  out is zero, and costs nothing. The pattern couples all fields in each cell, as that of PETSc's assembled matrix does.
*/
#pragma once

#include "mat/fields.h"
#include "mat/operator.h"

typedef struct {
  int            test, trial; /* fields */
  SumFacOperator op;          /* from SumFacBlockCreate(), or for terms on faces from mat/cellwise.h */
} SumFacBlock;

/*
  Collective. The operator of a form between any two spaces on one mesh, with its own copy of the coefficients. The form is
  `rectangular` exactly if the spaces differ. The forms of all blocks of one operator have the same quadrature.
*/
PetscErrorCode SumFacBlockCreate(SumFacSpace test, SumFacSpace trial, const SumFacForm *form, const SumFacKernels *kernels, SumFacOperator *op);

/*
  Collective. References the fields and the blocks, so that several operators can share them. Blocks of the same two fields add up,
  and one with terms in the cells comes before one with terms on faces. Without blocks the result is zero, and serves as a pattern.
*/
PetscErrorCode SumFacBlockOperatorCreate(SumFacFields fields, int count, const SumFacBlock block[], const SumFacKernels *kernels, SumFacOperator *op);

/* The number of fields of a block operator, and 1 for any other. */
int SumFacOperatorCountFields(SumFacOperator op);
