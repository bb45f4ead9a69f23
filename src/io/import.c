/* From a list of cells to trees, and back. p4est trusts its input or aborts, so all that it assumes is checked first. */
#include "io/import.h"
#include "io/topology.h"

static PetscErrorCode CheckPointsAreFinite(const HexCellList *list)
{
  const size_t nodes = HexListNodes(list);

  PetscFunctionBegin;
  for (size_t p = 0; p < list->cells * nodes; p++)
    PetscCheck(isfinite(list->point[p][0] + list->point[p][1] + list->point[p][2]), PETSC_COMM_SELF, PETSC_ERR_FP,
               "Cell %" PetscInt64_FMT " of %s has a coordinate that is not finite: mend its nodes", list->cell[p / nodes].number, list->source);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Does not communicate. `spare` is what is left beside the list, whose memory comes free on the way. */
static PetscErrorCode CheckAndConnectCells(HexCellList *list, SumFacSpareMemory spare, HexTopology *topology)
{
  PetscFunctionBegin;
  PetscCheck(list->cells > 0, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "There are no cells in %s: give a mesh of quadrilaterals or hexahedra",
             list->source);
  spare.bytes += (double)(list->cells * (sizeof(*list->cell) + HexListNodes(list) * sizeof(*list->point)));
  PetscCall(HexCheckBaseFits(&spare, list->source, list->dim, (double)list->cells, HexListNodes(list)));
  PetscCall(CheckPointsAreFinite(list));
  if (list->dim == 2) PetscCall(HexListMoveIntoPlane(list));
  PetscCall(HexListOrientCells(list));
  PetscCall(HexTopologyCreate(list, topology));
  PetscCall(HexListCheckCracks(list, topology));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This empties the list, to make room for the joints. */
static PetscErrorCode TakeOverList(HexCellList *list, HexBase base)
{
  const size_t corners = (size_t)1 << list->dim;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(list->cells * corners, &base->vertex));
  for (int32_t t = 0; t < base->trees; t++) {
    HexListGetControl(list, t, HexBaseControl(base, t, 0));
    base->label[t] = list->cell[t].label;
    memcpy(base->vertex + t * corners, list->cell[t].vertex, corners * sizeof(*base->vertex));
  }
  base->groups = list->groups;
  base->group  = list->group;
  list->group  = NULL;
  base->pairs  = list->pairs;
  base->pair   = list->pair;
  list->pair   = NULL;
  PetscCall(HexCellListDestroy(list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Across a period, the direction of an edge goes by the merged vertices. */
static PetscErrorCode FindJoints(HexBase base, const int32_t leader[])
{
  const size_t corners = (size_t)base->trees << base->dim;
  int32_t     *merged  = NULL;

  PetscFunctionBegin;
  if (leader) {
    PetscCall(PetscMalloc1(corners, &merged));
    for (size_t i = 0; i < corners; i++) merged[i] = leader[base->vertex[i]];
  }
  PetscCall(HexLinksFindJoints(&base->linkArrays, merged ? merged : base->vertex));
  PetscCall(PetscFree(merged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeOverTopology(HexTopology *topology, HexBase base)
{
  PetscFunctionBegin;
  base->linkArrays  = topology->links;
  topology->links   = (HexLinks){0};
  base->periodic    = topology->periodic;
  base->innerIds    = topology->innerIds;
  base->innerId     = topology->innerId;
  topology->innerId = NULL;
  PetscCall(FindJoints(base, topology->leader));
  base->links = base->octree->link(&base->linkArrays);
  PetscCall(HexBaseFinish(base, topology->sideIds, topology->sideId));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BuildBase(MPI_Comm comm, HexCellList *list, HexTopology *topology, HexBase *result)
{
  const SumFacRule  nodes = HexEvenRule(list->order + 1);
  SumFacSpareMemory spare;
  HexBase           base;

  PetscFunctionBegin;
  PetscCall(SumFacGetSpareMemory(comm, &spare));
  SumFacCallAgreed(comm, CheckAndConnectCells(list, spare, topology));
  PetscCall(HexBaseCreate(comm, list->dim, (int32_t)list->cells, &nodes, &base));
  PetscCall(TakeOverList(list, base));
  PetscCall(TakeOverTopology(topology, base));
  *result = base;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseCreateFromList(MPI_Comm comm, HexCellList *list, HexBase *base)
{
  HexTopology    topology = {0};
  PetscErrorCode code;

  PetscFunctionBegin;
  code = BuildBase(comm, list, &topology, base);
  PetscCall(HexTopologyDestroy(&topology));
  PetscCall(HexCellListDestroy(list));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cells are numbered from 1. */
static PetscErrorCode ListTrees(HexBase base, HexCellList *list)
{
  const size_t corners = (size_t)1 << base->dim;
  const size_t nodes   = HexListNodes(list);

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(list->cells, &list->cell));
  PetscCall(PetscCalloc1(list->cells * nodes, &list->point));
  for (int32_t c = 0; c < base->trees; c++) {
    const int32_t tree = HexTreeOfGiven(base, c);

    list->cell[c].number = c + 1;
    list->cell[c].label  = base->label[tree];
    memcpy(list->cell[c].vertex, base->vertex + tree * corners, corners * sizeof(*base->vertex));
    for (int d = 0; d < base->dim; d++)
      for (size_t i = 0; i < nodes; i++) list->point[c * nodes + i][d] = HexBaseControl(base, tree, d)[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AppendFace(HexCellList *list, size_t *capacity, int32_t side, PetscInt id)
{
  const int     faces = 2 * list->dim;
  HexListedFace face  = {.id = id};

  PetscFunctionBegin;
  for (int i = 0; i < HexCornersPerFace(list->dim); i++) face.vertex[i] = HexListFaceVertex(list, side / faces, side % faces, i);
  PetscCall(SumFacGrow(sizeof(face), list->faces + 1, capacity, &list->face));
  list->face[list->faces++] = face;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the inner faces with an id, the base knows only the one that its messages name. The cells at it get back the user's numbers. */
static PetscErrorCode ListFacesWithIds(HexBase base, HexCellList *list)
{
  const int faces    = 2 * base->dim;
  size_t    capacity = 0;

  PetscFunctionBegin;
  for (int32_t side = 0; side < faces * base->trees; side++) {
    const int32_t boundary = base->boundary[faces * HexTreeOfGiven(base, side / faces) + side % faces];

    if (boundary == HEX_INNER_FACE || base->boundaryId[boundary] == 0) continue;
    for (size_t i = base->idsOfBoundary.first[boundary]; i < base->idsOfBoundary.first[boundary + 1]; i++)
      PetscCall(AppendFace(list, &capacity, side, base->idsOfBoundary.id[i]));
  }
  for (size_t i = 0; i < base->innerIds; i++) {
    const HexInnerId *inner = &base->innerId[i];
    int32_t           cell, other;

    if (inner->side < 0) continue;
    cell  = HexGivenOfTree(base, inner->side / faces);
    other = HexGivenOfTree(base, base->linkArrays.treeToTree[inner->side]);
    PetscCall(AppendFace(list, &capacity, faces * cell + inner->side % faces, inner->id));
    list->cell[cell].number  = inner->cell[0];
    list->cell[other].number = inner->cell[1];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseGetList(HexBase base, HexCellList *list)
{
  PetscFunctionBegin;
  *list = (HexCellList){
    .source = "the base mesh", .dim = base->dim, .order = base->nodes.n - 1, .cells = base->trees, .groups = base->groups, .pairs = base->pairs};
  PetscCall(ListTrees(base, list));
  PetscCall(ListFacesWithIds(base, list));
  PetscCall(PetscMalloc1(base->groups, &list->group));
  PetscCall(PetscArraycpy(list->group, base->group, base->groups));
  PetscCall(PetscMalloc1(base->pairs, &list->pair));
  PetscCall(PetscArraycpy(list->pair, base->pair, base->pairs));
  PetscFunctionReturn(PETSC_SUCCESS);
}
