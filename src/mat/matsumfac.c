/* The life of the Mat: its creation, its operator, its view, and the checks of its arguments. */
#include "mat/matsumfac.h"
#include <petsc/private/matimpl.h>
#include <petscsumfac.h>

static PetscErrorCode MatDestroy_SumFac(Mat A);

PetscErrorCode MatSumFacGetContext(Mat A, Mat_SumFac **context)
{
  PetscFunctionBegin;
  *context = A->ops->destroy == MatDestroy_SumFac ? A->data : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatSetType() alone makes a matrix that nothing can ever fill. */
PetscErrorCode MatSumFacCheckOrigin(Mat A)
{
  PetscFunctionBegin;
  PetscCheck(
    ((Mat_SumFac *)A->data)->fromMesh, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
    "A matrix of type %s must come from DMCreateMatrix() on a DMPLEX or DMHEXFOREST, and this one has no DM or another kind, such as a DMDA, "
    "or is the sum with an assembled matrix: use -mat_type aij",
    ((PetscObject)A)->type_name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacCheckLayout(Mat A, PetscLayout layout)
{
  bool differs = layout->n != A->rmap->n;

  PetscFunctionBegin;
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)A), &differs));
  PetscCheck(!differs, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_SIZ,
             "An argument has other local sizes than the matrix: take it from the matrix's DM, MatCreateVecs() or MatDuplicate()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCheckIndices(PetscInt count, const PetscInt indices[], PetscInt size)
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < count; i++)
    PetscCheck(indices[i] >= 0 && indices[i] < size, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
               "Index %" PetscInt_FMT " is out of range: it must be in [0, %" PetscInt_FMT ")", indices[i], size);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A format that asks for entries gets those of the assembled matrix. */
static PetscErrorCode MatView_SumFac(Mat A, PetscViewer viewer)
{
  Mat_SumFac       *shell = A->data;
  PetscViewerFormat format;
  PetscBool         ascii, string;
  PetscLogDouble    cost[2];
  Mat               assembled;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &ascii));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERSTRING, &string));
  if (string) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerGetFormat(viewer, &format));
  if (!ascii || format == PETSC_VIEWER_ASCII_MATLAB || format == PETSC_VIEWER_ASCII_DENSE || format == PETSC_VIEWER_ASCII_MATRIXMARKET) {
    PetscCall(MatSumFacGetAssembled(A, &assembled));
    if (((PetscObject)A)->name) PetscCall(PetscObjectSetName((PetscObject)assembled, ((PetscObject)A)->name));
    PetscCall(MatView(assembled, viewer));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!shell->op) PetscFunctionReturn(PETSC_SUCCESS);
  cost[0] = shell->op->flops;
  cost[1] = shell->op->bytes;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cost, 2, MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)A)));
  PetscCall(
    PetscViewerASCIIPrintf(viewer, "matrix-free, %s, degree %d, %s kernels\n", shell->op->ops->name, shell->op->degree, shell->op->kernels->isa));
  PetscCall(PetscViewerASCIIPrintf(viewer, "a product takes %.0f flops and reads %.0f bytes beside its vectors\n", cost[0], cost[1]));
  PetscCall(shell->op->ops->view(shell->op, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatSetValues_SumFac(Mat A, PetscInt m, const PetscInt rows[], PetscInt n, const PetscInt columns[], const PetscScalar values[],
                                          InsertMode mode)
{
  PetscFunctionBegin;
  (void)m, (void)rows, (void)n, (void)columns, (void)values, (void)mode;
  A->insertmode = NOT_SET_VALUES;
  A->assembled  = PETSC_TRUE;
  PetscCall(MatSumFacCheckOrigin(A));
  SETERRQ(
    PETSC_COMM_SELF, PETSC_ERR_SUP,
    "A matrix of type %s has no entries for MatSetValues(), so it cannot take a hand-written Jacobian or an assembled matrix: use -mat_type aij",
    ((PetscObject)A)->type_name);
}

static PetscErrorCode MatSetValuesRow_SumFac(Mat A, PetscInt row, const PetscScalar values[])
{
  return MatSetValues_SumFac(A, 1, &row, 0, NULL, values, INSERT_VALUES);
}

static PetscErrorCode MatLoad_SumFac(Mat A, PETSC_UNUSED PetscViewer viewer)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)A), PETSC_ERR_SUP, "A matrix of type %s has no entries to load: use -mat_type aij",
          ((PetscObject)A)->type_name);
}

