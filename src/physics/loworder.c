#include "physics/loworder.h"

enum {
  STENCIL = 27 /* a node and its neighbours in a cell, x fastest */
};

typedef struct {
  SumFacSpace      space;
  SumFacFormReader reader;
  int              nodes, subcells;
  SumFacRule       intervals;               /* between the nodes */
  double           share[SUMFAC_MAX_TABLE]; /* of the form's points in each of them */
  double           stencil[SUMFAC_MAX_CELL][STENCIL];
  double          *dense;
} LowOrder;

/* A value, or a difference along an edge, at a corner of a subcell: up to two corners with their factors. */
typedef struct {
  int    terms, corner[2];
  double factor[2];
} Difference;

static Difference FieldAtCorner(int field, int corner, const double length[3])
{
  const int bit = field ? 1 << (field - 1) : 0;

  if (!field) return (Difference){1, {corner}, {1}};
  return (Difference){2, {corner | bit, corner & ~bit}, {1 / length[field - 1], -1 / length[field - 1]}};
}

/* Corners as steps in an array that has n entries a side. */
static int Offset(int corner, int n)
{
  return (corner & 1) + n * ((corner >> 1 & 1) + n * (corner >> 2));
}

static void AddTerm(LowOrder *low, int test, int trial, const double coefficient[])
{
  const int dim = low->space->dim, n = low->space->nodes.n;

  for (int s = 0; s < low->subcells; s++) {
    double weight = ldexp(coefficient[s], -dim), length[3] = {1, 1, 1};
    int    at[3];

    SumFacDigits(dim, n - 1, s, at);
    for (int d = 0; d < dim; d++) weight *= length[d] = low->intervals.weight[at[d]];
    for (int corner = 0; weight != 0 && corner < 1 << dim; corner++) {
      const Difference v = FieldAtCorner(test, corner, length), u = FieldAtCorner(trial, corner, length);

      for (int i = 0; i < v.terms; i++)
        for (int j = 0; j < u.terms; j++)
          low->stencil[at[0] + n * (at[1] + n * at[2]) + Offset(v.corner[i], n)][STENCIL / 2 + Offset(u.corner[j], 3) - Offset(v.corner[i], 3)] +=
            weight * v.factor[i] * u.factor[j];
    }
  }
}

/* The block that couples two components, from the coefficients of one cell. */
static void ComputeStencil(LowOrder *low, int testComponent, int trialComponent, const SumFacPatchForm *form, int cell)
{
  const int          jetSize = form->dim + 1;
  const SumFacFactor factor  = {.rows = low->intervals.n, .columns = low->reader->form.quadrature.n, .entry = low->share};
  double             mean[SUMFAC_MAX_CELL];

  memset(low->stencil, 0, sizeof(low->stencil[0]) * low->nodes);
  for (int t = 0; t < form->terms; t++) {
    const SumFacTerm term  = form->term[t];
    const double    *value = SumFacPatchFormOnCell(form, term.number, cell);

    if (term.test / jetSize != testComponent || term.trial / jetSize != trialComponent) continue;
    if (form->uniform)
      for (int s = 0; s < low->subcells; s++) mean[s] = *value;
    else SumFacTensorApply(form->dim, (SumFacFactor[]){factor, factor, factor}, value, mean);
    AddTerm(low, term.test % jetSize, term.trial % jetSize, mean);
  }
}

static int Neighbor(int n, int node, int s)
{
  return node + s % 3 - 1 + n * (s / 3 % 3 - 1 + n * (s / 9 - 1));
}

/* Hanging nodes follow the polynomial of their parent, which couples whole lines. */
static void ResolveStencil(LowOrder *low, uint32_t hanging)
{
  const ptrdiff_t nodes = low->nodes;

  memset(low->dense, 0, sizeof(double) * nodes * nodes);
  for (int i = 0; i < nodes; i++) {
    for (int s = 0; s < STENCIL; s++)
      if (low->stencil[i][s] != 0) low->dense[i * nodes + Neighbor(low->space->nodes.n, i, s)] = low->stencil[i][s];
    SumFacSpaceResolveHanging(low->space, hanging, true, 1, low->dense + i * nodes);
  }
  for (int j = 0; j < nodes; j++) SumFacSpaceResolveHanging(low->space, hanging, true, nodes, low->dense + j);
}

static PetscErrorCode AddRows(LowOrder *low, uint32_t hanging, const PetscInt row[], const PetscInt column[], Mat target)
{
  PetscInt place[SUMFAC_MAX_CELL];
  double   value[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  if (hanging) ResolveStencil(low, hanging);
  for (int i = 0; i < low->nodes; i++) {
    const double *entry = hanging ? low->dense + (ptrdiff_t)i * low->nodes : low->stencil[i];
    PetscInt      count = 0;

    for (int j = 0; j < (hanging ? low->nodes : STENCIL); j++) {
      if (entry[j] == 0 && j != (hanging ? i : STENCIL / 2)) continue;
      place[count]   = column[hanging ? j : Neighbor(low->space->nodes.n, i, j)];
      value[count++] = entry[j];
    }
    PetscCall(MatSetValues(target, 1, &row[i], count, place, value, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPatch(LowOrder *low, PetscInt patch, const PetscInt global[], Mat target)
{
  const SumFacSpace      space      = low->space;
  const int              components = space->components;
  const ptrdiff_t        nodes      = low->nodes;
  int32_t                local[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  PetscInt               index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  const SumFacPatchForm *form;

  PetscFunctionBegin;
  PetscCall(SumFacFormReadOnReference(low->reader, patch, &form));
  for (int cell = 0; cell < SumFacPatchCells(space->mesh, patch); cell++) {
    SumFacSpaceGetCellNodes(space, patch, cell, local);
    for (int i = 0; i < components * nodes; i++) index[i] = local[i] == SUMFAC_VOID ? -1 : global[local[i]];
    for (int test = 0; test < components; test++)
      for (int trial = 0; trial < components; trial++) {
        if (!form->uniform || cell == 0 || components > 1) ComputeStencil(low, test, trial, form, cell);
        PetscCall(AddRows(low, SumFacPatchHanging(space, patch), index + test * nodes, index + trial * nodes, target));
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFormAddLowOrder(SumFacSpace space, const SumFacForm *form, const PetscInt global[], Mat target)
{
  const SumFacRule *nodes = &space->nodes;
  LowOrder         *low;

  PetscFunctionBegin;
  PetscCall(PetscNew(&low));
  low->space       = space;
  low->nodes       = SumFacCellNodes(space);
  low->subcells    = SumFacPower(nodes->n - 1, space->dim);
  low->intervals.n = nodes->n - 1;
  for (int i = 0; i < nodes->n - 1; i++) low->intervals.weight[i] = nodes->x[i + 1] - nodes->x[i];
  SumFacOverlap(&form->quadrature, &low->intervals, low->share);
  PetscCall(SumFacFormReaderCreate(form, &low->reader));
  PetscCall(PetscMalloc1((size_t)low->nodes * low->nodes, &low->dense));
  for (PetscInt p = 0; p < space->mesh->patches; p++) PetscCall(AddPatch(low, p, global, target));
  PetscCall(PetscFree(low->dense));
  PetscCall(SumFacFormReaderDestroy(&low->reader));
  PetscCall(PetscFree(low));
  PetscFunctionReturn(PETSC_SUCCESS);
}
