/* One field on a mesh: the nodes of each patch, their unknowns, and the way to the next coarser space. */
#pragma once

#include "mesh/mesh.h"
#include "space/dofs.h"

enum {
  SUMFAC_MAX_COMPONENTS = 16,
  SUMFAC_SAME_CELL      = 8 /* in place of a child: the coarser mesh has the cell itself */
};

/* Where a cell lies in a coarser mesh. */
typedef struct {
  PetscSFNode cell;
  int         child; /* a bit for the upper half in each direction, or SUMFAC_SAME_CELL */
} SumFacParent;

typedef enum {
  SUMFAC_LOWER_DEGREE,
  SUMFAC_COARSEN_MESH,
  SUMFAC_LOWER_TO_QUADRATIC, /* from a continuous space of a higher degree, also an odd one */
  SUMFAC_COARSENINGS
} SumFacCoarsening;

typedef struct _n_SumFacSpace    *SumFacSpace;
typedef struct _n_SumFacTransfer *SumFacTransfer;

/* What made a space, and can make one on a coarser mesh when the patches cannot be halved any further. */
typedef struct _n_SumFacOrigin *SumFacOrigin;
struct _n_SumFacOrigin {
  PetscInt refs;
  /* A space like `fine` on a coarser mesh, and the parent of each cell of `fine`; NULL if there is no coarser mesh. */
  PetscErrorCode (*coarsen)(SumFacOrigin origin, SumFacSpace fine, SumFacSpace *coarse, SumFacParent *parent[]);
  PetscErrorCode (*destroy)(SumFacOrigin origin);
};

/* The way from a space to its next coarser one. It is kept, so that a new operator on the same space finds it ready. */
typedef struct {
  bool           known;       /* it has been looked for */
  bool           samePatches; /* as the fine space has, with the same number of cells or half as many a side */
  SumFacSpace    space;       /* NULL if there is none */
  int32_t       *injection;   /* the fine node at each owned coarse one, if the patches are the same */
  SumFacParent  *parent;      /* of each fine cell, if they are not */
  SumFacTransfer transfer[2]; /* in single and double precision */
  PetscErrorCode (*destroyTransfer)(SumFacTransfer *transfer);
} SumFacCoarseSpace;

/*
  Each patch has one place for each of its slots and components. In a continuous space the places of a patch are
  [slot][component], and `index` gives the local node at each. In a discontinuous one they are
  [component][cell][node or mode], and each place is a local node itself, unless the space has an `index` too.
*/
struct _n_SumFacSpace {
  PetscInt          refs;
  SumFacMesh        mesh;
  int               dim, components;
  bool              continuous;
  SumFacRule        nodes;
  int               modes;        /* per cell and component, if the unknowns are those of P_k and not values at the nodes; or 0 */
  double           *modesAtNodes; /* [node][mode] */
  size_t            places;
  size_t           *firstPlace; /* of each patch */
  int32_t          *index;
  SumFacDofs        dofs;
  SumFacLattice    *lattice[SUMFAC_MAX_DEPTH + 1]; /* by depth, where a patch has it */
  double            toLowerHalf[SUMFAC_MAX_FACE];  /* see SumFacBatch */
  SumFacOrigin      origin;                        /* or NULL */
  SumFacCoarseSpace coarser[SUMFAC_COARSENINGS];
};

/* Without `byEntity`, the slots are the positions, and all of them count as the interior. */
PetscErrorCode SumFacLatticeCreate(int dim, int side, bool byEntity, SumFacLattice **lattice);
PetscErrorCode SumFacLatticeDestroy(SumFacLattice **lattice);

/* A continuous space first gets the nodes of each patch by provisional indices, and is then numbered as by SumFacDofsNumber(). */
PetscErrorCode SumFacSpaceCreateContinuous(SumFacMesh mesh, int components, const SumFacRule *nodes, SumFacSpace *space);
void           SumFacSpaceSetPatchNodes(SumFacSpace space, PetscInt patch, int component, const int32_t lexicographic[]);
PetscErrorCode SumFacSpaceNumber(SumFacSpace space, PetscSF sf, int32_t count, int32_t state[]);

/*
  Collective. Numbers a space whose provisional nodes are the local nodes of `source`; each keeps its owner and its tag.
  `newIndex` is that of each of those nodes, or SUMFAC_VOID. Free it with SumFacFree().
*/
PetscErrorCode SumFacSpaceNumberLike(SumFacSpace space, SumFacDofs source, int32_t *newIndex[]);

/* Collective. A discontinuous space with values at the nodes, Q_k. It comes numbered. */
PetscErrorCode SumFacSpaceCreateDiscontinuous(SumFacMesh mesh, int components, const SumFacRule *nodes, SumFacSpace *space);
/* Collective. A discontinuous space with Legendre's polynomials of at most this total degree, P_k, from degree 0. It comes numbered. */
PetscErrorCode SumFacSpaceCreateComplete(SumFacMesh mesh, int components, int degree, SumFacSpace *space);