/* The assembled copy cannot change its block size. */
static PetscErrorCode MatSetBlockSizes_SumFac(Mat A, PetscInt rowSize, PETSC_UNUSED PetscInt columnSize)
{
  const Mat_SumFac *shell = A->data;
  PetscInt          oldSize;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(A, &oldSize));
  if (shell->assembled && rowSize != oldSize) PetscCall(MatSumFacDropAssembled(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Assembly changes no value, but PETSc forgets the symmetry at each one after the first. MAT_SYMMETRY_ETERNAL would prevent that too,
  but it would pass to assembled submatrices, where nothing keeps the flag true.
*/
static PetscErrorCode MatAssemblyEnd_SumFac(Mat A, PETSC_UNUSED MatAssemblyType type)
{
  A->num_ass = 0;
  return PETSC_SUCCESS;
}

static PetscErrorCode MatAssemblyBegin_SumFac(Mat A, MatAssemblyType type)
{
  (void)type;
  return MatSumFacCheckOrigin(A);
}

/* PCGAMG gives its interpolation the type of the operator. A matrix that is not square can only be meant to have entries. */
static PetscErrorCode Preallocate(Mat A, bool *assembled)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutSetUp(A->rmap));
  PetscCall(PetscLayoutSetUp(A->cmap));
  *assembled = A->rmap->N != A->cmap->N;
  PetscCall(*assembled ? MatSetType(A, MATAIJ) : MatSumFacCheckOrigin(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatSeqAIJSetPreallocation_SumFac(Mat A, PetscInt each, const PetscInt byRow[])
{
  bool assembled;

  PetscFunctionBegin;
  PetscCall(Preallocate(A, &assembled));
  if (assembled) PetscCall(MatSeqAIJSetPreallocation(A, each, byRow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMPIAIJSetPreallocation_SumFac(Mat A, PetscInt each, const PetscInt byRow[], PetscInt eachOff, const PetscInt byRowOff[])
{
  bool assembled;

  PetscFunctionBegin;
  PetscCall(Preallocate(A, &assembled));
  if (assembled) PetscCall(MatMPIAIJSetPreallocation(A, each, byRow, eachOff, byRowOff));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropScalings(Mat_SumFac *shell)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&shell->left));
  PetscCall(VecDestroy(&shell->right));
  PetscCall(VecDestroy(&shell->shift));
  shell->scale = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatDestroy_SumFac(Mat A)
{
  Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  PetscCall(DropScalings(shell));
  PetscCall(SumFacOperatorDestroy(&shell->op));
  for (int i = 0; i < 2; i++) PetscCall(SumFacFree(&shell->ordered[i]));
  PetscCall(VecDestroy(&shell->scaled));
  PetscCall(VecDestroy(&shell->product));
  PetscCall(MatDestroy(&shell->assembled));
  PetscCall(SumFacOperatorDestroy(&shell->pattern));
  PetscCall(PetscFree(A->data));
  A->symmetric = A->hermitian = A->structurally_symmetric = A->spd = PETSC_BOOL3_UNKNOWN; /* for the next type */
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatIsTranspose_C", NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatIsHermitianTranspose_C", NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatSeqAIJSetPreallocation_C", NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatMPIAIJSetPreallocation_C", NULL));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatProductSetFromOptions_anytype_C", NULL));
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacReplaceOperator(Mat A, SumFacOperator op)
{
  Mat_SumFac *shell = A->data;

  PetscFunctionBegin;
  SumFacOperatorReference(op);
  PetscCall(SumFacOperatorDestroy(&shell->op));
  shell->op                 = op;
  shell->assembledIsCurrent = false;
  for (int i = 0; i < 2; i++) {
    PetscCall(SumFacFree(&shell->ordered[i]));
    if (op && op->dofs->order) PetscCall(SumFacReserve(sizeof(double) * op->dofs->owned, &shell->ordered[i]));
  }
  PetscCall(MatSumFacSetPattern(A, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacSetOperator(Mat A, SumFacOperator op)
{
  PetscFunctionBegin;
  PetscCall(DropScalings(A->data));
  PetscCall(MatSumFacReplaceOperator(A, op));
  A->symmetric = A->hermitian = !op || op->symmetric ? PETSC_BOOL3_TRUE : PETSC_BOOL3_FALSE;
  PetscCall(MatSumFacChanged(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacCreateZero(MPI_Comm comm, PetscInt rows, PetscInt blockSize, MatType type, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(comm, A));
  PetscCall(MatSetSizes(*A, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*A, blockSize));
  PetscCall(MatSetType(*A, type));
  ((Mat_SumFac *)(*A)->data)->fromMesh = true;
  PetscCall(MatSetUp(*A));
  PetscCall(PetscLayoutSetUp((*A)->rmap));
  PetscCall(PetscLayoutSetUp((*A)->cmap));
  PetscCall(MatSumFacSetOperator(*A, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MatSumFacCreate(SumFacOperator op, MatType type, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(MatSumFacCreateZero(op->dofs->comm, op->dofs->owned, op->dofs->blockSize, type, A));
  PetscCall(MatSumFacSetOperator(*A, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  MatSumFacGetISA - Gets the instruction set that a matrix-free matrix runs on

  Not Collective

  Input Parameter:
. A - any matrix

  Output Parameter:
. isa - "avx512", "avx2" or "generic"; `NULL` if the matrix has no kernels of Sumfac

  Options Database Key:
. -sumfac_isa <avx512,avx2,generic> - force an instruction set

  Level: advanced

.seealso: `MATSUMFAC`
@*/
PetscErrorCode MatSumFacGetISA(Mat A, const char *isa[])
{
  Mat_SumFac *shell;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(A, MAT_CLASSID, 1);
  PetscAssertPointer(isa, 2);
  PetscCall(MatSumFacGetContext(A, &shell));
  *isa = shell && shell->op ? shell->op->kernels->isa : NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  MATSUMFAC - "sumfac", a finite element operator on quadrilaterals or hexahedra that is applied by sum factorization, without entries

  It comes from `DMCreateMatrix()`. `PCCHEBGMG` is its preconditioner.

  Products, the diagonal, scalings, shifts, zeroed rows, sums and the transpose stay matrix-free. An operation that needs entries, such as `MatNorm()`,
  `MatGetDiagonalBlock()`, `MatPtAP()` or a factorization, assembles them and keeps them. `MatSetValues()` is refused.

  Level: beginner

.seealso: `DMHEXFOREST`, `PCCHEBGMG`, `DMPlexSumFacCreateMatrix()`
M*/
static PetscErrorCode CreateShell(Mat A, MatType type)
{
  Mat_SumFac *shell;

  PetscFunctionBegin;
  PetscCall(PetscNew(&shell));
  shell->scale              = 1;
  shell->nonzeros           = -1;
  A->data                   = shell;
  A->assembled              = PETSC_TRUE;
  A->structurally_symmetric = PETSC_BOOL3_TRUE;
  A->ops->view              = MatView_SumFac;
  A->ops->setup             = MatSumFacCheckOrigin;
  A->ops->setvalues         = MatSetValues_SumFac;
  A->ops->assemblybegin     = MatAssemblyBegin_SumFac;
  A->ops->assemblyend       = MatAssemblyEnd_SumFac;
  A->ops->setvaluesrow      = MatSetValuesRow_SumFac;
  A->ops->setblocksizes     = MatSetBlockSizes_SumFac;
  A->ops->load              = MatLoad_SumFac;
  A->ops->convert           = MatConvert_SumFac;
  A->ops->destroy           = MatDestroy_SumFac;
  MatSumFacSetMultiplyOps(A);
  MatSumFacSetAlgebraOps(A);
  MatSumFacSetQueryOps(A);
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatSeqAIJSetPreallocation_C", MatSeqAIJSetPreallocation_SumFac));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatMPIAIJSetPreallocation_C", MatMPIAIJSetPreallocation_SumFac));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatProductSetFromOptions_anytype_C", MatProductSetFromOptions_SumFac));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatIsTranspose_C", MatIsTranspose_SumFac));
  PetscCall(PetscObjectComposeFunction((PetscObject)A, "MatIsHermitianTranspose_C", MatIsTranspose_SumFac));
  PetscCall(PetscObjectChangeTypeName((PetscObject)A, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreate_SumFac(Mat A)
{
  return CreateShell(A, MATSUMFAC);
}

static PetscErrorCode MatCreate_SumFacSIP(Mat A)
{
  return CreateShell(A, MATSUMFACSIP);
}

static PetscErrorCode MatCreate_SumFacHDG(Mat A)
{
  return CreateShell(A, MATSUMFACHDG);
}

static PetscErrorCode MatCreate_SumFacHDGMixed(Mat A)
{
  return CreateShell(A, MATSUMFACHDGMIXED);
}

PetscErrorCode SumFacRegisterMatrices(void)
{
  PetscFunctionBegin;
  PetscCall(MatRegister(MATSUMFAC, MatCreate_SumFac));
  PetscCall(MatRegister(MATSUMFACSIP, MatCreate_SumFacSIP));
  PetscCall(MatRegister(MATSUMFACHDG, MatCreate_SumFacHDG));
  PetscCall(MatRegister(MATSUMFACHDGMIXED, MatCreate_SumFacHDGMixed));
  PetscCall(SumFacRegisterFactorizations());
  PetscFunctionReturn(PETSC_SUCCESS);
}
