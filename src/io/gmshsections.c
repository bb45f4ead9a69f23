/* Reads the sections of a Gmsh file, in format 2.2 or 4.1. The comment above each reader gives the layout of its section. */
#include "io/gmshsections.h"
#include "io/gmshtypes.h"

static int CompareIntegers(int64_t a, int64_t b)
{
  if (a == b) return 0;
  return a < b ? -1 : 1;
}

static int CompareNodes(const void *first, const void *second)
{
  const GmshNode *a = first, *b = second;

  return CompareIntegers(a->tag, b->tag);
}

static int CompareEntities(const void *first, const void *second)
{
  const GmshMembership *a = first, *b = second;

  if (a->dim != b->dim) return CompareIntegers(a->dim, b->dim);
  return CompareIntegers(a->tag, b->tag);
}

/* Reads the tag of a node, and gives its index. */
static PetscErrorCode ReadNodeIndex(GmshScanner *scanner, const GmshContents *contents, GmshWidth width, int32_t *index)
{
  const GmshNode *found = NULL;
  GmshNode        key;

  PetscFunctionBeginHot;
  PetscCall(GmshReadInteger(scanner, width, &key.tag));
  /* Gmsh itself numbers the nodes 1, 2, 3, and so on. */
  if (key.tag >= 1 && (uint64_t)key.tag <= contents->nodes && contents->node[key.tag - 1].tag == key.tag) found = &contents->node[key.tag - 1];
  else if (contents->nodes > 0) found = bsearch(&key, contents->node, contents->nodes, sizeof(key), CompareNodes);
  *index = found ? (int32_t)(found - contents->node) : 0;
  if (!found) PetscCall(GmshRefuse(scanner, "the number of a node in $Nodes"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sign only turns an entity around. */
static PetscErrorCode ReadGroup(GmshScanner *scanner, int64_t *group)
{
  PetscFunctionBeginHot;
  PetscCall(GmshReadInteger(scanner, GMSH_INT, group));
  if (*group < -INT32_MAX || *group > INT32_MAX) PetscCall(GmshRefuse(scanner, "the number of a physical group"));
  if (*group < 0) *group = -*group;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The version, whether the file is binary, and the bytes of a size. A binary file goes on with the integer 1, which shows its byte order. */
static PetscErrorCode ReadFormat(GmshScanner *scanner, GmshContents *contents)
{
  int64_t binary, bytesOfSize;
  int64_t one = 1;
  double  version;

  PetscFunctionBegin;
  scanner->binary = false;
  PetscCall(GmshReadReals(scanner, 1, &version));
  PetscCall(GmshReadInteger(scanner, GMSH_TEXT, &binary));
  PetscCall(GmshReadInteger(scanner, GMSH_TEXT, &bytesOfSize));
  GmshSkipLine(scanner);
  contents->isFormat2 = version >= 2 && version < 3;
  scanner->binary     = binary != 0;
  if (scanner->binary) PetscCall(GmshReadInteger(scanner, GMSH_INT, &one));
  PetscCheck(contents->isFormat2 || version == 4.1, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The file %s has Gmsh's format %.1f: save it with -format msh41 or msh22", scanner->filename, version);
  PetscCheck(!scanner->binary || (one == 1 && bytesOfSize == 8), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The binary file %s comes from another kind of machine, or was copied as text: save it as text", scanner->filename);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A count, then for each group: its dimension, its number, and its name in quotes. */
static PetscErrorCode ReadPhysicalNames(GmshScanner *scanner, GmshContents *contents)
{
  int64_t count;

  PetscFunctionBegin;
  PetscCall(GmshReadInteger(scanner, GMSH_TEXT, &count));
  for (int64_t i = 0; i < count; i++) {
    HexGroup group;
    int64_t  dim, id;
    size_t   length;

    PetscCall(GmshReadInteger(scanner, GMSH_TEXT, &dim));
    PetscCall(GmshReadInteger(scanner, GMSH_TEXT, &id));
    GmshSkipBlanks(scanner);
    if (!GmshSkipText(scanner, "\"")) PetscCall(GmshRefuse(scanner, "a name in quotes"));
    length = strcspn(scanner->at, "\"\n");
    group  = (HexGroup){.dim = (int)dim, .id = (PetscInt)id};
    memcpy(group.name, scanner->at, PetscMin(length, sizeof(group.name) - 1));
    GmshSkipLine(scanner);
    PetscCall(SumFacGrow(sizeof(group), contents->groups + 1, &contents->groupCapacity, &contents->group));
    contents->group[contents->groups++] = group;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Its tag, its position or bounding box, its groups and, unless it is a point, the entities that bound it. */
static PetscErrorCode ReadEntity(GmshScanner *scanner, GmshContents *contents, int dim)
{
  GmshMembership membership = {.dim = dim};
  int64_t        groups, bounding;

  PetscFunctionBegin;
  PetscCall(GmshReadInteger(scanner, GMSH_INT, &membership.tag));
  PetscCall(GmshReadReals(scanner, dim == 0 ? 3 : 6, NULL));
  PetscCall(GmshReadInteger(scanner, GMSH_SIZE, &groups));
  for (int64_t g = 0; g < groups; g++) {
    PetscCall(ReadGroup(scanner, &membership.group));
    PetscCall(SumFacGrow(sizeof(membership), contents->memberships + 1, &contents->membershipCapacity, &contents->membership));
    contents->membership[contents->memberships++] = membership;
  }
  if (dim == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GmshReadInteger(scanner, GMSH_SIZE, &bounding));
  PetscCall(GmshSkipIntegers(scanner, GMSH_INT, bounding));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How many points, curves, surfaces and volumes there are, then each of them. */
static PetscErrorCode ReadEntities(GmshScanner *scanner, GmshContents *contents)
{
  int64_t count[4];

  PetscFunctionBegin;
  for (int dim = 0; dim <= 3; dim++) PetscCall(GmshReadInteger(scanner, GMSH_SIZE, &count[dim]));
  for (int dim = 0; dim <= 3; dim++)
    for (int64_t i = 0; i < count[dim]; i++) PetscCall(ReadEntity(scanner, contents, dim));
  if (contents->memberships > 0) qsort(contents->membership, contents->memberships, sizeof(GmshMembership), CompareEntities);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends a node, with the tag that comes next. */
static PetscErrorCode ReadNewNodeTag(GmshScanner *scanner, GmshContents *contents, GmshWidth width)
{
  PetscFunctionBeginHot;
  PetscCall(SumFacGrow(sizeof(GmshNode), contents->nodes + 1, &contents->nodeCapacity, &contents->node));
  PetscCall(GmshReadInteger(scanner, width, &contents->node[contents->nodes].tag));
  contents->nodes++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A count, then the tag and the position of each node. */
static PetscErrorCode ReadNodesOfFormat2(GmshScanner *scanner, GmshContents *contents)
{
  int64_t count;

  PetscFunctionBegin;
  PetscCall(GmshReadInteger(scanner, GMSH_TEXT, &count));
  GmshSkipLine(scanner);
  for (int64_t i = 0; i < count; i++) {
    PetscCall(ReadNewNodeTag(scanner, contents, GMSH_INT));
    PetscCall(GmshReadReals(scanner, 3, contents->node[i].x));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* In format 4.1, nodes and elements come in blocks, one for each entity. The number of blocks is followed by a total and a range of tags. */
static PetscErrorCode ReadNumberOfBlocks(GmshScanner *scanner, int64_t *blocks)
{
  PetscFunctionBegin;
  PetscCall(GmshReadInteger(scanner, GMSH_SIZE, blocks));
  PetscCall(GmshSkipIntegers(scanner, GMSH_SIZE, 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each block has its entity, whether its nodes have parameters, and a count; then all tags; then all positions, each with its parameters. */
static PetscErrorCode ReadNodesOfFormat4(GmshScanner *scanner, GmshContents *contents)
{
  int64_t blocks;

  PetscFunctionBegin;
  PetscCall(ReadNumberOfBlocks(scanner, &blocks));
  for (int64_t b = 0; b < blocks; b++) {
    const size_t first = contents->nodes;
    int64_t      entityDim, entityTag, parametric, count;

    PetscCall(GmshReadInteger(scanner, GMSH_INT, &entityDim));
    PetscCall(GmshReadInteger(scanner, GMSH_INT, &entityTag));
    PetscCall(GmshReadInteger(scanner, GMSH_INT, &parametric));
    PetscCall(GmshReadInteger(scanner, GMSH_SIZE, &count));
    for (int64_t i = 0; i < count; i++) PetscCall(ReadNewNodeTag(scanner, contents, GMSH_SIZE));
    for (size_t i = first; i < contents->nodes; i++) {
      PetscCall(GmshReadReals(scanner, 3, contents->node[i].x));
      if (parametric) PetscCall(GmshReadReals(scanner, entityDim, NULL));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNodes(GmshScanner *scanner, GmshContents *contents)
{
  PetscFunctionBegin;
  if (contents->nodes > 0) PetscCall(GmshRefuse(scanner, "the only list of nodes"));
  if (contents->isFormat2) PetscCall(ReadNodesOfFormat2(scanner, contents));
  else PetscCall(ReadNodesOfFormat4(scanner, contents));
  if (contents->nodes == 0) PetscFunctionReturn(PETSC_SUCCESS);
  qsort(contents->node, contents->nodes, sizeof(GmshNode), CompareNodes);
  for (size_t i = 1; i < contents->nodes; i++)
    PetscCheck(contents->node[i].tag != contents->node[i - 1].tag, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
               "The file %s has two nodes with the number %" PetscInt64_FMT ": save it again", scanner->filename, (PetscInt64)contents->node[i].tag);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the nodes of an element, and lists it once for each of its groups, or once in group 0. */
static PetscErrorCode ReadElement(GmshScanner *scanner, GmshContents *contents, int64_t number, int64_t type, size_t groups,
                                  const GmshMembership membership[])
{
  const int       nodes   = GmshKindOf(type).nodes;
  const GmshWidth width   = contents->isFormat2 ? GMSH_INT : GMSH_SIZE;
  const size_t    copies  = PetscMax(groups, 1);
  GmshElement     element = {.number = number, .type = (int)type, .firstNode = contents->elementNodes};

  PetscFunctionBeginHot;
  PetscCheck(nodes > 0, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Element %" PetscInt64_FMT " of %s has Gmsh's type %" PetscInt64_FMT
             ": mesh with quadrilaterals or hexahedra only, of order 8 at most and with Mesh.SecondOrderIncomplete = 0",
             (PetscInt64)number, scanner->filename, (PetscInt64)type);
  PetscCall(SumFacGrow(sizeof(int32_t), contents->elementNodes + nodes, &contents->elementNodeCapacity, &contents->elementNode));
  for (int i = 0; i < nodes; i++) PetscCall(ReadNodeIndex(scanner, contents, width, &contents->elementNode[element.firstNode + i]));
  contents->elementNodes += nodes;
  PetscCall(SumFacGrow(sizeof(element), contents->elements + copies, &contents->elementCapacity, &contents->element));
  for (size_t i = 0; i < copies; i++) {
    if (groups > 0) element.group = (PetscInt)membership[i].group;
    contents->element[contents->elements++] = element;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A count, then for each element: its number, its type, how many tags it has, the tags, and its nodes. The first tag is the group.
  A binary file gives the type and the number of tags once, before a run of elements.
*/
static PetscErrorCode ReadElementsOfFormat2(GmshScanner *scanner, GmshContents *contents)
{
  int64_t count;
  int64_t type = 0, tags = 0, leftInRun = 0;

  PetscFunctionBegin;
  PetscCall(GmshReadInteger(scanner, GMSH_TEXT, &count));
  GmshSkipLine(scanner);
  for (int64_t i = 0; i < count; i++) {
    GmshMembership membership = {0};
    int64_t        number;

    if (scanner->binary && leftInRun <= 0) {
      PetscCall(GmshReadInteger(scanner, GMSH_INT, &type));
      PetscCall(GmshReadInteger(scanner, GMSH_INT, &leftInRun));
      PetscCall(GmshReadInteger(scanner, GMSH_INT, &tags));
    }
    PetscCall(GmshReadInteger(scanner, GMSH_INT, &number));
    if (scanner->binary) leftInRun--;
    else {
      PetscCall(GmshReadInteger(scanner, GMSH_INT, &type));
      PetscCall(GmshReadInteger(scanner, GMSH_INT, &tags));
    }
    if (tags > 0) {
      PetscCall(ReadGroup(scanner, &membership.group));
      PetscCall(GmshSkipIntegers(scanner, GMSH_INT, tags - 1));
    }
    PetscCall(ReadElement(scanner, contents, number, type, 1, &membership));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns how many groups an entity is in. Its memberships follow each other from `first` on. */
static size_t FindMemberships(const GmshContents *contents, const GmshMembership *entity, const GmshMembership *first[])
{
  const GmshMembership *all = contents->membership;
  const GmshMembership *end;

  *first = NULL;
  if (contents->memberships > 0) *first = bsearch(entity, all, contents->memberships, sizeof(*all), CompareEntities);
  if (!*first) return 0;
  end = *first;
  while (*first > all && CompareEntities(*first - 1, entity) == 0) (*first)--;
  while (end < all + contents->memberships && CompareEntities(end, entity) == 0) end++;
  return end - *first;
}

/* Each block has its entity, the type of its elements, and a count; then the number and the nodes of each element. */
static PetscErrorCode ReadElementsOfFormat4(GmshScanner *scanner, GmshContents *contents)
{
  int64_t blocks;

  PetscFunctionBegin;
  PetscCall(ReadNumberOfBlocks(scanner, &blocks));
  for (int64_t b = 0; b < blocks; b++) {
    const GmshMembership *membership;
    GmshMembership        entity = {0};
    int64_t               type, count, number;
    size_t                groups;

    PetscCall(GmshReadInteger(scanner, GMSH_INT, &entity.dim));
    PetscCall(GmshReadInteger(scanner, GMSH_INT, &entity.tag));
    PetscCall(GmshReadInteger(scanner, GMSH_INT, &type));
    PetscCall(GmshReadInteger(scanner, GMSH_SIZE, &count));
    groups = FindMemberships(contents, &entity, &membership);
    for (int64_t i = 0; i < count; i++) {
      PetscCall(GmshReadInteger(scanner, GMSH_SIZE, &number));
      PetscCall(ReadElement(scanner, contents, number, type, groups, membership));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of a periodic link: a dimension and two entities, then an affine map, which format 2.2 may leave out. */
static PetscErrorCode SkipHeadOfLink(GmshScanner *scanner, const GmshContents *contents)
{
  int64_t entriesOfMap;

  PetscFunctionBegin;
  if (contents->isFormat2) {
    PetscCall(GmshSkipIntegers(scanner, GMSH_TEXT, 3));
    GmshSkipBlanks(scanner);
    if (*scanner->at == 'A') GmshSkipLine(scanner); /* "Affine" and its entries */
  } else {
    PetscCall(GmshSkipIntegers(scanner, GMSH_INT, 3));
    PetscCall(GmshReadInteger(scanner, GMSH_SIZE, &entriesOfMap));
    PetscCall(GmshReadReals(scanner, entriesOfMap, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A count of links, then for each: its head, a count, and pairs of a node and its master. In format 2.2 this section is always text. */
static PetscErrorCode ReadPeriodicLinks(GmshScanner *scanner, GmshContents *contents)
{
  const GmshWidth width = contents->isFormat2 ? GMSH_TEXT : GMSH_SIZE;
  int64_t         links, pairs;

  PetscFunctionBegin;
  PetscCall(GmshReadInteger(scanner, width, &links));
  for (int64_t link = 0; link < links; link++) {
    PetscCall(SkipHeadOfLink(scanner, contents));
    PetscCall(GmshReadInteger(scanner, width, &pairs));
    for (int64_t pair = 0; pair < pairs; pair++) {
      int32_t node, master;

      PetscCall(ReadNodeIndex(scanner, contents, width, &node));
      PetscCall(ReadNodeIndex(scanner, contents, width, &master));
      PetscCall(SumFacGrow(sizeof(HexVertexPair), contents->pairs + 1, &contents->pairCapacity, &contents->pair));
      contents->pair[contents->pairs++] = (HexVertexPair){.vertex = node, .master = master};
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsInSection(const GmshScanner *scanner, const char name[])
{
  return strcmp(scanner->section, name) == 0;
}

static bool IsAtEndOfSection(const GmshScanner *scanner)
{
  GmshScanner ahead = *scanner;

  return GmshSkipText(&ahead, "$End") && GmshSkipText(&ahead, scanner->section);
}

/* Reads from behind the line $Name to behind $EndName. */
static PetscErrorCode ReadSection(GmshScanner *scanner, GmshContents *contents)
{
  PetscFunctionBegin;
  PetscCheck(!IsInSection(scanner, "PartitionedEntities") && !IsInSection(scanner, "ParametricNodes"), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The file %s has a section $%s: save the mesh in one part, and in format 4.1", scanner->filename, scanner->section);
  if (IsInSection(scanner, "MeshFormat")) PetscCall(ReadFormat(scanner, contents));
  else if (IsInSection(scanner, "PhysicalNames")) PetscCall(ReadPhysicalNames(scanner, contents));
  else if (IsInSection(scanner, "Entities")) PetscCall(ReadEntities(scanner, contents));
  else if (IsInSection(scanner, "Nodes")) PetscCall(ReadNodes(scanner, contents));
  else if (IsInSection(scanner, "Elements") && contents->isFormat2) PetscCall(ReadElementsOfFormat2(scanner, contents));
  else if (IsInSection(scanner, "Elements")) PetscCall(ReadElementsOfFormat4(scanner, contents));
  else if (IsInSection(scanner, "Periodic")) PetscCall(ReadPeriodicLinks(scanner, contents));
  else {
    while (scanner->at < scanner->end && (*scanner->at != '$' || !IsAtEndOfSection(scanner))) scanner->at++;
  }
  GmshSkipBlanks(scanner);
  if (!GmshSkipText(scanner, "$End") || !GmshSkipText(scanner, scanner->section)) PetscCall(GmshRefuse(scanner, "the end of the section"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshReadSections(GmshScanner *scanner, GmshContents *contents)
{
  PetscFunctionBegin;
  GmshSkipBlanks(scanner);
  while (scanner->at < scanner->end) {
    /* As Gmsh does, ignore the lines between sections. */
    const bool startsSection = GmshSkipText(scanner, "$");
    const int  length        = (int)strcspn(scanner->at, " \t\r\n");

    (void)snprintf(scanner->section, sizeof(scanner->section), "%.*s", length, scanner->at);
    GmshSkipLine(scanner);
    if (startsSection) PetscCall(ReadSection(scanner, contents));
    GmshSkipBlanks(scanner);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshContentsDestroy(GmshContents *contents)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(contents->node));
  PetscCall(PetscFree(contents->pair));
  PetscCall(PetscFree(contents->element));
  PetscCall(PetscFree(contents->elementNode));
  PetscCall(PetscFree(contents->membership));
  PetscCall(PetscFree(contents->group));
  PetscFunctionReturn(PETSC_SUCCESS);
}
