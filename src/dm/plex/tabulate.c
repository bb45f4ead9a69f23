/*
  Tabulates a PetscFE with several components. PETSc multiplies its prime basis by a dense change of basis, although both are zero between
  different components. DMCreateDS() thus takes longer for a displacement of degree 4 than a solve on some thousand cells. This computes
  the same sums in the same order, without the zeros.
*/
#include "dm/plex/tabulate.h"
#include "tuning.h"

#if !defined(CL_TARGET_OPENCL_VERSION)
  #define CL_TARGET_OPENCL_VERSION 120 /* the next header may include OpenCL's, which complains without it */
#endif
#include <petsc/private/petscfeimpl.h>

enum {
  HIGHEST_DERIVATIVE = 2
};

static PetscErrorCode (*stockCreate)(PetscFE);
static PetscErrorCode (*stockTabulate)(PetscFE, PetscInt, const PetscReal[], PetscInt, PetscTabulation);

/* The nonzeros of the change of basis, by rows. A row is a prime function, and a column a nodal one. */
typedef struct {
  PetscInt   size;
  PetscInt  *start, *column;
  PetscReal *entry;
} SparseChange;

static PetscInt CountNonzeros(PetscInt size, const PetscReal dense[])
{
  PetscInt count = 0;

  for (PetscInt i = 0; i < size * size; i++)
    if (dense[i] != 0) count++;
  return count;
}

static void ListNonzeros(const PetscReal dense[], SparseChange *change)
{
  PetscInt count = 0;

  for (PetscInt row = 0; row < change->size; row++) {
    change->start[row] = count;
    for (PetscInt column = 0; column < change->size; column++) {
      if (dense[row * change->size + column] == 0) continue;
      change->column[count]  = column;
      change->entry[count++] = dense[row * change->size + column];
    }
  }
  change->start[change->size] = count;
}

/* nodal[j][i] = sum over k of prime[k][i] change[k][j], at one point. Each function has `entries` numbers there. */
static void ChangeBasis(const SparseChange *change, size_t entries, const PetscReal prime[], PetscReal *restrict nodal)
{
  memset(nodal, 0, sizeof(PetscReal) * change->size * entries);
  for (PetscInt k = 0; k < change->size; k++)
    for (size_t i = 0; i < entries; i++) {
      const PetscReal value = prime[k * entries + i];

      if (value == 0) continue;
      for (PetscInt n = change->start[k]; n < change->start[k + 1]; n++) nodal[change->column[n] * entries + i] += value * change->entry[n];
    }
}

static PetscErrorCode TabulateSparsely(PetscFE fe, const SparseChange *change, PetscInt points, const PetscReal position[], PetscInt derivatives,
                                       PetscTabulation table)
{
  PetscReal *prime[HIGHEST_DERIVATIVE + 1] = {NULL};
  size_t     entries[HIGHEST_DERIVATIVE + 1]; /* of one function at one point */
  PetscInt   dim, components;

  PetscFunctionBegin;
  PetscCall(PetscFEGetSpatialDimension(fe, &dim));
  PetscCall(PetscFEGetNumComponents(fe, &components));
  for (int k = 0; k <= HIGHEST_DERIVATIVE; k++) {
    entries[k] = k == 0 ? (size_t)components : entries[k - 1] * dim;
    if (k <= derivatives) PetscCall(PetscMalloc1(entries[k] * change->size * points, &prime[k]));
  }
  PetscCall(PetscSpaceEvaluate(fe->basisSpace, points, position, prime[0], prime[1], prime[2]));
  for (int k = 0; k <= HIGHEST_DERIVATIVE; k++) {
    const size_t perPoint = entries[k] * change->size;

    if (!prime[k]) continue;
    for (PetscInt q = 0; q < points; q++) ChangeBasis(change, entries[k], prime[k] + q * perPoint, table->T[k] + q * perPoint);
    PetscCall(PetscFree(prime[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc keeps the elements whose change of basis is more than half full. */
static PetscErrorCode PetscFEComputeTabulation_SumFac(PetscFE fe, PetscInt points, const PetscReal position[], PetscInt derivatives,
                                                      PetscTabulation table)
{
  SparseChange change;
  PetscInt     dim, nonzeros = 0;

  PetscFunctionBegin;
  PetscCall(PetscFEGetSpatialDimension(fe, &dim));
  PetscCall(PetscDualSpaceGetDimension(fe->dualSpace, &change.size));
  if (fe->invV && dim > 0 && points >= SUMFAC_FEWEST_TABULATED_POINTS && derivatives >= 0) nonzeros = CountNonzeros(change.size, fe->invV);
  if (nonzeros == 0 || nonzeros > change.size * change.size / 2) {
    PetscCall(stockTabulate(fe, points, position, derivatives, table));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscMalloc3(nonzeros, &change.entry, change.size + 1, &change.start, nonzeros, &change.column));
  ListNonzeros(fe->invV, &change);
  PetscCall(TabulateSparsely(fe, &change, points, position, derivatives, table));
  PetscCall(PetscFree3(change.entry, change.start, change.column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PetscFECreate_BasicSumFac(PetscFE fe)
{
  PetscFunctionBegin;
  PetscCall(stockCreate(fe));
  stockTabulate               = fe->ops->SUMFAC_FE_TABULATE;
  fe->ops->SUMFAC_FE_TABULATE = PetscFEComputeTabulation_SumFac;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexRegisterTabulation(void)
{
  PetscErrorCode (*registered)(PetscFE);

  PetscFunctionBegin;
  PetscCall(PetscFEInitializePackage());
  PetscCall(PetscFunctionListFind(PetscFEList, PETSCFEBASIC, &registered));
  if (registered != PetscFECreate_BasicSumFac) stockCreate = registered;
  PetscCall(PetscFERegister(PETSCFEBASIC, PetscFECreate_BasicSumFac));
  PetscFunctionReturn(PETSC_SUCCESS);
}
