/*
  The basis of a coarse space of PCHDGPAMG, cell by cell.

  On every cell a space has the same `shapes`: the multilinear hat of each vertex, or the constant on each face. A basis function is one
  shape on most cells, and a combination of shapes where a vertex hangs.
*/
#pragma once

#include "mat/condensed/condensed.h"
#include "mat/hdg/traces.h"

typedef enum {
  HDGPAMG_VERTICES, /* continuous Q1 */
  /* For traces with jumps of the coefficient. Cells that touch only at a vertex or an edge share a function of Q1, but no trace. */
  HDGPAMG_FACE_CONSTANTS,
  HDGPAMG_SPACE_KINDS
} HDGPAMGSpaceKind;

enum {
  HDGPAMG_MAX_SHAPES  = 8, /* on a cell */
  HDGPAMG_MAX_FACES   = 6, /* of a cell */
  HDGPAMG_MAX_CORNERS = 4  /* of a face */
};

typedef struct {
  HDGPAMGSpaceKind kind;
  SumFacTraces     traces;      /* the fine unknowns of HDG, or NULL */
  SumFacSkeleton   skeleton;    /* those of a condensed operator, or NULL */
  SumFacSpace      vertices;    /* Q1 on the same cells */
  SumFacDofs       dofs;        /* of the coarse space */
  int              shapes;      /* on a cell */
  PetscInt        *global;      /* the global index of each local unknown of `dofs`; negative for a fixed one */
  PetscInt        *patchOfCell; /* of each cell */
} HDGPAMGBasis;

/* The basis functions that do not vanish on a cell. There are as many as shapes. */
typedef struct {
  PetscInt global[HDGPAMG_MAX_SHAPES];
  double   weight[HDGPAMG_MAX_SHAPES][HDGPAMG_MAX_SHAPES]; /* [function][shape] */
} HDGPAMGCellFunctions;

static inline int HDGPAMGFaceCorners(int dim)
{
  return 1 << (dim - 1);
}

/* basis.c */

/* `op` is a trace operator, or for the vertices also a condensed one. */
PetscErrorCode HDGPAMGBasisCreate(SumFacOperator op, HDGPAMGSpaceKind kind, HDGPAMGBasis *basis);
PetscErrorCode HDGPAMGBasisDestroy(HDGPAMGBasis *basis);
void           HDGPAMGGetCellFunctions(const HDGPAMGBasis *basis, PetscInt cell, HDGPAMGCellFunctions *functions);

/* The one shape that is 1 at a corner of a face of the cell. */
int HDGPAMGGetShapeAtCorner(const HDGPAMGBasis *basis, int face, int corner);

/* The multilinear hat of a corner of the unit cube, at the tensor product of the points of a rule. */
void HDGPAMGTabulateHat(int dim, const SumFacRule *rule, int corner, double value[]);

/* The hat of each corner of a face in the unknowns of that face, as [corner][unknown]. */
void HDGPAMGTabulateFaceHats(SumFacTraces traces, double hats[]);

/* embedding.c */

/* The matrix from the coarse space to the fine unknowns. Without `toUnknowns`, its rows are only the corners of the faces of a trace. */
PetscErrorCode HDGPAMGCreateEmbedding(const HDGPAMGBasis *basis, bool toUnknowns, Mat *embedding);

/* galerkin.c */

/* scale E^T A E, where A is a trace operator and E the embedding, without the entries of A. */
PetscErrorCode HDGPAMGProjectOperator(const HDGPAMGBasis *basis, SumFacOperator op, double scale, Mat *galerkin);
