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

void HexBaseNameBoundaryId(HexBase base, PetscInt id, size_t size, char text[])
{
  const HexGroup *group = FindGroupOfFaces(base, id);

  if (group) (void)snprintf(text, size, "%" PetscInt_FMT " (\"%s\")", id, group->name);
  else (void)snprintf(text, size, "%" PetscInt_FMT, id);
}

static bool IsOnBoundary(HexBase base, PetscInt id)
{
  for (PetscInt i = 0; i < base->ids; i++)
    if (base->id[i] == id) return true;
  return false;
}

PetscErrorCode HexBaseCheckBoundaryId(HexBase base, MPI_Comm comm, PetscInt id)
{
  const HexInnerId *inner = FindInnerId(base, id);
  char              name[sizeof(base->group->name) + 32];
  char              known[256] = "";

  PetscFunctionBegin;
  if (id == DM_HEXFOREST_ALL_BOUNDARIES || (IsOnBoundary(base, id) && !inner)) PetscFunctionReturn(PETSC_SUCCESS);
  HexBaseNameBoundaryId(base, id, sizeof(name), name);
  PetscCheck(!inner || inner->side >= 0, comm, PETSC_ERR_ARG_WRONG,
             "Group %s has a face that lies in or on cell %" PetscInt64_FMT
             " but belongs to no cell: merge duplicate nodes (in Gmsh, with Coherence or BooleanFragments), or take it out of the group",
             name, inner->cell[0]);
  PetscCheck(!inner, comm, PETSC_ERR_SUP,
             "Group %s has inner faces, such as that between cells %" PetscInt64_FMT " and %" PetscInt64_FMT
             ", and a condition holds on boundaries only: move them to another group, or cut the mesh there (in Gmsh, with the plugin Crack)%s",
             name, inner->cell[0], inner->cell[1], base->periodic ? ". Faces that a period joins are inner faces too" : "");
  PetscCheck(!FindGroupOfFaces(base, id), comm, PETSC_ERR_ARG_OUTOFRANGE, "Group %s has no faces to set a condition on: %s", name, emptyGroupRemedy);
  for (PetscInt i = 0; i < base->ids; i++) (void)snprintf(known + strlen(known), sizeof(known) - strlen(known), " %" PetscInt_FMT, base->id[i]);
  SETERRQ(comm, PETSC_ERR_ARG_OUTOFRANGE, "The mesh has no boundary with the id %" PetscInt_FMT ": %s%s", id,
          base->boundaries ? "use one of" : "it has none, so set no condition", known);
}

static bool GroupIsEmpty(HexBase base, const HexGroup *group)
{
  if (group->dim != base->dim) return !IsOnBoundary(base, group->id) && !FindInnerId(base, group->id);
  for (int32_t t = 0; t < base->trees; t++)
    if (base->label[t] == group->id) return false;
  return true;
}

/* Whether a group is the first of its dimension with its name. */
static bool IsFirstOfName(HexBase base, const HexGroup *group)
{
  for (const HexGroup *earlier = base->group; earlier < group; earlier++)
    if (earlier->dim == group->dim && strcmp(earlier->name, group->name) == 0) return false;
  return true;
}

static PetscErrorCode RefuseUnknownName(HexBase base, MPI_Comm comm, const char name[], int dim)
{
  char known[512] = "";

  PetscFunctionBegin;
  for (size_t g = 0; g < base->groups; g++) {
    const HexGroup *group = &base->group[g];
    const size_t    used  = strlen(known);

    if (used + 1 == sizeof(known)) break;
    if (group->dim == dim && IsFirstOfName(base, group))
      (void)snprintf(known + used, sizeof(known) - used, "%s\"%s\"", used ? ", " : "", group->name);
  }
  SETERRQ(comm, PETSC_ERR_ARG_WRONG, "The mesh has no group of %s named \"%s\": %s%s", dim < base->dim ? "faces" : "cells", name,
          known[0] ? "take one of " : "name its physical groups in Gmsh, or use their numbers", known);
}

