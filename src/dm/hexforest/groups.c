/* The names that a mesh file gives to its boundaries and materials. */
#include "dm/hexforest/hexforest.h"

static PetscErrorCode FindGroup(DM dm, const char name[], int codimension, PetscInt *id)
{
  char       known[512] = "";
  HexForest *forest;
  HexBase    base;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  PetscCheck(name && id, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_NULL, "A group needs a name, and a place for its number");
  if (!forest->file) PetscCall(DMSetUp(dm));
  base = forest->file ? forest->file : forest->mesh->base;
  for (size_t g = 0; g < base->groups; g++) {
    if (base->group[g].dim != base->dim - codimension) continue;
    *id = base->group[g].id;
    if (!strcmp(base->group[g].name, name)) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(PetscSNPrintf(known + strlen(known), sizeof(known) - strlen(known), "%s\"%s\"", known[0] ? ", " : "", base->group[g].name));
  }
  SETERRQ(PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG, "The mesh has no group of %s named \"%s\": %s%s", codimension ? "faces" : "cells",
          name, known[0] ? "take one of " : "name its physical groups in Gmsh, or use their numbers", known);
}

/*@C
  DMHexForestGetBoundaryId - Gets the boundary id of a named physical group of a Gmsh file

  Collective

  Input Parameters:
+ dm   - the forest
- name - the name of a Physical Surface, or in 2D of a Physical Curve

  Output Parameter:
. id - its number

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestReadFile()`, `DMHexForestGetCellLabel()`, `DMHexForestSetDirichlet()`
@*/
PetscErrorCode DMHexForestGetBoundaryId(DM dm, const char name[], PetscInt *id)
{
  return FindGroup(dm, name, 1, id);
}

/*@C
  DMHexForestGetCellLabel - Gets the label that functions are given in the cells of a named physical group of a Gmsh file

  Collective

  Input Parameters:
+ dm   - the forest
- name - the name of a Physical Volume, or in 2D of a Physical Surface

  Output Parameter:
. label - its number

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestReadFile()`, `DMHexForestGetBoundaryId()`, `DMHexForestSetDiffusion()`
@*/
PetscErrorCode DMHexForestGetCellLabel(DM dm, const char name[], PetscInt *label)
{
  return FindGroup(dm, name, 0, label);
}
