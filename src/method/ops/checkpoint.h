/* Forests and their vectors in a checkpoint, on a binary viewer. All functions are collective, and a refused load changes nothing. */
#pragma once

#include "method/method.h"

PetscErrorCode HexWriteForestEntry(DM dm, PetscViewer viewer);
PetscErrorCode HexReadForestEntry(DM dm, PetscViewer viewer);

/* `dm` is the forest of the vector, or NULL if it has lost that. */
PetscErrorCode HexWriteVectorEntry(DM dm, Vec x, PetscViewer viewer);
PetscErrorCode HexReadVectorEntry(DM dm, Vec x, PetscViewer viewer);

/* The number by which a vector's entry names its mesh. A loaded forest keeps that of its file, so a release may compute it as it likes. */
PetscErrorCode HexGetMeshId(DM dm, int64_t *id);

/* Refuses a viewer on other ranks than the forest. */
PetscErrorCode HexCheckViewerRanks(DM dm, PetscViewer viewer);
