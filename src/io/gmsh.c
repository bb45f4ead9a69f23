/* Converts the contents of a Gmsh file to a list of cells. The cells are the elements of the highest dimension. */
#include "io/gmsh.h"
#include "io/gmshsections.h"
#include "io/gmshtypes.h"

/* `corner` is Gmsh's number for it. */
static int32_t GetVertex(const GmshContents *contents, const GmshElement *element, int corner)
{
  return contents->elementNode[element->firstNode + corner];
}

/* A cell in two groups is listed twice in a row. */
static PetscErrorCode CheckCellHasOneGroup(const HexCellList *list, const HexListedCell *before, const HexListedCell *cell)
{
  const bool repeated = memcmp(cell->vertex, before->vertex, sizeof(cell->vertex)) == 0;

  PetscFunctionBeginHot;
  PetscCheck(!repeated || cell->label == before->label, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG,
             "Cell %" PetscInt64_FMT " of %s is in the groups %" PetscInt_FMT " and %" PetscInt_FMT ": keep it in one of them", before->number,
             list->source, before->label, cell->label);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `lexicographic` is from GmshNumberNodes(). */
static PetscErrorCode AppendCell(const GmshContents *contents, const GmshElement *element, const int lexicographic[], HexCellList *list)
{
  const GmshKind kind = GmshKindOf(element->type);
  const int32_t *node = contents->elementNode + element->firstNode;
  HexListedCell *cell = &list->cell[list->cells];

  PetscFunctionBeginHot;
  *cell = (HexListedCell){.number = element->number, .label = element->group};
  PetscCheck(!kind.otherShape, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Cell %" PetscInt64_FMT
             " of %s is a %s: mesh with quadrilaterals or hexahedra only (in Gmsh, Mesh.SubdivisionAlgorithm = %d makes them)",
             cell->number, list->source, kind.otherShape, list->dim - 1);
  PetscCheck(kind.order == list->order, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Cell %" PetscInt64_FMT " of %s has order %d, and others %d: give all the same", cell->number, list->source, kind.order, list->order);
  for (int i = 0; i < (1 << list->dim); i++) cell->vertex[i] = GetVertex(contents, element, GmshConvertCorner(i));
  if (list->cells > 0) PetscCall(CheckCellHasOneGroup(list, cell - 1, cell));
  for (int i = 0; i < kind.nodes; i++)
    memcpy(list->point[list->cells * kind.nodes + lexicographic[i]], contents->node[node[i]].x, sizeof(*list->point));
  list->cells++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void AppendFace(const GmshContents *contents, const GmshElement *element, HexCellList *list)
{
  HexListedFace *face = &list->face[list->faces];

  face->id = element->group;
  for (int i = 0; i < HexCornersPerFace(list->dim); i++) face->vertex[i] = GetVertex(contents, element, i);
  list->faces++;
}

/* Sets the dimension of the list, and its order to that of the first cell. Returns the number of cells. */
static size_t SurveyElements(const GmshContents *contents, HexCellList *list)
{
  size_t cells = 0;

  for (size_t e = 0; e < contents->elements; e++) {
    const GmshKind kind = GmshKindOf(contents->element[e].type);

    if (kind.dim > list->dim) {
      list->dim   = kind.dim;
      list->order = kind.order;
      cells       = 0;
    }
    if (kind.dim == list->dim) cells++;
  }
  return cells;
}

/* The list takes over the named groups. */
static PetscErrorCode FillList(GmshContents *contents, HexCellList *list)
{
  const size_t cells = SurveyElements(contents, list);
  int          lexicographic[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  PetscCheck(list->dim >= 2, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "The file %s holds no cells, or is cut off: mesh with gmsh -2 or -3, and if there are physical groups, put the cells in one too",
             list->source);
  GmshNumberNodes(list->dim, list->order, lexicographic);
  PetscCall(PetscMalloc1(cells, &list->cell));
  PetscCall(PetscMalloc1(cells * HexListNodes(list), &list->point));
  PetscCall(PetscCalloc1(contents->elements - cells, &list->face));
  for (size_t e = 0; e < contents->elements; e++) {
    const GmshElement *element = &contents->element[e];
    const GmshKind     kind    = GmshKindOf(element->type);

    if (kind.dim == list->dim) PetscCall(AppendCell(contents, element, lexicographic, list));
    else if (kind.dim == list->dim - 1 && !kind.otherShape && element->group != 0) AppendFace(contents, element, list);
  }
  list->groups    = contents->groups;
  list->group     = contents->group;
  contents->group = NULL;
  list->pairs     = contents->pairs;
  list->pair      = contents->pair;
  contents->pair  = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a file without $MeshFormat is. UTF-16 starts with a byte order mark, or has a zero in its first character. */
static const char *DescribeOtherFile(const char bytes[], size_t length)
{
  if (length == 0) return "empty";
  if ((unsigned char)bytes[0] >= 0xFE || bytes[0] == 0 || bytes[1] == 0) return "in UTF-16, or no text at all";
  return "no Gmsh mesh, as it has no $MeshFormat";
}

PetscErrorCode HexParseGmsh(const char bytes[], size_t length, HexCellList *list)
{
  GmshScanner    scanner  = {.start = bytes, .end = bytes + length, .at = bytes, .filename = list->source};
  GmshContents   contents = {0};
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCheck(strstr(bytes, "$MeshFormat"), PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "The file %s is %s: save it from Gmsh with -format msh41 or msh22", list->source, DescribeOtherFile(bytes, length));
  (void)GmshSkipText(&scanner, "\xEF\xBB\xBF"); /* the byte order mark of UTF-8 */
  code = GmshReadSections(&scanner, &contents);
  if (!code) code = FillList(&contents, list);
  PetscCall(GmshContentsDestroy(&contents));
  if (code) PetscCall(HexCellListDestroy(list));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
