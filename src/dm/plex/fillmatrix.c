/* Decides, as PETSc does, which pointwise functions go into the Jacobian and which into its preconditioning matrix, and fills the two. */
#include "dm/plex/jacobian.h"
#include "mat/matsumfac.h"
#include "mat/sum.h"

static PetscErrorCode CheckMatrix(const PlexState *state, Mat A)
{
  const MPI_Comm comm = PetscObjectComm((PetscObject)A);
  Mat_SumFac    *sumfac;
  PetscInt       rows;
  bool           foreign;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &sumfac));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  foreign = !sumfac || !sumfac->fromMesh || rows != state->mesh->owned;
  PetscCall(SumFacOnAnyRank(comm, &foreign));
  PetscCheck(!foreign, comm, PETSC_ERR_ARG_INCOMP,
             "The Jacobian and its preconditioning matrix must both be matrix-free matrices of this DM, or neither: take both from "
             "DMCreateMatrix(), or use -mat_type aij");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a null space that was set before the first Jacobian. KSPSolve() takes that of the transpose out of the right-hand side. */
static PetscErrorCode ShareNullSpaceWithTranspose(Mat A)
{
  MatNullSpace right, left;
  PetscBool    isKnown, isSymmetric;

  PetscFunctionBegin;
  PetscCall(MatIsSymmetricKnown(A, &isKnown, &isSymmetric));
  if (isKnown && !isSymmetric) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetNullSpace(A, &right));
  PetscCall(MatGetTransposeNullSpace(A, &left));
  if (right && !left) PetscCall(MatSetTransposeNullSpace(A, right));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that keeps its state also keeps its preconditioner, as through the equal time steps of a linear problem. */
static PetscErrorCode SetOperatorIfChanged(Mat A, SumFacOperator op)
{
  Mat_SumFac *sumfac;
  bool        scaledOrShifted, changed, isFirst;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &sumfac));
  isFirst         = !sumfac->op;
  scaledOrShifted = sumfac->scale != 1 || sumfac->left || sumfac->right || sumfac->shift;
  changed         = !sumfac->op || scaledOrShifted || !SumFacOperatorsAreEqual(sumfac->op, op);
  PetscCall(SumFacOnAnyRank(op->dofs->comm, &changed));
  if (!changed) {
    PetscCall(PetscInfo(A, "The Jacobian is the same as before, so the matrix keeps its state\n"));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(MatSumFacSetOperator(A, op));
  if (isFirst) PetscCall(ShareNullSpaceWithTranspose(A));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A single continuous field needs no block operator: it has one block for the cells, and perhaps one for the boundary. */
static PetscErrorCode SetBlocks(const PlexMesh *mesh, const PlexBlockList *list, const SumFacKernels *kernels, Mat A)
{
  SumFacOperator op;

  PetscFunctionBegin;
  if (mesh->together) PetscCall(SumFacBlockOperatorCreate(mesh->together, (int)list->count, list->block, kernels, &op));
  else if (list->count == 2) PetscCall(SumFacSumCreate(list->block[0].op, 1, list->block[1].op, &op));
  else op = SumFacOperatorReference(list->block[0].op);
  PetscCall(SetOperatorIfChanged(A, op));
  PetscCall(SumFacOperatorDestroy(&op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the matrix that each form goes into, or NULL. J is filled only if it is a matrix of its own, and there are two forms. */
static PetscErrorCode AssignMatrices(const PlexMesh *mesh, Mat J, Mat P, Mat matrix[PLEX_FORMS])
{
  bool hasJacobian       = false;
  bool hasPreconditioner = false;

  PetscFunctionBegin;
  for (PetscInt r = 0; r < mesh->regions; r++) {
    PetscBool has;

    PetscCall(PetscDSHasJacobian(mesh->region[r].ds, &has));
    if (has) hasJacobian = true;
    PetscCall(PetscDSHasJacobianPreconditioner(mesh->region[r].ds, &has));
    if (has) hasPreconditioner = true;
  }
  if (hasJacobian && J == P) hasPreconditioner = false;
  if (hasPreconditioner) {
    matrix[PLEX_JACOBIAN]       = hasJacobian ? J : NULL;
    matrix[PLEX_PRECONDITIONER] = P;
  } else {
    matrix[PLEX_JACOBIAN]       = P;
    matrix[PLEX_PRECONDITIONER] = NULL;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The caller frees the lists, also after an error. */
static PetscErrorCode CreateAndSetBlocks(const PlexState *state, Mat J, Mat P, PlexBlockList list[PLEX_FORMS])
{
  PlexBlockList       *wanted[PLEX_FORMS] = {NULL};
  const SumFacKernels *kernels;
  Mat                  matrix[PLEX_FORMS];

  PetscFunctionBegin;
  PetscCall(AssignMatrices(state->mesh, J, P, matrix));
  for (int form = 0; form < PLEX_FORMS; form++) {
    if (!matrix[form]) continue;
    PetscCall(CheckMatrix(state, matrix[form]));
    wanted[form] = &list[form];
  }
  PetscCall(SumFacGetKernels(PetscObjectComm((PetscObject)P), sizeof(double), &kernels));
  PetscCall(PlexAddCellBlocks(state, kernels, wanted));
  for (int form = 0; form < PLEX_FORMS; form++) {
    if (!matrix[form]) continue;
    if (matrix[form] == P || SUMFAC_BOUNDARY_HAS_PRECONDITIONER) PetscCall(PlexAddBoundaryBlocks(state, (PlexForm)form, kernels, &list[form]));
    PetscCall(SetBlocks(state->mesh, &list[form], kernels, matrix[form]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexFillJacobians(const PlexState *state, Mat J, Mat P)
{
  PlexBlockList  list[PLEX_FORMS] = {{0}};
  PetscErrorCode code;

  PetscFunctionBegin;
  code = CreateAndSetBlocks(state, J, P, list);
  for (int form = 0; form < PLEX_FORMS; form++) {
    for (size_t b = 0; b < list[form].count; b++) PetscCall(SumFacOperatorDestroy(&list[form].block[b].op));
    PetscCall(PetscFree(list[form].block));
  }
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
