/*
  The term <alpha trace, trace> of Robin walls in HDG. It is diagonal at the Gauss points of a face, and does not enter the local
  problems, so it stands beside the cell matrices and leaves their sharing alone. A wall's only cell owns it, along its own axes.
*/
#include "mat/hdg/hdgimpl.h"
#include "sys/hash.h"

enum {
  NO_WALL = -1
};

static void WeighWall(SumFacRobin robin, size_t wall, double weighted[])
{
  for (int q = 0; q < robin->points; q++) weighted[q] = robin->weight[q] * SumFacRobinOnWall(robin, wall)[q];
}

PetscErrorCode SumFacHDGSetUpWalls(SumFacOperator op, SumFacRobin robin)
{
  SumFacHDG      *hdg       = op->data;
  SumFacHDGWalls *walls     = &hdg->walls;
  const int32_t   faces     = hdg->traces->faces->owned;
  const size_t    faceBytes = hdg->kernels->realSize * hdg->element.facePoints;

  PetscFunctionBegin;
  if (!robin) PetscFunctionReturn(PETSC_SUCCESS);
  walls->robin = SumFacRobinReference(robin);
  PetscCall(SumFacArenaAllocate(&hdg->arena, sizeof(*walls->ofFace) * faces, &walls->ofFace));
  PetscCall(SumFacArenaAllocate(&hdg->arena, faceBytes * robin->walls, &walls->weighted));
  for (int32_t f = 0; f < faces; f++) walls->ofFace[f] = NO_WALL;
  for (size_t w = 0; w < robin->walls; w++) {
    const SumFacWall wall = robin->wall[w];
    double           weighted[SUMFAC_MAX_FACE];

    walls->ofFace[SumFacTracesSides(hdg->traces, wall.cell)[wall.face].face] = (int32_t)w;
    WeighWall(robin, w, weighted);
    hdg->kernels->fromDouble(robin->points, hdg->scale, weighted, 1, SumFacAdvance(walls->weighted, faceBytes * w));
  }
  op->flops += (double)robin->walls * robin->points;
  op->bytes += (double)(faceBytes * robin->walls);
  PetscFunctionReturn(PETSC_SUCCESS);
}

void SumFacHDGMultiplyWalls(const SumFacHDG *hdg, int32_t firstFace, int32_t faces, const void *x, void *product)
{
  const size_t points    = hdg->element.facePoints;
  const size_t faceBytes = hdg->kernels->realSize * points;

  for (int32_t f = firstFace; f < firstFace + faces; f++) {
    const int32_t wall = hdg->walls.ofFace[f];

    if (wall == NO_WALL) continue;
    hdg->kernels->multiply(points, 1, SumFacAdvance(hdg->walls.weighted, faceBytes * wall), SumFacAdvance(x, faceBytes * f),
                           SumFacAdvance(product, faceBytes * f));
  }
}

/* Alpha times the area behind each point of a local face. Returns false, and sets nothing, unless the face is a Robin wall. */
static bool WeighFace(const SumFacHDG *hdg, int32_t face, double weighted[])
{
  if (!hdg->walls.robin || face >= hdg->traces->faces->owned || hdg->walls.ofFace[face] == NO_WALL) return false;
  WeighWall(hdg->walls.robin, hdg->walls.ofFace[face], weighted);
  return true;
}

uint64_t SumFacHDGHashWall(const SumFacHDG *hdg, int32_t face, uint64_t hash)
{
  double weighted[SUMFAC_MAX_FACE];

  if (!WeighFace(hdg, face, weighted)) return hash;
  return SumFacHashReals(hash, hdg->element.facePoints, weighted);
}

void SumFacHDGAddWallBlock(const SumFacHDG *hdg, int32_t face, double block[])
{
  const SumFacModes *basis = &hdg->traces->face;
  const ptrdiff_t    modes = basis->modes;
  double             weighted[SUMFAC_MAX_FACE];

  if (!WeighFace(hdg, face, weighted)) return;
  for (ptrdiff_t q = 0; q < basis->points; q++) {
    if (!hdg->traces->complete) {
      block[q * modes + q] += weighted[q];
      continue;
    }
    for (ptrdiff_t i = 0; i < modes; i++)
      for (ptrdiff_t j = 0; j < modes; j++) block[i * modes + j] += weighted[q] * basis->value[q * modes + i] * basis->value[q * modes + j];
  }
}

void SumFacHDGProjectWalls(const SumFacHDG *hdg, PetscInt cell, int count, const double function[], double matrix[])
{
  const ptrdiff_t points = hdg->element.facePoints;
  const ptrdiff_t size   = SumFacHDGTraceSize(hdg);
  double          weighted[SUMFAC_MAX_FACE];

  for (int f = 0; f < 2 * hdg->element.dim; f++) {
    const double *onFace = function + f * points;

    if (!WeighFace(hdg, SumFacTracesSides(hdg->traces, cell)[f].face, weighted)) continue;
    for (ptrdiff_t i = 0; i < count; i++)
      for (ptrdiff_t j = 0; j < count; j++)
        for (ptrdiff_t q = 0; q < points; q++) matrix[i * count + j] += hdg->scale * weighted[q] * onFace[i * size + q] * onFace[j * size + q];
  }
}

double SumFacHDGLargestAlpha(const SumFacHDG *hdg)
{
  const SumFacRobin robin   = hdg->walls.robin;
  double            largest = 0;

  if (!robin) return 0;
  for (size_t i = 0; i < robin->walls * robin->points; i++) largest = fmax(largest, fabs(robin->alpha[i]));
  return largest;
}
