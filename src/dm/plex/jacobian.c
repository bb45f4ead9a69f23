/*
  Builds the operators of the cell integrals of a Jacobian, one for each pair of fields that has pointwise functions.

  An operator reads its form in a pass over the cells, which evaluates the geometry and all fields. For a block of few numbers that costs
  more than its functions do. So the first pass also calls the functions of all small blocks, and keeps their numbers until it is their turn.
*/
#include "dm/plex/coupling.h"
#include "mat/cg/cg.h"
#include "tuning.h"

typedef struct {
  size_t first;    /* of its values */
  bool   constant; /* it has those of one point alone */
} KeptCell;

/* The numbers of a block on all cells. A constant cell that is like the one before shares its values. */
typedef struct {
  KeptCell *cell;
  double   *value;
  size_t    values, capacity;
  bool      lastIsConstant;
  bool      varies; /* some cell is not constant */
} KeptNumbers;

typedef struct Jacobian Jacobian;

typedef struct {
  Jacobian      *jacobian;
  PlexCoupling   coupling;
  bool           inForm[PLEX_FORMS];
  bool           isKept;
  KeptNumbers    kept;
  SumFacOperator op;
} Block;

struct Jacobian {
  const PlexState *state;
  PlexRotation     rotation;
  PlexSampler     *sampler; /* for each region */
  PlexSampler    **onCell;  /* the same, or NULL for a region that lacks the present cell */
  int              blocks;
  Block           *block;
  Block           *leader; /* whose pass is the first */
  double          *value;  /* room for the numbers of a kept block on one cell */
};

/* What the ranks must agree on about a pair of fields: whether each form couples them, and then whether the forms differ. */
enum {
  FORMS_DIFFER = PLEX_FORMS,
  FACTS
};

/* The passes over the cells */

