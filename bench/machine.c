static const char help[] = "Measures the two ceilings of a roofline, on all ranks at once: memory bandwidth and arithmetic peak.\n";

#include <petscsys.h>

#if defined(__AVX512F__)
  #define LANES 8
#elif defined(__AVX__)
  #define LANES 4
#else
  #define LANES 2
#endif
#define CHAINS 12 /* enough to hide the latency, and few enough for sixteen registers */

typedef double Vector __attribute__((vector_size(8 * LANES), aligned(8)));

static volatile double factor = 0.5, sink;

/* Returns the bytes moved. In place, so that no write has to load a line that it does not count. */
static double Stream(size_t n, const Vector x[], Vector y[])
{
  const double a = factor;

  for (size_t i = 0; i < n; i++) y[i] += a * x[i];
  return 3.0 * sizeof(Vector) * (double)n;
}

/* Returns the flops. */
static double Multiply(size_t n)
{
  const double a = factor;
  Vector       chain[CHAINS];

  for (int c = 0; c < CHAINS; c++) chain[c] = (Vector){0} + a * c;
  for (size_t i = 0; i < n; i++)
#pragma GCC unroll 12
    for (int c = 0; c < CHAINS; c++) chain[c] = chain[c] * a + a;
  for (int c = 0; c < CHAINS; c++)
    for (int lane = 0; lane < LANES; lane++) sink = chain[c][lane];
  return 2.0 * LANES * CHAINS * (double)n;
}

int main(int argc, char **argv)
{
  const size_t n       = (256 << 20) / sizeof(Vector);
  double       best[2] = {0};
  PetscMPIInt  ranks;
  Vector      *x, *y;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCall(PetscMalloc2(n, &x, n, &y));
  for (size_t i = 0; i < n; i++) x[i] = y[i] = (Vector){0} + factor;
  for (int run = 0; run < 20; run++) {
    double start, work;

    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    start = MPI_Wtime();
    work  = run % 2 ? Multiply(10000000) : Stream(n, x, y);
    PetscCallMPI(MPI_Barrier(PETSC_COMM_WORLD));
    best[run % 2] = fmax(best[run % 2], ranks * work / (MPI_Wtime() - start));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "{\"bytes_per_s\": %.4e, \"flops_per_s\": %.4e}\n", best[0], best[1]));
  PetscCall(PetscFree2(x, y));
  PetscCall(PetscFinalize());
  return 0;
}
