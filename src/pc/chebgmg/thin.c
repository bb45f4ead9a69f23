/* Measures how thin a solid is for its cells, and chooses the degree to factor by the predicted time of set-up and solve. */
#include "pc/chebgmg/thin.h"
#include "pc/cholesky.h"
#include "tuning.h"

PetscErrorCode ChebGMGThinPlanReset(ChebGMGThinPlan *plan)
{
  PetscFunctionBegin;
  PetscCall(SumFacSpaceDestroy(&plan->space));
  *plan = (ChebGMGThinPlan){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool ChebGMGThinNeedsDouble(const ChebGMGThinPlan *plan)
{
  return plan->degree == plan->space->nodes.n - 1 || plan->span > SUMFAC_THIN_SINGLE_MAX_SPAN;
}

void ChebGMGThinAdaptSmoother(const ChebGMGThinPlan *plan, SumFacSmootherSettings *smoother)
{
  if (smoother->steps != PETSC_DECIDE) return;
  smoother->steps = (PetscInt)PetscClipInterval(SUMFAC_THIN_STEPS_PER_SLENDERNESS * plan->slenderness, SUMFAC_SMOOTHER_STEPS, SUMFAC_THIN_MOST_STEPS);
  if (smoother->lower == PETSC_DECIDE) smoother->lower = SUMFAC_THIN_LOWER_FACTOR / (double)(smoother->steps * smoother->steps);
}

static PetscErrorCode GetQuadraticSpace(SumFacSpace fine, SumFacSpace *quadratic)
{
  PetscFunctionBegin;
  *quadratic = fine;
  while ((*quadratic)->nodes.n > 3) {
    SumFacCoarseSpace *coarser;

    PetscCall(SumFacSpaceGetCoarser(*quadratic, ChebGMGStepTowardsQuadratic((*quadratic)->nodes.n - 1), &coarser));
    *quadratic = coarser->space;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The node in the middle of each face of each cell, as [cell][face]. It is void if a component is fixed there. */
static void ListFaceNodes(SumFacSpace quadratic, int32_t faceNode[])
{
  const SumFacMesh mesh     = quadratic->mesh;
  const int        nodes    = SumFacCellNodes(quadratic);
  const int32_t    unknowns = quadratic->dofs->owned + quadratic->dofs->ghosts;
  int32_t          node[SUMFAC_MAX_COMPONENTS * 27];

  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int cell = 0; cell < SumFacPatchCells(mesh, p); cell++) {
      SumFacSpaceGetCellNodes(quadratic, p, cell, node);
      for (int face = 0; face < 2 * mesh->dim; face++, faceNode++) {
        const int middle = nodes / 2 + (face % 2 ? 1 : -1) * SumFacPower(3, face / 2);

        *faceNode = node[middle];
        for (int c = 0; c < quadratic->components; c++)
          if (node[c * nodes + middle] >= unknowns) *faceNode = SUMFAC_VOID;
      }
    }
}

/* Makes the nodes of ListFaceNodes() void unless they lie on a free surface, where they have one cell. */
static PetscErrorCode KeepFreeFaces(SumFacDofs dofs, size_t faces, int32_t faceNode[])
{
  double *cells;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(dofs), &cells));
  for (size_t i = 0; i < faces; i++)
    if (faceNode[i] != SUMFAC_VOID) cells[faceNode[i]]++;
  PetscCall(SumFacDofsAddGhosts(dofs, cells));
  PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_DOUBLE, cells));
  for (size_t i = 0; i < faces; i++)
    if (faceNode[i] != SUMFAC_VOID && cells[faceNode[i]] > 1) faceNode[i] = SUMFAC_VOID;
  PetscCall(PetscFree(cells));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A length of the cell in a direction of the reference cell: its volume over the area of those faces, which is a row of the cofactors. */
static double MeasureThickness(const SumFacPoint *centre, int direction)
{
  const double *row = centre->cofactor[direction];

  return centre->det / sqrt(row[0] * row[0] + row[1] * row[1] + row[2] * row[2]);
}

/* What is gathered over the cells. The minima are negated, so that one reduction finds all extremes. */
typedef struct {
  struct {
    double cells, squares; /* the latter of the flatness less 1 */
  } sum;
  struct {
    double highest[3], minusLowest[3], minusThinnest;
  } most;
} Survey;

/* The flatness of a cell is its greatest length over its least thickness under a free face. */
static void SurveyCell(int dim, const SumFacPoint *centre, const int32_t freeFace[], Survey *survey)
{
  double longest = 0, thinnest = PETSC_MAX_REAL;

  for (ptrdiff_t d = 0; d < dim; d++) {
    const double thickness = MeasureThickness(centre, (int)d);

    longest = PetscMax(longest, thickness);
    if (freeFace[2 * d] != SUMFAC_VOID || freeFace[2 * d + 1] != SUMFAC_VOID) thinnest = PetscMin(thinnest, thickness);
    survey->most.highest[d]     = PetscMax(survey->most.highest[d], centre->x[d]);
    survey->most.minusLowest[d] = PetscMax(survey->most.minusLowest[d], -centre->x[d]);
  }
  survey->sum.cells++;
  survey->most.minusThinnest = PetscMax(survey->most.minusThinnest, -thinnest);
  if (thinnest < longest) survey->sum.squares += PetscSqr(longest / thinnest - 1);
}

