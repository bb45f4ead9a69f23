/* The layout that the matrix type picks, its vectors, and their ghosts. */
#include "method/method.h"
#include <petsc/private/matimpl.h>

static const char stockCreateVecsName[] = "SumFacStockMatCreateVecs_C";

static const HexMethod *const methods[] = {&HexContinuous, &HexCondensed, &HexInteriorPenalty, &HexHDG, &HexHDGMixed};

PetscErrorCode HexSetMethodsFromOptions(DM dm, SumFacOptionItems PetscOptionsObject)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(methods); i++)
    if (methods[i]->setFromOptions) PetscCall(methods[i]->setFromOptions(dm, PetscOptionsObject));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Any stock matrix type holds the continuous operator. */
static PetscErrorCode FindMethod(DM dm, const HexMethod **method)
{
  const bool stock = strstr(dm->mattype, "aij") || strstr(dm->mattype, "dense");

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(methods); i++) {
    *method = methods[i];
    if ((methods[i]->matrixFree && !strcmp(dm->mattype, methods[i]->matrixFree)) ||
        (methods[i]->assembled && !strcmp(dm->mattype, methods[i]->assembled)))
      PetscFunctionReturn(PETSC_SUCCESS);
  }
  *method = &HexContinuous;
  PetscCheck(
    stock && strncmp(dm->mattype, MATSUMFAC, strlen(MATSUMFAC)), PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_UNKNOWN_TYPE,
    "DMHEXFOREST has no matrix of type \"%s\": use -mat_type sumfac, aij, sumfaccondensedaij, sumfacsip, sumfacsipaij, sumfachdg, sumfachdgaij or sumfachdgmixed",
    dm->mattype);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexLayoutDestroy(HexLayout *layout)
{
  PetscFunctionBegin;
  if (layout->method && layout->method->destroyLayout) PetscCall(layout->method->destroyLayout(layout));
  PetscCall(SumFacSpaceDestroy(&layout->space));
  PetscCall(SumFacDofsDestroy(&layout->dofs));
  PetscCall(PetscFree(layout->dirichlet));
  *layout = (HexLayout){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexGetLayout(DM dm, HexState **state)
{
  const HexMethod *method;
  HexForest       *forest;
  HexLayout       *layout;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, state));
  PetscCall(HexGetForest(dm, &forest));
  PetscCall(FindMethod(dm, &method));
  layout = &(*state)->layout;
  PetscCheck(!dm->localSection && dm->Nf <= 1, PetscObjectComm((PetscObject)dm), PETSC_ERR_SUP,
             "DMHEXFOREST numbers its one field itself: leave out DMSetLocalSection() and further fields, or use the DMPLEX of DMConvert()");
  if (layout->method == method) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMSetUp(dm));
  PetscCall(HexProblemCheckIds(&(*state)->problem, PetscObjectComm((PetscObject)dm), forest->mesh->base));
  PetscCall(DMClearGlobalVectors(dm));
  PetscCall(DMClearLocalVectors(dm));
  PetscCall(ISLocalToGlobalMappingDestroy(&dm->ltogmap));
  PetscCall(HexLayoutDestroy(layout));
  PetscCall(HexProblemGetDirichlet(&(*state)->problem, forest->mesh->base, &layout->dirichlet));
  PetscCall(method->createLayout(dm, layout));
  layout->method = method;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A vector without a DM is taken at its size. Whatever computes with the mesh comes by here, so moved coordinates are noticed too. */
