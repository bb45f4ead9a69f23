/* Finds the blocks in a list of cells, and joins the nodes of their cells to those of patches. */
#include "space/blocked.h"
#include "tuning.h"

/* Writes one component of a cell into the lexicographic nodes of its patch. Returns false if a neighbour has written other nodes. */
static bool PlaceCell(SumFacSpace space, int depth, int cell, const int own[], const int32_t node[], int32_t patchNode[])
{
  const int n      = space->nodes.n;
  const int side   = space->lattice[depth]->side;
  const int layers = space->dim == 3 ? n : 1;
  int       place[3];

  SumFacDigits(space->dim, 1 << depth, cell, place);
  patchNode += (ptrdiff_t)(n - 1) * (place[0] + side * (place[1] + side * place[2]));
  for (int z = 0; z < layers; z++)
    for (int y = 0; y < n; y++)
      for (int x = 0; x < n; x++) {
        const int32_t ofCell = node[own[x + n * (y + n * z)]];
        int32_t      *known  = &patchNode[x + side * (y + side * z)];

        if (*known != SUMFAC_VOID && *known != ofCell) return false;
        *known = ofCell;
      }
  return true;
}

/* The space is torn, and of no use, if two cells of a patch disagree on a node. */
static PetscErrorCode SetNodesOfPatches(SumFacSpace space, const SumFacTurnedCube cell[], const int32_t node[], bool *torn)
{
  const SumFacMesh mesh      = space->mesh;
  const size_t     cellNodes = SumFacCellNodes(space);
  int32_t         *patchNode; /* [component][position] */

  PetscFunctionBegin;
  *torn = false;
  if (mesh->patches == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1((size_t)space->components * space->lattice[mesh->greatestDepth]->count, &patchNode));
  for (PetscInt p = 0; p < mesh->patches; p++) {
    const size_t positions = SumFacPatchLattice(space, p)->count;

    for (size_t i = 0; i < space->components * positions; i++) patchNode[i] = SUMFAC_VOID;
    for (int c = 0; c < SumFacPatchCells(mesh, p); c++) {
      const SumFacTurnedCube given = cell[mesh->patch[p].firstCell + c];
      int                    own[SUMFAC_MAX_CELL];

      SumFacTurnNodes(space->dim, space->nodes.n, given.turn, own);
      for (int component = 0; component < space->components; component++) {
        const int32_t *nodesOfCell = node + ((size_t)given.cube * space->components + component) * cellNodes;

        if (!PlaceCell(space, mesh->patch[p].depth, c, own, nodesOfCell, patchNode + component * positions)) *torn = true;
      }
    }
    for (int component = 0; component < space->components; component++)
      SumFacSpaceSetPatchNodes(space, p, component, patchNode + component * positions);
  }
  PetscCall(PetscFree(patchNode));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first unknown at a vertex serves as its name. */
static PetscErrorCode FindBlocks(int dim, const SumFacCellNodeList *list, int greatestDepth, SumFacBlocks *blocks)
{
  const size_t cellSize = (size_t)list->components * SumFacPower(list->nodes.n, dim);
  SumFacCube  *cube;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(list->cells, &cube));
  for (int32_t c = 0; c < list->cells; c++)
    for (int v = 0; v < (1 << dim); v++) cube[c].vertex[v] = list->node[c * cellSize + SumFacNodeAtCorner(list->nodes.n, v)];
  PetscCall(SumFacFindBlocks(dim, list->cells, cube, list->isShared, greatestDepth, list->mayTurn, blocks));
  PetscCall(PetscFree(cube));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A partition cuts blocks, which leaves a few lone cells. The patches are halved beside them, as long as that removes most cells. */
static PetscErrorCode CountUsefulHalvings(MPI_Comm comm, int dim, const SumFacBlocks *blocks, int *halvings)
{
  double cells[SUMFAC_MAX_DEPTH + 1] = {0}; /* after so many halvings */

  PetscFunctionBegin;
  for (PetscInt p = 0; p < blocks->patches; p++)
    for (int h = 0; h <= SUMFAC_MAX_DEPTH; h++) cells[h] += 1 << (dim * PetscMax(blocks->patch[p].depth - h, 0));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, cells, SUMFAC_MAX_DEPTH + 1, MPI_DOUBLE, MPI_SUM, comm));
  while (*halvings < SUMFAC_MAX_DEPTH && cells[*halvings + 1] < SUMFAC_MOST_CELLS_AFTER_HALVING * cells[*halvings]) ++*halvings;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateMesh(MPI_Comm comm, int dim, const SumFacBlocks *blocks, SumFacMesh *mesh)
{
  int least[] = {blocks->leastDepth, blocks->refinements};

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, least, 2, MPI_INT, MPI_MIN, comm));
  PetscCall(CountUsefulHalvings(comm, dim, blocks, &least[0]));
  PetscCall(SumFacMeshCreate(comm, dim, blocks->patches, blocks->patch, least[0], mesh));
  (*mesh)->foundHalvings = least[0] - least[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Blocks are found from vertices alone. If a crack inside one separates the nodes of its cells, smaller blocks are tried. */
PetscErrorCode SumFacSpaceCreateOnBlocks(MPI_Comm comm, int dim, const SumFacCellNodeList *list, SumFacBlocks *blocks, SumFacSpace *space)
{
  PetscFunctionBegin;
  for (int depth = SumFacBestPatchDepth(dim, list->nodes.n - 1); depth >= 0; depth--) {
    SumFacMesh mesh;
    bool       torn;

    PetscCall(FindBlocks(dim, list, depth, blocks));
    PetscCall(CreateMesh(comm, dim, blocks, &mesh));
    PetscCall(SumFacSpaceCreateContinuous(mesh, list->components, &list->nodes, space));
    PetscCall(SumFacMeshDestroy(&mesh));
    PetscCall(SetNodesOfPatches(*space, blocks->cell, list->node, &torn));
    PetscCall(SumFacOnAnyRank(comm, &torn));
    if (!torn) break; /* as lone cells never are */
    PetscCall(SumFacSpaceDestroy(space));
    PetscCall(SumFacBlocksReset(blocks));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
