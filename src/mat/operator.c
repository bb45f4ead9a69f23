/* What all operators share: their life, their product, and the way from their entries into a Mat. */
#include "mat/operator.h"

PetscErrorCode SumFacOperatorCreate(const SumFacOperatorOps *ops, SumFacDofs dofs, const SumFacKernels *kernels, size_t dataSize, SumFacOperator *op)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(op));
  **op = (struct _n_SumFacOperator){.ops = ops, .refs = 1, .kernels = kernels, .dofs = SumFacDofsReference(dofs)};
  PetscCall(PetscCalloc(dataSize, &(*op)->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorDestroy(SumFacOperator *op)
{
  PetscFunctionBegin;
  if (*op && --(*op)->refs == 0) {
    PetscCall((*op)->ops->destroy(*op));
    PetscCall(SumFacDofsDestroy(&(*op)->dofs));
    PetscCall(PetscFree((*op)->data));
    PetscCall(PetscFree(*op));
  }
  *op = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorApply(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  const int perNode =
    (update->shift ? 2 : 0) + (update->kind == SUMFAC_UPDATE_SMOOTH ? (update->ofY != 0 ? 7 : 5) : update->kind == SUMFAC_UPDATE_RESIDUAL);

  PetscFunctionBegin;
  PetscCall(op->ops->apply(op, transpose && !op->symmetric, update));
  PetscCall(PetscLogFlops(op->flops + (double)perNode * op->dofs->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a matrix, the places get zeros. */
PetscErrorCode SumFacMatAddBlock(Mat target, int rows, const PetscInt row[], int columns, const PetscInt column[], const double matrix[])
{
  static const double zeros[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  if (matrix) PetscCall(MatSetValues(target, rows, row, columns, column, matrix, ADD_VALUES));
  for (int i = 0; !matrix && i < rows; i++) PetscCall(MatSetValues(target, 1, &row[i], columns, column, zeros, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacAssemblyAdd(void *ctx, PetscInt cell, int count, const int32_t index[], const double matrix[])
{
  const SumFacAssembly *assembly = ctx;
  PetscInt              global[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  (void)cell;
  for (int i = 0; i < count; i++) global[i] = index[i] == SUMFAC_VOID ? -1 : assembly->global[index[i]];
  PetscCall(SumFacMatAddBlock(assembly->target, count, global, count, global, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddEntries(SumFacOperator op, bool inVecOrder, bool values, Mat target)
{
  PetscInt *global;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Assemble, 0, 0, 0, 0));
  PetscCall(SumFacDofsGlobalIndices(op->dofs, inVecOrder, &global));
  PetscCall(op->ops->entries(op, global, values, target));
  PetscCall(PetscFree(global));
  PetscCall(MatAssemblyBegin(target, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(target, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscLogEventEnd(SUMFAC_Assemble, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateEmpty(SumFacDofs dofs, PetscInt blockSize, MatType type, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(dofs->comm, matrix));
  PetscCall(MatSetSizes(*matrix, dofs->owned, dofs->owned, dofs->total, dofs->total));
  PetscCall(MatSetBlockSize(*matrix, blockSize));
  PetscCall(MatSetType(*matrix, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorCreateBlockedMatrix(SumFacOperator op, bool inVecOrder, PetscInt blockSize, MatType type, Mat *matrix)
{
  Mat       places;
  PetscBool upperOnly;

  PetscFunctionBegin;
  PetscCall(CreateEmpty(op->dofs, blockSize, type, matrix));
  PetscCall(CreateEmpty(op->dofs, blockSize, MATPREALLOCATOR, &places));
  PetscCall(MatSetUp(places));
  PetscCall(AddEntries(op, inVecOrder, false, places));
  PetscCall(MatPreallocatorPreallocate(places, PETSC_FALSE, *matrix));
  PetscCall(MatDestroy(&places));
  PetscCall(MatSetUp(*matrix));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)*matrix, &upperOnly, MATSEQSBAIJ, MATMPISBAIJ, ""));
  if (upperOnly) PetscCall(MatSetOption(*matrix, MAT_IGNORE_LOWER_TRIANGULAR, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorCreateMatrix(SumFacOperator op, bool inVecOrder, MatType type, Mat *matrix)
{
  return SumFacOperatorCreateBlockedMatrix(op, inVecOrder, op->dofs->blockSize, type, matrix);
}

PetscErrorCode SumFacOperatorAssemble(SumFacOperator op, bool inVecOrder, Mat matrix)
{
  PetscBool assembled;

  PetscFunctionBegin;
  PetscCall(MatAssembled(matrix, &assembled));
  if (assembled) PetscCall(MatZeroEntries(matrix));
  PetscCall(AddEntries(op, inVecOrder, true, matrix));
  if (op->symmetric) PetscCall(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOperatorAssembleZeros(SumFacOperator op, Mat matrix)
{
  PetscFunctionBegin;
  PetscCall(MatZeroEntries(matrix));
  PetscCall(AddEntries(op, true, false, matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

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
  PetscCall(MatCreateShell(dofs->comm, dofs->owned, dofs->owned, dofs->total, dofs->total, &visitor, &target));
  PetscCall(MatShellSetOperation(target, MATOP_SET_VALUES, SumFacMatOperation(MatSetValues_Visitor)));
  PetscCall(op->ops->entries(op, global, values, target));
  PetscCall(MatDestroy(&target));
  PetscFunctionReturn(PETSC_SUCCESS);
}
