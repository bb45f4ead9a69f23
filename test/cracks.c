/* Meshes of a few blocks, from Gmsh files and DMPlex: accidental cracks and conditions on inner faces are refused, cuts work. ranks: 1 3 */
#include "io/import.h"
#include "support/methods.h"
#include <petscdmplex.h>
#include <unistd.h>

enum {
  LEFT_END = 1, /* the faces at x = 0 */
  RIGHT_END,    /* at x = 2 */
  SEAM,
  OTHER_SEAM,
  EMPTY,
  MOST = 1000 /* nodes or cells */
};

/* It takes the nodes that earlier blocks of the same sheet have in the same places. Its faces at x = 1 get the id `seam`. */
typedef struct {
  double lower[3], upper[3];
  int    cells[3], sheet, seam;
} Block;

typedef struct {
  const char *name, *refusal; /* words of the error, or NULL */
  Block       block[4];
  double      bulge;    /* bends the plane x = 1 */
  bool        marksAll; /* the ids are replaced by one for the whole boundary */
} Layout;

typedef struct {
  int    dim, nodes, cells, faces;
  double x[MOST][3];
  int    sheet[MOST], cell[MOST][8], face[MOST][4], id[MOST];
} Mesh;

#define LEFT  .lower = {0, 0, 0}, .upper = {1, 1, 1}
#define RIGHT .lower = {1, 0, 0}, .upper = {2, 1, 1}

static const char mismatch[] = "faces that do not match", unmerged[] = "do not share their nodes", overlap[] = "overlap";

