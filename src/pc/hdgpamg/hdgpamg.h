/* PCHDGPAMG, for the package to register. */
#pragma once

#include <petscpc.h>

PetscErrorCode SumFacRegisterHDGPAMG(void);
