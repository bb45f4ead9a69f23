/* The built-in base meshes. */
#include "dm/hexforest/base.h"

static const SumFacRule ends = {2, {0, 1}, {0.5, 0.5}};

/* Face f of every tree has the id f + 1. */
static PetscErrorCode FinishByFace(HexBase base)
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

PetscErrorCode HexBaseCreateBox(MPI_Comm comm, int dim, const HexBox *box, HexBase *base)
{
  double     count       = 1;
  const int  trees[3]    = {(int)box->faces[0], (int)box->faces[1], dim == 3 ? (int)box->faces[2] : 1};
  const bool periodic[3] = {box->periodic[0], box->periodic[1], box->periodic[2]};
  int32_t(*position)[3];

  PetscFunctionBegin;
  for (int d = 0; d < dim; d++) count *= (double)box->faces[d];
  PetscCheck(count <= HEX_MOST_TREES, comm, PETSC_ERR_SUP,
             "Every rank holds the base mesh, and %.3g trees are too many for that: take fewer and use -dm_refine", count);
  PetscCall(HexBaseCreate(comm, dim, trees[0] * trees[1] * trees[2], &ends, base));
  PetscCall(PetscMalloc1((*base)->trees, &position));
  (*base)->links = (*base)->octree->linkBox(trees, periodic, position);
  for (int32_t t = 0; t < (*base)->trees; t++)
    for (int d = 0; d < dim; d++)
      for (int corner = 0; corner < 1 << dim; corner++)
        HexBaseControl(*base, t, d)[corner] = box->lower[d] + (box->upper[d] - box->lower[d]) * (position[t][d] + (corner >> d & 1)) / trees[d];
  for (int d = 0; d < dim; d++) (*base)->period[d] = periodic[d] ? trees[d] : 0;
  (*base)->periodic = periodic[0] || periodic[1] || (dim == 3 && periodic[2]);
  PetscCall(PetscFree(position));
  PetscCall(FinishByFace(*base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Corners in the same place are the same vertex if they have the same `sheet`. */
static void LinkByPosition(HexBase base, const int sheet[])
{
  const int corners = 1 << base->dim;
  int32_t   vertex[12 * 8], vertices = 0;

  for (int i = 0; i < base->trees * corners; i++) {
    vertex[i] = vertices;
    for (int j = 0; j < i && vertex[i] == vertices; j++) {
      double distance = sheet && sheet[i] != sheet[j];

      for (int d = 0; d < base->dim; d++)
        distance += fabs(HexBaseControl(base, i / corners, d)[i % corners] - HexBaseControl(base, j / corners, d)[j % corners]);
      if (distance < 1e-9) vertex[i] = vertex[j];
    }
    if (vertex[i] == vertices) vertices++;
  }
  base->links = base->octree->link(vertices, base->trees, vertex);
}

/* Of the two ends of an arc. They divide it evenly, where a projection of the flat cell would crowd its corners. */
static void ArcWeights(int dim, double along, double weight[2])
{
  const double arc = dim == 2 ? PETSC_PI / 6 : acos(1 / sqrt(3));

  weight[0] = sin(arc * (1 - along));
  weight[1] = sin(arc * along);
}

static void PointOnSphere(HexBase base, int32_t tree, const double first[2], const double second[2], double x[3])
{
  double square = 0;

  for (int d = 0; d < base->dim; d++) {
    const double *corner = HexBaseControl(base, tree, d);

    x[d] = first[0] * corner[1] + first[1] * corner[3];
    if (base->dim == 3) x[d] = second[0] * x[d] + second[1] * (first[0] * corner[5] + first[1] * corner[7]);
    square += x[d] * x[d];
  }
  for (int d = 0; d < base->dim; d++) x[d] /= sqrt(square);
}

/* The first direction of each tree is the radius, so the inner sphere is boundary 1 and the outer one 2. */
static PetscErrorCode MapToShell(HexBase base, int32_t tree, const SumFacRule inTree[], double coordinates[])
{
  const ptrdiff_t n = HEX_MAPPING_NODES, rays = SumFacPower(HEX_MAPPING_NODES, base->dim - 1);
  double          weight[2][HEX_MAPPING_NODES][2] = {{{0}}};

  for (int axis = 0; axis < base->dim - 1; axis++)
    for (int i = 0; i < n; i++) ArcWeights(base->dim, inTree[1 + axis].x[i], weight[axis][i]);
  for (ptrdiff_t ray = 0; ray < rays; ray++) {
    double direction[3];

    PointOnSphere(base, tree, weight[0][ray % n], weight[1][ray / n], direction);
    for (int d = 0; d < base->dim; d++)
      for (int i = 0; i < n; i++) coordinates[(d * rays + ray) * n + i] = direction[d] * (1 + inTree[0].x[i]) / 2;
  }
  return PETSC_SUCCESS;
}

/* A rhombus joins two vertices of the octahedron, on the axes a and b, with the two vertices of the cube between them. */
static void ShellDirection(int dim, int tree, int corner, double direction[3])
{
  const int    a = tree / 4, b = (a + 1) % 3, c = (a + 2) % 3;
  const double signA = tree & 1 ? -1 : 1, signB = tree & 2 ? -1 : 1;

  direction[0] = direction[1] = direction[2] = 0;
  if (dim == 2) {
    direction[0] = cos(PETSC_PI / 6 * (tree + corner));
    direction[1] = sin(PETSC_PI / 6 * (tree + corner));
  } else if (corner == 0) direction[a] = signA;
  else if (corner == 3) direction[b] = signB;
  else {
    direction[a] = signA / sqrt(3);
    direction[b] = signB / sqrt(3);
    direction[c] = (corner == 1 ? -1 : 1) * signA * signB / sqrt(3);
  }
}

PetscErrorCode HexBaseCreateShell(MPI_Comm comm, int dim, HexBase *base)
{
  PetscFunctionBegin;
  PetscCall(HexBaseCreate(comm, dim, 12, &ends, base));
  for (int t = 0; t < 12; t++)
    for (int corner = 0; corner < 1 << dim; corner++) {
      double direction[3];

      ShellDirection(dim, t, corner / 2, direction);
      for (int d = 0; d < dim; d++) HexBaseControl(*base, t, d)[corner] = (corner % 2 ? 1 : 0.5) * direction[d];
    }
  (*base)->mapping = MapToShell;
  LinkByPosition(*base, NULL);
  PetscCall(FinishByFace(*base));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The outside has the ids of a box, and both sides of the cut have the next. */
PetscErrorCode HexBaseCreateSlit(MPI_Comm comm, int dim, HexBase *base)
{
  const int corners = 1 << dim;
  int       sheet[8 * 8];
  PetscInt  id[8 * 6];

  PetscFunctionBegin;
  PetscCall(HexBaseCreate(comm, dim, corners, &ends, base));
  for (int t = 0; t < corners; t++) {
    for (int corner = 0; corner < corners; corner++) {
      for (int d = 0; d < dim; d++) HexBaseControl(*base, t, d)[corner] = (t >> d & 1) + (corner >> d & 1) - 1;
      sheet[t * corners + corner] = HexBaseControl(*base, t, 1)[corner] < 0 && t % 2;
    }
    for (int face = 0; face < 2 * dim; face++) id[t * 2 * dim + face] = (t >> face / 2 & 1) == face % 2 ? face + 1 : 2 * dim + 1;
  }
  LinkByPosition(*base, sheet);
  PetscCall(HexBaseFinish(*base, id));
  PetscFunctionReturn(PETSC_SUCCESS);
}
