/* Balancing the load of a singular problem. */
#pragma once

#include "method/method.h"

/*
  Collective. Makes KSPSolve() balance its right-hand side by a uniform source on each floating piece. `space` is the null space of the
  transpose, and its vector i lives on piece[i]. It takes a reference to the load of the source 1 on each, and overwrites its entries.
*/
PetscErrorCode HexBalanceLoads(MatNullSpace space, const int32_t piece[], const Vec uniformLoad[]);
