/*
  A bilinear form on a mesh, which is read patch by patch. There are three sources of forms: physics with the mesh's geometry, the
  stored coefficients of an operator, and averages of a finer form.

  A form is a sum of terms. Each is a coefficient, called a number, times one entry of the test function's jet and one of the trial
  function's. The jet of a component is its value and then its d derivatives, and the jets of the components follow each other.
*/
#pragma once

#include "mesh/geometry.h"
#include "physics/physics.h"

enum {
  SUMFAC_NO_DIRECTION = -1 /* the direction of a jet index that is a value, not a derivative */
};

/* What is known about the terms of a patch form. */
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
  int dim;
  int cells;  /* of the patch */
  int points; /* of a cell */

  SumFacPattern pattern;
  bool          symmetric;
  int           terms;
  SumFacTerm   *term;
  int           isotropic[SUMFAC_ISOTROPIC_TERMS]; /* the number of each SumFacIsotropicTerm, if the pattern is isotropic */
  int           numbers;
  bool          uniform; /* each number has one value for the whole patch, and only its first entry is set */
  double       *value;   /* [number][cell][point] */

  bool    physical;      /* the derivatives are in physical space, and not on the reference cell */
  bool    uniformMetric; /* the metric is the same in the whole patch, and only its first entries are set */
  double *metric;        /* of a physical form: J^-1 by rows and then det J, as [number][cell][point] */
  bool    multilinear;   /* the cells have shapes, and the metric is not set before the form is pulled back */
  double *shape;         /* [cell][number]; see kernel/cellclass.h */

  size_t stride;   /* from one number to the next, in `value` and in `metric` */
  size_t capacity; /* how many numbers `value` has room for */
} SumFacPatchForm;

typedef struct _n_SumFacFormReader *SumFacFormReader;

/* A form on a whole mesh. It holds no values, but says how to get those of a patch. */
typedef struct {
  SumFacMesh mesh;
  SumFacRule quadrature;
  int        testComponents, trialComponents;
  bool       rectangular; /* the test and the trial space differ */
  /* Fills a patch form that SumFacPatchFormClear() has emptied. It does not communicate. */
  PetscErrorCode (*read)(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *patchForm);
  void *ctx;
} SumFacForm;

/* The work space for reading a form. */
struct _n_SumFacFormReader {
  SumFacForm      form;
  SumFacPatchForm asRead;       /* the last patch, as read() gave it */
  SumFacPatchForm onReference;  /* the same, once it is pulled back */
  SumFacGeometry  geometry;     /* at the quadrature points, from SumFacFormReaderGetGeometry() */
  int            *numberOfPair; /* [test][trial]: its number in onReference, while that is being filled */
  void           *work;         /* for read(), which allocates it with PetscMalloc() */
};

/* The form that samples some physics at the quadrature points of a mesh. The physics must outlive it. */
SumFacForm SumFacFormFromPhysics(SumFacMesh mesh, const SumFacPhysics *physics);

/* The reader keeps a copy of `form`, but not of its context. */
PetscErrorCode SumFacFormReaderCreate(const SumFacForm *form, SumFacFormReader *reader);

/* Does nothing if the reader is NULL. */
PetscErrorCode SumFacFormReaderDestroy(SumFacFormReader *reader);

/* Reads one patch as the source gives it. The result belongs to the reader, and is valid until the next patch is read. */
PetscErrorCode SumFacFormRead(SumFacFormReader reader, PetscInt patch, const SumFacPatchForm **patchForm);

/* Gives the patch that was read last, with its derivatives on the reference cell. */
PetscErrorCode SumFacFormPullBack(SumFacFormReader reader, const SumFacPatchForm **patchForm);

/* SumFacFormRead(), and then SumFacFormPullBack(). */
PetscErrorCode SumFacFormReadOnReference(SumFacFormReader reader, PetscInt patch, const SumFacPatchForm **patchForm);

/* Whether a physical form has cubes along the axes for its cells. Pulling it back then only scales its numbers. */
bool SumFacPatchFormIsOnCubes(const SumFacPatchForm *form);

/* For the read() of a source: the evaluator of geometry at the quadrature points. It belongs to the reader. */
PetscErrorCode SumFacFormReaderGetGeometry(SumFacFormReader reader, SumFacGeometry *geometry);

