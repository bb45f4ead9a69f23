/* The faces of a mesh, and the unknowns of HDG on them. */
#pragma once

#include "mesh/neighbor.h"
#include "space/space.h"

enum {
  SUMFAC_WHOLE_FACE = -1
};

/* How a cell sees one of its faces. The trace is stored as its owner sees it, and a hanging face belongs to the coarse side. */
typedef struct {
  int32_t face;        /* a local index of `faces` */
  uint8_t orientation; /* see SumFacNeighbor */
  int8_t  child;       /* likewise, or SUMFAC_WHOLE_FACE */
  bool    owns;
} SumFacTraceSide;

/* The unknowns of Q_k are its values at the Gauss points. Those of P_k are the coefficients of orthonormal Legendre polynomials. */
typedef struct {
  int     points, modes;
  double *value, *weighted; /* [point][mode], without and with the quadrature weights; NULL for Q_k */
} SumFacModes;

typedef struct _n_SumFacTraces *SumFacTraces;
struct _n_SumFacTraces {
  PetscInt         refs;
  int              dim;
  SumFacRule       gauss;
  bool             complete; /* P_k */
  SumFacModes      face, cell;
  PetscInt         cells;
  SumFacTraceSide *side;                 /* [cell][face] */
  SumFacDofs       faces, values, modes; /* one for each face, for each of its points, and for each of its unknowns */
  SumFacSpace      vertices;             /* continuous Q_1 on the same cells */
  SumFacLattice   *shape;                /* of a face */
  double           half[SUMFAC_MAX_FACE];
};

/* `neighbor` is [cell][face], and `dirichlet` is by boundary. */
PetscErrorCode SumFacTracesCreate(SumFacSpace vertices, int degree, bool complete, const SumFacNeighbor neighbor[], const bool dirichlet[],
                                  SumFacTraces *traces);
PetscErrorCode SumFacTracesDestroy(SumFacTraces *traces);

/* From what a cell has tested at the points of its side, `stride` apart, to the unknowns of the face. */
void SumFacTracesTest(SumFacTraces traces, const SumFacTraceSide *side, ptrdiff_t stride, const double tested[], double modes[]);

/* On `count` faces or cells in a row: values from unknowns, the transpose, and the L2 projection of values. */
void SumFacModesExpand(const SumFacModes *basis, size_t count, const double modes[], double values[]);
void SumFacModesTest(const SumFacModes *basis, size_t count, const double tested[], double modes[]);
void SumFacModesProject(const SumFacModes *basis, size_t count, const double values[], double modes[]);

static inline const SumFacTraceSide *SumFacTracesSides(SumFacTraces traces, PetscInt cell)
{
  return traces->side + (size_t)2 * traces->dim * cell;
}

static inline bool SumFacTracesFixed(SumFacTraces traces, int32_t face)
{
  return face >= traces->faces->owned + traces->faces->ghosts;
}

/* The flux and the solution of one cell, as [component, then u][mode]. */
static inline size_t SumFacTracesStateSize(SumFacTraces traces)
{
  return (size_t)(traces->dim + 1) * traces->cell.modes;
}
