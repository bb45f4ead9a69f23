/* The table of kernels of one variant; see kernel.h. The makefile compiles this file once for each instruction set and precision. */
#include "kernel/arrays.h"
#include "kernel/blocks.h"
#include "kernel/diagonal.h"
#include "kernel/element.h"
#include "kernel/product.h"
#include "kernel/recast.h"
#include "kernel/transfer.h"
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
  .cellWork       = CountCellWork,
  .gather         = GatherBatch,
  .scatter        = ScatterBatch,
  .resolveHanging = ResolveHanging,
  .cells          = ApplyCells,
  .product        = MultiplyBatch,
  .addBlocks      = AddBlocks,
  .diagonal       = ComputeDiagonal,
  .copyLanes      = CopyLanes,
  .averageCell    = AverageCell,
  .embed          = EmbedCoarseCells,
  .separate       = SeparateCells,
  .expandModes    = ExpandModes,
  .update         = UpdateArray,
  .fromDouble     = ConvertFromDouble,
  .toDouble       = ConvertToDouble,
  .multiply       = MultiplyEntries,
  .combine        = CombineArrays,
  .dot            = ComputeDot,
  .pick           = PickEntries,
  .addAt          = AddAtIndices,
};
