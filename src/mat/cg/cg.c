/* The continuous Galerkin operator: its set-up, and the operators that are derived from it. */
#include "mat/cg/cgimpl.h"
#include "physics/average.h"
#include "tuning.h"

static PetscErrorCode SumFacOperatorAddEntries_CG(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacCoefficients coefficients = op->coefficients;
  SumFacAssembly           assembly     = {.global = global, .target = target};

  PetscFunctionBegin;
  PetscCall(SumFacFormEachCellMatrix(coefficients->space, values ? &coefficients->form : NULL, SumFacAssemblyAdd, &assembly));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorCopy_CG(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  PetscFunctionBegin;
  PetscCall(SumFacCGCreate(op->coefficients->space, &op->coefficients->form, kernels, scale, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coarse operator has the averages of the fine coefficients. */
static PetscErrorCode SumFacOperatorCoarsen_CG(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *coarse)
{
  const SumFacSpace  space = op->coefficients->space;
  SumFacCoarseSpace *coarser;
  SumFacForm         form;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceGetCoarser(space, how, &coarser));
  *coarse = (SumFacCoarseOperator){.injects = coarser->samePatches, .injection = coarser->injection};
  if (!coarser->space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacSpaceGetTransfer(space, coarser, op->kernels, &coarse->transfer));
  PetscCall(SumFacFormCreateCoarse(&op->coefficients->form, coarser, &form));
  PetscCall(SumFacCGCreate(coarser->space, &form, op->kernels, 1, &coarse->op));
  PetscCall(SumFacFormDestroyCoarse(&form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool SumFacOperatorEquals_CG(SumFacOperator op, SumFacOperator other)
{
  return SumFacCoefficientsAreEqual(op->coefficients, other->coefficients);
}

static PetscErrorCode SumFacOperatorAdoptDiagonal_CG(SumFacOperator op, const void *inverseDiagonal)
{
  SumFacCG *cg = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacRestrictionShareDiagonals(&cg->restriction, inverseDiagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorView_CG(SumFacOperator op, PetscViewer viewer)
{
  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsView(op->coefficients, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorDestroy_CG(SumFacOperator op)
{
  SumFacCG *cg = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacFree(&cg->skeletonSum));
  PetscCall(SumFacFree(&cg->patch));
  PetscCall(SumFacFree(&cg->work));
  PetscCall(SumFacHaloDestroy(&cg->vecHalo));
  PetscCall(SumFacRestrictionDestroy(&cg->vecRestriction));
  PetscCall(SumFacHaloDestroy(&cg->halo));
  PetscCall(SumFacRestrictionDestroy(&cg->restriction));
  PetscCall(SumFacCoefficientsDestroy(&cg->coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps cgOps = {.name               = "continuous",
                                        .apply              = SumFacOperatorApply_CG,
                                        .multiplyInVecOrder = SumFacOperatorMultiplyInVecOrder_CG,
                                        .diagonal           = SumFacOperatorGetDiagonal_CG,
                                        .entries            = SumFacOperatorAddEntries_CG,
                                        .copy               = SumFacOperatorCopy_CG,
                                        .coarsen            = SumFacOperatorCoarsen_CG,
                                        .equals             = SumFacOperatorEquals_CG,
                                        .adoptDiagonal      = SumFacOperatorAdoptDiagonal_CG,
                                        .view               = SumFacOperatorView_CG,
                                        .destroy            = SumFacOperatorDestroy_CG};

/* Whether a lone cell has a node twice, across a periodic boundary. If it has any node twice, it has a vertex twice. */
static bool CellMeetsItself(SumFacSpace space, PetscInt patch)
{
  const int entityOfVertex[] = {0, 2, 6, 8, 18, 20, 24, 26}; /* see SumFacLattice */
  int32_t   node[8];

  for (int v = 0; v < (1 << space->dim); v++) {
    const int slot = space->lattice[0]->first[entityOfVertex[v]];

    node[v] = space->index[SumFacSpacePlace(space, patch, 0, slot)];
    for (int w = 0; w < v; w++)
      if (node[w] == node[v]) return true;
  }
  return false;
}

static uint8_t ChooseGroup(SumFacSpace space, PetscInt patch)
{
  const SumFacDofs dofs       = space->dofs;
  const bool       isLoneCell = space->mesh->patch[patch].depth == 0;
  uint8_t          group      = 0;

  if (SumFacPatchTouches(space, patch, dofs->owned, dofs->owned + dofs->ghosts)) group |= CG_GROUP_GHOSTS;
  if (isLoneCell && (SumFacPatchHanging(space, patch) || CellMeetsItself(space, patch))) group |= CG_GROUP_IRREGULAR;
  if (space->nodes.n > SUMFAC_SORT_CHILDREN_DEGREE) group |= CG_GROUP_CHILD * (SumFacPatchHanging(space, patch) >> SUMFAC_HANGING_CHILD);
  return group;
}

static PetscErrorCode CreateCoefficients(SumFacSpace space, const SumFacForm *form, const SumFacKernels *kernels, double scale,
                                         SumFacCoefficients *coefficients)
{
  uint8_t       *group;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->mesh->patches, &group));
  for (PetscInt p = 0; p < space->mesh->patches; p++) group[p] = ChooseGroup(space, p);
  /* This calls the user's functions, whose errors must not leak memory. */
  code = SumFacCoefficientsCreate(space, form, kernels, scale, group, coefficients);
  PetscCall(PetscFree(group));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCGCreate(SumFacSpace space, const SumFacForm *form, const SumFacKernels *kernels, double scale, SumFacOperator *result)
{
  SumFacCoefficients coefficients;
  SumFacOperator     op;
  SumFacCG          *cg;
  size_t             patchBytes, cellBytes;

  PetscFunctionBegin;
  PetscCall(CreateCoefficients(space, form, kernels, scale, &coefficients));
  PetscCall(SumFacOperatorCreate(&cgOps, space->dofs, kernels, sizeof(SumFacCG), &op));
  cg               = op->data;
  cg->coefficients = coefficients;

  PetscCall(SumFacCGListIndices(coefficients, false, &cg->restriction, &cg->halo));
  for (size_t b = 0; b < coefficients->batches; b++) {
    const SumFacCoefficientBatch *batch        = &coefficients->batch[b];
    const PetscLogDouble          scatterFlops = (double)batch->filled * space->components * space->lattice[batch->depth]->surface;

    op->flops += SumFacCoefficientsFlops(coefficients, b) + scatterFlops;
  }

  patchBytes = SumFacVectorBytes(kernels) * cg->restriction.largest;
  cellBytes  = SumFacVectorBytes(kernels) * kernels->cellWork(&coefficients->element, space->components);
  PetscCall(SumFacReserve(patchBytes, &cg->patch));
  PetscCall(SumFacReserve(2 * patchBytes + cellBytes, &cg->work));

  op->coefficients = coefficients;
  op->degree       = space->nodes.n - 1;
  op->symmetric    = coefficients->symmetricOnAllRanks;
  op->mass         = coefficients->hasMassOnSomeRank;
  op->bytes        = (double)(coefficients->bytes + cg->restriction.bytes);
  *result          = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}
