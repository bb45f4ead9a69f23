/* Finds out from the values of a form whether it is that of a solid, and computes its rigid motions. */
#include "pc/chebgmg/rigid.h"
#include "basis/dense.h"
#include "tuning.h"

/* The energy at the first point of a form on the reference cell, of the field whose components a and b are x_b and sign * x_a. */
static double ComputeEnergy(const SumFacPatchForm *form, const SumFacPoint *point, int a, int b, double sign)
{
  const int dim            = form->dim;
  double    gradient[3][3] = {{0}}; /* [component][reference direction], up to a factor */
  double    energy         = 0;

  for (int d = 0; d < dim; d++) {
    gradient[a][d] = SUMFAC_COFACTOR(point->cofactor, d, b);
    gradient[b][d] = sign * SUMFAC_COFACTOR(point->cofactor, d, a);
  }
  for (int t = 0; t < form->terms; t++) {
    const SumFacTerm term = form->term[t];

    if (SumFacTermDerivatives(dim, term) != 2) continue;
    energy += *SumFacPatchFormNumber(form, term.number) * gradient[SumFacJetComponent(dim, term.test)][SumFacJetDirection(dim, term.test)] *
              gradient[SumFacJetComponent(dim, term.trial)][SumFacJetDirection(dim, term.trial)];
  }
  return fabs(energy);
}

/* The planes of the rotations vote, in each patch of a sample. */
static PetscErrorCode CheckRotationsAreSoft(const SumFacForm *form, bool *soft)
{
  const SumFacMesh mesh   = form->mesh;
  const PetscInt   stride = mesh->patches / SUMFAC_RIGID_SAMPLED_PATCHES + 1;
  PetscInt         votes  = 0;
  SumFacFormReader reader;
  SumFacGeometry   geometry;

  PetscFunctionBegin;
  PetscCall(SumFacFormReaderCreate(form, &reader));
  PetscCall(SumFacGeometryCreate(mesh, &form->quadrature, SUMFAC_POSITIONS_AND_METRIC, &geometry));
  for (PetscInt p = 0; p < mesh->patches; p += stride) {
    const SumFacPatchForm *patchForm;
    const SumFacPoint     *point;

    PetscCall(SumFacFormReadOnReference(reader, p, &patchForm));
    PetscCall(SumFacGeometryGetCell(geometry, mesh->patch[p].firstCell, &point));
    for (int a = 0; a < mesh->dim; a++)
      for (int b = 0; b < a; b++)
        votes += ComputeEnergy(patchForm, point, a, b, -1) < SUMFAC_RIGID_ROTATION_OVER_SHEAR * ComputeEnergy(patchForm, point, a, b, 1) ? 1 : -1;
  }
  PetscCall(SumFacGeometryDestroy(&geometry));
  PetscCall(SumFacFormReaderDestroy(&reader));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &votes, 1, MPIU_INT, MPI_SUM, mesh->comm));
  *soft = votes > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the motions at one node of a component. They are taken about `origin`, or they would cancel in a solid far from it. */
static void SetMotionsAtNode(SumFacSpace space, bool rotates, int component, const double x[], const double origin[], int32_t node, double *motion[])
{
  double **rotation = motion + space->components;

  motion[component][node] = 1;
  if (!rotates) return;
  for (int a = 0; a < space->dim; a++)
    for (int b = 0; b < a; b++, rotation++) {
      if (component == a) (*rotation)[node] = x[b] - origin[b];
      if (component == b) (*rotation)[node] = origin[a] - x[a];
    }
}

/* Some point near the mesh, and the same on all ranks. */
static PetscErrorCode ChooseOrigin(SumFacMesh mesh, SumFacGeometry geometry, double origin[3])
{
  const SumFacPoint *point = NULL;

  PetscFunctionBegin;
  if (mesh->cells > 0) PetscCall(SumFacGeometryGetCell(geometry, 0, &point));
  for (int d = 0; d < mesh->dim; d++) origin[d] = point ? point->x[d] : PETSC_MAX_REAL;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, origin, mesh->dim, MPI_DOUBLE, MPI_MIN, mesh->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ChebGMGComputeRigidMotions(SumFacOperator op, int *count, double *motion[CHEBGMG_MAX_RIGID_MOTIONS])
{
  const SumFacSpace space   = SumFacOperatorGetSpace(op);
  const SumFacMesh  mesh    = space->mesh;
  const int         nodes   = SumFacCellNodes(space);
  bool              rotates = false;
  double            origin[3];
  int32_t           node[SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_CELL];
  SumFacGeometry    geometry;

  PetscFunctionBegin;
  if (space->components == space->dim) PetscCall(CheckRotationsAreSoft(SumFacOperatorGetForm(op), &rotates));
  *count = space->components + (rotates ? space->dim * (space->dim - 1) / 2 : 0);
  for (int i = 0; i < *count; i++) PetscCall(PetscCalloc1(space->dofs->owned, &motion[i]));
  PetscCall(SumFacGeometryCreate(mesh, &space->nodes, SUMFAC_POSITIONS, &geometry));
  PetscCall(ChooseOrigin(mesh, geometry, origin));
  for (PetscInt p = 0; p < mesh->patches; p++)
    for (int cell = 0; cell < SumFacPatchCells(mesh, p); cell++) {
      const SumFacPoint *point;

      PetscCall(SumFacGeometryGetCell(geometry, mesh->patch[p].firstCell + cell, &point));
      SumFacSpaceGetCellNodes(space, p, cell, node);
      for (int i = 0; i < space->components * nodes; i++)
        if (node[i] != SUMFAC_VOID && node[i] < space->dofs->owned)
          SetMotionsAtNode(space, rotates, i / nodes, point[i % nodes].x, origin, node[i], motion);
    }
  PetscCall(SumFacGeometryDestroy(&geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}
