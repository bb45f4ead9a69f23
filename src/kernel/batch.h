/*
  How the kernels reach the nodes of their patches.

  The unit of work is a batch: one patch per SIMD lane, where a patch is a cube of cells. A kernel gathers the nodes of a batch into a
  lexicographic array of SIMD vectors, works on that, and scatters the result.
*/
#pragma once

#include "basis/basis.h"
#include <stdint.h>

enum {
  SUMFAC_MAX_LANES    = 16,
  SUMFAC_ALIGNMENT    = 64, /* bytes */
  SUMFAC_MAX_ENTITIES = 27
};

/*
  The nodes of a patch. Each lies on one entity: a vertex, an edge, a face or the interior. Entity e lies low (0), inside (1) or high (2)
  in each direction, by the digits of e in base 3. A node's position is lexicographic. Its slot lists it entity by entity, with the
  interior last. In 2D, with 4 nodes a side:

      entities      positions         slots
      6 7 7 8      12 13 14 15      8  9 10 11
      3 4 4 5       8  9 10 11      5 14 15  7
      3 4 4 5       4  5  6  7      4 12 13  6
      0 1 1 2       0  1  2  3      0  1  2  3
*/
typedef struct {
  int      dim, side;
  int      count;                       /* side^dim nodes */
  int      entities;                    /* 1 in a discontinuous space, where all nodes are interior */
  int      surface;                     /* the slots below it are not interior */
  int      first[SUMFAC_MAX_ENTITIES];  /* the first slot of each entity */
  int      length[SUMFAC_MAX_ENTITIES]; /* its number of slots */
  int32_t *position;                    /* of each slot */
  int32_t *slot;                        /* of each position */
  uint8_t *entity;                      /* of each slot */
} SumFacLattice;

/*
  What the indices of a segment are. A run is a range of consecutive indices, given by its first. An entry of a list is a run of one to
  three places, wherever they lie in the patch.

  A list names owned nodes only, which saves a test for each index. Any other lane gets some owned node as a stand-in, and is mended by
  the last two segments of the batch: after the lists in a gather, and before them in a scatter.
*/
typedef enum {
  SUMFAC_SEGMENT_INTERIOR, /* [lane]: a run that no other patch touches */
  SUMFAC_SEGMENT_RUN,      /* [lane]: any run */
  SUMFAC_SEGMENT_LIST,     /* for each entry: its `width` positions, and its first index in each lane */
  SUMFAC_SEGMENT_VOIDS,    /* for each entry: a position, and a bit for each lane that is cleared there */
  SUMFAC_SEGMENT_HALO      /* for each entry: position * lanes + lane, and the index in the halo that this number moves from or to */
} SumFacSegmentKind;

enum {
  SUMFAC_WIDEST_ENTRY = 3
};

/* Some places of a batch. Its indices, and then the next segment, follow it in memory. */
typedef struct {
  int32_t kind;
  int32_t first;  /* the first place of a run */
  int32_t length; /* the places of a run, or the entries of another kind */
  int32_t width;  /* the places of each entry of a list */
  int32_t index[];
} SumFacSegment;

/*
  A lone cell may hang on coarser neighbours. The slots of its hanging faces and edges then name the nodes of its parent cell, and its
  own values come from interpolating along each line that lies in them, one direction after the other. Bit 9 d + a + 3 b of a hanging
  code marks the lines in direction d that lie low, inside or high (a, b = 0, 1, 2) in the other two directions, and bit 27 + d says
  that the cell is the upper half of its parent.
*/
enum {
  SUMFAC_HANGING_CHILD = 27
};

/* The gather and scatter indices of one batch. */
typedef struct {
  const SumFacLattice *lattice;
  int                  cells;  /* per side of a patch */
  int                  filled; /* lanes that hold a patch */
  int                  components;
  const SumFacSegment *segments;
  const SumFacSegment *voids;          /* the last segment but one */
  const int32_t       *position;       /* of each place in the gathered array, which is [component][position in the lattice] */
  const uint32_t      *hanging;        /* codes, as [component][lane]; NULL if no cell hangs */
  const void          *toLowerHalf;    /* the interpolation of hanging nodes, as [node of the lower half][node of the parent] */
  const int32_t       *sharedDiagonal; /* [lane]: where the inverse diagonal repeats that of the interior, or NULL */
} SumFacBatch;

/* The local nodes of a vector. Indices from `split` on lie in the halo. */
typedef struct {
  void   *owned, *halo;
  int32_t split;
} SumFacArray;

/* What becomes of the product A x at each node, as soon as it is complete there. */
typedef enum {
  SUMFAC_UPDATE_STORE,    /* y = A x */
  SUMFAC_UPDATE_RESIDUAL, /* y = b - A x */
  SUMFAC_UPDATE_SMOOTH    /* y = ofX x + ofY y + ofResidual inverseDiagonal (b - A x); y is not read if ofY is 0 */
} SumFacUpdateKind;

typedef struct {
  SumFacUpdateKind kind;
  void            *y;
  const void      *x, *b, *inverseDiagonal;
  const void      *shift; /* a diagonal that is added to A, or NULL */
  double           ofX, ofY, ofResidual;
  double          *yDouble; /* if set, a smoothed y times yDoubleScale goes here instead, in double precision */
  double           yDoubleScale;
} SumFacUpdate;

/* Whether a position along a line lies low (0), inside (1) or high (2). */
static inline int SumFacEntityDigit(int position, int side)
{
  if (position == 0) return 0;
  return position == side - 1 ? 2 : 1;
}

/* The bit of a hanging code for the line in direction d at positions a and b, and the position where that line starts. */
static inline int SumFacHangingLine(int n, int d, int a, int b, int *start)
{
  const int strideOfA[] = {n, 1, 1};
  const int strideOfB[] = {n * n, n * n, n};

  *start = a * strideOfA[d] + b * strideOfB[d];
  return 9 * d + SumFacEntityDigit(a, n) + 3 * SumFacEntityDigit(b, n);
}

static inline const SumFacSegment *SumFacSegmentNext(const SumFacSegment *segment, int lanes)
{
  const ptrdiff_t entries = segment->length;

  if (segment->kind <= SUMFAC_SEGMENT_RUN) return (const SumFacSegment *)(segment->index + lanes);
  if (segment->kind == SUMFAC_SEGMENT_LIST) return (const SumFacSegment *)(segment->index + entries * (segment->width + lanes));
  return (const SumFacSegment *)(segment->index + entries * 2);
}

/* The segment that is the whole interior of a scalar batch, or NULL. */
static inline const SumFacSegment *SumFacBatchInterior(const SumFacBatch *batch, int lanes)
{
  const int interiorNodes = batch->lattice->count - batch->lattice->surface;

  if (batch->components != 1) return NULL;
  for (const SumFacSegment *segment = batch->segments; segment != batch->voids; segment = SumFacSegmentNext(segment, lanes))
    if (segment->kind == SUMFAC_SEGMENT_INTERIOR && segment->length == interiorNodes) return segment;
  return NULL;
}
