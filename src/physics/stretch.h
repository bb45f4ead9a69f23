/* How far the cells of a mesh are from cubes, as its form sees them. */
#pragma once

#include "physics/form.h"

/*
  Collective. The share of all cells that are stretched or sheared beyond an aspect ratio. It is read off the diffusion on the reference
  cell, so an anisotropic material counts like a stretched cell.
*/
PetscErrorCode SumFacFormShareOfStretchedCells(const SumFacForm *form, double aspectRatio, double *share);
