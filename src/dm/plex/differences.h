/* A Jacobian by finite differences, as of -snes_fd_color, -snes_fd and -ts_fd_color. It consists of entries, so its matrix is a MATAIJ. */
#pragma once

#include "sys/sys.h"
#include <petscdm.h>

/* Whether the SNES or TS of this DM takes its Jacobian from PETSc's finite differences. */
bool PlexUsesDifferences(DM dm);

/* Collective. Chooses whose residual is differenced, unless the user has. */
PetscErrorCode PlexChooseResidualForDifferences(DM dm);

/* Notes that the DM has made a matrix-free matrix, which finite differences may yet be asked to fill. */
PetscErrorCode PlexNoteMatrixFree(DM dm);

/* Collective. If they have been asked since, the next Jacobian first turns its matrices into MATAIJ. */
PetscErrorCode PlexPrepareForDifferences(DM dm);
