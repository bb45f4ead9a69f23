static const char help[] = "Linear elasticity of a part from Gmsh that is clamped on one named group of faces and pulled on another.\n"
                           "It is a plain PETSc program, which Sumfac enters by options alone:\n"
                           "  gmsh -3 examples/lever.geo -o lever.msh\n"
                           "  elasticity -dm_plex_filename lever.msh -output lever.vtu \\\n"
                           "    -dll_append build/lib/libsumfac.so -dm_mat_type sumfac -pc_type chebgmg\n\n";

#include <petscdmplex.h>
#include <petscds.h>
#include <petscsnes.h>

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

/* The constants of the pointwise functions. */
enum {
  LAMBDA,
  MU,
  TRACTION, /* three numbers */
  CONSTANTS = TRACTION + 3
};

typedef struct {
  PetscInt    degree;
  PetscScalar constants[CONSTANTS];
  char        clamped[256], pulled[256]; /* the names of groups of faces */
  char        output[PETSC_MAX_PATH_LEN];
} Settings;

/* NOLINTBEGIN(misc-unused-parameters): PETSc fixes the parameters of pointwise functions */
#pragma GCC diagnostic ignored "-Wunused-parameter"
#define FIELDS \
  PetscInt dim, PetscInt Nf, PetscInt NfAux, const PetscInt uOff[], const PetscInt uOff_x[], const PetscScalar u[], const PetscScalar u_t[], \
    const PetscScalar u_x[], const PetscInt aOff[], const PetscInt aOff_x[], const PetscScalar a[], const PetscScalar a_t[], \
    const PetscScalar a_x[], PetscReal t

static void ComputeStress(FIELDS, const PetscReal x[], PetscInt count, const PetscScalar constants[], PetscScalar stress[])
{
  const PetscScalar divergence = u_x[0] + u_x[4] + u_x[8];

  for (PetscInt i = 0; i < 3; i++) {
    for (PetscInt j = 0; j < 3; j++) stress[3 * i + j] = constants[MU] * (u_x[3 * i + j] + u_x[3 * j + i]);
    stress[3 * i + i] += constants[LAMBDA] * divergence;
  }
}

/* The derivative of the stress, as [test component][trial component][test derivative][trial derivative]. */
static void ComputeStiffness(FIELDS, PetscReal shift, const PetscReal x[], PetscInt count, const PetscScalar constants[], PetscScalar g3[])
{
  PetscScalar(*stiffness)[3][3][3] = (PetscScalar(*)[3][3][3])g3;

  for (PetscInt i = 0; i < 3; i++) {
    for (PetscInt j = 0; j < 3; j++) {
      stiffness[i][i][j][j] += constants[MU];
      stiffness[i][j][j][i] += constants[MU];
      stiffness[i][j][i][j] += constants[LAMBDA];
    }
  }
}

static void SubtractTraction(FIELDS, const PetscReal x[], const PetscReal normal[], PetscInt count, const PetscScalar constants[], PetscScalar f0[])
{
  for (PetscInt i = 0; i < 3; i++) f0[i] = -constants[TRACTION + i];
}

static PetscErrorCode HoldInPlace(PetscInt dim, PetscReal t, const PetscReal x[], PetscInt components, PetscScalar u[], void *ctx)
{
  for (PetscInt i = 0; i < components; i++) u[i] = 0;
  return PETSC_SUCCESS;
}

static void CopyDisplacement(FIELDS, const PetscReal x[], PetscInt count, const PetscScalar constants[], PetscScalar value[])
{
  for (PetscInt i = 0; i < 3; i++) value[i] = u[i];
}

/* The root of 3/2 s : s, where the deviator s of the stress is 2 mu times that of the strain. */
static void ComputeVonMises(FIELDS, const PetscReal x[], PetscInt count, const PetscScalar constants[], PetscScalar value[])
{
  const PetscScalar mean    = (u_x[0] + u_x[4] + u_x[8]) / 3;
  PetscScalar       squares = 0;

  for (PetscInt i = 0; i < 3; i++) {
    for (PetscInt j = 0; j < 3; j++) squares += PetscSqr((u_x[3 * i + j] + u_x[3 * j + i]) / 2 - (i == j ? mean : 0));
  }
  value[0] = 2 * constants[MU] * PetscSqrtReal(1.5 * squares);
}
/* NOLINTEND(misc-unused-parameters) */

