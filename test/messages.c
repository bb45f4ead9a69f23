/* A product and a V-cycle talk to neighbours only, as MPI's profiling interface sees it. ranks: 7 3 */
#include "support/methods.h"

static struct {
  bool   on;
  int    collectives, messages, farthest;
  double bytes;
} seen;

/* The communicators here all have the ranks of the world. */
static void CountMessage(int to, int count, MPI_Datatype type)
{
  int rank, size;

  PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  PMPI_Type_size(type, &size);
  if (!seen.on || to == rank) return;
  seen.messages++;
  seen.bytes += (double)count * size;
  seen.farthest = PetscMax(seen.farthest, abs(to - rank));
}

/* PETSc counts its own calls with macros of these names. */
#undef MPI_Allgather
#undef MPI_Allgatherv
#undef MPI_Allreduce
#undef MPI_Alltoall
#undef MPI_Alltoallv
#undef MPI_Bcast
#undef MPI_Gather
#undef MPI_Isend
#undef MPI_Reduce
#undef MPI_Scan
#undef MPI_Send
#undef MPI_Startall

#define WATCH(name, count, parameters, arguments) \
  int MPI_##name parameters \
  { \
    count; \
    return PMPI_##name arguments; \
  }
#define COLLECTIVE(name, parameters, arguments) WATCH(name, seen.collectives += seen.on, parameters, arguments)

typedef MPI_Datatype Type;

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
COLLECTIVE(Barrier, (MPI_Comm c), (c))
COLLECTIVE(Bcast, (void *a, int n, Type t, int r, MPI_Comm c), (a, n, t, r, c))
COLLECTIVE(Allreduce, (const void *a, void *b, int n, Type t, MPI_Op o, MPI_Comm c), (a, b, n, t, o, c))
COLLECTIVE(Iallreduce, (const void *a, void *b, int n, Type t, MPI_Op o, MPI_Comm c, MPI_Request *q), (a, b, n, t, o, c, q))
COLLECTIVE(Scan, (const void *a, void *b, int n, Type t, MPI_Op o, MPI_Comm c), (a, b, n, t, o, c))
COLLECTIVE(Reduce, (const void *a, void *b, int n, Type t, MPI_Op o, int r, MPI_Comm c), (a, b, n, t, o, r, c))
COLLECTIVE(Gather, (const void *a, int n, Type t, void *b, int m, Type u, int r, MPI_Comm c), (a, n, t, b, m, u, r, c))
COLLECTIVE(Allgather, (const void *a, int n, Type t, void *b, int m, Type u, MPI_Comm c), (a, n, t, b, m, u, c))
COLLECTIVE(Alltoall, (const void *a, int n, Type t, void *b, int m, Type u, MPI_Comm c), (a, n, t, b, m, u, c))
COLLECTIVE(Allgatherv, (const void *a, int n, Type t, void *b, const int m[], const int d[], Type u, MPI_Comm c), (a, n, t, b, m, d, u, c))
COLLECTIVE(Alltoallv, (const void *a, const int n[], const int d[], Type t, void *b, const int m[], const int e[], Type u, MPI_Comm c),
           (a, n, d, t, b, m, e, u, c))
WATCH(Send, CountMessage(to, n, t), (const void *a, int n, Type t, int to, int tag, MPI_Comm c), (a, n, t, to, tag, c))
WATCH(Isend, CountMessage(to, n, t), (const void *a, int n, Type t, int to, int tag, MPI_Comm c, MPI_Request *q), (a, n, t, to, tag, c, q))

/* Persistent requests name their target when they are made. */
static struct {
  MPI_Request request;
  Type        type;
  int         to, count;
} planned[4096];
static size_t plans;

static void Forget(MPI_Request request)
{
  for (size_t i = 0; i < plans; i++)
    if (planned[i].request == request) planned[i] = planned[--plans];
}

static void CountStarts(int count, const MPI_Request request[])
{
  for (size_t i = 0; i < plans; i++)
    for (int r = 0; r < count; r++)
      if (planned[i].request == request[r]) CountMessage(planned[i].to, planned[i].count, planned[i].type);
}

