/* Joins cells into blocks and those into larger ones, round by round, and then lists the cells of each largest block as a patch. */
#include "mesh/blocks.h"
#include "mesh/join.h"
#include "tuning.h"

typedef struct {
  SumFacCubes       cubes;                   /* of the present round */
  SumFacTurnedCube *given;                   /* for each cube of the first round: the caller's cell */
  SumFacJoining     round[SUMFAC_MAX_DEPTH]; /* round r joins blocks of depth r */
  int               rounds;
  bool              sorts; /* the cells, so that neighbours are close in the list of patches */
} Search;

/* Numbers the vertices from 0, without gaps. */
static PetscErrorCode RenumberVertices(int32_t cells, SumFacCube cell[], const bool isShared[], SumFacCubes *cubes)
{
  const int dim     = cubes->dim;
  int32_t   largest = 0;
  int32_t  *numberPlusOne;

  PetscFunctionBegin;
  for (int32_t c = 0; c < cells; c++)
    for (int v = 0; v < (1 << dim); v++) largest = PetscMax(largest, cell[c].vertex[v]);
  PetscCall(PetscCalloc1((size_t)largest + 1, &numberPlusOne));
  for (int32_t c = 0; c < cells; c++)
    for (int v = 0; v < (1 << dim); v++) {
      int32_t *known = &numberPlusOne[cell[c].vertex[v]];

      if (!*known) *known = ++cubes->vertices;
      cell[c].vertex[v] = *known - 1;
    }
  PetscCall(PetscCalloc1(cubes->vertices, &cubes->isShared));
  for (int32_t given = 0; given <= largest; given++)
    if (numberPlusOne[given] && isShared) cubes->isShared[numberPlusOne[given] - 1] = isShared[given];
  PetscCall(PetscFree(numberPlusOne));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeCubes(SumFacCubes *cubes, int32_t count, const SumFacCube cube[])
{
  PetscFunctionBegin;
  PetscCall(SumFacCubesReset(cubes));
  cubes->count = count;
  cubes->cube  = cube;
  PetscCall(SumFacCubesSetUp(cubes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A file may list its cells in any order and with any axes. */
static PetscErrorCode SortCells(Search *search, SumFacCube cell[])
{
  SumFacCubes *cubes = &search->cubes;
  SumFacCube  *sorted;

  PetscFunctionBegin;
  PetscCall(SumFacCubesOrder(cubes, search->given));
  PetscCall(PetscCalloc1(cubes->count, &sorted));
  for (int32_t c = 0; c < cubes->count; c++)
    for (int v = 0; v < (1 << cubes->dim); v++) sorted[c].vertex[v] = SumFacVertexAt(cubes, search->given[c], v);
  PetscCall(PetscArraycpy(cell, sorted, cubes->count));
  PetscCall(PetscFree(sorted));
  PetscCall(ChangeCubes(cubes, cubes->count, cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JoinBlocks(Search *search, SumFacCube cell[], int greatestDepth, SumFacBlocks *blocks)
{
  SumFacCubes *cubes = &search->cubes;

  PetscFunctionBegin;
  for (int depth = 0; depth < greatestDepth; depth++) {
    SumFacJoining *round = &search->round[depth];

    if (blocks->refinements == depth) PetscCall(SumFacJoinSiblings(cubes, round));
    if (round->parents > 0) blocks->refinements++;
    else {
      PetscCall(SumFacJoiningReset(round));
      if (depth == 0 && search->sorts) PetscCall(SortCells(search, cell));
      PetscCall(SumFacJoinNeighbors(cubes, round));
    }
    if (blocks->refinements <= depth && round->parents < SUMFAC_FEWEST_PATCHES) {
      PetscCall(SumFacJoiningReset(round));
      break;
    }
    if (blocks->leastDepth == depth && (round->parents << cubes->dim) == cubes->count) blocks->leastDepth++;
    search->rounds++;
    PetscCall(ChangeCubes(cubes, round->parents, round->parent));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The cell at a lexicographic place in a block. Each round, from the last, takes the next bit of the place in each direction. */
static SumFacTurnedCube FindCell(const Search *search, int depth, int32_t block, int place)
{
  const int        dim  = search->cubes.dim;
  SumFacTurnedCube cube = {.cube = block, .turn = SUMFAC_NO_TURN};
  SumFacTurnedCube given;

  for (int r = depth - 1; r >= 0; r--) {
    SumFacTurnedCube child;
    int              corner = 0;

    for (int d = 0; d < dim; d++) corner |= ((place >> (d * depth + r)) & 1) << d;
    child = search->round[r].family[cube.cube].child[cube.turn.corner[corner]];
    cube  = (SumFacTurnedCube){.cube = child.cube, .turn = SumFacComposeTurns(child.turn, cube.turn)};
  }
  given = search->given[cube.cube];
  return (SumFacTurnedCube){.cube = given.cube, .turn = SumFacComposeTurns(given.turn, cube.turn)};
}

/* Patches follow the order of the cells, each where its first cell comes. */
static PetscErrorCode ListPatches(const Search *search, int32_t cells, SumFacBlocks *blocks)
{
  PetscInt listed = 0;
  bool    *isListed; /* by the caller's numbers */

  PetscFunctionBegin;
  PetscCall(PetscMalloc2(cells, &blocks->patch, cells, &blocks->cell));
  PetscCall(PetscCalloc1(cells, &isListed));
  for (int32_t c = 0; c < cells; c++) {
    int32_t block = c;
    int     depth = 0;

    if (isListed[search->given[c].cube]) continue;
    while (depth < search->rounds && search->round[depth].parentOf[block] != SUMFAC_NO_PARENT) block = search->round[depth++].parentOf[block];
    blocks->patch[blocks->patches++] = (SumFacPatch){.depth = depth, .firstCell = listed};
    for (int place = 0; place < (1 << (search->cubes.dim * depth)); place++) {
      const SumFacTurnedCube cell = FindCell(search, depth, block, place);

      isListed[cell.cube]    = true;
      blocks->cell[listed++] = cell;
    }
  }
  PetscCall(PetscFree(isListed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindBlocks(Search search, int32_t cells, SumFacCube cell[], const bool isShared[], int greatestDepth, SumFacBlocks *blocks)
{
  PetscFunctionBegin;
  *blocks = (SumFacBlocks){0};
  if (cells == 0) { /* an empty rank must not limit the others */
    blocks->leastDepth  = greatestDepth;
    blocks->refinements = greatestDepth;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(RenumberVertices(cells, cell, isShared, &search.cubes));
  PetscCall(ChangeCubes(&search.cubes, cells, cell));
  PetscCall(PetscMalloc1(cells, &search.given));
  for (int32_t c = 0; c < cells; c++) search.given[c] = (SumFacTurnedCube){.cube = c, .turn = SUMFAC_NO_TURN};
  PetscCall(JoinBlocks(&search, cell, greatestDepth, blocks));
  PetscCall(ListPatches(&search, cells, blocks));
  for (int r = 0; r < search.rounds; r++) PetscCall(SumFacJoiningReset(&search.round[r]));
  PetscCall(SumFacCubesReset(&search.cubes));
  PetscCall(PetscFree(search.cubes.isShared));
  PetscCall(PetscFree(search.given));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFindBlocks(int dim, int32_t cells, SumFacCube cell[], const bool isShared[], int greatestDepth, bool mayTurn,
                                SumFacBlocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(FindBlocks((Search){.cubes.dim = dim, .cubes.mayTurn = mayTurn, .sorts = true}, cells, cell, isShared, greatestDepth, blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacFindUnsortedBlocks(int dim, int32_t cells, SumFacCube cell[], int greatestDepth, SumFacBlocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(FindBlocks((Search){.cubes.dim = dim, .cubes.mayTurn = true}, cells, cell, NULL, greatestDepth, blocks));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacBlocksReset(SumFacBlocks *blocks)
{
  PetscFunctionBegin;
  PetscCall(PetscFree2(blocks->patch, blocks->cell));
  PetscFunctionReturn(PETSC_SUCCESS);
}
