/* The embedding of one forest in a finer one as an assembled matrix, which stock PCMG can also take Galerkin products with. */
#include "dm/hexforest/hexforest.h"

typedef struct {
  SumFacSpace fine, coarse;
  HexCell    *cell;
  HexFound   *found;
  PetscInt   *leaf;      /* of each fine cell */
  PetscInt   *parents;   /* [leaf]: the global index of each node, then the hanging code */
  PetscInt   *rowGlobal; /* of the local fine nodes */
} Embedding;

static PetscErrorCode FetchParents(Embedding *embedding)
{
  const SumFacSpace coarse = embedding->coarse;
  const int         count  = SumFacCellNodes(coarse);
  int32_t           index[SUMFAC_MAX_CELL];
  PetscInt         *global, *ofCell, *next, leaves;
  SumFacParent     *parent;
  MPI_Datatype      unit;
  PetscSF           sf;

  PetscFunctionBegin;
  PetscCall(SumFacDofsGlobalIndices(coarse->dofs, true, &global));
  PetscCall(PetscMalloc2((size_t)coarse->cells * (count + 1), &ofCell, embedding->fine->cells, &parent));
  next = ofCell;
  for (PetscInt p = 0; p < coarse->patches; p++)
    for (int c = 0; c < SumFacPatchCells(coarse, p); c++) {
      SumFacSpaceGetCellNodes(coarse, p, c, index);
      for (int i = 0; i < count; i++) *next++ = global[index[i]];
      *next++ = (PetscInt)coarse->patch[p].hanging;
    }
  for (PetscInt c = 0; c < embedding->fine->cells; c++) parent[c].cell = embedding->found[c].cell;
  PetscCall(SumFacParentsCreateSF(coarse->dofs->comm, coarse->cells, embedding->fine->cells, parent, &sf, &embedding->leaf));
  PetscCall(PetscSFGetGraph(sf, NULL, &leaves, NULL, NULL));
  PetscCall(PetscMalloc1((size_t)leaves * (count + 1), &embedding->parents));
  PetscCallMPI(MPI_Type_contiguous(count + 1, MPIU_INT, &unit));
  PetscCallMPI(MPI_Type_commit(&unit));
  PetscCall(PetscSFBcastBegin(sf, unit, ofCell, embedding->parents, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, unit, ofCell, embedding->parents, MPI_REPLACE));
  PetscCall(PetscSFDestroy(&sf));
  PetscCallMPI(MPI_Type_free(&unit));
  PetscCall(PetscFree2(ofCell, parent));
  PetscCall(PetscFree(global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCellRows(const Embedding *embedding, PetscInt c, const int32_t written[], Mat target)
{
  const SumFacSpace fine = embedding->fine, coarse = embedding->coarse;
  const int         dim = fine->dim, n = coarse->nodes.n, count = SumFacCellNodes(coarse);
  const PetscInt   *parent = embedding->parents + (size_t)embedding->leaf[c] * (count + 1);
  SumFacTable       table[3];
  double            weight[SUMFAC_MAX_CELL];
  PetscInt          column[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (int d = 0; d < dim; d++) {
    const SumFacRule points = HexRuleInAncestor(&fine->nodes, &embedding->cell[c], (int)embedding->found[c].level, d);

    SumFacTabulate(&coarse->nodes, &points, &table[d]);
  }
  for (int i = 0, at[3], entries; i < SumFacCellNodes(fine); i++) {
    if (written[i] == SUMFAC_VOID) continue;
    SumFacDigits(dim, fine->nodes.n, i, at);
    for (int j = 0; j < count; j++)
      weight[j] = table[0].value[at[0] * n + j % n] * table[1].value[at[1] * n + j / n % n] * (dim == 3 ? table[2].value[at[2] * n + j / n / n] : 1);
    SumFacSpaceResolveHanging(coarse, (uint32_t)parent[count], true, 1, weight);
    for (int j = entries = 0; j < count; j++) {
      column[entries] = parent[j];
      weight[entries] = weight[j];
      if (fabs(weight[j]) > 1e-14) entries++;
    }
    PetscCall(MatSetValues(target, 1, &embedding->rowGlobal[written[i]], entries, column, weight, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRows(const Embedding *embedding, Mat target)
{
  const SumFacSpace fine = embedding->fine;
  int32_t           written[SUMFAC_MAX_CELL];
  bool             *writes;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceChooseWriters(fine, &writes));
  for (PetscInt p = 0; p < fine->patches; p++)
    for (int c = 0; c < SumFacPatchCells(fine, p); c++) {
      SumFacSpaceTakeWrittenNodes(fine, p, c, writes, written);
      PetscCall(AddCellRows(embedding, fine->patch[p].firstCell + c, written, target));
    }
  PetscCall(PetscFree(writes));
  PetscCall(MatAssemblyBegin(target, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(target, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Assemble(const Embedding *embedding, Mat *P)
{
  const SumFacDofs rows = embedding->fine->dofs, columns = embedding->coarse->dofs;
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

static PetscErrorCode DMCreateInterpolation_HexForest(DM coarse, DM fine, Mat *P, Vec *scale)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)fine);
  HexState      *from, *to;
  HexMesh        mesh;
  Embedding      embedding;
  bool           coarser = false;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(coarse, &from));
  PetscCall(HexGetLayout(fine, &to));
  embedding = (Embedding){.fine = to->layout.space, .coarse = from->layout.space};
  mesh      = HexSpaceGetMesh(embedding.fine);
  PetscCheck(from->layout.dofs == embedding.coarse->dofs && to->layout.dofs == embedding.fine->dofs, comm, PETSC_ERR_SUP,
             "There is no interpolation for matrices of type %s: use -pc_type hdgpamg", fine->mattype);
  PetscCall(HexMeshLocateCells(HexSpaceGetMesh(embedding.coarse), mesh, &embedding.cell, &embedding.found));
  for (PetscInt c = 0; c < mesh->cells; c++) coarser = coarser || embedding.found[c].level > embedding.cell[c].level;
  PetscCall(SumFacAnyRank(comm, &coarser));
  PetscCheck(!coarser, comm, PETSC_ERR_ARG_INCOMP,
             "The second forest is coarser than the first in places: pass the coarse one first, or use DMForestTransferVec()");
  PetscCall(FetchParents(&embedding));
  PetscCall(SumFacDofsGlobalIndices(embedding.fine->dofs, true, &embedding.rowGlobal));
  PetscCall(Assemble(&embedding, P));
  if (scale) PetscCall(DMCreateInterpolationScale(coarse, fine, *P, scale));
  PetscCall(PetscFree2(embedding.cell, embedding.found));
  PetscCall(PetscFree(embedding.leaf));
  PetscCall(PetscFree(embedding.parents));
  PetscCall(PetscFree(embedding.rowGlobal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetHierarchyOps(DM dm)
{
  dm->ops->createinterpolation = DMCreateInterpolation_HexForest;
  return PETSC_SUCCESS;
}