static const Layout layouts[] = {
  {.name = "hanging nodes", .refusal = mismatch, .block = {{LEFT, .cells = {1, 1, 1}}, {RIGHT, .cells = {2, 2, 2}}}},
  {.name = "hanging nodes at thirds", .refusal = mismatch, .block = {{LEFT, .cells = {2, 3, 1}}, {RIGHT, .cells = {1, 1, 1}}}},
  {.name = "hanging nodes off a bulge", .refusal = mismatch, .block = {{LEFT, .cells = {1, 1, 1}}, {RIGHT, .cells = {2, 2, 2}}}, .bulge = 0.07},
  {.name = "hanging nodes in a dent", .refusal = "match", .block = {{LEFT, .cells = {1, 1, 1}}, {RIGHT, .cells = {2, 2, 2}}}, .bulge = -0.07},
  {.name     = "hanging nodes in a marked boundary",
   .refusal  = mismatch,
   .block    = {{LEFT, .cells = {1, 1, 1}}, {RIGHT, .cells = {2, 2, 2}}},
   .marksAll = true},
  {.name    = "hanging nodes, one side in a group",
   .refusal = mismatch,
   .block   = {{LEFT, .cells = {1, 1, 1}, .seam = SEAM}, {RIGHT, .cells = {2, 2, 2}}}},
  {.name = "two against three", .refusal = mismatch, .block = {{LEFT, .cells = {2, 2, 2}}, {RIGHT, .cells = {3, 3, 3}, .sheet = 1}}},
  {.name    = "two against three on a bulge",
   .refusal = mismatch,
   .block   = {{LEFT, .cells = {2, 2, 2}}, {RIGHT, .cells = {3, 3, 3}, .sheet = 1}},
   .bulge   = 0.1},
  {.name    = "a small part on a large face",
   .refusal = mismatch,
   .block   = {{LEFT, .cells = {1, 1, 1}}, {.lower = {1, 0.2, 0.2}, .upper = {2, 0.3, 0.3}, .cells = {1, 1, 1}}}},
  {.name    = "parts that touch at their rims",
   .refusal = mismatch,
   .block   = {{LEFT, .cells = {1, 1, 1}}, {.lower = {1, 0.9, 0}, .upper = {2, 1.9, 1}, .cells = {1, 1, 1}}}},
  {.name = "unmerged parts", .refusal = unmerged, .block = {{LEFT, .cells = {2, 2, 2}}, {RIGHT, .cells = {1, 2, 2}, .sheet = 1}}},
  {.name     = "unmerged parts in a marked boundary",
   .refusal  = unmerged,
   .block    = {{LEFT, .cells = {2, 2, 2}}, {RIGHT, .cells = {1, 2, 2}, .sheet = 1}},
   .marksAll = true},
  {.name = "a copy with its own nodes", .refusal = overlap, .block = {{LEFT, .cells = {2, 2, 2}}, {LEFT, .cells = {2, 2, 2}, .sheet = 1}}},
  {.name = "a finer copy", .refusal = overlap, .block = {{LEFT, .cells = {1, 1, 1}}, {LEFT, .cells = {2, 2, 2}}}},
  {.name    = "a cell given twice",
   .refusal = overlap,
   .block   = {{LEFT, .cells = {3, 3, 3}}, {.lower = {1. / 3, 1. / 3, 1. / 3}, .upper = {2. / 3, 2. / 3, 2. / 3}, .cells = {1, 1, 1}}}},
  {.name    = "an inclusion without its hole",
   .refusal = overlap,
   .block   = {{LEFT, .cells = {3, 3, 3}}, {.lower = {0.4, 0.4, 0.4}, .upper = {0.6, 0.6, 0.6}, .cells = {1, 1, 1}}}},
  {.name    = "parts pushed into each other",
   .refusal = overlap,
   .block   = {{LEFT, .cells = {2, 2, 2}}, {.lower = {0.75, 0, 0}, .upper = {2, 1, 1}, .cells = {2, 2, 2}, .sheet = 1}}},
  {.name = "merged parts", .block = {{LEFT, .cells = {2, 2, 2}}, {RIGHT, .cells = {1, 2, 2}}}, .bulge = 0.1},
  {.name = "a cut in a group", .block = {{LEFT, .cells = {2, 2, 2}, .seam = SEAM}, {RIGHT, .cells = {1, 2, 2}, .sheet = 1, .seam = SEAM}}},
  {.name  = "a cut with one side in a group",
   .block = {{LEFT, .cells = {2, 2, 2}}, {RIGHT, .cells = {1, 2, 2}, .sheet = 1, .seam = SEAM}},
   .bulge = 0.1},
  {.name  = "a cut with unlike sides",
   .block = {{LEFT, .cells = {2, 2, 2}, .seam = SEAM}, {RIGHT, .cells = {3, 3, 3}, .sheet = 1, .seam = OTHER_SEAM}},
   .bulge = 0.1},
  {.name  = "a dented cut with unlike sides",
   .block = {{LEFT, .cells = {1, 1, 1}, .seam = SEAM}, {RIGHT, .cells = {1, 2, 2}, .sheet = 1, .seam = SEAM}},
   .bulge = -0.07},
  {.name = "a narrow gap", .block = {{LEFT, .cells = {2, 2, 2}}, {.lower = {1.001, 0, 0}, .upper = {2, 1, 1}, .cells = {3, 3, 3}}}},
  {.name  = "parts that touch at an edge",
   .block = {{LEFT, .cells = {2, 2, 2}}, {.lower = {1, 1, 0}, .upper = {2, 2, 1}, .cells = {3, 3, 3}, .sheet = 1}}},
};

static char path[64];

static int AddNode(Mesh *mesh, int sheet, const double x[3])
{
  for (int n = 0; n < mesh->nodes; n++)
    if (mesh->sheet[n] == sheet && fabs(mesh->x[n][0] - x[0]) + fabs(mesh->x[n][1] - x[1]) + fabs(mesh->x[n][2] - x[2]) < 1e-12) return n;
  memcpy(mesh->x[mesh->nodes], x, sizeof(mesh->x[0]));
  mesh->sheet[mesh->nodes] = sheet;
  return mesh->nodes++;
}

static void AddCell(Mesh *mesh, const Layout *layout, const Block *block, const int at[3])
{
  int *vertex = mesh->cell[mesh->cells++];

  for (int corner = 0; corner < 1 << mesh->dim; corner++) {
    double x[3] = {0};

    for (int d = 0; d < mesh->dim; d++) x[d] = block->lower[d] + (block->upper[d] - block->lower[d]) * (at[d] + (corner >> d & 1)) / block->cells[d];
    vertex[corner] = AddNode(mesh, block->sheet, x);
  }
  for (int face = 0; face < 2 * mesh->dim; face++) {
    const double x  = mesh->x[vertex[HexFaceCorner(face, 0)]][0];
    int          id = 0;

    if (at[face / 2] != face % 2 * (block->cells[face / 2] - 1)) continue;
    if (face < 2 && x == 0) id = LEFT_END;
    if (face < 2 && x == 1) id = block->seam;
    if (face < 2 && x == 2) id = RIGHT_END;
    if (layout->marksAll) id = 1;
    if (!id) continue;
    for (int i = 0; i < 1 << (mesh->dim - 1); i++) mesh->face[mesh->faces][i] = vertex[HexFaceCorner(face, i)];
    mesh->id[mesh->faces++] = id;
  }
}