int MPI_Send_init(const void *a, int n, Type t, int to, int tag, MPI_Comm c, MPI_Request *q)
{
  const int code = plans < PETSC_STATIC_ARRAY_LENGTH(planned) ? PMPI_Send_init(a, n, t, to, tag, c, q) : MPI_ERR_OTHER;

  if (code == MPI_SUCCESS) planned[plans++] = (__typeof__(planned[0])){*q, t, to, n};
  return code;
}

WATCH(Request_free, Forget(*q), (MPI_Request * q), (q))
WATCH(Start, CountStarts(1, q), (MPI_Request * q), (q))
WATCH(Startall, CountStarts(n, q), (int n, MPI_Request q[]), (n, q))
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

/* Over all ranks, the most that one has seen. */
static PetscErrorCode Stop(double most[4])
{
  PetscFunctionBeginUser;
  seen.on = false;
  PetscCallMPI(
    MPI_Allreduce(((double[]){seen.collectives, seen.messages, seen.farthest, seen.bytes}), most, 4, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  memset(&seen, 0, sizeof(seen));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row of trees, so that a rank's neighbours are those next to it in number. The coarse solve is left out. */
static PetscErrorCode Watch(const Method *method, int treesPerRank, double product[4], double cycle[4])
{
  PetscMPIInt size;
  PetscReal   norm;
  KSP         ksp;
  PC          pc;
  Mat         A;
  Vec         x, y;
  DM          dm;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(
    UseMethod(method,
              "-dm_hexforest_dim 2 -dm_hexforest_degree 4 -dm_hexforest_box_faces %d,1 -dm_hexforest_box_upper %d,1 -dm_refine 5 "
              "-pc_chebgmg_coarsening degree_only -chebgmg_coarse_pc_type jacobi -hdgpamg_coarse_pc_type jacobi -hdgpamg_trace_ksp_type preonly",
              treesPerRank * size, 2 * treesPerRank * size - 1));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, NULL, NULL));
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(MatCreateVecs(A, &x, &y));
  PetscCall(SetRandom(x, 1));
  PetscCall(PCApply(pc, x, y));
  PetscCall(MatMult(A, x, y));
  PetscCall(VecNorm(x, NORM_2, &norm)); /* as a Krylov method has */
  seen.on = true;
  PetscCall(MatMult(A, x, y));
  PetscCall(Stop(product));
  seen.on = true;
  PetscCall(PCApply(pc, x, y));
  PetscCall(Stop(cycle));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&y));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Newer releases of PETSc end even a KSPPREONLY solve with a reduction, to agree on whether it has failed. */
static PetscErrorCode WatchStockSolve(double most[4])
{
  KSP ksp;
  Mat A;
  Vec x, b;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-ksp_type preonly -pc_type jacobi"));
  PetscCall(MatCreateConstantDiagonal(PETSC_COMM_WORLD, 1, 1, PETSC_DETERMINE, PETSC_DETERMINE, 2, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  seen.on = true;
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(Stop(most));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  double stock[4];

  PetscFunctionBeginUser;
  if (PetscDefined(USE_DEBUG)) PetscFunctionReturn(PetscPrintf(PETSC_COMM_WORLD, "SKIPPED a PETSc with debugging adds reductions of its own\n"));
  PetscCall(WatchStockSolve(stock));
  PetscCall(Check(stock[0] <= 1 && stock[1] == 0, "a solve by PETSc alone: %.0f collectives, %.0f messages", stock[0], stock[1]));
  for (const Method *method = methods; method->type; method++) {
    double most[2][2][4];

    if (!HasOwnSolver(method)) continue;
    for (int longer = 0; longer < 2; longer++) PetscCall(Watch(method, 1 + longer, most[longer][0], most[longer][1]));
    for (int cycle = 0; cycle < 2; cycle++) {
      const double *first = most[0][cycle], *second = most[1][cycle];
      /* The mixed form's cycle works on a load of its own, so no Krylov method outside has taken its norm. */
      const int norms  = cycle && !strcmp(method->type, MATSUMFACHDGMIXED);
      const int solves = cycle + norms; /* the coarse one, and the mixed form's on the faces */

      PetscCall(Check(second[0] == norms + solves * stock[0] && second[2] == 1 && second[1] == first[1] && second[3] == first[3],
                      "%s: %.0f collectives, %.0f messages to ranks up to %.0f away, %.0f bytes, and %.0f on half the mesh",
                      cycle ? "a cycle" : "a product", second[0], second[1], second[2], second[3], first[3]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
