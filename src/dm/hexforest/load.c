/* The right-hand side. */
#include "dm/hexforest/hexforest.h"

typedef struct {
  HexForm     form;
  SumFacTable table;
  int         points;
  double      weight[SUMFAC_MAX_CELL], faceWeight[SUMFAC_MAX_FACE];
  HexPoint    point[SUMFAC_MAX_CELL];
} Load;

static bool IsZero(const HexDatum *datum)
{
  return !datum->function && !datum->flux && datum->value[0] == 0;
}

/* The function is called directly, as this loop takes most of a set-up; a value that is not finite goes the way that names it. */
static PetscErrorCode AddSource(Load *load, const HexCell *cell, bool affine, double tested[])
{
  const HexBase   base   = load->form.mesh->base;
  const HexDatum *source = &load->form.problem->source;
  const PetscInt  label  = base->label[cell->tree];
  double          value[SUMFAC_MAX_CELL];
  SumFacFactor    factor[3];

  PetscFunctionBegin;
  for (int q = 0; q < load->points; q++) {
    value[q] = source->function ? NAN : source->value[0];
    if (source->function) PetscCall(source->function(base->dim, load->point[q].x, label, &value[q], source->ctx));
  }
  for (int q = 0; q < load->points; q++) {
    PetscCall(isfinite(value[q]) ? PETSC_SUCCESS
                                 : HexDatumEvaluate(&(HexDatum){.value = {value[q]}}, "source", base, cell, load->point[q].x, NULL, &value[q]));
    value[q] *= load->weight[q] * load->point[affine ? 0 : q].det;
  }
  SumFacFieldFactors(&load->table, 0, factor);
  SumFacTensorAddTranspose(base->dim, factor, value, tested);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubtractForm(Load *load, SumFacSpace space, const HexCell *cell, const double nodal[], double tested[])
{
  const ptrdiff_t points = load->points;
  double          data[7 * SUMFAC_MAX_CELL], field[4][SUMFAC_MAX_CELL], flux[SUMFAC_MAX_CELL];
  SumFacFactor    factor[4][3];

  PetscFunctionBegin;
  PetscCall(HexFormEvaluatePoints(&load->form, cell, load->points, load->point, data));
  for (int f = 0; f <= space->dim; f++) {
    SumFacFieldFactors(&load->table, f, factor[f]);
    SumFacTensorApply(space->dim, factor[f], nodal, field[f]);
  }
  for (int test = 0; test <= space->dim; test++) {
    PetscCall(PetscArrayzero(flux, points));
    for (int trial = 0; trial <= space->dim; trial++)
      for (int q = 0, slot = SumFacFormSlot(space, false, test, trial); slot >= 0 && q < points; q++)
        flux[q] -= load->weight[q] * data[slot * points + q] * field[trial][q];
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
    const double area = HexFaceNormal(&load->point[q], face, normal);

    PetscCall(HexDatumEvaluate(flux, "Neumann value", base, cell, load->point[q].x, normal, &value[q]));
    value[q] *= load->faceWeight[q] * area;
  }
  SumFacFieldFactors(&load->table, 0, factor);
  SumFacTensorAddTranspose(base->dim - 1, factor, value, onFace);
  for (int i = 0; i < points; i++) tested[SumFacFaceNode(n, face, i, 0)] -= onFace[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LoadCell(Load *load, SumFacSpace space, const HexCell *cell, const double lifted[], double tested[])
{
  const HexProblem *problem = load->form.problem;
  const HexBase     base    = load->form.mesh->base;
  const SumFacRule *rule    = &load->form.quadrature;
  const SumFacRule  middle  = {1, {0.5}, {1}};
  int               node    = 0;
  bool              affine;

  PetscFunctionBegin;
  while (lifted && node < load->points && lifted[node] == 0) node++;
  if (node == load->points) lifted = NULL;
  affine = !lifted && HexCellIsAffine(base, cell); /* then the first point's metric serves all */
  if (affine && !IsZero(&problem->source)) PetscCall(HexCellGeometry(base, cell, (SumFacRule[]){middle, middle, middle}, true, load->point));
  if (lifted || !IsZero(&problem->source)) PetscCall(HexCellGeometry(base, cell, (SumFacRule[]){*rule, *rule, *rule}, !affine, load->point));
  if (!IsZero(&problem->source)) PetscCall(AddSource(load, cell, affine, tested));
  if (lifted) PetscCall(SubtractForm(load, space, cell, lifted, tested));
  for (int face = 0; face < 2 * base->dim; face++) {
    const int32_t       boundary  = HexCellBoundary(base, cell, face);
    const HexCondition *condition = boundary == HEX_INNER_FACE ? NULL : HexProblemCondition(problem, base, boundary);

    if (condition && !condition->dirichlet && !IsZero(&condition->datum)) PetscCall(SubtractFlux(load, cell, face, &condition->datum, tested));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldAddLoad(HexField *field, const HexProblem *problem, const HexField *lifted)
{
  const SumFacSpace space = field->space;
  const SumFacDofs  dofs  = space->dofs;
  Load              load  = {.form = {problem, HexSpaceGetMesh(space), 1, 0, SumFacGauss(space->nodes.n), 0}, .points = SumFacCellNodes(space)};
  double            tested[SUMFAC_MAX_CELL], boundary[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  SumFacTabulate(&space->nodes, &load.form.quadrature, &load.table);
  SumFacTensorWeights(space->dim, &load.form.quadrature, load.weight);
  SumFacTensorWeights(space->dim - 1, &load.form.quadrature, load.faceWeight);
  for (PetscInt p = 0; p < space->patches; p++) {
    const bool lifts = lifted && SumFacPatchTouches(space, p, dofs->owned + dofs->ghosts, SumFacDofsLocalSize(dofs));

    for (int c = 0; c < SumFacPatchCells(space, p); c++) {
      const HexCell cell = HexMeshCellAt(load.form.mesh, space->halvings, space->patch[p].firstCell + c);

      if (lifts) SumFacSpaceGetCellValues(space, p, c, lifted->local, boundary);
      PetscCall(PetscArrayzero(tested, load.points));
      PetscCall(LoadCell(&load, space, &cell, lifts ? boundary : NULL, tested));
      SumFacSpaceAddCellValues(space, p, c, tested, field->local);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestComputeLoad - Computes the right-hand side from the source and the boundary data

  Collective

  Input Parameter:
. dm - the forest

  Output Parameter:
. b - a global vector of the forest

  Note:
  Dirichlet values enter through the coefficients, so compute the load again when those change.

  Level: beginner

.seealso: `DMHEXFOREST`, `DMHexForestSetSource()`, `DMHexForestSetDirichlet()`, `DMHexForestSetNeumann()`
@*/
PetscErrorCode DMHexForestComputeLoad(DM dm, Vec b)
{
  PetscScalar *entries;
  HexState    *state;

  PetscFunctionBegin;
  PetscCall(HexCheckVector(dm, b));
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(PetscLogEventBegin(SUMFAC_Load, dm, 0, 0, 0));
  state->loads++;
  PetscCall(VecGetArrayWrite(b, &entries));
  PetscCall(state->layout.method->load(dm, entries));
  PetscCall(VecRestoreArrayWrite(b, &entries));
  PetscCall(PetscLogEventEnd(SUMFAC_Load, dm, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
