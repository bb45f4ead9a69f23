/* The user's calls on the fields behind a vector of HDG: their errors, their values at nodes, and a file of them. */
#include "io/vtu.h"
#include "method/hdg/sampler.h"
#include "method/ops/layout.h"
#include "method/vectorized.h"
#include "tuning.h"
#include <petsc/private/petscimpl.h> /* for PetscAssertPointer() */

enum {
  MOST_PLOTS = 5 /* the components of the flux, u, and u* */
};

/* Checks the arguments that all the calls have. */
static PetscErrorCode GetCheckedHybrid(DM dm, DMHexForestHDGField field, Vec x, HexHybrid *hybrid)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(HexHybridGet(dm, hybrid));
  PetscCall(HexCheckVector(dm, x));
  PetscCall(HexCheckSameOnAllRanks(dm, "field of HDG", 1, (double[]){(double)field}));
  PetscCheck(field == DM_HEXFOREST_HDG_SOLUTION || field == DM_HEXFOREST_HDG_FLUX || field == DM_HEXFOREST_HDG_POST, PetscObjectComm((PetscObject)dm),
             PETSC_ERR_ARG_OUTOFRANGE, "%d is no DMHexForestHDGField: use one of its names", (int)field);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSampler(const HexHybrid *hybrid, Vec x, DMHexForestHDGField field, SumFacRule rule, HexSampler *sampler)
{
  const PetscScalar *entries;
  PetscErrorCode     code;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(x, &entries));
  code = HexSamplerCreate(hybrid, entries, field, rule, sampler);
  PetscCall(VecRestoreArrayRead(x, &entries));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills wanted[point][component], which has room for three components more. A datum without a function gives zeros. */
