/*
  The data of the HDG trace operator, and the functions that the files of this folder share.

  A batch has one cell in each SIMD lane. The numbers of each cell are divided by its magnitude, so that they lie near 1. Cells that
  differ only by a factor in kappa then have the same numbers and share their local solver, and single precision holds them in any units.
*/
#pragma once

#include "mat/hdg/hdg.h"

/* How the local problem of a cell is solved. */
typedef enum {
  HDG_SEPARABLE, /* by fast diagonalization: the cell is uniform, no two directions are coupled, and the space is Q_k */
  HDG_UNIFORM,   /* by dense factors; all points of the cell have the same numbers */
  HDG_VARYING,   /* by dense factors */
  HDG_ROUNDED,   /* not at all: a varying cell of a rounded copy has only its matrix on the trace */
  HDG_KINDS
} SumFacHDGKind;

typedef struct {
  double   magnitude; /* its matrix is this times the matrix of its stored numbers */
  double   area;      /* its cofactors and normals were divided by this */
  bool     mass;      /* it has a reaction term */
  bool     rough;     /* kappa / det varies a lot inside it */
  uint64_t hash;      /* of its numbers before the division */
} SumFacHDGCell;

typedef struct {
  SumFacHDGKind     kind;
  bool              ghosts; /* each of its cells has a face that another rank owns */
  bool              mass;
  int               filled;                      /* lanes; the others repeat the last cell */
  PetscInt          cell[SUMFAC_MAX_LANES];      /* of each lane */
  double            magnitude[SUMFAC_MAX_LANES]; /* times the operator's scale, as one SIMD vector in the precision of the kernels */
  SumFacHDGGeometry geometry;
  const void       *solver;     /* its tables, factors or rounded matrices; NULL if they are not kept */
  size_t            firstAlike; /* the batch whose numbers and solver it shares, which may be itself */
} SumFacHDGBatch;

/* Where the rounded matrix of a cell goes. */
typedef struct {
  void *matrices; /* of its batch; NULL if the cell has none of its own */
  int   lane;
} SumFacHDGRoundedCell;

/* The diagonal blocks of an operator, one for each owned face. Faces between cells that are alike share theirs. */
typedef struct {
  SumFacHDGBlock *inverse;
  const double  **diagonal; /* of the block itself */
  SumFacArena     arena;
} SumFacHDGBlocks;

/* The term of Robin walls; see walls.c. */
typedef struct {
  SumFacRobin robin;    /* NULL, on all ranks, if there is none */
  int32_t    *ofFace;   /* [owned face]: its wall in `robin`, or -1 */
  void       *weighted; /* [wall][point]: the diagonal, times the operator's scale, in the precision of the kernels */
} SumFacHDGWalls;

/* The phases of a product. */
enum {
  HDG_PHASE_FIRST_HALF,  /* half of the batches without ghosts, while the ghosts of x arrive */
  HDG_PHASE_GHOSTS,      /* the batches with ghosts */
  HDG_PHASE_SECOND_HALF, /* the other batches, while the sums at the ghosts go to their owners */
  HDG_PHASES
};

/* For each step of a product, a linked list of chunks of faces; see product.c. */
typedef struct {
  int32_t *head; /* [step] */
  int32_t *next; /* [chunk] */
} SumFacHDGChunkLists;

/* A product takes one step for each batch, and a last one when the sums of other ranks have arrived. */
typedef struct {
  size_t             *batch; /* [step] */
  size_t              phaseStart[HDG_PHASES + 1];
  SumFacHDGChunkLists firstTouched; /* the chunks that a step is the first to add to */
  SumFacHDGChunkLists lastTouched;  /* the chunks that a step is the last to add to */
} SumFacHDGSchedule;