static void BuildMesh(int dim, const Layout *layout, Mesh *mesh)
{
  *mesh = (Mesh){.dim = dim};
  for (const Block *block = layout->block; block->cells[0]; block++)
    for (int k = 0; k < (dim == 3 ? block->cells[2] : 1); k++)
      for (int j = 0; j < block->cells[1]; j++)
        for (int i = 0; i < block->cells[0]; i++) AddCell(mesh, layout, block, (int[]){i, j, k});
  for (int n = 0; n < mesh->nodes; n++) mesh->x[n][0] += 4 * layout->bulge * mesh->x[n][1] * (1 - mesh->x[n][1]);
}

/* Turns the mesh, gives it a size between 1e-6 and 1e6, and moves it up to a thousand times as far. */
static void MoveMesh(Mesh *mesh, uint64_t seed)
{
  const double scale = pow(10, 12 * RandomNumber(8 * seed) - 6), shift = pow(10, 3 * RandomNumber(8 * seed + 1));

  for (int n = 0; n < mesh->nodes; n++) {
    double *x = mesh->x[n];

    for (int d = 0; d < mesh->dim - 1; d++) {
      const double angle = 2 * PETSC_PI * RandomNumber(8 * seed + 2 + d), first = x[d];

      x[d]     = cos(angle) * first - sin(angle) * x[d + 1];
      x[d + 1] = sin(angle) * first + cos(angle) * x[d + 1];
    }
    for (int d = 0; d < mesh->dim; d++) x[d] = scale * (x[d] + shift);
  }
}

