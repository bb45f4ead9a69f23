/* Recognizes an isotropic material by its values. */
#pragma once

#include "physics/form.h"

/* Gives a symmetric physical form of d components the pattern SUMFAC_PATTERN_ISOTROPIC, if its terms and values have that form. */
void SumFacPatchFormFindIsotropy(SumFacPatchForm *form);
