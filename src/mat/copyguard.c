/*
  Refuses MatCopy() from an assembled matrix into a matrix-free one, before anything is lost. PETSc gives that call to the type of the source,
  which zeroes the target before it sets the first entry. So PETSc's assembled types are created with their `copy` wrapped.
*/
#include "mat/matsumfacimpl.h"

typedef PetscErrorCode CreateFn(Mat);
typedef PetscErrorCode CopyFn(Mat, Mat, MatStructure);

typedef struct {
  MatType   name;
  CreateFn *guardedCreate, *stockCreate;
  CopyFn   *stockCopy;
} GuardedType;

static PetscErrorCode CopyUnlessMatrixFree(const GuardedType *type, Mat A, Mat B, MatStructure structure)
{
  Mat_SumFac *target;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(B, &target));
  PetscCheck(!target, PetscObjectComm((PetscObject)B), PETSC_ERR_SUP,
             "An assembled matrix cannot be copied into a matrix-free one: use -mat_type aij");
  PetscCall(type->stockCopy(A, B, structure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateWithGuard(GuardedType *type, CopyFn *guardedCopy, Mat A)
{
  PetscFunctionBegin;
  PetscCall(type->stockCreate(A));
  if (!A->ops->copy) PetscFunctionReturn(PETSC_SUCCESS);
  type->stockCopy = A->ops->copy;
  A->ops->copy    = guardedCopy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each type needs functions of its own: PETSc takes two matrices with the same `copy` to have the same storage. */
#define DEFINE_GUARDED_TYPE(type, typeName) \
  static CreateFn       MatCreate_##type; \
  static GuardedType    type = {.name = (typeName), .guardedCreate = MatCreate_##type}; \
  static PetscErrorCode MatCopy_##type(Mat A, Mat B, MatStructure structure) \
  { \
    return CopyUnlessMatrixFree(&(type), A, B, structure); \
  } \
  static PetscErrorCode MatCreate_##type(Mat A) \
  { \
    return CreateWithGuard(&(type), MatCopy_##type, A); \
  }

DEFINE_GUARDED_TYPE(guardedSeqAIJ, MATSEQAIJ)
DEFINE_GUARDED_TYPE(guardedMPIAIJ, MATMPIAIJ)
DEFINE_GUARDED_TYPE(guardedSeqBAIJ, MATSEQBAIJ)
DEFINE_GUARDED_TYPE(guardedMPIBAIJ, MATMPIBAIJ)
DEFINE_GUARDED_TYPE(guardedSeqSBAIJ, MATSEQSBAIJ)
DEFINE_GUARDED_TYPE(guardedMPISBAIJ, MATMPISBAIJ)
DEFINE_GUARDED_TYPE(guardedSeqSELL, MATSEQSELL)
DEFINE_GUARDED_TYPE(guardedMPISELL, MATMPISELL)
DEFINE_GUARDED_TYPE(guardedSeqDense, MATSEQDENSE)
DEFINE_GUARDED_TYPE(guardedMPIDense, MATMPIDENSE)

PetscErrorCode SumFacRegisterCopyGuards(void)
{
  GuardedType *const types[] = {&guardedSeqAIJ,   &guardedMPIAIJ,  &guardedSeqBAIJ, &guardedMPIBAIJ,  &guardedSeqSBAIJ,
                                &guardedMPISBAIJ, &guardedSeqSELL, &guardedMPISELL, &guardedSeqDense, &guardedMPIDense};

  PetscFunctionBegin;
  PetscCall(MatInitializePackage());
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(types); i++) {
    CreateFn *registered;

    PetscCall(PetscFunctionListFind(MatList, types[i]->name, &registered));
    if (registered != types[i]->guardedCreate) types[i]->stockCreate = registered;
    PetscCall(MatRegister(types[i]->name, types[i]->guardedCreate));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
