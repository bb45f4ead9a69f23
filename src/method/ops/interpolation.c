/* Interpolation and injection between a forest and a finer one, as assembled matrices: stock PCMG can also take Galerkin products with them. */
#include "method/method.h"

typedef struct {
  SumFacSpace fine, coarse;
  bool        injects; /* the matrix takes fine values to the coarse nodes, not the other way */
  HexCell    *cell;
  HexFound   *found;
  PetscInt   *leaf;       /* of each fine cell */
  PetscInt   *parents;    /* [leaf]: the global index of each node, then the hanging code */
  PetscInt   *fineGlobal; /* of the local fine nodes */
} Embedding;

/* For an injection, each coarse node appears in one cell alone, and is -1 in the others. */
static PetscErrorCode FetchParents(Embedding *embedding)
{
  const SumFacSpace coarse = embedding->coarse;
  const int         count  = SumFacCellNodes(coarse);
  int32_t           index[SUMFAC_MAX_CELL];
  PetscInt         *global, *ofCell, *next, leaves;
  SumFacParent     *parent;
  MPI_Datatype      unit;
  PetscSF           sf;
  bool             *writes = NULL;

  PetscFunctionBegin;
  PetscCall(SumFacDofsGlobalIndices(coarse->dofs, true, &global));
  PetscCall(PetscMalloc2((size_t)coarse->mesh->cells * (count + 1), &ofCell, embedding->fine->mesh->cells, &parent));
  if (embedding->injects) PetscCall(SumFacSpaceChooseWriters(coarse, &writes));
  next = ofCell;
  for (PetscInt p = 0; p < coarse->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(coarse->mesh, p); c++) {
      if (embedding->injects) SumFacSpaceTakeWrittenNodes(coarse, p, c, writes, index);
      else SumFacSpaceGetCellNodes(coarse, p, c, index);
      for (int i = 0; i < count; i++) *next++ = index[i] == SUMFAC_VOID ? -1 : global[index[i]];
      *next++ = (PetscInt)SumFacPatchHanging(coarse, p);
    }
  for (PetscInt c = 0; c < embedding->fine->mesh->cells; c++) parent[c].cell = embedding->found[c].cell;
  PetscCall(SumFacParentsCreateSF(coarse->dofs->comm, coarse->mesh->cells, embedding->fine->mesh->cells, parent, &sf, &embedding->leaf));
  PetscCall(PetscSFGetGraph(sf, NULL, &leaves, NULL, NULL));
  PetscCall(PetscMalloc1((size_t)leaves * (count + 1), &embedding->parents));
  PetscCallMPI(MPI_Type_contiguous(count + 1, MPIU_INT, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFBcastBegin(sf, unit, ofCell, embedding->parents, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, unit, ofCell, embedding->parents, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(PetscFree2(ofCell, parent));
  PetscCall(PetscFree(writes));
  PetscCall(PetscFree(global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the row that evaluates a cell of `space` at point `at` of the tables. `global` has the indices of its nodes. */
static PetscErrorCode AddEvaluation(SumFacSpace space, uint32_t hanging, const PetscInt global[], const SumFacTable table[], const int at[],
                                    PetscInt row, Mat target)
{
  const int n = space->nodes.n, count = SumFacCellNodes(space);
  double    weight[SUMFAC_MAX_CELL];
  PetscInt  column[SUMFAC_MAX_CELL], entries = 0;

  PetscFunctionBegin;
  for (int j = 0; j < count; j++) {
    weight[j] = table[0].value[at[0] * n + j % n] * table[1].value[at[1] * n + j / n % n];
    if (space->dim == 3) weight[j] *= table[2].value[at[2] * n + j / n / n];
  }
  SumFacSpaceResolveHanging(space, hanging, true, 1, weight);
  for (int j = 0; j < count; j++) {
    column[entries] = global[j];
    weight[entries] = weight[j];
    if (fabs(weight[j]) > 1e-14) entries++;
  }
  PetscCall(MatSetValues(target, 1, &row, entries, column, weight, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const PetscInt *ParentOfCell(const Embedding *embedding, PetscInt c)
{
  return embedding->parents + (size_t)embedding->leaf[c] * (SumFacCellNodes(embedding->coarse) + 1);
}

static PetscErrorCode AddInterpolationRows(const Embedding *embedding, PetscInt c, const int32_t written[], Mat target)
{
  const SumFacSpace fine = embedding->fine, coarse = embedding->coarse;
  const PetscInt   *parent = ParentOfCell(embedding, c);
  SumFacTable       table[3];
  int               at[3];

  PetscFunctionBegin;
  for (int d = 0; d < fine->dim; d++) {
    const SumFacRule points = HexRuleInAncestor(&fine->nodes, &embedding->cell[c], (int)embedding->found[c].refinement, d);

    SumFacTabulate(&coarse->nodes, &points, &table[d]);
  }
  for (int i = 0; i < SumFacCellNodes(fine); i++) {
    if (written[i] == SUMFAC_VOID) continue;
    SumFacDigits(fine->dim, fine->nodes.n, i, at);
    PetscCall(AddEvaluation(coarse, (uint32_t)parent[SumFacCellNodes(coarse)], parent, table, at, embedding->fineGlobal[written[i]], target));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Above degree 2, coarse nodes are no fine ones, so the fine cell that holds one is evaluated there. Between two, the upper one holds it. */
static PetscErrorCode AddInjectionRows(const Embedding *embedding, PetscInt c, uint32_t hanging, const int32_t index[], Mat target)
{
  const SumFacSpace fine = embedding->fine, coarse = embedding->coarse;
  const PetscInt   *parent = ParentOfCell(embedding, c);
  const int32_t     side   = 1 << (embedding->cell[c].refinement - embedding->found[c].refinement); /* fine cells in the coarse one */
  bool              holds[3][SUMFAC_MAX_NODES] = {{false}};
  PetscInt          global[SUMFAC_MAX_CELL];
  SumFacTable       table[3];
  int               at[3];

  PetscFunctionBegin;
  for (int d = 0; d < fine->dim; d++) {
    const int32_t    place  = embedding->cell[c].at[d] % side;
    const SumFacRule points = SumFacRuleWithin(&coarse->nodes, -place, side);

    for (int i = 0; i < points.n; i++) holds[d][i] = PetscMin((int32_t)(coarse->nodes.x[i] * side), side - 1) == place;
    SumFacTabulate(&fine->nodes, &points, &table[d]);
  }
  for (int j = 0; j < SumFacCellNodes(fine); j++) global[j] = embedding->fineGlobal[index[j]];
  for (int i = 0; i < SumFacCellNodes(coarse); i++) {
    bool held = parent[i] >= 0;

    SumFacDigits(coarse->dim, coarse->nodes.n, i, at);
    for (int d = 0; d < coarse->dim; d++) held = held && holds[d][at[d]];
    if (held) PetscCall(AddEvaluation(fine, hanging, global, table, at, parent[i], target));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRows(const Embedding *embedding, Mat target)
{
  const SumFacSpace fine = embedding->fine;
  int32_t           index[SUMFAC_MAX_CELL];
  bool             *writes = NULL;

  PetscFunctionBegin;
  if (!embedding->injects) PetscCall(SumFacSpaceChooseWriters(fine, &writes));
  for (PetscInt p = 0; p < fine->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(fine->mesh, p); c++) {
      const PetscInt cell = fine->mesh->patch[p].firstCell + c;

      if (embedding->injects) {
        SumFacSpaceGetCellNodes(fine, p, c, index);
        PetscCall(AddInjectionRows(embedding, cell, SumFacPatchHanging(fine, p), index, target));
      } else {
        SumFacSpaceTakeWrittenNodes(fine, p, c, writes, index);
        PetscCall(AddInterpolationRows(embedding, cell, index, target));
      }
    }
  PetscCall(PetscFree(writes));
  PetscCall(MatAssemblyBegin(target, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(target, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(const Embedding *embedding, Mat *P)
{
  const SumFacDofs rows    = (embedding->injects ? embedding->coarse : embedding->fine)->dofs;
  const SumFacDofs columns = (embedding->injects ? embedding->fine : embedding->coarse)->dofs;
  Mat              matrix[2];

  PetscFunctionBegin;
  for (int pass = 0; pass < 2; pass++) {
    PetscCall(MatCreate(rows->comm, &matrix[pass]));
    PetscCall(MatSetSizes(matrix[pass], rows->owned, columns->owned, rows->total, columns->total));
    PetscCall(MatSetType(matrix[pass], pass ? MATAIJ : MATPREALLOCATOR));
    if (pass) PetscCall(MatPreallocatorPreallocate(matrix[0], PETSC_FALSE, matrix[1]));
    PetscCall(MatSetUp(matrix[pass]));
    PetscCall(AddRows(embedding, matrix[pass]));
  }
  PetscCall(MatDestroy(&matrix[0]));
  *P = matrix[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTransferMatrix(DM coarse, DM fine, bool injects, Mat *P)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)fine);
  HexState      *from, *to;
  HexMesh        mesh;
  Embedding      embedding;
  bool           coarser = false;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(coarse, &from));
  PetscCall(HexGetLayout(fine, &to));
  embedding = (Embedding){.fine = to->layout.space, .coarse = from->layout.space, .injects = injects};
  mesh      = HexSpaceGetMesh(embedding.fine);
  PetscCheck(HexLayoutIsNodal(&from->layout) && HexLayoutIsNodal(&to->layout), comm, PETSC_ERR_SUP,
             "There is no interpolation for matrices of type %s: use -pc_type hdgpamg", fine->mattype);
  PetscCall(HexMeshLocateCells(HexSpaceGetMesh(embedding.coarse), mesh, &embedding.cell, &embedding.found));
  for (PetscInt c = 0; c < mesh->cells; c++) coarser = coarser || embedding.found[c].refinement > embedding.cell[c].refinement;
  PetscCall(SumFacOnAnyRank(comm, &coarser));
  PetscCheck(!coarser, comm, PETSC_ERR_ARG_INCOMP,
             "The second forest is coarser than the first in places: pass the coarse one first, or use DMForestTransferVec()");
  PetscCall(FetchParents(&embedding));
  PetscCall(SumFacDofsGlobalIndices(embedding.fine->dofs, true, &embedding.fineGlobal));
  PetscCall(Assemble(&embedding, P));
  PetscCall(PetscFree2(embedding.cell, embedding.found));
  PetscCall(PetscFree(embedding.leaf));
  PetscCall(PetscFree(embedding.parents));
  PetscCall(PetscFree(embedding.fineGlobal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateInterpolation_HexForest(DM coarse, DM fine, Mat *P, Vec *scale)
{
  PetscFunctionBegin;
  PetscCall(CreateTransferMatrix(coarse, fine, false, P));
  if (scale) PetscCall(DMCreateInterpolationScale(coarse, fine, *P, scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateInjection_HexForest(DM coarse, DM fine, Mat *injection)
{
  return CreateTransferMatrix(coarse, fine, true, injection);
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
  dm->ops->createinjection     = DMCreateInjection_HexForest;
  dm->ops->hascreateinjection  = DMHasCreateInjection_HexForest;
  dm->ops->createinterpolation = DMCreateInterpolation_HexForest;
  return PETSC_SUCCESS;
}
