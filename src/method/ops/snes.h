/* Keeps what a SNES leaves on a forest from reaching a KSP that uses the forest later. */
#pragma once

#include "method/method.h"
#include <petscksp.h>

/* As in KSPSetComputeOperators(). Below, `fallback` is the forest's own function of this kind. */
typedef PetscErrorCode HexOperatorsFn(KSP ksp, Mat A, Mat P, void *ctx);

/* Notes the callback that the DM has for operators, unless it is that of a SNES. */
PetscErrorCode HexRememberCallback(DM dm, HexOperatorsFn *fallback);

/* If a SNES has replaced that callback and does not need it here, puts back the one that was noted, or else the fallback. */
PetscErrorCode HexTakeOverFromSNES(DM dm, HexOperatorsFn *fallback);

/* A hook for DMCoarsen(): marks on the coarse DM the hooks that it gets from a SNES on the fine one. */
PetscErrorCode HexMarkInheritedHooks(DM fine, DM coarse, void *ctx);

/* Removes from the coarse DM the marked hooks whose SNES has left the fine one. */
PetscErrorCode HexDropStaleHooks(DM fine, DM coarse);

/* Whether the SNES whose callback the DM has is solving on that DM at this moment. */
PetscErrorCode HexIsInSNESSolve(DM dm, HexOperatorsFn *fallback, bool *isInSolve);
