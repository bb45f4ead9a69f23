/* A base mesh from a file: Gmsh's format by our own parser, and any other through DMPlex. */
#include "dm/hexforest/forest.h"
#include "io/gmsh.h"
#include "io/import.h"
#include "io/plex.h"
#include <errno.h>
#include <petscdmplex.h>
#include <sys/stat.h>

/* Refuses a name that is not that of a regular file. */
static PetscErrorCode InspectFile(const char filename[], struct stat *status)
{
  PetscFunctionBegin;
  PetscCheck(stat(filename, status) == 0, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "The mesh file %s cannot be opened (%s): check its path", filename,
             strerror(errno));
  PetscCheck(S_ISREG(status->st_mode), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "The mesh file %s is a folder or a device: name a file", filename);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bytes are followed by a zero. */
static PetscErrorCode ReadBytes(const char filename[], char *bytes[], PetscMPIInt *length)
{
  struct stat status;
  FILE       *file;

  PetscFunctionBegin;
  PetscCall(InspectFile(filename, &status));
  PetscCheck(status.st_size < INT_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Every rank holds the base mesh, and %s is too large for that: take fewer cells and use -dm_refine", filename);
  file = fopen(filename, "rb");
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "The mesh file %s cannot be opened (%s): check its permissions", filename, strerror(errno));
  PetscCall(PetscCalloc1((size_t)status.st_size + 1, bytes));
  *length = (PetscMPIInt)fread(*bytes, 1, (size_t)status.st_size, file);
  (void)fclose(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0 reads the file, and every rank parses it. */
static PetscErrorCode CreateBaseFromGmsh(MPI_Comm comm, const char filename[], HexBase *base)
{
  HexCellList    list   = {.source = filename};
  char          *bytes  = NULL;
  PetscMPIInt    length = 0;
  PetscMPIInt    rank;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  SumFacCallAgreed(comm, rank == 0 ? ReadBytes(filename, &bytes, &length) : PETSC_SUCCESS);
  PetscCallMPI(MPI_Bcast(&length, 1, MPI_INT, 0, comm));
  if (rank != 0) PetscCall(PetscCalloc1((size_t)length + 1, &bytes));
  PetscCallMPI(MPI_Bcast(bytes, length, MPI_CHAR, 0, comm));
  PetscCall(SumFacCatchErrors());
  code = HexParseGmsh(bytes, (size_t)length, &list);
  PetscCall(PetscFree(bytes));
  PetscCall(SumFacAgreeOnError(comm, code));
  PetscCall(HexBaseCreateFromList(comm, &list, base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Must run within SumFacCallAgreed(), whose record of DMPlex's message it replaces by one with a remedy. */
static PetscErrorCode ReadSerialPlex(const char filename[], DM *plex)
{
  struct stat    status;
  char           cause[512];
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(InspectFile(filename, &status));
  code = DMPlexCreateFromFile(PETSC_COMM_SELF, filename, NULL, PETSC_TRUE, plex);
  if (!code) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscStrncpy(cause, SumFacCaughtMessage(), sizeof(cause)));
  PetscCall(PetscPopErrorHandler());
  PetscCall(SumFacCatchErrors());
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "DMPlex cannot read the mesh file %s (%s): check its extension, or convert it to Gmsh's .msh",
          filename, cause);
}

/* Each rank reads for itself, as the parallel readers of DMPlex fail on one rank and leave the others waiting. */
static PetscErrorCode CreateBaseThroughPlex(MPI_Comm comm, const char filename[], HexBase *base)
{
  DM             plex = NULL;
  PetscErrorCode code;

  PetscFunctionBegin;
  SumFacCallAgreed(comm, ReadSerialPlex(filename, &plex));
  code = HexBaseCreateFromPlex(comm, plex, filename, base);
  PetscCall(DMDestroy(&plex));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* .msh2 and .msh4 count too. */
static bool HasGmshExtension(const char filename[])
{
  const char *extension = strrchr(filename, '.');

  return extension && strncasecmp(extension, ".msh", strlen(".msh")) == 0;
}

/*@C
  DMHexForestReadFile - Reads the base mesh from a file, and takes its dimension

  Collective

  Input Parameters:
+ dm       - the forest, before its set-up
- filename - quadrilaterals or hexahedra, from Gmsh (.msh, format 2.2 or 4.1) or in any format that `DMPlexCreateFromFile()` reads

  Options Database Key:
. -dm_hexforest_filename <mesh.msh> - the file

  Note:
  Physical groups become boundary ids and cell labels. Boundary faces and cells that are in no group get 0.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestGetBoundaryId()`, `DMHexForestGetCellLabel()`, `DMForestSetBaseDM()`
@*/
PetscErrorCode DMHexForestReadFile(DM dm, const char filename[])
{
  bool       unnamed = !filename || !filename[0];
  bool       isGmsh;
  HexForest *forest;
  HexBase    base;
  MPI_Comm   comm;

  PetscFunctionBegin;
  PetscCall(HexGetUnbuiltForest(dm, "base mesh", &forest));
  comm = PetscObjectComm((PetscObject)dm);
  PetscCall(SumFacOnAnyRank(comm, &unnamed));
  PetscCheck(filename && !unnamed, comm, PETSC_ERR_ARG_NULL, "The mesh file has no name: give one after -dm_hexforest_filename");
  /* The path may differ between the ranks, as with copies on local disks. */
  isGmsh = HasGmshExtension(filename);
  PetscCall(HexCheckSameOnAllRanks(dm, "format of the mesh file", 1, (double[]){isGmsh ? 1 : 0}));
  PetscCall(PetscInfo(dm, "Reading %s with %s\n", filename, isGmsh ? "Sumfac's parser of Gmsh files" : "DMPlexCreateFromFile()"));
  if (isGmsh) PetscCall(CreateBaseFromGmsh(comm, filename, &base));
  else PetscCall(CreateBaseThroughPlex(comm, filename, &base));
  PetscCall(HexSetPendingBase(dm, base));
  PetscFunctionReturn(PETSC_SUCCESS);
}
