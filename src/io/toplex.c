/* DMConvert() to DMPLEX. Each rank keeps its cells, in their order. */
#include "dm/hexforest/forest.h"
#include "io/celllist.h"
#include "io/plex.h"
#include <petscdmplex.h>
#include <petscfe.h>

/* Whether a tree meets itself or one other tree in two faces, as in a period of fewer than 3 trees, or around the axis of a sector. */
static bool HasTreeMetTwice(const HexLinks *links)
{
  for (int32_t tree = 0; tree < links->trees; tree++)
    for (int face = 0; face < 2 * links->dim; face++) {
      const int32_t other = HexLinksTreeAcross(links, tree, face);

      for (int earlier = 0; earlier < face; earlier++)
        if (other >= 0 && other == HexLinksTreeAcross(links, tree, earlier)) return true;
    }
  return false;
}

static PetscErrorCode CheckConvertible(HexMesh mesh, int order)
{
  bool hanging = false;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patched->patches; p++)
    if (mesh->patched->patch[p].hanging) hanging = true;
  PetscCall(SumFacOnAnyRank(mesh->comm, &hanging));
  PetscCheck(!hanging, mesh->comm, PETSC_ERR_SUP, "This forest has hanging nodes: convert one that is refined uniformly, or view it as a .vtu file");
  PetscCheck(!mesh->base->periodic || order == 1, mesh->comm, PETSC_ERR_SUP,
             "This forest is both curved and periodic, which the conversion to DMPlex is not for: view it as a .vtu file");
  for (int d = 0; d < mesh->base->dim; d++)
    PetscCheck(!mesh->base->period[d] || ldexp(mesh->base->period[d], HexMeshLeastRefinement(mesh)) >= 3, mesh->comm, PETSC_ERR_SUP,
               "DMPlex needs 3 or more cells in a period: refine the forest first");
  PetscCheck(!mesh->base->periodic || !HasTreeMetTwice(&mesh->base->linkArrays), mesh->comm, PETSC_ERR_SUP,
             "DMPlex needs 3 or more base cells in a period, and around the axis of a sector: mesh more finely, or view the forest as a .vtu file");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As [cell][corner][coordinate], with the corners in the order of DMPlex. */
