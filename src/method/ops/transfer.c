/*
  DMForestTransferVec(): moves a solution to another forest on the same base mesh.

  A new cell within an old one evaluates the old polynomial. A new cell that holds several old ones interpolates them if the new field
  is continuous, and projects them if it is not. On distorted cells both change the integral, so a discontinuous field then gets a
  constant added that restores it. A constant keeps the order of the transfer, and coarsening still undoes refinement.
*/
#include "method/integral.h"
#include "method/ops/cellvalues.h"
#include "method/ops/layout.h"
#include "method/ops/nesting.h"
#include "method/ops/ops.h"
#include "method/ops/solution.h"

/* The solution on one of the two forests. */
typedef struct {
  SumFacSpace space;
  double     *values; /* [cell][node] */
} CellField;

/* Fills in table->value as the matrix [new node][old node] in direction d, between a cell and its ancestor. */
typedef void TabulateFn(const HexNestedCell *nested, int d, const SumFacRule *oldNodes, const SumFacRule *newNodes, SumFacTable *table);

static double *GetCellValues(const CellField *field, PetscInt cell)
{
  return field->values + (size_t)cell * SumFacCellNodes(field->space);
}

/* Each node of the ancestor takes its value from the one old cell that holds it. */
static void TabulateInterpolation(const HexNestedCell *nested, int d, const SumFacRule *oldNodes, const SumFacRule *newNodes, SumFacTable *table)
{
  bool holds[SUMFAC_MAX_NODES];

  HexTabulateDescendant(nested, d, oldNodes, newNodes, table, holds);
}

/*
  An old cell's share of the L2 projection on the reference cell of its ancestor. The Lagrange polynomials L_g of the Gauss points are
  orthogonal, with squared norms w_g, so the projection of u is the sum over g of L_g (L_g, u) / w_g.
*/
static void TabulateProjection(const HexNestedCell *nested, int d, const SumFacRule *oldNodes, const SumFacRule *newNodes, SumFacTable *table)
{
  const int        rows       = newNodes->n;
  const int        columns    = oldNodes->n;
  const SumFacRule gauss      = SumFacGauss(rows);
  const SumFacRule quadrature = SumFacGauss(PetscMax(rows, columns)); /* in the old cell */
  const double     length     = ldexp(1, nested->ancestorRefinement - nested->cell.refinement);
  SumFacTable      oldAtPoints, gaussAtPoints, gaussAtNodes;

  SumFacTabulate(oldNodes, &quadrature, &oldAtPoints);
  HexTabulateAncestor(nested, d, &gauss, &quadrature, &gaussAtPoints);
  SumFacTabulate(&gauss, newNodes, &gaussAtNodes);
  memset(table->value, 0, sizeof(double) * rows * columns);
  for (int i = 0; i < rows; i++)
    for (int q = 0; q < quadrature.n; q++) {
      double influence = 0; /* of point q on new node i */

      for (int g = 0; g < rows; g++) influence += gaussAtNodes.value[i * rows + g] * gaussAtPoints.value[q * rows + g] / gauss.weight[g];
      influence *= length * quadrature.weight[q];
      for (int j = 0; j < columns; j++) table->value[i * columns + j] += influence * oldAtPoints.value[q * columns + j];
    }
}

/* Adds what one old cell contributes to one new cell. */
static void AddContribution(SumFacSpace from, SumFacSpace to, TabulateFn *tabulate, const HexNestedCell *nested, const double oldValues[],
                            double newValues[])
{
  SumFacTable  table[3];
  SumFacFactor factor[3];
  double       contribution[SUMFAC_MAX_CELL];

  for (int d = 0; d < to->dim; d++) {
    tabulate(nested, d, &from->nodes, &to->nodes, &table[d]);
    factor[d] = (SumFacFactor){.rows = to->nodes.n, .columns = from->nodes.n, .entry = table[d].value};
  }
  SumFacTensorApply(to->dim, factor, oldValues, contribution);
  for (int i = 0; i < SumFacCellNodes(to); i++) newValues[i] += contribution[i];
}

