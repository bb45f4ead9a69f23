/* Finds the ancestors of cells in another mesh, and evaluates the polynomials of the one in the other. All transfers between forests use this. */
#include "method/ops/nesting.h"
#include "space/transfer.h"

PetscErrorCode HexNestingCreate(HexMesh inner, HexMesh outer, HexNestingKind kind, HexNesting *nesting)
{
  HexCell      *cell;
  HexFound     *found;
  SumFacParent *ancestor;
  PetscInt     *leaf;
  PetscInt      count = 0;

  PetscFunctionBegin;
  PetscCall(HexMeshLocateCells(outer, inner, &cell, &found));
  PetscCall(PetscMalloc1(inner->cells, &nesting->nested));
  PetscCall(PetscMalloc1(inner->cells, &ancestor));
  for (PetscInt c = 0; c < inner->cells; c++) {
    if (cell[c].refinement < found[c].refinement) continue;
    if (cell[c].refinement == found[c].refinement && kind == HEX_SMALLER_CELLS) continue;
    nesting->nested[count] = (HexNestedCell){.index = c, .cell = cell[c], .ancestorRefinement = (int)found[c].refinement};
    ancestor[count]        = (SumFacParent){.cell = found[c].cell};
    count++;
  }
  nesting->cells = count;
  PetscCall(SumFacParentsCreateSF(inner->comm, outer->cells, count, ancestor, &nesting->sf, &leaf));
  PetscCall(PetscSFGetGraph(nesting->sf, NULL, &nesting->leaves, NULL, NULL));
  for (PetscInt i = 0; i < count; i++) nesting->nested[i].leaf = leaf[i];
  PetscCall(PetscFree(leaf));
  PetscCall(PetscFree(ancestor));
  PetscCall(PetscFree2(cell, found));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNestingDestroy(HexNesting *nesting)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(nesting->nested));
  PetscCall(PetscSFDestroy(&nesting->sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateBlockType(MPI_Datatype type, int count, MPI_Datatype *block)
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Type_contiguous(count, type, block));
  PetscCallMPI(MPI_Type_commit(block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNestingFetch(const HexNesting *nesting, MPI_Datatype type, int count, const void *ofOuter, void *ofLeaf)
{
  MPI_Datatype block;

  PetscFunctionBegin;
  PetscCall(CreateBlockType(type, count, &block));
  PetscCall(PetscSFBcastBegin(nesting->sf, block, ofOuter, ofLeaf, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(nesting->sf, block, ofOuter, ofLeaf, MPI_REPLACE));
  PetscCallMPI(MPI_Type_free(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNestingAdd(const HexNesting *nesting, int count, const void *ofLeaf, void *ofOuter)
{
  MPI_Datatype block;

  PetscFunctionBegin;
  PetscCall(CreateBlockType(MPI_DOUBLE, count, &block));
  PetscCall(PetscSFReduceBegin(nesting->sf, block, ofLeaf, ofOuter, MPI_SUM));
  PetscCall(PetscSFReduceEnd(nesting->sf, block, ofLeaf, ofOuter, MPI_SUM));
  PetscCallMPI(MPI_Type_free(&block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void HexTabulateAncestor(const HexNestedCell *nested, int d, const SumFacRule *nodes, const SumFacRule *points, SumFacTable *table)
{
  const SumFacRule inAncestor = HexRuleInAncestor(points, &nested->cell, nested->ancestorRefinement, d);

  SumFacTabulate(nodes, &inAncestor, table);
}

void HexTabulateDescendant(const HexNestedCell *nested, int d, const SumFacRule *nodes, const SumFacRule *points, SumFacTable *table, bool holds[])
{
  const int32_t    parts  = 1 << (nested->cell.refinement - nested->ancestorRefinement); /* cells of this size along the ancestor */
  const int32_t    part   = nested->cell.at[d] % parts;
  const SumFacRule inCell = SumFacRuleWithin(points, -part, parts);

  SumFacTabulate(nodes, &inCell, table);
  for (int i = 0; i < points->n; i++) {
    const int32_t partOfPoint = PetscMin((int32_t)(points->x[i] * parts), parts - 1);

    holds[i] = partOfPoint == part;
    if (!holds[i]) memset(table->value + (ptrdiff_t)i * nodes->n, 0, sizeof(double) * nodes->n);
  }
}
