/* Converts the contents of a Gmsh file to a list of cells. The cells are the elements of the highest dimension. */
#include "io/gmsh.h"
#include "io/gmshsections.h"
#include "io/gmshtypes.h"

enum {
  NO_ELEMENT = -1
};

/* The elements of a file, as far as they are cells. */
typedef struct {
  const GmshContents *contents;
  int                 type; /* of the latest element that was asked for */
  GmshKind            kind; /* of that type */
  size_t              cells, faces;
  bool                hasSeveralGroups; /* of cells */
  int32_t            *original;         /* [element]: the first element that is the same cell; NULL if no cell is listed twice */
} Survey;

/* Looking a type up is slow, and neighbours in the file mostly have the same. */
static inline const GmshKind *GetKind(Survey *survey, size_t element)
{
  const int type = survey->contents->element[element].type;

  if (type != survey->type) survey->kind = GmshKindOf(type);
  survey->type = type;
  return &survey->kind;
}

static inline const int32_t *GetNodes(const GmshContents *contents, size_t element)
{
  return contents->elementNode + contents->element[element].firstNode;
}

static bool IsFaceInGroup(Survey *survey, size_t element, int dim)
{
  const GmshKind *kind = GetKind(survey, element);

  return kind->dim == dim - 1 && !kind->otherShape && survey->contents->element[element].group != 0;
}

/* Sets the dimension of the list, and its order to that of the first cell. A cell counts once for each of its groups. */
static void CountElements(Survey *survey, HexCellList *list)
{
  const GmshContents *contents   = survey->contents;
  PetscInt            firstGroup = 0;

  for (size_t e = 0; e < contents->elements; e++) {
    const GmshKind *kind = GetKind(survey, e);

    if (kind->dim <= list->dim) continue;
    list->dim   = kind->dim;
    list->order = kind->order;
    firstGroup  = contents->element[e].group;
  }
  for (size_t e = 0; e < contents->elements; e++) {
    if (IsFaceInGroup(survey, e, list->dim)) survey->faces++;
    if (GetKind(survey, e)->dim != list->dim) continue;
    survey->cells++;
    if (contents->element[e].group != firstGroup) survey->hasSeveralGroups = true;
  }
}

