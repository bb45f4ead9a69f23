#include "space/transfer.h"
#include <unistd.h>

PetscErrorCode SumFacSpaceCreate(int dim, int components, bool continuous, const SumFacRule *nodes, PetscInt patches, const SumFacPatch patch[],
                                 SumFacSpace *result)
{
  const SumFacRule lower = SumFacRuleWithin(nodes, 0, 0.5);
  SumFacTable      table;
  SumFacSpace      space;

  PetscFunctionBegin;
  PetscCall(PetscNew(&space));
  *space = (struct _n_SumFacSpace){.refs = 1, .dim = dim, .components = components, .continuous = continuous, .nodes = *nodes, .patches = patches};
  SumFacTabulate(nodes, &lower, &table);
  PetscCall(PetscArraycpy(space->toLowerHalf, table.value, nodes->n * nodes->n));
  PetscCall(PetscMalloc1(patches, &space->patch));
  for (PetscInt p = 0; p < patches; p++) {
    const int level = patch[p].depth, side = continuous ? ((nodes->n - 1) << level) + 1 : nodes->n << level;

    if (!space->lattice[level]) PetscCall(SumFacLatticeCreate(dim, side, continuous, &space->lattice[level]));
    space->patch[p] = (SumFacPatch){level, continuous ? patch[p].hanging : 0, space->cells, space->places};
    space->cells += SumFacPatchCells(space, p);
    space->places += (size_t)components * space->lattice[level]->count;
  }
  if (continuous) PetscCall(SumFacReserve(sizeof(int32_t) * space->places, &space->index));
  *result = space;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacSpaceSetPatchNodes(SumFacSpace space, PetscInt patch, int component, const int32_t lexicographic[])
{
  const SumFacLattice *shape = space->lattice[space->patch[patch].depth];

  for (int slot = 0; slot < shape->count; slot++)
    space->index[SumFacSpacePlace(space, patch, component, slot)] = lexicographic[shape->position[slot]];
}

/* See SumFacDofsNumber(). */
PetscErrorCode SumFacSpaceNumber(SumFacSpace space, PetscSF sf, int32_t count, int32_t state[])
{
  const int components = space->components;
  size_t(*interior)[2];
  bool broken = false;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(space->patches, &interior));
  for (PetscInt p = 0; p < space->patches; p++) {
    const SumFacLattice *shape = space->lattice[space->patch[p].depth];

    interior[p][0] = space->patch[p].row + (size_t)components * shape->surface;
    interior[p][1] = (size_t)components * (shape->count - shape->surface);
  }
  PetscCall(SumFacDofsNumber(sf, count, state, space->places, space->index, space->patches, (const size_t(*)[2])interior, &space->dofs));
  PetscCall(PetscFree(interior));
  if (components == 1 || space->nodes.n > 2) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t r = 0; r < space->places; r++)
    if (space->index[r] < space->dofs->owned && space->index[r] % components != (int)(r % components)) broken = true;
  broken = broken || space->dofs->owned % components;
  PetscCall(SumFacOnAnyRank(space->dofs->comm, &broken));
  if (!broken) space->dofs->blockSize = components;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceNumberCells(SumFacSpace space, MPI_Comm comm)
{
  PetscFunctionBegin;
  PetscCall(SumFacDofsCreate(comm, (PetscInt)space->places, 0, NULL, &space->dofs));
  space->dofs->skeleton = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacSpaceSetOrigin(SumFacSpace space, SumFacOrigin origin, int halvings)
{
  if (origin) origin->refs++;
  space->origin   = origin;
  space->halvings = halvings;
}

PetscErrorCode SumFacSpaceDestroy(SumFacSpace *handle)
{
  SumFacSpace space = *handle;

  PetscFunctionBegin;
  *handle = NULL;
  if (!space || --space->refs > 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (int how = 0; how < 2; how++) {
    SumFacCoarseSpace *coarser = &space->coarser[how];

    for (int precision = 0; precision < 2; precision++) PetscCall(SumFacTransferDestroy(&coarser->transfer[precision]));
    PetscCall(SumFacSpaceDestroy(&coarser->space));
    PetscCall(PetscFree(coarser->injection));
    PetscCall(PetscFree(coarser->parent));
  }
  if (space->origin && --space->origin->refs == 0) PetscCall(space->origin->destroy(space->origin));
  for (int level = 0; level <= SUMFAC_MAX_DEPTH; level++) PetscCall(SumFacLatticeDestroy(&space->lattice[level]));
  PetscCall(SumFacDofsDestroy(&space->dofs));
  PetscCall(SumFacFree(&space->index));
  PetscCall(PetscFree(space->patch));
  PetscCall(PetscFree(space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses `nodes` on all ranks together, evenly shared, before anything of that size is allocated. */
PetscErrorCode SumFacSpaceCheckSize(MPI_Comm comm, double nodes, double bytesPerNode)
{
  const double memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE), localLimit = 0.7 * INT32_MAX;
  PetscMPIInt  size, together;
  MPI_Comm     host;
  double       share[2];

  PetscFunctionBegin;
  PetscCheck(nodes <= (double)PETSC_MAX_INT, comm, PETSC_ERR_SUP, "About %.3g unknowns are more than PetscInt holds: refine less%s", nodes,
             sizeof(PetscInt) < 8 ? ", or use a PETSc that was configured --with-64-bit-indices" : "");
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCheck(nodes / size <= localLimit, comm, PETSC_ERR_SUP,
             "About %.3g unknowns on each rank are more than its 32-bit indices hold: refine less, or use more ranks", nodes / size);
  if (nodes * bytesPerNode < 1e8) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host));
  PetscCallMPI(MPI_Comm_size(host, &together));
  PetscCallMPI(MPI_Comm_free(&host));
  share[0] = nodes * bytesPerNode * together / size;
  share[1] = memory > 0 ? share[0] / memory : 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, share, 2, MPI_DOUBLE, MPI_MAX, comm));
  PetscCheck(share[1] <= 1, comm, PETSC_ERR_MEM,
             "About %.3g unknowns need %.3g GB of memory on one machine, more than it has: refine less, or use more machines", nodes, share[0] / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}
