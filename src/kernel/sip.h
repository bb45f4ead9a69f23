/*
  The kernels of the symmetric interior penalty method, on patches that hold their cells one after the other.

  Let g be the weighted conormal of a side in reference coordinates and s the penalty, both per reference area. The side adds

      (s [u] - F + F') v - [u] g . grad v,      F = g . grad u,  [u] = u - u',

  where u' and F' are the trace of the other side, which is zero on a boundary. A trace is u at the nodes of a face, and then the nodal
  values of the polynomial through the outward flux F at the Gauss points. g lists its components along the face, then the one across it.

  Face 2 d of a cell is its low face in direction d, and face 2 d + 1 the high one. The faces on the surface of a patch are numbered
  in that order, and lexicographically within each side of the patch. In 2D, with 2 cells a side:

          6   7
        +---+---+
      1 |   |   | 3
        +---+---+
      0 |   |   | 2
        +---+---+
          4   5
*/
#pragma once

#include "kernel/kernel.h"

/* The 1D tables. They hold numbers of the kernels' precision, in room for double precision. kernel/evenodd.h explains folding. */
typedef struct {
  double stiffness[SUMFAC_MAX_FACE];      /* the inverse mass times the stiffness matrix, folded */
  double lift[2][SUMFAC_MAX_NODES];       /* [value, slope]: the inverse mass times the basis at the high end, folded and halved */
  double toNodes[SUMFAC_MAX_FACE];        /* the interpolation from the Gauss points, folded */
  double slope[SUMFAC_MAX_NODES];         /* of the basis at the high end */
  double weight[SUMFAC_MAX_FACE];         /* of the Gauss points of a face */
  double fromPoints[2][SUMFAC_MAX_NODES]; /* [value, slope]: the extrapolation from the Gauss points to the high end */
} SumFacSIPElement;

/* What each face of a batch stores. */
typedef enum {
  SUMFAC_FACES_UNIFORM, /* the numbers of one point */
  SUMFAC_FACES_SCALED,  /* the numbers of one point, then their factor at each point */
  SUMFAC_FACES_VARYING  /* the numbers of each point */
} SumFacFaceKind;

/*
  The coefficients of the faces of a batch, in the order in which a product meets them: by cell and direction, the low face if it is on
  the surface, then the high one. A point on the surface has the numbers g and s. A point of an inner face has g, s and the next cell's g.
*/
typedef struct {
  SumFacFaceKind kind;
  const void    *data;
  const void    *uniformInner; /* [direction][number]: the inner faces if they are uniform, which `data` then leaves out */
} SumFacSIPFaces;

/* The SIMD vectors that a face stores. */
static inline ptrdiff_t SumFacFaceSize(SumFacFaceKind kind, ptrdiff_t numbers, ptrdiff_t points)
{
  if (kind == SUMFAC_FACES_UNIFORM) return numbers;
  if (kind == SUMFAC_FACES_SCALED) return numbers + points;
  return numbers * points;
}

/* A fine face that lies on a coarse one. Each matrix serves one axis of the face, and is stored as [column][SUMFAC_MAX_LANES]. */
typedef struct {
  const void    *toFine[2];   /* from coarse to fine nodes */
  const void    *toCoarse[2]; /* from fine points to coarse nodes, by L2 projection */
  const void    *toPoints;    /* from fine nodes to fine points, along either axis */
  const uint8_t *order;       /* a permutation: the coarse trace node at each place, in the orientation of the fine face */
  const void    *penalty;     /* at the fine points */
  double         share;       /* of the coarse flux in the average, per fine reference area */
} SumFacMortar;

/* What a product reads on one batch. The nodes of a patch are a single run. */
typedef struct {
  const SumFacElement    *element;
  const SumFacSIPElement *sip;
  const SumFacSIPFaces   *faces;
  const SumFacCellClass  *cellClass;
  const void             *coefficients; /* of the cells */
  bool                    cartesian;    /* the cells are Cartesian, their faces are uniform, and every g is normal to its face */
  const SumFacBatch      *batch;
  const SumFacArray      *x;
} SumFacSIPOperands;

struct SumFacSIPKernels {
  void (*setUpElement)(int dim, const SumFacRule *nodes, SumFacSIPElement *element);
  /* The SIMD vectors that traces() and apply() need, on top of cellWork(). */
  size_t (*work)(const SumFacElement *element, int cells);
  /* Computes the trace of each face on the surface of the patches. */
  void (*traces)(const SumFacSIPOperands *operands, void *trace, void *work);
  /*
    Applies cells and faces, and hands the product to the update. `across` holds the other side's trace for each face on the surface, and is
    overwritten. The x of batch `upcoming` is prefetched, unless that is NULL.
  */
  void (*apply)(const SumFacSIPOperands *operands, const SumFacBatch *upcoming, void *across, const SumFacUpdate *update, void *work);
  /* On plain arrays, for one mortar: writes the trace that the fine side sees across the face, and adds to the one that the coarse side sees. */
  void (*mortar)(int dim, int n, const SumFacMortar *mortar, const void *fine, const void *coarse, void *acrossFine, void *acrossCoarse);
};

/* The number, on the surface of its patch, of a face of the cell with the coordinates `at`. */
static inline int SumFacSurfaceFace(int dim, int cells, int face, const int at[3])
{
  const int d      = face / 2;
  const int fast   = d == 0 ? 1 : 0; /* the directions along the face */
  const int slow   = d == 2 ? 1 : 2;
  int       inSide = at[fast];

  if (dim == 3) inSide += cells * at[slow];
  return face * SumFacPower(cells, dim - 1) + inSide;
}

/* The cell behind the ith face of one side of a patch. */
static inline int SumFacSurfaceCell(int cells, int face, int i)
{
  const int d          = face / 2;
  const int layer      = face % 2 ? cells - 1 : 0;
  const int fastStride = d == 0 ? cells : 1;
  const int slowStride = d == 2 ? cells : cells * cells;

  return layer * SumFacPower(cells, d) + (i % cells) * fastStride + (i / cells) * slowStride;
}
