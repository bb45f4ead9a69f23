/*
  Gmsh's formats 2.2 and 4.1. DMPlex reads them too, but it loses the names of groups and the numbers of elements,
  and it trusts the counts in a damaged file.
*/
#include "io/gmsh.h"
#include "io/decimal.h"

typedef struct {
  int64_t tag;
  double  x[3];
  int32_t master; /* its periodic image, or itself */
} Node;

/* One physical group of an entity of the geometry. */
typedef struct {
  int64_t dim, tag, group;
} Membership;

typedef struct {
  int64_t  number;
  int      type;
  PetscInt group;
  size_t   first; /* in `corner` */
} Element;

typedef struct {
  const char  *start, *at, *end, *section;
  bool         binary, old;
  HexCellList *list;
  Node        *node;
  Membership  *member;
  Element     *element;
  int32_t     *corner;
  size_t       nodes, members, elements, corners, capacity[5];
} Parser;

/* The widths of integers in a binary file; some are text in any file. */
typedef enum {
  TEXT = 0,
  INT  = 4,
  SIZE = 8
} Width;

static PetscErrorCode Require(const Parser *parser, bool holds, const char what[])
{
  size_t line = 1;

  PetscFunctionBeginHot;
  if (holds) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(parser->at < parser->end, PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "The file %s is cut off in its section $%s: save or copy it again",
             parser->list->source, parser->section);
  for (const char *c = parser->start; c < parser->at; c++) line += *c == '\n';
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED, "The file %s is damaged or cut off: %s %zu, in its section $%s, should hold %s. Save it again",
          parser->list->source, parser->binary ? "byte" : "line", parser->binary ? (size_t)(parser->at - parser->start) : line, parser->section,
          what);
}

static inline bool IsBlank(char c)
{
  return c == ' ' || (c >= '\t' && c <= '\r');
}

static void SkipBlanks(Parser *parser)
{
  while (parser->at < parser->end && IsBlank(*parser->at)) parser->at++;
}

/* Binary data starts right behind a line. */
static void SkipLine(Parser *parser)
{
  while (parser->at < parser->end && *parser->at++ != '\n') continue;
}

