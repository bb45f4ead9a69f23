/* Joins the cubes around a vertex into their parent, and chooses the vertices so that the parents line up with each other. */
#include "mesh/join.h"

enum {
  MAX_FAMILY_VERTICES = 27,
  NO_VERTEX           = -1
};

/* The number of a child's corner among the 3^dim vertices of its family. */
static int FamilyVertex(int dim, int child, int corner)
{
  int number = 0;

  for (int d = dim - 1; d >= 0; d--) number = 3 * number + ((child >> d) & 1) + ((corner >> d) & 1);
  return number;
}

/* Whether the children agree on their vertices, and these all differ. Across a periodic boundary, a family could touch itself. */
static bool FormsCube(const SumFacCubes *cubes, const SumFacFamily *family)
{
  const int corners = 1 << cubes->dim;
  int32_t   vertex[MAX_FAMILY_VERTICES];

  for (int i = 0; i < MAX_FAMILY_VERTICES; i++) vertex[i] = NO_VERTEX;
  for (int child = 0; child < corners; child++)
    for (int corner = 0; corner < corners; corner++) {
      const int32_t ofChild = SumFacVertexAt(cubes, family->child[child], corner);
      int32_t      *known   = &vertex[FamilyVertex(cubes->dim, child, corner)];

      if (*known != NO_VERTEX && *known != ofChild) return false;
      *known = ofChild;
    }
  for (int i = 0; i < SumFacPower(3, cubes->dim); i++)
    for (int j = 0; j < i; j++)
      if (vertex[i] == vertex[j]) return false;
  return true;
}

/* Collects the cubes around one corner of a cube, in that cube's axes. It fails if they form no cube, or one has a parent already. */
static bool FindFamily(const SumFacCubes *cubes, const SumFacJoining *joining, SumFacCubeCorner centre, SumFacFamily *family)
{
  const int     corners = 1 << cubes->dim;
  const int     first   = (corners - 1) ^ centre.corner;
  const int32_t vertex  = cubes->cube[centre.cube].vertex[centre.corner];

  if (SumFacValence(cubes, vertex) != corners) return false;
  for (int32_t i = cubes->start[vertex]; i < cubes->start[vertex + 1]; i++)
    if (joining->hasParent[cubes->around[i].cube]) return false;
  family->child[first] = (SumFacTurnedCube){.cube = centre.cube, .turn = SUMFAC_NO_TURN};
  for (int steps = 1; steps < corners; steps++) {
    const int child     = first ^ steps;
    const int direction = __builtin_ctz(steps);
    const int known     = child ^ (1 << direction);

    if (!SumFacCubesFindNeighbor(cubes, family->child[known], direction, (child >> direction) & 1, joining->hasParent, &family->child[child]))
      return false;
  }
  return FormsCube(cubes, family);
}

static void AddFamily(const SumFacCubes *cubes, const SumFacFamily *family, SumFacJoining *joining)
{
  const int32_t parent = joining->parents++;

  joining->family[parent] = *family;
  joining->parent[parent] = (SumFacCube){0};
  for (int v = 0; v < (1 << cubes->dim); v++) {
    joining->parent[parent].vertex[v]         = SumFacVertexAt(cubes, family->child[v], v);
    joining->parentOf[family->child[v].cube]  = parent;
    joining->hasParent[family->child[v].cube] = true;
  }
}

