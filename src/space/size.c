/* Whether a space would fit its indices and the memory. */
#include "space/space.h"
#include <unistd.h>

PetscErrorCode SumFacSpaceCheckSize(MPI_Comm comm, double nodes, double bytesPerNode)
{
  const double memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE), localLimit = 0.7 * INT32_MAX;
  PetscMPIInt  size, together;
  MPI_Comm     host;
  double       share[2];

  PetscFunctionBegin;
  PetscCheck(nodes <= (double)PETSC_MAX_INT, comm, PETSC_ERR_SUP, "About %.3g unknowns are more than PetscInt holds: refine less%s", nodes,
             sizeof(PetscInt) < 8 ? ", or use a PETSc that was configured --with-64-bit-indices" : "");
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCheck(nodes / size <= localLimit, comm, PETSC_ERR_SUP,
             "About %.3g unknowns on each rank are more than its 32-bit indices hold: refine less, or use more ranks", nodes / size);
  if (nodes * bytesPerNode < 1e8) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCallMPI(MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host));
  PetscCallMPI(MPI_Comm_size(host, &together));
  PetscCallMPI(MPI_Comm_free(&host));
  share[0] = nodes * bytesPerNode * together / size;
  share[1] = memory > 0 ? share[0] / memory : 0;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, share, 2, MPI_DOUBLE, MPI_MAX, comm));
  PetscCheck(share[1] <= 1, comm, PETSC_ERR_MEM,
             "About %.3g unknowns need %.3g GB of memory on one machine, more than it has: refine less, or use more machines", nodes, share[0] / 1e9);
  PetscFunctionReturn(PETSC_SUCCESS);
}