static PetscErrorCode MoveToCell(Jacobian *jacobian, PetscInt cell, const SumFacPoint grid[])
{
  const PlexMesh *mesh = jacobian->state->mesh;

  PetscFunctionBeginHot;
  for (int q = 0; q < mesh->rule->gridPoints; q++)
    PetscCheck(grid[q].det != 0 && isfinite(grid[q].det), PETSC_COMM_SELF, PETSC_ERR_FP,
               "The Jacobian is not finite in cell %" PetscInt_FMT " of rank %d: the cell is degenerate, so check its coordinates", mesh->cell[cell],
               PetscGlobalRank);
  for (PetscInt r = 0; r < mesh->regions; r++) {
    bool inside;

    PetscCall(PlexRegionHasCell(&mesh->region[r], mesh->cell[cell], &inside));
    jacobian->onCell[r] = inside ? &jacobian->sampler[r] : NULL;
    if (inside) PetscCall(PlexSamplerMoveToCell(&jacobian->sampler[r], cell, grid));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static size_t CountValuesOfCell(const Block *block, bool constant)
{
  const size_t points = constant ? 1 : block->jacobian->state->mesh->rule->gridPoints;

  return points * block->coupling.numbers;
}

static PetscErrorCode KeepCell(Block *block, PetscInt cell)
{
  double      *value = block->jacobian->value;
  KeptNumbers *kept  = &block->kept;
  bool         constant, repeats;
  size_t       count;

  PetscFunctionBeginHot;
  PetscCall(PlexCouplingEvaluate(&block->coupling, block->jacobian->onCell, cell, &constant, value));
  count   = CountValuesOfCell(block, constant);
  repeats = constant && kept->lastIsConstant && memcmp(value, kept->value + kept->values - count, sizeof(double) * count) == 0;
  if (!repeats) {
    PetscCall(SumFacGrow(sizeof(double), kept->values + count + 1, &kept->capacity, &kept->value)); /* never NULL */
    PetscCall(PetscArraycpy(kept->value + kept->values, value, count));
    kept->values += count;
  }
  kept->cell[cell]     = (KeptCell){.first = kept->values - count, .constant = constant};
  kept->lastIsConstant = constant;
  if (!constant) kept->varies = true;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The evaluate() of SumFacPhysics, for a block that makes a pass of its own. */
static PetscErrorCode EvaluateCell(void *ctx, PetscInt cell, const SumFacPoint grid[], bool *constant, double value[])
{
  Block    *block    = ctx;
  Jacobian *jacobian = block->jacobian;

  PetscFunctionBeginHot;
  PetscCall(MoveToCell(jacobian, cell, grid));
  PetscCall(PlexCouplingEvaluate(&block->coupling, jacobian->onCell, cell, constant, value));
  if (block != jacobian->leader) PetscFunctionReturn(PETSC_SUCCESS);
  for (int b = 0; b < jacobian->blocks; b++)
    if (jacobian->block[b].isKept) PetscCall(KeepCell(&jacobian->block[b], cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same for a block that was kept. */
static PetscErrorCode RecallCell(void *ctx, PetscInt cell, PETSC_UNUSED const SumFacPoint grid[], bool *constant, double value[])
{
  const Block   *block = ctx;
  const KeptCell kept  = block->kept.cell[cell];

  PetscFunctionBeginHot;
  *constant = kept.constant;
  PetscCall(PetscArraycpy(value, block->kept.value + kept.first, CountValuesOfCell(block, kept.constant)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator(Block *block, const SumFacKernels *kernels)
{
  const PlexMesh     *mesh     = block->jacobian->state->mesh;
  const PlexCoupling *coupling = &block->coupling;
  const SumFacSpace   test     = mesh->field[coupling->test].space;
  const SumFacSpace   trial    = mesh->field[coupling->trial].space;
  const SumFacPhysics physics  = {.quadrature      = mesh->rule->line,
                                  .testComponents  = test->components,
                                  .trialComponents = trial->components,
                                  .rectangular     = test != trial,
                                  .terms           = coupling->numbers,
                                  .term            = coupling->term,
                                  .numbers         = coupling->numbers,
                                  .constant        = block->isKept && !block->kept.varies && block->kept.values == (size_t)coupling->numbers,
                                  .evaluate        = block->isKept ? RecallCell : EvaluateCell,
                                  .ctx             = block};
  const SumFacForm    form     = SumFacFormFromPhysics(mesh->patched, &physics);

  PetscFunctionBegin;
  if (mesh->together) PetscCall(SumFacBlockCreate(test, trial, &form, kernels, &block->op));
  else PetscCall(SumFacCGCreate(test, &form, kernels, 1, &block->op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeKeptNumbers(KeptNumbers *kept)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(kept->cell));
  PetscCall(PetscFree(kept->value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves block->op NULL if all numbers are zero. Of a kept block, that is known in advance. */
static PetscErrorCode CreateOperatorUnlessZero(Block *block, const SumFacKernels *kernels)
{
  const PlexMesh *mesh = block->jacobian->state->mesh;

  PetscFunctionBegin;
  if (!block->isKept) PetscCall(CreateOperator(block, kernels));
  if (!mesh->together) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacOnAnyRank(mesh->patched->comm, &block->coupling.isNonzero));
  if (!block->coupling.isNonzero) {
    PetscCall(PetscInfo(block->jacobian->state->dm, "The block of the fields %d and %d is zero\n", block->coupling.test, block->coupling.trial));
    PetscCall(SumFacOperatorDestroy(&block->op));
  } else if (block->isKept) PetscCall(CreateOperator(block, kernels));
  PetscCall(FreeKeptNumbers(&block->kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The list of blocks */

/* Makes a block for each pair of fields and each form that is wanted, as [test][trial][form]. None is in a form yet. */
static PetscErrorCode CreateCouplings(Jacobian *jacobian, PlexBlockList *const list[PLEX_FORMS], int fact[][FACTS])
{
  const int fields = jacobian->state->mesh->fields;

  PetscFunctionBegin;
  for (int pair = 0; pair < fields * fields; pair++) {
    Block *block = &jacobian->block[(ptrdiff_t)pair * PLEX_FORMS];

    for (int form = 0; form < PLEX_FORMS; form++) {
      block[form].jacobian = jacobian;
      if (!list[form]) continue;
      PetscCall(PlexCouplingCreate(jacobian->state, &jacobian->rotation, (PlexForm)form, pair / fields, pair % fields, &block[form].coupling));
      fact[pair][form] = block[form].coupling.numbers > 0 || !jacobian->state->mesh->together;
    }
    if (!list[PLEX_JACOBIAN] || !list[PLEX_PRECONDITIONER]) fact[pair][FORMS_DIFFER] = true;
    else fact[pair][FORMS_DIFFER] = !PlexCouplingsAreEqual(&block[PLEX_JACOBIAN].coupling, &block[PLEX_PRECONDITIONER].coupling);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsUsed(const Block *block)
{
  return block->inForm[PLEX_JACOBIAN] || block->inForm[PLEX_PRECONDITIONER];
}

/* Collective. Sets `inForm` of the blocks, alike on all ranks. */
static PetscErrorCode ListBlocks(Jacobian *jacobian, PlexBlockList *const list[PLEX_FORMS])
{
  const PlexMesh *mesh  = jacobian->state->mesh;
  const int       pairs = mesh->fields * mesh->fields;
  int(*fact)[FACTS];

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(pairs, &fact));
  PetscCall(CreateCouplings(jacobian, list, fact));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, fact, pairs * FACTS, MPI_INT, MPI_MAX, mesh->patched->comm));
  for (int pair = 0; pair < pairs; pair++)
    for (int form = 0; form < PLEX_FORMS; form++) {
      const int source = fact[pair][FORMS_DIFFER] ? form : PLEX_JACOBIAN;

      jacobian->block[pair * PLEX_FORMS + source].inForm[form] = fact[pair][form];
    }
  PetscCall(PetscFree(fact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. The block with the most numbers leads, and the small ones are kept. */
static PetscErrorCode PlanPasses(Jacobian *jacobian)
{
  const PlexMesh *mesh = jacobian->state->mesh;
  int            *numbers;
  int             most = -1;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(jacobian->blocks, &numbers));
  for (int b = 0; b < jacobian->blocks; b++) numbers[b] = jacobian->block[b].coupling.numbers;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, numbers, jacobian->blocks, MPI_INT, MPI_MAX, mesh->patched->comm));
  for (int b = 0; b < jacobian->blocks; b++) {
    if (!IsUsed(&jacobian->block[b]) || numbers[b] <= most) continue;
    jacobian->leader = &jacobian->block[b];
    most             = numbers[b];
  }
  for (int b = 0; b < jacobian->blocks; b++) {
    Block *block = &jacobian->block[b];

    block->isKept = mesh->together && IsUsed(block) && block != jacobian->leader && numbers[b] <= SUMFAC_MOST_KEPT_NUMBERS;
    if (block->isKept) PetscCall(PetscMalloc1(mesh->patched->cells, &block->kept.cell));
  }
  PetscCall(PetscFree(numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSamplers(Jacobian *jacobian)
{
  const PlexState *state = jacobian->state;

  PetscFunctionBegin;
  PetscCall(PlexUpdateGeometry(state->dm, state->mesh));
  for (PetscInt r = 0; r < state->mesh->regions; r++)
    if (state->mesh->region[r].here) PetscCall(PlexSamplerCreate(state, &state->mesh->region[r], 0, &jacobian->sampler[r]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateBlocks(Jacobian *jacobian, const SumFacKernels *kernels, PlexBlockList *const list[PLEX_FORMS])
{
  const PlexState *state = jacobian->state;

  PetscFunctionBegin;
  PetscCall(PlexGetRotation(state->dm, state->mesh, &jacobian->rotation));
  SumFacCallAgreed(state->mesh->patched->comm, CreateSamplers(jacobian));
  PetscCall(ListBlocks(jacobian, list));
  PetscCall(PlanPasses(jacobian));
  if (jacobian->leader) PetscCall(CreateOperatorUnlessZero(jacobian->leader, kernels));
  for (int b = 0; b < jacobian->blocks; b++) {
    Block *block = &jacobian->block[b];

    if (IsUsed(block) && block != jacobian->leader) PetscCall(CreateOperatorUnlessZero(block, kernels));
    for (int form = 0; form < PLEX_FORMS; form++) {
      if (!block->op || !block->inForm[form]) continue;
      PetscCall(PlexBlockListAppend(list[form], (SumFacBlock){.test = block->coupling.test, .trial = block->coupling.trial, .op = block->op}));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexAddCellBlocks(const PlexState *state, const SumFacKernels *kernels, PlexBlockList *const list[PLEX_FORMS])
{
  const PlexMesh *mesh     = state->mesh;
  Jacobian        jacobian = {.state = state, .blocks = mesh->fields * mesh->fields * PLEX_FORMS};
  PetscErrorCode  code;

  PetscFunctionBegin;
  PetscCall(PetscCalloc4(mesh->regions, &jacobian.sampler, mesh->regions, &jacobian.onCell, jacobian.blocks, &jacobian.block,
                         SUMFAC_MOST_KEPT_NUMBERS * mesh->rule->gridPoints, &jacobian.value));
  code = CreateBlocks(&jacobian, kernels, list);
  for (int b = 0; b < jacobian.blocks; b++) {
    PetscCall(SumFacOperatorDestroy(&jacobian.block[b].op));
    PetscCall(FreeKeptNumbers(&jacobian.block[b].kept));
    PetscCall(PlexCouplingDestroy(&jacobian.block[b].coupling));
  }
  for (PetscInt r = 0; r < mesh->regions; r++) PetscCall(PlexSamplerDestroy(&jacobian.sampler[r]));
  PetscCall(PetscFree4(jacobian.sampler, jacobian.onCell, jacobian.block, jacobian.value));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
