/*
  Gives the operator of HDG the numbers of each cell, from the problem and the geometry:

      at each point of the cell   the cofactors by rows; kappa / det J, as a scalar or a symmetric tensor; c det J
      at each point of a face     the outward normal times the area dS; tau dS

  A uniform cell has one point, and one on each face.
*/
#include "method/facediffusion.h"
#include "method/hdg/hdg.h"
#include "method/walls.h"
#include "tuning.h"

typedef struct {
  const HexHybrid *hybrid;
  HexQuadrature    quadrature;
} Evaluator;

/* The maxima of x and of -x, so that one reduction finds both ends. */
typedef struct {
  double upper[3], negatedLower[3];
} Bounds;

/* By the corners, the midpoints and the centre of each tree that has a leaf on this rank. */
static PetscErrorCode EncloseTrees(HexMesh mesh, Bounds *bounds)
{
  const SumFacRule rule = SumFacLobatto(3);
  SumFacPoint      point[3 * 3 * 3];

  PetscFunctionBegin;
  for (int32_t l = 0; l < mesh->leaves; l++) {
    const HexCell tree = {.tree = mesh->leaf[l].tree};

    if (l > 0 && tree.tree == mesh->leaf[l - 1].tree) continue;
    PetscCall(HexCellGeometry(mesh->base, &tree, (SumFacRule[]){rule, rule, rule}, false, point));
    for (int q = 0; q < SumFacPower(rule.n, mesh->base->dim); q++)
      for (int d = 0; d < 3; d++) {
        bounds->upper[d]        = fmax(bounds->upper[d], point[q].x[d]);
        bounds->negatedLower[d] = fmax(bounds->negatedLower[d], -point[q].x[d]);
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the trees alone, so that refinement leaves tau as it is. */
PetscErrorCode HexMeasureExtent(HexMesh mesh, double extent[3])
{
  Bounds bounds;

  PetscFunctionBegin;
  for (int d = 0; d < 3; d++) {
    bounds.upper[d]        = -PETSC_MAX_REAL;
    bounds.negatedLower[d] = -PETSC_MAX_REAL;
  }
  SumFacCallAgreed(mesh->comm, EncloseTrees(mesh, &bounds));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &bounds, sizeof(bounds) / sizeof(double), MPI_DOUBLE, MPI_MAX, mesh->comm));
  for (int d = 0; d < 3; d++) extent[d] = (bounds.upper[d] + bounds.negatedLower[d]) / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's, or else half the extent of the domain along the normal. */
static inline double GetLengthInTau(const HexHybrid *hybrid, const double normal[3])
{
  double square = 0;

  if (hybrid->problem->tauLength > 0) return hybrid->problem->tauLength;
  for (int d = 0; d < hybrid->traces->dim; d++) square += PetscSqr(normal[d] * hybrid->extent[d]);
  return sqrt(square);
}

/* Tau takes the largest n . kappa n of the face. */
static void SetFaceNumbers(const HexHybrid *hybrid, int face, int points, const SumFacPoint point[], const double normalKappa[], double numbers[])
{
  const int    dim     = hybrid->traces->dim;
  const double factor  = hybrid->problem->tau > 0 ? hybrid->problem->tau : SUMFAC_HDG_TAU;
  double       largest = 0;

  for (int q = 0; q < points; q++) largest = PetscMax(largest, normalKappa[q]);
  for (ptrdiff_t q = 0; q < points; q++) {
    double      *ofPoint = numbers + q * (dim + 1);
    double       normal[3];
    const double area = SumFacFaceNormal(&point[q], face, normal);

    for (int d = 0; d < dim; d++) ofPoint[d] = area * normal[d];
    ofPoint[dim] = area / GetLengthInTau(hybrid, normal) * (factor * largest);
  }
}

/* `kappa` is left at its value at the last point. */
static PetscErrorCode SetCellNumbers(const HexHybrid *hybrid, const SumFacHDGElement *element, const HexCell *cell, int points,
                                     const SumFacPoint point[], double kappa[3][3], double numbers[])
{
  const HexProblem *problem = hybrid->problem;
  const HexBase     base    = hybrid->mesh->base;
  const int         dim     = base->dim;
  const ptrdiff_t   size    = SumFacHDGNumbersPerPoint(element);
  double            scalar[SUMFAC_MAX_CELL], tensor[SUMFAC_MAX_CELL][3][3], reaction[SUMFAC_MAX_CELL];

  PetscFunctionBeginHot;
  if (problem->tensor) {
    PetscCall(HexProblemDiffusionAtPoints(problem, base, cell, points, point, tensor));
    memcpy(kappa, tensor[points - 1], sizeof(tensor[0]));
  } else {
    PetscCall(HexProblemScalarDiffusion(problem, base, cell, points, point, scalar));
    HexExpandDiffusion(dim, &scalar[points - 1], false, kappa);
  }
  PetscCall(HexProblemReaction(problem, base, cell, points, point, reaction));
  for (ptrdiff_t q = 0; q < points; q++) {
    double *ofPoint   = numbers + q * size;
    double *diffusion = ofPoint + (ptrdiff_t)dim * dim;

    for (int i = 0; i < dim; i++)
      for (int j = 0; j < dim; j++) ofPoint[i * dim + j] = point[q].cofactor[i][j];
    if (problem->tensor) {
      for (int i = 0; i < dim; i++)
        for (int j = 0; j <= i; j++) diffusion[SumFacTensorIndex(dim, i, j)] = tensor[q][i][j] / point[q].det;
    } else diffusion[0] = scalar[q] / point[q].det;
    ofPoint[size - 1] = (reaction[q] + hybrid->shift) * point[q].det;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static bool AreAllPointsAlike(const SumFacHDGElement *element, const double numbers[])
{
  const ptrdiff_t size = SumFacHDGNumbersPerPoint(element);

  for (ptrdiff_t q = 1; q < element->points; q++)
    for (ptrdiff_t i = 0; i < size; i++)
      if (numbers[q * size + i] != numbers[i]) return false;
  return true;
}

static void SetUniformFaces(const HexHybrid *hybrid, const SumFacPoint *centre, double kappa[3][3], double numbers[])
{
  const int dim = hybrid->traces->dim;

  for (int face = 0; face < 2 * dim; face++) {
    const double normalKappa = HexNormalDiffusion(hybrid->problem, centre, face, kappa);

    SetFaceNumbers(hybrid, face, 1, centre, &normalKappa, numbers + (ptrdiff_t)face * (dim + 1));
  }
}

static PetscErrorCode SetVaryingFaces(const Evaluator *evaluator, PetscInt index, double numbers[])
{
  const HexQuadrature quadrature = evaluator->quadrature;
  const HexProblem   *problem    = evaluator->hybrid->problem;
  const HexBase       base       = quadrature->mesh->base;
  const HexCell       cell       = HexQuadratureCell(quadrature, index);
  const ptrdiff_t     sizeOfFace = (ptrdiff_t)quadrature->facePoints * (quadrature->dim + 1);
  double              kappa[SUMFAC_MAX_FACE][3][3], normalKappa[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  for (int face = 0; face < 2 * quadrature->dim; face++) {
    const SumFacPoint *point;

    PetscCall(HexQuadratureGetFacePoints(quadrature, index, face, &point));
    PetscCall(HexProblemFaceDiffusion(problem, base, &cell, face, quadrature->facePoints, point, kappa));
    PetscCall(HexProblemNormalDiffusion(problem, base, &cell, face, &quadrature->rule, point, kappa, normalKappa));
    SetFaceNumbers(evaluator->hybrid, face, quadrature->facePoints, point, normalKappa, numbers + face * sizeOfFace);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An affine cell is uniform if its coefficients are the same at all its points, even if they come from functions. */
static PetscErrorCode EvaluateCell(void *ctx, const SumFacHDGElement *element, PetscInt index, bool *uniform, double numbers[])
{
  const Evaluator   *evaluator = ctx;
  const HexHybrid   *hybrid    = evaluator->hybrid;
  const HexCell      cell      = HexQuadratureCell(evaluator->quadrature, index);
  const SumFacPoint *point;
  SumFacPoint        centre;
  double             kappa[3][3];
  bool               affine;

  PetscFunctionBegin;
  PetscCall(SumFacMeshCellIsAffine(evaluator->quadrature->patched, index, &affine, &centre));
  if (affine && HexProblemHasConstantCoefficients(hybrid->problem)) {
    PetscCall(SetCellNumbers(hybrid, element, &cell, 1, &centre, kappa, numbers));
    *uniform = true;
  } else {
    PetscCall(HexQuadratureGetPoints(evaluator->quadrature, index, &point));
    PetscCall(SetCellNumbers(hybrid, element, &cell, element->points, point, kappa, numbers));
    *uniform = affine && AreAllPointsAlike(element, numbers);
  }
  numbers += SumFacHDGFacesStart(element, *uniform);
  if (*uniform) SetUniformFaces(hybrid, &centre, kappa, numbers);
  else PetscCall(SetVaryingFaces(evaluator, index, numbers));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexHybridCreateOperator(const HexHybrid *hybrid, bool keepFactors, SumFacOperator *op)
{
  const HexForm        steady    = HexFormOfProblem(hybrid->problem, hybrid->space);
  Evaluator            evaluator = {.hybrid = hybrid};
  SumFacHDGForm        form      = {.tensor = hybrid->problem->tensor, .evaluate = EvaluateCell, .ctx = &evaluator};
  const SumFacKernels *kernels;
  PetscErrorCode       code;

  PetscFunctionBegin;
  PetscCall(SumFacGetKernels(hybrid->mesh->comm, sizeof(double), &kernels));
  PetscCall(HexFormCreateRobin(&steady, hybrid->space, &form.robin));
  PetscCall(HexQuadratureCreate(hybrid->space, hybrid->traces->gauss, &evaluator.quadrature));
  code = SumFacHDGCreate(hybrid->traces, &form, kernels, keepFactors, op);
  PetscCall(HexQuadratureDestroy(&evaluator.quadrature));
  PetscCall(SumFacRobinDestroy(&form.robin));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeVolumes(HexQuadrature quadrature, double volume[])
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < quadrature->patched->cells; c++)
    PetscCall(HexQuadratureGetVolumes(quadrature, c, NULL, volume + (size_t)c * quadrature->points));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexHybridCreateMass(const HexHybrid *hybrid, const SumFacKernels *kernels, SumFacOperator *op)
{
  const SumFacTraces traces = hybrid->traces;
  HexQuadrature      quadrature;
  double            *volume;
  PetscErrorCode     code;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1((size_t)traces->cells * traces->cell.points, &volume));
  PetscCall(HexQuadratureCreate(hybrid->space, traces->gauss, &quadrature));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(hybrid->mesh->comm, ComputeVolumes(quadrature, volume));
  if (code == PETSC_SUCCESS) code = SumFacHDGMassCreate(traces, hybrid->states, kernels, 1, volume, op);
  PetscCall(HexQuadratureDestroy(&quadrature));
  PetscCall(PetscFree(volume));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
