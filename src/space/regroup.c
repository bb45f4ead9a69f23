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

/* The dofs do not know which fixed nodes are shared. Those count that lie in a cell with a shared unknown. */
static PetscErrorCode FindSharedNodes(SumFacDofs dofs, size_t cellSize, SumFacCellNodeList *list)
{
  const int32_t firstFixed = dofs->owned + dofs->ghosts;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(SumFacDofsLocalSize(dofs), &list->isShared));
  for (int32_t s = 0; s < dofs->shared; s++) list->isShared[dofs->sharedIndex[s]] = true;
  for (int32_t ghost = dofs->owned; ghost < firstFixed; ghost++) list->isShared[ghost] = true;
  for (int32_t c = 0; c < list->cells; c++) {
    const int32_t *node          = list->node + c * cellSize;
    bool           sharesUnknown = false;

    for (size_t i = 0; i < cellSize; i++)
      if (node[i] < firstFixed && list->isShared[node[i]]) sharesUnknown = true;
    if (!sharesUnknown) continue;
    for (size_t i = 0; i < cellSize; i++)
      if (node[i] >= firstFixed) list->isShared[node[i]] = true;
  }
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
  double             cells = (double)mesh->cells;

  PetscFunctionBegin;
  *regrouped = NULL;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &cells, 1, MPI_DOUBLE, MPI_SUM, mesh->comm));
  if (cells < SUMFAC_REGROUP_FEWEST_CELLS) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscLogEventBegin(SUMFAC_Space, 0, 0, 0, 0));
  PetscCall(PetscNew(&regrouping));
  regrouping->lone = SumFacSpaceReference(lone);
  PetscCall(SumFacReserve(sizeof(int32_t) * cellSize * mesh->cells, &list.node));
  for (PetscInt c = 0; c < mesh->cells; c++) SumFacSpaceGetCellNodes(lone, c, 0, list.node + c * cellSize);
  PetscCall(FindSharedNodes(lone->dofs, cellSize, &list));
  PetscCall(SumFacSpaceCreateOnBlocks(mesh->comm, mesh->dim, &list, &regrouping->blocks, regrouped));
  PetscCall(PetscFree(list.isShared));
  PetscCall(SumFacFree(&list.node));
  PetscCall(SumFacMeshSetMapping((*regrouped)->mesh, &(SumFacMapping){.nodes      = mesh->mapping.nodes,
                                                                      .getCellMap = GetTurnedCellMap,
                                                                      .refuseCell = RefuseTurnedCell,
                                                                      .destroy    = DestroyRegrouping,
                                                                      .ctx        = regrouping}));
  (*regrouped)->mesh->foundHalvings = (*regrouped)->mesh->halvings; /* even if the cells were sorted as refinement leaves them */
  PetscCall(NumberAndOrder(lone->dofs, *regrouped));
  PetscCall(SumFacSpaceLimitHalvings(*regrouped));
  PetscCall(PetscLogEventEnd(SUMFAC_Space, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
