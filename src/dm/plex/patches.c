/* DMPlex numbers the children of a refined cell one after the other, and gives them its axes. That is checked here, not assumed. */
#include "dm/plex/mesh.h"

typedef int32_t Corners[8];

/* Places the children around the vertex that they all share. On success `parent` has the corners of their union. */
static bool JoinAround(int dim, int32_t centre, Corners child[], int place[], Corners parent)
{
  const int children = 1 << dim;
  int32_t   lattice[27];
  int       taken = 0;

  for (int i = 0; i < 27; i++) lattice[i] = -1;
  for (int c = 0; c < children; c++) {
    int corner = 0;

    while (corner < children && child[c][corner] != centre) corner++;
    if (corner == children) return false;
    place[c] = children - 1 - corner;
    taken |= 1 << place[c];
    for (int v = 0; v < children; v++) {
      int at = 0;

      for (int d = dim - 1; d >= 0; d--) at = 3 * at + (place[c] >> d & 1) + (v >> d & 1);
      if (lattice[at] >= 0 && lattice[at] != child[c][v]) return false;
      lattice[at] = child[c][v];
    }
  }
  if (taken != (1 << children) - 1) return false;
  for (int i = 0; i < SumFacPower(3, dim); i++)
    for (int j = 0; j < i; j++)
      if (lattice[i] == lattice[j]) return false; /* across a periodic boundary the centre is ambiguous */
  for (int v = 0; v < children; v++) parent[v] = lattice[2 * ((v & 1) + 3 * (v >> 1 & 1) + 9 * (v >> 2))];
  return true;
}

static bool Join(int dim, Corners child[], int place[], Corners parent)
{
  for (int v = 0; v < 1 << dim; v++)
    if (JoinAround(dim, child[0][v], child, place, parent)) return true;
  return false;
}

PetscErrorCode PlexFindPatches(const PlexElement *element, PetscInt cells, const int32_t index[], int limit, int *level, int position[][3])
{
  const int dim = element->dim, n = element->nodes.n, children = 1 << dim;
  Corners  *corners;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(cells, &corners));
  PetscCall(PetscArrayzero(position, cells));
  for (size_t c = 0; c < (size_t)cells; c++)
    for (int v = 0; v < children; v++) {
      const int corner = (n - 1) * ((v & 1) + n * ((v >> 1 & 1) + n * (v >> 2)));

      corners[c][v] = index[c * element->size + corner];
    }
  for (*level = 0; *level < limit && (cells >> dim * *level) % children == 0; ++*level) {
    const PetscInt parents = cells >> dim * (*level + 1), perChild = (PetscInt)1 << dim * *level;
    PetscInt       p = 0;

    for (int place[8]; p < parents && Join(dim, corners + (size_t)p * children, place, corners[p]); p++)
      for (PetscInt c = 0; c < children * perChild; c++)
        for (int d = 0; d < dim; d++) position[p * children * perChild + c][d] |= (place[c / perChild] >> d & 1) << *level;
    if (p < parents) break;
  }
  PetscCall(PetscFree(corners));
  PetscFunctionReturn(PETSC_SUCCESS);
}
