/*
  Stores the weights of the faces of each batch as the kernels read them, in the most compact kind that fits; see SumFacSIPFaces.
  A face on the surface of a patch has g and s of its one side. A face inside a patch also has g of the next cell.
*/
#include "mat/sip/sipimpl.h"
#include "tuning.h"

/* How one batch is stored. */
typedef struct {
  const SumFacSIP *sip;
  SumFacFaceKind   kind;
  double           tolerance;                        /* of the fit, for scaled faces */
  size_t           surfaceFaceBytes, innerFaceBytes; /* of one face */
  size_t           surfaceBytes;                     /* of all faces on the surface */
  size_t           bytes;
} Layout;

static Layout ComputeLayout(const SumFacSIP *sip, size_t b, SumFacFaceKind kind)
{
  const SumFacCoefficientBatch *batch        = &sip->coefficients->batch[b];
  const int                     dim          = sip->faces->space->dim;
  const size_t                  vectorBytes  = SumFacVectorBytes(sip->coefficients->kernels);
  const size_t                  surfaceFaces = SumFacFacesSurfaceSize(sip->faces, batch->patch[0]);
  const size_t                  innerPlanes  = (1 << batch->depth) - 1; /* in each direction */
  const size_t                  innerFaces   = kind == SUMFAC_FACES_UNIFORM ? (size_t)dim : surfaceFaces / 2 * innerPlanes;
  const bool                    approximate  = SumFacClassOfBatch(sip->coefficients, b)->constantsPerCell > 0;
  Layout                        layout       = {.sip = sip, .kind = kind};

  layout.tolerance        = approximate ? SUMFAC_SIP_SIMILAR_FACES : SUMFAC_SIP_SCALED_FACES;
  layout.surfaceFaceBytes = vectorBytes * SumFacFaceSize(kind, dim + 1, sip->faces->points);
  layout.innerFaceBytes   = vectorBytes * SumFacFaceSize(kind, 2 * dim + 1, sip->faces->points);
  layout.surfaceBytes     = layout.surfaceFaceBytes * surfaceFaces;
  layout.bytes            = layout.surfaceBytes + layout.innerFaceBytes * innerFaces;
  return layout;
}

/* Fits (g, s) at all points to s times one vector, `ratio`. Returns whether the error is within the tolerance. */
static bool FitToPenalty(int dim, const SumFacSideWeights *weights, double tolerance, double ratio[])
{
  double sum[4] = {0};

  for (int q = 0; q < weights->points; q++)
    for (int i = 0; i <= dim; i++) sum[i] += weights->number[q * (dim + 1) + i];
  for (int i = 0; i <= dim; i++) ratio[i] = sum[dim] != 0 ? sum[i] / sum[dim] : 0;
  for (ptrdiff_t q = 0; q < weights->points; q++) {
    const double *g       = weights->number + q * (dim + 1);
    const double  penalty = g[dim];

    for (int d = 0; d < dim; d++) {
      const bool fits = fabs(g[d] - ratio[d] * penalty) <= tolerance * fabs(g[dim - 1]);

      if (!fits) return false;
    }
  }
  return true;
}

/* Writes the ratios of the sides, and then the penalty at each point, which both have alike. Returns whether the sides fit. */
static bool WriteScaledFace(const Layout *layout, const SumFacSideWeights *own, const SumFacSideWeights *next, char *lane)
{
  const SumFacKernels *kernels = layout->sip->coefficients->kernels;
  const int            dim     = layout->sip->faces->space->dim;
  const size_t         numbers = next ? 2 * dim + 1 : dim + 1;
  double               ratio[2 * 4], penalty[SUMFAC_MAX_FACE];

  if (!FitToPenalty(dim, own, layout->tolerance, ratio)) return false;
  if (next && !FitToPenalty(dim, next, layout->tolerance, ratio + dim + 1)) return false;
  for (int q = 0; q < own->points; q++) penalty[q] = own->number[q * (dim + 1) + dim];
  kernels->fromDouble(numbers, 1, ratio, kernels->lanes, lane);
  kernels->fromDouble(own->points, layout->sip->scale, penalty, kernels->lanes, lane + SumFacVectorBytes(kernels) * numbers);
  return true;
}

/* Writes the numbers of each point that the weights have. */
static void WritePointwiseFace(const Layout *layout, const SumFacSideWeights *own, const SumFacSideWeights *next, char *lane)
{
  const SumFacKernels *kernels = layout->sip->coefficients->kernels;
  const int            dim     = layout->sip->faces->space->dim;
  double               merged[(2 * 3 + 1) * SUMFAC_MAX_FACE];
  size_t               count = 0;

  for (int q = 0; q < own->points; q++) {
    for (int i = 0; i <= dim; i++) merged[count++] = own->number[q * (dim + 1) + i];
    if (next)
      for (int d = 0; d < dim; d++) merged[count++] = next->number[q * (dim + 1) + d];
  }
  kernels->fromDouble(count, layout->sip->scale, merged, kernels->lanes, lane);
}

