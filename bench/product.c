static const char help[] = "Times one MatMult() on a model problem, without paying for a load, a solver or an error.\n";

#include "../examples/problems.h"

/* The mean over so many products, on the slowest rank. */
static PetscErrorCode Time(Mat A, Vec x, Vec y, int products, double *time)
{
  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
  *time = MPI_Wtime();
  for (int i = 0; i < products; i++) PetscCall(MatMult(A, x, y));
  *time = (MPI_Wtime() - *time) / products;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, time, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscEnum choice = (PetscEnum)PROBLEM_CUBE;
  Problem   problem;
  PetscInt  first, cells, rows;
  double    best, time;
  DM        dm;
  Mat       A;
  Vec       x, y;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(SumFacInitializePackage());
  PetscCall(PetscOptionsGetEnum(NULL, NULL, "-problem", problemNames, &choice, NULL));
  problem = (Problem)choice;
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &problem, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(VecSetRandom(x, NULL));

  /* A sample lasts a millisecond or more, which the clock resolves. */
  PetscCall(Time(A, x, y, 1, &best));
  for (int sample = 0; sample < 12; sample++) {
    PetscCall(Time(A, x, y, (int)(1 + 1e-3 / fmax(best, 1e-7)), &time));
    best = fmin(best, time);
  }

  PetscCall(DMForestGetCellChart(dm, &first, &cells));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &cells, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCall(PetscViewerPushFormat(PETSC_VIEWER_STDOUT_WORLD, PETSC_VIEWER_ASCII_INFO));
  PetscCall(MatView(A, PETSC_VIEWER_STDOUT_WORLD));
  PetscCall(PetscViewerPopFormat(PETSC_VIEWER_STDOUT_WORLD));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"cells\": %" PetscInt_FMT ", \"dofs\": %" PetscInt_FMT ", \"matmult_s\": %.6e}\n", cells, rows, best));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
