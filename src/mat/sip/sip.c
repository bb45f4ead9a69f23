/* The interior penalty operator as a SumFacOperator: how it is created, copied, coarsened, assembled and destroyed. */
#include "mat/cg/cg.h"
#include "mat/sip/sipimpl.h"
#include "physics/average.h"

static PetscErrorCode CreateOnFaces(SumFacFaces faces, double scale, const SumFacForm *form, double formScale, const SumFacKernels *kernels,
                                    SumFacOperator *op);

static PetscErrorCode SumFacOperatorGetDiagonal_SIP(SumFacOperator op, double owned[])
{
  const SumFacSIP *sip = op->data;
  double          *ofCells;

  PetscFunctionBegin;
  PetscCall(SumFacCoefficientsGetDiagonal(sip->coefficients, &sip->nodes, 0, &ofCells));
  PetscCall(PetscArraycpy(owned, ofCells, op->dofs->owned));
  PetscCall(SumFacFree(&ofCells));
  PetscCall(SumFacFacesAddDiagonal(sip->faces, sip->scale, owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorAddEntries_SIP(SumFacOperator op, const PetscInt global[], bool values, Mat target)
{
  const SumFacSIP *sip      = op->data;
  SumFacAssembly   assembly = {.global = global, .target = target};

  PetscFunctionBegin;
  PetscCall(SumFacFormEachCellMatrix(sip->faces->space, values ? &sip->coefficients->form : NULL, SumFacAssemblyAdd, &assembly));
  PetscCall(SumFacFacesAddEntries(sip->faces, sip->scale, values, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorAddLumpedFaces_SIP(SumFacOperator op, Mat target)
{
  const SumFacSIP *sip = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacFacesAddLumped(sip->faces, sip->scale, target));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stored coefficients hold this operator's scale already, and the shared faces do not. */
static PetscErrorCode SumFacOperatorCopy_SIP(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const SumFacSIP *sip = op->data;

  PetscFunctionBegin;
  sip->faces->refs++;
  PetscCall(CreateOnFaces(sip->faces, scale * sip->scale, &sip->coefficients->form, scale, kernels, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The step in degree leads to continuous elements of the same degree. They have no jumps, so their operator is the cell terms alone.
  A coarser mesh is discretized anew.
*/
static PetscErrorCode SumFacOperatorCoarsen_SIP(SumFacOperator op, SumFacCoarsening how, SumFacCoarseOperator *coarse)
{
  const SumFacSIP      *sip     = op->data;
  const SumFacSpace     space   = sip->faces->space;
  const SumFacSIPSource source  = sip->faces->source;
  SumFacCoarseSpace    *coarser = &space->coarser[how];

  PetscFunctionBegin;
  *coarse = (SumFacCoarseOperator){0};
  if (how == SUMFAC_LOWER_DEGREE && !coarser->known) {
    PetscCall(source->createContinuous(source, space, op->degree, &coarser->space));
    coarser->known       = true;
    coarser->samePatches = true;
  }
  PetscCall(SumFacSpaceGetCoarser(space, how, &coarser));
  if (!coarser->space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacSpaceGetTransfer(space, coarser, op->kernels, &coarse->transfer));
  if (how == SUMFAC_LOWER_DEGREE) {
    SumFacForm form;

    PetscCall(SumFacFormCreateCoarse(&sip->coefficients->form, coarser, &form));
    PetscCall(SumFacCGCreate(coarser->space, &form, op->kernels, 1, &coarse->op));
    PetscCall(SumFacFormDestroyCoarse(&form));
  } else PetscCall(SumFacSIPCreate(source, coarser->space, op->kernels, sip->scale, &coarse->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorAdoptDiagonal_SIP(SumFacOperator op, const void *inverseDiagonal)
{
  SumFacSIP *sip = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacRestrictionShareDiagonals(&sip->nodes, inverseDiagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorView_SIP(SumFacOperator op, PetscViewer viewer)
{
  const SumFacSIP *sip = op->data;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "penalty factor %g\n", sip->faces->source->penalty));
  PetscCall(SumFacCoefficientsView(sip->coefficients, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorDestroy_SIP(SumFacOperator op)
{
  SumFacSIP *sip = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacFree(&sip->traces));
  PetscCall(SumFacFree(&sip->batchTraces));
  PetscCall(SumFacFree(&sip->work));
  PetscCall(SumFacHaloDestroy(&sip->halo));
  PetscCall(SumFacRestrictionDestroy(&sip->nodes));
  PetscCall(SumFacRestrictionDestroy(&sip->ownTraces));
  PetscCall(SumFacRestrictionDestroy(&sip->acrossTraces));
  for (int depth = 0; depth <= SUMFAC_MAX_DEPTH; depth++) PetscCall(SumFacLatticeDestroy(&sip->traceLattice[depth]));
  PetscCall(PetscFree(sip->faceWeights));
  PetscCall(PetscFree(sip->mortar));
  PetscCall(PetscFree(sip->step));
  PetscCall(SumFacArenaFree(&sip->arena));
  PetscCall(SumFacCoefficientsDestroy(&sip->coefficients));
  PetscCall(SumFacFacesDestroy(&sip->faces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps sipOps = {.name           = "interior penalty",
                                         .apply          = SumFacOperatorApply_SIP,
                                         .diagonal       = SumFacOperatorGetDiagonal_SIP,
                                         .entries        = SumFacOperatorAddEntries_SIP,
                                         .copy           = SumFacOperatorCopy_SIP,
                                         .coarsen        = SumFacOperatorCoarsen_SIP,
                                         .addLumpedFaces = SumFacOperatorAddLumpedFaces_SIP,
                                         .adoptDiagonal  = SumFacOperatorAdoptDiagonal_SIP,
                                         .view           = SumFacOperatorView_SIP,
                                         .destroy        = SumFacOperatorDestroy_SIP};

/* The operator scale * faces + formScale * form. It takes over a reference to the faces. */
static PetscErrorCode CreateOnFaces(SumFacFaces faces, double scale, const SumFacForm *form, double formScale, const SumFacKernels *kernels,
                                    SumFacOperator *op)
{
  SumFacSIP *sip;

  PetscFunctionBegin;
  PetscCall(SumFacOperatorCreate(&sipOps, faces->space->dofs, kernels, sizeof(SumFacSIP), op));
  sip        = (*op)->data;
  sip->faces = faces;
  sip->scale = scale;
  PetscCall(SumFacSIPCreateBatches(*op, form, formScale));
  (*op)->coefficients = sip->coefficients;
  (*op)->degree       = faces->space->nodes.n - 1;
  (*op)->symmetric    = true;
  (*op)->mass         = sip->coefficients->hasMassOnSomeRank;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSIPCreate(SumFacSIPSource source, SumFacSpace space, const SumFacKernels *kernels, double scale, SumFacOperator *op)
{
  SumFacFaces faces;
  SumFacForm  form;

  PetscFunctionBegin;
  PetscCall(SumFacFacesCreate(source, space, &faces));
  PetscCall(source->getForm(source, space, &form));
  PetscCall(CreateOnFaces(faces, scale, &form, scale, kernels, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
