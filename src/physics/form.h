/*
  A bilinear form on a mesh, which is read patch by patch. There are three sources of forms: physics with the mesh's geometry, the
  stored coefficients of an operator, and averages of a finer form.
*/
#pragma once

#include "mesh/geometry.h"
#include "physics/physics.h"

typedef enum {
  SUMFAC_PATTERN_TERMS,    /* any list of terms */
  SUMFAC_PATTERN_TENSOR,   /* on the reference cell; the numbers are those of a tensor of kernel/cellclass.h */
  SUMFAC_PATTERN_ISOTROPIC /* in physical space; `isotropic` names the numbers */
} SumFacPattern;

/*
  A form on one patch: its nonzero terms, and their numbers at the quadrature points, without weights. Several terms may have the same
  jet indices, and then add up. Terms that share a number have equally many derivatives.
*/
typedef struct {
  int           dim, cells, points; /* points per cell */
  SumFacPattern pattern;
  bool          symmetric;
  int           terms, numbers;
  SumFacTerm   *term;
  int           isotropic[SUMFAC_ISOTROPIC_TERMS];
  bool          uniform; /* each number has one value for the whole patch, which is its first */
  double       *value;   /* [number][cell][point] */

  bool    physical;      /* the derivatives are in physical space, and not on the reference cell */
  bool    uniformMetric; /* like `uniform` */
  double *metric;        /* of a physical form: J^-1 by rows and then det J, as [number][cell][point] */

  size_t stride;   /* from one number to the next, in both arrays */
  size_t capacity; /* in numbers */
} SumFacPatchForm;

typedef struct _n_SumFacFormReader *SumFacFormReader;

typedef struct {
  SumFacMesh mesh;
  SumFacRule quadrature;
  int        testComponents, trialComponents;
  bool       rectangular;
  /* Fills a patch form that SumFacPatchFormClear() has emptied. It does not communicate. */
  PetscErrorCode (*read)(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *patchForm);
  void *ctx;
} SumFacForm;

/* The work space for reading a form. */
struct _n_SumFacFormReader {
  SumFacForm      form;
  SumFacPatchForm asRead, onReference;
  SumFacGeometry  geometry; /* at the quadrature points, from SumFacFormReaderGetGeometry() */
  void           *work;     /* for read(), which allocates it with PetscMalloc() */
};

/* The physics must outlive the form. */
SumFacForm SumFacFormFromPhysics(SumFacMesh mesh, const SumFacPhysics *physics);

PetscErrorCode SumFacFormReaderCreate(const SumFacForm *form, SumFacFormReader *reader);
PetscErrorCode SumFacFormReaderDestroy(SumFacFormReader *reader);

/* The result belongs to the reader, and is valid until the next patch is read. The second pulls a physical form back. */
PetscErrorCode SumFacFormRead(SumFacFormReader reader, PetscInt patch, const SumFacPatchForm **patchForm);
PetscErrorCode SumFacFormReadOnReference(SumFacFormReader reader, PetscInt patch, const SumFacPatchForm **patchForm);
/* The patch that was read last, on the reference cell. */
PetscErrorCode SumFacFormPullBack(SumFacFormReader reader, const SumFacPatchForm **patchForm);

/* Whether a physical form has cubes along the axes for its cells. Pulling it back then only scales its numbers. */
bool SumFacPatchFormIsOnCubes(const SumFacPatchForm *form);

/* For the sources of forms. */
PetscErrorCode SumFacFormReaderGetGeometry(SumFacFormReader reader, SumFacGeometry *geometry);
void           SumFacPatchFormClear(SumFacPatchForm *form, int cells);
/* Its values are not set. Pointers to the other numbers become invalid. */
PetscErrorCode SumFacPatchFormAddNumber(SumFacPatchForm *form, int *number);
/* Makes an empty form a tensor, with all its terms and numbers. */
PetscErrorCode SumFacPatchFormMakeTensor(SumFacPatchForm *form, bool mass);
/* Gives an empty form the terms of another, and room for its numbers. */
PetscErrorCode SumFacPatchFormCopyTerms(const SumFacPatchForm *from, SumFacPatchForm *to);
/* The cells must come in their order. An affine one gives a single point. */
void SumFacPatchFormSetMetric(SumFacPatchForm *form, int cell, bool affine, const SumFacPoint point[]);
/* Repeats the first entry of `count` numbers in their other places before `end`. */
void SumFacPatchFormSpread(const SumFacPatchForm *form, double values[], int count, size_t end);

static inline double *SumFacPatchFormNumber(const SumFacPatchForm *form, int number)
{
  return form->value + number * form->stride;
}

/* The values of a number on one cell; a uniform form has only one. */
static inline double *SumFacPatchFormOnCell(const SumFacPatchForm *form, int number, int cell)
{
  return SumFacPatchFormNumber(form, number) + (form->uniform ? 0 : (size_t)cell * form->points);
}

/* How many values each number has. */
static inline size_t SumFacPatchFormSize(const SumFacPatchForm *form)
{
  return form->uniform ? 1 : (size_t)form->cells * form->points;
}

static inline void SumFacPatchFormAddTerm(SumFacPatchForm *form, int test, int trial, int number)
{
  form->term[form->terms++] = (SumFacTerm){.test = test, .trial = trial, .number = number};
}

static inline bool SumFacIsDerivative(int dim, int jetIndex)
{
  return jetIndex % (dim + 1) != 0;
}

/* 0, 1 or 2. */
static inline int SumFacTermDerivatives(int dim, SumFacTerm term)
{
  return SumFacIsDerivative(dim, term.test) + SumFacIsDerivative(dim, term.trial);
}

/* Those of the terms that have this number. */
static inline int SumFacNumberDerivatives(const SumFacPatchForm *form, int number)
{
  for (int t = 0; t < form->terms; t++)
    if (form->term[t].number == number) return SumFacTermDerivatives(form->dim, form->term[t]);
  return 0;
}

/* Whether some term has the value of the trial function. If none has, constants are in the null space. */
static inline bool SumFacPatchFormHasMass(const SumFacPatchForm *form)
{
  for (int t = 0; t < form->terms; t++)
    if (!SumFacIsDerivative(form->dim, form->term[t].trial)) return true;
  return false;
}
