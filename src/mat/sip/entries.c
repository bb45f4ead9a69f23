/* The entries and the diagonal of the face terms. Each side adds the terms of its own flux; a fine side adds the coarse one's too. */
#include "mat/sip/faces.h"

/* What all faces share, and one face as seen from one side. */
typedef struct {
  SumFacFaces faces;
  double      scale;
  int         dim, n, points;
  SumFacRule  gauss;
  SumFacTable basis, atEnd;
  double      weight[SUMFAC_MAX_FACE];

  PetscInt              cell;
  int                   face;
  const SumFacNeighbor *neighbor;
  double                data[4 * SUMFAC_MAX_FACE], share;
  PetscInt              firstNode[2]; /* of the two cells */
  int                   jumps;        /* basis functions with a jump: ours, then theirs */
  PetscInt              jumpIndex[2 * SUMFAC_MAX_FACE];
  double                jump[2 * SUMFAC_MAX_FACE][SUMFAC_MAX_FACE]; /* at our points */
  SumFacTable           coarsePoints[2];                            /* from the coarse side's Gauss points to ours */
  double                block[2][2 * SUMFAC_MAX_FACE * SUMFAC_MAX_CELL];
} Face;

static PetscErrorCode CreateFace(SumFacFaces faces, double scale, Face **face)
{
  const SumFacRule end = {1, {1}, {1}};

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(1, face));
  (*face)->faces  = faces;
  (*face)->scale  = scale;
  (*face)->dim    = faces->space->dim;
  (*face)->n      = faces->space->nodes.n;
  (*face)->points = faces->points;
  (*face)->gauss  = SumFacGauss((*face)->n);
  SumFacTabulate(&faces->space->nodes, &(*face)->gauss, &(*face)->basis);
  SumFacTabulate(&faces->space->nodes, &end, &(*face)->atEnd);
  SumFacTensorWeights((*face)->dim - 1, &(*face)->gauss, (*face)->weight);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Product(const Face *f, const double first[], const double second[], int point, int node)
{
  return first[point % f->n * f->n + node % f->n] * (f->dim == 3 ? second[point / f->n * f->n + node / f->n] : 1);
}

static void Select(Face *f, PetscInt cell, int face)
{
  const SumFacNeighbor *neighbor = SumFacFacesNeighbor(f->faces, cell, face);
  const bool            hangs    = neighbor->kind == SUMFAC_NEIGHBOR_COARSER;
  SumFacTable           theirs[2];

  f->cell         = cell;
  f->face         = face;
  f->neighbor     = neighbor;
  f->jumps        = (neighbor->kind == SUMFAC_NEIGHBOR_NONE ? 1 : 2) * f->points;
  f->firstNode[0] = SumFacFacesSeat(f->faces, cell, face).firstNode;
  f->firstNode[1] = f->jumps > f->points ? SumFacFacesSeatAcross(f->faces, cell, face).firstNode : -1;
  SumFacFacesWeigh(f->faces, cell, face, true, f->data, &f->share);
  for (int axis = 0; hangs && axis < 2; axis++) {
    const SumFacRule within = SumFacRuleInParent(&f->gauss, neighbor->child, axis);

    SumFacTabulate(&f->faces->space->nodes, &within, &theirs[axis]);
    SumFacTabulate(&f->gauss, &within, &f->coarsePoints[axis]);
  }
  for (int j = 0; j < f->jumps; j++) {
    const bool ours = j < f->points;
    const int  node = j % f->points;

    f->jumpIndex[j] = ours ? f->firstNode[0] + SumFacFaceNode(f->n, face, node, 0)
                           : f->firstNode[1] + SumFacFaceNode(f->n, neighbor->face, SumFacOrientPoint(f->dim, f->n, neighbor->orientation, node), 0);
    for (int q = 0; q < f->points; q++)
      f->jump[j][q] = (ours ? 1 : -1) *
                      (ours || !hangs ? Product(f, f->basis.value, f->basis.value, q, node) : Product(f, theirs[0].value, theirs[1].value, q, node));
  }
}

