/* The headers of PETSc that most sources read. gcc parses them once for the whole build; each source still includes what it needs. */
#include <petsc/private/dmimpl.h>
#include <petsc/private/matimpl.h>
#include <petscdmplex.h>
#include <petscds.h>
#include <petscsf.h>
#include <petscts.h>
