/*
  The entries of the face terms of interior penalty, all of them or those on the diagonal.

  With the weighted conormal g and the penalty s of kernel/sip.h, each side adds

      -<g . grad v, [u]> - <[v], g . grad u> + <s v, [u]>,

  where the gradients and v are those of its own cell. A fine side adds the terms of the coarse side on its part of the face too.
*/
#include "mat/sip/faces.h"

/* The two cells at a face. */
enum {
  OWN,
  ACROSS
};

/* The tables that all faces share. Arrays of a face are [node][point], at its Gauss points. */
typedef struct {
  SumFacFaces faces;
  int         dim, n, points;
  SumFacRule  gauss;
  SumFacTable atHighEnd;                        /* the 1D basis at 1 */
  double      weight[SUMFAC_MAX_FACE];          /* of the quadrature, times the scale of the operator */
  double      valueTimesValue[SUMFAC_MAX_FACE]; /* the 1D basis, as [point][node] */
  double      valueTimesSlope[SUMFAC_MAX_FACE];
  double      value[SUMFAC_MAX_FACE][SUMFAC_MAX_FACE];
  double      slope[2][SUMFAC_MAX_FACE][SUMFAC_MAX_FACE]; /* along each axis of the face */
} FaceBasis;

/* One side of a face, and what lies across it. */
typedef struct {
  FaceBasis             basis;
  PetscInt              cell;
  int                   face;
  const SumFacNeighbor *neighbor;
  int                   cells; /* whose terms this side adds: its own, and a coarse one */
  SumFacSideWeights     weights;
  PetscInt              firstNode[2];                               /* OWN and ACROSS, in the global numbering */
  int                   jumps;                                      /* basis functions that are not zero on the face: ours, then theirs */
  PetscInt              jumpIndex[2 * SUMFAC_MAX_FACE];             /* global */
  double                jump[2 * SUMFAC_MAX_FACE][SUMFAC_MAX_FACE]; /* of each at our points */
  SumFacTable           fromCoarsePoints[2];                        /* interpolates from the points of a coarse side to ours, by axis */
  double                block[2 * SUMFAC_MAX_FACE * SUMFAC_MAX_CELL], transposed[2 * SUMFAC_MAX_FACE * SUMFAC_MAX_CELL];
} Side;

/* From 1D tables [point][node] along the two axes of a face to [node][point] on the face. In 2D the second axis does not exist. */
static void MultiplyTables(int dim, int n, const double first[], const double second[], double sign, double product[][SUMFAC_MAX_FACE])
{
  const int layers = dim == 3 ? n : 1;

  for (int j = 0; j < layers; j++)
    for (int r = 0; r < layers; r++) {
      const double ofSecond = dim == 3 ? second[r * n + j] : 1;

      for (int i = 0; i < n; i++)
        for (int q = 0; q < n; q++) product[j * n + i][r * n + q] = sign * first[q * n + i] * ofSecond;
    }
}

static void TabulateBasis(SumFacFaces faces, double scale, FaceBasis *basis)
{
  const SumFacRule *nodes   = &faces->space->nodes;
  const SumFacRule  highEnd = {.n = 1, .x = {1}};
  const int         dim     = faces->space->dim;
  const int         n       = nodes->n;
  SumFacTable       line;

  basis->faces  = faces;
  basis->dim    = dim;
  basis->n      = n;
  basis->points = faces->points;
  basis->gauss  = SumFacGauss(n);
  SumFacTabulate(nodes, &highEnd, &basis->atHighEnd);
  SumFacTensorWeights(dim - 1, &basis->gauss, basis->weight);
  for (int q = 0; q < faces->points; q++) basis->weight[q] *= scale;

  SumFacTabulate(nodes, &basis->gauss, &line);
  for (int i = 0; i < n * n; i++) {
    basis->valueTimesValue[i] = line.value[i] * line.value[i];
    basis->valueTimesSlope[i] = line.value[i] * line.slope[i];
  }
  MultiplyTables(dim, n, line.value, line.value, 1, basis->value);
  MultiplyTables(dim, n, line.slope, line.value, 1, basis->slope[0]);
  MultiplyTables(dim, n, line.value, line.slope, 1, basis->slope[1]);
}