/* g . grad of one basis function of a cell, at a point of one of its faces. */
static double FluxOfNode(const Face *f, int face, const double g[], int point, int node)
{
  int    at[3], onFace, depth;
  double flux;

  SumFacDigits(f->dim, f->n, node, at);
  onFace = at[SumFacFaceAxis(face, 0)] + (f->dim == 3 ? f->n * at[SumFacFaceAxis(face, 1)] : 0);
  depth  = face % 2 ? f->n - 1 - at[face / 2] : at[face / 2];
  flux   = g[f->dim - 1] * (face % 2 ? 1 : -1) * f->atEnd.slope[f->n - 1 - depth] * Product(f, f->basis.value, f->basis.value, point, onFace);
  if (depth > 0) return flux;
  return flux + g[0] * Product(f, f->basis.slope, f->basis.value, point, onFace) +
         (f->dim == 3 ? g[1] * Product(f, f->basis.value, f->basis.slope, point, onFace) : 0);
}

/* What a node of our cell (side 0) or of the coarse one tests the jump with, weights included. */
static void TestFlux(const Face *f, int side, int node, double flux[])
{
  if (side == 0) {
    for (ptrdiff_t q = 0; q < f->points; q++) flux[q] = -FluxOfNode(f, f->face, f->data + q * (f->dim + 1), (int)q, node);
  } else {
    const SumFacSide   coarse    = SumFacFacesSideAcross(f->faces, f->cell, f->face);
    const SumFacFactor factor[2] = {{f->n, f->n, f->coarsePoints[0].value}, {f->n, f->n, f->coarsePoints[1].value}};
    double             atTheirs[SUMFAC_MAX_FACE];

    for (int q = 0; q < f->points; q++) {
      const int point = SumFacOrientPoint(f->dim, f->n, f->neighbor->orientation, q);

      atTheirs[q] = f->share * FluxOfNode(f, f->neighbor->face, coarse.data + (ptrdiff_t)point * coarse.step, point, node);
    }
    SumFacTensorApply(f->dim - 1, factor, atTheirs, flux);
  }
  for (int q = 0; q < f->points; q++) flux[q] *= f->scale * f->weight[q];
}

static double Dot(const Face *f, const double a[], const double b[])
{
  double sum = 0;

  for (int q = 0; q < f->points; q++) sum += a[q] * b[q];
  return sum;
}

static void TestPenalty(const Face *f, int j, double penalty[])
{
  for (int q = 0; q < f->points; q++) penalty[q] = f->scale * f->weight[q] * f->data[q * (f->dim + 1) + f->dim] * f->jump[j][q];
}

static int CountSides(const Face *f)
{
  return f->neighbor->kind == SUMFAC_NEIGHBOR_COARSER ? 2 : 1;
}

