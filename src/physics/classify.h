/* The least that a patch needs to store of a form, found from its values. */
#pragma once

#include "physics/form.h"

/* A varying number is `scale` times these values, which are [cell][point]. */
typedef struct {
  const double *value;
  double        scale;
} SumFacVaryingNumber;

/* How a number of a form changes within a patch. */
typedef enum {
  SUMFAC_NUMBER_UNUSED,
  SUMFAC_NUMBER_CONSTANT,
  SUMFAC_NUMBER_CONSTANT_IN_CELLS,
  SUMFAC_NUMBER_PROPORTIONAL, /* to the factor of a scaled class */
  SUMFAC_NUMBER_VARYING
} SumFacVariation;

typedef struct {
  SumFacVariation variation;
  int             derivatives; /* of its terms */
  int             storedAs;    /* its number in the class */
} SumFacClassifiedNumber;

/* The class of a patch, and the numbers to store. They may point into the patch form. */
typedef struct {
  SumFacCellClass      cellClass;
  bool                 symmetric;
  int                  lengthExponent; /* a metric and its terms are stored in units of 2^lengthExponent, to fit single precision */
  double              *constant;
  SumFacVaryingNumber *varying;

  bool                    continuous; /* the terms on the faces of a discontinuous space take an affine patch to be uniform */
  size_t                  capacity;   /* of `constant` */
  SumFacTerm             *term;       /* those of the class */
  SumFacClassifiedNumber *number;     /* of the form */
  double                 *factor;     /* of a scaled class, as [cell][point] */
} SumFacClassifier;

PetscErrorCode SumFacClassifierCreate(const SumFacForm *form, bool continuous, SumFacClassifier *classifier);
PetscErrorCode SumFacClassifierDestroy(SumFacClassifier *classifier);

/* Classifies scale times the form. With `approximate`, the result may change the energy of a cell by some per cent. */
PetscErrorCode SumFacClassify(const SumFacPatchForm *form, double scale, bool approximate, SumFacClassifier *classifier);

/* The part of SumFacClassify() for a form that is not a tensor. */
PetscErrorCode SumFacClassifyTerms(const SumFacPatchForm *form, double scale, SumFacClassifier *classifier);

static inline void SumFacClassifierAddVarying(SumFacClassifier *classifier, const double value[], double scale)
{
  classifier->varying[classifier->cellClass.varying++] = (SumFacVaryingNumber){.value = value, .scale = scale};
}

/* Whether `count` values of a number, from `first` on, are all within `noise` of the first of them. */
static inline bool SumFacNumberIsConstant(const SumFacPatchForm *form, int number, size_t first, size_t count, double noise)
{
  const double *value = SumFacPatchFormNumber(form, number) + first;

  for (size_t i = 1; i < count; i++)
    if (!(fabs(value[i] - value[0]) <= noise)) return false;
  return true;
}

/* The power of two by which the coefficient of a term with so many derivatives is stored, in units of 2^lengthExponent. */
static inline int SumFacExponentOfTerm(int dim, int derivatives, int lengthExponent)
{
  return lengthExponent * (dim - derivatives);
}

/* The same for a number of the geometry. */
static inline int SumFacExponentOfGeometry(int dim, bool multilinear, int number, int lengthExponent)
{
  if (multilinear) return -lengthExponent;
  return number < dim * dim ? lengthExponent : -dim * lengthExponent;
}
