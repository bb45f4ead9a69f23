/* The C that the package needs beside the library: the functions that it gives to a forest, and a few steps that petsc4py lacks. */
#pragma once

#include "sys/compat.h"
#include <petscsumfac.h>

/* These are written in Python. A Robin condition has two functions and one context, hence the second. */
static PetscErrorCode EvaluateFirst(PetscInt, PetscInt, const PetscReal *, const PetscReal *, PetscInt, PetscScalar *, void *);
static PetscErrorCode EvaluateSecond(PetscInt, PetscInt, const PetscReal *, const PetscReal *, PetscInt, PetscScalar *, void *);

static PetscErrorCode FirstAtPoint(PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar value[], void *ctx)
{
  return EvaluateFirst(dim, 1, x, NULL, label, value, ctx);
}

static PetscErrorCode FirstOnFace(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscInt label, PetscScalar value[], void *ctx)
{
  return EvaluateFirst(dim, 1, x, normal, label, value, ctx);
}

static PetscErrorCode SecondOnFace(PetscInt dim, const PetscReal x[], const PetscReal normal[], PetscInt label, PetscScalar value[], void *ctx)
{
  return EvaluateSecond(dim, 1, x, normal, label, value, ctx);
}

/* The library raises this error on all ranks. */
static PetscErrorCode RaiseCallbackError(const char message[])
{
  PetscFunctionBegin;
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_USER, "%s", message);
}

/* Collective. Gives the lowest rank whose message has any bytes, or -1, and the length of that message. */
static PetscErrorCode FindFirstMessage(DM dm, int *sender, int *bytes)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  PetscMPIInt    rank, size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_size(comm, &size));
  *sender = *bytes > 0 ? rank : size;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sender, 1, MPI_INT, MPI_MIN, comm));
  if (*sender == size) *sender = -1;
  else PetscCallMPI(MPI_Bcast(bytes, 1, MPI_INT, *sender, comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BroadcastMessage(DM dm, int sender, int bytes, char message[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Bcast(message, bytes, MPI_BYTE, sender, PetscObjectComm((PetscObject)dm)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the reference to a new object into the DM, where petsc4py's query() finds it. */
static PetscErrorCode HandOverObject(DM dm, const char name[], void *object)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectCompose((PetscObject)dm, name, (PetscObject)object));
  PetscCall(PetscObjectDereference((PetscObject)object));
  PetscFunctionReturn(PETSC_SUCCESS);
}
