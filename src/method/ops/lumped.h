/* The lumped mass matrix of a forest. */
#pragma once

#include "method/method.h"

/* Fills in DMCreateMassMatrixLumped(). */
void HexSetLumpedMassOps(DM dm);
