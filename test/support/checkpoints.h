/* What the tests of checkpoints share. */
#pragma once

#include "check.h"

/* A file in a folder of this run's own. The name is the same on all ranks, and stays valid until RemoveScratch(). */
PetscErrorCode CreateScratch(const char *filename[]);
PetscErrorCode RemoveScratch(void);

/* The forest and then the vector, on the forest's ranks. */
PetscErrorCode SaveCheckpoint(const char filename[], DM dm, Vec u);

/* Reads such a file. The caller destroys the forest and the vector, which may be NULL, even after an error. */
PetscErrorCode LoadCheckpoint(MPI_Comm comm, const char filename[], DM *dm, Vec *u);

/* The first ranks of the world, or MPI_COMM_NULL on the others. */
PetscErrorCode SplitRanks(PetscMPIInt ranks, MPI_Comm *comm);
PetscErrorCode FreeRanks(MPI_Comm *comm);
