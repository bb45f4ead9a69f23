/*
  Orders the trees by recursive coordinate bisection of their blocks.

  The first cuts fall where p4est will part the ranks, each across the direction in which it crosses the fewest faces. The later ones
  halve a rank's share across its longest side, so that any run of trees is compact: adapting moves the borders between the ranks.
*/
#include "dm/hexforest/bisect.h"
#include "mesh/blocks.h"
#include "sys/hash.h"
#include "tuning.h"

typedef struct {
  double  centre[3];
  double  height; /* across the present cut */
  int32_t patch;  /* among those that the search for blocks has found */
  int32_t trees;
} Block;

/* Blocks that follow each other, and the places that their trees have in the order. */
typedef struct {
  int32_t firstBlock, endBlock;
  int32_t firstPlace, endPlace;
} Run;

typedef struct {
  HexBase      base;
  PetscMPIInt  ranks;
  SumFacBlocks found;
  Block       *block;
  bool        *isBelow; /* [tree]: false, except while the faces of a cut are counted */
} Bisection;

/* p4est gives rank r the places from floor(r trees / ranks) on. */
static int32_t GetFirstPlace(int32_t trees, PetscMPIInt ranks, int64_t rank)
{
  return (int32_t)(rank * trees / ranks);
}

static int64_t GetRankOfPlace(int32_t trees, PetscMPIInt ranks, int32_t place)
{
  return (((int64_t)place + 1) * ranks - 1) / trees;
}

int64_t HexCountCutFaces(HexBase base, PetscMPIInt ranks, const int32_t place[])
{
  const size_t faces = (size_t)2 * base->dim;
  int64_t      cut   = 0;

  for (int32_t tree = 0; tree < base->trees; tree++) {
    const int64_t rank = GetRankOfPlace(base->trees, ranks, place ? place[tree] : tree);
    const int32_t end  = GetFirstPlace(base->trees, ranks, rank + 1);

    for (size_t face = 0; face < faces; face++) {
      const int32_t other = base->linkArrays.treeToTree[tree * faces + face];

      if ((place ? place[other] : other) >= end) cut++;
    }
  }
  return cut;
}

/* The trees of a block, lexicographic. */
static const SumFacTurnedCube *GetTrees(const Bisection *bisection, const Block *block)
{
  return bisection->found.cell + bisection->found.patch[block->patch].firstCell;
}

static PetscErrorCode FindBlocks(HexBase base, SumFacBlocks *found)
{
  const size_t corners = (size_t)1 << base->dim;
  SumFacCube  *cube;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(base->trees, &cube));
  for (int32_t tree = 0; tree < base->trees; tree++) memcpy(cube[tree].vertex, base->vertex + tree * corners, corners * sizeof(*base->vertex));
  PetscCall(SumFacFindUnsortedBlocks(base->dim, base->trees, cube, SumFacBestPatchDepth(base->dim, SUMFAC_BISECT_DEGREE), found));
  PetscCall(PetscFree(cube));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The centre of a block is the mean of the ends of one diagonal of each tree. */
static Block DescribeBlock(const Bisection *bisection, int32_t patch)
{
  const HexBase           base     = bisection->base;
  const int               lastNode = SumFacPower(base->nodes.n, base->dim) - 1;
  Block                   block    = {.patch = patch, .trees = 1 << (base->dim * bisection->found.patch[patch].depth)};
  const SumFacTurnedCube *tree     = GetTrees(bisection, &block);

  for (int32_t t = 0; t < block.trees; t++)
    for (int d = 0; d < base->dim; d++) {
      const double *x = HexBaseControl(base, tree[t].cube, d);

      block.centre[d] += x[0] + x[lastNode];
    }
  for (int d = 0; d < base->dim; d++) block.centre[d] /= 2 * block.trees;
  return block;
}

static void SwapBlocks(Block *a, Block *b)
{
  const Block first = *a;

  *a = *b;
  *b = first;
}

