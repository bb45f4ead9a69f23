/*
  The data of the interior penalty operator, and the functions that the files of this folder share.

  A product visits each batch twice. The first visit stores the traces on the surfaces of its patches. The second gathers the traces of
  the neighbours, and applies the cells and the faces.
*/
#pragma once

#include "mat/sip/faces.h"

/* The bits of a patch's group. Only patches of the same group share a batch. */
enum {
  SIP_GROUP_VARYING = 1, /* the weights of its faces differ between cells or points */
  SIP_GROUP_OBLIQUE = 2, /* a conormal is not normal to its face */
  SIP_GROUP_WAITS   = 4  /* it reads a ghost trace or a mortar trace */
};

/* A fine side on a coarse one, and the numbers of their traces; see faces.h. */
typedef struct {
  SumFacMortar mortar;
  PetscInt     fineTrace, coarseTrace;
  PetscInt     fineMortarTrace, coarseMortarTrace;
} SumFacSIPMortar;

/* One visit to a batch. */
typedef struct {
  size_t batch;
  bool   storesTraces; /* it is the first visit */
} SumFacSIPStep;

/* The phases of a product. */
enum {
  SIP_PHASE_SHARED,      /* stores the traces that other ranks and the mortars need */
  SIP_PHASE_FIRST_HALF,  /* half of the batches that do not wait, while the ghost traces arrive */
  SIP_PHASE_SECOND_HALF, /* the other half, while the sums of the mortars go to their owners */
  SIP_PHASE_WAITING,     /* the batches of SIP_GROUP_WAITS */
  SIP_PHASES
};

typedef struct {
  SumFacFaces        faces;
  double             scale;        /* of the face terms; the coefficients have theirs multiplied in */
  SumFacCoefficients coefficients; /* of the cell terms */
  SumFacSIPElement   element;
  SumFacArena        arena;

  /* These have the same batches as the coefficients. */
  SumFacSIPFaces   *faceWeights;
  SumFacRestriction nodes;
  SumFacRestriction ownTraces;    /* on the surfaces of the patches */
  SumFacRestriction acrossTraces; /* what those read from the other side */

  SumFacLattice   *traceLattice[SUMFAC_MAX_DEPTH + 1]; /* by depth: all traces of a patch, as one line */
  SumFacHalo       halo;                               /* of the traces */
  size_t           mortars, mortarCapacity;
  SumFacSIPMortar *mortar;
  SumFacSIPStep   *step;
  size_t           phaseStart[SIP_PHASES + 1];

  void *traces;      /* all owned ones */
  void *batchTraces; /* those of one batch, as SIMD vectors */
  void *zeros;       /* the nodal values of empty lanes */
  void *work;
} SumFacSIP;

/* batches.c. Collective. Sets up all of the operator but its faces and its scale, with formScale * form for the cell terms. */
PetscErrorCode SumFacSIPCreateBatches(SumFacOperator op, const SumFacForm *form, double formScale);

/* storage.c */
PetscErrorCode SumFacSIPStoreFaceWeights(SumFacOperator op);

/* mortars.c */
PetscErrorCode SumFacSIPCreateMortars(SumFacSIP *sip);

/* Computes the mortar traces, and starts to send the sums for coarse sides on other ranks. SumFacHaloAddEnd() completes that. */
PetscErrorCode SumFacSIPApplyMortars(SumFacSIP *sip, const SumFacArray *traces);

/* product.c */
PetscErrorCode SumFacSIPCreateSchedule(SumFacSIP *sip);
PetscErrorCode SumFacOperatorApply_SIP(SumFacOperator op, bool transpose, const SumFacUpdate *update);

/* Whether a batch can take the kernel that needs no quadrature. */
static inline bool SumFacSIPIsCartesian(const SumFacSIP *sip, size_t batch)
{
  const bool plainFaces = !(sip->coefficients->batch[batch].group & (SIP_GROUP_VARYING | SIP_GROUP_OBLIQUE));

  return plainFaces && SumFacClassOfBatch(sip->coefficients, batch)->kind == SUMFAC_CELLS_CARTESIAN;
}
