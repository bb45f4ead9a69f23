/*
  Keeps what a SNES leaves on a forest from reaching a KSP that uses the forest later.

  A SNES puts two functions on its DM, each with the SNES as its context: a callback that computes the operators of a KSP, and a hook that
  restricts the iterate to the coarse DMs of PCMG. When the SNES is destroyed, PETSc removes the hook from that DM alone. The callback
  stays, and so do the hooks on the coarse DMs, which a forest keeps. Calling either would read freed memory.
*/
#include "method/ops/snes.h"
#include <petsc/private/dmimpl.h>
#include <petsc/private/kspimpl.h>
#include <petscsnes.h>

typedef PetscErrorCode RestrictHookFn(DM fine, Mat restriction, Vec scale, Mat injection, DM coarse, void *ctx);

typedef struct {
  HexOperatorsFn *function;
  void           *ctx;
} Callback;

static const char callbackName[] = "SumFacHexOperatorsCallback";

/* The two functions that every SNES uses; NULL until LearnFunctionsOfSNES(). */
static struct {
  HexOperatorsFn *computeOperators;
  RestrictHookFn *restrictHook;
} ofSNES;

/* PETSc does not export those functions, so they are read from a SNES that is set up for the purpose. */
static PetscErrorCode LearnFunctionsOfSNES(void)
{
  SNES snes;
  KSP  ksp;
  DM   dm;
  Mat  J;

  PetscFunctionBegin;
  if (ofSNES.computeOperators) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESCreate(PETSC_COMM_SELF, &snes));
  PetscCall(MatCreate(PETSC_COMM_SELF, &J));
  PetscCall(SNESSetJacobian(snes, J, J, NULL, NULL));
  PetscCall(SNESSetUpMatrices(snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetDM(ksp, &dm));
  PetscCall(DMKSPGetComputeOperators(dm, &ofSNES.computeOperators, NULL));
  PetscCall(SNESGetDM(snes, &dm));
  for (DMCoarsenHookLink link = dm->coarsenhook; link; link = link->next)
    if (link->ctx == snes) ofSNES.restrictHook = link->restricthook;
  PetscCall(MatDestroy(&J));
  PetscCall(SNESDestroy(&snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its function is NULL if the DM has none. */
static Callback GetCallback(DM dm)
{
  const DMKSP callbacks = (DMKSP)dm->dmksp;

  if (!callbacks) return (Callback){.function = NULL};
  return (Callback){.function = callbacks->ops->computeoperators, .ctx = callbacks->operatorsctx};
}

/* The address of the SNES whose callback the DM has, or NULL. That SNES may be destroyed. */
static PetscErrorCode FindSNES(DM dm, HexOperatorsFn *fallback, void **snes)
{
  const Callback callback = GetCallback(dm);

  PetscFunctionBegin;
  *snes = NULL;
  if (!callback.function || callback.function == fallback) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(LearnFunctionsOfSNES());
  if (callback.function == ofSNES.computeOperators) *snes = callback.ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static DMCoarsenHookLink FindHook(DM dm, RestrictHookFn *function, const void *ctx)
{
  for (DMCoarsenHookLink link = dm->coarsenhook; link; link = link->next)
    if (link->restricthook == function && link->ctx == ctx) return link;
  return NULL;
}

/* A hook that does nothing. Its presence says that the DM is a coarse level under this SNES, and not the SNES's own DM. */
static PetscErrorCode InheritedMark(PETSC_UNUSED DM fine, PETSC_UNUSED Mat restriction, PETSC_UNUSED Vec scale, PETSC_UNUSED Mat injection,
                                    PETSC_UNUSED DM coarse, PETSC_UNUSED void *snes)
{
  return PETSC_SUCCESS;
}

PetscErrorCode HexMarkInheritedHooks(DM fine, DM coarse, PETSC_UNUSED void *ctx)
{
  PetscFunctionBegin;
  for (DMCoarsenHookLink link = fine->coarsenhook; link; link = link->next) {
    if (!link->ctx) continue;
    PetscCall(LearnFunctionsOfSNES());
    if (link->restricthook == ofSNES.restrictHook) PetscCall(DMCoarsenHookAdd(coarse, NULL, InheritedMark, link->ctx));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The address of a SNES that has a mark on the coarse DM but no hook on the fine one, or NULL. */
static void *FindDepartedSNES(DM fine, DM coarse)
{
  for (DMCoarsenHookLink link = coarse->coarsenhook; link; link = link->next)
    if (link->restricthook == InheritedMark && !FindHook(fine, ofSNES.restrictHook, link->ctx)) return link->ctx;
  return NULL;
}

PetscErrorCode HexDropStaleHooks(DM fine, DM coarse)
{
  PetscFunctionBegin;
  for (void *snes = FindDepartedSNES(fine, coarse); snes; snes = FindDepartedSNES(fine, coarse)) {
    const DMCoarsenHookLink stale = FindHook(coarse, ofSNES.restrictHook, snes);

    if (stale) PetscCall(DMCoarsenHookRemove(coarse, stale->coarsenhook, stale->restricthook, snes));
    PetscCall(DMCoarsenHookRemove(coarse, NULL, InheritedMark, snes));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeCallback(void *callback)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(callback));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexRememberCallback(DM dm, HexOperatorsFn *fallback)
{
  const Callback present = GetCallback(dm);
  Callback      *remembered;
  void          *snes;

  PetscFunctionBegin;
  PetscCall(FindSNES(dm, fallback, &snes));
  if (snes || !present.function) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(&remembered));
  *remembered = present;
  PetscCall(SumFacAttach((PetscObject)dm, callbackName, remembered, FreeCallback));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreCallback(DM dm, HexOperatorsFn *fallback)
{
  Callback  restored = {.function = fallback};
  Callback *remembered;
  DMKSP     callbacks;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)dm, callbackName, &remembered));
  if (remembered) restored = *remembered;
  PetscCall(PetscInfo(dm, "A KSP asks for operators: putting back the callback that a SNES had replaced\n"));
  PetscCall(DMGetDMKSPWrite(dm, &callbacks));
  callbacks->ops->computeoperators = restored.function;
  callbacks->operatorsctx          = restored.ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A SNES is alive while its own DM has its hook. */
PetscErrorCode HexIsInSNESSolve(DM dm, HexOperatorsFn *fallback, bool *isInSolve)
{
  SNESConvergedReason reason;
  Vec                 solution;
  void               *snes;

  PetscFunctionBegin;
  *isInSolve = false;
  PetscCall(FindSNES(dm, fallback, &snes));
  if (!snes || !FindHook(dm, ofSNES.restrictHook, snes) || FindHook(dm, InheritedMark, snes)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESGetConvergedReason(snes, &reason));
  PetscCall(SNESGetSolution(snes, &solution));
  *isInSolve = solution && reason == SNES_CONVERGED_ITERATING;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The KSP of a SNES does not ask its DM for operators. Only the coarse levels of its PCMG do, and their DMs hold the restricted iterate. */
PetscErrorCode HexTakeOverFromSNES(DM dm, HexOperatorsFn *fallback)
{
  PetscBool holdsIterate;
  void     *snes;

  PetscFunctionBegin;
  PetscCall(FindSNES(dm, fallback, &snes));
  if (!snes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMHasNamedGlobalVector(dm, "SNESVecSol", &holdsIterate));
  if (holdsIterate && FindHook(dm, InheritedMark, snes)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(RestoreCallback(dm, fallback));
  PetscFunctionReturn(PETSC_SUCCESS);
}