static PetscErrorCode ReadSettings(Settings *settings)
{
  PetscReal young = 210e3, poisson = 0.3;
  PetscInt  numbers = 3;
  PetscBool tractionIsGiven;

  PetscFunctionBeginUser;
  *settings = (Settings){.degree = 2, .constants = {[TRACTION + 1] = -2}, .clamped = "clamped", .pulled = "pulled"};
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Elasticity; the defaults are those of steel, in newtons and millimetres", NULL);
  PetscCall(PetscOptionsBoundedInt("-degree", "Of the elements", NULL, settings->degree, &settings->degree, NULL, 1));
  PetscCall(PetscOptionsReal("-young", "Young's modulus", NULL, young, &young, NULL));
  PetscCall(PetscOptionsReal("-nu", "Poisson's ratio", NULL, poisson, &poisson, NULL));
  PetscCall(PetscOptionsString("-clamped", "The group of faces that is held", NULL, settings->clamped, settings->clamped, 256, NULL));
  PetscCall(PetscOptionsString("-pulled", "The group of faces that is pulled", NULL, settings->pulled, settings->pulled, 256, NULL));
  PetscCall(PetscOptionsScalarArray("-traction", "The force per area there", NULL, &settings->constants[TRACTION], &numbers, &tractionIsGiven));
  PetscCall(PetscOptionsString("-output", "A .vtu file to write", NULL, settings->output, settings->output, PETSC_MAX_PATH_LEN, NULL));
  PetscOptionsEnd();
  PetscCheck(!tractionIsGiven || numbers == 3, PETSC_COMM_WORLD, PETSC_ERR_ARG_SIZ, "-traction takes three numbers, such as 0,-2,0");
  PetscCheck(young > 0 && poisson > -1 && poisson < 0.5, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "Choose -young above 0, and -nu in (-1, 0.5)");
  settings->constants[MU]     = young / (2 * (1 + poisson));
  settings->constants[LAMBDA] = 2 * settings->constants[MU] * poisson / (1 - 2 * poisson);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadMesh(DM *dm)
{
  PetscInt  dim;
  PetscBool given;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-dm_plex_filename", &given));
  PetscCheck(given, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Give a mesh of hexahedra with -dm_plex_filename; -help says how to make one");
  PetscCall(PetscOptionsSetValue(NULL, "-dm_plex_gmsh_use_regions", "true")); /* each named group becomes a label */
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMPLEX));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMGetDimension(*dm, &dim));
  PetscCheck(dim == 3, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "The mesh has no volume: mesh it with gmsh -3");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The label of a named group. Its one value is Gmsh's number of the group, which a rank without such faces does not know. */
