/* Floating pieces, mappings, awkward shapes, and the way back to DMPlex. ranks: 1 3 */
#include "support/meshes.h"
#include <petscdmplex.h>

static const MatType types[] = {MATSUMFAC, MATSUMFACSIP};

/* Periodic on (-1, 1)^d, and without flux or mean between any whole numbers; with a context, its source. */
static PetscErrorCode Wave(PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *ctx)
{
  *value = ctx ? (PetscReal)dim * PETSC_PI * PETSC_PI : 1;
  for (PetscInt d = 0; d < dim; d++) *value *= cos(PETSC_PI * x[d]);
  return PETSC_SUCCESS;
}

static PetscErrorCode OnTheLeft(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value,
                                PETSC_UNUSED void *ctx)
{
  *value = x[0] < 0;
  return PETSC_SUCCESS;
}

static PetscErrorCode CheckNullSpace(DM dm, PetscInt wanted, const char what[])
{
  MatNullSpace nullSpace;
  PetscBool    constant = PETSC_FALSE, valid = PETSC_TRUE;
  PetscInt     count = 0;
  Mat          A;

  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(MatGetNullSpace(A, &nullSpace));
  if (nullSpace) PetscCall(MatNullSpaceGetVecs(nullSpace, &constant, &count, NULL));
  if (nullSpace) PetscCall(MatNullSpaceTest(nullSpace, A, &valid));
  PetscCall(Check(valid && count + (PetscInt)constant == wanted, "%s: a null space of dimension %" PetscInt_FMT, what, count + (PetscInt)constant));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver leaves the mean of the nodes at zero, which on an adaptive mesh is not that of the function: so compare the energy. */
static PetscErrorCode CheckFloating(DM dm, PetscInt pieces, double volume, const char what[])
{
  const double       wanted = (double)DimensionOf(dm) * PETSC_PI * PETSC_PI * ldexp(volume, -(int)DimensionOf(dm));
  KSPConvergedReason reason;
  PetscInt           iterations;
  PetscScalar        energy;
  KSP                ksp;
  Vec                u, b;

  PetscFunctionBeginUser;
  PetscCall(CheckNullSpace(dm, pieces, what));
  PetscCall(DMHexForestSetSource(dm, 0, Wave, "source"));
  PetscCall(DMCreateGlobalVector(dm, &u));
  PetscCall(VecDuplicate(u, &b));
  PetscCall(DMHexForestComputeLoad(dm, b));
  PetscCall(CreateSolver(dm, &ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(VecDot(b, u, &energy));
  PetscCall(Check(reason > 0 && iterations <= 12 && fabs(energy / wanted - 1) < 1e-4, "%s: energy off by %.1e after %" PetscInt_FMT " iterations",
                  what, energy / wanted - 1, iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSingular(MatType type, int dim)
{
  DM dm;

  PetscFunctionBeginUser;
  for (int periodic = 0; periodic < 2; periodic++) {
    PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree 4 -dm_refine %d -dm_hexforest_box_periodic %.*s -mat_type %s", dim,
                         dim == 2 ? 5 : 2, 2 * dim - 1, periodic ? "1,1,1" : "0,0,0", type));
    PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
    PetscCall(RefineRandomly(&dm, 1, 0.1));
    PetscCall(CheckFloating(dm, 1, 1 << dim, periodic ? "periodic" : "insulated"));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree 4 -dm_refine %d -mat_type %s", dim, dim == 2 ? 5 : 1, type));
  PetscCall(CreateGridForest(PETSC_COMM_WORLD, &(Grid){.cells = {2, 2, 2}, .turn = 1, .omit = 0x96}, &dm));
  PetscCall(RefineRandomly(&dm, 1, 0.1));
  PetscCall(CheckFloating(dm, 1 << (dim - 1), 1 << (dim - 1), "a checkerboard"));
  PetscCall(DMHexForestSetReaction(dm, 0, OnTheLeft, NULL));
  PetscCall(CheckNullSpace(dm, 1 << (dim - 2), "with reaction in half of it"));
  PetscCall(DMDestroy(&dm));
  PetscCall(CreateGridForest(PETSC_COMM_WORLD, &(Grid){.cells = {2, 2, 2}, .turn = 1, .omit = 0x96}, &dm));
  PetscCall(DMHexForestSetDirichlet(dm, 1, 0, Wave, NULL));
  PetscCall(CheckNullSpace(dm, 1 << (dim - 2), "with one side held"));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  double thickness, growth; /* of the layer, and from its first cell to its last */
  double far;
} Layer;

/* Half a ring of radius 1. A thin one is far thinner than its chords are from its arcs, so cells with straight sides would be inverted. */
static PetscErrorCode Bend(PETSC_UNUSED DM base, PETSC_UNUSED PetscInt tree, PetscInt dim, const PetscReal from[], PetscReal x[], void *ctx)
{
  const Layer *layer  = ctx;
  const double radius = 1 + layer->thickness * (pow(layer->growth, (from[0] + 1) / 2) - 1) / (layer->growth - 1), angle = PETSC_PI / 2 * from[1];

  x[0] = layer->far + radius * cos(angle);
  x[1] = radius * sin(angle);
  if (dim == 3) x[2] = from[2];
  return PETSC_SUCCESS;
}

static PetscErrorCode Potential(PETSC_UNUSED PetscInt dim, const PetscReal x[], PETSC_UNUSED PetscInt label, PetscScalar *value, void *ctx)
{
  const Layer *layer = ctx;

  *value = log(hypot(x[0] - layer->far, x[1])) / log1p(layer->thickness);
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateBent(Layer *layer, DM *dm)
{
  PetscFunctionBeginUser;
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMHEXFOREST));
  PetscCall(DMForestSetBaseCoordinateMapping(*dm, Bend, layer));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(DMHexForestSetDirichlet(*dm, 1, 0, NULL, NULL));
  PetscCall(DMHexForestSetDirichlet(*dm, 2, 1, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckLayer(MatType type, int dim, Layer layer, int mostIterations)
{
  Outcome outcome;
  DM      dm;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree 3 -dm_refine %d -mat_type %s", dim, dim == 2 ? 5 : 3, type));
  PetscCall(CreateBent(&layer, &dm));
  PetscCall(RefineRandomly(&dm, 1, 0.01));
  PetscCall(SolveOn(dm, Potential, &layer, &outcome));
  outcome.error /= sqrt(layer.thickness);
  PetscCall(Check(outcome.error < (dim == 2 ? 1e-6 : 1e-4) && outcome.iterations <= mostIterations,
                  "a bent layer %g thick, %g from the origin: relative error %.1e after %" PetscInt_FMT " iterations", layer.thickness, layer.far,
                  outcome.error, outcome.iterations));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckBadMapping(Layer layer, const char words[])
{
  DM  dm;
  Mat A = NULL;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_refine 1"));
  PetscCall(CreateBent(&layer, &dm));
  CheckRefused(words, DMCreateMatrix(dm, &A));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A forest on the converted mesh must solve the same problem, and DMPlex must find the same volume. Destroys the forest. */
static PetscErrorCode CheckConversion(DM *dm, const char what[])
{
  Problem   problem = PROBLEM_SINE;
  Outcome   outcome[2];
  PetscReal volume = 0, wanted;
  PetscInt  first, end;
  DM        plex, again;
  Vec       ones;

  PetscFunctionBeginUser;
  PetscCall(DMConvert(*dm, DMPLEX, &plex));
  PetscCall(DMPlexCheckSymmetry(plex));
  PetscCall(DMPlexCheckFaces(plex, 0));
  PetscCall(DMGetCoordinatesLocalSetUp(plex));
  PetscCall(DMPlexGetHeightStratum(plex, 0, &first, &end));
  for (PetscInt c = first; c < end; c++) {
    PetscCall(DMPlexComputeCellGeometryFVM(plex, c, &wanted, NULL, NULL));
    volume += wanted;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &volume, 1, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  PetscCall(DMCreateGlobalVector(*dm, &ones));
  PetscCall(VecSet(ones, 1));
  PetscCall(DMHexForestComputeL2Error(*dm, NULL, NULL, ones, &wanted));
  PetscCall(VecDestroy(&ones));
  PetscCall(UseOptions("%s", ""));
  PetscCall(CreateForestOnPlex(PETSC_COMM_WORLD, &plex, &again));
  for (int i = 0; i < 2; i++) {
    DM clone;

    PetscCall(DMClone(i ? again : *dm, &clone));
    PetscCall(DMHexForestSetDirichlet(clone, 2, 0, Exact, &problem));
    PetscCall(DMHexForestSetSource(clone, 0, Source, &problem));
    PetscCall(SolveOn(clone, Exact, &problem, &outcome[i]));
    PetscCall(DMDestroy(&clone));
  }
  PetscCall(Check(outcome[0].dofs == outcome[1].dofs && fabs(outcome[1].error / outcome[0].error - 1) < 1e-7, "%s through DMPlex: %.9f and %.9f",
                  what, outcome[0].error, outcome[1].error));
  if (!strstr(what, "curved")) PetscCall(Check(fabs(volume / (wanted * wanted) - 1) < 1e-12, "%s has the volume %g in DMPlex", what, volume));
  PetscCall(DMDestroy(&again));
  PetscCall(DMDestroy(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckConversions(int dim)
{
  DM dm, plex;

  PetscFunctionBeginUser;
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_refine 1", dim));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 2, false, 0, &dm));
  PetscCall(CheckConversion(&dm, "a turned mesh"));
  PetscCall(UseOptions("-dm_hexforest_dim %d", dim));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(CheckConversion(&dm, "one cell"));
  PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_shape shell -dm_refine %d", dim, 3 - dim));
  PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
  PetscCall(CheckConversion(&dm, "a curved mesh"));
  for (int level = 1; level <= 2; level++) {
    PetscCall(UseOptions("-dm_hexforest_dim %d -dm_refine %d -dm_hexforest_box_periodic 0,1%s", dim, level, dim == 3 ? ",1" : ""));
    PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
    if (level == 1) CheckRefused("3 or more cells", DMConvert(dm, DMPLEX, &plex));
    else PetscCall(CheckConversion(&dm, "a periodic mesh"));
    PetscCall(DMDestroy(&dm));
  }
  PetscCall(UseOptions("-dm_hexforest_dim %d", dim));
  PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 2, false, 1, &dm));
  CheckRefused("hanging nodes", DMConvert(dm, DMPLEX, &plex));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  PetscFunctionBeginUser;
  for (int dim = 2; dim <= 3; dim++) {
    for (size_t t = 0; t < PETSC_STATIC_ARRAY_LENGTH(types); t++) {
      PetscCall(CheckSingular(types[t], dim));
      PetscCall(CheckLayer(types[t], dim, (Layer){2, 3, 1e6}, 20));
      PetscCall(CheckLayer(types[t], dim, (Layer){0.01, 10, 0}, 100));
    }
    PetscCall(CheckConversions(dim));
  }
  PetscCall(CheckBadMapping((Layer){-0.5, 2, 0}, "tangled"));
  PetscCall(CheckBadMapping((Layer){1, 1, 0}, "finite coordinates"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
