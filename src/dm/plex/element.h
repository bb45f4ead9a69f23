/* A PetscFE and its quadrature, seen as tensor products on [0, 1]^d. */
#pragma once

#include "sys/sys.h"
#include <petscfe.h>

/* The end of each message that refuses a problem. */
#define PLEX_REMEDY ": use -mat_type aij"

/*
  PETSc gives a function on a cell by the coefficients of its basis functions. Sum factorization needs its values at a grid of nodes,
  as [component][lexicographic node]. An element is nodal if the coefficients are just those values, in another order.
*/
typedef struct {
  int        dim, components;
  int        size;    /* the number of PETSc's basis functions on a cell */
  SumFacRule nodes;   /* in one direction */
  int       *place;   /* of each coefficient among the values; NULL if the element is not nodal */
  double    *toNodes; /* the matrix [value][coefficient]; NULL if the element is nodal */

  bool continuous;    /* it is a Lagrange element that shares the nodes on the boundary of a cell */
  bool discontinuous; /* all coefficients belong to the cell */

  /* An element that is not nodal has modes, if each basis function has one component, and all components have the same ones. */
  int     modes;        /* of one component; or 0 */
  int    *modePlace;    /* of each coefficient, in [component][mode] */
  double *modesAtNodes; /* [node][mode] */
} PlexElement;

/* The place of each coefficient in [component][node or mode]; NULL if the element has neither. */
static inline const int *PlexElementPlaces(const PlexElement *element)
{
  return element->place ? element->place : element->modePlace;
}

/* The discretization is a PetscFE or a PetscFV, and keeps the result. */
PetscErrorCode PlexGetElement(PetscObject discretization, int dim, const PlexElement **element);
void           PlexElementToNodes(const PlexElement *element, const double coefficient[], double value[]);

/* A quadrature, as points of the smallest symmetric tensor grid that holds them all. Most quadratures are that whole grid. */
typedef struct {
  SumFacRule line;       /* the grid and its weights in one direction */
  int        points;     /* of the quadrature */
  int        gridPoints; /* line.n^dim */
  bool       fillsGrid;  /* the quadrature is the tensor product of `line`, weights and all */
  int       *at;         /* for each point of the quadrature, its lexicographic position in the grid */
  double    *weight;     /* of each point, on [0, 1]^d */
  double    *ratio;      /* of that weight to the grid's weight there */
} PlexRule;

/* The quadrature keeps the result. */
PetscErrorCode PlexGetRule(PetscQuadrature quadrature, const PlexRule **rule);
