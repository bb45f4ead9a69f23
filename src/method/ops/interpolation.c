/*
  Interpolation and injection between a forest and a finer one. They are assembled matrices, so that PCMG can also take Galerkin products.

  A row of either evaluates the polynomial of one cell at a node of the other mesh. Each rank makes the rows that its fine cells take part in.
*/
#include "method/ops/layout.h"
#include "method/ops/nesting.h"
#include "method/ops/ops.h"
#include "mat/preallocate.h"
#include "tuning.h"
#include <petsc/private/dmimpl.h>

typedef enum {
  INTERPOLATION, /* a row for each fine node */
  INJECTION      /* a row for each coarse node */
} MatrixKind;

typedef struct {
  MatrixKind  kind;
  SumFacSpace fine, coarse;
  HexNesting  nesting;    /* has every fine cell */
  PetscInt   *fineGlobal; /* the global index of each local fine node */
  PetscInt   *ancestors;  /* for each leaf of the nesting, a description as by DescribeCell() */
} SpacePair;

static int GetDescriptionLength(SumFacSpace space)
{
  return SumFacCellNodes(space) + 1;
}

/*
  Describes a cell by the global index of each node, and then its hanging code. The index of a fixed node is -1.
  With `writes`, so is that of a node which another cell writes: each node then appears in one cell alone.
*/
static void DescribeCell(SumFacSpace space, PetscInt patch, int cell, const PetscInt global[], bool writes[], PetscInt description[])
{
  const int nodes = SumFacCellNodes(space);
  int32_t   index[SUMFAC_MAX_CELL];

  if (writes) SumFacSpaceTakeWrittenNodes(space, patch, cell, writes, index);
  else SumFacSpaceGetCellNodes(space, patch, cell, index);
  for (int i = 0; i < nodes; i++) description[i] = index[i] == SUMFAC_VOID ? -1 : global[index[i]];
  description[nodes] = (PetscInt)SumFacPatchHanging(space, patch);
}