/* Sets the slenderness and the span of the plan. */
static PetscErrorCode MeasureSolid(SumFacSpace quadratic, ChebGMGThinPlan *plan)
{
  const SumFacMesh mesh     = quadratic->mesh;
  const SumFacRule midpoint = SumFacGauss(1);
  const size_t     faces    = 2 * (size_t)mesh->dim;
  Survey           survey   = {.most.minusThinnest = PETSC_MIN_REAL};
  double           diameter = 0;
  SumFacGeometry   geometry;
  int32_t         *freeFace;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(faces * mesh->cells, &freeFace));
  ListFaceNodes(quadratic, freeFace);
  PetscCall(KeepFreeFaces(quadratic->dofs, faces * mesh->cells, freeFace));
  for (int d = 0; d < 3; d++) survey.most.highest[d] = survey.most.minusLowest[d] = PETSC_MIN_REAL;
  PetscCall(SumFacGeometryCreate(mesh, &midpoint, SUMFAC_POSITIONS_AND_METRIC, &geometry));
  for (PetscInt cell = 0; cell < mesh->cells; cell++) {
    const SumFacPoint *centre;

    PetscCall(SumFacGeometryGetCell(geometry, cell, &centre));
    if (SumFacPointIsValid(centre)) SurveyCell(mesh->dim, centre, freeFace + faces * cell, &survey);
  }
  PetscCall(SumFacGeometryDestroy(&geometry));
  PetscCall(PetscFree(freeFace));

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &survey.sum, sizeof(survey.sum) / sizeof(double), MPI_DOUBLE, MPI_SUM, mesh->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &survey.most, sizeof(survey.most) / sizeof(double), MPI_DOUBLE, MPI_MAX, mesh->comm));
  if (survey.sum.squares == 0) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < mesh->dim; d++) diameter = hypot(diameter, survey.most.highest[d] + survey.most.minusLowest[d]);
  plan->slenderness = sqrt(survey.sum.squares / survey.sum.cells);
  plan->span        = diameter / -survey.most.minusThinnest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The search for the fastest degree. Its numbers are those of the busiest rank. */
typedef struct {
  double productFlops, cells;
  double time; /* the least so far */
  int    degree;
} Search;

static PetscErrorCode TryFactoring(SumFacSpace space, double iterations, Search *search)
{
  const double rowsOfCell = space->components * SumFacCellNodes(space);
  double       time =
    iterations * SUMFAC_THIN_TIME_OF_ITERATION * search->productFlops + SUMFAC_THIN_TIME_OF_ASSEMBLY * search->cells * rowsOfCell * rowsOfCell;
  SumFacCholesky cholesky;

  PetscFunctionBegin;
  if (time >= search->time) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacCholeskyCreate(space, space->mesh, search->time - time, &cholesky));
  if (!cholesky) PetscFunctionReturn(PETSC_SUCCESS);
  time += SumFacCholeskyGetCost(cholesky).flops + iterations * SUMFAC_THIN_TIME_OF_SOLVE * SumFacCholeskyGetCost(cholesky).entries;
  PetscCall(SumFacCholeskyDestroy(&cholesky));
  if (time < search->time) {
    search->time   = time;
    search->degree = space->nodes.n - 1;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGThinPlanUpdate(PC pc, SumFacOperator op, ChebGMGThinPlan *plan)
{
  const SumFacSpace space      = SumFacOperatorGetSpace(op);
  double            busiest[2] = {op->flops, (double)space->mesh->cells};
  SumFacSpace       quadratic;
  Search            search;

  PetscFunctionBegin;
  if (plan->space == space) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ChebGMGThinPlanReset(plan));
  plan->space = SumFacSpaceReference(space);
  if (op->degree < 2) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GetQuadraticSpace(space, &quadratic));
  PetscCall(MeasureSolid(quadratic, plan));
  if (plan->slenderness < SUMFAC_THIN_LEAST_SLENDERNESS) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, busiest, 2, MPI_DOUBLE, MPI_MAX, space->dofs->comm));
  search      = (Search){.productFlops = busiest[0], .cells = busiest[1]};
  search.time = (SUMFAC_THIN_BASE_ITERATIONS + (SUMFAC_THIN_LINEAR_ITERATIONS + SUMFAC_THIN_LINEAR_LOCKING * plan->slenderness) * plan->slenderness) *
                SUMFAC_THIN_TIME_OF_ITERATION * search.productFlops;
  if (quadratic != space) {
    const double perSlenderness = SUMFAC_THIN_QUADRATIC_ITERATIONS + SUMFAC_THIN_QUADRATIC_LOCKING * plan->slenderness;

    PetscCall(TryFactoring(quadratic, SUMFAC_THIN_BASE_ITERATIONS + perSlenderness * plan->slenderness, &search));
  }
  PetscCall(TryFactoring(space, SUMFAC_THIN_DIRECT_ITERATIONS, &search));
  plan->degree = search.degree;
  if (plan->degree > 0)
    PetscCall(PetscInfo(pc, "Choosing to factor degree %d, since the solid has the slenderness %g\n", plan->degree, plan->slenderness));
  else PetscCall(PetscInfo(pc, "Choosing degree 1 in spite of the slenderness %g, since a higher one costs too much to factor\n", plan->slenderness));
  PetscFunctionReturn(PETSC_SUCCESS);
}
