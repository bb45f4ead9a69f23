/* The right-hand side of the interior penalty method, which imposes Dirichlet values weakly. */
#include "method/sip.h"
#include "mat/sip/sip.h"
#include "method/facetables.h"
#include "method/load.h"
#include "method/pointsources.h"
#include "method/sides.h"

typedef struct {
  HexForm       form;
  HexQuadrature quadrature; /* with as many points as the space has nodes */
  HexFaceTables tables;
} Integrator;

/* Adds <2 sigma kappa v - n . kappa grad v, g> on one face of a cell, for the penalty sigma and the Dirichlet value g. */
static PetscErrorCode AddDirichletFace(const Integrator *integrator, PetscInt index, int face, const SumFacSide *side, const HexDatum *datum,
                                       double tested[])
{
  const HexQuadrature quadrature = integrator->quadrature;
  const HexCell       cell       = HexQuadratureCell(quadrature, index);
  const int           dim        = quadrature->dim;
  const SumFacPoint  *point      = NULL; /* a constant needs no positions */
  double              value[SUMFAC_MAX_FACE];
  double              jet[4][SUMFAC_MAX_FACE]; /* what multiplies v and its derivatives */

  PetscFunctionBegin;
  if (datum->function) PetscCall(HexQuadratureGetFacePoints(quadrature, index, face, &point));
  PetscCall(HexDatumEvaluatePoints(datum, "Dirichlet value", quadrature->mesh->base, &cell, quadrature->facePoints, point, value));
  for (ptrdiff_t q = 0; q < quadrature->facePoints; q++) {
    const double *numbers  = side->data + q * side->step;
    const double  weighted = quadrature->faceWeight[q] * value[q];

    jet[0][q] = weighted * HexDirichletPenalty(&integrator->form, side, q);
    for (int i = 0; i < dim; i++) jet[1 + HexConormalDirection(dim, face, i)][q] = -weighted * numbers[i];
  }
  for (int j = 0; j <= dim; j++) {
    SumFacFactor factor[3];

    HexGetFaceFactors(&integrator->tables, face, j, factor);
    SumFacTensorAddTranspose(dim, factor, jet[j], tested);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddDirichletFacesOfCell(const Integrator *integrator, PetscInt index, double tested[])
{
  const HexQuadrature quadrature = integrator->quadrature;
  const HexCell       cell       = HexQuadratureCell(quadrature, index);
  double              sides[HEX_MOST_SIDE_NUMBERS];
  double              slenderness = 0;
  bool                knowsSides  = false;
  bool                uniform     = false;

  PetscFunctionBegin;
  for (int face = 0; face < 2 * quadrature->dim; face++) {
    const HexCondition *condition = HexProblemFaceCondition(integrator->form.problem, quadrature->mesh->base, &cell, face);
    SumFacSide          side;

    if (!condition || !condition->dirichlet || HexDatumIsZero(&condition->datum)) continue;
    if (!knowsSides) PetscCall(HexEvaluateSides(&integrator->form, quadrature, index, &uniform, sides, &slenderness));
    knowsSides = true;
    side       = HexPickSide(quadrature, uniform, sides, slenderness, face);
    PetscCall(AddDirichletFace(integrator, index, face, &side, &condition->datum, tested));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLocalLoad(const Integrator *integrator, SumFacSpace space, double b[])
{
  const size_t nodes = SumFacCellNodes(space);

  PetscFunctionBegin;
  PetscCall(HexFieldAddLoad(&(HexField){.space = space, .local = b}, integrator->form.problem));
  for (PetscInt c = 0; c < space->mesh->cells; c++) PetscCall(AddDirichletFacesOfCell(integrator, c, b + c * nodes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexLoadInteriorPenalty(SumFacSpace space, const HexProblem *problem, double b[])
{
  Integrator     integrator = {.form = HexFormOfProblem(problem, space)};
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(b, space->dofs->owned));
  PetscCall(HexQuadratureCreate(space, integrator.form.quadrature, &integrator.quadrature));
  HexTabulateOnFaces(&space->nodes, &integrator.form.quadrature, &integrator.tables);
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(space->dofs->comm, AddLocalLoad(&integrator, space, b));
  PetscCall(HexQuadratureDestroy(&integrator.quadrature));
  PetscCall(code);
  PetscCall(HexFieldAddPointSources(&(HexField){.space = space, .local = b}, problem));
  PetscFunctionReturn(PETSC_SUCCESS);
}
