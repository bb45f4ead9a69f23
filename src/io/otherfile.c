/* Hands a mesh file that is not Gmsh's to DMPlex, or tells the user how to convert it. */
#include "io/otherfile.h"
#include "io/filebytes.h"
#include "sys/agree.h"
#include <errno.h>
#include <fcntl.h>
#include <petscdmplex.h>
#include <search.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* The processor time after which a trial counts as endless: several times what DMPlex takes. */
static const double trialSeconds            = 3;
static const double trialSecondsPerMegabyte = 3;

bool HexHasExtension(const char filename[], const char extension[])
{
  const size_t length = strlen(filename);

  return length >= strlen(extension) && strcasecmp(filename + length - strlen(extension), extension) == 0;
}

static bool HasAnyExtension(const char filename[], const char *const extension[])
{
  for (int i = 0; extension[i]; i++)
    if (HexHasExtension(filename, extension[i])) return true;
  return false;
}

PetscErrorCode HexRefuseOtherFormat(const char filename[], const char cause[])
{
  static const char *const geometries[] = {".geo", ".step", ".stp", ".iges", ".igs", ".brep", NULL};
  const char              *dot          = strrchr(filename, '.');
  const int                stem         = (int)(dot && !strchr(dot, '/') ? (size_t)(dot - filename) : strlen(filename));
  const char              *suffix       = strstr(filename, ".msh") ? "-gmsh" : ""; /* Fluent's files end in .msh too */
  const char              *quote        = strpbrk(filename, " \t()&;$*?") ? "'" : "";

  PetscFunctionBegin;
  PetscCheck(!HasAnyExtension(filename, geometries), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "The file %s is a geometry, not a mesh: mesh it first, with gmsh -2 or -3", filename);
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "The mesh file %s %s. Convert it with: sumfac-mesh %s%s%s %s%.*s%s.msh%s", filename, cause,
          quote, filename, quote, quote, stem, filename, suffix, quote);
}

PetscErrorCode HexRefuseAfterError(const char filename[], const char cause[])
{
  char withMessage[480];

  PetscFunctionBegin;
  (void)snprintf(withMessage, sizeof(withMessage), "%s (%.400s)", cause, SumFacCaughtMessage());
  for (char *newline = strchr(withMessage, '\n'); newline; newline = strchr(newline, '\n')) *newline = ' ';
  PetscCall(PetscPopErrorHandler());
  PetscCall(SumFacCatchErrors());
  PetscCall(HexRefuseOtherFormat(filename, withMessage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareAddresses(const void *a, const void *b)
{
  return ((uintptr_t)a > (uintptr_t)b) - ((uintptr_t)a < (uintptr_t)b);
}

/*
  PetscFree() during a trial, which ends it if a block is freed twice. Newer readers of Fluent's files do that where the cells follow the
  vertices, and the C library need not notice. The blocks are kept, so that no address comes back.
*/
static PetscErrorCode FreeOnlyOnce(void *block, PETSC_UNUSED int line, PETSC_UNUSED const char function[], PETSC_UNUSED const char file[])
{
  static void *freed;

  if (block && (tfind(block, &freed, CompareAddresses) || !tsearch(block, &freed, CompareAddresses))) _exit(1);
  return PETSC_SUCCESS;
}

/* Runs in a child process, whose death must be silent and its own. It writes one byte to `report` if the reader returns. */
static void RunTrial(const char filename[], size_t size, int report)
{
  static const int    fatal[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL, SIGXCPU};
  const rlim_t        seconds = (rlim_t)(trialSeconds + trialSecondsPerMegabyte * (double)size / 1e6);
  const struct rlimit time    = {.rlim_cur = seconds, .rlim_max = seconds};
  const struct rlimit noCore  = {0};
  const int           nowhere = open("/dev/null", O_WRONLY);
  DM                  plex;

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(fatal); i++) (void)signal(fatal[i], SIG_DFL);
  if (nowhere >= 0) (void)dup2(nowhere, STDOUT_FILENO);
  if (nowhere >= 0) (void)dup2(nowhere, STDERR_FILENO);
  (void)setrlimit(RLIMIT_CPU, &time);
  (void)setrlimit(RLIMIT_CORE, &noCore);
  PetscTrFree = FreeOnlyOnce;
  if (!DMPlexCreateFromFile(PETSC_COMM_SELF, filename, NULL, PETSC_TRUE, &plex)) (void)DMDestroy(&plex);
  _exit(write(report, "", 1) == 1 ? 0 : 1);
}

/*
  PETSc's own parsers trust their input, and overrun their buffers on many sound files, such as Fluent's with a long comment.
  So a child process tries the file first. Where there can be no child, the file gets the benefit of the doubt.
*/
static bool ReaderSurvives(const char filename[], size_t size)
{
  int     ends[2];
  char    byte;
  ssize_t got = 1;
  pid_t   child;

  if (pipe(ends) != 0) return true;
  (void)fflush(NULL);
  child = fork();
  if (child == 0) RunTrial(filename, size, ends[1]);
  (void)close(ends[1]);
  if (child > 0) {
    do got = read(ends[0], &byte, 1);
    while (got < 0 && errno == EINTR);
    (void)waitpid(child, NULL, 0);
  }
  (void)close(ends[0]);
  return got == 1;
}

PetscErrorCode HexReadSerialPlex(const char filename[], DM *plex)
{
  static const char *const parsedByPetsc[] = {".cas", ".ply", ".dat", ".stl", ".shp", NULL};
  size_t                   size            = 0;

  PetscFunctionBegin;
  PetscCall(HexInspectFile(filename, &size));
  if (HasAnyExtension(filename, parsedByPetsc) && !ReaderSurvives(filename, size))
    PetscCall(HexRefuseOtherFormat(filename, "is not Gmsh's, and DMPlex's reader breaks down on it"));
  if (DMPlexCreateFromFile(PETSC_COMM_SELF, filename, NULL, PETSC_TRUE, plex) != PETSC_SUCCESS)
    PetscCall(HexRefuseAfterError(filename, "is not Gmsh's, and DMPlex cannot read it"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
