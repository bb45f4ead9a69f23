/* What an adapted, refined or coarsened forest takes over from its source, beyond what DMForestTemplate() copies. */
#pragma once

#include <petscdm.h>

/* Called within DMForestTemplate(): the degree, the choice of base mesh, the options and the type of vectors. */
PetscErrorCode HexInheritSettings(DM source, DM dm);

/* Called at the set-up of the new forest: the application context and the constructors of null spaces. */
PetscErrorCode HexInheritCallbacks(DM source, DM dm);
