/* Finds the HexForest of a DM, and makes the checks that its setters and its set-up share. */
#include "dm/hexforest/forest.h"
#include "sys/hash.h"
#include <petsc/private/dmforestimpl.h>

PetscErrorCode HexGetForest(DM dm, HexForest **forest)
{
  PetscBool isHexForest;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dm, DM_CLASSID, 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMHEXFOREST, &isHexForest));
  PetscCheck(isHexForest, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG, "This DM is no DMHEXFOREST: call DMSetType(dm, DMHEXFOREST) first");
  *forest = ((DM_Forest *)dm->data)->data;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexGetUnbuiltForest(DM dm, const char setting[], HexForest **forest)
{
  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, forest));
  PetscCheck(!(*forest)->mesh, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "The %s cannot change once the mesh is built: set it before DMSetUp() and before the first vector or matrix", setting);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexDropPendingBase(HexForest *forest)
{
  PetscFunctionBegin;
  if (forest->loaded.cells.octree) forest->pendingBase->octree->destroy(forest->loaded.cells.octree);
  if (!forest->mesh) forest->meshId = 0;
  forest->loaded = (HexLoaded){0};
  PetscCall(HexBaseDestroy(&forest->pendingBase));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCheckSameOnAllRanks(DM dm, const char setting[], size_t count, const double numbers[])
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  uint64_t       hash = 0, hashOfRankZero;
  bool           differs;

  PetscFunctionBegin;
  for (size_t i = 0; i < count; i++) {
    const double number = numbers[i] == 0 ? 0 : numbers[i]; /* -0 has other bits than 0 */

    hash = SumFacHashReals(hash, 1, &number);
  }
  hashOfRankZero = hash;
  PetscCallMPI(MPI_Bcast(&hashOfRankZero, 1, MPI_UINT64_T, 0, comm));
  differs = hash != hashOfRankZero;
  PetscCall(SumFacOnAnyRank(comm, &differs));
  PetscCheck(!differs, comm, PETSC_ERR_ARG_WRONG, "The ranks disagree on the %s: pass the same on all of them", setting);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCheckRefinement(DM dm, HexBase base, PetscInt refinement, double cells)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  HexForest     *forest;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(SumFacSpaceCheckSize(comm, cells * SumFacPower((int)forest->degree, base->dim), HEX_LEAST_BYTES_PER_NODE));
  PetscCheck(refinement <= base->octree->deepest, comm, PETSC_ERR_SUP,
             "Refinement to level %" PetscInt_FMT " is below p4est's deepest level, %d: stop there, or start from a finer base mesh", refinement,
             base->octree->deepest);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCheckUniformRefinement(DM dm, HexBase base, PetscInt refinement)
{
  const PetscInt mostCounted = 300; /* the number of cells stays a finite double */
  const int      doublings   = base->dim * (int)PetscMin(refinement, mostCounted);

  PetscFunctionBegin;
  PetscCall(HexCheckRefinement(dm, base, refinement, ldexp(base->trees, doublings)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
