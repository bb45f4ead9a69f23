/* Numbers the nodes of a PlexMesh, and relates them to the local and global vectors of its DM. */
#include "dm/plex/mesh.h"

/* The states that SumFacDofsNumber() takes. */
enum {
  FREE  = 0,
  FIXED = 1
};

/* A place is an entry of a local vector. */
typedef struct {
  PetscInt  places, owned;
  PetscInt *home;  /* for each owned entry of the global vector: its place */
  int32_t  *state; /* of each place; after the numbering, its local node */
} Places;

/* The section's star forest leads from the global vector to the places that are free. The others are constrained. */
static PetscErrorCode FindHomes(PetscSF sectionSF, Places *places)
{
  const PetscInt    *leaf;
  const PetscSFNode *root;
  PetscInt           leaves;
  PetscMPIInt        rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(PetscObjectComm((PetscObject)sectionSF), &rank));
  PetscCall(PetscSFGetGraph(sectionSF, NULL, &leaves, &leaf, &root));
  for (PetscInt i = 0; i < places->places; i++) places->state[i] = FIXED;
  for (PetscInt l = 0; l < leaves; l++) {
    const PetscInt place = leaf ? leaf[l] : l;

    places->state[place] = FREE;
    if (root[l].rank == rank) places->home[root[l].index] = place;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The star forest that leads from the home of each unknown to its other places. */
static PetscErrorCode CreatePlaceSF(PetscSF sectionSF, const Places *places, PetscSF *sf)
{
  const MPI_Comm     comm = PetscObjectComm((PetscObject)sectionSF);
  const PetscInt    *leaf;
  const PetscSFNode *root;
  PetscSFNode       *remote;
  PetscInt          *homeOfPlace, *ghost;
  PetscInt           leaves, ghosts = 0;
  PetscMPIInt        rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(PetscSFGetGraph(sectionSF, NULL, &leaves, &leaf, &root));
  PetscCall(PetscMalloc3(leaves, &remote, places->places, &homeOfPlace, leaves, &ghost));
  PetscCall(PetscSFBcastBegin(sectionSF, MPIU_INT, places->home, homeOfPlace, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(sectionSF, MPIU_INT, places->home, homeOfPlace, MPI_REPLACE));
  for (PetscInt l = 0; l < leaves; l++) {
    const PetscInt place = leaf ? leaf[l] : l;

    if (root[l].rank == rank && homeOfPlace[place] == place) continue;
    remote[ghosts]  = (PetscSFNode){.rank = root[l].rank, .index = homeOfPlace[place]};
    ghost[ghosts++] = place;
  }
  PetscCall(PetscSFCreate(comm, sf));
  PetscCall(PetscSFSetGraph(*sf, places->places, ghosts, ghost, PETSC_COPY_VALUES, remote, PETSC_COPY_VALUES));
  PetscCall(PetscFree3(remote, homeOfPlace, ghost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RelateToVectors(const Places *places, PlexMesh *mesh)
{
  const SumFacDofs dofs = mesh->space->dofs;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(SumFacDofsLocalSize(dofs), &mesh->toLocal));
  for (PetscInt i = 0; i < places->places; i++)
    if (places->state[i] != SUMFAC_VOID) mesh->toLocal[places->state[i]] = i;
  PetscCall(PetscMalloc1(places->owned + 1, &dofs->order)); /* not NULL on an empty rank */
  for (int32_t i = 0; i < places->owned; i++) dofs->order[places->state[places->home[i]]] = i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexNumberNodes(DM dm, PlexMesh *mesh)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  PetscSection   section;
  PetscSF        sectionSF, placeSF;
  Places         places;
  bool           leftOut;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &places.places));
  PetscCall(DMGetSectionSF(dm, &sectionSF));
  PetscCall(PetscSFGetGraph(sectionSF, &places.owned, NULL, NULL, NULL));
  PetscCall(PetscMalloc2(places.owned, &places.home, places.places, &places.state));
  PetscCall(FindHomes(sectionSF, &places));
  PetscCall(CreatePlaceSF(sectionSF, &places, &placeSF));
  PetscCall(SumFacSpaceNumber(mesh->space, placeSF, (int32_t)places.places, places.state));
  PetscCall(PetscSFDestroy(&placeSF));
  leftOut = mesh->space->dofs->owned != places.owned;
  PetscCall(SumFacOnAnyRank(comm, &leftOut));
  if (!leftOut) PetscCall(RelateToVectors(&places, mesh));
  PetscCall(PetscFree2(places.home, places.state));
  PetscCheck(!leftOut, comm, PETSC_ERR_SUP,
             "MATSUMFAC needs each unknown to lie in a cell of some PetscDS, and these regions leave some out" PLEX_REMEDY);
  PetscFunctionReturn(PETSC_SUCCESS);
}
