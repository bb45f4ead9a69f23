/* PCCHEBGMG, for the package to register. */
#pragma once

#include "mat/matsumfac.h"
#include <petscsumfac.h>

PetscErrorCode PCCreate_ChebGMG(PC pc);
