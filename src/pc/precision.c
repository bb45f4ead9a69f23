/* The choice of single precision, and what stands around a cycle to keep its numbers in range. */
#include "pc/precision.h"
#include "mat/submatrix.h"
#include <petsc/private/pcimpl.h>
#if defined(__x86_64__)
  #include <xmmintrin.h>
#endif

/* The tolerance that a method still reaches if it takes a cycle in single precision for a linear map. */
static const double singleTolerance = 1e-6;

/* Richardson's and Chebyshev's iterations bear the rounding too, but a fixed number of their steps is a linear map to a solver around them. */
PetscErrorCode SumFacKSPIsFlexible(KSP ksp, bool *flexible)
{
  PetscBool match;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &match, KSPCG, KSPFCG, KSPFGMRES, KSPGCR, ""));
  *flexible = match;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCallerBegin(PC pc, KSP ksp, bool forced, SumFacCaller *caller)
{
  PetscBool   stationary;
  KSPNormType norm;
  KSPType     type;
  PetscReal   tolerance;

  PetscFunctionBegin;
  PetscCall(SumFacKSPIsFlexible(ksp, &caller->flexible));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &stationary, KSPPREONLY, "none", KSPRICHARDSON, KSPCHEBYSHEV, ""));
  PetscCall(KSPGetType(ksp, &type));
  PetscCall(KSPGetNormType(ksp, &norm));
  PetscCall(KSPGetTolerances(ksp, &tolerance, NULL, NULL, NULL));
  if (forced && !caller->flexible && !stationary && norm != KSP_NORM_NONE && tolerance < singleTolerance) {
    pc->presolvedone--; /* no PCPostSolve() will follow */
    SETERRQ(PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
            "Over a cycle in single precision, -ksp_type %s would report a tolerance of %g without reaching it: use -ksp_type cg or fgmres, "
            "or leave -pc_%s_precision at auto",
            type, tolerance, ((PetscObject)pc)->type_name);
  }
  PetscCall(SumFacCallUserPreSolve(pc, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subnormal numbers carry nothing that a preconditioner needs, and are slow. */
static PetscErrorCode RunWithoutSubnormals(const SumFacCycle *cycle, double x[], double scale)
{
#if defined(__x86_64__)
  const unsigned mode = _mm_getcsr(), flushToZero = 0x8000, denormalsAreZero = 0x40;
  PetscErrorCode code;

  _mm_setcsr(mode | flushToZero | denormalsAreZero);
  code = cycle->run(cycle->ctx, x, scale);
  _mm_setcsr(mode);
  return code;
#else
  return cycle->run(cycle->ctx, x, scale);
#endif
}

/* The norm scales b into the range of single precision. A Krylov method has mostly just taken it, and then it costs nothing. */
PetscErrorCode SumFacCycleApply(const SumFacCycle *cycle, Vec b, Vec x)
{
  const SumFacOperator op    = cycle->level->op;
  const int32_t       *order = cycle->order;
  const PetscScalar   *in;
  PetscScalar         *out;
  PetscReal            norm, unit;

  PetscFunctionBegin;
  PetscCall(VecNorm(b, NORM_2, &norm));
  unit = isnormal(norm) ? ldexp(1, ilogb(norm)) : 1;
  PetscCall(VecGetArrayRead(b, &in));
  if (order) SumFacGatherEntries(op->dofs->owned, order, in, cycle->ordered);
  op->kernels->fromDouble(op->dofs->owned, 1 / unit, order ? cycle->ordered : in, 1, cycle->level->b);
  PetscCall(VecRestoreArrayRead(b, &in));
  PetscCall(VecGetArrayWrite(x, &out));
  PetscCall(RunWithoutSubnormals(cycle, order ? cycle->ordered : out, unit * cycle->scale));
  if (order) SumFacScatterEntries(op->dofs->owned, order, cycle->ordered, out);
  PetscCall(VecRestoreArrayWrite(x, &out));
  PetscFunctionReturn(PETSC_SUCCESS);
}
