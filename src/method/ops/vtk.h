/* Pictures of the solutions on a forest. */
#pragma once

#include "method/method.h"

/* Adds the solution behind a global vector to the file of a VTK viewer. */
PetscErrorCode HexViewField(DM dm, Vec x, PetscViewer viewer);
