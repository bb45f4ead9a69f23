/*
  The local problems of HDG: given its trace, find the solution of each cell in a batch.

  The solver of a separable batch is a table for each direction; see separable.c. That of any other batch is the L D L^T factors of the
  matrix on u, as a lower triangle by rows. With P_k the mass matrix of the flux is not diagonal, and its factors follow. They are those
  of one component, which serve for all, unless kappa is a tensor.
*/
#include "mat/hdg/hdgimpl.h"

/* Also the place where row n of a triangle starts. */
static size_t TriangleSize(size_t n)
{
  return n * (n + 1) / 2;
}

/* The rows of the factored mass matrix of the flux; 0 if there is none. */
static int CountFluxRows(const SumFacHDG *hdg)
{
  if (!hdg->traces->complete) return 0;
  return hdg->traces->cell.modes * (hdg->element.kappaIsTensor ? hdg->element.dim : 1);
}

static void *SkipVectors(const SumFacHDG *hdg, const void *vectors, size_t count)
{
  return SumFacAdvance(vectors, count * hdg->vectorBytes);
}

static void *GetFluxFactors(const SumFacHDG *hdg, const void *solver)
{
  return SkipVectors(hdg, solver, TriangleSize(hdg->traces->cell.modes));
}

size_t SumFacHDGSolverSize(const SumFacHDG *hdg, SumFacHDGKind kind)
{
  if (kind == HDG_SEPARABLE) return (size_t)hdg->element.dim * SumFacHDGTableSize(hdg->element.nodes);
  return TriangleSize(hdg->traces->cell.modes) + TriangleSize(CountFluxRows(hdg));
}

PetscLogDouble SumFacHDGSolveFlops(const SumFacHDG *hdg, SumFacHDGKind kind)
{
  const double   dim    = hdg->element.dim;
  const double   n      = hdg->element.nodes;
  const double   points = hdg->element.points;
  const double   modes  = hdg->traces->cell.modes;
  PetscLogDouble flops;

  if (kind == HDG_SEPARABLE) {
    flops = (2 * (dim - 1) * (n + 1) + 4) * SumFacHDGTraceSize(hdg); /* the faces, to the eigenvectors and back */
    flops += (4 * dim + 1) * points;                                 /* the diagonal problem */
    return flops;
  }
  if (kind == HDG_ROUNDED) return 2.0 * SumFacHDGTraceSize(hdg) * SumFacHDGTraceSize(hdg);
  flops = (2 * dim * (n + 11 + 10 * dim) + 2) * points; /* the form, twice */
  flops += 2 * modes * modes;                           /* the triangular solves for u */
  if (hdg->traces->complete) {
    flops += 4 * modes * (2 * dim + 1) * points;   /* the changes of basis */
    flops += 4 * modes * dim * CountFluxRows(hdg); /* the triangular solves for the flux */
  }
  return flops;
}

void SumFacHDGModesToPoints(const SumFacHDG *hdg, const void *basis, int count, const void *modes, void *points)
{
  const SumFacModes *cell = &hdg->traces->cell;

  for (size_t i = 0; i < (size_t)count; i++)
    hdg->kernels->hdg->multiply(cell->points, cell->modes, basis, false, SkipVectors(hdg, modes, i * cell->modes),
                                SkipVectors(hdg, points, i * cell->points));
}

void SumFacHDGPointsToModes(const SumFacHDG *hdg, const void *basis, int count, const void *points, void *modes)
{
  const SumFacModes *cell = &hdg->traces->cell;

  for (size_t i = 0; i < (size_t)count; i++)
    hdg->kernels->hdg->multiply(cell->points, cell->modes, basis, true, SkipVectors(hdg, points, i * cell->points),
                                SkipVectors(hdg, modes, i * cell->modes));
}

void SumFacHDGSolveFluxMass(SumFacHDG *hdg, const SumFacHDGBatch *batch, const void *solver, bool weighted, void *g)
{
  const int dim  = hdg->element.dim;
  const int rows = CountFluxRows(hdg);

  if (!hdg->traces->complete) {
    hdg->kernels->hdg->multiplyByKappa(&hdg->element, &batch->geometry, weighted, g);
    return;
  }
  SumFacHDGPointsToModes(hdg, weighted ? hdg->basis : hdg->weightedBasis, dim, g, hdg->work.modes);
  for (int first = 0; first < dim * hdg->traces->cell.modes; first += rows)
    hdg->kernels->hdg->solve(rows, GetFluxFactors(hdg, solver), SkipVectors(hdg, hdg->work.modes, first));
  SumFacHDGModesToPoints(hdg, hdg->basis, dim, hdg->work.modes, g);
}

