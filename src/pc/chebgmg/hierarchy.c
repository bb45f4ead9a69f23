/* Builds the levels of PCCHEBGMG: chooses their precision and their coarsening, and sets up their smoothers. */
#include "pc/chebgmg/hierarchy.h"
#include "mat/blockoperator.h"
#include "mat/loworder.h"
#include "pc/advection.h"
#include "pc/chebgmg/weakhold.h"
#include "pc/nullspace.h"
#include "physics/contrast.h"
#include "physics/stretch.h"
#include "tuning.h"

/* What each attempt at building the levels starts from. */
typedef struct {
  PC                     pc;
  Mat                    matrix;
  SumFacOperator         whole; /* see ChebGMGGetWholeOperator() */
  const ChebGMGSettings *settings;
  bool                   needsLinear; /* the caller may take the cycle for a linear map */
  bool                   singular;    /* the matrix has a null space */
} Request;

PetscErrorCode ChebGMGHierarchyReset(ChebGMGHierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (int l = hierarchy->levels - 1; l >= 0; l--) {
    PetscCall(SumFacSpectrumKeep(&hierarchy->level[l], &hierarchy->keptSpectrum[l]));
    PetscCall(SumFacLevelDestroy(&hierarchy->level[l]));
  }
  hierarchy->levels              = 0;
  hierarchy->factorization       = NULL;
  hierarchy->hasJumps            = false;
  hierarchy->endsAtAdvection     = false;
  hierarchy->reasonAgainstBlocks = NULL;
  PetscCall(ChebGMGScalingReset(&hierarchy->scaling));
  PetscCall(PetscFree(hierarchy->order));
  PetscCall(SumFacCoarseReset(&hierarchy->coarse));
  PetscCall(ChebGMGCutCellsReset(&hierarchy->cutCells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGHierarchyForget(ChebGMGHierarchy *hierarchy)
{
  PetscFunctionBegin;
  PetscCall(ChebGMGHierarchyReset(hierarchy));
  for (int l = 0; l < CHEBGMG_MAX_LEVELS; l++) PetscCall(SumFacKeptSpectrumReset(&hierarchy->keptSpectrum[l]));
  PetscCall(ChebGMGThinPlanReset(&hierarchy->thin));
  PetscCall(ChebGMGKeptCoarsestReset(&hierarchy->kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGHierarchyDestroy(ChebGMGHierarchy *hierarchy)
{
  PetscFunctionBegin;
  PetscCall(ChebGMGHierarchyForget(hierarchy));
  PetscCall(SumFacCoarseDestroy(&hierarchy->coarse));
  PetscCall(SumFacCoarseDestroy(&hierarchy->cutCells.solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool ChebGMGHierarchyIsDefinite(const ChebGMGHierarchy *hierarchy)
{
  for (int l = 0; l < hierarchy->levels; l++) {
    if (!hierarchy->level[l].definite) return false;
  }
  return true;
}

/* `diagonal` is normalized, and `spread` is its largest magnitude over the smallest. */
static PetscErrorCode ChoosePrecision(const Request *request, const double diagonal[], double spread, ChebGMGHierarchy *hierarchy)
{
  const bool  algebraic       = hierarchy->coarsening == PC_CHEBGMG_DEGREE_ONLY || hierarchy->coarsening == PC_CHEBGMG_LOW_ORDER;
  const char *reasonForDouble = NULL;
  bool        weaklyHeld      = false;

  PetscFunctionBegin;
  hierarchy->precision = request->settings->precision;
  if (hierarchy->precision != PC_CHEBGMG_AUTO_PRECISION) PetscFunctionReturn(PETSC_SUCCESS);
  if (request->settings->full && !request->singular)
    PetscCall(ChebGMGHoldsConstantsWeakly(request->whole, hierarchy->normalization, diagonal, &weaklyHeld));
  if (request->needsLinear) reasonForDouble = "the caller may take the cycle for a linear map";
  else if (spread > SUMFAC_SINGLE_MAX_SPREAD) reasonForDouble = "the diagonal spans too many digits";
  else if (hierarchy->factoredDegree > 0 && ChebGMGThinNeedsDouble(&hierarchy->thin)) reasonForDouble = "a thin solid is ill-conditioned";
  else if (algebraic) reasonForDouble = "the mesh is left to algebraic multigrid";
  else if (weaklyHeld) reasonForDouble = "the operator is nearly singular on the constants";

  if (reasonForDouble) {
    hierarchy->precision = PC_CHEBGMG_DOUBLE;
    PetscCall(PetscInfo(request->pc, "Choosing double precision, since %s\n", reasonForDouble));
  } else {
    hierarchy->precision = PC_CHEBGMG_SINGLE;
    PetscCall(PetscInfo(request->pc, "Choosing single precision\n"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Blocks that were found in a mesh give coarser meshes that nobody designed for multigrid. They beat algebraic multigrid only where the
  problem is close to Poisson's on cubes. This judges a level of degree 1 whose next coarser mesh would be the first of them.
*/
static PetscErrorCode FindReasonAgainstBlocks(SumFacOperator op, const char **reason)
{
  const SumFacSpace space = SumFacOperatorGetSpace(op);
  const SumFacForm *form  = SumFacOperatorGetForm(op);
  double            stretched, contrast;

  PetscFunctionBegin;
  PetscCall(SumFacFormShareOfStretchedCells(form, SUMFAC_CHEBGMG_ASPECT_RATIO, &stretched));
  PetscCall(SumFacFormContrast(space, form, &contrast));
  *reason = NULL;
  if (!op->symmetric) *reason = "the operator is not symmetric";
  else if (stretched > SUMFAC_CHEBGMG_STRETCHED_SHARE) *reason = "cells are stretched";
  else if (contrast > SUMFAC_CHEBGMG_JUMP_IN_BLOCKS) *reason = "the coefficient jumps";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the automatic coarsening ends at the last level so far, although it has a coarser mesh. */
static PetscErrorCode ChooseToStop(const Request *request, ChebGMGHierarchy *hierarchy, bool *stop)
{
  const SumFacOperator op     = hierarchy->level[hierarchy->levels - 1].op;
  const SumFacSpace    finest = SumFacOperatorGetSpace(request->whole);
  const SumFacSpace    space  = SumFacOperatorGetSpace(op);

  PetscFunctionBegin;
  *stop = false;
  if (request->settings->coarsening != PC_CHEBGMG_AUTO_COARSENING || request->settings->coarseType != PC_CHEBGMG_COARSE_AMG)
    PetscFunctionReturn(PETSC_SUCCESS);
  if (!finest || !space || finest->mesh->foundHalvings == 0 || op->degree > 1) PetscFunctionReturn(PETSC_SUCCESS);
  if (space->mesh->halvings != finest->mesh->foundHalvings) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindReasonAgainstBlocks(op, &hierarchy->reasonAgainstBlocks));
  *stop = hierarchy->reasonAgainstBlocks != NULL;
  if (*stop) PetscCall(PetscInfo(request->pc, "Leaving the blocks of the mesh to algebraic multigrid, since %s\n", hierarchy->reasonAgainstBlocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Creates the operator below the last level so far. coarser->op is NULL if that level is the coarsest. */
static PetscErrorCode CoarsenLastLevel(const ChebGMGHierarchy *hierarchy, PetscInt coarseSize, SumFacCoarseOperator *coarser)
{
  const SumFacOperator op            = hierarchy->level[hierarchy->levels - 1].op;
  const SumFacSpace    space         = SumFacOperatorGetSpace(op);
  const bool           discontinuous = space && !space->continuous;
  const bool           large         = op->dofs->total > coarseSize;

  PetscFunctionBegin;
  coarser->op = NULL;
  if (hierarchy->levels == CHEBGMG_MAX_LEVELS) PetscFunctionReturn(PETSC_SUCCESS);
  if (hierarchy->factoredDegree > 0) {
    if (op->degree > hierarchy->factoredDegree) PetscCall(op->ops->coarsen(op, ChebGMGStepTowardsQuadratic(op->degree), coarser));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  switch (hierarchy->coarsening) {
  case PC_CHEBGMG_AUTO_COARSENING:
  case PC_CHEBGMG_DEGREE_FIRST:
    PetscCall(op->ops->coarsen(op, SUMFAC_LOWER_DEGREE, coarser));
    if (!coarser->op && large) PetscCall(op->ops->coarsen(op, SUMFAC_COARSEN_MESH, coarser));
    break;
  case PC_CHEBGMG_MESH_FIRST:
    /* The first step in degree of a discontinuous space leads to the continuous one, which is the one that has coarser meshes. */
    if (discontinuous) PetscCall(op->ops->coarsen(op, SUMFAC_LOWER_DEGREE, coarser));
    if (!coarser->op && large) PetscCall(op->ops->coarsen(op, SUMFAC_COARSEN_MESH, coarser));
    if (!coarser->op) PetscCall(op->ops->coarsen(op, SUMFAC_LOWER_DEGREE, coarser));
    break;
  case PC_CHEBGMG_MESH_ONLY:
    if (large) PetscCall(op->ops->coarsen(op, SUMFAC_COARSEN_MESH, coarser));
    break;
  case PC_CHEBGMG_DEGREE_ONLY:
    PetscCall(op->ops->coarsen(op, SUMFAC_LOWER_DEGREE, coarser));
    break;
  case PC_CHEBGMG_LOW_ORDER:
    if (hierarchy->levels == 1) PetscCall(SumFacOperatorLowerOrder(op, coarser));
    break;
  }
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

/* The finest mesh has no coefficient to resolve if the finest level shows nothing rough. */
static bool MayBeUnresolved(const SumFacLevel *finest, const SumFacLevel *level)
{
  const SumFacSpace finestSpace = SumFacOperatorGetSpace(finest->op);
  const SumFacSpace space       = SumFacOperatorGetSpace(level->op);
  const bool        sameMesh    = finestSpace && space && finestSpace->mesh == space->mesh;

  if (sameMesh && finest->chebyshev.largest <= SUMFAC_SMOOTHER_DISTORTED_EIGENVALUE) return false;
  return level->op->degree == 1 && level->op->dofs->total <= finest->op->dofs->total / SUMFAC_CHEAP_LEVEL_RATIO;
}

/* Appends the level of the operator that CoarsenLastLevel() has made. */
static PetscErrorCode AppendLevel(ChebGMGHierarchy *hierarchy)
{
  const SumFacLevel          *finest  = &hierarchy->level[0];
  const SumFacLevel          *fine    = &hierarchy->level[hierarchy->levels - 1];
  const SumFacCoarseOperator *coarser = &hierarchy->coarser[hierarchy->levels - 1];
  SumFacLevel                *level   = &hierarchy->level[hierarchy->levels];

  PetscFunctionBegin;
  hierarchy->levels++;
  PetscCall(SumFacLevelCreate(coarser->op, level));
  level->mayBeUnresolved = MayBeUnresolved(finest, level);
  if (!fine->shift) PetscFunctionReturn(PETSC_SUCCESS);

  /* The Galerkin product of a diagonal shift is lumped, so that it stays diagonal. */
  PetscCall(SumFacLevelCreateVector(level, &level->shift));
  PetscCall(SumFacTransferProlongTranspose(coarser->transfer, fine->shift, level->shift));
  /* Basis functions have negative lobes, through which a rough positive shift would make a level indefinite. */
  if (!hierarchy->hasNegativeShift || finest->held.total > 0) PetscCall(MakeShiftPositive(level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Jumps are measured on the first continuous level of degree 1, which is the cheapest one on the finest mesh. */
static bool CanMeasureJumps(SumFacOperator op)
{
  const SumFacSpace space = SumFacOperatorGetSpace(op);

  return space && space->continuous && op->degree == 1;
}

/* Ends the hierarchy at the last level so far, which has its smoother, if advection defeats that. It refuses what it cannot help. */
static PetscErrorCode StopAtAdvection(const Request *request, ChebGMGHierarchy *hierarchy)
{
  const int    l           = hierarchy->levels - 1;
  SumFacLevel *level       = &hierarchy->level[l];
  const bool   canAssemble = request->settings->coarseType == PC_CHEBGMG_COARSE_AMG;
  const bool   canFactor   = canAssemble && ChebGMGCanFactorUnsymmetric(level->op);
  double       amplification;

  PetscFunctionBegin;
  PetscCall(SumFacMeasureAmplification(level, &amplification));
  if (amplification <= (canFactor ? SUMFAC_ADVECTION_HARMFUL_AMPLIFICATION : SUMFAC_ADVECTION_HOPELESS_AMPLIFICATION))
    PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacOperatorDestroy(&hierarchy->coarser[l].op));
  PetscCheck(canFactor, level->op->dofs->comm, PETSC_ERR_SUP,
             "Advection dominates level %d of PCCHEBGMG, whose smoother amplifies errors %.2g times: use -pc_type asm or -pc_type lu, or take "
             "smaller time steps",
             l, amplification);
  PetscCall(
    PetscInfo(request->pc, "Choosing level %d as the last, since advection makes its smoother amplify errors %.2g times\n", l, amplification));
  level->chebyshev.steps     = 0;
  hierarchy->endsAtAdvection = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the last level is assembled on the finest mesh. */
static bool SolvesOnFinestMesh(const Request *request, const ChebGMGHierarchy *hierarchy)
{
  const SumFacSpace finest = SumFacOperatorGetSpace(request->whole);
  const SumFacSpace last   = SumFacOperatorGetSpace(hierarchy->level[hierarchy->levels - 1].op);

  return request->settings->coarseType == PC_CHEBGMG_COARSE_AMG && finest && last && finest->mesh == last->mesh;
}

/* Builds all levels for one coarsening. With `stopAtJumps`, it gives up where the coefficient jumps, and sets hierarchy->hasJumps. */
static PetscErrorCode BuildLevels(const Request *request, PCChebGMGCoarsening coarsening, bool stopAtJumps, ChebGMGHierarchy *hierarchy)
{
  const ChebGMGSettings *settings = request->settings;
  const SumFacOperator   whole    = request->whole;
  double                *diagonal; /* of level 0; NULL for the later levels, whose smoothers compute their own */
  SumFacSmootherSettings smoother = settings->smoother;
  double                 spread;

  PetscFunctionBegin;
  PetscCall(ChebGMGHierarchyReset(hierarchy));
  hierarchy->coarsening = coarsening;
  if (hierarchy->factoredDegree > 0) ChebGMGThinAdaptSmoother(&hierarchy->thin, &smoother);
  PetscCall(SumFacReserve(sizeof(double) * whole->dofs->owned, &diagonal));
  PetscCall(whole->ops->diagonal(whole, diagonal));
  PetscCall(SumFacFindNormalization(whole->dofs, diagonal, &hierarchy->normalization, &spread));
  whole->kernels->fromDouble(whole->dofs->owned, hierarchy->normalization, diagonal, 1, diagonal);
  PetscCall(ChoosePrecision(request, diagonal, spread, hierarchy));
  PetscCall(ChebGMGCreateFinestLevel(request->matrix, diagonal, hierarchy));
  stopAtJumps = stopAtJumps && spread > SUMFAC_CHEBGMG_JUMP_SPREAD;

  for (int l = 0; l < CHEBGMG_MAX_LEVELS; l++) {
    SumFacLevel *level = &hierarchy->level[l];
    bool         stop;

    if (stopAtJumps && CanMeasureJumps(level->op)) {
      double contrast;

      PetscCall(SumFacFormContrast(SumFacOperatorGetSpace(level->op), SumFacOperatorGetForm(level->op), &contrast));
      hierarchy->hasJumps = contrast >= SUMFAC_CHEBGMG_JUMP;
      if (hierarchy->hasJumps) break;
      stopAtJumps = false;
    }
    PetscCall(ChooseToStop(request, hierarchy, &stop));
    hierarchy->coarser[l].op = NULL;
    if (!stop) PetscCall(CoarsenLastLevel(hierarchy, settings->coarseSize, &hierarchy->coarser[l]));
    if (!hierarchy->coarser[l].op) {
      if (settings->coarseType == PC_CHEBGMG_COARSE_CHEBYSHEV)
        PetscCall(SumFacSmootherSetUpAsSolver(request->pc, &smoother, request->singular, diagonal, level));
      break;
    }
    smoother.kept = &hierarchy->keptSpectrum[l];
    PetscCall(SumFacSmootherSetUp(request->pc, &smoother, request->singular, diagonal, level));
    PetscCall(SumFacFree(&diagonal));
    PetscCall(StopAtAdvection(request, hierarchy));
    if (hierarchy->endsAtAdvection) break;
    PetscCall(AppendLevel(hierarchy));
  }
  if (hierarchy->levels == 2 && !hierarchy->hasJumps && SolvesOnFinestMesh(request, hierarchy))
    PetscCall(SumFacSmootherLengthen(request->pc, &smoother, &hierarchy->level[0]));
  PetscCall(SumFacFree(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets hierarchy->factoredDegree if the operator is that of a thin solid, and a factorization pays. */
static PetscErrorCode ChooseFactoredDegree(const Request *request, ChebGMGHierarchy *hierarchy)
{
  const SumFacSpace space = SumFacOperatorGetSpace(request->whole);
  bool              mayFactor;

  PetscFunctionBegin;
  if (!space->continuous || space->components == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ChebGMGMayFactor(request->pc, hierarchy, request->whole, &mayFactor));
  if (!mayFactor) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ChebGMGThinPlanUpdate(request->pc, request->whole, &hierarchy->thin));
  hierarchy->factoredDegree = hierarchy->thin.degree;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries geometric multigrid, and starts over with an algebraic coarsening if the coefficient turns out to jump. */
static PetscErrorCode BuildLevelsAutomatically(const Request *request, ChebGMGHierarchy *hierarchy)
{
  const SumFacSpace space          = SumFacOperatorGetSpace(request->whole);
  const bool        canBeAlgebraic = space && request->settings->coarseType == PC_CHEBGMG_COARSE_AMG;

  PetscFunctionBegin;
  if (canBeAlgebraic) PetscCall(ChooseFactoredDegree(request, hierarchy));
  PetscCall(BuildLevels(request, PC_CHEBGMG_DEGREE_FIRST, canBeAlgebraic, hierarchy));
  if (!canBeAlgebraic || !hierarchy->hasJumps) {
    PetscCall(PetscInfo(request->pc, "Choosing the coarsening degree_first\n"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (space->continuous) {
    PetscCall(PetscInfo(request->pc, "Choosing the coarsening degree_only, since the coefficient jumps\n"));
    PetscCall(BuildLevels(request, PC_CHEBGMG_DEGREE_ONLY, false, hierarchy));
  } else {
    /* Discontinuous cells that touch only along an edge move freely, which no continuous level can do. */
    PetscCall(PetscInfo(request->pc, "Choosing the coarsening low_order, since the coefficient jumps\n"));
    PetscCall(BuildLevels(request, PC_CHEBGMG_LOW_ORDER, false, hierarchy));
  }
  hierarchy->hasJumps = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCanCoarsen(Mat A, const Mat_SumFac *sumfac)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  MatType        type;

  PetscFunctionBegin;
  PetscCall(MatGetType(A, &type));
  PetscCheck(sumfac, comm, PETSC_ERR_SUP,
             "PCCHEBGMG cannot coarsen a matrix of type %s: use -mat_type sumfac, or a PC for assembled matrices such as -pc_type gamg", type);
  PetscCheck(sumfac->op && sumfac->scale != 0, comm, PETSC_ERR_ARG_WRONGSTATE,
             "PCCHEBGMG cannot coarsen a matrix that holds no operator: compute it first, or use -pc_type jacobi for a diagonal one");
  PetscCheck(SumFacOperatorCountFields(ChebGMGGetWholeOperator(sumfac)) == 1, comm, PETSC_ERR_SUP,
             "PCCHEBGMG takes one definite field, and this matrix has several, as in a saddle point: use -pc_type fieldsplit with chebgmg on its "
             "blocks; for Stokes or mixed elasticity, -options_file share/petsc-options/stokes.opts does so");
  PetscCheck(
    ChebGMGGetWholeOperator(sumfac)->ops->coarsen, comm, PETSC_ERR_SUP,
    "PCCHEBGMG cannot coarsen this matrix of type %s: use -pc_type hdgpamg for HDG or a condensed system, and a Schur complement of PCFIELDSPLIT for a zero block",
    type);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGCheckMatrix(Mat A, const ChebGMGSettings *settings)
{
  const MPI_Comm            comm       = PetscObjectComm((PetscObject)A);
  const PCChebGMGCoarsening coarsening = settings->coarsening;
  Mat_SumFac               *sumfac;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &sumfac));
  PetscCall(CheckCanCoarsen(A, sumfac));
  if (coarsening == PC_CHEBGMG_LOW_ORDER) {
    PetscCheck(settings->coarseType == PC_CHEBGMG_COARSE_AMG, comm, PETSC_ERR_ARG_INCOMP,
               "-pc_chebgmg_coarsening low_order needs -pc_chebgmg_coarse_type amg: choose that, or another coarsening");
    PetscCheck(SumFacOperatorGetForm(ChebGMGGetWholeOperator(sumfac)), comm, PETSC_ERR_ARG_INCOMP,
               "-pc_chebgmg_coarsening low_order needs the coefficients of the operator, and this one has none: choose another coarsening");
  }
  if (settings->full) {
    PetscCheck(coarsening == PC_CHEBGMG_MESH_FIRST || coarsening == PC_CHEBGMG_AUTO_COARSENING, comm, PETSC_ERR_ARG_INCOMP,
               "Full multigrid starts from coarser meshes: leave out -pc_chebgmg_coarsening, or choose mesh_first");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGHierarchySetUp(PC pc, const ChebGMGSettings *settings, bool needsLinear, ChebGMGHierarchy *hierarchy)
{
  Request          request = {.pc = pc, .settings = settings, .needsLinear = needsLinear};
  SumFacNullSpaces nullSpaces;
  Mat_SumFac      *sumfac;

  PetscFunctionBegin;
  PetscCall(PCGetOperators(pc, NULL, &request.matrix));
  PetscCall(MatSumFacGetContext(request.matrix, &sumfac));
  PetscCall(SumFacGetNullSpaces(pc, &nullSpaces));
  request.whole    = ChebGMGGetWholeOperator(sumfac);
  request.singular = nullSpaces.right != NULL;

  hierarchy->factoredDegree = 0;
  if (settings->coarsening != PC_CHEBGMG_AUTO_COARSENING) {
    PetscCall(BuildLevels(&request, settings->coarsening, false, hierarchy));
  } else if (settings->full) {
    PetscCall(PetscInfo(pc, "Choosing the coarsening mesh_first, since full multigrid starts from coarser meshes\n"));
    PetscCall(BuildLevels(&request, PC_CHEBGMG_MESH_FIRST, false, hierarchy));
  } else {
    PetscCall(BuildLevelsAutomatically(&request, hierarchy));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
