/*
  The flux through the walls, as the discrete equations have it. Their sum is the equation for the test function 1, so these fluxes
  balance source and reaction as well as the equations are solved. The gradient alone would do so only up to the error of the mesh.

  On a Dirichlet boundary, continuous elements have the flux as the residual of the fixed nodes. Take the function psi that is 1 at
  the nodes that the wanted boundaries fix, and 0 at all others. Its residual is the integral of psi times the flux over all Dirichlet
  boundaries. Where two of those meet, psi spills over from one to the other, and the gradient corrects for that.
*/
#include "method/flux.h"
#include "mat/sip/sip.h"
#include "method/facediffusion.h"
#include "method/lifting.h"
#include "method/load.h"
#include "method/pointsources.h"
#include "method/sides.h"
#include "method/walls.h"

typedef struct {
  HexForm         form;
  HexQuadrature   quadrature;
  HexFaceTables   tables;
  const HexField *solution;
  PetscInt        id;
  HexField        psi; /* if the elements are continuous and some wanted boundary is Dirichlet; otherwise all zero */
  double          sum;
} Integrator;

/* A wall, and the solution in its cell. */
typedef struct {
  PetscInt            patch, index;
  int                 cellInPatch, face;
  const HexCondition *condition;
  bool                wanted;
  double              nodal[SUMFAC_MAX_CELL];
} Wall;

