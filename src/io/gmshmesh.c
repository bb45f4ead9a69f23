/* Reads the nodes and the elements of a Gmsh file. The comment above each reader gives the layout of its section. */
#include "io/gmshsections.h"
#include "io/gmshtypes.h"

/* The head of a block in formats 4.0 and 4.1, which have one block of nodes and some of elements for each entity. */
typedef struct {
  int64_t dim, tag; /* of the entity */
  int64_t kind;     /* the type of the elements, or whether the nodes have parameters */
  int64_t count;
} Block;

/* What a run of elements has in common. */
typedef struct {
  int64_t               type;
  GmshKind              kind;
  size_t                groups;
  const GmshMembership *membership;
} Run;

static int CompareNodes(const void *first, const void *second)
{
  const GmshNode *a = first, *b = second;

  return GmshCompareIntegers(a->tag, b->tag);
}

int32_t GmshFindNode(const GmshContents *contents, int64_t tag)
{
  const size_t    count = contents->nodes - contents->firstNodeOfFile;
  const GmshNode  key   = {.tag = tag};
  const GmshNode *first, *found;
  uint64_t        guess;

  if (count == 0) return -1;
  /* Gmsh itself numbers the nodes without gaps. Then the guess needs no check, which would miss the cache. */
  first = contents->node + contents->firstNodeOfFile;
  guess = (uint64_t)tag - (uint64_t)first->tag;
  if (guess < count && (uint64_t)first[count - 1].tag - (uint64_t)first->tag == count - 1) return (int32_t)(contents->firstNodeOfFile + guess);
  found = bsearch(&key, first, count, sizeof(key), CompareNodes);
  return found ? (int32_t)(found - contents->node) : -1;
}