/* Applies the form to u and a trace. The trace turns into its rows, and `tested` gets those of u. Both u and `tested` may be NULL. */
static void ApplyForm(SumFacHDG *hdg, const SumFacHDGBatch *batch, const void *solver, const void *u, void *trace, void *tested)
{
  hdg->kernels->hdg->gradient(&hdg->element, &batch->geometry, u, trace, hdg->work.flux);
  SumFacHDGSolveFluxMass(hdg, batch, solver, false, hdg->work.flux);
  hdg->kernels->hdg->divergence(&hdg->element, &batch->geometry, hdg->work.flux, u, trace, tested);
}

/* Puts the values of one basis function of P_k into all lanes. */
static void LoadBasisFunction(const SumFacHDG *hdg, int mode, double u[])
{
  const SumFacModes *cell  = &hdg->traces->cell;
  const int          lanes = hdg->kernels->lanes;

  for (int q = 0; q < cell->points; q++) {
    const double value = cell->value[q * cell->modes + mode];

    for (int lane = 0; lane < lanes; lane++) u[q * lanes + lane] = value;
  }
}

/* Row j of the lower triangle is the start of the product with basis function j, as the matrix is symmetric. */
static void FactorFluxMass(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *factors)
{
  const int    rows      = CountFluxRows(hdg);
  const int    modes     = hdg->traces->cell.modes;
  const size_t points    = hdg->element.points;
  const size_t fluxBytes = hdg->vectorBytes * hdg->element.dim * points;
  void        *function  = hdg->work.tested;
  void        *product   = hdg->work.flux;

  for (int j = 0; j < rows; j++) {
    const int component = j / modes;

    memset(function, 0, fluxBytes);
    memset(product, 0, fluxBytes);
    LoadBasisFunction(hdg, j % modes, SkipVectors(hdg, function, component * points));
    hdg->kernels->hdg->fluxResidual(&hdg->element, &batch->geometry, function, product);
    SumFacHDGPointsToModes(hdg, hdg->basis, component + 1, product, hdg->work.modes);
    memcpy(SkipVectors(hdg, factors, TriangleSize(j)), hdg->work.modes, hdg->vectorBytes * (j + 1));
  }
  hdg->kernels->hdg->factor(rows, factors);
}

/* The matrix on u is built in the same way. With P_k, the factors of the flux must be in the solver already. */
static void FactorSolutionMatrix(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *solver)
{
  const int modes = hdg->traces->cell.modes;

  for (int j = 0; j < modes; j++) {
    const void *row = hdg->work.tested;

    if (hdg->traces->complete) {
      memset(hdg->work.spareTrace, 0, hdg->vectorBytes * SumFacHDGTraceSize(hdg));
      LoadBasisFunction(hdg, j, hdg->work.u);
      ApplyForm(hdg, batch, solver, hdg->work.u, hdg->work.spareTrace, hdg->work.tested);
      SumFacHDGPointsToModes(hdg, hdg->basis, 1, hdg->work.tested, hdg->work.modes);
      row = hdg->work.modes;
    } else hdg->kernels->hdg->solutionColumn(&hdg->element, &batch->geometry, j, hdg->work.spareTrace, hdg->work.tested);
    memcpy(SkipVectors(hdg, solver, TriangleSize(j)), row, hdg->vectorBytes * (j + 1));
  }
  hdg->kernels->hdg->factor(modes, solver);
}

void SumFacHDGComputeSolver(SumFacHDG *hdg, const SumFacHDGBatch *batch, double solver[])
{
  if (batch->kind == HDG_SEPARABLE) {
    SumFacHDGTabulate(hdg, batch->geometry.numbers, solver);
    return;
  }
  if (hdg->traces->complete) FactorFluxMass(hdg, batch, GetFluxFactors(hdg, solver));
  FactorSolutionMatrix(hdg, batch, solver);
}

const void *SumFacHDGGetSolver(SumFacHDG *hdg, const SumFacHDGBatch *batch)
{
  if (batch->solver) return batch->solver;
  if (hdg->recent.numbers != batch->geometry.numbers) {
    SumFacHDGComputeSolver(hdg, batch, hdg->recent.solver);
    hdg->recent.numbers = batch->geometry.numbers;
  }
  return hdg->recent.solver;
}

