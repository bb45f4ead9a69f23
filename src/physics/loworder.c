/*
  Assembles the low-order matrix of a form. The nodes of a cell cut it into subcells. Each of those is a linear element, with the mean of
  the coefficients over it and with quadrature at its corners. Bit d of a corner's number is set if it is at the upper end in direction d.
*/
#include "physics/loworder.h"

/* A stencil has the entries of a node's row for the 3 x 3 x 3 nodes around it, x fastest. In 2D only its middle plane is used. */
enum {
  STENCIL_WIDTH  = 3,
  STENCIL_SIZE   = STENCIL_WIDTH * STENCIL_WIDTH * STENCIL_WIDTH,
  STENCIL_CENTRE = STENCIL_SIZE / 2
};

typedef struct {
  SumFacSpace      space;
  SumFacFormReader reader;
  int              nodes;                                  /* of a cell */
  int              subcells;                               /* of a cell */
  SumFacRule       intervals;                              /* its weights are the distances between the 1D nodes */
  double           share[SUMFAC_MAX_TABLE];                /* [interval][quadrature point]: the weights of the mean over an interval */
  double           stencil[SUMFAC_MAX_CELL][STENCIL_SIZE]; /* [node]: the matrix of one cell, for one pair of components */
  double          *dense;                                  /* [node][node]: the same, for a cell with hanging nodes */
} LowOrder;

/* A value or a derivative of a linear function, as a weighted sum of its values at one or two corners of a subcell. */
typedef struct {
  int    count;
  int    corner[2];
  double factor[2];
} CornerSum;

/* The derivative in a direction is the difference quotient along the edge through the corner. */
static CornerSum ExpressAtCorner(int direction, int corner, const double length[3])
{
  int bit;

  if (direction == SUMFAC_NO_DIRECTION) return (CornerSum){.count = 1, .corner = {corner}, .factor = {1}};
  bit = 1 << direction;
  return (CornerSum){.count = 2, .corner = {corner | bit, corner & ~bit}, .factor = {1 / length[direction], -1 / length[direction]}};
}

/* How far a corner is from corner 0, in a lexicographic array with n entries a side. */
static int GetCornerOffset(int corner, int n)
{
  const int x = corner & 1;
  const int y = (corner >> 1) & 1;
  const int z = (corner >> 2) & 1;

  return x + n * (y + n * z);
}

/* Adds weight * test * trial, on the subcell whose corner 0 is `firstNode`. */
static void AddProductToStencils(LowOrder *low, int firstNode, double weight, const CornerSum *test, const CornerSum *trial)
{
  for (int i = 0; i < test->count; i++) {
    double *stencil = low->stencil[firstNode + GetCornerOffset(test->corner[i], low->space->nodes.n)];

    for (int j = 0; j < trial->count; j++) {
      const int step = GetCornerOffset(trial->corner[j], STENCIL_WIDTH) - GetCornerOffset(test->corner[i], STENCIL_WIDTH);

      stencil[STENCIL_CENTRE + step] += weight * test->factor[i] * trial->factor[j];
    }
  }
}

/* `coefficient` has one value for each subcell. */
static void AddTermToStencils(LowOrder *low, SumFacTerm term, const double coefficient[])
{
  const int dim            = low->space->dim;
  const int n              = low->space->nodes.n;
  const int testDirection  = SumFacJetDirection(dim, term.test);
  const int trialDirection = SumFacJetDirection(dim, term.trial);

  for (int subcell = 0; subcell < low->subcells; subcell++) {
    double weight    = ldexp(coefficient[subcell], -dim); /* the 2^dim corners share the volume */
    double length[3] = {1, 1, 1};
    int    at[3];

    SumFacDigits(dim, n - 1, subcell, at);
    for (int d = 0; d < dim; d++) {
      length[d] = low->intervals.weight[at[d]];
      weight *= length[d];
    }
    if (weight == 0) continue;
    for (int corner = 0; corner < (1 << dim); corner++) {
      const CornerSum test  = ExpressAtCorner(testDirection, corner, length);
      const CornerSum trial = ExpressAtCorner(trialDirection, corner, length);

      AddProductToStencils(low, at[0] + n * (at[1] + n * at[2]), weight, &test, &trial);
    }
  }
}

/* The stencils that couple two components, from the coefficients of one cell. */
static void ComputeStencils(LowOrder *low, int testComponent, int trialComponent, const SumFacPatchForm *form, int cell)
{
  const SumFacFactor factor = {.rows = low->intervals.n, .columns = low->reader->form.quadrature.n, .entry = low->share};
  double             mean[SUMFAC_MAX_CELL];

  memset(low->stencil, 0, sizeof(low->stencil[0]) * low->nodes);
  for (int t = 0; t < form->terms; t++) {
    const SumFacTerm term  = form->term[t];
    const double    *value = SumFacPatchFormOnCell(form, term.number, cell);

    if (SumFacJetComponent(form->dim, term.test) != testComponent || SumFacJetComponent(form->dim, term.trial) != trialComponent) continue;
    if (form->uniform) {
      for (int subcell = 0; subcell < low->subcells; subcell++) mean[subcell] = *value;
    } else {
      SumFacTensorApply(form->dim, (SumFacFactor[]){factor, factor, factor}, value, mean);
    }
    AddTermToStencils(low, term, mean);
  }
}

