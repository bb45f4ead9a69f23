/* Symmetric interior penalty elements. */
#include "method/method.h"
#include "method/penalty.h"
#include "mat/sip/sip.h"

/* Coarser levels are discretized when a preconditioner asks for them, so the operator keeps the problem as it was. */
typedef struct {
  struct _n_SumFacSIPSource source;
  HexProblem                problem;
  HexForm                   form;
  bool                     *dirichlet;
} Source;

/* One side of a face at the points of `rule`, as a SumFacSide; returns its area. */
static PetscErrorCode EvaluateSide(const HexForm *form, const HexCell *cell, int face, const SumFacRule *rule, const double weight[], double data[],
                                   double *area)
{
  const int   dim = form->mesh->base->dim;
  SumFacPoint point[SUMFAC_MAX_FACE];
  double      kappa[SUMFAC_MAX_FACE][3][3], across[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  PetscCall(HexProblemFaceDiffusion(form->problem, form->mesh->base, cell, face, rule, point, kappa));
  PetscCall(HexProblemNormalDiffusion(form->problem, form->mesh->base, cell, face, rule, point, kappa, across));
  *area = 0;
  for (int q = 0; q < SumFacPower(rule->n, dim - 1); q++, data += dim + 2) {
    double normal[3], conormal[3];

    data[dim] = SumFacFaceNormal(&point[q], face, normal);
    for (int a = 0; a < 3; a++)
      conormal[a] = form->stiffness * (kappa[q][a][0] * normal[0] + kappa[q][a][1] * normal[1] + kappa[q][a][2] * normal[2]);
    for (int i = 0; i < dim; i++) {
      const double *row = point[q].cofactor[i < dim - 1 ? SumFacFaceAxis(face, i) : face / 2];

      data[i] = data[dim] / point[q].det * (row[0] * conormal[0] + row[1] * conormal[1] + row[2] * conormal[2]);
    }
    data[dim + 1] = form->stiffness * across[q];
    *area += weight[q] * data[dim];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An affine cell with constant kappa lies well within its trace bound, so only the others are held against it. */
static PetscErrorCode EvaluateSides(const HexForm *form, const HexCell *cell, bool *uniform, double data[], double *slenderness)
{
  const HexBase    base   = form->mesh->base;
  const int        dim    = base->dim;
  const SumFacRule middle = {1, {0.5}, {1}}, *rule;
  SumFacPoint      point[SUMFAC_MAX_CELL];
  double           weight[SUMFAC_MAX_FACE], area = 0, surface = 0, volume = 0;
  int              facePoints;

  PetscFunctionBegin;
  *uniform   = HexCellIsAffine(base, cell) && !form->problem->diffusion.function;
  rule       = *uniform ? &middle : &form->quadrature;
  facePoints = SumFacPower(rule->n, dim - 1);
  SumFacTensorWeights(dim - 1, rule, weight);
  for (int face = 0; face < 2 * dim; face++) {
    PetscCall(EvaluateSide(form, cell, face, rule, weight, data + (ptrdiff_t)face * (dim + 2) * facePoints, &area));
    surface += area;
  }
  PetscCall(HexCellGeometry(base, cell, (SumFacRule[]){*rule, *rule, *rule}, true, point));
  for (int layer = 0; layer < rule->n; layer++)
    for (int q = 0; q < facePoints; q++) volume += rule->weight[layer] * weight[q] * point[layer * facePoints + q].det;
  *slenderness = surface / (2 * volume);
  if (!*uniform && form->stiffness != 0) {
    const HexProblem diffusion = {.diffusion = form->problem->diffusion, .tensor = form->problem->tensor};
    HexForm          alone     = *form;
    double           energy[7 * SUMFAC_MAX_CELL];

    alone.problem = &diffusion;
    PetscCall(HexFormEvaluatePoints(&alone, cell, rule->n * facePoints, point, energy));
    HexRaiseToTraceBound(dim, rule, energy, *slenderness, data);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static HexForm *FormOn(SumFacSIPSource source, SumFacSpace space)
{
  HexForm *form = &((Source *)source)->form;

  form->mesh = HexSpaceGetMesh(space);
  return form;
}

static PetscErrorCode GetForm(SumFacSIPSource source, SumFacSpace space, SumFacForm *form)
{
  *form = HexFormCreate(FormOn(source, space), space->mesh);
  return PETSC_SUCCESS;
}

static PetscErrorCode GetNeighbors(SumFacSIPSource source, SumFacSpace space, SumFacNeighbor *neighbor[])
{
  return HexMeshGetNeighbors(FormOn(source, space)->mesh, neighbor);
}

static PetscErrorCode GetSides(SumFacSIPSource source, SumFacSpace space, PetscInt index, bool *uniform, double data[], double *slenderness)
{
  const HexCell cell = HexMeshCell(HexSpaceGetMesh(space), index);

  return EvaluateSides(FormOn(source, space), &cell, uniform, data, slenderness);
}

static PetscErrorCode CreateContinuous(SumFacSIPSource source, SumFacSpace space, int degree, SumFacSpace *continuous)
{
  return HexMeshCreateSpace(HexSpaceGetMesh(space), degree, source->dirichlet, continuous);
}

static PetscErrorCode DestroySource(SumFacSIPSource base)
{
  Source *source = (Source *)base;

  PetscFunctionBegin;
  PetscCall(PetscFree(source->problem.condition));
  PetscCall(PetscFree(source->dirichlet));
  PetscCall(PetscFree(source));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Too small a penalty spoils single cells and their faces, and conjugate gradients over the diagonal soon run into those. */
static PetscErrorCode CheckDefinite(SumFacOperator op, double penalty)
{
  KSPConvergedReason reason;
  KSP                ksp;
  PC                 pc;
  Mat                A;
  Vec                x, b;

  PetscFunctionBegin;
  PetscCall(MatSumFacCreate(op, MATSUMFACSIP, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(A, x, b));
  PetscCall(KSPCreate(op->dofs->comm, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, "sumfac_penalty_check_"));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, 0, PETSC_DEFAULT, 300));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(PCJacobiSetUseAbs(pc, PETSC_TRUE));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCheck(reason > 0 || reason == KSP_DIVERGED_ITS, op->dofs->comm, PETSC_ERR_ARG_OUTOFRANGE,
             "With the penalty factor %g the operator is not positive definite: raise -dm_hexforest_sip_penalty towards its default, 1", penalty);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator(DM dm, HexForm *form, const SumFacKernels *kernels, SumFacOperator *op)
{
  HexState *state;
  Source   *source;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(PetscNew(&source));
  PetscCall(HexProblemCopy(form->problem, &source->problem));
  PetscCall(HexProblemGetDirichlet(form->problem, form->mesh->base, &source->dirichlet));
  source->source =
    (struct _n_SumFacSIPSource){0, form->problem->penalty, source->dirichlet, GetForm, GetNeighbors, GetSides, CreateContinuous, DestroySource};
  source->form         = *form;
  source->form.problem = &source->problem;
  PetscCall(SumFacSIPCreate(&source->source, state->layout.space, kernels, 1, op));
  if (form->problem->penalty < 1) PetscCall(CheckDefinite(*op, form->problem->penalty));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateLayout(DM dm, HexLayout *layout)
{
  HexForest *forest;
  HexMesh    mesh;

  PetscFunctionBegin;
  PetscCall(HexGetForest(dm, &forest));
  mesh = forest->mesh;
  PetscCall(SumFacSpaceCheckSize(
    mesh->comm, ldexp((double)mesh->totalLeaves, mesh->base->dim * mesh->depth) * SumFacPower((int)forest->degree + 1, mesh->base->dim),
    HEX_LEAST_BYTES_PER_NODE));
  PetscCall(HexMeshCreateSpace(mesh, (int)forest->degree, NULL, &layout->space));
  layout->dofs = SumFacDofsReference(layout->space->dofs);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds <2 sigma kappa v - n . kappa grad v, g> on one face of a cell. */
static PetscErrorCode AddDirichletFace(const HexForm *form, const SumFacRule *nodes, const HexCell *cell, int face, const SumFacSide *own,
                                       const HexDatum *datum, double tested[])
{
  const HexBase    base = form->mesh->base;
  const SumFacRule end  = {1, {face % 2}, {1}};
  const int        dim = base->dim, points = SumFacPower(nodes->n, dim - 1);
  double           weight[SUMFAC_MAX_FACE], field[4][SUMFAC_MAX_FACE], value;
  SumFacPoint      point[SUMFAC_MAX_FACE];
  SumFacTable      along, across;

  PetscFunctionBegin;
  PetscCall(HexFaceGeometry(base, cell, face, &form->quadrature, 0, point));
  SumFacTensorWeights(dim - 1, &form->quadrature, weight);
  for (ptrdiff_t q = 0; q < points; q++) {
    const double *side = own->data + q * own->step;

    PetscCall(HexDatumEvaluate(datum, "Dirichlet value", base, cell, point[q].x, NULL, &value));
    field[0][q] = weight[q] * value * 2 * side[dim + 1] * SumFacPenalty(form->problem->penalty, nodes->n, own->slenderness, side[dim]);
    for (int i = 0; i < dim; i++) field[1 + (i < dim - 1 ? SumFacFaceAxis(face, i) : face / 2)][q] = -weight[q] * value * side[i];
  }
  SumFacTabulate(nodes, &form->quadrature, &along);
  SumFacTabulate(nodes, &end, &across);
  for (int f = 0; f <= dim; f++) {
    SumFacFactor factor[3];

    SumFacJetFactors(&along, f, factor);
    factor[face / 2] = (SumFacFactor){1, nodes->n, f == face / 2 + 1 ? across.slope : across.value};
    SumFacTensorAddTranspose(dim, factor, field[f], tested);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddDirichlet(const HexProblem *problem, SumFacSpace space, double b[])
{
  const HexForm form = {
    .problem = problem, .mesh = HexSpaceGetMesh(space), .stiffness = 1, .massShift = 0, .quadrature = SumFacGauss(space->nodes.n)};
  const int size = space->dim + 2, points = SumFacPower(space->nodes.n, space->dim - 1);
  double    data[6 * 5 * SUMFAC_MAX_FACE];
  bool      uniform = false;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < space->mesh->cells; c++) {
    const HexCell cell        = HexMeshCell(form.mesh, c);
    double        slenderness = 0;

    for (int face = 0; face < 2 * space->dim; face++) {
      const int32_t       boundary  = HexCellBoundary(form.mesh->base, &cell, face);
      const HexCondition *condition = boundary == HEX_INNER_FACE ? NULL : HexProblemCondition(problem, form.mesh->base, boundary);
      SumFacSide          side;

      if (!condition || !condition->dirichlet) continue;
      if (slenderness == 0) PetscCall(EvaluateSides(&form, &cell, &uniform, data, &slenderness));
      side = (SumFacSide){.data = data + (ptrdiff_t)face * size * (uniform ? 1 : points), .step = uniform ? 0 : size, .slenderness = slenderness};
      PetscCall(AddDirichletFace(&form, &space->nodes, &cell, face, &side, &condition->datum, b + (size_t)c * SumFacCellNodes(space)));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexLoadInteriorPenalty(SumFacSpace space, const HexProblem *problem, double b[])
{
  PetscFunctionBegin;
  PetscCall(PetscArrayzero(b, space->dofs->owned));
  SumFacCallAgreed(space->dofs->comm, HexFieldAddLoad(&(HexField){space, b}, problem, NULL));
  SumFacCallAgreed(space->dofs->comm, AddDirichlet(problem, space, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Load(DM dm, double b[])
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexLoadInteriorPenalty(state->layout.space, &state->problem, b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestSetPenalty - Sets the factor of the interior penalty

  Logically Collective

  Input Parameters:
+ dm     - the forest
- factor - multiplies the penalty; the default is 1

  Options Database Key:
. -dm_hexforest_sip_penalty <factor> - the factor

  Notes:
  The penalty is (degree + 1)^2 kappa times a cell's surface over twice its volume, and more where the trace inequality of a distorted
  cell or a varying kappa asks for it. With a factor of 1 or more, the operator is definite on any valid mesh and for any positive kappa.

  Below 1, each new operator is tested for up to 300 products, and refused if it is not positive definite. The load depends on it too.

  Level: advanced

.seealso: `DMHEXFOREST`, `MATSUMFACSIP`
@*/
PetscErrorCode DMHexForestSetPenalty(DM dm, PetscReal factor)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCheck(factor > 0 && isfinite(factor), PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "With the penalty factor %g the operator is not positive definite: it must be positive and finite, and 1 is safe", factor);
  if (factor != state->problem.penalty) state->problem.revision++;
  state->problem.penalty = factor;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetFromOptions(DM dm, SumFacOptionItems PetscOptionsObject)
{
  HexState *state;
  PetscReal factor;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  factor = state->problem.penalty;
  PetscCall(PetscOptionsReal("-dm_hexforest_sip_penalty", "Factor of the interior penalty", "DMHexForestSetPenalty", factor, &factor, NULL));
  PetscCall(DMHexForestSetPenalty(dm, factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*MC
  MATSUMFACSIP - "sumfacsip", the symmetric interior penalty operator of a `DMHEXFOREST`, without entries

  `MATSUMFACSIPAIJ`, "sumfacsipaij", gives the same operator as a `MATAIJ`.

  Level: beginner

.seealso: `MATSUMFAC`, `PCCHEBGMG`, `DMHexForestSetPenalty()`
M*/
const HexMethod HexInteriorPenalty = {.matrixFree     = MATSUMFACSIP,
                                      .assembled      = MATSUMFACSIPAIJ,
                                      .setFromOptions = SetFromOptions,
                                      .createLayout   = CreateLayout,
                                      .createOperator = CreateOperator,
                                      .load           = Load,
                                      .toField        = HexNodesToField,
                                      .fromField      = HexNodesFromField};
