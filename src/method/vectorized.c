/* Keeps the table of the user's functions that have a form for many points at once, and calls those forms. */
#include "method/vectorized.h"
#include "mesh/geometry.h"

enum {
  MAX_VECTORIZED = 32 /* a language binding needs two, as its own functions travel in the context */
};

typedef struct {
  DMHexForestPointFn      *function;
  DMHexForestFluxFn       *flux;
  DMHexForestVectorizedFn *vectorized;
} Registration;

static Registration registration[MAX_VECTORIZED];
static int          registrations;

static PetscErrorCode ForgetRegistrations(void)
{
  registrations = 0;
  return PETSC_SUCCESS;
}

/*@C
  DMHexForestRegisterVectorized - Registers a version of a function that computes many points in one call

  Not Collective

  Input Parameters:
+ function   - a function of one point, or `NULL`
. flux       - a function of one point and its normal, or `NULL`
- vectorized - computes the same at n points, with the same context

  Notes:
  This serves bindings to languages in which each call is costly. Any forest that is given `function` or `flux` then calls `vectorized`
  wherever it has several points at hand. The n points of one call lie in cells with the same label.
.vb
  PetscErrorCode vectorized(PetscInt dim, PetscInt n, const PetscReal x[], const PetscReal normal[], PetscInt label, PetscScalar value[], void *ctx)
.ve

  The arrays are `x[point][dimension]`, `normal[point][dimension]` and `value[point][component]`. In a call that stands for `function`,
  `normal` is `NULL`.

  The latest registration of a function holds, until `PetscFinalize()`. There can be at most 32 registrations.

  Level: developer

.seealso: `DMHEXFOREST`, `DMHexForestSetSource()`, `DMHexForestSetNeumann()`
@*/
PetscErrorCode DMHexForestRegisterVectorized(DMHexForestPointFn *function, DMHexForestFluxFn *flux, DMHexForestVectorizedFn *vectorized)
{
  PetscFunctionBegin;
  PetscCheck((function || flux) && vectorized, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "Give a function of one point, and its form for many points");
  PetscCheck(registrations < MAX_VECTORIZED, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE,
             "At most %d functions can be registered: register each once, and tell its uses apart by their context", MAX_VECTORIZED);
  if (registrations == 0) PetscCall(PetscRegisterFinalize(ForgetRegistrations));
  registration[registrations++] = (Registration){.function = function, .flux = flux, .vectorized = vectorized};
  PetscFunctionReturn(PETSC_SUCCESS);
}

DMHexForestVectorizedFn *HexDatumGetVectorized(const HexDatum *datum)
{
  for (int r = registrations - 1; r >= 0; r--) {
    if (datum->function && datum->function == registration[r].function) return registration[r].vectorized;
    if (datum->flux && datum->flux == registration[r].flux) return registration[r].vectorized;
  }
  return NULL;
}

PetscErrorCode HexDatumCallVectorized(const HexDatum *datum, int dim, PetscInt label, int face, int points, const SumFacPoint point[], double value[])
{
  DMHexForestVectorizedFn *const vectorized = HexDatumGetVectorized(datum);
  double                         x[3 * SUMFAC_MAX_GRID], normal[3 * SUMFAC_MAX_TABLE];

  PetscFunctionBeginHot;
  for (ptrdiff_t q = 0; q < points; q++) {
    double outward[3];

    for (int d = 0; d < dim; d++) x[q * dim + d] = point[q].x[d];
    if (!datum->flux) continue;
    SumFacFaceNormal(&point[q], face, outward);
    for (int d = 0; d < dim; d++) normal[q * dim + d] = outward[d];
  }
  PetscCall(vectorized(dim, points, x, datum->flux ? normal : NULL, label, value, datum->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}
