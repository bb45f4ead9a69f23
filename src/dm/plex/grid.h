/*
  The smallest symmetric tensor grid that holds some points of PETSc's reference cell, which is [-1, 1]^d. The grid is the tensor product
  of one line of ascending coordinates in [0, 1].
*/
#pragma once

#include "sys/sys.h"

/* Adds the coordinates of a point, and their mirror images, to the line. False if the line has no room for them. */
bool PlexGridAddPoint(SumFacRule *line, int dim, const PetscReal point[]);

/* The index in the line of one of PETSc's coordinates, or line->n if it is not there. */
int PlexGridFindCoordinate(const SumFacRule *line, PetscReal coordinate);

/* The lexicographic position of a point that the grid holds. */
int PlexGridFindPoint(const SumFacRule *line, int dim, const PetscReal point[]);

static inline double PlexToUnitInterval(PetscReal coordinate)
{
  return (coordinate + 1) / 2;
}

static inline PetscReal PlexFromUnitInterval(double x)
{
  return 2 * x - 1;
}
