/* Builds the operators of a DM's boundary Jacobians: it walks the faces of each natural boundary, and adds one dense matrix for each. */
#include "dm/plex/facematrix.h"
#include "mat/cellwise.h"
#include <petscdmfield.h>

/* The faces that have one value of a boundary's label, and their pointwise functions for one pair of fields. */
typedef struct {
  DMLabel           label;
  PetscInt          value;
  PetscInt          auxValue;    /* as in PETSc, the first value of a boundary names the auxiliary vector for all of them */
  int               test, trial; /* the fields, as the PetscDS numbers them */
  PlexBoundaryTerms terms;
} Stratum;

/* All that the walk allocates is here, so that it can be freed after an error. */
typedef struct {
  const PlexState  *state;
  const PlexRegion *region; /* as in PETSc, the first one has all boundaries */
  Stratum          *stratum;
  size_t            strata, capacity;
  SumFacOperator   *op;          /* for the fields of the region, as [test][trial]; NULL where no rank has terms */
  int               repeats;     /* PETSc adds the boundary terms once for each region of which this rank has a part */
  PetscInt          firstPoint;  /* of the DM's cells */
  PetscInt         *cellOfPoint; /* from firstPoint on: the cell of the space, or -1 */
  int32_t          *node;        /* work space: the local nodes of one field on one cell */
  int              *place;       /* likewise, the place among those of each basis function */
  PlexFaceMatrix    matrix;

  /* The state for one stratum. */
  IS              faces;
  PetscQuadrature geometryQuadrature;
} BoundaryWalk;

static const PlexField *GetField(const BoundaryWalk *walk, int fieldOfDS)
{
  return &walk->state->mesh->field[walk->region->field[fieldOfDS]];
}

static int CountPairs(const BoundaryWalk *walk)
{
  return walk->region->fields * walk->region->fields;
}

static int GetPair(const BoundaryWalk *walk, const Stratum *stratum)
{
  return stratum->test * walk->region->fields + stratum->trial;
}

