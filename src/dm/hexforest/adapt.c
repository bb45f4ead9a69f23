/* One forest from another. */
#include "dm/hexforest/hexforest.h"

PetscErrorCode HexAdaptMesh(DM dm, DM source, HexForest *forest)
{
  const MPI_Comm comm  = PetscObjectComm((PetscObject)dm);
  const DMLabel  label = ((DM_Forest *)dm->data)->adaptLabel;
  HexForest     *before;
  HexMesh        mesh;
  PetscInt       wish = DM_ADAPT_KEEP, strata = 0, level;

  PetscFunctionBegin;
  PetscCall(DMSetUp(source));
  PetscCall(HexGetForest(source, &before));
  mesh = before->mesh;
  if (label) PetscCall(DMLabelGetDefaultValue(label, &wish));
  if (label) PetscCall(DMLabelGetNumValues(label, &strata));
  PetscCheck(!strata, PETSC_COMM_SELF, PETSC_ERR_SUP, "DMHEXFOREST refines and coarsens uniformly: use DMRefine() or DMCoarsen()");
  level           = mesh->levels[1] + mesh->depth;
  forest->changed = wish == DM_ADAPT_REFINE || (wish == DM_ADAPT_COARSEN && level > 0) ? PETSC_TRUE : PETSC_FALSE;
  if (forest->changed) level += wish == DM_ADAPT_REFINE ? 1 : -1;
  PetscCall(HexCheckRefinement(dm, mesh->base, level, ldexp(mesh->base->trees, (int)(dm->dim * level))));
  PetscCall(HexMeshCreateUniform(comm, mesh->base, (int)level, (int)forest->degree, false, &forest->mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}
