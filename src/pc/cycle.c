/* The multigrid cycle of both preconditioners, and the passage of vectors into and out of its precision. */
#include "pc/cycle.h"
#include "pc/smoother.h"
#if defined(__x86_64__)
  #include <xmmintrin.h>
#endif

PetscErrorCode SumFacCycleOnLevel(SumFacLevel *level, SumFacCorrectionFn *correct, void *ctx, const SumFacResult *result)
{
  PetscFunctionBegin;
  PetscCall(SumFacSmoothFromZero(level));
  PetscCall(correct(ctx, level));
  PetscCall(SumFacSmooth(level, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subnormal numbers are slow, and hold nothing that a preconditioner needs. The mode of the CPU is restored after an error too. */
static PetscErrorCode RunWithoutSubnormals(const SumFacCycle *cycle, const SumFacResult *result)
{
  PetscErrorCode code;
#if defined(__x86_64__)
  const unsigned flushToZero      = 0x8000;
  const unsigned denormalsAreZero = 0x40;
  const unsigned mode             = _mm_getcsr();
#endif

  PetscFunctionBegin;
#if defined(__x86_64__)
  _mm_setcsr(mode | flushToZero | denormalsAreZero);
#endif
  code = cycle->run(cycle->ctx, cycle->level, result);
#if defined(__x86_64__)
  _mm_setcsr(mode);
#endif
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCycleApply(const SumFacCycle *cycle, Vec b, Vec x)
{
  const PetscScalar *given;
  PetscReal          norm;
  double             unit   = 1; /* a power of two near the norm of b, so that dividing by it is exact */
  SumFacResult       result = {.order = cycle->order};

  PetscFunctionBegin;
  PetscCall(VecNorm(b, NORM_2, &norm)); /* mostly cached, since the Krylov method has just taken it */
  if (isnormal(norm)) unit = ldexp(1, ilogb(norm));
  PetscCall(VecGetArrayRead(b, &given));
  SumFacLevelReadRightHandSide(cycle->level, 1 / unit, given, cycle->order);
  PetscCall(VecRestoreArrayRead(b, &given));

  result.scale = unit * cycle->scale;
  PetscCall(VecGetArrayWrite(x, &result.array));
  PetscCall(RunWithoutSubnormals(cycle, &result));
  PetscCall(VecRestoreArrayWrite(x, &result.array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PCApply_Cycle(PC pc, Vec b, Vec x)
{
  SumFacCycle *cycle;

  PetscFunctionBegin;
  PetscCall(PCShellGetContext(pc, &cycle));
  PetscCall(SumFacCycleApply(cycle, b, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacCycleSetAsPC(SumFacCycle *cycle, const char name[], KSP ksp)
{
  PC pc;

  PetscFunctionBegin;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, name));
  PetscCall(PCShellSetContext(pc, cycle));
  PetscCall(PCShellSetApply(pc, PCApply_Cycle));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFindNormalization(SumFacDofs dofs, const double diagonal[], double *normalization, double *spread)
{
  enum {
    LARGEST_POSITIVE,
    LARGEST_NEGATIVE, /* its magnitude */
    MINUS_SMALLEST,   /* of the magnitudes; negated, so that one reduction finds all three */
    EXTREMES
  };
  double extreme[EXTREMES] = {[MINUS_SMALLEST] = -PETSC_MAX_REAL};
  double smallest;

  PetscFunctionBegin;
  for (int32_t i = 0; i < dofs->owned; i++) {
    extreme[LARGEST_POSITIVE] = PetscMax(extreme[LARGEST_POSITIVE], diagonal[i]);
    extreme[LARGEST_NEGATIVE] = PetscMax(extreme[LARGEST_NEGATIVE], -diagonal[i]);
    if (diagonal[i] != 0) extreme[MINUS_SMALLEST] = PetscMax(extreme[MINUS_SMALLEST], -fabs(diagonal[i]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extreme, EXTREMES, MPI_DOUBLE, MPI_MAX, dofs->comm));
  smallest       = -extreme[MINUS_SMALLEST];
  *spread        = fmax(extreme[LARGEST_POSITIVE], extreme[LARGEST_NEGATIVE]) / smallest;
  *normalization = 1;
  if (isfinite(*spread) && *spread > 0) {
    const double sign          = extreme[LARGEST_POSITIVE] >= extreme[LARGEST_NEGATIVE] ? 1 : -1;
    const double geometricMean = smallest * sqrt(*spread);

    *normalization = ldexp(sign, -ilogb(geometricMean));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
