/* Encodes the indices of a batch as the segments that the kernels read (kernel/batch.h). */
#pragma once

#include "space/dofs.h"

/* The local node at each place of each patch of a batch. */
typedef struct {
  const SumFacBatch *batch; /* all of it but its segments is set */
  const int32_t     *index; /* [lane][place], for the filled lanes */
  int                width; /* the places are [slot][component] if it is the number of components, and [component][slot] if it is 1 */
  int                lanes;
  int32_t            summed;   /* owned nodes from this one on are interior */
  int32_t            owned;    /* nodes from this one on lie in the halo */
  int32_t            padIndex; /* the first index past the local nodes, where void places and empty lanes point */
} SumFacBatchIndices;

typedef struct {
  SumFacSegment *first; /* free it with PetscFree() */
  size_t         bytes;
  size_t         bytesBeforeVoids;
  int32_t        pad; /* the length that void runs need beyond padIndex */
} SumFacSegments;

PetscErrorCode SumFacEncodeSegments(const SumFacBatchIndices *from, SumFacSegments *segments);