static PetscErrorCode StartJoining(const SumFacCubes *cubes, SumFacJoining *joining)
{
  const int32_t mostParents = cubes->count >> cubes->dim;

  PetscFunctionBegin;
  joining->parents = 0;
  PetscCall(PetscMalloc3(mostParents, &joining->parent, mostParents, &joining->family, cubes->count, &joining->parentOf));
  PetscCall(PetscCalloc1(cubes->count, &joining->hasParent));
  for (int32_t c = 0; c < cubes->count; c++) joining->parentOf[c] = SUMFAC_NO_PARENT;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacJoiningReset(SumFacJoining *joining)
{
  PetscFunctionBegin;
  PetscCall(PetscFree3(joining->parent, joining->family, joining->parentOf));
  PetscCall(PetscFree(joining->hasParent));
  *joining = (SumFacJoining){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins a cube with those that follow it. All cubes before it have parents. */
static bool JoinRow(const SumFacCubes *cubes, int32_t first, SumFacJoining *joining)
{
  const int corners = 1 << cubes->dim;

  for (int corner = 0; corner < corners; corner++) {
    SumFacFamily family;
    int32_t      last = first;

    if (!FindFamily(cubes, joining, (SumFacCubeCorner){.cube = first, .corner = corner}, &family)) continue;
    for (int v = 0; v < corners; v++) last = PetscMax(last, family.child[v].cube);
    if (last >= first + corners) continue;
    AddFamily(cubes, &family, joining);
    return true;
  }
  return false;
}

PetscErrorCode SumFacJoinSiblings(const SumFacCubes *cubes, SumFacJoining *joining)
{
  int32_t first = 0;

  PetscFunctionBegin;
  PetscCall(StartJoining(cubes, joining));
  while (first < cubes->count && JoinRow(cubes, first, joining)) first += 1 << cubes->dim;
  if (first < cubes->count) PetscCall(SumFacJoiningReset(joining));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Joins a family around this centre, and then all that can be reached face to face. The list of parents serves as the queue. */
static void SpreadFamilies(const SumFacCubes *cubes, SumFacCubeCorner centre, SumFacJoining *joining)
{
  const int     lastCorner = (1 << cubes->dim) - 1;
  const int32_t first      = joining->parents;
  SumFacFamily  family;

  if (FindFamily(cubes, joining, centre, &family)) AddFamily(cubes, &family, joining);
  for (int32_t parent = first; parent < joining->parents; parent++)
    for (int direction = 0; direction < cubes->dim; direction++)
      for (int side = 0; side < 2; side++) {
        const int        child           = side << direction;
        const int        placeOfNeighbor = child ^ (1 << direction); /* in its own family */
        SumFacTurnedCube neighbor;

        if (!SumFacCubesFindNeighbor(cubes, joining->family[parent].child[child], direction, side, joining->hasParent, &neighbor)) continue;
        centre = (SumFacCubeCorner){.cube = neighbor.cube, .corner = neighbor.turn.corner[lastCorner ^ placeOfNeighbor]};
        if (FindFamily(cubes, joining, centre, &family)) AddFamily(cubes, &family, joining);
      }
}

/*
  How surely a vertex is a corner of the blocks that the mesh was made of. Subdividing a cube makes only vertices of even valence.
  Those of valence 2 lie on an edge of the domain, so they at least start a layer. The corners that a partition makes say least.
*/
typedef enum {
  DOMAIN_CORNER,
  ODD_VALENCE,
  DOMAIN_EDGE,
  PARTITION_CORNER,
  ANY_VERTEX,
  SEED_RANKS
} SeedRank;

static SeedRank RankSeed(const SumFacCubes *cubes, int32_t vertex)
{
  const int valence = SumFacValence(cubes, vertex);

  if (cubes->isShared[vertex]) return valence % 2 == 1 ? PARTITION_CORNER : ANY_VERTEX;
  if (valence == 1) return DOMAIN_CORNER;
  if (valence % 2 == 1) return ODD_VALENCE;
  if (valence == 2) return DOMAIN_EDGE;
  return ANY_VERTEX;
}

PetscErrorCode SumFacJoinNeighbors(const SumFacCubes *cubes, SumFacJoining *joining)
{
  const int lastCorner = (1 << cubes->dim) - 1;

  PetscFunctionBegin;
  PetscCall(StartJoining(cubes, joining));
  for (SeedRank rank = 0; rank < SEED_RANKS; rank++)
    for (int32_t c = 0; c < cubes->count; c++)
      for (int corner = 0; corner <= lastCorner; corner++) {
        if (joining->hasParent[c]) break;
        if (RankSeed(cubes, cubes->cube[c].vertex[corner]) != rank) continue;
        SpreadFamilies(cubes, (SumFacCubeCorner){.cube = c, .corner = lastCorner ^ corner}, joining);
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}
