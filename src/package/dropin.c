/* The entry to the drop-in that a program may call before it has initialized the package. */
#include "dm/plex/plex.h"
#include <petsc/private/petscimpl.h>
#include <petscsumfac.h>

/*@
  DMPlexSumFacCreateMatrix - Creates a matrix of type `MATSUMFAC` for the Jacobian of a `DMPLEX`, whatever its matrix type

  Collective

  Input Parameter:
. dm - a mesh of quadrilaterals or hexahedra, with Lagrange or discontinuous fields

  Output Parameter:
. A - a matrix of zeros, for `DMPlexSumFacComputeJacobian()` or `DMPlexSumFacComputeIJacobian()` to fill

  Note:
  Unlike `DMCreateMatrix()` with the type `MATSUMFAC`, this leaves the callbacks of the `DM` alone, and attaches no null spaces.

  Level: intermediate

.seealso: `MATSUMFAC`, `DMPlexSumFacComputeJacobian()`, `DMPlexSumFacComputeResidual()`
@*/
PetscErrorCode DMPlexSumFacCreateMatrix(DM dm, Mat *A)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(dm, DM_CLASSID, 1);
  PetscAssertPointer(A, 2);
  PetscCall(SumFacInitializePackage());
  PetscCall(PlexCreateMatrix(dm, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
