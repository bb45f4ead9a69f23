/* What the tests share. Each check prints one line, "ok" or "FAILED", and test/run counts them. */
#pragma once

#include "../../examples/problems.h"
#include "mat/matsumfac.h"
#include "method/method.h"

/* A test program defines this; main() is in check.c. */
PetscErrorCode RunTests(void);

/* Asks for a second run of the tests, after PETSc has been finalized and initialized again. */
void RunAgain(void);

/* Passes if the condition holds on every rank. */
PetscErrorCode Check(bool condition, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);

/* Passes if the call fails on every rank, with these words in its message. */
#define CheckRefused(words, ...) \
  do { \
    PetscCall(ExpectError()); \
    PetscCall(CheckError(words, __VA_ARGS__)); \
  } while (0)

/* As in PETSc itself, an error may leave temporaries behind. Under -malloc_dump, this prints a line to say that such cases are skipped. */
bool SkipsLeakyErrors(void);

PetscErrorCode ExpectError(void);
PetscErrorCode CheckError(const char words[], PetscErrorCode code);

/* Replaces the options of the last call by these, for all that follows. A leading "@name " reads share/petsc-options/name.opts first. */
PetscErrorCode UseOptions(const char format[], ...) PETSC_ATTRIBUTE_FORMAT(1, 2);
const char    *OptionsInUse(void);

/* A forest from the options in use. */
PetscErrorCode CreateForest(MPI_Comm comm, DM *dm);

typedef struct {
  PetscInt           iterations, dofs;
  KSPConvergedReason reason;
  PetscReal          error;
} Outcome;

/* As the example poisson does it: conjugate gradients to 1e-9, with PCCHEBGMG unless the options say otherwise. `exact` may be NULL. */
PetscErrorCode CreateSolver(DM dm, KSP *ksp);
PetscErrorCode SolveOn(DM dm, DMHexForestPointFn *exact, void *ctx, Outcome *outcome);
PetscErrorCode SolveProblem(MPI_Comm comm, Problem problem, Outcome *outcome);

/* From test/data/cube-errors.csv; the columns after degree and cells count from 0. */
PetscErrorCode PublishedCubeError(int degree, int cells, int column, PetscReal *error);

/* Seeded, and the same on every machine. */
double         RandomNumber(uint64_t seed);
PetscErrorCode SetRandom(Vec x, uint64_t seed);

/* The largest difference, relative to the largest entry of `wanted`. */
PetscErrorCode RelativeDistance(Vec got, Vec wanted, PetscReal *distance);

/* DMGetDimension(), for use in an expression. */
PetscInt DimensionOf(DM dm);

/* The ASCII view of an object of PETSC_COMM_WORLD, as text on every rank. */
PetscErrorCode CaptureView(PetscObject object, size_t size, char text[]);

/* The instruction sets that this CPU has; the list ends in NULL. */
const char *const *AvailableISAs(void);
