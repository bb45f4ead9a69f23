/* The base mesh of a forest. Its cells are the trees; this is how they meet, their shape and their labels. Every rank holds all of it. */
#pragma once

#include "dm/hexforest/corners.h"
#include "dm/hexforest/idsets.h"
#include "dm/hexforest/octree.h"
#include "mesh/geometry.h"
#include "mesh/neighbor.h"
#include "sys/spare.h"
#include <petscsumfac.h>

enum {
  HEX_MAPPING_DEGREE = 5, /* of the polynomial with which each cell interpolates a mapping */
  HEX_MAPPING_NODES  = HEX_MAPPING_DEGREE + 1,
  HEX_INNER_FACE     = -1,      /* in place of a boundary */
  HEX_MOST_TREES     = 20000000 /* the corners and edges of all trees are counted in 32 bits */
};

/* A name for a boundary id or a cell label. A group of cells that overlaps others has one of these for each of its labels. */
typedef struct {
  char     name[256];
  int      dim; /* of its members */
  PetscInt id;
} HexGroup;

/* An id that the mesh gives to inner faces or to stray ones, and one such face, for the message that refuses a condition there. */
typedef struct {
  PetscInt   id;
  PetscInt64 cell[2]; /* on each side of the face, numbered as the user knows them */
  int32_t    side;    /* the face in the first of them; see links.h. It is -1 for a stray face, which lies in or on cell[0] without being a side. */
} HexInnerId;

/* Says that a period, by translation or by rotation, joins two vertices. */
typedef struct {
  int32_t vertex, master;
} HexVertexPair;

typedef struct _n_HexBase *HexBase;

/*
  Gives the shape of a tree, in place of its own polynomial: the coordinates, as [coordinate][point], of the tensor product of
  inTree[0..dim). Each of those has HEX_MAPPING_NODES points.
*/
typedef PetscErrorCode HexMappingFn(HexBase base, int32_t tree, const SumFacRule inTree[], double coordinates[]);

struct _n_HexBase {
  PetscInt refs;
  MPI_Comm comm; /* a duplicate for p4est, whose tags would clash with PETSc's */
  int      dim;

  /* How the trees meet */
  const OctreeOps *octree;
  OctreeLinks     *links;
  HexLinks         linkArrays; /* behind `links`, except in a box */
  int32_t          trees;
  bool             periodic;
  int32_t          period[3]; /* of a box, in trees; 0 in a direction that is not periodic */
  int32_t          pieces;    /* the parts of the mesh that faces hold together */
  int32_t         *piece;     /* [tree] */

  /* What the links were made from, if that was a list of cells */
  int32_t       *vertex; /* [tree][corner]; NULL for a built-in shape */
  size_t         pairs;
  HexVertexPair *pair;

  /* Both are NULL unless the trees are reordered; see reorder.h */
  int32_t *givenOfTree; /* [tree]: its place among the cells as they were given */
  int32_t *treeOfGiven; /* the inverse */

  /* Their shape */
  const SumFacKernels *kernels;      /* that evaluate the geometry */
  SumFacRule           nodes;        /* of the polynomial that shapes each tree */
  double              *control;      /* its values, as [tree][coordinate][node] */
  bool                *affine;       /* [tree]: whether that polynomial is */
  HexMappingFn        *mapping;      /* NULL if the polynomials are the shape */
  SumFacRule           mappingNodes; /* at which each cell interpolates the mapping */

  /* From DMForestSetBaseCoordinateMapping() */
  struct {
    PetscErrorCode (*function)(DM, PetscInt, PetscInt, const PetscReal[], PetscReal[], void *);
    void         *ctx;
    DM            plex;
    HexMappingFn *shapeMapping; /* that of a built-in shape, which is applied first; or NULL */
  } user;

  /* Their labels. A boundary consists of the faces that have the same ids. Boundaries are numbered from 0, by ascending largest id. */
  PetscInt   *label;    /* [tree] */
  int32_t    *boundary; /* [tree][face]: a boundary, or HEX_INNER_FACE */
  PetscInt    boundaries;
  PetscInt   *boundaryId; /* [boundary]: its largest id */
  HexIdSets   idsOfBoundary;
  PetscInt    ids;
  PetscInt   *id; /* those of all boundaries, each once and ascending */
  size_t      groups;
  HexGroup   *group;
  size_t      innerIds;
  HexInnerId *innerId; /* by ascending id */
};

/* The arguments of DMHexForestSetBox(). */
typedef struct {
  PetscInt  faces[3];
  PetscReal lower[3], upper[3];
  PetscBool periodic[3];
} HexBox;

PetscErrorCode HexBaseCreateBox(MPI_Comm comm, int dim, const HexBox *box, HexBase *base);
PetscErrorCode HexBaseCreateShell(MPI_Comm comm, int dim, HexBase *base);
PetscErrorCode HexBaseCreateSlit(MPI_Comm comm, int dim, HexBase *base);
PetscErrorCode HexBaseDestroy(HexBase *base);

