/* The trees of a forest: how they meet, their shape and their labels. Every rank holds all of it. */
#pragma once

#include "dm/hexforest/octree.h"
#include "mesh/geometry.h"
#include "mesh/neighbor.h"
#include <petscsumfac.h>

enum {
  HEX_MAPPING_DEGREE = 5,
  HEX_MAPPING_NODES  = HEX_MAPPING_DEGREE + 1,
  HEX_INNER_FACE     = -1,
  HEX_MOST_TREES     = 20000000
};

/* A named set of cells or boundary faces. */
typedef struct {
  char     name[256];
  int      dim;
  PetscInt id;
} HexGroup;

/* One of the faces between two cells that the mesh gives this id. */
typedef struct {
  PetscInt   id;
  PetscInt64 cell[2]; /* as the user knows them */
} HexInnerId;

typedef struct _n_HexBase *HexBase;

/*
  Gives the shape of a tree, in place of its own polynomial: the coordinates, as [coordinate][point], of the tensor product of
  inTree[0..dim). Each of those has HEX_MAPPING_NODES points.
*/
typedef PetscErrorCode HexMappingFn(HexBase base, int32_t tree, const SumFacRule inTree[], double coordinates[]);

struct _n_HexBase {
  PetscInt             refs;
  MPI_Comm             comm; /* for p4est alone, whose tags would clash with PETSc's */
  int                  dim;
  const OctreeOps     *octree;
  const SumFacKernels *kernels; /* that evaluate the geometry */
  OctreeLinks         *links;
  int32_t              trees;
  SumFacRule           nodes;   /* of the polynomial that shapes each tree */
  double              *control; /* [tree][coordinate][node] */
  bool                *affine;
  HexMappingFn        *mapping; /* or NULL; each cell interpolates it with HEX_MAPPING_DEGREE */
  SumFacRule           mappingNodes;
  PetscInt            *label;    /* of each tree */
  int32_t             *boundary; /* [tree][face]: an index into boundaryId, or HEX_INNER_FACE */
  PetscInt             boundaries, *boundaryId;
  size_t               groups;
  HexGroup            *group;
  size_t               innerIds;
  HexInnerId          *innerId; /* ascending */
  bool                 periodic;
  int32_t              period[3];      /* in trees, of a periodic box */
  int32_t              pieces, *piece; /* that faces hold together; of each tree */
  struct {
    PetscErrorCode (*function)(DM, PetscInt, PetscInt, const PetscReal[], PetscReal[], void *);
    void         *ctx;
    DM            plex;
    HexMappingFn *after; /* the mapping of the shape itself, or NULL */
  } user;                /* from DMForestSetBaseCoordinateMapping() */
};

typedef struct {
  PetscInt  faces[3];
  PetscReal lower[3], upper[3];
  PetscBool periodic[3];
} HexBox;

PetscErrorCode HexBaseCreateBox(MPI_Comm comm, int dim, const HexBox *box, HexBase *base);
PetscErrorCode HexBaseCreateShell(MPI_Comm comm, int dim, HexBase *base);
PetscErrorCode HexBaseCreateSlit(MPI_Comm comm, int dim, HexBase *base);
PetscErrorCode HexBaseCreateFromPlex(MPI_Comm comm, DM plex, const char source[], HexBase *base);
PetscErrorCode HexBaseCreateFromFile(MPI_Comm comm, const char filename[], HexBase *base);
PetscErrorCode HexBaseSetUserMapping(HexBase base, DM forest);
PetscErrorCode HexBaseDestroy(HexBase *base);

/* Refuses an id on whose faces no condition can be set: one that the mesh lacks, or has between cells. DM_HEXFOREST_ALL_BOUNDARIES passes. */
PetscErrorCode HexBaseCheckBoundaryId(HexBase base, MPI_Comm comm, PetscInt id);

/* For the constructors: create, fill in the links, control points and labels, then finish with the id of each [tree][face]. */
PetscErrorCode HexBaseCreate(MPI_Comm comm, int dim, int32_t trees, const SumFacRule *nodes, HexBase *base);
PetscErrorCode HexBaseFinish(HexBase base, const PetscInt faceId[]);

static inline double *HexBaseControl(HexBase base, int32_t tree, int coordinate)
{
  return base->control + ((size_t)tree * base->dim + coordinate) * SumFacPower(base->nodes.n, base->dim);
}

/* The boundary that a face of a cell lies on, or HEX_INNER_FACE. */
static inline int32_t HexCellBoundary(HexBase base, const HexCell *cell, int face)
{
  return cell->at[face / 2] == (face % 2 ? (1 << cell->refinement) - 1 : 0) ? base->boundary[(size_t)cell->tree * 2 * base->dim + face]
                                                                            : HEX_INNER_FACE;
}

/* The polynomial that shapes a cell, and its nodes. The map may point into `room`, which holds dim coordinates for each node. */
PetscErrorCode    HexBaseGetCellMap(HexBase base, const HexCell *cell, double room[], SumFacCellMap *map);
const SumFacRule *HexBaseCellNodes(HexBase base);

/* What a HexMappingFn would give that leaves the tree's own polynomial as it is. */
void HexTreeCoordinates(HexBase base, int32_t tree, const SumFacRule inTree[], double coordinates[]);

/* Raises the error for a cell whose determinant is not positive at x. */
PetscErrorCode HexRefuseTangledCell(const HexCell *cell, const double x[]);

/*
  One cell at the tensor product of rule[0..dim), x fastest. Without `metric`, only the positions are filled in.
  This leaves SIMD lanes idle, so loops over the cells of a mesh take a SumFacGeometry instead.
*/
PetscErrorCode HexCellGeometry(HexBase base, const HexCell *cell, const SumFacRule rule[], bool metric, SumFacPoint point[]);
PetscErrorCode HexFaceGeometry(HexBase base, const HexCell *cell, int face, const SumFacRule *rule, double depth, SumFacPoint point[]);

static inline bool HexCellIsAffine(HexBase base, const HexCell *cell)
{
  return !base->mapping && base->affine[cell->tree];
}

/* The points of `rule` in a cell, in direction d of its ancestor on `level`. */
static inline SumFacRule HexRuleInAncestor(const SumFacRule *rule, const HexCell *cell, int level, int d)
{
  const double length = ldexp(1, level - cell->refinement);

  return SumFacRuleWithin(rule, length * (cell->at[d] & ((1 << (cell->refinement - level)) - 1)), length);
}
