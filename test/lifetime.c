/* Solvers that are reused, live side by side, die in any order, and are made a thousand times. ranks: 1 3 */
#include "support/methods.h"
#if defined(__GLIBC__)
  #include <malloc.h>
#endif

/* With kappa and a source of -2 kappa d, the solution is |x|^2. */
static PetscErrorCode Paraboloid(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = 0;
  for (PetscInt d = 0; d < dim; d++) *value += x[d] * x[d];
  return PETSC_SUCCESS;
}

typedef struct {
  DM  dm;
  KSP ksp;
  Mat A;
  Vec u, b;
} Solver;

static PetscErrorCode SetKappa(Solver *solver, double kappa)
{
  PetscFunctionBeginUser;
  PetscCall(DMHexForestSetDiffusion(solver->dm, kappa, NULL, NULL));
  PetscCall(DMHexForestSetSource(solver->dm, -2 * kappa * (double)DimensionOf(solver->dm), NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With `own`, the user makes the matrix; if not, the KSP gets it from the DM. */
static PetscErrorCode Create(MPI_Comm comm, const char prefix[], bool own, Solver *solver)
{
  PetscFunctionBeginUser;
  *solver = (Solver){0};
  PetscCall(DMCreate(comm, &solver->dm));
  PetscCall(DMSetOptionsPrefix(solver->dm, prefix));
  PetscCall(DMSetType(solver->dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(solver->dm));
  PetscCall(DMHexForestSetDirichlet(solver->dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Paraboloid, NULL));
  PetscCall(SetKappa(solver, 1));
  PetscCall(DMCreateGlobalVector(solver->dm, &solver->u));
  PetscCall(VecDuplicate(solver->u, &solver->b));
  PetscCall(KSPCreate(comm, &solver->ksp));
  PetscCall(KSPSetOptionsPrefix(solver->ksp, prefix));
  if (own) PetscCall(DMCreateMatrix(solver->dm, &solver->A));
  if (own) PetscCall(KSPSetOperators(solver->ksp, solver->A, solver->A));
  else PetscCall(KSPSetDM(solver->ksp, solver->dm));
  PetscCall(KSPSetType(solver->ksp, KSPCG));
  PetscCall(KSPSetTolerances(solver->ksp, 1e-10, 0, PETSC_DEFAULT, 300));
  PetscCall(KSPSetFromOptions(solver->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Solver *solver, Outcome *outcome)
{
  PetscFunctionBeginUser;
  PetscCall(DMHexForestComputeLoad(solver->dm, solver->b));
  PetscCall(KSPSolve(solver->ksp, solver->b, solver->u));
  PetscCall(KSPGetIterationNumber(solver->ksp, &outcome->iterations));
  PetscCall(VecGetSize(solver->u, &outcome->dofs));
  PetscCall(DMHexForestComputeL2Error(solver->dm, Paraboloid, NULL, solver->u, &outcome->error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `order` counts through the 24 permutations. */
static PetscErrorCode Destroy(Solver *solver, int order)
{
  int left[4] = {0, 1, 2, 3};

  PetscFunctionBeginUser;
  for (int count = 4; count > 0; order /= count--) {
    const int next = left[order % count];

    left[order % count] = left[count - 1];
    if (next == 0) PetscCall(DMDestroy(&solver->dm));
    if (next == 1) PetscCall(KSPDestroy(&solver->ksp));
    if (next == 2) PetscCall(MatDestroy(&solver->A));
    if (next == 3) PetscCall(VecDestroy(&solver->u));
    if (next == 3) PetscCall(VecDestroy(&solver->b));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SQUARE "-dm_hexforest_dim 2 -dm_refine 3"

/* Solves before and after a change of the coefficient, with `reset` on a KSP that is reset in between. */
static PetscErrorCode CheckNewCoefficient(Solver *solver, bool reset, const char what[])
{
  Outcome first, changed;

  PetscFunctionBeginUser;
  PetscCall(Solve(solver, &first));
  PetscCall(SetKappa(solver, 1e5));
  if (solver->A) PetscCall(DMHexForestComputeOperator(solver->dm, 0, solver->A));
  if (reset) PetscCall(KSPReset(solver->ksp));
  PetscCall(Solve(solver, &changed));
  PetscCall(Check(changed.error < 1e-7 && PetscAbsInt(changed.iterations - first.iterations) <= 1,
                  "a new coefficient, %s: error %.1e in %" PetscInt_FMT " iterations, after %" PetscInt_FMT, what, changed.error, changed.iterations,
                  first.iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckReuse(const Method *method, bool own)
{
  Outcome stale;
  Solver  solver;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, SQUARE));
  PetscCall(Create(PETSC_COMM_WORLD, NULL, own, &solver));
  PetscCall(CheckNewCoefficient(&solver, false, own ? "with the matrix of the user" : "with the matrix of the KSP"));
  PetscCall(KSPSetReusePreconditioner(solver.ksp, PETSC_TRUE));
  /* A stock multigrid takes the new matrix on its finest level but keeps its eigenvalues, and bears only a small change. */
  PetscCall(SetKappa(&solver, HasOwnSolver(method) && !strstr(method->solver, "-pc_type mg") ? 2e5 : 1.02e5));
  if (own) PetscCall(DMHexForestComputeOperator(solver.dm, 0, solver.A));
  PetscCall(Solve(&solver, &stale));
  PetscCall(Check(stale.error < 1e-7, "and under the old preconditioner: error %.1e", stale.error));
  PetscCall(Destroy(&solver, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM keeps the coarse DMs that PCMG has asked for, and they must follow a new coefficient however the finest matrix gets it. */
static PetscErrorCode CheckCoarseLevelsFollow(const Method *method, bool own)
{
  Solver solver;
  PC     pc;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, SQUARE));
  PetscCall(Create(PETSC_COMM_WORLD, NULL, own, &solver));
  PetscCall(KSPGetPC(solver.ksp, &pc));
  PetscCall(PCSetDM(pc, solver.dm));
  PetscCall(CheckNewCoefficient(&solver, !own, own ? "PCMG with the matrix of the user" : "PCMG with a KSP that is reset"));
  PetscCall(Destroy(&solver, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One solver on all ranks and one on each of two groups; the groups solve different numbers of times. */
static PetscErrorCode CheckSideBySide(const Method *method, const Method *other)
{
  Outcome     outcome[3];
  Solver      whole, part;
  PetscMPIInt rank;
  MPI_Comm    group;
  char        prefixed[512] = "";
  MatType     type;

  PetscFunctionBeginUser;
  for (const char *c = other->solver; *c; c++)
    (void)snprintf(prefixed + strlen(prefixed), sizeof(prefixed) - strlen(prefixed), *c == '-' ? "%cpart_" : "%c", *c);
  PetscCall(UseMethod(method, SQUARE " -part_mat_type %s %s -part_dm_hexforest_degree 3 -part_dm_refine 1", other->type, prefixed));
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_split(PETSC_COMM_WORLD, rank % 2, -rank, &group));
  PetscCall(Create(PETSC_COMM_WORLD, NULL, false, &whole));
  PetscCall(Create(group, "part_", true, &part));
  PetscCall(Solve(&whole, &outcome[0]));
  for (int i = 0; i <= rank % 2; i++) PetscCall(Solve(&part, &outcome[1]));
  PetscCall(Solve(&whole, &outcome[2]));
  PetscCall(DMGetMatType(part.dm, &type));
  PetscCall(Check(outcome[1].error < 1e-7 && outcome[2].error < 1e-7 && outcome[2].iterations == outcome[0].iterations && DimensionOf(part.dm) == 3 &&
                    !strcmp(type, other->type),
                  "two solvers side by side: errors %.1e and %.1e", outcome[2].error, outcome[1].error));
  PetscCall(Destroy(&whole, 0));
  PetscCall(Destroy(&part, 0));
  PetscCallMPI(MPI_Comm_free(&group));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckOutlivesMesh(const Method *method)
{
  PetscReal distance;
  Outcome   outcome;
  Solver    solver, twin;

  PetscFunctionBeginUser;
  PetscCall(UseMethod(method, SQUARE));
  PetscCall(Create(PETSC_COMM_WORLD, NULL, true, &twin));
  PetscCall(Solve(&twin, &outcome));
  PetscCall(Create(PETSC_COMM_WORLD, NULL, true, &solver));
  PetscCall(DMDestroy(&solver.dm));
  PetscCall(MatDestroy(&solver.A));
  PetscCall(KSPSolve(solver.ksp, twin.b, solver.u));
  PetscCall(RelativeDistance(solver.u, twin.u, &distance));
  PetscCall(Check(distance < 1e-9, "a solver is set up after its DM and matrix were given up"));
  PetscCall(Destroy(&solver, 0));
  PetscCall(Destroy(&twin, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* All of the heap, so that p4est, hypre and MPI count too. */
static double HeapInUse(void)
{
#if defined(__GLIBC__) && __GLIBC__ * 100 + __GLIBC_MINOR__ >= 233
  const struct mallinfo2 heap = mallinfo2();

  return (double)heap.uordblks + (double)heap.hblkhd;
#else
  return 0;
#endif
}

/* The heap wavers by a few kilobytes, and the smallest leak takes 32 bytes a cycle. PETSc's count, under -malloc_dump, is exact. */
static PetscErrorCode CheckCycles(int cycles, int count)
{
  double         grown = 0, error = 0;
  PetscLogDouble counted[2] = {0}, leaked = 0;

  PetscFunctionBeginUser;
  for (int m = 0; m < count; m++) {
    double before = 0;

    PetscCall(UseMethod(&methods[m], "-dm_hexforest_dim 2 -dm_refine 2 -pc_chebgmg_coarse_size 0"));
    for (int cycle = -24; cycle * count < cycles; cycle++) {
      Outcome outcome;
      Solver  solver;

      if (cycle == 0) before = HeapInUse();
      if (cycle == 0) PetscCall(PetscMallocGetCurrentUsage(&counted[0]));
      PetscCall(Create(PETSC_COMM_SELF, NULL, true, &solver));
      PetscCall(Solve(&solver, &outcome));
      PetscCall(Destroy(&solver, (cycle + 24) % 24));
      error = outcome.error <= error ? error : outcome.error;
    }
    PetscCall(PetscMallocGetCurrentUsage(&counted[1]));
    leaked += fabs(counted[1] - counted[0]);
    grown += HeapInUse() - before;
  }
  PetscCall(Check(error < 1e-7, "objects are destroyed in every order"));
  if (HeapInUse() == 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "SKIPPED this allocator does not tell the size of its heap\n"));
  else PetscCall(Check(grown < 24.0 * cycles && leaked == 0, "%d cycles grow the heap by %.0f bytes", cycles, grown));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const Method stock = {MATSUMFAC, "-pc_type mg -pc_mg_levels 3 -mg_levels_pc_type jacobi -mg_coarse_pc_type chebgmg", ""};
  PetscMPIInt  size;
  int          count = 0;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  for (const Method *method = methods; method->type; method++, count++) {
    PetscCall(CheckReuse(method, true));
    PetscCall(CheckReuse(method, false));
    PetscCall(CheckSideBySide(method, method[1].type ? method + 1 : methods));
    PetscCall(CheckOutlivesMesh(method));
  }
  PetscCall(CheckReuse(&stock, false));
  PetscCall(CheckCoarseLevelsFollow(&stock, true));
  PetscCall(CheckCoarseLevelsFollow(&stock, false));
  PetscCall(CheckCycles(1000, count));
  PetscFunctionReturn(PETSC_SUCCESS);
}