/* The cells are numbered from 1001, and are all in group 1. */
static PetscErrorCode SaveMesh(const Mesh *mesh)
{
  const int dim  = mesh->dim;
  FILE     *file = fopen(path, "w");

  PetscFunctionBeginUser;
  PetscCheck(file, PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot write %s", path);
  (void)fprintf(file, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n7\n");
  (void)fprintf(file, "%d %d \"end\"\n%d %d \"end\"\n%d %d \"seam\"\n%d %d \"lost\"\n", dim - 1, LEFT_END, dim - 1, RIGHT_END, dim - 1, SEAM, dim - 1,
                EMPTY);
  (void)fprintf(file, "%d 1 \"steel\"\n%d 2 \"copper\"\n%d 3 \"steel\"\n$EndPhysicalNames\n$Nodes\n%d\n", dim, dim, dim, mesh->nodes);
  for (int n = 0; n < mesh->nodes; n++) (void)fprintf(file, "%d %.16g %.16g %.16g\n", n + 1, mesh->x[n][0], mesh->x[n][1], mesh->x[n][2]);
  (void)fprintf(file, "$EndNodes\n$Elements\n%d", mesh->faces + mesh->cells);
  for (int f = 0; f < mesh->faces; f++) {
    (void)fprintf(file, "\n%d %d 2 %d 1", f + 1, dim == 3 ? 3 : 1, mesh->id[f]);
    for (int i = 0; i < 1 << (dim - 1); i++) (void)fprintf(file, " %d", mesh->face[f][i ^ (i >> 1)] + 1);
  }
  for (int c = 0; c < mesh->cells; c++) {
    (void)fprintf(file, "\n%d %d 2 1 1", 1001 + c, dim == 3 ? 5 : 3);
    for (int i = 0; i < 1 << dim; i++) (void)fprintf(file, " %d", mesh->cell[c][i ^ (i >> 1 & 1)] + 1);
  }
  (void)fprintf(file, "\n$EndElements\n");
  (void)fclose(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each rank has saved its own copy of the file. */
static PetscErrorCode CreateFromFile(bool throughPlex, DM *dm)
{
  DM plex;

  PetscFunctionBeginUser;
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMHEXFOREST));
  if (throughPlex) {
    PetscCall(DMPlexCreateGmshFromFile(PETSC_COMM_SELF, path, PETSC_TRUE, &plex));
    PetscCall(DMForestSetBaseDM(*dm, plex));
    PetscCall(DMDestroy(&plex));
  } else PetscCall(DMHexForestReadFile(*dm, path));
  PetscCall(DMSetFromOptions(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TryMesh(bool throughPlex)
{
  DM             dm   = NULL;
  PetscErrorCode code = CreateFromFile(throughPlex, &dm);

  PetscFunctionBeginUser;
  if (!code) code = DMSetUp(dm);
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(code);
}

static PetscErrorCode CheckLayout(int dim, const Layout *layout, uint64_t seed)
{
  static Mesh mesh;
  const bool  throughPlex = seed == 1;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d", dim));
  BuildMesh(dim, layout, &mesh);
  if (seed) MoveMesh(&mesh, 100 * seed + (uint64_t)(layout - layouts));
  PetscCall(SaveMesh(&mesh));
  if (!layout->refusal) PetscCall(Check(!TryMesh(throughPlex), "%s, seed %d: taken", layout->name, (int)seed));
  else {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s, seed %d:\n", layout->name, (int)seed));
    CheckRefused(layout->refusal, TryMesh(throughPlex));
    if (!seed) CheckRefused("Cells 10", TryMesh(false));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the source 2, and zero at x = 0, 1 and 2. */
static PetscErrorCode Arches(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = fabs(x[0] - 1) * (1 - fabs(x[0] - 1));
  return PETSC_SUCCESS;
}

/* What the refusal of a condition on inner faces advises. */
static PetscErrorCode CheckGroundedCut(int dim, const Method *method)
{
  static const Layout layout = {.block = {{LEFT, .cells = {1, 2, 1}, .seam = LEFT_END}, {RIGHT, .cells = {2, 2, 1}, .sheet = 1, .seam = LEFT_END}}};
  static Mesh         mesh;
  Outcome             outcome;
  DM                  dm;

  PetscFunctionBeginUser;
  BuildMesh(dim, &layout, &mesh);
  PetscCall(SaveMesh(&mesh));
  PetscCall(UseMethod(method, "-dm_hexforest_degree 2 -dm_refine 1 -ksp_rtol 1e-12"));
  PetscCall(CreateFromFile(false, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, LEFT_END, 0, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(dm, RIGHT_END, 0, NULL, NULL));
  PetscCall(DMHexForestSetSource(dm, 2, NULL, NULL));
  PetscCall(SolveOn(dm, Arches, NULL, &outcome));
  PetscCall(Check(outcome.error < 1e-9, "a grounded cut in %dD: error %.1e", dim, outcome.error));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A cut that ends inside needs no group: the nodes at x = 1, y = 0 are doubled for the cells on the right. */
static PetscErrorCode CheckSlit(int dim, bool throughPlex)
{
  static const Layout layout = {.block = {{.lower = {0, 0, 0}, .upper = {2, 2, 1}, .cells = {2, 2, 1}}}};
  static Mesh         mesh;
  PetscInt            size;
  DM                  dm;
  Vec                 u;

  PetscFunctionBeginUser;
  BuildMesh(dim, &layout, &mesh);
  for (int corner = 0; corner < 1 << dim; corner += 4) mesh.cell[1][corner] = AddNode(&mesh, 1, mesh.x[mesh.cell[1][corner]]);
  PetscCall(SaveMesh(&mesh));
  PetscCall(UseOptions("-dm_hexforest_degree 2"));
  PetscCall(CreateFromFile(throughPlex, &dm));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecGetSize(u, &size));
  PetscCall(Check(size == (dim == 3 ? 3 : 1) * (PetscInt)(5 * 5 + 2), "a slit without a group has %" PetscInt_FMT " unknowns", size));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error comes from the setter if the forest is set up, and else from the first vector. */
static PetscErrorCode TryCondition(bool throughPlex, bool setUpFirst, bool dirichlet, PetscInt id)
{
  PetscErrorCode code;
  DM             dm;
  Vec            u = NULL;

  PetscFunctionBeginUser;
  PetscCall(CreateFromFile(throughPlex, &dm));
  if (setUpFirst) PetscCall(DMSetUp(dm));
  code = dirichlet ? DMHexForestSetDirichlet(dm, id, 1, NULL, NULL) : DMHexForestSetNeumann(dm, id, 1, NULL, NULL);
  if (!code) code = DMCreateGlobalVector(dm, &u);
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(code);
}

static PetscErrorCode CheckInnerConditions(int dim, int seam, const char wordsFromFile[])
{
  const Layout layout = {.block = {{LEFT, .cells = {1, 1, 1}, .seam = seam}, {RIGHT, .cells = {1, 1, 1}}}};
  static Mesh  mesh;

  PetscFunctionBeginUser;
  BuildMesh(dim, &layout, &mesh);
  PetscCall(SaveMesh(&mesh));
  PetscCall(UseOptions("-dm_hexforest_dim %d", dim));
  for (int variant = 0; variant < 8; variant++) {
    const bool throughPlex = variant & 1, setUpFirst = variant & 2, dirichlet = variant & 4;

    CheckRefused(throughPlex ? "inner faces, such as that between cells 0 and 1" : wordsFromFile,
                 TryCondition(throughPlex, setUpFirst, dirichlet, seam));
  }
  PetscCall(Check(!TryCondition(false, true, true, RIGHT_END) && !TryCondition(false, false, true, DM_HEXFOREST_ALL_BOUNDARIES),
                  "a group of inner faces does not hinder other conditions"));
  CheckRefused("(\"lost\") has no faces", TryCondition(false, false, true, EMPTY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckNames(int dim)
{
  static const Layout layout = {.block = {{LEFT, .cells = {1, 1, 1}, .seam = SEAM}, {RIGHT, .cells = {1, 1, 1}}}};
  static Mesh         mesh;
  PetscInt            steel, seam, none;
  DM                  dm;

  PetscFunctionBeginUser;
  BuildMesh(dim, &layout, &mesh);
  PetscCall(SaveMesh(&mesh));
  PetscCall(UseOptions("-dm_hexforest_dim %d", dim));
  PetscCall(CreateFromFile(false, &dm));
  PetscCall(DMHexForestGetCellLabel(dm, "steel", &steel));
  PetscCall(DMHexForestGetBoundaryId(dm, "seam", &seam));
  PetscCall(Check(steel == 1 && seam == SEAM, "groups with members are found"));
  CheckRefused("\"copper\" has no cells", DMHexForestGetCellLabel(dm, "copper", &none));
  CheckRefused("\"lost\" has no faces", DMHexForestGetBoundaryId(dm, "lost", &none));
  CheckRefused("both named \"end\"", DMHexForestGetBoundaryId(dm, "end", &none));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  const uint64_t seeds = getenv("SUMFAC_LONG_TESTS") ? 100 : 4;
  int            descriptor;

  PetscFunctionBeginUser;
  PetscCall(PetscStrncpy(path, "/tmp/sumfac-cracks-XXXXXX.msh", sizeof(path)));
  descriptor = mkstemps(path, 4);
  PetscCheck(descriptor >= 0 && !close(descriptor), PETSC_COMM_SELF, PETSC_ERR_FILE_OPEN, "Cannot create %s", path);
  for (int dim = 2; dim <= 3; dim++) {
    for (size_t l = 0; l < PETSC_STATIC_ARRAY_LENGTH(layouts); l++)
      for (uint64_t seed = 0; seed < seeds; seed++) PetscCall(CheckLayout(dim, &layouts[l], seed));
    for (int m = 0; m < 3; m++) PetscCall(CheckGroundedCut(dim, &methods[m]));
    PetscCall(CheckSlit(dim, false));
    PetscCall(CheckSlit(dim, true));
    PetscCall(CheckNames(dim));
    PetscCall(CheckInnerConditions(dim, SEAM, "3 (\"seam\") has inner faces, such as that between cells 1001 and 1002"));
    PetscCall(CheckInnerConditions(dim, LEFT_END, "1 (\"end\") has inner faces, such as that between cells 1001 and 1002"));
  }
  (void)unlink(path);
  PetscFunctionReturn(PETSC_SUCCESS);
}
