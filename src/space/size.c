/* Refuses a space that would not fit its indices or the memory, before it is allocated. */
#include "space/space.h"
#include "sys/spare.h"
#include "tuning.h"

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

static PetscErrorCode CheckMemory(MPI_Comm comm, double nodes, double bytesPerRank)
{
  SumFacSpareMemory spare;

  PetscFunctionBegin;
  PetscCall(SumFacGetSpareMemory(comm, &spare));
  PetscCheck(bytesPerRank <= spare.bytes, comm, PETSC_ERR_MEM,
             "About %.3g unknowns need %.3g GB of memory on each rank, and only %.3g GB are left under %s: refine less, or use more machines", nodes,
             bytesPerRank / 1e9, spare.bytes / 1e9, spare.limit);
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
