/* The layout that the matrix type picks, its vectors, and their ghosts. */
#include "dm/hexforest/hexforest.h"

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

/* A vector without a DM is taken at its size. */
PetscErrorCode HexCheckVector(DM dm, Vec x)
{
  HexState *state;
  DM        home;
  PetscInt  n;
  bool      foreign;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(x, VEC_CLASSID, 2);
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(VecGetDM(x, &home));
  PetscCall(VecGetLocalSize(x, &n));
  foreign = n != state->layout.dofs->owned || (home && home->data != dm->data);
  PetscCall(SumFacAnyRank(PetscObjectComm((PetscObject)dm), &foreign));
  PetscCheck(!foreign, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONG,
             "This vector belongs to another DM or matrix type: take one from DMCreateGlobalVector(), or carry it over with DMForestTransferVec()");
  PetscFunctionReturn(PETSC_SUCCESS);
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
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(
    CreateVector(dm, PetscObjectComm((PetscObject)dm), state->layout.dofs->owned, state->layout.dofs->total, state->layout.dofs->blockSize, x));
  PetscCall(HexSetVecView(*x));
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
  PetscInt *global;

  PetscFunctionBegin;
  PetscCall(HexGetLayout(dm, &state));
  PetscCall(SumFacDofsGlobalIndices(state->layout.dofs, true, &global));
  PetscCall(ISLocalToGlobalMappingCreate(PetscObjectComm((PetscObject)dm), 1, SumFacDofsLocalSize(state->layout.dofs), global, PETSC_OWN_POINTER,
                                         &dm->ltogmap));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The fixed nodes of a local vector are left alone, as in DMPlex. */
static PetscErrorCode Exchange(DM dm, Vec global, InsertMode mode, Vec local, bool toLocal)
{
  const Vec          source = toLocal ? global : local, target = toLocal ? local : global;
  const PetscScalar *from;
  PetscScalar       *to, *moved;
  HexState          *state;
  SumFacDofs         dofs;
  PetscInt           n;
  bool               misfit;

  PetscFunctionBegin;
  PetscCall(HexCheckVector(dm, global));
  PetscCall(HexGetLayout(dm, &state));
  dofs = state->layout.dofs;
  PetscCall(VecGetLocalSize(local, &n));
  misfit = n != SumFacDofsLocalSize(dofs);
  PetscCall(SumFacAnyRank(dofs->comm, &misfit));
  PetscCheck(!misfit, dofs->comm, PETSC_ERR_ARG_WRONG, "This local vector belongs to another DM: take one from DMCreateLocalVector()");
  PetscCheck(mode == INSERT_VALUES || mode == ADD_VALUES, dofs->comm, PETSC_ERR_SUP,
             "DMHEXFOREST has no such mode of exchange: use INSERT_VALUES or ADD_VALUES");
  PetscCall(PetscMalloc1(dofs->owned + dofs->ghosts, &moved));
  PetscCall(VecGetArrayRead(source, &from));
  PetscCall(PetscArraycpy(moved, from, dofs->owned + (toLocal ? 0 : dofs->ghosts)));
  PetscCall(VecRestoreArrayRead(source, &from));
  if (toLocal) PetscCall(SumFacDofsUpdateGhosts(dofs, MPI_DOUBLE, moved));
  else if (mode == ADD_VALUES) PetscCall(SumFacDofsAddGhosts(dofs, moved));
  PetscCall(VecGetArray(target, &to));
  for (int32_t i = 0; i < dofs->owned + (toLocal ? dofs->ghosts : 0); i++) to[i] = mode == ADD_VALUES ? to[i] + moved[i] : moved[i];
  PetscCall(VecRestoreArray(target, &to));
  PetscCall(PetscFree(moved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DMGlobalToLocalBegin_HexForest(DM dm, Vec global, InsertMode mode, Vec local)
{
  return Exchange(dm, global, mode, local, true);
}

static PetscErrorCode DMLocalToGlobalBegin_HexForest(DM dm, Vec local, InsertMode mode, Vec global)
{
  return Exchange(dm, global, mode, local, false);
}

/* The exchange is complete when it has begun. */
static PetscErrorCode DMExchangeEnd_HexForest(DM dm, Vec from, InsertMode mode, Vec to)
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
  dm->ops->globaltolocalend        = DMExchangeEnd_HexForest;
  dm->ops->localtoglobalbegin      = DMLocalToGlobalBegin_HexForest;
  dm->ops->localtoglobalend        = DMExchangeEnd_HexForest;
  return PETSC_SUCCESS;
}
