/* The coarse spaces: their embeddings and their Galerkin matrices. */
#include "pc/hdgpamg/hdgpamg.h"

enum {
  MOST = 8 /* functions on a cell */
};

/* On every cell a space has the same shapes: one for each vertex, or for each face. */
typedef struct {
  HDGPAMGSpaceKind kind;
  SumFacSpace      vertices;
  SumFacTraces     traces; /* NULL on a skeleton */
  SumFacDofs       dofs;
  int              count;
  PetscInt        *global, *patch; /* of each local unknown; of each cell */
  double           balance;
  Mat              target;
} Space;

/* The functions that live on a cell, and how much each has of each shape. */
typedef struct {
  PetscInt column[MOST];
  double   share[MOST][MOST];
} Functions;

static void GetFunctions(const Space *space, PetscInt cell, Functions *functions)
{
  const SumFacPatch *patch = &space->vertices->mesh->patch[space->patch[cell]];
  int32_t            index[MOST];

  if (space->kind == HDGPAMG_VERTICES) SumFacSpaceGetCellNodes(space->vertices, space->patch[cell], (int)(cell - patch->firstCell), index);
  for (int i = 0; i < space->count; i++) {
    functions->column[i] = space->global[space->kind == HDGPAMG_VERTICES ? index[i] : SumFacTracesSides(space->traces, cell)[i].face];
    for (int j = 0; j < space->count; j++) functions->share[i][j] = i == j;
    if (space->kind == HDGPAMG_VERTICES) SumFacSpaceResolveHanging(space->vertices, patch->hanging, false, 1, functions->share[i]);
  }
}

/* The one shape that is 1 at a corner of a face. */
static int ShapeAt(const Space *space, int face, int corner)
{
  return space->kind == HDGPAMG_VERTICES ? SumFacFaceNode(2, face, corner, 0) : face;
}

static void TabulateHats(int dim, const SumFacRule *rule, int corner, double value[])
{
  for (int q = 0, at[3]; q < SumFacPower(rule->n, dim); q++) {
    SumFacDigits(dim, rule->n, q, at);
    value[q] = 1;
    for (int d = 0; d < dim; d++) value[q] *= corner >> d & 1 ? rule->x[at[d]] : 1 - rule->x[at[d]];
  }
}

/* They are projected, as P_1 does not hold them. */
void HDGPAMGFaceHats(SumFacTraces traces, double hats[])
{
  double value[SUMFAC_MAX_FACE];

  for (ptrdiff_t corner = 0; corner < 1 << (traces->dim - 1); corner++) {
    TabulateHats(traces->dim - 1, &traces->gauss, (int)corner, value);
    SumFacModesProject(&traces->face, 1, value, hats + corner * traces->face.modes);
  }
}

