/*
  The faces of a discontinuous space: what lies across each side of a cell, and the weights of the face terms between the two.
  They are in double precision, and all copies of an operator share them.

  Patches exchange traces: the values and then the fluxes at the nodes of one side; see kernel/sip.h. A rank numbers them like this:

      0                           firstTrace[patches]       ownedTraces
      | the surface of each patch | mortar traces           | ghosts |

  A side of a hanging face has no equal neighbour to read a trace from. It reads its mortar trace, which the mortars compute.
*/
#pragma once

#include "kernel/sip.h"
#include "mat/sip/sip.h"

enum {
  SUMFAC_NO_TRACE          = -1,
  SUMFAC_GHOST_RANK        = -1, /* in place of the rank of a neighbour on another one; its index is then that of a ghost side */
  SUMFAC_FACE_ORIENTATIONS = 8
};

/* Where the operator finds the unknowns and the traces of one side. */
typedef struct {
  PetscInt firstNode;   /* of its cell, in the global numbering */
  PetscInt trace;       /* SUMFAC_NO_TRACE inside a patch */
  PetscInt mortarTrace; /* SUMFAC_NO_TRACE unless the face hangs */
} SumFacSideIndices;

typedef struct _n_SumFacFaces *SumFacFaces;
struct _n_SumFacFaces {
  PetscInt        refs;
  SumFacSIPSource source;
  SumFacSpace     space;
  int             sides;    /* of a cell */
  int             points;   /* of a face, and as many nodes */
  SumFacNeighbor *neighbor; /* [cell][face] */
  PetscInt       *patchOfCell;
  bool            hangOnSomeRank;
  uint8_t         orientedPoint[SUMFAC_FACE_ORIENTATIONS][SUMFAC_MAX_FACE]; /* a table of SumFacOrientPoint() */

  /* The parts of each SumFacSide. */
  bool       *uniform;     /* [patch]: all its cells and points are alike */
  double    **sideData;    /* [patch]: [cell][face][point][number], or [face][number] if it is uniform */
  double     *slenderness; /* [cell] */
  SumFacArena arena;

  PetscInt  *firstTrace;  /* [patch], and one more */
  PetscInt  *mortarTrace; /* [trace on the surface of a patch], or SUMFAC_NO_TRACE */
  PetscInt   ownedTraces;
  SumFacDofs traceDofs; /* [trace][value, flux][node] */

  /* The sides on other ranks that lie across ours. */
  PetscInt           ghostSides;
  SumFacSideIndices *ghostIndices; /* their traces are in our numbering */
  double            *ghostData;    /* for each: [point][number], and then the slenderness */
};

/* Collective. */
PetscErrorCode SumFacFacesCreate(SumFacSIPSource source, SumFacSpace space, SumFacFaces *faces);
PetscErrorCode SumFacFacesDestroy(SumFacFaces *faces);

/* The side across exists only if the neighbour is equal or coarser. */
SumFacSideIndices SumFacFacesGetIndices(SumFacFaces faces, PetscInt cell, int face);
SumFacSideIndices SumFacFacesGetIndicesAcross(SumFacFaces faces, PetscInt cell, int face);
SumFacSide        SumFacFacesGetSide(SumFacFaces faces, PetscInt cell, int face);
SumFacSide        SumFacFacesGetSideAcross(SumFacFaces faces, PetscInt cell, int face);

/* The weights of the face terms on one side. */
typedef struct {
  int    points;                      /* that are filled */
  double number[4 * SUMFAC_MAX_FACE]; /* [point][dim + 1]: the weighted conormal g and the penalty s of kernel/sip.h */
  double coarseShare;                 /* on the fine side of a hanging face: the `share` of SumFacMortar */
} SumFacSideWeights;

/* Without `allPoints`, it fills only one point if all are alike. */
void SumFacFacesGetWeights(SumFacFaces faces, PetscInt cell, int face, bool allPoints, SumFacSideWeights *weights);

/* These add the face terms, times `scale`. Without `values`, only the places of the entries are added. */
PetscErrorCode SumFacFacesAddEntries(SumFacFaces faces, double scale, bool values, Mat target);
PetscErrorCode SumFacFacesAddDiagonal(SumFacFaces faces, double scale, double owned[]);
PetscErrorCode SumFacFacesAddLumped(SumFacFaces faces, double scale, Mat target);

static inline const SumFacNeighbor *SumFacFacesNeighbor(SumFacFaces faces, PetscInt cell, int face)
{
  return &faces->neighbor[(size_t)cell * faces->sides + face];
}

static inline bool SumFacFaceHangs(const SumFacNeighbor *neighbor)
{
  return neighbor->kind == SUMFAC_NEIGHBOR_COARSER || neighbor->kind == SUMFAC_NEIGHBOR_FINER;
}

/* The sides of cells on the surface of a patch. */
static inline int SumFacFacesSurfaceSize(SumFacFaces faces, PetscInt patch)
{
  return (int)(faces->firstTrace[patch + 1] - faces->firstTrace[patch]);
}

/* The cell and the face of side i on the surface of a patch, in the order of their traces. */
static inline void SumFacFacesLocateSurfaceSide(SumFacFaces faces, PetscInt patch, int i, PetscInt *cell, int *face)
{
  const SumFacPatch *cube    = &faces->space->mesh->patch[patch];
  const int          perFace = 1 << ((faces->space->dim - 1) * cube->depth);

  *face = i / perFace;
  *cell = cube->firstCell + SumFacSurfaceCell(1 << cube->depth, *face, i % perFace);
}

/* The node of the neighbour that lies at one of our nodes of a face, or would if the face did not hang. */
static inline int SumFacFacesNodeAcross(SumFacFaces faces, const SumFacNeighbor *neighbor, int node)
{
  return SumFacFaceNode(faces->space->nodes.n, neighbor->face, faces->orientedPoint[neighbor->orientation][node], 0);
}
