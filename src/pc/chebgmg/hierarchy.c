/* Building the levels. */
#include "mat/loworder.h"
#include "pc/chebgmg/chebgmg.h"
#include "physics/contrast.h"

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
  PetscCall(ChebGMGResetScaling(&mg->scaling));
  PetscCall(PetscFree(mg->order));
  PetscCall(SumFacFree(&mg->ordered));
  PetscCall(SumFacCoarseReset(&mg->coarse));
  PetscCall(ChebGMGResetCut(&mg->cut));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The levels of a submatrix are those of its whole operator. */
static SumFacOperator WholeOperator(const Mat_SumFac *shell)
{
  const SumFacSubOperator *sub = SumFacSubOperatorGet(shell->op);

  return sub ? sub->whole : shell->op;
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
  PetscCheck(WholeOperator(*shell)->ops->coarsen, comm, PETSC_ERR_SUP, "PCCHEBGMG cannot coarsen a matrix of type %s: use -pc_type hdgpamg", type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CopyOrder(PC_ChebGMG *mg, const Mat_SumFac *shell)
{
  const SumFacSubOperator *sub   = SumFacSubOperatorGet(shell->op);
  const SumFacDofs         dofs  = WholeOperator(shell)->dofs;
  const int32_t           *order = sub ? sub->order : dofs->order;

  PetscFunctionBegin;
  if (!order) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(dofs->owned, &mg->order));
  PetscCall(PetscArraycpy(mg->order, order, dofs->owned));
  PetscCall(SumFacReserve(sizeof(double) * dofs->owned, &mg->ordered));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsAlgebraic(PCChebGMGCoarsening coarsening)
{
  return coarsening == PC_CHEBGMG_DEGREE_ONLY || coarsening == PC_CHEBGMG_LOW_ORDER;
}

static PetscErrorCode ChoosePrecision(PC pc, double spread)
{
  PC_ChebGMG *mg     = pc->data;
  const char *reason = NULL; /* for double precision */

  PetscFunctionBegin;
  if (mg->plan.precision != PC_CHEBGMG_AUTO_PRECISION) PetscFunctionReturn(PETSC_SUCCESS);
  if (mg->caller.linear) reason = "the caller may take the cycle for a linear map";
  else if (spread > severeSpread) reason = "the diagonal spans too many digits";
  else if (IsAlgebraic(mg->plan.coarsening)) reason = "the mesh is left to algebraic multigrid";
  mg->plan.precision = reason ? PC_CHEBGMG_DOUBLE : PC_CHEBGMG_SINGLE;
  if (reason) PetscCall(PetscInfo(pc, "Choosing double precision, since %s\n", reason));
  else PetscCall(PetscInfo(pc, "Choosing single precision\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the diagonal of the new level's operator, and its spread. */
static PetscErrorCode CreateFinest(PC pc, const Mat_SumFac *shell, double *diagonal[], double *spread)
{
  PC_ChebGMG          *mg    = pc->data;
  const SumFacOperator whole = WholeOperator(shell);
  const SumFacDofs     dofs  = whole->dofs;
  const SumFacKernels *kernels;
  SumFacOperator       op;

  PetscFunctionBegin;
  PetscCall(ChebGMGSetUpScaling(pc->pmat, &mg->scaling));
  PetscCall(CopyOrder(mg, shell));
  PetscCall(SumFacReserve(sizeof(double) * dofs->owned, diagonal));
  PetscCall(whole->ops->diagonal(whole, *diagonal));
  PetscCall(SumFacBalancingScale(dofs, *diagonal, &mg->balance, spread));
  PetscCall(ChoosePrecision(pc, *spread));
  for (int32_t i = 0; i < dofs->owned; i++) (*diagonal)[i] *= mg->balance;
  PetscCall(SumFacGetSiblingKernels(whole->kernels, mg->plan.precision == PC_CHEBGMG_DOUBLE ? sizeof(double) : sizeof(float), &kernels));
  PetscCall(whole->ops->copy(whole, kernels, mg->balance, &op));
  PetscCall(SumFacLevelCreate(op, &mg->level[mg->levels++]));
  PetscCall(ChebGMGShiftFinest(mg, shell, *diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Descend(const PC_ChebGMG *mg, SumFacOperator op, SumFacCoarseOperator *descent)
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
      (order == PC_CHEBGMG_MESH_FIRST && op->coefficients && !op->coefficients->space->continuous))
    PetscCall(op->ops->coarsen(op, SUMFAC_LOWER_DEGREE, descent));
  if (!descent->op && large) PetscCall(op->ops->coarsen(op, SUMFAC_COARSEN_MESH, descent));
  if (!descent->op && order == PC_CHEBGMG_MESH_FIRST) PetscCall(op->ops->coarsen(op, SUMFAC_LOWER_DEGREE, descent));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeShiftPositive(SumFacLevel *level)
{
  const int32_t count = level->op->dofs->owned;
  double       *shift;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count, &shift));
  level->op->kernels->toDouble(count, 1, level->shift, 1, shift);
  for (int32_t i = 0; i < count; i++) shift[i] = fabs(shift[i]);
  level->op->kernels->fromDouble(count, 1, shift, 1, level->shift);
  PetscCall(PetscFree(shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Galerkin product of a diagonal shift is lumped, so that it stays one. */
static PetscErrorCode AddLevel(PC_ChebGMG *mg)
{
  SumFacLevel                *fine = &mg->level[mg->levels - 1], *level = fine + 1;
  const SumFacCoarseOperator *descent = &mg->descent[mg->levels - 1];

  PetscFunctionBegin;
  PetscCall(SumFacLevelCreate(descent->op, level));
  level->cheap = level->op->degree == 1 && level->op->dofs->total <= mg->level->op->dofs->total / 32;
  mg->levels++;
  if (!fine->shift) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacLevelAllocateVector(level, &level->shift));
  PetscCall(SumFacTransferProlongTranspose(descent->transfer, fine->shift, level->shift));
  /* Basis functions have negative lobes, through which a rough positive shift would make a level indefinite. */
  if (!mg->negativeShift || mg->level->held.total) PetscCall(MakeShiftPositive(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first continuous level of degree 1 is the cheapest that has the finest mesh. Gives the coarsening that its jumps call for. */
static PetscErrorCode LookForJumps(const PC_ChebGMG *mg, SumFacOperator op, bool *looking, PCChebGMGCoarsening *coarsening)
{
  const SumFacCoefficients finest = mg->level->op->coefficients;
  double                   contrast;

  PetscFunctionBegin;
  if (!finest || !op->coefficients || !op->coefficients->space->continuous || op->degree > 1) PetscFunctionReturn(PETSC_SUCCESS);
  *looking = false;
  PetscCall(SumFacFormContrast(op->coefficients->space, &op->coefficients->form, &contrast));
  /* Discontinuous cells that touch only along an edge move freely, which no continuous level can do. */
  if (contrast >= severeJump) *coarsening = finest->space->continuous ? PC_CHEBGMG_DEGREE_ONLY : PC_CHEBGMG_LOW_ORDER;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows *coarsening, or stops early and replaces an automatic one. */
static PetscErrorCode CreateLevels(PC pc, const Mat_SumFac *shell, PCChebGMGCoarsening *coarsening)
{
  PC_ChebGMG      *mg      = pc->data;
  bool             looking = *coarsening == PC_CHEBGMG_AUTO_COARSENING;
  SumFacNullSpaces nullSpaces;
  double          *diagonal, spread;

  PetscFunctionBegin;
  PetscCall(PCReset_ChebGMG(pc));
  if (looking) *coarsening = PC_CHEBGMG_DEGREE_FIRST;
  mg->plan = (ChebGMGPlan){mg->asked.precision, *coarsening};
  PetscCall(SumFacGetNullSpaces(pc, &nullSpaces));
  PetscCall(CreateFinest(pc, shell, &diagonal, &spread));
  looking = looking && mg->coarseType == PC_CHEBGMG_COARSE_AMG && spread > severeJump / 10;
  for (int l = 0; l < mg->levels; l++) {
    SumFacLevel *level = &mg->level[l];

    if (looking) PetscCall(LookForJumps(mg, level->op, &looking, coarsening));
    if (*coarsening != mg->plan.coarsening) break;
    PetscCall(Descend(mg, level->op, &mg->descent[l]));
    if (mg->descent[l].op) PetscCall(SumFacLevelSetUpSmoother(level, &mg->smoother, nullSpaces.right != NULL, diagonal));
    else if (mg->coarseType == PC_CHEBGMG_COARSE_CHEBYSHEV)
      PetscCall(SumFacLevelSetUpSolver(level, &mg->smoother, 1e-3, nullSpaces.right != NULL, diagonal));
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
  mg->changed = PETSC_TRUE; /* until it has succeeded */
  PetscCall(SumFacStampNullSpaces(pc, &mg->nullSpaces, &mg->changed));
  PetscCall(GetShell(pc, &shell));
  PetscCheck(coarsening != PC_CHEBGMG_LOW_ORDER || (WholeOperator(shell)->coefficients && mg->coarseType == PC_CHEBGMG_COARSE_AMG),
             PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
             "-pc_chebgmg_coarsening low_order needs -pc_chebgmg_coarse_type amg, and an operator of one form: choose another coarsening");
  if (mg->full && coarsening == PC_CHEBGMG_AUTO_COARSENING) coarsening = PC_CHEBGMG_MESH_FIRST;
  PetscCheck(!mg->full || coarsening == PC_CHEBGMG_MESH_FIRST, PetscObjectComm((PetscObject)pc), PETSC_ERR_ARG_INCOMP,
             "Full multigrid starts from coarser meshes: leave out -pc_chebgmg_coarsening, or choose mesh_first");
  PetscCall(PetscLogEventBegin(SUMFAC_SetUp, pc, 0, 0, 0));
  do PetscCall(CreateLevels(pc, shell, &coarsening));
  while (coarsening != mg->plan.coarsening);
  if (mg->asked.coarsening != coarsening && IsAlgebraic(coarsening))
    PetscCall(PetscInfo(pc, "Leaving the mesh to algebraic multigrid, since the coefficient jumps\n"));
  for (int l = 0; l < mg->levels; l++) definite = definite && mg->level[l].definite;
  pc->failedreason = definite ? PC_NOERROR : PC_SETUP_ERROR;
  if (definite && mg->coarseType == PC_CHEBGMG_COARSE_AMG) PetscCall(ChebGMGSetUpCoarse(pc));
  if (definite && mg->asked.coarsening != coarsening && coarsening == PC_CHEBGMG_DEGREE_ONLY && mg->plan.precision == PC_CHEBGMG_DOUBLE)
    PetscCall(ChebGMGSetUpCut(pc, severeCut));
  if (definite && mg->full) PetscCall(ChebGMGSetUpStages(pc));
  mg->changed = PETSC_FALSE;
  PetscCall(PetscLogEventEnd(SUMFAC_SetUp, pc, 0, 0, 0));
  PetscCheck(
    definite || !pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_NOT_CONVERGED,
    "PCCHEBGMG needs a definite operator, and this one is not: check the signs of its coefficients and shift, and raise an interior penalty");
  PetscFunctionReturn(PETSC_SUCCESS);
}
