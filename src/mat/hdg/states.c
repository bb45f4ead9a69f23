/*
  The passes over the HDG cells that read or write their states, the flux q and the solution u. All are in double precision.
  The kernels work with p = -q. See kernel/hdg.h for the matrices A and G.
*/
#include "mat/hdg/hdgimpl.h"

typedef enum {
  SOLVE, /* from the rows of a state to the state */
  APPLY  /* from a state to its rows */
} Operation;

typedef struct {
  SumFacHDG           *hdg;
  Operation            operation;
  SumFacHDGGoal        goal;
  const SumFacHDGPass *arrays;
  size_t               fluxVectors;  /* SIMD vectors of a flux at the points */
  size_t               stateVectors; /* and of a whole state */
  double              *in, *out;     /* states or their rows, as [flux component, then u][point][lane] */
  double              *jump;         /* [face][point][lane] */
  double              *discarded;    /* takes the results of empty lanes */
} CellPass;

/* Reads the input of a batch into pass->in. With P_k, rows become rows at the points, which carry the quadrature weights. */
static void LoadInput(const CellPass *pass, const SumFacHDGBatch *batch)
{
  const SumFacHDG *hdg  = pass->hdg;
  const size_t     size = SumFacTracesStateSize(hdg->traces);
  void            *ofLane[SUMFAC_MAX_LANES];

  if (!pass->arrays->in) {
    memset(pass->in, 0, hdg->vectorBytes * pass->stateVectors);
    return;
  }
  for (int lane = 0; lane < hdg->kernels->lanes; lane++) ofLane[lane] = (double *)pass->arrays->in + size * batch->cell[lane];
  if (hdg->traces->complete) {
    const void *basis = pass->operation == SOLVE ? hdg->weightedBasis : hdg->basis;

    hdg->kernels->hdg->interleave((int)size, ofLane, false, hdg->work.modes);
    SumFacHDGModesToPoints(hdg, basis, hdg->element.dim + 1, hdg->work.modes, pass->in);
  } else hdg->kernels->hdg->interleave((int)size, ofLane, false, pass->in);
}

/* Writes pass->out to the cells of a batch. With P_k, a state is projected and rows are tested. */
static void StoreOutput(const CellPass *pass, const SumFacHDGBatch *batch)
{
  const SumFacHDG *hdg    = pass->hdg;
  const size_t     size   = SumFacTracesStateSize(hdg->traces);
  void            *result = pass->out;
  void            *ofLane[SUMFAC_MAX_LANES];

  if (hdg->traces->complete) {
    const void *basis = pass->operation == SOLVE ? hdg->weightedBasis : hdg->basis;

    result = hdg->work.modes;
    SumFacHDGPointsToModes(hdg, basis, hdg->element.dim + 1, pass->out, result);
  }
  for (int lane = 0; lane < hdg->kernels->lanes; lane++)
    ofLane[lane] = lane < batch->filled ? pass->arrays->out + size * batch->cell[lane] : pass->discarded;
  hdg->kernels->hdg->interleave((int)size, ofLane, true, result);
}

static void NegateFlux(const CellPass *pass, double flux[])
{
  const SumFacKernels *kernels = pass->hdg->kernels;

  kernels->fromDouble(pass->fluxVectors * kernels->lanes, -1, flux, 1, flux);
}

