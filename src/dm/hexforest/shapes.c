/* The built-in base meshes: the box, the shell and the slit. */
#include "dm/hexforest/base.h"

enum {
  SHELL_TREES     = 12, /* sectors in 2D, and in 3D the faces of a rhombic dodecahedron */
  MOST_SLIT_TREES = 8
};

static const double innerRadius = 0.5, outerRadius = 1;

/* The nodes of a multilinear tree. */
static const SumFacRule ends = {.n = 2, .x = {0, 1}, .weight = {0.5, 0.5}};

/* Face f of every tree gets the id f + 1. */
static PetscErrorCode FinishWithIdsByFace(HexBase base)
{
  const size_t faces = (size_t)2 * base->dim;
  PetscInt    *id;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(faces * base->trees, &id));
  for (size_t i = 0; i < faces * base->trees; i++) id[i] = (PetscInt)(i % faces) + 1;
  PetscCall(HexBaseFinish(base, id));
  PetscCall(PetscFree(id));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseCreateBox(MPI_Comm comm, int dim, const HexBox *box, HexBase *result)
{
  int     trees[3]    = {1, 1, 1};
  bool    periodic[3] = {false};
  double  allTrees    = 1;
  HexBase base;
  int32_t(*position)[3];

  PetscFunctionBegin;
  for (int d = 0; d < dim; d++) allTrees *= (double)box->faces[d];
  PetscCheck(allTrees <= HEX_MOST_TREES, comm, PETSC_ERR_SUP,
             "Every rank holds the base mesh, and %.3g trees are too many for that: take fewer and use -dm_refine", allTrees);
  PetscCall(HexBaseCreate(comm, dim, (int32_t)allTrees, &ends, &base));
  for (int d = 0; d < dim; d++) {
    trees[d]    = (int)box->faces[d];
    periodic[d] = box->periodic[d];
    if (!periodic[d]) continue;
    base->period[d] = trees[d];
    base->periodic  = true;
  }
  PetscCall(PetscMalloc1(base->trees, &position));
  base->links = base->octree->linkBox(trees, periodic, position);
  for (int32_t t = 0; t < base->trees; t++)
    for (int d = 0; d < dim; d++) {
      const double length = box->upper[d] - box->lower[d];
      double      *x      = HexBaseControl(base, t, d);

      for (int corner = 0; corner < (1 << dim); corner++)
        x[corner] = box->lower[d] + length * (position[t][d] + HexCornerCoordinate(corner, d)) / trees[d];
    }
  PetscCall(PetscFree(position));
  PetscCall(FinishWithIdsByFace(base));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both are numbered 2^dim tree + corner. */
static bool CornersCoincide(HexBase base, int a, int b)
{
  const int    corners  = 1 << base->dim;
  const double roundoff = 1e-9;
  double       distance = 0;

  for (int d = 0; d < base->dim; d++)
    distance += fabs(HexBaseControl(base, a / corners, d)[a % corners] - HexBaseControl(base, b / corners, d)[b % corners]);
  return distance < roundoff;
}

/* Corners that coincide become one vertex, unless they differ in `rightOfCut`. That is [tree][corner], or NULL. */
static void LinkByPosition(HexBase base, const bool rightOfCut[])
{
  int32_t vertex[SHELL_TREES * HEX_MAX_CORNERS];
  int32_t vertices = 0;

  for (int i = 0; i < (base->trees << base->dim); i++) {
    vertex[i] = -1;
    for (int earlier = 0; earlier < i; earlier++) {
      if (rightOfCut && rightOfCut[i] != rightOfCut[earlier]) continue;
      if (CornersCoincide(base, i, earlier)) vertex[i] = vertex[earlier];
    }
    if (vertex[i] < 0) vertex[i] = vertices++;
  }
  base->links = base->octree->link(vertices, base->trees, vertex);
}

/*
  The weights of the two ends of a tree's edge for the point at this fraction of its arc, up to a factor.
  They divide the arc evenly, where a projection of the flat cell would crowd its corners.
*/
static void GetArcWeights(int dim, double fraction, double weight[2])
{
  const double angle = dim == 2 ? 2 * PETSC_PI / SHELL_TREES : acos(1 / sqrt(3));

  weight[0] = sin(angle * (1 - fraction));
  weight[1] = sin(angle * fraction);
}

/* Blends the tree's outer corners, which are the odd ones, with the weights along its directions 1 and 2, and projects onto the unit sphere. */
static void GetPointOnSphere(HexBase base, int32_t tree, const double along1[2], const double along2[2], double x[3])
{
  double square = 0;

  for (int d = 0; d < base->dim; d++) {
    const double *corner = HexBaseControl(base, tree, d);

    x[d] = along1[0] * corner[1] + along1[1] * corner[3];
    if (base->dim == 3) x[d] = along2[0] * x[d] + along2[1] * (along1[0] * corner[5] + along1[1] * corner[7]);
    square += x[d] * x[d];
  }
  for (int d = 0; d < base->dim; d++) x[d] /= sqrt(square);
}

/* A HexMappingFn. Direction 0 of each tree is the radius, so the inner sphere has the id 1 and the outer one 2. */
static PetscErrorCode MapToShell(HexBase base, int32_t tree, const SumFacRule inTree[], double coordinates[])
{
  const ptrdiff_t n    = HEX_MAPPING_NODES;
  const ptrdiff_t rays = SumFacPower(HEX_MAPPING_NODES, base->dim - 1);
  double          radius[HEX_MAPPING_NODES];
  double          weight[2][HEX_MAPPING_NODES][2] = {{{0}}};

  for (int i = 0; i < n; i++) radius[i] = innerRadius + (outerRadius - innerRadius) * inTree[0].x[i];
  for (int axis = 0; axis < base->dim - 1; axis++)
    for (int i = 0; i < n; i++) GetArcWeights(base->dim, inTree[1 + axis].x[i], weight[axis][i]);
  for (ptrdiff_t ray = 0; ray < rays; ray++) {
    double direction[3];

    GetPointOnSphere(base, tree, weight[0][ray % n], weight[1][ray / n], direction);
    for (int d = 0; d < base->dim; d++)
      for (int i = 0; i < n; i++) coordinates[(d * rays + ray) * n + i] = direction[d] * radius[i];
  }
  return PETSC_SUCCESS;
}

/* The unit vector to end 0 or 1 of a sector. */
static void GetSectorDirection(int tree, int end, double direction[3])
{
  const double angle = 2 * PETSC_PI / SHELL_TREES * (tree + end);

  direction[0] = cos(angle);
  direction[1] = sin(angle);
}

/*
  The unit vector to a corner of a rhombus; `direction` comes in as zero. Corners 0 and 3 lie on the axes a and b, and corners 1 and 2 are
  the vertices of the cube between them. Each pair of axes has four rhombi, one for each choice of signs.
*/
static void GetRhombusDirection(int tree, int corner, double direction[3])
{
  const int    a     = tree / 4;
  const int    b     = (a + 1) % 3;
  const int    c     = (a + 2) % 3;
  const double signA = (tree & 1) ? -1 : 1;
  const double signB = (tree & 2) ? -1 : 1;
  const double signC = corner == 1 ? -signA * signB : signA * signB; /* keeps the tree right-handed */

  if (corner == 0) direction[a] = signA;
  else if (corner == 3) direction[b] = signB;
  else {
    direction[a] = signA / sqrt(3);
    direction[b] = signB / sqrt(3);
    direction[c] = signC / sqrt(3);
  }
}

PetscErrorCode HexBaseCreateShell(MPI_Comm comm, int dim, HexBase *result)
{
  HexBase base;

  PetscFunctionBegin;
  PetscCall(HexBaseCreate(comm, dim, SHELL_TREES, &ends, &base));
  for (int t = 0; t < SHELL_TREES; t++)
    for (int corner = 0; corner < (1 << dim); corner++) {
      const double radius       = HexCornerCoordinate(corner, 0) ? outerRadius : innerRadius;
      const int    onSphere     = corner / 2;
      double       direction[3] = {0};

      if (dim == 2) GetSectorDirection(t, onSphere, direction);
      else GetRhombusDirection(t, onSphere, direction);
      for (int d = 0; d < dim; d++) HexBaseControl(base, t, d)[corner] = radius * direction[d];
    }
  base->mapping = MapToShell;
  LinkByPosition(base, NULL);
  PetscCall(FinishWithIdsByFace(base));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tree t lies at corner t of (-1, 1)^dim, and the cut is x = 0, y < 0. The outside has the ids of a box, and the cut has the next. */
PetscErrorCode HexBaseCreateSlit(MPI_Comm comm, int dim, HexBase *result)
{
  const int corners = 1 << dim;
  const int faces   = 2 * dim;
  bool      rightOfCut[MOST_SLIT_TREES * HEX_MAX_CORNERS];
  PetscInt  id[MOST_SLIT_TREES * HEX_MAX_FACES];
  HexBase   base;

  PetscFunctionBegin;
  PetscCall(HexBaseCreate(comm, dim, corners, &ends, &base));
  for (int t = 0; t < base->trees; t++) {
    for (int corner = 0; corner < corners; corner++) {
      for (int d = 0; d < dim; d++) HexBaseControl(base, t, d)[corner] = HexCornerCoordinate(t, d) + HexCornerCoordinate(corner, d) - 1;
      rightOfCut[t * corners + corner] = HexCornerCoordinate(t, 0) == 1 && HexBaseControl(base, t, 1)[corner] < 0;
    }
    for (int face = 0; face < faces; face++) {
      const bool outside = HexCornerCoordinate(t, face / 2) == face % 2;

      id[t * faces + face] = outside ? face + 1 : faces + 1;
    }
  }
  LinkByPosition(base, rightOfCut);
  PetscCall(HexBaseFinish(base, id));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}
