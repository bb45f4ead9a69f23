/* The floating pieces of a mesh, and the uniform source that balances the load on each. */
#include "method/floating.h"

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

__attribute__((weak)) PetscErrorCode HexFindFloatingPieces(const HexForm *form, bool mass, bool *floats[])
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

__attribute__((weak)) PetscErrorCode HexComputeBalancingSource(const HexProblem *problem, SumFacSpace space, double *byPiece[])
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