static PetscErrorCode ReadBytes(Parser *parser, size_t count, void *value)
{
  PetscFunctionBeginHot;
  if ((size_t)(parser->end - parser->at) < count) parser->at = parser->end;
  PetscCall(Require(parser, parser->at < parser->end, "more"));
  memcpy(value, parser->at, count);
  parser->at += count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EndNumber(Parser *parser, const char *behind, const char what[])
{
  const bool whole = behind > parser->at && IsBlank(*behind);

  parser->at = behind;
  return whole ? PETSC_SUCCESS : Require(parser, false, what);
}

static PetscErrorCode ReadInteger(Parser *parser, Width width, int64_t *value)
{
  int32_t     narrow = 0;
  const char *behind;

  PetscFunctionBeginHot;
  *value = 0;
  if (!parser->binary || width == TEXT) {
    SkipBlanks(parser);
    *value = HexParseInteger(parser->at, &behind);
    PetscCall(EndNumber(parser, behind, "a whole number"));
  } else if (width == SIZE) PetscCall(ReadBytes(parser, sizeof(*value), value));
  else {
    PetscCall(ReadBytes(parser, sizeof(narrow), &narrow));
    *value = narrow;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadIntegers(Parser *parser, Width width, int count, int64_t value[])
{
  PetscFunctionBeginHot;
  for (int i = 0; i < count; i++) PetscCall(ReadInteger(parser, width, &value[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without `value`, they are skipped. */
static PetscErrorCode ReadReals(Parser *parser, int64_t count, double value[])
{
  PetscFunctionBeginHot;
  for (int64_t i = 0; i < count; i++) {
    double      x = 0;
    const char *behind;

    if (parser->binary) PetscCall(ReadBytes(parser, sizeof(x), &x));
    else {
      SkipBlanks(parser);
      x = HexParseReal(parser->at, &behind);
      PetscCall(EndNumber(parser, behind, "a number"));
    }
    if (!value) continue;
    PetscCall(Require(parser, isfinite(x), "a finite number"));
    value[i] = x;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareNodes(const void *first, const void *second)
{
  const Node *a = first, *b = second;

  return (a->tag > b->tag) - (a->tag < b->tag);
}

static PetscErrorCode ReadNode(Parser *parser, Width width, int32_t *index)
{
  const Node *found;
  Node        key;

  PetscFunctionBeginHot;
  PetscCall(ReadInteger(parser, width, &key.tag));
  if (key.tag >= 1 && (uint64_t)key.tag <= parser->nodes && parser->node[key.tag - 1].tag == key.tag) { /* as Gmsh numbers them */
    *index = (int32_t)(key.tag - 1);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  found = parser->nodes ? bsearch(&key, parser->node, parser->nodes, sizeof(Node), CompareNodes) : NULL;
  PetscCall(Require(parser, found, "the number of a node in $Nodes"));
  *index = found ? (int32_t)(found - parser->node) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadNames(Parser *parser)
{
  HexCellList *list = parser->list;
  int64_t      count, head[2];

  PetscFunctionBegin;
  PetscCall(ReadInteger(parser, TEXT, &count));
  for (int64_t i = 0; i < count; i++) {
    size_t length;

    PetscCall(ReadIntegers(parser, TEXT, 2, head));
    SkipBlanks(parser);
    PetscCall(Require(parser, *parser->at == '"', "a name in quotes"));
    length = strcspn(++parser->at, "\"\n");
    PetscCall(SumFacGrow(sizeof(HexGroup), list->groups + 1, &parser->capacity[0], &list->group));
    list->group[list->groups] = (HexGroup){.dim = (int)head[0], .id = (PetscInt)head[1]};
    memcpy(list->group[list->groups++].name, parser->at, PetscMin(length, sizeof(list->group->name) - 1));
    SkipLine(parser);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int CompareMembers(const void *first, const void *second)
{
  const Membership *a = first, *b = second;

  return a->dim != b->dim ? (a->dim > b->dim) - (a->dim < b->dim) : (a->tag > b->tag) - (a->tag < b->tag);
}

/* A sign only turns an entity around. */
static PetscErrorCode ReadGroup(Parser *parser, int64_t *group)
{
  PetscFunctionBeginHot;
  PetscCall(ReadInteger(parser, INT, group));
  PetscCall(Require(parser, *group >= -INT32_MAX && *group <= INT32_MAX, "the number of a physical group"));
  if (*group < 0) *group = -*group;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadEntities(Parser *parser)
{
  int64_t count[4], tag, listed, other;

  PetscFunctionBegin;
  PetscCall(ReadIntegers(parser, SIZE, 4, count));
  for (int dim = 0; dim < 4; dim++)
    for (int64_t i = 0; i < count[dim]; i++) {
      PetscCall(ReadInteger(parser, INT, &tag));
      PetscCall(ReadReals(parser, dim ? 6 : 3, NULL));
      PetscCall(ReadInteger(parser, SIZE, &listed));
      for (; listed > 0; listed--) {
        PetscCall(ReadGroup(parser, &other));
        PetscCall(SumFacGrow(sizeof(Membership), parser->members + 1, &parser->capacity[1], &parser->member));
        parser->member[parser->members++] = (Membership){dim, tag, other};
      }
      if (dim) PetscCall(ReadInteger(parser, SIZE, &listed));
      for (; listed > 0; listed--) PetscCall(ReadInteger(parser, INT, &other));
    }
  if (parser->members) qsort(parser->member, parser->members, sizeof(Membership), CompareMembers);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Format 2.2 has one block, in which each tag stands beside its point. */
static PetscErrorCode ReadNodes(Parser *parser)
{
  int64_t head[4] = {1}, block[3] = {0}, count;

  PetscFunctionBegin;
  PetscCall(Require(parser, !parser->nodes, "the only list of nodes"));
  if (!parser->old) PetscCall(ReadIntegers(parser, SIZE, 4, head));
  for (int64_t b = 0; b < head[0]; b++) {
    const size_t first = parser->nodes;

    if (!parser->old) PetscCall(ReadIntegers(parser, INT, 3, block));
    PetscCall(ReadInteger(parser, parser->old ? TEXT : SIZE, &count));
    if (parser->old) SkipLine(parser);
    for (int64_t i = 0; i < count; i++) {
      PetscCall(SumFacGrow(sizeof(Node), parser->nodes + 1, &parser->capacity[2], &parser->node));
      PetscCall(ReadInteger(parser, parser->old ? INT : SIZE, &parser->node[parser->nodes].tag));
      if (parser->old) PetscCall(ReadReals(parser, 3, parser->node[parser->nodes].x));
      parser->nodes++;
    }
    for (size_t i = first; !parser->old && i < parser->nodes; i++) {
      PetscCall(ReadReals(parser, 3, parser->node[i].x));
      PetscCall(ReadReals(parser, block[2] ? block[0] : 0, NULL)); /* parameters on the entity */
    }
  }
  if (parser->nodes) qsort(parser->node, parser->nodes, sizeof(Node), CompareNodes);
  for (size_t i = 0; i < parser->nodes; i++) {
    PetscCheck(!i || parser->node[i].tag != parser->node[i - 1].tag, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
               "The file %s has two nodes with the number %" PetscInt64_FMT ": save it again", parser->list->source, (PetscInt64)parser->node[i].tag);
    parser->node[i].master = (int32_t)i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An element in several groups is listed once for each, as in format 2.2. */
static PetscErrorCode AddElement(Parser *parser, int64_t number, int64_t type, const Membership member[], size_t groups)
{
  const GmshKind kind = GmshKindOf(type);

  PetscFunctionBeginHot;
  PetscCheck(kind.nodes, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Element %" PetscInt64_FMT " of %s has Gmsh's type %" PetscInt64_FMT
             ": mesh with quadrilaterals or hexahedra only, of order 8 at most and with Mesh.SecondOrderIncomplete = 0",
             (PetscInt64)number, parser->list->source, (PetscInt64)type);
  PetscCall(SumFacGrow(sizeof(int32_t), parser->corners + kind.nodes, &parser->capacity[3], &parser->corner));
  for (int i = 0; i < kind.nodes; i++) PetscCall(ReadNode(parser, parser->old ? INT : SIZE, &parser->corner[parser->corners + i]));
  for (size_t g = 0; g < groups || g == 0; g++) {
    PetscCall(SumFacGrow(sizeof(Element), parser->elements + 1, &parser->capacity[4], &parser->element));
    parser->element[parser->elements++] = (Element){number, (int)type, groups ? (PetscInt)member[g].group : 0, parser->corners};
  }
  parser->corners += kind.nodes;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOldElements(Parser *parser)
{
  int64_t count, run[3] = {0}, number, skipped; /* the type, how many are left of it, and their tags */

  PetscFunctionBegin;
  PetscCall(ReadInteger(parser, TEXT, &count));
  SkipLine(parser);
  for (int64_t i = 0; i < count; i++, run[1]--) {
    Membership member = {0};

    if (parser->binary && run[1] <= 0) PetscCall(ReadIntegers(parser, INT, 3, run));
    PetscCall(ReadInteger(parser, INT, &number));
    if (!parser->binary) PetscCall(ReadInteger(parser, INT, &run[0]));
    if (!parser->binary) PetscCall(ReadInteger(parser, INT, &run[2]));
    if (run[2] > 0) PetscCall(ReadGroup(parser, &member.group));
    for (int64_t tag = 1; tag < run[2]; tag++) PetscCall(ReadInteger(parser, INT, &skipped));
    PetscCall(AddElement(parser, number, run[0], &member, 1));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadElements(Parser *parser)
{
  int64_t head[4], block[3], count, number;

  PetscFunctionBegin;
  PetscCall(ReadIntegers(parser, SIZE, 4, head));
  for (int64_t b = 0; b < head[0]; b++) {
    const Membership *first, *end;
    Membership        key;

    PetscCall(ReadIntegers(parser, INT, 3, block));
    PetscCall(ReadInteger(parser, SIZE, &count));
    key   = (Membership){.dim = block[0], .tag = block[1]};
    first = end = parser->members ? bsearch(&key, parser->member, parser->members, sizeof(key), CompareMembers) : NULL;
    while (first && first > parser->member && !CompareMembers(first - 1, &key)) first--;
    while (end && end < parser->member + parser->members && !CompareMembers(end, &key)) end++;
    for (int64_t i = 0; i < count; i++) {
      PetscCall(ReadInteger(parser, SIZE, &number));
      PetscCall(AddElement(parser, number, block[2], first, (size_t)(end - first)));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int32_t Master(Node node[], int32_t i)
{
  while (node[i].master != i) i = node[i].master = node[node[i].master].master;
  return i;
}

/* In format 2.2 this section is always text. */
static PetscErrorCode ReadPeriods(Parser *parser)
{
  const Width width = parser->old ? TEXT : SIZE;
  int64_t     links, entity[3], count;
  int32_t     pair[2];

  PetscFunctionBegin;
  PetscCall(ReadInteger(parser, width, &links));
  for (; links > 0; links--) {
    PetscCall(ReadIntegers(parser, parser->old ? TEXT : INT, 3, entity));
    if (parser->old) {
      SkipBlanks(parser);
      if (*parser->at == 'A') SkipLine(parser); /* the affine map */
    } else {
      PetscCall(ReadInteger(parser, SIZE, &count));
      PetscCall(ReadReals(parser, count, NULL));
    }
    PetscCall(ReadInteger(parser, width, &count));
    for (; count > 0; count--) {
      for (int i = 0; i < 2; i++) PetscCall(ReadNode(parser, width, &pair[i]));
      parser->node[Master(parser->node, pair[0])].master = Master(parser->node, pair[1]);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadFormat(Parser *parser)
{
  int64_t binary, size, one = 1;
  double  version;

  PetscFunctionBegin;
  parser->binary = false;
  PetscCall(ReadReals(parser, 1, &version));
  PetscCall(ReadInteger(parser, TEXT, &binary));
  PetscCall(ReadInteger(parser, TEXT, &size));
  SkipLine(parser);
  parser->old    = version >= 2 && version < 3;
  parser->binary = binary;
  if (binary) PetscCall(ReadInteger(parser, INT, &one));
  PetscCheck(parser->old || version == 4.1, PETSC_COMM_SELF, PETSC_ERR_SUP, "The file %s has Gmsh's format %.1f: save it with -format msh41 or msh22",
             parser->list->source, version);
  PetscCheck(!binary || (one == 1 && size == 8), PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The binary file %s comes from another kind of machine, or was copied as text: save it as text", parser->list->source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool Skip(Parser *parser, const char text[])
{
  const bool there = !strncmp(parser->at, text, strlen(text));

  if (there) parser->at += strlen(text);
  return there;
}

static PetscErrorCode ReadSections(Parser *parser)
{
  char name[64];

  PetscFunctionBegin;
  for (SkipBlanks(parser); parser->at < parser->end; SkipBlanks(parser)) {
    const bool starts = Skip(parser, "$");

    (void)snprintf(name, sizeof(name), "%.*s", (int)strcspn(parser->at, " \t\r\n"), parser->at);
    SkipLine(parser);
    if (!starts) continue; /* Gmsh ignores what stands between sections */
    parser->section = name;
    PetscCheck(strcmp(name, "PartitionedEntities") != 0 && strcmp(name, "ParametricNodes") != 0, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "The file %s has a section $%s: save the mesh in one part, and in format 4.1", parser->list->source, name);
    if (!strcmp(name, "MeshFormat")) PetscCall(ReadFormat(parser));
    else if (!strcmp(name, "PhysicalNames")) PetscCall(ReadNames(parser));
    else if (!strcmp(name, "Entities")) PetscCall(ReadEntities(parser));
    else if (!strcmp(name, "Nodes")) PetscCall(ReadNodes(parser));
    else if (!strcmp(name, "Elements")) PetscCall(parser->old ? ReadOldElements(parser) : ReadElements(parser));
    else if (!strcmp(name, "Periodic")) PetscCall(ReadPeriods(parser));
    else
      while (parser->at < parser->end && (strncmp(parser->at, "$End", 4) != 0 || strncmp(parser->at + 4, name, strlen(name)) != 0)) parser->at++;
    SkipBlanks(parser);
    PetscCall(Require(parser, Skip(parser, "$End") && Skip(parser, name), "the end of the section"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListCell(Parser *parser, const Element *element, const int place[])
{
  HexCellList   *list  = parser->list;
  HexListedCell *cell  = &list->cell[list->cells];
  const GmshKind kind  = GmshKindOf(element->type);
  const int32_t *nodes = parser->corner + element->first;

  PetscFunctionBeginHot;
  PetscCheck(!kind.other, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Cell %" PetscInt64_FMT
             " of %s is a %s: mesh with quadrilaterals or hexahedra only (in Gmsh, Mesh.SubdivisionAlgorithm = %d makes them)",
             (PetscInt64)element->number, list->source, kind.other, list->dim - 1);
  PetscCheck(kind.order == list->order, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Cell %" PetscInt64_FMT " of %s has order %d, and others %d: give all the same", (PetscInt64)element->number, list->source, kind.order,
             list->order);
  *cell = (HexListedCell){.number = element->number, .label = element->group};
  for (int i = 0; i < 1 << list->dim; i++) cell->vertex[i] = Master(parser->node, nodes[i ^ (i >> 1 & 1)]);
  PetscCheck(!list->cells || cell->label == cell[-1].label || memcmp(cell->vertex, cell[-1].vertex, sizeof(cell->vertex)) != 0, PETSC_COMM_SELF,
             PETSC_ERR_ARG_WRONG, "Cell %" PetscInt64_FMT " of %s is in the groups %" PetscInt_FMT " and %" PetscInt_FMT ": keep it in one of them",
             (PetscInt64)cell[-1].number, list->source, cell[-1].label, cell->label);
  for (int i = 0; i < kind.nodes; i++) memcpy(list->point[list->cells * kind.nodes + place[i]], parser->node[nodes[i]].x, sizeof(*list->point));
  list->cells++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells are the elements of the highest dimension. */
static PetscErrorCode List(Parser *parser)
{
  HexCellList *list  = parser->list;
  size_t       cells = 0;
  int          place[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (size_t e = 0; e < parser->elements; e++) {
    const GmshKind kind = GmshKindOf(parser->element[e].type);

    if (kind.dim > list->dim) cells = 0;
    if (kind.dim > list->dim) list->order = kind.order;
    list->dim = PetscMax(list->dim, kind.dim);
    cells += kind.dim == list->dim;
  }
  PetscCheck(list->dim >= 2, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "The file %s holds no cells, or is cut off: mesh with gmsh -2 or -3, and if there are physical groups, put the cells in one too",
             list->source);
  GmshPlaceNodes(list->dim, list->order, place);
  PetscCall(PetscMalloc1(cells, &list->cell));
  PetscCall(PetscMalloc1(cells * SumFacPower(list->order + 1, list->dim), &list->point));
  PetscCall(PetscCalloc1(parser->elements - cells, &list->face));
  for (const Element *element = parser->element; element < parser->element + parser->elements; element++) {
    const GmshKind kind = GmshKindOf(element->type);

    if (kind.dim == list->dim) PetscCall(ListCell(parser, element, place));
    if (kind.dim != list->dim - 1 || kind.other || !element->group) continue;
    for (int i = 0; i < 1 << kind.dim; i++) list->face[list->faces].vertex[i] = Master(parser->node, parser->corner[element->first + i]);
    list->face[list->faces++].id = element->group;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexParseGmsh(const char bytes[], size_t length, HexCellList *list)
{
  Parser         parser = {.start = bytes, .at = bytes, .end = bytes + length, .list = list};
  PetscErrorCode code;

  PetscFunctionBegin;
  (void)Skip(&parser, "\xEF\xBB\xBF"); /* the byte order mark of UTF-8 */
  PetscCheck(strstr(bytes, "$MeshFormat"), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "The file %s is %s: save it from Gmsh with -format msh41 or msh22", list->source,
             !length                                                     ? "empty"
             : (unsigned char)bytes[0] >= 0xFE || !bytes[0] || !bytes[1] ? "in UTF-16, or no text at all"
                                                                         : "no Gmsh mesh, as it has no $MeshFormat");
  code = ReadSections(&parser);
  if (!code) code = List(&parser);
  PetscCall(PetscFree(parser.node));
  PetscCall(PetscFree(parser.member));
  PetscCall(PetscFree(parser.element));
  PetscCall(PetscFree(parser.corner));
  if (code) PetscCall(HexCellListDestroy(list));
  PetscFunctionReturn(code);
}
