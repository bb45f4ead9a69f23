/* The L2 norm of the difference between a solution on a forest and a user's function, or between their derivatives in one direction. */
#include "method/ops/difference.h"
#include "method/ops/gradient.h"
#include "method/ops/solution.h"
#include "method/ops/userfunction.h"
#include <petsc/private/dmimpl.h>

enum {
  EXTRA_POINTS = 3 /* a side, beyond the nodes of the field; as in DMHexForestComputeL2Error() */
};

/* As in DMComputeL2GradientDiff(). */
typedef PetscErrorCode DerivativeFn(PetscInt dim, PetscReal time, const PetscReal x[], const PetscReal direction[], PetscInt components,
                                    PetscScalar u[], void *ctx);

typedef struct {
  DerivativeFn    *function; /* NULL stands for zero */
  PetscReal        time;
  const PetscReal *direction;
  void            *ctx;
} UserDerivative;

/* It is too large for the stack. */
typedef struct {
  SumFacTable    table; /* from the nodes to the points */
  SumFacGeometry geometry;
  double         weight[SUMFAC_MAX_GRID];
  double         gradient[SUMFAC_MAX_GRID][3];
} Quadrature;

/* With one field, this is the difference by fields too. */
static PetscErrorCode DMComputeL2Diff_HexForest(DM dm, PetscReal time, HexPointFn **functions, void **contexts, Vec x, PetscReal *difference)
{
  HexUserFunction user;

  PetscFunctionBegin;
  PetscCall(HexTakeUserFunction(dm, time, functions, contexts, &user));
  PetscCall(DMHexForestComputeL2Error(dm, HexEvaluateUserFunction, &user, x, difference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateUserDerivative(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], void *ctx)
{
  const UserDerivative *user = ctx;

  PetscFunctionBeginHot;
  if (user->function) PetscCall(user->function(dim, user->time, x, user->direction, 1, value, user->ctx));
  else *value = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over this rank's cells. The range of a long double holds the square of any difference in any units. */
static PetscErrorCode SumSquaredDifferences(const HexField *field, UserDerivative *user, Quadrature *quadrature, long double *sum)
{
  const SumFacSpace space  = field->space;
  const HexMesh     mesh   = HexSpaceGetMesh(space);
  const HexDatum    exact  = {.function = EvaluateUserDerivative, .ctx = user};
  const int         points = SumFacPower(quadrature->table.points, space->dim);
  double            nodal[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      const PetscInt     index = space->mesh->patch[p].firstCell + c;
      const HexCell      cell  = HexMeshCell(mesh, index);
      const SumFacPoint *point;

      PetscCall(SumFacGeometryGetCell(quadrature->geometry, index, &point));
      SumFacSpaceGetCellValues(space, p, c, field->local, nodal);
      HexEvaluateGradient(space->dim, &quadrature->table, nodal, point, quadrature->gradient);
      for (int q = 0; q < points; q++) {
        double difference;

        PetscCall(HexDatumEvaluate(&exact, "exact derivative", mesh->base, &cell, point[q].x, NULL, &difference));
        for (int d = 0; d < space->dim; d++) difference -= quadrature->gradient[q][d] * user->direction[d];
        *sum += (long double)difference * difference * quadrature->weight[q] * point[q].det;
      }
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It does not communicate. */
static PetscErrorCode IntegrateSquaredDifference(const HexField *field, UserDerivative *user, long double *integral)
{
  const SumFacSpace space = field->space;
  const SumFacRule  rule  = SumFacGauss(space->nodes.n + EXTRA_POINTS);
  Quadrature       *quadrature;
  PetscErrorCode    code;

  PetscFunctionBegin;
  PetscCall(PetscNew(&quadrature));
  SumFacTabulate(&space->nodes, &rule, &quadrature->table);
  SumFacTensorWeights(space->dim, &rule, quadrature->weight);
  PetscCall(SumFacGeometryCreate(space->mesh, &rule, SUMFAC_POSITIONS_AND_METRIC, &quadrature->geometry));
  code = SumSquaredDifferences(field, user, quadrature, integral);
  PetscCall(SumFacGeometryDestroy(&quadrature->geometry));
  PetscCall(PetscFree(quadrature));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMComputeL2GradientDiff_HexForest(DM dm, PetscReal time, DerivativeFn **functions, void **contexts, Vec x,
                                                        const PetscReal direction[], PetscReal *difference)
{
  const MPI_Comm comm     = PetscObjectComm((PetscObject)dm);
  long double    integral = 0;
  UserDerivative user;
  HexField       field;

  PetscFunctionBegin;
  PetscCheck(functions, comm, PETSC_ERR_ARG_NULL, "There is no function for the forest's field: pass an array of one");
  user = (UserDerivative){.function = functions[0], .time = time, .direction = direction, .ctx = contexts ? contexts[0] : NULL};
  PetscCall(HexFieldFromVec(dm, x, &field));
  SumFacCallAgreed(comm, IntegrateSquaredDifference(&field, &user, &integral));
  PetscCall(HexFieldDestroy(&field));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &integral, 1, MPI_LONG_DOUBLE, MPI_SUM, comm));
  *difference = (PetscReal)sqrtl(integral);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void HexSetDifferenceOps(DM dm)
{
  dm->ops->computel2diff         = DMComputeL2Diff_HexForest;
  dm->ops->computel2fielddiff    = DMComputeL2Diff_HexForest;
  dm->ops->computel2gradientdiff = DMComputeL2GradientDiff_HexForest;
}
