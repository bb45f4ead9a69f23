/* From any parallel numbering of nodes to the one that dofs.h draws. */
#include "space/dofs.h"

/* What a node is until it has its index. A fixed node is at or below FIXED, by its tag. */
enum {
  UNUSED   = SUMFAC_VOID,
  SKELETON = -2,
  INTERIOR = -3,
  GHOST    = -4,
  FIXED    = -5
};

static PetscErrorCode Classify(PetscSF sf, int32_t count, int32_t state[], size_t length, const int32_t rows[], int32_t *owned)
{
  const PetscInt *leaf;
  PetscInt        leaves;

  PetscFunctionBegin;
  for (int32_t i = 0; i < count; i++) state[i] *= 2; /* the lowest bit says that some patch uses the node */
  for (size_t r = 0; r < length; r++)
    if (rows[r] != SUMFAC_VOID) state[rows[r]] |= 1;
  PetscCall(PetscSFReduceBegin(sf, MPI_INT, state, state, MPI_MAX));
  PetscCall(PetscSFReduceEnd(sf, MPI_INT, state, state, MPI_MAX));
  PetscCall(PetscSFBcastBegin(sf, MPI_INT, state, state, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, MPI_INT, state, state, MPI_REPLACE));
  for (int32_t i = 0; i < count; i++) state[i] = state[i] > 1 ? FIXED + 1 - state[i] / 2 : state[i] ? SKELETON : UNUSED;
  PetscCall(PetscSFGetGraph(sf, NULL, &leaves, &leaf, NULL));
  for (PetscInt l = 0; l < leaves; l++)
    if (state[leaf ? leaf[l] : l] == SKELETON) state[leaf ? leaf[l] : l] = GHOST;
  for (int32_t i = 0; i < count; i++) *owned += state[i] == SKELETON;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* If one interior is not wholly free, there are none, so that all the patches of a batch are alike. */
static void MarkInteriors(int32_t state[], const int32_t rows[], PetscInt interiors, const SumFacRange interior[])
{
  for (PetscInt p = 0; p < interiors; p++)
    for (size_t r = interior[p].first; r < interior[p].end; r++)
      if (rows[r] == SUMFAC_VOID || state[rows[r]] != SKELETON) return;
  for (PetscInt p = 0; p < interiors; p++)
    for (size_t r = interior[p].first; r < interior[p].end; r++) state[rows[r]] = INTERIOR;
}

PetscErrorCode SumFacDofsNumber(PetscSF sf, int32_t count, int32_t state[], size_t length, int32_t rows[], PetscInt interiors,
                                const SumFacRange interior[], SumFacDofs *dofs)
{
  int32_t            next = 0, skeleton, owned = 0, ghosts, fixed = 0, *tag = NULL, *atOwner;
  size_t             capacity = 0;
  PetscInt           leaves;
  const PetscInt    *leaf;
  const PetscSFNode *root;
  PetscSFNode       *remote;

  PetscFunctionBegin;
  PetscCall(Classify(sf, count, state, length, rows, &owned));
  MarkInteriors(state, rows, interiors, interior);
  for (size_t r = 0; r < length; r++)
    if (rows[r] != SUMFAC_VOID && state[rows[r]] == SKELETON) state[rows[r]] = next++;
  for (int32_t i = 0; i < count; i++)
    if (state[i] == SKELETON) state[i] = next++; /* only other ranks use it */
  skeleton = next;
  for (PetscInt p = 0; p < interiors && next < owned; p++)
    for (size_t r = interior[p].first; r < interior[p].end; r++) state[rows[r]] = next++;
  for (size_t r = 0; r < length; r++)
    if (rows[r] != SUMFAC_VOID && state[rows[r]] == GHOST) state[rows[r]] = next++;
  ghosts = next - owned;
  for (size_t r = 0; r < length; r++) {
    if (rows[r] == SUMFAC_VOID) continue;
    if (state[rows[r]] <= FIXED) {
      PetscCall(SumFacGrow(sizeof(*tag), (size_t)fixed + 1, &capacity, &tag));
      tag[fixed++]   = FIXED - state[rows[r]];
      state[rows[r]] = next++;
    }
    rows[r] = state[rows[r]];
  }
  for (int32_t i = 0; i < count; i++) state[i] = PetscMax(state[i], SUMFAC_VOID);

  PetscCall(PetscSFGetGraph(sf, NULL, &leaves, &leaf, &root));
  PetscCall(PetscMalloc2(count, &atOwner, ghosts, &remote));
  PetscCall(PetscSFBcastBegin(sf, MPI_INT, state, atOwner, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sf, MPI_INT, state, atOwner, MPI_REPLACE));
  for (PetscInt l = 0; l < leaves; l++) {
    const PetscInt i = leaf ? leaf[l] : l;

    if (state[i] >= owned && state[i] < owned + ghosts) remote[state[i] - owned] = (PetscSFNode){root[l].rank, atOwner[i]};
  }
  PetscCall(SumFacDofsCreate(PetscObjectComm((PetscObject)sf), owned, ghosts, remote, dofs));
  PetscCall(PetscFree2(atOwner, remote));
  (*dofs)->skeleton = skeleton;
  (*dofs)->fixed    = fixed;
  (*dofs)->tag      = tag;
  PetscFunctionReturn(PETSC_SUCCESS);
}
