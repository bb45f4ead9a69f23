/* The list of a problem's boundary conditions: what holds on which boundary, and whether that fits the mesh. */
#include "method/problem.h"

PetscErrorCode HexProblemCopy(const HexProblem *from, HexProblem *to)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(to->condition));
  *to          = *from;
  to->capacity = from->conditions;
  PetscCall(PetscMalloc1(from->conditions, &to->condition));
  PetscCall(PetscArraycpy(to->condition, from->condition, from->conditions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A rate outlives new Dirichlet values, but not a Neumann condition. */
static bool IsReplacedBy(const HexCondition *old, const HexCondition *condition)
{
  if (old->isRate && !condition->dirichlet) return HexConditionCovers(condition, old->id);
  return old->id == condition->id && old->isRate == condition->isRate;
}

PetscErrorCode HexProblemAddCondition(HexProblem *problem, const HexCondition *condition)
{
  size_t kept = 0;

  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(*condition), problem->conditions + 1, &problem->capacity, &problem->condition));
  for (size_t i = 0; i < problem->conditions; i++)
    if (!IsReplacedBy(&problem->condition[i], condition)) problem->condition[kept++] = problem->condition[i];
  problem->condition[kept] = *condition;
  problem->conditions      = kept + 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const HexCondition *FindLatestEntry(const HexProblem *problem, PetscInt id, bool isRate)
{
  static const HexCondition zero = {.dirichlet = false, .datum.value = {0}};

  for (size_t end = problem->conditions; end > 0; end--) {
    const HexCondition *condition = &problem->condition[end - 1];

    if (condition->isRate == isRate && HexConditionCovers(condition, id)) return condition;
  }
  return &zero;
}

const HexCondition *HexProblemFindCondition(const HexProblem *problem, PetscInt id)
{
  return FindLatestEntry(problem, id, false);
}

const HexDatum *HexProblemFindRate(const HexProblem *problem, PetscInt id)
{
  return &FindLatestEntry(problem, id, true)->datum;
}

PetscErrorCode HexProblemGetDirichlet(const HexProblem *problem, HexBase base, bool *dirichlet[])
{
  PetscFunctionBegin;
  /* One spare entry keeps the array from being NULL, which would ask HexMeshCreateSpace() for a discontinuous space. */
  PetscCall(PetscCalloc1(base->boundaries + 1, dirichlet));
  for (int32_t b = 0; b < base->boundaries; b++) (*dirichlet)[b] = HexProblemCondition(problem, base, b)->dirichlet;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemGetRates(const HexProblem *problem, HexProblem *rates)
{
  PetscFunctionBegin;
  *rates = (HexProblem){.diffusion.value = {1}, .capacity = problem->conditions};
  PetscCall(PetscMalloc1(problem->conditions, &rates->condition));
  for (size_t i = 0; i < problem->conditions; i++) {
    const HexCondition *condition = &problem->condition[i];

    if (condition->isRate) rates->condition[rates->conditions++] = (HexCondition){.id = condition->id, .dirichlet = true, .datum = condition->datum};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemCheckIds(const HexProblem *problem, MPI_Comm comm, HexBase base)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < problem->conditions; i++) PetscCall(HexBaseCheckBoundaryId(base, comm, problem->condition[i].id));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemCheckTakesRate(const HexProblem *problem, MPI_Comm comm, HexBase base, PetscInt id)
{
  PetscFunctionBegin;
  for (int32_t b = 0; b < base->boundaries; b++) {
    if (base->boundaryId[b] != id) continue;
    PetscCheck(HexProblemCondition(problem, base, b)->dirichlet, comm, PETSC_ERR_ARG_WRONGSTATE,
               "Boundary %" PetscInt_FMT " has no Dirichlet condition, so it takes no rate: call DMHexForestSetDirichlet() for it", id);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemCheckRates(const HexProblem *problem, MPI_Comm comm, HexBase base)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < problem->conditions; i++)
    if (problem->condition[i].isRate) PetscCall(HexProblemCheckTakesRate(problem, comm, base, problem->condition[i].id));
  PetscFunctionReturn(PETSC_SUCCESS);
}
