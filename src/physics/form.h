/* The coefficients of a bilinear form on the cells of a space, and their compact form for the kernels. */
#pragma once

#include "space/restriction.h"

/*
  Coefficients are given on the reference cell [0, 1]^d, without quadrature weights. A scalar symmetric form has the slots of a tensor
  (see SumFacCellKind); a coupled one has a slot for each [test field][trial field].
  evaluate() fills `data` for one patch as [cell][slot][point], or only as [slot] if it sets `uniform`. It does not communicate.
*/
typedef struct {
  SumFacRule quadrature;
  bool       coupled;
  PetscErrorCode (*evaluate)(void *ctx, PetscInt patch, bool *uniform, double data[]);
  void *ctx;
} SumFacForm;

static inline int SumFacJetSize(SumFacSpace space)
{
  return space->components * (space->dim + 1);
}

static inline int SumFacFormSlots(SumFacSpace space, bool coupled)
{
  return coupled ? SumFacJetSize(space) * SumFacJetSize(space) : SumFacTensorSize(space->dim) + 1;
}

/* The slot that couples two fields, or -1. */
static inline int SumFacFormSlot(SumFacSpace space, bool coupled, int test, int trial)
{
  if (coupled) return test * SumFacJetSize(space) + trial;
  if (test == 0 || trial == 0) return test == trial ? SumFacTensorSize(space->dim) : -1;
  return SumFacTensorIndex(space->dim, test - 1, trial - 1);
}

/* Room for `data`; free it with PetscFree(). */
PetscErrorCode SumFacFormAllocate(SumFacSpace space, const SumFacForm *form, double *data[]);

typedef struct {
  int      cellClass, depth, group, filled;
  PetscInt patch[SUMFAC_MAX_LANES];
  void    *data;
} SumFacCoefficientBatch;

/* A form in batches of like patches, each storing no more than its kind of cell needs. `form` reads it back. */
typedef struct _n_SumFacCoefficients *SumFacCoefficients;
struct _n_SumFacCoefficients {
  SumFacSpace             space;
  const SumFacKernels    *kernels;
  SumFacForm              form;
  SumFacElement           element;
  bool                    symmetric, mass; /* on all ranks; on any rank */
  size_t                  classes, classCapacity, batches, batchCapacity;
  SumFacCellClass        *cellClass;
  SumFacCoefficientBatch *batch;
  size_t                 *seat; /* lanes * batch + lane, for each patch */
  double                 *weights;
  size_t                  bytes;
  SumFacArena             arena;
};

/* Stores scale * form. Patches share a batch only if they have the same group, and `group` may be NULL. */
PetscErrorCode SumFacCoefficientsCreate(SumFacSpace space, const SumFacForm *form, const SumFacKernels *kernels, double scale, const uint8_t group[],
                                        SumFacCoefficients *pack);
PetscErrorCode SumFacCoefficientsDestroy(SumFacCoefficients *pack);
bool           SumFacCoefficientsAreEqual(SumFacCoefficients a, SumFacCoefficients b); /* on this rank, to the last bit */
PetscErrorCode SumFacCoefficientsView(SumFacCoefficients pack, PetscViewer viewer);
PetscLogDouble SumFacCoefficientsFlops(SumFacCoefficients pack, size_t batch);
PetscLogDouble SumFacLineFlops(int n, int sign);

/* What a patch needs to store, found from its numbers. Only SCALED cells use `factor`, one for each cell and point. */
typedef struct {
  SumFacCellClass cellClass;
  bool            symmetric;
  int            *source; /* the slot of `data` behind each stored number */
  double         *constant, *factor, *size;
} SumFacClassifier;

PetscErrorCode SumFacClassifierCreate(SumFacSpace space, const SumFacForm *form, SumFacClassifier *classifier);
PetscErrorCode SumFacClassifierDestroy(SumFacClassifier *classifier);
void           SumFacClassify(SumFacClassifier *classifier, SumFacSpace space, bool coupled, int cells, int points, const double data[]);
/* Turns a curved class into a scaled one with a tensor for each cell, if that is nearly the same. */
void SumFacClassifySimilar(SumFacClassifier *classifier, SumFacSpace space, bool coupled, int cells, int points, const double data[]);

/*
  A form on the coarser space, whose coefficients are local averages of the fine ones. It needs no geometry, and positive stays positive.
  The fine form must outlive it.
*/
PetscErrorCode SumFacFormCoarsen(SumFacSpace space, const SumFacForm *form, const SumFacCoarseSpace *coarser, SumFacForm *coarse);
PetscErrorCode SumFacFormDestroyCoarse(SumFacForm *coarse);

/* Adds the diagonal of each cell's matrix to an array of all local nodes, for the patches that `skip` does not mark. */
PetscErrorCode SumFacFormAddDiagonal(SumFacSpace space, const SumFacForm *form, const bool skip[], double local[]);

/* Calls `take` with each cell's local nodes and its matrix on them, or with NULL for the matrix if `form` is NULL. */
typedef PetscErrorCode SumFacCellMatrixFn(void *ctx, PetscInt cell, int count, const int32_t index[], const double matrix[]);
PetscErrorCode         SumFacFormEachCellMatrix(SumFacSpace space, const SumFacForm *form, SumFacCellMatrixFn *take, void *ctx);
