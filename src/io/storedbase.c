/* The part of a checkpoint that holds the base mesh. The order of the calls here is the format, which docs/output.md describes. */
#include "io/storedbase.h"
#include "io/import.h"
#include <float.h>

/* As a file numbers them. */
enum {
  LISTED,
  BOX,
  SHELL,
  SLIT
};

PetscErrorCode HexGetStoredBase(const HexForest *forest, HexStoredBase *stored)
{
  const HexBase base = forest->mesh->base;

  PetscFunctionBegin;
  *stored = (HexStoredBase){
    .dim = base->dim, .listed = base->vertex != NULL, .shape = forest->shape, .box = forest->box, .mapped = base->user.function != NULL};
  if (stored->listed) PetscCall(HexBaseGetList(base, &stored->list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The length of one of the list's arrays. When unpacking, this also allocates it. */
static PetscErrorCode DescribeArray(HexPacket *packet, const char item[], size_t wordsPerEntry, size_t entrySize, size_t *length, void *array)
{
  PetscFunctionBegin;
  *length = HexPacketCount(packet, item, *length, wordsPerEntry);
  if (packet->mode == HEX_UNPACK) PetscCall(PetscCalloc(*length * entrySize, array));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int32_t DescribeVertex(HexPacket *packet, int32_t vertex)
{
  return (int32_t)HexPacketInteger(packet, "number of a vertex", vertex, 0, INT32_MAX - 1);
}

static PetscErrorCode DescribeCells(HexPacket *packet, HexCellList *list)
{
  const int corners = 1 << list->dim;
  size_t    nodes;

  PetscFunctionBegin;
  list->order = (int)HexPacketInteger(packet, "order of the cells", list->order, 1, SUMFAC_MAX_DEGREE);
  nodes       = HexListNodes(list);
  PetscCall(DescribeArray(packet, "number of trees", 2 + corners + nodes * list->dim, sizeof(*list->cell), &list->cells, &list->cell));
  if (packet->mode == HEX_UNPACK) PetscCall(PetscCalloc1(list->cells * nodes, &list->point));
  for (size_t c = 0; c < list->cells; c++) {
    HexListedCell *cell = &list->cell[c];

    cell->number = HexPacketInteger(packet, "number of a cell", cell->number, INT64_MIN, INT64_MAX);
    cell->label  = HexPacketId(packet, "label of a cell", cell->label);
    for (int i = 0; i < corners; i++) cell->vertex[i] = DescribeVertex(packet, cell->vertex[i]);
    for (size_t i = c * nodes; i < (c + 1) * nodes; i++)
      for (int d = 0; d < list->dim; d++) list->point[i][d] = HexPacketReal(packet, "coordinate of a node", list->point[i][d], -DBL_MAX);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DescribeList(HexPacket *packet, HexCellList *list)
{
  const int faceCorners = HexCornersPerFace(list->dim);

  PetscFunctionBegin;
  PetscCall(DescribeCells(packet, list));
  PetscCall(DescribeArray(packet, "number of faces", 1 + faceCorners, sizeof(*list->face), &list->faces, &list->face));
  for (size_t f = 0; f < list->faces; f++) {
    HexListedFace *face = &list->face[f];

    face->id = HexPacketId(packet, "id of a face", face->id);
    for (int i = 0; i < faceCorners; i++) face->vertex[i] = DescribeVertex(packet, face->vertex[i]);
  }
  PetscCall(DescribeArray(packet, "number of periodic pairs", 2, sizeof(*list->pair), &list->pairs, &list->pair));
  for (size_t p = 0; p < list->pairs; p++) {
    list->pair[p].vertex = DescribeVertex(packet, list->pair[p].vertex);
    list->pair[p].master = DescribeVertex(packet, list->pair[p].master);
  }
  PetscCall(DescribeArray(packet, "number of groups", 3, sizeof(*list->group), &list->groups, &list->group));
  for (size_t g = 0; g < list->groups; g++) {
    HexGroup *group = &list->group[g];

    group->dim = (int)HexPacketInteger(packet, "dimension of a group", group->dim, INT32_MIN, INT32_MAX);
    group->id  = HexPacketId(packet, "id of a group", group->id);
    HexPacketName(packet, "name of a group", group->name, sizeof(group->name));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DescribeBox(HexPacket *packet, int dim, HexBox *box)
{
  if (packet->mode == HEX_UNPACK) *box = HexDefaultBox();
  for (int d = 0; d < dim; d++) {
    box->faces[d]    = (PetscInt)HexPacketInteger(packet, "number of trees of the box", box->faces[d], 1, HEX_MOST_TREES);
    box->periodic[d] = (PetscBool)HexPacketInteger(packet, "periodicity of the box", box->periodic[d] ? 1 : 0, 0, 1);
    box->lower[d]    = HexPacketReal(packet, "corner of the box", box->lower[d], -DBL_MAX);
    box->upper[d]    = HexPacketReal(packet, "corner of the box", box->upper[d], box->lower[d]);
  }
}

PetscErrorCode HexDescribeBase(HexPacket *packet, void *ctx)
{
  static const int              kindOfShape[] = {[DM_HEXFOREST_BOX] = BOX, [DM_HEXFOREST_SHELL] = SHELL, [DM_HEXFOREST_SLIT] = SLIT};
  static const DMHexForestShape shapeOfKind[] = {
    [LISTED] = DM_HEXFOREST_BOX, [BOX] = DM_HEXFOREST_BOX, [SHELL] = DM_HEXFOREST_SHELL, [SLIT] = DM_HEXFOREST_SLIT};
  HexStoredBase *stored = ctx;
  int            kind   = stored->listed ? LISTED : kindOfShape[stored->shape];

  PetscFunctionBegin;
  stored->dim      = (int)HexPacketInteger(packet, "dimension", stored->dim, 2, 3);
  stored->mapped   = HexPacketInteger(packet, "flag for a mapping", stored->mapped, 0, 1);
  kind             = (int)HexPacketInteger(packet, "kind of base mesh", kind, LISTED, SLIT);
  stored->listed   = kind == LISTED;
  stored->shape    = shapeOfKind[kind];
  stored->list.dim = stored->dim;
  if (kind == LISTED) PetscCall(DescribeList(packet, &stored->list));
  if (kind == BOX) DescribeBox(packet, stored->dim, &stored->box);
  else if (packet->mode == HEX_UNPACK) stored->box = HexDefaultBox();
  PetscFunctionReturn(PETSC_SUCCESS);
}

double HexStoredBaseTrees(const HexStoredBase *stored)
{
  double trees = 1; /* the shell and the slit have too few to matter */

  if (stored->listed) return (double)stored->list.cells;
  for (int d = 0; d < stored->dim; d++) trees *= (double)stored->box.faces[d];
  return trees;
}

PetscErrorCode HexBaseCreateFromStored(DM dm, HexStoredBase *stored, HexBase *base)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)dm);

  PetscFunctionBegin;
  stored->list.source = "the checkpoint";
  if (stored->listed) PetscCall(HexBaseCreateFromList(comm, &stored->list, base));
  else {
    PetscCall(HexCheckBox(dm, &stored->box));
    PetscCall(HexBaseCreateShape(comm, stored->dim, stored->shape, &stored->box, base));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