static PetscErrorCode AppendIfItHasTerms(BoundaryWalk *walk, PetscWeakForm weakForm, PlexForm form, Stratum stratum)
{
  PetscInt        *n = stratum.terms.count;
  PlexBoundaryFn **g = stratum.terms.function;

  PetscFunctionBegin;
  if (form == PLEX_PRECONDITIONER && SUMFAC_BOUNDARY_HAS_PRECONDITIONER) {
    PetscCall(PetscWeakFormGetBdJacobianPreconditioner(weakForm, stratum.label, stratum.value, stratum.test, stratum.trial, 0, &n[0], &g[0], &n[1],
                                                       &g[1], &n[2], &g[2], &n[3], &g[3]));
  } else {
    PetscCall(PetscWeakFormGetBdJacobian(weakForm, stratum.label, stratum.value, stratum.test, stratum.trial, 0, &n[0], &g[0], &n[1], &g[1], &n[2],
                                         &g[2], &n[3], &g[3]));
  }
  if (n[0] + n[1] + n[2] + n[3] == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacGrow(sizeof(stratum), walk->strata + 1, &walk->capacity, &walk->stratum));
  walk->stratum[walk->strata++] = stratum;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lists the strata of the natural boundaries that have a Jacobian. The field of a boundary is the test field. */
static PetscErrorCode ListStrata(BoundaryWalk *walk, PlexForm form)
{
  PetscInt boundaries;

  PetscFunctionBegin;
  PetscCall(PetscDSGetNumBoundary(walk->region->ds, &boundaries));
  for (PetscInt b = 0; b < boundaries; b++) {
    DMBoundaryConditionType type;
    PetscWeakForm           weakForm;
    DMLabel                 label;
    const PetscInt         *value;
    PetscInt                values, field;

    PetscCall(PetscDSGetBoundary(walk->region->ds, b, &weakForm, &type, NULL, &label, &values, &value, &field, NULL, NULL, NULL, NULL, NULL));
    if (type & DM_BC_ESSENTIAL) continue;
    PetscCheck(field >= 0 && field < walk->region->fields, walk->state->mesh->patched->comm, PETSC_ERR_ARG_OUTOFRANGE,
               "Boundary %" PetscInt_FMT " is on field %" PetscInt_FMT ", but the DM's first PetscDS has %d fields: name one of those", b, field,
               walk->region->fields);
    for (PetscInt v = 0; v < values; v++)
      for (int trial = 0; trial < walk->region->fields; trial++) {
        const Stratum stratum = {.label = label, .value = value[v], .auxValue = value[0], .test = (int)field, .trial = trial};

        PetscCall(AppendIfItHasTerms(walk, weakForm, form, stratum));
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
static PetscErrorCode CreateFaceGeometry(BoundaryWalk *walk, const Stratum *stratum)
{
  PetscQuadrature quadrature;
  DMField         coordinates;
  PetscInt        degree;

  PetscFunctionBegin;
  PetscCall(PetscFEGetFaceQuadrature(GetField(walk, stratum->test)->fe, &quadrature));
  PetscCall(PetscQuadratureGetData(quadrature, NULL, NULL, NULL, &walk->matrix.point, &walk->matrix.weight));
  PetscCall(DMGetCoordinateField(walk->state->dm, &coordinates));
  PetscCall(DMFieldGetDegree(coordinates, walk->faces, NULL, &degree));
  if (degree <= 1) PetscCall(DMFieldCreateDefaultQuadrature(coordinates, walk->faces, &walk->geometryQuadrature));
  if (walk->geometryQuadrature) quadrature = walk->geometryQuadrature;
  PetscCall(DMFieldCreateFEGeom(coordinates, walk->faces, quadrature, SUMFAC_GEOMETRY_OF_FACES, &walk->matrix.geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gets the tables of the solution and of the auxiliary fields, and makes room for the coefficients of those. */
static PetscErrorCode GetFaceTables(PetscDS ds, const Stratum *stratum, PlexFaceMatrix *matrix)
{
  const PlexArguments *arguments = &matrix->arguments;
  PetscInt             auxSize   = 0;

  PetscFunctionBegin;
  PetscCall(PetscDSGetFaceTabulation(ds, &matrix->table));
  for (PetscInt f = 0; f < arguments->fields; f++)
    PetscCheck(matrix->table[f] && matrix->table[f]->Np == matrix->table[0]->Np, PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
               "A boundary Jacobian needs the same face quadrature for all fields: call PetscFECopyQuadrature()");
  matrix->test.table  = matrix->table[stratum->test];
  matrix->trial.table = matrix->table[stratum->trial];
  for (PetscInt f = 0; f < arguments->auxFields; f++) {
    const PlexElement *element;
    PetscObject        discretization;

    PetscCall(PetscDSGetDiscretization(arguments->auxDS, f, &discretization));
    PetscCall(PlexGetElement(discretization, (int)arguments->dim, &element));
    PetscCall(PetscDSGetFaceTabulation(arguments->auxDS, &matrix->auxTable));
    PetscCheck(matrix->auxTable[f] && matrix->auxTable[f]->Np == matrix->table[0]->Np, PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
               "An auxiliary field has another face quadrature than the solution: call PetscFECopyQuadrature()");
    auxSize += element->size;
  }
  PetscCall(PetscMalloc1(auxSize, &matrix->aux));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's coefficients of a local vector on a cell of the patches, for all fields of the region. */
static PetscErrorCode GetCoefficients(const BoundaryWalk *walk, Vec local, PetscInt cell, double coefficient[])
{
  const PetscScalar *entry;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(local, &entry));
  for (int f = 0; f < walk->region->fields; f++) {
    const PlexField *field = GetField(walk, f);

    PlexGetCellNodes(field, cell, walk->node);
    PlexGetClosurePlaces(walk->state->mesh, field, cell, walk->place);
    for (int b = 0; b < field->element->size; b++) {
      const PetscInt inVector = field->toLocal[walk->node[walk->place[b]]];

      *coefficient++ = inVector == PLEX_NO_PLACE ? 0 : entry[inVector];
    }
  }
  PetscCall(VecRestoreArrayRead(local, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `face` counts the faces of the stratum, and `point` is that face in the DM. */
static PetscErrorCode AddFace(BoundaryWalk *walk, const Stratum *stratum, PetscInt face, PetscInt point)
{
  const PlexState  *state  = walk->state;
  const SumFacMesh  mesh   = state->mesh->patched;
  PlexFaceMatrix   *matrix = &walk->matrix;
  const PetscInt   *support;
  PetscInt          cell, patch;
  SumFacCellNodeSet rows, columns;

  PetscFunctionBegin;
  PetscCall(DMPlexGetSupport(state->dm, point, &support));
  cell = walk->cellOfPoint[support[0] - walk->firstPoint];
  PetscCheck(cell >= 0, PETSC_COMM_SELF, PETSC_ERR_SUP, "MATSUMFAC takes no boundary Jacobian on a face outside its regions" PLEX_REMEDY);
  PlexGetClosurePlaces(state->mesh, GetField(walk, stratum->test), cell, matrix->test.placeOfFunction);
  PlexGetClosurePlaces(state->mesh, GetField(walk, stratum->trial), cell, matrix->trial.placeOfFunction);
  PetscCall(GetCoefficients(walk, state->u, cell, matrix->u));
  if (state->rate) PetscCall(GetCoefficients(walk, state->rate, cell, matrix->rate));
  if (matrix->arguments.aux) PetscCall(PlexGetAuxClosure(&matrix->arguments, support[0], matrix->aux));

  PetscCall(PlexFaceMatrixIntegrate(matrix, face));
  rows    = (SumFacCellNodeSet){.count = matrix->test.count, .node = matrix->test.place};
  columns = (SumFacCellNodeSet){.count = matrix->trial.count, .node = matrix->trial.place};
  for (size_t i = 0; i < (size_t)rows.count * columns.count; i++)
    PetscCheck(isfinite(matrix->entry[i]), PETSC_COMM_SELF, PETSC_ERR_FP,
               "The boundary Jacobian is not finite on face %" PetscInt_FMT " of rank %d: check its pointwise functions", point, PetscGlobalRank);
  patch = SumFacMeshFindPatch(mesh, cell);
  PetscCall(SumFacCellwiseAddBetween(walk->op[GetPair(walk, stratum)], patch, (int)(cell - mesh->patch[patch].firstCell), rows, columns,
                                     walk->repeats, matrix->entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddStratum(BoundaryWalk *walk, const Stratum *stratum)
{
  const PetscFormKey auxKey = {.label = stratum->label, .value = stratum->auxValue};
  const PetscInt    *point;
  PetscInt           faces;

  PetscFunctionBegin;
  walk->matrix.terms = stratum->terms;
  PetscCall(PlexArgumentsSetUp(walk->state, walk->region->ds, auxKey, &walk->matrix.arguments));
  PetscCall(PetscDSSetIntegrationParameters(walk->region->ds, stratum->test, stratum->trial));
  PetscCall(FindFaces(walk, stratum, &faces));
  if (faces == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(CreateFaceGeometry(walk, stratum));
  PetscCall(GetFaceTables(walk->region->ds, stratum, &walk->matrix));
  PetscCall(ISGetIndices(walk->faces, &point));
  for (PetscInt f = 0; f < faces; f++) PetscCall(AddFace(walk, stratum, f, point[f]));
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
  for (PetscInt c = 0; c < mesh->patched->cells; c++) walk->cellOfPoint[mesh->cell[c] - walk->firstPoint] = c;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It does not communicate. */
static PetscErrorCode AddAllStrata(BoundaryWalk *walk)
{
  const PlexMesh *mesh    = walk->state->mesh;
  int             largest = 0;

  PetscFunctionBegin;
  for (PetscInt r = 0; r < mesh->regions; r++)
    if (mesh->region[r].here) walk->repeats++;
  if (walk->repeats == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MapPointsToCells(walk));
  for (int f = 0; f < mesh->fields; f++) largest = PetscMax(largest, mesh->field[f].element->size);
  PetscCall(PetscMalloc2(largest, &walk->node, largest, &walk->place));
  PetscCall(PlexFaceMatrixAllocate(mesh, &walk->matrix));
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
  for (int pair = 0; pair < CountPairs(walk); pair++) PetscCall(SumFacOperatorDestroy(&walk->op[pair]));
  PetscCall(PetscFree(walk->op));
  PetscCall(PetscFree2(walk->node, walk->place));
  PetscCall(PetscFree(walk->cellOfPoint));
  PetscCall(PetscFree(walk->stratum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Collective. Makes an empty operator for each pair of fields that has terms on some rank. */
static PetscErrorCode CreateOperators(BoundaryWalk *walk, const SumFacKernels *kernels, bool *any)
{
  const int fields = walk->region->fields;
  int      *hasTerms;

  PetscFunctionBegin;
  *any = false;
  PetscCall(PetscCalloc1(CountPairs(walk), &hasTerms));
  for (size_t s = 0; s < walk->strata; s++) hasTerms[GetPair(walk, &walk->stratum[s])] = 1;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, hasTerms, CountPairs(walk), MPI_INT, MPI_MAX, walk->state->mesh->patched->comm));
  for (int pair = 0; pair < CountPairs(walk); pair++) {
    if (!hasTerms[pair]) continue;
    PetscCall(SumFacCellwiseCreateBetween(GetField(walk, pair / fields)->space, GetField(walk, pair % fields)->space, kernels, &walk->op[pair]));
    *any = true;
  }
  PetscCall(PetscFree(hasTerms));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WalkBoundaries(BoundaryWalk *walk, PlexForm form, const SumFacKernels *kernels, PlexBlockList *list)
{
  const PlexState *state  = walk->state;
  const int        fields = walk->region->fields;
  const int       *field  = walk->region->field;
  bool             hasTerms;

  PetscFunctionBegin;
  PetscCall(ListStrata(walk, form));
  PetscCall(CreateOperators(walk, kernels, &hasTerms));
  if (!hasTerms) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PlexGetRotation(state->dm, state->mesh, &walk->matrix.rotation));
  SumFacCallAgreed(state->mesh->patched->comm, AddAllStrata(walk));
  for (int pair = 0; pair < CountPairs(walk); pair++) {
    if (!walk->op[pair]) continue;
    PetscCall(SumFacCellwiseFinish(walk->op[pair]));
    PetscCall(PlexBlockListAppend(list, (SumFacBlock){.test = field[pair / fields], .trial = field[pair % fields], .op = walk->op[pair]}));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode PlexAddBoundaryBlocks(const PlexState *state, PlexForm form, const SumFacKernels *kernels, PlexBlockList *list)
{
  BoundaryWalk   walk = {.state = state, .region = state->mesh->region};
  PetscDS        first;
  PetscErrorCode code;

  PetscFunctionBegin;
  PetscCall(DMGetDS(state->dm, &first));
  if (state->mesh->regions == 0 || walk.region->ds != first) PetscFunctionReturn(PETSC_SUCCESS); /* the first PetscDS has no fields */
  PetscCall(PetscCalloc1(CountPairs(&walk), &walk.op));
  code = WalkBoundaries(&walk, form, kernels, list);
  PetscCall(FreeWalk(&walk));
  PetscCall(code);
  PetscFunctionReturn(PETSC_SUCCESS);
}
