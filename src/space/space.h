/* One level of a discretization: cells in patches, and the nodes of each. It does not know which kind of mesh it came from. */
#pragma once

#include "space/dofs.h"

enum {
  SUMFAC_MAX_DEPTH      = 6, /* a patch has at most 2^6 cells a side */
  SUMFAC_MAX_COMPONENTS = 16
};

/* Cells are numbered patch by patch, and lexicographically inside. */
typedef struct {
  int      depth;   /* 2^depth cells a side */
  uint32_t hanging; /* see SumFacBatch */
  PetscInt firstCell;
  size_t   row; /* where its nodes start, as [piece][component][slot of the piece]; see SumFacSpacePlace() */
} SumFacPatch;

/* Where a cell lies in a coarser mesh. */
typedef struct {
  PetscSFNode cell;
  int         child; /* a bit for the upper half in each direction, or SUMFAC_SAME_CELL */
} SumFacParent;

enum {
  SUMFAC_SAME_CELL = 8
};

typedef enum {
  SUMFAC_LOWER_DEGREE,
  SUMFAC_COARSEN_MESH
} SumFacCoarsening;

typedef struct _n_SumFacSpace    *SumFacSpace;
typedef struct _n_SumFacTransfer *SumFacTransfer;

/* The mesh behind a space, for when its patches cannot be halved any further. */
typedef struct _n_SumFacOrigin *SumFacOrigin;
struct _n_SumFacOrigin {
  PetscInt refs;
  /* A space like `fine` on a coarser mesh, and the parent of each cell of `fine`; NULL if there is no coarser mesh. */
  PetscErrorCode (*coarsen)(SumFacOrigin origin, SumFacSpace fine, SumFacSpace *coarse, SumFacParent *parent[]);
  PetscErrorCode (*destroy)(SumFacOrigin origin);
};

/* The way from a space to its next coarser one. It is kept, so that a new operator on the same space finds it ready. */
typedef struct {
  bool           known, samePatches;
  SumFacSpace    space;       /* NULL if there is none */
  int32_t       *injection;   /* the fine node at each owned coarse one, if the patches are the same */
  SumFacParent  *parent;      /* of each fine cell, if they are not */
  SumFacTransfer transfer[2]; /* in single and double precision */
} SumFacCoarseSpace;

struct _n_SumFacSpace {
  PetscInt          refs;
  int               dim, components;
  bool              continuous; /* if not, the nodes of each cell follow each other and there are no rows */
  SumFacRule        nodes;
  PetscInt          patches, cells;
  SumFacPatch      *patch;
  size_t            places;
  int32_t          *index;
  SumFacDofs        dofs;
  SumFacLattice    *lattice[SUMFAC_MAX_DEPTH + 1]; /* by level, where a patch has it */
  double            toLowerHalf[SUMFAC_MAX_FACE];  /* see SumFacBatch */
  SumFacOrigin      origin;                        /* or NULL */
  int               halvings;                      /* left before the origin is asked */
  SumFacCoarseSpace coarser[2];                    /* by SumFacCoarsening */
};

PetscErrorCode SumFacLatticeCreate(int dim, int side, bool inPieces, SumFacLattice **shape);
PetscErrorCode SumFacLatticeDestroy(SumFacLattice **shape);

/* Only `level` and `hanging` of the patches are read. A continuous space then gets its rows by provisional indices, and is numbered. */
PetscErrorCode SumFacSpaceCreate(int dim, int components, bool continuous, const SumFacRule *nodes, PetscInt patches, const SumFacPatch patch[],
                                 SumFacSpace *space);
void           SumFacSpaceSetPatchNodes(SumFacSpace space, PetscInt patch, int component, const int32_t lexicographic[]);
PetscErrorCode SumFacSpaceNumber(SumFacSpace space, PetscSF sf, int32_t count, int32_t state[]);
PetscErrorCode SumFacSpaceNumberCells(SumFacSpace space, MPI_Comm comm);
void           SumFacSpaceSetOrigin(SumFacSpace space, SumFacOrigin origin, int halvings);
PetscErrorCode SumFacSpaceDestroy(SumFacSpace *space);

/* The nodes of a patch as [component][slot], and those of one of its cells as [component][node]. */
void SumFacSpaceGetPatchNodes(SumFacSpace space, PetscInt patch, int32_t index[]);
void SumFacSpaceGetCellNodes(SumFacSpace space, PetscInt patch, int cell, int32_t index[]);

/* Whether a patch has a node of the halo with an index in [first, end). */
bool SumFacPatchTouches(SumFacSpace space, PetscInt patch, int32_t first, int32_t end);

/* The values of one cell from an array of all local nodes, with hanging nodes resolved. */
void SumFacSpaceGetCellValues(SumFacSpace space, PetscInt patch, int cell, const double local[], double values[]);
void SumFacSpaceResolveHanging(SumFacSpace space, uint32_t code, bool transpose, ptrdiff_t stride, double values[]);
bool SumFacNodeHangs(int dim, int n, uint32_t code, int node);

/* The way back: the cells of a patch are summed, as [component][position], and the sum is added to the local nodes. Free it with PetscFree(). */
PetscErrorCode SumFacPatchSumAllocate(SumFacSpace space, double *sum[]);
void           SumFacPatchSumCell(SumFacSpace space, PetscInt patch, int cell, const double values[], double sum[]); /* cell 0 clears it */
void           SumFacPatchSumAdd(SumFacSpace space, PetscInt patch, double sum[], double local[]); /* spoils it if the patch hangs */

/* For each slot of space->rows, whether it is the one place on all ranks that stands for its node; fixed nodes have one on each rank. */
PetscErrorCode SumFacSpaceChooseWriters(SumFacSpace space, bool *writes[]);
/* The nodes of one cell that it writes, and void for the others; they are struck from `writes`. */
void SumFacSpaceTakeWrittenNodes(SumFacSpace space, PetscInt patch, int cell, bool writes[], int32_t index[]);

PetscErrorCode SumFacSpaceGetCoarser(SumFacSpace space, SumFacCoarsening how, SumFacCoarseSpace **coarser);
PetscErrorCode SumFacSpaceCheckSize(MPI_Comm comm, double nodes, double bytesPerNode);

static inline SumFacSpace SumFacSpaceReference(SumFacSpace space)
{
  space->refs++;
  return space;
}

static inline int SumFacPatchCells(SumFacSpace space, PetscInt patch)
{
  return 1 << space->dim * space->patch[patch].depth;
}

static inline int SumFacCellNodes(SumFacSpace space)
{
  return SumFacPower(space->nodes.n, space->dim);
}

/* Where a slot of a patch stands in space->rows. The components of a vertex follow each other, as algebraic multigrid wants them. */
static inline size_t SumFacSpacePlace(SumFacSpace space, PetscInt patch, int component, int slot)
{
  const SumFacLattice *shape = space->lattice[space->patch[patch].depth];
  int                  piece;

  if (space->components == 1) return space->patch[patch].row + slot;
  piece = shape->entity[slot];
  return space->patch[patch].row + (size_t)(space->components - 1) * shape->first[piece] + (size_t)component * shape->length[piece] + slot;
}
