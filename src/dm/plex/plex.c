/*
  The hooks. Each DMPlex is created with a few of its operations wrapped, and those do nothing new until it is asked for a matrix of
  type MATSUMFAC. From then on, PETSc's finite element callbacks on that DM are replaced by ours.
*/
#include "dm/plex/plex.h"
#include <petsc/private/dmimpl.h>
#include <petsc/private/snesimpl.h>
#include <petsc/private/tsimpl.h>
#include <petscdmplex.h>
#include <petscsumfac.h>

typedef void (*Function)(void);

static PetscErrorCode (*createPlex)(DM);
static struct _DMOps stock;

/* The setters would also overwrite the outer callback, and copy a table that the caller is reading. The getter has shown `from` to be there. */
static void Replace(void *table, Function found, Function from, Function to)
{
  Function *slot = table;

  if (found != from) return;
  while (*slot != from) slot++;
  *slot = to;
}

#define REPLACE(table, get, from, to) \
  do { \
    __typeof__(&(from)) found; \
    PetscCall(get(dm, &found, NULL)); \
    Replace(table, (Function)found, (Function)(from), (Function)(to)); \
  } while (0)

/* It runs before each callback, since a program may set those at any time. */
static PetscErrorCode ReplaceCallbacks(DM dm, Vec global, InsertMode mode, Vec local, void *ctx)
{
  void *snes = dm->dmsnes ? ((DMSNES)dm->dmsnes)->data : NULL, *ts = dm->dmts ? ((DMTS)dm->dmts)->data : NULL;

  PetscFunctionBegin;
  (void)global, (void)mode, (void)local, (void)ctx;
  if (snes) {
    REPLACE(snes, DMSNESGetFunctionLocal, DMPlexSNESComputeResidualFEM, DMPlexSumFacComputeResidual);
    REPLACE(snes, DMSNESGetJacobianLocal, DMPlexSNESComputeJacobianFEM, DMPlexSumFacComputeJacobian);
  }
  if (ts) {
    REPLACE(ts, DMTSGetIFunctionLocal, DMPlexTSComputeIFunctionFEM, DMPlexSumFacComputeIFunction);
    REPLACE(ts, DMTSGetIJacobianLocal, DMPlexTSComputeIJacobianFEM, DMPlexSumFacComputeIJacobian);
    REPLACE(ts, DMTSGetRHSFunctionLocal, DMPlexTSComputeRHSFunctionFEM, PlexComputeRHSFunction);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsOurs(MatType type)
{
  return type && !strncmp(type, MATSUMFAC, strlen(MATSUMFAC));
}

/* While PETSc's own operation runs, neither the DM nor -mat_type names one of our types. */
typedef struct {
  DM      dm;
  MatType type;
  char    option[256];
} Disguise;

static PetscErrorCode ReadTypeOption(char type[256])
{
  PetscFunctionBegin;
  type[0] = '\0';
  PetscCall(PetscOptionsGetString(NULL, NULL, "-mat_type", type, 256, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BeginAssembled(DM dm, Disguise *disguise)
{
  PetscFunctionBegin;
  disguise->dm   = dm;
  disguise->type = dm->mattype;
  PetscCall(ReadTypeOption(disguise->option));
  if (IsOurs(disguise->option)) PetscCall(PetscOptionsSetValue(NULL, "-mat_type", MATAIJ));
  if (IsOurs(dm->mattype)) dm->mattype = MATAIJ;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndAssembled(Disguise *disguise, PetscErrorCode code)
{
  PetscFunctionBegin;
  if (IsOurs(disguise->type)) disguise->dm->mattype = disguise->type;
  if (IsOurs(disguise->option)) PetscCall(PetscOptionsSetValue(NULL, "-mat_type", disguise->option));
  PetscCall(ReadTypeOption(disguise->option)); /* it counts as used again */
  PetscFunctionReturn(code);
}

static PetscErrorCode DMCreateMatrix_Hooked(DM dm, Mat *A)
{
  DMGlobalToLocalHookLink hook = dm->gtolhook;
  Disguise                disguise;
  MatType                 type;

  PetscFunctionBegin;
  PetscCall(ReadTypeOption(disguise.option));
  type = disguise.option[0] ? disguise.option : dm->mattype;
  if (!IsOurs(type)) {
    PetscCall(BeginAssembled(dm, &disguise));
    PetscCall(EndAssembled(&disguise, stock.creatematrix(dm, A)));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(!strcmp(type, MATSUMFAC), PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "A matrix of type %s needs a DMHEXFOREST: on a DMPLEX, use -mat_type sumfac or -mat_type aij", type);
  PetscCall(DMPlexSumFacCreateMatrix(dm, A));
  while (hook && hook->beginhook != ReplaceCallbacks) hook = hook->next;
  if (!hook) PetscCall(DMGlobalToLocalHookAdd(dm, ReplaceCallbacks, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateInterpolation_Hooked(DM coarse, DM fine, Mat *interpolation, Vec *scaling)
{
  Disguise disguise;

  PetscFunctionBegin;
  PetscCall(BeginAssembled(coarse, &disguise));
  PetscCall(EndAssembled(&disguise, stock.createinterpolation(coarse, fine, interpolation, scaling)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateMassMatrix_Hooked(DM coarse, DM fine, Mat *mass)
{
  Disguise disguise;

  PetscFunctionBegin;
  PetscCall(BeginAssembled(coarse, &disguise));
  PetscCall(EndAssembled(&disguise, stock.createmassmatrix(coarse, fine, mass)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Adopt(DM dm);

static PetscErrorCode DMClone_Hooked(DM dm, DM *clone)
{
  PetscFunctionBegin;
  PetscCall(stock.clone(dm, clone));
  PetscCall(Adopt(*clone));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An operation that the program has replaced stays as it is. */
static void Wrap(DM dm)
{
#define WRAP(operation, wrapper) \
  if (dm->ops->operation == stock.operation) dm->ops->operation = (wrapper)
  WRAP(creatematrix, DMCreateMatrix_Hooked);
  WRAP(createinterpolation, DMCreateInterpolation_Hooked);
  WRAP(createmassmatrix, DMCreateMassMatrix_Hooked);
  WRAP(clone, DMClone_Hooked);
#undef WRAP
}

/* DMPlex resets its operations whenever it replaces a mesh in place, as its options make it do. A handler survives that. */
static PetscErrorCode WrapAfterOptions(PetscObject dm, SumFacOptionItems items, void *ctx)
{
  (void)items, (void)ctx;
  Wrap((DM)dm);
  return PETSC_SUCCESS;
}

static PetscErrorCode Adopt(DM dm)
{
  const PetscObject object = (PetscObject)dm;

  PetscFunctionBegin;
  Wrap(dm);
  for (PetscInt i = 0; i < object->noptionhandler; i++)
    if (object->optionhandler[i] == WrapAfterOptions) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectAddOptionsHandler(object, WrapAfterOptions, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreate_Hooked(DM dm)
{
  PetscFunctionBegin;
  PetscCall(createPlex(dm));
  stock = *dm->ops;
  PetscCall(Adopt(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacRegisterPlex(void)
{
  PetscErrorCode (*create)(DM);

  PetscFunctionBegin;
  PetscCall(DMInitializePackage());
  PetscCall(PetscFunctionListFind(DMList, DMPLEX, &create));
  if (create != DMCreate_Hooked) createPlex = create;
  PetscCall(DMRegister(DMPLEX, DMCreate_Hooked));
  PetscFunctionReturn(PETSC_SUCCESS);
}
