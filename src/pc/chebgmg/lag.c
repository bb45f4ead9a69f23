/* Decides whether the levels are kept for a new operator: by the iterations so far, and by its energy on rough and on smooth vectors. */
#include "pc/chebgmg/lag.h"
#include "tuning.h"

PetscErrorCode ChebGMGLagRecordSolve(KSP ksp, ChebGMGLag *lag)
{
  KSPConvergedReason reason;
  PetscBool          stationary;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &stationary, KSPPREONLY, "none", KSPRICHARDSON, KSPCHEBYSHEV, ""));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &lag->lastIterations));
  if (stationary || reason <= 0 || reason == KSP_CONVERGED_ITS) lag->lastIterations = 0;
  if (lag->firstIterations == 0) lag->firstIterations = lag->lastIterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the matrix and the levels are each a plain symmetric operator, with the same unknowns and the same factor. */
static bool CanCompare(const Mat_SumFac *sumfac, const ChebGMGHierarchy *hierarchy)
{
  const SumFacLevel *level = &hierarchy->level[0];

  if (sumfac->left || sumfac->right || sumfac->shift || sumfac->op != ChebGMGGetWholeOperator(sumfac)) return false;
  if (hierarchy->scaling.inverseLeft || level->shift || !level->inverseDiagonal || sumfac->scale != hierarchy->scaling.scale) return false;
  return sumfac->op->dofs == level->op->dofs && sumfac->op->symmetric && level->op->symmetric;
}

/* Whether the last solve was faster than a new set-up and a solve of as many iterations as the first. */
static PetscErrorCode CheckIterations(SumFacOperator op, const SumFacLevel *level, const ChebGMGLag *lag, bool *pays)
{
  double flops[2] = {op->flops, level->op->flops};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, flops, 2, MPI_DOUBLE, MPI_SUM, op->dofs->comm));
  *pays = (double)lag->lastIterations * (flops[0] + SUMFAC_LAG_PRODUCTS_PER_CYCLE * flops[1]) <=
          (double)(lag->firstIterations + SUMFAC_LAG_ITERATIONS_PER_SET_UP) * (1 + SUMFAC_LAG_PRODUCTS_PER_CYCLE) * flops[0];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsNearOne(double ratio)
{
  return isgreaterequal(ratio, 1 / SUMFAC_LAG_MOST_CHANGE) && islessequal(ratio, SUMFAC_LAG_MOST_CHANGE);
}

/* Compares the diagonals, which are the energies of the roughest vectors. Leaves the new one, normalized, in `diagonal`. */
static PetscErrorCode CompareDiagonals(SumFacOperator op, const ChebGMGHierarchy *hierarchy, double diagonal[], double work[], bool *alike)
{
  const SumFacLevel *level   = &hierarchy->level[0];
  bool               differs = false;

  PetscFunctionBegin;
  PetscCall(op->ops->diagonal(op, diagonal));
  level->op->kernels->toDouble(op->dofs->owned, 1, level->inverseDiagonal, 1, work);
  for (int32_t i = 0; i < op->dofs->owned; i++) {
    diagonal[i] *= hierarchy->normalization;
    if (!IsNearOne(diagonal[i] * work[i])) differs = true;
  }
  PetscCall(SumFacOnAnyRank(op->dofs->comm, &differs));
  *alike = !differs;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cycle turns a load of one sign into about the smoothest vector x, whose old energy is x . load. Overwrites the load. */
static PetscErrorCode CompareSmoothEnergies(SumFacOperator op, ChebGMGHierarchy *hierarchy, double load[], double x[], bool *alike)
{
  const size_t       n       = op->dofs->owned;
  const SumFacCycle  cycle   = ChebGMGGetCycle(hierarchy, 0);
  const SumFacResult result  = {.array = x, .scale = 1};
  const SumFacUpdate product = {.kind = SUMFAC_UPDATE_STORE, .x = x, .y = load};
  double             energy[2];

  PetscFunctionBegin;
  cycle.level->op->kernels->fromDouble(n, 1, load, 1, cycle.level->b);
  PetscCall(cycle.run(cycle.ctx, cycle.level, &result));
  energy[0] = op->kernels->dot(n, x, load);
  PetscCall(SumFacOperatorApply(op, false, &product));
  energy[1] = hierarchy->normalization * op->kernels->dot(n, x, load);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, energy, 2, MPI_DOUBLE, MPI_SUM, op->dofs->comm));
  *alike = isgreater(energy[0], 0.0) && IsNearOne(energy[1] / energy[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGLagChoose(PC pc, ChebGMGHierarchy *hierarchy, const ChebGMGLag *lag, bool *keep)
{
  Mat_SumFac *sumfac;
  Mat         matrix;
  double     *diagonal, *work;

  PetscFunctionBegin;
  *keep = false;
  if (lag->lastIterations == 0 || hierarchy->levels == 0 || hierarchy->level[0].op->dofs->total < SUMFAC_LAG_FEWEST_UNKNOWNS)
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PCGetOperators(pc, NULL, &matrix));
  PetscCall(MatSumFacGetContext(matrix, &sumfac));
  if (CanCompare(sumfac, hierarchy)) PetscCall(CheckIterations(sumfac->op, &hierarchy->level[0], lag, keep));
  if (!*keep) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(SumFacReserve(sizeof(double) * sumfac->op->dofs->owned, &diagonal));
  PetscCall(SumFacReserve(sizeof(double) * sumfac->op->dofs->owned, &work));
  PetscCall(CompareDiagonals(sumfac->op, hierarchy, diagonal, work, keep));
  if (*keep) PetscCall(CompareSmoothEnergies(sumfac->op, hierarchy, diagonal, work, keep));
  PetscCall(SumFacFree(&work));
  PetscCall(SumFacFree(&diagonal));
  if (*keep) PetscCall(PetscInfo(pc, "Choosing to keep the levels, since the new operator is close to theirs\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
