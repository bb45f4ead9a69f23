#include "pc/hdgpamg/hdgpamg.h"

PetscErrorCode SumFacRegisterHDGPAMG(void)
{
  return PETSC_SUCCESS;
}
