/*
  Makes the constant on each floating piece of a forest, and tests by products which of them are null vectors of a matrix.

  The defect of a candidate x is the largest ratio, over the rows of A, of the entry of A x to the size of the terms that sum to it.
  It is of the order of rounding for a null vector, and at most 1. See nullspace.h for candidates.
*/
#include "method/ops/constants.h"
#include "method/floating.h"
#include "method/ops/cellvalues.h"
#include "method/ops/layout.h"
#include "method/ops/rough.h"
#include "tuning.h"
#include <petsc/private/matimpl.h>

/* Without a DM, so that the matrices of other DMs can share it. */
static PetscErrorCode CreateVectorWithoutDM(Mat A, Vec *x)
{
  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, x, NULL));
  PetscCall(VecSetDM(*x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The load of the source 1, without boundary data. A method loads the problem of its DM, so that is swapped for the moment. */
static PetscErrorCode ComputeUniformLoad(DM dm, HexState *state, Vec load)
{
  const HexProblem given   = state->problem;
  HexProblem       uniform = {0};
  PetscScalar     *entries;
  PetscErrorCode   code;

  PetscFunctionBegin;
  PetscCall(HexProblemCopy(&given, &uniform));
  PetscCall(HexProblemSetPointSources(&uniform, &(HexPointSources){0}));
  uniform.source = (HexDatum){.value = {1}};
  for (size_t i = 0; i < uniform.conditions; i++) uniform.condition[i].datum = (HexDatum){0};
  PetscCall(VecGetArrayWrite(load, &entries));
  state->problem = uniform;
  code           = state->layout.method->load(dm, entries);
  state->problem = given;
  PetscCall(VecRestoreArrayWrite(load, &entries));
  PetscCall(HexProblemDestroy(&uniform));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vector of the function that is 1 on a piece, and 0 elsewhere. */
static PetscErrorCode SetConstantOnPiece(DM dm, SumFacSpace space, int32_t piece, Vec constant)
{
  const HexMesh mesh  = HexSpaceGetMesh(space);
  const size_t  nodes = SumFacCellNodes(space);
  double       *values;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(nodes * mesh->cells, &values));
  for (PetscInt c = 0; c < mesh->cells; c++) {
    if (mesh->base->piece[HexMeshCell(mesh, c).tree] != piece) continue;
    for (size_t i = 0; i < nodes; i++) values[nodes * c + i] = 1;
  }
  PetscCall(HexVecSetCells(dm, values, constant));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Copies the entries of `whole` that lie on the piece of a constant, and zeroes the rest. It goes by blocks, because among the modes
  of a face or a cell a constant has only one that is not zero.
*/
static PetscErrorCode CopyPiece(Vec whole, Vec constant, PetscInt blockSize, Vec part)
{
  const PetscScalar *from, *indicator;
  PetscScalar       *to;
  PetscInt           size;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(whole, &size));
  PetscCall(VecGetArrayRead(whole, &from));
  PetscCall(VecGetArrayRead(constant, &indicator));
  PetscCall(VecGetArrayWrite(part, &to));
  for (PetscInt first = 0; first < size; first += blockSize) {
    bool inside = false;

    for (PetscInt i = first; i < first + blockSize; i++)
      if (indicator[i] != 0) inside = true;
    for (PetscInt i = first; i < first + blockSize; i++) to[i] = inside ? from[i] : 0;
  }
  PetscCall(VecRestoreArrayWrite(part, &to));
  PetscCall(VecRestoreArrayRead(constant, &indicator));
  PetscCall(VecRestoreArrayRead(whole, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MultiplyOriented(Mat A, HexOrientation which, Vec x, Vec product)
{
  PetscFunctionBegin;
  if (which == HEX_MATRIX) PetscCall(MatMult(A, x, product));
  else PetscCall(MatMultTranspose(A, x, product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size of the terms in each row of a product with a candidate. Without a diagonal, the largest entry of a rough product stands for all. */
static PetscErrorCode MeasureRows(const HexNullSpace *null, HexOrientation which, Mat A, Vec work, Vec rowSize)
{
  const Vec inverseScaling = null->of[which].inverseScaling;
  PetscReal largest;

  PetscFunctionBegin;
  if (null->hasDiagonal) {
    PetscCall(MatGetDiagonal(A, rowSize));
    if (inverseScaling) PetscCall(VecPointwiseMult(rowSize, rowSize, inverseScaling));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HexSetRough(work));
  if (inverseScaling) PetscCall(VecPointwiseMult(work, work, inverseScaling));
  PetscCall(MultiplyOriented(A, which, work, rowSize));
  PetscCall(VecNorm(rowSize, NORM_INFINITY, &largest));
  PetscCall(VecSet(rowSize, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rows are judged one by one, since one small row is enough to hold a piece. NaN and a row of size zero give 1. */
static PetscErrorCode FindLargestRatio(Vec product, Vec rowSize, double *largest)
{
  const PetscScalar *value, *bound;
  PetscInt           size;

  PetscFunctionBegin;
  *largest = 0;
  PetscCall(VecGetLocalSize(product, &size));
  PetscCall(VecGetArrayRead(product, &value));
  PetscCall(VecGetArrayRead(rowSize, &bound));
  for (PetscInt i = 0; i < size; i++) {
    if (value[i] == 0) continue;
    if (isless(fabs(value[i]), fabs(bound[i]))) *largest = fmax(*largest, fabs(value[i] / bound[i]));
    else *largest = 1;
  }
  PetscCall(VecRestoreArrayRead(rowSize, &bound));
  PetscCall(VecRestoreArrayRead(product, &value));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 1, MPI_DOUBLE, MPI_MAX, PetscObjectComm((PetscObject)product)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures the defect of those candidates whose flag equals `isNull`. The others keep their entry of `defect`. */
static PetscErrorCode MeasureDefects(const HexNullSpace *null, HexOrientation which, Mat A, bool isNull, double defect[])
{
  Vec candidate = NULL, product = NULL, rowSize = NULL;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < null->pieces; p++) {
    const HexFloatingPiece *floating = &null->floating[p];
    PetscReal               constantNorm, candidateNorm;
    double                  ratio;

    if (floating->isNullOf[which] != isNull) continue;
    if (!candidate) {
      PetscCall(VecDuplicate(floating->constant, &candidate));
      PetscCall(VecDuplicate(candidate, &product));
      PetscCall(VecDuplicate(candidate, &rowSize));
      PetscCall(MeasureRows(null, which, A, candidate, rowSize));
    }
    PetscCall(HexNullSpaceGetCandidate(null, which, p, candidate));
    PetscCall(MultiplyOriented(A, which, candidate, product));
    PetscCall(FindLargestRatio(product, rowSize, &ratio));
    PetscCall(VecNorm(floating->constant, NORM_INFINITY, &constantNorm));
    PetscCall(VecNorm(candidate, NORM_INFINITY, &candidateNorm));
    /* A scaling by zeros may have left nothing of the candidate. */
    defect[p] = candidateNorm == 0 ? 1 : ratio / constantNorm;
  }
  PetscCall(VecDestroy(&candidate));
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&rowSize));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An operator on a skeleton comes from solves in each cell, whose rounding grows with the contrast of kappa there. */
static PetscErrorCode MeasureRoundoff(HexNullSpace *null, Mat A)
{
  double *defect;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(null->pieces, &defect));
  for (HexOrientation which = 0; which < HEX_ORIENTATIONS; which++) {
    PetscCall(MeasureDefects(null, which, A, true, defect));
    for (PetscInt p = 0; p < null->pieces; p++) null->roundoff = fmax(null->roundoff, SUMFAC_NULL_VECTOR_MARGIN * defect[p]);
  }
  PetscCall(PetscFree(defect));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of all `pieces` of the mesh, adds those that float. */
static PetscErrorCode AddFloatingPieces(HexNullSpace *null, DM dm, int32_t pieces, const bool floats[], Mat A)
{
  HexState *state;
  Vec       load;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(PetscCalloc1(pieces, &null->floating));
  PetscCall(CreateVectorWithoutDM(A, &load));
  PetscCall(ComputeUniformLoad(dm, state, load));
  for (int32_t piece = 0; piece < pieces; piece++) {
    HexFloatingPiece *floating = &null->floating[null->pieces];

    if (!floats[piece]) continue;
    *floating = (HexFloatingPiece){.piece = piece, .isNullOf = {[HEX_MATRIX] = true, [HEX_TRANSPOSE] = true}};
    null->pieces++;
    PetscCall(CreateVectorWithoutDM(A, &floating->constant));
    PetscCall(CreateVectorWithoutDM(A, &floating->uniformLoad));
    if (null->allOnes) PetscCall(VecSet(floating->constant, 1));
    else PetscCall(SetConstantOnPiece(dm, state->layout.space, piece, floating->constant));
    PetscCall(CopyPiece(load, floating->constant, state->layout.dofs->blockSize, floating->uniformLoad));
  }
  PetscCall(VecDestroy(&load));
  PetscCall(PetscInfo(A, "%" PetscInt_FMT " of the %d pieces of the mesh float: their constants are the null space\n", null->pieces, (int)pieces));
  if (!HexLayoutIsNodal(&state->layout)) PetscCall(MeasureRoundoff(null, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceCompute(HexNullSpace *null, DM dm, const HexForm *form, SumFacOperator op, Mat A)
{
  const int32_t pieces    = form->mesh->base->pieces;
  bool          anyFloats = false;
  bool         *floats;
  HexState     *state;

  PetscFunctionBegin;
  PetscCall(HexNullSpaceReset(null));
  PetscCall(HexGetLayout(dm, &state));
  null->allOnes                    = HexLayoutIsNodal(&state->layout) && pieces == 1;
  null->hasDiagonal                = !state->layout.method->lacksDiagonal;
  null->roundoff                   = SUMFAC_NULL_VECTOR_ROUNDOFF;
  null->of[HEX_MATRIX].declined    = false;
  null->of[HEX_TRANSPOSE].declined = false;

  PetscCall(HexFindFloatingPieces(form, op->mass, &floats));
  for (int32_t piece = 0; piece < pieces; piece++)
    if (floats[piece]) anyFloats = true;
  if (anyFloats) PetscCall(AddFloatingPieces(null, dm, pieces, floats, A));
  PetscCall(PetscFree(floats));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Candidates that were null vectors are tested with `witness`, and lose that status if it is NULL. The others are tested with A. */
static PetscErrorCode ReviewCandidates(HexNullSpace *null, HexOrientation which, Mat A, Mat witness)
{
  static const char *const name[HEX_ORIENTATIONS] = {[HEX_MATRIX] = "matrix", [HEX_TRANSPOSE] = "transpose"};
  double                  *defect;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(null->pieces, &defect));
  for (PetscInt p = 0; p < null->pieces; p++) defect[p] = 1;
  if (witness) PetscCall(MeasureDefects(null, which, witness, true, defect));
  PetscCall(MeasureDefects(null, which, A, false, defect));
  for (PetscInt p = 0; p < null->pieces; p++) {
    HexFloatingPiece *floating = &null->floating[p];
    const bool        isNull   = defect[p] <= null->roundoff;

    if (floating->isNullOf[which] == isNull) continue;
    floating->isNullOf[which] = isNull;
    PetscCall(MatNullSpaceDestroy(&null->of[which].space));
    PetscCall(PetscInfo(A, "The constants on piece %d of the mesh %s the null space of the %s\n", (int)floating->piece, isNull ? "join" : "leave",
                        name[which]));
  }
  PetscCall(PetscFree(defect));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool NullSpacesDiffer(const HexNullSpace *null)
{
  for (PetscInt p = 0; p < null->pieces; p++)
    if (null->floating[p].isNullOf[HEX_MATRIX] != null->floating[p].isNullOf[HEX_TRANSPOSE]) return true;
  return false;
}

PetscErrorCode HexNullSpaceReview(HexNullSpace *null, Mat A, Mat added, bool shifted)
{
  Mat witness = A;

  PetscFunctionBegin;
  if (!null->pieces) PetscFunctionReturn(PETSC_SUCCESS);
  if (shifted) witness = NULL;
  else if (added && added->ops->getdiagonal && added->ops->multtranspose) witness = added;
  PetscCall(ReviewCandidates(null, HEX_MATRIX, A, witness));
  PetscCall(ReviewCandidates(null, HEX_TRANSPOSE, A, witness));
  /* A matrix that passes for symmetric would lend its null space to its transpose. */
  if (NullSpacesDiffer(null) && A->symmetric == PETSC_BOOL3_TRUE) {
    A->symmetric = PETSC_BOOL3_UNKNOWN;
    A->hermitian = PETSC_BOOL3_UNKNOWN;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
