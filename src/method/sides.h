/* What the interior penalty method knows of the faces of one cell, before it looks at the neighbours. */
#pragma once

#include "mat/sip/sip.h"
#include "method/form.h"
#include "method/quadrature.h"

/*
  The sides of a cell are stored as [face][point][number], as SumFacSide describes. The dim + 2 numbers of a point are

      0 .. dim - 1   the conormal dS J^-1 kappa n: along the axes of the face, and then across it
      dim            the area dS
      dim + 1        n . kappa n, raised where the cell's trace inequality asks for a larger penalty
*/
enum {
  HEX_MOST_SIDE_NUMBERS = 6 * SUMFAC_MAX_FACE * (3 + 2) /* of a cell */
};

static inline int HexSideNumbers(int dim)
{
  return dim + 2;
}

static inline int HexSideArea(int dim)
{
  return dim;
}

static inline int HexSideKappa(int dim)
{
  return dim + 1;
}

/* The direction in the cell that a component of the conormal belongs to. */
static inline int HexConormalDirection(int dim, int face, int component)
{
  return component < dim - 1 ? SumFacFaceAxis(face, component) : face / 2;
}

/*
  Fills in the sides of a cell, and its slenderness: its surface over twice its volume. If the cell is affine and kappa constant, the
  sides are `uniform`, and have one point each. `quadrature` has the form's rule. It does not communicate.
*/
PetscErrorCode HexEvaluateSides(const HexForm *form, HexQuadrature quadrature, PetscInt index, bool *uniform, double sides[], double *slenderness);

/* One of the sides from HexEvaluateSides(). */
static inline SumFacSide HexPickSide(HexQuadrature quadrature, bool uniform, const double sides[], double slenderness, int face)
{
  const int       numbers = HexSideNumbers(quadrature->dim);
  const ptrdiff_t points  = uniform ? 1 : quadrature->facePoints;

  return (SumFacSide){.data = sides + face * points * numbers, .step = uniform ? 0 : numbers, .slenderness = slenderness};
}

/* The penalty per reference area at a point of a side on a Dirichlet boundary, which is twice that between two such sides. */
static inline double HexDirichletPenalty(const HexForm *form, const SumFacSide *side, ptrdiff_t point)
{
  const int     dim     = form->mesh->base->dim;
  const double *numbers = side->data + point * side->step;

  return 2 * numbers[HexSideKappa(dim)] * SumFacPenalty(form->problem->penalty, form->quadrature.n, side->slenderness, numbers[HexSideArea(dim)]);
}