/* The node that an entry of a node's stencil couples it to. */
static int GetStencilNode(const LowOrder *low, int node, int entry)
{
  const int n = low->space->nodes.n;
  const int x = entry % STENCIL_WIDTH - 1;
  const int y = (entry / STENCIL_WIDTH) % STENCIL_WIDTH - 1;
  const int z = entry / (STENCIL_WIDTH * STENCIL_WIDTH) - 1;

  return node + x + n * (y + n * z);
}

/* Adds the stencils to the matrix. Zeros are left out, except on the diagonal. */
static PetscErrorCode AddStencilRows(const LowOrder *low, const PetscInt row[], const PetscInt column[], Mat target)
{
  PetscFunctionBegin;
  for (int i = 0; i < low->nodes; i++) {
    PetscInt keptColumn[STENCIL_SIZE];
    double   keptValue[STENCIL_SIZE];
    PetscInt kept = 0;

    for (int entry = 0; entry < STENCIL_SIZE; entry++) {
      if (low->stencil[i][entry] == 0 && entry != STENCIL_CENTRE) continue;
      keptColumn[kept] = column[GetStencilNode(low, i, entry)];
      keptValue[kept]  = low->stencil[i][entry];
      kept++;
    }
    PetscCall(MatSetValues(target, 1, &row[i], kept, keptColumn, keptValue, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills `dense` from the stencils. A hanging node follows the polynomial of its coarse neighbour, which couples whole lines of nodes. */
static void ResolveHangingNodes(LowOrder *low, uint32_t hanging)
{
  const ptrdiff_t nodes = low->nodes;

  memset(low->dense, 0, sizeof(double) * nodes * nodes);
  for (int i = 0; i < nodes; i++) {
    double *row = low->dense + i * nodes;

    for (int entry = 0; entry < STENCIL_SIZE; entry++)
      if (low->stencil[i][entry] != 0) row[GetStencilNode(low, i, entry)] = low->stencil[i][entry];
    SumFacSpaceResolveHanging(low->space, hanging, true, 1, row);
  }
  for (int j = 0; j < nodes; j++) SumFacSpaceResolveHanging(low->space, hanging, true, nodes, low->dense + j);
}

/* Like AddStencilRows(), for a cell with hanging nodes. */
static PetscErrorCode AddHangingRows(LowOrder *low, uint32_t hanging, const PetscInt row[], const PetscInt column[], Mat target)
{
  PetscFunctionBegin;
  ResolveHangingNodes(low, hanging);
  for (int i = 0; i < low->nodes; i++) {
    const double *value = low->dense + (ptrdiff_t)i * low->nodes;
    PetscInt      keptColumn[SUMFAC_MAX_CELL];
    double        keptValue[SUMFAC_MAX_CELL];
    PetscInt      kept = 0;

    for (int j = 0; j < low->nodes; j++) {
      if (value[j] == 0 && j != i) continue;
      keptColumn[kept] = column[j];
      keptValue[kept]  = value[j];
      kept++;
    }
    PetscCall(MatSetValues(target, 1, &row[i], kept, keptColumn, keptValue, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddPatch(LowOrder *low, PetscInt patch, const PetscInt global[], Mat target)
{
  const SumFacSpace      space      = low->space;
  const int              components = space->components;
  const ptrdiff_t        nodes      = low->nodes;
  const uint32_t         hanging    = SumFacPatchHanging(space, patch);
  int32_t                local[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  PetscInt               index[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  const SumFacPatchForm *form;

  PetscFunctionBegin;
  PetscCall(SumFacFormReadOnReference(low->reader, patch, &form));
  for (int cell = 0; cell < SumFacPatchCells(space->mesh, patch); cell++) {
    const bool stencilsAreKnown = form->uniform && cell > 0 && components == 1; /* from the cell before */

    SumFacSpaceGetCellNodes(space, patch, cell, local);
    for (int i = 0; i < components * nodes; i++) index[i] = local[i] == SUMFAC_VOID ? -1 : global[local[i]];
    for (int test = 0; test < components; test++)
      for (int trial = 0; trial < components; trial++) {
        const PetscInt *row    = index + test * nodes;
        const PetscInt *column = index + trial * nodes;

        if (!stencilsAreKnown) ComputeStencils(low, test, trial, form, cell);
        if (hanging) PetscCall(AddHangingRows(low, hanging, row, column, target));
        else PetscCall(AddStencilRows(low, row, column, target));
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
