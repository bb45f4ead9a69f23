/* The reader of a form: the work space that holds one patch at a time, as its source gives it and on the reference cell. */
#include "physics/form.h"
#include "tuning.h"

/* Makes room for all possible terms. The values get theirs as numbers are added. */
static PetscErrorCode CreatePatchForm(const SumFacForm *form, bool withMetric, SumFacPatchForm *patchForm)
{
  const int    dim       = form->mesh->dim;
  const int    points    = SumFacPower(form->quadrature.n, dim);
  const size_t mostCells = (size_t)1 << (dim * form->mesh->greatestDepth); /* of a patch */

  PetscFunctionBegin;
  *patchForm = (SumFacPatchForm){.dim = dim, .points = points, .stride = mostCells * points + SUMFAC_NUMBER_PADDING};
  PetscCall(PetscMalloc1(SumFacCountJetPairs(form), &patchForm->term));
  if (withMetric) PetscCall(PetscMalloc1(SumFacMetricSize(dim) * patchForm->stride, &patchForm->metric));
  if (withMetric) PetscCall(PetscMalloc1(SumFacShapeSize(dim) * mostCells, &patchForm->shape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyPatchForm(SumFacPatchForm *patchForm)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(patchForm->term));
  PetscCall(PetscFree(patchForm->value));
  PetscCall(PetscFree(patchForm->metric));
  PetscCall(PetscFree(patchForm->shape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormReaderCreate(const SumFacForm *form, SumFacFormReader *reader)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(reader));
  (*reader)->form = *form;
  PetscCall(PetscMalloc1(SumFacCountJetPairs(form), &(*reader)->numberOfPair));
  PetscCall(CreatePatchForm(form, true, &(*reader)->asRead));
  PetscCall(CreatePatchForm(form, false, &(*reader)->onReference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormReaderDestroy(SumFacFormReader *reader)
{
  PetscFunctionBegin;
  if (!*reader) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DestroyPatchForm(&(*reader)->asRead));
  PetscCall(DestroyPatchForm(&(*reader)->onReference));
  PetscCall(SumFacGeometryDestroy(&(*reader)->geometry));
  PetscCall(PetscFree((*reader)->numberOfPair));
  PetscCall(PetscFree((*reader)->work));
  PetscCall(PetscFree(*reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormReaderGetGeometry(SumFacFormReader reader, SumFacGeometry *geometry)
{
  PetscFunctionBeginHot;
  if (!reader->geometry) PetscCall(SumFacGeometryCreate(reader->form.mesh, &reader->form.quadrature, SUMFAC_POSITIONS_AND_METRIC, &reader->geometry));
  *geometry = reader->geometry;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormRead(SumFacFormReader reader, PetscInt patch, const SumFacPatchForm **patchForm)
{
  PetscFunctionBeginHot;
  SumFacPatchFormClear(&reader->asRead, SumFacPatchCells(reader->form.mesh, patch));
  PetscCall(reader->form.read(reader, patch, &reader->asRead));
  *patchForm = &reader->asRead;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormReadOnReference(SumFacFormReader reader, PetscInt patch, const SumFacPatchForm **patchForm)
{
  PetscFunctionBeginHot;
  PetscCall(SumFacFormRead(reader, patch, patchForm));
  PetscCall(SumFacFormPullBack(reader, patchForm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
