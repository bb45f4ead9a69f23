/* Orders rows by nested dissection of their cells: finds the best plane, smooths its cut, and numbers the rows from the last one down. */
#include "pc/dissection.h"
#include <float.h>

enum {
  LEAF_ROWS        = 48,  /* A part with no more rows of its own is one dense front. Smaller fronts cost more in indices than they save. */
  SMOOTHING_PASSES = 6,   /* Each side gives up cells three times, after which few are left that stick out. */
  SMOOTHED_CELLS   = 100, /* The cuts of smaller parts add little to the cost. */
  BINS             = 64,  /* the planes that are tried in each direction */
  DIRECTIONS       = 13,
  PADDED           = 16, /* directions, so that one SIMD instruction serves all */
  UNNUMBERED       = -1
};

/* The axes, and the diagonals of a cube and of its faces. */
static const double normals[DIRECTIONS][3] = {{1, 0, 0}, {0, 1, 0},  {0, 0, 1}, {1, 1, 0},  {1, -1, 0}, {1, 0, 1}, {1, 0, -1},
                                              {0, 1, 1}, {0, 1, -1}, {1, 1, 1}, {1, 1, -1}, {1, -1, 1}, {-1, 1, 1}};

typedef struct {
  uint8_t in[PADDED]; /* for each direction */
} Bins;

typedef struct {
  Bins lowest, highest;
} Extent;

/* Where a centre lies along each normal. */
typedef struct {
  float along[PADDED];
} Heights;

/* Some of the cells. */
typedef struct {
  int32_t  cells;
  int32_t *cell;
} Part;

typedef struct {
  const SumFacCellRows *input;
  SumFacDissection     *result;
  double                mostFlops;
  int32_t               unnumbered; /* the positions from this one on are taken */
  Heights              *heights;    /* [cell] */

  /* Work space for one part at a time. */
  Bins     *bins;       /* [cell of the part] */
  uint8_t  *side;       /* [cell of the part] */
  Extent   *extent;     /* [row]: of the cells that have it */
  int32_t  *touches[2]; /* [side][row]: how many cells have it */
  int32_t  *seenBy;     /* [row]: 1 + the last front that has listed it */
  int32_t  *own;        /* the rows of the part that have no position yet */
  int32_t   owned;      /* how many those are */
  PetscInt *boundary;   /* the positions of its other rows */
} Dissector;

static const int32_t *GetRowsOfCell(const Dissector *dissector, int32_t cell)
{
  return dissector->input->row + (size_t)cell * dissector->input->nodes * dissector->input->components;
}

