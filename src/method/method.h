/* DMHEXFOREST inside: a mesh, a problem on it, and the discretization that the matrix type picks. */
#pragma once

#include "dm/hexforest/forest.h"
#include "method/field.h"
#include "method/form.h"
#include "mat/matsumfac.h"

/* The unknowns of a DM's vectors. */
typedef struct _n_HexMethod HexMethod;
typedef struct {
  const HexMethod *method;
  bool            *dirichlet; /* by boundary, as it was when the layout was made */
  SumFacSpace      space;     /* of the solution u */
  SumFacDofs       dofs;      /* of the vectors */
  void            *data;      /* the method's own */
  struct {
    bool   known;
    double value, tolerance;
  } fingerprint; /* of the order and the places of the unknowns, once a vector is stored or loaded */
} HexLayout;

/* Whether the unknowns are the nodes of the solution's space. */
static inline bool HexLayoutIsNodal(const HexLayout *layout)
{
  return layout->dofs == layout->space->dofs;
}

/* What each DM has for itself. */
typedef struct {
  HexProblem problem;
  HexLayout  layout;
  PetscInt64 loads; /* computed so far */
  struct {
    PetscObjectId    id;
    PetscObjectState state;
  } unmoved[2]; /* the global and the local coordinates, when they last agreed with the mesh */
} HexState;

/* A discretization. Arrays hold the owned entries of a vector; all functions are collective, and agree on their errors. */
struct _n_HexMethod {
  MatType matrixFree, assembled;                                                 /* either may be NULL */
  PetscErrorCode (*setFromOptions)(DM dm, SumFacOptionItems PetscOptionsObject); /* optional */
  /* Sets `space` and `dofs`, and takes a reference to each. */
  PetscErrorCode (*createLayout)(DM dm, HexLayout *layout);
  PetscErrorCode (*destroyLayout)(HexLayout *layout); /* optional, for `data` */
  PetscErrorCode (*createOperator)(DM dm, HexForm *form, const SumFacKernels *kernels, SumFacOperator *op);
  PetscErrorCode (*load)(DM dm, double b[]);
  /* Between a vector and the solution u, as a field of the layout's space. */
  PetscErrorCode (*toField)(DM dm, const double x[], HexField *field);
  PetscErrorCode (*fromField)(DM dm, const HexField *field, double x[]);
  /* Optional: sets the fixed entries of a local vector from a field, if the unknowns are not its nodes. */
  void (*setFixed)(const HexLayout *layout, const HexField *field, double local[]);
  bool tracesOnly;    /* a vector says nothing of the inside of the cells */
  bool lacksDiagonal; /* of its operator */
};

extern const HexMethod HexContinuous, HexCondensed, HexInteriorPenalty, HexHDG, HexHDGMixed;

PetscErrorCode DMCreate_HexForest(DM dm);

/* Gives a new forest its state, with the default problem. The state lives as long as the DM. */
PetscErrorCode HexStateCreate(DM dm);
PetscErrorCode HexStateCopyProblem(DM from, DM to);

/* Checks the type of the DM. */
PetscErrorCode HexGetState(DM dm, HexState **state);

/* Sets the DM up, and makes the layout that its matrix type and Dirichlet boundaries call for. */
PetscErrorCode HexGetLayout(DM dm, HexState **state);
PetscErrorCode HexSetMethodsFromOptions(DM dm, SumFacOptionItems PetscOptionsObject);
PetscErrorCode HexLayoutDestroy(HexLayout *layout);
PetscErrorCode HexCheckVector(DM dm, Vec x);
PetscErrorCode HexCheckLocalVector(DM dm, Vec x);
PetscErrorCode HexEndExchange(DM dm, Vec from, InsertMode mode, Vec to);
PetscErrorCode HexSetVectorOps(DM dm);
PetscErrorCode HexSetMatrixOps(DM dm);
PetscErrorCode HexSetHierarchyOps(DM dm);
PetscErrorCode HexSetProjectionOps(DM dm);
PetscErrorCode HexSetQueryOps(DM dm);

/* Gives a matrix of the DM its local-to-global mapping, and vectors that are stored and loaded like the DM's own. */
PetscErrorCode HexSetMatrixLayout(DM dm, Mat A);

/* Joins each cell of `leaves` to the cell of `roots` that holds all of it, if there is one. */
PetscErrorCode HexCreateNestingSF(HexMesh roots, HexMesh leaves, PetscSF *sf);

/* Has a global vector viewed and loaded as one of its own DM or, lacking that, of `dm`. The second finds that forest, or NULL. */
PetscErrorCode HexSetVecInputOutput(DM dm, Vec x);
PetscErrorCode HexVecGetForest(Vec x, DM *dm);
/* The first follows the storing of a vector. The second loads one into a plain vector like x, if it has the layout of x. */
PetscErrorCode HexRecordLayout(Vec x, PetscViewer viewer);
PetscErrorCode HexLoadChecked(Vec x, PetscViewer viewer, Vec loaded);

/* Behind DMView() and VecView() on a VTK viewer, DMConvert() and DMForestTransferVec(). */
PetscErrorCode HexViewMesh(DM dm, PetscViewer viewer);
PetscErrorCode HexConvertToPlex(DM dm, DMType type, DM *plex);
PetscErrorCode HexTransferVec(DM from, Vec x, DM to, Vec y, PetscBool withBoundaryValues, PetscReal time);

/* Values as [cell][node]: of a field, to be freed with PetscFree(), and into a vector. */
PetscErrorCode HexFieldGetCells(const HexField *field, double *values[]);
PetscErrorCode HexFieldFromVec(DM dm, Vec x, HexField *field);
PetscErrorCode HexVecSetCells(DM dm, const double values[], Vec x);
/* For methods whose unknowns are the nodes of their space. */
PetscErrorCode HexNodesToField(DM dm, const double x[], HexField *field);
PetscErrorCode HexNodesFromField(DM dm, const HexField *field, double x[]);

/* Adds the source and the Neumann data, tested with the field's space, less the form applied to the values of its fixed nodes, if given. */
PetscErrorCode HexFieldAddLoad(HexField *load, const HexProblem *problem, const double fixed[]);

/* The load on any space of the mesh. The Dirichlet values go to `fixed`, unless it is NULL. */
PetscErrorCode HexLoadContinuous(SumFacSpace space, const HexProblem *problem, double b[], double fixed[]);
PetscErrorCode HexLoadInteriorPenalty(SumFacSpace space, const HexProblem *problem, double b[]);

/* Says whether a matrix is the very operator of the DM's problem, as full multigrid needs it. */
PetscErrorCode HexOfferProblem(Mat A, bool offer);
