/*
  Balances the load of a singular problem by a uniform source on each floating piece.

  KSPSolve() projects a copy of its right-hand side orthogonally off the null space of the transpose. That takes the same amount from each
  node, and so makes a sink where the mesh is fine. A function on the null space then exchanges what was taken for a uniform source.
*/
#include "method/ops/nullspace.h"
#include "sys/ksplist.h"
#include <petsc/private/kspimpl.h>
#include <petsc/private/matimpl.h>

/* An imbalance below this fraction of the load is rounding. */
static const double negligible = 1e-14;

typedef struct {
  PetscInt      count;
  int32_t      *piece;
  PetscScalar  *weight;   /* the null vector times the load of the source 1 */
  Vec          *exchange; /* that load over its weight, less the null vector */
  PetscObjectId newest;   /* no vector up to this one can be a new copy */
} Balance;

PetscErrorCode HexSetRough(Vec x)
{
  PetscScalar *entries;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(VecGetArrayWrite(x, &entries));
  for (PetscInt i = first; i < end; i++) entries[i - first] = cos(2.0 * (double)i);
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexComputeUniformLoad(DM dm, Vec load)
{
  HexState      *state;
  HexProblem     given, uniform = {0};
  PetscScalar   *entries;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexProblemCopy(&state->problem, &uniform));
  uniform.source = (HexDatum){.value = {1}};
  for (size_t i = 0; i < uniform.conditions; i++) uniform.condition[i].datum = (HexDatum){0};
  PetscCall(VecGetArrayWrite(load, &entries));
  given          = state->problem;
  state->problem = uniform;
  code           = state->layout.method->load(dm, entries);
  state->problem = given;
  PetscCall(VecRestoreArrayWrite(load, &entries));
  PetscCall(PetscFree(uniform.condition));
  PetscFunctionReturn(code);
}

