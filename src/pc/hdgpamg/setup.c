/* From the matrix to the level and the coarse spaces. */
#include "pc/hdgpamg/hdgpamg.h"

enum {
  DIRECT_BELOW = 2000 /* rows */
};

/* Beyond the first, Q1 alone does not do. Beyond any, single precision loses the weak couplings to the rounding of the strong ones. */
static const double largeJump = 300, largeSpread = 1e7, largeAnisotropy = 1e4;

PetscErrorCode PCReset_HDGPAMG(PC pc)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  for (HDGPAMGSpace *space = mg->space; space < mg->space + HDGPAMG_SPACES; space++) {
    PetscCall(MatDestroy(&space->embedding));
    PetscCall(VecDestroy(&space->fine));
    PetscCall(VecDestroy(&space->b));
    PetscCall(VecDestroy(&space->x));
    PetscCall(SumFacCoarseReset(&space->solver));
  }
  if (mg->trace.ksp) PetscCall(KSPReset(mg->trace.ksp));
  PetscCall(VecDestroy(&mg->trace.b));
  PetscCall(VecDestroy(&mg->trace.x));
  PetscCall(SumFacFree(&mg->hats));
  PetscCall(SumFacLevelDestroy(&mg->level));
  PetscCall(SumFacOperatorDestroy(&mg->op));
  mg->spaces = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeOperator(PC pc, bool *mixed)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)pc);
  PC_HDGPAMG    *mg   = pc->data;
  Mat_SumFac    *shell;
  SumFacOperator op, trace;
  MatType        type;

  PetscFunctionBegin;
  PetscCall(MatGetType(pc->pmat, &type));
  PetscCall(MatSumFacGetContext(pc->pmat, &shell));
  if (shell) op = shell->op;
  else PetscCall(SumFacAttached((PetscObject)pc->pmat, "SumFacOperator", &op));
  trace = op ? SumFacHDGGetTrace(op) : NULL;
  PetscCheck(trace || (op && SumFacCondensedGetSkeleton(op)), comm, PETSC_ERR_SUP,
             "PCHDGPAMG needs a trace or skeleton matrix from DMCreateMatrix(), and this one of type %s is none: use -pc_type %s", type,
             shell && op && op->ops->coarsen ? "chebgmg" : "hypre or gamg");
  PetscCheck(!shell || (!shell->left && !shell->right && !shell->shift && shell->scale != 0), comm, PETSC_ERR_SUP,
             "PCHDGPAMG follows no shift and no scaling of rows or columns without entries: use -mat_type sumfachdgaij");
  PetscCheck(!shell || mg->type != PC_HDGPAMG_ILU, comm, PETSC_ERR_SUP,
             "ILU needs entries, and a matrix of type %s has none: use -mat_type sumfachdgaij, or -pc_hdgpamg_smoother chebyshev", type);
  mg->op        = SumFacOperatorReference(trace ? trace : op);
  mg->assembled = !shell;
  mg->scale     = shell ? shell->scale : 1;
  *mixed        = mg->op != op;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Chebyshev's iteration on a range of no width is Richardson's. ILU is damped only where its full step would be unsafe. */
