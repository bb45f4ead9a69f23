/* Finds the floating pieces of a mesh, and the uniform source that balances the load on each. */
#include "method/floating.h"
#include "method/pointsources.h"
#include "method/walls.h"

/* Integrals over one piece. */
typedef struct {
  double surplus; /* the source less the outflow */
  double volume;
} Budget;

/* Marks the pieces on which the mass term is not zero at one of the points where the operator takes it. */
static PetscErrorCode MarkPiecesWithMass(const HexForm *form, SumFacGeometry positions, int held[])
{
  const HexBase base   = form->mesh->base;
  const int     points = SumFacPower(form->quadrature.n, base->dim);
  double        reaction[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt c = 0; c < form->mesh->cells; c++) {
    const HexCell      cell  = HexMeshCell(form->mesh, c);
    const int32_t      piece = base->piece[cell.tree];
    const SumFacPoint *point;

    if (held[piece]) continue;
    PetscCall(SumFacGeometryGetCell(positions, c, &point));
    PetscCall(HexProblemReaction(form->problem, base, &cell, points, point, reaction));
    for (int q = 0; q < points; q++)
      if (reaction[q] + form->massShift != 0) held[piece] = true;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkPiecesWithMassOnAnyRank(const HexForm *form, int held[])
{
  const HexMesh  mesh = form->mesh;
  SumFacGeometry positions;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(SumFacGeometryCreate(mesh->patched, &form->quadrature, SUMFAC_POSITIONS, &positions));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(mesh->comm, MarkPiecesWithMass(form, positions, held));
  PetscCall(SumFacGeometryDestroy(&positions));
  PetscCall(code);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, held, mesh->base->pieces, MPI_INT, MPI_MAX, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Marks the pieces on which a function alpha is not zero at one of the points where the operator takes it. */
static PetscErrorCode MarkPiecesWithAlpha(const HexForm *form, int held[])
{
  const HexBase base   = form->mesh->base;
  const int     points = SumFacPower(form->quadrature.n, base->dim - 1);

  PetscFunctionBegin;
  for (PetscInt c = 0; c < form->mesh->cells; c++) {
    const HexCell cell  = HexMeshCell(form->mesh, c);
    const int32_t piece = base->piece[cell.tree];

    for (int face = 0; face < 2 * base->dim; face++) {
      const HexCondition *condition = HexProblemFaceCondition(form->problem, base, &cell, face);
      SumFacPoint         point[SUMFAC_MAX_FACE];
      double              alpha[SUMFAC_MAX_FACE];

      if (held[piece] || !HexConditionHasAlpha(condition)) continue;
      PetscCall(HexFaceGeometry(base, &cell, face, &form->quadrature, 0, point));
      PetscCall(HexDatumEvaluateOnFace(&condition->alpha, HEX_NAME_OF_ALPHA, base, &cell, face, points, point, alpha));
      for (int q = 0; q < points; q++)
        if (alpha[q] != 0) held[piece] = true;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MarkPiecesWithAlphaOnAnyRank(const HexForm *form, int held[])
{
  const HexMesh mesh   = form->mesh;
  bool          varies = false;

  PetscFunctionBegin;
  for (size_t i = 0; i < form->problem->conditions; i++)
    if (!HexDatumIsConstant(&form->problem->condition[i].alpha)) varies = true;
  if (!varies) PetscFunctionReturn(PETSC_SUCCESS);
  SumFacCallAgreed(mesh->comm, MarkPiecesWithAlpha(form, held));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, held, mesh->base->pieces, MPI_INT, MPI_MAX, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a condition holds its piece, whatever the user's functions give. */
static bool AlwaysHolds(const HexCondition *condition)
{
  return condition->dirichlet || (HexDatumIsConstant(&condition->alpha) && HexConditionHasAlpha(condition));
}

static void MarkPiecesWithHoldingWalls(const HexProblem *problem, HexBase base, int held[])
{
  const int faces = 2 * base->dim;

  for (int32_t tree = 0; tree < base->trees; tree++)
    for (int face = 0; face < faces; face++) {
      const int32_t boundary = base->boundary[(size_t)tree * faces + face];

      if (boundary != HEX_INNER_FACE && AlwaysHolds(HexProblemCondition(problem, base, boundary))) held[base->piece[tree]] = true;
    }
}

PetscErrorCode HexFindFloatingPieces(const HexForm *form, bool mass, bool *floats[])
{
  const HexBase  base       = form->mesh->base;
  const bool     massVaries = mass && form->stiffness != 0 && form->problem->reaction.function;
  PetscErrorCode code       = PETSC_SUCCESS;
  int           *held;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(base->pieces, &held));
  for (int32_t p = 0; p < base->pieces; p++) held[p] = mass && !massVaries;
  MarkPiecesWithHoldingWalls(form->problem, base, held);
  if (massVaries) code = MarkPiecesWithMassOnAnyRank(form, held);
  if (code == PETSC_SUCCESS) code = MarkPiecesWithAlphaOnAnyRank(form, held);
  if (code == PETSC_SUCCESS) {
    PetscCall(PetscMalloc1(base->pieces, floats));
    for (int32_t p = 0; p < base->pieces; p++) (*floats)[p] = !held[p];
  }
  PetscCall(PetscFree(held));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This rank's part of the budget of each floating piece, whose walls all have a given inflow. */
static PetscErrorCode IntegrateBudgets(const HexProblem *problem, HexQuadrature quadrature, const bool floats[], Budget budget[])
{
  const HexBase base = quadrature->mesh->base;
  double        weighted[SUMFAC_MAX_CELL], volume[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt c = 0; c < quadrature->patched->cells; c++) {
    const HexCell cell  = HexQuadratureCell(quadrature, c);
    const int32_t piece = base->piece[cell.tree];

    if (!floats[piece]) continue;
    PetscCall(HexQuadratureWeighSource(quadrature, problem, c, volume, weighted));
    for (int q = 0; q < quadrature->points; q++) {
      budget[piece].surplus += weighted[q];
      budget[piece].volume += volume[q];
    }
    for (int face = 0; face < 2 * base->dim; face++) {
      const HexCondition *condition = HexProblemFaceCondition(problem, base, &cell, face);

      if (!condition) continue;
      PetscCall(HexWeighInflow(quadrature, condition, c, face, weighted));
      for (int q = 0; q < quadrature->facePoints; q++) budget[piece].surplus += weighted[q];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Adds this rank's shares. */
static PetscErrorCode AddPointSources(const HexForm *form, Budget budget[])
{
  PetscInt       shares;
  HexPointShare *share;

  PetscFunctionBegin;
  PetscCall(HexSharePointSources(&form->problem->pointSources, form->mesh, &shares, &share));
  for (PetscInt s = 0; s < shares; s++) budget[form->mesh->base->piece[HexMeshCell(form->mesh, share[s].cell).tree]].surplus += share[s].strength;
  PetscCall(PetscFree(share));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By the quadrature of the load, so that the discrete problem is balanced exactly. */
static PetscErrorCode BalancePieces(const HexForm *form, SumFacSpace space, const bool floats[], double *byPiece[])
{
  const MPI_Comm comm   = form->mesh->comm;
  const int32_t  pieces = form->mesh->base->pieces;
  HexQuadrature  quadrature;
  Budget        *budget;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(pieces, &budget));
  PetscCall(HexQuadratureCreate(space, form->quadrature, &quadrature));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(comm, IntegrateBudgets(form->problem, quadrature, floats, budget));
  if (code == PETSC_SUCCESS) code = AddPointSources(form, budget);
  if (code == PETSC_SUCCESS) {
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, budget, 2 * pieces, MPI_DOUBLE, MPI_SUM, comm));
    PetscCall(PetscCalloc1(pieces, byPiece));
    for (int32_t p = 0; p < pieces; p++)
      if (floats[p]) (*byPiece)[p] = -budget[p].surplus / budget[p].volume;
  }
  PetscCall(HexQuadratureDestroy(&quadrature));
  PetscCall(PetscFree(budget));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexComputeBalancingSource(const HexProblem *problem, SumFacSpace space, double *byPiece[])
{
  const HexForm  form      = HexFormOfProblem(problem, space);
  PetscErrorCode code      = PETSC_SUCCESS;
  bool           anyFloats = false;
  bool          *floats    = NULL;

  PetscFunctionBegin;
  *byPiece = NULL;
  PetscCall(HexFindFloatingPieces(&form, !HexDatumIsZero(&problem->reaction), &floats));
  for (int32_t p = 0; p < form.mesh->base->pieces; p++)
    if (floats[p]) anyFloats = true;
  if (anyFloats) code = BalancePieces(&form, space, floats, byPiece);
  PetscCall(PetscFree(floats));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
