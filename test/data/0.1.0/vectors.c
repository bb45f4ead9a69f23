static const char help[] = "Stores a known function on many forests (-write), or loads and checks it, in the working directory.\n";

#include <petscsumfac.h>

typedef struct {
  const char *name, *options;
  PetscInt    dirichlet; /* the one boundary with that condition */
  PetscInt    adaptations;
  PetscBool   small; /* enough for every method to be stored */
} Mesh;

/* Patches have several cells where each rank gets 32 of them, so the larger meshes have them on one rank, or on all three. */
static const Mesh meshes[] = {
  {"box2", "-dm_hexforest_dim 2 -dm_refine 2 -dm_hexforest_degree 3", 1, 0, PETSC_TRUE},
  {"box3", "-dm_hexforest_dim 3 -dm_refine 1 -dm_hexforest_degree 2", 1, 0, PETSC_TRUE},
  {"shell2", "-dm_hexforest_dim 2 -dm_hexforest_shape shell -dm_refine 1 -dm_hexforest_degree 2", 1, 0, PETSC_TRUE},
  {"shell3", "-dm_hexforest_dim 3 -dm_hexforest_shape shell -dm_refine 0 -dm_hexforest_degree 2", 1, 0, PETSC_TRUE},
  {"periodic2", "-dm_hexforest_dim 2 -dm_hexforest_box_faces 3,2 -dm_hexforest_box_periodic 0,1 -dm_refine 1 -dm_hexforest_degree 2", 1, 0, PETSC_TRUE},
  {"bend3", "-dm_hexforest_filename bend.msh -dm_refine 0 -dm_hexforest_degree 2", 11, 0, PETSC_TRUE},
  {"adapted-box2", "-dm_hexforest_dim 2 -dm_refine 2 -dm_hexforest_degree 2", 1, 2, PETSC_TRUE},
  {"adapted-box3", "-dm_hexforest_dim 3 -dm_hexforest_box_faces 2,2,1 -dm_refine 0 -dm_hexforest_degree 2", 1, 1, PETSC_TRUE},
  {"fine-box2", "-dm_hexforest_dim 2 -dm_refine 5 -dm_hexforest_degree 1", 1, 0, PETSC_FALSE},
  {"fine-shell2", "-dm_hexforest_dim 2 -dm_hexforest_shape shell -dm_refine 3 -dm_hexforest_degree 1", 1, 0, PETSC_FALSE},
  {"fine-box3", "-dm_hexforest_dim 3 -dm_hexforest_box_faces 3,2,2 -dm_refine 2 -dm_hexforest_degree 1", 1, 0, PETSC_FALSE},
  {"fine-bend3", "-dm_hexforest_filename bend.msh -dm_refine 1 -dm_hexforest_degree 1", 11, 0, PETSC_FALSE},
  {"fine-adapted2", "-dm_hexforest_dim 2 -dm_refine 4 -dm_hexforest_degree 1", 1, 2, PETSC_FALSE},
  {"disk2", "-dm_hexforest_filename disk.msh -dm_refine 0 -dm_hexforest_degree 1", 1, 0, PETSC_FALSE},
  {"split3", "-dm_hexforest_filename split.msh -dm_refine 0 -dm_hexforest_degree 1", 1, 0, PETSC_FALSE},
};

typedef struct {
  const char *name, *options;
  PetscBool   onAllMeshes;
  PetscBool   solves; /* as interpolation leaves the flux of the mixed form zero */
} Method;

static const Method methods[] = {
  {"continuous", "-mat_type sumfac", PETSC_TRUE, PETSC_FALSE},
  {"quadratic", "-mat_type aij -dm_hexforest_degree 2", PETSC_TRUE, PETSC_FALSE},
  {"condensed", "-mat_type sumfaccondensedaij", PETSC_TRUE, PETSC_FALSE},
  {"sip", "-mat_type sumfacsip", PETSC_TRUE, PETSC_FALSE},
  {"hdg-p", "-mat_type sumfachdgaij -dm_hexforest_hdg_space p", PETSC_TRUE, PETSC_FALSE},
  {"hdg", "-mat_type sumfachdg", PETSC_FALSE, PETSC_FALSE},
  {"mixed", "-mat_type sumfachdgmixed", PETSC_FALSE, PETSC_FALSE},
  {"mixed-p", "-mat_type sumfachdgmixed -dm_hexforest_hdg_space p", PETSC_FALSE, PETSC_TRUE},
};

static PetscBool periodicInY;

/* Without a symmetry of any mesh. */
static PetscErrorCode Known(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  const PetscReal y = periodicInY ? sin(PETSC_PI * x[1] + 0.3) : x[1];

  *value = 1 + x[0] + 0.625 * y + 0.25 * x[0] * y + 0.125 * (x[0] * x[0] - y * y);
  if (dim == 3) *value += x[2] * (0.375 + 0.5 * x[0] - 0.1875 * x[1] + 0.0625 * x[0] * x[1]);
  return 0;
}

static PetscErrorCode CornerBump(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, PETSC_UNUSED void *ctx)
{
  *value = PetscSqr(fmax(x[0] - 0.8, 0) * fmax(-x[1] - 0.55, 0)) * (dim == 3 ? 2 + x[2] : 1);
  return 0;
}

