/* Interpolates the hanging nodes of one cell from those of its parent, in plain C. kernel/batch.h defines the hanging code. */
#include "space/space.h"

static bool HasBit(uint32_t code, int bit)
{
  return ((code >> bit) & 1) != 0;
}

/* From the parent's values on one line to those of its lower or upper half, or the transpose. */
static void InterpolateLine(SumFacSpace space, bool upperHalf, bool transpose, ptrdiff_t stride, double line[])
{
  const int n                        = space->nodes.n;
  double    result[SUMFAC_MAX_NODES] = {0};

  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      int entry = transpose ? j * n + i : i * n + j;

      /* The nodes lie symmetrically, so the matrix of the upper half is that of the lower half read backwards. */
      if (upperHalf) entry = n * n - 1 - entry;
      result[i] += space->toLowerHalf[entry] * line[j * stride];
    }
  for (int i = 0; i < n; i++) line[i * stride] = result[i];
}

void SumFacSpaceResolveHanging(SumFacSpace space, uint32_t code, bool transpose, ptrdiff_t stride, double values[])
{
  const int n      = space->nodes.n;
  const int layers = space->dim == 3 ? n : 1;

  if (!code) return;
  for (int step = 0; step < space->dim; step++) {
    const int       d           = transpose ? space->dim - 1 - step : step;
    const bool      upperHalf   = HasBit(code, SUMFAC_HANGING_CHILD + d);
    const ptrdiff_t strideAlong = stride * SumFacPower(n, d);

    for (int b = 0; b < layers; b++)
      for (int a = 0; a < n; a++) {
        int       start;
        const int bit = SumFacHangingLine(n, d, a, b, &start);

        if (HasBit(code, bit)) InterpolateLine(space, upperHalf, transpose, strideAlong, values + start * stride);
      }
  }
}

bool SumFacNodeHangs(int dim, int n, uint32_t code, int position)
{
  static const int across[3][2] = {{1, 2}, {0, 2}, {0, 1}}; /* the other two directions */
  int              digit[3];

  SumFacDigits(dim, n, position, digit);
  for (int d = 0; d < dim; d++) {
    int       start;
    const int bit = SumFacHangingLine(n, d, digit[across[d][0]], digit[across[d][1]], &start);

    if (HasBit(code, bit)) return true;
  }
  return false;
}
