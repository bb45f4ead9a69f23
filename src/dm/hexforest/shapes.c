/* The built-in base meshes: the box, the shell and the slit. */
#include "dm/hexforest/base.h"

enum {
  SHELL_TREES     = 12, /* sectors in 2D, and in 3D the faces of a rhombic dodecahedron */
  MOST_SLIT_TREES = 8
};

static const double innerRadius = 0.5, outerRadius = 1;

/* The nodes of a multilinear tree. */
static const SumFacRule ends = {.n = 2, .x = {0, 1}, .weight = {0.5, 0.5}};

/* Gives each face on the boundary the id that a function has for it. */
static PetscErrorCode FinishWithIds(HexBase base, PetscInt (*getId)(int dim, int32_t tree, int face))
{
  const int    faces   = 2 * base->dim;
  size_t       sideIds = 0, capacity = 0;
  HexMemberId *sideId = NULL;

  PetscFunctionBegin;
  for (int32_t tree = 0; tree < base->trees; tree++)
    for (int face = 0; face < faces; face++) {
      int otherFace, orientation;

      if (base->octree->across(base->links, tree, face, &otherFace, &orientation) >= 0) continue;
      PetscCall(SumFacGrow(sizeof(*sideId), sideIds + 1, &capacity, &sideId));
      sideId[sideIds++] = (HexMemberId){.member = tree * faces + face, .id = getId(base->dim, tree, face)};
    }
  PetscCall(HexBaseFinish(base, sideIds, sideId));
  PetscCall(PetscFree(sideId));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscInt GetIdOfFace(PETSC_UNUSED int dim, PETSC_UNUSED int32_t tree, int face)
{
  return face + 1;
}

PetscErrorCode HexBaseCreateBox(MPI_Comm comm, int dim, const HexBox *box, HexBase *result)
{
  int               trees[3]    = {1, 1, 1};
  bool              periodic[3] = {false};
  double            allTrees    = 1;
  HexBase           base;
  SumFacSpareMemory spare;
  int32_t(*position)[3];

  PetscFunctionBegin;
  for (int d = 0; d < dim; d++) allTrees *= (double)box->faces[d];
  PetscCall(SumFacGetSpareMemory(comm, &spare));
  SumFacCallAgreed(comm, HexCheckBaseFits(&spare, "the box", dim, allTrees, 1 << dim));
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
  PetscCall(FinishWithIds(base, GetIdOfFace));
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

/* Links two sides if they have the same vertices. */
static void JoinIfSame(HexLinks *links, const int32_t vertex[], int32_t first, int32_t second)
{
  const int      dim   = links->dim;
  const int      faces = 2 * dim;
  const int      steps = HexCornersPerFace(dim);
  const int32_t *a     = vertex + ((first / faces) << dim);
  const int32_t *b     = vertex + ((second / faces) << dim);

  for (int start = 0; start < steps; start++) {
    int same = 0;

    for (int step = 0; step < steps; step++)
      if (a[HexCornerOnWalk(dim, first % faces, step)] == b[HexCornerOnWalk(dim, second % faces, start - step)]) same++;
    if (same == steps) HexLinksJoinSides(links, first, second, start);
  }
}

/* Corners that coincide become one vertex, unless they differ in `rightOfCut`. That is [tree][corner], or NULL. */
static PetscErrorCode LinkByPosition(HexBase base, const bool rightOfCut[])
{
  int32_t vertex[SHELL_TREES * HEX_MAX_CORNERS];
  int32_t vertices = 0;

  PetscFunctionBegin;
  for (int i = 0; i < (base->trees << base->dim); i++) {
    vertex[i] = -1;
    for (int earlier = 0; earlier < i; earlier++) {
      if (rightOfCut && rightOfCut[i] != rightOfCut[earlier]) continue;
      if (CornersCoincide(base, i, earlier)) vertex[i] = vertex[earlier];
    }
    if (vertex[i] < 0) vertex[i] = vertices++;
  }
  PetscCall(HexLinksCreate(base->dim, base->trees, &base->linkArrays));
  for (int32_t side = 0; side < 2 * base->dim * base->trees; side++)
    for (int32_t earlier = 0; earlier < side; earlier++) JoinIfSame(&base->linkArrays, vertex, earlier, side);
  PetscCall(HexLinksFindJoints(&base->linkArrays, vertex));
  base->links = base->octree->link(&base->linkArrays);
  PetscFunctionReturn(PETSC_SUCCESS);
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
  PetscCall(LinkByPosition(base, NULL));
  PetscCall(FinishWithIds(base, GetIdOfFace));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The outside has the ids of a box, and the cut has the next. */
static PetscInt GetIdOnSlit(int dim, int32_t tree, int face)
{
  const bool outside = HexCornerCoordinate(tree, face / 2) == face % 2;

  return outside ? face + 1 : 2 * dim + 1;
}

/* Tree t lies at corner t of (-1, 1)^dim, and the cut is x = 0, y < 0. */
PetscErrorCode HexBaseCreateSlit(MPI_Comm comm, int dim, HexBase *result)
{
  const int corners = 1 << dim;
  bool      rightOfCut[MOST_SLIT_TREES * HEX_MAX_CORNERS];
  HexBase   base;

  PetscFunctionBegin;
  PetscCall(HexBaseCreate(comm, dim, corners, &ends, &base));
  for (int t = 0; t < base->trees; t++) {
    for (int corner = 0; corner < corners; corner++) {
      for (int d = 0; d < dim; d++) HexBaseControl(base, t, d)[corner] = HexCornerCoordinate(t, d) + HexCornerCoordinate(corner, d) - 1;
      rightOfCut[t * corners + corner] = HexCornerCoordinate(t, 0) == 1 && HexBaseControl(base, t, 1)[corner] < 0;
    }
  }
  PetscCall(LinkByPosition(base, rightOfCut));
  PetscCall(FinishWithIds(base, GetIdOnSlit));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}
