/* The public functions, which the hooks call too. */
#include "dm/plex/plex.h"
#include "dm/plex/sampler.h"
#include "mat/pattern.h"
#include "mat/matsumfac.h"
#include "mat/sum.h"
#include <petsc/private/dmimpl.h>
#include <petscsumfac.h>
#include <petscts.h>

static const char switchName[] = "SumFacFastResidual";

enum {
  RIGHT_HAND_SIDE = 100 /* the part of a weak form where PetscDSSetRHSResidual() puts its functions */
};

/* The number of components if no point has only some of them constrained, else 1. */
static PetscErrorCode FindBlockSize(DM dm, PetscInt *blockSize)
{
  PetscSection section;
  PetscInt     first, end;
  bool         broken = false;

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetFieldComponents(section, 0, blockSize));
  PetscCall(PetscSectionGetChart(section, &first, &end));
  for (PetscInt p = first; p<end && * blockSize> 1; p++) {
    PetscInt all, constrained;

    PetscCall(PetscSectionGetDof(section, p, &all));
    PetscCall(PetscSectionGetConstraintDof(section, p, &constrained));
    broken = broken || (constrained && constrained < all) || all % *blockSize;
  }
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)dm), &broken));
  if (broken) *blockSize = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeSwitch(void *fast)
{
  return PetscFree(fast);
}

