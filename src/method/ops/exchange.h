/* Exchanges between the global and local vectors of a forest. */
#pragma once

#include "method/method.h"

/* Fills in DMGlobalToLocal(), DMLocalToGlobal() and DMLocalToLocal(). */
void HexSetExchangeOps(DM dm);
