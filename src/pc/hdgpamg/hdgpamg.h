#pragma once

#include "sys/sys.h"

PetscErrorCode SumFacRegisterHDGPAMG(void);