static PetscErrorCode FetchAncestors(SpacePair *pair)
{
  const SumFacSpace coarse = pair->coarse;
  const SumFacMesh  mesh   = coarse->mesh;
  const size_t      length = GetDescriptionLength(coarse);
  PetscInt         *global, *ofCell;
  bool             *writes = NULL;

  PetscFunctionBegin;
  PetscCall(SumFacDofsGlobalIndices(coarse->dofs, true, &global));
  if (pair->kind == INJECTION) PetscCall(SumFacSpaceChooseWriters(coarse, &writes));
  PetscCall(PetscMalloc1(length * mesh->cells, &ofCell));
  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(mesh, p); c++) DescribeCell(coarse, p, c, global, writes, ofCell + length * (mesh->patch[p].firstCell + c));
  PetscCall(PetscMalloc1(length * pair->nesting.leaves, &pair->ancestors));
  PetscCall(HexNestingFetch(&pair->nesting, MPIU_INT, (int)length, ofCell, pair->ancestors));
  PetscCall(PetscFree(ofCell));
  PetscCall(PetscFree(writes));
  PetscCall(PetscFree(global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the row that evaluates a described cell at one point, which is point[d] of table[d] in each direction. */
static PetscErrorCode AddEvaluationRow(SumFacSpace space, const PetscInt description[], const SumFacTable table[], const int point[], PetscInt row,
                                       Mat target)
{
  const int      n       = space->nodes.n;
  const int      nodes   = SumFacCellNodes(space);
  const uint32_t hanging = (uint32_t)description[nodes];
  double         weight[SUMFAC_MAX_CELL];
  PetscInt       column[SUMFAC_MAX_CELL];
  PetscInt       entries = 0;

  PetscFunctionBegin;
  for (int j = 0; j < nodes; j++) {
    int node[3];

    SumFacDigits(space->dim, n, j, node);
    weight[j] = 1;
    for (int d = 0; d < space->dim; d++) weight[j] *= table[d].value[point[d] * n + node[d]];
  }
  SumFacSpaceResolveHanging(space, hanging, true, 1, weight);
  for (int j = 0; j < nodes; j++) {
    if (fabs(weight[j]) <= SUMFAC_INTERPOLATION_ZERO) continue;
    column[entries] = description[j];
    weight[entries] = weight[j];
    entries++;
  }
  PetscCall(MatSetValues(target, 1, &row, entries, column, weight, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Evaluates the ancestor at the nodes that a fine cell writes. */
static PetscErrorCode AddInterpolationRows(const SpacePair *pair, const HexNestedCell *nested, const PetscInt fineCell[], const PetscInt ancestor[],
                                           Mat target)
{
  const SumFacSpace fine = pair->fine;
  SumFacTable       table[3];

  PetscFunctionBegin;
  for (int d = 0; d < fine->dim; d++) HexTabulateAncestor(nested, d, &pair->coarse->nodes, &fine->nodes, &table[d]);
  for (int i = 0; i < SumFacCellNodes(fine); i++) {
    int node[3];

    if (fineCell[i] < 0) continue;
    SumFacDigits(fine->dim, fine->nodes.n, i, node);
    PetscCall(AddEvaluationRow(pair->coarse, ancestor, table, node, fineCell[i], target));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Evaluates a fine cell at those nodes of its ancestor that lie in it. Above degree 2, these are not nodes of the fine cell. */
static PetscErrorCode AddInjectionRows(const SpacePair *pair, const HexNestedCell *nested, const PetscInt fineCell[], const PetscInt ancestor[],
                                       Mat target)
{
  const SumFacSpace coarse                     = pair->coarse;
  bool              holds[3][SUMFAC_MAX_NODES] = {{false}};
  SumFacTable       table[3];

  PetscFunctionBegin;
  for (int d = 0; d < coarse->dim; d++) HexTabulateDescendant(nested, d, &pair->fine->nodes, &coarse->nodes, &table[d], holds[d]);
  for (int i = 0; i < SumFacCellNodes(coarse); i++) {
    bool inside = true;
    int  node[3];

    if (ancestor[i] < 0) continue;
    SumFacDigits(coarse->dim, coarse->nodes.n, i, node);
    for (int d = 0; d < coarse->dim; d++)
      if (!holds[d][node[d]]) inside = false;
    if (inside) PetscCall(AddEvaluationRow(pair->fine, fineCell, table, node, ancestor[i], target));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddAllRows(void *ctx, Mat target)
{
  const SpacePair *pair = ctx;
  const SumFacMesh mesh = pair->fine->mesh;
  PetscInt         fineCell[SUMFAC_MAX_CELL + 1];
  bool            *writes = NULL;

  PetscFunctionBegin;
  if (pair->kind == INTERPOLATION) PetscCall(SumFacSpaceChooseWriters(pair->fine, &writes));
  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(mesh, p); c++) {
      const HexNestedCell *nested   = &pair->nesting.nested[mesh->patch[p].firstCell + c];
      const PetscInt      *ancestor = pair->ancestors + (size_t)nested->leaf * GetDescriptionLength(pair->coarse);

      DescribeCell(pair->fine, p, c, pair->fineGlobal, writes, fineCell);
      if (pair->kind == INTERPOLATION) PetscCall(AddInterpolationRows(pair, nested, fineCell, ancestor, target));
      else PetscCall(AddInjectionRows(pair, nested, fineCell, ancestor, target));
    }
  PetscCall(PetscFree(writes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleMatrix(SpacePair *pair, Mat *matrix)
{
  const PetscInt fine   = pair->fine->dofs->owned;
  const PetscInt coarse = pair->coarse->dofs->owned;
  SumFacMatShape shape  = {.rows = fine, .columns = coarse};

  PetscFunctionBegin;
  if (pair->kind == INJECTION) shape = (SumFacMatShape){.rows = coarse, .columns = fine};
  PetscCall(SumFacMatCreatePreallocated(pair->fine->dofs->comm, shape, AddAllRows, pair, matrix));
  PetscCall(AddAllRows(pair, *matrix));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTransferMatrix(DM coarse, DM fine, MatrixKind kind, Mat *matrix)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)fine);
  HexState      *ofCoarse, *ofFine;
  SpacePair      pair;
  bool           lacksAncestors;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(coarse, &ofCoarse));
  PetscCall(HexGetLayout(fine, &ofFine));
  PetscCheck(HexLayoutIsNodal(&ofCoarse->layout) && HexLayoutIsNodal(&ofFine->layout), comm, PETSC_ERR_SUP,
             "There is no interpolation for matrices of type %s: use -pc_type hdgpamg", fine->mattype);
  pair = (SpacePair){.kind = kind, .fine = ofFine->layout.space, .coarse = ofCoarse->layout.space};
  PetscCall(HexNestingCreate(HexSpaceGetMesh(pair.fine), HexSpaceGetMesh(pair.coarse), HEX_SMALLER_OR_EQUAL_CELLS, &pair.nesting));
  lacksAncestors = pair.nesting.cells < pair.fine->mesh->cells;
  PetscCall(SumFacOnAnyRank(comm, &lacksAncestors));
  if (lacksAncestors) {
    PetscCall(HexNestingDestroy(&pair.nesting));
    SETERRQ(comm, PETSC_ERR_ARG_INCOMP,
            "The second forest is coarser than the first in places: pass the coarse one first, or use DMForestTransferVec()");
  }
  PetscCall(FetchAncestors(&pair));
  PetscCall(SumFacDofsGlobalIndices(pair.fine->dofs, true, &pair.fineGlobal));
  PetscCall(AssembleMatrix(&pair, matrix));
  PetscCall(PetscFree(pair.fineGlobal));
  PetscCall(PetscFree(pair.ancestors));
  PetscCall(HexNestingDestroy(&pair.nesting));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateInterpolation_HexForest(DM coarse, DM fine, Mat *interpolation, Vec *scale)
{
  PetscFunctionBegin;
  PetscCall(CreateTransferMatrix(coarse, fine, INTERPOLATION, interpolation));
  if (scale) PetscCall(DMCreateInterpolationScale(coarse, fine, *interpolation, scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateInjection_HexForest(DM coarse, DM fine, Mat *injection)
{
  PetscFunctionBegin;
  PetscCall(CreateTransferMatrix(coarse, fine, INJECTION, injection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMHasCreateInjection_HexForest(DM dm, PetscBool *has)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  *has = HexLayoutIsNodal(&state->layout) ? PETSC_TRUE : PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetHierarchyOps(DM dm)
{
  PetscFunctionBegin;
  dm->ops->createinterpolation = DMCreateInterpolation_HexForest;
  dm->ops->createinjection     = DMCreateInjection_HexForest;
  dm->ops->hascreateinjection  = DMHasCreateInjection_HexForest;
  PetscFunctionReturn(PETSC_SUCCESS);
}