/*
  The labels of the cells (codimension 0) or the ids of the faces (1) that have a name: at least one, and ascending.
  Free them with PetscFree(). A mesh that has been read is not set up, so it can still be refined.
*/
static PetscErrorCode FindNumbersByName(DM dm, const char name[], int codimension, const void *output, PetscInt *count, PetscInt *number[])
{
  bool       named    = false; /* some group has the name, but it may be empty */
  size_t     capacity = 0;
  HexForest *forest;
  HexBase    base;
  MPI_Comm   comm;

  PetscFunctionBegin;
  *count  = 0;
  *number = NULL;
  PetscCall(HexGetForest(dm, &forest));
  comm = PetscObjectComm((PetscObject)dm);
  PetscCheck(name && output, comm, PETSC_ERR_ARG_NULL, "A group needs a name, and a place for its number");
  if (!forest->pendingBase) PetscCall(DMSetUp(dm));
  base = forest->pendingBase ? forest->pendingBase : forest->mesh->base;
  for (size_t g = 0; g < base->groups; g++) {
    const HexGroup *group = &base->group[g];

    if (group->dim != base->dim - codimension || strcmp(group->name, name) != 0) continue;
    named = true;
    if (GroupIsEmpty(base, group)) continue;
    PetscCall(SumFacGrow(sizeof(**number), *count + 1, &capacity, number));
    (*number)[(*count)++] = group->id;
  }
  if (!named) PetscCall(RefuseUnknownName(base, comm, name, base->dim - codimension));
  PetscCheck(*number, comm, PETSC_ERR_ARG_WRONG, "The group \"%s\" has no %s: %s", name, codimension == 1 ? "faces" : "cells", emptyGroupRemedy);
  PetscCall(PetscSortRemoveDupsInt(count, *number));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least and the greatest of those numbers. */
static PetscErrorCode FindRangeByName(DM dm, const char name[], int codimension, const void *output, PetscInt range[2])
{
  PetscInt count, *number;

  PetscFunctionBegin;
  PetscCall(FindNumbersByName(dm, name, codimension, output, &count, &number));
  range[0] = number[0];
  range[1] = number[count - 1];
  PetscCall(PetscFree(number));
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
  A face may be in several groups. A group without faces is an error.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestReadFile()`, `DMHexForestGetCellLabel()`, `DMHexForestSetDirichlet()`
@*/
PetscErrorCode DMHexForestGetBoundaryId(DM dm, const char name[], PetscInt *id)
{
  PetscInt range[2] = {0};

  PetscFunctionBegin;
  PetscCall(FindRangeByName(dm, name, 1, id, range));
  PetscCheck(range[0] == range[1], PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG,
             "The groups %" PetscInt_FMT " and %" PetscInt_FMT " of faces are both named \"%s\": rename one, or use their numbers", range[0],
             range[1], name);
  *id = range[0];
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
  A group without cells is an error. So is one whose cells have several labels, as some of them are in other groups too:
  for that, use `DMHexForestGetCellLabels()`.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestReadFile()`, `DMHexForestGetCellLabels()`, `DMHexForestGetBoundaryId()`, `DMHexForestSetDiffusion()`
@*/
PetscErrorCode DMHexForestGetCellLabel(DM dm, const char name[], PetscInt *label)
{
  PetscInt range[2] = {0};

  PetscFunctionBegin;
  PetscCall(FindRangeByName(dm, name, 0, label, range));
  PetscCheck(range[0] == range[1], PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG,
             "The cells of \"%s\" have several labels, such as %" PetscInt_FMT " and %" PetscInt_FMT
             ", as it overlaps other groups or two groups have that name: get them all with DMHexForestGetCellLabels()",
             name, range[0], range[1]);
  *label = range[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestGetCellLabels - Gets all labels that functions are given in the cells of a named physical group, which may overlap others

  Collective

  Input Parameters:
+ dm   - the forest
- name - the name of a Physical Volume, or in 2D of a Physical Surface

  Output Parameter:
. labels - a sorted index set on `PETSC_COMM_SELF`; destroy it with `ISDestroy()`

  Note:
  Two cells have the same label if they are in the same groups. A cell is thus in this group if `ISLocate()` finds its label.

  Level: intermediate

.seealso: `DMHEXFOREST`, `DMHexForestReadFile()`, `DMHexForestGetCellLabel()`
@*/
PetscErrorCode DMHexForestGetCellLabels(DM dm, const char name[], IS *labels)
{
  PetscInt count, *label;

  PetscFunctionBegin;
  PetscCall(FindNumbersByName(dm, name, 0, labels, &count, &label));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, count, label, PETSC_OWN_POINTER, labels));
  PetscFunctionReturn(PETSC_SUCCESS);
}
