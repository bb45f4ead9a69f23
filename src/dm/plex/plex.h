#pragma once

#include "sys/sys.h"

PetscErrorCode SumFacRegisterPlex(void);
