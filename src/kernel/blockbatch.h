/* What the kernel for several fields (kernel/blocks.h) gets of one batch. */
#pragma once

#include "kernel/cellclass.h"

enum {
  SUMFAC_NO_FIELD = -1
};

typedef struct {
  SumFacPatchNodes nodes;
  int              components; /* 0 if no block has the field */
  const void      *in;         /* the values at the nodes */
  void            *out;        /* what the blocks add to */

  /* Work space of the kernel */
  uint64_t inUsed, outUsed; /* a bit for each jet index that some block reads, or writes */
  void    *inJets, *outJets;
  bool     hasFlux; /* outJets has been written on the cell in hand */
} SumFacBatchField;

/*
  A solid block (kernel/solid.h) may stand for two more blocks that couple it with a scalar field, the pressure. Those are
  ofPressure p div v and ofDivergence q div u, with one factor for each lane, in the units of length of the solid's geometry.
*/
typedef struct {
  int                    test, trial; /* fields */
  const SumFacCellClass *cellClass;
  const void            *coefficients;
  int                    pressure; /* its field, or SUMFAC_NO_FIELD */
  const void            *ofPressure, *ofDivergence;
} SumFacBatchBlock;

struct SumFacBlockBatch {
  int                     fields, blocks;
  SumFacBatchField       *field;
  const SumFacBatchBlock *block;
};