/* The number of blocks and that of their items, and in format 4.1 the range of their tags. */
static PetscErrorCode ReadHeadOfBlocks(GmshScanner *scanner, const GmshContents *contents, int64_t *blocks, int64_t *total)
{
  PetscFunctionBegin;
  PetscCall(GmshReadInteger(scanner, GMSH_SIZE, blocks));
  PetscCall(GmshReadInteger(scanner, GMSH_SIZE, total));
  if (contents->format == GMSH_FORMAT_41) PetscCall(GmshSkipIntegers(scanner, GMSH_SIZE, 2));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Format 4.0 has the tag before the dimension. */
static PetscErrorCode ReadHeadOfBlock(GmshScanner *scanner, const GmshContents *contents, Block *block)
{
  const int placeOfDim = contents->format == GMSH_FORMAT_40 ? 1 : 0;
  int64_t   head[3];

  PetscFunctionBegin;
  PetscCall(GmshReadIntegers(scanner, GMSH_INT, 3, head));
  *block = (Block){.dim = head[placeOfDim], .tag = head[1 - placeOfDim], .kind = head[2]};
  PetscCall(GmshReadInteger(scanner, GMSH_SIZE, &block->count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Formats 1 and 2 have a line with a count in text, also in a binary file. */
static PetscErrorCode ReadLineWithCount(GmshScanner *scanner, int64_t *count)
{
  PetscFunctionBegin;
  PetscCall(GmshReadInteger(scanner, GMSH_TEXT, count));
  GmshSkipLine(scanner);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReserveNodes(GmshContents *contents, size_t more)
{
  PetscFunctionBeginHot;
  if (contents->nodes + more > contents->nodeCapacity)
    PetscCall(SumFacGrow(sizeof(GmshNode), contents->nodes + more, &contents->nodeCapacity, &contents->node));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Appends a node, with the tag that comes next. */
static PetscErrorCode ReadNewNodeTag(GmshScanner *scanner, GmshContents *contents)
{
  PetscFunctionBeginHot;
  PetscCall(ReserveNodes(contents, 1));
  PetscCall(GmshReadInteger(scanner, GmshWidthOfTag(contents), &contents->node[contents->nodes].tag));
  contents->nodes++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A count, then the tag and the position of each node. In $ParametricNodes its entity follows, and its parameters on a curve or a surface. */
static PetscErrorCode ReadPlainNodes(GmshScanner *scanner, GmshContents *contents, bool parametric)
{
  int64_t count, dimAndTag[2];

  PetscFunctionBegin;
  PetscCall(ReadLineWithCount(scanner, &count));
  PetscCall(ReserveNodes(contents, GmshBoundCount(scanner, count, 4)));
  for (int64_t i = 0; i < count; i++) {
    PetscCall(ReadNewNodeTag(scanner, contents));
    PetscCall(GmshReadReals(scanner, 3, contents->node[contents->nodes - 1].x));
    if (!parametric) continue;
    PetscCall(GmshReadIntegers(scanner, GMSH_INT, 2, dimAndTag));
    if (dimAndTag[0] < 3) PetscCall(GmshReadReals(scanner, dimAndTag[0], NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each node has a tag, a position and perhaps parameters. Format 4.1 gives all tags of a block first. */
static PetscErrorCode ReadBlocksOfNodes(GmshScanner *scanner, GmshContents *contents)
{
  const bool tagsComeFirst = contents->format == GMSH_FORMAT_41;
  int64_t    blocks, total;

  PetscFunctionBegin;
  PetscCall(ReadHeadOfBlocks(scanner, contents, &blocks, &total));
  PetscCall(ReserveNodes(contents, GmshBoundCount(scanner, total, 4)));
  for (int64_t b = 0; b < blocks; b++) {
    const size_t first = contents->nodes;
    Block        block;

    PetscCall(ReadHeadOfBlock(scanner, contents, &block));
    if (tagsComeFirst)
      for (int64_t i = 0; i < block.count; i++) PetscCall(ReadNewNodeTag(scanner, contents));
    for (int64_t i = 0; i < block.count; i++) {
      if (!tagsComeFirst) PetscCall(ReadNewNodeTag(scanner, contents));
      PetscCall(GmshReadReals(scanner, 3, contents->node[first + i].x));
      if (block.kind) PetscCall(GmshReadReals(scanner, block.dim, NULL));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool HaveAscendingTags(size_t count, const GmshNode node[])
{
  for (size_t i = 1; i < count; i++)
    if (node[i].tag <= node[i - 1].tag) return false;
  return true;
}

PetscErrorCode GmshReadNodes(GmshScanner *scanner, GmshContents *contents, bool parametric)
{
  const size_t first = contents->firstNodeOfFile;

  PetscFunctionBegin;
  if (contents->nodes > first) PetscCall(GmshRefuse(scanner, "the only list of nodes"));
  if (contents->format >= GMSH_FORMAT_40) PetscCall(ReadBlocksOfNodes(scanner, contents));
  else PetscCall(ReadPlainNodes(scanner, contents, parametric));
  if (contents->nodes == first || HaveAscendingTags(contents->nodes - first, contents->node + first)) PetscFunctionReturn(PETSC_SUCCESS);
  qsort(contents->node + first, contents->nodes - first, sizeof(GmshNode), CompareNodes);
  for (size_t i = first + 1; i < contents->nodes; i++)
    PetscCheck(contents->node[i].tag != contents->node[i - 1].tag, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
               "The file %s has two nodes with the number %" PetscInt64_FMT ": save it again", scanner->filename, (PetscInt64)contents->node[i].tag);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshMergeNodesOfFiles(GmshContents *contents)
{
  GmshNode *ofFiles = contents->node;
  GmshNode *merged;
  size_t    kept = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(contents->nodes, &merged));
  PetscCall(PetscArraycpy(merged, ofFiles, contents->nodes));
  qsort(merged, contents->nodes, sizeof(*merged), CompareNodes);
  for (size_t i = 0; i < contents->nodes; i++)
    if (kept == 0 || merged[i].tag != merged[kept - 1].tag) merged[kept++] = merged[i];
  contents->node            = merged;
  contents->nodes           = kept;
  contents->nodeCapacity    = kept;
  contents->firstNodeOfFile = 0;
  for (size_t i = 0; i < contents->elementNodes; i++) contents->elementNode[i] = GmshFindNode(contents, ofFiles[contents->elementNode[i]].tag);
  PetscCall(PetscFree(ofFiles));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReserveElements(GmshContents *contents, size_t elements, size_t nodes)
{
  PetscFunctionBeginHot;
  if (contents->elements + elements > contents->elementCapacity)
    PetscCall(SumFacGrow(sizeof(GmshElement), contents->elements + elements, &contents->elementCapacity, &contents->element));
  if (contents->elementNodes + nodes > contents->elementNodeCapacity)
    PetscCall(SumFacGrow(sizeof(int32_t), contents->elementNodes + nodes, &contents->elementNodeCapacity, &contents->elementNode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetType(Run *run, int64_t type)
{
  if (type != run->type) run->kind = GmshKindOf(type);
  run->type = type;
}

/* Reads the nodes of an element, and lists it once for each of its groups, or once in group 0. Points, lines in no group and ghosts are dropped. */
static PetscErrorCode ReadElement(GmshScanner *scanner, GmshContents *contents, int64_t number, const Run *run)
{
  const int    nodes      = run->kind.nodes;
  const size_t copies     = PetscMax(run->groups, 1);
  const int    firstGroup = run->groups > 0 ? (int)run->membership->group : 0;
  GmshElement  element    = {.number = number, .type = (int)run->type, .firstNode = contents->elementNodes};
  int64_t      tag[SUMFAC_MAX_CELL];

  PetscFunctionBeginHot;
  PetscCheck(nodes > 0, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Element %" PetscInt64_FMT " of %s has Gmsh's type %" PetscInt64_FMT ": mesh with quadrilaterals or hexahedra only, of order 8 at most",
             (PetscInt64)number, scanner->filename, (PetscInt64)run->type);
  PetscCall(GmshReadIntegers(scanner, GmshWidthOfTag(contents), nodes, tag));
  if (run->kind.dim == 0 || (run->kind.dim == 1 && copies == 1 && firstGroup == 0) || firstGroup == GMSH_GHOSTS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(ReserveElements(contents, copies, nodes));
  for (int i = 0; i < nodes; i++) {
    const int32_t node = GmshFindNode(contents, tag[i]);

    if (node < 0) PetscCall(GmshRefuse(scanner, "the number of a node in $Nodes"));
    contents->elementNode[contents->elementNodes++] = node;
  }
  for (size_t i = 0; i < copies; i++) {
    if (run->groups > 0) element.group = (PetscInt)run->membership[i].group;
    contents->element[contents->elements++] = element;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A count, then for each element: its number, its type, its group, its entity, how many nodes it has, and those. */
static PetscErrorCode ReadElementsOfFormat1(GmshScanner *scanner, GmshContents *contents)
{
  GmshMembership membership = {0};
  Run            run        = {.groups = 1, .membership = &membership};
  int64_t        count, numberAndType[2];

  PetscFunctionBegin;
  PetscCall(ReadLineWithCount(scanner, &count));
  PetscCall(ReserveElements(contents, GmshBoundCount(scanner, count, 6), 0));
  for (int64_t i = 0; i < count; i++) {
    PetscCall(GmshReadIntegers(scanner, GMSH_TEXT, 2, numberAndType));
    PetscCall(GmshReadGroup(scanner, &membership.group));
    PetscCall(GmshSkipIntegers(scanner, GMSH_TEXT, 2));
    SetType(&run, numberAndType[1]);
    PetscCall(ReadElement(scanner, contents, numberAndType[0], &run));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A count, then for each element: its number, its type, how many tags it has, the tags, and its nodes. The first tag is the group.
  A binary file gives the type and the number of tags once, before a run of elements.
*/
static PetscErrorCode ReadElementsOfFormat2(GmshScanner *scanner, GmshContents *contents)
{
  GmshMembership membership = {0};
  Run            run        = {.groups = 1, .membership = &membership};
  int64_t        count, number;
  int64_t        type = 0, tags = 0, leftInRun = 0;

  PetscFunctionBegin;
  PetscCall(ReadLineWithCount(scanner, &count));
  PetscCall(ReserveElements(contents, GmshBoundCount(scanner, count, 4), 0));
  for (int64_t i = 0; i < count; i++) {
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
    membership.group = 0;
    if (tags > 0) {
      PetscCall(GmshReadGroup(scanner, &membership.group));
      PetscCall(GmshSkipIntegers(scanner, GMSH_INT, tags - 1));
    }
    SetType(&run, type);
    PetscCall(ReadElement(scanner, contents, number, &run));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each element has its number and its nodes. */
static PetscErrorCode ReadBlocksOfElements(GmshScanner *scanner, GmshContents *contents)
{
  int64_t blocks, total, number;

  PetscFunctionBegin;
  PetscCall(ReadHeadOfBlocks(scanner, contents, &blocks, &total));
  PetscCall(ReserveElements(contents, GmshBoundCount(scanner, total, 3), 0));
  for (int64_t b = 0; b < blocks; b++) {
    Run   run = {0};
    Block block;

    PetscCall(ReadHeadOfBlock(scanner, contents, &block));
    SetType(&run, block.kind);
    run.groups = GmshFindMemberships(contents, block.dim, block.tag, &run.membership);
    PetscCall(ReserveElements(contents, 0, GmshBoundCount(scanner, block.count, 1 + run.kind.nodes) * run.kind.nodes));
    for (int64_t i = 0; i < block.count; i++) {
      PetscCall(GmshReadInteger(scanner, GmshWidthOfTag(contents), &number));
      PetscCall(ReadElement(scanner, contents, number, &run));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GmshReadElements(GmshScanner *scanner, GmshContents *contents)
{
  PetscFunctionBegin;
  if (contents->format == GMSH_FORMAT_1) PetscCall(ReadElementsOfFormat1(scanner, contents));
  else if (contents->format == GMSH_FORMAT_2) PetscCall(ReadElementsOfFormat2(scanner, contents));
  else PetscCall(ReadBlocksOfElements(scanner, contents));
  PetscFunctionReturn(PETSC_SUCCESS);
}
