/* Builds a tensor grid around points of PETSc's reference cell, and finds them in it. */
#include "dm/plex/grid.h"
#include "tuning.h"

int PlexGridFindCoordinate(const SumFacRule *line, PetscReal coordinate)
{
  const double x = PlexToUnitInterval(coordinate);

  for (int i = 0; i < line->n; i++)
    if (fabs(line->x[i] - x) <= SUMFAC_REFERENCE_ROUNDOFF) return i;
  return line->n;
}

int PlexGridFindPoint(const SumFacRule *line, int dim, const PetscReal point[])
{
  int position = 0;

  for (int d = dim - 1; d >= 0; d--) position = position * line->n + PlexGridFindCoordinate(line, point[d]);
  return position;
}

/* Keeps the line ascending. False if it is full. */
static bool InsertCoordinate(SumFacRule *line, PetscReal coordinate)
{
  const double x = PlexToUnitInterval(coordinate);
  int          i = line->n;

  if (PlexGridFindCoordinate(line, coordinate) < line->n) return true;
  if (line->n == SUMFAC_MAX_POINTS) return false;
  while (i > 0 && line->x[i - 1] > x) {
    line->x[i] = line->x[i - 1];
    i--;
  }
  line->x[i] = x;
  line->n++;
  return true;
}

bool PlexGridAddPoint(SumFacRule *line, int dim, const PetscReal point[])
{
  for (int d = 0; d < dim; d++) {
    if (!InsertCoordinate(line, -point[d])) return false;
    if (!InsertCoordinate(line, point[d])) return false;
  }
  return true;
}