static PetscErrorCode SubtractOutflow(const HexForm *form, const HexCell *cell, int face, double *integral)
{
  const HexBase   base = form->mesh->base;
  const HexDatum *flux = &HexProblemCondition(form->problem, base, HexCellBoundary(base, cell, face))->datum;
  SumFacPoint     point[SUMFAC_MAX_FACE];
  double          weight[SUMFAC_MAX_FACE], normal[3], value;

  PetscFunctionBegin;
  SumFacTensorWeights(base->dim - 1, &form->quadrature, weight);
  PetscCall(HexFaceGeometry(base, cell, face, &form->quadrature, 0, point));
  for (int q = 0; q < SumFacPower(form->quadrature.n, base->dim - 1); q++) {
    const double area = SumFacFaceNormal(&point[q], face, normal);

    PetscCall(HexDatumEvaluate(flux, "Neumann value", base, cell, point[q].x, normal, &value));
    *integral -= weight[q] * area * value;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's part of the source less the outflow, and of the volume, of each floating piece; by the quadrature of the load. */
static PetscErrorCode IntegratePieces(const HexForm *form, const bool floats[], double surplus[], double measure[])
{
  const HexBase base = form->mesh->base;
  SumFacPoint   point[SUMFAC_MAX_CELL];
  double        weight[SUMFAC_MAX_CELL], value[SUMFAC_MAX_CELL], volume[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  SumFacTensorWeights(base->dim, &form->quadrature, weight);
  for (PetscInt c = 0; c < form->mesh->cells; c++) {
    const HexCell cell  = HexMeshCell(form->mesh, c);
    const int32_t piece = base->piece[cell.tree];

    if (!floats[piece]) continue;
    PetscCall(HexDatumSample(&form->problem->source, "source", base, &cell, &form->quadrature, weight, point, value, volume));
    for (int q = 0; q < SumFacPower(form->quadrature.n, base->dim); q++) {
      surplus[piece] += value[q] * volume[q];
      measure[piece] += volume[q];
    }
    for (int face = 0; face < 2 * base->dim; face++)
      if (HexCellBoundary(base, &cell, face) != HEX_INNER_FACE) PetscCall(SubtractOutflow(form, &cell, face, &surplus[piece]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexComputeBalancingSource(const HexProblem *problem, SumFacSpace space, double *byPiece[])
{
  const HexForm  form   = {.problem = problem, .mesh = HexSpaceGetMesh(space), .stiffness = 1, .quadrature = SumFacGauss(space->nodes.n)};
  const int32_t  pieces = form.mesh->base->pieces;
  PetscErrorCode code   = PETSC_SUCCESS;
  double        *sum;
  bool          *floats, any = false;

  PetscFunctionBegin;
  *byPiece = NULL;
  PetscCall(HexFindFloatingPieces(&form, problem->reaction.function || problem->reaction.value[0] != 0, &floats));
  for (int32_t p = 0; p < pieces; p++) any = any || floats[p];
  if (any) {
    PetscCall(PetscCalloc1((size_t)2 * pieces, &sum));
    PetscCall(SumFacCatchErrors());
    code = SumFacAgreeOnError(form.mesh->comm, IntegratePieces(&form, floats, sum, sum + pieces));
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, 2 * pieces, MPI_DOUBLE, MPI_SUM, form.mesh->comm));
    if (!code) PetscCall(PetscCalloc1(pieces, byPiece));
    for (int32_t p = 0; p < pieces; p++)
      if (!code && floats[p]) (*byPiece)[p] = -sum[p] / sum[pieces + p];
    PetscCall(PetscFree(sum));
  }
  PetscCall(PetscFree(floats));
  PetscFunctionReturn(code);
}

/*
  Methods that apply the transpose pass their iterates through the same null space, and those must keep the orthogonal projection.
  The copy of the right-hand side differs from them in being the last object that PETSc has created. Objects are numbered in sequence,
  and two more duplicates show how far a duplicate moves the numbers on.
*/
static PetscErrorCode IsNewCopy(Balance *balance, Vec x, bool *isNew)
{
  PetscObjectId id[3];
  Vec           later[2];
  bool          older;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)x, &id[0]));
  for (int i = 0; i < 2; i++) {
    PetscCall(VecDuplicate(x, &later[i]));
    PetscCall(PetscObjectGetId((PetscObject)later[i], &id[i + 1]));
    PetscCall(VecDestroy(&later[i]));
  }
  older = id[1] - id[0] > id[2] - id[1];
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)x), &older));
  balance->newest = id[2];
  *isNew          = !older;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Older versions of PETSc project the right-hand side with the null space of the matrix that builds the preconditioner.
  Finds the operator of the KSP that is doing so, if that is another matrix and has no such null space; otherwise NULL.
