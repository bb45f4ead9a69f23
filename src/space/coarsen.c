/* The next coarser space. As long as the patches stay, it is numbered by keeping some of the fine nodes, and needs no mesh. */
#include "space/space.h"

/* The kept nodes must lie symmetrically, for neighbours that see a face the other way round: an odd degree goes to an odd one. */
static int LowerDegree(int degree)
{
  return degree == 5 ? 3 : degree / 2;
}

static int KeptPosition(int position, int coarseSide, int fineSide, int coarseDegree)
{
  const int span = (fineSide - 1) * coarseDegree / (coarseSide - 1), within = position % coarseDegree;

  return position / coarseDegree * span +
         (2 * within <= coarseDegree ? within * span / coarseDegree : span - (coarseDegree - within) * span / coarseDegree);
}

static void KeepNodes(SumFacSpace fine, SumFacSpace coarse, PetscInt patch)
{
  const SumFacLattice *from = fine->lattice[fine->mesh->patch[patch].depth], *to   = coarse->lattice[coarse->mesh->patch[patch].depth];
  int                  kept[(SUMFAC_MAX_DEGREE << SUMFAC_MAX_DEPTH) + 1], position = 0;

  for (int i = 0; i < to->side; i++) kept[i] = KeptPosition(i, to->side, from->side, coarse->nodes.n - 1);
  for (int z = 0; z < (fine->dim == 3 ? to->side : 1); z++)
    for (int y = 0; y < to->side; y++)
      for (int x = 0; x < to->side; x++, position++) {
        const int slot = from->slot[kept[x] + from->side * (kept[y] + from->side * kept[z])];

        for (int c = 0; c < fine->components; c++)
          coarse->index[SumFacSpacePlace(coarse, patch, c, to->slot[position])] = fine->index[SumFacSpacePlace(fine, patch, c, slot)];
      }
}

static PetscErrorCode NumberKeptNodes(SumFacSpace fine, SumFacCoarseSpace *coarser)
{
  const SumFacDofs dofs  = fine->dofs;
  const int32_t    count = SumFacDofsLocalSize(dofs);
  int32_t         *state;
  PetscSF          sf;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < fine->mesh->patches; p++) KeepNodes(fine, coarser->space, p);
  PetscCall(SumFacAllocate(sizeof(int32_t) * count, &state));
  for (int32_t i = 0; i < dofs->fixed; i++) state[dofs->owned + dofs->ghosts + i] = 1 + dofs->tag[i];
  PetscCall(SumFacDofsCreateNodeSF(dofs, &sf));
  PetscCall(SumFacSpaceNumber(coarser->space, sf, count, state));
  PetscCall(PetscMalloc1(coarser->space->dofs->owned, &coarser->injection));
  for (int32_t i = 0; i < dofs->owned; i++)
    if (state[i] != SUMFAC_VOID) coarser->injection[state[i]] = i;
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(SumFacFree(&state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the same mesh or the halved one. */
static PetscErrorCode KeepSomeNodes(SumFacSpace fine, SumFacMesh mesh, const SumFacRule *nodes, SumFacCoarseSpace *coarser)
{
  PetscFunctionBegin;
  PetscCall(SumFacSpaceCreateContinuous(mesh, fine->components, nodes, &coarser->space));
  SumFacSpaceSetOrigin(coarser->space, fine->origin);
  coarser->samePatches = true;
  PetscCall(NumberKeptNodes(fine, coarser));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A discontinuous space keeps its degree, and only its mesh can coarsen it. */
PetscErrorCode SumFacSpaceGetCoarser(SumFacSpace space, SumFacCoarsening how, SumFacCoarseSpace **result)
{
  SumFacCoarseSpace *coarser = *result = &space->coarser[how];
  const int          degree            = space->nodes.n - 1;

  PetscFunctionBegin;
  if (coarser->known) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SUMFAC_Space, 0, 0, 0, 0));
  if (how == SUMFAC_LOWER_DEGREE) {
    if (space->continuous && degree > 1) {
      const SumFacRule nodes = SumFacLobatto(LowerDegree(degree) + 1);

      PetscCall(KeepSomeNodes(space, space->mesh, &nodes, coarser));
    }
  } else if (space->continuous && space->mesh->halvings > 0) {
    SumFacMesh halved;

    PetscCall(SumFacMeshGetHalved(space->mesh, &halved));
    PetscCall(KeepSomeNodes(space, halved, &space->nodes, coarser));
  } else if (space->origin) PetscCall(space->origin->coarsen(space->origin, space, &coarser->space, &coarser->parent));
  coarser->known = true;
  PetscCall(PetscLogEventEnd(SUMFAC_Space, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
