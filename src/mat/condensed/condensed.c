/*
  Eliminates the interior of each cell: from the matrix, from the load, and back again for the solution.

  The nodes of a cell are ordered by slot, so its surface comes first and its interior last. Gaussian elimination runs from the last row
  upwards and stops at the surface. Nothing is kept between passes over the cells: each pass factors their matrices anew.
*/
#include "mat/condensed/condensed.h"

typedef struct {
  SumFacSkeleton     skeleton;
  SumFacCoefficients coefficients;
  SumFacRobin        robin; /* or NULL */
} SumFacCondensed;

/* One pass over the cells. The factors of a cell serve the next one too, if that has the same matrix. */
typedef struct {
  SumFacSkeleton       skeleton;
  const SumFacKernels *kernels;
  bool                 factored; /* the next three hold a cell */
  double              *matrix;   /* as it was given */
  double              *lower;    /* [slot][slot], up to the diagonal: each row once the interior rows below it are eliminated */
  double              *schur;    /* [surface slot][surface slot], for the entries */
  SumFacAssembly       assembly; /* for the entries */
  double              *whole;    /* for the load and the solution: all local nodes of the space */
} CellPass;

/* Fills row i of pass->lower. The interior rows below it must be done. */
static void EliminateRow(CellPass *pass, ptrdiff_t i)
{
  const SumFacLattice *lattice = pass->skeleton->lattice;
  const ptrdiff_t      n       = lattice->count;
  const ptrdiff_t      top     = PetscMax(i + 1, lattice->surface);
  double              *row     = pass->lower + i * n;

  for (ptrdiff_t j = 0; j <= i; j++) row[j] = pass->matrix[lattice->position[i] * n + lattice->position[j]];
  for (ptrdiff_t p = n - 1; p >= top; p--) {
    const double *pivotRow = pass->lower + p * n;

    pass->kernels->combine(i + 1, -pivotRow[i] / pivotRow[p], pivotRow, 1, row);
  }
}

