/*
  Applies a form to the lifting of the Dirichlet values, or to a whole field, on the cells that have a fixed node. An affine cell with
  constant coefficients takes tensor products of 1D matrices; any other cell takes quadrature.
*/
#include "method/lifting.h"
#include "method/diffusion.h"
#include "method/facetables.h"
#include "method/walls.h"

enum {
  NO_DIRECTION = -1 /* of a derivative: the value itself */
};

typedef struct {
  const HexForm *form;
  int32_t        first; /* the local node from which on the function has values; it is zero before */
  const double  *value; /* from that node on */
  HexFaceTables  onFaces;
  HexQuadrature  quadrature; /* with as many points as the space has nodes */
  SumFacTable    basis;      /* at its points */
  /* The 1D matrices, as [trial has a derivative][test has a derivative][trial node][test node]. */
  double matrix[2][2][SUMFAC_MAX_FACE];
} Lifter;

/* The smallest box of a cell's nodes outside of which the lifting is zero. On most cells it is one face. */
typedef struct {
  int    first[3], count[3];
  double value[SUMFAC_MAX_CELL];
} Support;

static void Tabulate1DMatrices(Lifter *lifter)
{
  const SumFacRule *rule     = &lifter->quadrature->rule;
  const double     *table[2] = {lifter->basis.value, lifter->basis.slope};
  const int         n        = rule->n;

  for (int trial = 0; trial < 2; trial++)
    for (int test = 0; test < 2; test++)
      for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
          double sum = 0;

          for (int q = 0; q < n; q++) sum += rule->weight[q] * table[trial][q * n + i] * table[test][q * n + j];
          lifter->matrix[trial][test][i * n + j] = sum;
        }
}

static void FindSupport(int dim, int n, const double nodal[], Support *support)
{
  const int layers      = dim == 3 ? n : 1;
  uint32_t  occupied[3] = {0}; /* a bit for each layer of nodes that is not zero */
  int       size        = 0;

  for (int z = 0; z < layers; z++)
    for (int y = 0; y < n; y++)
      for (int x = 0; x < n; x++) {
        if (nodal[x + n * (y + n * z)] == 0) continue;
        occupied[0] |= 1U << x;
        occupied[1] |= 1U << y;
        occupied[2] |= 1U << z;
      }
  for (int d = 0; d < 3; d++) {
    int first = 0, end = 0;

    for (int i = 0; i < n; i++) {
      if (!(occupied[d] & (1U << i))) continue;
      if (end == 0) first = i;
      end = i + 1;
    }
    support->first[d] = first;
    support->count[d] = PetscMax(end - first, 1);
  }
  for (int z = support->first[2]; z < support->first[2] + support->count[2]; z++)
    for (int y = support->first[1]; y < support->first[1] + support->count[1]; y++)
      for (int x = support->first[0]; x < support->first[0] + support->count[0]; x++) support->value[size++] = nodal[x + n * (y + n * z)];
}

/* Subtracts one term of the form, with a constant coefficient and the derivatives in the given directions. */
static void SubtractSeparableTerm(const Lifter *lifter, const Support *support, int trialDirection, int testDirection, double coefficient,
                                  double tested[])
{
  const int    n = lifter->quadrature->rule.n;
  SumFacFactor factor[3];
  double       scaled[SUMFAC_MAX_FACE];

  if (coefficient == 0) return;
  for (int d = 0; d < 3; d++) {
    const int     trialDerivatives = d == trialDirection ? 1 : 0;
    const int     testDerivatives  = d == testDirection ? 1 : 0;
    const double *matrix           = lifter->matrix[trialDerivatives][testDerivatives];

    factor[d] = (SumFacFactor){.rows = support->count[d], .columns = n, .entry = matrix + (ptrdiff_t)support->first[d] * n};
  }
  for (int i = 0; i < factor[0].rows * n; i++) scaled[i] = -coefficient * factor[0].entry[i];
  factor[0].entry = scaled;
  SumFacTensorAddTranspose(lifter->quadrature->dim, factor, support->value, tested);
}

