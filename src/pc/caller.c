/*
  Follows which Krylov methods are solving around a preconditioner, and refuses those that would report a tolerance without reaching it.
  This implements PCPreSolve() for both PC types, so it needs PETSc's private header.
*/
#include "pc/caller.h"
#include "sys/ksplist.h"
#include "tuning.h"
#include <petsc/private/pcimpl.h>

/* Richardson's and Chebyshev's iterations bear the rounding too, but a fixed number of their steps is a linear map to a solver around them. */
PetscErrorCode SumFacKSPIsFlexible(KSP ksp, bool *flexible)
{
  PetscBool match;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &match, KSPCG, KSPFCG, KSPFGMRES, KSPGCR, ""));
  *flexible = match;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a solver would report its tolerance without reaching it. */
static PetscErrorCode IsMisled(KSP ksp, SumFacNonlinearity nonlinearity, bool *misled)
{
  PetscBool   stationary;
  KSPNormType norm;
  PetscReal   tolerance;
  bool        flexible;

  PetscFunctionBegin;
  *misled = false;
  if (nonlinearity == SUMFAC_LINEAR) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacKSPIsFlexible(ksp, &flexible));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &stationary, KSPPREONLY, "none", KSPRICHARDSON, KSPCHEBYSHEV, ""));
  PetscCall(KSPGetNormType(ksp, &norm));
  if (flexible || stationary || norm == KSP_NORM_NONE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetTolerances(ksp, &tolerance, NULL, NULL, NULL));
  *misled = nonlinearity == SUMFAC_NONLINEAR_FULL || tolerance < SUMFAC_SINGLE_TOLERANCE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Always raises an error. */
static PetscErrorCode RefuseSolver(PC pc, KSP ksp, SumFacNonlinearity nonlinearity)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  KSPType        method;
  PCType         type;
  PetscReal      tolerance;

  PetscFunctionBegin;
  PetscCall(KSPGetType(ksp, &method));
  PetscCall(KSPGetTolerances(ksp, &tolerance, NULL, NULL, NULL));
  PetscCall(PCGetType(pc, &type));
  PetscCheck(nonlinearity != SUMFAC_NONLINEAR_FULL, comm, PETSC_ERR_ARG_INCOMP,
             "Around full multigrid, which is no linear map, -ksp_type %s would report a tolerance of %g without reaching it: "
             "use -ksp_type fgmres, or leave out -pc_chebgmg_full",
             method, tolerance);
  SETERRQ(comm, PETSC_ERR_ARG_INCOMP,
          "Over a cycle in single precision, -ksp_type %s would report a tolerance of %g without reaching it: use -ksp_type cg or fgmres, "
          "or leave -pc_%s_precision at auto",
          method, tolerance, type);
}

static PetscErrorCode CheckOwnSolver(PC pc, KSP ksp, SumFacNonlinearity nonlinearity)
{
  PetscBool alone;
  bool      misled;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &alone, KSPPREONLY, "none", ""));
  PetscCheck(alone || nonlinearity != SUMFAC_NONLINEAR_FULL, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
             "Full multigrid is a whole solve, not a preconditioner: use -ksp_type preonly, or leave out -pc_chebgmg_full");
  PetscCall(IsMisled(ksp, nonlinearity, &misled));
  if (misled) PetscCall(RefuseSolver(pc, ksp, nonlinearity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCallerBeginSolve(PC pc, KSP ksp, SumFacNonlinearity nonlinearity, SumFacCaller *caller)
{
  PetscFunctionBegin;
  /* PCPreSolve() has counted this solve. After a refusal, no PCPostSolve() would take that back. */
  pc->presolvedone--;
  PetscCall(CheckOwnSolver(pc, ksp, nonlinearity));
  pc->presolvedone++;

  PetscCall(SumFacKSPIsFlexible(ksp, &caller->flexible));
  PetscCall(SumFacCallUserPreSolve(pc, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacCallerEndSolve(SumFacCaller *caller)
{
  caller->flexible = false;
}

/* A KSP is inside KSPSolve() if its PC is between PCPreSolve() and PCPostSolve(). The other conditions rule out one that merely shares that PC. */
static PetscErrorCode IsSolving(KSP ksp, bool *solving)
{
  KSPConvergedReason reason;
  Vec                b;
  PC                 pc;

  PetscFunctionBegin;
  *solving = false;
  PetscCall(KSPGetRhs(ksp, &b));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  if (!b || reason != KSP_CONVERGED_ITERATING) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(KSPGetPC(ksp, &pc));
  *solving = pc->presolvedone > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCallerCheckEnclosing(PC pc, SumFacNonlinearity nonlinearity, const SumFacCaller *caller)
{
  KSP           misledSolver = NULL;
  SumFacKSPLink first;
  bool          complete;

  PetscFunctionBegin;
  if (nonlinearity == SUMFAC_LINEAR || caller->flexible) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacGetKSPList(&first, &complete));
  for (SumFacKSPLink link = first; link; link = link->next) {
    bool solving, flexible, misled;

    PetscCall(IsSolving(link->ksp, &solving));
    if (!solving) continue;
    /* The list does not say which solver encloses which, but a flexible one corrects all those inside it. */
    PetscCall(SumFacKSPIsFlexible(link->ksp, &flexible));
    if (flexible) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(IsMisled(link->ksp, nonlinearity, &misled));
    if (misled) misledSolver = link->ksp;
  }
  if (misledSolver) PetscCall(RefuseSolver(pc, misledSolver, nonlinearity));
  PetscFunctionReturn(PETSC_SUCCESS);
}
