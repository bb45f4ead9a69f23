/* Puts the unknowns of a space on lone cells onto a mesh of blocks, whose geometry is that of the lone cells, turned. */
#include "space/regroup.h"
#include "mesh/blocks.h"
#include "space/blocked.h"
#include "tuning.h"

/* The context of the new mesh's mapping. */
typedef struct {
  SumFacSpace  lone; /* its reference keeps the geometry alive */
  SumFacBlocks blocks;
} Regrouping;

static PetscErrorCode GetTurnedCellMap(void *ctx, PETSC_UNUSED SumFacMesh mesh, PetscInt cell, double room[], SumFacCellMap *map)
{
  const Regrouping      *regrouping = ctx;
  const SumFacTurnedCube given      = regrouping->blocks.cell[cell];
  const SumFacMesh       lone       = regrouping->lone->mesh;
  const int              n          = lone->mapping.nodes.n;

  PetscFunctionBeginHot;
  PetscCall(lone->mapping.getCellMap(lone->mapping.ctx, lone, given.cube, room, map));
  if (!SumFacIsTurned(lone->dim, given.turn)) PetscFunctionReturn(PETSC_SUCCESS);
  if (map->coordinates != room) PetscCall(PetscArraycpy(room, map->coordinates, lone->dim * SumFacPower(n, lone->dim)));
  SumFacTurnValues(lone->dim, n, given.turn, lone->dim, room);
  map->coordinates = room;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RefuseTurnedCell(void *ctx, PETSC_UNUSED SumFacMesh mesh, PetscInt cell, const double x[])
{
  const Regrouping *regrouping = ctx;
  const SumFacMesh  lone       = regrouping->lone->mesh;

  PetscFunctionBegin;
  if (lone->mapping.refuseCell) PetscCall(lone->mapping.refuseCell(lone->mapping.ctx, lone, regrouping->blocks.cell[cell].cube, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DestroyRegrouping(void *ctx)
{
  Regrouping *regrouping = ctx;

  PetscFunctionBegin;
  PetscCall(SumFacBlocksReset(&regrouping->blocks));
  PetscCall(SumFacSpaceDestroy(&regrouping->lone));
  PetscCall(PetscFree(regrouping));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacMeshUndoRegrouping(SumFacMesh *mesh, PetscInt *cell)
{
  const Regrouping *regrouping = (*mesh)->mapping.ctx;

  if ((*mesh)->mapping.getCellMap != GetTurnedCellMap) return;
  *mesh = regrouping->lone->mesh;
  *cell = regrouping->blocks.cell[*cell].cube;
}

int SumFacMeshUnturnFace(SumFacMesh mesh, PetscInt cell, int face)
{
  const Regrouping *regrouping = mesh->mapping.ctx;
  const uint8_t    *corner;
  int               axisBit, cornerOnFace;

  if (mesh->mapping.getCellMap != GetTurnedCellMap) return face;
  corner       = regrouping->blocks.cell[cell].turn.corner;
  axisBit      = corner[1 << (face / 2)] ^ corner[0];
  cornerOnFace = corner[(face % 2) << (face / 2)];
  return 2 * __builtin_ctz(axisBit) + ((cornerOnFace & axisBit) ? 1 : 0);
}

static PetscErrorCode BlocksPay(SumFacSpace regrouped, bool *pay)
{
  const SumFacMesh mesh           = regrouped->mesh;
  const bool       smallBlocksPay = mesh->halvings > 0 || regrouped->nodes.n - 1 <= SUMFAC_REGROUP_SMALL_DEGREE;
  const int        leastDepth     = smallBlocksPay ? 1 : 2;
  double           cells[2]       = {(double)mesh->cells, 0}; /* all, and those in blocks that are large enough */

  PetscFunctionBegin;
  for (PetscInt p = 0; p < mesh->patches; p++)
    if (mesh->patch[p].depth >= leastDepth) cells[1] += SumFacPatchCells(mesh, p);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cells, 2, MPI_DOUBLE, MPI_SUM, mesh->comm));
  *pay = cells[0] >= SUMFAC_REGROUP_FEWEST_CELLS && cells[1] >= SUMFAC_REGROUP_SHARE * cells[0];
  PetscCall(PetscInfo(NULL, "%.0f of %.0f cells lie in large enough blocks, which are %s\n", cells[1], cells[0], *pay ? "used" : "not used"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The local nodes of the lone space serve as the provisional ones. */
static PetscErrorCode NumberAndOrder(SumFacDofs lone, SumFacSpace space)
{
  int32_t *newIndex;

  PetscFunctionBegin;
  PetscCall(SumFacSpaceNumberLike(space, lone, &newIndex));
  PetscCall(PetscMalloc1(lone->owned + 1, &space->dofs->order)); /* not NULL on an empty rank */
  for (int32_t i = 0; i < lone->owned; i++) space->dofs->order[newIndex[i]] = i;
  PetscCall(SumFacFree(&newIndex));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacSpaceRegroup(SumFacSpace lone, SumFacSpace *regrouped)
{
  const SumFacMesh   mesh     = lone->mesh;
  const size_t       cellSize = (size_t)lone->components * SumFacCellNodes(lone);
  SumFacCellNodeList list     = {.components = lone->components, .nodes = lone->nodes, .cells = (int32_t)mesh->cells, .mayTurn = true};
  Regrouping        *regrouping;
  bool               pay = false;

  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(SUMFAC_Space, 0, 0, 0, 0));
  PetscCall(PetscNew(&regrouping));
  regrouping->lone = SumFacSpaceReference(lone);
  PetscCall(SumFacReserve(sizeof(int32_t) * cellSize * mesh->cells, &list.node));
  for (PetscInt c = 0; c < mesh->cells; c++) SumFacSpaceGetCellNodes(lone, c, 0, list.node + c * cellSize);
  PetscCall(SumFacSpaceCreateOnBlocks(mesh->comm, mesh->dim, &list, &regrouping->blocks, regrouped));
  PetscCall(SumFacFree(&list.node));
  PetscCall(BlocksPay(*regrouped, &pay));
  PetscCall(SumFacMeshSetMapping((*regrouped)->mesh, &(SumFacMapping){.nodes      = mesh->mapping.nodes,
                                                                      .getCellMap = GetTurnedCellMap,
                                                                      .refuseCell = RefuseTurnedCell,
                                                                      .destroy    = DestroyRegrouping,
                                                                      .ctx        = regrouping}));
  if (pay) {
    (*regrouped)->mesh->foundHalvings = (*regrouped)->mesh->halvings; /* even if the cells were sorted as refinement leaves them */
    PetscCall(NumberAndOrder(lone->dofs, *regrouped));
    PetscCall(SumFacSpaceLimitHalvings(*regrouped));
  } else PetscCall(SumFacSpaceDestroy(regrouped));
  PetscCall(PetscLogEventEnd(SUMFAC_Space, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
