/* Builds the levels of PCHDGPAMG: the fine level with its smoother, and the coarse spaces with their solvers. */
#include "pc/hdgpamg/hierarchy.h"
#include "mat/hdg/hdg.h"
#include "mat/matsumfac.h"
#include "pc/hdgpamg/assembled.h"
#include "pc/nullspace.h"
#include "pc/smoother.h"
#include "tuning.h"

PetscErrorCode HDGPAMGHierarchyReset(HDGPAMGHierarchy *hierarchy)
{
  PetscFunctionBegin;
  for (int kind = 0; kind < HDGPAMG_SPACE_KINDS; kind++) {
    HDGPAMGCoarseSpace *space = &hierarchy->space[kind];

    PetscCall(MatDestroy(&space->embedding));
    PetscCall(VecDestroy(&space->fine));
    PetscCall(VecDestroy(&space->b));
    PetscCall(VecDestroy(&space->x));
    PetscCall(SumFacCoarseReset(&space->solver));
  }
  hierarchy->spaces  = 0;
  hierarchy->varying = false;
  hierarchy->rough   = false;
  hierarchy->rounded = false;
  PetscCall(SumFacFree(&hierarchy->faceHats));
  PetscCall(SumFacLevelDestroy(&hierarchy->level));
  PetscCall(SumFacOperatorDestroy(&hierarchy->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGHierarchyDestroy(HDGPAMGHierarchy *hierarchy)
{
  PetscFunctionBegin;
  PetscCall(HDGPAMGHierarchyReset(hierarchy));
  for (int kind = 0; kind < HDGPAMG_SPACE_KINDS; kind++) PetscCall(SumFacCoarseDestroy(&hierarchy->space[kind].solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt HDGPAMGGetSteps(const HDGPAMGSettings *settings, const HDGPAMGHierarchy *hierarchy)
{
  if (settings->steps != PETSC_DECIDE) return settings->steps;
  if (settings->smoother == PC_HDGPAMG_ILU) return 1;
  /* Q1 cannot follow what varies inside a cell, and the higher the degree, the more of that is left to the smoother. */
  if (hierarchy->rough && hierarchy->rounded) return PetscMax(SUMFAC_HDGPAMG_STEPS, SUMFAC_HDGPAMG_ROUGH_STEPS_PER_DEGREE * hierarchy->op->degree);
  if (hierarchy->varying) return PetscMax(SUMFAC_HDGPAMG_STEPS, hierarchy->op->degree);
  return SUMFAC_HDGPAMG_STEPS;
}

double HDGPAMGGetLower(const HDGPAMGSettings *settings, const HDGPAMGHierarchy *hierarchy)
{
  const double steps = (double)HDGPAMGGetSteps(settings, hierarchy);

  if (settings->lower != PETSC_DECIDE) return settings->lower;
  return fmin(SUMFAC_HDGPAMG_LOWER_MAX, SUMFAC_HDGPAMG_LOWER_FACTOR / (steps * steps));
}

/* Creates the fine level on `op`, whose reference it takes over, and sets up its smoother. */
static PetscErrorCode CreateFineLevel(PC pc, const HDGPAMGSettings *settings, SumFacOperator op, HDGPAMGHierarchy *hierarchy)
{
  const SumFacSmootherSettings smoother = {
    .kind         = PC_CHEBGMG_FIRST_KIND,
    .steps        = HDGPAMGGetSteps(settings, hierarchy),
    .lanczosSteps = settings->lanczosSteps,
    .lower        = HDGPAMGGetLower(settings, hierarchy),
    .upper        = settings->upper,
    .useBlocks    = true,
  };
  const bool       maybeSingular = true;
  SumFacChebyshev *chebyshev     = &hierarchy->level.chebyshev;

  PetscFunctionBegin;
  if (settings->steps == PETSC_DECIDE) PetscCall(PetscInfo(pc, "Choosing %" PetscInt_FMT " smoothing steps\n", smoother.steps));
  PetscCall(SumFacLevelCreate(op, &hierarchy->level));
  PetscCall(SumFacSmootherSetUp(pc, &smoother, maybeSingular, NULL, &hierarchy->level));
  if (settings->smoother == PC_HDGPAMG_ILU) {
    /* Chebyshev's iteration on a range of no width is Richardson's, damped by 1 / upper. It is damped only where a full step is unsafe. */
    chebyshev->upper = fmax(1, chebyshev->upper / SUMFAC_HDGPAMG_ILU_MAX_EIGENVALUE);
    chebyshev->lower = (1 - 1e-9) * chebyshev->upper;
    PetscCall(PetscInfo(pc, "Choosing the damping factor %g for ILU\n", 1 / chebyshev->upper));
  } else if (settings->lower == PETSC_DECIDE) {
    PetscCall(PetscInfo(pc, "Choosing a smoothing range from %g times the largest eigenvalue, %g\n", smoother.lower, chebyshev->largest));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChoosePrecision(PC pc, bool needsLinear, const SumFacHDGContrast *contrast, PCChebGMGPrecision *precision)
{
  const char *reasonForDouble = NULL;

  PetscFunctionBegin;
  if (needsLinear) reasonForDouble = "the caller may take the cycle for a linear map";
  else if (contrast->jump > SUMFAC_HDGPAMG_JUMP) reasonForDouble = "the coefficient jumps";
  else if (contrast->spread > SUMFAC_HDGPAMG_SINGLE_MAX_SPREAD) reasonForDouble = "the cells span too many digits";
  else if (contrast->anisotropy > SUMFAC_HDGPAMG_SINGLE_MAX_ANISOTROPY) reasonForDouble = "some cells are too anisotropic";

  *precision = reasonForDouble ? PC_CHEBGMG_DOUBLE : PC_CHEBGMG_SINGLE;
  if (reasonForDouble) PetscCall(PetscInfo(pc, "Choosing double precision, since %s\n", reasonForDouble));
  else PetscCall(PetscInfo(pc, "Choosing single precision\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fine level is a copy of the trace operator, in the precision of the cycle. */
static PetscErrorCode SetUpMatrixFreeLevel(PC pc, const HDGPAMGSettings *settings, bool needsLinear, const SumFacHDGContrast *contrast,
                                           HDGPAMGHierarchy *hierarchy)
{
  const SumFacOperator op        = hierarchy->op;
  const SumFacTraces   traces    = SumFacHDGGetTraces(op);
  const size_t         entries   = (size_t)HDGPAMGFaceCorners(traces->dim) * traces->face.modes;
  const double         sign      = copysign(1, SumFacHDGGetScale(op));
  PCChebGMGPrecision   precision = settings->precision;
  const SumFacKernels *kernels;
  SumFacOperator       copy;
  double               hats[HDGPAMG_MAX_CORNERS * SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  if (precision == PC_CHEBGMG_AUTO_PRECISION) PetscCall(ChoosePrecision(pc, needsLinear, contrast, &precision));
  PetscCall(SumFacGetSiblingKernels(op->kernels, precision == PC_CHEBGMG_DOUBLE ? sizeof(double) : sizeof(float), &kernels));
  hierarchy->normalization = ldexp(sign, -ilogb(contrast->middle));
  /* Only the automatic choice knows that the coefficients are mild enough. */
  hierarchy->rounded = contrast->varying && settings->precision == PC_CHEBGMG_AUTO_PRECISION && precision == PC_CHEBGMG_SINGLE;
  if (hierarchy->rounded) {
    PetscCall(PetscInfo(pc, "Choosing rounded cell matrices for the cells that are curved or have varying coefficients\n"));
    PetscCall(SumFacHDGCreateRounded(op, kernels, hierarchy->normalization, &copy));
    PetscCall(CreateFineLevel(pc, settings, copy, hierarchy));
    if (!hierarchy->level.definite) {
      PetscCall(PetscInfo(pc, "Changing to the factors of the cells, since the rounded matrices are not definite\n"));
      PetscCall(SumFacLevelDestroy(&hierarchy->level));
      hierarchy->rounded = false;
    }
  }
  if (!hierarchy->rounded) {
    PetscCall(op->ops->copy(op, kernels, hierarchy->normalization, &copy));
    PetscCall(CreateFineLevel(pc, settings, copy, hierarchy));
  }

  HDGPAMGTabulateFaceHats(traces, hats);
  PetscCall(SumFacReserve(kernels->realSize * entries, &hierarchy->faceHats));
  kernels->fromDouble(entries, 1, hats, 1, hierarchy->faceHats);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NormalizeEntries(Mat matrix, HDGPAMGHierarchy *hierarchy)
{
  const PetscScalar *entries;
  Vec                diagonal;
  double             spread;

  PetscFunctionBegin;
  PetscCall(MatCreateVecs(matrix, NULL, &diagonal));
  PetscCall(MatGetDiagonal(matrix, diagonal));
  PetscCall(VecGetArrayRead(diagonal, &entries));
  PetscCall(SumFacFindNormalization(hierarchy->op->dofs, entries, &hierarchy->normalization, &spread));
  PetscCall(VecRestoreArrayRead(diagonal, &entries));
  PetscCall(VecDestroy(&diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGHierarchyUpdateSmoother(PC pc, const HDGPAMGSettings *settings, Mat matrix, HDGPAMGHierarchy *hierarchy)
{
  SumFacOperator op;

  PetscFunctionBegin;
  /* Coarse spaces that exist already have the normalization in their Galerkin matrices. */
  if (hierarchy->spaces == 0) PetscCall(NormalizeEntries(matrix, hierarchy));
  PetscCall(SumFacLevelDestroy(&hierarchy->level));
  PetscCall(HDGPAMGAssembledCreate(matrix, hierarchy->op, hierarchy->normalization, settings->smoother, &op));
  PetscCall(CreateFineLevel(pc, settings, op, hierarchy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const HDGPAMGHierarchy   *hierarchy;
  const HDGPAMGCoarseSpace *space;
} NullVectorMap;

/* Sets space->fine to a vector that is constant on each face. Without entries, a face gives its first unknown to all its corners. */
static PetscErrorCode CopyToEmbeddingRows(const NullVectorMap *map, Vec vector)
{
  const PetscScalar *entries;
  PetscScalar       *rows;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(vector, &entries));
  PetscCall(VecGetArrayWrite(map->space->fine, &rows));
  if (map->hierarchy->assembled) {
    PetscCall(PetscArraycpy(rows, entries, map->hierarchy->op->dofs->owned));
  } else {
    const SumFacTraces traces  = SumFacHDGGetTraces(map->hierarchy->op);
    const int          corners = HDGPAMGFaceCorners(traces->dim);

    for (ptrdiff_t face = 0; face < traces->faces->owned; face++) {
      for (int corner = 0; corner < corners; corner++) rows[face * corners + corner] = entries[face * traces->face.modes];
    }
  }
  PetscCall(VecRestoreArrayWrite(map->space->fine, &rows));
  PetscCall(VecRestoreArrayRead(vector, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weighted mean E^T v / E^T E 1, with E the embedding. It is exact for what is constant on each piece of the mesh. */
static PetscErrorCode AverageNullVector(void *ctx, Vec fine, Vec coarse)
{
  const NullVectorMap      *map   = ctx;
  const HDGPAMGCoarseSpace *space = map->space;

  PetscFunctionBegin;
  PetscCall(CopyToEmbeddingRows(map, fine));
  PetscCall(MatMultTranspose(space->embedding, space->fine, coarse));
  PetscCall(VecSet(space->x, 1));
  PetscCall(MatMult(space->embedding, space->x, space->fine));
  PetscCall(MatMultTranspose(space->embedding, space->fine, space->b));
  PetscCall(VecPointwiseDivide(coarse, coarse, space->b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateGalerkinMatrix(const HDGPAMGHierarchy *hierarchy, const HDGPAMGBasis *basis, Mat matrix, Mat *galerkin)
{
  PetscFunctionBegin;
  if (hierarchy->assembled) {
    PetscCall(MatPtAP(matrix, hierarchy->space[basis->kind].embedding, MAT_INITIAL_MATRIX, PETSC_DEFAULT, galerkin));
    PetscCall(MatProductClear(*galerkin));
    PetscCall(MatScale(*galerkin, hierarchy->normalization));
  } else {
    PetscCall(HDGPAMGProjectOperator(basis, hierarchy->op, hierarchy->normalization, galerkin));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetUpCoarseSpace(PC pc, const HDGPAMGBasis *basis, Mat matrix, MatNullSpace nullSpace, HDGPAMGHierarchy *hierarchy)
{
  const char         *prefix = basis->kind == HDGPAMG_VERTICES ? HDGPAMG_COARSE_PREFIX : "hdgpamg_faces_";
  HDGPAMGCoarseSpace *space  = &hierarchy->space[basis->kind];
  NullVectorMap       map    = {.hierarchy = hierarchy, .space = space};
  MatNullSpace        image;
  Mat                 galerkin;

  PetscFunctionBegin;
  PetscCall(HDGPAMGCreateEmbedding(basis, hierarchy->assembled, &space->embedding));
  PetscCall(MatCreateVecs(space->embedding, &space->x, &space->fine));
  PetscCall(VecDuplicate(space->x, &space->b));
  PetscCall(CreateGalerkinMatrix(hierarchy, basis, matrix, &galerkin));
  PetscCall(SumFacMapNullSpace(matrix, nullSpace, AverageNullVector, &map, galerkin, &image));
  PetscCall(MatSetNullSpace(galerkin, image));
  PetscCall(MatNullSpaceDestroy(&image));
  PetscCall(SumFacCoarsePrepare(&space->solver, pc, prefix, basis->dofs->total < SUMFAC_HDGPAMG_DIRECT_ROWS));
  PetscCall(SumFacCoarseSetUp(&space->solver, pc, galerkin));
  PetscCall(MatDestroy(&galerkin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGHierarchySetUp(PC pc, const HDGPAMGSettings *settings, bool needsLinear, Mat matrix, MatNullSpace nullSpace, SumFacOperator op,
                                     HDGPAMGHierarchy *hierarchy)
{
  SumFacHDGContrast contrast = {.middle = 1, .spread = 1, .jump = 1, .anisotropy = 1}; /* a skeleton counts as uniform */
  Mat_SumFac       *sumfac;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(matrix, &sumfac));
  if (SumFacHDGGetTrace(op)) PetscCall(SumFacHDGGetContrast(op, &contrast));
  hierarchy->op        = SumFacOperatorReference(op);
  hierarchy->assembled = !sumfac;
  hierarchy->varying   = contrast.varying;
  hierarchy->rough     = contrast.roughShare > SUMFAC_HDGPAMG_ROUGH_SHARE;
  if (hierarchy->assembled) PetscCall(HDGPAMGHierarchyUpdateSmoother(pc, settings, matrix, hierarchy));
  else PetscCall(SetUpMatrixFreeLevel(pc, settings, needsLinear, &contrast, hierarchy));
  if (!hierarchy->level.definite) PetscFunctionReturn(PETSC_SUCCESS);

  hierarchy->spaces = 1;
  if (contrast.jump > SUMFAC_HDGPAMG_JUMP) {
    PetscCall(PetscInfo(pc, "Choosing the constants on faces as a second coarse space, since the coefficient jumps by %g\n", contrast.jump));
    hierarchy->spaces = HDGPAMG_SPACE_KINDS;
  }
  for (int kind = 0; kind < hierarchy->spaces; kind++) {
    HDGPAMGBasis basis;

    PetscCall(HDGPAMGBasisCreate(op, (HDGPAMGSpaceKind)kind, &basis));
    if (basis.dofs->total > 0) PetscCall(SetUpCoarseSpace(pc, &basis, matrix, nullSpace, hierarchy));
    PetscCall(HDGPAMGBasisDestroy(&basis));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
