/* The lists of a problem: its point sources, what condition holds on which boundary, and whether that fits the mesh. */
#include "method/problem.h"

/* What holds where the user has set nothing. */
static const HexCondition noFlux = {.dirichlet = false, .datum.value = {0}};

PetscErrorCode HexProblemDestroy(HexProblem *problem)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(problem->condition));
  PetscCall(HexProblemSetPointSources(problem, &(HexPointSources){0}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemSetPointSources(HexProblem *problem, const HexPointSources *sources)
{
  const size_t    coordinates = (size_t)sources->count * sources->dim;
  HexPointSources copy        = {.count = sources->count, .dim = sources->dim};

  PetscFunctionBegin;
  if (copy.count > 0) {
    PetscCall(PetscMalloc1(coordinates, &copy.x));
    PetscCall(PetscMalloc1(copy.count, &copy.strength));
    PetscCall(PetscArraycpy(copy.x, sources->x, coordinates));
    PetscCall(PetscArraycpy(copy.strength, sources->strength, copy.count));
  }
  PetscCall(PetscFree(problem->pointSources.x));
  PetscCall(PetscFree(problem->pointSources.strength));
  problem->pointSources = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemCopy(const HexProblem *from, HexProblem *to)
{
  PetscFunctionBegin;
  PetscCall(HexProblemDestroy(to));
  *to              = *from;
  to->capacity     = from->conditions;
  to->pointSources = (HexPointSources){0};
  PetscCall(HexProblemSetPointSources(to, &from->pointSources));
  PetscCall(PetscMalloc1(from->conditions, &to->condition));
  PetscCall(PetscArraycpy(to->condition, from->condition, from->conditions));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool ConditionCovers(const HexCondition *condition, PetscInt id)
{
  return condition->id == id || condition->id == DM_HEXFOREST_ALL_BOUNDARIES;
}

/* A rate outlives new Dirichlet values, but no other condition. */
static bool IsReplacedBy(const HexCondition *old, const HexCondition *condition)
{
  if (old->isRate && !condition->dirichlet) return ConditionCovers(condition, old->id);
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
  for (size_t end = problem->conditions; end > 0; end--) {
    const HexCondition *condition = &problem->condition[end - 1];

    if (condition->isRate == isRate && ConditionCovers(condition, id)) return condition;
  }
  return &noFlux;
}

const HexCondition *HexProblemFindCondition(const HexProblem *problem, PetscInt id)
{
  return FindLatestEntry(problem, id, false);
}

const HexDatum *HexProblemFindRate(const HexProblem *problem, PetscInt id)
{
  return &FindLatestEntry(problem, id, true)->datum;
}

const HexCondition *HexProblemCondition(const HexProblem *problem, HexBase base, int32_t boundary)
{
  for (size_t end = problem->conditions; end > 0; end--) {
    const HexCondition *condition = &problem->condition[end - 1];

    if (!condition->isRate && HexBoundaryHasId(base, boundary, condition->id)) return condition;
  }
  return &noFlux;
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

/* A function replaces the constant beside it. */
static bool DataAreSame(const HexDatum *a, const HexDatum *b)
{
  if (a->function != b->function || a->flux != b->flux) return false;
  return HexDatumIsConstant(a) ? a->value[0] == b->value[0] : a->ctx == b->ctx;
}

static bool ConditionsAgree(const HexCondition *a, const HexCondition *b)
{
  return a->dirichlet == b->dirichlet && a->robin == b->robin && DataAreSame(&a->datum, &b->datum) && DataAreSame(&a->alpha, &b->alpha);
}

/* Among the conditions, or the rates, on one boundary. One for all boundaries is a default, which ends those before it and yields to later ones. */
static PetscErrorCode CheckGroupsAgree(const HexProblem *problem, MPI_Comm comm, HexBase base, int32_t boundary, bool isRate)
{
  const HexCondition *latest = NULL;

  PetscFunctionBegin;
  for (size_t end = problem->conditions; end > 0; end--) {
    const HexCondition *condition = &problem->condition[end - 1];
    char                name[2][PETSC_MAX_PATH_LEN];

    if (condition->isRate != isRate || !HexBoundaryHasId(base, boundary, condition->id)) continue;
    if (condition->id == DM_HEXFOREST_ALL_BOUNDARIES) break;
    if (!latest) latest = condition;
    if (ConditionsAgree(condition, latest)) continue;
    HexBaseNameBoundaryId(base, condition->id, sizeof(name[0]), name[0]);
    HexBaseNameBoundaryId(base, latest->id, sizeof(name[1]), name[1]);
    SETERRQ(comm, PETSC_ERR_ARG_INCOMP, "The groups %s and %s share faces, and their %s disagree: set the same on both, or only one", name[0],
            name[1], isRate ? "rates" : "conditions");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemCheckConditions(const HexProblem *problem, MPI_Comm comm, HexBase base)
{
  PetscFunctionBegin;
  for (size_t i = 0; i < problem->conditions; i++) PetscCall(HexBaseCheckBoundaryId(base, comm, problem->condition[i].id));
  for (int32_t b = 0; b < base->boundaries; b++) {
    PetscCall(CheckGroupsAgree(problem, comm, base, b, false));
    PetscCall(CheckGroupsAgree(problem, comm, base, b, true));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexProblemCheckTakesRate(const HexProblem *problem, MPI_Comm comm, HexBase base, PetscInt id)
{
  PetscFunctionBegin;
  if (id == DM_HEXFOREST_ALL_BOUNDARIES) PetscFunctionReturn(PETSC_SUCCESS);
  for (int32_t b = 0; b < base->boundaries; b++) {
    if (!HexBoundaryHasId(base, b, id)) continue;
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
