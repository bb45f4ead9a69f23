/* The weighted sum of two forms, as a form on the reference cell. Nothing is stored: each patch is added up when it is read. */
#pragma once

#include "physics/form.h"

typedef struct {
  const SumFacForm *form; /* borrowed */
  double            weight;
  SumFacFormReader  reader; /* created when the sum is first read */
} SumFacFormSummand;

typedef struct {
  SumFacForm        form; /* the sum; it points to this struct, which therefore must not move */
  SumFacFormSummand summand[2];
} SumFacSumForm;

/* first + weight * second. The forms have the same mesh and components, and outlive the sum. */
void SumFacSumFormSetUp(SumFacSumForm *sum, const SumFacForm *first, double weight, const SumFacForm *second);

/* Also takes a struct of zeros. */
PetscErrorCode SumFacSumFormReset(SumFacSumForm *sum);
