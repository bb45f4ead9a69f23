/* The functions that users pass to PETSc's projections and differences, in the form that the forest evaluates. */
#pragma once

#include "method/method.h"

/* As in DMProjectFunction(). */
typedef PetscErrorCode HexPointFn(PetscInt dim, PetscReal time, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx);

typedef struct {
  HexPointFn *function; /* NULL stands for zero */
  PetscReal   time;
  void       *ctx;
} HexUserFunction;

/* Takes the function of the forest's one field from PETSc's arrays by field. */
PetscErrorCode HexTakeUserFunction(DM dm, PetscReal time, HexPointFn **functions, void **contexts, HexUserFunction *user);

/* A DMHexForestPointFn whose context is a HexUserFunction. */
PetscErrorCode HexEvaluateUserFunction(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], void *user);
