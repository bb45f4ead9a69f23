/* The trees of a forest: how they meet, their shape and their labels. Every rank holds all of it. */
#pragma once

#include "dm/hexforest/octree.h"
#include "mesh/neighbor.h"
#include <petscsumfac.h>

enum {
  HEX_MAPPING_DEGREE = 5,
  HEX_RECENT_CELLS   = 8,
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

/* A point of a cell. Row j of the cofactors is det times the gradient of reference coordinate j. In 2D, z is a unit extrusion. */
typedef struct {
  double x[3], det, cofactor[3][3];
} SumFacPoint;

typedef struct {
  bool    known;
  HexCell cell;
  double  control[3 * (HEX_MAPPING_DEGREE + 1) * (HEX_MAPPING_DEGREE + 1) * (HEX_MAPPING_DEGREE + 1)];
} HexMappedCell;

typedef struct _n_HexBase *HexBase;

/* Moves a point of a tree, given by its reference coordinates and where the tree's own polynomial puts it. */
typedef PetscErrorCode HexMappingFn(HexBase base, int32_t tree, const double reference[], const double unmapped[], double x[]);

/* What HexCellGeometry() makes of a mapping, for a shape that knows a shorter way. */
typedef void HexCellMappingFn(HexBase base, const HexCell *cell, const SumFacRule rule[], bool metric, SumFacPoint point[]);

struct _n_HexBase {
  PetscInt          refs;
  MPI_Comm          comm; /* for p4est alone, whose tags would clash with PETSc's */
  int               dim;
  const OctreeOps  *octree;
  OctreeLinks      *links;
  int32_t           trees;
  SumFacRule        nodes;   /* of the polynomial that shapes each tree */
  double           *control; /* [tree][coordinate][node] */
  bool             *affine;
  HexMappingFn     *mapping; /* or NULL; each cell interpolates it with HEX_MAPPING_DEGREE */
  HexCellMappingFn *mapCell; /* or NULL */
  SumFacRule        mappingNodes;
  HexMappedCell     recent[HEX_RECENT_CELLS];
  unsigned          replaced;
  PetscInt         *label;    /* of each tree */
  int32_t          *boundary; /* [tree][face]: an index into boundaryId, or HEX_INNER_FACE */
  PetscInt          boundaries, *boundaryId;
  size_t            groups;
  HexGroup         *group;
  size_t            innerIds;
  HexInnerId       *innerId; /* ascending */
  bool              periodic;
  int32_t           period[3];      /* in trees, of a periodic box */
  int32_t           pieces, *piece; /* that faces hold together; of each tree */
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

/* At the tensor product of rule[0..dim), x fastest. Without `metric`, only the positions are filled in. */
PetscErrorCode HexCellGeometry(HexBase base, const HexCell *cell, const SumFacRule rule[], bool metric, SumFacPoint point[]);
PetscErrorCode HexFaceGeometry(HexBase base, const HexCell *cell, int face, const SumFacRule *rule, double depth, SumFacPoint point[]);

/* Without any check. `control` is [coordinate][node], and `length` the part of its reference cell that is the cell of the metric. */
void HexPolynomialGeometry(int dim, const SumFacRule *nodes, const double control[], const SumFacRule rule[], double length, bool metric,
                           SumFacPoint point[]);

/* From the Jacobian, as [coordinate][direction]. */
void HexSetMetric(int dim, double jacobian[3][3], SumFacPoint *point);

/* Fills in the outward unit normal, and returns the area per reference area. */
double SumFacFaceNormal(const SumFacPoint *point, int face, double normal[3]);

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