/* Finds the state with the rows pass->in, and turns the trace into its rows. */
static void SolveBatch(const CellPass *pass, const SumFacHDGBatch *batch, double trace[])
{
  SumFacHDG           *hdg        = pass->hdg;
  const SumFacKernels *kernels    = hdg->kernels;
  const void          *solver     = SumFacHDGGetSolver(hdg, batch);
  const size_t         fluxLength = pass->fluxVectors * kernels->lanes;
  const size_t         traceBytes = hdg->vectorBytes * SumFacHDGTraceSize(hdg);
  double              *fluxLoad   = pass->in;
  double              *source     = pass->in + fluxLength;
  double              *p          = pass->out;
  double              *u          = pass->out + fluxLength;
  double               inverseMagnitude[SUMFAC_MAX_LANES];

  for (int lane = 0; lane < kernels->lanes; lane++) inverseMagnitude[lane] = 1 / batch->magnitude[lane];
  kernels->hdg->scale((int)pass->stateVectors, inverseMagnitude, pass->in);

  /* Eliminate the flux: the right-hand side for u is source - G^T A^-1 fluxLoad. */
  SumFacHDGSolveFluxMass(hdg, batch, solver, true, fluxLoad);
  memcpy(p, fluxLoad, sizeof(double) * fluxLength);
  memset(pass->jump, 0, traceBytes);
  kernels->hdg->divergence(&hdg->element, &batch->geometry, p, NULL, pass->jump, u);
  kernels->combine((size_t)hdg->element.points * kernels->lanes, 1, source, -1, u);

  memcpy(pass->jump, trace, traceBytes);
  SumFacHDGSolveLocal(hdg, batch, u, pass->jump);

  /* Recover the flux: p = A^-1 (G(u, trace) + fluxLoad). */
  kernels->hdg->gradient(&hdg->element, &batch->geometry, u, trace, p);
  SumFacHDGSolveFluxMass(hdg, batch, solver, false, p);
  kernels->combine(fluxLength, 1, fluxLoad, 1, p);
  kernels->hdg->divergence(&hdg->element, &batch->geometry, p, u, trace, NULL);
  NegateFlux(pass, p);
}

/* Turns the trace into its rows, given the state pass->in. The rows of that state are computed only if they are the goal. */
static void ApplyBatch(const CellPass *pass, const SumFacHDGBatch *batch, double trace[])
{
  const SumFacHDG        *hdg        = pass->hdg;
  const SumFacHDGKernels *kernels    = hdg->kernels->hdg;
  const size_t            fluxLength = pass->fluxVectors * hdg->kernels->lanes;
  double                 *p          = pass->in;
  const double           *u          = pass->in + fluxLength;
  double                 *fluxRows   = pass->out;
  double                 *uRows      = pass->out + fluxLength;

  NegateFlux(pass, p);
  if (pass->goal == HDG_TO_CELLS) {
    kernels->gradient(&hdg->element, &batch->geometry, u, trace, fluxRows);
    kernels->fluxResidual(&hdg->element, &batch->geometry, p, fluxRows);
    kernels->divergence(&hdg->element, &batch->geometry, p, u, trace, uRows);
    kernels->scale((int)pass->stateVectors, batch->magnitude, pass->out);
  } else {
    kernels->gradient(&hdg->element, &batch->geometry, u, trace, NULL);
    kernels->divergence(&hdg->element, &batch->geometry, p, u, trace, NULL);
  }
}

/* `rows` is [face][point][lane]. */
static void SumRowsOfSides(const CellPass *pass, const SumFacHDGBatch *batch, const double rows[])
{
  const ptrdiff_t faces  = 2 * (ptrdiff_t)pass->hdg->element.dim;
  const ptrdiff_t points = pass->hdg->element.facePoints;
  const ptrdiff_t lanes  = pass->hdg->kernels->lanes;

  for (int lane = 0; lane < batch->filled; lane++)
    for (ptrdiff_t f = 0; f < faces; f++) {
      double sum = 0;

      for (ptrdiff_t q = 0; q < points; q++) sum += rows[(f * points + q) * lanes + lane];
      pass->arrays->out[batch->cell[lane] * faces + f] = batch->magnitude[lane] * sum;
    }
}

/* `trace` is NULL for zeros. `sum` is needed only for HDG_TO_FACES. */
static void VisitBatches(const CellPass *pass, const SumFacArray *trace, const SumFacArray *sum)
{
  SumFacHDG           *hdg     = pass->hdg;
  const SumFacKernels *kernels = hdg->kernels;

  for (size_t b = 0; b < hdg->batches; b++) {
    const SumFacHDGBatch *batch = &hdg->batch[b];

    if (trace) kernels->gather(&hdg->restriction.batch[b], trace, hdg->work.trace);
    else memset(hdg->work.trace, 0, hdg->vectorBytes * SumFacHDGTraceSize(hdg));
    LoadInput(pass, batch);

    if (pass->operation == SOLVE) SolveBatch(pass, batch, hdg->work.trace);
    else ApplyBatch(pass, batch, hdg->work.trace);

    if (pass->goal == HDG_TO_CELLS) StoreOutput(pass, batch);
    else if (pass->goal == HDG_TO_SIDES) SumRowsOfSides(pass, batch, hdg->work.trace);
    else {
      kernels->hdg->scale(SumFacHDGTraceSize(hdg), batch->magnitude, hdg->work.trace);
      kernels->scatter(&hdg->restriction.batch[b], hdg->work.trace, sum, NULL, NULL);
    }
  }
}

