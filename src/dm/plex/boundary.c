/*
  Boundary Jacobians, as one dense matrix for each face. They use PETSc's own face geometry and tables, so that they are the
  derivative of PETSc's boundary residual. Without gradients, only the nodes of the face take part.
*/
#include "dm/plex/sampler.h"
#include "mat/cellwise.h"
#include <petscdmfield.h>

typedef struct {
  const PlexState *state;
  SumFacOperator   op;
  PlexArguments    arguments;
  PetscInt         count[4];
  PlexBoundaryFn  *function[4];
  double           times;
  PetscTabulation *table, *auxTable;
  PetscInt         firstCell, *cellOf; /* the cell of the space for each cell of the DM, or -1 */

  /* Of the faces in hand. */
  IS              faces;
  PetscQuadrature quadrature;
  PetscFEGeom    *geometry;
  double         *u, *rate, *aux, *g, *basis, *flux, *matrix;
  int            *active, *node;
  int32_t        *index;
} Boundary;

/* Turns derivatives on PETSc's reference cell into real ones. */
static void PushForward(int dim, const PetscReal inverse[], const double slope[], double gradient[])
{
  for (int i = 0; i < dim; i++) {
    gradient[i] = 0;
    for (int r = 0; r < dim; r++) gradient[i] += inverse[r * dim + i] * slope[r];
  }
}

static void Evaluate(PetscTabulation table, ptrdiff_t point, const PetscReal inverse[], const double coefficient[], double value[], double gradient[])
{
  const int dim = (int)table->cdim;

  for (ptrdiff_t c = 0; c < table->Nc; c++) {
    double slope[3] = {0};

    value[c] = 0;
    for (ptrdiff_t b = 0; b < table->Nb; b++) {
      const ptrdiff_t entry = (point * table->Nb + b) * table->Nc + c;

      value[c] += table->T[0][entry] * coefficient[b];
      for (int r = 0; r < dim; r++) slope[r] += table->T[1][entry * dim + r] * coefficient[b];
    }
    if (gradient) PushForward(dim, inverse, slope, gradient + c * dim);
  }
}

/* Fills boundary->g as [test component][trial component][test field][trial field], in real coordinates. */
static void CallFunctions(Boundary *boundary, const PetscReal x[], const PetscReal normal[])
{
  const PlexArguments *p   = &boundary->arguments;
  const ptrdiff_t      dim = p->dim, per = dim + 1, pairs = boundary->table[0]->Nc * boundary->table[0]->Nc;
  double               part[9 * SUMFAC_MAX_COMPONENTS * SUMFAC_MAX_COMPONENTS];

  for (int k = 0; k < 4; k++) {
    const ptrdiff_t rows = k / 2 ? dim : 1, columns = k % 2 ? dim : 1;

    memset(part, 0, sizeof(double) * pairs * rows * columns);
    for (PetscInt i = 0; i < boundary->count[k]; i++)
      boundary->function[k][i](PLEX_POINT_ARGUMENTS(p), boundary->state->shift, x, normal, p->constantCount, p->constants, part);
    for (ptrdiff_t i = 0; i < pairs * rows * columns; i++)
      boundary->g[(i / (rows * columns) * per + k / 2 + i / columns % rows) * per + k % 2 + i % columns] = part[i];
  }
}

static void AddPoint(Boundary *boundary, int count, ptrdiff_t point, const PetscReal inverse[], double weight)
{
  const PetscTabulation table = boundary->table[0];
  const ptrdiff_t       dim = table->cdim, per = dim + 1, nodes = table->Nb / table->Nc;
  const int             fields = boundary->count[1] + boundary->count[2] + boundary->count[3] ? (int)per : 1;

  for (ptrdiff_t i = 0; i < count; i++) {
    const ptrdiff_t entry = (point * table->Nb + boundary->active[i]) * table->Nc + boundary->node[i] / nodes;

    boundary->basis[i * per] = table->T[0][entry];
    PushForward((int)dim, inverse, table->T[1] + entry * dim, boundary->basis + i * per + 1);
  }
  for (ptrdiff_t i = 0; i < count; i++) {
    const double *g = boundary->g + boundary->node[i] / nodes * table->Nc * per * per;

    for (ptrdiff_t trial = 0; trial < table->Nc * per; trial++) {
      boundary->flux[trial] = 0;
      for (int f = 0; f < fields; f++)
        boundary->flux[trial] += weight * boundary->basis[i * per + f] * g[(trial / per * per + f) * per + trial % per];
    }
    for (ptrdiff_t j = 0; j < count; j++) {
      const double *flux = boundary->flux + boundary->node[j] / (int)nodes * per;

      for (int f = 0; f < fields; f++) boundary->matrix[i * count + j] += flux[f] * boundary->basis[j * per + f];
    }
  }
}

