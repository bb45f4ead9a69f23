/* Records an error on the rank where it happens, and raises it again on all ranks, frame by frame, for the program's own error handler. */
#include "sys/agree.h"

enum {
  MAX_FRAMES = 32 /* a longer traceback loses its outer frames */
};

/* One line of a traceback. It holds text and no pointers, as it goes to other ranks. */
typedef struct {
  int  line;
  char function[128];
  char file[512];
} Frame;

typedef struct {
  int   code;
  char  message[1024];
  int   frames;
  Frame frame[MAX_FRAMES]; /* from the failing line outwards */
} Error;

static Error caught;

static void RecordFrame(int line, const char function[], const char file[])
{
  Frame *frame;

  if (caught.frames == MAX_FRAMES) return;
  frame       = &caught.frame[caught.frames++];
  frame->line = line;
  (void)snprintf(frame->function, sizeof(frame->function), "%s", function);
  (void)snprintf(frame->file, sizeof(frame->file), "%s", file);
}

/* PETSc calls an error handler at the failing line, and then at each PetscCall() on the way out. */
static PetscErrorCode RecordError(PETSC_UNUSED MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                                  PetscErrorType type, const char *message, PETSC_UNUSED void *ctx)
{
  /* A callback may return a code without raising an error. Its caller is then the first frame, and there is no message. */
  const bool hasMessage = type == PETSC_ERROR_INITIAL && message && message[0] > ' ';

  if (!function) function = "unknown";
  if (!file) file = "unknown";
  if (caught.frames == 0) {
    if (hasMessage) (void)snprintf(caught.message, sizeof(caught.message), "%s", message);
    else
      (void)snprintf(caught.message, sizeof(caught.message), "A function called by %s() returned error %d: check the callbacks", function, (int)code);
  }
  RecordFrame(line, function, file);
  return code;
}

static void ForgetCaughtError(void)
{
  caught.message[0] = '\0';
  caught.frames     = 0;
}

PetscErrorCode SumFacCatchErrors(void)
{
  PetscFunctionBegin;
  ForgetCaughtError();
  PetscCall(PetscPushErrorHandler(RecordError, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

const char *SumFacCaughtMessage(void)
{
  return caught.message;
}

/* Each PetscError() takes one entry off the stack that a debugging PETSc keeps, so each frame needs a PetscFunctionBegin of its own. */
static PetscErrorCode RaiseFrame(MPI_Comm comm, const Frame *frame, PetscErrorCode code, PetscErrorType type, const char message[])
{
  PetscFunctionBegin;
  return PetscError(comm, frame->line, frame->function, frame->file, code, type, "%s", message);
}

/* Calls the error handler as PETSc would have. The first frame has the whole communicator, so that PETSc's handler prints on one rank. */
static void RaiseError(MPI_Comm comm, const Error *error)
{
  const PetscErrorCode code = (PetscErrorCode)error->code;

  (void)RaiseFrame(comm, &error->frame[0], code, PETSC_ERROR_INITIAL, error->message);
  for (int f = 1; f < error->frames; f++) (void)RaiseFrame(PETSC_COMM_SELF, &error->frame[f], code, PETSC_ERROR_REPEAT, " ");
}

PetscErrorCode SumFacAgreeOnError(MPI_Comm comm, PetscErrorCode code)
{
  static Error agreed; /* static, as a handler may keep the names in a frame */
  PetscMPIInt  rank, size, failingRank;

  PetscFunctionBegin;
  PetscCall(PetscPopErrorHandler());
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  failingRank = code ? rank : size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &failingRank, 1, MPI_INT, MPI_MIN, comm));
  if (failingRank == size) PetscFunctionReturn(PETSC_SUCCESS);

  if (rank == failingRank) {
    if (caught.frames == 0) (void)RecordError(comm, __LINE__, PETSC_FUNCTION_NAME, __FILE__, code, PETSC_ERROR_REPEAT, NULL, NULL);
    agreed      = caught;
    agreed.code = (int)code;
  }
  PetscCallMPI(MPI_Bcast(&agreed, sizeof(agreed), MPI_BYTE, failingRank, comm));
  PetscCall(PetscInfo(NULL, "All ranks raise the error of rank %d\n", failingRank));
  ForgetCaughtError(); /* an enclosing SumFacCatchErrors() records it anew */
  RaiseError(comm, &agreed);
  PetscCall((PetscErrorCode)agreed.code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacOnAnyRank(MPI_Comm comm, bool *flag)
{
  int any = *flag ? 1 : 0;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &any, 1, MPI_INT, MPI_MAX, comm));
  *flag = any != 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