static PetscErrorCode FactorCell(CellPass *pass, const double matrix[], bool needSchur)
{
  const ptrdiff_t n       = pass->skeleton->lattice->count;
  const ptrdiff_t surface = pass->skeleton->lattice->surface;

  PetscFunctionBegin;
  if (pass->factored && memcmp(pass->matrix, matrix, sizeof(double) * n * n) == 0) PetscFunctionReturn(PETSC_SUCCESS);
  pass->factored = true;
  PetscCall(PetscArraycpy(pass->matrix, matrix, n * n));
  for (ptrdiff_t i = n - 1; i >= surface; i--) {
    EliminateRow(pass, i);
    PetscCheck(isnormal(pass->lower[i * n + i]), PETSC_COMM_SELF, PETSC_ERR_MAT_CH_ZRPVT,
               "The interior of a cell is singular and cannot be condensed: change the negative reaction, refine, or use -mat_type aij");
  }
  if (!needSchur) PetscFunctionReturn(PETSC_SUCCESS);
  for (ptrdiff_t i = 0; i < surface; i++) {
    EliminateRow(pass, i);
    for (ptrdiff_t j = 0; j <= i; j++) {
      pass->schur[i * surface + j] = pass->lower[i * n + j];
      pass->schur[j * surface + i] = pass->lower[i * n + j];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies the elimination to the load of the interior. `load` is by slot; on the surface it gets what the interior adds there. */
static void EliminateLoad(const CellPass *pass, const int32_t index[], double load[])
{
  const SumFacLattice *lattice = pass->skeleton->lattice;
  const ptrdiff_t      n       = lattice->count;

  for (int slot = 0; slot < n; slot++) load[slot] = slot < lattice->surface ? 0 : pass->whole[index[lattice->position[slot]]];
  for (ptrdiff_t p = n - 1; p >= lattice->surface; p--) {
    const double *pivotRow = pass->lower + p * n;

    pass->kernels->combine(p, -load[p] / pivotRow[p], pivotRow, 1, load);
  }
}

static PetscErrorCode AddSchurComplement(void *ctx, PetscInt cell, PETSC_UNUSED int count, const int32_t index[], const double matrix[])
{
  CellPass            *pass    = ctx;
  const SumFacLattice *lattice = pass->skeleton->lattice;
  int32_t              onSkeleton[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  if (matrix) PetscCall(FactorCell(pass, matrix, true));
  for (int slot = 0; slot < lattice->surface; slot++) onSkeleton[slot] = pass->skeleton->index[index[lattice->position[slot]]];
  PetscCall(SumFacAssemblyAdd(&pass->assembly, cell, lattice->surface, onSkeleton, matrix ? pass->schur : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CondenseLoad(void *ctx, PETSC_UNUSED PetscInt cell, PETSC_UNUSED int count, const int32_t index[], const double matrix[])
{
  CellPass            *pass                  = ctx;
  const SumFacLattice *lattice               = pass->skeleton->lattice;
  double               load[SUMFAC_MAX_CELL] = {0};

  PetscFunctionBegin;
  PetscCall(FactorCell(pass, matrix, false));
  EliminateLoad(pass, index, load);
  for (int slot = 0; slot < lattice->surface; slot++) pass->whole[index[lattice->position[slot]]] += load[slot];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On entry pass->whole holds the solution on the surface of the cell, and the load inside it. */
static PetscErrorCode RecoverInterior(void *ctx, PETSC_UNUSED PetscInt cell, int count, const int32_t index[], const double matrix[])
{
  CellPass            *pass               = ctx;
  const SumFacLattice *lattice            = pass->skeleton->lattice;
  double               x[SUMFAC_MAX_CELL] = {0}; /* the load, which the solution replaces slot by slot */

  PetscFunctionBegin;
  PetscCall(FactorCell(pass, matrix, false));
  EliminateLoad(pass, index, x);
  for (int slot = 0; slot < lattice->surface; slot++) x[slot] = pass->whole[index[lattice->position[slot]]];
  for (ptrdiff_t slot = lattice->surface; slot < count; slot++) {
    const double *row = pass->lower + slot * count;

    x[slot]                                     = (x[slot] - pass->kernels->dot(slot, row, x)) / row[slot];
    pass->whole[index[lattice->position[slot]]] = x[slot];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Calls `visit` for each cell; without `values`, with no matrix. The caller sets pass->assembly or pass->whole. */
static PetscErrorCode VisitCells(SumFacOperator op, bool values, SumFacCellMatrixFn *visit, CellPass *pass)
{
  const SumFacCondensed *condensed = op->data;
  const SumFacForm      *form      = values ? &condensed->coefficients->form : NULL;
  const size_t           n         = condensed->skeleton->lattice->count;

  PetscFunctionBegin;
  pass->skeleton = condensed->skeleton;
  pass->kernels  = op->kernels;
  PetscCall(PetscMalloc3(n * n, &pass->matrix, n * n, &pass->lower, n * n, &pass->schur));
  SumFacCallAgreed(op->dofs->comm, SumFacFormEachCellMatrix(pass->skeleton->space, form, visit, pass));
  PetscCall(PetscFree3(pass->matrix, pass->lower, pass->schur));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCondensedLoad(SumFacOperator op, double whole[], double b[])
{
  const SumFacCondensed *condensed = op->data;
  const SumFacDofs       dofs      = condensed->skeleton->space->dofs;
  CellPass               pass      = {.whole = whole};

  PetscFunctionBegin;
  for (int32_t i = dofs->owned; i < SumFacDofsLocalSize(dofs); i++) whole[i] = 0;
  PetscCall(VisitCells(op, true, CondenseLoad, &pass));
  PetscCall(SumFacDofsAddGhosts(dofs, whole));
  SumFacSkeletonPick(condensed->skeleton, whole, b);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load holds the effect of the Dirichlet values, so those count as zero here. */
PetscErrorCode SumFacCondensedRecover(SumFacOperator op, const double x[], double whole[])
{
  const SumFacCondensed *condensed = op->data;
  const SumFacSkeleton   skeleton  = condensed->skeleton;
  const SumFacDofs       dofs      = skeleton->space->dofs;
  CellPass               pass      = {.whole = whole};

  PetscFunctionBegin;
  for (int32_t i = 0; i < SumFacDofsLocalSize(dofs); i++)
    if (skeleton->index[i] != SUMFAC_VOID) whole[i] = i < dofs->owned ? x[skeleton->index[i]] : 0;
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_DOUBLE, whole));
  PetscCall(VisitCells(op, true, RecoverInterior, &pass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Walls lie on the skeleton, so the elimination leaves their term as it is. */
static PetscErrorCode AddRobinEntries(const SumFacCondensed *condensed, const PetscInt global[], bool values, Mat target)
{
  const SumFacSkeleton skeleton = condensed->skeleton;
  const int32_t        nodes    = SumFacDofsLocalSize(skeleton->space->dofs);
  PetscInt            *rowOfNode;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(nodes, &rowOfNode));
  for (int32_t i = 0; i < nodes; i++) rowOfNode[i] = skeleton->index[i] == SUMFAC_VOID ? -1 : global[skeleton->index[i]];
  PetscCall(SumFacRobinAddEntries(condensed->robin, 1, rowOfNode, values, target));
  PetscCall(PetscFree(rowOfNode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorAddEntries_Condensed(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacCondensed *condensed = op->data;
  CellPass               pass      = {.assembly = {.global = global, .target = target}};

  PetscFunctionBegin;
  PetscCall(VisitCells(op, values, AddSchurComplement, &pass));
  if (condensed->robin) PetscCall(AddRobinEntries(condensed, global, values, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorDestroy_Condensed(SumFacOperator op)
{
  SumFacCondensed *condensed = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsDestroy(&condensed->coefficients));
  PetscCall(SumFacRobinDestroy(&condensed->robin));
  PetscCall(SumFacSkeletonDestroy(&condensed->skeleton));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps condensedOps = {
  .name = "condensed", .entries = SumFacOperatorAddEntries_Condensed, .destroy = SumFacOperatorDestroy_Condensed};

PetscErrorCode SumFacCondensedCreate(SumFacSkeleton skeleton, const SumFacForm *form, SumFacRobin robin, const SumFacKernels *kernels,
                                     SumFacOperator *op)
{
  SumFacCoefficients coefficients;
  SumFacCondensed   *condensed;

  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsCreate(skeleton->space, form, kernels, 1, NULL, &coefficients));
  PetscCall(SumFacOperatorCreate(&condensedOps, skeleton->dofs, kernels, sizeof(SumFacCondensed), op));
  condensed               = (*op)->data;
  condensed->coefficients = coefficients;
  condensed->skeleton     = skeleton;
  condensed->robin        = SumFacRobinReference(robin);
  skeleton->refs++;
  (*op)->degree    = skeleton->space->nodes.n - 1;
  (*op)->symmetric = true;
  (*op)->mass      = coefficients->hasMassOnSomeRank;
  PetscFunctionReturn(PETSC_SUCCESS);
}

SumFacSkeleton SumFacCondensedGetSkeleton(SumFacOperator op)
{
  if (op->ops != &condensedOps) return NULL;
  return ((SumFacCondensed *)op->data)->skeleton;
}