/* Moves the blocks that are lower than `height` to the start of a run, and the higher ones to its end. Returns those between. */
static Run PartitionRun(Block block[], Run run, double height)
{
  Run     level = run;
  int32_t next  = run.firstBlock;

  while (next < level.endBlock) {
    if (block[next].height < height) {
      level.firstPlace += block[next].trees;
      SwapBlocks(&block[next++], &block[level.firstBlock++]);
    } else if (block[next].height > height) {
      level.endPlace -= block[next].trees;
      SwapBlocks(&block[next], &block[--level.endBlock]);
    } else next++;
  }
  return level;
}

static Run GetRunBefore(Run run, Run inner)
{
  return (Run){.firstBlock = run.firstBlock, .endBlock = inner.firstBlock, .firstPlace = run.firstPlace, .endPlace = inner.firstPlace};
}

static Run GetRunAfter(Run run, Run inner)
{
  return (Run){.firstBlock = inner.endBlock, .endBlock = run.endBlock, .firstPlace = inner.endPlace, .endPlace = run.endPlace};
}

/*
  Cuts a run across a direction by quickselect, so that the lower blocks come before a place and the higher ones from there on.
  Returns what is on neither side: the block that has trees on both, or no block.
*/
static Run CutRun(const Bisection *bisection, Run run, int direction, int32_t place)
{
  Block *block = bisection->block;

  for (int32_t b = run.firstBlock; b < run.endBlock; b++) {
    const double *x = block[b].centre;

    block[b].height = x[direction] + SUMFAC_BISECT_TILT * (x[(direction + 1) % 3] + SUMFAC_BISECT_TILT * x[(direction + 2) % 3]);
  }
  for (;;) {
    const uint64_t random = SumFacHash(run.firstBlock, run.endBlock);
    const int32_t  pivot  = run.firstBlock + (int32_t)(random % (run.endBlock - run.firstBlock));
    const Run      level  = PartitionRun(block, run, block[pivot].height);

    if (place < level.firstPlace) run = GetRunBefore(run, level);
    else if (place >= level.endPlace) run = GetRunAfter(run, level);
    else {
      run = level;
      break;
    }
  }
  while (run.firstPlace + block[run.firstBlock].trees <= place) run.firstPlace += block[run.firstBlock++].trees;
  run.endBlock = run.firstBlock;
  run.endPlace = run.firstPlace;
  if (run.firstPlace < place) run.endPlace += block[run.endBlock++].trees;
  return run;
}

static void MarkTreesBelow(const Bisection *bisection, Run below, bool isBelow)
{
  for (int32_t b = below.firstBlock; b < below.endBlock; b++) {
    const SumFacTurnedCube *tree = GetTrees(bisection, &bisection->block[b]);

    for (int32_t t = 0; t < bisection->block[b].trees; t++) bisection->isBelow[tree[t].cube] = isBelow;
  }
}

/* The faces between the blocks of a run that come before `middle` and the others. */
static int64_t CountFacesOfCut(const Bisection *bisection, Run run, Run middle)
{
  const size_t   faces  = (size_t)2 * bisection->base->dim;
  const int32_t *across = bisection->base->linkArrays.treeToTree;
  int64_t        cut    = 0;

  MarkTreesBelow(bisection, GetRunBefore(run, middle), true);
  for (int32_t b = middle.firstBlock; b < run.endBlock; b++) {
    const SumFacTurnedCube *tree = GetTrees(bisection, &bisection->block[b]);

    for (int32_t t = 0; t < bisection->block[b].trees; t++)
      for (size_t face = 0; face < faces; face++) cut += bisection->isBelow[across[tree[t].cube * faces + face]];
  }
  MarkTreesBelow(bisection, GetRunBefore(run, middle), false);
  return cut;
}

