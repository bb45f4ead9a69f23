/* Integrates a field, or its squared error, by Gauss quadrature. */
#include "method/integral.h"
#include "tuning.h"

static PetscErrorCode CreateIntegrator(SumFacSpace space, int pointsPerSide, HexIntegrator *integrator)
{
  PetscFunctionBegin;
  PetscCall(HexQuadratureCreate(space, SumFacGauss(pointsPerSide), &integrator->quadrature));
  SumFacTabulate(&space->nodes, &integrator->quadrature->rule, &integrator->basis);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexIntegratorCreate(SumFacSpace space, HexIntegrator *integrator)
{
  PetscFunctionBegin;
  PetscCall(CreateIntegrator(space, space->nodes.n, integrator));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexIntegratorDestroy(HexIntegrator *integrator)
{
  PetscFunctionBegin;
  PetscCall(HexQuadratureDestroy(&integrator->quadrature));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void InterpolateToPoints(const HexIntegrator *integrator, const double nodal[], double value[])
{
  SumFacFactor factor[3];

  SumFacJetFactors(&integrator->basis, 0, factor);
  SumFacTensorApply(integrator->quadrature->dim, factor, nodal, value);
}

PetscErrorCode HexIntegratorAddCell(const HexIntegrator *integrator, PetscInt index, const double nodal[], HexIntegral *sum)
{
  double value[SUMFAC_MAX_CELL], volume[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  PetscCall(HexQuadratureGetVolumes(integrator->quadrature, index, NULL, volume));
  InterpolateToPoints(integrator, nodal, value);
  for (int q = 0; q < integrator->quadrature->points; q++) {
    sum->value += volume[q] * value[q];
    sum->volume += volume[q];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In long double, whose range holds the square of any error in any units. */
static PetscErrorCode SumSquaredErrors(const HexIntegrator *integrator, const HexField *field, const HexDatum *exact, long double *sum)
{
  const HexQuadrature quadrature = integrator->quadrature;
  const SumFacMesh    mesh       = field->space->mesh;
  double              nodal[SUMFAC_MAX_CELL], value[SUMFAC_MAX_GRID], wanted[SUMFAC_MAX_GRID], volume[SUMFAC_MAX_GRID];

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(mesh, p); c++) {
      const PetscInt     index = mesh->patch[p].firstCell + c;
      const SumFacPoint *point;
      long double        inCell = 0;

      PetscCall(HexQuadratureGetVolumes(quadrature, index, &point, volume));
      PetscCall(HexQuadratureEvaluate(quadrature, exact, "exact solution", index, point, wanted));
      SumFacSpaceGetCellValues(field->space, p, c, field->local, nodal);
      InterpolateToPoints(integrator, nodal, value);
      for (int q = 0; q < quadrature->points; q++) {
        const long double error = value[q] - wanted[q];

        inCell += error * error * volume[q];
      }
      *sum += inCell;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldL2Error(const HexField *field, const HexDatum *exact, PetscReal *error)
{
  const MPI_Comm comm = field->space->dofs->comm;
  long double    sum  = 0;
  HexIntegrator  integrator;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(CreateIntegrator(field->space, field->space->nodes.n + SUMFAC_ERROR_EXTRA_POINTS, &integrator));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(comm, SumSquaredErrors(&integrator, field, exact, &sum));
  PetscCall(HexIntegratorDestroy(&integrator));
  PetscCall(code);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_LONG_DOUBLE, MPI_SUM, comm));
  *error = (PetscReal)sqrtl(sum);
  PetscFunctionReturn(PETSC_SUCCESS);
}
