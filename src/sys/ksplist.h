/* The KSPs that are alive, if PETSc has logging. */
#pragma once

#include "sys/sys.h"
#include <petscksp.h>

typedef struct _n_SumFacKSPLink *SumFacKSPLink;
struct _n_SumFacKSPLink {
  KSP           ksp; /* not a reference */
  SumFacKSPLink next;
};

/* Starts the list, unless it is started. It ends with PetscFinalize(). */
PetscErrorCode SumFacStartKSPList(void);

/* `complete` is false if a KSP may be missing: one that is older than the list, or any where there is no list. */
PetscErrorCode SumFacGetKSPList(SumFacKSPLink *first, bool *complete);
