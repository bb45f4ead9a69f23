/* The equation on a forest: coefficients, source and boundary conditions, and their values at points. */
#pragma once

#include "dm/hexforest/mesh.h"
#include "physics/form.h"

/* A function, or else a constant. */
typedef struct {
  PetscScalar         value[9];
  DMHexForestPointFn *function;
  DMHexForestFluxFn  *flux;
  void               *ctx;
} HexDatum;

typedef struct {
  PetscInt id;
  bool     dirichlet;
  HexDatum datum;
  bool     isRate; /* the datum is the time derivative of Dirichlet values, and says nothing of the kind of boundary */
} HexCondition;

typedef struct {
  HexDatum      diffusion, reaction, source;
  bool          tensor;
  size_t        conditions, capacity;
  HexCondition *condition;      /* later ones override earlier ones */
  PetscReal     penalty;        /* the factor of the interior penalty */
  PetscReal     tau, tauLength; /* of HDG; 0 for the default */
  bool          complete;       /* HDG takes P_k instead of Q_k */
  PetscInt64    revision;       /* of the coefficients */
  const double *balance;        /* a uniform source added on each piece of the mesh, or NULL */
} HexProblem;

PetscErrorCode HexProblemCopy(const HexProblem *from, HexProblem *to);
PetscErrorCode HexProblemCheckIds(const HexProblem *problem, MPI_Comm comm, HexBase base);

/* The condition on a boundary of the base mesh, by its index; without one, no flux crosses it. */
const HexCondition *HexProblemCondition(const HexProblem *problem, HexBase base, int32_t boundary);

/* A problem with nothing but the Dirichlet rates, which it has as its Dirichlet values; free its conditions with PetscFree(). */
PetscErrorCode HexProblemGetRates(const HexProblem *problem, HexProblem *rates);

/* Refuses a rate for the id of a boundary that has no Dirichlet condition. */
PetscErrorCode HexProblemCheckRates(const HexProblem *problem, MPI_Comm comm, HexBase base);

/* Whether each boundary has a Dirichlet condition; free it with PetscFree(). */
PetscErrorCode HexProblemGetDirichlet(const HexProblem *problem, HexBase base, bool *dirichlet[]);

/* These check what they return, and fail on this rank only. `normal` may be NULL unless the datum is a flux. */
PetscErrorCode HexDatumEvaluate(const HexDatum *datum, const char name[], HexBase base, const HexCell *cell, const double x[], const double normal[],
                                double *value);
PetscErrorCode HexProblemDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, const double x[], double kappa[3][3]);
PetscErrorCode HexProblemReaction(const HexProblem *problem, HexBase base, const HexCell *cell, const double x[], double *reaction);
PetscErrorCode HexCheckDiffusion(int dim, const double given[], bool tensor, const double x[], double kappa[3][3]);

/* From the user's scalar, or dim by dim values, to a matrix that is zero beyond `dim`; and whether that is symmetric positive definite. */
void HexExpandDiffusion(int dim, const double given[], bool tensor, double kappa[3][3]);
bool HexIsPositiveDefinite(int dim, double kappa[3][3]);

/* A datum at the points of a quadrature in a cell, and the volume behind each, from the tensor of its weights. `point` is work space. */
PetscErrorCode HexDatumSample(const HexDatum *datum, const char name[], HexBase base, const HexCell *cell, const SumFacRule *rule,
                              const double weight[], SumFacPoint point[], double value[], double volume[]);

static inline double HexProblemBalance(const HexProblem *problem, HexBase base, const HexCell *cell)
{
  return problem->balance ? problem->balance[base->piece[cell->tree]] : 0;
}

/* The geometry at the points of a face, and the cell's own kappa there, even if a function of position jumps at that face. It may be zero. */
PetscErrorCode HexProblemFaceDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int face, const SumFacRule *rule,
                                       SumFacPoint point[], double kappa[][3][3]);

/* From those, n . kappa n as a penalty needs it: where it vanishes, its value at the nearest Gauss point of the cell stands in. */
PetscErrorCode HexProblemNormalDiffusion(const HexProblem *problem, HexBase base, const HexCell *cell, int face, const SumFacRule *rule,
                                         const SumFacPoint point[], double kappa[][3][3], double across[]);
