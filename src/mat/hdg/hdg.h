/*
  The operators of HDG: on the trace, with flux and solution eliminated cell by cell; and mixed, with the trace eliminated face by face.
  kernel/hdg.h has the form. Each cell keeps its numbers near 1, and apart from them its `size`, which has the units of the operator:
  so cells are alike whatever their kappa, and single precision holds them in any units.
*/
#pragma once

#include "kernel/hdg.h"
#include "mat/hdg/traces.h"
#include "mat/operator.h"

/* evaluate() gives the numbers of one cell, as SumFacHDGGeometry lays them out. It does not communicate. */
typedef struct {
  bool tensor;
  PetscErrorCode (*evaluate)(void *ctx, const SumFacHDGElement *element, PetscInt cell, bool *uniform, double numbers[]);
  void *ctx;
} SumFacHDGForm;

/* Without `keep`, the local problems are factored anew in each pass over the cells, and take no memory. */
PetscErrorCode SumFacHDGCreate(SumFacTraces traces, const SumFacHDGForm *form, const SumFacKernels *kernels, bool keep, SumFacOperator *op);

/* A state holds flux and solution; see SumFacTracesStateSize(). Its flux is the physical one over SumFacHDGCell.size / area. */
PetscErrorCode SumFacHDGMixedCreate(SumFacOperator trace, SumFacDofs states, SumFacOperator *op);

/* The trace operator that `op` is or holds; NULL for an operator of another kind. */
SumFacOperator SumFacHDGGetTrace(SumFacOperator op);
SumFacOperator SumFacHDGMixedGetTrace(SumFacOperator op);

/* Of a trace operator: its faces and unknowns, and the factor by which it was scaled. */
SumFacTraces SumFacHDGGetTraces(SumFacOperator trace);
double       SumFacHDGGetScale(SumFacOperator trace);

/* The physical flux of a cell is the flux of its state times this. */
double SumFacHDGGetFluxUnit(SumFacOperator trace, PetscInt cell);

/* How far the coefficients of an operator lie apart, on all ranks. */
typedef struct {
  double middle, spread; /* of the sizes of the cells: their geometric middle, and the largest over the smallest */
  double jump;           /* about the largest such ratio across a face */
  double anisotropy;     /* the largest ratio between two directions of a cell, in coefficients on the reference cell */
  bool   varying;        /* inside some cell */
} SumFacHDGContrast;

PetscErrorCode SumFacHDGGetContrast(SumFacOperator trace, SumFacHDGContrast *contrast);

/* What a pass over the cells gives: something for each cell, or the owned rows of the trace. */
typedef enum {
  HDG_TO_CELLS,
  HDG_TO_FACES
} SumFacHDGGoal;

/* The inputs may be NULL, for zeros. */
typedef struct {
  const double *trace, *dirichlet; /* the owned unknowns; the values at the points of the fixed faces */
  const double *in;
  double       *out;
} SumFacHDGPass;

/* Solves for the state whose rows are `in`. */
PetscErrorCode SumFacHDGSolveCells(SumFacOperator trace, SumFacHDGGoal goal, const SumFacHDGPass *pass);
/* Gives the rows of the state `in`. On the way to the faces, the trace counts as zero. */
PetscErrorCode SumFacHDGApplyCells(SumFacOperator trace, SumFacHDGGoal goal, const SumFacHDGPass *pass);
/* The rows of a state, with the trace for which its own rows are -load. Any input may be NULL. */
PetscErrorCode SumFacHDGMixedRows(SumFacOperator mixed, const double state[], const double dirichlet[], const double load[], double rows[]);

/* Calls `take` with each cell's matrix on `count` traces, which are given as [function][face][point]. */
typedef PetscErrorCode SumFacHDGProjectionFn(void *ctx, PetscInt cell, const double matrix[]);
PetscErrorCode         SumFacHDGEachProjection(SumFacOperator trace, int count, const double function[], SumFacHDGProjectionFn *take, void *ctx);

/* The rest is what the files of this folder share. */
typedef enum {
  HDG_SEPARABLE,
  HDG_UNIFORM,
  HDG_VARYING,
  HDG_KINDS
} SumFacHDGKind;

typedef struct {
  double   size, area; /* its numbers were divided by these */
  bool     mass;
  uint64_t signature; /* of all of them */
} SumFacHDGCell;