static PetscErrorCode CheckVectorFits(DM dm, Vec x, bool local)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);
  HexState      *state;
  DM             home;
  PetscInt       n;
  bool           moved;
  int            fault[2];

  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(VecGetDM(x, &home));
  PetscCall(VecGetLocalSize(x, &n));
  PetscCall(HexCoordinatesWereMoved(dm, &moved));
  if (local) fault[0] = n != SumFacDofsLocalSize(state->layout.dofs);
  else fault[0] = n != state->layout.dofs->owned || (home && home->data != dm->data);
  fault[1] = moved;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, fault, 2, MPI_INT, MPI_MAX, comm));
  PetscCheck(!fault[0] || !local, comm, PETSC_ERR_ARG_WRONG, "This local vector belongs to another DM: take one from DMCreateLocalVector()");
  PetscCheck(!fault[0], comm, PETSC_ERR_ARG_WRONG,
             "This vector belongs to another DM or matrix type: take one from DMCreateGlobalVector(), or carry it over with DMForestTransferVec()");
  PetscCheck(!fault[1], comm, PETSC_ERR_SUP,
             "The coordinates of a DMHEXFOREST cannot be changed: move the mesh with DMForestSetBaseCoordinateMapping()");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexCheckVector(DM dm, Vec x)
{
  return CheckVectorFits(dm, x, false);
}

PetscErrorCode HexCheckLocalVector(DM dm, Vec x)
{
  return CheckVectorFits(dm, x, true);
}

