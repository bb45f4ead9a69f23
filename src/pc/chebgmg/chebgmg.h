/* PCCHEBGMG, for the package to register. */
#pragma once

#include <petscsumfac.h>

PetscErrorCode PCCreate_ChebGMG(PC pc);
