static const char help[] = "Counts what one V-cycle sends, through MPI's profiling interface, so that hypre's messages are seen too.\n";

#include "../examples/problems.h"

enum {
  MESSAGES,
  BYTES,
  PARTNERS,
  COLLECTIVES,
  FLOPS,
  COUNTS
};

typedef struct {
  MPI_Request request;
  int         to;
  double      bytes;
} Send;

/* Of the cycle proper, and of its coarse solve. Nothing is counted while `counts` is NULL. */
static double tally[2][COUNTS], *counts;
static char   isPartner[1 << 16];
static Send   persistent[1 << 16];
static size_t persistents;

static Send Describe(int count, MPI_Datatype type, int to)
{
  int size = 0;

  PMPI_Type_size(type, &size);
  return (Send){MPI_REQUEST_NULL, to, (double)size * count};
}

static void Count(Send send)
{
  if (!counts || send.to < 0) return;
  counts[MESSAGES]++;
  counts[BYTES] += send.bytes;
  if (counts == tally[0] && !isPartner[send.to]) counts[PARTNERS] += isPartner[send.to] = 1;
}

/* The names stand in brackets because PETSc defines macros for them. */
int(MPI_Isend)(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm, MPI_Request *request)
{
  Count(Describe(count, type, to));
  return PMPI_Isend(data, count, type, to, tag, comm, request);
}

int(MPI_Send)(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm)
{
  Count(Describe(count, type, to));
  return PMPI_Send(data, count, type, to, tag, comm);
}

int(MPI_Send_init)(const void *data, int count, MPI_Datatype type, int to, int tag, MPI_Comm comm, MPI_Request *request)
{
  const int code = PMPI_Send_init(data, count, type, to, tag, comm, request);

  if (persistents == PETSC_STATIC_ARRAY_LENGTH(persistent)) return MPI_ERR_NO_MEM;
  persistent[persistents]           = Describe(count, type, to);
  persistent[persistents++].request = *request;
  return code;
}

int(MPI_Request_free)(MPI_Request *request)
{
  for (size_t i = 0; i < persistents; i++)
    if (persistent[i].request == *request) persistent[i] = persistent[--persistents];
  return PMPI_Request_free(request);
}

int(MPI_Startall)(int count, MPI_Request requests[])
{
  for (int r = 0; counts && r < count; r++)
    for (size_t i = 0; i < persistents; i++)
      if (persistent[i].request == requests[r]) Count(persistent[i]);
  return PMPI_Startall(count, requests);
}

int(MPI_Start)(MPI_Request *request)
{
  return (MPI_Startall)(1, request);
}

static void CountCollective(MPI_Comm comm)
{
  int size = 0;

  PMPI_Comm_size(comm, &size);
  if (counts && size > 1) counts[COLLECTIVES]++;
}

int(MPI_Allreduce)(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
  CountCollective(comm);
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

int(MPI_Allgatherv)(const void *in, int count, MPI_Datatype type, void *out, const int sizes[], const int at[], MPI_Datatype outType, MPI_Comm comm)
{
  CountCollective(comm);
  return PMPI_Allgatherv(in, count, type, out, sizes, at, outType, comm);
}

int(MPI_Bcast)(void *data, int count, MPI_Datatype type, int root, MPI_Comm comm)
{
  CountCollective(comm);
  return PMPI_Bcast(data, count, type, root, comm);
}

static PetscErrorCode SwitchTally(PETSC_UNUSED KSP ksp, PETSC_UNUSED Vec b, PETSC_UNUSED Vec x, void *next)
{
  if (counts) counts = next;
  return 0;
}

static PetscErrorCode Report(Mat A)
{
  double      most[2][COUNTS], flops;
  PetscInt    rows;
  PetscMPIInt ranks;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(A, &rows, NULL));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  PetscCallMPI(PMPI_Allreduce(tally, most, 2 * COUNTS, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscCallMPI(PMPI_Allreduce(&tally[0][FLOPS], &flops, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD,
                        "{\"dofs\": %" PetscInt_FMT ", \"ranks\": %d, \"messages\": %.0f, \"bytes\": %.0f, \"partners\": %.0f, "
                        "\"collectives\": %.0f, \"flops\": %.0f, \"imbalance\": %.4f, \"coarse_messages\": %.0f, \"coarse_collectives\": %.0f}\n",
                        rows, ranks, most[0][MESSAGES], most[0][BYTES], most[0][PARTNERS], most[0][COLLECTIVES], flops,
                        most[0][FLOPS] * ranks / flops, most[1][MESSAGES], most[1][COLLECTIVES]));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscEnum      choice = (PetscEnum)PROBLEM_CUBE;
  Problem        problem;
  PetscLogDouble before, after;
  DM             dm;
  Mat            A;
  PC             pc;
  KSP            coarse;
  Vec            b, x;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCheck(PetscGlobalSize <= (int)sizeof(isPartner), PETSC_COMM_WORLD, PETSC_ERR_SUP, "Run this on at most %zu ranks", sizeof(isPartner));
  PetscCall(SumFacInitializePackage());
  PetscCall(PetscOptionsGetEnum(NULL, NULL, "-problem", problemNames, &choice, NULL));
  problem = (Problem)choice;
  PetscCall(CreateProblem(PETSC_COMM_WORLD, &problem, &dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(PCCreate(PETSC_COMM_WORLD, &pc));
  PetscCall(PCSetType(pc, PCCHEBGMG));
  PetscCall(PCChebGMGSetPrecision(pc, PC_CHEBGMG_SINGLE)); /* as under KSPCG; a PC that is applied by hand would choose double */
  PetscCall(PCSetOperators(pc, A, A));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(PCSetUp(pc));
  PetscCall(PCChebGMGGetCoarseKSP(pc, &coarse));
  PetscCall(KSPSetPreSolve(coarse, SwitchTally, tally[1]));
  PetscCall(KSPSetPostSolve(coarse, SwitchTally, tally[0]));

  /* The first cycle still sets up exchanges. */
  for (int cycle = 0; cycle < 2; cycle++) {
    PetscCall(VecSetRandom(b, NULL));
    PetscCall(PetscGetFlops(&before));
    counts = cycle ? tally[0] : NULL;
    PetscCall(PCApply(pc, b, x));
    counts = NULL;
    PetscCall(PetscGetFlops(&after));
  }
  tally[0][FLOPS] = after - before;
  PetscCall(PCView(pc, PETSC_VIEWER_STDOUT_WORLD));
  PetscCall(Report(A));

  PetscCall(PCDestroy(&pc));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(PetscFinalize());
  return 0;
}
