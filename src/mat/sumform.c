/* Reads the sum of two forms on a patch. The sum has one term, with a number of its own, for each pair of jet indices that occurs. */
#include "mat/sumform.h"

/* The number of the term with these jet indices. A new one starts as zeros. */
static PetscErrorCode FindOrAddTerm(SumFacPatchForm *sum, SumFacTerm term, int *number)
{
  PetscFunctionBegin;
  for (int t = 0; t < sum->terms; t++) {
    if (sum->term[t].test == term.test && sum->term[t].trial == term.trial) {
      *number = sum->term[t].number;
      PetscFunctionReturn(PETSC_SUCCESS);
    }
  }
  PetscCall(SumFacPatchFormAddNumber(sum, number));
  PetscCall(PetscArrayzero(SumFacPatchFormNumber(sum, *number), SumFacPatchFormSize(sum)));
  SumFacPatchFormAddTerm(sum, term.test, term.trial, *number);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HaveSamePoints(const SumFacRule *a, const SumFacRule *b)
{
  if (a->n != b->n) return false;
  for (int q = 0; q < a->n; q++)
    if (a->x[q] != b->x[q]) return false;
  return true;
}

/* Adds `part`, which was read from the summand. If that has another quadrature, its numbers are averaged onto the points of the sum. */
static PetscErrorCode AddSummand(const SumFacFormSummand *summand, const SumFacPatchForm *part, const SumFacRule *quadrature, SumFacPatchForm *sum)
{
  const SumFacRule  *partQuadrature = &summand->form->quadrature;
  const bool         averages       = !part->uniform && !HaveSamePoints(partQuadrature, quadrature);
  double             share[SUMFAC_MAX_POINTS * SUMFAC_MAX_POINTS];
  const SumFacFactor line = {.rows = quadrature->n, .columns = partQuadrature->n, .entry = share};
  double             averaged[SUMFAC_MAX_GRID];

  PetscFunctionBegin;
  if (averages) SumFacOverlap(partQuadrature, quadrature, share);
  for (int t = 0; t < part->terms; t++) {
    const double *from = SumFacPatchFormNumber(part, part->term[t].number);
    double       *to;
    int           number;

    PetscCall(FindOrAddTerm(sum, part->term[t], &number));
    to = SumFacPatchFormNumber(sum, number);
    if (part->uniform) {
      for (size_t i = 0; i < SumFacPatchFormSize(sum); i++) to[i] += summand->weight * from[0];
      continue;
    }
    for (ptrdiff_t cell = 0; cell < sum->cells; cell++) {
      const double *onCell = from + cell * part->points;

      if (averages) {
        SumFacTensorApply(sum->dim, (SumFacFactor[]){line, line, line}, onCell, averaged);
        onCell = averaged;
      }
      for (int q = 0; q < sum->points; q++) to[cell * sum->points + q] += summand->weight * onCell[q];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadSumOnPatch(SumFacFormReader reader, PetscInt patch, SumFacPatchForm *patchForm)
{
  SumFacSumForm         *sum = reader->form.ctx;
  const SumFacPatchForm *part[2];

  PetscFunctionBegin;
  for (int s = 0; s < 2; s++) {
    SumFacFormSummand *summand = &sum->summand[s];

    if (!summand->reader) PetscCall(SumFacFormReaderCreate(summand->form, &summand->reader));
    PetscCall(SumFacFormReadOnReference(summand->reader, patch, &part[s]));
  }
  patchForm->uniform   = part[0]->uniform && part[1]->uniform;
  patchForm->symmetric = part[0]->symmetric && part[1]->symmetric;
  for (int s = 0; s < 2; s++) PetscCall(AddSummand(&sum->summand[s], part[s], &sum->form.quadrature, patchForm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacSumFormSetUp(SumFacSumForm *sum, const SumFacForm *first, double weight, const SumFacForm *second)
{
  sum->summand[0] = (SumFacFormSummand){.form = first, .weight = 1};
  sum->summand[1] = (SumFacFormSummand){.form = second, .weight = weight};
  sum->form       = *first;
  sum->form.read  = ReadSumOnPatch;
  sum->form.ctx   = sum;
  if (second->quadrature.n > first->quadrature.n) sum->form.quadrature = second->quadrature;
}

PetscErrorCode SumFacSumFormReset(SumFacSumForm *sum)
{
  PetscFunctionBegin;
  for (int s = 0; s < 2; s++) PetscCall(SumFacFormReaderDestroy(&sum->summand[s].reader));
  PetscFunctionReturn(PETSC_SUCCESS);
}
