/*
  The problem that a forest carries, as the user has stated it:

      -div(kappa grad u) + c u = f,   with u given on Dirichlet boundaries, -kappa du/dn on Neumann ones, and kappa du/dn + alpha u on Robin ones.
*/
#pragma once

#include "method/datum.h"

#define HEX_NAME_OF_ALPHA "Robin coefficient" /* in messages */

/* One call of DMHexForestSetDirichlet(), DMHexForestSetDirichletRate(), DMHexForestSetNeumann() or DMHexForestSetRobin(). */
typedef struct {
  PetscInt id;               /* of a boundary, or DM_HEXFOREST_ALL_BOUNDARIES */
  bool     dirichlet, robin; /* with neither, it is a Neumann condition */
  bool     isRate;           /* the datum is the time derivative of Dirichlet values, and says nothing of the kind of boundary */
  HexDatum datum;
  HexDatum alpha; /* zero unless it is a Robin condition */
} HexCondition;

typedef struct {
  PetscInt     count;
  int          dim;
  PetscReal   *x; /* [point][dimension] */
  PetscScalar *strength;
} HexPointSources;

typedef struct {
  HexDatum      diffusion; /* kappa */
  bool          tensor;    /* kappa is a matrix */
  HexDatum      reaction;  /* c */
  HexDatum      source;    /* f */
  const double *balance;   /* a uniform source added on each piece of the mesh, or NULL */

  HexPointSources pointSources; /* add to f */

  size_t        conditions, capacity;
  HexCondition *condition; /* later ones override earlier ones */

  PetscReal penalty;   /* the factor of the interior penalty */
  PetscReal tau;       /* the factor of HDG's stabilization, or 0 for the default */
  PetscReal tauLength; /* the length in that stabilization, or 0 for the default */
  bool      complete;  /* HDG takes the complete polynomials P_k instead of Q_k */

  PetscInt64 revision; /* grows whenever the operator changes */
} HexProblem;

/* `to` must be a problem already, or all zero. */
PetscErrorCode HexProblemCopy(const HexProblem *from, HexProblem *to);

/* Frees its lists. */
PetscErrorCode HexProblemDestroy(HexProblem *problem);

/* Replaces them by a copy of `sources`, which may be the problem's own. */
PetscErrorCode HexProblemSetPointSources(HexProblem *problem, const HexPointSources *sources);

/* Adds a condition, and drops those that it replaces. */
PetscErrorCode HexProblemAddCondition(HexProblem *problem, const HexCondition *condition);

/* The condition that was last set for this id, or for all. Where the user has set none, it is that of no flux. */
const HexCondition *HexProblemFindCondition(const HexProblem *problem, PetscInt id);

/* The Dirichlet rate on the boundary with this id. Where the user has set none, it is zero. */
const HexDatum *HexProblemFindRate(const HexProblem *problem, PetscInt id);

/* The condition on a boundary of the base mesh, by its index there: the last one that was set for any of its ids. */
const HexCondition *HexProblemCondition(const HexProblem *problem, HexBase base, int32_t boundary);

/* Whether each boundary has a Dirichlet condition; free it with PetscFree(). */
PetscErrorCode HexProblemGetDirichlet(const HexProblem *problem, HexBase base, bool *dirichlet[]);

/* A new problem with nothing but the Dirichlet rates, which it has as its Dirichlet values. */
PetscErrorCode HexProblemGetRates(const HexProblem *problem, HexProblem *rates);

/* Refuses a condition for an id that is no boundary of the mesh, and two that disagree on faces which their groups share. */
PetscErrorCode HexProblemCheckConditions(const HexProblem *problem, MPI_Comm comm, HexBase base);

/* Refuses the id of a boundary that has no Dirichlet condition. */
PetscErrorCode HexProblemCheckTakesRate(const HexProblem *problem, MPI_Comm comm, HexBase base, PetscInt id);

/* Refuses any rate that was set for such a boundary. */
PetscErrorCode HexProblemCheckRates(const HexProblem *problem, MPI_Comm comm, HexBase base);

/* Whether it adds a term to the operator. It may be NULL. */
static inline bool HexConditionHasAlpha(const HexCondition *condition)
{
  return condition && !HexDatumIsZero(&condition->alpha);
}

/* The condition on a face of a cell, or NULL if the face lies inside the domain. */
static inline const HexCondition *HexProblemFaceCondition(const HexProblem *problem, HexBase base, const HexCell *cell, int face)
{
  const int32_t boundary = HexCellBoundary(base, cell, face);

  if (boundary == HEX_INNER_FACE) return NULL;
  return HexProblemCondition(problem, base, boundary);
}

static inline bool HexProblemHasSource(const HexProblem *problem)
{
  return !HexDatumIsZero(&problem->source) || problem->balance;
}

static inline bool HexProblemHasConstantCoefficients(const HexProblem *problem)
{
  return HexDatumIsConstant(&problem->diffusion) && HexDatumIsConstant(&problem->reaction);
}

/* The balancing source in a cell. */
static inline double HexProblemBalance(const HexProblem *problem, HexBase base, const HexCell *cell)
{
  return problem->balance ? problem->balance[base->piece[cell->tree]] : 0;
}

/* The coefficient c at some points of a cell. It does not communicate. */
static inline PetscErrorCode HexProblemReaction(const HexProblem *problem, HexBase base, const HexCell *cell, int points, const SumFacPoint point[],
                                                double reaction[])
{
  PetscFunctionBeginHot;
  PetscCall(HexDatumEvaluatePoints(&problem->reaction, "reaction coefficient", base, cell, points, point, reaction));
  PetscFunctionReturn(PETSC_SUCCESS);
}
