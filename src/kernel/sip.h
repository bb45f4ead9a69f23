/*
  The face terms of the interior penalty method, on patches that hold their cells one after the other.

  A trace is u on the nodes of a face, then the nodal values of the polynomial through its outward flux at the Gauss points. With g the
  weighted conormal in reference coordinates and s the penalty, both per reference area, a side adds

      (s [u] - F + F') v - [u] g . grad v,      F = g . grad u,  [u] = u - u',

  where u' and F' are the other side's trace. It is zero on a boundary. The faces on the surface of a patch are numbered side by side,
  and lexicographically within a side.
*/
#pragma once

#include "kernel/kernel.h"

/* All but the last three are folded; a folded vector is like a folded line. */
typedef struct {
  double stiffness[SUMFAC_MAX_FACE];                       /* the inverse mass times the stiffness matrix */
  double lift[2][SUMFAC_MAX_NODES];                        /* the inverse mass times the values, then the slopes, at the high end */
  double toNodes[SUMFAC_MAX_FACE];                         /* from Gauss points */
  double slope[SUMFAC_MAX_NODES], weight[SUMFAC_MAX_FACE]; /* at the high end; of the Gauss points of a face */
  double fromPoints[2][SUMFAC_MAX_NODES];                  /* the value, then the slope, at the high end from those at the Gauss points */
} SumFacSIPElement;

typedef enum {
  SUMFAC_FACES_UNIFORM, /* the numbers of one point */
  SUMFAC_FACES_SCALED,  /* the numbers of one point, then their factor at each point */
  SUMFAC_FACES_VARYING  /* the numbers of each point */
} SumFacFaceKind;

/*
  Faces are stored as a product meets them: by cell and direction, the low face if it is on the surface, then the high one. A face on the
  surface has the numbers g and s; an inner one has the next cell's g too. Uniform inner faces are stored apart, once for each direction.
*/
typedef struct {
  SumFacFaceKind kind;
  const void    *data, *uniformInner;
} SumFacSIPFaces;

/* The vectors that a face stores. */
static inline ptrdiff_t SumFacFaceSize(SumFacFaceKind kind, ptrdiff_t numbers, ptrdiff_t points)
{
  return kind == SUMFAC_FACES_UNIFORM ? numbers : kind == SUMFAC_FACES_SCALED ? numbers + points : numbers * points;
}

/* A fine face on a coarse one. Matrices are [axis][column][SUMFAC_MAX_LANES], and the coarse trace is read through `order`. */
typedef struct {
  const void    *toFine[2], *toCoarse[2], *toPoints; /* coarse to fine nodes; fine points to coarse nodes by L2 projection */
  const uint8_t *order;
  const void    *penalty; /* at the fine points */
  double         share;   /* of the coarse flux in the average, per fine reference area */
} SumFacMortar;

/* One batch, whose nodes are a single run in each lane. */
typedef struct {
  const SumFacElement    *element;
  const SumFacSIPElement *sip;
  const SumFacSIPFaces   *faces;
  const SumFacCellClass  *cellClass;
  const void             *form;
  bool                    cartesian; /* the cells are, their faces are uniform, and every g is normal to its face */
  const SumFacBatch      *batch;
  const SumFacArray      *x;
} SumFacSIPJob;

struct SumFacSIPKernels {
  void (*setUpElement)(int dim, const SumFacRule *nodes, SumFacSIPElement *element);
  size_t (*work)(const SumFacElement *element, int cells); /* vectors that the next two need beside cellWork() */
  /* The traces of the patch's surface. */
  void (*traces)(const SumFacSIPJob *job, void *trace, void *work);
  /* Cells and faces, up to the update. `across` holds the other sides' traces, and is overwritten. `soon` is fetched, or is NULL. */
  void (*apply)(const SumFacSIPJob *job, const SumFacBatch *soon, void *across, const SumFacUpdate *update, void *work);
  /* Not in lanes: writes what the fine side sees across the face, and adds to what the coarse side sees. */
  void (*mortar)(int dim, int n, const SumFacMortar *mortar, const void *fine, const void *coarse, void *acrossFine, void *acrossCoarse);
};

/* The number of a cell's face on the surface of its patch. */
static inline int SumFacSurfaceFace(int dim, int cells, int face, const int at[3])
{
  const int d = face / 2;

  return face * SumFacPower(cells, dim - 1) + at[d == 0] + (dim == 3 ? cells * at[d == 2 ? 1 : 2] : 0);
}

/* The cell behind the ith face of a side. */
static inline int SumFacSurfaceCell(int cells, int face, int i)
{
  const int d = face / 2;

  return (face % 2 ? cells - 1 : 0) * SumFacPower(cells, d) + i % cells * (d == 0 ? cells : 1) + i / cells * (d == 2 ? cells : cells * cells);
}
