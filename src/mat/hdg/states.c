/* Passes over the cells that read or write flux and solution, in double precision. The kernels work with p, the negative flux. */
#include "mat/hdg/hdg.h"

typedef struct {
  SumFacHDG           *hdg;
  const SumFacHDGPass *pass;
  SumFacHDGGoal        goal;
  size_t               flux, all;   /* vectors */
  double              *in, *out;    /* [component, then u][point][lane] */
  double              *jump, *dump; /* the second takes the empty lanes */
} Cells;

/* Between the states of a batch and their values at the points, or between their rows and those tested at the points. */
static void Move(const Cells *cells, const SumFacHDGBatch *batch, bool rows, bool back, double states[], double points[])
{
  const SumFacHDG   *hdg   = cells->hdg;
  const SumFacModes *basis = &hdg->traces->cell;
  const size_t       size = SumFacTracesStateSize(hdg->traces), lanes = hdg->kernels->lanes;
  double            *modes = hdg->traces->complete ? hdg->work.modes : points;
  void              *run[SUMFAC_MAX_LANES];

  for (int l = 0; l < hdg->kernels->lanes; l++) run[l] = back && l >= batch->filled ? cells->dump : states + size * batch->cell[l];
  if (!back) hdg->math->interleave((int)size, run, false, modes);
  for (size_t c = 0; hdg->traces->complete && c <= (size_t)hdg->element.dim; c++) {
    double *inModes = modes + c * basis->modes * lanes, *atPoints = points + c * basis->points * lanes;

    hdg->math->multiply(basis->points, basis->modes, hdg->basis[rows != back], back, back ? atPoints : inModes, back ? inModes : atPoints);
  }
  if (back) hdg->math->interleave((int)size, run, true, modes);
}

static void Negate(const Cells *cells, double flux[])
{
  cells->hdg->kernels->fromDouble(cells->flux * cells->hdg->kernels->lanes, -1, flux, 1, flux);
}

/* From the rows in `in` to the state in `out`, and from the trace to its rows. */
static void Solve(const Cells *cells, const SumFacHDGBatch *batch, double trace[])
{
  SumFacHDG   *hdg    = cells->hdg;
  const void  *solver = SumFacHDGGetSolver(hdg, batch);
  const size_t lanes = hdg->kernels->lanes, traceBytes = hdg->vector * SumFacHDGTraceSize(hdg);
  double      *given = cells->in, *source = given + cells->flux * lanes, *p = cells->out, *u = p + cells->flux * lanes, inverse[SUMFAC_MAX_LANES];

  for (size_t l = 0; l < lanes; l++) inverse[l] = 1 / batch->size[l];
  hdg->math->scale((int)cells->all, inverse, given);
  SumFacHDGConduct(hdg, batch, solver, true, given);
  memcpy(p, given, hdg->vector * cells->flux);
  hdg->math->divergence(&hdg->element, &batch->geometry, p, NULL, memset(cells->jump, 0, traceBytes), u);
  hdg->kernels->combine(hdg->element.points * lanes, 1, source, -1, u);
  SumFacHDGSolveLocal(hdg, batch, u, memcpy(cells->jump, trace, traceBytes));
  hdg->math->gradient(&hdg->element, &batch->geometry, u, trace, p);
  SumFacHDGConduct(hdg, batch, solver, false, p);
  hdg->kernels->combine(cells->flux * lanes, 1, given, 1, p);
  hdg->math->divergence(&hdg->element, &batch->geometry, p, u, trace, NULL);
  Negate(cells, p);
}

/* From the state in `in` to its rows in `out`, and from the trace to its rows. */
static void Apply(const Cells *cells, const SumFacHDGBatch *batch, double trace[])
{
  const SumFacHDG *hdg  = cells->hdg;
  const bool       rows = cells->goal == HDG_TO_CELLS;
  const size_t     flux = cells->flux * hdg->kernels->lanes;

  Negate(cells, cells->in);
  hdg->math->gradient(&hdg->element, &batch->geometry, cells->in + flux, trace, rows ? cells->out : NULL);
  if (rows) hdg->math->resist(&hdg->element, &batch->geometry, cells->in, cells->out);
  hdg->math->divergence(&hdg->element, &batch->geometry, cells->in, cells->in + flux, trace, rows ? cells->out + flux : NULL);
  if (rows) hdg->math->scale((int)cells->all, batch->size, cells->out);
}

