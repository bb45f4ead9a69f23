/*
  Extends the type DMPLEX by matrices of type MATSUMFAC. Each DMPlex is created with a few of its operations wrapped, and those do nothing
  new until it is asked for such a matrix.
*/
#include "dm/plex/plex.h"
#include "dm/plex/differences.h"
#include "dm/plex/essential.h"
#include "dm/plex/mesh.h"
#include "dm/plex/project.h"
#include "dm/plex/tabulate.h"
#include <petsc/private/dmimpl.h>
#include <petscdmplex.h>
#include <petscsumfac.h>

enum {
  TYPE_NAME_BYTES = 256
};

/* PETSc's own constructor of DMPLEX, and the operations that it sets. */
static PetscErrorCode (*stockCreate)(DM);
static struct _DMOps stock;

/* The names of all our matrix types start with that of MATSUMFAC. */
static bool IsMatrixFreeType(MatType type)
{
  return type && strncmp(type, MATSUMFAC, strlen(MATSUMFAC)) == 0;
}

/* Gives "" if the option is not set. */
static PetscErrorCode ReadMatTypeOption(char type[TYPE_NAME_BYTES])
{
  PetscFunctionBegin;
  type[0] = '\0';
  PetscCall(PetscOptionsGetString(NULL, NULL, "-mat_type", type, TYPE_NAME_BYTES, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's operations set the entries of their matrices. While they run, MATAIJ stands in for a matrix-free type, in the DM and the option. */
typedef struct {
  MatType ofDM;
  char    option[TYPE_NAME_BYTES];
} SavedMatTypes;

static PetscErrorCode SwitchToAIJ(DM dm, SavedMatTypes *saved)
{
  PetscFunctionBegin;
  saved->ofDM = dm->mattype;
  PetscCall(ReadMatTypeOption(saved->option));
  if (IsMatrixFreeType(saved->option)) PetscCall(PetscOptionsSetValue(NULL, "-mat_type", MATAIJ));
  if (IsMatrixFreeType(saved->ofDM)) dm->mattype = MATAIJ;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreMatTypes(DM dm, SavedMatTypes *saved)
{
  PetscFunctionBegin;
  if (IsMatrixFreeType(saved->ofDM)) dm->mattype = saved->ofDM;
  if (IsMatrixFreeType(saved->option)) PetscCall(PetscOptionsSetValue(NULL, "-mat_type", saved->option));
  PetscCall(ReadMatTypeOption(saved->option)); /* or -options_left would report it */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Calls one of PETSc's operations with MATAIJ standing in, and restores the types even if it fails. */
#define CallWithAIJ(dm, ...) \
  do { \
    SavedMatTypes  saved; \
    PetscErrorCode code; \
    PetscCall(SwitchToAIJ(dm, &saved)); \
    code = __VA_ARGS__; \
    PetscCall(RestoreMatTypes(dm, &saved)); \
    PetscCall(code); \
  } while (0)

PetscErrorCode PlexCreateAssembledMatrix(DM dm, Mat *A)
{
  PetscFunctionBegin;
  CallWithAIJ(dm, stock.creatematrix(dm, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rest of the drop-in stays: nearly all the time of finite differences goes into residuals. */
static PetscErrorCode CreateMatrixForDifferences(DM dm, Mat *A)
{
  PetscFunctionBegin;
  PetscCall(PlexCheck(dm));
  PetscCall(PlexReadOptions(dm));
  PetscCall(PlexChooseResidualForDifferences(dm));
  PetscCall(PetscInfo(dm, "Finite differences set entries, so the matrix is a MATAIJ\n"));
  PetscCall(PlexCreateAssembledMatrix(dm, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in PETSc, the option overrules the type of the DM. */
static PetscErrorCode DMCreateMatrix_PlexSumFac(DM dm, Mat *A)
{
  char    option[TYPE_NAME_BYTES];
  MatType type;

  PetscFunctionBegin;
  PetscCall(ReadMatTypeOption(option));
  type = option[0] ? option : dm->mattype;
  if (!IsMatrixFreeType(type)) {
    PetscCall(PlexCreateAssembledMatrix(dm, A));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(strcmp(type, MATSUMFAC) == 0, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "A matrix of type %s needs a DMHEXFOREST: on a DMPLEX, use -mat_type sumfac or -mat_type aij", type);
  if (PlexUsesDifferences(dm)) PetscCall(CreateMatrixForDifferences(dm, A));
  else {
    PetscCall(PlexCreateMatrix(dm, A));
    PetscCall(PlexNoteMatrixFree(dm));
  }
  PetscCall(PlexTakeOverCallbacks(dm));
  PetscCall(PlexHookEssentialValues(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateInterpolation_PlexSumFac(DM coarse, DM fine, Mat *interpolation, Vec *scaling)
{
  PetscFunctionBegin;
  CallWithAIJ(coarse, stock.createinterpolation(coarse, fine, interpolation, scaling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateMassMatrix_PlexSumFac(DM coarse, DM fine, Mat *mass)
{
  PetscFunctionBegin;
  CallWithAIJ(coarse, stock.createmassmatrix(coarse, fine, mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMProjectFunctionLocal_PlexSumFac(DM dm, PetscReal time, PlexValueFn function[], void *ctx[], InsertMode mode, Vec local)
{
  bool done;

  PetscFunctionBegin;
  PetscCall(PlexTryToProject(dm, time, function, ctx, mode, local, &done));
  if (!done) PetscCall(stock.projectfunctionlocal(dm, time, function, ctx, mode, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExtendPlex(DM dm);

/* A clone gets its operations from PETSc directly, and not through the registered constructor. */
static PetscErrorCode DMClone_PlexSumFac(DM dm, DM *clone)
{
  PetscFunctionBegin;
  PetscCall(stock.clone(dm, clone));
  PetscCall(ExtendPlex(*clone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An operation that the program has replaced stays as it is. */
static void WrapOperations(DM dm)
{
  if (dm->ops->creatematrix == stock.creatematrix) dm->ops->creatematrix = DMCreateMatrix_PlexSumFac;
  if (dm->ops->createinterpolation == stock.createinterpolation) dm->ops->createinterpolation = DMCreateInterpolation_PlexSumFac;
  if (dm->ops->createmassmatrix == stock.createmassmatrix) dm->ops->createmassmatrix = DMCreateMassMatrix_PlexSumFac;
  if (dm->ops->projectfunctionlocal == stock.projectfunctionlocal) dm->ops->projectfunctionlocal = DMProjectFunctionLocal_PlexSumFac;
  if (dm->ops->clone == stock.clone) dm->ops->clone = DMClone_PlexSumFac;
}

/* DMPlex resets its operations whenever it replaces a mesh in place, as its options make it do. An options handler runs after that. */
static PetscErrorCode WrapAfterOptions(PetscObject dm, PETSC_UNUSED SumFacOptionItems items, PETSC_UNUSED void *ctx)
{
  WrapOperations((DM)dm);
  return PETSC_SUCCESS;
}

static PetscErrorCode ExtendPlex(DM dm)
{
  const PetscObject object = (PetscObject)dm;

  PetscFunctionBegin;
  WrapOperations(dm);
  for (PetscInt i = 0; i < object->noptionhandler; i++)
    if (object->optionhandler[i] == WrapAfterOptions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectAddOptionsHandler(object, WrapAfterOptions, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreate_PlexSumFac(DM dm)
{
  PetscFunctionBegin;
  PetscCall(stockCreate(dm));
  stock = *dm->ops;
  PetscCall(ExtendPlex(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRegisterPlex(void)
{
  PetscErrorCode (*registered)(DM);

  PetscFunctionBegin;
  PetscCall(DMInitializePackage());
  PetscCall(PetscFunctionListFind(DMList, DMPLEX, &registered));
  if (registered != DMCreate_PlexSumFac) stockCreate = registered;
  PetscCall(DMRegister(DMPLEX, DMCreate_PlexSumFac));
  PetscCall(PlexRegisterTabulation());
  PetscFunctionReturn(PETSC_SUCCESS);
}