/* Sums the integrals over this rank's nested cells by their leaves. */
static PetscErrorCode IntegrateInnerCells(const HexNesting *nesting, const HexIntegrator *integrator, const CellField *inner, HexIntegral ofLeaf[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < nesting->cells; i++) {
    const HexNestedCell *nested = &nesting->nested[i];

    PetscCall(HexIntegratorAddCell(integrator, nested->index, GetCellValues(inner, nested->index), &ofLeaf[nested->leaf]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Integrates over those outer cells that hold inner ones. */
static PetscErrorCode IntegrateOuterCells(const HexIntegrator *integrator, const CellField *outer, const HexIntegral ofInner[], HexIntegral ofOuter[])
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < outer->space->mesh->cells; c++)
    if (ofInner[c].volume != 0) PetscCall(HexIntegratorAddCell(integrator, c, GetCellValues(outer, c), &ofOuter[c]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The integrals of both fields over each outer cell. They are zero for a cell that holds no inner ones. Free them with PetscFree2(). */
static PetscErrorCode IntegrateBothFields(const HexNesting *nesting, const CellField *inner, const CellField *outer, HexIntegral *ofInner[],
                                          HexIntegral *ofOuter[])
{
  const SumFacMesh mesh = outer->space->mesh;
  HexIntegrator    integrator;
  HexIntegral     *ofLeaf;

  PetscFunctionBegin;
  PetscCall(PetscCalloc2(mesh->cells, ofInner, mesh->cells, ofOuter));
  PetscCall(PetscCalloc1(nesting->leaves, &ofLeaf));
  PetscCall(HexIntegratorCreate(inner->space, &integrator));
  SumFacCallAgreed(mesh->comm, IntegrateInnerCells(nesting, &integrator, inner, ofLeaf));
  PetscCall(HexIntegratorDestroy(&integrator));
  PetscCall(HexNestingAdd(nesting, sizeof(HexIntegral) / sizeof(double), ofLeaf, *ofInner));
  PetscCall(PetscFree(ofLeaf));

  PetscCall(HexIntegratorCreate(outer->space, &integrator));
  SumFacCallAgreed(mesh->comm, IntegrateOuterCells(&integrator, outer, *ofInner, *ofOuter));
  PetscCall(HexIntegratorDestroy(&integrator));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ShiftCell(const CellField *field, PetscInt cell, double shift)
{
  double *values = GetCellValues(field, cell);

  for (int i = 0; i < SumFacCellNodes(field->space); i++) values[i] += shift;
}

/* Shifts the new cells within each old one by one constant, which gives them its integral. */
static PetscErrorCode RestoreRefinedIntegrals(const HexNesting *nesting, const CellField *from, const CellField *to)
{
  const PetscInt oldCells = from->space->mesh->cells;
  HexIntegral   *ofNew, *ofOld;
  double        *shiftOfOld, *shiftOfLeaf;

  PetscFunctionBegin;
  PetscCall(IntegrateBothFields(nesting, to, from, &ofNew, &ofOld));
  PetscCall(PetscCalloc2(oldCells, &shiftOfOld, nesting->leaves, &shiftOfLeaf));
  for (PetscInt c = 0; c < oldCells; c++)
    if (ofNew[c].volume != 0) shiftOfOld[c] = HexIntegralShift(&ofNew[c], &ofOld[c]);
  PetscCall(HexNestingFetch(nesting, MPI_DOUBLE, 1, shiftOfOld, shiftOfLeaf));
  for (PetscInt i = 0; i < nesting->cells; i++) ShiftCell(to, nesting->nested[i].index, shiftOfLeaf[nesting->nested[i].leaf]);
  PetscCall(PetscFree2(shiftOfOld, shiftOfLeaf));
  PetscCall(PetscFree2(ofNew, ofOld));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Shifts each new cell that holds old ones by the constant that gives it their integral. */
static PetscErrorCode RestoreCoarsenedIntegrals(const HexNesting *nesting, const CellField *from, const CellField *to)
{
  HexIntegral *ofOld, *ofNew;

  PetscFunctionBegin;
  PetscCall(IntegrateBothFields(nesting, from, to, &ofOld, &ofNew));
  for (PetscInt c = 0; c < to->space->mesh->cells; c++)
    if (ofOld[c].volume != 0) ShiftCell(to, c, HexIntegralShift(&ofNew[c], &ofOld[c]));
  PetscCall(PetscFree2(ofOld, ofNew));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the new cells that lie within an old cell, or equal one. */
static PetscErrorCode TransferToRefinedCells(const CellField *from, bool keepsIntegrals, const CellField *to)
{
  const int  oldNodes = SumFacCellNodes(from->space);
  HexNesting nesting;
  double    *ofLeaf;

  PetscFunctionBegin;
  PetscCall(HexNestingCreate(HexSpaceGetMesh(to->space), HexSpaceGetMesh(from->space), HEX_SMALLER_OR_EQUAL_CELLS, &nesting));
  PetscCall(PetscMalloc1((size_t)oldNodes * nesting.leaves, &ofLeaf));
  PetscCall(HexNestingFetch(&nesting, MPI_DOUBLE, oldNodes, from->values, ofLeaf));
  for (PetscInt i = 0; i < nesting.cells; i++) {
    const HexNestedCell *nested = &nesting.nested[i];

    AddContribution(from->space, to->space, HexTabulateAncestor, nested, ofLeaf + (size_t)oldNodes * nested->leaf, GetCellValues(to, nested->index));
  }
  PetscCall(PetscFree(ofLeaf));
  if (keepsIntegrals) PetscCall(RestoreRefinedIntegrals(&nesting, from, to));
  PetscCall(HexNestingDestroy(&nesting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the new cells that hold several old ones. */
static PetscErrorCode TransferToCoarsenedCells(const CellField *from, bool keepsIntegrals, const CellField *to)
{
  const int   newNodes = SumFacCellNodes(to->space);
  TabulateFn *tabulate = to->space->continuous ? TabulateInterpolation : TabulateProjection;
  HexNesting  nesting;
  double     *ofLeaf;

  PetscFunctionBegin;
  PetscCall(HexNestingCreate(HexSpaceGetMesh(from->space), HexSpaceGetMesh(to->space), HEX_SMALLER_CELLS, &nesting));
  PetscCall(PetscCalloc1((size_t)newNodes * nesting.leaves, &ofLeaf));
  for (PetscInt i = 0; i < nesting.cells; i++) {
    const HexNestedCell *nested = &nesting.nested[i];

    AddContribution(from->space, to->space, tabulate, nested, GetCellValues(from, nested->index), ofLeaf + (size_t)newNodes * nested->leaf);
  }
  PetscCall(HexNestingAdd(&nesting, newNodes, ofLeaf, to->values));
  PetscCall(PetscFree(ofLeaf));
  if (keepsIntegrals) PetscCall(RestoreCoarsenedIntegrals(&nesting, from, to));
  PetscCall(HexNestingDestroy(&nesting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution behind a vector, as [cell][node]. Without boundary values, its fixed nodes are zero. */
static PetscErrorCode GetSolutionByCell(DM dm, Vec x, PetscBool withBoundaryValues, double *values[])
{
  HexField   field;
  SumFacDofs dofs;

  PetscFunctionBegin;
  PetscCall(HexFieldFromVec(dm, x, &field));
  dofs = field.space->dofs;
  if (!withBoundaryValues) PetscCall(PetscArrayzero(field.local + dofs->owned + dofs->ghosts, dofs->fixed));
  PetscCall(HexFieldGetCells(&field, values));
  PetscCall(HexFieldDestroy(&field));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The boundary conditions of a forest do not depend on time. */
PetscErrorCode HexTransferVec(DM from, Vec x, DM to, Vec y, PetscBool withBoundaryValues, PETSC_UNUSED PetscReal time)
{
  HexState *source, *target;
  CellField oldField, newField;
  MatType   type;
  bool      keepsIntegrals;

  PetscFunctionBegin;
  PetscCall(HexCheckVector(to, y));
  PetscCall(HexGetLayout(from, &source));
  PetscCall(HexGetLayout(to, &target));
  oldField.space = source->layout.space;
  newField.space = target->layout.space;
  PetscCall(HexMeshCheckRelated(HexSpaceGetMesh(oldField.space), HexSpaceGetMesh(newField.space)));
  PetscCall(DMGetMatType(from, &type));
  PetscCheck(withBoundaryValues || HexLayoutIsNodal(&source->layout), PetscObjectComm((PetscObject)from), PETSC_ERR_SUP,
             "A vector of a %s matrix stands for a solution only with its source and boundary values: pass useBCs = PETSC_TRUE", type);
  /* A vector of traces holds no values in cells, so it has no integral to keep. */
  keepsIntegrals = !newField.space->continuous && !target->layout.method->tracesOnly;

  PetscCall(GetSolutionByCell(from, x, withBoundaryValues, &oldField.values));
  PetscCall(PetscCalloc1((size_t)SumFacCellNodes(newField.space) * newField.space->mesh->cells, &newField.values));
  PetscCall(TransferToRefinedCells(&oldField, keepsIntegrals, &newField));
  PetscCall(TransferToCoarsenedCells(&oldField, keepsIntegrals, &newField));
  PetscCall(PetscFree(oldField.values));
  PetscCall(HexVecSetCells(to, newField.values, y));
  PetscCall(PetscFree(newField.values));
  PetscFunctionReturn(PETSC_SUCCESS);
}
