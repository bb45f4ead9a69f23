/* Keeps the spectrum of a level, and compares its diagonal with the next one. */
#include "pc/spectrum.h"
#include "tuning.h"

enum {
  CHUNK = 512
};

PetscErrorCode SumFacKeptSpectrumReset(SumFacKeptSpectrum *kept)
{
  PetscFunctionBegin;
  PetscCall(SumFacFree(&kept->inverseDiagonal));
  if (kept->dofs) PetscCall(SumFacDofsDestroy(&kept->dofs));
  *kept = (SumFacKeptSpectrum){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpectrumKeep(SumFacLevel *level, SumFacKeptSpectrum *kept)
{
  PetscFunctionBegin;
  PetscCall(SumFacKeptSpectrumReset(kept));
  if (!level->inverseDiagonal || !level->definite || level->op->dofs->total < SUMFAC_SPECTRUM_FEWEST_UNKNOWNS) PetscFunctionReturn(PETSC_SUCCESS);
  *kept = (SumFacKeptSpectrum){
    .dofs            = SumFacDofsReference(level->op->dofs),
    .kernels         = level->op->kernels,
    .inverseDiagonal = level->inverseDiagonal,
    .spectrum        = level->spectrum,
  };
  level->inverseDiagonal = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest ratio of the two diagonals over the smallest. Held nodes have none. */
static PetscErrorCode MeasureDrift(const SumFacKeptSpectrum *kept, const SumFacLevel *level, double *drift)
{
  const SumFacKernels *kernels    = level->op->kernels;
  const size_t         n          = kept->dofs->owned;
  double               extreme[2] = {0, -PETSC_MAX_REAL}; /* the largest, and minus the smallest */

  PetscFunctionBegin;
  for (size_t first = 0; first < n; first += CHUNK) {
    const size_t count = PetscMin(n - first, (size_t)CHUNK);
    double       before[CHUNK], after[CHUNK];

    kept->kernels->toDouble(count, 1, SumFacAdvance(kept->inverseDiagonal, first * kept->kernels->realSize), 1, before);
    kernels->toDouble(count, 1, SumFacAdvance(level->inverseDiagonal, first * kernels->realSize), 1, after);
    for (size_t i = 0; i < count; i++) {
      if (before[i] == 0 || after[i] == 0) continue;
      extreme[0] = PetscMax(extreme[0], after[i] / before[i]);
      extreme[1] = PetscMax(extreme[1], -after[i] / before[i]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extreme, 2, MPI_DOUBLE, MPI_MAX, kept->dofs->comm));
  *drift = extreme[0] / -extreme[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpectrumInherit(SumFacKeptSpectrum *kept, SumFacLevel *level)
{
  PetscFunctionBegin;
  if (kept->dofs == level->op->dofs && level->inverseDiagonal) {
    double drift;

    PetscCall(MeasureDrift(kept, level, &drift));
    kept->spectrum.drift *= drift;
    if (kept->spectrum.drift <= SUMFAC_SPECTRUM_MOST_DRIFT) level->spectrum = kept->spectrum;
  }
  PetscCall(SumFacKeptSpectrumReset(kept));
  PetscFunctionReturn(PETSC_SUCCESS);
}