*/
static PetscErrorCode FindOtherOperator(MatNullSpace space, Mat *A)
{
  SumFacKSPLink first;
  bool          complete;

  PetscFunctionBegin;
  *A = NULL;
  PetscCall(SumFacGetKSPList(&first, &complete));
  for (SumFacKSPLink link = first; link; link = link->next) {
    const KSP   ksp = link->ksp;
    PetscBool   isSet[2];
    PetscScalar component;
    Mat         amat, pmat;

    if (!ksp->pc || !ksp->vec_rhs || ksp->reason != KSP_CONVERGED_ITERATING) continue;
    PetscCall(KSPGetOperatorsSet(ksp, &isSet[0], &isSet[1]));
    if (!isSet[0] || !isSet[1]) continue;
    PetscCall(KSPGetOperators(ksp, &amat, &pmat));
    if (amat == pmat || pmat->transnullsp != space || amat->transnullsp == space) continue;
    for (PetscInt i = 0; i < space->n; i++) {
      PetscCall(VecDot(ksp->vec_rhs, space->vecs[i], &component));
      if (component != 0 && PetscIsCloseAtTol(component, -space->alpha[i], 1e-6, 0)) *A = amat;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares the product with that of a rough vector. Finite differences keep half of the digits. */
static PetscErrorCode IsNullVector(Mat A, Vec x, bool *isNull)
{
  PetscReal norm, roughNorm, roughProduct;
  PetscBool differences;
  Vec       rough, product;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)A, MATMFFD, &differences));
  PetscCall(VecDuplicate(x, &rough));
  PetscCall(VecDuplicate(x, &product));
  PetscCall(HexSetRough(rough));
  PetscCall(VecNorm(rough, NORM_2, &roughNorm));
  PetscCall(MatMult(A, rough, product));
  PetscCall(VecNorm(product, NORM_2, &roughProduct));
  PetscCall(MatMult(A, x, product));
  PetscCall(VecNorm(product, NORM_2, &norm));
  *isNull = norm * roughNorm <= (differences ? 1e-7 : 1e-12) * roughProduct;
  PetscCall(VecDestroy(&rough));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* MatNullSpaceRemove() has just added space->alpha times the null vectors. */
static PetscErrorCode ExchangeForSource(MatNullSpace space, Vec b, void *ctx)
{
  Balance      *balance   = ctx;
  double        imbalance = 0;
  PetscObjectId id;
  PetscReal     norm;
  Mat           other  = NULL;
  bool          isLoad = false;

  PetscFunctionBegin;
  PetscCall(PetscObjectGetId((PetscObject)b, &id));
  if (id <= balance->newest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(b, NORM_2, &norm));
  for (PetscInt i = 0; i < balance->count; i++) imbalance = hypot(imbalance, space->alpha[i]);
  if (!isgreater(imbalance, negligible * norm)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(IsNewCopy(balance, b, &isLoad));
  if (!isLoad) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FindOtherOperator(space, &other));
  for (PetscInt i = 0; i < balance->count; i++) {
    const PetscScalar added  = space->alpha[i];
    bool              floats = true;

    if (other) PetscCall(IsNullVector(other, space->vecs[i], &floats));
    if (!floats) {
      PetscCall(VecAXPY(b, -added, space->vecs[i]));
      continue;
    }
    PetscCall(VecAXPY(b, added, balance->exchange[i]));
    PetscCall(PetscInfo(space, "The load on piece %d of the mesh is unbalanced: adding a uniform source of %g\n", (int)balance->piece[i],
                        (double)(added / balance->weight[i])));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyBalance(void *ctx)
{
  Balance *balance = ctx;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < balance->count; i++) PetscCall(VecDestroy(&balance->exchange[i]));
  PetscCall(PetscFree3(balance->piece, balance->weight, balance->exchange));
  PetscCall(PetscFree(balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes over the entries of the loads. */
PetscErrorCode HexBalanceLoads(MatNullSpace space, const int32_t piece[], const Vec uniformLoad[])
{
  Balance *balance;

  PetscFunctionBegin;
  PetscCall(PetscNew(&balance));
  PetscCall(PetscCalloc3(space->n, &balance->piece, space->n, &balance->weight, space->n, &balance->exchange));
  balance->count = space->n;
  PetscCall(SumFacAttach((PetscObject)space, "SumFacHexBalance", balance, DestroyBalance));
  for (PetscInt i = 0; i < space->n; i++) {
    PetscCall(PetscObjectReference((PetscObject)uniformLoad[i]));
    balance->piece[i]    = piece[i];
    balance->exchange[i] = uniformLoad[i];
    PetscCall(VecDot(uniformLoad[i], space->vecs[i], &balance->weight[i]));
    if (balance->weight[i] == 0) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(VecAXPBY(balance->exchange[i], -1, 1 / balance->weight[i], space->vecs[i]));
  }
  PetscCall(MatNullSpaceSetFunction(space, ExchangeForSource, balance));
  PetscFunctionReturn(PETSC_SUCCESS);
}
