/* An error on some ranks reaches the program's error handler on all, with the traceback down to the failing line. ranks: 1 3 */
#include "support/check.h"

enum {
  MOST_FRAMES = 100
};

/* What an error handler was given. */
typedef struct {
  int            frames, initialFrames;
  int            line[MOST_FRAMES];
  char           function[MOST_FRAMES][64];
  char           firstFile[512], message[256];
  PetscErrorCode code;
} Traceback;

static PetscErrorCode NoteFrame(PETSC_UNUSED MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code,
                                PetscErrorType type, const char *message, void *ctx)
{
  Traceback *seen = ctx;

  if (type == PETSC_ERROR_INITIAL) seen->initialFrames++;
  if (seen->frames == 0) {
    (void)snprintf(seen->firstFile, sizeof(seen->firstFile), "%s", file);
    (void)snprintf(seen->message, sizeof(seen->message), "%s", message);
    seen->code = code;
  }
  if (seen->frames == MOST_FRAMES) return code;
  seen->line[seen->frames] = line;
  (void)snprintf(seen->function[seen->frames], sizeof(seen->function[0]), "%s", function);
  seen->frames++;
  return code;
}

static const int      failingLine = __LINE__ + 4;
static PetscErrorCode FailFromRank(PetscMPIInt first)
{
  PetscFunctionBeginUser;
  PetscCheck(PetscGlobalRank < first, PETSC_COMM_SELF, PETSC_ERR_USER_INPUT, "Rank %d is 100%% wrong", PetscGlobalRank);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Descend(int calls, PetscMPIInt first)
{
  PetscFunctionBeginUser;
  if (calls > 1) PetscCall(Descend(calls - 1, first));
  else PetscCall(FailFromRank(first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AgreeOnce(MPI_Comm comm, int calls, PetscMPIInt first)
{
  PetscFunctionBeginUser;
  SumFacCallAgreed(comm, Descend(calls, first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AgreeTwice(PetscMPIInt first)
{
  PetscFunctionBeginUser;
  SumFacCallAgreed(PETSC_COMM_WORLD, AgreeOnce(PETSC_COMM_SELF, 1, first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AgreeOnBareCode(PetscMPIInt first)
{
  PetscFunctionBeginUser;
  SumFacCallAgreed(PETSC_COMM_WORLD, PetscGlobalRank < first ? PETSC_SUCCESS : PETSC_ERR_LIB);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs a call under the handler, and keeps its code in `code`. */
#define Trace(seen, code, ...) \
  do { \
    *(seen) = (Traceback){0}; \
    PetscCall(PetscPushErrorHandler(NoteFrame, seen)); \
    (code) = __VA_ARGS__; \
    PetscCall(PetscPopErrorHandler()); \
  } while (0)

static PetscErrorCode CheckOrigin(const Traceback *seen, PetscErrorCode code, PetscMPIInt first)
{
  char message[64];

  PetscFunctionBeginUser;
  (void)snprintf(message, sizeof(message), "Rank %d is 100%% wrong", first);
  PetscCall(
    Check(code == PETSC_ERR_USER_INPUT && seen->code == code && !strcmp(seen->message, message), "all ranks have the error of rank %d", first));
  PetscCall(Check(seen->initialFrames == 1 && seen->line[0] == failingLine && !strcmp(seen->function[0], "FailFromRank") &&
                    !strcmp(seen->firstFile, __FILE__),
                  "the traceback starts at the failing line"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The list ends in NULL. */
static bool HasFunctions(const Traceback *seen, const char *const function[])
{
  int f = 0;

  for (; function[f]; f++)
    if (strcmp(seen->function[f], function[f]) != 0) return false;
  return f == seen->frames;
}

static PetscErrorCode CheckFailureFromRank(PetscMPIInt first)
{
  const char *const once[]  = {"FailFromRank", "Descend", "Descend", "SumFacAgreeOnError", "AgreeOnce", NULL};
  const char *const twice[] = {"FailFromRank", "Descend", "SumFacAgreeOnError", "AgreeOnce", "SumFacAgreeOnError", "AgreeTwice", NULL};
  Traceback         seen;
  PetscErrorCode    code;

  PetscFunctionBeginUser;
  Trace(&seen, code, AgreeOnce(PETSC_COMM_WORLD, 2, first));
  PetscCall(CheckOrigin(&seen, code, first));
  PetscCall(Check(HasFunctions(&seen, once), "it has each frame once, in order"));

  Trace(&seen, code, AgreeTwice(first));
  PetscCall(CheckOrigin(&seen, code, first));
  PetscCall(Check(HasFunctions(&seen, twice), "it passes through an enclosing agreement"));

  Trace(&seen, code, AgreeOnce(PETSC_COMM_WORLD, 50, first));
  PetscCall(CheckOrigin(&seen, code, first));
  PetscCall(Check(!strcmp(seen.function[seen.frames - 1], "AgreeOnce"), "a long one still ends in the caller"));

  Trace(&seen, code, AgreeOnBareCode(first));
  PetscCall(Check(code == PETSC_ERR_LIB && seen.initialFrames == 1 && strstr(seen.message, "returned error"), "a bare code gets a message"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Through the public interface: the frame that refuses an option lies in the library, below the agreement. */
static PetscErrorCode CheckRefusedOption(void)
{
  Traceback      seen;
  PetscErrorCode code;
  DM             dm;
  Vec            x = NULL;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateGlobalVector(dm, &x));
  PetscCall(VecDestroy(&x));
  PetscCall(UseOptions("-sumfac_isa abacus"));
  Trace(&seen, code, DMCreateGlobalVector(dm, &x));
  PetscCall(Check(code == PETSC_ERR_ARG_UNKNOWN_TYPE && strstr(seen.firstFile, "isa.c") && strstr(seen.message, "abacus") &&
                    !strcmp(seen.function[seen.frames - 1], "DMCreateGlobalVector"),
                  "a traceback leads from DMCreateGlobalVector() to the check in %s", seen.firstFile));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  Traceback      seen;
  PetscErrorCode code;
  PetscMPIInt    size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  for (PetscMPIInt first = 0; first < size; first++) PetscCall(CheckFailureFromRank(first));
  Trace(&seen, code, AgreeOnce(PETSC_COMM_WORLD, 2, size));
  PetscCall(Check(code == PETSC_SUCCESS && seen.frames == 0, "a success after failures reports nothing"));
  PetscCall(CheckRefusedOption());
  PetscFunctionReturn(PETSC_SUCCESS);
}
