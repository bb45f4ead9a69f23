#include "dm/plex/plex.h"

PetscErrorCode SumFacRegisterPlex(void)
{
  return PETSC_SUCCESS;
}