/*
  A constructor calls HexBaseCreate(), fills in `links`, `control` and `label`, and calls HexBaseFinish(). That takes at least one id for
  each side on the boundary, in the order of HexSortMemberIds().
*/
PetscErrorCode HexBaseCreate(MPI_Comm comm, int dim, int32_t trees, const SumFacRule *nodes, HexBase *base);
PetscErrorCode HexBaseFinish(HexBase base, size_t sideIds, const HexMemberId sideId[]);

/* Refuses a base mesh that is too large for its indices or for the spare memory. `source` names it. It does not communicate. */
PetscErrorCode HexCheckBaseFits(const SumFacSpareMemory *spare, const char source[], int dim, double trees, int nodesPerTree);

/* Applies the mapping of DMForestSetBaseCoordinateMapping(), if the forest has one. */
PetscErrorCode HexBaseSetUserMapping(HexBase base, DM forest);

/* Refuses an id on whose faces no condition can be set: one that the mesh lacks, or has between cells. DM_HEXFOREST_ALL_BOUNDARIES passes. */
PetscErrorCode HexBaseCheckBoundaryId(HexBase base, MPI_Comm comm, PetscInt id);

/* Writes an id for a message, with the name of its group if it has one: 7 ("left"). */
void HexBaseNameBoundaryId(HexBase base, PetscInt id, size_t size, char text[]);

/* Whether the faces of a boundary have this id. All have DM_HEXFOREST_ALL_BOUNDARIES. */
static inline bool HexBoundaryHasId(HexBase base, PetscInt boundary, PetscInt id)
{
  return id == DM_HEXFOREST_ALL_BOUNDARIES || HexIdSetHolds(&base->idsOfBoundary, boundary, id);
}

static inline bool HexBaseIsReordered(HexBase base)
{
  return base->givenOfTree != NULL;
}

/* The number by which users and files know a tree. */
static inline int32_t HexGivenOfTree(HexBase base, int32_t tree)
{
  return base->givenOfTree ? base->givenOfTree[tree] : tree;
}

static inline int32_t HexTreeOfGiven(HexBase base, int32_t given)
{
  return base->treeOfGiven ? base->treeOfGiven[given] : given;
}

/* From the lexicographic number of a cell in a cube of 2^depth cells a side to that along the Morton curve, which interleaves the bits. */
static inline PetscInt HexMortonIndex(int dim, int depth, PetscInt cell)
{
  PetscInt morton = 0;

  for (int bit = depth - 1; bit >= 0; bit--)
    for (int d = dim - 1; d >= 0; d--) morton = (morton << 1) | ((cell >> (d * depth + bit)) & 1);
  return morton;
}

/* One coordinate of the nodes of a tree. */
static inline double *HexBaseControl(HexBase base, int32_t tree, int coordinate)
{
  return base->control + ((size_t)tree * base->dim + coordinate) * SumFacPower(base->nodes.n, base->dim);
}

/* The boundary that a face of a cell lies on, or HEX_INNER_FACE. */
static inline int32_t HexCellBoundary(HexBase base, const HexCell *cell, int face)
{
  const int32_t last      = (1 << cell->refinement) - 1;
  const int32_t outermost = face % 2 ? last : 0;

  if (cell->at[face / 2] != outermost) return HEX_INNER_FACE;
  return base->boundary[(size_t)cell->tree * 2 * base->dim + face];
}

/* The polynomial that shapes a cell. The map may point into `room`, which holds dim coordinates for each of HexBaseCellNodes(). */
PetscErrorCode    HexBaseGetCellMap(HexBase base, const HexCell *cell, double room[], SumFacCellMap *map);
const SumFacRule *HexBaseCellNodes(HexBase base);

/* Evaluates a tree's own polynomial, with the arguments of a HexMappingFn. */
void HexTreeCoordinates(HexBase base, int32_t tree, const SumFacRule inTree[], double coordinates[]);

/* Raises the error for a cell whose determinant is not positive at x. */
PetscErrorCode HexRefuseTangledCell(HexBase base, const HexCell *cell, const double x[]);

/*
  One cell at the tensor product of rule[0..dim), x fastest. Without `metric`, only the positions are filled in.
  This leaves SIMD lanes idle, so loops over the cells of a mesh take a SumFacGeometry instead.
*/
PetscErrorCode HexCellGeometry(HexBase base, const HexCell *cell, const SumFacRule rule[], bool metric, SumFacPoint point[]);

/* Positions and metric at the tensor product of a rule on a face, moved into the reference cell by the distance `inset`. */
PetscErrorCode HexFaceGeometry(HexBase base, const HexCell *cell, int face, const SumFacRule *rule, double inset, SumFacPoint point[]);

static inline bool HexCellIsAffine(HexBase base, const HexCell *cell)
{
  return !base->mapping && base->affine[cell->tree];
}

/* Where the points of a rule in a cell lie in direction d of its ancestor of this refinement. */
static inline SumFacRule HexRuleInAncestor(const SumFacRule *rule, const HexCell *cell, int refinement, int d)
{
  const int    generations = cell->refinement - refinement;
  const int    inAncestor  = cell->at[d] & ((1 << generations) - 1);
  const double length      = ldexp(1, -generations);

  return SumFacRuleWithin(rule, length * inAncestor, length);
}
