/* Refuses a space that would not fit its indices or the memory, before it is allocated. */
#include "space/space.h"
#include "tuning.h"
#include <unistd.h>

static PetscErrorCode CheckIndices(MPI_Comm comm, double nodes, double nodesPerRank)
{
  const char *otherRemedy = sizeof(PetscInt) < sizeof(int64_t) ? ", or use a PETSc that was configured --with-64-bit-indices" : "";

  PetscFunctionBegin;
  PetscCheck(nodes <= (double)PETSC_MAX_INT, comm, PETSC_ERR_SUP, "About %.3g unknowns are more than PetscInt holds: refine less%s", nodes,
             otherRemedy);
  PetscCheck(nodesPerRank <= SUMFAC_USABLE_INDEX_SHARE * INT32_MAX, comm, PETSC_ERR_SUP,
             "About %.3g unknowns on each rank are more than its 32-bit indices hold: refine less, or use more ranks", nodesPerRank);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The ranks on one machine share its memory. */
static PetscErrorCode CheckMemory(MPI_Comm comm, double nodes, double bytesPerRank)
{
  enum {
    BYTES,
    SHARE_OF_MEMORY
  };
  const double memory    = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
  double       needed[2] = {0};
  MPI_Comm     machine;
  PetscMPIInt  ranksOnMachine;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine));
  PetscCallMPI(MPI_Comm_size(machine, &ranksOnMachine));
  PetscCallMPI(MPI_Comm_free(&machine));
  needed[BYTES] = bytesPerRank * ranksOnMachine;
  if (memory > 0) needed[SHARE_OF_MEMORY] = needed[BYTES] / memory;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, needed, 2, MPI_DOUBLE, MPI_MAX, comm));
  PetscCheck(needed[SHARE_OF_MEMORY] <= 1, comm, PETSC_ERR_MEM,
             "About %.3g unknowns need %.3g GB of memory on one machine, more than it has: refine less, or use more machines", nodes,
             needed[BYTES] / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceCheckSize(MPI_Comm comm, double nodes, double bytesPerNode)
{
  const double bytes = nodes * bytesPerNode;
  PetscMPIInt  ranks;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCall(CheckIndices(comm, nodes, nodes / ranks));
  if (bytes >= SUMFAC_BYTES_THAT_ALWAYS_FIT) PetscCall(CheckMemory(comm, nodes, bytes / ranks));
  PetscFunctionReturn(PETSC_SUCCESS);
}
