/* The mass matrix of the mixed form of HDG: (u, v) in each cell. The flux has no time derivative, so its rows and columns are zero. */
#include "mat/hdg/hdgimpl.h"

typedef struct {
  SumFacTraces traces;
  double      *volume; /* behind each Gauss point, times the scale of the operator, as [cell][point] */
} Mass;

/* Where the modes of u start for one cell. They follow those of the flux. */
static size_t LocateSolution(SumFacTraces traces, PetscInt cell)
{
  return (cell + 1) * SumFacTracesStateSize(traces) - traces->cell.modes;
}

static void MultiplyCell(const Mass *mass, PetscInt cell, const double u[], double product[])
{
  const SumFacModes *basis = &mass->traces->cell;
  double             value[SUMFAC_MAX_CELL];

  SumFacModesExpand(basis, 1, u, value);
  for (int q = 0; q < basis->points; q++) value[q] *= mass->volume[(size_t)cell * basis->points + q];
  SumFacModesTest(basis, 1, value, product);
}

static PetscErrorCode SumFacOperatorApply_HDGMass(SumFacOperator op, PETSC_UNUSED bool transpose, const SumFacUpdate *update)
{
  const Mass        *mass   = op->data;
  const SumFacTraces traces = mass->traces;
  const size_t       size   = SumFacTracesStateSize(traces);

  PetscFunctionBegin;
  for (PetscInt c = 0; c < traces->cells; c++) {
    double product[4 * SUMFAC_MAX_CELL];

    PetscCall(PetscArrayzero(product, LocateSolution(traces, 0)));
    MultiplyCell(mass, c, (const double *)update->x + LocateSolution(traces, c), product + LocateSolution(traces, 0));
    op->kernels->update(update, (int32_t)(c * size), (int32_t)size, product);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorCopy_HDGMass(SumFacOperator op, const SumFacKernels *kernels, double scale, SumFacOperator *copy)
{
  const Mass *mass = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacHDGMassCreate(mass->traces, op->dofs, kernels, scale, mass->volume, copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorView_HDGMass(SumFacOperator op, PetscViewer viewer)
{
  const Mass *mass = op->data;

  PetscFunctionBegin;
  PetscCall(PetscViewerASCIIPrintf(viewer, "space %s_k; zero on the flux\n", mass->traces->complete ? "P" : "Q"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SumFacOperatorDestroy_HDGMass(SumFacOperator op)
{
  Mass *mass = op->data;

  PetscFunctionBegin;
  PetscCall(SumFacFree(&mass->volume));
  PetscCall(SumFacTracesDestroy(&mass->traces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const SumFacOperatorOps massOps = {.name     = "HDG mass",
                                          .apply    = SumFacOperatorApply_HDGMass,
                                          .diagonal = SumFacOperatorGetDiagonal_HDGMixed,
                                          .entries  = SumFacOperatorAddEntries_HDGMixed,
                                          .copy     = SumFacOperatorCopy_HDGMass,
                                          .view     = SumFacOperatorView_HDGMass,
                                          .destroy  = SumFacOperatorDestroy_HDGMass};

PetscErrorCode SumFacHDGMassCreate(SumFacTraces traces, SumFacDofs states, const SumFacKernels *kernels, double scale, const double volume[],
                                   SumFacOperator *result)
{
  const size_t   points = (size_t)traces->cells * traces->cell.points;
  SumFacOperator op;
  Mass          *mass;

  PetscFunctionBegin;
  PetscCheck(kernels->realSize == sizeof(double), states->comm, PETSC_ERR_PLIB, "The mass matrix of HDG is in double precision");
  PetscCall(SumFacOperatorCreate(&massOps, states, kernels, sizeof(Mass), &op));
  mass         = op->data;
  mass->traces = traces;
  traces->refs++;
  PetscCall(SumFacReserve(sizeof(double) * points, &mass->volume));
  kernels->fromDouble(points, scale, volume, 1, mass->volume);
  op->degree    = traces->gauss.n - 1;
  op->symmetric = true;
  op->mass      = true;
  op->flops     = (double)points * (traces->complete ? 4 * traces->cell.modes + 1 : 1);
  op->bytes     = (double)(sizeof(double) * points);
  *result       = op;
  PetscFunctionReturn(PETSC_SUCCESS);
}