static PetscErrorCode CreateVector(DM dm, MPI_Comm comm, PetscInt n, PetscInt total, PetscInt blockSize, Vec *x)
{
  PetscFunctionBegin;
  if (!strcmp(dm->vectype, VECSTANDARD)) PetscCall(SumFacVecCreate(comm, n, total, blockSize, x));
  else {
    PetscCall(VecCreate(comm, x));
    PetscCall(VecSetSizes(*x, n, total));
    PetscCall(VecSetBlockSize(*x, blockSize));
    PetscCall(VecSetType(*x, dm->vectype));
  }
  PetscCall(VecSetDM(*x, dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateGlobalVector_HexForest(DM dm, Vec *x)
{
  ISLocalToGlobalMapping mapping;
  HexState              *state;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(
    CreateVector(dm, PetscObjectComm((PetscObject)dm), state->layout.dofs->owned, state->layout.dofs->total, state->layout.dofs->blockSize, x));
  PetscCall(DMGetLocalToGlobalMapping(dm, &mapping));
  PetscCall(VecSetLocalToGlobalMapping(*x, mapping));
  PetscCall(VecSetOption(*x, VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE)); /* which the mapping gives for fixed nodes */
  PetscCall(HexSetVecInputOutput(NULL, *x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMCreateLocalVector_HexForest(DM dm, Vec *x)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(CreateVector(dm, PETSC_COMM_SELF, SumFacDofsLocalSize(state->layout.dofs), PETSC_DETERMINE, 1, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMGetLocalToGlobalMapping_HexForest(DM dm)
{
  HexState *state;
  PetscInt *global, size, blocks;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  size   = state->layout.dofs->blockSize;
  blocks = SumFacDofsLocalSize(state->layout.dofs) / size;
  PetscCall(SumFacDofsGlobalIndices(state->layout.dofs, true, &global));
  if (size > 1)
    for (PetscInt b = 0; b < blocks; b++) global[b] = global[b * size] < 0 ? -1 : global[b * size] / size;
  PetscCall(ISLocalToGlobalMappingCreate(PetscObjectComm((PetscObject)dm), size, blocks, global, PETSC_OWN_POINTER, &dm->ltogmap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors stay without a DM, so that any forest of their size takes them. */
static PetscErrorCode MatCreateVecs_HexForest(Mat A, Vec *right, Vec *left)
{
  Vec *const     made[2] = {right, left};
  PetscErrorCode code;
  DM             dm;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)A, stockCreateVecsName, &A->ops->getvecs));
  code            = MatCreateVecs(A, right, left);
  A->ops->getvecs = MatCreateVecs_HexForest;
  PetscCall(code);
  PetscCall(MatGetDM(A, &dm));
  for (int i = 0; i < 2; i++) {
    if (!dm || !made[i]) continue;
    PetscCall(VecSetOption(*made[i], VEC_IGNORE_NEGATIVE_INDICES, PETSC_TRUE));
    PetscCall(HexSetVecInputOutput(dm, *made[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetMatrixLayout(DM dm, Mat A)
{
  ISLocalToGlobalMapping mapping;

  PetscFunctionBegin;
  PetscCall(DMGetLocalToGlobalMapping(dm, &mapping));
  PetscCall(MatSetLocalToGlobalMapping(A, mapping, mapping));
  if (A->ops->getvecs == MatCreateVecs_HexForest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)A, stockCreateVecsName, A->ops->getvecs));
  A->ops->getvecs = MatCreateVecs_HexForest;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A global vector has no fixed nodes, so an exchange with one leaves those of the local vector alone, as in DMPlex. The modes for
  boundary values move fixed nodes alone.
*/
static PetscErrorCode Exchange(DM dm, Vec source, bool fromLocal, InsertMode mode, Vec target, bool toLocal)
{
  const bool         adds = mode == ADD_VALUES || mode == ADD_BC_VALUES, fixedAlone = mode == INSERT_BC_VALUES || mode == ADD_BC_VALUES;
  const PetscScalar *from;
  PetscScalar       *to, *moved;
  HexState          *state;
  SumFacDofs         dofs;
  int32_t            end;

  PetscFunctionBegin;
  PetscCall(CheckVectorFits(dm, source, fromLocal));
  PetscCall(CheckVectorFits(dm, target, toLocal));
  PetscCall(HexGetLayout(dm, &state));
  dofs = state->layout.dofs;
  PetscCheck(mode == INSERT_VALUES || adds || fixedAlone, dofs->comm, PETSC_ERR_SUP,
             "DMHEXFOREST has no such mode of exchange: use INSERT_VALUES or ADD_VALUES");
  PetscCall(PetscMalloc1(SumFacDofsLocalSize(dofs), &moved));
  PetscCall(VecGetArrayRead(source, &from));
  PetscCall(PetscArraycpy(moved, from, fromLocal ? SumFacDofsLocalSize(dofs) : dofs->owned));
  PetscCall(VecRestoreArrayRead(source, &from));
  if (toLocal) PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_DOUBLE, moved));
  else if (adds) PetscCall(SumFacDofsAddGhosts(dofs, moved));
  end = dofs->owned;
  if (toLocal) end += dofs->ghosts;
  if (toLocal && fromLocal) end += dofs->fixed;
  PetscCall(VecGetArray(target, &to));
  for (int32_t i = fixedAlone ? dofs->owned + dofs->ghosts : 0; i < end; i++) to[i] = adds ? to[i] + moved[i] : moved[i];
  PetscCall(VecRestoreArray(target, &to));
  PetscCall(PetscFree(moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMGlobalToLocalBegin_HexForest(DM dm, Vec global, InsertMode mode, Vec local)
{
  return Exchange(dm, global, false, mode, local, true);
}

static PetscErrorCode DMLocalToGlobalBegin_HexForest(DM dm, Vec local, InsertMode mode, Vec global)
{
  return Exchange(dm, local, true, mode, global, false);
}

static PetscErrorCode DMLocalToLocalBegin_HexForest(DM dm, Vec from, InsertMode mode, Vec to)
{
  return Exchange(dm, from, true, mode, to, true);
}

/* The exchange is complete when it has begun. */
PetscErrorCode HexEndExchange(DM dm, Vec from, InsertMode mode, Vec to)
{
  (void)dm, (void)from, (void)mode, (void)to;
  return PETSC_SUCCESS;
}

PetscErrorCode HexSetVectorOps(DM dm)
{
  dm->ops->createglobalvector      = DMCreateGlobalVector_HexForest;
  dm->ops->createlocalvector       = DMCreateLocalVector_HexForest;
  dm->ops->getlocaltoglobalmapping = DMGetLocalToGlobalMapping_HexForest;
  dm->ops->globaltolocalbegin      = DMGlobalToLocalBegin_HexForest;
  dm->ops->globaltolocalend        = HexEndExchange;
  dm->ops->localtoglobalbegin      = DMLocalToGlobalBegin_HexForest;
  dm->ops->localtoglobalend        = HexEndExchange;
  dm->ops->localtolocalbegin       = DMLocalToLocalBegin_HexForest;
  dm->ops->localtolocalend         = HexEndExchange;
  return PETSC_SUCCESS;
}
