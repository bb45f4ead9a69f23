/* Asks the system how much memory is left. What it does not tell counts as no limit. */
#include "sys/spare.h"
#include <stdbool.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

/* What this process holds, in bytes. */
typedef struct {
  double addressSpace, data;
  double resident; /* without the pages that it shares, such as those of libraries */
} Usage;

/* Fills in the first numbers of a file, and leaves those that it lacks. */
static void ReadNumbers(const char path[], int count, double number[])
{
  FILE *file      = fopen(path, "r");
  char  line[256] = "";
  char *at        = line;

  if (!file) return;
  if (!fgets(line, sizeof(line), file)) line[0] = '\0';
  (void)fclose(file);
  for (int i = 0; i < count; i++) {
    char        *end;
    const double value = strtod(at, &end);

    if (end == at) return;
    number[i] = value;
    at        = end;
  }
}

static Usage GetUsage(void)
{
  enum {
    SIZE,
    RESIDENT,
    SHARED,
    DATA = 5,
    FIELDS
  };
  const double page          = (double)sysconf(_SC_PAGESIZE);
  double       pages[FIELDS] = {0};

  ReadNumbers("/proc/self/statm", FIELDS, pages);
  return (Usage){.addressSpace = page * pages[SIZE], .data = page * pages[DATA], .resident = page * (pages[RESIDENT] - pages[SHARED])};
}

/* Lowers `least` to the limit in the file `name` of the folder mount + path, or of any folder above it. This shortens the path to nothing. */
static void ClimbControlGroups(const char mount[], char path[], const char name[], double *least, int *group)
{
  for (;;) {
    char        file[2 * PETSC_MAX_PATH_LEN + 32];
    char       *slash = strrchr(path, '/');
    double      limit = INFINITY;
    struct stat status;

    (void)snprintf(file, sizeof(file), "%s%s/%s", mount, path, name);
    ReadNumbers(file, 1, &limit);
    if (limit < *least && stat(file, &status) == 0) {
      *least = limit;
      *group = (int)(status.st_ino % INT_MAX);
    }
    if (!slash) return;
    *slash = '\0';
  }
}

/* Each line is number:controllers:path. Version 2 of control groups names no controllers. */
double SumFacReadControlGroupLimit(const char membership[], const char root[], int *group)
{
  FILE  *file  = fopen(membership, "r");
  double least = INFINITY;
  char   line[PETSC_MAX_PATH_LEN], mountOfVersion1[PETSC_MAX_PATH_LEN];

  *group = 0;
  if (!file) return least;
  (void)snprintf(mountOfVersion1, sizeof(mountOfVersion1), "%s/memory", root);
  while (fgets(line, sizeof(line), file)) {
    char *controllers = strchr(line, ':');
    char *path        = controllers ? strchr(controllers + 1, ':') : NULL;

    if (!path) continue;
    *path++                   = '\0';
    path[strcspn(path, "\n")] = '\0';
    if (controllers[1] == '\0') ClimbControlGroups(root, path, "memory.max", &least, group);
    else if (strstr(controllers, "memory")) ClimbControlGroups(mountOfVersion1, path, "memory.limit_in_bytes", &least, group);
  }
  (void)fclose(file);
  return least;
}

static void ApplyProcessLimit(int resource, double used, const char name[], SumFacSpareMemory *spare)
{
  struct rlimit limit;

  if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY || (double)limit.rlim_cur - used >= spare->bytes) return;
  spare->bytes = (double)limit.rlim_cur - used;
  (void)snprintf(spare->limit, sizeof(spare->limit), "the limit of %.3g GB on a process (%s)", (double)limit.rlim_cur / 1e9, name);
}

/* The ranks of `sharers` divide what they have left of `limit` among them. */
static PetscErrorCode ApplySharedLimit(MPI_Comm sharers, double limit, double resident, const char name[], SumFacSpareMemory *spare)
{
  PetscMPIInt ranks;
  double      share;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(sharers, &ranks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &resident, 1, MPI_DOUBLE, MPI_SUM, sharers));
  share = (limit - resident) / ranks;
  if (limit <= 0 || share >= spare->bytes) PetscFunctionReturn(PETSC_SUCCESS);
  spare->bytes = share;
  (void)snprintf(spare->limit, sizeof(spare->limit), "the %.3g GB of a %s with %d rank%s", limit / 1e9, name, ranks, ranks == 1 ? "" : "s");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacGetSpareMemory(MPI_Comm comm, SumFacSpareMemory *spare)
{
  const Usage  usage    = GetUsage();
  const double physical = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  int          group;
  const double ofGroup = SumFacReadControlGroupLimit("/proc/self/cgroup", "/sys/fs/cgroup", &group);
  MPI_Comm     machine, sameGroup;
  struct {
    double bytes;
    int    rank;
  } tightest;

  PetscFunctionBegin;
  *spare = (SumFacSpareMemory){.bytes = INFINITY};
  ApplyProcessLimit(RLIMIT_AS, usage.addressSpace, "ulimit -v", spare);
  ApplyProcessLimit(RLIMIT_DATA, usage.data, "ulimit -d", spare);
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine));
  PetscCallMPI(MPI_Comm_split(machine, group, 0, &sameGroup));
  PetscCall(ApplySharedLimit(machine, physical, usage.resident, "machine", spare));
  PetscCall(ApplySharedLimit(sameGroup, ofGroup, usage.resident, "control group", spare));
  PetscCallMPI(MPI_Comm_free(&sameGroup));
  PetscCallMPI(MPI_Comm_free(&machine));

  tightest.bytes = spare->bytes;
  PetscCallMPI(MPI_Comm_rank(comm, &tightest.rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &tightest, 1, MPI_DOUBLE_INT, MPI_MINLOC, comm));
  PetscCallMPI(MPI_Bcast(spare, sizeof(*spare), MPI_BYTE, tightest.rank, comm));
  spare->bytes = fmax(spare->bytes, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}
