/*
  Full multigrid. The solution on each grid starts the next finer one, where conjugate gradients over the V-cycle then remove as much
  of the residual as the finer grid gains in accuracy.

  That start is only as good as the coarse problem, so each grid is discretized anew, in double precision, with the Dirichlet
  values at its own nodes. Only the rest of the load is restricted.
*/
#include "pc/chebgmg/full.h"
#include "mat/problem.h"
#include "pc/nullspace.h"
#include "tuning.h"

/* The mesh behind a matrix, and its way to pose the same problem on other spaces. */
typedef struct {
  DM                      dm;
  const SumFacProblemOps *ops;
  SumFacOperator          op; /* of the matrix */
} Problem;

static PetscErrorCode GetProblem(PC pc, Problem *problem)
{
  Mat_SumFac *sumfac;
  Mat         A, P;
  bool        unchanged;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, &A, &P));
  PetscCall(MatSumFacGetContext(P, &sumfac));
  PetscCall(SumFacAttached((PetscObject)P, SUMFAC_PROBLEM, &problem->ops));
  PetscCall(MatGetDM(P, &problem->dm));
  unchanged = sumfac && sumfac->scale == 1 && !sumfac->left && !sumfac->right && !sumfac->shift;
  PetscCheck(problem->ops && problem->dm && A == P && unchanged, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
             "Full multigrid needs the operator of a DMHEXFOREST, neither scaled nor shifted: leave out -pc_chebgmg_full and use -ksp_type cg");
  problem->op = sumfac->op;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGFullReset(ChebGMGFull *full)
{
  PetscFunctionBegin;
  for (int l = 0; l < full->grids; l++) {
    ChebGMGGrid *grid = &full->grid[l];

    PetscCall(KSPDestroy(&grid->ksp));
    PetscCall(VecDestroy(&grid->b));
    PetscCall(VecDestroy(&grid->x));
    PetscCall(VecDestroy(&grid->lift));
    PetscCall(VecDestroy(&grid->liftChange));
    PetscCall(PetscFree(grid->fixed));
  }
  full->grids = 0;
  PetscCall(PetscFree(full->grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Restricts a vector from `grid` to the next coarser one. */
static PetscErrorCode RestrictVector(const ChebGMGGrid *grid, Vec fine, Vec coarse)
{
  const PetscScalar *from;
  PetscScalar       *to;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(fine, &from));
  PetscCall(VecGetArrayWrite(coarse, &to));
  PetscCall(SumFacTransferProlongTranspose(grid->transfer, from, to));
  PetscCall(VecRestoreArrayWrite(coarse, &to));
  PetscCall(VecRestoreArrayRead(fine, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the solution of the next coarser grid, with its Dirichlet values, to a vector of `grid`. */
static PetscErrorCode AddCoarseSolution(const ChebGMGGrid *grid, const ChebGMGGrid *coarse, Vec x)
{
  const PetscScalar *from;
  PetscScalar       *to;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(coarse->x, &from));
  PetscCall(VecGetArray(x, &to));
  PetscCall(SumFacTransferProlongAddFixed(grid->transfer, from, coarse->fixed, to));
  PetscCall(VecRestoreArray(x, &to));
  PetscCall(VecRestoreArrayRead(coarse->x, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Dirichlet values are those of the latest load. */
static PetscErrorCode UpdateLifts(const Problem *problem, ChebGMGFull *full)
{
  PetscInt64 loads;

  PetscFunctionBegin;
  if (full->grids == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(problem->ops->countLoads(problem->dm, &loads));
  if (loads == full->loads) PetscFunctionReturn(PETSC_SUCCESS);
  for (int l = 0; l < full->grids; l++) {
    ChebGMGGrid *grid = &full->grid[l];
    PetscScalar *lift;

    PetscCall(VecGetArrayWrite(grid->lift, &lift));
    PetscCall(problem->ops->lift(problem->dm, grid->space, lift, grid->fixed));
    PetscCall(VecRestoreArrayWrite(grid->lift, &lift));
    if (l > 0) {
      const ChebGMGGrid *finer = &full->grid[l - 1];

      PetscCall(RestrictVector(finer, finer->lift, grid->liftChange));
      PetscCall(VecAYPX(grid->liftChange, -1, grid->lift));
    }
  }
  full->loads = loads;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGridVector(const ChebGMGGrid *grid, Vec *x)
{
  const SumFacDofs dofs = grid->space->dofs;

  PetscFunctionBegin;
  PetscCall(SumFacVecCreate(dofs->comm, dofs->owned, dofs->total, 1, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGridSolver(SumFacOperator op, ChebGMGGrid *grid)
{
  Mat A;

  PetscFunctionBegin;
  PetscCall(MatSumFacCreate(op, MATSUMFAC, &A));
  PetscCall(KSPCreate(op->dofs->comm, &grid->ksp));
  PetscCall(KSPSetOperators(grid->ksp, A, A));
  PetscCall(MatDestroy(&A));
  PetscCall(KSPSetType(grid->ksp, KSPCG));
  PetscCall(KSPSetInitialGuessNonzero(grid->ksp, PETSC_TRUE));
  PetscCall(KSPConvergedDefaultSetUIRNorm(grid->ksp));
  PetscCall(SumFacCycleSetAsPC(&grid->cycle, "one cycle of chebgmg", grid->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Discretizes the problem on a grid below the finest, and connects it to the one above. */
static PetscErrorCode SetUpCoarseGrid(const Problem *problem, ChebGMGGrid *finer, ChebGMGGrid *grid)
{
  const SumFacKernels *kernels = problem->op->kernels;
  /* For a discontinuous space, the first step in degree leads to the continuous one of the same degree. */
  const SumFacCoarsening step = finer->space->continuous ? SUMFAC_COARSEN_MESH : SUMFAC_LOWER_DEGREE;
  SumFacOperator         op;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceGetTransfer(finer->space, &finer->space->coarser[step], kernels, &finer->transfer));
  PetscCall(problem->ops->discretize(problem->dm, grid->space, kernels, &op));
  PetscCall(CreateGridSolver(op, grid));
  PetscCall(SumFacOperatorDestroy(&op));
  PetscCall(CreateGridVector(grid, &grid->b));
  PetscCall(CreateGridVector(grid, &grid->x));
  PetscCall(CreateGridVector(grid, &grid->liftChange));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyNullVector(PETSC_UNUSED void *ctx, Vec from, Vec to)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(from, to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A weighted mean onto the next coarser grid, which is exact for what is constant on each piece of the mesh. */
static PetscErrorCode AverageNullVector(void *fineGrid, Vec fine, Vec coarse)
{
  Vec ones, weight;

  PetscFunctionBegin;
  PetscCall(VecDuplicate(fine, &ones));
  PetscCall(VecDuplicate(coarse, &weight));
  PetscCall(VecSet(ones, 1));
  PetscCall(RestrictVector(fineGrid, ones, weight));
  PetscCall(RestrictVector(fineGrid, fine, coarse));
  PetscCall(VecPointwiseDivide(coarse, coarse, weight));
  PetscCall(VecDestroy(&weight));
  PetscCall(VecDestroy(&ones));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Hands the null space of the matrix down from grid to grid. Their solvers then keep it out of the right-hand side, where rounding
  leaves a part that no iteration reduces, and out of the corrections, where it would swamp the norm.
*/
static PetscErrorCode SetUpNullSpaces(PC pc, ChebGMGFull *full)
{
  SumFacNullSpaces nullSpaces;
  MatNullSpace     above;
  Mat              matrixAbove;

  PetscFunctionBegin;
  PetscCall(SumFacGetNullSpaces(pc, &nullSpaces));
  PetscCall(PCGetOperators(pc, NULL, &matrixAbove));
  above = nullSpaces.right;
  for (int l = 0; l < full->grids; l++) {
    MatNullSpace image;
    Mat          matrix;

    PetscCall(KSPGetOperators(full->grid[l].ksp, &matrix, NULL));
    if (l == 0) PetscCall(SumFacMapNullSpace(matrixAbove, above, CopyNullVector, NULL, matrix, &image));
    else PetscCall(SumFacMapNullSpace(matrixAbove, above, AverageNullVector, &full->grid[l - 1], matrix, &image));
    if (!image) break;
    PetscCall(MatSetNullSpace(matrix, image));
    PetscCall(MatSetTransposeNullSpace(matrix, image));
    PetscCall(MatNullSpaceDestroy(&image));
    PetscCall(MatGetNullSpace(matrix, &above));
    matrixAbove = matrix;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGFullSetUp(PC pc, ChebGMGHierarchy *hierarchy, ChebGMGFull *full)
{
  Problem problem;

  PetscFunctionBegin;
  PetscCall(GetProblem(pc, &problem));
  PetscCall(PetscCalloc1(hierarchy->levels, &full->grid));
  for (int l = 0; l < hierarchy->levels; l++) {
    ChebGMGGrid *grid = &full->grid[l];

    if (hierarchy->level[l].op->degree != problem.op->degree) break;
    if (l > 0 && !full->grid[0].space->origin) break; /* blocks found in a mesh are no cells of its DM, which cannot pose the problem on them */
    full->grids++;
    grid->space = SumFacOperatorGetSpace(hierarchy->level[l].op);
    grid->cycle = ChebGMGGetCycle(hierarchy, l);
    PetscCall(CreateGridVector(grid, &grid->lift));
    PetscCall(PetscMalloc1(grid->space->dofs->fixed, &grid->fixed));
    if (l == 0) PetscCall(CreateGridSolver(problem.op, grid));
    else PetscCall(SetUpCoarseGrid(&problem, &full->grid[l - 1], grid));
  }
  PetscCall(SetUpNullSpaces(pc, full));
  full->loads = -1;
  PetscCall(UpdateLifts(&problem, full));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far the residual has to fall on grid l. Halving the mesh divides the error by 2^(degree + 1), and a further 2 is a margin. */
static double GetReduction(const ChebGMGFull *full, int l)
{
  const SumFacSpace space  = full->grid[l].space;
  const int         degree = PetscMax(space->nodes.n - 1, SUMFAC_FULL_MIN_DEGREE);

  if (l == full->grids - 1) return SUMFAC_FULL_COARSEST_REDUCTION;
  if (!space->continuous) return SUMFAC_FULL_DISCONTINUOUS_REDUCTION;
  return ldexp(1, -(degree + 2));
}

/* What the solves on the coarser grids have shown. */
typedef struct {
  bool residualHidesErrors; /* so the size of the next correction measures them instead */
  bool converged;
} Progress;

/* Improves the start in x. */
static PetscErrorCode IterateOnGrid(KSP ksp, double reduction, Vec b, Vec x, Progress *progress)
{
  const double       healthyCycles = ceil(log(reduction) / log(SUMFAC_FULL_GOOD_RATE));
  KSPConvergedReason reason;
  PetscInt           cycles;
  PetscReal          size;

  PetscFunctionBegin;
  if (progress->residualHidesErrors) {
    PetscCall(KSPSetNormType(ksp, KSP_NORM_PRECONDITIONED));
    PetscCall(VecNorm(x, NORM_2, &size));
  } else {
    PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
    PetscCall(VecNorm(b, NORM_2, &size));
  }
  if (!isfinite(size)) size = 0; /* the solve reports it */
  PetscCall(KSPSetTolerances(ksp, reduction, SUMFAC_FULL_ROUNDOFF * size, PETSC_DEFAULT, SUMFAC_INNER_MAX_ITERATIONS));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &cycles));
  if ((double)cycles > healthyCycles) progress->residualHidesErrors = true;
  if (reason < 0) progress->converged = false;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveOnGrid(const ChebGMGFull *full, int l, Vec b, Vec x, Progress *progress)
{
  const ChebGMGGrid *grid = &full->grid[l];

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(x));
  if (l < full->grids - 1) {
    const ChebGMGGrid *coarse = &full->grid[l + 1];

    PetscCall(RestrictVector(grid, b, coarse->b));
    PetscCall(VecAXPY(coarse->b, 1, coarse->liftChange));
    PetscCall(SolveOnGrid(full, l + 1, coarse->b, coarse->x, progress));
    PetscCall(AddCoarseSolution(grid, coarse, x));
  }
  PetscCall(IterateOnGrid(grid->ksp, GetReduction(full, l), b, x, progress));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGFullSolve(PC pc, ChebGMGFull *full, Vec b, Vec x, bool *converged)
{
  Progress progress = {.converged = true};
  Problem  problem;

  PetscFunctionBegin;
  PetscCall(GetProblem(pc, &problem));
  PetscCall(UpdateLifts(&problem, full));
  progress.residualHidesErrors = full->grid[0].cycle.level->op->degree == 1; /* where the error of a start is mostly smooth */
  PetscCall(SolveOnGrid(full, 0, b, x, &progress));
  *converged = progress.converged;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGFullView(const ChebGMGFull *full, PetscViewer viewer)
{
  PetscFunctionBegin;
  for (int l = 0; l < full->grids; l++) {
    PetscInt cycles;

    PetscCall(KSPGetIterationNumber(full->grid[l].ksp, &cycles));
    PetscCall(PetscViewerASCIIPrintf(viewer, "  cycles on level %d: %" PetscInt_FMT "\n", l, cycles));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
