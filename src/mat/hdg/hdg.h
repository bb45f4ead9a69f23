/*
  The two operators of the hybridizable discontinuous Galerkin method. kernel/hdg.h has the form.

  The unknowns are the trace on the faces, and the state of each cell: its flux and its solution; see SumFacTracesStateSize().
  The trace operator acts on the trace, and eliminates the state cell by cell. The mixed operator acts on the states, and eliminates
  the trace face by face. The "rows" of a state or of a trace are the left-hand sides of the equations that its basis functions test.
*/
#pragma once

#include "kernel/hdg.h"
#include "mat/hdg/traces.h"
#include "mat/robin.h"

/* The geometry and the coefficients of the cells. */
typedef struct {
  bool tensor; /* kappa is a tensor, and not a number */
  /* Gives the numbers of one cell, laid out as in SumFacHDGGeometry. It does not communicate. */
  PetscErrorCode (*evaluate)(void *ctx, const SumFacHDGElement *element, PetscInt cell, bool *uniform, double numbers[]);
  void       *ctx;
  SumFacRobin robin; /* on a space with the same cells and degree; or NULL */
} SumFacHDGForm;

/* Collective. The trace operator. Without `keepFactors`, each pass over the cells factors their local problems anew, which saves memory. */
PetscErrorCode SumFacHDGCreate(SumFacTraces traces, const SumFacHDGForm *form, const SumFacKernels *kernels, bool keepFactors, SumFacOperator *op);

/* Collective. A copy times `scale` that serves only for products and smoothing: its varying cells keep their matrices, to a few digits. */
PetscErrorCode SumFacHDGCreateRounded(SumFacOperator trace, const SumFacKernels *kernels, double scale, SumFacOperator *copy);

/* Collective. The mixed operator with the form of a trace operator, which it references. */
PetscErrorCode SumFacHDGMixedCreate(SumFacOperator trace, SumFacDofs states, SumFacOperator *op);

/* Collective. The mass matrix of the mixed form, times `scale`. `volume` is that behind each Gauss point, as [cell][point]. */
PetscErrorCode SumFacHDGMassCreate(SumFacTraces traces, SumFacDofs states, const SumFacKernels *kernels, double scale, const double volume[],
                                   SumFacOperator *op);

/* The trace operator that `op` is or holds; NULL for an operator of another kind. */
SumFacOperator SumFacHDGGetTrace(SumFacOperator op);

SumFacTraces SumFacHDGGetTraces(SumFacOperator trace);

/* The factor by which the operator differs from its form. */
double SumFacHDGGetScale(SumFacOperator trace);

/* The physical flux of a cell is the flux of its state times this. */
double SumFacHDGGetFluxUnit(SumFacOperator trace, PetscInt cell);

/* How far the coefficients lie apart, on all ranks. The magnitude of a cell is that of the entries of its matrix. */
typedef struct {
  double middle;     /* the geometric mean of the largest and the smallest magnitude */
  double spread;     /* the largest magnitude, of a cell or a Robin wall, over the smallest of a cell */
  double jump;       /* about the largest ratio of magnitudes across a face */
  double anisotropy; /* the largest ratio between two directions of a cell, in coefficients on the reference cell */
  double roughShare; /* of the cells, those inside which kappa varies by more than SUMFAC_HDG_ROUGH_RATIO */
  bool   varying;    /* the coefficients or the geometry vary inside some cell */
} SumFacHDGContrast;

/* Collective. */
PetscErrorCode SumFacHDGGetContrast(SumFacOperator trace, SumFacHDGContrast *contrast);

/* What a pass over the cells writes to `out`. */
typedef enum {
  HDG_TO_CELLS, /* a state, or its rows, for each cell */
  HDG_TO_FACES, /* the owned rows of the trace, without the term of Robin walls */
  HDG_TO_SIDES  /* [cell][face]: the sum of what the cell adds to those rows, which is the integral of its numerical kappa du/dn */
} SumFacHDGGoal;

/* The arrays of a pass over the cells. An input that is NULL counts as zero. */
typedef struct {
  const double *trace;     /* the owned unknowns */
  const double *dirichlet; /* the values at the points of the fixed faces */
  const double *in;        /* a state, or its rows, for each cell */
  double       *out;
} SumFacHDGPass;

/* Collective. Solves the local problem of each cell for the state whose rows are `in`. */
PetscErrorCode SumFacHDGSolveCells(SumFacOperator trace, SumFacHDGGoal goal, const SumFacHDGPass *pass);

/* Collective. Applies the form to the state `in` and the trace. For HDG_TO_FACES, the trace counts as zero. */
PetscErrorCode SumFacHDGApplyCells(SumFacOperator trace, SumFacHDGGoal goal, const SumFacHDGPass *pass);

/* Collective. SumFacHDGApplyCells() for the state pass->in, with the trace whose own rows are `load`, which may be NULL for zero. */
PetscErrorCode SumFacHDGMixedApply(SumFacOperator mixed, SumFacHDGGoal goal, const double load[], const SumFacHDGPass *pass);

/* Calls `take` with F^T K F for each cell matrix K. The columns of F are `count` traces on a cell, given as [function][face][point]. */
typedef PetscErrorCode SumFacHDGProjectionFn(void *ctx, PetscInt cell, const double matrix[]);
PetscErrorCode         SumFacHDGEachProjection(SumFacOperator trace, int count, const double function[], SumFacHDGProjectionFn *take, void *ctx);
