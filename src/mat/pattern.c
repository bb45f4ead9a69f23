/* The operator that has only a pattern: each cell of a continuous space couples all of its nodes. */
#include "mat/pattern.h"

typedef struct {
  SumFacSpace space;
} Pattern;

static PetscErrorCode AddEntries_Pattern(SumFacOperator op, const PetscInt global[], PETSC_UNUSED bool values, Mat target)
{
  const Pattern *pattern  = op->data;
  SumFacAssembly assembly = {.global = global, .target = target};

  PetscFunctionBegin;
  PetscCall(SumFacFormEachCellMatrix(pattern->space, NULL, SumFacAssemblyAdd, &assembly));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Pattern(SumFacOperator op)
{
  Pattern *pattern = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceDestroy(&pattern->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps patternOps = {.name = "pattern", .entries = AddEntries_Pattern, .destroy = Destroy_Pattern};

PetscErrorCode SumFacPatternCreate(SumFacSpace space, SumFacOperator *op)
{
  Pattern *pattern;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&patternOps, space->dofs, NULL, sizeof(Pattern), op));
  pattern        = (*op)->data;
  pattern->space = SumFacSpaceReference(space);
  PetscFunctionReturn(PETSC_SUCCESS);
}