/* Lists the basis functions that take part on a side of the cell, in PETSc's numbering and in ours. */
static int ChooseNodes(Boundary *boundary, PetscInt side)
{
  const PetscTabulation table = boundary->table[0];
  int                   count = 0;

  for (int b = 0; b < table->Nb; b++) {
    const int node   = boundary->state->mesh->element->place[b];
    bool      active = boundary->count[1] + boundary->count[2] + boundary->count[3];

    for (ptrdiff_t q = side * table->Np; !active && q < (side + 1) * table->Np; q++)
      active = fabs(table->T[0][(q * table->Nb + b) * table->Nc + node / (table->Nb / table->Nc)]) > 1e-10;
    boundary->active[count] = b;
    boundary->node[count]   = node;
    count += active;
  }
  return count;
}

static PetscErrorCode GetCoefficients(const Boundary *boundary, Vec local, double coefficient[])
{
  const PlexMesh    *mesh = boundary->state->mesh;
  const PetscScalar *entry;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(local, &entry));
  for (int b = 0; b < mesh->element->size; b++) coefficient[b] = entry[mesh->toLocal[boundary->index[mesh->element->place[b]]]];
  PetscCall(VecRestoreArrayRead(local, &entry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void IntegrateFace(Boundary *boundary, ptrdiff_t face, int count, const PetscReal reference[], const PetscReal weight[])
{
  const PlexArguments *p        = &boundary->arguments;
  const PetscFEGeom   *geometry = boundary->geometry;
  const ptrdiff_t      dim = p->dim, points = boundary->table[0]->Np;
  const bool           reversed = SUMFAC_BOUNDARY_FOLLOWS_ORIENTATION && geometry->face[face][1] < 0;

  for (ptrdiff_t q = 0; q < points; q++) {
    const ptrdiff_t at       = face * geometry->numPoints + (geometry->isAffine ? 0 : q),
                    point    = geometry->face[face][0] * points + (reversed ? points - 1 - q : q);
    const PetscReal *inverse = geometry->suppInvJ[0] + at * dim * dim;
    const double    *aux     = boundary->aux;
    PetscReal        x[3];

    for (ptrdiff_t i = 0; i < dim; i++) {
      x[i] = geometry->v[at * dim + i];
      for (ptrdiff_t r = 0; geometry->isAffine && r < dim - 1; r++)
        x[i] += geometry->J[(at * dim + i) * dim + r] * (reference[q * (dim - 1) + r] - geometry->xi[r]);
    }
    Evaluate(boundary->table[0], point, inverse, boundary->u, p->u, p->u_x);
    if (p->u_t) Evaluate(boundary->table[0], point, inverse, boundary->rate, p->u_t, NULL);
    for (PetscInt f = 0; f < p->auxFields; aux += boundary->auxTable[f++]->Nb)
      Evaluate(boundary->auxTable[f], point, inverse, aux, p->a + p->aOff[f], p->a_x + p->aOff_x[f]);
    CallFunctions(boundary, x, geometry->n + at * dim);
    AddPoint(boundary, count, point, inverse, weight[q] * geometry->detJ[at]);
  }
}

static PetscErrorCode AddFace(Boundary *boundary, PetscInt face, PetscInt point)
{
  const PlexState  *state = boundary->state;
  const SumFacSpace space = state->mesh->space;
  const PetscInt   *support;
  const PetscReal  *reference, *weight;
  PetscQuadrature   quadrature;
  PetscInt          cell, patch;
  int               count;

  PetscFunctionBegin;
  PetscCall(DMPlexGetSupport(state->dm, point, &support));
  cell = boundary->cellOf[support[0] - boundary->firstCell];
  PetscCheck(cell >= 0, PETSC_COMM_SELF, PETSC_ERR_SUP, "MATSUMFAC takes no boundary Jacobian on a face outside its regions" PLEX_REMEDY);
  patch = cell / SumFacPatchCells(space->mesh, 0);
  cell -= space->mesh->patch[patch].firstCell;
  SumFacSpaceGetCellNodes(space, patch, (int)cell, boundary->index);
  PetscCall(GetCoefficients(boundary, state->u, boundary->u));
  if (state->rate) PetscCall(GetCoefficients(boundary, state->rate, boundary->rate));
  if (boundary->arguments.aux) PetscCall(PlexGetAuxClosure(&boundary->arguments, support[0], boundary->aux));
  PetscCall(PetscFEGetFaceQuadrature(state->mesh->fe, &quadrature));
  PetscCall(PetscQuadratureGetData(quadrature, NULL, NULL, NULL, &reference, &weight));
  count = ChooseNodes(boundary, boundary->geometry->face[face][0]);
  PetscCall(PetscFree(boundary->matrix));
  PetscCall(PetscCalloc1((size_t)count * count, &boundary->matrix));
  IntegrateFace(boundary, face, count, reference, weight);
  for (size_t i = 0; i < (size_t)count * count; i++)
    PetscCheck(isfinite(boundary->matrix[i]), PETSC_COMM_SELF, PETSC_ERR_FP,
               "The boundary Jacobian is not finite on face %" PetscInt_FMT " of rank %d: check its pointwise functions", point, PetscGlobalRank);
  PetscCall(SumFacCellwiseAdd(boundary->op, patch, (int)cell, count, boundary->node, boundary->times, boundary->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ReleaseFaces(Boundary *boundary)
{
  PetscFunctionBegin;
  if (boundary->geometry) PetscCall(PetscFEGeomDestroy(&boundary->geometry));
  PetscCall(PetscQuadratureDestroy(&boundary->quadrature));
  PetscCall(ISDestroy(&boundary->faces));
  PetscCall(PetscFree(boundary->aux));
  PetscCall(PetscFree(boundary->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindFaces(Boundary *boundary, DMLabel label, PetscInt value)
{
  const DM        dm = boundary->state->dm;
  DMField         coordinates;
  const PetscInt *point;
  PetscInt        first, end, degree, count, faces = 0, *face;
  IS              marked;

  PetscFunctionBegin;
  PetscCall(DMLabelGetStratumIS(label, value, &marked));
  if (!marked) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMPlexGetDepthStratum(dm, boundary->arguments.dim - 1, &first, &end));
  PetscCall(ISGetLocalSize(marked, &count));
  PetscCall(ISGetIndices(marked, &point));
  PetscCall(PetscMalloc1(count, &face));
  for (PetscInt i = 0; i < count; i++)
    if (point[i] >= first && point[i] < end) face[faces++] = point[i];
  PetscCall(ISRestoreIndices(marked, &point));
  PetscCall(ISDestroy(&marked));
  PetscCall(ISCreateGeneral(PETSC_COMM_SELF, faces, face, PETSC_OWN_POINTER, &boundary->faces));
  if (!faces) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetCoordinateField(dm, &coordinates));
  PetscCall(DMFieldGetDegree(coordinates, boundary->faces, NULL, &degree));
  if (degree <= 1) PetscCall(DMFieldCreateDefaultQuadrature(coordinates, boundary->faces, &boundary->quadrature));
  if (!boundary->quadrature) {
    PetscCall(PetscFEGetFaceQuadrature(boundary->state->mesh->fe, &boundary->quadrature));
    PetscCall(PetscObjectReference((PetscObject)boundary->quadrature));
  }
  PetscCall(DMFieldCreateFEGeom(coordinates, boundary->faces, boundary->quadrature, SUMFAC_GEOMETRY_OF_FACES, &boundary->geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As in PETSc, the first value of a boundary names the auxiliary vector for all of them. */
static PetscErrorCode AddStratum(Boundary *boundary, PetscDS ds, DMLabel label, PetscInt firstValue, PetscInt value)
{
  const PlexArguments *p = &boundary->arguments;
  const PetscInt      *point;
  PetscInt             faces, auxSize = 0;

  PetscFunctionBegin;
  PetscCall(ReleaseFaces(boundary));
  PetscCall(PlexArgumentsSetUp(boundary->state, ds, (PetscFormKey){.label = label, .value = firstValue}, &boundary->arguments));
  PetscCall(FindFaces(boundary, label, value));
  if (!boundary->geometry) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscDSGetFaceTabulation(ds, &boundary->table));
  for (PetscInt f = 0; f < p->auxFields; f++) {
    const PlexElement *element;
    PetscObject        discretization;

    PetscCall(PetscDSGetDiscretization(p->auxDS, f, &discretization));
    PetscCall(PlexGetElement(discretization, (int)p->dim, &element));
    PetscCall(PetscDSGetFaceTabulation(p->auxDS, &boundary->auxTable));
    PetscCheck(boundary->auxTable[f] && boundary->auxTable[f]->Np == boundary->table[0]->Np, PETSC_COMM_SELF, PETSC_ERR_ARG_INCOMP,
               "An auxiliary field has another face quadrature than the solution: call PetscFECopyQuadrature()");
    auxSize += element->size;
  }
  PetscCall(PetscMalloc1(auxSize, &boundary->aux));
  PetscCall(ISGetLocalSize(boundary->faces, &faces));
  PetscCall(ISGetIndices(boundary->faces, &point));
  for (PetscInt f = 0; f < faces; f++) PetscCall(AddFace(boundary, f, point[f]));
  PetscCall(ISRestoreIndices(boundary->faces, &point));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without boundary->op, this only finds out whether there are any terms. */
static PetscErrorCode VisitBoundaries(Boundary *boundary, bool preconditioner, bool *found)
{
  const bool       separate = preconditioner && SUMFAC_BOUNDARY_HAS_PRECONDITIONER;
  PetscInt        *n        = boundary->count, boundaries;
  PlexBoundaryFn **g        = boundary->function;
  PetscDS          ds;

  PetscFunctionBegin;
  PetscCall(DMGetDS(boundary->state->dm, &ds));
  PetscCall(PetscDSGetNumBoundary(ds, &boundaries));
  for (PetscInt b = 0; b < boundaries; b++) {
    DMBoundaryConditionType type;
    PetscWeakForm           form;
    DMLabel                 label;
    const PetscInt         *value;
    PetscInt                values;

    PetscCall(PetscDSGetBoundary(ds, b, &form, &type, NULL, &label, &values, &value, NULL, NULL, NULL, NULL, NULL, NULL));
    for (PetscInt v = 0; v < values && !(type & DM_BC_ESSENTIAL); v++) {
      PetscCall((separate ? PetscWeakFormGetBdJacobianPreconditioner : PetscWeakFormGetBdJacobian)(form, label, value[v], 0, 0, 0, &n[0], &g[0],
                                                                                                   &n[1], &g[1], &n[2], &g[2], &n[3], &g[3]));
      if (!(n[0] + n[1] + n[2] + n[3])) continue;
      *found = true;
      if (boundary->op && boundary->times > 0) PetscCall(AddStratum(boundary, ds, label, value[0], value[v]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Fill(Boundary *boundary, bool preconditioner)
{
  const PlexMesh *mesh = boundary->state->mesh;
  const size_t    size = mesh->element->size, fields = (size_t)mesh->space->components * (mesh->space->dim + 1);
  PetscInt        end;
  PetscErrorCode  code;
  bool            found;

  PetscFunctionBegin;
  for (PetscInt r = 0; r < mesh->regions; r++) boundary->times += mesh->region[r].here; /* see PlexAddResidual() */
  PetscCall(DMPlexGetHeightStratum(boundary->state->dm, 0, &boundary->firstCell, &end));
  PetscCall(
    PetscMalloc5(size, &boundary->u, size, &boundary->rate, fields * fields, &boundary->g, 4 * size, &boundary->basis, fields, &boundary->flux));
  PetscCall(PetscMalloc4(end - boundary->firstCell, &boundary->cellOf, size, &boundary->active, size, &boundary->node, size, &boundary->index));
  for (PetscInt c = 0; c < end - boundary->firstCell; c++) boundary->cellOf[c] = -1;
  for (PetscInt c = 0; c < mesh->space->mesh->cells; c++) boundary->cellOf[mesh->cell[c] - boundary->firstCell] = c;
  code = VisitBoundaries(boundary, preconditioner, &found);
  PetscCall(ReleaseFaces(boundary));
  PetscCall(PetscFree5(boundary->u, boundary->rate, boundary->g, boundary->basis, boundary->flux));
  PetscCall(PetscFree4(boundary->cellOf, boundary->active, boundary->node, boundary->index));
  PetscFunctionReturn(code);
}

PetscErrorCode PlexCreateBoundaryOperator(const PlexState *state, bool preconditioner, const SumFacKernels *kernels, SumFacOperator *op)
{
  const MPI_Comm comm     = state->mesh->space->dofs->comm;
  Boundary       boundary = {.state = state};
  bool           found    = false;

  PetscFunctionBegin;
  *op = NULL;
  PetscCall(VisitBoundaries(&boundary, preconditioner, &found));
  PetscCall(SumFacOnAnyRank(comm, &found));
  if (!found) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacCellwiseCreate(state->mesh->space, kernels, op));
  boundary.op = *op;
  SumFacCallAgreed(comm, Fill(&boundary, preconditioner));
  PetscCall(SumFacCellwiseFinish(*op));
  PetscFunctionReturn(PETSC_SUCCESS);
}
