/* Between a forest and a DMPlex, in both directions. */
#pragma once

#include "dm/hexforest/base.h"

/* Collective. The DMPlex is either distributed over `comm`, or whole on each rank. `source` names it in messages. */
PetscErrorCode HexBaseCreateFromPlex(MPI_Comm comm, DM plex, const char source[], HexBase *base);

/* Behind DMConvert(). */
PetscErrorCode HexConvertToPlex(DM dm, DMType type, DM *plex);

/* The place of a corner (see corners.h) among the vertices of a cell of DMPlex. */
static inline int HexPlexVertex(int dim, int corner)
{
  static const int ofQuadrilateral[] = {0, 1, 3, 2};
  static const int ofHexahedron[]    = {0, 3, 1, 2, 4, 5, 7, 6};

  return dim == 2 ? ofQuadrilateral[corner] : ofHexahedron[corner];
}
