/* The symmetric interior penalty operator. A product first takes the traces of the patches' surfaces, and then each patch by itself. */
#pragma once

#include "mat/sip/faces.h"

PetscErrorCode SumFacSIPCreate(SumFacSIPSource source, SumFacSpace space, const SumFacKernels *kernels, double scale, SumFacOperator *op);

/* Patches share a batch only if they agree in these. */
enum {
  SIP_GROUP_VARYING = 1,
  SIP_GROUP_OBLIQUE = 2, /* a conormal is not normal to its face */
  SIP_GROUP_WAITS   = 4  /* for a ghost or a mortar */
};

typedef struct {
  SumFacMortar mortar;
  PetscInt     fine, coarse, acrossFine, acrossCoarse; /* slots */
} SumFacSIPMortar;

/* A product takes the traces of a batch just before they are first needed, so that the batch is often still in cache for its turn. */
typedef struct {
  size_t batch;
  bool   traces;
} SumFacSIPStep;

enum {
  SIP_STAGE_SHARED,      /* the traces that other ranks and mortars need */
  SIP_STAGE_FIRST_HALF,  /* while those travel */
  SIP_STAGE_SECOND_HALF, /* while what the mortars add travels */
  SIP_STAGE_WAITING,
  SIP_STAGES
};

typedef struct {
  SumFacFaces        faces;
  double             scale;
  SumFacCoefficients pack;
  SumFacSIPElement   element;
  SumFacSIPFaces    *batchFaces;
  SumFacRestriction  nodes, own, across; /* batch for batch like the pack; the last two lead to traces */
  SumFacLattice     *surface[SUMFAC_MAX_DEPTH + 1];
  SumFacHalo         halo;
  size_t             mortars, mortarCapacity;
  SumFacSIPMortar   *mortar;
  SumFacSIPStep     *step;
  size_t             stageEnd[SIP_STAGES];
  void              *traces, *trace, *work, *zeros; /* empty lanes read the last */
  SumFacArena        arena;
} SumFacSIP;

/* Fills in all that follows `scale`, and the operator's cost. */
PetscErrorCode SumFacSIPPlan(SumFacOperator op, const SumFacForm *form, double formScale);

static inline bool SumFacSIPIsCartesian(const SumFacSIP *sip, size_t batch)
{
  const SumFacCoefficientBatch *packed = &sip->pack->batch[batch];

  return sip->pack->cellClass[packed->cellClass].kind == SUMFAC_CELLS_CARTESIAN && !(packed->group & (SIP_GROUP_VARYING | SIP_GROUP_OBLIQUE));
}
