/* The divergence from Q_k vectors to Q_{k-1} and to discontinuous P_{k-1}, and its transpose, against a naive assembly. ranks: 1 3 */
#include "mat/rectangular.h"
#include "support/meshes.h"

/* The form is the integral of weight(x) q div u. */
static double Weight(bool varying, const double x[])
{
  return varying ? 2 + sin(x[0] - 2 * x[1] + x[2]) : 1;
}

typedef struct {
  bool varying;
  int  points;
} Divergence;

static PetscErrorCode EvaluateDivergence(void *ctx, PetscInt cell, const SumFacPoint point[], bool *constant, double value[])
{
  const Divergence *divergence = ctx;

  (void)cell;
  *constant = false;
  for (int q = 0; q < divergence->points; q++) value[q] = Weight(divergence->varying, point[q].x);
  return PETSC_SUCCESS;
}

/* Component c of node i of the scalar space gets the provisional index dim i + c. */
static PetscErrorCode CreateVectorSpace(SumFacSpace scalar, SumFacSpace *space)
{
  const int          dim = scalar->dim, count = SumFacDofsLocalSize(scalar->dofs), firstFixed = count - scalar->dofs->fixed;
  const PetscSFNode *owner;
  const PetscInt    *ghost;
  PetscSFNode       *remote;
  PetscInt           ghosts, *leaf;
  PetscSF            scalarSF, sf;
  int32_t           *state;

  PetscFunctionBeginUser;
  PetscCall(SumFacSpaceCreateContinuous(scalar->mesh, dim, &scalar->nodes, space));
  for (PetscInt p = 0; p < scalar->mesh->patches; p++)
    for (int slot = 0; slot < SumFacPatchLattice(scalar, p)->count; slot++)
      for (int c = 0; c < dim; c++)
        (*space)->index[SumFacSpacePlace(*space, p, c, slot)] = dim * scalar->index[SumFacSpacePlace(scalar, p, 0, slot)] + c;
  PetscCall(SumFacDofsCreateNodeSF(scalar->dofs, &scalarSF));
  PetscCall(PetscSFGetGraph(scalarSF, NULL, &ghosts, &ghost, &owner));
  PetscCall(PetscMalloc3(dim * ghosts, &remote, dim * ghosts, &leaf, dim * count, &state));
  for (PetscInt g = 0; g < dim * ghosts; g++) {
    leaf[g]   = dim * (ghost ? ghost[g / dim] : g / dim) + g % dim;
    remote[g] = (PetscSFNode){.rank = owner[g / dim].rank, .index = dim * owner[g / dim].index + g % dim};
  }
  for (int i = 0; i < dim * count; i++) state[i] = i / dim >= firstFixed;
  PetscCall(PetscSFCreate(PETSC_COMM_WORLD, &sf));
  PetscCall(PetscSFSetGraph(sf, dim * count, dim * ghosts, leaf, PETSC_COPY_VALUES, remote, PETSC_COPY_VALUES));
  PetscCall(SumFacSpaceNumber(*space, sf, dim * count, state));
  PetscCall(PetscFree3(remote, leaf, state));
  PetscCall(PetscSFDestroy(&sf));
  PetscCall(PetscSFDestroy(&scalarSF));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Lagrange(const SumFacRule *nodes, int i, double x, bool derived)
{
  double value = 1, slope = 0;

  for (int j = 0; j < nodes->n; j++) {
    if (j == i) continue;
    slope = (slope * (x - nodes->x[j]) + value) / (nodes->x[i] - nodes->x[j]);
    value *= (x - nodes->x[j]) / (nodes->x[i] - nodes->x[j]);
  }
  return derived ? slope : value;
}

/* A tensor-product basis function, derived in one direction or, with -1, in none. */
static double Basis(int dim, const SumFacRule *nodes, int node, const double reference[], int direction)
{
  double value = 1;

  for (int d = 0; d < dim; d++, node /= nodes->n) value *= Lagrange(nodes, node % nodes->n, reference[d], d == direction);
  return value;
}

/* By Rodrigues' sum, which is not the library's recurrence. */
static double Legendre(int degree, double x)
{
  double sum = 0, binomial = 1;

  for (int i = 0; i <= degree; i++) {
    sum += binomial * binomial * pow(x - 1, degree - i) * pow(x, i);
    binomial *= (double)(degree - i) / (i + 1);
  }
  return sqrt(2 * degree + 1) * sum;
}

/* Returns how many there are. */
static int EvaluateTestFunctions(SumFacSpace test, int degree, const double reference[], double value[])
{
  const int dim   = test->dim;
  int       count = 0;

  for (int i = 0; i < SumFacPower(degree + 1, dim); i++) {
    int in[3];

    SumFacDigits(dim, degree + 1, i, in);
    if (!test->modes) value[count++] = Basis(dim, &test->nodes, i, reference, -1);
    else if (in[0] + in[1] + in[2] <= degree)
      value[count++] = Legendre(in[0], reference[0]) * Legendre(in[1], reference[1]) * Legendre(in[2], reference[2]);
  }
  return count;
}

/* det J times the gradients of the reference coordinates, as cross products of the columns of J. */
static void MapPoint(int dim, const SumFacRule *nodes, const SumFacCellMap *map, const double reference[], double x[3], double gradient[3][3])
{
  const int count = SumFacPower(nodes->n, dim);
  double    inTree[3], column[3][3] = {{0}, {0}, {0, 0, dim == 2}};

  for (int d = 0; d < dim; d++) inTree[d] = map->start[d] + map->length * reference[d];
  for (int c = 0; c < dim; c++) {
    const double *coordinate = map->coordinates + (ptrdiff_t)c * count;

    x[c] = map->origin[c];
    for (int i = 0; i < count; i++) {
      x[c] += coordinate[i] * Basis(dim, nodes, i, inTree, -1);
      for (int d = 0; d < dim; d++) column[d][c] += map->length * (coordinate[i] - coordinate[0]) * Basis(dim, nodes, i, inTree, d);
    }
  }
  for (int d = 0; d < 3; d++) {
    const double *a = column[(d + 1) % 3], *b = column[(d + 2) % 3];

    for (int c = 0; c < 3; c++) gradient[d][c] = a[(c + 1) % 3] * b[(c + 2) % 3] - a[(c + 2) % 3] * b[(c + 1) % 3];
  }
}

/* As [test function][component][node], point by point. */
static PetscErrorCode ComputeCellMatrix(SumFacSpace test, SumFacSpace trial, const SumFacRule *quadrature, bool varying, PetscInt cell,
                                        double matrix[])
{
  const SumFacMapping *mapping = &trial->mesh->mapping;
  const int            dim = trial->dim, nodes = SumFacCellNodes(trial);
  double               room[3 * SUMFAC_MAX_CELL], tested[SUMFAC_MAX_CELL];
  SumFacCellMap        map;

  PetscFunctionBeginUser;
  PetscCall(mapping->getCellMap(mapping->ctx, trial->mesh, cell, room, &map));
  for (int q = 0; q < SumFacPower(quadrature->n, dim); q++) {
    double reference[3] = {0}, x[3] = {0}, gradient[3][3], weight = 1;
    int    at[3], rows;

    SumFacDigits(dim, quadrature->n, q, at);
    for (int d = 0; d < dim; d++) {
      reference[d] = quadrature->x[at[d]];
      weight *= quadrature->weight[at[d]];
    }
    MapPoint(dim, &mapping->nodes, &map, reference, x, gradient);
    rows = EvaluateTestFunctions(test, trial->nodes.n - 2, reference, tested);
    for (int j = 0; j < dim * nodes; j++) {
      double divergence = 0;

      for (int d = 0; d < dim; d++) divergence += Basis(dim, &trial->nodes, j % nodes, reference, d) * gradient[d][j / nodes];
      for (int i = 0; i < rows; i++) matrix[i * dim * nodes + j] += weight * Weight(varying, x) * tested[i] * divergence;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCell(SumFacSpace test, SumFacSpace trial, PetscInt *const global[2], PetscInt patch, int cell, double matrix[], Mat B)
{
  const int nodes = SumFacCellNodes(trial), columns = trial->dim * nodes, rows = test->modes ? test->modes : SumFacCellNodes(test);
  int32_t   local[3 * SUMFAC_MAX_CELL];
  PetscInt  row[SUMFAC_MAX_CELL], column[3 * SUMFAC_MAX_CELL];

  PetscFunctionBeginUser;
  for (ptrdiff_t i = 0; i < (ptrdiff_t)rows * trial->dim; i++)
    SumFacSpaceResolveHanging(trial, SumFacPatchHanging(trial, patch), true, 1, matrix + i * nodes);
  for (int j = 0; j < columns; j++) SumFacSpaceResolveHanging(test, SumFacPatchHanging(test, patch), true, columns, matrix + j);
  SumFacSpaceGetCellNodes(trial, patch, cell, local);
  for (int j = 0; j < columns; j++) column[j] = global[1][local[j]];
  if (!test->modes) SumFacSpaceGetCellNodes(test, patch, cell, local);
  for (int i = 0; i < rows; i++) row[i] = global[0][test->modes ? (int32_t)test->firstPlace[patch] + cell * rows + i : local[i]];
  PetscCall(MatSetValues(B, rows, row, columns, column, matrix, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AssembleNaively(SumFacSpace test, SumFacSpace trial, const SumFacRule *quadrature, bool varying, Mat *B)
{
  const SumFacMesh mesh = trial->mesh;
  const size_t     size = (size_t)trial->dim * SumFacCellNodes(trial) * SumFacCellNodes(trial);
  const PetscInt   most = (PetscInt)PetscMin((test->modes ? 1 : 12) * trial->dim * SumFacCellNodes(trial), trial->dofs->total);
  PetscInt        *global[2];
  double          *matrix;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, test->dofs->owned, trial->dofs->owned, PETSC_DETERMINE, PETSC_DETERMINE,
                         PetscMin(most, trial->dofs->owned), NULL, PetscMin(most, trial->dofs->total - trial->dofs->owned), NULL, B));
  PetscCall(MatSetOption(*B, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(SumFacDofsGlobalIndices(test->dofs, false, &global[0]));
  PetscCall(SumFacDofsGlobalIndices(trial->dofs, false, &global[1]));
  PetscCall(PetscMalloc1(size, &matrix));
  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int cell = 0; cell < SumFacPatchCells(mesh, p); cell++) {
      PetscCall(PetscArrayzero(matrix, size));
      PetscCall(ComputeCellMatrix(test, trial, quadrature, varying, mesh->patch[p].firstCell + cell, matrix));
      PetscCall(AddCell(test, trial, global, p, cell, matrix, *B));
    }
  PetscCall(MatAssemblyBegin(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*B, MAT_FINAL_ASSEMBLY));
  PetscCall(PetscFree(matrix));
  for (int i = 0; i < 2; i++) PetscCall(PetscFree(global[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeasureProduct(SumFacOperator op, Mat B, bool transpose, PetscReal *distance)
{
  const PetscScalar *in;
  PetscScalar       *out;
  Vec                x, ours, theirs;

  PetscFunctionBeginUser;
  PetscCall(transpose ? MatCreateVecs(B, &theirs, &x) : MatCreateVecs(B, &x, &theirs));
  PetscCall(VecDuplicate(theirs, &ours));
  PetscCall(SetRandom(x, 4));
  PetscCall(SetRandom(ours, 5));
  PetscCall(transpose ? MatMultTranspose(B, x, theirs) : MatMult(B, x, theirs));
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArray(ours, &out));
  PetscCall(SumFacOperatorApply(op, transpose, &(SumFacUpdate){.x = in, .y = out}));
  PetscCall(VecRestoreArray(ours, &out));
  PetscCall(VecRestoreArrayRead(x, &in));
  PetscCall(RelativeDistance(ours, theirs, distance));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&ours));
  PetscCall(VecDestroy(&theirs));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckSpaces(const char what[], SumFacSpace test, SumFacSpace trial, bool varying)
{
  const int           dim        = trial->dim;
  const SumFacTerm    term[]     = {{.trial = 1}, {.trial = dim + 3}, {.trial = 2 * dim + 5}}; /* derivative c of component c */
  Divergence          divergence = {.varying = varying, .points = SumFacCellNodes(trial)};
  const SumFacPhysics physics    = {.quadrature      = SumFacGauss(trial->nodes.n),
                                    .testComponents  = 1,
                                    .trialComponents = dim,
                                    .rectangular     = true,
                                    .terms           = dim,
                                    .term            = term,
                                    .numbers         = 1,
                                    .evaluate        = EvaluateDivergence,
                                    .ctx             = &divergence};
  const SumFacForm    form       = SumFacFormFromPhysics(trial->mesh, &physics);
  Mat                 B;

  PetscFunctionBeginUser;
  PetscCall(AssembleNaively(test, trial, &physics.quadrature, varying, &B));
  for (const char *const *isa = AvailableISAs(); *isa; isa++) {
    const SumFacKernels *kernels;
    SumFacOperator       op;
    PetscReal            product, transposed;

    PetscCall(PetscOptionsSetValue(NULL, "-sumfac_isa", *isa));
    PetscCall(SumFacGetKernels(PETSC_COMM_WORLD, sizeof(double), &kernels));
    PetscCall(PetscOptionsClearValue(NULL, "-sumfac_isa"));
    trial->mesh->kernels      = kernels; /* for the geometry too */
    trial->mesh->recent.cells = 0;
    PetscCall(PetscFree(trial->mesh->recent.room));
    PetscCall(SumFacRectangularCreate(test, trial, &form, kernels, &op));
    PetscCall(MeasureProduct(op, B, false, &product));
    PetscCall(MeasureProduct(op, B, true, &transposed));
    PetscCall(Check(product < 1e-12 && transposed < 1e-12, "%s, to %s%d, %s: product %.1e, transpose %.1e", what, test->modes ? "P" : "Q",
                    trial->nodes.n - 2, *isa, product, transposed));
    PetscCall(SumFacOperatorDestroy(&op));
  }
  PetscCall(MatDestroy(&B));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The velocity is held on the first boundary. It destroys the forest. */
static PetscErrorCode CheckForest(const char what[], bool varying, DM *dm)
{
  const bool  held[8] = {true}, free[8] = {false};
  SumFacSpace scalar, velocity, pressure;
  HexForest  *forest;
  int         degree;

  PetscFunctionBeginUser;
  PetscCall(DMSetUp(*dm));
  PetscCall(HexGetForest(*dm, &forest));
  degree = (int)forest->degree;
  PetscCall(HexMeshCreateSpace(forest->mesh, degree, held, &scalar));
  PetscCall(CreateVectorSpace(scalar, &velocity));
  PetscCall(SumFacSpaceCreateComplete(velocity->mesh, 1, degree - 1, &pressure));
  PetscCall(CheckSpaces(what, pressure, velocity, varying));
  PetscCall(SumFacSpaceDestroy(&pressure));
  if (degree > 1) {
    PetscCall(HexMeshCreateSpace(forest->mesh, degree - 1, free, &pressure));
    PetscCall(CheckSpaces(what, pressure, velocity, varying));
    PetscCall(SumFacSpaceDestroy(&pressure));
  }
  PetscCall(SumFacSpaceDestroy(&velocity));
  PetscCall(SumFacSpaceDestroy(&scalar));
  PetscCall(DMDestroy(dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RunTests(void)
{
  DM dm;

  PetscFunctionBeginUser;
  for (int dim = 2; dim <= 3; dim++) {
    for (int degree = 1; degree <= (dim == 2 ? 8 : 4); degree++) {
      PetscCall(
        UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree %d -dm_hexforest_shape shell -dm_refine %d", dim, degree, dim == 2 || degree <= 2));
      PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
      PetscCall(CheckForest("curved cells", degree % 2, &dm));
    }
    PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree 2", dim));
    PetscCall(CreateRandomForest(PETSC_COMM_WORLD, 7, true, 1, &dm));
    PetscCall(CheckForest("turned cells with hanging nodes", true, &dm));
    for (int varying = 0; varying < 2; varying++) {
      PetscCall(UseOptions("-dm_hexforest_dim %d -dm_hexforest_degree 2 -dm_hexforest_box_faces %s -dm_refine %d", dim, dim == 2 ? "3,2" : "3,1,1",
                           6 - dim - (dim == 3)));
      PetscCall(CreateForest(PETSC_COMM_WORLD, &dm));
      PetscCall(CheckForest("patches of rectangles", varying, &dm));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