/* `nextCell` lies across a high face inside the patch, and is -1 on its surface. Returns whether the face fits the kind of the layout. */
static bool WriteFace(const Layout *layout, PetscInt cell, int face, PetscInt nextCell, char *lane)
{
  const bool         allPoints = layout->kind != SUMFAC_FACES_UNIFORM;
  SumFacSideWeights  own, ofNextCell;
  SumFacSideWeights *next = nextCell >= 0 ? &ofNextCell : NULL;

  SumFacFacesGetWeights(layout->sip->faces, cell, face, allPoints, &own);
  if (next) SumFacFacesGetWeights(layout->sip->faces, nextCell, face - 1, allPoints, next);
  if (layout->kind == SUMFAC_FACES_SCALED) return WriteScaledFace(layout, &own, next, lane);
  WritePointwiseFace(layout, &own, next, lane);
  return true;
}

/* Writes the faces in the order in which a product meets them. Returns whether all of them fit the kind of the layout. */
static bool WritePatch(const Layout *layout, PetscInt patch, char *lane)
{
  const SumFacMesh mesh     = layout->sip->faces->space->mesh;
  const int        side     = 1 << mesh->patch[patch].depth;
  char            *position = lane;

  for (int c = 0; c < SumFacPatchCells(mesh, patch); c++) {
    const PetscInt cell = mesh->patch[patch].firstCell + c;
    int            at[3];

    SumFacDigits(mesh->dim, side, c, at);
    for (int d = 0; d < mesh->dim; d++) {
      const int      low      = 2 * d;
      const int      high     = 2 * d + 1;
      const PetscInt nextCell = cell + SumFacPower(side, d);

      if (at[d] == 0) {
        if (!WriteFace(layout, cell, low, -1, position)) return false;
        position += layout->surfaceFaceBytes;
      }
      if (at[d] == side - 1) {
        if (!WriteFace(layout, cell, high, -1, position)) return false;
        position += layout->surfaceFaceBytes;
      } else if (layout->kind != SUMFAC_FACES_UNIFORM) {
        if (!WriteFace(layout, cell, high, nextCell, position)) return false;
        position += layout->innerFaceBytes;
      } else if (c == 0) {
        /* One uniform inner face for each direction follows those of the surface. */
        WriteFace(layout, cell, high, nextCell, lane + layout->surfaceBytes + d * layout->innerFaceBytes);
      }
    }
  }
  return true;
}

/* `data` is zero on entry, and stays so in the empty lanes. */
static bool WriteBatch(const Layout *layout, size_t b, char *data)
{
  const SumFacCoefficients      coefficients = layout->sip->coefficients;
  const SumFacCoefficientBatch *batch        = &coefficients->batch[b];

  for (int lane = 0; lane < batch->filled; lane++)
    if (!WritePatch(layout, batch->patch[lane], data + lane * coefficients->kernels->realSize)) return false;
  return true;
}

PetscErrorCode SumFacSIPStoreFaceWeights(SumFacOperator op)
{
  SumFacSIP               *sip          = op->data;
  const SumFacCoefficients coefficients = sip->coefficients;
  char                    *trial        = NULL; /* for a batch that may turn out not to be scaled */
  size_t                   capacity     = 0;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(coefficients->batches, &sip->faceWeights));
  for (size_t b = 0; b < coefficients->batches; b++) {
    const bool varying = coefficients->batch[b].group & SIP_GROUP_VARYING;
    Layout     layout  = ComputeLayout(sip, b, varying ? SUMFAC_FACES_VARYING : SUMFAC_FACES_UNIFORM);
    char      *data;

    /* Where the cells are scaled, their faces are too, unless a side has a flux and no penalty. */
    if (varying && SumFacClassOfBatch(coefficients, b)->kind == SUMFAC_CELLS_SCALED) {
      const Layout scaled = ComputeLayout(sip, b, SUMFAC_FACES_SCALED);

      PetscCall(SumFacGrow(1, scaled.bytes, &capacity, &trial));
      PetscCall(PetscMemzero(trial, scaled.bytes));
      if (WriteBatch(&scaled, b, trial)) layout = scaled;
    }
    PetscCall(SumFacArenaAllocate(&sip->arena, layout.bytes, &data));
    if (layout.kind == SUMFAC_FACES_SCALED) PetscCall(PetscMemcpy(data, trial, layout.bytes));
    else WriteBatch(&layout, b, data);

    sip->faceWeights[b] = (SumFacSIPFaces){.kind = layout.kind, .data = data, .uniformInner = varying ? NULL : data + layout.surfaceBytes};
    /* A product reads the surface twice: once more for the traces. */
    op->bytes += (double)(layout.bytes + layout.surfaceBytes);
  }
  PetscCall(PetscFree(trial));
  PetscFunctionReturn(PETSC_SUCCESS);
}