/* Makes a patch form empty and uniform, for a patch of so many cells. It keeps its memory. */
void SumFacPatchFormClear(SumFacPatchForm *form, int cells);

/* Appends a number, whose values are not set. Pointers to the values of the other numbers become invalid. */
PetscErrorCode SumFacPatchFormAddNumber(SumFacPatchForm *form, int *number);

/* Gives an empty form the terms of a tensor, with or without a mass term, and room for its numbers. */
PetscErrorCode SumFacPatchFormMakeTensor(SumFacPatchForm *form, bool mass);

/* Gives an empty form the terms of another, and room for its numbers. */
PetscErrorCode SumFacPatchFormCopyTerms(const SumFacPatchForm *from, SumFacPatchForm *to);

/* Stores the metric of one cell. The cells must come in their order. Of an affine cell, only the first point is read. */
void SumFacPatchFormSetMetric(SumFacPatchForm *form, int cell, bool affine, const SumFacPoint point[]);

/* SumFacPatchFormSetMetric() for a mesh of multilinear cells. Unless the metric is uniform, it stores the shape of the cell instead. */
PetscErrorCode SumFacPatchFormSetShape(SumFacPatchForm *form, SumFacMesh mesh, PetscInt patch, int cell, const SumFacPoint point[]);

/* Computes the metric of a multilinear form at the tensor product of a rule. */
void SumFacPatchFormEvaluateShapes(SumFacPatchForm *form, const SumFacRule *rule);

/* For each of `count` numbers in `values`, copies entry 0 to the entries before `end`. */
void SumFacPatchFormSpread(const SumFacPatchForm *form, double values[], int count, size_t end);

/* How many pairs of a test and a trial jet index there are. */
static inline size_t SumFacCountJetPairs(const SumFacForm *form)
{
  const size_t jetSize = form->mesh->dim + 1;

  return form->testComponents * jetSize * form->trialComponents * jetSize;
}

/* The values of a number on the whole patch. */
static inline double *SumFacPatchFormNumber(const SumFacPatchForm *form, int number)
{
  return form->value + number * form->stride;
}

/* The values of a number on one cell; a uniform form has only one. */
static inline double *SumFacPatchFormOnCell(const SumFacPatchForm *form, int number, int cell)
{
  if (form->uniform) return SumFacPatchFormNumber(form, number);
  return SumFacPatchFormNumber(form, number) + (size_t)cell * form->points;
}

/* How many values each number has. */
static inline size_t SumFacPatchFormSize(const SumFacPatchForm *form)
{
  return form->uniform ? 1 : (size_t)form->cells * form->points;
}

/* Appends the term that couples two jet indices with a number of the form. */
static inline void SumFacPatchFormAddTerm(SumFacPatchForm *form, int test, int trial, int number)
{
  form->term[form->terms++] = (SumFacTerm){.test = test, .trial = trial, .number = number};
}

/* The jet index of a component's derivative in a direction, or of its value for SUMFAC_NO_DIRECTION. */
static inline int SumFacJetIndex(int dim, int component, int direction)
{
  return component * (dim + 1) + 1 + direction;
}

/* The component that a jet index belongs to. */
static inline int SumFacJetComponent(int dim, int jetIndex)
{
  return jetIndex / (dim + 1);
}

/* The direction of the derivative that a jet index stands for, or SUMFAC_NO_DIRECTION for a value. */
static inline int SumFacJetDirection(int dim, int jetIndex)
{
  return jetIndex % (dim + 1) - 1;
}

/* Whether a jet index stands for a derivative. */
static inline bool SumFacIsDerivative(int dim, int jetIndex)
{
  return SumFacJetDirection(dim, jetIndex) != SUMFAC_NO_DIRECTION;
}

/* How many derivatives a term has: 0, 1 or 2. */
static inline int SumFacTermDerivatives(int dim, SumFacTerm term)
{
  int derivatives = 0;

  if (SumFacIsDerivative(dim, term.test)) derivatives++;
  if (SumFacIsDerivative(dim, term.trial)) derivatives++;
  return derivatives;
}

/* How many derivatives the terms with this number have. */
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
