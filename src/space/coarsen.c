/*
  Finds the next coarser space. As long as the patches stay, a lower degree or half as many cells a side is just a subset of the fine
  nodes, which is numbered anew. Once the patches cannot be halved, the DM that made the space supplies a coarser mesh.
*/
#include "space/space.h"

/*
  The kept nodes of a cell must lie symmetrically, for neighbours that see a face the other way round. A cell of odd degree has no
  middle node, so it cannot go to an even degree, which has one: 5 goes to 3.
*/
static int HalveDegree(int degree)
{
  return degree == 5 ? 3 : degree / 2;
}

/* Along one side of a patch: the position of the fine node that is kept as the coarse node at `position`. */
static int FindKeptPosition(int position, int coarseSide, int fineSide, int coarseDegree)
{
  const int coarseCells = (coarseSide - 1) / coarseDegree;
  const int span        = (fineSide - 1) / coarseCells; /* fine positions per coarse cell */
  const int cell        = position / coarseDegree;
  const int node        = position % coarseDegree;

  /* Counting from the nearer end of the cell keeps the rounding symmetric. */
  if (2 * node <= coarseDegree) return cell * span + node * span / coarseDegree;
  return (cell + 1) * span - (coarseDegree - node) * span / coarseDegree;
}

/* Gives each place of a coarse patch the fine node that it keeps, as its provisional index. */
static void KeepNodesOfPatch(SumFacSpace fine, SumFacSpace coarse, PetscInt patch)
{
  const SumFacLattice *fineLattice   = SumFacPatchLattice(fine, patch);
  const SumFacLattice *coarseLattice = SumFacPatchLattice(coarse, patch);
  const int            fineSide      = fineLattice->side;
  const int            side          = coarseLattice->side;
  const int            layers        = fine->dim == 3 ? side : 1;
  int                  kept[(SUMFAC_MAX_DEGREE << SUMFAC_MAX_DEPTH) + 1];

  for (int i = 0; i < side; i++) kept[i] = FindKeptPosition(i, side, fineSide, coarse->nodes.n - 1);
  for (int z = 0; z < layers; z++)
    for (int y = 0; y < side; y++)
      for (int x = 0; x < side; x++) {
        const int fineSlot   = fineLattice->slot[kept[x] + fineSide * (kept[y] + fineSide * kept[z])];
        const int coarseSlot = coarseLattice->slot[x + side * (y + side * z)];

        for (int c = 0; c < fine->components; c++)
          coarse->index[SumFacSpacePlace(coarse, patch, c, coarseSlot)] = fine->index[SumFacSpacePlace(fine, patch, c, fineSlot)];
      }
}

/* Along one side of a patch: the fine positions in the same vertex, or inside the same cell, as the quadratic node at `position`. */
static SumFacRange FindPositionsOfEntity(int position, int fineDegree)
{
  const size_t vertex = (size_t)(position / 2) * fineDegree;

  if (position % 2 == 0) return (SumFacRange){.first = vertex, .end = vertex + 1};
  return (SumFacRange){.first = vertex + 1, .end = vertex + fineDegree};
}

/* The node in a box of positions that has the lowest global index. Fixed nodes have none, and go by their local one. */
static int32_t FindFirstNode(SumFacSpace fine, PetscInt patch, int component, const SumFacRange box[3], const PetscInt global[])
{
  const SumFacLattice *lattice = SumFacPatchLattice(fine, patch);
  int32_t              first   = SUMFAC_VOID;

  for (size_t z = box[2].first; z < box[2].end; z++)
    for (size_t y = box[1].first; y < box[1].end; y++)
      for (size_t x = box[0].first; x < box[0].end; x++) {
        const int32_t node = fine->index[SumFacSpacePlace(fine, patch, component, lattice->slot[x + lattice->side * (y + lattice->side * z)])];

        if (node == SUMFAC_VOID) continue;
        if (first == SUMFAC_VOID || global[node] < global[first] || (global[node] == global[first] && node < first)) first = node;
      }
  return first;
}

