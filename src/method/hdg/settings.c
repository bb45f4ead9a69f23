/* The settings of HDG: its polynomials and its stabilization. */
#include "method/hdg/hdg.h"
#include "tuning.h"

static const char *const spaceNames[] = {"q", "p", "DMHexForestHDGSpace", "DM_HEXFOREST_HDG_", NULL};

/*@
  DMHexForestSetHDGSpace - Sets the polynomials of HDG, in cells and on faces

  Logically Collective

  Input Parameters:
+ dm    - the forest, before its first vector or matrix of HDG
- space - `DM_HEXFOREST_HDG_Q` for degree k in each direction, the default; `DM_HEXFOREST_HDG_P` for total degree k

  Options Database Key:
. -dm_hexforest_hdg_space <q,p> - the space

  Level: intermediate

.seealso: `MATSUMFACHDG`, `DMHexForestSetHDGTau()`
@*/
PetscErrorCode DMHexForestSetHDGSpace(DM dm, DMHexForestHDGSpace space)
{
  const bool complete = space == DM_HEXFOREST_HDG_P;
  HexState  *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexCheckSameOnAllRanks(dm, "space of HDG", 1, (double[]){(double)space}));
  PetscCheck(space == DM_HEXFOREST_HDG_P || space == DM_HEXFOREST_HDG_Q, PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "%d is no DMHexForestHDGSpace: use one of its names", (int)space);
  PetscCheck(complete == state->problem.complete || !HexLayoutIsHybrid(&state->layout), PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_WRONGSTATE,
             "The space of HDG cannot change, as that changes the unknowns: set it before the first vector or matrix, or on a DMClone()");
  state->problem.complete = complete;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestGetHDGSpace - Gets the polynomials of HDG

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameter:
. space - `DM_HEXFOREST_HDG_Q` or `DM_HEXFOREST_HDG_P`; may be `NULL`

  Level: intermediate

.seealso: `DMHEXFOREST`, `DMHexForestSetHDGSpace()`
@*/
PetscErrorCode DMHexForestGetHDGSpace(DM dm, DMHexForestHDGSpace *space)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  if (space) *space = state->problem.complete ? DM_HEXFOREST_HDG_P : DM_HEXFOREST_HDG_Q;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsPositiveOrDefault(PetscReal number)
{
  return number == PETSC_DEFAULT || HexIsPositive(number);
}

/*@
  DMHexForestSetHDGTau - Sets the stabilization of HDG, tau = factor * kappa / length

  Logically Collective

  Input Parameters:
+ dm     - the forest
. factor - positive, or `PETSC_DEFAULT` for 5
- length - positive, or `PETSC_DEFAULT` for half the extent of the domain along the normal of each face

  Options Database Keys:
+ -dm_hexforest_hdg_tau <factor>        - the factor
- -dm_hexforest_hdg_tau_length <length> - the length

  Note:
  Each cell takes the largest normal component of its own kappa on a face. The right-hand side depends on tau too,
  so compute it again after a change.

  Level: intermediate

.seealso: `MATSUMFACHDG`, `DMHexForestSetHDGSpace()`
@*/
PetscErrorCode DMHexForestSetHDGTau(DM dm, PetscReal factor, PetscReal length)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  PetscCall(HexCheckSameOnAllRanks(dm, "factor of tau", 1, &factor));
  PetscCall(HexCheckSameOnAllRanks(dm, "length of tau", 1, &length));
  PetscCheck(IsPositiveOrDefault(factor) && IsPositiveOrDefault(length), PetscObjectComm((PetscObject)dm), PETSC_ERR_ARG_OUTOFRANGE,
             "HDG cannot be stabilized with the factor %g and the length %g: each must be positive and finite, or PETSC_DEFAULT", factor, length);
  /* The problem holds 0 for a default. */
  if (factor == PETSC_DEFAULT) factor = 0;
  if (length == PETSC_DEFAULT) length = 0;
  if (factor != state->problem.tau || length != state->problem.tauLength) state->problem.revision++;
  state->problem.tau       = factor;
  state->problem.tauLength = length;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMHexForestGetHDGTau - Gets the stabilization of HDG, tau = factor * kappa / length

  Not Collective

  Input Parameter:
. dm - the forest

  Output Parameters:
+ factor - the factor
- length - the length, or `PETSC_DEFAULT` if it follows the extent of the domain

  Note:
  Any output may be `NULL`.

  Level: intermediate

.seealso: `DMHEXFOREST`, `DMHexForestSetHDGTau()`
@*/
PetscErrorCode DMHexForestGetHDGTau(DM dm, PetscReal *factor, PetscReal *length)
{
  HexState *state;

  PetscFunctionBegin;
  PetscCall(HexGetState(dm, &state));
  if (factor) *factor = state->problem.tau > 0 ? state->problem.tau : SUMFAC_HDG_TAU;
  if (length) *length = state->problem.tauLength > 0 ? state->problem.tauLength : PETSC_DEFAULT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexSetFromOptions_HDG(DM dm, SumFacOptionItems PetscOptionsObject)
{
  DMHexForestHDGSpace space;
  PetscEnum           chosen;
  PetscReal           factor, length;

  PetscFunctionBegin;
  PetscCall(DMHexForestGetHDGSpace(dm, &space));
  PetscCall(DMHexForestGetHDGTau(dm, &factor, &length));
  chosen = (PetscEnum)space;
  PetscCall(
    PetscOptionsEnum("-dm_hexforest_hdg_space", "Tensor or complete polynomials", "DMHexForestSetHDGSpace", spaceNames, chosen, &chosen, NULL));
  PetscCall(PetscOptionsReal("-dm_hexforest_hdg_tau", "Factor of kappa / length in tau", "DMHexForestSetHDGTau", factor, &factor, NULL));
  PetscCall(
    PetscOptionsReal("-dm_hexforest_hdg_tau_length", "Length in tau, by default half the domain", "DMHexForestSetHDGTau", length, &length, NULL));
  PetscCall(DMHexForestSetHDGSpace(dm, (DMHexForestHDGSpace)chosen));
  PetscCall(DMHexForestSetHDGTau(dm, factor, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}
