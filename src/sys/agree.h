/* Lets all ranks agree on an error or a flag that only some of them have, so that none waits for the others in the next message. */
#pragma once

#include "sys/compat.h"
#include <stdbool.h>

/*
  Collective. Runs a call that does not communicate. If it fails on any rank, all ranks raise the error of the lowest such rank:
  its code, its message, and its traceback down to the failing line.
*/
#define SumFacCallAgreed(comm, ...) \
  do { \
    PetscCall(SumFacCatchErrors()); \
    PetscCall(SumFacAgreeOnError(comm, __VA_ARGS__)); \
  } while (0)

/*
  The two halves of SumFacCallAgreed(), for a caller that has to clean up after the error. SumFacCatchErrors() pushes an error handler
  that records errors and prints nothing. SumFacAgreeOnError(), which is collective, pops it and raises the error, if any rank has a code.
*/
PetscErrorCode SumFacCatchErrors(void);
PetscErrorCode SumFacAgreeOnError(MPI_Comm comm, PetscErrorCode code);

/* The message of the first error since SumFacCatchErrors(), or "". */
const char *SumFacCaughtMessage(void);

/* Collective. Replaces each rank's flag by whether any rank has it set. */
PetscErrorCode SumFacOnAnyRank(MPI_Comm comm, bool *flag);
