/*
  Chooses one place on all ranks for each node, its writer. A node of a continuous space appears in several patches, and perhaps on
  several ranks; an interpolation that sets it from its writer alone sets it exactly once.
*/
#include "space/space.h"

/* A place that hangs names a node of the parent cell, which lies elsewhere, so it cannot write that node. */
static void ExcludeHangingPlaces(SumFacSpace space, bool writes[])
{
  for (PetscInt p = 0; p < space->mesh->patches; p++) {
    const SumFacLattice *lattice = SumFacPatchLattice(space, p);
    const uint32_t       hanging = SumFacPatchHanging(space, p);

    if (!hanging) continue;
    /* An entity hangs as a whole, and its places follow each other. */
    for (int slot = 0; slot < lattice->surface; slot += lattice->length[lattice->entity[slot]]) {
      const size_t places = (size_t)space->components * lattice->length[lattice->entity[slot]];

      if (SumFacNodeHangs(space->dim, space->nodes.n, hanging, lattice->position[slot]))
        memset(writes + SumFacSpacePlace(space, p, 0, slot), 0, sizeof(*writes) * places);
    }
  }
}

/* Replaces the candidates for each shared node, one for each of its ghosts, by the winner: the owner if it can write, or else the lowest. */
static void PickWinners(SumFacDofs dofs, PetscMPIInt owner, const bool canWrite[], PetscMPIInt candidate[])
{
  int32_t first = 0;

  while (first < dofs->shared) {
    const int32_t node   = dofs->sharedIndex[first];
    PetscMPIInt   winner = candidate[first];
    int32_t       end    = first + 1;

    while (end < dofs->shared && dofs->sharedIndex[end] == node) end++;
    for (int32_t s = first; s < end; s++) winner = PetscMin(winner, candidate[s]);
    if (canWrite[node]) winner = owner;
    for (int32_t s = first; s < end; s++) candidate[s] = winner;
    first = end;
  }
}

/* Of the ranks that can write a node, all but one give it up. */
static PetscErrorCode ElectRanks(SumFacDofs dofs, bool canWrite[])
{
  PetscMPIInt  rank, nobody;
  PetscMPIInt *atOwner, *atGhost; /* ranks */

  PetscFunctionBegin;
  if (!dofs->sf) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(dofs->comm, &rank));
  PetscCallMPI(MPI_Comm_size(dofs->comm, &nobody));
  PetscCall(PetscMalloc2(dofs->shared, &atOwner, dofs->ghosts, &atGhost));
  for (int32_t g = 0; g < dofs->ghosts; g++) atGhost[g] = canWrite[dofs->owned + g] ? rank : nobody;
  PetscCall(PetscSFReduceBegin(dofs->sf, MPI_INT, atGhost, atOwner, MPI_REPLACE));
  PetscCall(PetscSFReduceEnd(dofs->sf, MPI_INT, atGhost, atOwner, MPI_REPLACE));
  PickWinners(dofs, rank, canWrite, atOwner);
  PetscCall(PetscSFBcastBegin(dofs->sf, MPI_INT, atOwner, atGhost, MPI_REPLACE));
  PetscCall(PetscSFBcastEnd(dofs->sf, MPI_INT, atOwner, atGhost, MPI_REPLACE));
  for (int32_t g = 0; g < dofs->ghosts; g++) canWrite[dofs->owned + g] = (atGhost[g] == rank);
  PetscCall(PetscFree2(atOwner, atGhost));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The places of a patch whose nodes may have other places. An interior that is numbered apart from the skeleton has none. */
static SumFacRange GetSharedPlaces(SumFacSpace space, PetscInt patch)
{
  const SumFacLattice *lattice           = SumFacPatchLattice(space, patch);
  const bool           interiorsAreApart = space->dofs->skeleton < space->dofs->owned;
  const size_t         slots             = interiorsAreApart ? lattice->surface : lattice->count;

  return (SumFacRange){.first = space->firstPlace[patch], .end = space->firstPlace[patch] + space->components * slots};
}

/* Of the places that could write a node, only the first on the elected rank does. */
static PetscErrorCode KeepFirstPlaces(SumFacSpace space, bool writes[])
{
  const SumFacDofs dofs  = space->dofs;
  const int32_t   *index = space->index;
  bool            *needsWriter; /* for each local node: this rank is to write it, and no place does yet */

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(dofs), &needsWriter));
  for (int32_t i = dofs->skeleton; i < dofs->owned; i++) needsWriter[i] = true;
  for (PetscInt p = 0; p < space->mesh->patches; p++) {
    const SumFacRange shared = GetSharedPlaces(space, p);

    for (size_t place = shared.first; place < shared.end; place++)
      if (writes[place]) needsWriter[index[place]] = true;
  }
  PetscCall(ElectRanks(dofs, needsWriter));
  for (PetscInt p = 0; p < space->mesh->patches; p++) {
    const SumFacRange shared = GetSharedPlaces(space, p);

    for (size_t place = shared.first; place < shared.end; place++) {
      if (!writes[place]) continue;
      writes[place]             = needsWriter[index[place]];
      needsWriter[index[place]] = false;
    }
  }
  PetscCall(PetscFree(needsWriter));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceChooseWriters(SumFacSpace space, bool *result[])
{
  const size_t places = space->places;
  bool        *writes;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(places, &writes));
  for (size_t place = 0; place < places; place++) writes[place] = true;
  if (space->continuous) {
    ExcludeHangingPlaces(space, writes);
    PetscCall(KeepFirstPlaces(space, writes));
  }
  *result = writes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacSpaceTakeWrittenNodes(SumFacSpace space, PetscInt patch, int cell, bool writes[], int32_t index[])
{
  const SumFacLattice *lattice = SumFacPatchLattice(space, patch);
  const int            n       = space->nodes.n;
  const int            layers  = space->dim == 3 ? n : 1;
  const int            corner  = SumFacCellCorner(space, patch, cell);

  SumFacSpaceGetCellNodes(space, patch, cell, index);
  if (!space->continuous) return;
  for (int c = 0; c < space->components; c++)
    for (int z = 0; z < layers; z++)
      for (int y = 0; y < n; y++)
        for (int x = 0; x < n; x++) {
          const int    position = corner + x + lattice->side * (y + lattice->side * z);
          const size_t place    = SumFacSpacePlace(space, patch, c, lattice->slot[position]);

          if (!writes[place]) *index = SUMFAC_VOID;
          writes[place] = false; /* the neighbouring cells of the patch have the same place */
          index++;
        }
}