/* Refines the cells on whose faces the gradient of the bump jumps at all, so that the forest does not depend on the numbers of cells. */
static PetscErrorCode RefineCorner(DM *dm)
{
  const PetscScalar *jump;
  PetscInt           cells;
  DMLabel            label;
  Vec                bump, indicator;
  DM                 clone, adapted;

  PetscFunctionBeginUser;
  PetscCall(DMClone(*dm, &clone));
  PetscCall(DMSetMatType(clone, MATSUMFACSIP));
  PetscCall(DMCreateGlobalVector(clone, &bump));
  PetscCall(DMHexForestInterpolate(clone, CornerBump, NULL, bump));
  PetscCall(DMHexForestComputeIndicator(clone, bump, &indicator));
  PetscCall(DMLabelCreate(PETSC_COMM_SELF, "adapt", &label));
  PetscCall(VecGetLocalSize(indicator, &cells));
  PetscCall(VecGetArrayRead(indicator, &jump));
  for (PetscInt c = 0; c < cells; c++)
    if (jump[c] > 1e-12) PetscCall(DMLabelSetValue(label, c, DM_ADAPT_REFINE));
  PetscCall(VecRestoreArrayRead(indicator, &jump));
  PetscCall(DMAdaptLabel(*dm, label, &adapted));
  PetscCheck(adapted, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "No cell was refined");
  PetscCall(DMLabelDestroy(&label));
  PetscCall(VecDestroy(&indicator));
  PetscCall(VecDestroy(&bump));
  PetscCall(DMDestroy(&clone));
  PetscCall(DMDestroy(dm));
  *dm = adapted;
  PetscFunctionReturn(0);
}

static PetscErrorCode CreateForest(const Mesh *mesh, const Method *method, DM *dm)
{
  PetscOptions options;

  PetscFunctionBeginUser;
  periodicInY = strstr(mesh->options, "periodic") ? PETSC_TRUE : PETSC_FALSE;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, mesh->options));
  PetscCall(PetscOptionsInsertString(options, method->options));
  PetscCall(PetscOptionsPush(options));
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMHEXFOREST));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&options));
  PetscCall(DMSetUp(*dm));
  PetscCall(DMHexForestSetDirichlet(*dm, mesh->dirichlet, 0, Known, NULL));
  if (method->solves) PetscCall(DMHexForestSetDirichlet(*dm, DM_HEXFOREST_ALL_BOUNDARIES, 0, Known, NULL));
  for (PetscInt i = 0; i < mesh->adaptations; i++) PetscCall(RefineCorner(dm));
  PetscFunctionReturn(0);
}

static PetscErrorCode SolveMixed(DM dm, Vec u)
{
  KSP ksp;
  PC  pc;
  Vec b;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetDM(ksp, dm));
  PetscCall(KSPSetType(ksp, KSPFGMRES));
  PetscCall(KSPSetTolerances(ksp, 1e-12, 0, PETSC_DEFAULT, 200));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCHDGPAMG));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(0);
}

/* Beside the vector goes its L2 distance from the known function. */
static PetscErrorCode WriteVector(DM dm, Vec u, const char name[], const char errorName[])
{
  PetscViewer viewer;
  PetscReal   error;
  FILE       *file;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, name, FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(DMHexForestComputeL2Error(dm, Known, NULL, u, &error));
  PetscCall(PetscFOpen(PETSC_COMM_WORLD, errorName, "w", &file));
  PetscCall(PetscFPrintf(PETSC_COMM_WORLD, file, "%.6e\n", (double)error));
  PetscCall(PetscFClose(PETSC_COMM_WORLD, file));
  PetscFunctionReturn(0);
}

static PetscErrorCode CheckVector(DM dm, Vec wanted, const char name[], const char errorName[])
{
  FILE       *file = fopen(errorName, "r");
  double      storedError;
  PetscReal   error, distance;
  PetscViewer viewer;
  Vec         u;
  int         right;

  PetscFunctionBeginUser;
  PetscCheck(file && fscanf(file, "%lf", &storedError) == 1 && !fclose(file), PETSC_COMM_SELF, PETSC_ERR_FILE_READ, "Cannot read %s", errorName);
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, name, FILE_MODE_READ, &viewer));
  PetscCall(VecLoad(u, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(PetscOptionsClearValue(NULL, "-vecload_block_size")); /* from the .info file, and not meant for the next vector */
  PetscCall(DMHexForestComputeL2Error(dm, Known, NULL, u, &error));
  PetscCall(VecAXPY(u, -1, wanted));
  PetscCall(VecNorm(u, NORM_INFINITY, &distance));
  right = distance < 1e-8 && fabs(error - storedError) < 1e-8 + 0.01 * storedError;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s %s loads: entries off by %.1e, L2 error %.3e, when stored %.3e\n", right ? "ok" : "FAILED", name,
                        (double)distance, (double)error, storedError));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscBool   write = PETSC_FALSE;
  PetscMPIInt ranks;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(SumFacInitializePackage());
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-write", &write, NULL));
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  for (const Mesh *mesh = meshes; mesh < meshes + PETSC_STATIC_ARRAY_LENGTH(meshes); mesh++)
    for (const Method *method = methods; method < methods + PETSC_STATIC_ARRAY_LENGTH(methods); method++) {
      char name[128], errorName[128];
      DM   dm;
      Vec  u;

      if (!mesh->small && !method->onAllMeshes) continue;
      if (method->solves && strncmp(mesh->name, "box", 3) != 0) continue;
      PetscCall(PetscSNPrintf(name, sizeof(name), "%s-%s-%d.dat", mesh->name, method->name, ranks));
      PetscCall(PetscSNPrintf(errorName, sizeof(errorName), "%s.error", name));
      PetscCall(CreateForest(mesh, method, &dm));
      PetscCall(DMCreateGlobalVector(dm, &u));
      if (method->solves) PetscCall(SolveMixed(dm, u));
      else PetscCall(DMHexForestInterpolate(dm, Known, NULL, u));
      if (write) PetscCall(WriteVector(dm, u, name, errorName));
      else PetscCall(CheckVector(dm, u, name, errorName));
      PetscCall(VecDestroy(&u));
      PetscCall(DMDestroy(&dm));
    }
  PetscCall(PetscFinalize());
  return 0;
}
