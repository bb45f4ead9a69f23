/*
  Integrates a boundary Jacobian over one face. It uses PETSc's own geometry and tables of faces, so that the result is the derivative of
  PETSc's boundary residual. A PetscTabulation has values T[0] as [point][basis function][component], and their reference gradients T[1].
*/
#include "dm/plex/facematrix.h"
#include "tuning.h"

enum {
  MAX_JET = 4
};

/* For each kind of pointwise Jacobian, whether it takes the gradients of the two functions or their values. */
static const struct {
  bool testGradient, trialGradient;
} kinds[PLEX_JACOBIAN_KINDS] = {
  {.testGradient = false, .trialGradient = false},
  {.testGradient = false, .trialGradient = true},
  {.testGradient = true, .trialGradient = false},
  {.testGradient = true, .trialGradient = true},
};

PetscErrorCode PlexFaceMatrixAllocate(const PlexElement *element, PlexFaceMatrix *matrix)
{
  const size_t size    = element->size;
  const size_t jetSize = element->dim + 1;
  const size_t jets    = element->components * jetSize;

  PetscFunctionBegin;
  PetscCall(PetscMalloc4(size, &matrix->placeOfFunction, size, &matrix->function, size, &matrix->place, size, &matrix->component));
  PetscCall(PetscMalloc4(size, &matrix->u, size, &matrix->rate, jets * jets, &matrix->jacobian, size * jetSize, &matrix->jet));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexFaceMatrixFree(PlexFaceMatrix *matrix)
{
  PetscFunctionBegin;
  PetscCall(PetscFree4(matrix->placeOfFunction, matrix->function, matrix->place, matrix->component));
  PetscCall(PetscFree4(matrix->u, matrix->rate, matrix->jacobian, matrix->jet));
  PetscCall(PetscFree(matrix->entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool TakesGradients(const PlexBoundaryTerms *terms)
{
  return terms->count[1] > 0 || terms->count[2] > 0 || terms->count[3] > 0;
}

/* `side` is the number of the face in its cell. */
static bool VanishesOnSide(PetscTabulation table, ptrdiff_t side, int function, int component)
{
  for (ptrdiff_t point = side * table->Np; point < (side + 1) * table->Np; point++)
    if (fabs(table->T[0][(point * table->Nb + function) * table->Nc + component]) > SUMFAC_VANISHES_ON_FACE) return false;
  return true;
}

/* Without gradients, only the basis functions of the face's own nodes take part. */
static void ChooseFunctions(PlexFaceMatrix *matrix, PetscInt side)
{
  const PetscTabulation table = matrix->table;
  const int             nodes = (int)(table->Nb / table->Nc);
  const bool            all   = TakesGradients(&matrix->terms);

  matrix->count = 0;
  for (int b = 0; b < table->Nb; b++) {
    const int place     = matrix->placeOfFunction[b];
    const int component = place / nodes;

    if (!all && VanishesOnSide(table, side, b, component)) continue;
    matrix->function[matrix->count]  = b;
    matrix->place[matrix->count]     = place;
    matrix->component[matrix->count] = component;
    matrix->count++;
  }
}

/* Turns derivatives on PETSc's reference cell into those in space. `inverse` is that of the cell's Jacobian. */
static void PushForward(int dim, const PetscReal inverse[], const double referenceGradient[], double gradient[])
{
  for (int i = 0; i < dim; i++) {
    gradient[i] = 0;
    for (int r = 0; r < dim; r++) gradient[i] += inverse[r * dim + i] * referenceGradient[r];
  }
}

/* `gradient` may be NULL. */
static void EvaluateField(PetscTabulation table, ptrdiff_t point, const PetscReal inverse[], const double coefficient[], double value[],
                          double gradient[])
{
  const int dim = (int)table->cdim;

  for (ptrdiff_t c = 0; c < table->Nc; c++) {
    double referenceGradient[3] = {0};

    value[c] = 0;
    for (ptrdiff_t b = 0; b < table->Nb; b++) {
      const ptrdiff_t entry = (point * table->Nb + b) * table->Nc + c;

      value[c] += table->T[0][entry] * coefficient[b];
      for (int r = 0; r < dim; r++) referenceGradient[r] += table->T[1][entry * dim + r] * coefficient[b];
    }
    if (gradient) PushForward(dim, inverse, referenceGradient, gradient + c * dim);
  }
}

/* Sets what the pointwise functions get: the state, its rate and the auxiliary fields. */
static void EvaluateArguments(const PlexFaceMatrix *matrix, ptrdiff_t point, const PetscReal inverse[])
{
  const PlexArguments *arguments = &matrix->arguments;
  const double        *aux       = matrix->aux;

  EvaluateField(matrix->table, point, inverse, matrix->u, arguments->u, arguments->u_x);
  if (arguments->u_t) EvaluateField(matrix->table, point, inverse, matrix->rate, arguments->u_t, NULL);
  for (PetscInt f = 0; f < arguments->auxFields; f++) {
    EvaluateField(matrix->auxTable[f], point, inverse, aux, arguments->a + arguments->aOff[f], arguments->a_x + arguments->aOff_x[f]);
    aux += matrix->auxTable[f]->Nb;
  }
}

/* Fills matrix->jacobian. Each kind of function gives one block of the jets, for all pairs of components. */
static void CallPointwiseFunctions(PlexFaceMatrix *matrix, const PetscReal x[], const PetscReal normal[])
{
  const PlexArguments *arguments = &matrix->arguments;
  const ptrdiff_t      dim       = arguments->dim;
  const ptrdiff_t      jetSize   = dim + 1;
  const ptrdiff_t      pairs     = matrix->table->Nc * matrix->table->Nc;
  double               block[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_COMPONENTS * 3 * 3]; /* [pair][row][column] */

  for (int k = 0; k < PLEX_JACOBIAN_KINDS; k++) {
    const ptrdiff_t firstRow    = kinds[k].testGradient ? 1 : 0;
    const ptrdiff_t rows        = kinds[k].testGradient ? dim : 1;
    const ptrdiff_t firstColumn = kinds[k].trialGradient ? 1 : 0;
    const ptrdiff_t columns     = kinds[k].trialGradient ? dim : 1;

    memset(block, 0, sizeof(double) * pairs * rows * columns);
    for (PetscInt i = 0; i < matrix->terms.count[k]; i++)
      matrix->terms.function[k][i](PLEX_POINT_ARGUMENTS(arguments), matrix->shift, x, normal, arguments->constantCount, arguments->constants, block);
    for (ptrdiff_t pair = 0; pair < pairs; pair++)
      for (ptrdiff_t row = 0; row < rows; row++)
        for (ptrdiff_t column = 0; column < columns; column++)
          matrix->jacobian[(pair * jetSize + firstRow + row) * jetSize + firstColumn + column] = block[(pair * rows + row) * columns + column];
  }
}

static void EvaluateBasis(PlexFaceMatrix *matrix, ptrdiff_t point, const PetscReal inverse[])
{
  const PetscTabulation table = matrix->table;
  const int             dim   = (int)table->cdim;

  for (ptrdiff_t i = 0; i < matrix->count; i++) {
    const ptrdiff_t entry = (point * table->Nb + matrix->function[i]) * table->Nc + matrix->component[i];
    double         *jet   = matrix->jet + i * (dim + 1);

    jet[0] = table->T[0][entry];
    PushForward(dim, inverse, table->T[1] + entry * dim, jet + 1);
  }
}

/* entry[i][j] += weight * jet[i] . jacobian . jet[j] */
static void AddPointToEntries(PlexFaceMatrix *matrix, double weight)
{
  const ptrdiff_t components = matrix->table->Nc;
  const ptrdiff_t count      = matrix->count;
  const ptrdiff_t jetSize    = matrix->table->cdim + 1;
  const ptrdiff_t used       = TakesGradients(&matrix->terms) ? jetSize : 1; /* of each jet */

  for (ptrdiff_t i = 0; i < count; i++) {
    const double *test                                   = matrix->jet + i * jetSize;
    double        tested[SUMFAC_MAX_COMPONENTS][MAX_JET] = {{0}}; /* weight * test . jacobian, for each trial component */

    for (ptrdiff_t c = 0; c < components; c++) {
      const double *jacobian = matrix->jacobian + (matrix->component[i] * components + c) * jetSize * jetSize;

      for (ptrdiff_t row = 0; row < used; row++)
        for (ptrdiff_t column = 0; column < used; column++) tested[c][column] += weight * test[row] * jacobian[row * jetSize + column];
    }
    for (ptrdiff_t j = 0; j < count; j++) {
      const double *trial = matrix->jet + j * jetSize;

      for (ptrdiff_t column = 0; column < used; column++) matrix->entry[i * count + j] += tested[matrix->component[j]][column] * trial[column];
    }
  }
}

/* PETSc keeps an affine face at one point, xi, from which the others follow by its Jacobian. `stored` indexes the geometry's arrays. */
static void GetCoordinates(const PetscFEGeom *geometry, ptrdiff_t dim, ptrdiff_t stored, const PetscReal referencePoint[], PetscReal x[])
{
  for (ptrdiff_t i = 0; i < dim; i++) {
    x[i] = geometry->v[stored * dim + i];
    if (!geometry->isAffine) continue;
    for (ptrdiff_t r = 0; r < dim - 1; r++) x[i] += geometry->J[(stored * dim + i) * dim + r] * (referencePoint[r] - geometry->xi[r]);
  }
}

PetscErrorCode PlexFaceMatrixIntegrate(PlexFaceMatrix *matrix, PetscInt face)
{
  const PetscFEGeom *geometry = matrix->geometry;
  const ptrdiff_t    dim      = matrix->arguments.dim;
  const ptrdiff_t    points   = matrix->table->Np;
  const PetscInt     side     = geometry->face[face][0];
  const bool         reversed = SUMFAC_BOUNDARY_FOLLOWS_ORIENTATION && geometry->face[face][1] < 0; /* its orientation */
  size_t             entries;

  PetscFunctionBegin;
  ChooseFunctions(matrix, side);
  entries = (size_t)matrix->count * matrix->count;
  PetscCall(SumFacGrow(sizeof(double), entries, &matrix->capacity, &matrix->entry));
  PetscCall(PetscArrayzero(matrix->entry, entries));
  for (ptrdiff_t q = 0; q < points; q++) {
    const ptrdiff_t  stored  = (ptrdiff_t)face * geometry->numPoints + (geometry->isAffine ? 0 : q);
    const ptrdiff_t  inTable = side * points + (reversed ? points - 1 - q : q);
    const PetscReal *inverse = geometry->suppInvJ[0] + stored * dim * dim;
    PetscReal        x[3];

    GetCoordinates(geometry, dim, stored, matrix->point + q * (dim - 1), x);
    EvaluateArguments(matrix, inTable, inverse);
    CallPointwiseFunctions(matrix, x, geometry->n + stored * dim);
    EvaluateBasis(matrix, inTable, inverse);
    AddPointToEntries(matrix, matrix->weight[q] * geometry->detJ[stored]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