static PetscErrorCode AddFace(Face *f, bool values, Mat target)
{
  const int nodes = f->n * f->points, rows = CountSides(f) * f->points;
  PetscInt  index[SUMFAC_MAX_CELL];
  double    test[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  for (int side = 0; side < CountSides(f); side++) {
    for (int i = 0; i < nodes; i++) {
      index[i] = f->firstNode[side] + i;
      if (values) TestFlux(f, side, i, test);
      for (int j = 0; values && j < f->jumps; j++) f->block[0][i * f->jumps + j] = f->block[1][j * nodes + i] = Dot(f, test, f->jump[j]);
    }
    PetscCall(SumFacMatAddBlock(target, nodes, index, f->jumps, f->jumpIndex, values ? f->block[0] : NULL));
    PetscCall(SumFacMatAddBlock(target, f->jumps, f->jumpIndex, nodes, index, values ? f->block[1] : NULL));
  }
  for (int i = 0; values && i < rows; i++) {
    TestPenalty(f, i, test);
    for (int j = 0; j < f->jumps; j++) f->block[0][i * f->jumps + j] = Dot(f, test, f->jump[j]);
  }
  if (values) PetscCall(SumFacMatAddBlock(target, rows, f->jumpIndex, f->jumps, f->jumpIndex, f->block[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFacesAddEntries(SumFacFaces faces, double scale, bool values, Mat target)
{
  Face *f;

  PetscFunctionBegin;
  PetscCall(CreateFace(faces, scale, &f));
  for (PetscInt c = 0; c < faces->space->mesh->cells; c++)
    for (int face = 0; face < faces->sides; face++) {
      if (SumFacFacesNeighbor(faces, c, face)->kind == SUMFAC_NEIGHBOR_FINER) continue;
      Select(f, c, face);
      PetscCall(AddFace(f, values, target));
    }
  PetscCall(PetscFree(f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a face that hangs, or has the same cell on both sides. */
static PetscErrorCode AddDiagonalByNodes(const Face *f, Vec diagonal)
{
  double entry[2 * SUMFAC_MAX_FACE] = {0}, test[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  for (int j = 0; j < f->jumps; j++) {
    for (int side = 0; side < CountSides(f); side++) {
      const PetscInt node = f->jumpIndex[j] - f->firstNode[side];

      if (node < 0 || node >= f->n * f->points) continue;
      TestFlux(f, side, (int)node, test);
      entry[j] += 2 * Dot(f, test, f->jump[j]);
    }
    TestPenalty(f, j, test);
    if (j < CountSides(f) * f->points) entry[j] += Dot(f, test, f->jump[j]);
  }
  PetscCall(VecSetValues(diagonal, f->jumps, f->jumpIndex, entry, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The diagonal of an ordinary side at the nodes of its face, from f->data at all points. */
static void SideDiagonal(const Face *f, int face, double entry[])
{
  const int dim = f->dim, n = f->n;
  double    table[2][SUMFAC_MAX_FACE], coefficient[SUMFAC_MAX_FACE];

  for (int i = 0; i < n * n; i++) {
    table[0][i] = f->basis.value[i] * f->basis.value[i];
    table[1][i] = f->basis.value[i] * f->basis.slope[i];
  }
  memset(entry, 0, sizeof(double) * f->points);
  for (int term = 0; term < dim; term++) {
    for (ptrdiff_t q = 0; q < f->points; q++) {
      const double *g = f->data + q * (dim + 1);

      coefficient[q] = f->scale * f->weight[q] * (term < dim - 1 ? -2 * g[term] : g[dim] - 2 * g[term] * (face % 2 ? 1 : -1) * f->atEnd.slope[n - 1]);
    }
    SumFacTensorAddTranspose(dim - 1, (SumFacFactor[]){{n, n, table[term == 0]}, {n, n, table[term == 1]}}, coefficient, entry);
  }
}

PetscErrorCode SumFacFacesAddDiagonal(SumFacFaces faces, double scale, double owned[])
{
  const SumFacDofs dofs = faces->space->dofs;
  const int        size = faces->space->dim + 1, nodes = SumFacCellNodes(faces->space);
  double           known[6][4], entry[6][SUMFAC_MAX_FACE]; /* of the last uniform side on each face */
  int              node[6][SUMFAC_MAX_FACE];
  Vec              diagonal;
  Face            *f;

  PetscFunctionBegin;
  PetscCall(CreateFace(faces, scale, &f));
  PetscCall(VecCreateMPIWithArray(dofs->comm, 1, dofs->owned, dofs->total, owned, &diagonal));
  for (int face = 0; face < faces->sides; face++) {
    known[face][0] = NAN;
    for (int i = 0; i < f->points; i++) node[face][i] = SumFacFaceNode(f->n, face, i, 0);
  }
  for (PetscInt c = 0; c < faces->space->mesh->cells; c++)
    for (int face = 0; face < faces->sides; face++) {
      const SumFacNeighbor *neighbor = SumFacFacesNeighbor(faces, c, face);
      bool                  uniform, same = true;

      if (neighbor->kind == SUMFAC_NEIGHBOR_FINER) continue;
      if (neighbor->kind == SUMFAC_NEIGHBOR_COARSER ||
          (neighbor->kind == SUMFAC_NEIGHBOR_EQUAL && neighbor->cell.rank >= 0 && neighbor->cell.index == c)) {
        Select(f, c, face);
        PetscCall(AddDiagonalByNodes(f, diagonal));
        continue;
      }
      uniform = SumFacFacesWeigh(faces, c, face, false, f->data, NULL) == 1;
      for (int i = 0; i < size && same; i++) same = uniform && known[face][i] == f->data[i];
      if (!same) {
        for (int i = 0; i < size; i++) known[face][i] = uniform ? f->data[i] : NAN;
        for (int i = size; uniform && i < size * f->points; i++) f->data[i] = f->data[i - size];
        SideDiagonal(f, face, entry[face]);
      }
      for (int i = 0; i < f->points; i++) owned[c * nodes + node[face][i]] += entry[face][i];
    }
  PetscCall(VecAssemblyBegin(diagonal));
  PetscCall(VecAssemblyEnd(diagonal));
  PetscCall(VecDestroy(&diagonal));
  PetscCall(PetscFree(f));
  PetscFunctionReturn(PETSC_SUCCESS);
}
