/*
  Integrates a boundary Jacobian over one face. It uses PETSc's own geometry and tables of faces, so that the result is the derivative of
  PETSc's boundary residual. A PetscTabulation has values T[0] as [point][basis function][component], and their reference gradients T[1].
*/
#include "dm/plex/facematrix.h"
#include "tuning.h"

enum {
  MAX_JET = 4
};

static PetscErrorCode AllocateBasis(size_t size, PlexFaceBasis *basis)
{
  PetscFunctionBegin;
  PetscCall(
    PetscMalloc5(size * MAX_JET, &basis->jet, size, &basis->placeOfFunction, size, &basis->function, size, &basis->place, size, &basis->component));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeBasis(PlexFaceBasis *basis)
{
  PetscFunctionBegin;
  PetscCall(PetscFree5(basis->jet, basis->placeOfFunction, basis->function, basis->place, basis->component));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexFaceMatrixAllocate(const PlexMesh *mesh, PlexFaceMatrix *matrix)
{
  size_t size = 0, jets = 0; /* of all fields together */

  PetscFunctionBegin;
  for (int f = 0; f < mesh->fields; f++) {
    size += mesh->field[f].element->size;
    jets += (size_t)mesh->field[f].element->components * (mesh->dim + 1);
  }
  PetscCall(AllocateBasis(size, &matrix->test));
  PetscCall(AllocateBasis(size, &matrix->trial));
  PetscCall(PetscMalloc3(size, &matrix->u, size, &matrix->rate, jets * jets, &matrix->jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexFaceMatrixFree(PlexFaceMatrix *matrix)
{
  PetscFunctionBegin;
  PetscCall(FreeBasis(&matrix->test));
  PetscCall(FreeBasis(&matrix->trial));
  PetscCall(PetscFree3(matrix->u, matrix->rate, matrix->jacobian));
  PetscCall(PetscFree(matrix->entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool TakesGradients(const PlexBoundaryTerms *terms)
{
  return terms->count[PLEX_G1] > 0 || terms->count[PLEX_G2] > 0 || terms->count[PLEX_G3] > 0;
}

/* `side` is the number of the face in its cell. */
static bool VanishesOnSide(PetscTabulation table, ptrdiff_t side, int function, int component)
{
  for (ptrdiff_t point = side * table->Np; point < (side + 1) * table->Np; point++)
    if (fabs(table->T[0][(point * table->Nb + function) * table->Nc + component]) > SUMFAC_VANISHES_ON_FACE) return false;
  return true;
}

/* Without gradients, only the basis functions of the face's own nodes take part. */
static void ChooseFunctions(PlexFaceBasis *basis, bool all, PetscInt side)
{
  const PetscTabulation table    = basis->table;
  const int             unknowns = (int)(table->Nb / table->Nc); /* of one component */

  basis->count = 0;
  for (int b = 0; b < table->Nb; b++) {
    const int place     = basis->placeOfFunction[b];
    const int component = place / unknowns;

    if (!all && VanishesOnSide(table, side, b, component)) continue;
    basis->function[basis->count]  = b;
    basis->place[basis->count]     = place;
    basis->component[basis->count] = component;
    basis->count++;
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
  ptrdiff_t            first     = 0; /* coefficient of a field */

  for (PetscInt f = 0; f < arguments->fields; f++) {
    EvaluateField(matrix->table[f], point, inverse, matrix->u + first, arguments->u + arguments->uOff[f], arguments->u_x + arguments->uOff_x[f]);
    if (arguments->u_t) EvaluateField(matrix->table[f], point, inverse, matrix->rate + first, arguments->u_t + arguments->uOff[f], NULL);
    first += matrix->table[f]->Nb;
  }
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
  const ptrdiff_t      pairs     = matrix->test.table->Nc * matrix->trial.table->Nc;
  double               block[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_COMPONENTS * 3 * 3]; /* [pair][row][column] */

  for (int k = 0; k < PLEX_JACOBIAN_KINDS; k++) {
    const ptrdiff_t firstRow    = PlexTakesTestGradient(k) ? 1 : 0;
    const ptrdiff_t rows        = PlexTakesTestGradient(k) ? dim : 1;
    const ptrdiff_t firstColumn = PlexTakesTrialGradient(k) ? 1 : 0;
    const ptrdiff_t columns     = PlexTakesTrialGradient(k) ? dim : 1;

    memset(block, 0, sizeof(double) * pairs * rows * columns);
    for (PetscInt i = 0; i < matrix->terms.count[k]; i++)
      matrix->terms.function[k][i](PLEX_POINT_ARGUMENTS(arguments), matrix->shift, x, normal, arguments->constantCount, arguments->constants, block);
    for (ptrdiff_t pair = 0; pair < pairs; pair++)
      for (ptrdiff_t row = 0; row < rows; row++)
        for (ptrdiff_t column = 0; column < columns; column++)
          matrix->jacobian[(pair * jetSize + firstRow + row) * jetSize + firstColumn + column] = block[(pair * rows + row) * columns + column];
  }
  PlexRotateCoupling(&matrix->rotation, (int)matrix->test.table->Nc, (int)matrix->trial.table->Nc, (int)(jetSize * jetSize), matrix->jacobian);
}

static void EvaluateBasis(PlexFaceBasis *basis, ptrdiff_t point, const PetscReal inverse[])
{
  const PetscTabulation table = basis->table;
  const int             dim   = (int)table->cdim;

  for (ptrdiff_t i = 0; i < basis->count; i++) {
    const ptrdiff_t entry = (point * table->Nb + basis->function[i]) * table->Nc + basis->component[i];
    double         *jet   = basis->jet + i * (dim + 1);

    jet[0] = table->T[0][entry];
    PushForward(dim, inverse, table->T[1] + entry * dim, jet + 1);
  }
}

/* entry[i][j] += weight * (test jet i) . jacobian . (trial jet j) */
static void AddPointToEntries(PlexFaceMatrix *matrix, double weight)
{
  const ptrdiff_t components = matrix->trial.table->Nc;
  const ptrdiff_t columns    = matrix->trial.count;
  const ptrdiff_t jetSize    = matrix->arguments.dim + 1;
  const ptrdiff_t used       = TakesGradients(&matrix->terms) ? jetSize : 1; /* of each jet */

  for (ptrdiff_t i = 0; i < matrix->test.count; i++) {
    const double *test                                   = matrix->test.jet + i * jetSize;
    double        tested[SUMFAC_MAX_COMPONENTS][MAX_JET] = {{0}}; /* weight * test . jacobian, for each trial component */

    for (ptrdiff_t c = 0; c < components; c++) {
      const double *jacobian = matrix->jacobian + (matrix->test.component[i] * components + c) * jetSize * jetSize;

      for (ptrdiff_t row = 0; row < used; row++)
        for (ptrdiff_t column = 0; column < used; column++) tested[c][column] += weight * test[row] * jacobian[row * jetSize + column];
    }
    for (ptrdiff_t j = 0; j < columns; j++) {
      const double *trial = matrix->trial.jet + j * jetSize;

      for (ptrdiff_t column = 0; column < used; column++)
        matrix->entry[i * columns + j] += tested[matrix->trial.component[j]][column] * trial[column];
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
  const ptrdiff_t    points   = matrix->test.table->Np;
  const PetscInt     side     = geometry->face[face][0];
  const bool         reversed = SUMFAC_BOUNDARY_FOLLOWS_ORIENTATION && geometry->face[face][1] < 0; /* its orientation */
  size_t             entries;

  PetscFunctionBegin;
  ChooseFunctions(&matrix->test, TakesGradients(&matrix->terms), side);
  ChooseFunctions(&matrix->trial, TakesGradients(&matrix->terms), side);
  entries = (size_t)matrix->test.count * matrix->trial.count;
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
    EvaluateBasis(&matrix->test, inTable, inverse);
    EvaluateBasis(&matrix->trial, inTable, inverse);
    AddPointToEntries(matrix, matrix->weight[q] * geometry->detJ[stored]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
