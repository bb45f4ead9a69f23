/* A base mesh from a file. */
#include "io/import.h"
#include <errno.h>
#include <petscdmplex.h>
#include <sys/stat.h>

/* With `wanted`, the bytes of the file and a zero; without, it only checks that the file is there. */
static PetscErrorCode ReadFile(const char filename[], bool wanted, char *bytes[], PetscMPIInt *length)
{
  struct stat status;
  FILE       *file;
  size_t      got;

  PetscFunctionBegin;
  PetscCheck(!stat(filename, &status), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "The mesh file %s cannot be opened (%s): check its path", filename,
             strerror(errno));
  PetscCheck(S_ISREG(status.st_mode), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "The mesh file %s is a folder or a device: name a file", filename);
  if (!wanted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(status.st_size < INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Every rank holds the base mesh, and %s is too large for that: take fewer cells and use -dm_refine", filename);
  file = fopen(filename, "rb");
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "The mesh file %s cannot be opened (%s): check its permissions", filename, strerror(errno));
  PetscCall(PetscCalloc1((size_t)status.st_size + 1, bytes));
  got = fread(*bytes, 1, (size_t)status.st_size, file);
  (void)fclose(file);
  *length = (PetscMPIInt)got;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadGmsh(MPI_Comm comm, PetscMPIInt rank, const char filename[], HexBase *base)
{
  HexCellList    list   = {.source = filename};
  PetscMPIInt    length = 0;
  char          *bytes  = NULL;
  PetscErrorCode code;

  PetscFunctionBegin;
  SumFacCallAgreed(comm, rank ? PETSC_SUCCESS : ReadFile(filename, true, &bytes, &length));
  PetscCallMPI(MPI_Bcast(&length, 1, MPI_INT, 0, comm));
  if (rank) PetscCall(PetscCalloc1((size_t)length + 1, &bytes));
  PetscCallMPI(MPI_Bcast(bytes, length, MPI_CHAR, 0, comm));
  PetscCall(SumFacCatchErrors());
  code = HexParseGmsh(bytes, (size_t)length, &list);
  PetscCall(PetscFree(bytes));
  PetscCall(SumFacAgreeOnError(comm, code));
  PetscCall(HexBaseCreateFromList(comm, &list, base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank reads for itself, as the readers of DMPlex fail on one rank and leave the others waiting. */
static PetscErrorCode ReadPlex(const char filename[], DM *plex)
{
  char cause[512];

  PetscFunctionBegin;
  PetscCall(ReadFile(filename, false, NULL, NULL));
  if (!DMPlexCreateFromFile(PETSC_COMM_SELF, filename, NULL, PETSC_TRUE, plex)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrncpy(cause, SumFacCaughtMessage(), sizeof(cause)));
  PetscCall(PetscPopErrorHandler());
  PetscCall(SumFacCatchErrors());
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "DMPlex cannot read the mesh file %s (%s): check its extension, or convert it to Gmsh's .msh",
          filename, cause);
}

PetscErrorCode HexBaseCreateFromFile(MPI_Comm comm, const char filename[], HexBase *base)
{
  const char    *extension = strrchr(filename, '.');
  PetscMPIInt    rank;
  PetscErrorCode code;
  DM             plex = NULL;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (extension && !strncasecmp(extension, ".msh", 4)) {
    PetscCall(ReadGmsh(comm, rank, filename, base));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  SumFacCallAgreed(comm, ReadPlex(filename, &plex));
  code = HexBaseCreateFromPlex(comm, plex, filename, base);
  PetscCall(DMDestroy(&plex));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
