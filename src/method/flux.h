/* The flux kappa du/dn of a solution, with n outward: at the points of a face, and through the walls. */
#pragma once

#include "method/facetables.h"
#include "method/field.h"
#include "method/quadrature.h"

/* From the gradient inside a cell, whose values are `nodal`. The tables are those of the quadrature. It does not communicate. */
PetscErrorCode HexComputeFluxOnFace(HexQuadrature quadrature, const HexProblem *problem, const HexFaceTables *tables, PetscInt index, int face,
                                    const double nodal[], double flux[]);

/* Collective. This rank's share of the flux through the boundaries with an id, for continuous or interior penalty elements. */
PetscErrorCode HexFieldBoundaryFlux(const HexField *solution, const HexProblem *problem, PetscInt id, double *share);
