/* The faces of a discontinuous space: who lies across each, and the weights and penalty between the two. */
#pragma once

#include "kernel/sip.h"
#include "mat/operator.h"
#include "physics/form.h"
#include "mesh/neighbor.h"
#include "space/space.h"

/*
  One side of a face, by itself. Each point has dim + 2 numbers: the conormal dS J^-1 kappa n, along the face's axes and then across it;
  the area dS; and n . kappa n, raised where the cell's trace inequality asks for a larger penalty. Areas are per reference area.
*/
typedef struct {
  const double *data;
  int           step;        /* between points; 0 if they are all alike */
  double        slenderness; /* the cell's surface over twice its volume */
} SumFacSide;

/* What the operator needs of a mesh and a problem, for the first space and for those that are coarser. */
typedef struct _n_SumFacSIPSource *SumFacSIPSource;
struct _n_SumFacSIPSource {
  PetscInt    refs;
  double      penalty;
  const bool *dirichlet;                                                                  /* by boundary */
  PetscErrorCode (*getForm)(SumFacSIPSource source, SumFacSpace space, SumFacForm *form); /* valid until the next call */
  PetscErrorCode (*getNeighbors)(SumFacSIPSource source, SumFacSpace space, SumFacNeighbor *neighbor[]);
  /* Fills [face][point], or sets `uniform` and fills [face] if that is all of the cell's patch. It does not communicate. */
  PetscErrorCode (*getSides)(SumFacSIPSource source, SumFacSpace space, PetscInt cell, bool *uniform, double data[], double *slenderness);
  PetscErrorCode (*createContinuous)(SumFacSIPSource source, SumFacSpace space, int degree, SumFacSpace *continuous);
  PetscErrorCode (*destroy)(SumFacSIPSource source);
};

/* Where the operator finds a side. Slots count traces: those of the patches' surfaces, those that mortars fill in, then the ghosts. */
typedef struct {
  PetscInt firstNode; /* of the cell, globally */
  PetscInt trace;
  PetscInt seen; /* the slot of what a hanging face sees across itself */
} SumFacSeat;

typedef struct _n_SumFacFaces *SumFacFaces;
struct _n_SumFacFaces {
  PetscInt        refs;
  SumFacSIPSource source;
  SumFacSpace     space;
  int             sides, points;        /* of a cell; of a face */
  SumFacNeighbor *neighbor;             /* [cell][face]; a cell on another rank is given as rank -1 and the number of its ghost side */
  PetscInt       *patchOf, *firstTrace; /* by cell; by patch */
  PetscInt       *seen;                 /* by trace */
  bool           *uniform;              /* by patch */
  double        **data, *slenderness;   /* by patch, [cell][face]; by cell */
  SumFacArena     arena;
  PetscInt        slots, ghosts;
  SumFacSeat     *ghostSeat;
  double         *ghostData; /* a side at all points, then its slenderness */
  SumFacDofs      traces;
  bool            hanging; /* on any rank */
};

PetscErrorCode SumFacFacesCreate(SumFacSIPSource source, SumFacSpace space, SumFacFaces *faces);
PetscErrorCode SumFacFacesDestroy(SumFacFaces *faces);

static inline const SumFacNeighbor *SumFacFacesNeighbor(SumFacFaces faces, PetscInt cell, int face)
{
  return &faces->neighbor[(size_t)cell * faces->sides + face];
}

/* `trace` is -1 for a face inside a patch. The side across is there unless the neighbours are none or finer. */
SumFacSeat SumFacFacesSeat(SumFacFaces faces, PetscInt cell, int face);
SumFacSeat SumFacFacesSeatAcross(SumFacFaces faces, PetscInt cell, int face);
SumFacSide SumFacFacesSide(SumFacFaces faces, PetscInt cell, int face);
SumFacSide SumFacFacesSideAcross(SumFacFaces faces, PetscInt cell, int face);

/*
  The g and s of kernel/sip.h for one side, as [point][dim + 1]; returns how many points it has filled, which is 1 if all are alike
  and `expand` is not set. `share` may be NULL, and is that of SumFacMortar.
*/
int SumFacFacesWeigh(SumFacFaces faces, PetscInt cell, int face, bool expand, double data[], double *share);

/* The penalty per reference area between two sides, over their mean of n . kappa n. */
static inline double SumFacPenalty(double factor, int nodes, double slenderness, double area)
{
  return factor * nodes * nodes * slenderness * area;
}

/* The face terms of scale times the operator. The diagonal is added to the owned nodes. */
PetscErrorCode SumFacFacesAddEntries(SumFacFaces faces, double scale, bool values, Mat target);
PetscErrorCode SumFacFacesAddLumped(SumFacFaces faces, double scale, Mat target);
PetscErrorCode SumFacFacesAddDiagonal(SumFacFaces faces, double scale, double owned[]);