static PetscErrorCode IsFast(DM dm, PetscBool *fast)
{
  PetscBool *kept;

  PetscFunctionBegin;
  PetscCall(SumFacAttached((PetscObject)dm, switchName, &kept));
  *fast = kept ? *kept : PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMPlexSumFacSetFastResidual - Sets whether the residual of a `DMPLEX` with a matrix-free Jacobian is evaluated by sum factorization

  Logically Collective

  Input Parameters:
+ dm   - the mesh
- fast - `PETSC_TRUE`, the default, or `PETSC_FALSE` to leave the residual to PETSc

  Options Database Key:
. -dm_plex_sumfac_fast_residual <bool> - the choice, which is read when a matrix is created

  Level: intermediate

.seealso: `DMPlexSumFacCreateMatrix()`, `DMPlexSumFacComputeResidual()`
@*/
PetscErrorCode DMPlexSumFacSetFastResidual(DM dm, PetscBool fast)
{
  PetscBool *kept;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dm, DM_CLASSID, 1);
  PetscCall(PetscNew(&kept));
  *kept = fast;
  PetscCall(SumFacAttach((PetscObject)dm, switchName, kept, FreeSwitch));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReadOptions(DM dm)
{
  PetscBool fast;

  PetscFunctionBegin;
  PetscCall(IsFast(dm, &fast));
  PetscOptionsBegin(PetscObjectComm((PetscObject)dm), ((PetscObject)dm)->prefix, "Matrix-free DMPlex options", "DM");
  PetscCall(PetscOptionsBool("-dm_plex_sumfac_fast_residual", "Evaluate the residual by sum factorization", "DMPlexSumFacSetFastResidual", fast,
                             &fast, NULL));
  PetscOptionsEnd();
  PetscCall(DMPlexSumFacSetFastResidual(dm, fast));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreatePattern(DM dm, SumFacOperator *pattern)
{
  PlexMesh *mesh;

  PetscFunctionBegin;
  PetscCall(PlexGetMesh(dm, &mesh));
  PetscCall(SumFacPatternCreate(mesh->space, pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  DMPlexSumFacCreateMatrix - Creates a matrix of type `MATSUMFAC` for the Jacobian of a `DMPLEX`, whatever its matrix type

  Collective

  Input Parameter:
. dm - a mesh of quadrilaterals or hexahedra with one continuous Lagrange field

  Output Parameter:
. A - a matrix of zeros, for `DMPlexSumFacComputeJacobian()` or `DMPlexSumFacComputeIJacobian()` to fill

  Note:
  Unlike `DMCreateMatrix()` with the type `MATSUMFAC`, this leaves the callbacks of the `DM` alone, and attaches no null spaces.

  Level: intermediate

.seealso: `MATSUMFAC`, `DMPlexSumFacComputeJacobian()`, `DMPlexSumFacComputeResidual()`
@*/
PetscErrorCode DMPlexSumFacCreateMatrix(DM dm, Mat *A)
{
  ISLocalToGlobalMapping mapping;
  PetscSection           section;
  Mat_SumFac            *shell;
  PetscInt               rows, blockSize, mapped;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(dm, DM_CLASSID, 1);
  PetscAssertPointer(A, 2);
  PetscCall(SumFacInitializePackage());
  PetscCall(PlexCheck(dm));
  PetscCall(ReadOptions(dm));
  PetscCall(DMGetGlobalSection(dm, &section));
  PetscCall(PetscSectionGetConstrainedStorageSize(section, &rows));
  PetscCall(FindBlockSize(dm, &blockSize));
  PetscCall(DMGetLocalToGlobalMapping(dm, &mapping));
  PetscCall(ISLocalToGlobalMappingGetBlockSize(mapping, &mapped));
  PetscCall(MatSumFacCreateZero(PetscObjectComm((PetscObject)dm), rows, mapped > 1 ? mapped : blockSize, MATSUMFAC, A));
  PetscCall(MatSetLocalToGlobalMapping(*A, mapping, mapping));
  PetscCall(MatSetDM(*A, dm));
  PetscCall(MatSumFacGetContext(*A, &shell));
  shell->createPattern = CreatePattern;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc makes these on first use, collectively, and a rank without cells would never use them. */
static PetscErrorCode SetUpCoordinates(DM dm)
{
  PetscFunctionBegin;
  PetscCall(DMGetCoordinatesLocalSetUp(dm));
  PetscCall(DMGetCellCoordinatesLocalSetUp(dm));
  PetscCall(DMGetCoordinateField(dm, &(DMField){NULL}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Prepare(PlexState *state)
{
  PetscSection section;
  PetscInt     wanted, size[2];
  bool         foreign;

  PetscFunctionBegin;
  PetscCall(PlexGetMesh(state->dm, &state->mesh));
  PetscCall(DMGetLocalSection(state->dm, &section));
  PetscCall(PetscSectionGetStorageSize(section, &wanted));
  PetscCall(VecGetLocalSize(state->u, &size[0]));
  PetscCall(VecGetLocalSize(state->rate ? state->rate : state->u, &size[1]));
  foreign = size[0] != wanted || size[1] != wanted;
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)state->dm), &foreign));
  PetscCheck(!foreign, PetscObjectComm((PetscObject)state->dm), PETSC_ERR_ARG_INCOMP,
             "The state is no local vector of this DM: use DMGetLocalVector()");
  PetscCall(SetUpCoordinates(state->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeResidual(PlexState *state, PetscInt part, Vec f)
{
  PetscFunctionBegin;
  PetscCall(Prepare(state));
  PetscCall(PetscLogEventBegin(SUMFAC_Load, 0, 0, 0, 0));
  PetscCall(PlexAddResidual(state, part, part != RIGHT_HAND_SIDE, f));
  PetscCall(PetscLogEventEnd(SUMFAC_Load, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix that keeps its state also keeps its preconditioner, as through the equal time steps of a linear problem. */
static PetscErrorCode Install(SumFacOperator op, Mat A)
{
  Mat_SumFac *shell;
  bool        changed;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &shell));
  changed = !shell->op || shell->scale != 1 || shell->left || shell->right || shell->shift || !SumFacOperatorsAreEqual(shell->op, op);
  PetscCall(SumFacOnAnyRank(op->dofs->comm, &changed));
  if (!changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatSumFacSetOperator(A, op));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateOperator(const PlexState *state, bool preconditioner, bool boundary, SumFacOperator term[2], Mat A)
{
  const SumFacKernels *kernels;
  SumFacOperator       op;

  PetscFunctionBegin;
  PetscCall(SumFacGetKernels(PetscObjectComm((PetscObject)A), sizeof(double), &kernels));
  PetscCall(PlexCreateCellOperator(state, preconditioner, kernels, &term[0]));
  if (boundary) PetscCall(PlexCreateBoundaryOperator(state, preconditioner, kernels, &term[1]));
  if (term[1]) PetscCall(SumFacSumCreate(term[0], 1, term[1], &op));
  else op = SumFacOperatorReference(term[0]);
  PetscCall(Install(op, A));
  PetscCall(SumFacOperatorDestroy(&op));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FillMatrix(const PlexState *state, bool preconditioner, bool boundary, Mat A)
{
  SumFacOperator term[2] = {NULL, NULL};
  Mat_SumFac    *shell;
  PetscErrorCode code;
  PetscInt       rows;
  bool           foreign;

  PetscFunctionBegin;
  PetscCall(MatSumFacGetContext(A, &shell));
  PetscCall(MatGetLocalSize(A, &rows, NULL));
  foreign = !shell || !shell->fromMesh || rows != state->mesh->space->dofs->owned;
  PetscCall(SumFacOnAnyRank(PetscObjectComm((PetscObject)A), &foreign));
  PetscCheck(!foreign, PetscObjectComm((PetscObject)A), PETSC_ERR_ARG_INCOMP,
             "The Jacobian and its preconditioning matrix must both be matrix-free matrices of this DM, or neither: take both from "
             "DMCreateMatrix(), or use -mat_type aij");
  code = CreateOperator(state, preconditioner, boundary, term, A);
  for (int t = 0; t < 2; t++) PetscCall(SumFacOperatorDestroy(&term[t]));
  PetscFunctionReturn(code);
}

/* As in PETSc, J is only filled if there is a separate preconditioner form. */
static PetscErrorCode ComputeJacobian(PlexState *state, Mat J, Mat P)
{
  bool own = false, separate = false;

  PetscFunctionBegin;
  PetscCall(Prepare(state));
  for (PetscInt r = 0; r < state->mesh->regions; r++) {
    PetscBool has[2];

    PetscCall(PetscDSHasJacobian(state->mesh->region[r].ds, &has[0]));
    PetscCall(PetscDSHasJacobianPreconditioner(state->mesh->region[r].ds, &has[1]));
    own      = own || has[0];
    separate = separate || has[1];
  }
  if (own && J == P) separate = false;
  if (own && separate) PetscCall(FillMatrix(state, false, SUMFAC_BOUNDARY_HAS_PRECONDITIONER, J));
  PetscCall(FillMatrix(state, separate, true, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnyMatrixFree(Mat J, Mat P, bool *any)
{
  Mat_SumFac *shell[2];

  PetscFunctionBegin;
  PetscValidHeaderSpecific(J, MAT_CLASSID, 1);
  PetscValidHeaderSpecific(P, MAT_CLASSID, 2);
  PetscCall(MatSumFacGetContext(J, &shell[0]));
  PetscCall(MatSumFacGetContext(P, &shell[1]));
  *any = shell[0] || shell[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMPlexSumFacComputeResidual - Does what `DMPlexSNESComputeResidualFEM()` does, by sum factorization

  Collective

  Input Parameters:
+ dm  - the mesh
. u   - the local solution
- ctx - the user's context

  Output Parameter:
. f - the local vector that the residual is added to

  Level: intermediate

.seealso: `DMSNESSetFunctionLocal()`, `DMPlexSumFacComputeJacobian()`, `DMPlexSumFacSetFastResidual()`
@*/
PetscErrorCode DMPlexSumFacComputeResidual(DM dm, Vec u, Vec f, void *ctx)
{
  PetscBool fast;

  PetscFunctionBegin;
  PetscCall(IsFast(dm, &fast));
  PetscCall(SetUpCoordinates(dm));
  PetscCall(fast ? ComputeResidual(&(PlexState){.dm = dm, .u = u}, 0, f) : DMPlexSNESComputeResidualFEM(dm, u, f, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMPlexSumFacComputeJacobian - Does what `DMPlexSNESComputeJacobianFEM()` does, for matrices of type `MATSUMFAC`

  Collective

  Input Parameters:
+ dm  - the mesh
. u   - the local solution
- ctx - the user's context

  Output Parameters:
+ J - the Jacobian
- P - the matrix for the preconditioner

  Note:
  Assembled matrices are passed on to PETSc.

  Level: intermediate

.seealso: `DMSNESSetJacobianLocal()`, `DMPlexSumFacCreateMatrix()`, `DMPlexSumFacComputeResidual()`
@*/
PetscErrorCode DMPlexSumFacComputeJacobian(DM dm, Vec u, Mat J, Mat P, void *ctx)
{
  bool ours;

  PetscFunctionBegin;
  PetscCall(AnyMatrixFree(J, P, &ours));
  PetscCall(ours ? ComputeJacobian(&(PlexState){.dm = dm, .u = u}, J, P) : DMPlexSNESComputeJacobianFEM(dm, u, J, P, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMPlexSumFacComputeIFunction - Does what `DMPlexTSComputeIFunctionFEM()` does, by sum factorization

  Collective

  Input Parameters:
+ dm   - the mesh
. time - the time
. u    - the local solution
. rate - its local time derivative
- ctx  - the user's context

  Output Parameter:
. f - the local vector that the residual is added to

  Level: intermediate

.seealso: `DMTSSetIFunctionLocal()`, `DMPlexSumFacComputeIJacobian()`, `DMPlexSumFacSetFastResidual()`
@*/
PetscErrorCode DMPlexSumFacComputeIFunction(DM dm, PetscReal time, Vec u, Vec rate, Vec f, void *ctx)
{
  PetscBool fast;

  PetscFunctionBegin;
  PetscCall(IsFast(dm, &fast));
  PetscCall(SetUpCoordinates(dm));
  PetscCall(fast && rate ? ComputeResidual(&(PlexState){.dm = dm, .time = time, .u = u, .rate = rate}, 0, f)
                         : DMPlexTSComputeIFunctionFEM(dm, time, u, rate, f, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexComputeRHSFunction(DM dm, PetscReal time, Vec u, Vec f, void *ctx)
{
  PetscBool fast;

  PetscFunctionBegin;
  PetscCall(IsFast(dm, &fast));
  PetscCall(SetUpCoordinates(dm));
  PetscCall(fast ? ComputeResidual(&(PlexState){.dm = dm, .time = time, .u = u}, RIGHT_HAND_SIDE, f)
                 : DMPlexTSComputeRHSFunctionFEM(dm, time, u, f, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  DMPlexSumFacComputeIJacobian - Does what `DMPlexTSComputeIJacobianFEM()` does, for matrices of type `MATSUMFAC`

  Collective

  Input Parameters:
+ dm    - the mesh
. time  - the time
. u     - the local solution
. rate  - its local time derivative
. shift - the factor of the derivative by `rate`
- ctx   - the user's context

  Output Parameters:
+ J - the Jacobian
- P - the matrix for the preconditioner

  Note:
  Assembled matrices are passed on to PETSc.

  Level: intermediate

.seealso: `DMTSSetIJacobianLocal()`, `DMPlexSumFacCreateMatrix()`, `DMPlexSumFacComputeIFunction()`
@*/
PetscErrorCode DMPlexSumFacComputeIJacobian(DM dm, PetscReal time, Vec u, Vec rate, PetscReal shift, Mat J, Mat P, void *ctx)
{
  bool ours;

  PetscFunctionBegin;
  PetscCall(AnyMatrixFree(J, P, &ours));
  PetscCall(ours ? ComputeJacobian(&(PlexState){.dm = dm, .time = time, .shift = shift, .u = u, .rate = rate}, J, P)
                 : DMPlexTSComputeIJacobianFEM(dm, time, u, rate, shift, J, P, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}