static void Sweep(const Cells *cells, bool solve, const SumFacArray *x, const SumFacArray *sum)
{
  SumFacHDG           *hdg  = cells->hdg;
  const SumFacHDGPass *pass = cells->pass;

  for (size_t b = 0; b < hdg->batches; b++) {
    const SumFacHDGBatch *batch = &hdg->batch[b];

    if (x) hdg->kernels->gather(&hdg->route.batch[b], x, hdg->work.trace);
    else memset(hdg->work.trace, 0, hdg->vector * SumFacHDGTraceSize(hdg));
    if (pass->in) Move(cells, batch, solve, false, (double *)pass->in, cells->in);
    else memset(cells->in, 0, hdg->vector * cells->all);
    (solve ? Solve : Apply)(cells, batch, hdg->work.trace);
    if (cells->goal == HDG_TO_CELLS) {
      Move(cells, batch, !solve, true, pass->out, cells->out);
      continue;
    }
    hdg->math->scale(SumFacHDGTraceSize(hdg), batch->size, hdg->work.trace);
    hdg->kernels->scatter(&hdg->route.batch[b], hdg->work.trace, sum, NULL, NULL);
  }
}

/* The Dirichlet values sit in the halo for the length of the pass. */
static PetscErrorCode Run(SumFacHDG *hdg, bool solve, SumFacHDGGoal goal, const SumFacHDGPass *pass)
{
  const bool         sums = goal == HDG_TO_FACES, reads = solve || !sums;
  const SumFacTraces traces = hdg->traces;
  const SumFacDofs   values = traces->values;
  const size_t       flux = (size_t)traces->dim * hdg->element.points, all = flux + hdg->element.points, lanes = hdg->kernels->lanes;
  Cells              cells = {hdg, pass, goal, flux, all, NULL, NULL, NULL, NULL};
  double            *fixed = (double *)hdg->halo.in + values->ghosts, *expanded = NULL, *tested = traces->complete ? hdg->expanded[1] : pass->out;
  SumFacArray        x, sum;

  PetscFunctionBegin;
  PetscCall(SumFacAllocate(hdg->vector * (3 * all + SumFacHDGTraceSize(hdg)), &cells.in));
  cells.out  = cells.in + all * lanes;
  cells.dump = cells.out + all * lanes;
  cells.jump = cells.dump + all * lanes;
  if (reads) {
    if (traces->complete || !pass->trace) PetscCall(SumFacAllocate(sizeof(double) * values->owned, &expanded));
    if (expanded && pass->trace) SumFacModesExpand(&traces->face, traces->faces->owned, pass->trace, expanded);
    PetscCall(SumFacHaloReadBegin(&hdg->halo, expanded ? expanded : pass->trace, &x));
    PetscCall(SumFacHaloReadEnd(&hdg->halo));
    if (pass->dirichlet) PetscCall(PetscArraycpy(fixed, pass->dirichlet, values->fixed));
  }
  if (sums) {
    PetscCall(PetscArrayzero(tested, values->owned));
    PetscCall(SumFacHaloAddOpen(&hdg->halo, tested, &sum));
  }
  Sweep(&cells, solve, reads ? &x : NULL, &sum);
  if (sums) {
    PetscCall(SumFacHaloAddBegin(&hdg->halo));
    PetscCall(SumFacHaloAddEnd(&hdg->halo, tested));
    if (traces->complete) SumFacModesTest(&traces->face, traces->faces->owned, tested, pass->out);
  }
  PetscCall(PetscArrayzero(fixed, values->fixed));
  PetscCall(SumFacFree(&expanded));
  PetscCall(SumFacFree(&cells.in));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacHDGSolveCells(SumFacOperator trace, SumFacHDGGoal goal, const SumFacHDGPass *pass)
{
  return Run(trace->data, true, goal, pass);
}

PetscErrorCode SumFacHDGApplyCells(SumFacOperator trace, SumFacHDGGoal goal, const SumFacHDGPass *pass)
{
  return Run(trace->data, false, goal, pass);
}
