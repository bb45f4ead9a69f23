/* Takes the entries of an operator into an assembled matrix, or to a function that visits them block by block. */
#include "mat/operator.h"
#include "mat/preallocate.h"

PetscErrorCode SumFacMatAddBlock(Mat target, int rows, const PetscInt row[], int columns, const PetscInt column[], const double matrix[])
{
  static const double rowOfZeros[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  if (matrix) {
    PetscCall(MatSetValues(target, rows, row, columns, column, matrix, ADD_VALUES));
  } else {
    for (int i = 0; i < rows; i++) PetscCall(MatSetValues(target, 1, &row[i], columns, column, rowOfZeros, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacAssemblyAdd(void *ctx, PETSC_UNUSED PetscInt cell, int count, const int32_t index[], const double matrix[])
{
  const SumFacAssembly *assembly = ctx;
  PetscInt              global[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (int i = 0; i < count; i++) global[i] = index[i] == SUMFAC_VOID ? -1 : assembly->global[index[i]];
  PetscCall(SumFacMatAddBlock(assembly->target, count, global, count, global, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns whether any of the nodes has a global index. */
static bool LookUpIndices(int count, const int32_t node[], const PetscInt global[], PetscInt index[])
{
  bool any = false;

  for (int i = 0; i < count; i++) {
    index[i] = node[i] == SUMFAC_VOID ? -1 : global[node[i]];
    if (index[i] >= 0) any = true;
  }
  return any;
}

PetscErrorCode SumFacAssemblyAddBetween(void *ctx, const SumFacCellMatrix *matrix)
{
  const SumFacAssembly *assembly = ctx;
  PetscInt              row[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL], column[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  if (LookUpIndices(matrix->rows, matrix->row, assembly->global, row) &&
      LookUpIndices(matrix->columns, matrix->column, assembly->globalColumn, column))
    PetscCall(SumFacMatAddBlock(assembly->target, matrix->rows, row, matrix->columns, column, matrix->entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorGetGlobalIndices(SumFacOperator op, bool inVecOrder, PetscInt *global[])
{
  const size_t rows    = SumFacDofsLocalSize(op->dofs);
  const size_t columns = SumFacDofsLocalSize(op->columnDofs);
  PetscInt    *ofRows, *ofColumns;

  PetscFunctionBegin;
  PetscCall(SumFacDofsGlobalIndices(op->dofs, inVecOrder, &ofRows));
  *global = ofRows;
  if (op->columnDofs == op->dofs) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacDofsGlobalIndices(op->columnDofs, inVecOrder, &ofColumns));
  PetscCall(PetscMalloc1(rows + columns + 1, global)); /* not NULL on an empty rank */
  PetscCall(PetscArraycpy(*global, ofRows, rows));
  PetscCall(PetscArraycpy(*global + rows, ofColumns, columns));
  PetscCall(PetscFree(ofRows));
  PetscCall(PetscFree(ofColumns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pass over the entries of an operator. */
typedef struct {
  SumFacOperator op;
  bool           inVecOrder;
  bool           values; /* if false, the pass gives only the pattern */
} AssemblyPass;

static PetscErrorCode RunAssemblyPass(void *ctx, Mat target)
{
  const AssemblyPass  *pass = ctx;
  const SumFacOperator op   = pass->op;
  PetscInt            *global;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Assemble, 0, 0, 0, 0));
  PetscCall(SumFacOperatorGetGlobalIndices(op, pass->inVecOrder, &global));
  PetscCall(op->ops->entries(op, global, pass->values, target));
  PetscCall(PetscFree(global));
  PetscCall(MatAssemblyBegin(target, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(target, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscLogEventEnd(SUMFAC_Assemble, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorCreateBlockedMatrix(SumFacOperator op, bool inVecOrder, PetscInt blockSize, MatType type, Mat *matrix)
{
  const SumFacMatShape shape = {.rows = op->dofs->owned, .columns = op->columnDofs->owned, .blockSize = blockSize, .type = type};
  AssemblyPass         pass  = {.op = op, .inVecOrder = inVecOrder, .values = false};

  PetscFunctionBegin;
  PetscCall(SumFacMatCreatePreallocated(op->dofs->comm, shape, RunAssemblyPass, &pass, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorCreateMatrix(SumFacOperator op, bool inVecOrder, MatType type, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreateBlockedMatrix(op, inVecOrder, op->dofs->blockSize, type, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorAssemble(SumFacOperator op, bool inVecOrder, Mat matrix)
{
  AssemblyPass pass = {.op = op, .inVecOrder = inVecOrder, .values = true};
  PetscBool    assembled;

  PetscFunctionBegin;
  PetscCall(MatAssembled(matrix, &assembled));
  if (assembled) PetscCall(MatZeroEntries(matrix));
  PetscCall(RunAssemblyPass(&pass, matrix));
  if (op->symmetric) PetscCall(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorAssembleZeros(SumFacOperator op, Mat matrix)
{
  AssemblyPass pass = {.op = op, .inVecOrder = true, .values = false};

  PetscFunctionBegin;
  PetscCall(MatZeroEntries(matrix));
  PetscCall(RunAssemblyPass(&pass, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The context of a MATSHELL that passes each call of MatSetValues() on to a function. */
typedef struct {
  SumFacBlockFn *visit;
  void          *ctx;
} Visitor;

static PetscErrorCode MatSetValues_Visitor(Mat target, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[],
                                           const PetscScalar values[], PETSC_UNUSED InsertMode mode)
{
  Visitor *visitor;

  PetscFunctionBegin;
  PetscCall(MatShellGetContext(target, &visitor));
  PetscCall(visitor->visit(visitor->ctx, m, rows, n, columns, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorVisitBlocks(SumFacOperator op, const PetscInt global[], bool values, SumFacBlockFn *visit, void *ctx)
{
  const SumFacDofs dofs    = op->dofs;
  Visitor          visitor = {.visit = visit, .ctx = ctx};
  Mat              target;

  PetscFunctionBegin;
  PetscCall(MatCreateShell(dofs->comm, dofs->owned, op->columnDofs->owned, dofs->total, op->columnDofs->total, &visitor, &target));
  PetscCall(MatShellSetOperation(target, MATOP_SET_VALUES, SumFacMatOperation(MatSetValues_Visitor)));
  PetscCall(op->ops->entries(op, global, values, target));
  PetscCall(MatDestroy(&target));
  PetscFunctionReturn(PETSC_SUCCESS);
}
