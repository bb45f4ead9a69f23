/*
  Checks how often the patches of a continuous space can be halved.

  If all patches are halved, the coarser space must lie within the finer one. A lone cell stays, and then meets a halved neighbour at
  one corner of their face only. That joint is too soft, but only by a constant, and the smoother mends it.
*/
#include "space/blocked.h"

/* What the patches around a vertex do with it. They agree if none keeps it through the halving in which another drops it. */
typedef struct {
  int32_t keptThrough;  /* the most halvings through which some patch keeps it, while that patch is still being halved */
  int32_t droppedAfter; /* the fewest halvings that it survives in a patch that drops it, or INT32_MAX */
} Fate;

static void JoinFates(Fate other, Fate *fate, int *halvings)
{
  fate->keptThrough  = PetscMax(fate->keptThrough, other.keptThrough);
  fate->droppedAfter = PetscMin(fate->droppedAfter, other.droppedAfter);
  if (fate->keptThrough > fate->droppedAfter) *halvings = PetscMin(*halvings, fate->droppedAfter);
}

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

/* Notes the fate of each vertex of a patch. Where that is in doubt, the halvings end before the vertex goes. */
static void CheckVertices(SumFacSpace space, PetscInt patch, Fate fate[], int *halvings)
{
  const int depth         = space->mesh->patch[patch].depth;
  const int verticesASide = (1 << depth) + 1;

  /* A joint at one corner would be a hinge in a solid. */
  if (space->components > 1) *halvings = PetscMin(*halvings, depth);
  for (int v = 0; v < SumFacPower(verticesASide, space->dim); v++) {
    int vertex[3], survives;

    SumFacDigits(space->dim, verticesASide, v, vertex);
    survives = __builtin_ctz(vertex[0] | vertex[1] | vertex[2] | (1 << depth));
    for (int component = 0; component < space->components; component++) {
      const int32_t node    = NodeAtVertex(space, patch, component, vertex);
      const bool    dropped = survives < depth;

      JoinFates((Fate){.keptThrough = survives, .droppedAfter = dropped ? survives : INT32_MAX}, &fate[node], halvings);
      if (!dropped || survives >= *halvings || !IsFixed(space, node)) continue;
      if (!ParentsAreFixed(space, patch, component, vertex, 1 << survives)) *halvings = survives;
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
  Fate            *fate, *onThisRank;

  PetscFunctionBegin;
  if (halvings == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc2(SumFacDofsLocalSize(dofs), &fate, dofs->ghosts, &onThisRank));
  for (int32_t i = 0; i < SumFacDofsLocalSize(dofs); i++) fate[i] = (Fate){.droppedAfter = INT32_MAX};
  for (PetscInt p = 0; p < space->mesh->patches; p++) CheckVertices(space, p, fate, &halvings);
  for (int32_t i = 0; i < dofs->ghosts; i++) onThisRank[i] = fate[dofs->owned + i];
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_2INT, fate));
  for (int32_t i = 0; i < dofs->ghosts; i++) JoinFates(onThisRank[i], &fate[dofs->owned + i], &halvings);
  PetscCall(PetscFree2(fate, onThisRank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &halvings, 1, MPI_INT, MPI_MIN, dofs->comm));
  if (halvings < space->mesh->halvings)
    PetscCall(PetscInfo(NULL, "Patches or Dirichlet boundaries do not line up: %d halvings in place of %d\n", halvings, space->mesh->halvings));
  space->mesh->foundHalvings = PetscMax(0, space->mesh->foundHalvings - (space->mesh->halvings - halvings));
  space->mesh->halvings      = halvings;
  PetscFunctionReturn(PETSC_SUCCESS);
}
