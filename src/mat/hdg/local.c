/*
  The local problems of a batch. A cell that is not separable keeps the factors of its matrix on u, and with P_k also those of A:
  one block for all components of the flux, unless kappa is a tensor.
*/
#include "mat/hdg/hdg.h"

static size_t Triangle(size_t n)
{
  return n * (n + 1) / 2;
}

static int FluxBlock(const SumFacHDG *hdg)
{
  return hdg->traces->complete ? hdg->traces->cell.modes * (hdg->element.tensor ? hdg->element.dim : 1) : 0;
}

/* In vectors. */
size_t SumFacHDGSolverSize(const SumFacHDG *hdg, SumFacHDGKind kind)
{
  if (kind == HDG_SEPARABLE) return (size_t)hdg->element.dim * SumFacHDGTableSize(hdg->element.nodes);
  return Triangle(hdg->traces->cell.modes) + Triangle(FluxBlock(hdg));
}

/* Of SumFacHDGSolveLocal() without a source, for one cell. */
PetscLogDouble SumFacHDGFlops(const SumFacHDG *hdg, SumFacHDGKind kind)
{
  const double dim = hdg->element.dim, n = hdg->element.nodes, points = hdg->element.points, modes = hdg->traces->cell.modes;

  if (kind == HDG_SEPARABLE) return (2 * (dim - 1) * (n + 1) + 4) * SumFacHDGTraceSize(hdg) + (4 * dim + 1) * points;
  return (2 * dim * (n + 11 + 10 * dim) + 2) * points + 2 * modes * modes +
         (hdg->traces->complete ? 4 * modes * ((2 * dim + 1) * points + dim * FluxBlock(hdg)) : 0);
}

static void *At(const SumFacHDG *hdg, const void *vectors, size_t index)
{
  return SumFacAdvance(vectors, index * hdg->vector);
}

/* Between `count` functions at the points and in P_k. */
static void ChangeBasis(const SumFacHDG *hdg, bool weighted, bool toModes, size_t count, void *points, void *modes)
{
  const SumFacModes *cell = &hdg->traces->cell;

  for (size_t c = 0; c < count; c++) {
    void *atPoints = At(hdg, points, c * cell->points), *inModes = At(hdg, modes, c * cell->modes);

    hdg->math->multiply(cell->points, cell->modes, hdg->basis[weighted], toModes, toModes ? atPoints : inModes, toModes ? inModes : atPoints);
  }
}

void SumFacHDGConduct(SumFacHDG *hdg, const SumFacHDGBatch *batch, const void *solver, bool weighted, void *g)
{
  const int modes = hdg->traces->cell.modes, dim = hdg->element.dim, block = FluxBlock(hdg);

  if (!block) {
    hdg->math->conduct(&hdg->element, &batch->geometry, weighted, g);
    return;
  }
  ChangeBasis(hdg, !weighted, true, dim, g, hdg->work.modes);
  for (int first = 0; first < dim * modes; first += block) hdg->math->solve(block, At(hdg, solver, Triangle(modes)), At(hdg, hdg->work.modes, first));
  ChangeBasis(hdg, false, false, dim, g, hdg->work.modes);
}

/* The form on u and a trace. */
static void ApplyForm(SumFacHDG *hdg, const SumFacHDGBatch *batch, const void *solver, const void *u, void *trace, void *tested)
{
  hdg->math->gradient(&hdg->element, &batch->geometry, u, trace, hdg->work.g);
  SumFacHDGConduct(hdg, batch, solver, false, hdg->work.g);
  hdg->math->divergence(&hdg->element, &batch->geometry, hdg->work.g, u, trace, tested);
}

static void SetBasisFunction(const SumFacHDG *hdg, int mode, double u[])
{
  const SumFacModes *cell = &hdg->traces->cell;

  for (int q = 0; q < cell->points; q++)
    for (int l = 0; l < hdg->kernels->lanes; l++) *u++ = cell->value ? cell->value[q * cell->modes + mode] : q == mode;
}

static void FactorFlux(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *factors)
{
  const int    block = FluxBlock(hdg), modes = hdg->traces->cell.modes;
  const size_t points = hdg->element.points, bytes = hdg->vector * hdg->element.dim * points;

  for (int j = 0; j < block; j++) {
    memset(hdg->work.tested, 0, bytes);
    memset(hdg->work.g, 0, bytes);
    SetBasisFunction(hdg, j % modes, At(hdg, hdg->work.tested, j / modes * points));
    hdg->math->resist(&hdg->element, &batch->geometry, hdg->work.tested, hdg->work.g);
    ChangeBasis(hdg, false, true, j / modes + 1, hdg->work.g, hdg->work.modes);
    memcpy(At(hdg, factors, Triangle(j)), hdg->work.modes, hdg->vector * (j + 1));
  }
  hdg->math->factor(block, factors);
}

