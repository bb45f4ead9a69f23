/*
  A method is one discretization of a forest's problem. The DM's matrix type picks the method, and the method makes the layout of the
  DM's vectors. The problem and that layout are the state of the DM.
*/
#pragma once

#include "dm/hexforest/forest.h"
#include "mat/operator.h"
#include "method/field.h"
#include "method/form.h"

typedef struct _n_HexMethod HexMethod;

/* Entry i of a stored vector is sign[i] times entry source[i] of the DM's. See method/ops/storedorder.h. */
typedef struct {
  IS         source;
  Vec        sign;
  VecScatter scatter; /* from a vector of the DM, by `source` */
} HexStoredOrder;

/* The unknowns of a DM's vectors. It is all zero until the first vector or matrix is made. */
typedef struct {
  const HexMethod *method;
  bool            *dirichlet; /* by boundary, as it was when the layout was made */
  SumFacSpace      space;     /* of the solution u */
  SumFacDofs       dofs;      /* of the vectors */
  void            *data;      /* the method's own */
  struct {
    bool   known;
    double value, tolerance;
  } fingerprint;         /* of the order and the positions of the unknowns, once a vector is stored or loaded */
  HexStoredOrder stored; /* from then on too, if the trees are reordered */
} HexLayout;

/* What each DM has for itself. Its clones share only the mesh. */
typedef struct {
  HexProblem problem;
  HexLayout  layout;
  PetscInt64 loads; /* how many have been computed */
} HexState;

/*
  The operations of a method. All but setFromOptions() and createLayout() need the DM to have the method's layout. Those that take the DM
  are collective, and fail on all ranks or on none. The arrays x and b hold the owned entries of a global vector.
*/
struct _n_HexMethod {
  MatType matrixFree;    /* the type that picks the method without entries, or NULL */
  MatType assembled;     /* the type that picks it with entries, or NULL */
  bool    hybrid;        /* it is one of the two forms of HDG */
  bool    tracesOnly;    /* its unknowns lie on faces, and say nothing of the inside of the cells */
  bool    lacksDiagonal; /* its operator cannot compute one */

  /* Optional. */
  PetscErrorCode (*setFromOptions)(DM dm, SumFacOptionItems PetscOptionsObject);
  /* Sets `space`, `dofs` and `data`, and takes a reference to each. `dirichlet` is set already. */
  PetscErrorCode (*createLayout)(DM dm, HexLayout *layout);
  /* Optional: frees `data`. */
  PetscErrorCode (*destroyLayout)(HexLayout *layout);
  PetscErrorCode (*createOperator)(DM dm, HexForm *form, const SumFacKernels *kernels, SumFacOperator *op);
  /* Computes the right-hand side. */
  PetscErrorCode (*load)(DM dm, double b[]);
  /* Finds the solution u that a vector stands for, as a field of the layout's space. */
  PetscErrorCode (*toField)(DM dm, const double x[], HexField *field);
  /* Finds the vector that stands for such a field. */
  PetscErrorCode (*fromField)(DM dm, const HexField *field, double x[]);
  /* Optional: this rank's share of the flux through the boundaries with an id. Without it, that comes from the field. */
  PetscErrorCode (*boundaryFlux)(DM dm, const double x[], PetscInt id, double *share);
  /* Optional: sets the fixed entries of a local vector from a field, if the unknowns are not its nodes. */
  void (*setFixed)(const HexLayout *layout, const HexField *field, double local[]);
};

/* Gives a new forest its state, with the default problem. The state lives as long as the DM. */
PetscErrorCode HexStateCreate(DM dm);
PetscErrorCode HexStateCopyProblem(DM from, DM to);

/* Checks the type of the DM. It makes no layout. */
PetscErrorCode HexGetState(DM dm, HexState **state);

/* Leaves the layout all zero. */
PetscErrorCode HexLayoutDestroy(HexLayout *layout);

/* Whether the unknowns are the nodes of the solution's space. */
static inline bool HexLayoutIsNodal(const HexLayout *layout)
{
  return layout->dofs == layout->space->dofs;
}

/* The toField() and fromField() of the methods where they are. */
PetscErrorCode HexToField_Nodal(DM dm, const double x[], HexField *field);
PetscErrorCode HexFromField_Nodal(DM dm, const HexField *field, double x[]);
