/* Mesh files with one fault or oddity each: the right mesh, or a clear error on every rank. ranks: 1 3 */
#include "io/decimal.h"
#include "io/gmshtypes.h"
#include "io/import.h"
#include "io/listcell.h"
#include "support/check.h"
#include <unistd.h>

static char path[64];

static PetscErrorCode Load(const char filename[], char bytes[], size_t room, size_t *length)
{
  FILE *file = fopen(filename, "rb");

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "There is no %s: run the tests from the top of the source tree", filename);
  *length        = fread(bytes, 1, room - 1, file);
  bytes[*length] = '\0';
  (void)fclose(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the first rank reads a Gmsh file, but each writes its own. */
static PetscErrorCode SaveEdited(const char text[], const char old[], const char new[])
{
  const char *place = strstr(text, old);
  FILE       *file  = fopen(path, "wb");

  PetscFunctionBeginUser;
  PetscCheck(file && place, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot replace %s in %s", old, path);
  (void)fprintf(file, "%.*s%s%s", (int)(place - text), text, new ? new : "", new ? place + strlen(old) : "");
  (void)fclose(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Read(const char filename[])
{
  PetscErrorCode code;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(DMCreate(PETSC_COMM_WORLD, &dm));
  PetscCall(DMSetType(dm, DMHEXFOREST));
  code = DMHexForestReadFile(dm, filename);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(code);
}

static PetscErrorCode ReadPlateWith(const char options[])
{
  PetscErrorCode code;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_filename test/data/plate.msh %s", options));
  code = CreateForest(PETSC_COMM_WORLD, &dm);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(code);
}

static PetscErrorCode CheckFaults(const char text[])
{
  static const struct {
    const char *old, *new, *words; /* without `new`, the file ends there */
  } faults[] = {
    {"$MeshFormat", NULL, "is empty"},
    {"$MeshFormat", "Point(1)", "no Gmsh mesh"},
    {"2.2 0", "3 0", "format 3.0:"},
    {"50 1.2", NULL, "cut off in its section $Nodes"},
    {"$Elements", NULL, "holds no cells, or is cut off"},
    {"$EndElements", NULL, "cut off in its section $Elements"},
    {"1.2", "1,2", "line 17"},
    {"1.2", "nan", "a finite number"},
    {"99 5", "50 5", "two nodes with the number 50"},
    {"60 30", "61 30", "the number of a node"},
    {"$Nodes\n7", "$Nodes\n99999999999", "line 19"},
    {"32 3 2 2 2 20 50 60 30", "32 2 2 2 2 20 50 60", "is a triangle"},
    {"32 3 2 2 2 20 50 60 30", "32 4 2 2 2 20 50 60 99", "is a tetrahedron"},
    {"32 3", "32 50", "of order 8 at most"},
    {"20 50 60 30", "20 60 50 30", "Cell 32 of"},
    {"20 50 60 30", "20 50 60 60", "same vertex twice"},
    {"2 2 20 50 60 30", "1 1 10 20 50 40", "overlap"},
    {"20 50 60 30", "20 50 40 10", "overlap"},
    {"60 2 1 0", "60 2 1 0.5", "outside the plane"},
  };

  PetscFunctionBeginUser;
  for (size_t f = 0; f < PETSC_STATIC_ARRAY_LENGTH(faults); f++) {
    PetscCall(SaveEdited(text, faults[f].old, faults[f].new));
    CheckRefused(faults[f].words, Read(path));
    CheckRefused("sumfac-mesh-", Read(path));
  }
  CheckRefused("nowhere.msh cannot be opened", Read("nowhere.msh"));
  CheckRefused("nowhere.h5 cannot be opened", Read("nowhere.h5"));
  CheckRefused("is a folder", Read("test"));
  CheckRefused("sumfac-mesh README.md README.msh", Read("README.md"));
  CheckRefused("has no name", Read(""));
  if (SkipsLeakyErrors()) PetscFunctionReturn(PETSC_SUCCESS);
  CheckRefused("dimension 2, not 3", ReadPlateWith("-dm_hexforest_dim 3"));
  CheckRefused("give one of them", ReadPlateWith("-dm_hexforest_shape shell"));
  CheckRefused("give one of them", ReadPlateWith("-dm_hexforest_box_faces 2,2,2"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Label(PETSC_UNUSED PetscInt dim, PETSC_UNUSED const PetscReal x[], PetscInt label, PetscScalar *value, void *wanted)
{
  *value = label == *(PetscInt *)wanted;
  return PETSC_SUCCESS;
}

/* The plate has an unused node, a clockwise cell and boundary faces in no group. */
static PetscErrorCode CheckGroups(void)
{
  PetscInt    left, hard, none;
  PetscScalar length[2];
  PetscReal   root;
  DM          dm;
  Vec         b;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_filename test/data/plate.msh -dm_refine 1"));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMHexForestGetBoundaryId(dm, "left side", &left));
  PetscCall(DMHexForestGetCellLabel(dm, "hard", &hard));
  CheckRefused("take one of \"soft\", \"hard\"", DMHexForestGetCellLabel(dm, "left side", &none));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(DMHexForestComputeL2Error(dm, Label, &hard, b, &root));
  for (int i = 0; i < 2; i++) {
    PetscCall(DMHexForestSetNeumann(dm, i ? 0 : left, -1, NULL, NULL));
    PetscCall(DMHexForestComputeLoad(dm, b));
    PetscCall(VecSum(b, &length[i]));
  }
  PetscCall(Check(left == 7 && hard == 2 && fabs(root * root - 0.9) + fabs(length[0] - 1) + fabs(length[1] - 6) < 1e-12,
                  "the hard part has the area %g, the left side the length %g, and with id 0 that is %g", root * root, length[0], length[1]));
  PetscCall(VecDestroy(&b));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the mesh in the file at `path`. */
static PetscErrorCode ComputeSquaredNorm(DMHexForestPointFn *function, void *ctx, PetscReal *square)
{
  DM  dm;
  Vec zero;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_filename %s", path));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(DMCreateGlobalVector(dm, &zero));
  PetscCall(DMHexForestComputeL2Error(dm, function, ctx, zero, square));
  *square *= *square;
  PetscCall(VecDestroy(&zero));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Slope(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = x[0] + 3 * x[1];
  return PETSC_SUCCESS;
}

/* The plate (0, 2) x (0, 1) along two other axes, and moved along its normal. Over it, the square of x + 3 y has the integral 44 / 3. */
static PetscErrorCode CheckPlanes(const char text[])
{
  static const double axes[][3][3] = {
    {{1, 0, 0}, {0, 0, 1}, {0, 5, 0}},
    {{0, 1, 0}, {0, 0, 1}, {-5, 0, 0}},
    {{1, 0, 0}, {0, 0.8, -0.6}, {0, 3, 4}},
    {{0.8, 0.6, 0}, {0, 0, 1}, {3, -4, 0}},
  };
  static const double node[6][2] = {{0, 0}, {1, 0}, {2, 0}, {0, 1}, {1.2, 1}, {2, 1}};

  PetscFunctionBeginUser;
  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(axes); p++) {
    char      old[256], nodes[512] = "$Nodes\n6";
    PetscReal integral;

    for (int n = 0; n < 6; n++) {
      (void)snprintf(nodes + strlen(nodes), sizeof(nodes) - strlen(nodes), "\n%d", 10 * (n + 1));
      for (int d = 0; d < 3; d++)
        (void)snprintf(nodes + strlen(nodes), sizeof(nodes) - strlen(nodes), " %.7g",
                       node[n][0] * axes[p][0][d] + node[n][1] * axes[p][1][d] + axes[p][2][d]);
    }
    (void)snprintf(old, sizeof(old), "%.*s", (int)(strstr(text, "\n$EndNodes") - strstr(text, "$Nodes")), strstr(text, "$Nodes"));
    PetscCall(SaveEdited(text, old, nodes));
    PetscCall(ComputeSquaredNorm(Slope, NULL, &integral));
    PetscCall(Check(fabs(integral - 44.0 / 3) < 1e-12, "the plate in plane %zu has its own coordinates, and the integral %g", p, integral));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetConditionOnLeft(void)
{
  PetscErrorCode code;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_filename %s", path));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  code = DMHexForestSetDirichlet(dm, 7, 1, NULL, NULL);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(code);
}

/* A line that leads away from the plate does no harm. One that runs over its cells spoils its group, but not the file. */
static PetscErrorCode CheckStrays(const char text[])
{
  PetscFunctionBeginUser;
  PetscCall(SaveEdited(text, "1 15 2 0 1 10", "1 1 2 7 1 60 99"));
  PetscCall(Check(SetConditionOnLeft() == PETSC_SUCCESS, "a group with a stray line takes a condition"));
  PetscCall(SaveEdited(text, "1 15 2 0 1 10", "1 1 2 7 1 10 30"));
  PetscCall(Check(Read(path) == PETSC_SUCCESS, "a file with a line along two cells is read"));
  CheckRefused("but belongs to no cell", SetConditionOnLeft());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A grid of unit squares in format 2.0. `more` follows its cells, which are in group 1, and ends the file. */
static PetscErrorCode SaveGrid(int columns, int rows, int moreElements, const char more[])
{
  FILE     *file  = fopen(path, "wb");
  const int width = columns + 1;

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot write %s", path);
  (void)fprintf(file, "$MeshFormat\n2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 \"all\"\n2 \"left\"\n$EndPhysicalNames\n");
  (void)fprintf(file, "$Nodes\n%d\n", width * (rows + 1));
  for (int n = 0; n < width * (rows + 1); n++) (void)fprintf(file, "%d %d %d 0\n", n + 1, n % width, n / width);
  (void)fprintf(file, "$EndNodes\n$Elements\n%d\n", columns * rows + moreElements);
  for (int c = 0; c < columns * rows; c++) {
    const int first = 1 + c % columns + width * (c / columns);

    (void)fprintf(file, "%d 3 1 1 %d %d %d %d\n", c + 1, first, first + 1, first + 1 + width, first + width);
  }
  (void)fprintf(file, "%s", more);
  (void)fclose(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RootOfXInGroup(PETSC_UNUSED PetscInt dim, const PetscReal x[], PetscInt label, PetscScalar *value, void *labels)
{
  PetscInt place;

  PetscFunctionBeginUser;
  PetscCall(ISLocate(labels, label, &place));
  *value = place >= 0 ? sqrt(x[0]) : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of four cells in a row, the first two are "left", and the second and third are in group 3, which has no name. */
static PetscErrorCode CheckOverlappingCells(void)
{
  static const struct {
    const char *name;
    double      integralOfX;
  } groups[] = {{"all", 8}, {"left", 2}, {"3", 4}};
  DM dm;

  PetscFunctionBeginUser;
  PetscCall(SaveGrid(4, 1, 4, "5 3 1 3 3 4 9 8\n6 3 1 2 1 2 7 6\n7 3 1 3 2 3 8 7\n8 3 1 2 2 3 8 7\n$EndElements\n"));
  PetscCall(UseOptions("-dm_hexforest_filename %s", path));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  for (size_t g = 0; g < PETSC_STATIC_ARRAY_LENGTH(groups); g++) {
    PetscReal integral;
    IS        labels;

    PetscCall(DMHexForestGetCellLabels(dm, groups[g].name, &labels));
    PetscCall(ComputeSquaredNorm(RootOfXInGroup, labels, &integral));
    PetscCall(Check(fabs(integral - groups[g].integralOfX) < 1e-12, "x has the integral %g over the group %s", integral, groups[g].name));
    PetscCall(ISDestroy(&labels));
  }
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With one or two cells in a period, the faces along it have the same merged vertices as each other. They must stay on the boundary. */
static PetscErrorCode CheckNarrowPeriods(void)
{
  static const char *const pairs[] = {"$EndElements\n$Periodic\n1\n1 2 1\n2\n2 1\n4 3\n$EndPeriodic\n",
                                      "$EndElements\n$Periodic\n1\n1 2 1\n2\n3 1\n6 4\n$EndPeriodic\n"};

  PetscFunctionBeginUser;
  for (int columns = 1; columns <= 2; columns++) {
    PetscInt size;
    DM       dm, plex;
    Vec      x;

    PetscCall(SaveGrid(columns, 1, 0, pairs[columns - 1]));
    PetscCall(UseOptions("-dm_hexforest_filename %s -dm_hexforest_degree 3", path));
    PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
    PetscCall(DMCreateGlobalVector(dm, &x));
    PetscCall(VecGetSize(x, &size));
    PetscCall(Check(size == 3 * columns * 4, "a period of %d cells has %d unknowns", columns, (int)size));
    CheckRefused("3 or more base cells in a period", DMConvert(dm, DMPLEX, &plex));
    PetscCall(VecDestroy(&x));
    PetscCall(DMDestroy(&dm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cell whose coordinates are polynomials of the incomplete element is found again from its edges. */
static PetscErrorCode CheckIncompleteCells(void)
{
  PetscFunctionBeginUser;
  for (int dim = 2; dim <= 3; dim++)
    for (int order = 2; order <= 4; order++) {
      const int nodes = SumFacPower(order + 1, dim);
      const int given = (1 << dim) + dim * HexCornersPerFace(dim) * (order - 1);
      int       lexicographic[SUMFAC_MAX_CELL];
      double    wanted[SUMFAC_MAX_CELL][3], point[SUMFAC_MAX_CELL][3] = {{0}};
      double    error = 0;

      for (int node = 0; node < nodes; node++) {
        int digit[3] = {0};

        SumFacDigits(dim, order + 1, node, digit);
        for (int c = 0; c < 3; c++) wanted[node][c] = pow(digit[c] + 0.5, order) * (digit[(c + 1) % 3] - 2) * (digit[(c + 2) % 3] + 3) + digit[1];
      }
      GmshNumberNodes(dim, order, lexicographic);
      for (int i = 0; i < given; i++) memcpy(point[lexicographic[i]], wanted[lexicographic[i]], sizeof(*point));
      GmshCompleteCell(dim, order, point);
      for (int node = 0; node < nodes; node++)
        for (int c = 0; c < 3; c++) error = fmax(error, fabs(point[node][c] - wanted[node][c]));
      PetscCall(Check(error < 1e-10, "a cell of %d nodes is completed to %.1e", given, error));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool ParsesLikeLibrary(const char text[])
{
  const char *behind[2];
  char       *end[2];
  const bool  real    = HexParseReal(text, &behind[0]) == strtod(text, &end[0]);
  const bool  integer = HexParseInteger(text, &behind[1]) == strtoll(text, &end[1], 10);

  return real && integer && behind[0] == end[0] && behind[1] == end[1];
}

static PetscErrorCode CheckNumbers(void)
{
  static const char *const odd[] = {
    "", "-", ".", "5.", ".5", "+1", "1.5.2", "0x10", "1e3", "9007199254740993", "18446744073709551617", "-0.000000000000000001"};
  int wrong = 0;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(odd); i++) wrong += !ParsesLikeLibrary(odd[i]);
  for (uint64_t seed = 0; seed < 20000; seed++) {
    char text[64];

    (void)snprintf(text, sizeof(text), "%.*g\n", 1 + (int)(seed % 20), (RandomNumber(2 * seed) - 0.5) * pow(10, 30 * RandomNumber(2 * seed + 1) - 8));
    wrong += !ParsesLikeLibrary(text);
  }
  PetscCall(Check(!wrong, "%d numbers are not read as the C library reads them", wrong));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Two cells of a bent and twisted sheet, side by side in x. */
static PetscErrorCode CreateBentPair(int dim, int order, double thickness, HexCellList *list)
{
  PetscFunctionBeginUser;
  *list = (HexCellList){.source = "the pair", .dim = dim, .order = order, .cells = 2};
  PetscCall(PetscCalloc1(2, &list->cell));
  PetscCall(PetscCalloc1(2 * (size_t)HexListNodes(list), &list->point));
  for (int c = 0; c < 2; c++) {
    list->cell[c].number = 7 + c;
    for (int i = 0; i < 1 << dim; i++) list->cell[c].vertex[i] = c + i % 2 + 3 * (i / 2);
    for (int i = 0; i < HexListNodes(list); i++) {
      double *x = list->point[c * HexListNodes(list) + i];
      int     digit[3];

      SumFacDigits(dim, order + 1, i, digit);
      x[0] = c + (double)digit[0] / order;
      x[2] = dim == 3 ? (double)digit[2] / order : 0;
      x[1] = thickness * digit[1] / order + 0.3 * sin(x[0]) + 0.1 * x[0] * x[2];
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The points come from the evaluator of the forest, which shares no code with the search. */
static PetscErrorCode CheckSearch(int dim, int order, double thickness)
{
  const SumFacRule nodes = HexEvenRule(order + 1), rule = {.n = 5, .x = {-0.01, 0, 0.3, 0.98, 1.2}};
  double           control[3 * SUMFAC_MAX_CELL];
  SumFacPoint      point[125], found;
  HexCellSearch    search;
  HexCellList      list;
  HexBase          base  = NULL;
  int              wrong = 0;

  PetscFunctionBeginUser;
  PetscCall(CreateBentPair(dim, order, thickness, &list));
  for (int d = 0; d < dim; d++)
    for (int i = 0; i < HexListNodes(&list); i++) control[d * HexListNodes(&list) + i] = list.point[i][d];
  SumFacMapCells(SumFacPortableKernels(), dim, &nodes, 1, &(SumFacCellMap){.coordinates = control, .length = 1}, (SumFacRule[]){rule, rule, rule},
                 SUMFAC_POSITIONS, (SumFacPoint *[]){point});
  HexListPrepareSearch(&list, 0, &search);
  for (int q = 0; q < SumFacPower(rule.n, dim); q++) {
    double reference[3];
    bool   inside = true;
    int    digit[3];

    SumFacDigits(dim, rule.n, q, digit);
    for (int d = 0; d < dim; d++) inside = inside && rule.x[digit[d]] >= 0 && rule.x[digit[d]] <= 1;
    wrong += HexListLocate(&search, point[q].x, 1e-5, reference, &found) != inside;
    for (int d = 0; inside && d < dim; d++) wrong += !(fabs(reference[d] - rule.x[digit[d]]) < 1e-6);
  }
  PetscCall(Check(!wrong, "%d points are misplaced in a cell of order %d and thickness %g in %dD", wrong, order, thickness, dim));
  if (order > 1 && thickness == 1) {
    list.point[HexListNodes(&list) + order + 1][0] += 0.05; /* in the shared face, but for one cell only */
    CheckRefused("Cells 7 and 8 of the pair share the corners", HexBaseCreateFromList(PETSC_COMM_WORLD, &list, &base));
  }
  PetscCall(HexCellListDestroy(&list));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  char   text[1024];
  size_t length;
  int    descriptor;

  PetscFunctionBeginUser;
  PetscCall(PetscStrncpy(path, "/tmp/sumfac-mesh-XXXXXX.msh", sizeof(path)));
  descriptor = mkstemps(path, 4);
  PetscCheck(descriptor >= 0 && !close(descriptor), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot create %s", path);
  PetscCall(Load("test/data/plate.msh", text, sizeof(text), &length));
  PetscCall(CheckNumbers());
  for (int dim = 2; dim <= 3; dim++)
    for (int order = 1; order <= 4; order++) {
      PetscCall(CheckSearch(dim, order, 1));
      PetscCall(CheckSearch(dim, order, 1e-3));
    }
  PetscCall(CheckGroups());
  PetscCall(CheckFaults(text));
  PetscCall(CheckPlanes(text));
  PetscCall(CheckStrays(text));
  PetscCall(CheckOverlappingCells());
  PetscCall(CheckIncompleteCells());
  PetscCall(CheckNarrowPeriods());
  (void)unlink(path);
  PetscFunctionReturn(PETSC_SUCCESS);
}
