/* A base mesh from a file: Gmsh's format by our own parser, and any other through DMPlex. */
#include "dm/hexforest/forest.h"
#include "io/filebytes.h"
#include "io/gmsh.h"
#include "io/import.h"
#include "io/otherfile.h"
#include "io/plex.h"

static PetscErrorCode LoadGmshFile(const char filename[], const SumFacSpareMemory *spare, HexFileBytes *bytes)
{
  PetscFunctionBegin;
  PetscCall(HexLoadFile(filename, spare, bytes));
  PetscCheck(bytes->length > 0, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "The file %s is empty: save it again", filename);
  if (!HexLooksLikeGmsh(bytes->byte)) PetscCall(HexRefuseOtherFormat(filename, "is no Gmsh mesh, as it has no $MeshFormat"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rank 0 reads the file, and every rank parses it. */
static PetscErrorCode ParseGmshFile(MPI_Comm comm, HexFileBytes *bytes, HexCellList *list)
{
  SumFacSpareMemory spare;
  PetscMPIInt       rank, length;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(SumFacGetSpareMemory(comm, &spare));
  SumFacCallAgreed(comm, rank == 0 ? LoadGmshFile(list->source, &spare, bytes) : PETSC_SUCCESS);
  length = (PetscMPIInt)bytes->length;
  PetscCallMPI(MPI_Bcast(&length, 1, MPI_INT, 0, comm));
  if (rank != 0) PetscCall(PetscMalloc1((size_t)length + 1, &bytes->byte));
  PetscCallMPI(MPI_Bcast(bytes->byte, length + 1, MPI_CHAR, 0, comm));
  SumFacCallAgreed(comm, HexParseGmsh(bytes->byte, (size_t)length, &spare, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateBaseFromGmsh(MPI_Comm comm, const char filename[], HexBase *base)
{
  HexCellList    list  = {.source = filename};
  HexFileBytes   bytes = {0};
  PetscErrorCode code;

  PetscFunctionBegin;
  code = ParseGmshFile(comm, &bytes, &list);
  PetscCall(PetscFree(bytes.byte));
  if (code) PetscCall(HexCellListDestroy(&list));
  PetscCall(code);
  PetscCall(HexBaseCreateFromList(comm, &list, base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank reads for itself, as the parallel readers of DMPlex fail on one rank and leave the others waiting. */
static PetscErrorCode CreateBaseThroughPlex(MPI_Comm comm, const char filename[], HexBase *base)
{
  DM             plex = NULL;
  PetscErrorCode code;

  PetscFunctionBegin;
  SumFacCallAgreed(comm, HexReadSerialPlex(filename, &plex));
  PetscCall(SumFacCatchErrors());
  code = HexBaseCreateFromPlex(comm, plex, filename, base);
  /* DMPlex may be at fault: it tangles the quadrilaterals of Fluent, for one. */
  if (code == PETSC_ERR_ARG_WRONG) code = HexRefuseAfterError(filename, "is not sound as DMPlex reads it");
  PetscCall(DMDestroy(&plex));
  PetscCall(SumFacAgreeOnError(comm, code));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* .msh2, .msh4 and .msh.gz count too. */
static bool HasGmshExtension(const char filename[])
{
  const char *extension = strrchr(filename, '.');

  return HexHasExtension(filename, ".msh.gz") || (extension && strncasecmp(extension, ".msh", strlen(".msh")) == 0);
}

static PetscErrorCode StartsLikeGmsh(const char filename[], bool *isGmsh)
{
  HexFileBytes   start = {0};
  PetscErrorCode code;

  PetscFunctionBegin;
  code = HexLoadStartOfFile(filename, &start);
  if (!code) *isGmsh = HexLooksLikeGmsh(start.byte);
  PetscCall(PetscFree(start.byte));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By its name, or else by its contents on rank 0. The path may differ between the ranks, as with copies on local disks. */
static PetscErrorCode IsGmshFile(DM dm, const char filename[], bool *isGmsh)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  PetscMPIInt    rank;

  PetscFunctionBegin;
  *isGmsh = HasGmshExtension(filename);
  PetscCall(HexCheckSameOnAllRanks(dm, "format of the mesh file", 1, (double[]){*isGmsh ? 1 : 0}));
  if (*isGmsh) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  SumFacCallAgreed(comm, rank == 0 ? StartsLikeGmsh(filename, isGmsh) : PETSC_SUCCESS);
  PetscCall(SumFacOnAnyRank(comm, isGmsh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestReadFile - Reads the base mesh from a file, and takes its dimension

  Collective

  Input Parameters:
+ dm       - the forest, before its set-up
- filename - quadrilaterals or hexahedra, from Gmsh (.msh or .msh.gz) or in any format that `DMPlexCreateFromFile()` reads

  Options Database Key:
. -dm_hexforest_filename <mesh.msh> - the file

  Notes:
  Physical groups become boundary ids and cell labels. Boundary faces and cells that are in no group get 0.
  Surfaces that Gmsh declares periodic are joined, by a translation or a rotation.

  The command `sumfac-mesh IN OUT.msh` converts other formats.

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
  PetscCall(IsGmshFile(dm, filename, &isGmsh));
  PetscCall(PetscInfo(dm, "Reading %s with %s\n", filename, isGmsh ? "Sumfac's parser of Gmsh files" : "DMPlexCreateFromFile()"));
  if (isGmsh) PetscCall(CreateBaseFromGmsh(comm, filename, &base));
  else PetscCall(CreateBaseThroughPlex(comm, filename, &base));
  PetscCall(HexSetPendingBase(dm, base));
  PetscFunctionReturn(PETSC_SUCCESS);
}