static PetscErrorCode CheckKindsOfCells(Survey *survey, const HexCellList *list)
{
  PetscFunctionBegin;
  for (size_t e = 0; e < survey->contents->elements; e++) {
    const GmshKind  *kind   = GetKind(survey, e);
    const PetscInt64 number = survey->contents->element[e].number;

    if (kind->dim != list->dim) continue;
    PetscCheck(!kind->otherShape, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "Cell %" PetscInt64_FMT
               " of %s is a %s: mesh with quadrilaterals or hexahedra only (in Gmsh, Mesh.SubdivisionAlgorithm = %d makes them)",
               number, list->source, kind->otherShape, list->dim - 1);
    PetscCheck(kind->order == list->order, PETSC_COMM_SELF, PETSC_ERR_SUP,
               "Cell %" PetscInt64_FMT " of %s has order %d, and others %d: give all the same", number, list->source, kind->order, list->order);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each partition that a face lies in must have its cells here too. */
static PetscErrorCode CheckPartitionsAreWhole(GmshContents *contents, const HexCellList *list)
{
  PetscInt withCells = (PetscInt)contents->partitions[list->dim];

  PetscFunctionBegin;
  PetscCall(PetscSortRemoveDupsInt(&withCells, contents->partition[list->dim]));
  for (size_t i = 0; i < contents->partitions[list->dim - 1]; i++) {
    const PetscInt partition = contents->partition[list->dim - 1][i];
    PetscInt       place;

    PetscCall(PetscFindInt(partition, withCells, contents->partition[list->dim], &place));
    PetscCheck(place >= 0, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
               "Partition %" PetscInt_FMT " is missing from %s: to read a mesh that is split into NAME_1.msh, NAME_2.msh and so on, "
               "keep all those files together and ask for NAME.msh",
               partition, list->source);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cell is listed once for each of its groups, and not always in a row. The originals with one first node are chained together. */
static PetscErrorCode FindRepeatedCells(Survey *survey, int dim)
{
  const GmshContents *contents = survey->contents;
  const size_t        listed   = survey->cells;
  int32_t            *latest, *earlier; /* [node], [element] */

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(contents->elements, &survey->original));
  PetscCall(PetscMalloc2(contents->nodes, &latest, contents->elements, &earlier));
  for (size_t n = 0; n < contents->nodes; n++) latest[n] = NO_ELEMENT;
  for (size_t e = 0; e < contents->elements; e++) {
    const int32_t *node = GetNodes(contents, e);
    int32_t        same = latest[node[0]];

    survey->original[e] = (int32_t)e;
    if (GetKind(survey, e)->dim != dim) continue;
    while (same != NO_ELEMENT && memcmp(node, GetNodes(contents, same), sizeof(*node) << dim) != 0) same = earlier[same];
    if (same != NO_ELEMENT && contents->element[same].group != contents->element[e].group) {
      survey->original[e] = same;
      survey->cells--;
    } else {
      earlier[e]      = latest[node[0]];
      latest[node[0]] = (int32_t)e;
    }
  }
  PetscCall(PetscFree2(latest, earlier));
  if (survey->cells == listed) PetscCall(PetscFree(survey->original));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `lexicographic` is from GmshNumberNodes(). */
static void AppendCell(const GmshContents *contents, size_t element, const GmshKind *kind, const int lexicographic[], HexCellList *list)
{
  const int32_t *node = GetNodes(contents, element);
  HexListedCell *cell = &list->cell[list->cells];
  double(*point)[3]   = list->point + list->cells * HexListNodes(list);

  *cell = (HexListedCell){.number = contents->element[element].number, .label = contents->element[element].group};
  for (int i = 0; i < (1 << list->dim); i++) cell->vertex[i] = node[GmshConvertCorner(i)];
  for (int i = 0; i < kind->nodes; i++) memcpy(point[lexicographic[i]], contents->node[node[i]].x, sizeof(*point));
  if (kind->incomplete) GmshCompleteCell(list->dim, list->order, point);
  list->cells++;
}

static void AppendFace(const GmshContents *contents, size_t element, HexCellList *list)
{
  const int32_t *node    = GetNodes(contents, element);
  const int      corners = HexCornersPerFace(list->dim);

  list->face[list->faces].id = contents->element[element].group;
  for (int i = 0; i < corners; i++) {
    list->face[list->faces].vertex[i] = node[i];
    for (int d = 0; d < 3; d++) list->faceCentre[list->faces][d] += contents->node[node[i]].x[d] / corners;
  }
  list->faces++;
}

static PetscErrorCode ListCellsAndFaces(Survey *survey, HexCellList *list)
{
  int lexicographic[SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  GmshNumberNodes(list->dim, list->order, lexicographic);
  PetscCall(PetscMalloc1(survey->cells, &list->cell));
  PetscCall(PetscMalloc1(survey->cells * HexListNodes(list), &list->point));
  PetscCall(PetscCalloc1(survey->faces, &list->face));
  PetscCall(PetscCalloc1(survey->faces, &list->faceCentre));
  for (size_t e = 0; e < survey->contents->elements; e++) {
    const GmshKind *kind     = GetKind(survey, e);
    const bool      isRepeat = survey->original && survey->original[e] != (int32_t)e;

    if (kind->dim == list->dim && !isRepeat) AppendCell(survey->contents, e, kind, lexicographic, list);
    else if (IsFaceInGroup(survey, e, list->dim)) AppendFace(survey->contents, e, list);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LabelRepeatedCells(Survey *survey, HexCellList *list)
{
  const GmshContents *contents    = survey->contents;
  size_t              memberships = 0;
  int32_t             cells       = 0;
  int32_t            *cellOfElement;
  HexMemberId        *membership;

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(contents->elements, &membership, contents->elements, &cellOfElement));
  for (size_t e = 0; e < contents->elements; e++) {
    const PetscInt group = contents->element[e].group;

    if (GetKind(survey, e)->dim != list->dim) continue;
    if (survey->original[e] == (int32_t)e) cellOfElement[e] = cells++;
    if (group != 0) membership[memberships++] = (HexMemberId){.member = cellOfElement[survey->original[e]], .id = group};
  }
  PetscCall(HexListLabelCells(list, memberships, membership));
  PetscCall(PetscFree2(membership, cellOfElement));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The list takes over the names. One without a dimension gets that of the first element in its group. */
static void TakeOverNames(Survey *survey, GmshContents *contents, HexCellList *list)
{
  for (size_t g = 0; g < contents->groups; g++)
    for (size_t e = 0; e < contents->elements; e++) {
      if (contents->group[g].dim != GMSH_UNKNOWN_DIMENSION) break;
      if (contents->element[e].group == contents->group[g].id) contents->group[g].dim = GetKind(survey, e)->dim;
    }
  list->groups    = contents->groups;
  list->group     = contents->group;
  contents->group = NULL;
}

/* Gmsh also lists pairs of nodes that it has not saved, as they are in no group. */
static PetscErrorCode ListPairs(const GmshContents *contents, HexCellList *list)
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(contents->pairs, &list->pair));
  for (size_t p = 0; p < contents->pairs; p++) {
    const HexVertexPair pair = {.vertex = GmshFindNode(contents, contents->pair[p][0]), .master = GmshFindNode(contents, contents->pair[p][1])};

    if (pair.vertex >= 0 && pair.master >= 0) list->pair[list->pairs++] = pair;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillList(GmshContents *contents, Survey *survey, const SumFacSpareMemory *spare, HexCellList *list)
{
  PetscFunctionBegin;
  CountElements(survey, list);
  PetscCheck(list->dim >= 2, PETSC_COMM_SELF, PETSC_ERR_FILE_UNEXPECTED,
             "The file %s holds no cells, or is cut off: mesh with gmsh -2 or -3, and if there are physical groups, put the cells in one too",
             list->source);
  PetscCheck(contents->elements < INT32_MAX, PETSC_COMM_SELF, PETSC_ERR_SUP, "The file %s has too many elements: use fewer groups", list->source);
  PetscCall(CheckKindsOfCells(survey, list));
  PetscCall(CheckPartitionsAreWhole(contents, list));
  if (survey->hasSeveralGroups) PetscCall(FindRepeatedCells(survey, list->dim));
  PetscCall(HexCheckBaseFits(spare, list->source, list->dim, (double)survey->cells, HexListNodes(list)));
  PetscCall(ListCellsAndFaces(survey, list));
  PetscCall(ListPairs(contents, list));
  TakeOverNames(survey, contents, list);
  if (survey->original) PetscCall(LabelRepeatedCells(survey, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

bool HexLooksLikeGmsh(const char bytes[])
{
  const char *firstSection = strchr(bytes, '$');

  return firstSection && (strncmp(firstSection, "$NOD", strlen("$NOD")) == 0 || strstr(firstSection, "$MeshFormat"));
}

PetscErrorCode HexParseGmsh(const char bytes[], size_t length, const SumFacSpareMemory *spare, HexCellList *list)
{
  GmshScanner    scanner  = {.start = bytes, .end = bytes + length, .at = bytes, .filename = list->source};
  GmshContents   contents = {.format = GMSH_FORMAT_1}; /* the one that does not announce itself */
  Survey         survey   = {.contents = &contents};
  PetscErrorCode code;

  PetscFunctionBegin;
  (void)GmshSkipText(&scanner, "\xEF\xBB\xBF"); /* the byte order mark of UTF-8 */
  code = GmshReadSections(&scanner, &contents);
  if (!code) code = FillList(&contents, &survey, spare, list);
  PetscCall(PetscFree(survey.original));
  PetscCall(GmshContentsDestroy(&contents));
  if (code) PetscCall(HexCellListDestroy(list));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