void SumFacHDGSolveLocal(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *u, void *trace)
{
  const SumFacKernels *kernels = hdg->kernels;
  const void          *solver  = SumFacHDGGetSolver(hdg, batch);
  const int            modes   = hdg->traces->cell.modes;

  if (batch->kind == HDG_SEPARABLE) {
    kernels->hdg->solveSeparable(&hdg->element, solver, u, trace, hdg->work.spareTrace);
    return;
  }
  if (!u) {
    u = hdg->work.u;
    memset(u, 0, hdg->vectorBytes * hdg->element.points);
  }

  /* Move the terms of the trace to the right-hand side. */
  memcpy(hdg->work.spareTrace, trace, hdg->vectorBytes * SumFacHDGTraceSize(hdg));
  ApplyForm(hdg, batch, solver, NULL, hdg->work.spareTrace, hdg->work.tested);
  kernels->combine((size_t)hdg->element.points * kernels->lanes, -1, hdg->work.tested, 1, u);

  if (hdg->traces->complete) {
    SumFacHDGPointsToModes(hdg, hdg->basis, 1, u, hdg->work.modes);
    kernels->hdg->solve(modes, solver, hdg->work.modes);
    SumFacHDGModesToPoints(hdg, hdg->basis, 1, hdg->work.modes, u);
  } else kernels->hdg->solve(modes, solver, u);
  ApplyForm(hdg, batch, solver, u, trace, NULL);
}

/*
  Without a reaction, constants are in the null space of a cell matrix, and are taken out of the trace first. Their rounding error in a
  cell of high kappa would swamp the flux of its neighbours.
*/
void SumFacHDGMultiplyLocal(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *trace)
{
  if (batch->kind == HDG_ROUNDED) {
    hdg->kernels->hdg->multiplyRounded(SumFacHDGTraceSize(hdg), batch->solver, !batch->mass, trace, hdg->work.rounded);
    return;
  }
  if (!batch->mass) hdg->kernels->hdg->subtractFirst(SumFacHDGTraceSize(hdg), false, trace);
  SumFacHDGSolveLocal(hdg, batch, NULL, trace);
  if (!batch->mass) hdg->kernels->hdg->subtractFirst(SumFacHDGTraceSize(hdg), true, trace);
}

size_t SumFacHDGCouplingBytes(const SumFacHDG *hdg)
{
  const size_t panels = (SumFacHDGTraceSize(hdg) + SUMFAC_HDG_PANEL - 1) / SUMFAC_HDG_PANEL;

  return hdg->vectorBytes * hdg->element.points * SUMFAC_HDG_PANEL * panels;
}

/* Sets the first row and column so that constants are in the null space, as in SumFacHDGMultiplyLocal(). */
static void BalanceCellMatrices(const SumFacHDG *hdg, void *matrices)
{
  const int size = SumFacHDGTraceSize(hdg);

  for (size_t j = 1; j < (size_t)size; j++) {
    void *column = SkipVectors(hdg, matrices, j * size);

    hdg->kernels->hdg->subtractFirst(size, true, column);
    memcpy(SkipVectors(hdg, matrices, j), column, hdg->vectorBytes);
  }
  hdg->kernels->hdg->subtractFirst(size, true, matrices);
}

/* The form is [A B; B^T C] on u and the trace. Its Schur complement C - B^T A^-1 B costs far less than a local solve for each column. */
void SumFacHDGComputeCellMatrices(SumFacHDG *hdg, const SumFacHDGBatch *batch, void *coupling, double matrices[])
{
  const void     *solver = SumFacHDGGetSolver(hdg, batch);
  const int       size   = SumFacHDGTraceSize(hdg);
  const int       points = hdg->element.points;
  const ptrdiff_t lanes  = hdg->kernels->lanes;

  for (ptrdiff_t j = 0; j < size; j++) {
    double *column = matrices + j * size * lanes;

    hdg->kernels->hdg->traceColumn(&hdg->element, &batch->geometry, (int)j, column, hdg->work.tested);
    hdg->kernels->hdg->storeColumn(points, (int)j, hdg->work.tested, coupling);
  }
  hdg->kernels->hdg->eliminate(points, size, solver, coupling, matrices, hdg->work.u);
  if (!batch->mass) BalanceCellMatrices(hdg, matrices);
}
