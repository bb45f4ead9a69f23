/* PCCHEBGMG converges under strong advection or says what to use instead. ranks: 3 */
#include "support/solves.h"

#define PLEX "-dm_plex_simplex 0 -petscpartitioner_type simple -petscspace_degree 2 -dm_mat_type sumfac -pc_type chebgmg -ksp_pc_side right "

/* One solver meets a rising wind, as in a continuation. */
static PetscErrorCode CheckRisingWind(void)
{
  const double wind[] = {1, 100, 3000};
  KSP          ksp    = NULL;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(wind); i++) {
    char text[32768];
    Mat  A;

    PetscCall(UseOptions(PLEX "-dm_plex_box_faces 4,4 -dm_refine 3 -wind %g", wind[i]));
    PetscCall(CreateSystem(&A));
    if (!ksp) PetscCall(CreateMatrixSolver(A, &ksp));
    PetscCall(KSPSetOperators(ksp, A, A));
    PetscCall(CheckTrueResidual(ksp, false, 60, OptionsInUse()));
    PetscCall(CaptureView((PetscObject)ksp, sizeof(text), text));
    PetscCall(Check((strstr(text, "advection dominates") != NULL) == (i > 0), "the view says whether advection dominates"));
    PetscCall(MatDestroy(&A));
  }
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSetUpIsRefused(Mat A, const char words[])
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(CreateMatrixSolver(A, &ksp));
  CheckRefused(words, KSPSetUp(ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  Mat A;

  PetscFunctionBeginUser;
  PetscCall(CheckRisingWind());
  if (SkipsLeakyErrors()) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(UseOptions(PLEX "-dm_plex_box_faces 8,8 -wind 3000 -pc_chebgmg_coarse_type chebyshev"));
  PetscCall(CreateSystem(&A));
  PetscCall(CheckSetUpIsRefused(A, "use -pc_type asm"));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
