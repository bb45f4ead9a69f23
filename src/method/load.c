/* The right-hand side. */
#include "method/load.h"

typedef struct {
  HexForm     form;
  SumFacTable table;
  int         points;
  double      weight[SUMFAC_MAX_CELL], faceWeight[SUMFAC_MAX_FACE];
  SumFacPoint point[SUMFAC_MAX_CELL];
} Load;

static bool IsZero(const HexDatum *datum)
{
  return !datum->function && !datum->flux && datum->value[0] == 0;
}

static PetscErrorCode AddSource(Load *load, const HexCell *cell, double tested[])
{
  const HexBase base    = load->form.mesh->base;
  const double  balance = HexProblemBalance(load->form.problem, base, cell);
  double        value[SUMFAC_MAX_CELL], volume[SUMFAC_MAX_CELL];
  SumFacFactor  factor[3];

  PetscFunctionBegin;
  PetscCall(HexDatumSample(&load->form.problem->source, "source", base, cell, &load->form.quadrature, load->weight, load->point, value, volume));
  for (int q = 0; q < load->points; q++) value[q] = (value[q] + balance) * volume[q];
  SumFacJetFactors(&load->table, 0, factor);
  SumFacTensorAddTranspose(base->dim, factor, value, tested);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The form of the function that has the values `fixed` at the fixed nodes, and is zero at the others. */
static PetscErrorCode SubtractForm(Load *load, SumFacSpace space, PetscInt patch, int c, const HexCell *cell, const double fixed[], double tested[])
{
  const SumFacRule *rule   = &load->form.quadrature;
  const ptrdiff_t   points = load->points;
  const int32_t     first  = space->dofs->owned + space->dofs->ghosts;
  int32_t           index[SUMFAC_MAX_CELL];
  double            nodal[SUMFAC_MAX_CELL], data[7 * SUMFAC_MAX_CELL], field[4][SUMFAC_MAX_CELL], flux[SUMFAC_MAX_CELL];
  SumFacFactor      factor[4][3];
  bool              zero = true;

  PetscFunctionBegin;
  SumFacSpaceGetCellNodes(space, patch, c, index);
  for (int i = 0; i < points; i++) {
    nodal[i] = index[i] < first ? 0 : fixed[index[i] - first];
    zero     = zero && nodal[i] == 0;
  }
  if (zero) PetscFunctionReturn(PETSC_SUCCESS);
  SumFacSpaceResolveHanging(space, SumFacPatchHanging(space, patch), false, 1, nodal);
  PetscCall(HexCellGeometry(load->form.mesh->base, cell, (SumFacRule[]){*rule, *rule, *rule}, true, load->point));
  PetscCall(HexFormEvaluatePoints(&load->form, cell, load->points, load->point, data));
  for (int f = 0; f <= space->dim; f++) {
    SumFacJetFactors(&load->table, f, factor[f]);
    SumFacTensorApply(space->dim, factor[f], nodal, field[f]);
  }
  for (int test = 0; test <= space->dim; test++) {
    PetscCall(PetscArrayzero(flux, points));
    for (int trial = 0; trial <= space->dim; trial++) {
      const int number = test ? SumFacTensorIndex(space->dim, test - 1, trial - 1) : SumFacTensorSize(space->dim);

      if ((test == 0) != (trial == 0)) continue;
      for (int q = 0; q < points; q++) flux[q] -= load->weight[q] * data[number * points + q] * field[trial][q];
    }
    SumFacTensorAddTranspose(space->dim, factor[test], flux, tested);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubtractFlux(Load *load, const HexCell *cell, int face, const HexDatum *flux, double tested[])
{
  const HexBase base = load->form.mesh->base;
  const int     n = load->table.nodes, points                   = SumFacPower(n, base->dim - 1);
  double        value[SUMFAC_MAX_FACE], onFace[SUMFAC_MAX_FACE] = {0}, normal[3];
  SumFacFactor  factor[3];

  PetscFunctionBegin;
  PetscCall(HexFaceGeometry(base, cell, face, &load->form.quadrature, 0, load->point));
  for (int q = 0; q < points; q++) {
    const double area = SumFacFaceNormal(&load->point[q], face, normal);

    PetscCall(HexDatumEvaluate(flux, "Neumann value", base, cell, load->point[q].x, normal, &value[q]));
    value[q] *= load->faceWeight[q] * area;
  }
  SumFacJetFactors(&load->table, 0, factor);
  SumFacTensorAddTranspose(base->dim - 1, factor, value, onFace);
  for (int i = 0; i < points; i++) tested[SumFacFaceNode(n, face, i, 0)] -= onFace[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadCell(Load *load, SumFacSpace space, PetscInt patch, int c, const double fixed[], double tested[])
{
  const HexProblem *problem = load->form.problem;
  const HexBase     base    = load->form.mesh->base;
  const HexCell     cell    = HexMeshCellAt(load->form.mesh, space->mesh->halvings, space->mesh->patch[patch].firstCell + c);

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(tested, load->points));
  if (!IsZero(&problem->source) || problem->balance) PetscCall(AddSource(load, &cell, tested));
  if (fixed) PetscCall(SubtractForm(load, space, patch, c, &cell, fixed, tested));
  for (int face = 0; face < 2 * base->dim; face++) {
    const int32_t       boundary  = HexCellBoundary(base, &cell, face);
    const HexCondition *condition = boundary == HEX_INNER_FACE ? NULL : HexProblemCondition(problem, base, boundary);

    if (condition && !condition->dirichlet && !IsZero(&condition->datum)) PetscCall(SubtractFlux(load, &cell, face, &condition->datum, tested));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPatches(Load *load, HexField *field, const double fixed[], double sum[])
{
  const SumFacSpace space = field->space;
  const SumFacDofs  dofs  = space->dofs;
  double            tested[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt p = 0; p < space->mesh->patches; p++) {
    const bool lifts = fixed && SumFacPatchTouches(space, p, dofs->owned + dofs->ghosts, SumFacDofsLocalSize(dofs));

    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      PetscCall(LoadCell(load, space, p, c, lifts ? fixed : NULL, tested));
      SumFacPatchSumCell(space, p, c, tested, sum);
    }
    SumFacPatchSumAdd(space, p, sum, field->local);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLoadOfForm(HexField *field, const HexProblem *problem, double stiffness, double massShift, const double fixed[])
{
  const SumFacSpace space = field->space;
  Load              load  = {.form   = {.problem    = problem,
                                        .mesh       = HexSpaceGetMesh(space),
                                        .stiffness  = stiffness,
                                        .massShift  = massShift,
                                        .quadrature = SumFacGauss(space->nodes.n)},
                             .points = SumFacCellNodes(space)};
  double           *sum;
  PetscErrorCode    code;

  PetscFunctionBegin;
  SumFacTabulate(&space->nodes, &load.form.quadrature, &load.table);
  SumFacTensorWeights(space->dim, &load.form.quadrature, load.weight);
  SumFacTensorWeights(space->dim - 1, &load.form.quadrature, load.faceWeight);
  PetscCall(SumFacPatchSumAllocate(space, &sum));
  code = AddPatches(&load, field, fixed, sum);
  PetscCall(PetscFree(sum));
  PetscFunctionReturn(code);
}

PetscErrorCode HexFieldAddLoad(HexField *field, const HexProblem *problem, const double fixed[])
{
  return AddLoadOfForm(field, problem, 1, 0, fixed);
}

PetscErrorCode HexFieldSubtractRates(HexField *field, const HexProblem *problem)
{
  const SumFacDofs dofs  = field->space->dofs;
  double *const    fixed = field->local + dofs->owned + dofs->ghosts;
  double          *values;
  HexProblem       rates;
  PetscErrorCode   code = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(HexProblemGetRates(problem, &rates));
  if (rates.conditions) code = HexFieldSetDirichlet(field, &rates);
  if (rates.conditions && !code) {
    PetscCall(PetscMalloc1(dofs->fixed, &values));
    PetscCall(PetscArraycpy(values, fixed, dofs->fixed));
    code = AddLoadOfForm(field, &rates, 0, 1, values);
    PetscCall(PetscFree(values));
  }
  PetscCall(PetscFree(rates.condition));
  PetscFunctionReturn(code);
}