/* A quadratic node stands for its whole edge, face or cell. It takes the first fine node there, on which all neighbours agree. */
static void KeepFirstNodesOfPatch(SumFacSpace fine, SumFacSpace coarse, PetscInt patch, const PetscInt global[])
{
  const SumFacLattice *lattice = SumFacPatchLattice(coarse, patch);

  for (int position = 0; position < lattice->count; position++) {
    SumFacRange box[3] = {[2] = {.end = 1}};
    int         digit[3];

    SumFacDigits(fine->dim, lattice->side, position, digit);
    for (int d = 0; d < fine->dim; d++) box[d] = FindPositionsOfEntity(digit[d], fine->nodes.n - 1);
    for (int c = 0; c < fine->components; c++)
      coarse->index[SumFacSpacePlace(coarse, patch, c, lattice->slot[position])] = FindFirstNode(fine, patch, c, box, global);
  }
}

/* Each kept node has the owner and the tag that it has in the fine space. */
static PetscErrorCode NumberKeptNodes(SumFacSpace fine, SumFacCoarseSpace *coarser)
{
  const SumFacDofs dofs = fine->dofs;
  int32_t         *state; /* the coarse index of each fine node */

  PetscFunctionBegin;
  PetscCall(SumFacSpaceNumberLike(coarser->space, dofs, &state));
  PetscCall(PetscMalloc1(coarser->space->dofs->owned, &coarser->injection));
  for (int32_t i = 0; i < dofs->owned; i++)
    if (state[i] != SUMFAC_VOID) coarser->injection[state[i]] = i;
  PetscCall(SumFacFree(&state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `mesh` is that of the fine space, or the halved one. */
static PetscErrorCode CoarsenOnSamePatches(SumFacSpace fine, SumFacMesh mesh, const SumFacRule *nodes, SumFacCoarseSpace *coarser)
{
  PetscFunctionBegin;
  PetscCall(SumFacSpaceCreateContinuous(mesh, fine->components, nodes, &coarser->space));
  SumFacSpaceSetOrigin(coarser->space, fine->origin);
  coarser->samePatches = true;
  for (PetscInt p = 0; p < mesh->patches; p++) KeepNodesOfPatch(fine, coarser->space, p);
  PetscCall(NumberKeptNodes(fine, coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A discontinuous space keeps its degree. */
static PetscErrorCode LowerDegree(SumFacSpace fine, SumFacCoarseSpace *coarser)
{
  const int  degree = fine->nodes.n - 1;
  SumFacRule nodes;

  PetscFunctionBegin;
  if (!fine->continuous || degree <= 1) PetscFunctionReturn(PETSC_SUCCESS);
  nodes = SumFacLobatto(HalveDegree(degree) + 1);
  PetscCall(CoarsenOnSamePatches(fine, fine->mesh, &nodes, coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LowerToQuadratic(SumFacSpace fine, SumFacCoarseSpace *coarser)
{
  const SumFacRule nodes = SumFacLobatto(3);
  PetscInt        *global;

  PetscFunctionBegin;
  if (!fine->continuous || fine->nodes.n <= nodes.n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacSpaceCreateContinuous(fine->mesh, fine->components, &nodes, &coarser->space));
  SumFacSpaceSetOrigin(coarser->space, fine->origin);
  coarser->samePatches = true;
  PetscCall(SumFacDofsGlobalIndices(fine->dofs, false, &global));
  for (PetscInt p = 0; p < fine->mesh->patches; p++) KeepFirstNodesOfPatch(fine, coarser->space, p, global);
  PetscCall(PetscFree(global));
  PetscCall(NumberKeptNodes(fine, coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CoarsenMesh(SumFacSpace fine, SumFacCoarseSpace *coarser)
{
  PetscFunctionBegin;
  if (fine->continuous && fine->mesh->halvings > 0) {
    SumFacMesh halved;

    PetscCall(SumFacMeshGetHalved(fine->mesh, &halved));
    PetscCall(CoarsenOnSamePatches(fine, halved, &fine->nodes, coarser));
  } else if (fine->origin) {
    PetscCall(fine->origin->coarsen(fine->origin, fine, &coarser->space, &coarser->parent));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceGetCoarser(SumFacSpace space, SumFacCoarsening how, SumFacCoarseSpace **result)
{
  SumFacCoarseSpace *coarser = &space->coarser[how];

  PetscFunctionBegin;
  *result = coarser;
  if (coarser->known) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SUMFAC_Space, 0, 0, 0, 0));
  if (how == SUMFAC_LOWER_DEGREE) PetscCall(LowerDegree(space, coarser));
  else if (how == SUMFAC_LOWER_TO_QUADRATIC) PetscCall(LowerToQuadratic(space, coarser));
  else PetscCall(CoarsenMesh(space, coarser));
  coarser->known = true;
  PetscCall(PetscLogEventEnd(SUMFAC_Space, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
