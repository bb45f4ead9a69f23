/*
  The faces of a mesh, and the unknowns of HDG on them.

  One of the sides of each face owns it, and the trace is stored along the axes of that side. A hanging face belongs to its coarse side.
  A face on a Dirichlet boundary is fixed.
*/
#pragma once

#include "mat/hdg/modes.h"
#include "mesh/neighbor.h"
#include "space/space.h"

enum {
  SUMFAC_WHOLE_FACE = -1
};

/* How a cell meets one of its faces. */
typedef struct {
  int32_t face;        /* its local index in `faces` */
  uint8_t orientation; /* towards the side that owns it; see SumFacNeighbor */
  int8_t  child;       /* the part of it that a fine side covers, as in SumFacNeighbor; or SUMFAC_WHOLE_FACE */
  bool    owns;
} SumFacTraceSide;

typedef struct _n_SumFacTraces *SumFacTraces;
struct _n_SumFacTraces {
  PetscInt         refs;
  int              dim;
  SumFacRule       gauss;      /* k + 1 points */
  bool             complete;   /* the space is P_k, and not Q_k */
  SumFacModes      face, cell; /* the bases */
  PetscInt         cells;
  SumFacTraceSide *side;                         /* [cell][face] */
  SumFacDofs       faces;                        /* one for each face */
  SumFacDofs       values;                       /* [face][point] */
  SumFacDofs       modes;                        /* [face][mode]: the unknowns */
  SumFacSpace      vertices;                     /* continuous Q_1 on the same cells */
  SumFacLattice   *faceLattice;                  /* the points of a face, for the kernels' gather and scatter */
  double           toLowerHalf[SUMFAC_MAX_FACE]; /* interpolates along one axis, as [point of the lower half][point of the whole] */
};

/* Collective. `neighbor` is [cell][face], and `dirichlet` has a flag for each boundary. */
PetscErrorCode SumFacTracesCreate(SumFacSpace vertices, int degree, bool complete, const SumFacNeighbor neighbor[], const bool dirichlet[],
                                  SumFacTraces *traces);
PetscErrorCode SumFacTracesDestroy(SumFacTraces *traces);

/* From a residual at the points of a side, which lie `stride` apart, to the residual of the unknowns of its face. */
void SumFacTracesTest(SumFacTraces traces, const SumFacTraceSide *side, ptrdiff_t stride, const double tested[], double modes[]);

/* The 2 dim sides of a cell. */
static inline const SumFacTraceSide *SumFacTracesSides(SumFacTraces traces, PetscInt cell)
{
  return traces->side + (size_t)2 * traces->dim * cell;
}

static inline bool SumFacTracesFixed(SumFacTraces traces, int32_t face)
{
  return face >= traces->faces->owned + traces->faces->ghosts;
}

/* The state of a cell is the dim components of its flux and then its solution, each with all its modes. */
static inline size_t SumFacTracesStateSize(SumFacTraces traces)
{
  return (size_t)(traces->dim + 1) * traces->cell.modes;
}
