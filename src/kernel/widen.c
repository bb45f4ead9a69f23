/* Sum factorization between n nodes and n + 1 points a side; see widen.h. The directions go from x to z, and back in the transpose. */
#include "kernel/widen.h"

/* out[q] = sum over j of matrix[q][j] in[j]. */
INLINE void WidenLine(const int n, const Real *restrict matrix, const Lanes *restrict in, ptrdiff_t inStride, Lanes *restrict out,
                      ptrdiff_t outStride)
{
  UNROLL
  for (ptrdiff_t q = 0; q <= n; q++) {
    Lanes sum = matrix[q * n] * in[0];

    UNROLL
    for (int j = 1; j < n; j++) sum += matrix[q * n + j] * in[j * inStride];
    out[q * outStride] = sum;
  }
}

/* out[j] = sum over q of matrix[q][j] in[q]. */
INLINE void NarrowLine(const int n, const OutputMode mode, const Real *restrict matrix, const Lanes *restrict in, ptrdiff_t inStride,
                       Lanes *restrict out, ptrdiff_t outStride)
{
  UNROLL
  for (int j = 0; j < n; j++) {
    Lanes sum = matrix[j] * in[0];

    UNROLL
    for (ptrdiff_t q = 1; q <= n; q++) sum += matrix[q * n + j] * in[q * inStride];
    if (mode == ADD) out[j * outStride] += sum;
    else out[j * outStride] = sum;
  }
}

INLINE const Real *GetMatrix(const SumFacElement *element, int jetIndex, int d)
{
  return (const Real *)(jetIndex == d + 1 ? element->storage.slope : element->storage.value);
}

INLINE void WidenCell(const int n, const SumFacElement *element, int jetIndex, const Lanes *cell, ptrdiff_t side, Lanes atPoints[], Lanes work[])
{
  const ptrdiff_t m      = n + 1;
  const int       layers = element->dim == 3 ? n : 1;
  Lanes          *inX    = work; /* one layer, with points in x */
  Lanes          *inXY   = element->dim == 3 ? work + m * m : atPoints;

  for (ptrdiff_t z = 0; z < layers; z++) {
    for (ptrdiff_t y = 0; y < n; y++) WidenLine(n, GetMatrix(element, jetIndex, 0), cell + side * (y + side * z), 1, inX + y * m, 1);
    for (ptrdiff_t x = 0; x < m; x++) WidenLine(n, GetMatrix(element, jetIndex, 1), inX + x, m, inXY + z * m * m + x, m);
  }
  if (element->dim == 2) return;
  for (ptrdiff_t i = 0; i < m * m; i++) WidenLine(n, GetMatrix(element, jetIndex, 2), inXY + i, m * m, atPoints + i, m * m);
}

INLINE void NarrowCell(const int n, const SumFacElement *element, int jetIndex, const Lanes atPoints[], Lanes *cell, ptrdiff_t side, Lanes work[])
{
  const ptrdiff_t m      = n + 1;
  const int       layers = element->dim == 3 ? n : 1;
  Lanes          *inX    = work;
  const Lanes    *inXY   = element->dim == 3 ? work + m * m : atPoints;

  if (element->dim == 3) {
    for (ptrdiff_t i = 0; i < m * m; i++) NarrowLine(n, OVERWRITE, GetMatrix(element, jetIndex, 2), atPoints + i, m * m, work + m * m + i, m * m);
  }
  for (ptrdiff_t z = 0; z < layers; z++) {
    for (ptrdiff_t x = 0; x < m; x++) NarrowLine(n, OVERWRITE, GetMatrix(element, jetIndex, 1), inXY + z * m * m + x, m, inX + x, m);
    for (ptrdiff_t y = 0; y < n; y++) NarrowLine(n, ADD, GetMatrix(element, jetIndex, 0), inX + y * m, 1, cell + side * (y + side * z), 1);
  }
}

void TABLE(SumFacWiden)(const SumFacElement *element, int jetIndex, const Lanes *cell, int side, Lanes atPoints[], Lanes work[])
{
  WITH_CONSTANT_NODES(element->nodes, WidenCell, element, jetIndex, cell, side, atPoints, work);
}

void TABLE(SumFacNarrow)(const SumFacElement *element, int jetIndex, const Lanes atPoints[], Lanes *cell, int side, Lanes work[])
{
  WITH_CONSTANT_NODES(element->nodes, NarrowCell, element, jetIndex, atPoints, cell, side, work);
}
