/* One table of kernels. The makefile names it and picks its instruction set and precision. */
#include "kernel/diagonal.h"
#include "kernel/product.h"
#include "kernel/vector.h"
#if SUMFAC_REAL_BYTES == 8
  #include "kernel/geometry.h"
#endif

extern const SumFacSIPKernels TABLE(SumFacSIPKernels);
extern const SumFacHDGKernels TABLE(SumFacHDGKernels);

const SumFacKernels TABLE(SumFacKernels) = {
  .sip      = &TABLE(SumFacSIPKernels),
  .hdg      = &TABLE(SumFacHDGKernels),
  .isa      = SUMFAC_ISA,
  .lanes    = LANES,
  .realSize = sizeof(Real),
#if SUMFAC_REAL_BYTES == 8
  .mapCells = MapCells,
#endif
  .setUpElement   = SetUpElement,
  .cellWork       = CellWork,
  .gather         = Gather,
  .scatter        = Scatter,
  .resolveHanging = ResolveHanging,
  .cells          = ApplyCells,
  .product        = Product,
  .applyTerms     = ApplyTerms,
  .diagonal       = ComputeDiagonal,
  .embed          = Embed,
  .separate       = Separate,
  .expandModes    = ExpandModes,
  .update         = Update,
  .fromDouble     = Narrow,
  .toDouble       = Widen,
  .multiply       = Multiply,
  .combine        = Combine,
  .dot            = Dot,
  .pick           = Pick,
  .addAt          = AddAt,
};
