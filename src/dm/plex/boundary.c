/* Builds the operator of a DM's boundary Jacobians: it walks the faces of each natural boundary, and adds one dense matrix for each. */
#include "dm/plex/facematrix.h"
#include "mat/cellwise.h"
#include <petscdmfield.h>

/* The faces that have one value of a boundary's label, and their pointwise functions. */
typedef struct {
  DMLabel           label;
  PetscInt          value;
  PetscInt          auxValue; /* as in PETSc, the first value of a boundary names the auxiliary vector for all of them */
  PlexBoundaryTerms terms;
} Stratum;

/* All that the walk allocates is here, so that it can be freed after an error. */
typedef struct {
  const PlexState *state;
  PetscDS          ds;
  Stratum         *stratum;
  size_t           strata, capacity;
  SumFacOperator   op;
  int              repeats;     /* PETSc adds the boundary terms once for each region of which this rank has a part */
  PetscInt         firstPoint;  /* of the DM's cells */
  PetscInt        *cellOfPoint; /* from firstPoint on: the cell of the space, or -1 */
  int32_t         *node;        /* of each basis function of one cell */
  PlexFaceMatrix   matrix;

  /* The state for one stratum. */
  IS              faces;
  PetscQuadrature geometryQuadrature;
} BoundaryWalk;

