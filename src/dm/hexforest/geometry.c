/* The shape of the cells of a forest, as maps for the evaluator of geometry: a part of the tree's polynomial, or an interpolated mapping. */
#include "dm/hexforest/base.h"

static SumFacCellMap GetMapWithinTree(HexBase base, const HexCell *cell)
{
  SumFacCellMap map = {
    .coordinates = HexBaseControl(base, cell->tree, 0), .length = 1.0 / (1 << cell->refinement), .affine = base->affine[cell->tree]};

  for (int d = 0; d < base->dim; d++) map.start[d] = map.length * cell->at[d];
  return map;
}

const SumFacRule *HexBaseCellNodes(HexBase base)
{
  return base->mapping ? &base->mappingNodes : &base->nodes;
}

PetscErrorCode HexBaseGetCellMap(HexBase base, const HexCell *cell, double room[], SumFacCellMap *map)
{
  SumFacRule inTree[3];

  PetscFunctionBeginHot;
  if (!base->mapping) {
    *map = GetMapWithinTree(base, cell);
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (int d = 0; d < base->dim; d++) inTree[d] = HexRuleInAncestor(&base->mappingNodes, cell, 0, d);
  PetscCall(base->mapping(base, cell->tree, inTree, room));
  *map = (SumFacCellMap){.coordinates = room, .length = 1};
  PetscFunctionReturn(PETSC_SUCCESS);
}

void HexTreeCoordinates(HexBase base, int32_t tree, const SumFacRule inTree[], double coordinates[])
{
  const ptrdiff_t     count = SumFacPower(HEX_MAPPING_NODES, base->dim);
  const SumFacCellMap map   = GetMapWithinTree(base, &(HexCell){.tree = tree});
  SumFacPoint         point[HEX_MAPPING_NODES * HEX_MAPPING_NODES * HEX_MAPPING_NODES];

  SumFacMapCells(base->kernels, base->dim, &base->nodes, 1, &map, inTree, SUMFAC_POSITIONS, (SumFacPoint *[]){point});
  for (int c = 0; c < base->dim; c++)
    for (int i = 0; i < count; i++) coordinates[c * count + i] = point[i].x[c];
}

/* A HexMappingFn that applies the user's function to each point of the shape. */
static PetscErrorCode MapByUser(HexBase base, int32_t tree, const SumFacRule inTree[], double coordinates[])
{
  const ptrdiff_t count = SumFacPower(HEX_MAPPING_NODES, base->dim);

  PetscFunctionBeginHot;
  if (base->user.shapeMapping) PetscCall(base->user.shapeMapping(base, tree, inTree, coordinates));
  else HexTreeCoordinates(base, tree, inTree, coordinates);
  for (ptrdiff_t i = 0; i < count; i++) {
    double from[3] = {0};
    double to[3]   = {NAN, NAN, NAN}; /* shows a coordinate that the function does not set */

    for (int d = 0; d < base->dim; d++) from[d] = coordinates[d * count + i];
    PetscCall(base->user.function(base->user.plex, HexGivenOfTree(base, tree), base->dim, from, to, base->user.ctx));
    for (int d = 0; d < base->dim; d++) {
      PetscCheck(isfinite(to[d]), PETSC_COMM_SELF, PETSC_ERR_FP, "The mapping takes (%g, %g, %g) to %g: it must set %d finite coordinates", from[0],
                 from[1], from[2], to[d], base->dim);
      coordinates[d * count + i] = to[d];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexBaseSetUserMapping(HexBase base, DM forest)
{
  PetscFunctionBegin;
  PetscCall(DMForestGetBaseCoordinateMapping(forest, &base->user.function, &base->user.ctx));
  if (!base->user.function) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMForestGetBaseDM(forest, &base->user.plex));
  PetscCall(PetscObjectReference((PetscObject)base->user.plex));
  base->user.shapeMapping = base->mapping;
  base->mapping           = MapByUser;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexRefuseTangledCell(HexBase base, const HexCell *cell, const double x[])
{
  PetscFunctionBegin;
  SETERRQ(PETSC_COMM_SELF, PETSC_ERR_ARG_WRONG, "Cell %d of the base mesh is tangled or flat near (%g, %g, %g): mend the mesh or its mapping",
          (int)HexGivenOfTree(base, cell->tree), x[0], x[1], x[2]);
}

PetscErrorCode HexCellGeometry(HexBase base, const HexCell *cell, const SumFacRule rule[], bool metric, SumFacPoint point[])
{
  const SumFacGeometryParts parts = metric ? SUMFAC_POSITIONS_AND_METRIC : SUMFAC_POSITIONS;
  double                    room[3 * HEX_MAPPING_NODES * HEX_MAPPING_NODES * HEX_MAPPING_NODES];
  SumFacCellMap             map;
  int                       points = 1;

  PetscFunctionBegin;
  PetscCall(HexBaseGetCellMap(base, cell, room, &map));
  SumFacMapCells(base->kernels, base->dim, HexBaseCellNodes(base), 1, &map, rule, parts, &point);
  if (!metric) PetscFunctionReturn(PETSC_SUCCESS);
  for (int d = 0; d < base->dim; d++) points *= rule[d].n;
  for (int q = 0; q < points; q++)
    if (!SumFacPointIsValid(&point[q])) PetscCall(HexRefuseTangledCell(base, cell, point[q].x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFaceGeometry(HexBase base, const HexCell *cell, int face, const SumFacRule *rule, double inset, SumFacPoint point[])
{
  SumFacRule rules[3];

  PetscFunctionBegin;
  SumFacRulesOnFace(face, rule, rules);
  rules[face / 2].x[0] = face % 2 ? 1 - inset : inset;
  PetscCall(HexCellGeometry(base, cell, rules, true, point));
  PetscFunctionReturn(PETSC_SUCCESS);
}
