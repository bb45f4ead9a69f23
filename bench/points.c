/* Times DMHexForestEvaluate() at random points of the shell. It takes the forest's options and -points, and writes a line of JSON to -report. */
#include <petscsumfac.h>
#include <petsctime.h>

static PetscErrorCode Product(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[], PETSC_UNUSED void *ctx)
{
  *value = x[0] * x[dim - 1];
  return 0;
}

/* Evenly spread between the radii 0.5 and 1, and in no order. Each rank has others. */
static PetscErrorCode ScatterPoints(PetscInt dim, PetscInt points, PetscReal x[])
{
  PetscRandom random;
  PetscInt    p = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscRandomCreate(PETSC_COMM_WORLD, &random));
  PetscCall(PetscRandomSetType(random, PETSCRANDER48));
  PetscCall(PetscRandomSetInterval(random, -1, 1));
  while (p < points) {
    PetscReal *at     = x + (size_t)p * dim;
    PetscReal  square = 0;

    for (PetscInt d = 0; d < dim; d++) {
      PetscCall(PetscRandomGetValueReal(random, &at[d]));
      square += at[d] * at[d];
    }
    if (square >= 0.25 && square <= 1) p++;
  }
  PetscCall(PetscRandomDestroy(&random));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  char           report[PETSC_MAX_PATH_LEN] = "stdout";
  PetscInt       total = 1000000, points = PETSC_DECIDE;
  PetscInt       dim, dofs;
  PetscReal     *x, *values, *gradients;
  PetscReal      error = 0;
  PetscLogDouble start, end;
  FILE          *file;
  DM             dm;
  Vec            u;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(SumFacInitializePackage());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-points", &total, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-report", report, sizeof(report), NULL));
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  PetscCall(DMHexForestSetShape(dm, DM_HEXFOREST_SHELL));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecGetSize(u, &dofs));
  PetscCall(DMHexForestInterpolate(dm, Product, NULL, u));
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &points, &total));
  PetscCall(PetscMalloc3((size_t)dim * points, &x, points, &values, (size_t)dim * points, &gradients));
  PetscCall(ScatterPoints(dim, points, x));

  /* The first call on a mesh, so that the time includes all set-up. */
  PetscCall(PetscBarrier(NULL));
  PetscCall(PetscTime(&start));
  PetscCall(DMHexForestEvaluate(dm, u, points, x, values, gradients, NULL));
  PetscCall(PetscBarrier(NULL));
  PetscCall(PetscTime(&end));

  for (PetscInt p = 0; p < points; p++) {
    PetscScalar exact;

    PetscCall(Product(dim, x + (size_t)p * dim, 0, &exact, NULL));
    error = PetscMax(error, PetscAbsReal(values[p] - exact));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &error, 1, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, report, "w", &file));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file,
                         "{\"dofs\": %" PetscInt_FMT ", \"points\": %" PetscInt_FMT ", \"evaluate_s\": %.6e, \"error\": %.6e}\n", dofs, total,
                         end - start, error));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscCall(PetscFree3(x, values, gradients));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
