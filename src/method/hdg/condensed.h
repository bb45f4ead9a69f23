/* Continuous elements on a forest, with the interior of each cell eliminated. */
#pragma once

#include "method/method.h"

extern const HexMethod HexCondensed;