/* Fills dissector->own, and the boundary of the front. */
static PetscErrorCode ListRows(Dissector *dissector, Part part, int32_t f)
{
  const int32_t *position = dissector->result->position;
  const int      perCell  = dissector->input->nodes * dissector->input->components;
  SumFacFront   *front    = &dissector->result->front[f];

  PetscFunctionBeginHot;
  dissector->owned = 0;
  for (int32_t c = 0; c < part.cells; c++) {
    const int32_t *row = GetRowsOfCell(dissector, part.cell[c]);

    for (int i = 0; i < perCell; i++) {
      if (row[i] < 0 || dissector->seenBy[row[i]] == f + 1) continue;
      dissector->seenBy[row[i]] = f + 1;
      if (position[row[i]] == UNNUMBERED) dissector->own[dissector->owned++] = row[i];
      else dissector->boundary[front->boundaries++] = position[row[i]];
    }
  }
  PetscCall(PetscSortInt(front->boundaries, dissector->boundary));
  PetscCall(SumFacArenaAllocate(&dissector->result->arena, sizeof(int32_t) * front->boundaries, &front->boundary));
  for (int32_t i = 0; i < front->boundaries; i++) front->boundary[i] = (int32_t)dissector->boundary[i];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* They are measured from the first cell in units of the size of the mesh, so single precision does at any place and scale. */
static void ProjectCentres(const SumFacCellRows *cells, Heights heights[])
{
  const double *origin = cells->centre;
  double        size   = DBL_MIN;

  for (size_t i = 0; i < (size_t)3 * cells->cells; i++) size = PetscMax(size, fabs(cells->centre[i] - origin[i % 3]));
  for (int32_t c = 0; c < cells->cells; c++) {
    const double *centre = cells->centre + (size_t)3 * c;
    const double  x[3]   = {(centre[0] - origin[0]) / size, (centre[1] - origin[1]) / size, (centre[2] - origin[2]) / size};

    heights[c] = (Heights){{0}};
    for (int d = 0; d < DIRECTIONS; d++) heights[c].along[d] = (float)(normals[d][0] * x[0] + normals[d][1] * x[1] + normals[d][2] * x[2]);
  }
}

/* Slices the part into equally thick bins in each direction. */
static void SortIntoBins(Dissector *dissector, Part part)
{
  Heights lowest = dissector->heights[part.cell[0]], highest = lowest;
  float   binsPerLength[PADDED];

  for (int32_t c = 1; c < part.cells; c++) {
    const float *height = dissector->heights[part.cell[c]].along;

#pragma omp simd
    for (int d = 0; d < PADDED; d++) {
      lowest.along[d]  = PetscMin(lowest.along[d], height[d]);
      highest.along[d] = PetscMax(highest.along[d], height[d]);
    }
  }
  /* The odd fraction keeps the layers of a regular mesh off the borders between bins, where rounding would split them. */
  for (int d = 0; d < PADDED; d++) binsPerLength[d] = (BINS - 0.137F) / PetscMax(highest.along[d] - lowest.along[d], BINS * FLT_MIN);
  for (int32_t c = 0; c < part.cells; c++) {
    const float *height = dissector->heights[part.cell[c]].along;
    Bins         bins;

#pragma omp simd
    for (int d = 0; d < PADDED; d++) bins.in[d] = (uint8_t)(int)((height[d] - lowest.along[d]) * binsPerLength[d]);
    dissector->bins[c] = bins;
  }
}

/* Counts by how much the rows that lie on both sides change from the plane before a bin to the one after it. One component stands for all. */
static void CountCutRows(Dissector *dissector, Part part, int32_t change[DIRECTIONS][BINS])
{
  Extent empty = {.highest = {{0}}};

  for (int d = 0; d < PADDED; d++) empty.lowest.in[d] = BINS;
  for (int32_t i = 0; i < dissector->owned; i++) dissector->extent[dissector->own[i]] = empty;
  for (int32_t c = 0; c < part.cells; c++) {
    const int32_t *row  = GetRowsOfCell(dissector, part.cell[c]);
    const Bins     bins = dissector->bins[c];

    for (int i = 0; i < dissector->input->nodes; i++) {
      Extent *extent;

      if (row[i] < 0) continue;
      extent = &dissector->extent[row[i]];
#pragma omp simd
      for (int d = 0; d < PADDED; d++) {
        extent->lowest.in[d]  = PetscMin(extent->lowest.in[d], bins.in[d]);
        extent->highest.in[d] = PetscMax(extent->highest.in[d], bins.in[d]);
      }
    }
  }
  for (int32_t i = 0; i < dissector->owned; i++) {
    const Extent *extent = &dissector->extent[dissector->own[i]];

    if (extent->lowest.in[0] == BINS) continue; /* another component */
    for (int d = 0; d < DIRECTIONS; d++) {
      change[d][extent->lowest.in[d]]++;
      change[d][extent->highest.in[d]]--;
    }
  }
}

/* Gives each cell its side of the plane that cuts the fewest rows for the sizes of the halves. Returns false if no plane parts the cells. */
static bool CutByPlane(Dissector *dissector, Part part)
{
  int32_t change[DIRECTIONS][BINS] = {{0}}, cellsInBin[DIRECTIONS][BINS] = {{0}};
  double  bestRatio     = PETSC_MAX_REAL;
  int     bestDirection = -1, bestBin = 0;

  SortIntoBins(dissector, part);
  CountCutRows(dissector, part, change);
  for (int32_t c = 0; c < part.cells; c++)
    for (int d = 0; d < DIRECTIONS; d++) cellsInBin[d][dissector->bins[c].in[d]]++;
  for (int d = 0; d < DIRECTIONS; d++) {
    int32_t cut = 0, below = 0;

    for (int bin = 0; bin < BINS; bin++) {
      double balance;

      if (cellsInBin[d][bin] == 0) continue;
      cut += change[d][bin];
      below += cellsInBin[d][bin];
      balance = (double)below * (part.cells - below);
      /* A cut counts one row more, or the tree would be as deep as there are cells without unknowns. */
      if (balance == 0 || (cut + 1) / balance >= bestRatio) continue;
      bestRatio     = (cut + 1) / balance;
      bestDirection = d;
      bestBin       = bin;
    }
  }
  if (bestDirection < 0) return false;
  for (int32_t c = 0; c < part.cells; c++) dissector->side[c] = dissector->bins[c].in[bestDirection] > bestBin;
  return true;
}

/* Adds `amount` to the counts of the rows of a cell, on the side that it has. */
static void TouchRows(Dissector *dissector, Part part, int32_t c, int amount)
{
  const int32_t *row     = GetRowsOfCell(dissector, part.cell[c]);
  const int      perCell = dissector->input->nodes * dissector->input->components;
  int32_t       *touches = dissector->touches[dissector->side[c]];

  for (int i = 0; i < perCell; i++)
    if (row[i] >= 0 && dissector->result->position[row[i]] == UNNUMBERED) touches[row[i]] += amount;
}

/* Whether a cell lies at the cut, and can change sides without making it larger. */
static bool MayChangeSides(const Dissector *dissector, Part part, int32_t c)
{
  const int32_t *row   = GetRowsOfCell(dissector, part.cell[c]);
  const int32_t *here  = dissector->touches[dissector->side[c]];
  const int32_t *there = dissector->touches[1 - dissector->side[c]];
  int            atCut = 0, growth = 0;

  for (int i = 0; i < dissector->input->nodes; i++) {
    if (row[i] < 0 || dissector->result->position[row[i]] != UNNUMBERED) continue;
    atCut += there[row[i]] > 0;
    growth += (here[row[i]] > 1) - (there[row[i]] > 0);
  }
  return atCut > 0 && growth <= 0;
}

/* A plane leaves a jagged cut in an unstructured mesh. The sides take turns to give up the cells that stick out. */
static void SmoothCut(Dissector *dissector, Part part)
{
  int32_t cellsOnSide[2] = {0, 0};

  for (int32_t c = 0; c < part.cells; c++) cellsOnSide[dissector->side[c]]++;
  for (int pass = 0; pass < SMOOTHING_PASSES; pass++) {
    const int from = pass % 2;

    for (int32_t c = 0; c < part.cells; c++) {
      if (cellsOnSide[from] <= part.cells / 3) break;
      if (dissector->side[c] != from || !MayChangeSides(dissector, part, c)) continue;
      TouchRows(dissector, part, c, -1);
      dissector->side[c] = (uint8_t)(1 - from);
      TouchRows(dissector, part, c, 1);
      cellsOnSide[from]--;
      cellsOnSide[1 - from]++;
    }
  }
}

/* Splits the part by the sides of its cells, and keeps only the rows of the cut in dissector->own. */
static void SplitPart(Dissector *dissector, Part part, Part half[2])
{
  int32_t kept = 0, below = 0;

  for (int32_t i = 0; i < dissector->owned; i++)
    for (int side = 0; side < 2; side++) dissector->touches[side][dissector->own[i]] = 0;
  for (int32_t c = 0; c < part.cells; c++) TouchRows(dissector, part, c, 1);
  if (part.cells >= SMOOTHED_CELLS) SmoothCut(dissector, part);

  for (int32_t i = 0; i < dissector->owned; i++) {
    const int32_t row = dissector->own[i];

    if (dissector->touches[0][row] > 0 && dissector->touches[1][row] > 0) dissector->own[kept++] = row;
  }
  dissector->owned = kept;

  for (int32_t c = 0; c < part.cells; c++) {
    const int32_t cell = part.cell[c];

    if (dissector->side[c] != 0) continue;
    part.cell[c]       = part.cell[below];
    part.cell[below++] = cell;
  }
  half[0] = (Part){.cells = below, .cell = part.cell};
  half[1] = (Part){.cells = part.cells - below, .cell = part.cell + below};
}

/* Appends the front of a part, and those of its descendants. */
static PetscErrorCode DissectPart(Dissector *dissector, Part part)
{
  SumFacDissection *result = dissector->result;
  const int32_t     f      = result->fronts;
  Part              half[2];
  bool              isCut;

  PetscFunctionBeginHot;
  PetscCall(SumFacGrow(sizeof(SumFacFront), (size_t)f + 1, &result->capacity, &result->front));
  result->front[result->fronts++] = (SumFacFront){0};
  PetscCall(ListRows(dissector, part, f));
  isCut = dissector->owned > LEAF_ROWS && CutByPlane(dissector, part);
  if (isCut) SplitPart(dissector, part, half);

  dissector->unnumbered -= dissector->owned;
  result->front[f].first  = dissector->unnumbered;
  result->front[f].pivots = dissector->owned;
  for (int32_t i = 0; i < dissector->owned; i++) result->position[dissector->own[i]] = dissector->unnumbered + i;
  result->flops += SumFacFrontFlops(&result->front[f]);

  for (int side = 0; side < 2; side++) {
    if (!isCut || result->flops > dissector->mostFlops) break;
    result->front[f].child[side] = result->fronts;
    PetscCall(DissectPart(dissector, half[side]));
  }
  result->front[f].end = result->fronts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDissect(const SumFacCellRows *cells, double mostFlops, SumFacDissection *dissection)
{
  const int32_t rows      = cells->rows;
  Dissector     dissector = {.input = cells, .result = dissection, .mostFlops = mostFlops, .unnumbered = rows};
  Part          all       = {.cells = cells->cells};

  PetscFunctionBegin;
  *dissection = (SumFacDissection){0};
  PetscCall(PetscMalloc1(rows, &dissection->position));
  PetscCall(PetscMalloc4(all.cells, &all.cell, all.cells, &dissector.heights, all.cells, &dissector.bins, all.cells, &dissector.side));
  PetscCall(PetscCalloc6(rows, &dissector.extent, rows, &dissector.touches[0], rows, &dissector.touches[1], rows, &dissector.seenBy, rows,
                         &dissector.own, rows, &dissector.boundary));
  for (int32_t row = 0; row < rows; row++) dissection->position[row] = UNNUMBERED;
  for (int32_t c = 0; c < all.cells; c++) all.cell[c] = c;
  ProjectCentres(cells, dissector.heights);
  PetscCall(DissectPart(&dissector, all));
  PetscCall(PetscFree6(dissector.extent, dissector.touches[0], dissector.touches[1], dissector.seenBy, dissector.own, dissector.boundary));
  PetscCall(PetscFree4(all.cell, dissector.heights, dissector.bins, dissector.side));
  PetscCheck(dissector.unnumbered == 0 || dissection->flops > mostFlops, PETSC_COMM_SELF, PETSC_ERR_PLIB, "Some rows belong to no cell");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SumFacDissectionReset(SumFacDissection *dissection)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(dissection->front));
  PetscCall(PetscFree(dissection->position));
  PetscCall(SumFacArenaFree(&dissection->arena));
  *dissection = (SumFacDissection){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
