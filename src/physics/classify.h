/* The least that a patch needs to store of a form, found from its values. */
#pragma once

#include "physics/form.h"

/* A varying number is `scale` times these values, which are [cell][point]. */
typedef struct {
  const double *value;
  double        scale;
} SumFacVaryingNumber;

/* The class of a patch, and the numbers to store. They may point into the patch form. */
typedef struct {
  SumFacCellClass      cellClass;
  bool                 symmetric;
  int                  lengthExponent; /* a metric and its terms are stored in units of 2^lengthExponent, to fit single precision */
  double              *constant;
  SumFacVaryingNumber *varying;

  bool        continuous; /* the terms on the faces of a discontinuous space take an affine patch to be uniform */
  SumFacTerm *term;       /* those of the class */
  int        *storedAs;   /* the number in the class of each number of the form */
  double     *factor;     /* of a scaled class, as [cell][point] */
} SumFacClassifier;

PetscErrorCode SumFacClassifierCreate(const SumFacForm *form, bool continuous, SumFacClassifier *classifier);
PetscErrorCode SumFacClassifierDestroy(SumFacClassifier *classifier);

/* Classifies scale times the form. With `approximate`, the result may change the energy of a cell by some per cent. */
void SumFacClassify(const SumFacPatchForm *form, double scale, bool approximate, SumFacClassifier *classifier);

/* The power of two by which a number of a class with a metric is stored, in units of 2^lengthExponent. */
static inline int SumFacExponentOfTerm(int dim, SumFacTerm term, int lengthExponent)
{
  return lengthExponent * (dim - SumFacTermDerivatives(dim, term));
}

static inline int SumFacExponentOfMetric(int dim, int number, int lengthExponent)
{
  return number < dim * dim ? lengthExponent : -dim * lengthExponent;
}
