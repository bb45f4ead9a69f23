/* A product gathers each batch from one space, applies the terms at the quadrature points, and scatters it into the other space. */
#include "mat/rectangular.h"

/* One of the two spaces, with what a product needs to read from it or add to it. */
typedef struct {
  SumFacSpace       space;
  SumFacElement     element;
  SumFacRestriction restriction; /* batch for batch like the coefficients */
  SumFacHalo        halo;
  void             *atNodes, *unknowns; /* of one batch; the same array unless the space has modes */
} Side;

typedef struct {
  SumFacCoefficients coefficients;
  Side               test, trial;
  void              *work;
} Rectangular;

static SumFacPatchNodes GetPatchNodes(const Side *side, size_t b)
{
  return (SumFacPatchNodes){.element = &side->element, .cells = side->restriction.batch[b].cells, .discontinuous = !side->space->continuous};
}

/* From the unknowns of a batch to its nodes, or the transpose. */
static void ExpandModes(const Side *side, size_t b, bool transpose)
{
  const SumFacSpace space = side->space;
  const int         cells = space->components * SumFacPower(side->restriction.batch[b].cells, space->dim);
  const void       *in    = transpose ? side->atNodes : side->unknowns;
  void             *out   = transpose ? side->unknowns : side->atNodes;

  if (space->modes) side->restriction.kernels->expandModes(SumFacCellNodes(space), space->modes, space->modesAtNodes, cells, transpose, in, out);
}

static PetscErrorCode ApplyRectangular(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  Rectangular             *rectangular  = op->data;
  const SumFacCoefficients coefficients = rectangular->coefficients;
  const SumFacKernels     *kernels      = op->kernels;
  Side                    *from         = transpose ? &rectangular->test : &rectangular->trial;
  Side                    *to           = transpose ? &rectangular->trial : &rectangular->test;
  SumFacArray              x, y;

  PetscFunctionBegin;
  PetscCheck(update->kind == SUMFAC_UPDATE_STORE && !update->shift, op->dofs->comm, PETSC_ERR_PLIB,
             "A rectangular operator can only store its product");
  PetscCall(SumFacHaloReadBegin(&from->halo, update->x, &x));
  PetscCall(PetscMemzero(update->y, kernels->realSize * to->space->dofs->owned));
  PetscCall(SumFacHaloAddOpen(&to->halo, update->y, &y));
  PetscCall(SumFacHaloReadEnd(&from->halo));
  for (size_t b = 0; b < coefficients->batches; b++) {
    const SumFacPatchNodes fromNodes = GetPatchNodes(from, b), toNodes = GetPatchNodes(to, b);

    kernels->gather(&from->restriction.batch[b], &x, from->unknowns);
    ExpandModes(from, b, false);
    kernels->applyTerms(&fromNodes, &toNodes, SumFacClassOfBatch(coefficients, b), coefficients->batch[b].data, transpose, from->atNodes, to->atNodes,
                        rectangular->work);
    ExpandModes(to, b, true);
    kernels->scatter(&to->restriction.batch[b], to->unknowns, &y, NULL, NULL);
  }
  PetscCall(SumFacHaloAddBegin(&to->halo));
  PetscCall(SumFacHaloAddEnd(&to->halo, update->y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ViewRectangular(SumFacOperator op, PetscViewer viewer)
{
  const Rectangular *rectangular = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsView(rectangular->coefficients, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroySide(Side *side)
{
  PetscFunctionBegin;
  if (side->unknowns != side->atNodes) PetscCall(SumFacFree(&side->unknowns));
  PetscCall(SumFacFree(&side->atNodes));
  PetscCall(SumFacHaloDestroy(&side->halo));
  PetscCall(SumFacRestrictionDestroy(&side->restriction));
  PetscCall(SumFacSpaceDestroy(&side->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyRectangular(SumFacOperator op)
{
  Rectangular *rectangular = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacFree(&rectangular->work));
  PetscCall(DestroySide(&rectangular->test));
  PetscCall(DestroySide(&rectangular->trial));
  PetscCall(SumFacCoefficientsDestroy(&rectangular->coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps rectangularOps = {
  .name = "rectangular", .apply = ApplyRectangular, .view = ViewRectangular, .destroy = DestroyRectangular};

static PetscErrorCode CreateSide(SumFacSpace space, SumFacCoefficients coefficients, Side *side)
{
  const SumFacKernels   *kernels = coefficients->kernels;
  const SumFacPatchNodes largest = {.element = &side->element, .cells = 1 << space->mesh->greatestDepth, .discontinuous = !space->continuous};

  PetscFunctionBegin;
  side->space = SumFacSpaceReference(space);
  kernels->setUpElement(space->dim, &space->nodes, &coefficients->form.quadrature, &side->element);
  PetscCall(SumFacRestrictionCreate(space->dofs, kernels, space->nodes.n, space->toLowerHalf, &side->restriction));
  for (size_t b = 0; b < coefficients->batches; b++)
    PetscCall(SumFacRestrictionAddPatches(&side->restriction, space, coefficients->batch[b].filled, coefficients->batch[b].patch, NULL));
  PetscCall(SumFacHaloCreate(space->dofs, kernels, side->restriction.pad, &side->halo));
  PetscCall(SumFacReserve(SumFacVectorBytes(kernels) * space->components * SumFacPatchNodeCount(&largest), &side->atNodes));
  side->unknowns = side->atNodes;
  if (space->modes) PetscCall(SumFacReserve(SumFacVectorBytes(kernels) * side->restriction.largest, &side->unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRectangularCreate(SumFacSpace test, SumFacSpace trial, const SumFacForm *form, const SumFacKernels *kernels,
                                       SumFacOperator *result)
{
  SumFacCoefficients coefficients;
  SumFacOperator     op;
  Rectangular       *rectangular;
  size_t             work;

  PetscFunctionBegin;
  PetscCheck(form->rectangular && form->mesh == trial->mesh && form->trialComponents == trial->components, test->mesh->comm, PETSC_ERR_PLIB,
             "The form does not fit its trial space");
  PetscCall(SumFacCoefficientsCreate(test, form, kernels, 1, NULL, &coefficients));
  PetscCall(SumFacOperatorCreate(&rectangularOps, test->dofs, kernels, sizeof(Rectangular), &op));
  rectangular               = op->data;
  rectangular->coefficients = coefficients;
  PetscCall(CreateSide(test, coefficients, &rectangular->test));
  PetscCall(CreateSide(trial, coefficients, &rectangular->trial));
  work = kernels->cellWork(&rectangular->test.element, test->components) + kernels->cellWork(&rectangular->trial.element, trial->components);
  PetscCall(SumFacReserve(SumFacVectorBytes(kernels) * work, &rectangular->work));
  for (size_t b = 0; b < coefficients->batches; b++) op->flops += SumFacCoefficientsFlopsFrom(coefficients, b, &rectangular->trial.element);
  op->bytes  = (double)(coefficients->bytes + rectangular->test.restriction.bytes + rectangular->trial.restriction.bytes);
  op->degree = trial->nodes.n - 1;
  *result    = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}