/* One row of an embedding, from the value of each shape there. */
static PetscErrorCode AddRow(const Space *space, const Functions *functions, PetscInt row, const double shape[])
{
  PetscInt column[MOST], count = 0;
  double   value[MOST];

  PetscFunctionBeginHot;
  for (int i = 0; i < space->count; i++) {
    column[count] = functions->column[i];
    value[count]  = 0;
    for (int j = 0; j < space->count; j++) value[count] += functions->share[i][j] * shape[j];
    count += fabs(value[count]) > 1e-14;
  }
  PetscCall(MatSetValues(space->target, 1, &row, count, column, value, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* `hats` is [corner][size]. */
static PetscErrorCode EmbedInFaces(const Space *space, int size, const double hats[])
{
  const SumFacTraces traces = space->traces;
  Functions          functions;

  PetscFunctionBegin;
  for (PetscInt c = 0; c < traces->cells; c++) {
    const SumFacTraceSide *side = SumFacTracesSides(traces, c);

    GetFunctions(space, c, &functions);
    for (int f = 0; f < 2 * traces->dim; f++)
      for (int i = 0; side[f].owns && !SumFacTracesFixed(traces, side[f].face) && i < size; i++) {
        double shape[MOST] = {0};

        for (int corner = 0; corner < 1 << (traces->dim - 1); corner++) shape[ShapeAt(space, f, corner)] += hats[corner * size + i];
        PetscCall(AddRow(space, &functions, (traces->faces->first + side[f].face) * size + i, shape));
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EmbedInSkeleton(const Space *space, SumFacSkeleton skeleton)
{
  const SumFacSpace whole = skeleton->space;
  double            hats[MOST][SUMFAC_MAX_CELL], shape[MOST];
  int32_t           node[SUMFAC_MAX_CELL];
  PetscInt         *global;
  bool             *writes;
  Functions         functions;

  PetscFunctionBegin;
  for (int v = 0; v < space->count; v++) TabulateHats(whole->dim, &whole->nodes, v, hats[v]);
  PetscCall(SumFacDofsGlobalIndices(skeleton->dofs, false, &global));
  PetscCall(SumFacSpaceChooseWriters(whole, &writes));
  for (PetscInt c = 0; c < whole->mesh->cells; c++) {
    GetFunctions(space, c, &functions);
    SumFacSpaceTakeWrittenNodes(whole, space->patch[c], (int)(c - whole->mesh->patch[space->patch[c]].firstCell), writes, node);
    for (int slot = 0; slot < skeleton->shape->surface; slot++) {
      const int i = skeleton->shape->position[slot];

      if (node[i] == SUMFAC_VOID) continue;
      for (int v = 0; v < space->count; v++) shape[v] = hats[v][i];
      PetscCall(AddRow(space, &functions, global[skeleton->index[node[i]]], shape));
    }
  }
  PetscCall(PetscFree(writes));
  PetscCall(PetscFree(global));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Finish(Mat matrix)
{
  PetscFunctionBegin;
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateEmbedding(const PC_HDGPAMG *mg, Space *space, Mat *embedding)
{
  const int      corners = 1 << (space->vertices->dim - 1);
  const PetscInt rows    = mg->assembled ? mg->op->dofs->owned : corners * space->traces->faces->owned;
  double         hats[4 * SUMFAC_MAX_FACE];

  PetscFunctionBegin;
  PetscCall(MatCreateAIJ(space->dofs->comm, rows, space->dofs->owned, PETSC_DETERMINE, space->dofs->total, corners, NULL, corners, NULL, embedding));
  PetscCall(MatSetOption(*embedding, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE)); /* a face with hanging vertices may reach further */
  space->target = *embedding;
  for (int i = 0; i < corners * corners; i++) hats[i] = i / corners == i % corners;
  if (space->traces && mg->assembled) HDGPAMGFaceHats(space->traces, hats);
  if (space->traces) PetscCall(EmbedInFaces(space, mg->assembled ? space->traces->face.modes : corners, hats));
  else PetscCall(EmbedInSkeleton(space, SumFacCondensedGetSkeleton(mg->op)));
  PetscCall(Finish(*embedding));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddCell(void *ctx, PetscInt cell, const double ofShapes[])
{
  const Space *space             = ctx;
  const int    n                 = space->count;
  double       half[MOST * MOST] = {0}, matrix[MOST * MOST] = {0};
  Functions    functions;

  PetscFunctionBegin;
  GetFunctions(space, cell, &functions);
  for (int i = 0; ofShapes && i < n; i++)
    for (int k = 0; k < n; k++)
      for (int j = 0; functions.share[i][k] != 0 && j < n; j++) half[j * n + i] += space->balance * functions.share[i][k] * ofShapes[k * n + j];
  for (int i = 0; ofShapes && i < n; i++)
    for (int k = 0; k < n; k++)
      for (int j = 0; functions.share[i][k] != 0 && j < n; j++) matrix[i * n + j] += functions.share[i][k] * half[k * n + j];
  PetscCall(MatSetValues(space->target, n, functions.column, n, functions.column, matrix, ADD_VALUES));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateSquare(SumFacDofs dofs, MatType type, Mat *matrix)
{
  PetscFunctionBegin;
  PetscCall(MatCreate(dofs->comm, matrix));
  PetscCall(MatSetSizes(*matrix, dofs->owned, dofs->owned, dofs->total, dofs->total));
  PetscCall(MatSetType(*matrix, type));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Cell by cell, from the products of the operator with the shapes. */
static PetscErrorCode ProjectOperator(SumFacOperator op, Space *space, Mat *galerkin)
{
  const SumFacTraces traces = space->traces;
  const ptrdiff_t    faces = (ptrdiff_t)2 * traces->dim, points = traces->face.points, corners                 = 1 << (traces->dim - 1);
  double             modes[4 * SUMFAC_MAX_FACE], hats[4 * SUMFAC_MAX_FACE], shapes[MOST * 6 * SUMFAC_MAX_FACE] = {0};

  PetscFunctionBegin;
  HDGPAMGFaceHats(traces, modes);
  SumFacModesExpand(&traces->face, corners, modes, hats);
  for (int f = 0; f < faces; f++)
    for (int corner = 0; corner < corners; corner++)
      for (int i = 0; i < points; i++) shapes[(ShapeAt(space, f, corner) * faces + f) * points + i] += hats[corner * points + i];
  PetscCall(CreateSquare(space->dofs, MATAIJ, galerkin));
  PetscCall(CreateSquare(space->dofs, MATPREALLOCATOR, &space->target));
  PetscCall(MatSetUp(space->target));
  for (PetscInt c = 0; c < traces->cells; c++) PetscCall(AddCell(space, c, NULL));
  PetscCall(Finish(space->target));
  PetscCall(MatPreallocatorPreallocate(space->target, PETSC_FALSE, *galerkin));
  PetscCall(MatDestroy(&space->target));
  space->target = *galerkin;
  PetscCall(SumFacHDGEachProjection(op, space->count, shapes, AddCell, space));
  PetscCall(Finish(*galerkin));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode HDGPAMGCreateSpace(PC pc, HDGPAMGSpaceKind kind, Mat *embedding, Mat *galerkin)
{
  const PC_HDGPAMG    *mg       = pc->data;
  const SumFacSkeleton skeleton = SumFacCondensedGetSkeleton(mg->op);
  const SumFacTraces   traces   = skeleton ? NULL : ((SumFacHDG *)mg->op->data)->traces;
  const SumFacSpace    vertices = skeleton ? skeleton->vertices : traces->vertices;
  const bool           onFaces  = traces && kind == HDGPAMG_FACE_CONSTANTS;
  Space space = {kind, vertices,    traces, onFaces ? traces->faces : vertices->dofs, onFaces ? 2 * vertices->dim : 1 << vertices->dim, NULL,
                 NULL, mg->balance, NULL};

  PetscFunctionBegin;
  if (!space.dofs->total) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SumFacDofsGlobalIndices(space.dofs, false, &space.global));
  PetscCall(PetscMalloc1(vertices->mesh->cells, &space.patch));
  for (PetscInt p = 0; p < vertices->mesh->patches; p++)
    for (int c = 0; c < SumFacPatchCells(vertices->mesh, p); c++) space.patch[vertices->mesh->patch[p].firstCell + c] = p;
  PetscCall(CreateEmbedding(mg, &space, embedding));
  if (mg->assembled || !traces) {
    PetscCall(MatPtAP(pc->pmat, *embedding, MAT_INITIAL_MATRIX, PETSC_DEFAULT, galerkin));
    PetscCall(MatProductClear(*galerkin));
    PetscCall(MatScale(*galerkin, mg->balance));
  } else PetscCall(ProjectOperator(mg->op, &space, galerkin));
  PetscCall(PetscFree(space.patch));
  PetscCall(PetscFree(space.global));
  PetscFunctionReturn(PETSC_SUCCESS);
}
