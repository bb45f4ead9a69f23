#include "dm/hexforest/hexforest.h"

const HexMethod HexInteriorPenalty;
