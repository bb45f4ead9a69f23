/* A base mesh from a DMPlex, whether each rank has a copy of it or a part. */
#include "io/import.h"
#include "io/plex.h"
#include <petscdmplex.h>
#include <petscfe.h>

typedef struct {
  DM              plex;
  DMLabel         cellSets, faceSets;
  PetscInt        coordinateDim;
  PetscInt        firstVertex, endVertex;    /* among the points of the DMPlex */
  const PetscInt *cellNumber, *vertexNumber; /* global; -(n + 1) for those of other ranks */
  PetscTabulation shape;                     /* the basis of the coordinates at the nodes of the list; NULL for straight cells */
  size_t          faceCapacity;              /* of the list */
} Reader;

/* Finds the order of the cells. DMPlex's reference cell is [-1, 1]^dim. */
static PetscErrorCode TabulateShape(Reader *reader, HexCellList *list)
{
  PetscReal    reference[3 * SUMFAC_MAX_CELL];
  PetscInt     fields;
  PetscInt     order   = 1;
  PetscObject  element = NULL;
  PetscClassId kind    = 0;
  PetscSpace   space;
  DM           coordinates;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinateDM(reader->plex, &coordinates));
  PetscCall(DMGetNumFields(coordinates, &fields));
  if (fields) PetscCall(DMGetField(coordinates, 0, NULL, &element));
  if (element) PetscCall(PetscObjectGetClassId(element, &kind));
  if (element && kind == PETSCFE_CLASSID) {
    PetscCall(PetscFEGetBasisSpace((PetscFE)element, &space));
    PetscCall(PetscSpaceGetDegree(space, &order, NULL));
  }
  PetscCheck(order <= SUMFAC_MAX_DEGREE, PetscObjectComm((PetscObject)reader->plex), PETSC_ERR_SUP,
             "The cells of %s have order %" PetscInt_FMT ": use %d at most", list->source, order, SUMFAC_MAX_DEGREE);
  list->order = (int)PetscMax(order, 1);
  if (order <= 1) PetscFunctionReturn(PETSC_SUCCESS);
  for (int i = 0; i < HexListNodes(list); i++) {
    int digit[3];

    SumFacDigits(list->dim, list->order + 1, i, digit);
    for (int d = 0; d < list->dim; d++) reference[i * list->dim + d] = 2.0 * digit[d] / list->order - 1;
  }
  PetscCall(PetscFECreateTabulation((PetscFE)element, 1, HexListNodes(list), reference, 0, &reader->shape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool IsVertex(const Reader *reader, PetscInt point)
{
  return point >= reader->firstVertex && point < reader->endVertex;
}

/* The global numbers of the vertices of a cell or a face, in the order of its closure. */
static PetscErrorCode GetVertices(const Reader *reader, PetscInt point, int32_t vertex[HEX_MAX_CORNERS])
{
  PetscInt *closure = NULL; /* pairs of a point and its orientation */
  PetscInt  size;
  int       found = 0;

  PetscFunctionBegin;
  PetscCall(DMPlexGetTransitiveClosure(reader->plex, point, PETSC_TRUE, &size, &closure));
  for (PetscInt i = 0; i < 2 * size; i += 2) {
    PetscInt number;

    if (found == HEX_MAX_CORNERS) break;
    if (!IsVertex(reader, closure[i])) continue;
    number = reader->vertexNumber[closure[i] - reader->firstVertex];
    if (number < 0) number = -(number + 1);
    vertex[found++] = (int32_t)number;
  }
  PetscCall(DMPlexRestoreTransitiveClosure(reader->plex, point, PETSC_TRUE, &size, &closure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `point` comes in zeroed. */
static PetscErrorCode GetCellNodes(const Reader *reader, const HexCellList *list, PetscInt cell, double point[][3])
{
  const PetscInt     width  = reader->coordinateDim;
  const PetscInt     wanted = reader->shape ? reader->shape->Nb : width << list->dim;
  const PetscScalar *array;
  PetscScalar       *x;
  PetscInt           given;
  PetscBool          isDiscontinuous;

  PetscFunctionBegin;
  PetscCall(DMPlexGetCellCoordinates(reader->plex, cell, &isDiscontinuous, &given, &array, &x));
  PetscCheck(given == wanted, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Cell %" PetscInt_FMT " of %s has %" PetscInt_FMT " coordinates instead of %" PetscInt_FMT ": give all cells the same order", cell,
             list->source, given, wanted);
  for (int i = 0; i < HexListNodes(list); i++)
    for (PetscInt d = 0; d < width; d++) {
      if (reader->shape) {
        const PetscReal *basis = &reader->shape->T[0][(size_t)i * given * width]; /* [function][coordinate] */

        for (PetscInt b = 0; b < given; b++) point[i][d] += basis[b * width + d] * x[b];
      } else point[i][d] = x[HexPlexVertex(list->dim, i) * width + d];
    }
  PetscCall(DMPlexRestoreCellCoordinates(reader->plex, cell, &isDiscontinuous, &given, &array, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The value of a label at a point, or 0 if it has none. */
static PetscErrorCode GetLabelValue(DMLabel label, PetscInt point, PetscInt *set)
{
  PetscInt none;

  PetscFunctionBegin;
  *set = 0;
  if (!label) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMLabelGetDefaultValue(label, &none));
  PetscCall(DMLabelGetValue(label, point, set));
  if (*set == none) *set = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A face may have several values of the label. Points of any other kind may have them too. */
static PetscErrorCode ListFacesWithId(Reader *reader, PetscInt id, HexCellList *list)
{
  const PetscInt *point;
  PetscInt        points, firstFace, endFace;
  IS              stratum;

  PetscFunctionBegin;
  PetscCall(DMLabelGetStratumIS(reader->faceSets, id, &stratum));
  if (!stratum) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMPlexGetHeightStratum(reader->plex, 1, &firstFace, &endFace));
  PetscCall(ISGetLocalSize(stratum, &points));
  PetscCall(ISGetIndices(stratum, &point));
  for (PetscInt p = 0; p < points; p++) {
    int32_t vertex[HEX_MAX_CORNERS] = {0};

    if (point[p] < firstFace || point[p] >= endFace || IsVertex(reader, point[p])) continue; /* a DMPlex that is not interpolated has no faces */
    PetscCall(GetVertices(reader, point[p], vertex));
    PetscCall(SumFacGrow(sizeof(*list->face), list->faces + 1, &reader->faceCapacity, &list->face));
    list->face[list->faces++] = (HexListedFace){.vertex = {vertex[0], vertex[1], vertex[2], vertex[3]}, .id = id};
  }
  PetscCall(ISRestoreIndices(stratum, &point));
  PetscCall(ISDestroy(&stratum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListFaces(Reader *reader, HexCellList *list)
{
  const PetscInt *id;
  PetscInt        ids;
  IS              values;

  PetscFunctionBegin;
  PetscCall(DMLabelGetValueIS(reader->faceSets, &values));
  PetscCall(ISGetLocalSize(values, &ids));
  PetscCall(ISGetIndices(values, &id));
  for (PetscInt i = 0; i < ids; i++)
    if (id[i] != 0) PetscCall(ListFacesWithId(reader, id[i], list));
  PetscCall(ISRestoreIndices(values, &id));
  PetscCall(ISDestroy(&values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListOwnedCells(Reader *reader, HexCellList *list)
{
  const size_t         nodes      = HexListNodes(list);
  const DMPolytopeType wantedType = list->dim == 2 ? DM_POLYTOPE_QUADRILATERAL : DM_POLYTOPE_HEXAHEDRON;
  PetscInt             first, end;
  PetscSection         parents;
  Vec                  coordinates;

  PetscFunctionBegin;
  PetscCall(DMPlexGetTree(reader->plex, &parents, NULL, NULL, NULL, NULL));
  PetscCheck(!parents, PETSC_COMM_SELF, PETSC_ERR_SUP, "There are hanging nodes in %s: give a conforming mesh, and adapt the forest", list->source);
  PetscCall(DMGetCoordinatesLocalNoncollective(reader->plex, &coordinates));
  PetscCall(DMPlexGetHeightStratum(reader->plex, 0, &first, &end));
  PetscCheck(coordinates || first == end, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE, "There are no coordinates in %s: set them first", list->source);
  PetscCall(PetscCalloc1(end - first, &list->cell));
  PetscCall(PetscCalloc1(nodes * (end - first), &list->point));
  for (PetscInt c = first; c < end; c++) {
    HexListedCell *cell = &list->cell[list->cells];
    DMPolytopeType type;
    int32_t        vertex[HEX_MAX_CORNERS] = {0};

    if (reader->cellNumber[c - first] < 0) continue;
    cell->number = reader->cellNumber[c - first];
    PetscCall(DMPlexGetCellType(reader->plex, c, &type));
    PetscCheck(type == wantedType, PETSC_COMM_SELF, PETSC_ERR_SUP, "Cell %" PetscInt_FMT " of %s is a %s: mesh with quadrilaterals or hexahedra only",
               reader->cellNumber[c - first], list->source, DMPolytopeTypes[type]);
    PetscCall(GetVertices(reader, c, vertex));
    for (int i = 0; i < (1 << list->dim); i++) cell->vertex[i] = vertex[HexPlexVertex(list->dim, i)];
    PetscCall(GetLabelValue(reader->cellSets, c, &cell->label));
    PetscCall(GetCellNodes(reader, list, c, list->point + nodes * list->cells));
    list->cells++;
  }
  if (reader->faceSets && list->cells > 0) PetscCall(ListFaces(reader, list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces each rank's items by those of all ranks. `array` is the address of a pointer from PetscMalloc(). */
static PetscErrorCode GatherOnAllRanks(MPI_Comm comm, size_t itemSize, size_t items, void *array, size_t *total)
{
  PetscMPIInt  ownItems = (PetscMPIInt)items;
  PetscMPIInt  size;
  PetscMPIInt *count, *first; /* [rank] */
  MPI_Datatype item;
  char        *all;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscCalloc2(size, &count, size + 1, &first));
  PetscCallMPI(MPI_Allgather(&ownItems, 1, MPI_INT, count, 1, MPI_INT, comm));
  for (PetscMPIInt r = 0; r < size; r++) first[r + 1] = first[r] + count[r];
  *total = first[size];
  PetscCall(PetscMalloc1(itemSize * *total, &all));
  PetscCallMPI(MPI_Type_contiguous((int)itemSize, MPI_BYTE, &item));
  PetscCallMPI(MPI_Type_commit(&item));
  PetscCallMPI(MPI_Allgatherv(*(void **)array, ownItems, item, all, count, first, item, comm));
  PetscCallMPI(MPI_Type_free(&item));
  PetscCall(PetscFree2(count, first));
  PetscCall(PetscFree(*(void **)array));
  *(void **)array = all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses a DM that can be no base mesh, and finds its dimension and labels. */
static PetscErrorCode InspectPlex(Reader *reader, HexCellList *list)
{
  PetscInt  dim;
  PetscBool isPlex;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)reader->plex, DMPLEX, &isPlex));
  PetscCheck(isPlex, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The base DM is no DMPLEX: make one with DMConvert()");
  PetscCall(DMGetDimension(reader->plex, &dim));
  PetscCall(DMGetCoordinateDim(reader->plex, &reader->coordinateDim));
  PetscCheck(dim >= 2 && dim <= reader->coordinateDim && reader->coordinateDim <= 3, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The dimension of %s is %" PetscInt_FMT ": give a mesh of quadrilaterals or hexahedra", list->source, dim);
  list->dim = (int)dim;
  PetscCall(DMPlexGetDepthStratum(reader->plex, 0, &reader->firstVertex, &reader->endVertex));
  PetscCall(DMGetLabel(reader->plex, "Cell Sets", &reader->cellSets));
  PetscCall(DMGetLabel(reader->plex, "Face Sets", &reader->faceSets));
  if (!reader->faceSets) {
    PetscCall(PetscInfo(reader->plex, "There is no label \"Face Sets\", so boundary ids come from \"marker\", or are 0\n"));
    PetscCall(DMGetLabel(reader->plex, "marker", &reader->faceSets));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseCreateFromPlex(MPI_Comm comm, DM plex, const char source[], HexBase *base)
{
  const MPI_Comm plexComm = PetscObjectComm((PetscObject)plex);
  HexCellList    list     = {.source = source};
  Reader         reader   = {.plex = plex};
  IS             cells, vertices;
  size_t         total;

  PetscFunctionBegin;
  SumFacCallAgreed(comm, InspectPlex(&reader, &list));
  PetscCall(DMLocalizeCoordinates(plex));
  PetscCall(DMGetCoordinatesLocalSetUp(plex));
  PetscCall(DMGetCellCoordinatesLocalSetUp(plex));
  PetscCall(TabulateShape(&reader, &list));
  PetscCall(DMPlexGetCellNumbering(plex, &cells));
  PetscCall(DMPlexGetVertexNumbering(plex, &vertices));
  PetscCall(ISGetIndices(cells, &reader.cellNumber));
  PetscCall(ISGetIndices(vertices, &reader.vertexNumber));
  SumFacCallAgreed(comm, ListOwnedCells(&reader, &list));
  PetscCall(ISRestoreIndices(cells, &reader.cellNumber));
  PetscCall(ISRestoreIndices(vertices, &reader.vertexNumber));
  PetscCall(PetscTabulationDestroy(&reader.shape));
  PetscCall(GatherOnAllRanks(plexComm, sizeof(*list.point) * HexListNodes(&list), list.cells, &list.point, &total));
  PetscCall(GatherOnAllRanks(plexComm, sizeof(*list.cell), list.cells, &list.cell, &list.cells));
  PetscCall(GatherOnAllRanks(plexComm, sizeof(*list.face), list.faces, &list.face, &list.faces));
  PetscCall(HexBaseCreateFromList(comm, &list, base));
  PetscFunctionReturn(PETSC_SUCCESS);
}