static PetscErrorCode LocateCorners(HexMesh mesh, PetscReal x[])
{
  const SumFacRule ends    = HexEvenRule(2);
  const size_t     dim     = mesh->base->dim;
  const int        corners = 1 << dim;

  PetscFunctionBegin;
  PetscCall(HexMeshGetPositions(mesh, &ends, x));
  for (PetscInt c = 0; c < mesh->cells; c++) {
    PetscReal *ofCell = x + dim * corners * c;
    PetscReal  lexicographic[HEX_MAX_CORNERS * 3];

    PetscCall(PetscArraycpy(lexicographic, ofCell, dim * corners));
    for (int i = 0; i < corners; i++) PetscCall(PetscArraycpy(ofCell + dim * HexPlexVertex((int)dim, i), lexicographic + dim * i, dim));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vertices are the nodes of a continuous space of degree 1 without fixed nodes. */
static PetscErrorCode CreateTopology(MPI_Comm comm, HexMesh mesh, const PetscReal corner[], DM *plex)
{
  const size_t dim = mesh->base->dim;
  int32_t      index[HEX_MAX_CORNERS];
  SumFacSpace  space;
  PetscInt    *global; /* [node] */
  PetscInt    *vertex; /* [cell][corner, as DMPlex orders them]: its global number */
  PetscReal   *x;      /* [owned node][coordinate] */
  bool        *fixed;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(mesh->base->boundaries + 1, &fixed));
  PetscCall(HexMeshCreateSpace(mesh, 1, fixed, &space));
  PetscCall(PetscFree(fixed));
  PetscCall(SumFacDofsGlobalIndices(space->dofs, false, &global));
  PetscCall(PetscMalloc2((size_t)mesh->cells << dim, &vertex, dim * space->dofs->owned, &x));
  for (PetscInt p = 0; p < space->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) {
      SumFacSpaceGetCellNodes(space, p, c, index);
      for (int i = 0; i < (1 << dim); i++) {
        const size_t entry = ((size_t)(space->mesh->patch[p].firstCell + c) << dim) + HexPlexVertex((int)dim, i);

        vertex[entry] = global[index[i]];
        if (index[i] < space->dofs->owned) PetscCall(PetscArraycpy(x + dim * index[i], corner + dim * entry, dim));
      }
    }
  PetscCall(DMPlexCreateFromCellListParallelPetsc(comm, (PetscInt)dim, mesh->cells, space->dofs->owned, space->dofs->total, 1 << dim, PETSC_TRUE,
                                                  vertex, (PetscInt)dim, x, NULL, NULL, plex));
  PetscCall(PetscFree2(vertex, x));
  PetscCall(PetscFree(global));
  PetscCall(SumFacSpaceDestroy(&space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetLabels(HexMesh mesh, DM plex)
{
  static const int inCone[2][6] = {{3, 1, 0, 2}, {5, 4, 2, 3, 0, 1}}; /* [dim - 2][face]: its place in the cone of a cell */
  const HexBase    base         = mesh->base;
  DMLabel          cellSets, faceSets;

  PetscFunctionBegin;
  PetscCall(DMCreateLabel(plex, "Cell Sets"));
  PetscCall(DMCreateLabel(plex, "Face Sets"));
  PetscCall(DMGetLabel(plex, "Cell Sets", &cellSets));
  PetscCall(DMGetLabel(plex, "Face Sets", &faceSets));
  for (PetscInt c = 0; c < mesh->cells; c++) {
    const HexCell   cell = HexMeshCell(mesh, c);
    const PetscInt *cone;

    PetscCall(DMLabelSetValue(cellSets, c, base->label[cell.tree]));
    PetscCall(DMPlexGetCone(plex, c, &cone));
    for (int face = 0; face < 2 * base->dim; face++) {
      const int32_t boundary = HexCellBoundary(base, &cell, face);

      if (boundary == HEX_INNER_FACE) continue;
      for (size_t i = base->idsOfBoundary.first[boundary]; i < base->idsOfBoundary.first[boundary + 1]; i++)
        PetscCall(DMLabelSetValue(faceSets, cone[inCone[base->dim - 2][face]], base->idsOfBoundary.id[i]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Across a period, a vertex is not where all of its cells see it. */
static PetscErrorCode SetCellCoordinates(HexMesh mesh, const PetscReal corner[], DM plex)
{
  const PetscInt dim   = mesh->base->dim;
  const PetscInt width = dim << dim; /* the coordinates of one cell */
  PetscSection   section;
  PetscScalar   *entries;
  DM             vertices, cells;
  Vec            x;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinateDM(plex, &vertices));
  PetscCall(DMClone(vertices, &cells));
  PetscCall(DMSetCellCoordinateDM(plex, cells));
  PetscCall(DMDestroy(&cells));
  PetscCall(PetscSectionCreate(PetscObjectComm((PetscObject)plex), &section));
  PetscCall(PetscSectionSetNumFields(section, 1));
  PetscCall(PetscSectionSetFieldComponents(section, 0, dim));
  PetscCall(PetscSectionSetChart(section, 0, mesh->cells));
  for (PetscInt c = 0; c < mesh->cells; c++) {
    PetscCall(PetscSectionSetDof(section, c, width));
    PetscCall(PetscSectionSetFieldDof(section, c, 0, width));
  }
  PetscCall(PetscSectionSetUp(section));
  PetscCall(DMSetCellCoordinateSection(plex, dim, section));
  PetscCall(PetscSectionDestroy(&section));
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, width * mesh->cells, &x));
  PetscCall(VecSetBlockSize(x, dim));
  PetscCall(VecGetArrayWrite(x, &entries));
  PetscCall(PetscArraycpy(entries, corner, width * mesh->cells));
  PetscCall(VecRestoreArrayWrite(x, &entries));
  PetscCall(DMSetCellCoordinatesLocal(plex, x));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The index of the point of a rule that lies at x in DMPlex's reference interval [-1, 1]. */
static int FindPointOfRule(const SumFacRule *rule, double x)
{
  int nearest = 0;

  for (int i = 1; i < rule->n; i++)
    if (fabs(2 * rule->x[i] - 1 - x) < fabs(2 * rule->x[nearest] - 1 - x)) nearest = i;
  return nearest;
}

/* The lexicographic number of each node of the element, which has dim basis functions in a row for each node. */
static PetscErrorCode FindNodes(PetscFE element, int dim, const SumFacRule *rule, int node[])
{
  PetscDualSpace dual;

  PetscFunctionBegin;
  PetscCall(PetscFEGetDualSpace(element, &dual));
  for (int i = 0; i < SumFacPower(rule->n, dim); i++) {
    PetscQuadrature  functional;
    const PetscReal *x;

    PetscCall(PetscDualSpaceGetFunctional(dual, (PetscInt)i * dim, &functional));
    PetscCall(PetscQuadratureGetData(functional, NULL, NULL, NULL, &x, NULL));
    node[i] = 0;
    for (int d = 0; d < dim; d++) node[i] += FindPointOfRule(rule, x[d]) * SumFacPower(rule->n, d);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillCurvedCoordinates(HexMesh mesh, const SumFacRule *rule, const int node[], DM coordinates, Vec x)
{
  const int      dim = mesh->base->dim;
  SumFacGeometry geometry;
  PetscScalar    closure[3 * SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  PetscCall(SumFacGeometryCreate(mesh->patched, rule, SUMFAC_POSITIONS, &geometry));
  for (PetscInt c = 0; c < mesh->cells; c++) {
    const SumFacPoint *point;

    PetscCall(SumFacGeometryGetCell(geometry, c, &point));
    for (int i = 0; i < SumFacPower(rule->n, dim); i++)
      for (int d = 0; d < dim; d++) closure[i * dim + d] = point[node[i]].x[d];
    PetscCall(DMPlexVecSetClosure(coordinates, NULL, x, c, closure, INSERT_ALL_VALUES));
  }
  PetscCall(SumFacGeometryDestroy(&geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces the coordinates by those of a Lagrange element of this order. */
static PetscErrorCode SetCurvedCoordinates(HexMesh mesh, int order, DM plex)
{
  const SumFacRule rule                  = SumFacLobatto(order + 1);
  const int        dim                   = mesh->base->dim;
  int              node[SUMFAC_MAX_CELL] = {0};
  PetscFE          element;
  DM               coordinates;
  Vec              x;

  PetscFunctionBegin;
  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, dim, dim, PETSC_FALSE, order, PETSC_DETERMINE, &element));
  PetscCall(FindNodes(element, dim, &rule, node));
  PetscCall(DMGetCoordinateDM(plex, &coordinates));
  PetscCall(DMSetLocalSection(coordinates, NULL));
  PetscCall(DMSetField(coordinates, 0, NULL, (PetscObject)element));
  PetscCall(DMCreateDS(coordinates));
  PetscCall(PetscFEDestroy(&element));
  PetscCall(DMCreateLocalVector(coordinates, &x));
  SumFacCallAgreed(mesh->comm, FillCurvedCoordinates(mesh, &rule, node, coordinates, x));
  PetscCall(DMSetCoordinatesLocal(plex, x));
  PetscCall(VecDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexConvertToPlex(DM dm, PETSC_UNUSED DMType type, DM *plex)
{
  HexForest *forest;
  HexMesh    mesh;
  PetscReal *corner;
  int        order;

  PetscFunctionBegin;
  PetscCall(DMSetUp(dm));
  PetscCall(HexGetForest(dm, &forest));
  mesh  = forest->mesh;
  order = mesh->base->mapping ? HEX_MAPPING_DEGREE : mesh->base->nodes.n - 1;
  PetscCall(CheckConvertible(mesh, order));
  PetscCall(PetscMalloc1((size_t)mesh->cells * (mesh->base->dim << mesh->base->dim), &corner));
  SumFacCallAgreed(mesh->comm, LocateCorners(mesh, corner));
  PetscCall(CreateTopology(PetscObjectComm((PetscObject)dm), mesh, corner, plex));
  PetscCall(SetLabels(mesh, *plex));
  if (mesh->base->periodic) PetscCall(SetCellCoordinates(mesh, corner, *plex));
  if (order > 1) PetscCall(SetCurvedCoordinates(mesh, order, *plex));
  PetscCall(PetscFree(corner));
  PetscFunctionReturn(PETSC_SUCCESS);
}
