/* Mesh files that are not Gmsh's. Nothing here communicates. */
#pragma once

#include "sys/compat.h"
#include <petscdm.h>
#include <stdbool.h>

/* In capitals or not. */
bool HexHasExtension(const char filename[], const char extension[]);

/* Raises the error that gives the command to convert the file. `cause` follows the name of the file in that message. */
PetscErrorCode HexRefuseOtherFormat(const char filename[], const char cause[]);

/* The same, in place of the error that SumFacCatchErrors() has recorded. It quotes the message of that. */
PetscErrorCode HexRefuseAfterError(const char filename[], const char cause[]);

/* The whole mesh on this rank, if DMPlex can read it. Must run within SumFacCallAgreed(). */
PetscErrorCode HexReadSerialPlex(const char filename[], DM *plex);
