/* The getters of a forest's problem return what was set, and the setters refuse arguments on which the ranks disagree. ranks: 1 3 */
#include "support/check.h"

static PetscErrorCode One(PETSC_UNUSED PetscInt dim, PETSC_UNUSED const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar value[],
                          PETSC_UNUSED void *ctx)
{
  value[0] = 1;
  return PETSC_SUCCESS;
}

static PetscErrorCode NormalX(PETSC_UNUSED PetscInt dim, PETSC_UNUSED const PetscReal x[], const PetscReal normal[], PETSC_UNUSED PetscInt label,
                              PetscScalar value[], PETSC_UNUSED void *ctx)
{
  value[0] = normal[0];
  return PETSC_SUCCESS;
}

typedef struct {
  const char *name;
  PetscScalar byDefault;
  PetscErrorCode (*set)(DM, PetscScalar, DMHexForestPointFn *, void *);
  PetscErrorCode (*get)(DM, PetscScalar *, DMHexForestPointFn **, void **);
} Scalar;

static const Scalar scalars[] = {{.name = "diffusion", .byDefault = 1, .set = DMHexForestSetDiffusion, .get = DMHexForestGetDiffusion},
                                 {.name = "reaction", .byDefault = 0, .set = DMHexForestSetReaction, .get = DMHexForestGetReaction},
                                 {.name = "source", .byDefault = 0, .set = DMHexForestSetSource, .get = DMHexForestGetSource}};

