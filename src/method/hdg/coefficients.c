/* From the problem and the geometry to the numbers of each cell. */
#include "method/hdg/hdg.h"

typedef struct {
  const HexHybrid *hybrid;
  SumFacPoint      point[SUMFAC_MAX_CELL];
  double           kappa[SUMFAC_MAX_FACE][3][3], across[SUMFAC_MAX_FACE];
} Evaluator;

static PetscErrorCode Enclose(HexMesh mesh, double bounds[6])
{
  const SumFacRule rule = SumFacLobatto(3);
  SumFacPoint      point[27];

  PetscFunctionBegin;
  for (int32_t l = 0; l < mesh->leaves; l++) {
    if (l && mesh->leaf[l].tree == mesh->leaf[l - 1].tree) continue;
    PetscCall(HexCellGeometry(mesh->base, &(HexCell){.tree = mesh->leaf[l].tree}, (SumFacRule[]){rule, rule, rule}, false, point));
    for (int q = 0; q < SumFacPower(3, mesh->base->dim); q++)
      for (int i = 0; i < 6; i++) bounds[i] = fmax(bounds[i], i < 3 ? point[q].x[i] : -point[q].x[i - 3]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the trees alone, so that refinement leaves tau as it is. */
PetscErrorCode HexHybridMeasure(HexMesh mesh, double extent[3])
{
  double bounds[6];

  PetscFunctionBegin;
  for (int i = 0; i < 6; i++) bounds[i] = -PETSC_MAX_REAL;
  SumFacCallAgreed(mesh->comm, Enclose(mesh, bounds));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, bounds, 6, MPI_DOUBLE, MPI_MAX, mesh->comm));
  for (int d = 0; d < 3; d++) extent[d] = (bounds[d] + bounds[3 + d]) / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void SetFace(const HexHybrid *hybrid, int face, int points, const SumFacPoint point[], const double across[], double numbers[])
{
  const HexProblem *problem = hybrid->problem;
  const ptrdiff_t   dim     = hybrid->traces->dim;
  double            largest = 0;

  for (ptrdiff_t q = 0; q < points; q++) {
    double       normal[3], square = 0;
    const double area = SumFacFaceNormal(&point[q], face, normal);

    for (int i = 0; i < dim; i++) {
      numbers[q * (dim + 1) + i] = area * normal[i];
      square += PetscSqr(normal[i] * hybrid->extent[i]);
    }
    largest                      = fmax(largest, across[q]);
    numbers[q * (dim + 1) + dim] = area / (problem->tauLength > 0 ? problem->tauLength : sqrt(square));
  }
  for (ptrdiff_t q = 0; q < points; q++) numbers[q * (dim + 1) + dim] *= (problem->tau > 0 ? problem->tau : HEX_HDG_TAU) * largest;
}

static PetscErrorCode SetPoint(Evaluator *evaluator, const HexCell *cell, const SumFacPoint *point, double numbers[])
{
  const HexProblem *problem = evaluator->hybrid->problem;
  const HexBase     base    = evaluator->hybrid->mesh->base;
  const int         dim = base->dim, size = problem->tensor ? SumFacTensorSize(dim) : 1;
  double           *kappa = numbers + (ptrdiff_t)dim * dim;

  PetscFunctionBeginHot;
  PetscCall(HexProblemDiffusion(problem, base, cell, point->x, evaluator->kappa[0]));
  PetscCall(HexProblemReaction(problem, base, cell, point->x, &kappa[size]));
  kappa[size] *= point->det;
  for (int i = 0; i < dim; i++)
    for (int j = 0; j < dim; j++) {
      numbers[i * dim + j] = point->cofactor[i][j];
      if (problem->tensor || i + j == 0) kappa[SumFacTensorIndex(dim, i, j)] = evaluator->kappa[0][i][j] / point->det;
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An affine cell is uniform if its coefficients are the same at all its points, even if they come from functions. */
static PetscErrorCode Evaluate(void *ctx, const SumFacHDGElement *element, PetscInt index, bool *uniform, double numbers[])
{
  Evaluator        *evaluator = ctx;
  const HexHybrid  *hybrid    = evaluator->hybrid;
  const HexProblem *problem   = hybrid->problem;
  const HexBase     base      = hybrid->mesh->base;
  const HexCell     cell      = HexMeshCell(hybrid->mesh, index);
  const bool        plain     = HexCellIsAffine(base, &cell) && !problem->diffusion.function && !problem->reaction.function;
  const SumFacRule  middle    = {1, {0.5}, {1}};
  const SumFacRule *rule      = plain ? &middle : &hybrid->traces->gauss;
  const ptrdiff_t   slots     = SumFacHDGPointSlots(element);

  PetscFunctionBegin;
  *uniform = HexCellIsAffine(base, &cell);
  PetscCall(HexCellGeometry(base, &cell, (SumFacRule[]){*rule, *rule, *rule}, true, evaluator->point));
  for (ptrdiff_t q = 0; q < (plain ? 1 : element->points); q++) {
    PetscCall(SetPoint(evaluator, &cell, &evaluator->point[q], numbers + q * slots));
    for (int i = 0; i < slots; i++) *uniform = *uniform && numbers[q * slots + i] == numbers[i];
  }
  numbers += SumFacHDGFacesStart(element, *uniform);
  for (int face = 0, points = *uniform ? 1 : element->facePoints; face < 2 * base->dim; face++, numbers += (ptrdiff_t)points * (base->dim + 1)) {
    if (!*uniform) PetscCall(HexProblemFaceDiffusion(problem, base, &cell, face, rule, evaluator->point, evaluator->kappa));
    PetscCall(
      HexProblemNormalDiffusion(problem, base, &cell, face, *uniform ? &middle : rule, evaluator->point, evaluator->kappa, evaluator->across));
    SetFace(hybrid, face, points, evaluator->point, evaluator->across, numbers);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexHybridCreateOperator(const HexHybrid *hybrid, bool keep, SumFacOperator *op)
{
  Evaluator            evaluator = {.hybrid = hybrid};
  const SumFacKernels *kernels;

  PetscFunctionBegin;
  PetscCall(SumFacGetKernels(hybrid->mesh->comm, sizeof(double), &kernels));
  PetscCall(SumFacHDGCreate(hybrid->traces, &(SumFacHDGForm){hybrid->problem->tensor, Evaluate, &evaluator}, kernels, keep, op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
