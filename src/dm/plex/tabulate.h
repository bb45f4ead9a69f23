/* A faster tabulation for PetscFE elements with several components. */
#pragma once

#include "sys/compat.h"

/* Wraps the constructor of PETSCFEBASIC. */
PetscErrorCode PlexRegisterTabulation(void);
