/* An error on one rank becomes the same error on all, so that none waits for it in the next message. */
#include "sys/sys.h"

static struct {
  int  code;
  char message[1024];
} caught;

static PetscErrorCode Record(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code, PetscErrorType type,
                             const char *message, void *ctx)
{
  (void)comm, (void)line, (void)file, (void)ctx;
  if (caught.message[0]) return code;
  if (type == PETSC_ERROR_INITIAL && message && message[0] > ' ') (void)snprintf(caught.message, sizeof(caught.message), "%s", message);
  else
    (void)snprintf(caught.message, sizeof(caught.message), "A function called by %s() returned error %d: check the callbacks", function, (int)code);
  return code;
}

PetscErrorCode SumFacCatchErrors(void)
{
  caught.message[0] = '\0';
  return PetscPushErrorHandler(Record, NULL);
}

const char *SumFacCaughtMessage(void)
{
  return caught.message;
}

PetscErrorCode SumFacAgreeOnError(MPI_Comm comm, PetscErrorCode code)
{
  PetscMPIInt rank, size, first;
  char        message[sizeof(caught.message)];

  PetscFunctionBegin;
  PetscCall(PetscPopErrorHandler());
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  first = code ? rank : size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm));
  if (first == size) PetscFunctionReturn(PETSC_SUCCESS);
  caught.code = (int)code;
  PetscCallMPI(MPI_Bcast(&caught, sizeof(caught), MPI_BYTE, first, comm));
  PetscCall(PetscArraycpy(message, caught.message, sizeof(message)));
  caught.message[0] = '\0'; /* an enclosing SumFacCatchErrors() records it anew */
  SETERRQ(comm, (PetscErrorCode)caught.code, "%s", message);
}

PetscErrorCode SumFacOnAnyRank(MPI_Comm comm, bool *flag)
{
  int any = *flag;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, comm));
  *flag = any;
  PetscFunctionReturn(PETSC_SUCCESS);
}
