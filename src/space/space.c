/* Creates, numbers and destroys a space. */
#include "space/space.h"

static PetscErrorCode CreateLattice(SumFacSpace space, int depth, SumFacLattice **lattice)
{
  const int n = space->nodes.n;

  PetscFunctionBegin;
  if (space->continuous) PetscCall(SumFacLatticeCreate(space->dim, ((n - 1) << depth) + 1, true, lattice));
  else if (!space->modes) PetscCall(SumFacLatticeCreate(space->dim, n << depth, false, lattice));
  else PetscCall(SumFacLatticeCreate(1, space->modes << (space->dim * depth), false, lattice)); /* modes form no cube, only a list */
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateWithPlaces(SumFacMesh mesh, int components, bool continuous, const SumFacRule *nodes, int modes, SumFacSpace *result)
{
  const SumFacRule lowerHalf = SumFacRuleWithin(nodes, 0, 0.5);
  SumFacTable      table;
  SumFacSpace      space;

  PetscFunctionBegin;
  PetscCall(PetscNew(&space));
  *space = (struct _n_SumFacSpace){.refs       = 1,
                                   .mesh       = SumFacMeshReference(mesh),
                                   .dim        = mesh->dim,
                                   .components = components,
                                   .continuous = continuous,
                                   .nodes      = *nodes,
                                   .modes      = modes};
  SumFacTabulate(nodes, &lowerHalf, &table);
  PetscCall(PetscArraycpy(space->toLowerHalf, table.value, nodes->n * nodes->n));
  PetscCall(PetscMalloc1(mesh->patches, &space->firstPlace));
  for (PetscInt p = 0; p < mesh->patches; p++) {
    const int depth = mesh->patch[p].depth;

    if (!space->lattice[depth]) PetscCall(CreateLattice(space, depth, &space->lattice[depth]));
    space->firstPlace[p] = space->places;
    space->places += (size_t)components * space->lattice[depth]->count;
  }
  *result = space;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceCreateContinuous(SumFacMesh mesh, int components, const SumFacRule *nodes, SumFacSpace *space)
{
  PetscFunctionBegin;
  PetscCall(CreateWithPlaces(mesh, components, true, nodes, 0, space));
  PetscCall(SumFacReserve(sizeof(int32_t) * (*space)->places, &(*space)->index));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacSpaceSetPatchNodes(SumFacSpace space, PetscInt patch, int component, const int32_t lexicographic[])
{
  const SumFacLattice *lattice = SumFacPatchLattice(space, patch);

  for (int slot = 0; slot < lattice->count; slot++)
    space->index[SumFacSpacePlace(space, patch, component, slot)] = lexicographic[lattice->position[slot]];
}

/* Whether the components of each owned node follow each other. Constraints on single components break that. */
static bool NodesAreBlocks(SumFacSpace space)
{
  const int components = space->components;

  if (space->dofs->owned % components) return false;
  for (size_t place = 0; place < space->places; place++)
    if (space->index[place] < space->dofs->owned && space->index[place] % components != (int)(place % components)) return false;
  return true;
}

PetscErrorCode SumFacSpaceNumber(SumFacSpace space, PetscSF sf, int32_t count, int32_t state[])
{
  const PetscInt patches = space->mesh->patches;
  SumFacRange   *interior;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(patches, &interior));
  for (PetscInt p = 0; p < patches; p++) {
    const SumFacLattice *lattice = SumFacPatchLattice(space, p);

    interior[p].first = space->firstPlace[p] + (size_t)space->components * lattice->surface;
    interior[p].end   = space->firstPlace[p] + (size_t)space->components * lattice->count;
  }
  PetscCall(SumFacDofsNumber(sf, count, state, space->places, space->index, patches, interior, &space->dofs));
  PetscCall(PetscFree(interior));
  if (space->continuous && space->components > 1 && space->nodes.n == 2) {
    bool broken = !NodesAreBlocks(space);

    PetscCall(SumFacOnAnyRank(space->dofs->comm, &broken));
    if (!broken) space->dofs->blockSize = space->components;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each place is an unknown of its own, and interior. */
static PetscErrorCode NumberPlaces(SumFacSpace space)
{
  PetscFunctionBegin;
  PetscCall(SumFacDofsCreate(space->mesh->comm, (PetscInt)space->places, 0, NULL, &space->dofs));
  space->dofs->skeleton = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceCreateDiscontinuous(SumFacMesh mesh, int components, const SumFacRule *nodes, SumFacSpace *space)
{
  PetscFunctionBegin;
  PetscCall(CreateWithPlaces(mesh, components, false, nodes, 0, space));
  PetscCall(NumberPlaces(*space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The kernels need two nodes a side, so constants are embedded in Q_1. */
PetscErrorCode SumFacSpaceCreateComplete(SumFacMesh mesh, int components, int degree, SumFacSpace *space)
{
  const SumFacRule nodes = SumFacLobatto(PetscMax(degree, 1) + 1);
  const int        modes = SumFacCountModes(mesh->dim, degree);

  PetscFunctionBegin;
  PetscCall(CreateWithPlaces(mesh, components, false, &nodes, modes, space));
  PetscCall(PetscMalloc1((size_t)SumFacCellNodes(*space) * modes, &(*space)->modesAtNodes));
  SumFacTabulateModes(mesh->dim, degree, &nodes, (*space)->modesAtNodes);
  PetscCall(NumberPlaces(*space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceCreateIndexed(SumFacMesh mesh, int components, const SumFacRule *nodes, int modes, const double modesAtNodes[],
                                        SumFacSpace *space)
{
  const size_t entries = (size_t)SumFacPower(nodes->n, mesh->dim) * modes;

  PetscFunctionBegin;
  PetscCall(CreateWithPlaces(mesh, components, false, nodes, modes, space));
  PetscCall(SumFacReserve(sizeof(int32_t) * (*space)->places, &(*space)->index));
  if (!modes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(entries, &(*space)->modesAtNodes));
  PetscCall(PetscArraycpy((*space)->modesAtNodes, modesAtNodes, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacSpaceSetOrigin(SumFacSpace space, SumFacOrigin origin)
{
  if (origin) origin->refs++;
  space->origin = origin;
}

static PetscErrorCode DestroyCoarseSpace(SumFacCoarseSpace *coarser)
{
  PetscFunctionBegin;
  for (int precision = 0; precision < 2; precision++)
    if (coarser->transfer[precision]) PetscCall(coarser->destroyTransfer(&coarser->transfer[precision]));
  PetscCall(SumFacSpaceDestroy(&coarser->space));
  PetscCall(PetscFree(coarser->injection));
  PetscCall(PetscFree(coarser->parent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceDestroy(SumFacSpace *handle)
{
  SumFacSpace space = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!space || --space->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (int how = 0; how < SUMFAC_COARSENINGS; how++) PetscCall(DestroyCoarseSpace(&space->coarser[how]));
  if (space->origin && --space->origin->refs == 0) PetscCall(space->origin->destroy(space->origin));
  for (int depth = 0; depth <= SUMFAC_MAX_DEPTH; depth++) PetscCall(SumFacLatticeDestroy(&space->lattice[depth]));
  PetscCall(SumFacDofsDestroy(&space->dofs));
  PetscCall(SumFacFree(&space->index));
  PetscCall(PetscFree(space->firstPlace));
  PetscCall(PetscFree(space->modesAtNodes));
  PetscCall(SumFacMeshDestroy(&space->mesh));
  PetscCall(PetscFree(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceNumberLike(SumFacSpace space, SumFacDofs source, int32_t *newIndex[])
{
  const int32_t count      = SumFacDofsLocalSize(source);
  const int32_t firstFixed = source->owned + source->ghosts;
  int32_t      *state; /* see SumFacDofsNumber() */
  PetscSF       sf;

  PetscFunctionBegin;
  PetscCall(SumFacAllocate(sizeof(*state) * count, &state));
  for (int32_t i = 0; i < source->fixed; i++) state[firstFixed + i] = 1 + source->tag[i];
  PetscCall(SumFacDofsCreateNodeSF(source, &sf));
  PetscCall(SumFacSpaceNumber(space, sf, count, state));
  PetscCall(PetscSFDestroy(&sf));
  *newIndex = state;
  PetscFunctionReturn(PETSC_SUCCESS);
}
