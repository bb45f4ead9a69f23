#include "checkpoints.h"
#include <unistd.h>

static char folder[PETSC_MAX_PATH_LEN], scratch[PETSC_MAX_PATH_LEN];

PetscErrorCode CreateScratch(const char *filename[])
{
  const char *temporary = getenv("TMPDIR");

  PetscFunctionBeginUser;
  PetscCall(PetscSNPrintf(folder, sizeof(folder), "%s/sumfac-XXXXXX", temporary ? temporary : "/tmp"));
  if (PetscGlobalRank == 0) PetscCheck(mkdtemp(folder), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot make %s", folder);
  PetscCallMPI(MPI_Bcast(folder, sizeof(folder), MPI_CHAR, 0, PETSC_COMM_WORLD));
  PetscCall(PetscSNPrintf(scratch, sizeof(scratch), "%s/checkpoint", folder));
  *filename = scratch;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RemoveScratch(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscBarrier(NULL));
  if (PetscGlobalRank == 0) PetscCall(PetscRMTree(folder));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SaveCheckpoint(const char filename[], DM dm, Vec u)
{
  PetscViewer viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerBinaryOpen(PetscObjectComm((PetscObject)dm), filename, FILE_MODE_WRITE, &viewer));
  PetscCall(DMView(dm, viewer));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode LoadCheckpoint(MPI_Comm comm, const char filename[], DM *dm, Vec *u)
{
  PetscViewer    viewer;
  PetscErrorCode code;

  PetscFunctionBeginUser;
  *u = NULL;
  PetscCall(DMCreate(comm, dm));
  PetscCall(PetscViewerBinaryOpen(comm, filename, FILE_MODE_READ, &viewer));
  code = DMLoad(*dm, viewer);
  if (!code) code = DMCreateGlobalVector(*dm, u);
  if (!code) code = VecLoad(*u, viewer);
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SplitRanks(PetscMPIInt ranks, MPI_Comm *comm)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, PetscGlobalRank < ranks ? 0 : MPI_UNDEFINED, PetscGlobalRank, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FreeRanks(MPI_Comm *comm)
{
  PetscFunctionBeginUser;
  if (*comm != MPI_COMM_NULL) PetscCallMPI(MPI_Comm_free(comm));
  PetscCall(PetscBarrier(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
