/* What PETSc asks of a DM's structure: its one field, its cells, the ranks around it, and the cells of the forest that it was adapted from. */
#include "method/method.h"

static PetscErrorCode CreateFieldIndices(DM dm, IS *is)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(ISCreateStride(PetscObjectComm((PetscObject)dm), state->layout.dofs->owned, state->layout.dofs->first, 1, is));
  PetscCall(ISSetBlockSize(*is, state->layout.dofs->blockSize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateSubDM_HexForest(DM dm, PetscInt fields, const PetscInt field[], IS *is, DM *sub)
{
  PetscFunctionBegin;
  PetscCheck(fields == 1 && field[0] == 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "DMHEXFOREST has a single field: ask for field 0 alone");
  if (is) PetscCall(CreateFieldIndices(dm, is));
  if (sub) PetscCall(DMClone(dm, sub));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateFieldIS_HexForest(DM dm, PetscInt *fields, char ***names, IS **is)
{
  PetscFunctionBegin;
  if (fields) *fields = 1;
  if (names) {
    PetscCall(PetscMalloc1(1, names));
    PetscCall(PetscStrallocpy("u", *names));
  }
  if (is) {
    PetscCall(PetscMalloc1(1, is));
    PetscCall(CreateFieldIndices(dm, *is));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateFieldDecomposition_HexForest(DM dm, PetscInt *fields, char ***names, IS **is, DM **sub)
{
  PetscFunctionBegin;
  PetscCall(DMCreateFieldIS_HexForest(dm, fields, names, is));
  if (sub) {
    PetscCall(PetscMalloc1(1, sub));
    PetscCall(DMClone(dm, *sub));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateSuperDM_HexForest(DM dm[], PETSC_UNUSED PetscInt count, PETSC_UNUSED IS **is, PETSC_UNUSED DM *super)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)dm[0]), PETSC_ERR_SUP, "DMHEXFOREST has a single field: join forests in a DMCOMPOSITE");
}

static PetscErrorCode DMGetDimPoints_HexForest(DM dm, PetscInt dim, PetscInt *start, PetscInt *end)
{
  PetscInt first, last;

  PetscFunctionBegin;
  PetscCheck(dim == dm->dim, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "DMHEXFOREST numbers its cells alone: use DMConvert() for faces, edges and vertices");
  PetscCall(DMForestGetCellChart(dm, &first, &last));
  if (start) *start = first;
  if (end) *end = last;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMLocatePoints_HexForest(DM dm, PETSC_UNUSED Vec points, PETSC_UNUSED DMPointLocationType type, PETSC_UNUSED PetscSF cells)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP, "DMHEXFOREST cannot locate points: use the DMPLEX of DMConvert()");
}

/* As in DMPlex, these are the ranks that own a vertex of this one, or that use one of its own. */
static PetscErrorCode FindNeighborRanks(HexForest *forest)
{
  const PetscSFNode *owner;
  SumFacSpace        vertices;
  SumFacDofs         dofs;
  PetscMPIInt        rank, *sent, *found;
  PetscInt           count;
  bool              *fixed;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(forest->mesh->base->boundaries + 1, &fixed));
  PetscCall(HexMeshCreateSpace(forest->mesh, 1, fixed, &vertices));
  PetscCall(PetscFree(fixed));
  dofs  = vertices->dofs;
  count = dofs->shared + dofs->ghosts;
  PetscCall(PetscMalloc1(count + 1, &found)); /* not NULL on a rank without neighbours */
  if (dofs->sf) {
    PetscCallMPI(MPI_Comm_rank(dofs->comm, &rank));
    PetscCall(PetscSFGetGraph(dofs->sf, NULL, NULL, NULL, &owner));
    PetscCall(PetscMalloc1(dofs->ghosts, &sent));
    for (int32_t g = 0; g < dofs->ghosts; g++) {
      found[dofs->shared + g] = (PetscMPIInt)owner[g].rank;
      sent[g]                 = rank;
    }
    PetscCall(PetscSFReduceBegin(dofs->sf, MPI_INT, sent, found, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(dofs->sf, MPI_INT, sent, found, MPI_REPLACE));
    PetscCall(PetscFree(sent));
  }
  PetscCall(PetscSortRemoveDupsMPIInt(&count, found));
  PetscCall(SumFacSpaceDestroy(&vertices));
  forest->neighborRanks = count;
  forest->neighborRank  = found;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMGetNeighbors_HexForest(DM dm, PetscInt *count, const PetscMPIInt **ranks)
{
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(HexGetForest(dm, &forest));
  if (!forest->neighborRank) PetscCall(FindNeighborRanks(forest));
  if (count) *count = forest->neighborRanks;
  if (ranks) *ranks = forest->neighborRank;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It has no leaves, as no rank has ghost cells. */
static PetscErrorCode CreateCellSF(DM dm, PetscSF *sf)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(DMForestGetCellChart(dm, &first, &end));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)dm), sf));
  PetscCall(PetscSFSetGraph(*sf, end, 0, NULL, PETSC_OWN_POINTER, NULL, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCreateNestingSF(HexMesh roots, HexMesh leaves, PetscSF *sf)
{
  HexCell     *cell;
  HexFound    *found;
  PetscSFNode *root;
  PetscInt    *leaf, count = 0;

  PetscFunctionBegin;
  PetscCall(HexMeshLocateCells(roots, leaves, &cell, &found));
  PetscCall(PetscMalloc1(leaves->cells, &leaf));
  PetscCall(PetscMalloc1(leaves->cells, &root));
  for (PetscInt c = 0; c < leaves->cells; c++) {
    if (found[c].refinement > cell[c].refinement) continue;
    leaf[count] = c;
    root[count] = found[c].cell;
    count++;
  }
  PetscCall(PetscFree2(cell, found));
  PetscCall(PetscSFCreate(leaves->comm, sf));
  PetscCall(PetscSFSetGraph(*sf, roots->cells, count, leaf, PETSC_OWN_POINTER, root, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetQueryOps(DM dm)
{
  dm->ops->createsubdm                  = DMCreateSubDM_HexForest;
  dm->ops->createsuperdm                = DMCreateSuperDM_HexForest;
  dm->ops->createfieldis                = DMCreateFieldIS_HexForest;
  dm->ops->createfielddecomposition     = DMCreateFieldDecomposition_HexForest;
  dm->ops->getdimpoints                 = DMGetDimPoints_HexForest;
  dm->ops->locatepoints                 = DMLocatePoints_HexForest;
  dm->ops->getneighbors                 = DMGetNeighbors_HexForest;
  ((DM_Forest *)dm->data)->createcellsf = CreateCellSF;
  return PETSC_SUCCESS;
}
