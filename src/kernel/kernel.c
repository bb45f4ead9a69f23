/* One table of kernels. The makefile names it and picks its instruction set and precision. */
#include "kernel/product.h"
#include "kernel/vector.h"

extern const SumFacSIPKernels TABLE(SumFacSIPKernels);
extern const SumFacHDGKernels TABLE(SumFacHDGKernels);

const SumFacKernels TABLE(SumFacKernels) = {
  .sip            = &TABLE(SumFacSIPKernels),
  .hdg            = &TABLE(SumFacHDGKernels),
  .isa            = SUMFAC_ISA,
  .lanes          = LANES,
  .realSize       = sizeof(Real),
  .setUpElement   = SetUpElement,
  .cellWork       = CellWork,
  .gather         = Gather,
  .scatter        = Scatter,
  .resolveHanging = ResolveHanging,
  .cells          = ApplyCells,
  .product        = Product,
  .embed          = Embed,
  .separate       = Separate,
  .update         = Update,
  .fromDouble     = Narrow,
  .toDouble       = Widen,
  .multiply       = Multiply,
  .combine        = Combine,
  .dot            = Dot,
  .pick           = Pick,
  .addAt          = AddAt,
};
