/* Reads which groups the entities of a Gmsh file are in, in formats 4.0 and 4.1. The comment above each reader gives the layout. */
#include "io/gmshsections.h"

static int CompareEntities(const void *first, const void *second)
{
  const GmshMembership *a = first, *b = second;

  if (a->dim != b->dim) return GmshCompareIntegers(a->dim, b->dim);
  return GmshCompareIntegers(a->tag, b->tag);
}

static int CompareMemberships(const void *first, const void *second)
{
  const GmshMembership *a = first, *b = second;
  const int             order = CompareEntities(a, b);

  return order != 0 ? order : GmshCompareIntegers(a->group, b->group);
}

/* A sign only turns an entity around. */
PetscErrorCode GmshReadGroup(GmshScanner *scanner, int64_t *group)
{
  PetscFunctionBeginHot;
  PetscCall(GmshReadInteger(scanner, GMSH_INT, group));
  if (*group < -INT32_MAX || *group > INT32_MAX) PetscCall(GmshRefuse(scanner, "the number of a physical group"));
  if (*group < 0) *group = -*group;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMembership(GmshContents *contents, GmshMembership membership)
{
  PetscFunctionBegin;
  PetscCall(SumFacGrow(sizeof(membership), contents->memberships + 1, &contents->membershipCapacity, &contents->membership));
  contents->membership[contents->memberships++] = membership;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The dimension and the tag of the entity that this one is a part of, a count, and its partitions. */
static PetscErrorCode ReadParentAndPartitions(GmshScanner *scanner, GmshContents *contents, int dim, int64_t *parentDim)
{
  int64_t count, partition;

  PetscFunctionBegin;
  PetscCall(GmshReadInteger(scanner, GMSH_INT, parentDim));
  PetscCall(GmshSkipIntegers(scanner, GMSH_INT, 1));
  PetscCall(GmshReadInteger(scanner, GmshWidthOfTag(contents), &count));
  for (int64_t i = 0; i < count; i++) {
    PetscCall(GmshReadInteger(scanner, GMSH_INT, &partition));
    PetscCall(SumFacGrow(sizeof(PetscInt), contents->partitions[dim] + 1, &contents->partitionCapacity[dim], &contents->partition[dim]));
    contents->partition[dim][contents->partitions[dim]++] = (PetscInt)partition;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Its tag, its parent if it is partitioned, its position or bounding box, its groups and, unless it is a point, the entities that bound it.
  An interface between partitions has a parent of a higher dimension and lists the groups of that, which are not its own.
*/
static PetscErrorCode ReadEntity(GmshScanner *scanner, GmshContents *contents, int dim, bool partitioned)
{
  const bool     hasBox     = dim > 0 || contents->format == GMSH_FORMAT_40;
  GmshMembership membership = {.dim = dim};
  int64_t        parentDim  = dim;
  int64_t        groups, bounding;

  PetscFunctionBegin;
  PetscCall(GmshReadInteger(scanner, GMSH_INT, &membership.tag));
  if (partitioned) PetscCall(ReadParentAndPartitions(scanner, contents, dim, &parentDim));
  PetscCall(GmshReadReals(scanner, hasBox ? 6 : 3, NULL));
  PetscCall(GmshReadInteger(scanner, GMSH_SIZE, &groups));
  for (int64_t g = 0; g < groups; g++) {
    PetscCall(GmshReadGroup(scanner, &membership.group));
    if (parentDim <= dim) PetscCall(AddMembership(contents, membership));
  }
  if (dim == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GmshReadInteger(scanner, GMSH_SIZE, &bounding));
  PetscCall(GmshSkipIntegers(scanner, GMSH_INT, bounding));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The number of partitions, a count, and the tag and the partition of each ghost entity. Their dimension, that of the cells, is not known yet. */
static PetscErrorCode ReadGhostEntities(GmshScanner *scanner, GmshContents *contents)
{
  int64_t count, tagAndPartition[2];

  PetscFunctionBegin;
  PetscCall(GmshSkipIntegers(scanner, GmshWidthOfTag(contents), 1));
  PetscCall(GmshReadInteger(scanner, GmshWidthOfTag(contents), &count));
  for (int64_t i = 0; i < count; i++) {
    PetscCall(GmshReadIntegers(scanner, GMSH_INT, 2, tagAndPartition));
    PetscCall(AddMembership(contents, (GmshMembership){.tag = tagAndPartition[0], .group = GMSH_GHOSTS}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SortMemberships(GmshContents *contents)
{
  GmshMembership *all  = contents->membership;
  size_t          kept = 0;

  if (all) qsort(all, contents->memberships, sizeof(*all), CompareMemberships);
  for (size_t m = 0; m < contents->memberships; m++)
    if (kept == 0 || CompareMemberships(&all[kept - 1], &all[m]) != 0) all[kept++] = all[m];
  contents->memberships = kept;
}

/* Any ghost entities; how many points, curves, surfaces and volumes there are; then each of them. */
PetscErrorCode GmshReadEntities(GmshScanner *scanner, GmshContents *contents, bool partitioned)
{
  const size_t firstGhost = contents->memberships;
  int64_t      count[4];

  PetscFunctionBegin;
  if (partitioned) PetscCall(ReadGhostEntities(scanner, contents));
  PetscCall(GmshReadIntegers(scanner, GMSH_SIZE, 4, count));
  for (size_t m = firstGhost; m < contents->memberships; m++) contents->membership[m].dim = count[3] > 0 ? 3 : 2;
  for (int dim = 0; dim <= 3; dim++)
    for (int64_t i = 0; i < count[dim]; i++) PetscCall(ReadEntity(scanner, contents, dim, partitioned));
  SortMemberships(contents);
  PetscFunctionReturn(PETSC_SUCCESS);
}

size_t GmshFindMemberships(const GmshContents *contents, int64_t dim, int64_t tag, const GmshMembership *first[])
{
  const GmshMembership  entity = {.dim = dim, .tag = tag};
  const GmshMembership *all    = contents->membership;
  const GmshMembership *end;

  *first = NULL;
  if (contents->memberships > 0) *first = bsearch(&entity, all, contents->memberships, sizeof(*all), CompareEntities);
  if (!*first) return 0;
  end = *first;
  while (*first > all && CompareEntities(*first - 1, &entity) == 0) (*first)--;
  while (end < all + contents->memberships && CompareEntities(end, &entity) == 0) end++;
  return end - *first;
}
