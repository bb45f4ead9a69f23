/* Checks how often the patches of a continuous space can be halved so that each coarser space lies within the finer one. */
#include "space/blocked.h"

enum {
  NO_VERTEX = INT32_MAX
};

/* The local node at a vertex of a patch, whose coordinates count cells. */
static int32_t NodeAtVertex(SumFacSpace space, PetscInt patch, int component, const int vertex[3])
{
  const SumFacLattice *lattice  = SumFacPatchLattice(space, patch);
  const int            position = (space->nodes.n - 1) * (vertex[0] + lattice->side * (vertex[1] + lattice->side * vertex[2]));

  return space->index[SumFacSpacePlace(space, patch, component, lattice->slot[position])];
}

static bool IsFixed(SumFacSpace space, int32_t node)
{
  return node >= space->dofs->owned + space->dofs->ghosts;
}

/* Whether the vertices are fixed from which this one is interpolated, once it is gone after the halving that doubles `step`. */
static bool ParentsAreFixed(SumFacSpace space, PetscInt patch, int component, const int vertex[3], int step)
{
  for (int corner = 0; corner < (1 << space->dim); corner++) {
    int parent[3] = {vertex[0], vertex[1], vertex[2]};

    for (int d = 0; d < space->dim; d++)
      if (vertex[d] & step) parent[d] += (corner & (1 << d)) ? step : -step;
    if (!IsFixed(space, NodeAtVertex(space, patch, component, parent))) return false;
  }
  return true;
}

/* Notes how many halvings each vertex of a patch survives. Where that is in doubt, the halvings end before the vertex goes. */
static void CheckVertices(SumFacSpace space, PetscInt patch, int32_t survives[], int *halvings)
{
  const int verticesASide = (1 << space->mesh->patch[patch].depth) + 1;

  for (int v = 0; v < SumFacPower(verticesASide, space->dim); v++) {
    int vertex[3], here;

    SumFacDigits(space->dim, verticesASide, v, vertex);
    here = __builtin_ctz(vertex[0] | vertex[1] | vertex[2] | (1 << space->mesh->halvings));
    for (int component = 0; component < space->components; component++) {
      const int32_t node = NodeAtVertex(space, patch, component, vertex);

      if (survives[node] != NO_VERTEX && survives[node] != here) *halvings = PetscMin(*halvings, PetscMin(survives[node], here));
      survives[node] = here;
      if (here < *halvings && IsFixed(space, node) && !ParentsAreFixed(space, patch, component, vertex, 1 << here)) *halvings = here;
    }
  }
}

/*
  Halving gives no subspace if patches are staggered like bricks, so that one keeps a vertex that its neighbour drops. Nor does it if a
  Dirichlet boundary ends within a coarse cell.
*/
PetscErrorCode SumFacSpaceLimitHalvings(SumFacSpace space)
{
  const SumFacDofs dofs     = space->dofs;
  int              halvings = space->mesh->halvings;
  int32_t         *survives, *onThisRank;

  PetscFunctionBegin;
  if (halvings == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(SumFacDofsLocalSize(dofs), &survives, dofs->ghosts, &onThisRank));
  for (int32_t i = 0; i < SumFacDofsLocalSize(dofs); i++) survives[i] = NO_VERTEX;
  for (PetscInt p = 0; p < space->mesh->patches; p++) CheckVertices(space, p, survives, &halvings);
  for (int32_t i = 0; i < dofs->ghosts; i++) onThisRank[i] = survives[dofs->owned + i];
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_INT, survives));
  for (int32_t i = 0; i < dofs->ghosts; i++) {
    const int32_t ours = onThisRank[i], theirs = survives[dofs->owned + i];

    if (ours != theirs) halvings = PetscMin(halvings, PetscMin(ours, theirs));
  }
  PetscCall(PetscFree2(survives, onThisRank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &halvings, 1, MPI_INT, MPI_MIN, dofs->comm));
  if (halvings < space->mesh->halvings)
    PetscCall(PetscInfo(NULL, "Patches or Dirichlet boundaries do not line up: %d halvings in place of %d\n", halvings, space->mesh->halvings));
  space->mesh->foundHalvings = PetscMax(0, space->mesh->foundHalvings - (space->mesh->halvings - halvings));
  space->mesh->halvings      = halvings;
  PetscFunctionReturn(PETSC_SUCCESS);
}
