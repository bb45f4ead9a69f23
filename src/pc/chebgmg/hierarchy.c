/* Building the levels. */
#include "mat/loworder.h"
#include "pc/chebgmg/chebgmg.h"
#include "space/contrast.h"

/* Between two cells: from here on, coarser meshes miss too many regions that a high coefficient holds at one value. */
static const double severeJump = 0.999e4;
/* Inside a cell: below it, the further iterations cost less than a factorization. */
static const double severeCut = 0.999e5;
/* Of the diagonal: beyond it, single precision loses the weak couplings to the rounding of the strong ones. */
static const double severeSpread = 1e10;

PetscErrorCode PCReset_ChebGMG(PC pc)
{
  PC_ChebGMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(ChebGMGResetStages(mg));
  while (mg->levels > 0) PetscCall(SumFacLevelDestroy(&mg->level[--mg->levels]));
  PetscCall(VecDestroy(&mg->left));
  PetscCall(VecDestroy(&mg->right));
  PetscCall(VecDestroy(&mg->unscaled));
  PetscCall(SumFacFree(&mg->ordered));
  PetscCall(SumFacCoarseReset(&mg->coarse));
  PetscCall(ChebGMGResetCut(&mg->cut));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetShell(PC pc, Mat_SumFac **shell)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  MatType        type;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(pc->pmat, shell));
  PetscCall(MatGetType(pc->pmat, &type));
  PetscCheck(*shell, comm, PETSC_ERR_SUP,
             "PCCHEBGMG cannot coarsen a matrix of type %s: use -mat_type sumfac, or a PC for assembled matrices such as -pc_type gamg", type);
  PetscCheck((*shell)->op && (*shell)->scale != 0, comm, PETSC_ERR_ARG_WRONGSTATE,
             "PCCHEBGMG cannot coarsen a matrix that holds no operator: compute it first, or use -pc_type jacobi for a diagonal one");
  PetscCheck((*shell)->op->ops->coarsen, comm, PETSC_ERR_SUP, "PCCHEBGMG cannot coarsen a matrix of type %s: use -pc_type hdgpamg", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A copy, since a reused preconditioner outlives changes to its matrix. */
static PetscErrorCode InvertScaling(PC pc, Vec scaling, Vec *inverse)
{
  PetscReal smallest;

  PetscFunctionBegin;
  if (!scaling) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDuplicate(scaling, inverse));
  PetscCall(VecCopy(scaling, *inverse));
  PetscCall(VecAbs(*inverse));
  PetscCall(VecMin(*inverse, NULL, &smallest));
  PetscCheck(
    smallest > 0, PetscObjectComm((PetscObject)pc), PETSC_ERR_SUP,
    "PCCHEBGMG cannot coarsen a matrix with zeroed rows or columns: state them as Dirichlet conditions of the DM, or use -pc_type jacobi or hypre");
  PetscCall(VecCopy(scaling, *inverse));
  PetscCall(VecReciprocal(*inverse));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The shift as the unscaled operator sees it, in the operator's order. */
static PetscErrorCode GetShift(PC_ChebGMG *mg, const Mat_SumFac *shell, double *shift[])
{
  const PetscScalar *entries;

  PetscFunctionBegin;
  PetscCall(SumFacReserve(sizeof(double) * shell->op->dofs->owned, shift));
  PetscCall(VecAXPBY(mg->unscaled, 1 / shell->scale, 0, shell->shift));
  if (mg->left) PetscCall(VecPointwiseMult(mg->unscaled, mg->unscaled, mg->left));
  if (mg->right) PetscCall(VecPointwiseMult(mg->unscaled, mg->unscaled, mg->right));
  PetscCall(VecGetArrayRead(mg->unscaled, &entries));
  SumFacDofsToOwnOrder(shell->op->dofs, entries, *shift);
  PetscCall(VecRestoreArrayRead(mg->unscaled, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsAlgebraic(PCChebGMGCoarsening coarsening)
{
  return coarsening == PC_CHEBGMG_DEGREE_ONLY || coarsening == PC_CHEBGMG_LOW_ORDER;
}

/* Returns the diagonal of the new level's operator, and its spread. */
static PetscErrorCode CreateFinest(PC pc, const Mat_SumFac *shell, double *diagonal[], double *spread)
{
  PC_ChebGMG          *mg   = pc->data;
  const SumFacDofs     dofs = shell->op->dofs;
  const SumFacKernels *kernels;
  SumFacOperator       op;
  double              *shift = NULL;

  PetscFunctionBegin;
  mg->scale = shell->scale;
  PetscCall(InvertScaling(pc, shell->left, &mg->left));
  PetscCall(InvertScaling(pc, shell->right, &mg->right));
  if (mg->left || mg->right || shell->shift) PetscCall(MatCreateVecs(pc->pmat, &mg->unscaled, NULL));
  if (shell->shift) PetscCall(GetShift(mg, shell, &shift));
  if (dofs->order) PetscCall(SumFacReserve(sizeof(double) * dofs->owned, &mg->ordered));
  PetscCall(SumFacReserve(sizeof(double) * dofs->owned, diagonal));
  PetscCall(shell->op->ops->diagonal(shell->op, *diagonal));
  PetscCall(SumFacBalancingScale(dofs, *diagonal, &mg->balance, spread));
  if (mg->plan.precision == PC_CHEBGMG_AUTO_PRECISION)
    mg->plan.precision = mg->linear || *spread > severeSpread || IsAlgebraic(mg->plan.coarsening) ? PC_CHEBGMG_DOUBLE : PC_CHEBGMG_SINGLE;
  for (int32_t i = 0; i < dofs->owned; i++) (*diagonal)[i] *= mg->balance;
  PetscCall(SumFacGetSiblingKernels(shell->op->kernels, mg->plan.precision == PC_CHEBGMG_DOUBLE ? sizeof(double) : sizeof(float), &kernels));
  PetscCall(shell->op->ops->copy(shell->op, kernels, mg->balance, &op));
  PetscCall(SumFacLevelCreate(op, &mg->level[mg->levels++]));
  if (shift) {
    PetscCall(SumFacLevelAllocateVector(mg->level, &mg->level->shift));
    kernels->narrow(dofs->owned, mg->balance, shift, 1, mg->level->shift);
  }
  PetscCall(SumFacFree(&shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Descend(const PC_ChebGMG *mg, SumFacOperator op, SumFacDescent *descent)
{
  const PCChebGMGCoarsening order = mg->plan.coarsening;
  const bool                large = op->dofs->total > mg->coarseSize && order != PC_CHEBGMG_DEGREE_ONLY;

  PetscFunctionBegin;
  descent->op = NULL;
  if (mg->levels == CHEBGMG_MAX_LEVELS) PetscFunctionReturn(PETSC_SUCCESS);
  if (order == PC_CHEBGMG_LOW_ORDER) {
    if (mg->levels == 1) PetscCall(SumFacOperatorLowerOrder(op, descent));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (order == PC_CHEBGMG_DEGREE_FIRST || order == PC_CHEBGMG_DEGREE_ONLY ||
      (order == PC_CHEBGMG_MESH_FIRST && op->cells && !op->cells->space->continuous))
    PetscCall(op->ops->coarsen(op, SUMFAC_LOWER_DEGREE, descent));
  if (!descent->op && large) PetscCall(op->ops->coarsen(op, SUMFAC_COARSEN_MESH, descent));
  if (!descent->op && order == PC_CHEBGMG_MESH_FIRST) PetscCall(op->ops->coarsen(op, SUMFAC_LOWER_DEGREE, descent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Galerkin product of a diagonal shift is lumped, so that it stays one. */
static PetscErrorCode AddLevel(PC_ChebGMG *mg)
{
  SumFacLevel         *fine = &mg->level[mg->levels - 1], *level = fine + 1;
  const SumFacDescent *descent = &mg->descent[mg->levels - 1];

  PetscFunctionBegin;
  PetscCall(SumFacLevelCreate(descent->op, level));
  level->cheap = level->op->degree == 1 && level->op->dofs->total <= mg->level->op->dofs->total / 32;
  mg->levels++;
  if (!fine->shift) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacLevelAllocateVector(level, &level->shift));
  PetscCall(SumFacTransferRestrict(descent->transfer, fine->shift, level->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first continuous level of degree 1 is the cheapest that has the finest mesh. Gives the coarsening that its jumps call for. */
static PetscErrorCode LookForJumps(const PC_ChebGMG *mg, SumFacOperator op, bool *looking, PCChebGMGCoarsening *coarsening)
{
  const SumFacPack finest = mg->level->op->cells;
  double           contrast;

  PetscFunctionBegin;
  if (!finest || !op->cells || !op->cells->space->continuous || op->degree > 1) PetscFunctionReturn(PETSC_SUCCESS);
  *looking = false;
  PetscCall(SumFacFormContrast(op->cells->space, &op->cells->form, &contrast));
  /* Discontinuous cells that touch only along an edge move freely, which no continuous level can do. */
  if (contrast >= severeJump) *coarsening = finest->space->continuous ? PC_CHEBGMG_DEGREE_ONLY : PC_CHEBGMG_LOW_ORDER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows *coarsening, or stops early and replaces an automatic one. */
static PetscErrorCode CreateLevels(PC pc, const Mat_SumFac *shell, PCChebGMGCoarsening *coarsening)
{
  PC_ChebGMG  *mg      = pc->data;
  bool         looking = *coarsening == PC_CHEBGMG_AUTO_COARSENING;
  MatNullSpace nullSpace;
  double      *diagonal, spread;

  PetscFunctionBegin;
  PetscCall(PCReset_ChebGMG(pc));
  if (looking) *coarsening = PC_CHEBGMG_DEGREE_FIRST;
  mg->plan = (ChebGMGPlan){mg->asked.precision, *coarsening};
  PetscCall(MatGetNullSpace(pc->pmat, &nullSpace));
  PetscCall(CreateFinest(pc, shell, &diagonal, &spread));
  looking = looking && mg->coarseType == PC_CHEBGMG_COARSE_AMG && spread > severeJump / 10;
  for (int l = 0; l < mg->levels; l++) {
    SumFacLevel *level = &mg->level[l];

    if (looking) PetscCall(LookForJumps(mg, level->op, &looking, coarsening));
    if (*coarsening != mg->plan.coarsening) break;
    PetscCall(Descend(mg, level->op, &mg->descent[l]));
    if (mg->descent[l].op) PetscCall(SumFacLevelSetUpSmoother(level, &mg->smoother, nullSpace != NULL, diagonal));
    else if (mg->coarseType == PC_CHEBGMG_COARSE_CHEBYSHEV)
      PetscCall(SumFacLevelSetUpSolver(level, &mg->smoother, 1e-3, nullSpace != NULL, diagonal));
    PetscCall(SumFacFree(&diagonal));
    if (mg->descent[l].op) PetscCall(AddLevel(mg));
  }
  PetscCall(SumFacFree(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetUp_ChebGMG(PC pc)
{
  PC_ChebGMG         *mg         = pc->data;
  PCChebGMGCoarsening coarsening = mg->asked.coarsening;
  Mat_SumFac         *shell;
  bool                definite = true;

  PetscFunctionBegin;
  PetscCall(GetShell(pc, &shell));
  PetscCheck(coarsening != PC_CHEBGMG_LOW_ORDER || (shell->op->cells && mg->coarseType == PC_CHEBGMG_COARSE_AMG), PetscObjectComm((PetscObject)pc),
             PETSC_ERR_ARG_INCOMP,
             "-pc_chebgmg_coarsening low_order needs -pc_chebgmg_coarse_type amg, and an operator of one form: choose another coarsening");
  if (mg->full && coarsening == PC_CHEBGMG_AUTO_COARSENING) coarsening = PC_CHEBGMG_MESH_FIRST;
  PetscCheck(!mg->full || coarsening == PC_CHEBGMG_MESH_FIRST, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
             "Full multigrid starts from coarser meshes: leave out -pc_chebgmg_coarsening, or choose mesh_first");
  PetscCall(PetscLogEventBegin(SUMFAC_SetUp, pc, 0, 0, 0));
  do PetscCall(CreateLevels(pc, shell, &coarsening));
  while (coarsening != mg->plan.coarsening);
  mg->changed = PETSC_FALSE;
  for (int l = 0; l < mg->levels; l++) definite = definite && mg->level[l].definite;
  pc->failedreason = definite ? PC_NOERROR : PC_SETUP_ERROR;
  if (definite && mg->coarseType == PC_CHEBGMG_COARSE_AMG) PetscCall(ChebGMGSetUpCoarse(pc));
  if (definite && mg->asked.coarsening != coarsening && coarsening == PC_CHEBGMG_DEGREE_ONLY && mg->plan.precision == PC_CHEBGMG_DOUBLE)
    PetscCall(ChebGMGSetUpCut(pc, severeCut));
  if (definite && mg->full) PetscCall(ChebGMGSetUpStages(pc));
  PetscCall(PetscLogEventEnd(SUMFAC_SetUp, pc, 0, 0, 0));
  PetscCheck(
    definite || !pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_NOT_CONVERGED,
    "PCCHEBGMG needs a definite operator, and this one is not: check the signs of its coefficients and shift, and raise an interior penalty");
  PetscFunctionReturn(PETSC_SUCCESS);
}
