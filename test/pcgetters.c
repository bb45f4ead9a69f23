/* The getters of PCCHEBGMG and PCHDGPAMG give the defaults, and what setters and options have set. ranks: 1 3 */
#include "support/check.h"

static PetscErrorCode CreatePC(PCType type, PC *pc)
{
  PetscFunctionBeginUser;
  PetscCall(PCCreate(PETSC_COMM_WORLD, pc));
  PetscCall(PCSetType(*pc, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Compares all settings, written in the order of their getters. */
static PetscErrorCode CheckChebGMG(PC pc, const char wanted[], const char what[])
{
  PCChebGMGPrecision    precision;
  PCChebGMGCoarsening   coarsening;
  PCChebGMGSmootherKind kind;
  PCChebGMGCoarseType   type;
  PetscInt              steps, eigenSteps, size;
  PetscReal             lower, upper;
  PetscBool             full;
  char                  got[256];

  PetscFunctionBeginUser;
  PetscCall(PCChebGMGGetPrecision(pc, &precision));
  PetscCall(PCChebGMGGetCoarsening(pc, &coarsening));
  PetscCall(PCChebGMGGetSmoother(pc, &kind, NULL));
  PetscCall(PCChebGMGGetSmoother(pc, NULL, &steps));
  PetscCall(PCChebGMGGetEigenvalues(pc, &eigenSteps, NULL, NULL));
  PetscCall(PCChebGMGGetEigenvalues(pc, NULL, &lower, &upper));
  PetscCall(PCChebGMGGetCoarse(pc, &type, NULL));
  PetscCall(PCChebGMGGetCoarse(pc, NULL, &size));
  PetscCall(PCChebGMGGetFull(pc, &full));
  PetscCall(PetscSNPrintf(got, sizeof(got), "%d | %d | %d %d | %d %.2f %.2f | %d %d | %d", (int)precision, (int)coarsening, (int)kind, (int)steps,
                          (int)eigenSteps, lower, upper, (int)type, (int)size, (int)full));
  PetscCall(Check(!strcmp(got, wanted), "chebgmg, %s: %s", what, got));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckHDGPAMG(PC pc, const char wanted[], const char what[])
{
  PCHDGPAMGSmoother  type;
  PCChebGMGPrecision precision;
  PetscInt           steps, eigenSteps;
  PetscReal          lower, upper;
  char               got[256];

  PetscFunctionBeginUser;
  PetscCall(PCHDGPAMGGetSmoother(pc, &type, NULL));
  PetscCall(PCHDGPAMGGetSmoother(pc, NULL, &steps));
  PetscCall(PCHDGPAMGGetEigenvalues(pc, &eigenSteps, NULL, NULL));
  PetscCall(PCHDGPAMGGetEigenvalues(pc, NULL, &lower, &upper));
  PetscCall(PCHDGPAMGGetPrecision(pc, &precision));
  PetscCall(PetscSNPrintf(got, sizeof(got), "%d %d | %d %.2f %.2f | %d", (int)type, (int)steps, (int)eigenSteps, lower, upper, (int)precision));
  PetscCall(Check(!strcmp(got, wanted), "hdgpamg, %s: %s", what, got));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PCChebGMGPrecision precision;
  PC                 pc;

  PetscFunctionBeginUser;
  PetscCall(CreatePC(PCCHEBGMG, &pc));
  PetscCall(CheckChebGMG(pc, "2 | 5 | 0 -1 | 12 -1.00 1.15 | 0 100 | 0", "defaults"));
  PetscCall(PCChebGMGSetPrecision(pc, PC_CHEBGMG_DOUBLE));
  PetscCall(PCChebGMGSetCoarsening(pc, PC_CHEBGMG_MESH_ONLY));
  PetscCall(PCChebGMGSetSmoother(pc, PC_CHEBGMG_FOURTH_KIND, 7));
  PetscCall(PCChebGMGSetEigenvalues(pc, 9, 0.25, 1.5));
  PetscCall(PCChebGMGSetCoarse(pc, PC_CHEBGMG_COARSE_CHEBYSHEV, 33));
  PetscCall(PCChebGMGSetFull(pc, PETSC_TRUE));
  PetscCall(CheckChebGMG(pc, "1 | 2 | 1 7 | 9 0.25 1.50 | 1 33 | 1", "setters"));
  PetscCall(UseOptions("-pc_chebgmg_precision single -pc_chebgmg_smoother_steps 3 -pc_chebgmg_eig_range 0.5,2 -pc_chebgmg_full 0"));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(CheckChebGMG(pc, "0 | 2 | 1 3 | 9 0.50 2.00 | 1 33 | 0", "options"));

  /* After a change of type, the setters of the old one do nothing, and its getters are refused. */
  PetscCall(PCSetType(pc, PCHDGPAMG));
  PetscCall(PCChebGMGSetPrecision(pc, PC_CHEBGMG_SINGLE));
  CheckRefused("PCChebGMGGetPrecision", PCChebGMGGetPrecision(pc, &precision));
  PetscCall(CheckHDGPAMG(pc, "0 -1 | 10 -1.00 1.10 | 2", "defaults"));
  PetscCall(PCHDGPAMGSetSmoother(pc, PC_HDGPAMG_ILU, 2));
  PetscCall(PCHDGPAMGSetEigenvalues(pc, 6, 0.25, 1.5));
  PetscCall(PCHDGPAMGSetPrecision(pc, PC_CHEBGMG_DOUBLE));
  PetscCall(CheckHDGPAMG(pc, "1 2 | 6 0.25 1.50 | 1", "setters"));
  PetscCall(UseOptions("-pc_hdgpamg_smoother chebyshev -pc_hdgpamg_eig_steps 4"));
  PetscCall(PCSetFromOptions(pc));
  PetscCall(CheckHDGPAMG(pc, "0 2 | 4 0.25 1.50 | 1", "options"));
  PetscCall(PetscFPTrapPush(PETSC_FP_TRAP_ON));
  CheckRefused("must hold the largest", PCHDGPAMGSetEigenvalues(pc, 5, NAN, NAN));
  PetscCall(PetscFPTrapPop());

  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(PCHDGPAMGSetPrecision(pc, PC_CHEBGMG_SINGLE));
  CheckRefused("PCHDGPAMGGetPrecision", PCHDGPAMGGetPrecision(pc, &precision));
  PetscCall(PCDestroy(&pc));
  PetscFunctionReturn(PETSC_SUCCESS);
}