static PetscErrorCode FindGroup(DM dm, const char name[], DMLabel *label, PetscInt *value)
{
  PetscInt lowest;
  IS       values;

  PetscFunctionBeginUser;
  PetscCall(DMGetLabel(dm, name, label));
  PetscCheck(*label, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "The mesh has no group \"%s\": name its groups with -clamped and -pulled", name);
  PetscCall(DMLabelGetValueIS(*label, &values));
  PetscCall(ISGetMinMax(values, &lowest, value));
  PetscCall(ISDestroy(&values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, value, 1, MPIU_INT, MPI_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddField(DM dm, const char name[], PetscInt components, PetscInt degree)
{
  PetscFE fe;

  PetscFunctionBeginUser;
  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, 3, components, PETSC_FALSE, degree, PETSC_DETERMINE, &fe));
  PetscCall(PetscObjectSetName((PetscObject)fe, name));
  PetscCall(DMAddField(dm, NULL, (PetscObject)fe));
  PetscCall(PetscFEDestroy(&fe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StateProblem(DM dm, Settings *settings)
{
  PetscDS       ds;
  PetscWeakForm form;
  DMLabel       label;
  PetscInt      value, boundary;

  PetscFunctionBeginUser;
  PetscCall(AddField(dm, "displacement", 3, settings->degree));
  PetscCall(DMCreateDS(dm));
  PetscCall(DMGetDS(dm, &ds));
  PetscCall(PetscDSSetConstants(ds, CONSTANTS, settings->constants));
  PetscCall(PetscDSSetResidual(ds, 0, NULL, ComputeStress));
  PetscCall(PetscDSSetJacobian(ds, 0, 0, NULL, NULL, NULL, ComputeStiffness));

  PetscCall(FindGroup(dm, settings->clamped, &label, &value));
  PetscCall(DMAddBoundary(dm, DM_BC_ESSENTIAL, "clamped", label, 1, &value, 0, 0, NULL, (void (*)(void))HoldInPlace, NULL, NULL, NULL));
  PetscCall(FindGroup(dm, settings->pulled, &label, &value));
  PetscCall(DMAddBoundary(dm, DM_BC_NATURAL, "pulled", label, 1, &value, 0, 0, NULL, NULL, NULL, NULL, &boundary));
  PetscCall(PetscDSGetBoundary(ds, boundary, &form, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL));
  PetscCall(PetscWeakFormSetIndexBdResidual(form, label, value, 0, 0, 0, SubtractTraction, 0, NULL));

  PetscCall(DMSNESSetBoundaryLocal(dm, DMPlexSNESComputeBoundaryFEM, NULL));
  PetscCall(DMSNESSetFunctionLocal(dm, DMPlexSNESComputeResidualFEM, NULL));
  PetscCall(DMSNESSetJacobianLocal(dm, DMPlexSNESComputeJacobianFEM, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveProblem(DM dm, Vec u)
{
  SNES     snes;
  KSP      ksp;
  PetscInt unknowns, iterations;

  PetscFunctionBeginUser;
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, dm));
  PetscCall(SNESSetType(snes, SNESKSPONLY));
  PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_TRUE));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESSolve(snes, NULL, u));
  PetscCall(SNESGetLinearSolveIterations(snes, &iterations));
  PetscCall(VecGetSize(u, &unknowns));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " unknowns, iterations: %" PetscInt_FMT "\n", unknowns, iterations));
  PetscCall(SNESDestroy(&snes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The displacement and the stress at the vertices, as a global vector of a DM of their own. A vertex gets the stress of one of its cells. */
static PetscErrorCode EvaluateAtVertices(DM dm, Vec u, Settings *settings, Vec *results)
{
  void (*function[])(FIELDS, const PetscReal[], PetscInt, const PetscScalar[], PetscScalar[]) = {CopyDisplacement, ComputeVonMises};
  DM      vertices;
  PetscDS ds;
  Vec     localU, localResults;

  PetscFunctionBeginUser;
  PetscCall(DMClone(dm, &vertices));
  PetscCall(AddField(vertices, "displacement", 3, 1));
  PetscCall(AddField(vertices, "von_mises", 1, 1));
  PetscCall(DMCreateDS(vertices));
  PetscCall(DMGetDS(vertices, &ds));
  PetscCall(PetscDSSetConstants(ds, CONSTANTS, settings->constants));

  PetscCall(DMCreateLocalVector(dm, &localU)); /* its clamped nodes stay zero */
  PetscCall(DMGlobalToLocal(dm, u, INSERT_VALUES, localU));
  PetscCall(DMCreateLocalVector(vertices, &localResults));
  PetscCall(DMProjectFieldLocal(vertices, 0, localU, function, INSERT_ALL_VALUES, localResults));
  PetscCall(DMCreateGlobalVector(vertices, results));
  PetscCall(DMLocalToGlobal(vertices, localResults, INSERT_VALUES, *results));
  PetscCall(PetscObjectSetName((PetscObject)*results, ""));
  PetscCall(VecDestroy(&localResults));
  PetscCall(VecDestroy(&localU));
  PetscCall(DMDestroy(&vertices));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReportResults(Vec results, const char output[])
{
  const PetscScalar(*vertex)[4];
  const PetscScalar *entries;
  PetscReal          largest[2] = {0, 0};
  PetscInt           size;
  PetscViewer        viewer;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(results, &size));
  PetscCall(VecGetArrayRead(results, &entries));
  vertex = (const PetscScalar(*)[4])entries;
  for (PetscInt v = 0; v < size / 4; v++) {
    largest[0] = PetscMax(largest[0], PetscSqrtReal(PetscSqr(vertex[v][0]) + PetscSqr(vertex[v][1]) + PetscSqr(vertex[v][2])));
    largest[1] = PetscMax(largest[1], vertex[v][3]);
  }
  PetscCall(VecRestoreArrayRead(results, &entries));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPIU_REAL, MPI_MAX, PETSC_COMM_WORLD));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "largest displacement %.7g\nlargest von Mises stress %.7g\n", largest[0], largest[1]));
  if (!output[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerVTKOpen(PETSC_COMM_WORLD, output, FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(results, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Settings settings;
  DM       dm;
  Vec      u, results;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(ReadSettings(&settings));
  PetscCall(ReadMesh(&dm));
  PetscCall(StateProblem(dm, &settings));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(SolveProblem(dm, u));
  PetscCall(EvaluateAtVertices(dm, u, &settings, &results));
  PetscCall(ReportResults(results, settings.output));
  PetscCall(VecDestroy(&results));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&dm));
  return PetscFinalize();
}
