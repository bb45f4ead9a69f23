/* Picks the method that a forest's matrix type names, has it lay out the vectors, and checks vectors against that layout. */
#include "method/ops/layout.h"
#include "method/ops/ops.h"
#include "method/continuous.h"
#include "method/hdg/condensed.h"
#include "method/hdg/hdg.h"
#include "method/sip.h"
#include <petsc/private/dmimpl.h>

static const HexMethod *const methods[] = {&HexContinuous, &HexCondensed, &HexInteriorPenalty, &HexHDG, &HexHDGMixed};

PetscErrorCode HexSetMethodsFromOptions(DM dm, SumFacOptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(methods); i++)
    if (methods[i]->setFromOptions) PetscCall(methods[i]->setFromOptions(dm, PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool MethodHasType(const HexMethod *method, MatType type)
{
  if (method->matrixFree && !strcmp(type, method->matrixFree)) return true;
  return method->assembled && !strcmp(type, method->assembled);
}

/* Whether this is one of PETSc's own types that hold entries. */
static bool IsStockType(MatType type)
{
  if (!strncmp(type, MATSUMFAC, strlen(MATSUMFAC))) return false;
  return strstr(type, "aij") || strstr(type, "dense");
}

static PetscErrorCode FindMethod(DM dm, const HexMethod **method)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(methods); i++) {
    if (!MethodHasType(methods[i], dm->mattype)) continue;
    *method = methods[i];
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  *method = &HexContinuous;
  PetscCheck(
    IsStockType(dm->mattype), PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_UNKNOWN_TYPE,
    "DMHEXFOREST has no matrix of type \"%s\": use -mat_type sumfac, aij, sumfaccondensedaij, sumfacsip, sumfacsipaij, sumfachdg, sumfachdgaij or sumfachdgmixed",
    dm->mattype);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the layout, and drops what the DM has cached for the old one. */
static PetscErrorCode ReplaceLayout(DM dm, const HexMethod *method, HexState *state)
{
  HexLayout *layout = &state->layout;
  HexForest *forest;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(HexProblemCheckConditions(&state->problem, PetscObjectComm((PetscObject)dm), forest->mesh->base));
  PetscCall(DMClearGlobalVectors(dm));
  PetscCall(DMClearLocalVectors(dm));
  PetscCall(ISLocalToGlobalMappingDestroy(&dm->ltogmap));
  PetscCall(HexLayoutDestroy(layout));

  PetscCall(HexProblemGetDirichlet(&state->problem, forest->mesh->base, &layout->dirichlet));
  PetscCall(method->createLayout(dm, layout));
  layout->method = method;
  PetscCall(PetscInfo(dm, "Laid out %" PetscInt_FMT " unknowns for the matrix type %s\n", layout->dofs->total, dm->mattype));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexGetLayout(DM dm, HexState **state)
{
  const HexMethod *method;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, state));
  PetscCall(FindMethod(dm, &method));
  PetscCheck(!dm->localSection && dm->Nf <= 1, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "DMHEXFOREST numbers its one field itself: leave out DMSetLocalSection() and further fields, or use the DMPLEX of DMConvert()");
  if ((*state)->layout.method != method) PetscCall(ReplaceLayout(dm, method, *state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Raises `complaint` on all ranks unless the vector fits on all. Whatever computes with the mesh checks a vector first,
  so the same message also tells whether the coordinates were changed.
*/
static PetscErrorCode AgreeOnFit(DM dm, bool fits, const char complaint[])
{
  enum {
    MISFIT,
    MOVED,
    FAULTS
  };
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  bool           moved;
  int            fault[FAULTS];

  PetscFunctionBegin;
  PetscCall(HexCoordinatesWereMoved(dm, &moved));
  fault[MISFIT] = !fits;
  fault[MOVED]  = moved;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, fault, FAULTS, MPI_INT, MPI_LOR, comm));
  PetscCheck(!fault[MISFIT], comm, PETSC_ERR_ARG_WRONG, "%s", complaint);
  PetscCheck(!fault[MOVED], comm, PETSC_ERR_SUP,
             "The coordinates of a DMHEXFOREST cannot be changed: move the mesh with DMForestSetBaseCoordinateMapping()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCheckVector(DM dm, Vec x)
{
  HexState *state;
  DM        owner;
  PetscInt  size;
  bool      ofOtherMesh;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(VecGetLocalSize(x, &size));
  PetscCall(VecGetDM(x, &owner));
  /* Clones share their data. A vector without a DM is judged by its size alone. */
  ofOtherMesh = owner && owner->data != dm->data;
  PetscCall(AgreeOnFit(
    dm, size == state->layout.dofs->owned && !ofOtherMesh,
    "This vector belongs to another DM or matrix type: take one from DMCreateGlobalVector(), or carry it over with DMForestTransferVec()"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCheckLocalVector(DM dm, Vec x)
{
  HexState *state;
  PetscInt  size;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(VecGetLocalSize(x, &size));
  PetscCall(
    AgreeOnFit(dm, size == SumFacDofsLocalSize(state->layout.dofs), "This local vector belongs to another DM: take one from DMCreateLocalVector()"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
