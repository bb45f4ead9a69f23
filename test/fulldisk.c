/* A checkpoint that fails before the forest's own bytes, where PETSc opens the file and writes its header, fails on all ranks. ranks: 1 3 */
#include "support/checkpoints.h"
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>

static PetscErrorCode CreateViewer(const char name[], PetscFileMode mode, PetscViewer *viewer)
{
  PetscFunctionBeginUser;
  PetscCall(PetscViewerCreate(PETSC_COMM_WORLD, viewer));
  PetscCall(PetscViewerSetType(*viewer, PETSCVIEWERBINARY));
  PetscCall(PetscViewerBinarySetSkipInfo(*viewer, PETSC_TRUE));
  PetscCall(PetscViewerFileSetMode(*viewer, mode));
  PetscCall(PetscViewerFileSetName(*viewer, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static off_t SizeOfFile(const char name[])
{
  struct stat status;

  return stat(name, &status) == 0 ? status.st_size : -1;
}

/* A limit on the size of files stands in for a disk that is full after so many bytes. */
static PetscErrorCode ViewWithLimit(DM dm, PetscViewer viewer, off_t bytes)
{
  struct rlimit  old, limited;
  PetscErrorCode code;

  if (getrlimit(RLIMIT_FSIZE, &old) != 0 || signal(SIGXFSZ, SIG_IGN) == SIG_ERR) return PETSC_ERR_SYS;
  limited = (struct rlimit){.rlim_cur = (rlim_t)bytes, .rlim_max = old.rlim_max};
  if (setrlimit(RLIMIT_FSIZE, &limited) != 0) return PETSC_ERR_SYS;
  code = DMView(dm, viewer);
  return setrlimit(RLIMIT_FSIZE, &old) == 0 ? code : PETSC_ERR_SYS;
}

static PetscErrorCode CheckFullDisk(DM dm, const char file[])
{
  const off_t room[] = {0, 3, 100, 259};
  PetscViewer viewer;
  off_t       size;

  PetscFunctionBeginUser;
  PetscCall(CreateViewer(file, FILE_MODE_WRITE, &viewer));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(room); i++) CheckRefused("cannot be written", ViewWithLimit(dm, viewer, room[i]));
  PetscCall(DMView(dm, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  size = SizeOfFile(file);

  PetscCall(CreateViewer(file, FILE_MODE_APPEND, &viewer));
  CheckRefused("cannot be written", ViewWithLimit(dm, viewer, size + 100));
  PetscCall(Check(SizeOfFile(file) == size, "a refused forest adds nothing to a file"));
  PetscCall(DMView(dm, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(Check(SizeOfFile(file) == 2 * size, "with room again, the same viewer appends just the forest"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBadFile(DM dm, const char name[], const char words[])
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(CreateViewer(name, FILE_MODE_WRITE, &viewer));
  CheckRefused(words, DMView(dm, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  char        inMissingFolder[PETSC_MAX_PATH_LEN];
  const char *file;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCall(CreateScratch(&file));
  PetscCall(UseOptions("-dm_refine 1"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(CheckFullDisk(dm, file));
  PetscCall(CheckBadFile(dm, "/dev/full", "cannot be written"));
  PetscCall(PetscSNPrintf(inMissingFolder, sizeof(inMissingFolder), "%s.missing/file", file));
  PetscCall(CheckBadFile(dm, inMissingFolder, "Cannot open file"));
  PetscCall(DMDestroy(&dm));
  PetscCall(RemoveScratch());
  PetscFunctionReturn(PETSC_SUCCESS);
}
