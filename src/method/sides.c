/* Evaluates the conormal, the area and the normal diffusion on each face of a cell. */
#include "method/sides.h"
#include "method/facediffusion.h"
#include "method/tracebound.h"

static inline void SetSidePoint(int dim, double stiffness, int face, const SumFacPoint *point, double kappa[3][3], double normalKappa,
                                double numbers[])
{
  double       normal[3], conormal[3];
  const double area  = SumFacFaceNormal(point, face, normal);
  const double scale = stiffness * area / point->det;

  HexMultiplyDiffusion(kappa, normal, conormal);
  for (int i = 0; i < dim; i++) numbers[i] = scale * HexDot(point->cofactor[HexConormalDirection(dim, face, i)], conormal);
  numbers[HexSideArea(dim)]  = area;
  numbers[HexSideKappa(dim)] = stiffness * normalKappa;
}

/* Such a cell lies well within its trace bound. */
static PetscErrorCode EvaluateUniformSides(const HexForm *form, const HexCell *cell, const SumFacPoint *centre, double sides[], double *slenderness)
{
  const int dim     = form->mesh->base->dim;
  double    surface = 0, kappa[3][3];

  PetscFunctionBegin;
  PetscCall(HexProblemDiffusion(form->problem, form->mesh->base, cell, centre->x, kappa));
  for (int face = 0; face < 2 * dim; face++) {
    double *numbers = sides + (ptrdiff_t)face * HexSideNumbers(dim);

    SetSidePoint(dim, form->stiffness, face, centre, kappa, HexNormalDiffusion(form->problem, centre, face, kappa), numbers);
    surface += numbers[HexSideArea(dim)];
  }
  *slenderness = surface / (2 * centre->det);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Also adds the area of the face to `surface`. */
static PetscErrorCode EvaluateVaryingSide(const HexForm *form, HexQuadrature quadrature, PetscInt index, int face, double side[], double *surface)
{
  const HexBase      base = quadrature->mesh->base;
  const HexCell      cell = HexQuadratureCell(quadrature, index);
  const int          dim  = quadrature->dim;
  const SumFacPoint *point;
  double             kappa[SUMFAC_MAX_FACE][3][3], normalKappa[SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  PetscCall(HexQuadratureGetFacePoints(quadrature, index, face, &point));
  PetscCall(HexProblemFaceDiffusion(form->problem, base, &cell, face, quadrature->facePoints, point, kappa));
  PetscCall(HexProblemNormalDiffusion(form->problem, base, &cell, face, &quadrature->rule, point, kappa, normalKappa));
  for (ptrdiff_t q = 0; q < quadrature->facePoints; q++) {
    double *numbers = side + q * HexSideNumbers(dim);

    SetSidePoint(dim, form->stiffness, face, &point[q], kappa[q], normalKappa[q], numbers);
    *surface += quadrature->faceWeight[q] * numbers[HexSideArea(dim)];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EvaluateVaryingSides(const HexForm *form, HexQuadrature quadrature, PetscInt index, double sides[], double *slenderness)
{
  const HexCell      cell       = HexQuadratureCell(quadrature, index);
  const int          dim        = quadrature->dim;
  const ptrdiff_t    sizeOfSide = (ptrdiff_t)quadrature->facePoints * HexSideNumbers(dim);
  const SumFacPoint *point;
  double             surface = 0, volume = 0, energy[6 * SUMFAC_MAX_CELL];

  PetscFunctionBegin;
  for (int face = 0; face < 2 * dim; face++) PetscCall(EvaluateVaryingSide(form, quadrature, index, face, sides + face * sizeOfSide, &surface));
  PetscCall(HexQuadratureGetPoints(quadrature, index, &point));
  for (int q = 0; q < quadrature->points; q++) volume += quadrature->weight[q] * point[q].det;
  *slenderness = surface / (2 * volume);
  if (form->stiffness == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(HexProblemPullBackDiffusion(form->problem, quadrature->mesh->base, &cell, quadrature->points, point, energy));
  HexRaiseToTraceBound(dim, &quadrature->rule, energy, *slenderness, sides);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexEvaluateSides(const HexForm *form, HexQuadrature quadrature, PetscInt index, bool *uniform, double sides[], double *slenderness)
{
  const HexCell cell = HexQuadratureCell(quadrature, index);
  SumFacPoint   centre;
  bool          affine;

  PetscFunctionBegin;
  PetscCall(SumFacMeshCellIsAffine(quadrature->patched, index, &affine, &centre));
  *uniform = affine && HexDatumIsConstant(&form->problem->diffusion);
  if (*uniform) PetscCall(EvaluateUniformSides(form, &cell, &centre, sides, slenderness));
  else PetscCall(EvaluateVaryingSides(form, quadrature, index, sides, slenderness));
  PetscFunctionReturn(PETSC_SUCCESS);
}