static PetscErrorCode SubtractOnUniformCell(const Lifter *lifter, const HexCell *cell, const SumFacPoint *centre, const double nodal[],
                                            double tested[])
{
  const HexForm *form = lifter->form;
  const HexBase  base = form->mesh->base;
  const double   mass = form->stiffness * form->problem->reaction.value[0] + form->massShift;
  double         tensor[6];
  Support        support;

  PetscFunctionBegin;
  FindSupport(base->dim, lifter->quadrature->rule.n, nodal, &support);
  PetscCall(HexProblemPullBackDiffusion(form->problem, base, cell, 1, centre, tensor));
  for (int i = 0; i < base->dim; i++)
    for (int j = 0; j < base->dim; j++)
      SubtractSeparableTerm(lifter, &support, j, i, form->stiffness * tensor[SumFacTensorIndex(base->dim, i, j)], tested);
  SubtractSeparableTerm(lifter, &support, NO_DIRECTION, NO_DIRECTION, mass * centre->det, tested);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubtractDiffusionTerm(const Lifter *lifter, const HexCell *cell, const SumFacPoint point[], const double nodal[],
                                            double tested[])
{
  const HexForm      *form       = lifter->form;
  const HexQuadrature quadrature = lifter->quadrature;
  const int           dim        = quadrature->dim;
  const ptrdiff_t     points     = quadrature->points;
  double              tensor[6 * SUMFAC_MAX_CELL], derivative[3][SUMFAC_MAX_CELL], flux[SUMFAC_MAX_CELL];
  SumFacFactor        factor[3][3];

  PetscFunctionBegin;
  PetscCall(HexProblemPullBackDiffusion(form->problem, form->mesh->base, cell, quadrature->points, point, tensor));
  for (int d = 0; d < dim; d++) {
    SumFacJetFactors(&lifter->basis, 1 + d, factor[d]);
    SumFacTensorApply(dim, factor[d], nodal, derivative[d]);
  }
  for (int i = 0; i < dim; i++) {
    PetscCall(PetscArrayzero(flux, points));
    for (int j = 0; j < dim; j++) {
      const double *entry = tensor + SumFacTensorIndex(dim, i, j) * points;

      for (ptrdiff_t q = 0; q < points; q++) flux[q] += entry[q] * derivative[j][q];
    }
    for (ptrdiff_t q = 0; q < points; q++) flux[q] *= -form->stiffness * quadrature->weight[q];
    SumFacTensorAddTranspose(dim, factor[i], flux, tested);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubtractMassTerm(const Lifter *lifter, const HexCell *cell, const SumFacPoint point[], const double nodal[], double tested[])
{
  const HexForm      *form       = lifter->form;
  const HexQuadrature quadrature = lifter->quadrature;
  double              reaction[SUMFAC_MAX_CELL], value[SUMFAC_MAX_CELL];
  SumFacFactor        factor[3];

  PetscFunctionBegin;
  PetscCall(HexProblemReaction(form->problem, form->mesh->base, cell, quadrature->points, point, reaction));
  SumFacJetFactors(&lifter->basis, 0, factor);
  SumFacTensorApply(quadrature->dim, factor, nodal, value);
  for (int q = 0; q < quadrature->points; q++) {
    const double mass = form->stiffness * reaction[q] + form->massShift;

    value[q] *= -mass * quadrature->weight[q] * point[q].det;
  }
  SumFacTensorAddTranspose(quadrature->dim, factor, value, tested);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubtractOnCell(const Lifter *lifter, PetscInt index, const double nodal[], double tested[])
{
  const HexForm     *form = lifter->form;
  const HexCell      cell = HexQuadratureCell(lifter->quadrature, index);
  const SumFacPoint *point;
  SumFacPoint        centre;
  bool               affine;

  PetscFunctionBegin;
  PetscCall(SumFacMeshCellIsAffine(lifter->quadrature->patched, index, &affine, &centre));
  if (affine && HexProblemHasConstantCoefficients(form->problem)) {
    PetscCall(SubtractOnUniformCell(lifter, &cell, &centre, nodal, tested));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(HexQuadratureGetPoints(lifter->quadrature, index, &point));
  if (form->stiffness != 0) PetscCall(SubtractDiffusionTerm(lifter, &cell, point, nodal, tested));
  if (form->massShift != 0 || !HexDatumIsZero(&form->problem->reaction)) PetscCall(SubtractMassTerm(lifter, &cell, point, nodal, tested));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SubtractOnRobinWalls(const Lifter *lifter, PetscInt index, const double nodal[], double tested[])
{
  const HexQuadrature quadrature = lifter->quadrature;
  const HexCell       cell       = HexQuadratureCell(quadrature, index);

  PetscFunctionBegin;
  for (int face = 0; face < 2 * quadrature->dim; face++) {
    const HexCondition *condition = HexProblemFaceCondition(lifter->form->problem, quadrature->mesh->base, &cell, face);
    double              alpha[SUMFAC_MAX_FACE], value[SUMFAC_MAX_FACE];
    SumFacFactor        factor[3];

    if (!HexConditionHasAlpha(condition)) continue;
    PetscCall(HexWeighAlpha(quadrature, condition, index, face, alpha));
    HexGetFaceFactors(&lifter->onFaces, face, 0, factor);
    SumFacTensorApply(quadrature->dim, factor, nodal, value);
    for (int q = 0; q < quadrature->facePoints; q++) value[q] *= -lifter->form->stiffness * alpha[q];
    SumFacTensorAddTranspose(quadrature->dim, factor, value, tested);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The function at the nodes of a cell. Returns whether the cell has a fixed node, and a value that is not zero. */
static bool GatherFunction(const Lifter *lifter, SumFacSpace space, PetscInt patch, int cellInPatch, double nodal[])
{
  const int32_t firstFixed = HexFirstFixedNode(space);
  const int     nodes      = SumFacCellNodes(space);
  int32_t       local[SUMFAC_MAX_CELL];
  bool          nonzero = false, hasFixed = false;

  SumFacSpaceGetCellNodes(space, patch, cellInPatch, local);
  memset(nodal, 0, sizeof(double) * nodes);
  for (int i = 0; i < nodes; i++) {
    if (local[i] < lifter->first) continue;
    nodal[i] = lifter->value[local[i] - lifter->first];
    if (local[i] >= firstFixed) hasFixed = true;
    if (nodal[i] != 0) nonzero = true;
  }
  if (!nonzero || !hasFixed) return false;
  SumFacSpaceResolveHanging(space, SumFacPatchHanging(space, patch), false, 1, nodal);
  return true;
}

static PetscErrorCode SubtractOnPatches(const Lifter *lifter, HexField *load)
{
  const SumFacSpace space = load->space;
  double            nodal[SUMFAC_MAX_CELL], tested[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt p = 0; p < space->mesh->patches; p++) {
    if (!SumFacPatchTouches(space, p, HexFirstFixedNode(space), SumFacDofsLocalSize(space->dofs))) continue;
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      if (!GatherFunction(lifter, space, p, c, nodal)) continue;
      PetscCall(PetscArrayzero(tested, SumFacCellNodes(space)));
      PetscCall(SubtractOnCell(lifter, space->mesh->patch[p].firstCell + c, nodal, tested));
      PetscCall(SubtractOnRobinWalls(lifter, space->mesh->patch[p].firstCell + c, nodal, tested));
      HexFieldAddCell(load, p, c, tested);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HasNonzeroValue(int32_t count, const double value[])
{
  for (int32_t i = 0; i < count; i++)
    if (value[i] != 0) return true;
  return false;
}

static PetscErrorCode SubtractFunction(HexField *load, const HexForm *form, int32_t first, const double value[])
{
  const SumFacSpace space  = load->space;
  Lifter            lifter = {.form = form, .first = first, .value = value};
  PetscErrorCode    code;

  PetscFunctionBegin;
  PetscCall(HexQuadratureCreate(space, form->quadrature, &lifter.quadrature));
  SumFacTabulate(&space->nodes, &form->quadrature, &lifter.basis);
  HexTabulateOnFaces(&space->nodes, &form->quadrature, &lifter.onFaces);
  Tabulate1DMatrices(&lifter);
  code = SubtractOnPatches(&lifter, load);
  PetscCall(HexQuadratureDestroy(&lifter.quadrature));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldSubtractLifting(HexField *load, const HexForm *form, const double fixed[])
{
  PetscFunctionBegin;
  if (HasNonzeroValue(load->space->dofs->fixed, fixed)) PetscCall(SubtractFunction(load, form, HexFirstFixedNode(load->space), fixed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldSubtractAtFixedNodes(HexField *load, const HexForm *form, const HexField *field)
{
  PetscFunctionBegin;
  PetscCall(SubtractFunction(load, form, 0, field->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
