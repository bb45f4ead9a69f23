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
  int32_t  *state; /* of each place */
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

/* Numbers one space. `entry` gets the place in the global vector of each of its owned nodes. */
static PetscErrorCode NumberField(const Places *places, PetscSF placeSF, PlexField *field, int32_t *entry[])
{
  const int32_t count = (int32_t)places->places + field->absent;
  int32_t      *node; /* of each place; before the numbering, its state */
  SumFacDofs    dofs;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &node));
  PetscCall(PetscArraycpy(node, places->state, places->places));
  for (int32_t i = (int32_t)places->places; i < count; i++) node[i] = FIXED;
  PetscCall(SumFacSpaceNumber(field->space, placeSF, count, node));
  dofs = field->space->dofs;
  PetscCall(PetscMalloc1(SumFacDofsLocalSize(dofs), &field->toLocal));
  for (int32_t i = 0; i < count; i++)
    if (node[i] != SUMFAC_VOID) field->toLocal[node[i]] = i < places->places ? i : PLEX_NO_PLACE;
  PetscCall(PetscMalloc1(dofs->owned + 1, entry)); /* not NULL on an empty rank */
  for (int32_t i = 0; i < places->owned; i++)
    if (node[places->home[i]] != SUMFAC_VOID) (*entry)[node[places->home[i]]] = i;
  PetscCall(PetscFree(node));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A single continuous field takes its entries over, as the order of its dofs. */
static PetscErrorCode JoinFields(int32_t *entry[], PlexMesh *mesh)
{
  SumFacSpace *space;

  PetscFunctionBegin;
  if (mesh->fields == 1 && mesh->field[0].space->continuous) {
    mesh->field[0].space->dofs->order = entry[0];
    entry[0]                          = NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc1(mesh->fields, &space));
  for (int f = 0; f < mesh->fields; f++) space[f] = mesh->field[f].space;
  PetscCall(SumFacFieldsCreate(mesh->fields, space, (const int32_t *const *)entry, &mesh->together));
  PetscCall(PetscFree(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexNumberNodes(DM dm, PlexMesh *mesh)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  PetscSection   section;
  PetscSF        sectionSF, placeSF;
  Places         places;
  int32_t      **entry; /* for each field */
  bool           leftOut;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &places.places));
  PetscCall(DMGetSectionSF(dm, &sectionSF));
  PetscCall(PetscSFGetGraph(sectionSF, &places.owned, NULL, NULL, NULL));
  PetscCall(PetscMalloc3(mesh->fields, &entry, places.owned, &places.home, places.places, &places.state));
  PetscCall(FindHomes(sectionSF, &places));
  PetscCall(CreatePlaceSF(sectionSF, &places, &placeSF));
  for (int f = 0; f < mesh->fields; f++) {
    PetscCall(NumberField(&places, placeSF, &mesh->field[f], &entry[f]));
    mesh->owned += mesh->field[f].space->dofs->owned;
  }
  PetscCall(PetscSFDestroy(&placeSF));
  leftOut = mesh->owned != places.owned;
  PetscCall(SumFacOnAnyRank(comm, &leftOut));
  if (!leftOut) PetscCall(JoinFields(entry, mesh));
  for (int f = 0; f < mesh->fields; f++) PetscCall(PetscFree(entry[f]));
  PetscCall(PetscFree3(entry, places.home, places.state));
  PetscCheck(!leftOut, comm, PETSC_ERR_SUP,
             "MATSUMFAC needs each unknown to lie in a cell of some PetscDS, and these regions leave some out" PLEX_REMEDY);
  PetscFunctionReturn(PETSC_SUCCESS);
}
