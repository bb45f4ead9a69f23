/* The discretizations, each with the solver that goes with it. */
#pragma once

#include "check.h"

typedef struct {
  MatType     type;
  const char *solver;     /* options */
  const char *anisotropy; /* the one more option that anisotropy may call for */
} Method;

/* The list ends in a NULL type. */
extern const Method methods[];

/* UseOptions() with those of the method first. */
PetscErrorCode UseMethod(const Method *method, const char format[], ...) PETSC_ATTRIBUTE_FORMAT(2, 3);

/* Whether the preconditioner is one of Sumfac's, whose iterations it answers for. */
static inline bool HasOwnSolver(const Method *method)
{
  return strstr(method->solver, "chebgmg") || strstr(method->solver, "hdgpamg");
}