typedef struct {
  SumFacTraces          traces;
  const SumFacKernels  *kernels;
  SumFacHDGElement      element;
  size_t                vectorBytes; /* of one SIMD vector */
  SumFacOperator        original;    /* in a copy: the operator in double precision that it was made from; otherwise NULL */
  double                scale;
  double                anisotropy; /* see SumFacHDGContrast; on this rank, and not set in a copy */
  SumFacHDGCell        *cell;
  SumFacHDGRoundedCell *rounded; /* [cell], in a rounded copy; otherwise NULL */
  size_t                batches, batchCapacity;
  SumFacHDGBatch       *batch;
  SumFacRestriction     restriction; /* has the same batches, and leads to the values at the points of the faces */
  SumFacHalo            halo;
  SumFacHDGSchedule     schedule;
  SumFacHDGWalls        walls;
  SumFacHDGBlocks       blocks; /* once the diagonal or the smoother has asked for them */
  SumFacArena           arena;
  void                 *sum; /* A x, for a smoothing update, which still needs the old y */

  /* The solver of the last batch that keeps none. */
  struct {
    void       *solver;
    const void *numbers; /* that it was computed from */
  } recent;

  /* Only for P_k. */
  void   *basis, *weightedBasis; /* the matrices of traces->cell, in the precision of the kernels */
  double *conversion[2];         /* work space for the owned traces at the points */

  /* SIMD vectors for one batch. */
  struct {
    void *trace, *spareTrace; /* [face][point] */
    void *u;                  /* [point] */
    void *flux, *tested;      /* [direction][point] */
    void *rounded;            /* for the product with a rounded matrix */
    void *modes;              /* a state in P_k */
  } work;
} SumFacHDG;

/* The points on all faces of a cell. */
static inline int SumFacHDGTraceSize(const SumFacHDG *hdg)
{
  return 2 * hdg->element.dim * hdg->element.facePoints;
}

/* The operator that has the numbers in double precision. */
static inline SumFacHDG *SumFacHDGGetOriginal(SumFacHDG *hdg)
{
  return hdg->original ? hdg->original->data : hdg;
}

/* hdg.c */
bool SumFacHDGIsTrace(SumFacOperator op);

/* batches.c. Only SumFacHDGKeepSolvers() is collective. */
PetscErrorCode SumFacHDGCreateBatches(SumFacOperator op, const SumFacHDGForm *form);
PetscErrorCode SumFacHDGCopyBatches(SumFacOperator copy);
PetscErrorCode SumFacHDGKeepSolvers(SumFacOperator op);

/* product.c */
PetscErrorCode SumFacHDGCreateSchedule(SumFacHDG *hdg);
PetscErrorCode SumFacOperatorApply_HDG(SumFacOperator op, bool transpose, const SumFacUpdate *update);

/* local.c. All of it leaves out the magnitudes of the cells. */

/* The SIMD vectors that the tables or the factors of a batch take. */
size_t SumFacHDGSolverSize(const SumFacHDG *hdg, SumFacHDGKind kind);

/* Of SumFacHDGSolveLocal() without a source, for one cell. */
PetscLogDouble SumFacHDGSolveFlops(const SumFacHDG *hdg, SumFacHDGKind kind);

/* Only in double precision. It overwrites all of hdg->work but the trace. */
void SumFacHDGComputeSolver(SumFacHDG *hdg, const SumFacHDGBatch *batch, double solver[]);

/* A solver that the batch does not keep is computed, and is valid until the next call. */
const void *SumFacHDGGetSolver(SumFacHDG *hdg, const SumFacHDGBatch *batch);

/* For P_k: multiplies `count` functions on a cell by hdg->basis or hdg->weightedBasis, or by its transpose. */
void SumFacHDGModesToPoints(const SumFacHDG *hdg, const void *basis, int count, const void *modes, void *points);
void SumFacHDGPointsToModes(const SumFacHDG *hdg, const void *basis, int count, const void *points, void *modes);

/* Sets g = A^-1 weight g, or A^-1 g if it is `weighted` already. A is the mass matrix of the flux; see kernel/hdg.h. */
void SumFacHDGSolveFluxMass(SumFacHDG *hdg, const SumFacHDGBatch *batch, const void *solver, bool weighted, void *g);

/* Turns the source in u, which may be NULL, into the solution, and the trace into its rows. */
void SumFacHDGSolveLocal(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *u, void *trace);

/* Multiplies a trace by the cell matrices, in place. */
void SumFacHDGMultiplyLocal(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *trace);

/* For Q_k and dense factors, in double precision: the cell matrices, as [column][row]. `coupling` is work space of the size below. */
void   SumFacHDGComputeCellMatrices(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *coupling, double matrices[]);
size_t SumFacHDGCouplingBytes(const SumFacHDG *hdg);

/* walls.c. A face is given by its local index. */

/* Does nothing if `robin` is NULL. */
PetscErrorCode SumFacHDGSetUpWalls(SumFacOperator op, SumFacRobin robin);