static PetscErrorCode SetUpLevel(PC pc, SumFacOperator op)
{
  PC_HDGPAMG *mg = pc->data;

  PetscFunctionBegin;
  PetscCall(SumFacLevelCreate(op, &mg->level));
  PetscCall(SumFacLevelSetUpSmoother(&mg->level,
                                     &(SumFacSmoother){.kind       = PC_CHEBGMG_FIRST_KIND,
                                                       .steps      = HDGPAMGSteps(mg),
                                                       .eigenSteps = mg->eigenSteps,
                                                       .range      = {HDGPAMGLower(mg), mg->range[1]},
                                                       .blocks     = PETSC_TRUE},
                                     true, NULL));
  pc->failedreason = mg->level.definite ? PC_NOERROR : PC_SETUP_ERROR;
  if (mg->type != PC_HDGPAMG_ILU) PetscFunctionReturn(PETSC_SUCCESS);
  mg->level.upper = fmax(1, mg->level.upper / 1.9);
  mg->level.lower = (1 - 1e-9) * mg->level.upper;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpCopy(PC pc, const SumFacHDGContrast *contrast)
{
  PC_HDGPAMG          *mg      = pc->data;
  const bool           hard    = contrast->jump > largeJump || contrast->spread > largeSpread || contrast->anisotropy > largeAnisotropy;
  const bool           wide    = mg->precision == PC_CHEBGMG_AUTO_PRECISION ? hard || mg->caller.linear : mg->precision == PC_CHEBGMG_DOUBLE;
  const SumFacHDG     *hdg     = mg->op->data;
  const size_t         entries = (size_t)hdg->traces->face.modes << (hdg->traces->dim - 1);
  const SumFacKernels *kernels;
  SumFacOperator       op;
  double               hats[4 * SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  if (mg->precision == PC_CHEBGMG_AUTO_PRECISION) PetscCall(PetscInfo(pc, "Choosing %s precision\n", wide ? "double" : "single"));
  mg->balance = ldexp(copysign(1, hdg->scale), -ilogb(contrast->middle));
  PetscCall(SumFacGetSiblingKernels(mg->op->kernels, wide ? sizeof(double) : sizeof(float), &kernels));
  PetscCall(mg->op->ops->copy(mg->op, kernels, mg->balance, &op));
  PetscCall(SetUpLevel(pc, op));
  HDGPAMGFaceHats(hdg->traces, hats);
  PetscCall(SumFacReserve(kernels->realSize * entries, &mg->hats));
  kernels->fromDouble(entries, 1, hats, 1, mg->hats);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGSetUpAssembled(PC pc)
{
  PC_HDGPAMG    *mg = pc->data;
  SumFacOperator op;

  PetscFunctionBegin;
  PetscCall(SumFacLevelDestroy(&mg->level));
  PetscCall(HDGPAMGWrapMatrix(pc, &op));
  PetscCall(SetUpLevel(pc, op));
  PetscCall(PetscObjectStateGet((PetscObject)pc->pmat, &mg->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A weighted mean, which is exact for what is constant on each piece of the mesh. Without entries, a face gives its first unknown to its corners. */
static PetscErrorCode Average(void *ctx, Vec from, Vec to)
{
  const PC_HDGPAMG   *mg    = ctx;
  const HDGPAMGSpace *space = &mg->space[mg->spaces];
  const PetscScalar  *entries;
  PetscScalar        *rows;
  PetscInt            count;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(space->fine, &count));
  PetscCall(VecGetArrayRead(from, &entries));
  PetscCall(VecGetArrayWrite(space->fine, &rows));
  for (PetscInt i = 0, size = mg->op->dofs->blockSize; i < count; i++)
    rows[i] = entries[mg->assembled ? i : i / (count / (mg->op->dofs->owned / size)) * size];
  PetscCall(VecRestoreArrayWrite(space->fine, &rows));
  PetscCall(VecRestoreArrayRead(from, &entries));
  PetscCall(MatMultTranspose(space->embedding, space->fine, to));
  PetscCall(VecSet(space->x, 1));
  PetscCall(MatMult(space->embedding, space->x, space->fine));
  PetscCall(MatMultTranspose(space->embedding, space->fine, space->b));
  PetscCall(VecPointwiseDivide(to, to, space->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets up the next space. The null space is that of `system`. */
static PetscErrorCode AddSpace(PC pc, Mat system, MatNullSpace nullSpace)
{
  PC_HDGPAMG   *mg    = pc->data;
  HDGPAMGSpace *space = &mg->space[mg->spaces];
  Mat           galerkin;
  MatNullSpace  image;
  PetscInt      size;

  PetscFunctionBegin;
  PetscCall(HDGPAMGCreateSpace(pc, (HDGPAMGSpaceKind)mg->spaces, &space->embedding, &galerkin));
  if (!space->embedding) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCreateVecs(space->embedding, &space->x, &space->fine));
  PetscCall(VecDuplicate(space->x, &space->b));
  PetscCall(SumFacMapNullSpace(system, nullSpace, Average, mg, galerkin, &image));
  PetscCall(MatSetNullSpace(galerkin, image));
  PetscCall(MatNullSpaceDestroy(&image));
  PetscCall(MatGetSize(galerkin, &size, NULL));
  PetscCall(SumFacCoarsePrepare(&space->solver, pc, mg->spaces == HDGPAMG_VERTICES ? "hdgpamg_coarse_" : "hdgpamg_faces_", size < DIRECT_BELOW));
  PetscCall(SumFacCoarseSetUp(&space->solver, galerkin));
  PetscCall(MatDestroy(&galerkin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PCSetUp_HDGPAMG(PC pc)
{
  PC_HDGPAMG       *mg       = pc->data;
  Mat               system   = pc->pmat;
  SumFacHDGContrast contrast = {1, 1, 1, 1, false};
  bool              mixed    = false;
  SumFacNullSpaces  nullSpaces;

  PetscFunctionBegin;
  mg->changed = PETSC_TRUE; /* until it has succeeded */
  PetscCall(SumFacStampNullSpaces(pc, &mg->nullSpaces, &mg->changed));
  PetscCall(PCReset_HDGPAMG(pc));
  PetscCall(TakeOperator(pc, &mixed));
  PetscCall(PetscLogEventBegin(SUMFAC_SetUp, pc, 0, 0, 0));
  PetscCall(SumFacGetNullSpaces(pc, &nullSpaces));
  if (mixed) {
    PetscCall(HDGPAMGSetUpMixed(pc, &system));
    PetscCall(MatGetNullSpace(system, &nullSpaces.right));
  }
  if (SumFacHDGGetTrace(mg->op)) PetscCall(SumFacHDGGetContrast(mg->op, &contrast));
  mg->varying = contrast.varying;
  if (mg->assembled) PetscCall(HDGPAMGSetUpAssembled(pc));
  else PetscCall(SetUpCopy(pc, &contrast));
  for (; mg->level.definite && mg->spaces < (contrast.jump > largeJump ? HDGPAMG_SPACES : 1); mg->spaces++)
    PetscCall(AddSpace(pc, system, nullSpaces.right));
  mg->changed = PETSC_FALSE;
  PetscCall(PetscLogEventEnd(SUMFAC_SetUp, pc, 0, 0, 0));
  PetscCheck(mg->level.definite || !pc->erroriffailure, PetscObjectComm((PetscObject)pc), PETSC_ERR_NOT_CONVERGED,
             "PCHDGPAMG needs a definite operator and smoother, and these are not: check the sign of the reaction, and prefer Chebyshev to ILU");
  PetscFunctionReturn(PETSC_SUCCESS);
}