/*
  A discontinuous space with an `index`, so that it can have ghosts and fixed nodes. It gets its nodes and is numbered as a continuous one is.
  Its unknowns are the values at the nodes, or so many `modes` of any basis, whose table is copied.
*/
PetscErrorCode SumFacSpaceCreateIndexed(SumFacMesh mesh, int components, const SumFacRule *nodes, int modes, const double modesAtNodes[],
                                        SumFacSpace *space);

void           SumFacSpaceSetOrigin(SumFacSpace space, SumFacOrigin origin);
PetscErrorCode SumFacSpaceDestroy(SumFacSpace *space);

/* Collective. The result belongs to `space`. */
PetscErrorCode SumFacSpaceGetCoarser(SumFacSpace space, SumFacCoarsening how, SumFacCoarseSpace **coarser);

/* Collective. Refuses so many nodes in all, evenly shared, before anything of that size is allocated. */
PetscErrorCode SumFacSpaceCheckSize(MPI_Comm comm, double nodes, double bytesPerNode);

static inline SumFacSpace SumFacSpaceReference(SumFacSpace space)
{
  space->refs++;
  return space;
}

/* The nodes of a cell, for one component. */
static inline int SumFacCellNodes(SumFacSpace space)
{
  return SumFacPower(space->nodes.n, space->dim);
}

/* The nodes or the modes of a cell, for one component. */
static inline int SumFacCellUnknowns(SumFacSpace space)
{
  return space->modes ? space->modes : SumFacCellNodes(space);
}

static inline const SumFacLattice *SumFacPatchLattice(SumFacSpace space, PetscInt patch)
{
  return space->lattice[space->mesh->patch[patch].depth];
}

/* Only the nodes of a continuous space hang. */
static inline uint32_t SumFacPatchHanging(SumFacSpace space, PetscInt patch)
{
  return space->continuous ? space->mesh->patch[patch].hanging : 0;
}

/* The components of a continuous node follow each other, so that one index serves them all, and algebraic multigrid gets its blocks. */
static inline size_t SumFacSpacePlace(SumFacSpace space, PetscInt patch, int component, int slot)
{
  if (space->continuous) return space->firstPlace[patch] + (size_t)space->components * slot + component;
  return space->firstPlace[patch] + (size_t)component * SumFacPatchLattice(space, patch)->count + slot;
}

/* The position in its patch of the first node of a cell. */
static inline int SumFacCellCorner(SumFacSpace space, PetscInt patch, int cell)
{
  const int depth = space->mesh->patch[patch].depth;
  const int side  = space->lattice[depth]->side;
  const int mask  = (1 << depth) - 1;
  const int x     = cell & mask;
  const int y     = (cell >> depth) & mask;
  const int z     = cell >> (2 * depth);

  if (!space->continuous) return cell * SumFacCellUnknowns(space);
  return (space->nodes.n - 1) * (x + side * (y + side * z));
}

/* The nodes of one cell of a patch, as [component][lexicographic node or mode]. */
void SumFacSpaceGetCellNodes(SumFacSpace space, PetscInt patch, int cell, int32_t index[]);

/* Whether a patch of a continuous space has a node of the halo with an index in [first, end). */
bool SumFacPatchTouches(SumFacSpace space, PetscInt patch, int32_t first, int32_t end);

/* The values of one cell from an array of all local nodes, with hanging nodes interpolated. */
void SumFacSpaceGetCellValues(SumFacSpace space, PetscInt patch, int cell, const double local[], double values[]);
/* That interpolation or its transpose, on one component whose nodes lie `stride` apart. */
void SumFacSpaceResolveHanging(SumFacSpace space, uint32_t code, bool transpose, ptrdiff_t stride, double values[]);
/* Whether the slot at this position names a node of the parent. */
bool SumFacNodeHangs(int dim, int n, uint32_t code, int position);

/* To add to the nodes, the cells of a patch are summed, as [component][position], and then the sum is added to the local nodes. */
PetscErrorCode SumFacPatchSumAllocate(SumFacSpace space, double *sum[]); /* free it with PetscFree() */
/* Cell 0 clears the sum first. */
void SumFacPatchSumCell(SumFacSpace space, PetscInt patch, int cell, const double values[], double sum[]);
/* Overwrites the sum if the patch has hanging nodes. */
void SumFacPatchSumAdd(SumFacSpace space, PetscInt patch, double sum[], double local[]);

/* Collective. For each place, whether it is the one place on all ranks that stands for its node; fixed nodes have one on each rank. */
PetscErrorCode SumFacSpaceChooseWriters(SumFacSpace space, bool *writes[]);
/* The nodes of one cell that it writes, and void for the others; they are struck from `writes`. */
void SumFacSpaceTakeWrittenNodes(SumFacSpace space, PetscInt patch, int cell, bool writes[], int32_t index[]);
