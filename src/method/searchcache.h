/* What a search for points needs before it starts: boxes around the trees, and how far a cube's frame can be trusted. */
#pragma once

#include "dm/hexforest/mesh.h"
#include "method/frame.h"

/* Cells only interpolate a mapping. So they miss its curved walls by a little, and leave gaps at hanging faces: by this part of a cell at most. */
#define HEX_MAPPED_TOLERANCE 1e-3

enum {
  HEX_LEVELS = 32 /* more than p4est has */
};

/* What the search keeps with a mesh. It is one block of memory. */
struct HexSearchCache {
  double margin[HEX_LEVELS]; /* by refinement: how much further the cells stray from a cube's frame than its own interpolant of the mapping does */
  bool   coversAllRanks;     /* and not only the cells of this one */
  HexBoxTree trees;          /* whose nodes follow */
  HexBoxNode node[];
};

/* Each fills in mesh->search, unless that is done. Only the second is collective. `basis` is that of HexBaseCellNodes(). */
PetscErrorCode HexSetUpSearch(HexMesh mesh, const SumFacLagrange *basis);
PetscErrorCode HexSetUpSearchOfAllRanks(HexMesh mesh, const SumFacLagrange *basis);

/* With the margin of its refinement, this frame holds for all cells in the cube. */
PetscErrorCode HexGetFrameOfCube(HexBase base, const SumFacLagrange *basis, const HexCell *cube, double margin, HexFrame *frame);