/* Sets the product at the points of the Robin walls among some owned faces. The operator must have such a term. */
void SumFacHDGMultiplyWalls(const SumFacHDG *hdg, int32_t firstFace, int32_t faces, const void *x, void *product);

/* Mixes the term of a face into a hash, or adds it to the face's block without the operator's scale. Both pass over other faces. */
uint64_t SumFacHDGHashWall(const SumFacHDG *hdg, int32_t face, uint64_t hash);
void     SumFacHDGAddWallBlock(const SumFacHDG *hdg, int32_t face, double block[]);

/* Adds the walls of a cell to its matrix of SumFacHDGEachProjection(). */
void SumFacHDGProjectWalls(const SumFacHDG *hdg, PetscInt cell, int count, const double function[], double matrix[]);

/* On this rank, in the units of a cell's magnitude. */
double SumFacHDGLargestAlpha(const SumFacHDG *hdg);

/* mixed.c. Both refuse, for any operator on states. */
PetscErrorCode SumFacOperatorGetDiagonal_HDGMixed(SumFacOperator op, double owned[]);
PetscErrorCode SumFacOperatorAddEntries_HDGMixed(SumFacOperator op, const PetscInt global[], bool values, Mat target);

/* rounded.c */

/* The size of the rounded matrices of one batch. */
size_t SumFacHDGRoundedBytes(const SumFacHDG *hdg);

/* Stores the matrix of a cell, whose entries lie `stride` apart, in a rounded copy. */
void SumFacHDGRoundCell(const SumFacHDG *hdg, const double matrix[], ptrdiff_t stride, SumFacHDGRoundedCell target);

/* separable.c */

/* Entry (a, b) of kappa on the reference cell, from the numbers of a point, which lie `stride` apart. */
double SumFacHDGReferenceKappa(const SumFacHDGElement *element, const double numbers[], ptrdiff_t stride, int a, int b);

/* The solver of a separable batch, from its numbers. Both are SIMD vectors in double precision. */
void SumFacHDGTabulate(const SumFacHDG *hdg, const double numbers[], double tables[]);

/* cellmatrix.c */

/* The products of the cell matrices of one batch with some traces. */
typedef struct {
  SumFacHDG    *hdg;
  bool          stabilizationOnly; /* the matrices are those of the term <tau trace, trace> alone */
  int           count;
  const double *function; /* the traces, as [function][face][point]; NULL for all unit vectors */
  const void   *numbers;  /* of the batch that `product` belongs to */
  double       *product;  /* [function][face][point][lane] */
  void         *coupling; /* work space for whole matrices */
} SumFacHDGCellMatrices;

/* The whole matrices, of an operator in double precision. */
PetscErrorCode SumFacHDGCellMatricesCreate(SumFacHDG *hdg, bool stabilizationOnly, SumFacHDGCellMatrices *matrices);
PetscErrorCode SumFacHDGCellMatricesDestroy(SumFacHDGCellMatrices *matrices);

/* Computes the products for a batch, unless those at hand came from the same numbers. Returns whether they changed. */
bool SumFacHDGCellMatricesUpdate(SumFacHDGCellMatrices *matrices, const SumFacHDGBatch *batch);

/* Adds the coupling of two faces of the cell in one lane to a block, as [unknown of rowFace][unknown of columnFace]. */
void SumFacHDGCellMatricesAddBlock(SumFacHDGCellMatrices *matrices, const SumFacHDGBatch *batch, int lane, int rowFace, int columnFace,
                                   double block[]);

PetscErrorCode SumFacOperatorAddEntries_HDG(SumFacOperator op, const PetscInt global[], bool values, Mat target);

/* blocks.c */

/* Collective. See SumFacHDGCellMatrices for `stabilizationOnly`. A rounded copy gets its cell matrices in the same pass. */
PetscErrorCode SumFacHDGBlocksCreate(SumFacHDG *hdg, bool stabilizationOnly, SumFacHDGBlocks *blocks);
PetscErrorCode SumFacHDGBlocksDestroy(SumFacHDGBlocks *blocks);

/* Sets out = scale * blocks^-1 in. */
void SumFacHDGBlocksSolve(const SumFacHDG *hdg, const SumFacHDGBlocks *blocks, double scale, const void *in, void *out);
