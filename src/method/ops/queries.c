/* Answers what PETSc asks about the structure of a forest: its one field, its cells, and the ranks around each rank. */
#include "method/ops/layout.h"
#include "method/ops/ops.h"
#include "method/ops/probes.h"
#include <petsc/private/dmforestimpl.h>

/* The one field has all entries of a global vector. */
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

/* The continuous space of degree 1 without fixed nodes has one dof at each vertex. */
static PetscErrorCode CreateVertexSpace(HexMesh mesh, SumFacSpace *space)
{
  bool *noneFixed;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(mesh->base->boundaries + 1, &noneFixed)); /* not NULL, which would ask for a discontinuous space */
  PetscCall(HexMeshCreateSpace(mesh, 1, noneFixed, space));
  PetscCall(PetscFree(noneFixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the rank that has a ghost of each shared dof, and then the owner of each ghost. */
static PetscErrorCode ListPartners(SumFacDofs dofs, PetscMPIInt partner[])
{
  const PetscSFNode *owner;
  PetscMPIInt        rank, *sent;

  PetscFunctionBegin;
  if (!dofs->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(dofs->comm, &rank));
  PetscCall(PetscMalloc1(dofs->ghosts, &sent));
  for (int32_t g = 0; g < dofs->ghosts; g++) sent[g] = rank;
  PetscCall(PetscSFReduceBegin(dofs->sf, MPI_INT, sent, partner, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(dofs->sf, MPI_INT, sent, partner, MPI_REPLACE));
  PetscCall(PetscFree(sent));
  PetscCall(PetscSFGetGraph(dofs->sf, NULL, NULL, NULL, &owner));
  for (int32_t g = 0; g < dofs->ghosts; g++) partner[dofs->shared + g] = (PetscMPIInt)owner[g].rank;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in DMPlex, these are the ranks that own a vertex of this rank's cells, or that use a vertex which this rank owns. */
static PetscErrorCode FindNeighborRanks(HexForest *forest)
{
  SumFacSpace  vertices;
  PetscMPIInt *partner;
  PetscInt     count;

  PetscFunctionBegin;
  PetscCall(CreateVertexSpace(forest->mesh, &vertices));
  count = vertices->dofs->shared + vertices->dofs->ghosts;
  PetscCall(PetscMalloc1(count + 1, &partner)); /* not NULL, which would mean that they are yet to be found */
  PetscCall(ListPartners(vertices->dofs, partner));
  PetscCall(PetscSortRemoveDupsMPIInt(&count, partner));
  PetscCall(SumFacSpaceDestroy(&vertices));
  forest->neighborRanks = count;
  forest->neighborRank  = partner;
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

/* The star forest has no leaves, as no rank has ghost cells. */
static PetscErrorCode DMForestCreateCellSF_HexForest(DM dm, PetscSF *sf)
{
  PetscInt first, end;

  PetscFunctionBegin;
  PetscCall(DMForestGetCellChart(dm, &first, &end));
  PetscCall(PetscSFCreate(PetscObjectComm((PetscObject)dm), sf));
  PetscCall(PetscSFSetGraph(*sf, end, 0, NULL, PETSC_OWN_POINTER, NULL, PETSC_OWN_POINTER));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetQueryOps(DM dm)
{
  DM_Forest *common = dm->data;

  PetscFunctionBegin;
  dm->ops->createsubdm              = DMCreateSubDM_HexForest;
  dm->ops->createsuperdm            = DMCreateSuperDM_HexForest;
  dm->ops->createfieldis            = DMCreateFieldIS_HexForest;
  dm->ops->createfielddecomposition = DMCreateFieldDecomposition_HexForest;
  dm->ops->getdimpoints             = DMGetDimPoints_HexForest;
  dm->ops->locatepoints             = DMLocatePoints_HexForest;
  dm->ops->getneighbors             = DMGetNeighbors_HexForest;
  common->createcellsf              = DMForestCreateCellSF_HexForest;
  PetscFunctionReturn(PETSC_SUCCESS);
}
