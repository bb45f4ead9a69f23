/*
  Most of PETSc's preconditioners get their entries through operations that assemble a copy of a matrix-free matrix. A few ask for MATAIJ by
  name, or read rows without a collective call before. This wraps their set-up, which does nothing new for any other matrix.
*/
#include "pc/needsaij.h"
#include "mat/matsumfac.h"
#include <petsc/private/pcimpl.h>

/* The name under which a preconditioner keeps the MATAIJ that it was set up with. */
static const char convertedName[] = "SumFacConvertedMatrix";

typedef struct {
  PCType name;
  bool   checksType; /* otherwise it only reads rows */
  PetscErrorCode (*create)(PC);
  PetscErrorCode (*setUp)(PC); /* may be NULL */
} StockType;

static StockType stockTypes[] = {
  {.name = PCML, .checksType = true}, {.name = PCTFS, .checksType = true}, {.name = PCCP, .checksType = true}, {.name = PCKACZMARZ},
  {.name = PCREDISTRIBUTE},
};

static PetscErrorCode FindStockType(PC pc, StockType **type)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stockTypes); i++) {
    PetscBool matches;

    *type = &stockTypes[i];
    PetscCall(PetscObjectTypeCompare((PetscObject)pc, (*type)->name, &matches));
    if (matches) PetscFunctionReturn(PETSC_SUCCESS);
  }
  SETERRQ(PetscObjectComm((PetscObject)pc), PETSC_ERR_PLIB, "The preconditioner has changed the name of its type");
}

/* The preconditioner gets its own matrix back even after an error. */
static PetscErrorCode SetUpWithAIJ(PC pc, const StockType *type)
{
  const Mat      matrixFree = pc->pmat;
  Mat            converted;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(PetscInfo(pc, "Converting the matrix to MATAIJ, which the preconditioner %s asks for\n", type->name));
  PetscCall(MatConvert(matrixFree, MATAIJ, MAT_INITIAL_MATRIX, &converted));
  pc->pmat = converted;
  code     = type->setUp(pc);
  pc->pmat = matrixFree;
  PetscCall(PetscObjectCompose((PetscObject)pc, convertedName, (PetscObject)converted));
  PetscCall(MatDestroy(&converted));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. After this, each rank can read its rows alone. */
static PetscErrorCode AssembleRows(Mat A)
{
  Mat_SumFac *sumfac;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &sumfac));
  if (!sumfac) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetRowUpperTriangular(A));
  PetscCall(MatRestoreRowUpperTriangular(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCSetUp_WithEntries(PC pc)
{
  StockType  *type;
  Mat_SumFac *sumfac;

  PetscFunctionBegin;
  PetscCall(FindStockType(pc, &type));
  PetscCall(MatSumFacGetContext(pc->pmat, &sumfac));
  if (type->checksType && sumfac) {
    PetscCall(SetUpWithAIJ(pc, type));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (!type->checksType) {
    PetscCall(AssembleRows(pc->mat));
    PetscCall(AssembleRows(pc->pmat));
  }
  if (type->setUp) PetscCall(type->setUp(pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PCSetType() names the type before it calls the constructor. */
static PetscErrorCode PCCreate_WithEntries(PC pc)
{
  StockType *type;

  PetscFunctionBegin;
  PetscCall(FindStockType(pc, &type));
  PetscCall(type->create(pc));
  type->setUp    = pc->ops->setup;
  pc->ops->setup = PCSetUp_WithEntries;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRegisterEntryPreconditioners(void)
{
  PetscFunctionBegin;
  PetscCall(PCInitializePackage());
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(stockTypes); i++) {
    PetscErrorCode (*registered)(PC);

    PetscCall(PetscFunctionListFind(PCList, stockTypes[i].name, &registered));
    if (!registered || registered == PCCreate_WithEntries) continue; /* a PETSc may be built without the type */
    stockTypes[i].create = registered;
    PetscCall(PCRegister(stockTypes[i].name, PCCreate_WithEntries));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