typedef struct {
  SumFacHDGKind     kind;
  bool              ghosts, mass;
  int               filled;
  PetscInt          cell[SUMFAC_MAX_LANES];
  double            size[SUMFAC_MAX_LANES]; /* times the operator's scale, in the precision of the kernels */
  SumFacHDGGeometry geometry;
  const void       *solver; /* tables or factors */
  size_t            model;  /* the first batch that is like it, whose numbers and solver it shares */
} SumFacHDGBatch;

/* The inverses of the face blocks of an operator. Faces between cells that are alike share theirs. */
typedef struct {
  SumFacHDGBlock *inverse;  /* of each owned face */
  const double  **diagonal; /* of the block itself */
  SumFacArena     arena;
} SumFacHDGBlocks;

/* The order of the batches in a product, and the chunks of faces that each turn is the first [0] or the last [1] to touch. */
typedef struct {
  size_t *batch, end[3];
  int32_t (*first)[2], (*next)[2]; /* lists, by turn and by chunk; one more turn follows the exchange */
} SumFacHDGSchedule;

typedef struct {
  SumFacTraces            traces;
  const SumFacKernels    *kernels;
  const SumFacHDGKernels *math;
  SumFacHDGElement        element;
  size_t                  vector;            /* bytes */
  SumFacOperator          exact;             /* what a copy was made from, or NULL */
  double                  scale, anisotropy; /* the second on this rank, and not in a copy */
  SumFacHDGCell          *cell;
  size_t                  batches, capacity;
  SumFacHDGBatch         *batch;
  SumFacRestriction       route; /* batch for batch */
  SumFacHalo              halo;
  SumFacHDGSchedule       schedule;
  SumFacHDGBlocks         blocks;
  SumFacArena             arena;
  void                   *basis[2];    /* of P_k in a cell, as SumFacModes has them */
  void                   *solver;      /* for a batch that keeps none */
  const void             *solverFor;   /* the numbers that it belongs to */
  void                   *sum;         /* of a product that is not simply stored */
  double                 *expanded[2]; /* for a trace of P_k at the points */
  struct {
    void *trace, *spare, *u, *tested, *g, *modes;
  } work;
} SumFacHDG;

PetscErrorCode SumFacHDGSetUpBatches(SumFacOperator op, const SumFacHDGForm *form);
PetscErrorCode SumFacHDGKeepSolvers(SumFacOperator op);
PetscErrorCode SumFacHDGCopyBatches(SumFacOperator op);
PetscErrorCode SumFacHDGSetUpSchedule(SumFacHDG *hdg);
PetscErrorCode SumFacHDGApply(SumFacOperator op, bool transpose, const SumFacUpdate *update);

/* The coefficient between two directions of the reference cell, from the numbers of a point, which lie `stride` apart. */
double SumFacHDGCoupling(const SumFacHDGElement *element, const double numbers[], ptrdiff_t stride, int a, int b);

/* The local problems of one batch, without its sizes. */
size_t         SumFacHDGSolverSize(const SumFacHDG *hdg, SumFacHDGKind kind);
PetscLogDouble SumFacHDGFlops(const SumFacHDG *hdg, SumFacHDGKind kind);
void           SumFacHDGTabulate(const SumFacRule *gauss, double kappa, double tau, double mass, double table[]);
void           SumFacHDGFactor(SumFacHDG *hdg, const SumFacHDGBatch *batch, double solver[]);
const void    *SumFacHDGGetSolver(SumFacHDG *hdg, const SumFacHDGBatch *batch);
/* As the kernel `conduct`, within P_k if that is the space. */
void SumFacHDGConduct(SumFacHDG *hdg, const SumFacHDGBatch *batch, const void *solver, bool weighted, void *g);
/* As the kernel `solveSeparable`, on any kind of cell. */
void SumFacHDGSolveLocal(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *u, void *trace);

/* Turns a trace into its rows. */
void SumFacHDGMultiplyLocal(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *trace);

/* With `stabilization`, the blocks of the terms in tau on the trace alone. A copy computes them on its original. */
PetscErrorCode SumFacHDGBlocksCreate(SumFacHDG *hdg, bool stabilization, SumFacHDGBlocks *blocks);
PetscErrorCode SumFacHDGBlocksDestroy(SumFacHDGBlocks *blocks);
PetscErrorCode SumFacHDGEntries(SumFacOperator op, const PetscInt global[], bool values, Mat target);

static inline uint64_t SumFacHDGHash(uint64_t hash, uint64_t word)
{
  hash = (hash ^ word) * 0x9E3779B97F4A7C15U;
  hash = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93U;
  return hash ^ hash >> 29;
}

static inline int SumFacHDGTraceSize(const SumFacHDG *hdg)
{
  return 2 * hdg->element.dim * hdg->element.facePoints;
}
