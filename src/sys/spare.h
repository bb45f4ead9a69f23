/* How much more memory a rank can take, so that what cannot fit is refused before it is built. */
#pragma once

#include "sys/compat.h"

typedef struct {
  double bytes;     /* that every rank can take at the same time; infinite if no limit is known */
  char   limit[96]; /* what sets that bound, in words that follow "under" */
} SumFacSpareMemory;

/*
  Collective, with the same result on all ranks. It counts the limits of each process, and the memory of its machine and of its
  control group, which it shares with the other ranks there.
*/
PetscErrorCode SumFacGetSpareMemory(MPI_Comm comm, SumFacSpareMemory *spare);

/*
  The least limit on the memory of the control groups that a process is in, and of their ancestors, or infinity. `membership` is a file like
  /proc/self/cgroup, and `root` a folder like /sys/fs/cgroup. `group` tells the limiting group from the others of the machine.
*/
double SumFacReadControlGroupLimit(const char membership[], const char root[], int *group);
