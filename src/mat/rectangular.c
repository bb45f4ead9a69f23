/*
  The operator of a form between two different spaces on one mesh, such as a divergence. A product gathers each batch from one space,
  applies the terms at the quadrature points, and scatters the result into the other space.
*/
#include "mat/rectangular.h"

/* One of the two spaces, with what a product needs to read from it or add to it. */
typedef struct {
  SumFacSpace       space;
  SumFacElement     element;
  SumFacRestriction restriction; /* with the same batches as the coefficients */
  SumFacHalo        halo;
  void             *atNodes;  /* the values of one batch at its nodes */
  void             *unknowns; /* of one batch: the same array, unless the unknowns of the space are modes */
} SpaceAccess;

typedef struct {
  SumFacCoefficients coefficients;
  SpaceAccess        test, trial;
  void              *work; /* for the cell kernel */
} Rectangular;

static SumFacPatchNodes GetPatchNodes(const SpaceAccess *access, size_t b)
{
  return (SumFacPatchNodes){.element = &access->element, .cells = access->restriction.batch[b].cells, .discontinuous = !access->space->continuous};
}

/* From the unknowns of a batch to its nodes, or the transpose. */
static void ExpandModes(const SpaceAccess *access, size_t b, bool transpose)
{
  const SumFacSpace space  = access->space;
  const int         blocks = space->components * SumFacPower(access->restriction.batch[b].cells, space->dim); /* one for each component and cell */
  const void       *in     = transpose ? access->atNodes : access->unknowns;
  void             *out    = transpose ? access->unknowns : access->atNodes;

  if (!space->modes) return;
  access->restriction.kernels->expandModes(SumFacCellNodes(space), space->modes, space->modesAtNodes, blocks, transpose, in, out);
}

static PetscErrorCode Apply_Rectangular(SumFacOperator op, bool transpose, const SumFacUpdate *update)
{
  Rectangular             *rectangular  = op->data;
  const SumFacCoefficients coefficients = rectangular->coefficients;
  const SumFacKernels     *kernels      = op->kernels;
  SpaceAccess             *from         = transpose ? &rectangular->test : &rectangular->trial;
  SpaceAccess             *to           = transpose ? &rectangular->trial : &rectangular->test;
  SumFacArray              x, y;

  PetscFunctionBegin;
  PetscCheck(update->kind == SUMFAC_UPDATE_STORE && !update->shift, op->dofs->comm, PETSC_ERR_PLIB,
             "A rectangular operator can only store its product");
  PetscCall(SumFacHaloReadBegin(&from->halo, update->x, &x));
  PetscCall(PetscMemzero(update->y, kernels->realSize * to->space->dofs->owned));
  PetscCall(SumFacHaloAddOpen(&to->halo, update->y, &y));
  PetscCall(SumFacHaloReadEnd(&from->halo));
  for (size_t b = 0; b < coefficients->batches; b++) {
    const SumFacPatchNodes fromNodes = GetPatchNodes(from, b);
    const SumFacPatchNodes toNodes   = GetPatchNodes(to, b);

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

static PetscErrorCode View_Rectangular(SumFacOperator op, PetscViewer viewer)
{
  const Rectangular *rectangular = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsView(rectangular->coefficients, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyAccess(SpaceAccess *access)
{
  PetscFunctionBegin;
  if (access->unknowns != access->atNodes) PetscCall(SumFacFree(&access->unknowns));
  PetscCall(SumFacFree(&access->atNodes));
  PetscCall(SumFacHaloDestroy(&access->halo));
  PetscCall(SumFacRestrictionDestroy(&access->restriction));
  PetscCall(SumFacSpaceDestroy(&access->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Destroy_Rectangular(SumFacOperator op)
{
  Rectangular *rectangular = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacFree(&rectangular->work));
  PetscCall(DestroyAccess(&rectangular->test));
  PetscCall(DestroyAccess(&rectangular->trial));
  PetscCall(SumFacCoefficientsDestroy(&rectangular->coefficients));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps rectangularOps = {
  .name = "rectangular", .apply = Apply_Rectangular, .view = View_Rectangular, .destroy = Destroy_Rectangular};

static PetscErrorCode CreateAccess(SumFacSpace space, SumFacCoefficients coefficients, SpaceAccess *access)
{
  const SumFacKernels   *kernels = coefficients->kernels;
  const SumFacPatchNodes largest = {.element = &access->element, .cells = 1 << space->mesh->greatestDepth, .discontinuous = !space->continuous};

  PetscFunctionBegin;
  access->space = SumFacSpaceReference(space);
  kernels->setUpElement(space->dim, &space->nodes, &coefficients->form.quadrature, &access->element);
  PetscCall(SumFacRestrictionCreate(space->dofs, kernels, space->nodes.n, space->toLowerHalf, &access->restriction));
  for (size_t b = 0; b < coefficients->batches; b++)
    PetscCall(SumFacRestrictionAddPatches(&access->restriction, space, coefficients->batch[b].filled, coefficients->batch[b].patch, NULL));
  PetscCall(SumFacHaloCreate(space->dofs, kernels, access->restriction.pad, &access->halo));
  PetscCall(SumFacReserve(SumFacVectorBytes(kernels) * space->components * SumFacPatchNodeCount(&largest), &access->atNodes));
  access->unknowns = access->atNodes;
  if (space->modes) PetscCall(SumFacReserve(SumFacVectorBytes(kernels) * access->restriction.largest, &access->unknowns));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRectangularCreate(SumFacSpace test, SumFacSpace trial, const SumFacForm *form, const SumFacKernels *kernels,
                                       SumFacOperator *result)
{
  SumFacCoefficients coefficients;
  SumFacOperator     op;
  Rectangular       *rectangular;
  size_t             workVectors;

  PetscFunctionBegin;
  PetscCheck(form->rectangular && form->mesh == trial->mesh && form->trialComponents == trial->components, test->mesh->comm, PETSC_ERR_PLIB,
             "The form does not fit its trial space");
  PetscCall(SumFacCoefficientsCreate(test, form, kernels, 1, NULL, &coefficients));
  PetscCall(SumFacOperatorCreate(&rectangularOps, test->dofs, kernels, sizeof(Rectangular), &op));
  rectangular               = op->data;
  rectangular->coefficients = coefficients;
  PetscCall(CreateAccess(test, coefficients, &rectangular->test));
  PetscCall(CreateAccess(trial, coefficients, &rectangular->trial));
  workVectors = kernels->cellWork(&rectangular->test.element, test->components) + kernels->cellWork(&rectangular->trial.element, trial->components);
  PetscCall(SumFacReserve(SumFacVectorBytes(kernels) * workVectors, &rectangular->work));
  for (size_t b = 0; b < coefficients->batches; b++) op->flops += SumFacCoefficientsFlopsFrom(coefficients, b, &rectangular->trial.element);
  op->bytes  = (double)(coefficients->bytes + rectangular->test.restriction.bytes + rectangular->trial.restriction.bytes);
  op->degree = trial->nodes.n - 1;
  *result    = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}
