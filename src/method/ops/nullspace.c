/* Finds the constants that are null vectors of a matrix of the forest, and keeps the matrix's null spaces true to them. */
#include "method/ops/nullspace.h"
#include <petsc/private/matimpl.h>

/* In a product with a constant, relative to the diagonal. */
static const double leastRounding = 1e-13;

/* By the points at which the operator takes its reaction. */
static PetscErrorCode FindReaction(const HexForm *form, int held[])
{
  const HexBase    base = form->mesh->base;
  const SumFacRule rule = form->quadrature;
  SumFacPoint      point[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt c = 0; c < form->mesh->cells; c++) {
    const HexCell cell  = HexMeshCell(form->mesh, c);
    int          *piece = &held[base->piece[cell.tree]];

    if (*piece) continue;
    PetscCall(HexCellGeometry(base, &cell, (SumFacRule[]){rule, rule, rule}, false, point));
    for (int q = 0; q < SumFacPower(rule.n, base->dim); q++) {
      double reaction;

      PetscCall(HexProblemReaction(form->problem, base, &cell, point[q].x, &reaction));
      if (reaction + form->massShift != 0) *piece = true;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFindFloatingPieces(const HexForm *form, bool mass, bool *floats[])
{
  const HexBase base    = form->mesh->base;
  const size_t  faces   = (size_t)2 * base->dim;
  const bool    byPiece = mass && form->stiffness != 0 && form->problem->reaction.function;
  int          *held;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(base->pieces, &held));
  for (int32_t p = 0; p < base->pieces; p++) held[p] = mass && !byPiece;
  for (size_t f = 0; f < faces * base->trees; f++) {
    if (base->boundary[f] == HEX_INNER_FACE) continue;
    if (HexProblemCondition(form->problem, base, base->boundary[f])->dirichlet) held[base->piece[f / faces]] = true;
  }
  if (byPiece) {
    SumFacCallAgreed(form->mesh->comm, FindReaction(form, held));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, held, base->pieces, MPI_INT, MPI_MAX, form->mesh->comm));
  }
  PetscCall(PetscMalloc1(base->pieces, floats));
  for (int32_t p = 0; p < base->pieces; p++) (*floats)[p] = !held[p];
  PetscCall(PetscFree(held));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a DM, so that the matrices of other DMs can share it. */
static PetscErrorCode CreateVector(Mat A, Vec *x)
{
  PetscFunctionBegin;
  PetscCall(MatCreateVecs(A, x, NULL));
  PetscCall(VecSetDM(*x, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetConstant(DM dm, SumFacSpace space, int32_t piece, Vec constant)
{
  const HexMesh mesh  = HexSpaceGetMesh(space);
  const size_t  count = SumFacCellNodes(space);
  double       *values;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(count * mesh->cells, &values));
  for (PetscInt c = 0; c < mesh->cells; c++) {
    const bool inside = mesh->base->piece[HexMeshCell(mesh, c).tree] == piece;

    for (size_t i = 0; i < count; i++) values[count * c + i] = inside;
  }
  PetscCall(HexVecSetCells(dm, values, constant));
  PetscCall(PetscFree(values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies the blocks of `whole` that lie on the piece. In the modes of a face or a cell, a constant has only one entry that is not zero. */
static PetscErrorCode CopyPiece(Vec whole, Vec constant, PetscInt blockSize, Vec part)
{
  const PetscScalar *from, *one;
  PetscScalar       *to;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(whole, &n));
  PetscCall(VecGetArrayRead(whole, &from));
  PetscCall(VecGetArrayRead(constant, &one));
  PetscCall(VecGetArrayWrite(part, &to));
  for (PetscInt first = 0; first < n; first += blockSize) {
    bool inside = false;

    for (PetscInt i = first; i < first + blockSize; i++) inside = inside || one[i] != 0;
    for (PetscInt i = first; i < first + blockSize; i++) to[i] = inside ? from[i] : 0;
  }
  PetscCall(VecRestoreArrayWrite(part, &to));
  PetscCall(VecRestoreArrayRead(constant, &one));
  PetscCall(VecRestoreArrayRead(whole, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceZero(HexNullSpace *null)
{
  PetscFunctionBegin;
  for (int side = 0; side < HEX_SIDES; side++) {
    PetscCall(VecDestroy(&null->side[side].unit));
    PetscCall(MatNullSpaceDestroy(&null->side[side].space));
    for (PetscInt p = 0; p < null->pieces; p++) null->floating[p].isNull[side] = false;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceReset(HexNullSpace *null)
{
  PetscFunctionBegin;
  PetscCall(HexNullSpaceZero(null));
  for (PetscInt p = 0; p < null->pieces; p++) {
    PetscCall(VecDestroy(&null->floating[p].constant));
    PetscCall(VecDestroy(&null->floating[p].uniformLoad));
  }
  PetscCall(PetscFree(null->floating));
  null->pieces = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceCopy(const HexNullSpace *from, HexNullSpace *to)
{
  PetscFunctionBegin;
  PetscCall(HexNullSpaceReset(to));
  PetscCall(PetscMalloc1(from->pieces, &to->floating));
  to->pieces      = from->pieces;
  to->allOnes     = from->allOnes;
  to->hasDiagonal = from->hasDiagonal;
  to->rounding    = from->rounding;
  for (PetscInt p = 0; p < from->pieces; p++) {
    to->floating[p] = from->floating[p];
    PetscCall(PetscObjectReference((PetscObject)to->floating[p].constant));
    PetscCall(PetscObjectReference((PetscObject)to->floating[p].uniformLoad));
  }
  for (int side = 0; side < HEX_SIDES; side++) {
    if (!from->side[side].unit) continue;
    PetscCall(VecDuplicate(from->side[side].unit, &to->side[side].unit));
    PetscCall(VecCopy(from->side[side].unit, to->side[side].unit));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A factor of zero leaves a unit of zero, as PETSc divides. */
PetscErrorCode HexNullSpaceScale(HexNullSpace *null, Vec left, Vec right)
{
  const Vec factor[HEX_SIDES] = {[HEX_RIGHT] = right, [HEX_LEFT] = left};

  PetscFunctionBegin;
  for (int side = 0; side < HEX_SIDES; side++) {
    Vec *unit = &null->side[side].unit;

    if (!null->pieces || !factor[side]) continue;
    if (!*unit) {
      PetscCall(VecDuplicate(null->floating->constant, unit));
      PetscCall(VecSet(*unit, 1));
    }
    PetscCall(VecPointwiseDivide(*unit, *unit, factor[side]));
    PetscCall(MatNullSpaceDestroy(&null->side[side].space));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceTranspose(HexNullSpace *null)
{
  const Vec right = null->side[HEX_RIGHT].unit;

  PetscFunctionBegin;
  null->side[HEX_RIGHT].unit = null->side[HEX_LEFT].unit;
  null->side[HEX_LEFT].unit  = right;
  for (PetscInt p = 0; p < null->pieces; p++) {
    bool *const isNull  = null->floating[p].isNull;
    const bool  wasNull = isNull[HEX_RIGHT];

    isNull[HEX_RIGHT] = isNull[HEX_LEFT];
    isNull[HEX_LEFT]  = wasNull;
  }
  for (int side = 0; side < HEX_SIDES; side++) PetscCall(MatNullSpaceDestroy(&null->side[side].space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetCandidate(const HexNullSpace *null, int side, PetscInt p, Vec x)
{
  PetscFunctionBegin;
  if (null->side[side].unit) PetscCall(VecPointwiseMult(x, null->floating[p].constant, null->side[side].unit));
  else PetscCall(VecCopy(null->floating[p].constant, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size of the terms in each row of A times `unit`. Without a diagonal, the largest entry of one product stands for all rows. */
static PetscErrorCode MeasureRows(const HexNullSpace *null, int side, Mat A, Vec work, Vec size)
{
  const Vec unit = null->side[side].unit;
  PetscReal largest;

  PetscFunctionBegin;
  if (null->hasDiagonal) {
    PetscCall(MatGetDiagonal(A, size));
    if (unit) PetscCall(VecPointwiseMult(size, size, unit));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HexSetRough(work));
  if (unit) PetscCall(VecPointwiseMult(work, work, unit));
  PetscCall(side == HEX_RIGHT ? MatMult(A, work, size) : MatMultTranspose(A, work, size));
  PetscCall(VecNorm(size, NORM_INFINITY, &largest));
  PetscCall(VecSet(size, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest ratio of an entry of the product to the size of its row, since one small row is enough to hold a piece. */
static PetscErrorCode CompareRows(Vec product, Vec size, double *ratio)
{
  const PetscScalar *value, *bound;
  PetscInt           n;

  PetscFunctionBegin;
  *ratio = 0;
  PetscCall(VecGetLocalSize(product, &n));
  PetscCall(VecGetArrayRead(product, &value));
  PetscCall(VecGetArrayRead(size, &bound));
  for (PetscInt i = 0; i < n; i++) {
    if (value[i] == 0) continue;
    *ratio = isless(fabs(value[i]), fabs(bound[i])) ? fmax(*ratio, fabs(value[i] / bound[i])) : 1;
  }
  PetscCall(VecRestoreArrayRead(size, &bound));
  PetscCall(VecRestoreArrayRead(product, &value));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, ratio, 1, MPI_DOUBLE, MPI_MAX, PetscObjectComm((PetscObject)product)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How far from null vectors of `A` those candidates are whose present flag is `wasNull`. The others keep their entry of `defect`. */
static PetscErrorCode MeasureCandidates(const HexNullSpace *null, int side, Mat A, bool wasNull, double defect[])
{
  Vec x = NULL, product = NULL, size = NULL;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < null->pieces; p++) {
    PetscReal height, norm;

    if (null->floating[p].isNull[side] != wasNull) continue;
    if (!x) {
      PetscCall(VecDuplicate(null->floating[p].constant, &x));
      PetscCall(VecDuplicate(x, &product));
      PetscCall(VecDuplicate(x, &size));
      PetscCall(MeasureRows(null, side, A, x, size));
    }
    PetscCall(GetCandidate(null, side, p, x));
    PetscCall(side == HEX_RIGHT ? MatMult(A, x, product) : MatMultTranspose(A, x, product));
    PetscCall(VecNorm(null->floating[p].constant, NORM_INFINITY, &height));
    PetscCall(VecNorm(x, NORM_INFINITY, &norm));
    PetscCall(CompareRows(product, size, &defect[p]));
    defect[p] = norm == 0 ? 1 : defect[p] / height;
  }
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&product));
  PetscCall(VecDestroy(&size));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An operator on a skeleton comes from solves in each cell, whose rounding grows with the contrast of kappa there. */
static PetscErrorCode MeasureRounding(HexNullSpace *null, Mat A)
{
  double *defect;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(null->pieces, &defect));
  for (int side = 0; side < HEX_SIDES; side++) {
    PetscCall(MeasureCandidates(null, side, A, true, defect));
    for (PetscInt p = 0; p < null->pieces; p++) null->rounding = fmax(null->rounding, 10 * defect[p]);
  }
  PetscCall(PetscFree(defect));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceCompute(HexNullSpace *null, DM dm, const HexForm *form, SumFacOperator op, Mat A)
{
  const int32_t pieces = form->mesh->base->pieces;
  Vec           load   = NULL;
  HexState     *state;
  bool         *floats, nodal;

  PetscFunctionBegin;
  PetscCall(HexNullSpaceReset(null));
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexFindFloatingPieces(form, op->mass, &floats));
  nodal             = state->layout.dofs == state->layout.space->dofs;
  null->allOnes     = nodal && pieces == 1;
  null->hasDiagonal = state->layout.method != &HexHDGMixed;
  null->rounding    = leastRounding;
  for (int side = 0; side < HEX_SIDES; side++) null->side[side].declined = false;
  for (int32_t p = 0; p < pieces; p++) {
    HexFloatingPiece *floating;

    if (!floats[p]) continue;
    if (!load) {
      PetscCall(PetscCalloc1(pieces, &null->floating));
      PetscCall(CreateVector(A, &load));
      PetscCall(HexComputeUniformLoad(dm, load));
    }
    floating  = &null->floating[null->pieces++];
    *floating = (HexFloatingPiece){.piece = p, .isNull = {true, true}};
    PetscCall(CreateVector(A, &floating->constant));
    PetscCall(CreateVector(A, &floating->uniformLoad));
    if (null->allOnes) PetscCall(VecSet(floating->constant, 1));
    else PetscCall(SetConstant(dm, state->layout.space, p, floating->constant));
    PetscCall(CopyPiece(load, floating->constant, state->layout.dofs->blockSize, floating->uniformLoad));
  }
  PetscCall(VecDestroy(&load));
  PetscCall(PetscFree(floats));
  if (null->pieces && !nodal) PetscCall(MeasureRounding(null, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceReview(HexNullSpace *null, Mat A, Mat added, bool shifted)
{
  const bool addedCanTell = added && added->ops->getdiagonal && added->ops->multtranspose;
  bool       differ       = false;
  double    *defect;

  PetscFunctionBegin;
  if (!null->pieces) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(null->pieces, &defect));
  for (int side = 0; side < HEX_SIDES; side++) {
    for (PetscInt p = 0; p < null->pieces; p++) defect[p] = 1;
    if (!shifted) PetscCall(MeasureCandidates(null, side, addedCanTell ? added : A, true, defect));
    PetscCall(MeasureCandidates(null, side, A, false, defect));
    for (PetscInt p = 0; p < null->pieces; p++) {
      HexFloatingPiece *floating = &null->floating[p];
      const bool        isNull   = defect[p] <= null->rounding;

      if (floating->isNull[side] == isNull) continue;
      floating->isNull[side] = isNull;
      PetscCall(MatNullSpaceDestroy(&null->side[side].space));
      PetscCall(PetscInfo(A, "The constants on piece %d of the mesh %s the null space of the %s\n", (int)floating->piece, isNull ? "join" : "leave",
                          side == HEX_RIGHT ? "matrix" : "transpose"));
    }
  }
  /* A matrix that passes for symmetric would lend the one null space to the other side. */
  for (PetscInt p = 0; p < null->pieces; p++) differ = differ || null->floating[p].isNull[HEX_RIGHT] != null->floating[p].isNull[HEX_LEFT];
  if (differ && A->symmetric == PETSC_BOOL3_TRUE) A->symmetric = A->hermitian = PETSC_BOOL3_UNKNOWN;
  PetscCall(PetscFree(defect));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSpace(const HexNullSpace *null, int side, MPI_Comm comm, MatNullSpace *space)
{
  const Vec unit  = null->side[side].unit;
  PetscInt  count = 0;
  Vec      *basis, *load;
  int32_t  *piece;

  PetscFunctionBegin;
  if (side == HEX_RIGHT && null->allOnes && !unit) {
    if (null->floating->isNull[side]) PetscCall(MatNullSpaceCreate(comm, PETSC_TRUE, 0, NULL, space));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscCalloc3(null->pieces, &basis, null->pieces, &load, null->pieces, &piece));
  for (PetscInt p = 0; p < null->pieces; p++) {
    if (!null->floating[p].isNull[side]) continue;
    piece[count] = null->floating[p].piece;
    PetscCall(VecDuplicate(null->floating[p].constant, &basis[count]));
    PetscCall(GetCandidate(null, side, p, basis[count]));
    PetscCall(VecNormalize(basis[count], NULL));
    if (side == HEX_LEFT) {
      PetscCall(VecDuplicate(basis[count], &load[count]));
      if (unit) PetscCall(VecPointwiseDivide(load[count], null->floating[p].uniformLoad, unit));
      else PetscCall(VecCopy(null->floating[p].uniformLoad, load[count]));
    }
    count++;
  }
  if (count) PetscCall(MatNullSpaceCreate(comm, PETSC_FALSE, count, basis, space));
  if (count && side == HEX_LEFT) PetscCall(HexBalanceLoads(*space, piece, load));
  for (PetscInt i = 0; i < count; i++) {
    PetscCall(VecDestroy(&basis[i]));
    PetscCall(VecDestroy(&load[i]));
  }
  PetscCall(PetscFree3(basis, load, piece));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatSetNullSpace() would also overwrite the other side of a symmetric matrix. */
static MatNullSpace *GetSlot(Mat A, int side)
{
  return side == HEX_RIGHT ? &A->nullsp : &A->transnullsp;
}

PetscErrorCode HexNullSpaceDetach(HexNullSpace *null, Mat A)
{
  PetscFunctionBegin;
  for (int side = 0; side < HEX_SIDES; side++) {
    MatNullSpace *slot = GetSlot(A, side);

    if (null->side[side].attached && !*slot) null->side[side].declined = true;
    null->side[side].attached = false;
    if (*slot == null->side[HEX_RIGHT].space || *slot == null->side[HEX_LEFT].space) PetscCall(MatNullSpaceDestroy(slot));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexNullSpaceAttach(HexNullSpace *null, Mat A)
{
  PetscFunctionBegin;
  if (!null->pieces || null->side[HEX_RIGHT].declined) PetscFunctionReturn(PETSC_SUCCESS);
  for (int side = 0; side < HEX_SIDES; side++) {
    MatNullSpace *slot = GetSlot(A, side), *space = &null->side[side].space;

    if (*slot || null->side[side].declined) continue;
    if (!*space) PetscCall(CreateSpace(null, side, PetscObjectComm((PetscObject)A), space));
    PetscCall(PetscObjectReference((PetscObject)*space));
    *slot                     = *space;
    null->side[side].attached = *space != NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