static PetscErrorCode GetTerms(PetscWeakForm form, bool preconditioner, Stratum *stratum, bool *any)
{
  PetscInt        *n = stratum->terms.count;
  PlexBoundaryFn **g = stratum->terms.function;

  PetscFunctionBegin;
  if (preconditioner && SUMFAC_BOUNDARY_HAS_PRECONDITIONER) {
    PetscCall(PetscWeakFormGetBdJacobianPreconditioner(form, stratum->label, stratum->value, 0, 0, 0, &n[0], &g[0], &n[1], &g[1], &n[2], &g[2], &n[3],
                                                       &g[3]));
  } else {
    PetscCall(PetscWeakFormGetBdJacobian(form, stratum->label, stratum->value, 0, 0, 0, &n[0], &g[0], &n[1], &g[1], &n[2], &g[2], &n[3], &g[3]));
  }
  *any = n[0] + n[1] + n[2] + n[3] > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the strata of the natural boundaries that have a Jacobian. */
static PetscErrorCode ListStrata(BoundaryWalk *walk, bool preconditioner)
{
  PetscInt boundaries;

  PetscFunctionBegin;
  PetscCall(PetscDSGetNumBoundary(walk->ds, &boundaries));
  for (PetscInt b = 0; b < boundaries; b++) {
    DMBoundaryConditionType type;
    PetscWeakForm           form;
    DMLabel                 label;
    const PetscInt         *value;
    PetscInt                values;

    PetscCall(PetscDSGetBoundary(walk->ds, b, &form, &type, NULL, &label, &values, &value, NULL, NULL, NULL, NULL, NULL, NULL));
    if (type & DM_BC_ESSENTIAL) continue;
    for (PetscInt v = 0; v < values; v++) {
      Stratum stratum  = {.label = label, .value = value[v], .auxValue = value[0]};
      bool    hasTerms = false;

      PetscCall(GetTerms(form, preconditioner, &stratum, &hasTerms));
      if (!hasTerms) continue;
      PetscCall(SumFacGrow(sizeof(stratum), walk->strata + 1, &walk->capacity, &walk->stratum));
      walk->stratum[walk->strata++] = stratum;
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets walk->faces, unless this rank has no point of the stratum. A label may also mark edges and vertices. */
static PetscErrorCode FindFaces(BoundaryWalk *walk, const Stratum *stratum, PetscInt *faces)
{
  const PetscInt *point;
  PetscInt       *face;
  PetscInt        first, end, points;
  IS              marked;

  PetscFunctionBegin;
  *faces = 0;
  PetscCall(DMLabelGetStratumIS(stratum->label, stratum->value, &marked));
  if (!marked) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMPlexGetDepthStratum(walk->state->dm, walk->matrix.arguments.dim - 1, &first, &end));
  PetscCall(ISGetLocalSize(marked, &points));
  PetscCall(ISGetIndices(marked, &point));
  PetscCall(PetscMalloc1(points, &face));
  for (PetscInt i = 0; i < points; i++)
    if (point[i] >= first && point[i] < end) face[(*faces)++] = point[i];
  PetscCall(ISRestoreIndices(marked, &point));
  PetscCall(ISDestroy(&marked));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, *faces, face, PETSC_OWN_POINTER, &walk->faces));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in PETSc's boundary residual, affine faces have their geometry at a single point, and others at the points of the quadrature. */
static PetscErrorCode CreateFaceGeometry(BoundaryWalk *walk)
{
  PetscQuadrature quadrature;
  DMField         coordinates;
  PetscInt        degree;

  PetscFunctionBegin;
  PetscCall(PetscFEGetFaceQuadrature(walk->state->mesh->fe, &quadrature));
  PetscCall(PetscQuadratureGetData(quadrature, NULL, NULL, NULL, &walk->matrix.point, &walk->matrix.weight));
  PetscCall(DMGetCoordinateField(walk->state->dm, &coordinates));
  PetscCall(DMFieldGetDegree(coordinates, walk->faces, NULL, &degree));
  if (degree <= 1) PetscCall(DMFieldCreateDefaultQuadrature(coordinates, walk->faces, &walk->geometryQuadrature));
  if (walk->geometryQuadrature) quadrature = walk->geometryQuadrature;
  PetscCall(DMFieldCreateFEGeom(coordinates, walk->faces, quadrature, SUMFAC_GEOMETRY_OF_FACES, &walk->matrix.geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gets the tables of the solution and of the auxiliary fields, and makes room for the coefficients of those. */
static PetscErrorCode GetFaceTables(PetscDS ds, PlexFaceMatrix *matrix)
{
  const PlexArguments *arguments = &matrix->arguments;
  PetscTabulation     *tableOfField;
  PetscInt             auxSize = 0;

  PetscFunctionBegin;
  PetscCall(PetscDSGetFaceTabulation(ds, &tableOfField));
  matrix->table = tableOfField[0];
  for (PetscInt f = 0; f < arguments->auxFields; f++) {
    const PlexElement *element;
    PetscObject        discretization;

    PetscCall(PetscDSGetDiscretization(arguments->auxDS, f, &discretization));
    PetscCall(PlexGetElement(discretization, (int)arguments->dim, &element));
    PetscCall(PetscDSGetFaceTabulation(arguments->auxDS, &matrix->auxTable));
    PetscCheck(matrix->auxTable[f] && matrix->auxTable[f]->Np == matrix->table->Np, PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
               "An auxiliary field has another face quadrature than the solution: call PetscFECopyQuadrature()");
    auxSize += element->size;
  }
  PetscCall(PetscMalloc1(auxSize, &matrix->aux));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coefficients of a local vector on the cell of walk->node. */
static PetscErrorCode GetCoefficients(const BoundaryWalk *walk, Vec local, double coefficient[])
{
  const PlexMesh    *mesh = walk->state->mesh;
  const PetscScalar *entry;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(local, &entry));
  for (int b = 0; b < mesh->element->size; b++) coefficient[b] = entry[mesh->toLocal[walk->node[b]]];
  PetscCall(VecRestoreArrayRead(local, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `face` counts the faces of the stratum, and `point` is that face in the DM. */
static PetscErrorCode AddFace(BoundaryWalk *walk, PetscInt face, PetscInt point)
{
  const PlexState *state  = walk->state;
  const SumFacMesh mesh   = state->mesh->space->mesh;
  PlexFaceMatrix  *matrix = &walk->matrix;
  const PetscInt  *support;
  PetscInt         cell, patch;

  PetscFunctionBegin;
  PetscCall(DMPlexGetSupport(state->dm, point, &support));
  cell = walk->cellOfPoint[support[0] - walk->firstPoint];
  PetscCheck(cell >= 0, PETSC_COMM_SELF, PETSC_ERR_SUP, "MATSUMFAC takes no boundary Jacobian on a face outside its regions" PLEX_REMEDY);
  PlexGetClosureNodes(state->mesh, cell, walk->node);
  PlexGetClosurePlaces(state->mesh, cell, matrix->placeOfFunction);
  PetscCall(GetCoefficients(walk, state->u, matrix->u));
  if (state->rate) PetscCall(GetCoefficients(walk, state->rate, matrix->rate));
  if (matrix->arguments.aux) PetscCall(PlexGetAuxClosure(&matrix->arguments, support[0], matrix->aux));

  PetscCall(PlexFaceMatrixIntegrate(matrix, face));
  for (size_t i = 0; i < (size_t)matrix->count * matrix->count; i++)
    PetscCheck(isfinite(matrix->entry[i]), PETSC_COMM_SELF, PETSC_ERR_FP,
               "The boundary Jacobian is not finite on face %" PetscInt_FMT " of rank %d: check its pointwise functions", point, PetscGlobalRank);
  patch = SumFacMeshFindPatch(mesh, cell);
  PetscCall(
    SumFacCellwiseAdd(walk->op, patch, (int)(cell - mesh->patch[patch].firstCell), matrix->count, matrix->place, walk->repeats, matrix->entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddStratum(BoundaryWalk *walk, const Stratum *stratum)
{
  const PetscFormKey auxKey = {.label = stratum->label, .value = stratum->auxValue};
  const PetscInt    *point;
  PetscInt           faces;

  PetscFunctionBegin;
  walk->matrix.terms = stratum->terms;
  PetscCall(PlexArgumentsSetUp(walk->state, walk->ds, auxKey, &walk->matrix.arguments));
  PetscCall(FindFaces(walk, stratum, &faces));
  if (faces == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateFaceGeometry(walk));
  PetscCall(GetFaceTables(walk->ds, &walk->matrix));
  PetscCall(ISGetIndices(walk->faces, &point));
  for (PetscInt f = 0; f < faces; f++) PetscCall(AddFace(walk, f, point[f]));
  PetscCall(ISRestoreIndices(walk->faces, &point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees what AddStratum() has made. */
static PetscErrorCode ReleaseStratum(BoundaryWalk *walk)
{
  PetscFunctionBegin;
  if (walk->matrix.geometry) PetscCall(PetscFEGeomDestroy(&walk->matrix.geometry));
  PetscCall(PetscQuadratureDestroy(&walk->geometryQuadrature));
  PetscCall(ISDestroy(&walk->faces));
  PetscCall(PetscFree(walk->matrix.aux));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MapPointsToCells(BoundaryWalk *walk)
{
  const PlexMesh *mesh = walk->state->mesh;
  PetscInt        end;

  PetscFunctionBegin;
  PetscCall(DMPlexGetHeightStratum(walk->state->dm, 0, &walk->firstPoint, &end));
  PetscCall(PetscMalloc1(end - walk->firstPoint, &walk->cellOfPoint));
  for (PetscInt i = 0; i < end - walk->firstPoint; i++) walk->cellOfPoint[i] = -1;
  for (PetscInt c = 0; c < mesh->space->mesh->cells; c++) walk->cellOfPoint[mesh->cell[c] - walk->firstPoint] = c;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It does not communicate. */
static PetscErrorCode AddAllStrata(BoundaryWalk *walk)
{
  const PlexMesh *mesh = walk->state->mesh;

  PetscFunctionBegin;
  for (PetscInt r = 0; r < mesh->regions; r++)
    if (mesh->region[r].here) walk->repeats++;
  if (walk->repeats == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MapPointsToCells(walk));
  PetscCall(PetscMalloc1(mesh->element->size, &walk->node));
  PetscCall(PlexFaceMatrixAllocate(mesh->element, &walk->matrix));
  walk->matrix.shift = walk->state->shift;
  for (size_t s = 0; s < walk->strata; s++) {
    PetscCall(AddStratum(walk, &walk->stratum[s]));
    PetscCall(ReleaseStratum(walk));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeWalk(BoundaryWalk *walk)
{
  PetscFunctionBegin;
  PetscCall(ReleaseStratum(walk));
  PetscCall(PlexFaceMatrixFree(&walk->matrix));
  PetscCall(PetscFree(walk->node));
  PetscCall(PetscFree(walk->cellOfPoint));
  PetscCall(PetscFree(walk->stratum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexCreateBoundaryOperator(const PlexState *state, bool preconditioner, const SumFacKernels *kernels, SumFacOperator *op)
{
  const MPI_Comm comm = state->mesh->space->dofs->comm;
  BoundaryWalk   walk = {.state = state};
  PetscErrorCode code;
  bool           hasTerms;

  PetscFunctionBegin;
  *op = NULL;
  PetscCall(DMGetDS(state->dm, &walk.ds));
  PetscCall(ListStrata(&walk, preconditioner));
  hasTerms = walk.strata > 0;
  PetscCall(SumFacOnAnyRank(comm, &hasTerms));
  if (!hasTerms) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(SumFacCellwiseCreate(state->mesh->space, kernels, op));
  walk.op = *op;
  PetscCall(SumFacCatchErrors());
  code = SumFacAgreeOnError(comm, AddAllStrata(&walk));
  PetscCall(FreeWalk(&walk));
  PetscCall(code);
  PetscCall(SumFacCellwiseFinish(*op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
