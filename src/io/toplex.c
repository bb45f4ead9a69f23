/* DMConvert() to DMPLEX. Each rank keeps its cells, in their order. */
#include "dm/hexforest/forest.h"
#include "io/import.h"
#include "io/plex.h"
#include <petscdmplex.h>
#include <petscfe.h>

static PetscErrorCode CheckConforming(HexMesh mesh, int order)
{
  bool hanging = false;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patched->patches; p++) hanging = hanging || mesh->patched->patch[p].hanging;
  PetscCall(SumFacOnAnyRank(mesh->comm, &hanging));
  PetscCheck(!hanging, mesh->comm, PETSC_ERR_SUP, "This forest has hanging nodes: convert one that is refined uniformly, or view it as a .vtu file");
  PetscCheck(!mesh->base->periodic || order == 1, mesh->comm, PETSC_ERR_SUP,
             "This forest is both curved and periodic, which the conversion to DMPlex is not for: view it as a .vtu file");
  for (int d = 0; d < mesh->base->dim; d++)
    PetscCheck(!mesh->base->period[d] || ldexp(mesh->base->period[d], mesh->refinements[0] + mesh->depth) >= 3, mesh->comm, PETSC_ERR_SUP,
               "DMPlex needs 3 or more cells in a period: refine the forest first");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As [cell][corner][coordinate], with the corners in the order of DMPlex. */
static PetscErrorCode LocateCorners(HexMesh mesh, PetscReal x[])
{
  const SumFacRule ends = HexEvenRule(2);
  const int        dim  = mesh->base->dim;
  SumFacPoint      point[8];

  PetscFunctionBegin;
  for (PetscInt c = 0; c < mesh->cells; c++, x += dim << dim) {
    const HexCell cell = HexMeshCell(mesh, c);

    PetscCall(HexCellGeometry(mesh->base, &cell, (SumFacRule[]){ends, ends, ends}, false, point));
    for (int i = 0; i < 1 << dim; i++) PetscCall(PetscArraycpy(x + (ptrdiff_t)dim * HexPlexVertex(dim, i), point[i].x, dim));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTopology(MPI_Comm comm, HexMesh mesh, const PetscReal corner[], DM *plex)
{
  const size_t dim = mesh->base->dim;
  int32_t      index[8];
  SumFacSpace  space;
  PetscInt    *global, *vertex;
  PetscReal   *x;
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
      for (int i = 0; i < 1 << dim; i++) {
        const size_t slot = ((size_t)(space->mesh->patch[p].firstCell + c) << dim) + HexPlexVertex((int)dim, i);

        vertex[slot] = global[index[i]];
        if (index[i] < space->dofs->owned) PetscCall(PetscArraycpy(x + dim * index[i], corner + dim * slot, dim));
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
  static const int inCone[2][6] = {{3, 1, 0, 2}, {5, 4, 2, 3, 0, 1}};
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

      if (boundary != HEX_INNER_FACE) PetscCall(DMLabelSetValue(faceSets, cone[inCone[base->dim - 2][face]], base->boundaryId[boundary]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Across a period, a vertex is not where all of its cells see it. */
static PetscErrorCode SetCellCoordinates(HexMesh mesh, const PetscReal corner[], DM plex)
{
  const PetscInt dim = mesh->base->dim, width = dim << dim;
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

/* The lexicographic node of each basis function. Those of a node's components follow each other. */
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
    for (int d = 0; d < dim; d++)
      for (int j = 0; j < rule->n; j++) node[i] += fabs(2 * rule->x[j] - 1 - x[d]) < 1e-9 ? j * SumFacPower(rule->n, d) : 0;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CurveCells(HexMesh mesh, const SumFacRule *rule, const int node[], DM coordinates, Vec x)
{
  const int   dim = mesh->base->dim;
  SumFacPoint point[SUMFAC_MAX_CELL];
  PetscScalar closure[3 * SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (PetscInt c = 0; c < mesh->cells; c++) {
    const HexCell cell = HexMeshCell(mesh, c);

    PetscCall(HexCellGeometry(mesh->base, &cell, (SumFacRule[]){*rule, *rule, *rule}, false, point));
    for (int i = 0; i < dim * SumFacPower(rule->n, dim); i++) closure[i] = point[node[i / dim]].x[i % dim];
    PetscCall(DMPlexVecSetClosure(coordinates, NULL, x, c, closure, INSERT_ALL_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Curve(HexMesh mesh, int order, DM plex)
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
  SumFacCallAgreed(mesh->comm, CurveCells(mesh, &rule, node, coordinates, x));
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
  PetscCall(CheckConforming(mesh, order));
  PetscCall(PetscMalloc1((size_t)mesh->cells * (dm->dim << dm->dim), &corner));
  SumFacCallAgreed(mesh->comm, LocateCorners(mesh, corner));
  PetscCall(CreateTopology(PetscObjectComm((PetscObject)dm), mesh, corner, plex));
  PetscCall(SetLabels(mesh, *plex));
  if (mesh->base->periodic) PetscCall(SetCellCoordinates(mesh, corner, *plex));
  if (order > 1) PetscCall(Curve(mesh, order, *plex));
  PetscCall(PetscFree(corner));
  PetscFunctionReturn(PETSC_SUCCESS);
}