static PetscErrorCode CheckScalar(DM dm, const Scalar *scalar)
{
  DMHexForestPointFn *function;
  PetscScalar         value;
  void               *ctx;

  PetscFunctionBeginUser;
  PetscCall(scalar->get(dm, &value, &function, &ctx));
  PetscCall(Check(value == scalar->byDefault && !function && !ctx, "the default %s", scalar->name));
  PetscCall(scalar->set(dm, 0, One, &value));
  PetscCall(scalar->get(dm, NULL, &function, &ctx));
  PetscCall(Check(function == One && ctx == &value, "the %s as a function", scalar->name));
  PetscCall(scalar->set(dm, 2.5, NULL, NULL));
  PetscCall(scalar->get(dm, &value, &function, NULL));
  PetscCall(Check(value == 2.5 && !function, "the %s as a constant", scalar->name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckTensor(DM dm)
{
  const PetscScalar   tensor[4] = {3, 1, 1, 2};
  PetscScalar         got[4];
  DMHexForestPointFn *function;

  PetscFunctionBeginUser;
  PetscCall(DMHexForestSetDiffusion(dm, 4, NULL, NULL));
  PetscCall(DMHexForestGetDiffusionTensor(dm, got, NULL, NULL));
  PetscCall(Check(got[0] == 4 && got[1] == 0 && got[2] == 0 && got[3] == 4, "a scalar kappa as a tensor"));
  PetscCall(DMHexForestSetDiffusion(dm, 0, One, NULL));
  CheckRefused("scalar function", DMHexForestGetDiffusionTensor(dm, got, NULL, NULL));
  PetscCall(DMHexForestSetDiffusionTensor(dm, tensor, NULL, NULL));
  PetscCall(DMHexForestGetDiffusionTensor(dm, got, &function, NULL));
  PetscCall(Check(got[0] == 3 && got[1] == 1 && got[2] == 1 && got[3] == 2 && !function, "a tensor kappa"));
  CheckRefused("is a tensor", DMHexForestGetDiffusion(dm, got, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConditions(DM dm)
{
  DMHexForestPointFn *function;
  DMHexForestFluxFn  *flux;
  PetscScalar         value;
  PetscBool           has;
  void               *ctx;

  PetscFunctionBeginUser;
  PetscCall(DMHexForestGetNeumann(dm, 4, &has, &value, &flux, NULL));
  PetscCall(Check(has && value == 0 && !flux, "a boundary has no flux by default"));
  PetscCall(DMHexForestSetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, 7, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, One, &has));
  PetscCall(DMHexForestSetNeumann(dm, 2, 0, NormalX, &value));
  PetscCall(DMHexForestSetDirichletRate(dm, 3, -2, NULL, NULL));

  PetscCall(DMHexForestGetDirichlet(dm, 4, &has, &value, &function, NULL));
  PetscCall(Check(has && value == 7 && !function, "a condition on all boundaries holds on each"));
  PetscCall(DMHexForestGetDirichlet(dm, 1, &has, NULL, &function, &ctx));
  PetscCall(Check(has && function == One && ctx == &has, "a later condition overrides it"));
  PetscCall(DMHexForestGetDirichlet(dm, DM_HEXFOREST_ALL_BOUNDARIES, &has, &value, NULL, NULL));
  PetscCall(Check(has && value == 7, "what was set on all boundaries"));
  PetscCall(DMHexForestGetDirichlet(dm, 2, &has, &value, &function, &ctx));
  PetscCall(Check(!has && value == 0 && !function && !ctx, "a Neumann boundary has no Dirichlet values"));
  PetscCall(DMHexForestGetNeumann(dm, 2, &has, NULL, &flux, &ctx));
  PetscCall(Check(has && flux == NormalX && ctx == &value, "a Neumann function"));
  PetscCall(DMHexForestGetNeumann(dm, 3, &has, &value, NULL, NULL));
  PetscCall(Check(!has && value == 0, "a Dirichlet boundary has no Neumann values"));
  PetscCall(DMHexForestGetDirichletRate(dm, 3, &value, NULL, NULL));
  PetscCall(Check(value == -2, "a rate"));
  PetscCall(DMHexForestSetNeumann(dm, 3, 1, NULL, NULL));
  PetscCall(DMHexForestGetDirichletRate(dm, 3, &value, NULL, NULL));
  PetscCall(Check(value == 0, "a Neumann condition removes the rate"));
  PetscCall(DMSetUp(dm));
  CheckRefused("no boundary with the id", DMHexForestGetDirichlet(dm, 99, &has, NULL, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckMethodSettings(DM dm)
{
  DMHexForestHDGSpace space;
  PetscReal           penalty, factor, length;

  PetscFunctionBeginUser;
  PetscCall(DMHexForestGetPenalty(dm, &penalty));
  PetscCall(DMHexForestGetHDGSpace(dm, &space));
  PetscCall(DMHexForestGetHDGTau(dm, &factor, &length));
  PetscCall(Check(penalty == 1 && space == DM_HEXFOREST_HDG_Q && factor == 5 && length == PETSC_DEFAULT, "the defaults of the methods"));
  PetscCall(UseOptions("-dm_hexforest_sip_penalty 3 -dm_hexforest_hdg_space p -dm_hexforest_hdg_tau 2 -dm_hexforest_hdg_tau_length 0.5"));
  PetscCall(DMSetFromOptions(dm));
  PetscCall(DMHexForestGetPenalty(dm, &penalty));
  PetscCall(DMHexForestGetHDGSpace(dm, &space));
  PetscCall(DMHexForestGetHDGTau(dm, &factor, NULL));
  PetscCall(DMHexForestGetHDGTau(dm, NULL, &length));
  PetscCall(Check(penalty == 3 && space == DM_HEXFOREST_HDG_P && factor == 2 && length == 0.5, "the options of the methods"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckDisagreement(DM dm)
{
  PetscMPIInt rank, size;
  PetscScalar value;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (size == 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(scalars); i++) {
    CheckRefused("disagree", scalars[i].set(dm, 1 + rank, NULL, NULL));
    CheckRefused("disagree", scalars[i].set(dm, 1, rank == 0 ? One : NULL, NULL));
  }
  CheckRefused("disagree", DMHexForestSetDiffusionTensor(dm, (PetscScalar[]){1, 0, 0, 1 + rank}, NULL, NULL));
  CheckRefused("disagree", DMHexForestSetDirichlet(dm, 1 + rank, 0, NULL, NULL));
  CheckRefused("disagree", DMHexForestSetDirichletRate(dm, 4, rank, NULL, NULL));
  CheckRefused("disagree", DMHexForestSetNeumann(dm, 2, rank, NULL, NULL));
  CheckRefused("disagree", DMHexForestSetPenalty(dm, 1 + rank));
  CheckRefused("disagree", DMHexForestSetHDGSpace(dm, rank == 0 ? DM_HEXFOREST_HDG_P : DM_HEXFOREST_HDG_Q));
  CheckRefused("disagree", DMHexForestSetHDGTau(dm, 1, 1 + rank));
  PetscCall(DMHexForestGetSource(dm, &value, NULL, NULL));
  PetscCall(Check(value == 2.5, "a refused setting changes nothing"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim 2"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(scalars); i++) PetscCall(CheckScalar(dm, &scalars[i]));
  PetscCall(CheckTensor(dm));
  PetscCall(CheckConditions(dm));
  PetscCall(CheckMethodSettings(dm));
  PetscCall(CheckDisagreement(dm));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
