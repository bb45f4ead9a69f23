/* Converts between the entries of a vector and values by cell, for each kind of unknown: nodes, skeleton nodes, traces and states. */
#include "method/ops/portable.h"
#include "mat/condensed/skeleton.h"
#include "method/hdg/hdg.h"
#include "method/ops/cellvalues.h"

static SumFacTraces GetTraces(const HexLayout *layout)
{
  return ((const HexHDGLayout *)layout->data)->traces;
}

size_t HexPortableValuesPerCell(const HexLayout *layout)
{
  const size_t dim = layout->space->dim;

  if (!layout->method->hybrid) return SumFacCellNodes(layout->space);
  if (layout->method->tracesOnly) return 2 * dim * GetTraces(layout)->face.points;
  return (dim + 1) * GetTraces(layout)->cell.points;
}

bool HexPortableOmitsDirichlet(const HexLayout *layout)
{
  return layout->space->continuous || layout->method->tracesOnly;
}

/* A hanging node gets its interpolated value, which on a face needs only the nodes of the skeleton. */
static PetscErrorCode GetAtNodes(const HexLayout *layout, const double x[], double values[])
{
  const SumFacSpace space = layout->space;
  const size_t      nodes = SumFacCellNodes(space);
  HexField          field;

  PetscFunctionBegin;
  PetscCall(HexFieldCreate(space, &field));
  if (HexLayoutIsNodal(layout)) PetscCall(PetscArraycpy(field.local, x, space->dofs->owned));
  else {
    const SumFacSkeleton skeleton = layout->data;

    for (int32_t i = 0; i < space->dofs->owned; i++)
      if (skeleton->index[i] != SUMFAC_VOID) field.local[i] = x[skeleton->index[i]];
  }
  PetscCall(SumFacDofsUpdateGhosts(space->dofs, MPI_DOUBLE, field.local));
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++)
      SumFacSpaceGetCellValues(space, p, c, field.local, values + nodes * (space->mesh->patch[p].firstCell + c));
  PetscCall(HexFieldDestroy(&field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromNodes(const HexLayout *layout, const double values[], double x[])
{
  HexField field;

  PetscFunctionBegin;
  PetscCall(HexFieldCreate(layout->space, &field));
  PetscCall(HexFieldSetCells(values, &field));
  if (HexLayoutIsNodal(layout)) PetscCall(PetscArraycpy(x, field.local, layout->dofs->owned));
  else SumFacSkeletonPick(layout->data, field.local, x);
  PetscCall(HexFieldDestroy(&field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Which of two equal cells owns their face depends on the partition, so both get its trace. The fine sides of a hanging face get zeros. */
static PetscErrorCode GetOnSides(SumFacTraces traces, const double x[], double values[])
{
  const size_t sides  = (size_t)2 * traces->dim * traces->cells;
  const int    points = traces->face.points;
  double       ofOwner[SUMFAC_MAX_FACE], *local;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(traces->modes), &local));
  PetscCall(PetscArraycpy(local, x, traces->modes->owned));
  PetscCall(SumFacDofsUpdateGhosts(traces->modes, MPI_DOUBLE, local));
  for (size_t s = 0; s < sides; s++) {
    const SumFacTraceSide *side = &traces->side[s];

    SumFacModesExpand(&traces->face, 1, local + (size_t)side->face * traces->face.modes, ofOwner);
    for (int q = 0; q < points; q++) {
      const double value = ofOwner[SumFacOrientPoint(traces->dim, traces->gauss.n, side->orientation, q)];

      values[s * points + q] = side->child == SUMFAC_WHOLE_FACE ? value : 0;
    }
  }
  PetscCall(PetscFree(local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetFromSides(SumFacTraces traces, const double values[], double x[])
{
  const size_t sides = (size_t)2 * traces->dim * traces->cells;

  for (size_t s = 0; s < sides; s++) {
    const SumFacTraceSide *side = &traces->side[s];

    if (!side->owns || SumFacTracesFixed(traces, side->face)) continue;
    SumFacModesProject(&traces->face, 1, values + s * traces->face.points, x + (size_t)side->face * traces->face.modes);
  }
}

/* A state is dim + 1 functions on a cell. */
static size_t CountFunctions(SumFacTraces traces)
{
  return (size_t)(traces->dim + 1) * traces->cells;
}

PetscErrorCode HexGetPortableValues(const HexLayout *layout, const double x[], double values[])
{
  PetscFunctionBegin;
  if (!layout->method->hybrid) PetscCall(GetAtNodes(layout, x, values));
  else if (layout->method->tracesOnly) PetscCall(GetOnSides(GetTraces(layout), x, values));
  else SumFacModesExpand(&GetTraces(layout)->cell, CountFunctions(GetTraces(layout)), x, values);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetPortableValues(const HexLayout *layout, const double values[], double x[])
{
  PetscFunctionBegin;
  if (!layout->method->hybrid) PetscCall(SetFromNodes(layout, values, x));
  else if (layout->method->tracesOnly) SetFromSides(GetTraces(layout), values, x);
  else SumFacModesProject(&GetTraces(layout)->cell, CountFunctions(GetTraces(layout)), values, x);
  PetscFunctionReturn(PETSC_SUCCESS);
}
