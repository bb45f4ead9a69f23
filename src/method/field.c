/* Functions into a space, and the distance from them. */
#include "method/method.h"

PetscErrorCode HexFieldCreate(SumFacSpace space, HexField *field)
{
  PetscFunctionBegin;
  field->space = SumFacSpaceReference(space);
  PetscCall(SumFacAllocate(sizeof(double) * SumFacDofsLocalSize(space->dofs), &field->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldDestroy(HexField *field)
{
  PetscFunctionBegin;
  PetscCall(SumFacFree(&field->local));
  PetscCall(SumFacSpaceDestroy(&field->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the nodes lie that the slots of a cell name: those that hang name the parent's. */
static PetscErrorCode LocateNodes(SumFacSpace space, PetscInt patch, const HexCell *cell, SumFacPoint point[])
{
  const HexBase    base    = HexSpaceGetMesh(space)->base;
  const SumFacRule rule[3] = {space->nodes, space->nodes, space->nodes};
  const HexCell    parent  = {cell->tree, cell->refinement - 1, {cell->at[0] / 2, cell->at[1] / 2, cell->at[2] / 2}};
  SumFacPoint      above[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  PetscCall(HexCellGeometry(base, cell, rule, false, point));
  if (!SumFacPatchHanging(space, patch)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexCellGeometry(base, &parent, rule, false, above));
  for (int i = 0; i < SumFacCellNodes(space); i++)
    if (SumFacNodeHangs(space->dim, space->nodes.n, SumFacPatchHanging(space, patch), i)) memcpy(point[i].x, above[i].x, sizeof(point->x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the nodes in [first, end) that hold NaN. Without a datum, these are fixed nodes, and get their boundary's. */
static PetscErrorCode SetNodes(HexField *field, const HexProblem *problem, const HexDatum *datum, int32_t first, int32_t end)
{
  const SumFacSpace space = field->space;
  const HexMesh     mesh  = HexSpaceGetMesh(space);
  const int32_t     fixed = space->dofs->owned + space->dofs->ghosts;
  const int         count = SumFacCellNodes(space);
  int32_t           index[SUMFAC_MAX_CELL];
  SumFacPoint       point[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0, cells = datum || SumFacPatchTouches(space, p, first, end) ? SumFacPatchCells(space->mesh, p) : 0; c < cells; c++) {
      const HexCell cell    = HexMeshCellAt(mesh, space->mesh->halvings, space->mesh->patch[p].firstCell + c);
      bool          located = false;

      SumFacSpaceGetCellNodes(space, p, c, index);
      for (int i = 0; i < count; i++) {
        if (index[i] < first || index[i] >= end || !isnan(field->local[index[i]])) continue;
        if (!located) PetscCall(LocateNodes(space, p, &cell, point));
        located = true;
        PetscCall(HexDatumEvaluate(datum ? datum : &HexProblemCondition(problem, mesh->base, space->dofs->tag[index[i] - fixed])->datum,
                                   datum ? "function" : "Dirichlet value", mesh->base, &cell, point[i].x, NULL, &field->local[index[i]]));
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldSetDirichlet(HexField *field, const HexProblem *problem)
{
  const SumFacDofs dofs = field->space->dofs;

  for (int32_t i = dofs->owned + dofs->ghosts; i < SumFacDofsLocalSize(dofs); i++) field->local[i] = NAN;
  return SetNodes(field, problem, NULL, dofs->owned + dofs->ghosts, SumFacDofsLocalSize(dofs));
}

PetscErrorCode HexFieldInterpolate(HexField *field, const HexDatum *datum)
{
  const SumFacDofs dofs = field->space->dofs;

  for (int32_t i = 0; i < dofs->owned + dofs->ghosts; i++) field->local[i] = NAN;
  return SetNodes(field, NULL, datum, 0, dofs->owned + dofs->ghosts);
}

PetscErrorCode HexFieldReplaceNaN(HexField *field, const HexDatum *datum)
{
  return SetNodes(field, NULL, datum, 0, SumFacDofsLocalSize(field->space->dofs));
}

PetscErrorCode HexNodesToField(DM dm, const double x[], HexField *field)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(PetscArraycpy(field->local, x, field->space->dofs->owned));
  PetscCall(SumFacDofsUpdateGhosts(field->space->dofs, MPI_DOUBLE, field->local));
  SumFacCallAgreed(field->space->dofs->comm, HexFieldSetDirichlet(field, &state->problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNodesFromField(DM dm, const HexField *field, double x[])
{
  PetscFunctionBegin;
  (void)dm;
  PetscCall(PetscArraycpy(x, field->local, field->space->dofs->owned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In long double, whose range holds the square of any error in any units. */
static PetscErrorCode SumSquares(const HexField *field, const HexDatum *exact, SumFacPoint point[], long double *sum)
{
  const SumFacSpace space  = field->space;
  const HexMesh     mesh   = HexSpaceGetMesh(space);
  const SumFacRule  rule   = SumFacGauss(space->nodes.n + 3);
  const int         points = SumFacPower(rule.n, space->dim);
  double            weight[SUMFAC_MAX_GRID], nodal[SUMFAC_MAX_GRID], value[SUMFAC_MAX_GRID], wanted[SUMFAC_MAX_GRID], volume[SUMFAC_MAX_GRID];
  SumFacFactor      factor[3];
  SumFacTable       table;

  PetscFunctionBegin;
  SumFacTabulate(&space->nodes, &rule, &table);
  SumFacJetFactors(&table, 0, factor);
  SumFacTensorWeights(space->dim, &rule, weight);
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      const HexCell cell   = HexMeshCell(mesh, space->mesh->patch[p].firstCell + c);
      long double   inCell = 0;

      PetscCall(HexDatumSample(exact, "exact solution", mesh->base, &cell, &rule, weight, point, wanted, volume));
      SumFacSpaceGetCellValues(space, p, c, field->local, nodal);
      SumFacTensorApply(space->dim, factor, nodal, value);
      for (int q = 0; q < points; q++) inCell += (long double)(value[q] - wanted[q]) * (value[q] - wanted[q]) * volume[q];
      *sum += inCell;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldL2Error(const HexField *field, const HexDatum *exact, PetscReal *error)
{
  long double  sum = 0;
  SumFacPoint *point;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(SUMFAC_MAX_GRID, &point));
  SumFacCallAgreed(field->space->dofs->comm, SumSquares(field, exact, point, &sum));
  PetscCall(PetscFree(point));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_LONG_DOUBLE, MPI_SUM, field->space->dofs->comm));
  *error = (PetscReal)sqrtl(sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}
