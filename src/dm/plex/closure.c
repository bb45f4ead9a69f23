/*
  Reads the closure of a cell from the cones. PETSc's own walk looks up the type of each point in a label, which takes a tenth of a whole run.
  Here the types are known: a point with a cone of two is an edge, and one with a cone of four a quadrilateral.
*/
#include "dm/plex/closure.h"

enum {
  FLIPPED = -1 /* the orientation of an edge that runs backwards */
};

/* Which member of a cone comes in place `i`, for a point of some orientation. A hexahedron is only ever the cell itself, and has none. */
static PetscInt ArrangeCone(PetscInt coneSize, PetscInt orientation, PetscInt i)
{
  if (orientation == 0) return i;
  if (coneSize == 2) return 1 - i;
  if (orientation > 0) return (orientation + i) % 4;
  return (5 - orientation - i) % 4; /* a mirrored quadrilateral lists its edges backwards */
}

static bool HasPoint(const PlexClosure *closure, int first, PetscInt point)
{
  for (int i = first; i < closure->count; i++)
    if (closure->member[i].point == point) return true;
  return false;
}

/* Appends the new points of one member's cone. The points of their dimension start at `first`. */
static PetscErrorCode AppendCone(DM dm, int member, int first, PlexClosure *closure)
{
  const PetscInt  point       = closure->member[member].point;
  const PetscInt  orientation = closure->member[member].orientation;
  const PetscInt *cone, *coneOrientation;
  PetscInt        coneSize;

  PetscFunctionBeginHot;
  PetscCall(DMPlexGetConeSize(dm, point, &coneSize));
  PetscCall(DMPlexGetCone(dm, point, &cone));
  PetscCall(DMPlexGetConeOrientation(dm, point, &coneOrientation));
  for (PetscInt i = 0; i < coneSize; i++) {
    const PetscInt inCone = ArrangeCone(coneSize, orientation, i);
    PetscInt       own    = coneSize == 2 ? 0 : coneOrientation[inCone];

    if (HasPoint(closure, first, cone[inCone])) continue;
    if (coneSize == 4 && orientation < 0) own = own == FLIPPED ? 0 : FLIPPED;
    PetscCheck(closure->count < PLEX_MAX_CLOSURE, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
               "The faces of cell %" PetscInt_FMT " do not fit together: check the mesh with -dm_plex_check_all", closure->member[0].point);
    closure->member[closure->count].point       = cone[inCone];
    closure->member[closure->count].orientation = own;
    closure->count++;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In a mesh that is not interpolated, the cone of a cell holds its vertices, whose own cones are empty. */
PetscErrorCode PlexGetClosure(DM dm, int dim, PetscInt cell, PlexClosure *closure)
{
  int first = 0; /* of the points of one dimension */

  PetscFunctionBeginHot;
  closure->count                 = 1;
  closure->member[0].point       = cell;
  closure->member[0].orientation = 0;
  for (int d = dim; d > 0; d--) {
    const int end = closure->count;

    for (int member = first; member < end; member++) PetscCall(AppendCone(dm, member, end, closure));
    first = end;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexLocateCoefficients(PetscSection section, PetscInt field, const PlexElement *element, const PlexClosure *closure, PetscInt place[],
                                      PetscInt *count)
{
  const bool          dependsOnOrientation = element->continuous && element->nodes.n > 3; /* an edge has several nodes */
  const PetscInt     *members              = &closure->member[0].point;
  const PetscInt    **permutations         = NULL;
  const PetscScalar **signs                = NULL;
  PetscInt            first, end;

  PetscFunctionBeginHot;
  *count = 0;
  PetscCall(PetscSectionGetChart(section, &first, &end));
  if (dependsOnOrientation) PetscCall(PetscSectionGetFieldPointSyms(section, field, closure->count, members, &permutations, &signs));
  for (int m = 0; m < closure->count; m++) {
    const PetscInt  point       = closure->member[m].point;
    const PetscInt *permutation = permutations ? permutations[m] : NULL;
    PetscInt        dofs        = 0, offset;

    if (point >= first && point < end) PetscCall(PetscSectionGetFieldDof(section, point, field, &dofs));
    if (dofs > 0 && *count + dofs <= element->size) {
      PetscCall(PetscSectionGetFieldOffset(section, point, field, &offset));
      for (PetscInt i = 0; i < dofs; i++) place[*count + (permutation ? permutation[i] : i)] = offset + i;
    }
    *count += dofs;
  }
  if (dependsOnOrientation) PetscCall(PetscSectionRestoreFieldPointSyms(section, field, closure->count, members, &permutations, &signs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
