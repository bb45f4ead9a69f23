/* The solution, the flux and the post-processed solution, for the user. */
#include "method/hdg/hdg.h"
#include "io/vtu.h"

/* One field, cell by cell, at the tensor product of a rule. */
typedef struct {
  HexHybrid           hybrid;
  DMHexForestHDGField field;
  int                 components, points;
  SumFacRule          own, rule; /* the Gauss points where the field is known; those where it is wanted */
  SumFacTable         table;
  HexPost             post;
  double             *state, *value; /* the second is [component][point] */
  SumFacPoint        *point;
} Sampler;

typedef enum {
  SAMPLE_FOR_ERROR,
  SAMPLE_AT_NODES,
  SAMPLE_FOR_PLOT
} Purpose;

static PetscErrorCode SamplerCreate(DM dm, DMHexForestHDGField field, Vec x, Purpose purpose, Sampler *sampler)
{
  const PetscScalar *entries;
  PetscErrorCode     code;

  PetscFunctionBegin;
  *sampler = (Sampler){.field = field};
  PetscCall(HexCheckVector(dm, x));
  PetscCall(HexHybridGet(dm, &sampler->hybrid));
  PetscCheck(field == DM_HEXFOREST_HDG_SOLUTION || field == DM_HEXFOREST_HDG_FLUX || field == DM_HEXFOREST_HDG_POST, PetscObjectComm((PetscObject)dm),
             PETSC_ERR_ARG_OUTOFRANGE, "%d is no DMHexForestHDGField: use one of its names", (int)field);
  PetscCall(VecGetArrayRead(x, &entries));
  code = HexHybridGetState(&sampler->hybrid, entries, field != DM_HEXFOREST_HDG_SOLUTION, &sampler->state);
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCall(code);
  sampler->components = field == DM_HEXFOREST_HDG_FLUX ? (int)dm->dim : 1;
  sampler->own        = SumFacGauss(sampler->hybrid.traces->gauss.n + (field == DM_HEXFOREST_HDG_POST));
  sampler->rule       = purpose == SAMPLE_FOR_ERROR
                          ? SumFacGauss(sampler->own.n + 3)
                          : SumFacLobatto(purpose == SAMPLE_FOR_PLOT ? PetscMin(sampler->own.n, SUMFAC_MAX_NODES) : sampler->own.n);
  sampler->points     = SumFacPower(sampler->rule.n, (int)dm->dim);
  SumFacTabulate(&sampler->own, &sampler->rule, &sampler->table);
  if (field == DM_HEXFOREST_HDG_POST) PetscCall(HexPostCreate(&sampler->hybrid, &sampler->post));
  PetscCall(PetscMalloc2(sampler->components * sampler->points, &sampler->value, sampler->points, &sampler->point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SamplerDestroy(Sampler *sampler)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(sampler->value, sampler->point));
  PetscCall(PetscFree(sampler->post));
  PetscCall(SumFacFree(&sampler->state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sample(Sampler *sampler, PetscInt index, const HexCell *cell, bool metric)
{
  const SumFacTraces traces = sampler->hybrid.traces;
  const ptrdiff_t    points = traces->cell.points;
  double             values[4 * SUMFAC_MAX_CELL], post[HEX_HDG_MOST_POINTS];
  const double      *from = sampler->post ? post : sampler->field == DM_HEXFOREST_HDG_FLUX ? values : values + traces->dim * points;
  SumFacFactor       factor[3];

  PetscFunctionBegin;
  SumFacModesExpand(&traces->cell, traces->dim + 1, sampler->state + index * SumFacTracesStateSize(traces), values);
  if (sampler->post) PetscCall(HexPostProcess(sampler->post, cell, values, post));
  SumFacJetFactors(&sampler->table, 0, factor);
  for (ptrdiff_t c = 0; c < sampler->components; c++) SumFacTensorApply(traces->dim, factor, from + c * points, sampler->value + c * sampler->points);
  PetscCall(HexCellGeometry(sampler->hybrid.mesh->base, cell, (SumFacRule[]){sampler->rule, sampler->rule, sampler->rule}, metric, sampler->point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumSquares(Sampler *sampler, DMHexForestPointFn *exact, void *ctx, long double *sum)
{
  const HexMesh mesh = sampler->hybrid.mesh;
  double        weight[SUMFAC_MAX_GRID];

  PetscFunctionBegin;
  SumFacTensorWeights(mesh->base->dim, &sampler->rule, weight);
  for (PetscInt i = 0; i < mesh->cells; i++) {
    const HexCell cell = HexMeshCell(mesh, i);

    PetscCall(Sample(sampler, i, &cell, true));
    for (int q = 0; q < sampler->points; q++) {
      const double *x         = sampler->point[q].x;
      double        wanted[3] = {NAN, NAN, NAN};

      if (exact) PetscCall(exact(mesh->base->dim, x, mesh->base->label[cell.tree], wanted, ctx));
      for (int c = 0; c < sampler->components; c++) {
        const long double error = sampler->value[c * sampler->points + q] - (exact ? wanted[c] : 0);

        PetscCheck(!exact || isfinite(wanted[c]), PETSC_COMM_SELF, PETSC_ERR_FP,
                   "The exact solution is %g at (%g, %g, %g): its function must set a finite value for each component", wanted[c], x[0], x[1], x[2]);
        *sum += error * error * (weight[q] * sampler->point[q].det);
      }
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestComputeHDGError - Computes the L2 norm of the difference between a field of HDG and a function

  Collective

  Input Parameters:
+ dm    - the forest, with a matrix type of HDG
. field - `DM_HEXFOREST_HDG_SOLUTION`, `DM_HEXFOREST_HDG_FLUX` or `DM_HEXFOREST_HDG_POST`
. exact - the function, which fills in d values for the flux; or `NULL` for the norm of the field
. ctx   - passed to the function
- x     - a global vector of the forest

  Output Parameter:
. error - the absolute error

  Level: beginner

.seealso: `MATSUMFACHDG`, `DMHexForestRecoverHDG()`, `DMHexForestComputeL2Error()`
@*/
PetscErrorCode DMHexForestComputeHDGError(DM dm, DMHexForestHDGField field, DMHexForestPointFn *exact, void *ctx, Vec x, PetscReal *error)
{
  long double    sum = 0;
  Sampler        sampler;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscAssertPointer(error, 6);
  PetscCall(SamplerCreate(dm, field, x, SAMPLE_FOR_ERROR, &sampler));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(sampler.hybrid.mesh->comm, SumSquares(&sampler, exact, ctx, &sum));
  PetscCall(SamplerDestroy(&sampler));
  PetscCall(code);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_LONG_DOUBLE, MPI_SUM, sampler.hybrid.mesh->comm));
  *error = (PetscReal)sqrtl(sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillNodes(Sampler *sampler, double values[], double positions[])
{
  const HexMesh mesh = sampler->hybrid.mesh;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < mesh->cells; i++) {
    const HexCell cell = HexMeshCell(mesh, i);

    PetscCall(Sample(sampler, i, &cell, false));
    for (int q = 0; q < sampler->points; q++) {
      for (int c = 0; c < sampler->components; c++) *values++ = sampler->value[c * sampler->points + q];
      for (int d = 0; positions && d < mesh->base->dim; d++) *positions++ = sampler->point[q].x[d];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateNodal(const Sampler *sampler, int components, const char name[], Vec *vector, double *entries[])
{
  const HexMesh mesh = sampler->hybrid.mesh;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceCheckSize(mesh->comm, (double)HexMeshTotalCells(mesh) * sampler->points * components, sizeof(double)));
  PetscCall(VecCreate(mesh->comm, vector));
  PetscCall(VecSetSizes(*vector, mesh->cells * sampler->points * components, PETSC_DETERMINE));
  PetscCall(VecSetBlockSize(*vector, components));
  PetscCall(VecSetType(*vector, VECSTANDARD));
  PetscCall(PetscObjectSetName((PetscObject)*vector, name));
  PetscCall(VecGetArrayWrite(*vector, entries));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestRecoverHDG - Recovers the solution, the flux -kappa grad u, or the post-processed solution of one degree more

  Collective

  Input Parameters:
+ dm    - the forest, with a matrix type of HDG
. field - `DM_HEXFOREST_HDG_SOLUTION`, `DM_HEXFOREST_HDG_FLUX` or `DM_HEXFOREST_HDG_POST`
- x     - a global vector of the forest

  Output Parameters:
+ values    - a new vector with the field at the Gauss-Lobatto nodes of each cell, as [cell][node][component], x fastest
- positions - a new vector with the coordinates of those nodes, or `NULL`

  Note:
  A trace becomes a solution through the source, the Dirichlet values and the coefficients, so leave those as they were for the solve.

  Level: beginner

.seealso: `MATSUMFACHDG`, `DMHexForestComputeHDGError()`
@*/
PetscErrorCode DMHexForestRecoverHDG(DM dm, DMHexForestHDGField field, Vec x, Vec *values, Vec *positions)
{
  static const char *const names[] = {"u", "flux", "u_post"};
  double                  *entries, *coordinates = NULL;
  Sampler                  sampler;
  PetscErrorCode           code;

  PetscFunctionBegin;
  PetscAssertPointer(values, 4);
  PetscCall(SamplerCreate(dm, field, x, SAMPLE_AT_NODES, &sampler));
  PetscCall(CreateNodal(&sampler, sampler.components, names[field], values, &entries));
  if (positions) PetscCall(CreateNodal(&sampler, (int)dm->dim, "positions", positions, &coordinates));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(sampler.hybrid.mesh->comm, FillNodes(&sampler, entries, coordinates));
  PetscCall(VecRestoreArrayWrite(*values, &entries));
  if (positions) PetscCall(VecRestoreArrayWrite(*positions, &coordinates));
  PetscCall(SamplerDestroy(&sampler));
  PetscFunctionReturn(code);
}

/* The components of the flux, u, and u*. */
static PetscErrorCode FillPlots(Sampler *sampler, HexPlotted plot[])
{
  const SumFacTraces traces = sampler->hybrid.traces;
  double             values[SUMFAC_MAX_CELL];
  SumFacFactor       factor[3];
  SumFacTable        table;

  PetscFunctionBegin;
  SumFacTabulate(&traces->gauss, &sampler->rule, &table);
  SumFacJetFactors(&table, 0, factor);
  for (PetscInt i = 0; i < traces->cells; i++) {
    const HexCell cell  = HexMeshCell(sampler->hybrid.mesh, i);
    const size_t  start = (size_t)i * sampler->points;

    for (size_t c = 0; c <= (size_t)traces->dim; c++) {
      SumFacModesExpand(&traces->cell, 1, sampler->state + i * SumFacTracesStateSize(traces) + c * traces->cell.modes, values);
      SumFacTensorApply(traces->dim, factor, values, plot[c].values + start);
    }
    PetscCall(Sample(sampler, i, &cell, false));
    PetscCall(PetscArraycpy(plot[traces->dim + 1].values + start, sampler->value, sampler->points));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestWriteHDG - Writes the flux, the solution and the post-processed solution to a file for ParaView

  Collective

  Input Parameters:
+ dm       - the forest, with a matrix type of HDG
. x        - a global vector of the forest
- filename - of a .vtu file; its fields are flux_x, flux_y, flux_z in 3D, u and u_post

  Note:
  Its cells have the degree of u_post, but at most 8. `VecView()` on a VTK viewer writes u alone.

  Level: beginner

.seealso: `MATSUMFACHDG`, `DMHexForestRecoverHDG()`
@*/
PetscErrorCode DMHexForestWriteHDG(DM dm, Vec x, const char filename[])
{
  static const char *const names[] = {"flux_x", "flux_y", "flux_z", "u", "u_post"};
  HexPlotted               plot[5];
  Sampler                  sampler;
  size_t                   count = 0;
  PetscErrorCode           code;

  PetscFunctionBegin;
  PetscAssertPointer(filename, 3);
  PetscCall(SamplerCreate(dm, DM_HEXFOREST_HDG_POST, x, SAMPLE_FOR_PLOT, &sampler));
  for (int i = 0; i < 5; i++) {
    if (i == 2 && dm->dim == 2) continue;
    PetscCall(PetscStrncpy(plot[count].name, names[i], sizeof(plot->name)));
    PetscCall(PetscMalloc1((size_t)sampler.hybrid.mesh->cells * sampler.points, &plot[count].values));
    count++;
  }
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(sampler.hybrid.mesh->comm, FillPlots(&sampler, plot));
  if (!code) code = HexWriteVTU(filename, sampler.hybrid.mesh, sampler.rule.n - 1, count, plot);
  for (size_t i = 0; i < count; i++) PetscCall(PetscFree(plot[i].values));
  PetscCall(SamplerDestroy(&sampler));
  PetscFunctionReturn(code);
}
