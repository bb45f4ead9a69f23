/* Evaluates Neumann and Robin conditions on the walls of a forest, and gives the operators their Robin term. */
#include "method/walls.h"
#include "mat/withrobin.h"
#include "space/regroup.h"

/* The cell of the forest with this number in a mesh, which may be regrouped. */
static HexCell GetForestCell(HexQuadrature quadrature, PetscInt index)
{
  SumFacMesh patched = quadrature->patched;

  SumFacMeshUndoRegrouping(&patched, &index);
  return HexMeshCellAt(quadrature->mesh, patched->halvings, index);
}

static PetscErrorCode WeighDatum(HexQuadrature quadrature, const HexDatum *datum, const char name[], PetscInt index, int face, double weighted[])
{
  const HexCell      cell = GetForestCell(quadrature, index);
  const SumFacPoint *point;
  double             normal[3];

  PetscFunctionBegin;
  PetscCall(HexQuadratureGetFacePoints(quadrature, index, face, &point));
  PetscCall(HexDatumEvaluateOnFace(datum, name, quadrature->mesh->base, &cell, face, quadrature->facePoints, point, weighted));
  for (int q = 0; q < quadrature->facePoints; q++) weighted[q] *= quadrature->faceWeight[q] * SumFacFaceNormal(&point[q], face, normal);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexWeighInflow(HexQuadrature quadrature, const HexCondition *condition, PetscInt index, int face, double weighted[])
{
  PetscFunctionBegin;
  if (condition->robin) {
    PetscCall(WeighDatum(quadrature, &condition->datum, "Robin value", index, face, weighted));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  /* A Neumann value is the outflow. */
  PetscCall(HexQuadratureWeighFlux(quadrature, &condition->datum, index, face, weighted));
  for (int q = 0; q < quadrature->facePoints; q++) weighted[q] = -weighted[q];
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexWeighAlpha(HexQuadrature quadrature, const HexCondition *condition, PetscInt index, int face, double weighted[])
{
  PetscFunctionBegin;
  PetscCall(WeighDatum(quadrature, &condition->alpha, HEX_NAME_OF_ALPHA, index, face, weighted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CollectWalls(const HexForm *form, HexQuadrature quadrature, SumFacRobin robin)
{
  PetscFunctionBegin;
  for (PetscInt c = 0; c < quadrature->patched->cells; c++) {
    const HexCell cell = GetForestCell(quadrature, c);

    for (int face = 0; face < 2 * quadrature->dim; face++) {
      const int           faceInTree = SumFacMeshUnturnFace(quadrature->patched, c, face);
      const HexCondition *condition  = HexProblemFaceCondition(form->problem, quadrature->mesh->base, &cell, faceInTree);
      double              alpha[SUMFAC_MAX_FACE];

      if (!HexConditionHasAlpha(condition)) continue;
      PetscCall(HexWeighAlpha(quadrature, condition, c, face, alpha));
      for (int q = 0; q < quadrature->facePoints; q++) alpha[q] *= form->stiffness / quadrature->faceWeight[q];
      PetscCall(SumFacRobinAddWall(robin, (SumFacWall){.cell = c, .face = face}, alpha));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFormCreateRobin(const HexForm *form, SumFacSpace space, SumFacRobin *robin)
{
  const HexBase  base     = form->mesh->base;
  bool           hasAlpha = false;
  HexQuadrature  quadrature;
  PetscErrorCode code;

  PetscFunctionBegin;
  *robin = NULL;
  for (int32_t b = 0; b < base->boundaries; b++)
    if (HexConditionHasAlpha(HexProblemCondition(form->problem, base, b))) hasAlpha = true;
  if (!hasAlpha || form->stiffness == 0) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(SumFacRobinCreate(space, robin));
  PetscCall(HexQuadratureCreateOnMesh(form->mesh, space->mesh, (*robin)->gauss, &quadrature));
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(form->mesh->comm, CollectWalls(form, quadrature, *robin));
  PetscCall(HexQuadratureDestroy(&quadrature));
  if (code != PETSC_SUCCESS) PetscCall(SumFacRobinDestroy(robin));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HexFormAddRobin(const HexForm *form, SumFacOperator *op)
{
  SumFacRobin    robin;
  PetscErrorCode code;

  PetscFunctionBegin;
  code = HexFormCreateRobin(form, SumFacOperatorGetSpace(*op), &robin);
  if (code != PETSC_SUCCESS) PetscCall(SumFacOperatorDestroy(op));
  PetscCall(code);
  if (robin) PetscCall(SumFacOperatorAddRobin(robin, 1, op));
  PetscCall(SumFacRobinDestroy(&robin));
  PetscFunctionReturn(PETSC_SUCCESS);
}
