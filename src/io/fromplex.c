/* A base mesh from a DMPlex, whether each rank has a copy of it or a part. */
#include "io/import.h"
#include "io/plex.h"
#include <petscdmplex.h>
#include <petscfe.h>

typedef struct {
  DM              plex;
  DMLabel         cellSets, faceSets;
  PetscInt        coordinates, firstVertex, endVertex;
  const PetscInt *cellNumber, *vertexNumber; /* -(n + 1) for those of other ranks */
  PetscTabulation shape;                     /* of curved cells, at the nodes of the list */
  size_t          faceCapacity;
} Reader;

static PetscErrorCode TabulateShape(Reader *reader, HexCellList *list)
{
  PetscReal    reference[3 * SUMFAC_MAX_CELL];
  PetscInt     fields, order = 1;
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
  for (int i = 0, digit[3]; i < SumFacPower(list->order + 1, list->dim); i++) {
    SumFacDigits(list->dim, list->order + 1, i, digit);
    for (int d = 0; d < list->dim; d++) reference[i * list->dim + d] = 2.0 * digit[d] / list->order - 1;
  }
  PetscCall(PetscFECreateTabulation((PetscFE)element, 1, SumFacPower(list->order + 1, list->dim), reference, 0, &reader->shape));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetVertices(const Reader *reader, PetscInt point, int32_t vertex[8])
{
  PetscInt size, *closure = NULL;

  PetscFunctionBegin;
  PetscCall(DMPlexGetTransitiveClosure(reader->plex, point, PETSC_TRUE, &size, &closure));
  for (PetscInt i = 0, found = 0; i < 2 * size && found < 8; i += 2) {
    PetscInt number;

    if (closure[i] < reader->firstVertex || closure[i] >= reader->endVertex) continue;
    number          = reader->vertexNumber[closure[i] - reader->firstVertex];
    vertex[found++] = (int32_t)(number < 0 ? -(number + 1) : number);
  }
  PetscCall(DMPlexRestoreTransitiveClosure(reader->plex, point, PETSC_TRUE, &size, &closure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetPoints(const Reader *reader, const HexCellList *list, PetscInt cell, double point[][3])
{
  const PetscInt     width = reader->coordinates, wanted = reader->shape ? reader->shape->Nb : width << list->dim;
  const PetscScalar *array;
  PetscScalar       *x;
  PetscInt           given;
  PetscBool          own;

  PetscFunctionBegin;
  PetscCall(DMPlexGetCellCoordinates(reader->plex, cell, &own, &given, &array, &x));
  PetscCheck(given == wanted, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "Cell %" PetscInt_FMT " of %s has %" PetscInt_FMT " coordinates instead of %" PetscInt_FMT ": give all cells the same order", cell,
             list->source, given, wanted);
  for (int i = 0; i < SumFacPower(list->order + 1, list->dim); i++)
    for (PetscInt d = 0; d < width; d++) {
      if (!reader->shape) point[i][d] = x[HexPlexVertex(list->dim, i) * width + d];
      for (PetscInt b = 0; reader->shape && b < given; b++) point[i][d] += reader->shape->T[0][(i * given + b) * width + d] * x[b];
    }
  PetscCall(DMPlexRestoreCellCoordinates(reader->plex, cell, &own, &given, &array, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetSet(DMLabel label, PetscInt point, PetscInt *set)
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

static PetscErrorCode ListFaces(Reader *reader, PetscInt cell, HexCellList *list)
{
  const PetscInt *cone;
  PetscInt        id;
  int32_t         vertex[8] = {0};

  PetscFunctionBegin;
  PetscCall(DMPlexGetCone(reader->plex, cell, &cone));
  for (int f = 0; f < 2 * list->dim; f++) {
    PetscCall(GetSet(reader->faceSets, cone[f], &id));
    if (!id || (cone[f] >= reader->firstVertex && cone[f] < reader->endVertex)) continue;
    PetscCall(GetVertices(reader, cone[f], vertex));
    PetscCall(SumFacGrow(sizeof(*list->face), list->faces + 1, &reader->faceCapacity, &list->face));
    list->face[list->faces++] = (HexListedFace){{vertex[0], vertex[1], vertex[2], vertex[3]}, id};
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ListOwnedCells(Reader *reader, HexCellList *list)
{
  const size_t nodes = SumFacPower(list->order + 1, list->dim);
  PetscInt     first, end;
  PetscSection parents;
  Vec          coordinates;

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
    int32_t        vertex[8] = {0};

    if (reader->cellNumber[c - first] < 0) continue;
    cell->number = reader->cellNumber[c - first];
    PetscCall(DMPlexGetCellType(reader->plex, c, &type));
    PetscCheck(type == (list->dim == 2 ? DM_POLYTOPE_QUADRILATERAL : DM_POLYTOPE_HEXAHEDRON), PETSC_COMM_SELF, PETSC_ERR_SUP,
               "Cell %" PetscInt_FMT " of %s is a %s: mesh with quadrilaterals or hexahedra only", reader->cellNumber[c - first], list->source,
               DMPolytopeTypes[type]);
    PetscCall(GetVertices(reader, c, vertex));
    for (int i = 0; i < 1 << list->dim; i++) cell->vertex[i] = vertex[HexPlexVertex(list->dim, i)];
    PetscCall(GetSet(reader->cellSets, c, &cell->label));
    PetscCall(GetPoints(reader, list, c, list->point + nodes * list->cells++));
    PetscCall(ListFaces(reader, c, list));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces each rank's items by those of all ranks. */
static PetscErrorCode Share(MPI_Comm comm, size_t itemSize, size_t items, void *array, size_t *total)
{
  PetscMPIInt  size, own = (PetscMPIInt)items, *count, *first;
  MPI_Datatype item;
  char        *all;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscCalloc2(size, &count, size + 1, &first));
  PetscCallMPI(MPI_Allgather(&own, 1, MPI_INT, count, 1, MPI_INT, comm));
  for (PetscMPIInt r = 0; r < size; r++) first[r + 1] = first[r] + count[r];
  *total = first[size];
  PetscCall(PetscMalloc1(itemSize * *total, &all));
  PetscCallMPI(MPI_Type_contiguous((int)itemSize, MPI_BYTE, &item));
  PetscCallMPI(MPI_Type_commit(&item));
  PetscCallMPI(MPI_Allgatherv(*(void **)array, own, item, all, count, first, item, comm));
  PetscCallMPI(MPI_Type_free(&item));
  PetscCall(PetscFree2(count, first));
  PetscCall(PetscFree(*(void **)array));
  *(void **)array = all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Survey(Reader *reader, HexCellList *list)
{
  PetscInt  dim;
  PetscBool isPlex;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)reader->plex, DMPLEX, &isPlex));
  PetscCheck(isPlex, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "The base DM is no DMPLEX: make one with DMConvert()");
  PetscCall(DMGetDimension(reader->plex, &dim));
  PetscCall(DMGetCoordinateDim(reader->plex, &reader->coordinates));
  PetscCheck(dim >= 2 && dim <= reader->coordinates && reader->coordinates <= 3, PETSC_COMM_SELF, PETSC_ERR_SUP,
             "The dimension of %s is %" PetscInt_FMT ": give a mesh of quadrilaterals or hexahedra", list->source, dim);
  list->dim = (int)dim;
  PetscCall(DMPlexGetDepthStratum(reader->plex, 0, &reader->firstVertex, &reader->endVertex));
  PetscCall(DMGetLabel(reader->plex, "Cell Sets", &reader->cellSets));
  PetscCall(DMGetLabel(reader->plex, "Face Sets", &reader->faceSets));
  if (!reader->faceSets) PetscCall(DMGetLabel(reader->plex, "marker", &reader->faceSets));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseCreateFromPlex(MPI_Comm comm, DM plex, const char source[], HexBase *base)
{
  const MPI_Comm home   = PetscObjectComm((PetscObject)plex);
  HexCellList    list   = {.source = source};
  Reader         reader = {.plex = plex};
  IS             cells, vertices;
  size_t         total;

  PetscFunctionBegin;
  SumFacCallAgreed(comm, Survey(&reader, &list));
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
  PetscCall(Share(home, sizeof(*list.point) * SumFacPower(list.order + 1, list.dim), list.cells, &list.point, &total));
  PetscCall(Share(home, sizeof(*list.cell), list.cells, &list.cell, &list.cells));
  PetscCall(Share(home, sizeof(*list.face), list.faces, &list.face, &list.faces));
  PetscCall(HexBaseCreateFromList(comm, &list, base));
  PetscFunctionReturn(PETSC_SUCCESS);
}