PetscErrorCode HexComputeFluxOnFace(HexQuadrature quadrature, const HexProblem *problem, const HexFaceTables *tables, PetscInt index, int face,
                                    const double nodal[], double flux[])
{
  const HexCell      cell = HexQuadratureCell(quadrature, index);
  const int          dim  = quadrature->dim;
  const SumFacPoint *point;
  double             kappa[SUMFAC_MAX_FACE][3][3];
  double             derivative[3][SUMFAC_MAX_FACE]; /* on the reference cell */

  PetscFunctionBegin;
  PetscCall(HexQuadratureGetFacePoints(quadrature, index, face, &point));
  PetscCall(HexProblemFaceDiffusion(problem, quadrature->mesh->base, &cell, face, quadrature->facePoints, point, kappa));
  for (int d = 0; d < dim; d++) {
    SumFacFactor factor[3];

    HexGetFaceFactors(tables, face, 1 + d, factor);
    SumFacTensorApply(dim, factor, nodal, derivative[d]);
  }
  for (int q = 0; q < quadrature->facePoints; q++) {
    double normal[3], conormal[3], gradient[3] = {0};

    for (int d = 0; d < dim; d++)
      for (int c = 0; c < dim; c++) gradient[c] += point[q].cofactor[d][c] / point[q].det * derivative[d][q];
    SumFacFaceNormal(&point[q], face, normal);
    HexMultiplyDiffusion(kappa[q], normal, conormal);
    flux[q] = HexDot(conormal, gradient);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void InterpolateToWall(const Integrator *integrator, int face, int jetIndex, const double nodal[], double value[])
{
  SumFacFactor factor[3];

  HexGetFaceFactors(&integrator->tables, face, jetIndex, factor);
  SumFacTensorApply(integrator->quadrature->dim, factor, nodal, value);
}

static PetscErrorCode AddNeumannOrRobinFlux(Integrator *integrator, const Wall *wall)
{
  const HexQuadrature quadrature = integrator->quadrature;
  double              inflow[SUMFAC_MAX_FACE], alpha[SUMFAC_MAX_FACE], u[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  PetscCall(HexWeighInflow(quadrature, wall->condition, wall->index, wall->face, inflow));
  PetscCall(HexWeighAlpha(quadrature, wall->condition, wall->index, wall->face, alpha));
  InterpolateToWall(integrator, wall->face, 0, wall->nodal, u);
  for (int q = 0; q < quadrature->facePoints; q++) integrator->sum += inflow[q] - alpha[q] * u[q];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a Dirichlet wall of interior penalty: kappa du/dn, less the penalty on the distance from the Dirichlet value. */
static PetscErrorCode AddPenalizedFlux(Integrator *integrator, const Wall *wall)
{
  const HexQuadrature quadrature = integrator->quadrature;
  const HexCell       cell       = HexQuadratureCell(quadrature, wall->index);
  const int           dim        = quadrature->dim;
  const SumFacPoint  *point;
  double              sides[HEX_MOST_SIDE_NUMBERS], slenderness, given[SUMFAC_MAX_FACE], jet[4][SUMFAC_MAX_FACE];
  bool                uniform;
  SumFacSide          side;

  PetscFunctionBegin;
  PetscCall(HexEvaluateSides(&integrator->form, quadrature, wall->index, &uniform, sides, &slenderness));
  side = HexPickSide(quadrature, uniform, sides, slenderness, wall->face);
  PetscCall(HexQuadratureGetFacePoints(quadrature, wall->index, wall->face, &point));
  PetscCall(HexDatumEvaluatePoints(&wall->condition->datum, "Dirichlet value", quadrature->mesh->base, &cell, quadrature->facePoints, point, given));
  for (int j = 0; j <= dim; j++) InterpolateToWall(integrator, wall->face, j, wall->nodal, jet[j]);
  for (ptrdiff_t q = 0; q < quadrature->facePoints; q++) {
    const double *numbers = side.data + q * side.step;
    double        flux    = HexDirichletPenalty(&integrator->form, &side, q) * (given[q] - jet[0][q]);

    for (int i = 0; i < dim; i++) flux += numbers[i] * jet[1 + HexConormalDirection(dim, wall->face, i)][q];
    integrator->sum += quadrature->faceWeight[q] * flux;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a Dirichlet wall of continuous elements: the flux times what psi lacks of 1 on a wanted wall, and of 0 on any other. */
static PetscErrorCode CorrectSpill(Integrator *integrator, const Wall *wall)
{
  const HexQuadrature quadrature = integrator->quadrature;
  const double        goal       = wall->wanted ? 1 : 0;
  const SumFacPoint  *point;
  double              nodal[SUMFAC_MAX_CELL], psi[SUMFAC_MAX_FACE], flux[SUMFAC_MAX_FACE], normal[3];
  bool                spills = false;

  PetscFunctionBegin;
  SumFacSpaceGetCellValues(integrator->psi.space, wall->patch, wall->cellInPatch, integrator->psi.local, nodal);
  for (int i = 0; i < quadrature->facePoints; i++)
    if (nodal[SumFacFaceNode(quadrature->rule.n, wall->face, i, 0)] != goal) spills = true;
  if (!spills) PetscFunctionReturn(PETSC_SUCCESS);
  InterpolateToWall(integrator, wall->face, 0, nodal, psi);
  PetscCall(HexComputeFluxOnFace(quadrature, integrator->form.problem, &integrator->tables, wall->index, wall->face, wall->nodal, flux));
  PetscCall(HexQuadratureGetFacePoints(quadrature, wall->index, wall->face, &point));
  for (int q = 0; q < quadrature->facePoints; q++)
    integrator->sum += quadrature->faceWeight[q] * SumFacFaceNormal(&point[q], wall->face, normal) * (goal - psi[q]) * flux[q];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddWallsOfCell(Integrator *integrator, PetscInt patch, int cellInPatch)
{
  const SumFacSpace space = integrator->solution->space;
  const HexBase     base  = integrator->quadrature->mesh->base;
  const PetscInt    index = space->mesh->patch[patch].firstCell + cellInPatch;
  const HexCell     cell  = HexQuadratureCell(integrator->quadrature, index);

  PetscFunctionBeginHot;
  for (int face = 0; face < 2 * space->dim; face++) {
    const int32_t boundary = HexCellBoundary(base, &cell, face);
    Wall          wall;

    if (boundary == HEX_INNER_FACE) continue;
    wall = (Wall){.patch       = patch,
                  .index       = index,
                  .cellInPatch = cellInPatch,
                  .face        = face,
                  .condition   = HexProblemCondition(integrator->form.problem, base, boundary),
                  .wanted      = HexBoundaryHasId(base, boundary, integrator->id)};
    SumFacSpaceGetCellValues(space, patch, cellInPatch, integrator->solution->local, wall.nodal);
    if (!wall.condition->dirichlet) {
      if (wall.wanted) PetscCall(AddNeumannOrRobinFlux(integrator, &wall));
    } else if (!space->continuous) {
      if (wall.wanted) PetscCall(AddPenalizedFlux(integrator, &wall));
    } else if (integrator->psi.space) PetscCall(CorrectSpill(integrator, &wall));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddWalls(Integrator *integrator)
{
  const SumFacMesh mesh = integrator->solution->space->mesh;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(mesh, p); c++) PetscCall(AddWallsOfCell(integrator, p, c));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts (u', v) from the fixed nodes, with the mass matrix lumped, since u' is known at those alone. */
static PetscErrorCode SubtractStoredHeat(const HexProblem *rates, HexField *rate, HexField *volume, HexField *load)
{
  const HexProblem unitSource = {.source.value = {1}};

  PetscFunctionBegin;
  PetscCall(HexFieldSetDirichlet(rate, rates));
  PetscCall(HexFieldAddLoad(volume, &unitSource));
  for (int32_t i = HexFirstFixedNode(load->space); i < SumFacDofsLocalSize(load->space->dofs); i++)
    load->local[i] -= volume->local[i] * rate->local[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the load less the operator times the solution at the fixed nodes, from this rank's cells. It does not communicate. */
static PetscErrorCode AddResidual(const Integrator *integrator, HexField *residual)
{
  HexProblem     rates;
  PetscErrorCode code = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(HexFieldAddLoad(residual, integrator->form.problem));
  PetscCall(HexFieldSubtractAtFixedNodes(residual, &integrator->form, integrator->solution));
  PetscCall(HexProblemGetRates(integrator->form.problem, &rates));
  if (rates.conditions) {
    HexField rate, volume;

    PetscCall(HexFieldCreate(residual->space, &rate));
    PetscCall(HexFieldCreate(residual->space, &volume));
    code = SubtractStoredHeat(&rates, &rate, &volume, residual);
    PetscCall(HexFieldDestroy(&rate));
    PetscCall(HexFieldDestroy(&volume));
  }
  PetscCall(HexProblemDestroy(&rates));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Sets psi, and adds its residual. `residual` starts as zeros. */
static PetscErrorCode AddFixedNodes(Integrator *integrator, HexField *residual)
{
  const SumFacDofs dofs  = residual->space->dofs;
  const int32_t    first = HexFirstFixedNode(residual->space);

  PetscFunctionBegin;
  PetscCall(HexFieldAddPointSources(residual, integrator->form.problem));
  SumFacCallAgreed(dofs->comm, AddResidual(integrator, residual));
  for (int32_t i = 0; i < dofs->fixed; i++) {
    if (!HexBoundaryHasId(integrator->form.mesh->base, dofs->tag[i], integrator->id)) continue;
    integrator->psi.local[first + i] = 1;
    integrator->sum -= residual->local[first + i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasDirichletBoundary(const HexProblem *problem, HexBase base, PetscInt id)
{
  for (int32_t b = 0; b < base->boundaries; b++)
    if (HexBoundaryHasId(base, b, id) && HexProblemCondition(problem, base, b)->dirichlet) return true;
  return false;
}

PetscErrorCode HexFieldBoundaryFlux(const HexField *solution, const HexProblem *problem, PetscInt id, double *share)
{
  const SumFacSpace space      = solution->space;
  Integrator        integrator = {.form = HexFormOfProblem(problem, space), .solution = solution, .id = id};
  PetscErrorCode    code       = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(HexQuadratureCreate(space, integrator.form.quadrature, &integrator.quadrature));
  HexTabulateOnFaces(&space->nodes, &integrator.form.quadrature, &integrator.tables);
  if (space->continuous && HasDirichletBoundary(problem, integrator.form.mesh->base, id)) {
    HexField residual;

    PetscCall(HexFieldCreate(space, &integrator.psi));
    PetscCall(HexFieldCreate(space, &residual));
    code = AddFixedNodes(&integrator, &residual);
    PetscCall(HexFieldDestroy(&residual));
  }
  if (code == PETSC_SUCCESS) {
    PetscCall(SumFacCatchErrors());
    code = SumFacAgreeOnError(space->dofs->comm, AddWalls(&integrator));
  }
  PetscCall(HexFieldDestroy(&integrator.psi));
  PetscCall(HexQuadratureDestroy(&integrator.quadrature));
  PetscCall(code);
  *share = integrator.sum;
  PetscFunctionReturn(PETSC_SUCCESS);
}