static void FactorSolution(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *solver)
{
  const bool complete = hdg->traces->complete;

  for (int j = 0; j < hdg->traces->cell.modes; j++) {
    memset(hdg->work.spare, 0, hdg->vector * SumFacHDGTraceSize(hdg));
    SetBasisFunction(hdg, j, hdg->work.u);
    ApplyForm(hdg, batch, solver, hdg->work.u, hdg->work.spare, hdg->work.tested);
    if (complete) ChangeBasis(hdg, false, true, 1, hdg->work.tested, hdg->work.modes);
    memcpy(At(hdg, solver, Triangle(j)), complete ? hdg->work.modes : hdg->work.tested, hdg->vector * (j + 1));
  }
  hdg->math->factor(hdg->traces->cell.modes, solver);
}

double SumFacHDGCoupling(const SumFacHDGElement *element, const double numbers[], ptrdiff_t stride, int a, int b)
{
  const int dim = element->dim;
  double    sum = 0;

  for (int i = 0; i < dim; i++)
    for (int j = 0; j < dim; j++)
      if (element->tensor || i == j)
        sum += numbers[(a * dim + i) * stride] * numbers[(b * dim + j) * stride] *
               numbers[(dim * dim + (element->tensor ? SumFacTensorIndex(dim, i, j) : 0)) * stride];
  return sum;
}

static void Tabulate(const SumFacHDG *hdg, const double numbers[], double tables[])
{
  const SumFacHDGElement *element = &hdg->element;
  const ptrdiff_t         dim = element->dim, lanes = hdg->kernels->lanes, size = SumFacHDGTableSize(element->nodes),
                  faces = SumFacHDGFacesStart(element, true);
  double table[SUMFAC_MAX_FACE + 2 * SUMFAC_MAX_NODES + 2], before[3] = {0};

  for (ptrdiff_t d = 0; d < dim; d++)
    for (ptrdiff_t l = 0; l < lanes; l++) {
      const double now[3] = {SumFacHDGCoupling(element, numbers + l, lanes, (int)d, (int)d), numbers[(faces + 2 * d * (dim + 1) + dim) * lanes + l],
                             d ? 0 : numbers[(faces - 1) * lanes + l]};

      if (!(d + l) || now[0] != before[0] || now[1] != before[1] || now[2] != before[2])
        SumFacHDGTabulate(&hdg->traces->gauss, now[0], now[1], now[2], table);
      memcpy(before, now, sizeof(now));
      hdg->kernels->fromDouble(size, 1, table, lanes, tables + d * size * lanes + l);
    }
}

/* In double precision. It leaves work.trace alone. */
void SumFacHDGFactor(SumFacHDG *hdg, const SumFacHDGBatch *batch, double solver[])
{
  if (batch->kind == HDG_SEPARABLE) Tabulate(hdg, batch->geometry.numbers, solver);
  else {
    FactorFlux(hdg, batch, At(hdg, solver, Triangle(hdg->traces->cell.modes)));
    FactorSolution(hdg, batch, solver);
  }
}

const void *SumFacHDGGetSolver(SumFacHDG *hdg, const SumFacHDGBatch *batch)
{
  if (batch->solver) return batch->solver;
  if (hdg->solverFor != batch->geometry.numbers) SumFacHDGFactor(hdg, batch, hdg->solver);
  hdg->solverFor = batch->geometry.numbers;
  return hdg->solver;
}

void SumFacHDGSolveLocal(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *u, void *trace)
{
  const void  *solver   = SumFacHDGGetSolver(hdg, batch);
  const size_t length   = (size_t)hdg->element.points * hdg->kernels->lanes;
  const bool   complete = hdg->traces->complete;

  if (batch->kind == HDG_SEPARABLE) {
    hdg->math->solveSeparable(&hdg->element, solver, u, trace, hdg->work.spare);
    return;
  }
  if (!u) u = memset(hdg->work.u, 0, hdg->vector * hdg->element.points);
  memcpy(hdg->work.spare, trace, hdg->vector * SumFacHDGTraceSize(hdg));
  ApplyForm(hdg, batch, solver, NULL, hdg->work.spare, hdg->work.tested);
  hdg->kernels->combine(length, -1, hdg->work.tested, 1, u);
  if (complete) ChangeBasis(hdg, false, true, 1, u, hdg->work.modes);
  hdg->math->solve(hdg->traces->cell.modes, solver, complete ? hdg->work.modes : u);
  if (complete) ChangeBasis(hdg, false, false, 1, u, hdg->work.modes);
  ApplyForm(hdg, batch, solver, u, trace, NULL);
}

/* Without a reaction, constants are taken out: their rounding in a cell of high kappa would swamp the flux of its neighbours. */
void SumFacHDGMultiplyLocal(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *trace)
{
  if (!batch->mass) hdg->math->center(SumFacHDGTraceSize(hdg), false, trace);
  SumFacHDGSolveLocal(hdg, batch, NULL, trace);
  if (!batch->mass) hdg->math->center(SumFacHDGTraceSize(hdg), true, trace);
}