static PetscErrorCode EvaluateExactField(const HexDatum *exact, HexBase base, const HexCell *cell, int points, const SumFacPoint point[],
                                         ptrdiff_t components, double wanted[])
{
  const PetscInt label      = base->label[cell->tree];
  const bool     vectorized = HexDatumGetVectorized(exact) != NULL;

  PetscFunctionBeginHot;
  for (ptrdiff_t i = 0; i < points * components; i++) wanted[i] = exact->function ? NAN : 0;
  if (vectorized) PetscCall(HexDatumCallVectorized(exact, base->dim, label, HEX_NO_FACE, points, point, wanted));
  for (ptrdiff_t q = 0; q < points; q++) {
    const double *x       = point[q].x;
    double       *atPoint = wanted + q * components;

    if (exact->function && !vectorized) PetscCall(exact->function(base->dim, x, label, atPoint, exact->ctx));
    for (int c = 0; c < components; c++)
      PetscCheck(isfinite(atPoint[c]), PETSC_COMM_SELF, PETSC_ERR_FP,
                 "The exact solution is %g at (%g, %g, %g): its function must set a finite value for each component", atPoint[c], x[0], x[1], x[2]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In long double, whose range holds the square of any error in any units. */
static PetscErrorCode SumSquaredErrors(const HexSampler *sampler, DMHexForestHDGField field, const HexDatum *exact, long double *sum)
{
  const HexQuadrature quadrature = sampler->quadrature;
  const int           components = HexHDGFieldComponents(sampler->traces, field);
  double              value[3 * SUMFAC_MAX_GRID], volume[SUMFAC_MAX_GRID], wanted[3 * SUMFAC_MAX_GRID + 3];

  PetscFunctionBegin;
  for (PetscInt index = 0; index < quadrature->mesh->cells; index++) {
    const HexCell      cell = HexQuadratureCell(quadrature, index);
    const SumFacPoint *point;

    PetscCall(HexSamplerGetCell(sampler, field, index, value));
    PetscCall(HexQuadratureGetVolumes(quadrature, index, &point, volume));
    PetscCall(EvaluateExactField(exact, quadrature->mesh->base, &cell, quadrature->points, point, components, wanted));
    for (int q = 0; q < quadrature->points; q++) {
      for (int c = 0; c < components; c++) {
        const long double error = value[c * quadrature->points + q] - wanted[q * components + c];

        *sum += error * error * volume[q];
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
  const HexDatum datum = {.function = exact, .ctx = ctx};
  long double    sum   = 0;
  HexHybrid      hybrid;
  HexSampler     sampler;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscAssertPointer(error, 6);
  PetscCall(GetCheckedHybrid(dm, field, x, &hybrid));
  PetscCall(CreateSampler(&hybrid, x, field, SumFacGauss(HexHDGFieldNodes(hybrid.traces, field) + SUMFAC_ERROR_EXTRA_POINTS), &sampler));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(hybrid.mesh->comm, SumSquaredErrors(&sampler, field, &datum, &sum));
  PetscCall(HexSamplerDestroy(&sampler));
  PetscCall(code);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_LONG_DOUBLE, MPI_SUM, hybrid.mesh->comm));
  *error = (PetscReal)sqrtl(sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both arrays are [cell][node][component]; `positions` may be NULL. */
static PetscErrorCode FillNodalArrays(const HexSampler *sampler, DMHexForestHDGField field, double values[], double positions[])
{
  const HexQuadrature nodes      = sampler->quadrature;
  const int           components = HexHDGFieldComponents(sampler->traces, field);
  double              ofCell[3 * HEX_POST_MOST_POINTS];

  PetscFunctionBegin;
  for (PetscInt index = 0; index < nodes->mesh->cells; index++) {
    const size_t       firstNode = (size_t)index * nodes->points;
    const SumFacPoint *point;

    PetscCall(HexSamplerGetCell(sampler, field, index, ofCell));
    for (int i = 0; i < nodes->points; i++)
      for (int c = 0; c < components; c++) values[(firstNode + i) * components + c] = ofCell[c * nodes->points + i];
    if (!positions) continue;
    PetscCall(HexQuadratureGetPositions(nodes, index, &point));
    for (int i = 0; i < nodes->points; i++)
      for (int d = 0; d < nodes->dim; d++) positions[(firstNode + i) * nodes->dim + d] = point[i].x[d];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateNodalVector(HexQuadrature nodes, int components, const char name[], Vec *vector)
{
  const HexMesh mesh = nodes->mesh;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceCheckSize(mesh->comm, (double)HexMeshTotalCells(mesh) * nodes->points * components, sizeof(double)));
  PetscCall(VecCreate(mesh->comm, vector));
  PetscCall(VecSetSizes(*vector, mesh->cells * nodes->points * components, PETSC_DETERMINE));
  PetscCall(VecSetBlockSize(*vector, components));
  PetscCall(VecSetType(*vector, VECSTANDARD));
  PetscCall(PetscObjectSetName((PetscObject)*vector, name));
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
  Recovery solves each cell again, with the forest's present source, Dirichlet values and coefficients. So do not change those after the solve.

  Level: beginner

.seealso: `MATSUMFACHDG`, `DMHexForestComputeHDGError()`
@*/
PetscErrorCode DMHexForestRecoverHDG(DM dm, DMHexForestHDGField field, Vec x, Vec *values, Vec *positions)
{
  static const char *const name[] = {[DM_HEXFOREST_HDG_SOLUTION] = "u", [DM_HEXFOREST_HDG_FLUX] = "flux", [DM_HEXFOREST_HDG_POST] = "u_post"};
  PetscScalar             *entries;
  PetscScalar             *coordinates = NULL;
  HexHybrid                hybrid;
  HexSampler               sampler;
  PetscErrorCode           code;

  PetscFunctionBegin;
  PetscAssertPointer(values, 4);
  PetscCall(GetCheckedHybrid(dm, field, x, &hybrid));
  PetscCall(CreateSampler(&hybrid, x, field, SumFacLobatto(HexHDGFieldNodes(hybrid.traces, field)), &sampler));
  PetscCall(CreateNodalVector(sampler.quadrature, HexHDGFieldComponents(hybrid.traces, field), name[field], values));
  PetscCall(VecGetArrayWrite(*values, &entries));
  if (positions) {
    PetscCall(CreateNodalVector(sampler.quadrature, hybrid.traces->dim, "positions", positions));
    PetscCall(VecGetArrayWrite(*positions, &coordinates));
  }
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(hybrid.mesh->comm, FillNodalArrays(&sampler, field, entries, coordinates));
  PetscCall(VecRestoreArrayWrite(*values, &entries));
  if (positions) PetscCall(VecRestoreArrayWrite(*positions, &coordinates));
  PetscCall(HexSamplerDestroy(&sampler));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The plots are the components of the flux, then u, then u*. */
static PetscErrorCode FillPlots(const HexSampler *sampler, HexPlotted plot[])
{
  const size_t nodes = sampler->quadrature->points;
  const int    dim   = sampler->traces->dim;
  double       flux[3 * SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt index = 0; index < sampler->traces->cells; index++) {
    const size_t firstNode = index * nodes;

    PetscCall(HexSamplerGetCell(sampler, DM_HEXFOREST_HDG_FLUX, index, flux));
    for (int d = 0; d < dim; d++) PetscCall(PetscArraycpy(plot[d].values + firstNode, flux + d * nodes, nodes));
    PetscCall(HexSamplerGetCell(sampler, DM_HEXFOREST_HDG_SOLUTION, index, plot[dim].values + firstNode));
    PetscCall(HexSamplerGetCell(sampler, DM_HEXFOREST_HDG_POST, index, plot[dim + 1].values + firstNode));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMHexForestWriteHDG - Writes the flux, the solution and the post-processed solution to a file for ParaView

  Collective

  Input Parameters:
+ dm       - the forest, with a matrix type of HDG
. x        - a global vector of the forest
- filename - the name of a .vtu file, which gets the fields u, u_post, flux_x, flux_y and in 3D flux_z

  Note:
  The cells in the file have the degree of u_post, but at most 8. `VecView()` on a VTK viewer writes u alone.

  Level: beginner

.seealso: `MATSUMFACHDG`, `DMHexForestRecoverHDG()`
@*/
PetscErrorCode DMHexForestWriteHDG(DM dm, Vec x, const char filename[])
{
  HexPlotted     plot[MOST_PLOTS];
  HexHybrid      hybrid;
  HexSampler     sampler;
  int            dim, plots, nodesPerSide;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscAssertPointer(filename, 3);
  PetscCall(GetCheckedHybrid(dm, DM_HEXFOREST_HDG_POST, x, &hybrid));
  dim          = hybrid.traces->dim;
  plots        = dim + 2;
  nodesPerSide = PetscMin(HexHDGFieldNodes(hybrid.traces, DM_HEXFOREST_HDG_POST), SUMFAC_MAX_NODES);
  PetscCall(CreateSampler(&hybrid, x, DM_HEXFOREST_HDG_POST, SumFacLobatto(nodesPerSide), &sampler));

  for (int d = 0; d < dim; d++) PetscCall(PetscSNPrintf(plot[d].name, sizeof(plot->name), "flux_%c", 'x' + d));
  PetscCall(PetscStrncpy(plot[dim].name, "u", sizeof(plot->name)));
  PetscCall(PetscStrncpy(plot[dim + 1].name, "u_post", sizeof(plot->name)));
  for (int i = 0; i < plots; i++) PetscCall(PetscMalloc1((size_t)hybrid.mesh->cells * sampler.quadrature->points, &plot[i].values));

  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(hybrid.mesh->comm, FillPlots(&sampler, plot));
  if (code == PETSC_SUCCESS) code = HexWriteVTU(filename, hybrid.mesh, nodesPerSide - 1, plots, plot);
  for (int i = 0; i < plots; i++) PetscCall(PetscFree(plot[i].values));
  PetscCall(HexSamplerDestroy(&sampler));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
