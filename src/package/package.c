/* Registration, for programs that link the library and for those that load it. */
#include "package/hexforest.h"
#include "dm/plex/plex.h"
#include "io/entries.h"
#include "mat/matsumfac.h"
#include "pc/chebgmg/chebgmg.h"
#include "pc/hdgpamg/hdgpamg.h"
#include "pc/needsaij.h"
#include "sys/ksplist.h"
#include <petscsumfac.h>

static PetscBool initialized;

/*
  PETSc frees its list of forest types but keeps the pointer, and a second PetscInitialize() would follow it. Versions differ in the order
  of their finalizers, so there is one on each side of PETSc's, and the later one clears up. A PETSc may also hide these symbols.
*/
extern void     *DMForestTypeList __attribute__((weak));
extern PetscBool DMForestPackageInitialized __attribute__((weak));

static PetscErrorCode ForgetForestTypes(void)
{
  static int calls;

  calls++;
  if (calls % 2 == 1) return PETSC_SUCCESS; /* the earlier of our two finalizers */
  if (!&DMForestTypeList || !&DMForestPackageInitialized) return PETSC_SUCCESS;
  DMForestTypeList           = NULL;
  DMForestPackageInitialized = PETSC_FALSE;
  return PETSC_SUCCESS;
}

static PetscErrorCode SumFacFinalizePackage(void)
{
  PetscFunctionBegin;
  initialized = PETSC_FALSE;
  PetscCall(ForgetForestTypes());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  SumFacInitializePackage - Registers the types of Sumfac; call it after `PetscInitialize()`

  Not Collective

  Note:
  A program that does not link the library gets the same from `-dll_append /path/to/libsumfac.so`.

  Level: beginner

.seealso: `DMHEXFOREST`, `MATSUMFAC`, `PCCHEBGMG`
@*/
PetscErrorCode SumFacInitializePackage(void)
{
  PetscFunctionBegin;
  if (initialized) PetscFunctionReturn(PETSC_SUCCESS);
  initialized = PETSC_TRUE;
  PetscCall(SumFacStartKSPList());
  PetscCall(SumFacRegisterEvents());
  PetscCall(SumFacRegisterMatrices());
  PetscCall(SumFacRegisterPlex());
  PetscCall(SumFacRegisterHDGPAMG());
  PetscCall(SumFacRegisterEntryPreconditioners());
  PetscCall(HexRegisterBinaryViewer());
  PetscCall(PCRegister(PCCHEBGMG, PCCreate_ChebGMG));
  PetscCall(DMRegister(DMHEXFOREST, DMCreate_HexForest));
  PetscCall(PetscRegisterFinalize(ForgetForestTypes));
  PetscCall(DMForestRegisterType(DMHEXFOREST));
  PetscCall(PetscRegisterFinalize(SumFacFinalizePackage));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc calls this when it loads the library, as with -dll_append. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_sumfac(void);

PetscErrorCode PetscDLLibraryRegister_sumfac(void)
{
  PetscFunctionBegin;
  PetscCall(SumFacInitializePackage());
  PetscFunctionReturn(PETSC_SUCCESS);
}
