/* A PetscFE and its quadrature, seen as tensor products on [0, 1]^d. */
#pragma once

#include "sys/sys.h"
#include <petscfe.h>

/* Ends every refusal. */
#define PLEX_REMEDY ": use -mat_type aij"

/* Values at the nodes are [component][lexicographic node]. An element is nodal if PETSc's coefficients are just those, in another order. */
typedef struct {
  int        dim, components, size; /* size: PETSc's coefficients in a cell */
  SumFacRule nodes;
  int       *place;   /* of each coefficient among the values, if nodal */
  double    *toNodes; /* [value][coefficient], if not */
} PlexElement;

/* Of a PetscFE or PetscFV, which keeps it. */
PetscErrorCode PlexGetElement(PetscObject discretization, int dim, const PlexElement **element);
void           PlexElementToNodes(const PlexElement *element, const double coefficient[], double value[]);

/* Any quadrature lies within a symmetric tensor grid. */
typedef struct {
  SumFacRule line;
  int        points, gridPoints;
  bool       fillsGrid; /* it is the tensor product of `line` */
  int       *at;        /* the place of each point in the grid */
  double    *weight;    /* of each point */
  double    *ratio;     /* of that to the grid's weight there */
} PlexRule;

/* The quadrature keeps it. */
PetscErrorCode PlexGetRule(PetscQuadrature quadrature, const PlexRule **rule);
