#include "dm/hexforest/hexforest.h"

const HexMethod HexHDG, HexHDGMixed, HexCondensed;
