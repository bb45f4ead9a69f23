/* The matrix-free Mat types: their constructor and registration, and their answers to the calls that set up and fill an assembled matrix. */
#include "mat/matsumfacimpl.h"
#include <petscsumfac.h>

static PetscErrorCode RefuseEntries(Mat A)
{
  PetscFunctionBegin;
  /* Undoes what MatSetValues() has noted, so that the matrix stays usable after the error. */
  A->insertmode = NOT_SET_VALUES;
  A->assembled  = PETSC_TRUE;
  PetscCall(MatSumFacCheckOrigin(A));
  SETERRQ(
    PETSC_COMM_SELF, PETSC_ERR_SUP,
    "A matrix of type %s has no entries for MatSetValues(), so it cannot take a hand-written Jacobian or an assembled matrix: use -mat_type aij",
    ((PetscObject)A)->type_name);
}

static PetscErrorCode MatSetValues_SumFac(Mat A, PETSC_UNUSED PetscInt m, PETSC_UNUSED const PetscInt rows[], PETSC_UNUSED PetscInt n,
                                          PETSC_UNUSED const PetscInt columns[], PETSC_UNUSED const PetscScalar values[],
                                          PETSC_UNUSED InsertMode mode)
{
  PetscFunctionBegin;
  PetscCall(RefuseEntries(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatSetValuesRow_SumFac(Mat A, PETSC_UNUSED PetscInt row, PETSC_UNUSED const PetscScalar values[])
{
  PetscFunctionBegin;
  PetscCall(RefuseEntries(A));
  PetscFunctionReturn(PETSC_SUCCESS);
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
  const Mat_SumFac *sumfac = A->data;
  PetscInt          oldSize;

  PetscFunctionBegin;
  PetscCall(MatGetBlockSize(A, &oldSize));
  if (sumfac->assembled && rowSize != oldSize) PetscCall(MatSumFacDropAssembled(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatAssemblyBegin_SumFac(Mat A, PETSC_UNUSED MatAssemblyType type)
{
  PetscFunctionBegin;
  PetscCall(MatSumFacCheckOrigin(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Assembly changes no value, but PETSc forgets the symmetry at each one after the first. MAT_SYMMETRY_ETERNAL would prevent that too,
  but it would pass to assembled submatrices, where nothing keeps the flag true.
*/
static PetscErrorCode MatAssemblyEnd_SumFac(Mat A, PETSC_UNUSED MatAssemblyType type)
{
  PetscFunctionBegin;
  A->num_ass = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  PCGAMG gives its interpolation the type of the operator, and then preallocates it. A new matrix that is not square can only be meant
  to have entries, so it becomes a MATAIJ. For any other, preallocation does nothing.
*/
static PetscErrorCode BecomeAIJIfRectangular(Mat A, bool *isAIJ)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutSetUp(A->rmap));
  PetscCall(PetscLayoutSetUp(A->cmap));
  *isAIJ = A->rmap->N != A->cmap->N && !((Mat_SumFac *)A->data)->fromMesh;
  if (*isAIJ) PetscCall(MatSetType(A, MATAIJ));
  else PetscCall(MatSumFacCheckOrigin(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatSeqAIJSetPreallocation_SumFac(Mat A, PetscInt each, const PetscInt byRow[])
{
  bool isAIJ;

  PetscFunctionBegin;
  PetscCall(BecomeAIJIfRectangular(A, &isAIJ));
  if (isAIJ) PetscCall(MatSeqAIJSetPreallocation(A, each, byRow));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatMPIAIJSetPreallocation_SumFac(Mat A, PetscInt each, const PetscInt byRow[], PetscInt eachOff, const PetscInt byRowOff[])
{
  bool isAIJ;

  PetscFunctionBegin;
  PetscCall(BecomeAIJIfRectangular(A, &isAIJ));
  if (isAIJ) PetscCall(MatMPIAIJSetPreallocation(A, each, byRow, eachOff, byRowOff));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  MATSUMFAC - "sumfac", a finite element operator on quadrilaterals or hexahedra that is applied by sum factorization, without entries

  It comes from `DMCreateMatrix()`. `PCCHEBGMG` is its preconditioner.

  Products, the diagonal, scalings, shifts, zeroed rows, sums and the transpose stay matrix-free. An operation that needs entries, such as `MatNorm()`,
  `MatGetDiagonalBlock()`, `MatPtAP()` or a factorization, assembles them and keeps them. `MatSetValues()` is refused.

  `MatGetInfo()` counts the nonzeros without assembling them. That takes all ranks, so in parallel `MAT_LOCAL` gives 0 until a call with
  `MAT_GLOBAL_SUM` or `MAT_GLOBAL_MAX` has counted them, or there is an assembled copy.

  Level: beginner

.seealso: `DMHEXFOREST`, `PCCHEBGMG`, `DMPlexSumFacCreateMatrix()`
M*/
static PetscErrorCode CreateMatrixFreeType(Mat A, MatType type)
{
  Mat_SumFac *sumfac;

  PetscFunctionBegin;
  PetscCall(PetscNew(&sumfac));
  sumfac->scale             = 1;
  sumfac->nonzeros          = -1;
  A->data                   = sumfac;
  A->assembled              = PETSC_TRUE;
  A->structurally_symmetric = PETSC_BOOL3_TRUE;

  A->ops->setup         = MatSumFacCheckOrigin;
  A->ops->setvalues     = MatSetValues_SumFac;
  A->ops->assemblybegin = MatAssemblyBegin_SumFac;
  A->ops->assemblyend   = MatAssemblyEnd_SumFac;
  A->ops->setvaluesrow  = MatSetValuesRow_SumFac;
  A->ops->setblocksizes = MatSetBlockSizes_SumFac;
  A->ops->load          = MatLoad_SumFac;
  A->ops->convert       = MatConvert_SumFac;
  A->ops->destroy       = MatDestroy_SumFac;
  MatSumFacSetMultiplyOps(A);
  MatSumFacSetScalingOps(A);
  MatSumFacSetAlgebraOps(A);
  MatSumFacSetSubMatrixOps(A);
  MatSumFacSetQueryOps(A);
  MatSumFacSetViewOps(A);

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
  PetscFunctionBegin;
  PetscCall(CreateMatrixFreeType(A, MATSUMFAC));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreate_SumFacSIP(Mat A)
{
  PetscFunctionBegin;
  PetscCall(CreateMatrixFreeType(A, MATSUMFACSIP));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreate_SumFacHDG(Mat A)
{
  PetscFunctionBegin;
  PetscCall(CreateMatrixFreeType(A, MATSUMFACHDG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MatCreate_SumFacHDGMixed(Mat A)
{
  PetscFunctionBegin;
  PetscCall(CreateMatrixFreeType(A, MATSUMFACHDGMIXED));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRegisterMatrices(void)
{
  PetscFunctionBegin;
  PetscCall(MatRegister(MATSUMFAC, MatCreate_SumFac));
  PetscCall(MatRegister(MATSUMFACSIP, MatCreate_SumFacSIP));
  PetscCall(MatRegister(MATSUMFACHDG, MatCreate_SumFacHDG));
  PetscCall(MatRegister(MATSUMFACHDGMIXED, MatCreate_SumFacHDGMixed));
  PetscCall(SumFacRegisterFactorizations());
  PetscCall(SumFacRegisterCopyGuards());
  PetscFunctionReturn(PETSC_SUCCESS);
}