static PetscErrorCode SumTraceRows(const CellPass *pass, const SumFacArray *trace)
{
  SumFacHDG         *hdg      = pass->hdg;
  const SumFacTraces traces   = hdg->traces;
  double            *atPoints = traces->complete ? hdg->conversion[1] : pass->arrays->out;
  SumFacArray        sum;

  PetscFunctionBegin;
  PetscCall(PetscArrayzero(atPoints, traces->values->owned));
  PetscCall(SumFacHaloAddOpen(&hdg->halo, atPoints, &sum));
  VisitBatches(pass, trace, &sum);
  PetscCall(SumFacHaloAddBegin(&hdg->halo));
  PetscCall(SumFacHaloAddEnd(&hdg->halo, atPoints));
  if (traces->complete) SumFacModesTest(&traces->face, traces->faces->owned, atPoints, pass->arrays->out);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the trace at the points of the owned faces and the ghosts. If that needs memory, the caller frees `allocated`. */
static PetscErrorCode ReadTrace(SumFacHDG *hdg, const double owned[], double *allocated[], SumFacArray *trace)
{
  const SumFacTraces traces   = hdg->traces;
  const double      *atPoints = owned;

  PetscFunctionBegin;
  if (traces->complete || !owned) {
    PetscCall(SumFacAllocate(sizeof(double) * traces->values->owned, allocated));
    if (owned) SumFacModesExpand(&traces->face, traces->faces->owned, owned, *allocated);
    atPoints = *allocated;
  }
  PetscCall(SumFacHaloReadBegin(&hdg->halo, atPoints, trace));
  PetscCall(SumFacHaloReadEnd(&hdg->halo));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunPass(SumFacHDG *hdg, Operation operation, SumFacHDGGoal goal, const SumFacHDGPass *arrays)
{
  const SumFacDofs   values       = hdg->traces->values;
  const size_t       fluxVectors  = (size_t)hdg->element.dim * hdg->element.points;
  const size_t       stateVectors = fluxVectors + hdg->element.points;
  const size_t       stateLength  = stateVectors * hdg->kernels->lanes;
  double            *fixed        = (double *)hdg->halo.in + values->ghosts;
  double            *allocated    = NULL;
  const SumFacArray *trace        = NULL;
  SumFacArray        given;
  CellPass pass = {.hdg = hdg, .operation = operation, .goal = goal, .arrays = arrays, .fluxVectors = fluxVectors, .stateVectors = stateVectors};

  PetscFunctionBegin;
  PetscCall(SumFacAllocate(hdg->vectorBytes * (3 * stateVectors + SumFacHDGTraceSize(hdg)), &pass.in));
  pass.out       = pass.in + stateLength;
  pass.discarded = pass.out + stateLength;
  pass.jump      = pass.discarded + stateLength;

  if (operation == SOLVE || goal != HDG_TO_FACES) {
    PetscCall(ReadTrace(hdg, arrays->trace, &allocated, &given));
    if (arrays->dirichlet) PetscCall(PetscArraycpy(fixed, arrays->dirichlet, values->fixed));
    trace = &given;
  }
  if (goal == HDG_TO_FACES) PetscCall(SumTraceRows(&pass, trace));
  else VisitBatches(&pass, trace, NULL);

  /* Products share the halo, and need zeros on the fixed faces. */
  PetscCall(PetscArrayzero(fixed, values->fixed));
  PetscCall(SumFacFree(&allocated));
  PetscCall(SumFacFree(&pass.in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGSolveCells(SumFacOperator trace, SumFacHDGGoal goal, const SumFacHDGPass *pass)
{
  PetscFunctionBegin;
  PetscCall(RunPass(trace->data, SOLVE, goal, pass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGApplyCells(SumFacOperator trace, SumFacHDGGoal goal, const SumFacHDGPass *pass)
{
  PetscFunctionBegin;
  PetscCall(RunPass(trace->data, APPLY, goal, pass));
  PetscFunctionReturn(PETSC_SUCCESS);
}