/* It is too large for the stack. Free it with PetscFree(). */
static PetscErrorCode CreateSide(SumFacFaces faces, double scale, Side **side)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(1, side));
  TabulateBasis(faces, scale, &(*side)->basis);
  /* The jumps of our own basis functions are the same on every face. */
  for (int j = 0; j < faces->points; j++) PetscCall(PetscArraycpy((*side)->jump[j], (*side)->basis.value[j], faces->points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The neighbour must not be finer. */
static void SelectSide(Side *side, PetscInt cell, int face)
{
  const FaceBasis      *basis    = &side->basis;
  const SumFacFaces     faces    = basis->faces;
  const int             points   = basis->points;
  const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, cell, face);

  side->cell           = cell;
  side->face           = face;
  side->neighbor       = neighbor;
  side->cells          = neighbor->kind == SUMFAC_NEIGHBOR_COARSER ? 2 : 1;
  side->jumps          = points;
  side->firstNode[OWN] = SumFacFacesGetIndices(faces, cell, face).firstNode;
  SumFacFacesGetWeights(faces, cell, face, true, &side->weights);
  for (int j = 0; j < points; j++) side->jumpIndex[j] = side->firstNode[OWN] + SumFacFaceNode(basis->n, face, j, 0);
  if (neighbor->kind == SUMFAC_NEIGHBOR_NONE) return;

  side->jumps             = 2 * points;
  side->firstNode[ACROSS] = SumFacFacesGetIndicesAcross(faces, cell, face).firstNode;
  for (int j = 0; j < points; j++) side->jumpIndex[points + j] = side->firstNode[ACROSS] + SumFacFacesNodeAcross(faces, neighbor, j);
  if (neighbor->kind == SUMFAC_NEIGHBOR_EQUAL) {
    for (int j = 0; j < points; j++)
      for (int q = 0; q < points; q++) side->jump[points + j][q] = -basis->value[j][q];
  } else {
    SumFacTable coarseBasis[2];

    for (int axis = 0; axis < 2; axis++) {
      const SumFacRule ourPoints = SumFacRuleInParent(&basis->gauss, neighbor->child, axis);

      SumFacTabulate(&faces->space->nodes, &ourPoints, &coarseBasis[axis]);
      SumFacTabulate(&basis->gauss, &ourPoints, &side->fromCoarsePoints[axis]);
    }
    MultiplyTables(basis->dim, basis->n, coarseBasis[0].value, coarseBasis[1].value, -1, side->jump + points);
  }
}

/* The slope across a face of the 1D basis function that lies `depth` nodes inside it. A low face mirrors a high one. */
static double GetSlopeAcross(const FaceBasis *basis, int face, int depth)
{
  const double slope = basis->atHighEnd.slope[basis->n - 1 - depth];

  return face % 2 ? slope : -slope;
}

/* g . grad of the basis function of a cell's node, at the points of one of its faces. The g of those points lie `step` apart. */
static void ComputeFlux(const FaceBasis *basis, int face, int node, const double g[], ptrdiff_t step, double flux[])
{
  const int across = basis->dim - 1;
  int       at[3], nodeOfFace, depth;
  double    slopeAcross;

  SumFacDigits(basis->dim, basis->n, node, at);
  nodeOfFace  = at[SumFacFaceAxis(face, 0)] + basis->n * at[SumFacFaceAxis(face, 1)];
  depth       = face % 2 ? basis->n - 1 - at[face / 2] : at[face / 2];
  slopeAcross = GetSlopeAcross(basis, face, depth);
  for (int q = 0; q < basis->points; q++) flux[q] = g[q * step + across] * slopeAcross * basis->value[nodeOfFace][q];
  if (depth > 0) return; /* the function is zero on the face, and so is its slope along it */
  for (int axis = 0; axis < across; axis++)
    for (int q = 0; q < basis->points; q++) flux[q] += g[q * step + axis] * basis->slope[axis][nodeOfFace][q];
}

/* What multiplies the jump at our points in the flux term of one node, with the quadrature weights. `whose` is OWN, or ACROSS if coarse. */
static void TestFlux(const Side *side, int whose, int node, double test[])
{
  const FaceBasis *basis = &side->basis;

  if (whose == OWN) {
    ComputeFlux(basis, side->face, node, side->weights.number, basis->dim + 1, test);
    for (int q = 0; q < basis->points; q++) test[q] *= -basis->weight[q];
  } else {
    /* The coarse side has the opposite normal, hence the other sign. */
    const SumFacSide coarse        = SumFacFacesGetSideAcross(basis->faces, side->cell, side->face);
    const uint8_t   *orientedPoint = basis->faces->orientedPoint[side->neighbor->orientation];
    SumFacFactor     toOurPoints[2];
    double           flux[SUMFAC_MAX_FACE], alongOurAxes[SUMFAC_MAX_FACE];

    for (int axis = 0; axis < 2; axis++)
      toOurPoints[axis] = (SumFacFactor){.rows = basis->n, .columns = basis->n, .entry = side->fromCoarsePoints[axis].value};
    ComputeFlux(basis, side->neighbor->face, node, coarse.data, coarse.step, flux);
    for (int q = 0; q < basis->points; q++) alongOurAxes[q] = side->weights.coarseShare * flux[orientedPoint[q]];
    SumFacTensorApply(basis->dim - 1, toOurPoints, alongOurAxes, test);
    for (int q = 0; q < basis->points; q++) test[q] *= basis->weight[q];
  }
}

/* The same in the penalty term of jump i. */
static void TestPenalty(const Side *side, int i, double test[])
{
  const int dim = side->basis.dim;

  for (int q = 0; q < side->basis.points; q++) test[q] = side->basis.weight[q] * side->weights.number[q * (dim + 1) + dim] * side->jump[i][q];
}

static double IntegrateJump(const Side *side, const double test[], int j)
{
  double sum = 0;

  for (int q = 0; q < side->basis.points; q++) sum += test[q] * side->jump[j][q];
  return sum;
}

/* The flux terms couple all nodes of a cell to the jumps. */
static PetscErrorCode AddFluxEntries(Side *side, int whose, bool values, Mat target)
{
  const int nodes = side->basis.n * side->basis.points;
  PetscInt  index[SUMFAC_MAX_CELL];
  double    test[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  for (int i = 0; i < nodes; i++) {
    index[i] = side->firstNode[whose] + i;
    if (!values) continue;
    TestFlux(side, whose, i, test);
    for (int j = 0; j < side->jumps; j++) {
      const double entry = IntegrateJump(side, test, j);

      side->block[i * side->jumps + j] = entry;
      side->transposed[j * nodes + i]  = entry;
    }
  }
  PetscCall(SumFacMatAddBlock(target, nodes, index, side->jumps, side->jumpIndex, values ? side->block : NULL));
  PetscCall(SumFacMatAddBlock(target, side->jumps, side->jumpIndex, nodes, index, values ? side->transposed : NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Their places are among those of the flux terms. */
static PetscErrorCode AddPenaltyEntries(Side *side, Mat target)
{
  const int rows = side->cells * side->basis.points;
  double    test[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  for (int i = 0; i < rows; i++) {
    TestPenalty(side, i, test);
    for (int j = 0; j < side->jumps; j++) side->block[i * side->jumps + j] = IntegrateJump(side, test, j);
  }
  PetscCall(SumFacMatAddBlock(target, rows, side->jumpIndex, side->jumps, side->jumpIndex, side->block));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFacesAddEntries(SumFacFaces faces, double scale, bool values, Mat target)
{
  Side *side;

  PetscFunctionBegin;
  PetscCall(CreateSide(faces, scale, &side));
  for (PetscInt c = 0; c < faces->space->mesh->cells; c++)
    for (int face = 0; face < faces->sides; face++) {
      if (SumFacFacesNeighbor(faces, c, face)->kind == SUMFAC_NEIGHBOR_FINER) continue;
      SelectSide(side, c, face);
      for (int whose = OWN; whose < side->cells; whose++) PetscCall(AddFluxEntries(side, whose, values, target));
      if (values) PetscCall(AddPenaltyEntries(side, target));
    }
  PetscCall(PetscFree(side));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Entry by entry, for a face that hangs or that has the same cell on both sides. */
static PetscErrorCode AddIrregularDiagonal(const Side *side, Vec diagonal)
{
  const int nodes                      = side->basis.n * side->basis.points;
  double    entry[2 * SUMFAC_MAX_FACE] = {0};
  double    test[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  for (int j = 0; j < side->jumps; j++) {
    for (int whose = OWN; whose < side->cells; whose++) {
      const PetscInt node = side->jumpIndex[j] - side->firstNode[whose];

      if (node < 0 || node >= nodes) continue; /* it lies in the other cell */
      TestFlux(side, whose, (int)node, test);
      entry[j] += 2 * IntegrateJump(side, test, j);
    }
    if (j < side->cells * side->basis.points) {
      TestPenalty(side, j, test);
      /* At the axis of a sector, a node lies on both sides of the face. */
      for (int k = 0; k < side->jumps; k++)
        if (side->jumpIndex[k] == side->jumpIndex[j]) entry[j] += IntegrateJump(side, test, k);
    }
  }
  PetscCall(VecSetValues(diagonal, side->jumps, side->jumpIndex, entry, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal s v v - 2 v g . grad v of any other side, at the nodes of its face, by sum factorization. */
static void ComputeRegularDiagonal(const FaceBasis *basis, int face, const SumFacSideWeights *weights, double entry[])
{
  const int       dim         = basis->dim;
  const int       across      = dim - 1;
  const ptrdiff_t step        = weights->points == 1 ? 0 : dim + 1;
  const double    slopeAcross = GetSlopeAcross(basis, face, 0);

  memset(entry, 0, sizeof(double) * basis->points);
  /* One term for each part of g. The one across the face has no slope along it, and so takes the penalty too. */
  for (int part = 0; part < dim; part++) {
    SumFacFactor factor[2];
    double       coefficient[SUMFAC_MAX_FACE];

    for (int q = 0; q < basis->points; q++) {
      const double *g       = weights->number + q * step;
      const double  penalty = g[dim];

      coefficient[q] = basis->weight[q] * (part == across ? penalty - 2 * g[part] * slopeAcross : -2 * g[part]);
    }
    for (int axis = 0; axis < across; axis++)
      factor[axis] = (SumFacFactor){.rows = basis->n, .columns = basis->n, .entry = axis == part ? basis->valueTimesSlope : basis->valueTimesValue};
    SumFacTensorAddTranspose(dim - 1, factor, coefficient, entry);
  }
}

/* The diagonal of the last regular side on one face of the cells. On a uniform mesh it serves the next cell too. */
typedef struct {
  bool   uniform;
  double weights[4]; /* if it is uniform */
  double entry[SUMFAC_MAX_FACE];
  int    node[SUMFAC_MAX_FACE]; /* of the cell, for each entry */
} RecentDiagonal;

static void AddRegularDiagonal(const FaceBasis *basis, PetscInt cell, int face, RecentDiagonal *recent, double ofCell[])
{
  const size_t      bytes = sizeof(double) * (basis->dim + 1);
  SumFacSideWeights weights;
  bool              uniform;

  SumFacFacesGetWeights(basis->faces, cell, face, false, &weights);
  uniform = weights.points == 1;
  if (!uniform || !recent->uniform || memcmp(recent->weights, weights.number, bytes) != 0) {
    ComputeRegularDiagonal(basis, face, &weights, recent->entry);
    recent->uniform = uniform;
    memcpy(recent->weights, weights.number, bytes);
  }
  for (int i = 0; i < basis->points; i++) ofCell[recent->node[i]] += recent->entry[i];
}

PetscErrorCode SumFacFacesAddDiagonal(SumFacFaces faces, double scale, double owned[])
{
  const SumFacDofs dofs      = faces->space->dofs;
  const ptrdiff_t  nodes     = SumFacCellNodes(faces->space);
  RecentDiagonal   recent[6] = {0};
  Vec              diagonal; /* on the same array; it sends the entries of coarse sides to their ranks */
  Side            *side;

  PetscFunctionBegin;
  PetscCall(CreateSide(faces, scale, &side));
  PetscCall(VecCreateMPIWithArray(dofs->comm, 1, dofs->owned, dofs->total, owned, &diagonal));
  for (int face = 0; face < faces->sides; face++)
    for (int i = 0; i < faces->points; i++) recent[face].node[i] = SumFacFaceNode(side->basis.n, face, i, 0);
  for (PetscInt c = 0; c < faces->space->mesh->cells; c++)
    for (int face = 0; face < faces->sides; face++) {
      const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, c, face);
      const bool meetsItself = neighbor->kind == SUMFAC_NEIGHBOR_EQUAL && neighbor->cell.rank != SUMFAC_GHOST_RANK && neighbor->cell.index == c;

      if (neighbor->kind == SUMFAC_NEIGHBOR_FINER) continue;
      if (neighbor->kind == SUMFAC_NEIGHBOR_COARSER || meetsItself) {
        SelectSide(side, c, face);
        PetscCall(AddIrregularDiagonal(side, diagonal));
      } else AddRegularDiagonal(&side->basis, c, face, &recent[face], owned + c * nodes);
    }
  PetscCall(VecAssemblyBegin(diagonal));
  PetscCall(VecAssemblyEnd(diagonal));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(PetscFree(side));
  PetscFunctionReturn(PETSC_SUCCESS);
}
