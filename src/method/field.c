/* Creates fields, and sets their nodes from the user's functions. */
#include "method/field.h"
#include "method/quadrature.h"

/* The work of setting nodes. A node that holds NaN is still to be set, so one that cells share costs one call of the user's function. */
typedef struct {
  HexField         *field;
  int32_t           first, end; /* the range of local nodes to set */
  const HexDatum   *datum;      /* or NULL for the Dirichlet values of `problem` */
  const HexProblem *problem;
  HexQuadrature     nodes; /* gives their positions */
} Interpolation;

PetscErrorCode HexFieldCreate(SumFacSpace space, HexField *field)
{
  PetscFunctionBegin;
  field->space = SumFacSpaceReference(space);
  PetscCall(SumFacAllocate(sizeof(double) * SumFacDofsLocalSize(space->dofs), &field->local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldDestroy(HexField *field)
{
  PetscFunctionBegin;
  PetscCall(SumFacFree(&field->local));
  PetscCall(SumFacSpaceDestroy(&field->space));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void HexFieldAddCell(HexField *field, PetscInt patch, int cellInPatch, double tested[])
{
  const SumFacSpace    space   = field->space;
  const SumFacLattice *lattice = SumFacPatchLattice(space, patch);
  const ptrdiff_t      n       = space->nodes.n;
  const ptrdiff_t      layers  = space->dim == 3 ? n : 1;
  const ptrdiff_t      side    = lattice->side;
  const int            corner  = SumFacCellCorner(space, patch, cellInPatch);
  const int32_t       *slot    = lattice->slot + corner;
  const int32_t       *index;
  double              *local = field->local;

  if (!space->continuous) {
    const ptrdiff_t nodes  = SumFacCellNodes(space);
    double         *ofCell = local + space->firstPlace[patch] + corner;

    for (ptrdiff_t i = 0; i < nodes; i++) ofCell[i] += tested[i];
    return;
  }
  SumFacSpaceResolveHanging(space, SumFacPatchHanging(space, patch), true, 1, tested);
  index = space->index + space->firstPlace[patch];
  for (ptrdiff_t z = 0; z < layers; z++)
    for (ptrdiff_t y = 0; y < n; y++) {
      const int32_t *slotInRow = slot + side * (y + side * z);

      for (ptrdiff_t x = 0; x < n; x++) local[index[slotInRow[x]]] += tested[x];
      tested += n;
    }
}

static const HexDatum *GetDatumOfNode(const Interpolation *interpolation, int32_t node)
{
  const SumFacSpace space = interpolation->field->space;

  if (interpolation->datum) return interpolation->datum;
  return &HexProblemCondition(interpolation->problem, interpolation->nodes->mesh->base, space->dofs->tag[node - HexFirstFixedNode(space)])->datum;
}

/* Consecutive nodes that have the same datum are evaluated together. */
static PetscErrorCode SetNodes(const Interpolation *interpolation, const HexCell *cell, int nodes, const int32_t node[], const SumFacPoint point[])
{
  const char *name  = interpolation->datum ? "function" : "Dirichlet value";
  double     *local = interpolation->field->local;
  double      value[SUMFAC_MAX_CELL];
  int         first = 0;

  PetscFunctionBeginHot;
  while (first < nodes) {
    const HexDatum *datum = GetDatumOfNode(interpolation, node[first]);
    int             end   = first + 1;

    while (end < nodes && GetDatumOfNode(interpolation, node[end]) == datum) end++;
    PetscCall(HexDatumEvaluatePoints(datum, name, interpolation->nodes->mesh->base, cell, end - first, &point[first], &value[first]));
    first = end;
  }
  /* A periodic cell may hold a node twice, and the first place counts. */
  for (int i = 0; i < nodes; i++)
    if (isnan(local[node[i]])) local[node[i]] = value[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A parent is no cell of the mesh, so the mesh's evaluator does not have it. */
static PetscErrorCode LocateNodesOfParent(HexQuadrature nodes, const HexCell *cell, SumFacPoint point[])
{
  const SumFacRule rule[3] = {nodes->rule, nodes->rule, nodes->rule};
  const HexCell    parent  = {.tree = cell->tree, .refinement = cell->refinement - 1, .at = {cell->at[0] / 2, cell->at[1] / 2, cell->at[2] / 2}};

  PetscFunctionBegin;
  PetscCall(HexCellGeometry(nodes->mesh->base, &parent, rule, false, point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetNodesOfCell(const Interpolation *interpolation, PetscInt patch, int cellInPatch)
{
  const SumFacSpace  space   = interpolation->field->space;
  const PetscInt     index   = space->mesh->patch[patch].firstCell + cellInPatch;
  const HexCell      cell    = HexQuadratureCell(interpolation->nodes, index);
  const uint32_t     hanging = SumFacPatchHanging(space, patch);
  const int          nodes   = SumFacCellNodes(space);
  const SumFacPoint *ofCell  = NULL;
  SumFacPoint        ofParent[SUMFAC_MAX_CELL];
  bool               knowsParent = false;
  int32_t            local[SUMFAC_MAX_CELL], unset[SUMFAC_MAX_CELL];
  SumFacPoint        ofUnset[SUMFAC_MAX_CELL];
  int                unsetNodes = 0;

  PetscFunctionBeginHot;
  SumFacSpaceGetCellNodes(space, patch, cellInPatch, local);
  for (int i = 0; i < nodes; i++) {
    if (local[i] < interpolation->first || local[i] >= interpolation->end) continue;
    if (!isnan(interpolation->field->local[local[i]])) continue;
    if (hanging && SumFacNodeHangs(space->dim, space->nodes.n, hanging, i)) {
      /* A slot that hangs names the node at the same position in the parent. */
      if (!knowsParent) PetscCall(LocateNodesOfParent(interpolation->nodes, &cell, ofParent));
      knowsParent = true;
      memcpy(ofUnset[unsetNodes].x, ofParent[i].x, sizeof(ofParent[i].x));
    } else {
      if (!ofCell) PetscCall(HexQuadratureGetPositions(interpolation->nodes, index, &ofCell));
      memcpy(ofUnset[unsetNodes].x, ofCell[i].x, sizeof(ofCell[i].x));
    }
    unset[unsetNodes++] = local[i];
  }
  PetscCall(SetNodes(interpolation, &cell, unsetNodes, unset, ofUnset));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetNodesOfPatches(const Interpolation *interpolation)
{
  const SumFacSpace space      = interpolation->field->space;
  const bool        fixedAlone = !interpolation->datum;

  PetscFunctionBegin;
  for (PetscInt p = 0; p < space->mesh->patches; p++) {
    if (fixedAlone && !SumFacPatchTouches(space, p, interpolation->first, interpolation->end)) continue;
    for (int c = 0; c < SumFacPatchCells(space->mesh, p); c++) PetscCall(SetNodesOfCell(interpolation, p, c));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetMissingNodes(Interpolation interpolation)
{
  const SumFacSpace space = interpolation.field->space;
  PetscErrorCode    code;

  PetscFunctionBegin;
  PetscCall(HexQuadratureCreate(space, space->nodes, &interpolation.nodes));
  code = SetNodesOfPatches(&interpolation);
  PetscCall(HexQuadratureDestroy(&interpolation.nodes));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldSetDirichlet(HexField *field, const HexProblem *problem)
{
  const SumFacSpace space   = field->space;
  const HexBase     base    = HexSpaceGetMesh(space)->base;
  const int32_t     first   = HexFirstFixedNode(space);
  const int32_t     end     = SumFacDofsLocalSize(space->dofs);
  bool              missing = false;

  PetscFunctionBegin;
  /* A constant needs no visit to the cells. */
  for (int32_t i = first; i < end; i++) {
    const HexDatum *datum = &HexProblemCondition(problem, base, space->dofs->tag[i - first])->datum;

    field->local[i] = datum->function ? NAN : datum->value[0];
    if (datum->function) missing = true;
  }
  if (missing) PetscCall(SetMissingNodes((Interpolation){.field = field, .first = first, .end = end, .problem = problem}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldInterpolate(HexField *field, const HexDatum *datum)
{
  const int32_t end = HexFirstFixedNode(field->space);

  PetscFunctionBegin;
  for (int32_t i = 0; i < end; i++) field->local[i] = NAN;
  PetscCall(SetMissingNodes((Interpolation){.field = field, .first = 0, .end = end, .datum = datum}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFieldReplaceNaN(HexField *field, const HexDatum *datum)
{
  const int32_t end = SumFacDofsLocalSize(field->space->dofs);

  PetscFunctionBegin;
  PetscCall(SetMissingNodes((Interpolation){.field = field, .first = 0, .end = end, .datum = datum}));
  PetscFunctionReturn(PETSC_SUCCESS);
}