/* On stretched cells, that need not be the longest direction. */
static int FindDirectionOfFewestFaces(const Bisection *bisection, Run run, int32_t place)
{
  int64_t fewest = INT64_MAX;
  int     best   = 0;

  for (int d = 0; d < bisection->base->dim; d++) {
    const int64_t faces = CountFacesOfCut(bisection, run, CutRun(bisection, run, d, place));

    if (faces >= fewest) continue;
    fewest = faces;
    best   = d;
  }
  return best;
}

static int FindLongestDirection(const Bisection *bisection, Run run)
{
  double lower[3] = {INFINITY, INFINITY, INFINITY}, upper[3] = {-INFINITY, -INFINITY, -INFINITY};
  int    longest = 0;

  for (int32_t b = run.firstBlock; b < run.endBlock; b++)
    for (int d = 0; d < 3; d++) {
      lower[d] = PetscMin(lower[d], bisection->block[b].centre[d]);
      upper[d] = PetscMax(upper[d], bisection->block[b].centre[d]);
    }
  for (int d = 1; d < 3; d++)
    if (upper[d] - lower[d] > upper[longest] - lower[longest]) longest = d;
  return longest;
}

/* A block that a cut runs through stays between the two sides, where it touches both. */
static void BisectRun(const Bisection *bisection, Run run) /* NOLINT(misc-no-recursion): as deep as the logarithm of the trees */
{
  const int32_t trees = bisection->base->trees;
  int64_t       firstRank, lastRank;
  Run           middle;

  if (run.endBlock - run.firstBlock < 2) return;
  firstRank = GetRankOfPlace(trees, bisection->ranks, run.firstPlace);
  lastRank  = GetRankOfPlace(trees, bisection->ranks, run.endPlace - 1);
  if (firstRank < lastRank) {
    const int32_t place = GetFirstPlace(trees, bisection->ranks, (firstRank + lastRank + 1) / 2);

    middle = CutRun(bisection, run, FindDirectionOfFewestFaces(bisection, run, place), place);
  } else if (run.endPlace - run.firstPlace > SUMFAC_BISECT_MOST_TREES_UNCUT) {
    middle = CutRun(bisection, run, FindLongestDirection(bisection, run), (run.firstPlace + run.endPlace) / 2);
  } else return;
  BisectRun(bisection, GetRunBefore(run, middle));
  BisectRun(bisection, GetRunAfter(run, middle));
}

/* Along the Morton curve, so that a block which two ranks share falls into few smaller ones. */
static void ListTreesOfBlock(const Bisection *bisection, const Block *block, int32_t order[])
{
  const SumFacTurnedCube *tree  = GetTrees(bisection, block);
  const int               depth = bisection->found.patch[block->patch].depth;

  for (int32_t t = 0; t < block->trees; t++) order[HexMortonIndex(bisection->base->dim, depth, t)] = tree[t].cube;
}

PetscErrorCode HexBisectTrees(HexBase base, PetscMPIInt ranks, int32_t order[])
{
  Bisection bisection = {.base = base, .ranks = ranks};
  int32_t   blocks;

  PetscFunctionBegin;
  PetscCall(FindBlocks(base, &bisection.found));
  blocks = (int32_t)bisection.found.patches;
  PetscCall(PetscCalloc2(blocks, &bisection.block, base->trees, &bisection.isBelow));
  for (int32_t b = 0; b < blocks; b++) bisection.block[b] = DescribeBlock(&bisection, b);
  BisectRun(&bisection, (Run){.endBlock = blocks, .endPlace = base->trees});
  for (int32_t b = 0; b < blocks; b++) {
    ListTreesOfBlock(&bisection, &bisection.block[b], order);
    order += bisection.block[b].trees;
  }
  PetscCall(PetscFree2(bisection.block, bisection.isBelow));
  PetscCall(SumFacBlocksReset(&bisection.found));
  PetscFunctionReturn(PETSC_SUCCESS);
}
