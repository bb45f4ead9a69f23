/* The ids and names that a mesh gives to its boundaries and materials. */
#include "dm/hexforest/forest.h"

static const char emptyGroupRemedy[] =
  "put some into it, and save the mesh again. Gmsh empties all groups with -save_all in format 2.2; format 4.1 keeps them";

static const HexInnerId *FindInnerId(HexBase base, PetscInt id)
{
  for (size_t i = 0; i < base->innerIds; i++)
    if (base->innerId[i].id == id) return &base->innerId[i];
  return NULL;
}

static const HexGroup *FindGroupOfFaces(HexBase base, PetscInt id)
{
  for (size_t g = 0; g < base->groups; g++)
    if (base->group[g].dim == base->dim - 1 && base->group[g].id == id) return &base->group[g];
  return NULL;
}

PetscErrorCode HexBaseCheckBoundaryId(HexBase base, MPI_Comm comm, PetscInt id)
{
  const HexInnerId *inner = FindInnerId(base, id);
  const HexGroup   *group;
  char              name[sizeof(group->name) + sizeof(" (\"\")")] = "";
  char              known[256]                                    = "";
  PetscInt          index;

  PetscFunctionBegin;
  if (id == DM_HEXFOREST_ALL_BOUNDARIES) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscFindInt(id, base->boundaries, base->boundaryId, &index));
  if (index >= 0 && !inner) PetscFunctionReturn(PETSC_SUCCESS);

  group = FindGroupOfFaces(base, id);
  if (group) PetscCall(PetscSNPrintf(name, sizeof(name), " (\"%s\")", group->name));
  PetscCheck(!inner, comm, PETSC_ERR_SUP,
             "Group %" PetscInt_FMT "%s has inner faces, such as that between cells %" PetscInt64_FMT " and %" PetscInt64_FMT
             ", and a condition holds on boundaries only: move them to another group, or cut the mesh there (in Gmsh, with the plugin Crack)%s",
             id, name, inner->cell[0], inner->cell[1], base->periodic ? ". Faces that a period joins are inner faces too" : "");
  PetscCheck(!group, comm, PETSC_ERR_ARG_OUTOFRANGE, "Group %" PetscInt_FMT "%s has no faces to set a condition on: %s", id, name, emptyGroupRemedy);
  for (PetscInt b = 0; b < base->boundaries; b++)
    (void)snprintf(known + strlen(known), sizeof(known) - strlen(known), " %" PetscInt_FMT, base->boundaryId[b]);
  SETERRQ(comm, PETSC_ERR_ARG_OUTOFRANGE, "The mesh has no boundary with the id %" PetscInt_FMT ": %s%s", id,
          base->boundaries ? "use one of" : "it has none, so set no condition", known);
}

static bool GroupIsEmpty(HexBase base, const HexGroup *group)
{
  if (group->dim == base->dim) {
    for (int32_t t = 0; t < base->trees; t++)
      if (base->label[t] == group->id) return false;
    return true;
  }
  for (PetscInt b = 0; b < base->boundaries; b++)
    if (base->boundaryId[b] == group->id) return false;
  return !FindInnerId(base, group->id);
}

/* The id of a named group of cells (codimension 0) or faces (1). A mesh that has been read is not set up, so it can still be refined. */
static PetscErrorCode FindGroupByName(DM dm, const char name[], int codimension, PetscInt *id)
{
  const char     *members    = codimension == 1 ? "faces" : "cells";
  const HexGroup *found      = NULL;
  char            known[512] = "";    /* the names of all such groups, for the message */
  bool            named      = false; /* some group has the name, but it may be empty */
  HexForest      *forest;
  HexBase         base;
  MPI_Comm        comm;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  comm = PetscObjectComm((PetscObject)dm);
  PetscCheck(name && id, comm, PETSC_ERR_ARG_NULL, "A group needs a name, and a place for its number");
  if (!forest->pendingBase) PetscCall(DMSetUp(dm));
  base = forest->pendingBase ? forest->pendingBase : forest->mesh->base;
  for (size_t g = 0; g < base->groups; g++) {
    const HexGroup *group = &base->group[g];

    if (group->dim != base->dim - codimension) continue;
    (void)snprintf(known + strlen(known), sizeof(known) - strlen(known), "%s\"%s\"", known[0] ? ", " : "", group->name);
    if (strcmp(group->name, name) != 0) continue;
    named = true;
    if (GroupIsEmpty(base, group)) continue;
    PetscCheck(!found || found->id == group->id, comm, PETSC_ERR_ARG_WRONG,
               "The groups %" PetscInt_FMT " and %" PetscInt_FMT " of %s are both named \"%s\": rename one, or use their numbers", found->id,
               group->id, members, name);
    found = group;
  }
  PetscCheck(named, comm, PETSC_ERR_ARG_WRONG, "The mesh has no group of %s named \"%s\": %s%s", members, name,
             known[0] ? "take one of " : "name its physical groups in Gmsh, or use their numbers", known);
  PetscCheck(found, comm, PETSC_ERR_ARG_WRONG, "The group \"%s\" has no %s: %s", name, members, emptyGroupRemedy);
  *id = found->id;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestGetBoundaryId - Gets the boundary id of a named physical group of a Gmsh file

  Collective

  Input Parameters:
+ dm   - the forest
- name - the name of a Physical Surface, or in 2D of a Physical Curve

  Output Parameter:
. id - its number

  Note:
  A group without faces is an error.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestReadFile()`, `DMHexForestGetCellLabel()`, `DMHexForestSetDirichlet()`
@*/
PetscErrorCode DMHexForestGetBoundaryId(DM dm, const char name[], PetscInt *id)
{
  PetscFunctionBegin;
  PetscCall(FindGroupByName(dm, name, 1, id));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestGetCellLabel - Gets the label that functions are given in the cells of a named physical group of a Gmsh file

  Collective

  Input Parameters:
+ dm   - the forest
- name - the name of a Physical Volume, or in 2D of a Physical Surface

  Output Parameter:
. label - its number

  Note:
  A group without cells is an error.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestReadFile()`, `DMHexForestGetBoundaryId()`, `DMHexForestSetDiffusion()`
@*/
PetscErrorCode DMHexForestGetCellLabel(DM dm, const char name[], PetscInt *label)
{
  PetscFunctionBegin;
  PetscCall(FindGroupByName(dm, name, 0, label));
  PetscFunctionReturn(PETSC_SUCCESS);
}
